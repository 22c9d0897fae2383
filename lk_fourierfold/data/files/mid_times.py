"""Tables of mid-transit times, as journals, archives and `timing()` give them."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
import pandas as pd
from astropy.table import Column, Table
from astropy.time import Time

from ...core.arrays import Floats, Ints, plain_values
from ...core.clock import BJD, TIMEREFS, UNDATED, barycentric, place_of
from ...core.inputs import JULIAN_DATES, FilePath
from ...core.options import MAX_TIMES
from ...exceptions import warn
from .columns import as_floats, is_numeric, words
from .fits_files import read_fits_table
from .header import from_header
from .layout import is_missing
from .tables import by_astropy, read_measurements
from .times import FRAMES, PLAUSIBLE_JD, read_times, time_unit
from .unpack import decode, is_fits, local_file, opened, shown, unpacked_size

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

# The RMS seconds between a BJD and each other kind of date, if the star's position is unknown.
DOUBTS = {"HJD": 3.0, "JD": 350.0}
# No mid-transit time has a usual error of so many days.
ABSURD = 0.3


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


@dataclass(frozen=True, eq=False)
class Times:
    """Mid-transit times in order, as Julian dates with errors in days."""

    date: Floats
    error: Floats
    table: Ints  #: The number of the table that each came from.
    period: float | None  #: That by which the longest table has counted its own orbits.
    clock: str
    notes: list[str]  #: What was done to them.


def gathered(given: Any) -> Times:
    """See ``times`` in `fit_ephemeris`."""
    sources = list(given) if isinstance(given, list | tuple) else [given]
    if not sources:
        raise ValueError("`times` is empty. Give a table of mid-transit times, or its path.")
    tables = [
        _read(each, f"Table {k}" if k or sources[1:] else "The table")
        for k, each in enumerate(sources)
    ]
    if len({each.clock for each in tables}) > 1:
        raise ValueError(
            "The times of some tables are no full dates. Give them as BJDs, or put their zero "
            'point in the column\'s name, as in "mid_transit (BJD - 2450000)".'
        )
    date, error = (np.concatenate([getattr(each, k) for each in tables]) for k in ("date", "error"))
    source = np.repeat(np.arange(len(tables)), [len(each.date) for each in tables])
    # This also drops a row that is listed twice.
    order = np.unique([date, error], axis=1, return_index=True)[1]
    counted = [each for each in tables if each.period]
    return Times(
        date=date[order],
        error=error[order],
        table=source[order],
        period=max(counted, key=lambda each: np.ptp(each.date)).period if counted else None,
        clock=tables[0].clock,
        notes=[note for each in tables for note in each.notes],
    )


def _read(source: Any, title: str) -> Times:
    if isinstance(source, str | os.PathLike):
        source, title = read_mid_times(source), shown(source)
    elif isinstance(source, pd.DataFrame):
        source = Table.from_pandas(source.rename(columns=str))
    elif isinstance(source, dict):
        source = Table(source)
    elif not isinstance(source, Table):
        raise TypeError(
            f"`times` holds a {type(source).__name__}, but must be a table with mid_transit and "
            "mid_transit_err, its path, or a list of those. A fold or a fit has `timing()`."
        )
    try:
        if len(source) > MAX_TIMES:
            raise ValueError(f"has {len(source):,} rows, over the limit of {MAX_TIMES:,}")
        return _of_table(source, title)
    except ValueError as error:
        raise ValueError(f"{title}: {error}") from None


def _of_table(whole: Table, title: str) -> Times:
    table = of_one_planet(whole)
    if not len(table):
        raise ValueError("holds no transit")
    name = time_column(table)
    time, known, meta = read_times(table, name, None)
    date = np.full(len(table), np.nan)
    date[known] = plain_values(time.jd)
    if name == "time" and "offset" in table.colnames:
        date += _days(table, "offset")
    error = np.mean([np.abs(_days(table, e)) for e in error_columns(table, name)], axis=0)
    if not (used := np.isfinite(date + error) & (error > 0)).any():
        raise ValueError(f"has no row with both a time in {name!r} and a positive error")
    if (usual := np.median(error[used])) > ABSURD:
        raise ValueError(
            f"has errors of about {usual:.3g}, which cannot be days; put their unit in the "
            'column\'s name, as in "mid_transit_err (s)"'
        )
    counts = {"eclipse(s)": len(whole) - len(table), "row(s) with no time or no error": sum(~used)}
    notes = [f"{title} has {n} {what}, which are left out." for what, n in counts.items() if n]
    is_dated = JULIAN_DATES[0] < np.median(date[used])
    kinds = np.array(_kinds(table, name, time, meta) if is_dated else [BJD] * len(table))[used]
    date, error, position = date[used], error[used], from_header(table.meta)
    for kind, count in Counter(kinds[kinds != BJD].tolist()).items():
        rows, doubt = kinds == kind, 0.0 if position else DOUBTS.get(place_of(kind), 0.0)
        date[rows] = barycentric(np.outer([1, 0], date[rows]), kind, position).sum(axis=0)
        error[rows] = np.hypot(error[rows], doubt / 86400)
        notes.append(f"{title} has {count} time(s) in {kind}, which are converted.")
        notes[-1] += f" With no position, their errors gain {doubt:.0f} s." * bool(doubt)
        if doubt == DOUBTS["JD"]:
            warn(
                f"{notes[-1]} If they are barycentric, call them BJD. If not, give the star's "
                'degrees as the table\'s meta["RA"] and meta["DEC"].'
            )
    orbits = orbit_numbers(table)
    period = None if orbits is None else _period(orbits[used], date)
    return Times(date, error, np.zeros(len(date), int), period, BJD if is_dated else UNDATED, notes)


def _days(table: Table, name: str) -> Floats:
    column = table[name]
    if hasattr(column, "sec"):  # A TimeDelta.
        return plain_values(column.jd)
    label = f"{name} {column.unit or ''} {column.info.description or ''}".lower()
    # Beside "err_max", "err_min" is no number of minutes.
    label = (
        label.replace("min", "")
        if name.replace("min", "max") in set(table.colnames) - {name}
        else label
    )
    return as_floats(table, name) * time_unit(column.unit, label).to(u.day)


def _kinds(table: Table, name: str, time: Time, found: dict[str, Any]) -> list[str]:
    """Each row's kind of date: by its own cell, or else by the table's keywords or its label."""
    meta = found | {key: table.meta[key] for key in ("TIMEREF", "TIMESYS") if key in table.meta}
    place = next((k for k, ref in TIMEREFS.items() if ref == meta.get("TIMEREF")), BJD)
    scale = time.scale if isinstance(table[name], Time) else meta.get("TIMESYS", "")
    default, cells = _kind(f"{place} {scale}"), time_systems(table)
    return [default] * len(table) if cells is None else [_kind(each) or default for each in cells]


def _kind(text: str) -> str:
    """The kind that a text such as "BJD-UTC" names, as `barycentric` takes it; empty if none."""
    text = text.lower()
    place = next((key for key, ref in TIMEREFS.items() if re.search(FRAMES[ref], text)), "")
    scale = "".join(re.findall("tdb|utc|tai|tt", text)[:1]).upper()
    if place == BJD:
        return BJD if scale in ("", "TDB") else f"{BJD}_{scale}"
    return place and f"{place}_{scale or 'UTC'}"


def _period(orbit: Floats, date: Floats) -> float | None:
    """The median slope between rows that are half the table apart, which one misprint leaves."""
    order = np.argsort(date)
    orbits, days = (
        each[order][(len(date) + 1) // 2 :] - each[order][: len(date) // 2]
        for each in (orbit, date)
    )
    slopes = days[orbits > 0] / orbits[orbits > 0]
    # A column that only numbers the rows gives slopes that disagree.
    agree = len(slopes) and np.median(np.abs(slopes / np.median(slopes) - 1)) < 0.01
    return float(np.median(slopes)) if agree else None
