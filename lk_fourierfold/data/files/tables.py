"""Read a text table, however it was saved."""

import io
import re
import warnings
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
from astropy.table import Column, Table
from astropy.time import Time, TimeDelta

from ...core.inputs import FilePath
from ...exceptions import warn
from .columns import column_names, is_numeric
from .header import KEYWORDS, keywords_in
from .layout import (
    BLANKS,
    COMMENT,
    MARKED_NAME,
    MISSING,
    START,
    Layout,
    find_layout,
    is_content,
    is_missing,
    is_value,
    split,
    to_number,
)
from .unpack import decode, local_file, one_line, opened, read_start, unpacked_size

ECSV = re.compile(r"^# %ECSV", re.M)
#: The line that starts the description of the columns in a journal's machine-readable table.
_BYTE_BY_BYTE = re.compile(r"^[ \t\"]*byte[- ](by|to|per)[- ]byte description", re.I | re.M)
#: The lines of an IPAC table that give the columns' names, types, units and nulls.
_IPAC_HEADER = re.compile(r"^(?:\|.*\| *\n+){2,4}(?= )", re.M)

#: In a file under this many bytes, numbers are parsed to the last bit. That takes twice as long as
#: parsing to one part in 10^15, which is 0.1 ms of a Julian date.
MAX_EXACT_BYTES = 4_000_000

#: A file of more bytes than this is judged by its first rows before the rest is read.
LARGE = 4 * 1024**2
#: The most bytes in a catalogue, whose cells take over ten times their size in memory as text.
MAX_CATALOGUE_BYTES = 256 * 1024**2


def read_declared(text: str) -> Table | None:
    """The table in a text, or None if the text does not declare its layout."""
    if start := ECSV.search(text, 0, START):
        return _ecsv(text[start.start() :].split("\n"))
    if _BYTE_BY_BYTE.search(text, 0, START):
        lines = _whole_lines(_BYTE_BY_BYTE.sub("Byte-by-byte Description", text, count=1))
        return Table(by_astropy(lines, "MRT", format="ascii.mrt", guess=False).columns)
    if header := _IPAC_HEADER.search(text, 0, START):
        names = header[0].split("\n")[0].rstrip()
        bars = [slice(bar.start(), bar.end()) for bar in re.finditer(r"\|(?=.)", names)]
        bars.append(slice(len(names) - 1, None))
        rows = [
            row for row in _whole_lines(text[header.end() :]) if row[0] == " " or is_content(row)
        ]
        # Astropy would drop the digits that stand under a bar, so such rows are split at blanks.
        if not any(row[bar].strip() for row in rows for bar in bars):
            lines = header[0].split("\n") + rows
            table = by_astropy(lines, "IPAC", format="ascii.ipac", guess=False)
            table.meta[KEYWORDS] = keywords_in(text[: header.start()])
            return table
    return None


def by_astropy(source: list[str] | IO[bytes], kind: str, **options: object) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # It warns of units that it does not know.
            table = Table.read(source, **options)
    except Exception as error:  # YAML and astropy raise many kinds.
        raise ValueError(
            f"is not valid {kind} ({one_line(error)[:120]}); mend it, or fetch it again"
        ) from error
    table.rename_columns(table.colnames, column_names(table.colnames))
    return table


def _ecsv(lines: list[str]) -> Table:
    table = by_astropy(lines, "ECSV", format="ascii.ecsv", guess=False)
    for name, column in list(table.columns.items()):
        # As a number with a label, a time is read by the same rules as in any other table.
        if isinstance(column, Time) and is_numeric(column.value):
            table[name] = column.value
            table[name].description = f"{column.format} {column.scale}"
            if "jd" not in name:  # Astropy's format "jd" may hold a BJD, an HJD or a JD.
                table.meta.setdefault("TIMEREF", None)
        elif isinstance(column, TimeDelta):
            table[name] = column.to("s" if column.format == "sec" else "d")
    return table


def _whole_lines(text: str) -> list[str]:
    """The lines of a table of fixed width, whose last must not stop short of the others."""
    lines = [line for line in text.split("\n") if line.strip()]
    shortest = min((len(line.rstrip()) for line in lines[-100:-1]), default=0)
    if lines and text.endswith(lines[-1]) and len(lines[-1]) < shortest and is_content(lines[-1]):
        raise ValueError("is truncated within its last line; fetch it again")
    return lines


