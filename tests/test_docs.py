"""Every example, command and notebook in the docs runs, and the docstrings too."""

import doctest
import importlib
import pkgutil
import re
import shlex
import warnings
from pathlib import Path

import nbformat
import pytest
import real_data
from nbclient import NotebookClient

import lk_fourierfold
from benchmarks.papers import __main__ as papers
from lk_fourierfold.cli import main
from lk_fourierfold.exceptions import FourierFoldWarning

ROOT = Path(__file__).parent.parent


def examples(page):
    """Its blocks of Python and its commands, in order. A cluster is for the tests of the batch."""
    found = []
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if kind == "python":
            found.append(block)
        elif "--scheduler" not in block:
            for command in re.findall(r"^\$ fourierfold (.*)", block, re.M):
                found.append(f"assert fourierfold({shlex.split(command)}) == 0")
    return found


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, request):
    blocks = examples(page)
    if any(re.search(r"search_lightcurve|look_up|fourierfold\(\[", block) for block in blocks):
        request.getfixturevalue("archives")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example", "fourierfold": main}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FourierFoldWarning)  # some pages show them
        for block in blocks:
            exec(compile(block, page.name, "exec"), namespace)


def run_notebook(path, scratch):
    """In a real kernel, whose downloads the stand-in answers."""
    notebook = nbformat.read(path, 4)
    setup = (
        f"import sys, pytest; sys.path += {[str(ROOT / 'tests'), str(ROOT)]}\n"
        "import lk_fourierfold, stand_in\n"
        f"stand_in.install(pytest.MonkeyPatch(), {str(scratch)!r})\n"
        "%matplotlib inline"
    )
    notebook.cells.insert(0, nbformat.v4.new_code_cell(setup))
    NotebookClient(
        notebook, resources={"metadata": {"path": scratch}}, record_timing=False
    ).execute()
    del notebook.cells[0]
    return notebook


@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_notebook(path, tmp_path, monkeypatch):
    monkeypatch.setenv("LK_FOURIERFOLD_DATA", str(real_data.folder().resolve()))
    cells = run_notebook(path, tmp_path).cells
    kinds = [set(output.get("data", ())) for cell in cells for output in cell.get("outputs", ())]
    assert sum("image/png" in each for each in kinds) >= 2
    assert sum("text/html" in each for each in kinds) >= 2


def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [m.name for m in pkgutil.walk_packages(lk_fourierfold.__path__, "lk_fourierfold.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    public = [name for name in lk_fourierfold.__all__ if not name.startswith("_")]
    assert [name for name in public if f"lk_fourierfold.{name}" not in reference] == []


def test_the_map_of_the_code_names_functions_that_exist():
    root = Path(__file__).parents[1]
    section = (root / "docs/contributing.md").read_text().split("## From the method")[1]
    rows = [line.split(" | ") for line in section.split("\n## ")[0].splitlines() if ".py`" in line]
    assert len(rows) > 10
    for _, files, names in rows:
        paths = (root / "lk_fourierfold" / each for each in re.findall("`(.+?)`", files))
        source = "".join(path.read_text() for path in paths)
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b", source), name


def test_the_timing_papers_notebook_ends_in_tables_and_a_figure(tmp_path):
    real_data.folder(), real_data.field("times")
    papers.run("timing", tmp_path)
    assert "-29." in (tmp_path / "timing-ephemeris.tex").read_text()
    assert (tmp_path / "timing.png").exists()
