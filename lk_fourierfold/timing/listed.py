"""Bring a catalogue's ephemeris up to date with a light curve, and never lose its planet.

`refine_period` takes the strongest signal near a period. Here the transit is sought only where the
listed errors put it, and a listed value stands unless the data reject it.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import lightkurve as lk
import numpy as np
from astropy.time import Time
from scipy import stats

from ..core.durations import solar_transit
from ..core.printing import readable_time
from ..exceptions import held_back
from ..features.boxes import LOBES, WIDEST_TRANSIT, Box
from ..features.finder import N_WIDTHS, is_transit
from ..features.model import tail_dof
from ..features.prior import needed_score
from ..features.transit import FittedTransit, find_transits, fit_dip
from ..features.windows import distance
from ..noise.dips.shape import INGRESS, ROUNDNESS, Transit
from ..prepare.entry import photometry, prepare_fold
from ..solver.pointing.trends import with_pointing
from ..solver.solution import CadenceFit, Solution
from .period_search import MAX_CHANGE, newton_step, views_of_noise, waves_at
from .refine import MAX_STEPS, SETTLED, fold_at

# The transit is sought within so many listed errors, and one duration more: a dip that overlaps
# the listed transit is the same signal.
SEARCHED_ERRORS = 4.0
# The standard deviations by which the data must reject a listed value for it to be replaced.
REJECTED = 3.0
# An offset of this part of the duration matters. It takes about a quarter from a depth, and no
# difference between kinds of Julian date is as large.
NOTABLE = 0.25
# From one trial period to the next, the transit drifts by this part of its duration over the data.
TRIAL_DRIFT = 0.25
# The most trial periods on either side of the listed one, which bounds the memory.
MAX_TRIALS = 1000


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
    middle = (first + last) // 2
    reach = _Reach.of(listed, middle, max(last - middle, 1), "period" in keep)
    # The fold that follows will give the same warnings and errors, in its own words.
    try:
        with held_back():
            found = _measure(
                curves, listed, listed.t0 + middle * listed.period, reach, other_periods
            )
    except ValueError:
        found = _Found()
    if not found.seen:
        return Update(listed.period, listed.t0, False, 0.0, _drift(listed, first, last, found.hint))
    if not (found.offset or found.change):
        return Update(listed.period, listed.t0, True)

    orbits = np.arange(first, last + 1)
    offsets = found.offset + found.change * (orbits - middle)
    if "t0" in keep:
        # If the kept epoch is far from the data, the period must lead from it to the transits. If
        # it is near, the period must not make up for a wrong epoch, as that would smear the fold.
        distant = abs(middle) > last - first
        change = float(offsets @ orbits / (orbits @ orbits)) if distant else found.change
        period, t0, offsets = listed.period + change, listed.t0, change * orbits
    else:  # The new epoch is an even number of orbits on, so that odd transits stay odd.
        near = 2 * round(float(np.clip(0, first, last)) / 2)
        period = listed.period + found.change
        t0 = listed.t0 + near * listed.period + found.offset + found.change * (near - middle)
    shift = float(offsets[np.abs(offsets).argmax()])
    return Update(
        period, t0, True, shift, _beyond_errors(listed.error_at(first, last), shift, listed)
    )


@dataclass(frozen=True)
class _Reach:
    """By how many days the middle transit's time, and the period, may differ from the listed."""

    offset: float
    change: float
    orbits: int  #: The number of orbits from the middle of the data to their end.

    @classmethod
    def of(cls, listed: ListedEphemeris, middle: int, orbits: int, fixed_period: bool) -> "_Reach":
        offset = SEARCHED_ERRORS * listed.error_at(middle) + listed.length
        change = SEARCHED_ERRORS * listed.period_error + listed.length / (2 * orbits)
        change = min(change, MAX_CHANGE * listed.period) * (not fixed_period)
        return cls(min(offset, listed.period / 2), change, orbits)

    def n_trials(self, duration: float) -> float:
        """How many independent transit times and periods lie within this reach."""
        return 2 * self.offset / duration * max(2 * self.change * self.orbits / duration, 1)


@dataclass(frozen=True)
class _Found:
    """The middle transit's offset and the period's change. Each is 0 if the listed value fits."""

    seen: bool = False
    offset: float = 0.0
    change: float = 0.0
    hint: float = 0.0  #: The offset of a dip too weak to believe, but better than the listed one.


