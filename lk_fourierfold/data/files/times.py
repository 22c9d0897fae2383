"""Turn a column into times, and tell which kind of Julian date they are."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import astropy.units as u
import numpy as np
import pandas as pd
from astropy.table import Column, Table
from astropy.time import Time
from lightkurve import LightCurve

from ...core.arrays import Floats, plain_values
from ...core.clock import BJD, TIMEREFS, UNDATED, Position, barycentric, keywords, place_of
from ...core.inputs import JULIAN_DATES, MISSION_ZEROS
from ...exceptions import warn
from .columns import as_floats, is_numeric
from .layout import is_value

#: The Julian date at which each format counts zero.
ZERO_POINTS = {
    "jd": 0.0,
    "bjd": 0.0,
    "hjd": 0.0,
    "mjd": 2400000.5,
    "bmjd": 2400000.5,
    "hmjd": 2400000.5,
    "rjd": 2400000.0,
    **MISSION_ZEROS,
}

#: The range of plausible Julian dates: 1858 to 2132, from the first photographic plates to well
#: past any data.
PLAUSIBLE_JD = (2_400_000, 2_500_000)

#: The values of the FITS keyword TIMEREF, each with the words in a label that imply it.
FRAMES = {
    "SOLARSYSTEM": r"(?<![a-z])(b[kmt]?jd|barycent)",
    "HELIOCENTRIC": r"(?<![a-z])(hm?jd|heliocent)",
    "GEOCENTRIC": r"(?<![a-z])(g?m?jd|geocent|julian|unix)",
}
_SCALES = ("tdb", "utc", "tt", "tai", "tcb")
_DATE_FORMATS = ("iso", "isot")
#: A time format with an offset in days, such as "BJD - 2457000".
_OFFSET = re.compile(
    r"([a-z]*jd|time|date|day)(?:[ _(]*(?:tdb|utc|tt)\)?)?"
    r"[ _]*[-−–_] *(\d[\d,]{2,}(?:\.\d+)?|\d\.\d+e\+?\d)"
)
#: How a label may spell each unit of time other than days.
_TIME_UNITS = {u.s: "s|secs?|seconds?", u.min: "mins?|minutes?", u.h: "h|hrs?|hours?"}

# A light curve that outlasts its header's TSTART to TSTOP by over this many days was stitched.
LEEWAY = 5.0

#: The key of ``meta`` that holds the kind of the file's times, once `read` has converted them.
CONVERTED = "CONVERTED_FROM"
#: The key of ``meta`` that records times which `read` did not convert: a list of their kind, their
#: number and a few of their dates. A header stays as it is when the user converts the times or
#: stitches them to others, and this record shows both. astropy joins the lists of stitched tables.
AS_READ = "TIMES_AS_READ"
# The number of dates in that record, of which a slice of the light curve is likely to keep some.
N_RECORDED = 16
# Two dates are the same within this many days, 0.1 s, whatever observatory they were converted for.
SAME_DATE = 0.1 / 86400
# The place that each value of TIMEREF stands for, with those that the FITS standard adds.
_PLACES = {timeref: place for place, timeref in TIMEREFS.items()} | {
    "BARYCENTER": BJD,
    "HELIOCENTER": "HJD",
    **dict.fromkeys(("GEOCENTER", "TOPOCENTER", "LOCAL"), "JD"),
}


def check_time_format(time_format: str) -> None:
    """Refuse a value of the option that names no format."""
    text = re.sub(f"[ _]({'|'.join(_SCALES)})$", "", time_format.lower().strip())
    if text not in (*ZERO_POINTS, *_DATE_FORMATS, "unix") and not _OFFSET.search(text):
        raise ValueError(
            f"time_format={time_format!r} is unknown; use one of {', '.join(ZERO_POINTS)}, "
            "iso, unix, or an offset such as 'bjd-2450000'"
        )


def zero_point(label: str) -> float | None:
    """The Julian date from which a label such as "Time (BJD - 2457000)" counts, if it says."""
    label = label.lower().replace("j.d.", "jd")
    if offset := _OFFSET.search(label):
        base, days = ZERO_POINTS.get(offset[1], 0.0), float(offset[2].replace(",", ""))
        # "BTJD - 2457000" defines the format, while "MJD - 50000" shifts it.
        return days if days >= PLAUSIBLE_JD[0] else base + days
    label = re.sub(r"\b(m)odified julian|\b(r)educed (julian|[bh]?jd)", r"\1\2jd", label)
    stated = [ZERO_POINTS[word] for word in re.findall("[a-z]+", label) if word in ZERO_POINTS]
    return max(stated, default=None)


def read_times(
    table: Table, name: str, time_format: str | None
) -> tuple[Time, np.ndarray, dict[str, Any]]:
    """The times, which rows have one, and what a light curve's ``meta`` must say about them.

    A FITS header's reference date comes in the column's ``meta["zero_point"]``.
    """
    column = table[name]
    if isinstance(column, Time):
        known = ~np.broadcast_to(column.mask, len(column))
        return column[known], known, {}
    label = f"{name} {column.unit or ''} {column.info.description or ''}".lower()
    label = label.replace("j.d.", "jd")
    words = re.findall("[a-z]+", label)
    frame, scale = _frame_and_scale(label, time_format)
    meta: dict[str, Any] = {"TIMEREF": frame} if frame else {}
    if column.dtype.kind in "OUS" and _holds_dates(column):
        if time_format not in (None, *_DATE_FORMATS):
            raise ValueError(f"column {name!r} holds dates, not {time_format}; drop time_format")
        meta = {"TIMEREF": frame or "GEOCENTRIC", "TIMESYS": (scale or "utc").upper()}
        return *_from_dates(column, name, scale or "utc"), meta

    values = as_floats(table, name)
    known = np.isfinite(values)
    if not known.any():
        raise ValueError(f"column {name!r} holds no times; set time_column to another")
    values = values[known]
    if time_format in _DATE_FORMATS:
        raise ValueError(f"column {name!r} holds numbers, not dates; change time_format")
    if time_format == "unix" or (time_format is None and "unix" in words):
        return Time(Time(values, format="unix"), format="jd"), known, meta | {"TIMESYS": "UTC"}

    days = values * time_unit(column.unit, label).to(u.day)
    typical = float(np.median(days))  # One wild stamp must not decide the format.
    stated = (column.info.meta or {}).get("zero_point", zero_point(label))
    zero = _choose_zero(typical, stated, time_format, name)
    meta |= {"TIMESYS": scale.upper()} if scale else {}
    # Missions use TDB, so astropy will not shift these times to match theirs.
    scale = scale or "tdb"
    if zero is None:
        return Time(days, format="jd", scale=scale), known, meta | {"TIME_ZERO_UNKNOWN": True}
    for native in ("jd", "mjd", "bkjd", "btjd"):
        if zero == ZERO_POINTS[native]:
            return Time(days, format=native, scale=scale), known, meta
    return Time(zero, days, format="jd", scale=scale), known, meta | {"TIME_OFFSET": zero}


def _frame_and_scale(label: str, time_format: str | None) -> tuple[str | None, str | None]:
    """The reference position and the time scale, from ``time_format`` or else from the label.

    A plain "jd" or "mjd" names only a zero point, so it does not override the label's position.
    """

    def stated(text: str) -> tuple[str | None, str | None]:
        frame = next((name for name, sign in FRAMES.items() if re.search(sign, text)), None)
        return frame, next((w for w in re.findall("[a-z]+", text) if w in _SCALES), None)

    (frame, scale), (asked_frame, asked_scale) = stated(label), stated(time_format or "")
    if frame and asked_frame not in (None, frame, "GEOCENTRIC"):
        return asked_frame, asked_scale
    return frame or asked_frame, asked_scale or scale


def _choose_zero(
    typical: float, stated: float | None, time_format: str | None, name: str
) -> float | None:
    low, high = PLAUSIBLE_JD
    if time_format is not None:
        zero = zero_point(time_format)
        if zero is None or not low < zero + typical < high:
            raise ValueError(
                f"times near {typical:.10g} cannot be {time_format}; change or drop time_format"
            )
        return zero
    for zero in (stated, 0.0):
        if zero is not None and low < zero + typical < high:
            return zero
    if abs(typical) >= high:
        raise ValueError(
            f"column {name!r} holds numbers near {typical:.10g}, too large for days; "
            "set time_format or time_column"
        )
    # Even 55000 is ambiguous: it could be an MJD or a reduced JD, which are half a day apart.
    return None


def time_unit(unit: u.UnitBase | None, label: str) -> u.UnitBase:
    """A column's own unit of time, or else the one that its label names, or else the day."""
    if unit is not None and unit.is_equivalent(u.day):
        return unit
    if zero_point(label) is None:
        for known, spellings in _TIME_UNITS.items():
            if re.search(rf"(?<![a-z/'])({spellings})(?![a-z])", label):
                return known
    return u.day


