"""The table of a fit or of a posterior."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from html import escape
from typing import Any, SupportsIndex

import numpy as np
from astropy.io import registry
from astropy.table import Table

from ...core.clock import BJD, UNDATED
from ...core.printing import with_error
from ..model.setup import TRANSIT
from .latex import for_a_paper


class FitTable(Table):
    """A table whose LaTeX is set as for a paper. Other formats have plain names and all digits."""

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[Any]], clock: str = BJD) -> "FitTable":
        """Build the table. It is marked as one of planets if it has all parameters of a transit.

        ``clock`` says what kind of date a mid-transit time is.
        """
        names = {name.rpartition(".")[2] for name in columns["parameter"]}
        meta = {"planets": True, "clock": clock} if names >= set(TRANSIT) else None
        return cls(dict(columns), meta=meta)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return Table, (), self.__getstate__()  # A pickle names no class of ours.


def _write_latex(kind: str, table: FitTable, *args: Any, **options: Any) -> None:
    of_planets = bool(table.meta.get("planets"))
    if {"parameter", "value"} <= set(table.colnames):
        table = for_a_paper(table, of_planets, table.meta.get("clock", BJD))
        n_left = 3 if of_planets else 1
        options.setdefault("col_align", "l" * n_left + "c" * (len(table.columns) - n_left))
    if kind != "ascii.aastex":
        rules = dict.fromkeys(("header_start", "header_end", "data_end"), r"\hline")
        # Without more space, upper and lower errors would touch the next row.
        spacing = {"preamble": r"\centering\renewcommand{\arraystretch}{1.3}"}
        options.setdefault("latexdict", rules | spacing)
    Table(table).write(*args, format=kind, **options)


for _kind in ("latex", "ascii.latex", "ascii.aastex"):
    registry.register_writer(_kind, FitTable, partial(_write_latex, _kind), force=True)


def notes(corrections: Mapping[str, str], clock: str) -> list[str]:
    """The lines that are printed under a fit's values."""
    lines = [f"Corrected, {name}: {text}" for name, text in corrections.items()]
    return lines + [f"Times are in {clock}, and are not barycentric."] * (
        clock not in (BJD, UNDATED)
    )


def quoted_rows(table: Table) -> Iterator[tuple[str, str, str]]:
    """Yield each row's name, its value with the digits that suit its error, and its unit."""
    errors = [name for name in ("error", "minus", "plus") if name in table.colnames]
    for row in map(dict, table):
        error = sum(row[name] for name in errors) / len(errors)
        text = with_error(row["value"], error, row.get("lower_limit", np.nan))
        yield str(row["parameter"]), text, str(row.get("unit", ""))


def as_html(heading: str, table: Table, below: Sequence[str] = ()) -> str:
    """Return the table as HTML for a notebook, with the digits that suit each error."""
    rows = ["".join(f"<td>{escape(each)}</td>" for each in row) for row in quoted_rows(table)]
    text = f"<p>{escape(heading)}</p><table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
    return text + "".join(f"<p>{escape(line)}</p>" for line in below)
