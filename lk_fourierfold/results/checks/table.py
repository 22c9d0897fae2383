"""Which checks there are and when each runs; and those of whether the orbits agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from astropy.table import QTable
from astropy.time import Time
from scipy import special

from ...core.arrays import Bools, robust_sigma
from ...core.stretch import all_sparse
from ...folding.covariance import runs
from ...folding.design import resolution
from ...folding.fold import Check, Fold
from ...folding.gls import PLAIN_BINS, plain_misfit
from ...folding.settings import Diagnosis
from ...folding.solution import FittedSolution
from ...noise.events import PhaseBins
from ...transits.features.transit import meant_transit
from ...transits.timing.following import Folded, OrbitChanges
from ...transits.timing.schedules import straying
from ..parts import odd_even
from ..tables.table import ResultTable
from . import following, sampling
from .following import PERIODIC
from .sampling import DIFFERENCE_SIGMA, bands

# A difference matters from this part of the signal's amplitude.
NOTABLE_DIFFERENCE = 0.03
# A plain fold must differ by so many errors. It takes more, as its errors come from few orbits.
PLAIN_SIGMA = 6.0
# The signal is absent from a run of orbits if it has under this part of its full depth there.
ABSENT = 0.15
# A cadence is an event if it lies so many standard deviations off.
EVENT_SIGMA = 4.0
# It must also lie off by this part of the signal's amplitude.
EVENT_PART = 0.1
# Events recur every n orbits if this part of them, beyond chance, are multiples of n orbits apart.
RECURRING = 0.7
# At least so many events must recur in that way.
LEAST_RECURRING = 5

# The solver had not converged if its last step was over so many errors. Such a step adds a tenth to
# the errors, if the next is half as long.
UNSETTLED = 1.0


class Orbits:
    """Single orbits against the fold, in relative flux."""

    def __init__(self, solution: FittedSolution, changes: OrbitChanges) -> None:
        self.fit, self.solution, self.period = solution.fit, solution.relative(), solution.period
        self.changes, self.design = changes, solution.fit.design()

    def _difference(self, first: Bools) -> tuple[float, float]:
        """The significance and size of the difference of two sets of orbits, by Student's t."""
        found = [(0.0, 0.0)]
        for values, weights in zip(self.changes.sizes, self.changes.weights, strict=True):
            sets = [first & (weights > 0), ~first & (weights > 0)]
            dof = np.count_nonzero(weights) - 2
            if dof < 1 or not all(each.any() for each in sets):
                continue
            means = [np.average(values[each], weights=weights[each]) for each in sets]
            spread = np.sum(weights * (values - np.where(first, *means)) ** 2) / dof
            error = np.sqrt(max(spread, 1.0) * sum(1 / weights[each].sum() for each in sets))
            size = abs(means[0] - means[1])
            # The scatter is never taken below the noise, which is worth a few degrees of freedom.
            found.append((-special.ndtri(max(special.stdtr(dof + 2, -size / error), 1e-300)), size))
        return max(found)

    def odd_and_even(self) -> Check:
        return odd_even_check(*self._difference(self.changes.number % 2 == 1), self.period)

    def halves(self) -> Check:
        middle = np.median(self.design.time) / self.period
        significance, size = self._difference(self.changes.number < middle)
        remedy = (
            f"The two halves of the data differ by {size:.0%} of the signal, in depth or in time. "
            "The curve is their mean. See `timing()`, and fold them apart."
        )
        return Check.of(
            "halves",
            significance,
            significance > DIFFERENCE_SIGMA and size > NOTABLE_DIFFERENCE,
            remedy,
        )

    def absence(self) -> Check:
        """The part of the orbits, in unbroken runs, that lack the signal."""
        _, deeper, error = self.changes.measured(0)
        depth, weight = 1 + deeper, error**-2.0
        full = np.quantile(depth, 0.95) if len(depth) else 0.0
        faint, absent = (depth < full / 3) & (full**2 * weight > (2 * DIFFERENCE_SIGMA) ** 2), 0
        for run in runs(np.append(faint, False)):
            if len(run) >= 3 and abs(np.average(depth[run], weights=weight[run])) < ABSENT * full:
                absent += len(run)
        share = absent / max(len(depth), 1)
        unbroken = not any(stretch.gaps.any() for stretch in self.fit.stretches)
        remedy = (
            f"The signal is absent from {absent} of {len(depth)} orbits, in unbroken runs, and "
            "the curve is the mean of all. If gaps were filled, as by `fill_gaps`, fold the data "
            "from before. Otherwise `exclude` those dates."
        )
        return Check.of("filled gaps", share, absent and unbroken, remedy)

    def plain_fold(self) -> Check:
        """The most that a plain fold differs, in its own errors and the curve's."""
        residuals = self.design.flux - self.design.synthesize(self.fit.harmonics)
        for stretch, rows, (sizes, _) in zip(
            self.fit.stretches, self.design.rows, self.fit.trends(), strict=True
        ):
            residuals[rows] -= stretch.regressors @ sizes
        cycles, miss, error = plain_misfit(self.design, residuals)
        if not len(miss):
            return Check("plain fold", 0.0)
        own = self.solution.curve_error(cycles * self.period, self.period / PLAIN_BINS)
        error = np.hypot(error, np.nan_to_num(own, nan=np.inf)) + 1e-12
        significances = miss / error * (miss > NOTABLE_DIFFERENCE * self.changes.amplitude)
        significance = significances[worst := significances.argmax()]
        remedy = (
            f"A plain fold differs from this curve by {1e6 * miss[worst]:.3g} ppm at phase "
            f"{cycles[worst]:.2f}, so the noise model may have taken signal. Look at "
            "`plot_comparison()`, and trust the plain fold there."
        )
        return Check.of("plain fold", significance, significance > PLAIN_SIGMA, remedy)

    def event_phases(self) -> Check:
        """How significantly events crowd in phase, once each orbit's depth and time are fitted."""
        left = self.fit.deviation + self.fit.white_residuals
        left -= np.sum(self.changes.sizes[:, self.changes.orbit] * self.changes.shapes, axis=0)
        noise = np.sqrt(self.fit.usual_variance)
        noise *= max(float(robust_sigma(left / noise)), 1.0)
        events = np.abs(left) > np.maximum(EVENT_SIGMA * noise, EVENT_PART * self.changes.amplitude)
        bins = PhaseBins(self.design.time, self.period, self.solution.covariance.n_cells)
        chance = bins.crowding(events)
        cells = np.flatnonzero(chance == chance.min())
        phase = np.angle(np.exp(2j * np.pi * cells / len(chance)).sum()) / (2 * np.pi)
        reach = len(cells) / len(chance)
        lag = self.design.time / self.period - phase
        size = np.abs(left) * events * (np.abs(lag - np.rint(lag)) <= reach)
        # The other orbits depart from the mean the opposite way, but by less, so only the largest
        # events count.
        every = _recurrence(np.unique(np.rint(lag[size > size.max() / 2]).astype(int)))
        remedy = f"Events crowd at phase {phase:.2f}, so the orbits differ in shape there. " + (
            f"They recur every {every * self.period:.6g} days: give that in `other_periods`."
            if every
            else "The curve is their mean, and its errors hold their scatter. See `detrended()`."
        )
        significance = max(-special.ndtri(max(chance.min(), 1e-300)), 0.0)
        return Check.of("event phases", significance, chance.min() < 1e-7, remedy)


