"""Tables of mid-transit times, as journals, archives and `timing()` give them."""

import os
import re
from pathlib import Path

import numpy as np
from astropy.table import Column, Table
from astropy.time import Time

from ..core.arrays import Floats
from ..core.types import FilePath
from .columns import is_numeric, words
from .fits_files import read_fits_table
from .text.cells import is_missing
from .text.declared import by_astropy
from .text.decoding import decode
from .text.tables import read_measurements
from .time_column import PLAUSIBLE_JD
from .unpack import is_fits, local_file, opened, unpacked_size

# The words in the name of a column of mid-transit times, the plainest first.
_TIMES = (
    r"^mid transit$",
    r"mid|\bobs|^t ?[c0mt]\b|^t ?cen|transit (time|cent)",
    r"jd|^time|^t\b|^date",
    r"^(epoch|col \d+)$",
)
_ERROR = re.compile(r"err|sig|unc|^e \w|^d ?t|delta|plus|minus|upper|lower")
# The words of columns that hold other times.
_OTHER = re.compile(r"calc|pred|comput|\bo c\b|resid|offset|start|end|ingress|egress|durat|exp")
_PLANET = re.compile(r"^(system|planet|(pl |planet |target |object )?name|target|object|koi|toi)$")
_ORBIT = re.compile(r"^(epoch|e|n|cycle|orbit|transit|ntr)( (number|no|num|index))?$")
_SYSTEM = re.compile(r"[bh]?m?jd([ _/(-]*(tdb|utc|tt|tai)\)?)?", re.I)
_ECLIPSE = re.compile(r"occ\w*|(secondary )?ecl\w*|sec(ondary)?", re.I)
# A value with its errors in one cell: "1.23 ± 0.04", "$1.23^{+0.04}_{-0.05}$" or "1.23(4)".
_NUMBER = r"\d+\.?\d*(?:[eE][-+]?\d+)?"
_WITH_ERRORS = re.compile(
    rf"(-?\d+\.(\d+))(?:\((\d+)\)|(?:(?:±|\\pm|\+/?-|\+or-|[+−-])({_NUMBER}))(?:[+−-]({_NUMBER}))?)?"
)


def read_mid_times(path: FilePath) -> Table:
    """A file's table. ``FILE:PLANET`` gives only the rows that name that planet."""
    name, planet = os.fsdecode(path), ""
    if ":" in name and not os.path.exists(os.path.expanduser(name)):
        file, _, planet = name.rpartition(":")
        name, planet = (file, planet) if os.path.exists(os.path.expanduser(file)) else (name, "")
    with local_file(name) as found:
        table = read_fits_table(found, None) if is_fits(found) else _read_text(found)
        if not planet:
            return table
        rows = np.any([np.char.strip(_texts(each)) == planet for each in table.itercols()], axis=0)
        if not rows.any():
            raise ValueError(f"has no row that names {planet!r}")
        return table[rows]


def _read_text(path: Path) -> Table:
    if ".tex" not in path.suffixes:
        return read_measurements(path)
    unpacked_size(path, count_lines=True)
    with opened(path) as stream:
        text = decode(stream.read())
    kind = "ascii.aastex" if r"\startdata" in text else "ascii.latex"
    return by_astropy(text.splitlines(), "LaTeX", format=kind, guess=False)


def of_one_planet(table: Table) -> Table:
    """The rows of transits, with a column for any errors that shared their value's cell."""
    table, kept = Table(table, copy=False), np.ones(len(table), bool)
    for name in [each for each in table.colnames if _is_text(table[each])]:
        cells = np.char.strip(_texts(table[name]))
        if _PLANET.match(words(name)) and not _is_system(cells):
            _refuse_several(name, cells)
        kept &= [not _ECLIPSE.fullmatch(each) for each in cells]
        _split_errors(table, name, cells)
    return table[kept]


def _refuse_several(column: str, cells: np.ndarray) -> None:
    names = list({words(each).replace(" ", ""): str(each) for each in cells if each}.values())
    if len(names) > 1:
        raise ValueError(
            f"column {column!r} names {len(names)} planets, such as {names[0]!r} and {names[1]!r}; "
            "give one planet's rows, or the file as FILE:PLANET"
        )