def _holds_dates(column: Column) -> bool:
    first = next((cell for cell in map(str, column) if cell.strip()), "").strip()
    return not is_numeric(column) and is_value(first) and bool(re.match(r"\d+[-/.]\d+[-/.]", first))


def _from_dates(column: Column, name: str, scale: str) -> tuple[Time, np.ndarray]:
    text = pd.Series(np.asarray(column).astype(str)).str.strip()
    known = (text != "").to_numpy()
    text = text[known].str.replace(r" ?UTC$", "", regex=True)
    dates = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    if dates.isna().any():
        raise ValueError(
            f"column {name!r} holds {text[dates.isna()].iloc[0][:40]!r}; "
            "write dates as 2024-01-31T22:15:00"
        )
    if dates.duplicated().any() and not text.str.contains(":").any():
        raise ValueError(
            f"column {name!r} holds dates with no time of day; write them as 2024-01-31T22:15:00"
        )
    parts = {key: getattr(dates.dt, key) for key in ("year", "month", "day", "hour", "minute")}
    parts["second"] = (dates - dates.dt.floor("min")).dt.total_seconds()
    times = Time({key: part.to_numpy() for key, part in parts.items()}, scale=scale)
    return Time(times, format="jd"), known


def outlasts_header(days: Floats, meta: Mapping[str, Any]) -> bool:
    """Whether a light curve was stitched, and so has the header of only one of its parts."""
    start, stop = (meta.get(key) for key in ("TSTART", "TSTOP"))
    if not (isinstance(start, Real) and isinstance(stop, Real) and start and stop):
        return False
    return bool(np.nanmax(days) - np.nanmin(days) > float(stop) - float(start) + LEEWAY)


