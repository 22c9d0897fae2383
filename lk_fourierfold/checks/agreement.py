"""Whether the orbits agree with the fold, and with one another."""

import numpy as np
from scipy import special

from ..core.arrays import Bools, robust_sigma
from ..core.check import Check
from ..harmonics.covariance import runs
from ..noise.clusters import PhaseBins
from ..solver.plain import PLAIN_BINS, plain_misfit
from ..solver.solution import FittedSolution
from ..timing.changes import OrbitChanges

# A difference matters from this part of the signal's amplitude.
NOTABLE = 0.03
# It must also be significant by so many standard deviations.
SIGNIFICANT = 4.0
# A plain fold must differ by so many errors. It takes more, as its errors come from few orbits.
PLAIN_SIGMA = 6.0
# The signal counts as absent only from an unbroken run of at least so many orbits.
ABSENT_ORBITS = 3
# Its mean depth in that run must be under this part of its full depth.
ABSENT = 0.15
# A cadence is an event if it lies so many standard deviations off.
EVENT_SIGMA = 4.0
# It must also lie off by this part of the signal's amplitude.
EVENT_PART = 0.1
# Events crowd at a phase if chance would put so many there with under this probability.
CROWDED = 1e-7
# Events recur every n orbits if this part of them, beyond chance, are multiples of n orbits apart.
RECURRING = 0.7
# At least so many events must recur in that way.
LEAST_RECURRING = 5
# The longest recurrence that is sought, in orbits.
LONGEST_RECURRENCE = 100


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
            "halves", significance, significance > SIGNIFICANT and size > NOTABLE, remedy
        )

    def absence(self) -> Check:
        """The part of the orbits, in unbroken runs, that lack the signal."""
        _, deeper, error = self.changes.measured(0)
        depth, weight = 1 + deeper, error**-2.0
        full = np.quantile(depth, 0.95) if len(depth) else 0.0
        faint, absent = (depth < full / 3) & (full**2 * weight > (2 * SIGNIFICANT) ** 2), 0
        for run in runs(np.append(faint, False)):
            if (
                len(run) >= ABSENT_ORBITS
                and abs(np.average(depth[run], weights=weight[run])) < ABSENT * full
            ):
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
        significances = miss / error * (miss > NOTABLE * self.changes.amplitude)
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
        return Check.of("event phases", significance, chance.min() < CROWDED, remedy)


def odd_even_check(significance: float, size: float, period: float) -> Check:
    """Judge a difference of odd and even orbits. ``size`` is that as a part of the signal."""
    remedy = (
        f"Odd and even orbits differ by {size:.0%} of the signal, as a binary's eclipses do. "
        f"The curve is their mean. Fold at twice the period, {2 * period:.9g} days."
    )
    return Check.of(
        "odd and even", significance, significance > SIGNIFICANT and size > NOTABLE, remedy
    )


def _recurrence(orbits: np.ndarray) -> int:
    """The largest step, in orbits, at which most of these recur; 0 if there is none above 1."""
    for step in range(LONGEST_RECURRENCE, 1, -1):
        alike = np.bincount(orbits % step).max(initial=0)
        if alike >= max(LEAST_RECURRING, (RECURRING + (1 - RECURRING) / step) * len(orbits)):
            return step
    return 0
