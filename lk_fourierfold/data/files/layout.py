"""How a plain table is written: its numbers, its delimiter, its first row and its names."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import multimode

from ...core.options import MAX_COLUMNS

#: What pandas, R, astropy, IPAC, Fortran and spreadsheets write for "no value", in lower case.
MISSING = frozenset(
    [
        *("", "nan", "-nan", "+nan", "na", "n/a", "<na>", "nat", "null", "none", "indef"),
        *("-", "--", "---", "...", "–", "\N{EM DASH}", "?", "#n/a", "#div/0!", "#num!", "#value!"),
    ]
)

_SPACE = "[ '\u2019\u00a0\u202f\u2009]"  # Thousands separators that cannot be a decimal mark.
#: An optional exponent, which Fortran may write with a D.
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"

#: The rows must begin within this many characters, which hold ten lines of the widest table.
START = 500_000
#: The layout is judged from this many uncommented lines, which is more than any title block has.
SAMPLE_LINES = 300
#: The delimiter that stands for any run of spaces and tabs.
BLANKS = " "

#: The marks that start a comment in Python and most other formats, MATLAB, Fortran, IPAC and C.
#: A spreadsheet's "#N/A" is a cell.
COMMENT = re.compile(r"\s*(?!#N/A|#(DIV/0|NUM|VALUE)!)(?:[#%!\\]|//)+")
#: Such a mark with no blank after it may begin a name, as in "#1".
MARKED_NAME = re.compile(r"\s*[#%!\\/]++(?! |$)")
#: Words that are common in column names. The line with the most of them is the likeliest header.
_HEADER_WORD = re.compile(
    r"time|jd|date|flux|mag|err|sig|name|target|file|period|epoch|^(t0?|f|x|d?y)$", re.I
)
#: Words that show a line to be a sentence, since no column is called so.
_PROSE = frozenset(["is", "are", "of", "the", "for"])
#: A name in a header that blanks separate, with any unit or offset: "Time (BJD)", "BJD - 2457000".
_NAME = re.compile(r"(?<!\S)\S{1,99}?(?:\s*-\s*2\d{6}\S*|\s*[(\[].{0,99}?[)\]]){0,3}(?=\s|$)")
#: A cell in a row of units or of data types, which may follow the header.
_UNIT = re.compile(
    r"^[(\[].*[)\]]$|jd|/ ?s|%|^(d|days?|s|sec|min|h|hours?|m?mag|pp[mt]|adu|counts|electrons?|deg"
    r"|pix\w*|.?jy|rel\w*|norm\w*|none|null|-+|utc|tdb|real|double|float|int|long|char)$",
    re.I,
)
_YEAR = re.compile(r"(19|20)\d\d")
#: A line such as "#DATE_TYPE=BJD_TDB" or "Aperture: 2", which is neither a header nor a row.
_SETTING = re.compile(r"\W*[a-z][\w-]*(\s*=|: )", re.I)
#: An entry in a list of the columns: "033 - atf_002 - TFA magnitude", "COLUMN_2= 'flux' / Flux".
_NUMBERED = re.compile(
    r"(?:(?:c )?(?:col(?:umn)?|ttype)[._\s]*)?(\d{1,4})\s*[-:.)=\s]\s*('?[a-z].*)", re.I
)


def _grouped(separator: str) -> str:
    return rf"[1-9]\d{{0,2}}(?:{separator}\d{{3}})+"


def _number(decimal: str, separator: str) -> str:
    whole = rf"(?:\d+|{_grouped(separator)}|{_grouped(_SPACE)})"
    return rf"[-+−]?(?:{whole}(?:{decimal}\d*)?|{decimal}\d+){_EXPONENT}"


#: The pattern of a number, for each decimal mark.
_NUMBER = {".": re.compile(_number(r"\.", ",")), ",": re.compile(_number(",", r"\."))}
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([T ]\d\d?:\d\d.*)?")


def is_missing(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a date, and so is not a column's name."""
    cell = cell.removeprefix(">").removeprefix("<")  # An upper limit.
    return any(form.fullmatch(cell) for form in (*_NUMBER.values(), _INFINITE, _DATE))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The table's decimal mark, from the cells that can be read in only one way."""
    votes, undecided = {".": 0, ",": 0}, {}
    for cell in cells:
        marks = [mark for mark, form in _NUMBER.items() if form.fullmatch(cell)]
        if len(marks) == 1:
            votes[marks[0]] += 1
        elif marks:
            undecided.update({mark: cell for mark in marks if mark in cell})
    if any(votes.values()):
        return "," if votes[","] > votes["."] else "."
    if "," not in undecided:
        return "."
    if delimiter == ";" and "." not in undecided:
        return ","
    raise ValueError(
        f"{undecided[',']!r} may hold a decimal comma or a thousands separator; "
        "save the table with decimal points and no separators"
    )