def without_double_offset(time: Time) -> Time:
    """Relabel as JD any full Julian dates that are labelled BKJD or BTJD, as CDIPS's are."""
    if time.format in MISSION_ZEROS and time.size and np.median(time.value) > JULIAN_DATES[0]:
        return Time(time.jd1 - MISSION_ZEROS[time.format], time.jd2, format="jd", scale=time.scale)
    return time


def true_times(curve: LightCurve) -> tuple[Time, dict[str, float]]:
    """The light curve's corrected times, and the entries to add to its ``meta``."""
    time, first = curve.time, curve.meta.get("MJD-BEG", -np.inf)
    # KEPSEISMIC counts from 2400000, but lightkurve labels its times MJD, half a day late. The true
    # MJD in the header shows whether the user has corrected them already.
    reduced = curve.meta.get("AUTHOR") == "KEPSEISMIC" and time.format == "mjd"
    if reduced and time.size and time.value.min() > first + 0.25:
        corrected = Time(time.jd1, time.jd2 - 0.5, format="jd", scale=time.scale)
        return corrected, {"TIME_OFFSET": ZERO_POINTS["rjd"]}
    return without_double_offset(time), {}


def convert_or_record(curve: LightCurve, position: Position | None) -> None:
    """Make the times of a light curve that was just read barycentric, or else record them."""
    if not len(curve):
        return
    jd = np.array([plain_values(curve.time.jd1), plain_values(curve.time.jd2)])
    kind = _by_header(jd, curve.time[0], curve.meta)
    if kind is None and position is not None:
        kind = f"JD_{curve.time.scale.upper()}"  # The position has no other use than this.
    if kind is None or place_of(kind) in (BJD, UNDATED):
        return
    if position is None:
        rows = np.linspace(0, len(curve) - 1, N_RECORDED).astype(int)
        curve.meta[AS_READ] = [(kind, len(curve), jd.sum(axis=0)[rows].tolist())]
        return
    time = Time(*barycentric(jd, kind, position), format="jd", scale="tdb")
    time.format = curve.time.format
    # With the index in place, astropy would write the new times in the old scale.
    curve.remove_indices("time")
    curve.replace_column("time", time)
    curve.add_index("time")
    curve.meta.update({**keywords(BJD, "tdb"), CONVERTED: kind})


