"""From the user's tables to one list of barycentric times."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
import pandas as pd
from astropy.table import Table
from astropy.time import Time

from ..core.arrays import Floats, Ints, plain_values
from ..core.clock import BJD, TIMEREFS, UNDATED, barycentric, place_of
from ..core.ephemeris import JULIAN_DATES
from ..core.limits import MAX_TIMES
from ..exceptions import warn
from ..files import mid_times
from ..files.columns import as_floats
from ..files.star_position import from_header
from ..files.time_column import FRAMES, read_times, time_unit
from ..files.unpack import shown

# The RMS seconds between a BJD and each other kind of date, if the star's position is unknown.
DOUBTS = {"HJD": 3.0, "JD": 350.0}
# No mid-transit time has a usual error of so many days.
ABSURD = 0.3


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
        source, title = mid_times.read_mid_times(source), shown(source)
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
    table = mid_times.of_one_planet(whole)
    if not len(table):
        raise ValueError("holds no transit")
    name = mid_times.time_column(table)
    time, known, meta = read_times(table, name, None)
    date = np.full(len(table), np.nan)
    date[known] = plain_values(time.jd)
    if name == "time" and "offset" in table.colnames:
        date += _days(table, "offset")
    error = np.mean([np.abs(_days(table, e)) for e in mid_times.error_columns(table, name)], axis=0)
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
    orbits = mid_times.orbit_numbers(table)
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
    default, cells = _kind(f"{place} {scale}"), mid_times.time_systems(table)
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
