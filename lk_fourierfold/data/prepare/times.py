"""Bring the light curves, the epoch and the user's transit times to one clock."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...core.arrays import Bools, Floats, plain_values
from ...core.clock import BJD, UNDATED, Clock, Position, barycentric, place_of
from ...core.inputs import (
    JULIAN_DATES,
    MISSION_ZEROS,
    SAME_ERA,
    Epoch,
    TransitTimes,
    days_since,
    one_number,
)
from ...core.options import EXPLICIT
from ...core.schedule import Schedule, solar_transit
from ...exceptions import warn
from ..files.header import from_header
from ..files.times import CONVERTED, kind_of, without_double_offset
from .curves import PlainCurve

# The most seconds by which light reaches the Sun or the Earth before or after the barycentre.
LIGHT_TIME = {BJD: 0.0, "HJD": 5.0, "JD": 508.0}
# The days in which the Earth goes one radian round its orbit.
RADIAN_OF_ORBIT = 365.25 / (2 * np.pi)

# The time format in which each mission gives its dates.
MISSION_FORMATS = {"kepler": "bkjd", "k2": "bkjd", "tess": "btjd"}

# Transit times fit a period if they stay within this fraction of an orbit of their mean phase.
MOST_PHASE_SCATTER = 0.25
# Two times within this many days are one transit, listed twice.
SAME_TRANSIT = 1e-3
# A transit with no given time is taken to extend this far to each side of its predicted time, in
# transit durations of a Sun-like star.
TRANSIT_REACH = 1.5


def on_one_clock(
    curves: Sequence[PlainCurve], given: Position | None
) -> tuple[list[PlainCurve], Clock]:
    """Convert the times as far as that can be done. ``given`` is the user's ``coord``."""
    position = given or next(filter(None, (from_header(curve.meta) for curve in curves)), None)
    stated = [kind_of(curve.jd, curve.origin, curve.meta, position) for curve in curves]
    kinds = _with_unstated(stated, curves, given)
    if UNDATED in kinds or set(kinds) == {BJD}:
        return list(curves), Clock((UNDATED if UNDATED in kinds else BJD,))
    position, places = position if any(stated) else given, set(map(place_of, kinds))
    doubt = 0.0 if position or not any(stated) else _doubt(curves, places)
    if position is None and len(set(kinds)) == 1 and places != {BJD}:
        # The user's own kind of date is kept, since half a conversion would be of no use to them.
        return list(curves), Clock((kinds[0],), doubt)

    # Without a position, only the scales are made to agree.
    left = {BJD} if position else {place if place == BJD else f"{place}_TT" for place in places}
    with_scale = {kind for kind in kinds if "_" in kind}
    clock = Clock(
        kinds=tuple(sorted(left)),
        doubt=doubt,
        converted=with_scale.pop() if len(with_scale) == 1 else "",
        position=position,
    )
    return [_converted(*pair, position) for pair in zip(curves, kinds, strict=True)], clock


def _with_unstated(
    stated: Sequence[str | None], curves: Sequence[PlainCurve], given: Position | None
) -> list[str]:
    """Choose a kind for times that are not in TDB, and do not say where they were timed.

    They may be an observatory's, or BJDs that got astropy's default scale, so a position from a
    header is no reason to move them. ``coord`` is, since it has no other use.
    """
    place = "JD" if given or not any(stated) else BJD
    if place == BJD and not all(stated):
        warn(
            "A light curve's times are not in TDB, and do not say whether they are barycentric. "
            "They were taken to be so. If they are an observatory's, which can be 8 minutes off, "
            'give `coord`. If they are BJDs, make them with Time(..., scale="tdb").'
        )
    pairs = zip(stated, curves, strict=True)
    return [kind or f"{place}_{curve.origin.scale.upper()}" for kind, curve in pairs]


