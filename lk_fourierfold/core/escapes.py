"""Text from users' files, made safe to show. The command needs it before any slow import."""

from typing import TypeVar

Cell = TypeVar("Cell")


def printable(text: str) -> str:
    """The text, with line breaks and a terminal's control codes written as escape sequences."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def inert(cell: Cell) -> Cell | str:
    """The cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
