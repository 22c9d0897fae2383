"""Tables and single quantities as text and as HTML, with the digits that suit each error."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...core.printing import printable, with_error
from .cells import DENSITY, Field, Number, fields, has_quantities, label_of, numbers, remarks

EPOCH = "In {}, at the transit whose time is least correlated with the period."
GRAZES = "The planet grazes its star, and a larger one that grazes more would fit as well."


class Reported:
    """A result that is printed from its tables, in a terminal and in a notebook."""

    def _sections(self) -> Iterator[tuple[str, Table]]:
        """Yield a heading and its table."""
        raise NotImplementedError

    def __repr__(self) -> str:
        lines, below = [], []
        for heading, table in self._sections():
            lines += [heading, *(f"  {line}" for line in as_lines(table))]
            below += remarks(table)
        return "\n".join(map(printable, [*lines, *dict.fromkeys(below)]))

    def _repr_html_(self) -> str:
        parts, below = [], []
        for heading, table in self._sections():
            rows = ("".join(f"<td>{escape(each)}</td>" for each in row) for row in _rows(table))
            parts.append(
                f"<p>{escape(heading)}</p><table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
            )
            below += remarks(table)
        return "".join([*parts, *(f"<p>{escape(each)}</p>" for each in dict.fromkeys(below))])


def as_lines(table: Table) -> list[str]:
    """The table in aligned columns, without its remarks."""
    rows = _rows(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if has_quantities(table):
        return [f"{name:<{widths[0]}} = {text} {unit}".rstrip() for name, text, unit in rows]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def as_text(number: Number) -> str:
    for word, limit in (("over", number.lower_limit), ("under", number.upper_limit)):
        if np.isfinite(limit):
            return f"{word} {float(f'{limit:.3g}'):g}"
    return with_error(number.value, float(np.mean(number.errors or np.nan)))


def unit_name(unit: u.UnitBase) -> str:
    return {u.R_earth: "Earth radii", DENSITY: "g/cm³"}.get(unit) or str(unit)


def bare(value: float, field: Field) -> str:
    """A finite number with no error. A date or a period needs its digits to predict a transit."""
    if field.is_date or field.key == "period":
        return f"{value:.{5 if field.is_date else 6}f}"
    return f"{float(f'{value:.3g}'):g}"


def _rows(table: Table) -> list[tuple[str, ...]]:
    if has_quantities(table):
        return list(map(_quantity, map(dict, table), numbers(table)))
    columns = [[_heading(e), *(_cell(cell, e) for cell in e.cells)] for e in fields(table)]
    return list(zip(*columns, strict=True)) * bool(len(table))


def _quantity(row: dict[str, Any], number: Number) -> tuple[str, ...]:
    name, band = str(row["parameter"]), row.get("band")
    # A name with no band is the main band's.
    main = f" ({band})" if band and not name.endswith(f"_{band}") else ""
    return name, as_text(number), f"{row.get('unit', '')}{main}".strip()


def _heading(field: Field) -> str:
    return field.name + f" [{field.unit}]" * bool(str(field.unit) and not field.is_date)


def _cell(cell: Number | str, field: Field) -> str:
    if isinstance(cell, str):
        return cell
    if not np.isfinite([cell.value, *cell.errors]).all():
        return "--"
    return as_text(cell) if cell.errors else bare(cell.value, field)


@dataclass(frozen=True)
class Estimate:
    """One quantity of a fit or of an ephemeris.

    Attributes
    ----------
    value, error : Quantity
        The error is 0 for a value that was not fitted, and infinite beside a limit.
    note : str
        What the value assumes, if anything.
    lower_limit, upper_limit : Quantity or None
        At 95%, if the data set only that one. The value is then one of many that fit.
    """

    value: u.Quantity
    error: u.Quantity
    note: str = ""
    lower_limit: u.Quantity | None = None
    upper_limit: u.Quantity | None = None

    @classmethod
    def named(cls, name: str, number: Number, clock: str) -> "Estimate":
        label = label_of(name)
        lower, upper = (x * label.unit if np.isfinite(x) else None for x in number[2:])
        note = EPOCH.format(clock) if name == "mid_transit" else label.note
        return cls(
            value=number.value * label.unit,
            error=number.errors[0] * label.unit,
            note=note if lower is None else GRAZES,
            lower_limit=lower,
            upper_limit=upper,
        )

    @property
    def _number(self) -> Number:
        lower, upper = (
            np.nan if x is None else x.value for x in (self.lower_limit, self.upper_limit)
        )
        return Number(self.value.value, (self.error.value,), lower, upper)

    def __repr__(self) -> str:
        return f"{as_text(self._number)} {self.value.unit}".strip()