def odd_even_check(significance: float, size: float, period: float) -> Check:
    """Judge a difference of odd and even orbits. ``size`` is that as a part of the signal."""
    remedy = (
        f"Odd and even orbits differ by {size:.0%} of the signal, as a binary's eclipses do. "
        f"The curve is their mean. Fold at twice the period, {2 * period:.9g} days."
    )
    return Check.of(
        "odd and even",
        significance,
        significance > DIFFERENCE_SIGMA and size > NOTABLE_DIFFERENCE,
        remedy,
    )


def _recurrence(orbits: np.ndarray) -> int:
    """The largest step, in orbits, at which most of these recur; 0 if there is none above 1."""
    for step in range(100, 1, -1):
        alike = np.bincount(orbits % step).max(initial=0)
        if alike >= max(LEAST_RECURRING, (RECURRING + (1 - RECURRING) / step) * len(orbits)):
            return step
    return 0


def with_each_fold(
    solution: FittedSolution,
    diagnosis: Diagnosis,
    folded: Folded,
    timing: Check,
    about_input: Sequence[str],
    t0: Time | None,
) -> tuple[Check, ...]:
    """Run the checks that come with every fold, whose failures become warnings.

    ``folded`` and ``timing`` are as `solve_following` found them. ``about_input`` is what the
    reading and preparing of the data had to say, and ``t0`` is None unless the user gave one.
    """
    fit = solution.fit
    inputs = [Check("input", 1.0, message) for message in about_input] or [Check("input", 0.0)]
    # A filter widens the errors after the fold's dips were found.
    dips = None if diagnosis.cutoff or all_sparse(fit.stretches) else folded.dips
    transit = None if t0 is None else meant_transit(solution, dips)
    placed = [] if t0 is None else [following.at_t0(solution, transit, t0)]
    coverage = sampling.coverage(solution, transit)
    if all_sparse(fit.stretches):  # The other checks look at single orbits, which these lack.
        return *inputs, coverage, *placed, following.repeats(solution), *bands(solution, fit)
    orbits, repeats = Orbits(solution, folded.changes), following.repeats(solution)
    absence, line = orbits.absence(), following.stellar_line(solution, fit, diagnosis.lines)
    beats = any(each.likely for each in diagnosis.lines) and not sampling.orbits(fit).remedy
    sharpness = sampling.sharpness(solution, diagnosis.resolved, beats)
    # These faults would pass for varying transit times, so their remedies say that the timing was
    # not checked.
    absence, repeats = _without_timing(absence), _without_timing(repeats)
    if repeats.remedy or absence.remedy:
        timing = Check("timing", np.nan)
    # One cause can fail several checks, and only the first names it rightly.
    if timing.remedy or repeats.remedy or sharpness.remedy:
        line = Check(line.name, line.value)
    if timing.remedy and transit:
        strays = timing.value * transit.transit.duration
        placed = [Check(c.name, c.value) if abs(c.value) < strays else c for c in placed]
    unsettled = (
        f"The solution had not converged: its last step was {diagnosis.last_step:.2g} errors. "
        "Compare it with a plain fold, and `exclude` any dates on which the data are wild."
    )
    return (
        *inputs,
        coverage,
        *placed,
        sharpness,
        *(sampling.commensurate(solution.period, other) for other in diagnosis.harms),
        sampling.regressors(solution),
        sampling.flares(fit),
        Check.of("convergence", diagnosis.last_step, diagnosis.last_step > UNSETTLED, unsettled),
        orbits.plain_fold(),
        absence,
        repeats,
        line,
        timing,
        orbits.odd_and_even(),
        *bands(solution, fit),
    )


