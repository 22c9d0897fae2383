"""Solve, see whether the transits keep the period, and follow them if they do not."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import finufft
import numpy as np
from astropy.time import Time
from scipy import special

from ...core.inputs import Phase
from ...core.options import MEASURE
from ...core.printing import readable_time
from ...core.stretch import all_sparse
from ...core.transforms import to_grid
from ...exceptions import held_back, warn
from ...folding.design import Resolution
from ...folding.estimators import ESTIMATORS
from ...folding.fold import Check, Fold
from ...folding.neighbours import Line
from ...folding.settings import Settings
from ...folding.solution import CadenceFit, Solution
from ...folding.solve import as_asked
from ...noise.model import alias
from ...transits.features.boxes import distance
from ...transits.features.transit import FittedTransit, meant_transit
from ...transits.timing.following import Folding, FreshFold
from ...transits.timing.schedules import Straying, measured, straying
from .. import measures

# The check fails if the transit is off by this part of its duration. That takes about a tenth from
# the depth in a window at phase 0.
NOTABLE_OFFSET = 0.1
# The same limit for a curve that is mirrored about phase 0. It blurs the transit's edges by a third
# of a usual ingress.
NOTABLE_IF_MIRRORED = 0.02
# A window at phase 0 misleads if its depth is short by this part of the transit's.
NOTABLE_LOSS = 0.03
# An offset from `t0` counts from so many standard deviations.
OFFSET_SIGMA = 6.0
# A transit's middle is well defined if its misfit is under this part of the offset's chi-square.
CENTRE_MISFIT = 0.3

# A stellar line matters from this part of the curve's amplitude.
NOTABLE_LINE = 0.1
# A line that the data can tell apart from the harmonic matters only from this part.
NOTABLE_RESOLVED = 0.5
# A line is sought within so many independent frequencies of the harmonic.
LINE_REACH = 3
# Among fewer orbits every line is near a harmonic, and the errors allow for that.
ORBITS_TO_RESOLVE = 8
# The most repeats within one orbit that are sought.
MAX_REPEATS = 100
# No harmonic counts for more than so many standard deviations, so it takes five to show a repeat.
CLIP_SIGMA = 3.0
# The scatter of log(1 + power) between neighbouring harmonics of noise.
NOISE_CONTRAST = 0.6
# A harmonic of the repeat must exceed those between by this, in units of that scatter.
LEAST_EXCESS = 0.4
# The odd harmonics are empty if noise gives their power more often than this.
EMPTY = 1e-3

#: The name of the correction.
FOLLOWED = "transit_times"
#: The check of transits that keep the fold's times.
PERIODIC = Check("timing", 0.0)


def misses_by(solution: Solution, meant: FittedTransit | None) -> tuple[float, bool]:
    """The days by which the transit follows `t0`, or 0 if insignificant; and if that matters."""
    if not meant or meant.shift < max(
        OFFSET_SIGMA**2, (meant.misfit - meant.misfit_noise) / CENTRE_MISFIT
    ):
        return 0.0, False
    offset = meant.transit.centre
    if abs(offset) > solution.period / 4 and solution.covariance.holes[0]:
        return 0.0, False  # Only the eclipses were observed.
    notable = NOTABLE_IF_MIRRORED if solution.symmetric else NOTABLE_OFFSET
    return offset, abs(offset) > notable * meant.transit.duration


def at_t0(solution: Solution, meant: FittedTransit | None, t0: Time) -> Check:
    """Check that the transit lies at `t0`. The value is that of `misses_by`."""
    offset, notable = misses_by(solution, meant)
    if not (meant and notable):
        return Check("t0", offset)
    duration = meant.transit.duration
    harm = (
        "`symmetric` has mirrored it about the wrong time, so its shape and depth are wrong"
        if solution.symmetric
        else "Whatever is measured at phase 0 misses part of it"
    )
    remedy = f"{where(offset)}, and lasts {readable_time(duration)}. {harm}. {_better(t0, offset)}"
    return Check("t0", offset, remedy)


def warn_if_off(fold: Fold, duration: Phase, phase: Phase) -> None:
    """Warn if a window misses the transit because it lies at phase 0."""
    check = next((each for each in fold.checks if each.name == "t0"), None)
    if fold.t0 is None or check is None or not check.value:
        return
    centre = fold.one_phase(phase, "phase") - fold.axis.epoch
    if distance(centre / fold.solution.period, 0) < 1e-6 and _misleads(fold, check, duration):
        # Repeating the fold's own warning word for word lets the command print it only once.
        missed = f"{where(check.value)}, so a window at phase 0 misses part of it."
        warn(check.remedy or f"{missed} {_better(fold.t0, check.value)}")


def _misleads(fold: Fold, check: Check, duration: Phase) -> bool:
    offset = check.value
    if fold.solution.symmetric:  # Mirroring has moved the transit to phase 0.
        return bool(check.remedy)
    try:
        with held_back():
            here, there = (
                measures.depth_in(fold, fold.axis.quantity(fold.axis.epoch + days), duration, None)
                for days in (0.0, offset)
            )
    except ValueError:  # One of the two windows was not observed.
        return abs(offset) > NOTABLE_OFFSET * fold.one_length(duration, "duration")
    far = abs(offset) > 2 * NOTABLE_OFFSET * fold.one_length(duration, "duration")
    loss = (there.value - here.value).value
    return bool(far or loss > max(NOTABLE_LOSS * there.value.value, 2 * here.error.value))


def where(offset: float) -> str:
    return (
        f"The transit comes {readable_time(abs(offset))} {'after' if offset > 0 else 'before'} `t0`"
    )


def _better(t0: Time, offset: float) -> str:
    return (
        f"For these data, fold with `t0`={t0.jd + offset:.6f}, or let `refine_period` correct "
        "both the period and the epoch."
    )


def stellar_line(solution: Solution, fit: CadenceFit, lines: Sequence[Line]) -> Check:
    """The part of the curve's amplitude that may be a line of the star's."""
    covariance = solution.covariance
    size = np.minimum(np.abs(solution.harmonics), 2 * covariance.sigma)  # the rest is the signal's
    lines = [line for line in lines if line.likely and line.harmonic <= len(size)]
    if lines and fit.visits < ORBITS_TO_RESOLVE:
        lines = [line for line in lines if line.hidden > covariance.sigma[line.harmonic - 1]]
    if not lines:
        return Check("stellar line", 0.0)
    line = max(lines, key=lambda line: size[line.harmonic - 1])
    amplitude = np.ptp(to_grid(solution.bridged, covariance.n_cells)) / 2
    share = size[line.harmonic - 1] / max(amplitude, 1e-300)
    if share <= NOTABLE_LINE:
        return Check("stellar line", share)
    offset, period = _locate(fit, line)
    remedy = (
        f"A variation with a period of about {period:.5g} days lies on or beside harmonic "
        f"{line.harmonic}. If it is the star's or another planet's, that wave in the curve is "
        "not the orbit's: the errors allow for it, and `depth` and `remove_baseline` look past a "
        "slow one. If it is the signal, the period is off: use `refine_period`."
    )
    return Check.of("stellar line", share, abs(offset) < 1 or share > NOTABLE_RESOLVED, remedy)


def _locate(fit: CadenceFit, line: Line) -> tuple[float, float]:
    """A line's distance from the harmonic in independent frequencies, and its period."""
    design = fit.design()
    residuals = design.flux - design.synthesize(fit.harmonics)
    frequency = line.harmonic / fit.periods[0]
    for rows in design.rows:
        residuals[rows] -= residuals[rows].mean()
    days = sum(stretch.spacing * len(stretch.time) for stretch in fit.stretches)
    offsets = np.arange(-LINE_REACH, LINE_REACH, 0.05) + 0.025
    # The fit of a wave at each offset, together with the harmonic.
    beat = residuals * np.exp(-2j * np.pi * frequency * design.time)
    strengths = np.array([beat - beat.mean(), np.ones(len(beat))])
    wave, overlap = finufft.nufft1d3(
        design.time, strengths, 2 * np.pi * offsets / days, isign=-1, eps=1e-6, nthreads=1
    )
    offset = offsets[
        np.argmax(np.abs(wave) ** 2 / (1 + 1e-6 - np.abs(overlap / len(residuals)) ** 2))
    ]
    offset = line.offset if abs(offset) < 0.5 else offset
    frequency = max(frequency + offset / days, 0.5 * frequency)
    # A line beyond Nyquist is likelier the alias of something slower.
    longest = max(fit.stretches, key=lambda stretch: stretch.span)
    aliased = longest.sharpness >= longest.spacing and line.harmonic > 1
    return offset, 1 / (
        float(alias(np.array(frequency), longest.spacing)) if aliased else frequency
    )


