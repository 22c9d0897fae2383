"""A benchmark prints its tables as the manual has them, and the runner can copy them there.

A table is known by its heading row, so no two measured tables of the manual share one.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
TABLE = re.compile(r"^(\|.*\|)\n\|(?: --- \|)+\n(?:\|.*\|\n)*", re.M)


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table in Markdown, all at once so that no other output can split it."""
    lines = [heading, ["---"] * len(heading), *rows]
    if any(len(cells) != len(heading) for cells in lines):
        raise ValueError(f"A row does not have the {len(heading)} cells of {heading}.")
    text = "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)
    # A hyphen before a number is a minus sign, unless it is part of a name or an exponent.
    text = re.sub(r"(?<![^ (])-(?=[0-9])", "−", text)
    print(f"\n{re.sub(' +', ' ', text)}\n", flush=True)


def write_tables(output: str, docs: Path = DOCS) -> list[Path]:
    """Put each table of a benchmark's output in place of the manual's, and return those pages."""
    pages = {page: page.read_text("utf-8") for page in sorted(docs.glob("*.md"))}
    changed = []
    for new in TABLE.finditer(output):
        places = [
            (page, old)
            for page, text in pages.items()
            for old in TABLE.finditer(text)
            if old[1] == new[1]
        ]
        if len(places) != 1:
            raise ValueError(f"The manual has {len(places)} tables with the heading {new[1]}")
        ((page, old),) = places
        pages[page] = pages[page][: old.start()] + new[0] + pages[page][old.end() :]
        changed.append(page)
    for page in dict.fromkeys(changed):
        page.write_text(pages[page], "utf-8")
    return list(dict.fromkeys(changed))