def _doubt(curves: Sequence[PlainCurve], places: Collection[str]) -> float:
    """The most seconds by which the light's travel time differs between any two of the cadences."""
    furthest = max(LIGHT_TIME[place] for place in places)
    if len(places) > 1:
        return furthest
    days = np.ptp(np.concatenate([curve.jd.sum(axis=0) for curve in curves]))
    # The Sun takes years to move about the barycentre, so only the Earth's clock drifts.
    return furthest * min(float(days) / RADIAN_OF_ORBIT, 2.0) if "JD" in places else 0.0


def _converted(curve: PlainCurve, kind: str, position: Position | None) -> PlainCurve:
    if kind == BJD:
        return curve
    jd = barycentric(curve.jd, kind, position)
    origin = Time(*jd[:, 0], format="jd", scale="tdb")
    origin.format = curve.origin.format
    # TT is within 2 ms of TDB, which is not worth reporting.
    reported = kind != f"{BJD}_TT" and (position is not None or place_of(kind) == BJD)
    meta = {**curve.meta, CONVERTED: kind} if reported else curve.meta
    return replace(curve, jd=jd, origin=origin, meta=meta)


def mid_transit(t0: Epoch | None, curves: Sequence[PlainCurve], name: str = "t0") -> Time:
    """The epoch, in the format of the earliest light curve."""
    spans = [_span(curve) for curve in curves]
    earliest = int(np.argmin([middle for _, middle, _ in spans]))
    reference, (first, middle, _) = curves[earliest], spans[earliest]
    if max(span[1] for span in spans) - middle > SAME_ERA:
        raise ValueError(
            "The light curves count time from different zeros: their Julian dates are near "
            f"{middle:.0f} and {max(span[1] for span in spans):.0f}. Give each a Time with the "
            "right format, or read the files with `time_format`."
        )
    # If any light curve is in TDB, a bare number is taken to be in TDB too, as a BJD.
    scale = "tdb" if any(c.origin.scale == "tdb" for c in curves) else reference.origin.scale
    if t0 is None:
        row = np.argmin(np.abs(reference.jd.sum(axis=0) - first))
        epoch = Time(*reference.jd[:, row], format="jd", scale=reference.origin.scale)
    elif isinstance(t0, Time):
        epoch = _checked_time(t0, scale, name)
        if t0.format == "mjd" and reference.meta.get("AUTHOR") == "KEPSEISMIC":
            warn(
                f"`{name}` was taken for a true MJD. If it comes from the times that lightkurve "
                "gives a KEPSEISMIC file, which are half a day late, pass its bare value."
            )
    else:
        epoch = _from_number(t0, curves, spans, scale, name)
    if abs(epoch.jd - middle) > SAME_ERA:
        raise ValueError(
            f"`{name}` is the Julian date {epoch.jd:.5f}, but the light curve's are near "
            f"{middle:.0f}: they count from different zeros. Give it on the light curve's own "
            "axis, or say what its times are (`time_format` for a file, such as bkjd or btjd)."
        )
    epoch = getattr(epoch, scale)
    epoch = Time(*(plain_values(part) for part in (epoch.jd1, epoch.jd2)), format="jd", scale=scale)
    epoch.format = reference.origin.format
    return epoch


def _span(curve: PlainCurve) -> tuple[float, float, float]:
    """The first, the median and the last Julian date, ignoring faulty time stamps."""
    jd = curve.jd.sum(axis=0)
    middle = float(np.quantile(jd, 0.5, method="lower"))
    jd = jd[np.abs(jd - middle) < SAME_ERA]
    return float(jd.min()), middle, float(jd.max())


def _checked_time(t0: Time, scale: str, name: str) -> Time:
    if t0.size != 1 or np.any(t0.mask):
        raise ValueError(f"`{name}` must be one valid time, not {t0!r}.")
    t0 = without_double_offset(t0.reshape(()))
    if t0.format in ("jd", "mjd") and t0.scale == "utc" and scale == "tdb":
        warn(
            f"`{name}` is a Julian date in UTC, astropy's default, and was converted to TDB, which "
            'moves it by over a minute. For a BJD, pass Time(t0, format="jd", scale="tdb").'
        )
    return t0