def read_numbers(text: str) -> Table:
    """A table whose columns are numbers wherever they can be."""
    # Join each date to its time of day with a T, or the blank would split them into two cells.
    if re.search(r"\d-\d\d \d\d:", text[:START]):
        text = re.sub(r"(?<![^\s,;|\"])(\d{4}-\d\d-\d\d) (?=\d\d:\d\d)", r"\1T", text)
    if "#" in text and (" #" in text or "\t#" in text):  # Remarks at the ends of rows.
        text = re.sub(r"(?m)^([-+\d .\t][^#\n\"]*\d)[ \t]+#[^\n]*", r"\1", text)
    if not (layout := find_layout(text)).has_numbers:
        raise ValueError("is not a light curve: it holds no columns of numbers")
    frame = read_frame(
        text,
        layout,
        is_content,
        na_values=[*MISSING, *map(str.upper, MISSING), "NaN"],
        float_precision="round_trip" if len(text) < MAX_EXACT_BYTES else None,
    )
    _check_whole(text[-START:].split("\n")[-min(len(frame), 300) :], layout.delimiter)
    pairs = zip(frame, layout.notes, strict=True)
    columns = [_column(frame[name], note, layout.decimal) for name, note in pairs]
    header = text[: layout.start] + "\n".join(re.findall("(?m)^#.*", text[layout.start : START]))
    return Table(columns, meta={KEYWORDS: keywords_in(header)}, copy=False)


def read_frame(
    text: str, layout: Layout, is_row: Callable[[str], bool], **options: object
) -> pd.DataFrame:
    """Parse the rows, with these ``options`` of pandas. ``is_row`` judges the doubtful lines."""
    width = len(layout.names)

    def if_row(line: re.Match[str]) -> str:
        # Files that were joined end to end repeat their header. pandas skips an empty line.
        return line[0] if line[1] != layout.header and is_row(line[1]) else "\n"

    def check_widths() -> None:
        for number, line in enumerate(body.decode().split("\n"), text.count("\n", 0, layout.start)):
            cells = split(line, layout.delimiter)
            too_few = layout.delimiter == BLANKS and 0 < len(cells) < width
            if too_few or any(cells[width:]) or len(cells) > layout.n_cells + 1:
                raise ValueError(
                    f"line {number} has {len(cells)} cells, not {width}: "
                    "the file is truncated, or that line needs mending"
                )

    # The body begins at the line end above it, so that its first line is judged like the others.
    rows = text[layout.start - 1 :] if layout.start else "\n" + text
    body = re.sub(r"\n(?![0-9]|[ \t]*+-?[0-9]|\Z)(.*)", if_row, rows).encode()
    del rows  # A large file must not stay in memory three times.
    try:
        frame = _read_csv(body, layout, options)
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        # Bytes in memory cannot fail to be read: this is how pandas reports Ctrl-C.
        if "Calling read(nbytes) on source failed" in str(error):
            raise KeyboardInterrupt from None
        check_widths()
        raise ValueError(f"is truncated, or has an unclosed quote ({one_line(error)})") from error
    last = frame.iloc[:, width - 1 :]
    filled = last.notna() & last.ne("")
    # Where blanks separate the cells, an empty one shifts the later cells to the wrong columns.
    may_be_short = layout.delimiter == BLANKS and not filled.iloc[:, 0].all()
    if may_be_short or filled.iloc[:, 1:].any(axis=None):
        check_widths()
    return frame.iloc[:, :width].set_axis(column_names(layout.names), axis=1)


def _read_csv(body: bytes, layout: Layout, options: dict[str, object]) -> pd.DataFrame:
    """Parse in chunks, which is faster, or at once if a column's type differs between chunks."""
    options = options | {
        "sep": r"\s+" if layout.delimiter == BLANKS else layout.delimiter,
        "decimal": layout.decimal,
        "names": range(layout.n_cells + 1),  # Some rows may end with one more delimiter.
        "index_col": False,
        "skipinitialspace": True,
    }
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        try:
            warnings.simplefilter("error", pd.errors.DtypeWarning)
            return pd.read_csv(io.BytesIO(body), **options)
        except pd.errors.DtypeWarning:
            return pd.read_csv(io.BytesIO(body), low_memory=False, **options)


def _check_whole(lines: list[str], delimiter: str) -> None:
    """Refuse a file that stops within its last row, as an interrupted download does."""
    rows = [split(line, delimiter) for line in lines if is_content(line)]
    if len(rows) < 2 or not is_content(lines[-1]):
        return
    *before, last = rows
    cut = len(last) < min(map(len, before))
    ends = [row[-1] for row in before if is_value(row[-1])]
    if not cut and len(ends) == len(before) >= 10:
        *decimals, own = (len(re.sub(r"^[-+]?\d*", "", cell)) for cell in (*ends, last[-1]))
        shortest = min(map(len, ends))
        cut = len(last[-1]) < shortest and own < min(decimals) == max(decimals)
        if not cut and 2 * len(last[-1]) < shortest:
            warn(f"The table ends in {last[-1]!r} with no line end: it may be truncated.")
    if cut:
        raise ValueError(
            "is truncated within its last line; fetch it again, "
            "or end that line with a line break if it is whole"
        )


