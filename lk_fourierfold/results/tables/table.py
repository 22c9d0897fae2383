"""The table that every result gives, and its LaTeX and its CSV."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import registry
from astropy.table import Column, QTable, Table

from ...core.clock import BJD
from ...core.printing import inert, rounded
from ...core.stretch import title_of, wavelength
from .cells import (
    ERRORS,
    LABELS,
    LATEX_UNITS,
    LIMITS,
    PROSE,
    Field,
    Label,
    Number,
    fields,
    has_quantities,
    numbers,
    remarks,
    split,
    values_of,
    with_subscript,
)
from .text import bare

# A bracket or a star at the start of a row would be read as part of the last row's ending.
ESCAPES = {c: "\\" + c for c in "&%$#_{}"} | {c: f"{{{c}}}" for c in "[*"}

# A larger table fits on a page only in smaller letters.
MOST_ROWS, MOST_COLUMNS = 32, 5


ESCAPES |= {c: f"${c}$" for c in "<>|"} | {"\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}"}
ESCAPES |= {"±": r"$\pm$", "−": "$-$", "×": r"$\times$"}
# These Greek letters have no command, as they look like Latin ones.
LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # noqa: RUF001


def for_a_paper(table: Table) -> Table:
    """Return a table of LaTeX text."""
    names, rows = (_of_quantities if has_quantities(table) else _of_records)(table)
    # The spaces keep equal headings apart, and LaTeX ignores them.
    names = [name + " " * names[:k].count(name) for k, name in enumerate(names)]
    return Table(rows=rows or None, names=names, dtype=[str] * len(names))


def _of_quantities(table: Table) -> tuple[list[str], list[list[str]]]:
    """Known quantities get symbols, and a column for each planet. A user's own stay text."""
    kind, own = table.meta.get("kind"), ("parameter", "value", "unit", "band", *ERRORS, *LIMITS)
    added = [name for name in table.colnames if name not in own]
    cells: dict[tuple[str, ...], dict[str, str]] = {}
    order = {}
    for row, found in zip(table, numbers(table), strict=True):
        name = str(row["parameter"])
        planet, _, name = name.rpartition(".") if kind else ("", "", name)
        key, band = split(name, kind) if kind else ("", "")
        band = band or str(dict(row).get("band") or "")
        label = LABELS.get(key, Label(name))
        unit = label.shown or label.unit
        heading = [_words(label.words, band), symbol(label, band), _unit(unit, key, table)]
        extra = (escaped(str(row[each])) for each in added)
        line = *heading[: 3 if kind else 1], *extra
        cells.setdefault(line, {})[planet] = latex_number(found.times(label.unit.to(unit)))
        order[line] = _place(key), wavelength(band) if band else 0
    planets, first = list(dict.fromkeys(p for row in cells.values() for p in row)), 3 if kind else 1
    rows = [
        [*line[:first], *(cells[line].get(each, "") for each in planets), *line[first:]]
        for line in sorted(cells, key=order.__getitem__)
    ]
    names = ["Parameter", "Symbol", "Unit"][:first] + [escaped(p) or "Value" for p in planets]
    return [*names, *map(escaped, added)], rows


def _of_records(table: Table) -> tuple[list[str], list[list[str]]]:
    shown = sorted(fields(table), key=lambda each: _place(each.key))
    shown = [each for each in shown if set(_column(each)) - {"", "---"} or not len(table)]
    if "mid_transit" in table.colnames:  # The computed time would only make the table too wide.
        shown = [each for each in shown if each.key != "times.time"]
    names = []
    for each in shown:
        label, unit = LABELS.get(each.key, Label(each.name)), _unit(each.unit, each.key, table)
        rest = split(each.name)[1].replace("_", " ")
        title = symbol(label, "") or escaped(f"{label.words} {rest * bool(each.key)}".strip())
        title = f"{title} under" if label.symbol and label.words.endswith("under") else title
        names.append(title + f" ({_clock(table) if each.is_date else unit})" * bool(unit))
    return names, list(map(list, zip(*map(_column, shown), strict=True)))


def _column(field: Field) -> Iterator[str]:
    for cell in field.cells:
        if isinstance(cell, str):
            yield re.sub(r"^-(?=\d+$)", "$-$", escaped(cell))
        elif cell.errors or not np.isfinite(cell.value):
            yield latex_number(cell)
        else:
            yield _exponent(bare(cell.value, field))


def assumptions(table: Table) -> list[str]:
    """What the table's quantities assume, as LaTeX."""
    names = values_of(table["parameter"]) if has_quantities(table) else []
    keys = {split(name.rpartition(".")[2])[0] for name in names if table.meta.get("kind")}
    labels = (label for key, label in LABELS.items() if key in keys and label.note)
    return [f"{symbol(each, '')}: {each.note}" for each in labels]


def symbol(label: Label, band: str) -> str:
    """A quantity's symbol in a band, for LaTeX and for Matplotlib; empty if it has none."""
    letters = (
        LIKE_LATIN.get(c) or _greek(c).replace("$", " ") for c in title_of(band) if c.isalnum()
    )
    subscript = "".join(each for each in letters if each.isascii())
    return label.symbol and f"${with_subscript(label.symbol, subscript)}$"


def unit_name(unit: u.UnitBase) -> str:
    """For LaTeX and for Matplotlib."""
    return LATEX_UNITS.get(unit) or escaped(str(unit))


def escaped(name: str) -> str:
    """Escape a name, so that LaTeX prints it as it stands."""
    return "".join(ESCAPES.get(c) or LIKE_LATIN.get(c) or _greek(c) for c in name)


def _place(key: str) -> int:
    return list(LABELS).index(key) if key else len(LABELS)


def _words(words: str, band: str) -> str:
    return escaped(words + f" ({title_of(band)})" * bool(band))


def _unit(unit: u.UnitBase, key: str, table: Table) -> str:
    return _clock(table) if key == "mid_transit" else unit_name(unit)


def _clock(table: Table) -> str:
    return escaped(table.meta.get("clock", BJD))


def _greek(character: str) -> str:
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if len(words) != 4 or words[0] != "GREEK" or words[2] != "LETTER":
        return character if character.isprintable() else " "
    return f"$\\{words[3].lower() if words[1] == 'SMALL' else words[3].title()}$"


def latex_number(given: Number) -> str:
    """For LaTeX and for Matplotlib."""
    value, errors, *limits = given
    for sign, limit in zip("><", limits, strict=True):
        if np.isfinite(limit):
            return _exponent(f"{sign} {float(f'{limit:.3g}'):g}")
    if not np.isfinite([value, *errors]).all():
        return "---"
    if not any(errors):
        return _exponent(f"{value + 0.0:.12g}") + " (fixed)" * bool(errors)
    (text, *sizes), power = rounded(value, errors)
    text += rf" \pm {sizes[0]}" if len(set(sizes)) == 1 else f"^{{+{sizes[1]}}}_{{-{sizes[0]}}}"
    return rf"$({text}) \times 10^{{{power}}}$" if power else f"${text}$"


def _exponent(text: str) -> str:
    mantissa, _, tens = text.partition("e")
    return rf"${mantissa} \times 10^{{{int(tens)}}}$" if tens else f"${mantissa}$"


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
    text, below = for_a_paper(table), assumptions(table)
    if not has_quantities(table):
        below += map(escaped, remarks(table))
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