def to_number(cell: str, decimal: str) -> float:
    """The number in a cell, or NaN if it holds none."""
    if not _NUMBER[decimal].fullmatch(cell):
        return float(cell) if _INFINITE.fullmatch(cell) else math.nan
    digits = re.sub(f"{_SPACE}|[{',' if decimal == '.' else '.'}]", "", cell)
    return float(digits.lower().replace(",", ".").replace("d", "e").replace("−", "-"))


@dataclass(frozen=True)
class Layout:
    """How to read the lines of a table."""

    delimiter: str
    decimal: str
    start: int  #: Where in the text the first line begins that may be a row.
    names: list[str]  #: Each column's name, or "" if the file gives none.
    notes: list[str]  #: What else the file says of each column: a unit or a description.
    n_cells: int  #: The cells in most rows, counting empty ones after the last column.
    header: str  #: The line that the names came from.
    has_numbers: bool


def is_content(line: str) -> bool:
    """Whether a line is neither a comment, an empty row nor a ruled line."""
    return not COMMENT.match(line) and bool(line.strip().strip(' \t,;|"-=+`'))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == BLANKS:
        line = line.replace("\t", " ").strip()
    # The csv module refuses a cell of over 131,072 characters.
    cells = next(csv.reader([line[:131_072]], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def find_layout(text: str) -> Layout:
    """Work out the layout from a file's first lines."""
    lines = text[:START].split("\n")[: -1 if len(text) > START else None]
    sample = list(islice((i for i, line in enumerate(lines) if is_content(line)), SAMPLE_LINES))
    if not any(_has_value(lines[i]) for i in sample):  # A catalogue's rows may look like comments.
        marked = [i for i, line in enumerate(lines) if MARKED_NAME.match(line) and _has_value(line)]
        sample = sorted(sample + marked)[:SAMPLE_LINES]
    delimiter = _delimiter([lines[i] for i in sample], lines[: max(sample, default=0) + 1])
    cells = {i: split(lines[i], delimiter) for i in sample}
    first = _first_row(cells)
    rows = [row for i, row in cells.items() if i >= first]
    width = max(multimode(len(row if delimiter == BLANKS else _trimmed(row)) for row in rows))
    if width > MAX_COLUMNS:
        raise ValueError(f"has {width:,} columns, over the limit of {MAX_COLUMNS:,}; save fewer")

    at, names = _header(lines[:first], delimiter, width)
    start, notes = at + 1 if names else first, [""] * len(names)
    for i in range(start, first):
        units = _names(lines[i], delimiter, len(names), keep_empty=True)
        n_cells = len(split(lines[i], delimiter))
        is_title = _SETTING.match(lines[i]) or (at not in cells and n_cells != len(names))
        if _are_units(units) or (units and lines[i][0] == "|" and delimiter == BLANKS):
            notes = [f"{note} {unit}".strip() for note, unit in zip(notes, units, strict=True)]
            start = i + 1
        elif i in cells and is_title and (delimiter == BLANKS or n_cells < len(names)):
            start = i + 1
        elif i in cells:  # Under a header, a faulty row has to be reported.
            break
    names = names or _misfit_header(lines[:first], rows, delimiter, width)
    described = _numbered_columns(lines[:first], len(names))
    if described and not any(_HEADER_WORD.search(name) for name in names):
        names = [re.split(r" [-/] |\s\s", text)[0] for text in described]
    return Layout(
        delimiter=delimiter,
        decimal=decimal_mark((cell for row in rows for cell in row), delimiter),
        start=sum(len(line) + 1 for line in lines[:start]),
        names=names,
        notes=described or notes or [""] * len(names),
        n_cells=max(len(names), *multimode(map(len, rows))),
        header=lines[at] if at >= 0 else "",
        has_numbers=any(is_value(cell) for row in rows for cell in row),
    )


def _has_value(line: str) -> bool:
    return any(map(is_value, re.split(r'[\s,;|"]', line)))


def _trimmed(row: list[str]) -> list[str]:
    """The row without the empty cells that spreadsheets add at its end."""
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _uncommented(line: str) -> str:
    mark = COMMENT.match(line)
    return line[mark.end() if mark else 0 :].strip(" ")


def _delimiter(sample: list[str], lines: list[str]) -> str:
    """Of the delimiters that split most of the sample, the one that gives the most valid digits."""
    digits = {}
    for mark in ("\t", ";", "|", ",", BLANKS):
        rows = [row for line in sample[-50:] if len(row := split(line, mark)) > 1]
        if mark == BLANKS:  # Blanks also stand inside names, as in "KOI 12".
            rows = [row for row in rows if is_value(row[0]) and is_value(row[1])]
        if rows and 2 * len(rows) >= len([line for line in sample[-50:] if re.search(r"\d", line)]):
            cells = (cell for row in rows for cell in _without_years(row, mark))
            digits[mark] = sum(len(cell) for cell in cells if is_value(cell))
    if BLANKS in digits:  # They would win by any digit in a note, such as "2 planes".
        digits[BLANKS] = 9 * digits[BLANKS] // 10
    best = max(digits, key=digits.__getitem__, default=BLANKS)
    return BLANKS if best == "\t" and _tabs_only_align(lines) else best


def _without_years(row: list[str], delimiter: str) -> list[str]:
    """Among blanks, a year after a word is that of a reference such as "Smith 2020"."""
    if delimiter != BLANKS:
        return row
    return [e for before, e in pairwise(["0", *row]) if is_value(before) or not _YEAR.fullmatch(e)]


def _tabs_only_align(lines: list[str]) -> bool:
    """Whether a run of tabs is one gap, and does not hold empty cells."""
    tabbed = [_trimmed(split(line, "\t")) for line in lines if "\t" in line]
    rows = [row for row in tabbed if any(map(is_value, row))]
    n_filled = {len(" ".join(row).split()) for row in rows}
    # A header that is as wide as the rows, or has more names than they have values, marks the gaps.
    headers = [row for row in tabbed if row and not any(map(is_value, row))]
    marked = any(
        {len(names)} == set(map(len, rows)) or sum(map(bool, names)) > max(n_filled, default=0)
        for names in headers
    )
    return len(n_filled) == 1 and not marked and any("" in row for row in rows)


def _first_row(cells: dict[int, list[str]]) -> int:
    """The index of the first line that has numbers in the same columns as most lines."""
    valued = {i: row for i, row in cells.items() if any(map(is_value, row))}
    tally = Counter(k for row in valued.values() for k, cell in enumerate(row) if is_value(cell))
    numeric = [k for k, count in tally.items() if 2 * count > len(valued)]
    for i, row in valued.items():
        own = [row[k] if k < len(row) else "" for k in numeric]
        # A first row with a faulty cell has to be reported, not skipped as a title.
        numberlike = all(re.search(r"\d", cell) or is_missing(cell) for cell in own)
        fits = numberlike or 2 * sum(map(is_value, own)) > len(own)
        # pandas writes "0,1,2" above columns that have no names.
        is_numbering = len(row) > 1 and list(filter(None, row)) == list(map(str, range(len(own))))
        if fits and sum(map(bool, own)) >= min(2, len(own)) and not is_numbering:
            return i
    if len(cells) < 2:
        raise ValueError("holds no rows of data")
    return list(cells)[1]  # A table of text alone begins with its header.


def _names(line: str, delimiter: str, width: int, *, keep_empty: bool = False) -> list[str]:
    """Split a line into ``width`` names, or give none. A header may be spaced unlike its rows."""
    text = re.sub(r"^(columns?|fields|units)\s*[:=]\s*", "", _uncommented(line), flags=re.I)
    if not is_content(text.lstrip("%")) or _SETTING.match(text):
        return []
    own = split(text, delimiter)
    ways = [own if keep_empty or (delimiter == "\t" and len(own) == width) else _trimmed(own)]
    # The last columns may be empty in most rows, but more tabs may only align the names.
    if delimiter != BLANKS and not keep_empty and (delimiter != "\t" or all(ways[0][1:])):
        width = max(width, len(ways[0]))
    if text.startswith("|") and delimiter != "|":
        ways = [split(text, "|")[1:-1]]
    ways += [list(filter(None, split(text, mark))) for mark in ",;|\t"]
    ways += [re.split(r"\s\s+", text), _NAME.findall(text)]
    ways = [way for way in ways if len(way) == width and _PROSE.isdisjoint(way)]
    return next((way for way in ways if not any(map(is_value, way))), [])


def _are_units(cells: list[str]) -> bool:
    return 2 * sum(bool(_UNIT.search(cell)) for cell in cells) > sum(map(bool, cells))


def _header(preamble: list[str], delimiter: str, width: int) -> tuple[int, list[str]]:
    """The index and the names of the likeliest header line, or -1 and none."""
    ranked = []
    written = [i for i, line in enumerate(preamble) if is_content(_uncommented(line))]
    for i in written[-SAMPLE_LINES:]:
        names, plain = _names(preamble[i], delimiter, width), is_content(preamble[i])
        known = len({name for name in names if _HEADER_WORD.search(name)})
        if names and (plain or known > 1 or i == written[-1]):
            in_table = plain and known > 0 and delimiter != BLANKS and delimiter in preamble[i]
            ranked.append(((in_table, known, not _are_units(names), plain), i, names))
    return max(ranked, default=((), -1, []))[1:]


def _misfit_header(
    preamble: list[str], rows: list[list[str]], delimiter: str, width: int
) -> list[str]:
    """The names where no line has one for each column: some from a shorter header, or none."""
    if delimiter != BLANKS:
        width = max(len(_trimmed(row)) for row in rows)
    written = [text for text in map(_uncommented, preamble) if is_content(text)]
    line = next((text for text in reversed(written) if not _SETTING.match(text)), "")
    names = _trimmed(split(line, delimiter))
    known = [k for k, name in enumerate(names) if _HEADER_WORD.search(name)]
    is_prose = delimiter == BLANKS and (2 * len(known) <= len(names) or len(names) > width)
    if len(known) < 2 or is_prose or any(map(is_value, names)) or _PROSE.intersection(names):
        return [""] * width
    # R writes a label for each row, with no name above them.
    if len(names) == width - 1 and not any(re.search("[.,:]", row[0]) for row in rows):
        times = [(len(row[1].split(".")[0]), row[1]) for row in rows if len(row) > 1]
        if times == sorted(times) or all(row[0] == str(k + 1) for k, row in enumerate(rows)):
            return ["", *names]
    # A number that was split at its own comma leaves an integer in a named column.
    named = (cell for row in rows for k in known for cell in row[k : k + 1])
    if len(names) > width or (delimiter == "," and any(c.lstrip("+-").isdecimal() for c in named)):
        raise ValueError(
            f"its header names {len(names)} columns, but its rows have {width}; "
            "give each column one name, and quote numbers that hold the delimiter"
        )
    return names + [""] * (width - len(names))


def _numbered_columns(preamble: list[str], width: int) -> list[str]:
    """The last list in the preamble that describes every column, counting from 0 or from 1."""
    entries = [match for line in preamble if (match := _NUMBERED.fullmatch(_uncommented(line)))]
    for end in range(len(entries), width - 1, -1):
        run = entries[end - width : end]
        if [int(match[1]) for match in run] in (list(range(width)), list(range(1, width + 1))):
            return [match[2].replace("'", "") for match in run]
    return []
