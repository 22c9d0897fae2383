"""A table's rows as plain values, and as the numbers that belong together in one printed cell."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from .labels import LABELS, Label, split

#: The columns that hold sentences, which are printed beneath a table.
PROSE = ("reasons", "remedy")
#: The columns that go with ``value`` in a table of quantities.
ERRORS, LIMITS = ("error", "minus", "plus"), ("lower_limit", "upper_limit")


class Number(NamedTuple):
    value: float
    errors: tuple[float, ...] = ()  #: None, one, or a lower and an upper one.
    lower_limit: float = np.nan
    upper_limit: float = np.nan

    def times(self, factor: float) -> "Number":
        errors = tuple(factor * each for each in self.errors)
        return Number(
            factor * self.value, errors, factor * self.lower_limit, factor * self.upper_limit
        )


class Field(NamedTuple):
    """A column of a table of records, with its errors, in the unit that it is printed in."""

    name: str
    key: str  #: In `LABELS`, or "".
    unit: u.UnitBase
    is_date: bool
    cells: list[Number | str]


def has_quantities(table: Table) -> bool:
    """Whether each row is a quantity. Otherwise it is a record, such as a transit or a signal."""
    return {"parameter", "value"} <= set(table.colnames)


def values_of(column: Any) -> list[Any]:
    """A column as Python's own values. A time becomes a Julian date, and a masked cell None."""
    values = column.jd if isinstance(column, Time) else getattr(column, "value", column)
    mask = np.broadcast_to(getattr(column, "mask", False), np.shape(values))
    return list(np.ma.array(np.asarray(getattr(values, "unmasked", values)), mask=mask).tolist())


def plain_rows(table: Table) -> list[dict[str, Any]]:
    """The rows for JSON, which has None for a number that is not finite."""
    columns = (
        [None if isinstance(x, float) and not np.isfinite(x) else x for x in values_of(each)]
        for each in table.itercols()
    )
    return [dict(zip(table.colnames, row, strict=True)) for row in zip(*columns, strict=True)]


def numbers(table: Table) -> list[Number]:
    """Each row's number in a table of quantities."""
    columns = {name: values_of(table[name]) for name in table.colnames}
    errors = [_floats(columns[name]) for name in ERRORS if name in columns]
    limits = [_floats(columns.get(name, [None] * len(table))) for name in LIMITS]
    return [
        Number(value, tuple(each[k] for each in errors), limits[0][k], limits[1][k])
        for k, value in enumerate(_floats(columns["value"]))
    ]


def fields(table: Table) -> Iterator[Field]:
    """The columns of a table of records. One named ``error`` belongs to the one before it."""
    names = [name for name in table.colnames if name not in PROSE]
    owners = {
        name: before if name == "error" else name.removesuffix("_err")
        for before, name in pairwise(names)
    }
    errors = {owner: name for name, owner in owners.items() if owner != name and owner in names}
    for name in (each for each in names if each not in errors.values()):
        key, column = split(name, table.meta.get("kind", ""))[0], table[name]
        label, is_date = LABELS.get(key, Label(name)), isinstance(column, Time)
        unit = u.day if is_date else getattr(column, "unit", None) or label.unit
        shown = label.shown if label.shown and label.shown.is_equivalent(unit) else unit
        cells = values_of(column)
        if not any(isinstance(each, float) for each in cells):
            yield Field(name, key, shown, False, [_word(each) for each in cells])
            continue
        sizes = [u.Quantity(table[errors[name]], unit).value] if name in errors else []
        found = (Number(x, tuple(e[k] for e in sizes)) for k, x in enumerate(_floats(cells)))
        yield Field(name, key, shown, is_date, [each.times(unit.to(shown)) for each in found])


def remarks(table: Table) -> list[str]:
    """The sentences beneath a table: those of its rows, and then those about it all."""
    names = [each for each in ("name", "point") if each in table.colnames]
    said = [
        f"{row[names[0]]}: {sentence}" if names else sentence
        for prose in set(PROSE) & set(table.colnames)
        for row in table
        for sentence in str(row[prose] or "").split(" | ")
        if sentence
    ]
    return list(dict.fromkeys([*said, *table.meta.get("comments", ())]))


def _floats(values: list[Any]) -> list[float]:
    return [np.nan if each is None else float(each) for each in values]


def _word(value: object) -> str:
    return ("no", "yes")[value] if isinstance(value, bool) else "" if value is None else str(value)
