"""The table that every result gives, and how it is written."""

import textwrap
from functools import partial
from typing import Any

import numpy as np
from astropy.io import registry
from astropy.table import Column, QTable, Table

from ..core.escapes import inert
from . import latex
from .cells import PROSE, has_quantities, remarks

# A larger table fits on a page only in smaller letters.
MOST_ROWS, MOST_COLUMNS = 32, 5


class ResultTable(QTable):
    """A `QTable` whose LaTeX is set as for a paper, and whose text stays text in a spreadsheet.

    Its ``meta`` may hold the ``kind`` of table, for `LABELS`; the ``clock`` of its dates; and
    ``comments`` on it all.
    """

    def __str__(self) -> str:
        """Sentences go beneath the rows, as a terminal has no room beside them."""
        short = [name for name in self.colnames if name not in PROSE]
        if len(short) in (0, len(self.colnames)):
            return str(super().__str__())
        rows = "\n".join(self[short].pformat(max_lines=-1))
        return "\n\n".join([rows, *(textwrap.fill(each, 80) for each in remarks(self))])

    def __repr__(self) -> str:
        return str(self) if set(PROSE) & set(self.colnames) else str(super().__repr__())


def _write_latex(kind: str, table: ResultTable, *args: Any, **options: Any) -> None:
    text, below = latex.for_a_paper(table), latex.assumptions(table)
    if not has_quantities(table):
        below += map(latex.as_text, remarks(table))
    n_left = 3 if has_quantities(table) and table.meta.get("kind") else 1
    options.setdefault("col_align", "l" * n_left + "c" * (len(text.columns) - n_left))
    if kind == "ascii.aastex":
        layout = {"tablefoot": rf"\tablecomments{{{' '.join(below)}}}"} if below else {}
    else:
        layout = dict.fromkeys(("header_start", "header_end", "data_end"), r"\hline")
        # Without more space, upper and lower errors would touch the next row.
        size = r"\footnotesize\tabcolsep=3pt" * (
            len(text) > MOST_ROWS or len(text.columns) > MOST_COLUMNS
        )
        layout["preamble"] = rf"\centering{size}\renewcommand{{\arraystretch}}{{1.3}}"
        foot = r"\par\smallskip\raggedright\footnotesize " + "\\par\n".join(below)
        layout |= {"tablefoot": foot} if below else {}
    text.write(*args, format=kind, **{"latexdict": layout} | options)


def _write_csv(kind: str, table: ResultTable, *args: Any, **options: Any) -> None:
    plain = Table(table)
    for name, column in list(plain.columns.items()):
        if isinstance(column, Column) and column.dtype.kind in "UO":
            plain[name] = np.array(list(map(inert, np.ma.filled(column, ""))), object)
        plain[name].info.format = None  # A file keeps all digits.
    plain.rename_columns(plain.colnames, list(map(inert, plain.colnames)))
    plain.write(*args, format=kind, **options)


for _write, _kinds in (
    (_write_latex, ("latex", "ascii.latex", "ascii.aastex")),
    (_write_csv, ("csv", "ascii.csv", "ascii.fast_csv", "ascii.tab", "pandas.csv")),
):
    for _kind in _kinds:
        registry.register_writer(_kind, ResultTable, partial(_write, _kind), force=True)
