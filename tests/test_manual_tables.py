"""The benchmarks' tables reach the manual."""

import pytest

from benchmarks.manual import print_table, write_tables

PAGE = """Before.

| Star | Ratio |
| --- | --- |
| old | 1 |
| older | 2 |

| Star | Other |
| --- | --- |
| kept | 3 |
"""


def test_a_printed_table_replaces_the_one_with_its_heading(tmp_path, capsys):
    (page := tmp_path / "a.md").write_text(PAGE, "utf-8")
    print("Some progress")
    print_table(["Star", "Ratio"], [["HAT-P-7", "-0.5 (1e-5)"]])
    assert write_tables(capsys.readouterr().out, tmp_path) == [page]
    expected = PAGE.replace("| old | 1 |\n| older | 2 |", "| HAT-P-7 | −0.5 (1e-5) |")
    assert page.read_text("utf-8") == expected


@pytest.mark.parametrize("copies", [0, 2])
def test_nothing_is_written_unless_each_table_has_one_place(tmp_path, capsys, copies):
    text = PAGE + copies * "\n| A | B |\n| --- | --- |\n| 1 | 2 |\n"
    (page := tmp_path / "a.md").write_text(text, "utf-8")
    print_table(["Star", "Ratio"], [["new", 4]])
    print_table(["A", "B"], [[5, 6]])
    with pytest.raises(ValueError, match=f"has {copies} tables"):
        write_tables(capsys.readouterr().out, tmp_path)
    assert page.read_text("utf-8") == text
