"""Bring a catalogue's ephemeris up to date with a light curve, and never lose its planet.

`refine_period` takes the strongest dip near a period. Here the transit is sought only where the
listed errors put it, and a listed value stands unless the data reject it.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import lightkurve as lk
import numpy as np
from astropy.time import Time

from ..core.durations import solar_transit
from ..core.printing import readable_time
from ..exceptions import held_back
from ..features.boxes import WIDEST_TRANSIT
from ..features.transit import SIGNIFICANT_AT_T0
from ..prepare.entry import photometry, prepare_fold
from ..solver.pointing.trends import with_pointing
from .period_search import MAX_CHANGE
from .polish import along, fold_at, path_near

# The transit is sought within so many listed errors, and one duration more: a dip that overlaps
# the listed transit is the same signal.
SEARCHED_ERRORS = 4.0
# The standard deviations by which the data must reject a listed value for it to be replaced.
REJECTED = 3.0
# An offset of this part of the duration matters. It takes about a quarter from a depth, and no
# difference between kinds of Julian date is as large.
NOTABLE = 0.25
# The trial periods drift by at most so many durations over the data, which bounds the memory.
MAX_DRIFT = 200
# The logarithm of the odds from which dips that are too weak to be believed are worth a warning.
SUSPECTED = 1.0
# The same, from which they are believed if the fold shows them too.
BELIEVED = 6.0


@dataclass(frozen=True)
class ListedEphemeris:
    """In days, with ``t0`` as a BJD. The errors include the rounding of the values."""

    period: float
    t0: float
    period_error: float
    t0_error: float
    duration: float | None

    @property
    def length(self) -> float:
        """The listed duration in days, or a guess if none is listed."""
        return min(self.duration or solar_transit(self.period), WIDEST_TRANSIT * self.period)

    def orbits(self, curves: Sequence[lk.LightCurve]) -> tuple[int, int]:
        """The numbers of the first and the last transit in the span of the data."""
        dates = np.concatenate([np.ma.compressed(curve.time.jd) for curve in curves])
        first, last = np.rint((np.array([dates.min(), dates.max()]) - self.t0) / self.period)
        return int(first), int(last)

    def error_at(self, *orbits: float) -> float:
        """The largest error of those transits' times."""
        return float(np.hypot(self.t0_error, self.period_error * np.max(np.abs(orbits))))

    def may_have_drifted(self, *orbits: float) -> bool:
        return 2 * self.error_at(*orbits) > NOTABLE * self.length


@dataclass(frozen=True)
class Update:
    """The ephemeris to fold with."""

    period: float
    t0: float
    seen: bool  #: Whether the data show the transit there.
    shift: float = 0.0  #: The most days by which a transit in the data has moved.
    doubt: str = ""  #: What the user must be warned of.


def updated(
    curves: Sequence[lk.LightCurve],
    listed: ListedEphemeris,
    other_periods: Sequence[float] = (),
    keep: Collection[str] = (),
) -> Update:
    """Update a listed ephemeris. ``keep`` may name "period" or "t0", which then stays as it is."""
    first, last = listed.orbits(curves)
    middle, offset, change, seen = (first + last) // 2, 0.0, 0.0, False
    # The fold that follows will give the same warnings and errors, in its own words.
    with suppress(ValueError), held_back():
        offset, change, seen = _seek(curves, listed, first, last, other_periods, "period" in keep)
    if not seen:
        return Update(listed.period, listed.t0, False, 0.0, _drift(listed, first, last, offset))
    if not (offset or change):
        return Update(listed.period, listed.t0, True)

    orbits = np.arange(first, last + 1)
    offsets = offset + change * (orbits - middle)
    if "t0" in keep:
        # If the kept epoch is far from the data, the period must lead from it to the transits. If
        # it is near, the period must not make up for a wrong epoch, as that would smear the fold.
        distant = abs(middle) > last - first
        change = float(offsets @ orbits / (orbits @ orbits)) if distant else change
        period, t0, offsets = listed.period + change, listed.t0, change * orbits
    else:  # The new epoch is an even number of orbits on, so that odd transits stay odd.
        near = 2 * round(float(np.clip(0, first, last)) / 2)
        period = listed.period + change
        t0 = listed.t0 + near * listed.period + offset + change * (near - middle)
    shift = float(offsets[np.abs(offsets).argmax()])
    return Update(
        period, t0, True, shift, _beyond_errors(listed.error_at(first, last), shift, listed)
    )


def _seek(
    curves: Sequence[lk.LightCurve],
    listed: ListedEphemeris,
    first: int,
    last: int,
    other_periods: Sequence[float],
    fixed_period: bool,
) -> tuple[float, float, bool]:
    """The middle transit's offset, the period's change, and whether the dips are to be believed.

    The first two are 0 where the listed value fits, or no dips show at all.
    """
    middle, n_orbits, length = (first + last) // 2, max(last - first, 1), listed.length
    t0 = Time(listed.t0 + middle * listed.period, format="jd", scale="tdb")
    signals = dict.fromkeys((listed.period, *other_periods))
    prepared = prepare_fold(photometry(list(curves), dilution=0.0), signals, t0)
    stretches = list(map(with_pointing, prepared.stretches))
    solution = fold_at(stretches, listed.period, other_periods)

    errors = np.array([listed.error_at(middle), listed.period_error])
    one_duration = np.array([length, length / n_orbits])
    reach, drift = SEARCHED_ERRORS * errors + one_duration
    drift = min(drift, MAX_CHANGE * listed.period, MAX_DRIFT * length / n_orbits)
    # Listed errors are often far too small, so the prior is never sharper than what matters.
    prior = tuple(np.hypot(errors, NOTABLE * one_duration))
    durations = length / 3, 1.5 * length
    path = path_near(solution.fit, durations, drift * (not fixed_period), reach, prior)
    if not path or path.odds < SUSPECTED:
        return 0.0, 0.0, False
    unseen = float(np.mean(path.offset)), 0.0, False
    found = along(path, stretches, solution, SIGNIFICANT_AT_T0) if path.odds > BELIEVED else None
    if not (found and found.dip):
        return unseen

    change, offset = found.period - listed.period, found.epoch(found.dip)
    if fixed_period or abs(change) < REJECTED * found.error:
        change, offset = 0.0, offset + change * found.pivot
    if abs(offset) > reach + length / 2 or abs(change) > 2 * drift:
        return unseen
    fits = not change and abs(offset) < REJECTED * found.pivot_error
    return 0.0 if fits else offset, change, True


def _drift(listed: ListedEphemeris, first: int, last: int, hint: float) -> str:
    if listed.may_have_drifted(first, last):
        cause = f"its errors allow {readable_time(2 * listed.error_at(first, last))} at their dates"
    elif abs(hint) > NOTABLE * listed.length:
        cause = f"they hold a dip {readable_time(abs(hint))} from it"
    else:
        return ""
    return (
        "These data are too weak to confirm the listed ephemeris, and it may have drifted: "
        f"{cause}. A transit that is missed comes out too shallow. Give a newer `period` and `t0`, "
        "or more data."
    )


def _beyond_errors(error: float, shift: float, listed: ListedEphemeris) -> str:
    if abs(shift) < SEARCHED_ERRORS * error + NOTABLE * listed.length:
        return ""
    return (
        f"The transit lies up to {readable_time(abs(shift))} from the listed ephemeris, whose "
        f"error is {readable_time(error)} there. The fold follows the transit. The listing may be "
        "wrong, or the times may vary; to keep its values, give them as `period` and `t0`."
    )