def _column(cells: pd.Series, note: str, decimal: str) -> Column:
    """A column that stays text has the first cell that is no number in ``meta["not_a_number"]``."""
    if cells.dtype.kind in "iufb":
        return Column(cells.to_numpy(), str(cells.name), description=note, copy=False)
    codes, found = pd.factorize(cells, use_na_sentinel=False)
    distinct = pd.Series(found).fillna("").astype(str)
    for part in (distinct[:1000], distinct):  # The first cells quickly tell a column of text.
        numbers, bad = to_numbers(part.str.replace(r"^[<>] ?(?=.)", "", regex=True), decimal)
        if bad.any():
            mostly = np.isfinite(numbers).sum() > bad.sum()
            meta = {"not_a_number": part[bad].iloc[0], "mostly_numbers": mostly}
            values = distinct.to_numpy(f"U{min(distinct.str.len().max(), 40)}")
            break
    else:
        is_limit = distinct.str.startswith(("<", ">")).to_numpy()
        values, meta = numbers, {"is_limit": is_limit[codes]} if is_limit.any() else {}
    return Column(values[codes], str(cells.name), description=note, meta=meta, copy=False)


def to_numbers(column: pd.Series, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """A column of text as floats, and which cells are neither a number nor missing."""
    cells = [cell.strip() for cell in column]
    values = np.array([to_number(cell, decimal) for cell in cells], dtype=float)
    if decimal == "," and not any("," in cell and "." in cell for cell in cells):
        # Nothing in this column shows that "1.005" is a thousand and five.
        values[[cell.count(".") == 1 for cell in cells]] = np.nan
    return values, np.isnan(values) & ~np.array([is_missing(cell) for cell in cells], dtype=bool)


def read_table(
    path: FilePath, text_columns: Collection[str] = ("name", "files"), *, marked_rows: bool = True
) -> pd.DataFrame:
    """Read a table of text and numbers, such as a catalogue of targets.

    Names are in lower case; an unnamed column is ``col0``, ``col1`` and so on. A column of numbers
    holds floats, NaN where empty. Any other holds its cells as written, ``""`` where empty; so do
    ``text_columns`` and those with leading zeros. ``attrs["decimal"]`` is the decimal mark.
    With ``marked_rows``, a row may begin with a comment's mark, as the name "#1" does.
    """
    with local_file(path) as found:
        first_rows(found)
        if unpacked_size(found) > MAX_CATALOGUE_BYTES:
            raise ValueError(f"is over the limit of {MAX_CATALOGUE_BYTES:,} bytes; split it")
        source = _load(found)
        # Astropy would take the row of "#1" in an ECSV file for a comment.
        if isinstance(source, str) and not ECSV.match(source):
            source = read_declared(source) or source
        if isinstance(source, Table):
            frame, decimal = pd.DataFrame({c: _as_text(source[c]) for c in source.colnames}), "."
        else:
            layout = find_layout(source)
            is_row = partial(_is_target, layout, path) if marked_rows else is_content
            frame = read_frame(source, layout, is_row, dtype=str, na_filter=False)
            decimal = layout.decimal
    for name in frame:
        cells = frame[name].fillna("").str.strip()
        numbers, bad = to_numbers(cells, decimal)
        is_text = bad.any() or np.isnan(numbers).all() or cells.str.match(r"0\d+$").any()
        frame[name] = cells if is_text or name in text_columns else numbers
    frame.attrs["decimal"] = decimal
    return frame


def _is_target(layout: Layout, path: FilePath, line: str) -> bool:
    """Whether a line of a catalogue is a row, as even one that begins like a comment may be."""
    if not COMMENT.match(line):
        return is_content(line)
    name, *cells = split(line, layout.delimiter)
    fits, has_values = 1 + len(cells) == len(layout.names), any(map(is_value, cells))
    if MARKED_NAME.match(line):
        return (fits and any(cells)) or (has_values and layout.delimiter != BLANKS)
    if fits and has_values:
        warn(f"{path}: the row {name!r} was skipped as a comment. If that is its name, quote it.")
    return False


def read_measurements(path: Path) -> Table:
    """A table of mostly numbers, with what the file says of its columns and in its keywords."""
    return _measurements(_load(path))


def first_rows(path: Path) -> Table | None:
    """The start of a large table, so that junk is refused before the rest is read."""
    start = read_start(path, LARGE + 1)
    if len(start) <= LARGE or _is_votable(start):
        return None
    # In each of the encodings, a character ends after an ASCII byte at a multiple of four.
    end = next((k for k in range(START, 0, -4) if start[k - 1] < 128), START)
    return _measurements(decode(start[:end]).rpartition("\n")[0] + "\n")


def _is_votable(start: bytes) -> bool:
    return b"<VOTABLE" in start[:1000]


def _load(path: Path) -> Table | str:
    """A VOTable, or the text of any other file."""
    unpacked_size(path, count_lines=True)
    with opened(path) as stream:
        if _is_votable(read_start(path, 1000)):
            return by_astropy(stream, "VOTable", format="votable", use_names_over_ids=True)
        return decode(stream.read())


def _measurements(source: Table | str) -> Table:
    return source if isinstance(source, Table) else read_declared(source) or read_numbers(source)


def _as_text(column: Column) -> np.ndarray:
    values = getattr(column, "value", column)
    return np.where(np.ma.getmaskarray(values), "", np.asarray(values).astype(str))