def repeats(solution: Solution) -> Check:
    """The significance with which the curve repeats within one orbit."""
    errors = solution.covariance.of_noise().harmonic_errors()
    power = np.abs(solution.bridged) ** 2 / (
        errors[0] ** 2 + errors[1] ** 2 * (not solution.symmetric)
    )
    level, best, count = np.log1p(power) / NOISE_CONTRAST, 0.0, 1
    # A binary's two eclipses favour the even harmonics too, but its odd ones are not empty.
    odd = power[: 2 * MAX_REPEATS : 2]
    first = 2 if special.gammaincc(len(odd), odd.sum()) > EMPTY else 3
    for k in range(first, min(MAX_REPEATS, len(power) // 5) + 1):
        comb = np.arange(k - 1, len(power) - k // 2, k)
        # Two eclipses can favour every k-th harmonic over its neighbours, but not over all between.
        between = np.arange(1, min(k // 2, 10) + 1)[:, None]
        excess = (
            sum(
                np.clip(level[comb] - level[comb + way * between], -CLIP_SIGMA, CLIP_SIGMA)
                for way in (-1, 1)
            )
            / 2
        )
        sums = np.cumsum(excess - LEAST_EXCESS, axis=1) / np.sqrt(np.arange(1, len(comb) + 1))
        significance = sums.max(axis=1).min()
        best, count = max((best, count), (significance, k))
    remedy = (
        f"Features of the curve recur {count} times an orbit, every {solution.period / count:.6g} "
        "days. If they are another planet's, give its period in `other_periods`, or `exclude` its "
        "transits. If they are the signal, fold at that period."
    )
    return Check.of("other period", best, best > 5.5, remedy)


@dataclass(frozen=True, eq=False)
class Solved:
    """A fold, and what was found of its transits' times."""

    folded: FreshFold
    timing: Check = PERIODIC
    #: What was done without being asked for, as in `Fold.corrections`, and the warning about it.
    corrections: dict[str, str] = field(default_factory=dict)
    warning: str = ""
    straying: str = ""  #: What the transits do that were followed, as the end of a sentence.


def solve_following(folding: Folding, asked: object, resolved: Resolution | None = None) -> Solved:
    """Solve along the transits. ``asked`` is the user's `transit_times`."""
    if isinstance(asked, str) and asked == MEASURE:
        return Solved(measured(folding))
    able = ESTIMATORS[folding.settings.method].joint
    start = folding.as_given(resolved, hasty=able and asked is None)
    if all_sparse(folding.stretches):
        return Solved(start)
    try:
        found = straying(start, folding if able else None)
    except ValueError:  # Data that are too scanty to be timed must not cost the fold.
        return Solved(folding.finished(start), Check("timing", np.nan))
    if not (found and asked is None and able and (followed := _adopted(found, folding))):
        return Solved(folding.finished(start), found.check() if found else PERIODIC)
    sentence = f"The {found.description}, and the fold follows them.{found.period_found}"
    warning = (
        f"The signal is not periodic enough: its {found.description}. The fold follows them."
        f"{found.period_found} See `timing()`. `transit_times`=False keeps the strict period."
    )
    return Solved(followed, PERIODIC, {FOLLOWED: sentence}, warning, found.description)


def _adopted(found: Straying, folding: Folding) -> FreshFold | None:
    """The fold along the dips that stray; None if they may be the star's or another planet's."""
    followed, schedule = found.followed, found.followed.schedule
    assert schedule
    if found.is_far_off or found.may_be_the_stars or repeats(followed.solution).remedy:
        return None
    is_transit = meant_transit(followed.solution, followed.dips) is not None
    # `t0` may stand for an eclipse, or for no dip at all. A dip that never comes near it then
    # keeps the phase that it has in the orbit nearest to `t0`.
    nearest = np.clip(0, schedule.offset.min(), schedule.offset.max())
    if abs(nearest) > (schedule.period / 4 if is_transit else found.times.transit.duration):
        phase = schedule.offset_at(np.zeros(1))
        return folding.along(replace(schedule, offset=schedule.offset - phase))
    return followed


def stale_by(folded: FreshFold, settings: Settings) -> float:
    """The days by which the transit follows `t0`, if mirroring about `t0` would blur it; or 0."""
    solution = as_asked(folded.series, settings)
    offset, notable = misses_by(solution, meant_transit(solution, folded.dips))
    return offset * notable


def with_epoch_moved(solved: Solved, offset: float, t0: Time) -> Solved:
    """Record that this is the fold about a `t0` that was moved by ``offset`` days."""
    sentence = (
        f"{where(offset)}, so `t0` was moved to {t0.jd:.6f}, about which the curve is mirrored."
    )
    corrections = {FOLLOWED: sentence.replace("`", "")} | solved.corrections
    return replace(solved, corrections=corrections, warning=solved.warning or sentence)