def _split_errors(table: Table, name: str, cells: np.ndarray) -> None:
    bare = [re.sub(r"[\s${}^_]|\\[,;!]", "", each.replace("$-$", "-")) for each in cells]
    found = [_WITH_ERRORS.fullmatch(each) for each in bare]
    if not any(found) or not all(m or is_missing(e) for m, e in zip(found, bare, strict=True)):
        return
    values, errors = np.full((2, len(cells)), np.nan)
    for k, match in enumerate(found):
        value, decimals, last, *sizes = match.groups() if match else ("nan", "", None)
        sizes = [f"{last}e-{len(decimals)}"] if last else list(filter(None, sizes))
        values[k], errors[k] = float(value), np.mean(np.array(sizes or ["nan"], float))
    table[name] = Column(values, unit=table[name].unit, description=table[name].description)
    if np.isfinite(errors).any():
        table.add_column(errors, table.colnames.index(name) + 1, f"{name} err")


def time_column(table: Table) -> str:
    """The name of the column of mid-transit times."""
    names = [
        name
        for name, column in table.columns.items()
        if (is_numeric(column) or isinstance(column, Time) or "not_a_number" in _meta(column))
        and not (_ERROR.search(words(name)) or _OTHER.search(words(name)))
        and not (_is_text(column) and not _meta(column).get("mostly_numbers"))
    ]
    for pattern in _TIMES if len(table.columns) > 1 else ("",):
        found = [name for name in names if re.search(pattern, words(name))]
        if pattern == _TIMES[-1]:  # Only their values show that these are dates.
            found = [name for name in found if np.nanmedian(table[name]) > PLAUSIBLE_JD[0]]
        barycentric = [name for name in found if "bjd" in name.lower()]
        if len(found := barycentric or found) == 1:
            return found[0]
        if found:
            break
    raise ValueError(
        f"cannot tell which of {', '.join(map(repr, table.colnames[:12]))} holds the mid-transit "
        "times; name that column mid_transit"
    )


def error_columns(table: Table, time: str) -> list[str]:
    """The names of the times' one error, or of their lower and upper ones."""
    names, stem = table.colnames, words(re.sub(r"[(\[].*", "", time))
    errors = [name for name in names if _ERROR.search(words(name))]
    named = [name for name in errors if re.search(rf"(^|\s){stem}(err|\s|$)", words(name))]
    following = names[names.index(time) + 1 :][:2]
    beside = [name for name in following if name in errors and following[0] in errors]
    unnamed = [name for name in following[:1] if re.fullmatch(r"col\d+", name)]
    # `timing()` of 0.3.0 has the computed time, and the offset from it.
    offset = ["offset_err"] * ("offset_err" in names and time == "time")
    if not (found := named[:2] or offset or beside or unnamed or errors * (len(errors) == 1)):
        raise ValueError(f"has no errors of {time!r}; give them in days, as mid_transit_err")
    return found


def orbit_numbers(table: Table) -> Floats | None:
    """The table's own count of the orbits, if it has one."""
    for name in (each for each in table.colnames if _ORBIT.match(words(each))):
        cells = np.char.replace(np.char.replace(_texts(table[name]), "$", ""), "−", "-")
        if all(re.fullmatch(r"[-+]?\d{1,6}(\.0*)?", each.strip()) for each in cells):
            return cells.astype(float)
    return None


def time_systems(table: Table) -> np.ndarray | None:
    """Each row's own kind of date as written, such as "HJD_UTC" or "", if a column gives that."""
    columns = (np.char.strip(_texts(each)) for each in table.itercols() if _is_text(each))
    return next(filter(_is_system, columns), None)


def _is_system(cells: np.ndarray) -> bool:
    given = [each for each in cells if not is_missing(each)]
    return 2 * sum(bool(_SYSTEM.fullmatch(each.replace("\\", ""))) for each in given) > len(given)


def _is_text(column: object) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "OUS"


def _meta(column: Column) -> dict:
    return column.info.meta or {}


def _texts(column: Column) -> np.ndarray:
    values = getattr(column, "value", column)
    return np.where(np.ma.getmaskarray(values), "", np.asarray(values).astype(str))