def _measure(
    curves: Sequence[lk.LightCurve],
    listed: ListedEphemeris,
    epoch: float,
    reach: _Reach,
    other_periods: Sequence[float],
) -> _Found:
    """Seek the transit within reach. Times count from ``epoch``, the listed middle transit."""
    others, t0 = tuple(other_periods), Time(epoch, format="jd", scale="tdb")
    signals = dict.fromkeys((listed.period, *others))
    prepared = prepare_fold(photometry(list(curves), dilution=0.0), signals, t0)
    stretches = list(map(with_pointing, prepared.stretches))
    solution = fold_at(stretches, listed.period, others)
    period, offset, gain = _best_dip(solution.fit, listed, reach)
    unseen = _Found(hint=offset if gain > REJECTED**2 else 0.0)

    for _ in range(MAX_STEPS):
        if period != solution.period:
            solution = fold_at(stretches, period, others)
        dip = _fitted(solution, offset, listed.length)
        needed = needed_score(tail_dof(solution.visits), N_WIDTHS * reach.n_trials(listed.length))
        if dip.gain <= 0 or not is_transit(solution, dip, needed):
            return unseen
        signal = dip.transit.harmonics(period, len(solution.harmonics), solution.exposure)
        step, error, pivot = (
            newton_step(solution.fit, signal) if reach.change else (0.0, np.inf, 0.0)
        )
        # The pivot's time is measured even if the period is not, as by a single transit.
        at_pivot = dip.transit.centre + (period - listed.period) * pivot
        change = period + step - listed.period
        period, offset = listed.period + change, at_pivot - change * pivot
        # The error holds the orbits' disagreement, so it is true only once the period has settled.
        if abs(step) < SETTLED * error or error > reach.change:
            break
    if abs(change) < REJECTED * error:
        change, offset = 0.0, at_pivot
    if abs(offset) > reach.offset + listed.length / 2 or abs(change) > 2 * reach.change:
        return replace(unseen, hint=offset)
    fits = not change and abs(offset) < REJECTED * _centre_error(solution, dip.transit)
    return _Found(True, 0.0 if fits else offset, change)


def _best_dip(
    fit: CadenceFit, listed: ListedEphemeris, reach: _Reach
) -> tuple[float, float, float]:
    """The best dip's period and offset, and its gain in chi-square over the listed transit."""
    step = TRIAL_DRIFT * listed.length / (2 * reach.orbits)
    count = min(int(reach.change / step), MAX_TRIALS)
    changes = step * np.arange(-count, count + 1)
    width = (1 - INGRESS) * listed.length / listed.period
    harmonic = np.arange(1, int(LOBES / width) + 1)
    response = np.sinc(harmonic * fit.design().exposure / listed.period)
    found = []
    for noises in views_of_noise(fit):
        waves, information = waves_at(harmonic / (listed.period + changes[:, None]), fit, noises)
        box = Box(width, information[count], response, local=True)
        dips = box.dips(waves / np.sqrt(information))
        # The other phases show how much noise there really is.
        dips /= max(stats.median_abs_deviation(dips, axis=None, scale="normal"), 1)
        offsets = ((box.phase + 0.5) % 1 - 0.5) * listed.period
        chi2 = np.maximum(dips, 0) ** 2 * (np.abs(offsets) <= reach.offset)
        # Among periods that fit alike, as they do for a single transit, the nearest wins.
        chi2 -= (changes[:, None] / max(reach.change, step)) ** 2
        k, j = np.unravel_index(chi2.argmax(), chi2.shape)
        found.append((chi2[k, j], changes[k], offsets[j], chi2[k, j] - chi2[count, 0]))
    _, change, offset, gain = max(found)
    return listed.period + float(change), offset, gain


def _fitted(solution: Solution, centre: float, duration: float) -> FittedTransit:
    """A transit of free depth and width, from a start with the depth that the curve has there."""
    solution, width = solution.without_edges(), (1 - INGRESS) * duration
    # With the phase curve left free, a deep dip elsewhere would feign shallow ones all around.
    for other in (each.transit for each in find_transits(solution)[:1]):
        period = solution.period
        if distance(other.centre / period, centre / period) * period > other.duration / 2 + width:
            signal = other.harmonics(period, len(solution.harmonics), solution.exposure)
            solution = replace(solution, harmonics=solution.harmonics - signal)
    unit = Transit(centre, width, INGRESS * width, ROUNDNESS, 1.0)
    model = unit.harmonics(solution.period, len(solution.harmonics), solution.exposure)
    probe = model / solution.covariance.sigma**2
    depth = np.vdot(probe, solution.bridged).real / np.vdot(probe, model).real
    return fit_dip(solution, replace(unit, depth=abs(depth)))


def _centre_error(solution: Solution, transit: Transit) -> float:
    signal = transit.harmonics(solution.period, len(solution.harmonics), solution.exposure)
    slope = 2j * np.pi * solution.frequency * signal
    return float(1 / np.linalg.norm(solution.covariance.of_noise().whiten(slope)))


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