def _without_timing(check: Check) -> Check:
    note = " Until then, the timing of the transits cannot be checked."
    return replace(check, remedy=check.remedy + note) if check.remedy else check


def _by_depths(fold: Fold, quick: Check) -> Check:
    """Judge odd and even orbits by two folds, which see a depth better than the quick test."""
    if quick.remedy:
        return quick
    try:
        found = odd_even(fold, None)
    except ValueError:  # there is no transit, or none of one kind
        return quick
    size = float(abs(2 * found.difference.value / (found.odd.value + found.even.value)))
    return odd_even_check(
        max(found.significance, quick.value),
        size * (found.significance > quick.value),
        fold.solution.period,
    )


def table(fold: Fold) -> QTable:
    """See `FourierFoldedLightCurve.check`."""
    solution, checks = fold.solution.with_baseline(), fold.checks
    if isinstance(solution, FittedSolution) and not all_sparse(solution.fit.stretches):
        fit, folded = solution.fit, Folded(solution)
        if not checks:  # an old file: it does not tell how the solver fared
            diagnosis = Diagnosis(resolution(fit.stretches, solution.period))
            unknown = ("input", "convergence", "stellar line")
            timing = strays.check() if (strays := straying(folded)) else PERIODIC
            found = with_each_fold(solution, diagnosis, folded, timing, [], None)
            checks = tuple(c for c in found if c.name not in unknown)
        orbits = Orbits(solution, folded.changes)
        checks = tuple(_by_depths(fold, c) if c.name == "odd and even" else c for c in checks)
        checks += (orbits.halves(), orbits.event_phases(), sampling.orbits(fit))
    rows = [
        (c.name, c.value, not c.remedy, c.remedy)
        for c in checks or [sampling.coverage(solution, None)]
    ]
    result = ResultTable(rows=rows, names=("name", "value", "passed", "remedy"))
    result["value"].info.format = ".3g"
    return result