def kind_of(
    jd: Floats, origin: Time, meta: Mapping[str, Any], position: Position | None
) -> str | None:
    """The kind of a light curve's Julian dates, which have the format and scale of ``origin``.

    Times in TDB that do not say where they were timed count as BJD. In another scale they could be
    anything, and the result is None.
    """
    kind, records = _by_header(jd, origin, meta), meta.get(AS_READ, ())
    as_it_is = BJD if origin.scale == "tdb" else f"{BJD}_{origin.scale.upper()}"
    if not records or kind == UNDATED:
        return kind
    kinds, counts, dates = zip(*records, strict=True)
    if len(set(map(place_of, kinds))) > 1 or jd.shape[1] > sum(counts):
        warn(
            f"A light curve was joined from times in {kinds[0]} and others, which cannot be told "
            "apart any more. All were taken as barycentric. Pass the light curves as a list, or "
            "read them with `coord` before you join them."
        )
        return as_it_is
    if position is not None and kind is not None and place_of(kind) != BJD:
        now = np.sort(barycentric(jd, as_it_is, None).sum(axis=0))
        then = np.array([np.concatenate(dates), np.zeros(N_RECORDED * len(dates))])
        unmoved = barycentric(then, kinds[0] if "_" in kinds[0] else BJD, None)
        if _found(barycentric(then, kinds[0], position), now) > _found(unmoved, now):
            return as_it_is  # The user has made them barycentric.
    return kind


def _found(jd: Floats, among: Floats) -> int:
    """How many of the dates are among the sorted ones."""
    first, last = np.searchsorted(among, jd.sum(axis=0) + np.array([[-SAME_DATE], [SAME_DATE]]))
    return int(np.sum(last > first))


def _by_header(jd: Floats, origin: Time, meta: Mapping[str, Any]) -> str | None:
    if not JULIAN_DATES[0] < np.nanmedian(jd.sum(axis=0)) < JULIAN_DATES[1]:
        return UNDATED
    place, scale = _PLACES.get(str(meta.get("TIMEREF")).upper()), origin.scale.upper()
    if place is None and (scale == "TDB" or origin.format in MISSION_ZEROS):
        place = BJD
    if place is None:
        return None
    if scale != "TDB":
        return f"{place}_{scale}"
    # TDB is the default of lightkurve and of `read`, so it counts only if the header has a scale.
    # It is named TT, from which it differs by under 2 ms, since JD_TDB would pass for a BJD.
    return f"{place}_TT" if place != BJD and meta.get("TIMESYS") else place