def _from_number(
    t0: Epoch,
    curves: Sequence[PlainCurve],
    spans: Sequence[tuple[float, ...]],
    scale: str,
    name: str,
) -> Time:
    if isinstance(t0, u.Quantity):
        if not t0.unit.is_equivalent(u.day):
            raise ValueError(f"`{name}` must be a Time or a number of days, not in '{t0.unit}'.")
        t0 = t0.to(u.day)
    number = one_number(t0, name, "a Time or a number")
    if not np.isfinite(number):
        raise ValueError(f"`{name}` is {number}. Give a mid-transit time, or leave it out.")
    if JULIAN_DATES[0] < number < JULIAN_DATES[1]:
        return Time(number, format="jd", scale=scale)

    own = _plausible([_on_own_axis(number, curve) for curve in curves], spans)
    if len(own) == 1:
        return own[0]
    # The number fits several light curves' axes, or none. If none, it may be a BKJD or a BTJD.
    missions = {str(c.meta.get("MISSION", c.meta.get("TELESCOP"))).lower() for c in curves}
    formats = {MISSION_FORMATS.get(mission) for mission in missions} - {None}
    guesses = own or _plausible(
        [Time(number, format=each, scale="tdb") for each in formats or MISSION_ZEROS], spans
    )
    if len(guesses) > 1:
        margin = 30  # In days. An epoch is often the transit just before the data.
        guesses = [g for g in guesses if any(s[0] - margin < g.jd < s[-1] + margin for s in spans)]
    if len(guesses) != 1:
        axes = " and ".join(sorted({curve.origin.format for curve in curves}))
        raise ValueError(
            f"Cannot tell which date `{name}`={number} is: the times are in {axes}, near the "
            f"Julian date {spans[0][1]:.0f}. {EXPLICIT}"
        )
    warn(f"`{name}`={number} was read as {guesses[0].format}, BJD {guesses[0].jd:.5f}. {EXPLICIT}")
    return guesses[0]


def _on_own_axis(number: float, curve: PlainCurve) -> Time:
    numeric = np.asarray(curve.origin.value).dtype.kind == "f"
    time_format = curve.origin.format if numeric else "jd"
    # The file reader adds a stated offset, as of "BJD - 2450000", to the times.
    offset = curve.meta.get("TIME_OFFSET", 0.0) if time_format == "jd" else 0.0
    if offset:
        return Time(offset, number, format="jd", scale=curve.origin.scale)
    return Time(number, format=time_format, scale=curve.origin.scale)


def _plausible(epochs: Sequence[Time], spans: Sequence[tuple[float, ...]]) -> list[Time]:
    """The distinct epochs that lie within `SAME_ERA` days of the data."""
    near = {round(e.jd, 2): e for e in epochs if abs(e.jd - spans[0][1]) < SAME_ERA}
    return list(near.values())


@dataclass(frozen=True, eq=False)
class GivenTimes:
    """The user's transit times. ``error`` is in days, and known only from a table of `timing`."""

    schedule: Schedule
    error: Floats | None


def dates(
    times: TransitTimes, curves: Sequence[PlainCurve], name: str
) -> tuple[Time, Floats | None]:
    """The finite transit times in order, and their errors in days if a table gave them."""
    error = None
    if isinstance(times, Table):
        if not {"time", "offset"} <= set(times.colnames):
            raise ValueError(
                f"`{name}` is a table, but not that of `timing()`. Give its column of times."
            )
        offset = plain_values(u.Quantity(times["offset"], u.day))
        times = times[np.isfinite(offset)]
        if "offset_err" in times.colnames:
            error = plain_values(u.Quantity(times["offset_err"], u.day))
        times = times["time"] + offset[np.isfinite(offset)] * u.day
    if isinstance(times, list | tuple) and times and isinstance(times[0], Time):
        times = Time(times)
    if not isinstance(times, Time):
        times = _from_numbers(times, curves, name)
    times = times.ravel()
    known = np.flatnonzero(np.isfinite(plain_values(times.jd1) + plain_values(times.jd2)))
    if not len(known):
        raise ValueError(f"`{name}` holds no finite time. Give mid-transit times, or 'measure'.")
    order = known[np.argsort(plain_values(times.jd)[known])]
    mid_transit(times[order[0]], curves, name)  # Called only to check the scale and zero point.
    return times[order], None if error is None else error[order]


