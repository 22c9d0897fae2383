"""Least squares: from one start or many, and for parameters of any scale.

A search fits one model from hundreds of starts. SciPy would take them one by one, and spend most of
its time in Python. In `descend_all`, each step of Levenberg and Marquardt's method takes them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from ...core import progress
from ...core.arrays import Floats, Ints

# A derivative's step moves the whitened residuals by about this much: far above rounding, and
# well within the error.
STEP_CHANGE = 0.03
# A derivative's step is checked against a step that is this many times longer.
LONGER = 1.7
# The step is sound if the two derivatives agree to this fraction.
SOUND = 0.05
# If they differ by more than this fraction, the derivative is only rounding: one fixed jump in the
# model gives 1 - 1 / LONGER.
DERIVATIVE_MISMATCH = 0.3
# Combinations of parameters that the data constrain less than this, relative to each parameter
# alone, are below the accuracy of the derivatives.
DEGENERATE = 1e-6
# The most rounds of a fit. Each chooses the derivatives' steps anew.
MAX_ROUNDS = 5
# The rounds end once one lowers the chi-square by less than this.
CHI2_TOLERANCE = 0.01

# A derivative's step, in coordinates whose prior is a standard normal.
COARSE_STEP = 1e-6
# Each step tries these multiples of its last damping.
DAMPINGS = np.array([0.05, 1.0, 20.0])
# The longest step of a coordinate, in sigmas of its prior. A longer one could stick on a bound.
LONGEST_STEP = 1.5
# A fit ends after this many steps in a row that gain next to nothing.
PATIENCE = 2
# Under this damping a step was not held back, so if it gains little it counts twice to `PATIENCE`.
UNDAMPED = 0.01


def descend(
    residuals: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    start: Floats,
    settled: float,
    bounds: Sequence[Floats | float] = (-np.inf, np.inf),
    **options: Any,
) -> Floats:
    """Find the least squares near a start, in coordinates in which a step of 1 is a large one.

    It ends once a step lowers the chi-square by less than ``settled``. The ``options`` are SciPy's.
    """
    first = residuals(start)
    # SciPy's tolerance is relative, and most of the chi-square is noise that no fit can take away.
    tolerance = settled / max(min(float(first @ first), 3 * len(first)), 1)
    # SciPy's first trust region is as large as the start's norm, so the start is shifted to 1.
    shift = start - 1
    found = optimize.least_squares(
        lambda x: first if np.all(x == 1) else residuals(x + shift),
        np.ones(len(start)),
        lambda x: jacobian(x + shift),
        [each - shift for each in bounds],
        **{"ftol": tolerance, "xtol": 1e-12, "max_nfev": 200} | options,
    )
    return np.clip(found.x + shift, bounds[0], bounds[1])


@dataclass(frozen=True, eq=False)
class Problem:
    """A fit of bounded parameters of unknown scales, to whitened residuals (NaN on failure)."""

    residuals: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats

    def solve(self, values: Floats) -> tuple[Floats, Floats, bool]:
        """Return the best values, their covariance, and whether the search settled."""
        steps, chi2 = self._steps(values), np.sum(self.residuals(values) ** 2)
        for _ in progress.steps(range(MAX_ROUNDS), "Fitting"):
            values = self._descend(values, steps, np.sqrt(chi2))
            before, chi2 = chi2, np.sum(self.residuals(values) ** 2)
            steps = self._steps(values)
            if settled := before - chi2 < CHI2_TOLERANCE:
                break
        return values, _covariance(self._jacobian(values, steps)), bool(settled)

    def _descend(self, start: Floats, steps: Floats, misfit: float) -> Floats:
        free = steps > 0
        if not free.any():
            return start
        # In these units, the first trust region of radius 1 is a fair part of the way.
        scale = steps[free] * max(misfit, 1 / STEP_CHANGE)
        scale = np.minimum(scale, (self.upper - self.lower)[free])

        def values(x: Floats) -> Floats:
            result = start.copy()
            result[free] += (x - 1) * scale
            return np.clip(result, self.lower, self.upper)

        best = descend(
            lambda x: self.residuals(values(x)),
            lambda x: self._jacobian(values(x), steps)[:, free] * scale,
            np.ones(free.sum()),
            1e-4 * CHI2_TOLERANCE,
            [1 + (limit - start)[free] / scale for limit in (self.lower, self.upper)],
        )
        return values(best)

    def _jacobian(self, values: Floats, steps: Floats) -> Floats:
        centre = self.residuals(values)
        return np.transpose([self._slope(values, centre, k, step) for k, step in enumerate(steps)])

    def _slope(self, values: Floats, centre: Floats, k: int, step: float) -> Floats:
        """Return a central difference, or a one-sided one at a bound or where the model is even."""
        sides = []
        for signed in (step, -step) if step > 0 else ():
            moved = values.copy()
            moved[k] += signed
            if self.lower[k] <= moved[k] <= self.upper[k] and moved[k] != values[k]:
                slope = (self.residuals(moved) - centre) / (moved[k] - values[k])
                if np.isfinite(slope).all():
                    sides.append(slope)
        if not sides:
            return np.zeros(len(centre))
        # A central difference is 0 where the model is even, so an impact of 0 would never move.
        central = np.mean(sides, axis=0)
        return sides[0] if np.linalg.norm(central) < 0.1 * np.linalg.norm(sides[0]) else central

    def _steps(self, values: Floats) -> Floats:
        centre = self.residuals(values)
        return np.array([self._step(values, centre, k) for k in range(len(values))])

    def _step(self, values: Floats, centre: Floats, k: int) -> float:
        """Choose the step for one parameter's derivative; 0 if the model does not depend on it."""
        room = max(self.upper[k] - values[k], values[k] - self.lower[k]) / (1.01 * LONGER)
        step = min(1e-4 * abs(values[k]) or 1e-6, room)
        tried: list[tuple[float, float]] = []
        homing, stairs = True, False
        for _ in range(24):
            slope = self._slope(values, centre, k, step)
            size = float(np.linalg.norm(slope))
            if homing and size * step > 3 * STEP_CHANGE:
                step *= max(np.sqrt(STEP_CHANGE / (size * step)), 1e-3)
                continue
            # From here the step only grows: past rounding, and past the stairs that a box-shaped
            # model has because it is sampled on a grid.
            homing = False
            stairs |= size == 0
            if size > 0:
                longer = self._slope(values, centre, k, LONGER * step)
                mismatch = float(np.linalg.norm(longer - slope)) / size
                if stairs:  # Two steps that each cross a few stairs can agree by chance.
                    longest = self._slope(values, centre, k, LONGER**2 * step)
                    mismatch = max(mismatch, float(np.linalg.norm(longest - slope)) / size)
                # At the turning point of an even model, the slope grows with the step.
                is_even = np.linalg.norm(longer - LONGER * slope) < SOUND * size
                if mismatch < SOUND or is_even:
                    if size * step > STEP_CHANGE / 30 or step >= room:
                        return step
                    mismatch = SOUND  # The step is sound, but a longer one would round less.
                tried.append((mismatch, -step))
            if step >= room or size * step > 1e3 or step > 1e6 * max(abs(values[k]), 1):
                break
            step = min(step * (3 if size * step > STEP_CHANGE / 30 else 10), room)
        mismatch, step = min(tried, default=(np.inf, 0))
        return -step if mismatch < DERIVATIVE_MISMATCH else 0.0


