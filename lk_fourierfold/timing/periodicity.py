"""Find whether the transits stray from the ephemeris, since a smeared transit mimics a ring.

Two cheap signs decide whether the transits are worth timing. Small shifts show in the weighted
residuals, and large ones leave dips in the residuals, which the solver took for noise.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.check import Check
from ..core.printing import readable_time
from ..features.transit import scan
from ..harmonics.sampling import exposure_response, resolution
from ..noise.dips.shape import Transit
from ..solver.estimators import ESTIMATORS
from ..solver.settings import Settings
from ..solver.solution import CadenceFit, FittedSolution
from ..solver.solve import solve
from .departure import fit_trend, variation
from .tracking import dip_maps, dips_recur
from .transit_times import TransitTimes, measure, profiles, without_signals

#: A departure from the ephemeris is reported from this part of the transit's duration.
NOTABLE = 0.02
#: It must also be significant by so many standard deviations.
SIGNIFICANT = 5.0
# The transits are timed if the cheap estimate, which reads low, reaches this part of the duration.
SUSPECT = 0.012
# That estimate must also be significant by so many standard deviations.
SUSPECT_SIGNIFICANCE = 3.5
# A notable shift leaves dips of over this part of the transit's depth. Changes of dilution
# between quarters leave less.
LEFT_BY_SHIFT = 0.04
# A transit with less than this part of the usual weight was hardly observed.
MIN_WEIGHT = 0.1
# Transits are aligned to this part of their width: enough to judge what is notable.
PRECISION = 0.01
# Dips whose period differs from the given one by this part of it likely belong to another signal.
ANOTHER_PERIOD = 0.03
# The same limit for wide dips, which may well be the star's own.
ANOTHER_IF_WIDE = 0.005
# A dip is wide if it lasts over this part of the orbit.
WIDE = 0.08
# The fewest transits that can show a departure. Of two that disagree, one may just be spoilt.
MIN_TRANSITS = 3
# The advice that ends the warning about transit times that vary.
FOLLOW_THEM = 'See `timing()`, and fold along them with `transit_times`="measure".'


@dataclass(frozen=True)
class _Departure:
    """How the transits stray from the ephemeris, in days; 0 where small or insignificant."""

    #: The drift from the first transit to the last, and from one to the next.
    drift: float
    per_orbit: float
    #: The root mean square about that drift.
    variation: float


def check_timing(solution: FittedSolution) -> tuple[Check, TransitTimes | None]:
    """How far the transits drift or vary, over their duration; and their times, if that matters."""
    fit = solution.fit
    try:
        with np.errstate(all="ignore"):
            times = _times_if_suspect(solution)
            check = _describe(times, fit.periods[0]) if times else Check("timing", 0.0)
        if times and check.remedy and fit.stretches[0].schedule():
            remedy = (
                f"The transits stray from `transit_times` by {check.value:.0%} of their duration, "
                "so the folded one is smeared. Compare the times with `timing()`."
            )
            check = Check("timing", check.value, remedy)
    except (ValueError, ArithmeticError):
        return Check("timing", np.nan), None  # data too degenerate to time must not cost the fold
    return check, times if check.remedy else None


def _times_if_suspect(solution: FittedSolution) -> TransitTimes | None:
    fit = solution.fit
    if not _suspect(fit):
        return None
    if ESTIMATORS[solution.method].robust:
        return measure(solution, PRECISION)
    # The paper's method keeps flares, which look like shifts. Timing starts from this fold anyway.
    resolved = resolution(fit.stretches, solution.period)
    return _times_if_suspect(solve(fit.stretches, Settings(solution.period), resolved)[0])


def _suspect(fit: CadenceFit) -> bool:
    period, count, exposure = fit.periods[0], fit.counts[0], fit.exposure
    frequency = np.arange(1, count + 1) / period
    information = np.zeros(count)
    for stretch, noise in zip(fit.stretches, fit.noises, strict=True):
        response = exposure_response(frequency, stretch.exposure, exposure)
        information += len(stretch.time) / 2 * response**2 / noise.spectrum.power(frequency)
    transit = scan(fit.harmonics[:count], information, period, exposure)
    if transit is not None:
        slope = 2 * np.pi * frequency * np.abs(transit.harmonics(period, count, exposure))
        if _shifts_show(fit, transit, float(slope**2 @ information)):
            return True
    residuals, trends = without_signals(fit, target=True)
    least_depth = LEFT_BY_SHIFT * transit.depth if transit else 0.0
    maps = dip_maps([each.straightened() for each in fit.stretches], residuals - trends, period)
    return any(dips_recur(dips, least_depth) for dips in maps)


def _shifts_show(fit: CadenceFit, transit: Transit, information: float) -> bool:
    """Whether the orbits' linearized shifts drift or vary enough to be worth timing.

    ``information`` is the inverse variance of a shift that all orbits share.
    """
    period = fit.periods[0]
    time = fit.signal_time - transit.centre
    number = np.rint(time / period).astype(int)
    delay = profiles(fit.stretches, transit, time - number * period)[1]
    number -= number.min()
    white = np.concatenate([noise.white for noise in fit.noises])
    weight = np.bincount(number, delay**2 / white)
    if not weight.any():
        return False
    scale = information / weight.sum()
    weight *= scale
    epoch = np.flatnonzero(weight > MIN_WEIGHT * np.median(weight[weight > 0]))
    shift = (
        np.bincount(number, delay * (fit.weighted + scale * fit.deviation / white))[epoch]
        / weight[epoch]
    )
    least = SUSPECT * transit.duration
    found = _departure(epoch, shift, weight[epoch] ** -0.5, least, SUSPECT_SIGNIFICANCE)
    return bool(found.drift or found.variation)


def _departure(
    epoch: Ints, offset: Floats, error: Floats, least: float, sigma: float
) -> _Departure:
    if len(epoch) < MIN_TRANSITS:
        return _Departure(0.0, 0.0, 0.0)
    line = fit_trend(epoch, offset, error, 1)
    drift = abs(line.coefficient) * np.ptp(epoch)
    drifts = drift > least and abs(line.coefficient) > sigma * line.error
    varies = variation(offset - line.fitted, error, sigma)
    return _Departure(drift * drifts, line.coefficient * drifts, varies * (varies > least))


def _describe(times: TransitTimes, period: float) -> Check:
    duration = times.transit.duration
    found = _departure(times.epoch, times.offset, times.offset_err, NOTABLE * duration, SIGNIFICANT)

    whole = readable_time(duration)

    def size(days: float) -> str:
        return f"{readable_time(days)} ({days / duration:.0%} of the transit's {whole})"

    remedy = ""
    if abs(found.per_orbit) > period * (
        ANOTHER_IF_WIDE if duration > WIDE * period else ANOTHER_PERIOD
    ):
        remedy = (
            f"Dips recur every {period + found.per_orbit:.6g} days, and not at the period that was "
            "given. If they are the signal, fold at that period, after `refine_period`. If they "
            "are the star's or another planet's, give theirs in `other_periods`."
        )
    elif found.variation:
        drift = f", beside a drift of {readable_time(found.drift)}" if found.drift else ""
        remedy = (
            f"The signal is not periodic enough: its transit times vary by an RMS of "
            f"{size(found.variation)}{drift}. The folded transit is smeared or lost, which can "
            f"mimic a ring. {FOLLOW_THEM}"
        )
    elif found.drift:
        remedy = (
            f"The signal is not periodic enough: its transits drift by {size(found.drift)} from "
            "the first to the last. The folded transit is smeared, which can mimic a ring. The "
            f"period seems to be {period + found.per_orbit:.9g} days: use `refine_period`."
        )
    return Check("timing", float(max(found.variation, found.drift) / duration), remedy)
