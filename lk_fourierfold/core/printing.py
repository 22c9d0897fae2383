"""Numbers and users' text, for people to read. The command needs this before any slow import."""

import math
from collections.abc import Sequence
from typing import TypeVar

Cell = TypeVar("Cell")


def rounded(value: float, errors: Sequence[float]) -> tuple[list[str], int]:
    """The digits of a value and its errors, and their power of ten. The least error gets two."""
    decimals = 1 - math.floor(math.log10(float(f"{min(filter(None, errors)):.1e}")))
    power = math.floor(math.log10(max(abs(value), *errors)))
    # A power of ten is used only where plain digits would be mostly zeros.
    power *= power < -4 or decimals < -3
    shown = min(max(decimals + power, 0), 16)
    return [f"{round(x, decimals) / 10.0**power + 0.0:.{shown}f}" for x in (value, *errors)], power


def with_error(value: float, error: float) -> str:
    """The text "value ± error"."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.{6 if error else 12}g} ± {error:.2g}"
    digits, power = rounded(value, [error])
    return f"({' ± '.join(digits)})e{power}" if power else " ± ".join(digits)


def readable_time(days: float) -> str:
    """A length of time, in the unit that suits it."""
    for unit, length in (("d", 1), ("h", 1 / 24), ("min", 1 / 1440)):
        if days >= 2 * length:
            return f"{days / length:.3g} {unit}"
    return f"{days * 86400:.3g} s"


def printable(text: str) -> str:
    """The text, with line breaks and a terminal's control codes written as escape sequences."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def inert(cell: Cell) -> Cell | str:
    """The cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