def _from_numbers(times: TransitTimes, curves: Sequence[PlainCurve], name: str) -> Time:
    try:
        days = plain_values(times.to(u.day) if isinstance(times, u.Quantity) else times).ravel()
    except (TypeError, ValueError):
        raise TypeError(
            f"`{name}` must be mid-transit times, the table of `timing()`, or 'measure', not "
            f"{times!r:.60}."
        ) from None
    if not len(days := days[np.isfinite(days)]):
        raise ValueError(f"`{name}` holds no finite time. Give mid-transit times, or 'measure'.")
    middle = np.quantile(days, 0.5, method="lower")
    return mid_transit(middle, curves, name) + (days - middle) * u.day


def offsets(times: Time, error: Floats | None, t0: Time, period: float, name: str) -> GivenTimes:
    """Express transit times as offsets from the period, and refuse those that do not fit it."""
    days = days_since(times, t0)
    distinct = np.diff(days, prepend=-np.inf) > SAME_TRANSIT
    days, error = days[distinct], None if error is None else error[distinct]
    usual = period * np.angle(np.exp(2j * np.pi * days / period).sum()) / (2 * np.pi)
    epoch = np.rint((days - usual) / period).astype(int)
    offset = days - epoch * period
    if np.any(np.diff(epoch) == 0) or np.abs(offset - usual).max() > MOST_PHASE_SCATTER * period:
        raise ValueError(
            f"`{name}` do not fit the period of {period:.8g} days: they stray from it by over a "
            f"quarter of an orbit, or come twice in one. The closest two are "
            f"{np.diff(days).min():.6g} days apart. Give this planet's times and its mean period."
        )
    return GivenTimes(Schedule(period, epoch, offset), error)


def without_untimed(
    curves: list[PlainCurve], times: Floats, given: GivenTimes, name: str
) -> list[PlainCurve]:
    """Exclude the cadences that may hold a transit whose time was not given.

    ``times`` holds the days since mid-transit of all the curves' cadences, end to end.
    """
    schedule = given.schedule
    period, reach = schedule.period, TRANSIT_REACH * solar_transit(schedule.period)
    aligned = schedule.straighten(times)
    epoch = np.rint(aligned / period).astype(int)
    lag, untimed = np.abs(aligned - epoch * period), ~np.isin(epoch, schedule.epoch)
    used = np.concatenate([np.isfinite(each.flux) & ~each.excluded for each in curves])
    if (untimed | ~used).all():
        raise ValueError(
            f"None of `{name}` lies in an orbit that the light curve covers. Check that both count "
            "from the same zero: a bare number is on the light curve's own axis, or a full BJD."
        )
    left_out = untimed & (lag < reach + _interpolation_error(schedule, epoch))
    if count := len(np.unique(epoch[untimed & used & (lag < reach / 3)])):
        warn(
            f"Left out {count} transit(s) of the period {period:.6g} days that have no time in "
            f"`{name}`. The rest of their orbits follows the nearest times. Add theirs, or use "
            "'measure'."
        )
    parts: list[Bools] = np.split(left_out, np.cumsum([len(each.flux) for each in curves])[:-1])
    return [replace(c, excluded=c.excluded | part) for c, part in zip(curves, parts, strict=True)]


def _interpolation_error(schedule: Schedule, epoch: np.ndarray) -> Floats:
    """The days by which each interpolated transit time may be off.

    This is the fastest change of the offsets per orbit, times the orbits to the nearest known time.
    """
    fastest = np.abs(np.diff(schedule.offset) / np.diff(schedule.epoch)).max(initial=0)
    after = np.searchsorted(schedule.epoch, epoch).clip(max=len(schedule.epoch) - 1)
    nearest = np.abs(epoch - schedule.epoch[[after, np.maximum(after - 1, 0)]]).min(axis=0)
    return fastest * nearest