def _covariance(jacobian: Floats) -> Floats:
    """Return the covariance. A degenerate parameter gets inf, where a pseudo-inverse gives 0."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1
    _, size, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    known = size > DEGENERATE
    spread = directions[known] / size[known, None] / norms
    covariance = spread.T @ spread
    unknown = np.linalg.norm(directions[~known], axis=0) > np.sqrt(DEGENERATE)
    covariance[unknown, :] = covariance[:, unknown] = np.nan
    covariance[unknown, unknown] = np.inf
    return covariance


def squares(residuals: Floats) -> Floats:
    """Return the sum of squares of each row, with infinity in place of NaN."""
    total = np.einsum("ij,ij->i", residuals, residuals)
    return np.where(np.isnan(total), np.inf, total)


def descend_all(
    residuals: Callable[[Floats], Floats],
    starts: Floats,
    free: Ints,
    settled: Callable[[Floats], Floats | float],
) -> tuple[Floats, Floats]:
    """Return the least-squares position near each row of ``starts``, and its chi-square.

    ``residuals`` gives a row for each row of positions, and only the ``free`` coordinates move.
    ``settled`` gives the gain that is not worth another step, at each chi-square.
    """
    positions, left = starts.copy(), residuals(starts)
    chi2, damping, idle = squares(left), np.ones(len(starts)), np.zeros(len(starts), int)
    axes = np.eye(starts.shape[1])[free]

    def after(rows: Ints, steps: Floats) -> Floats:
        """The residuals after each of several steps, for each of these fits."""
        moved = positions[rows, None] + steps @ axes
        return residuals(moved.reshape(-1, moved.shape[2])).reshape(*moved.shape[:2], -1)

    for _ in range(40):
        if not len(rows := np.flatnonzero((idle < PATIENCE) & np.isfinite(chi2))):
            break
        here = left[rows, None]
        slopes = np.nan_to_num((after(rows, COARSE_STEP * np.eye(len(free))) - here) / COARSE_STEP)
        dampings = np.outer(damping[rows], DAMPINGS)
        steps = _steps(slopes, dampings, here)
        promised = chi2[rows] - squares((here + steps[:, -1:] @ slopes)[:, 0])
        # Precise data leave a narrow, bent valley. A second step from the same derivatives takes
        # out what the bend has added to the residuals, and so leads back into the valley.
        steps += _steps(slopes, dampings, np.nan_to_num(after(rows, steps) - here - steps @ slopes))
        trials = after(rows, steps)
        scores = squares(trials.reshape(-1, trials.shape[2])).reshape(dampings.shape)
        best = np.arange(len(rows)), np.argmin(scores, axis=1)
        gain = chi2[rows] - scores[best]
        undamped = (gain > 0) & (dampings[best] < UNDAMPED)
        # A step that failed was too long. The fit goes on while a shorter one promises enough.
        worth = np.where(gain > 0, gain, promised) > settled(chi2[rows])
        idle[rows] = np.where(worth, 0, idle[rows] + 1 + undamped)
        damping[rows] = np.where(gain > 0, dampings[best], dampings[:, -1] / DAMPINGS[0] ** 2)
        won, better = rows[gain > 0], tuple(each[gain > 0] for each in best)
        positions[won] += steps[better] @ axes
        left[won], chi2[won] = trials[better], scores[better]
    return positions, chi2


def _steps(slopes: Floats, dampings: Floats, residuals: Floats) -> Floats:
    """Return the damped steps that best cancel the residuals, by fit, damping and coordinate."""
    curvature = slopes @ slopes.transpose(0, 2, 1)
    least = 1e-13 * np.trace(curvature, axis1=1, axis2=2)[:, None] + 1e-6
    damped = curvature[:, None] + (dampings + least)[..., None, None] * np.eye(slopes.shape[1])
    gradient = residuals @ slopes.transpose(0, 2, 1)
    steps = -np.linalg.solve(damped, gradient[..., None])[..., 0]
    return steps / np.maximum(np.abs(steps).max(axis=2, keepdims=True) / LONGEST_STEP, 1)
