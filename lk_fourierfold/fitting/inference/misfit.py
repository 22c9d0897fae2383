"""A posterior as a sum of squares, with its priors and the ways to its peaks.

Each prior maps a standard normal number to a value. So the optimizer and the sampler both work in a
space with no bounds, in which every model has the same prior, and a step of 1 is a large one.

A posterior can have several peaks: a transit of long exposures can be fitted as central with a dark
limb, or as grazing with a bright one. So `walk` steps through that one coordinate, and fits the
others at each step.

A search fits one model from hundreds of starts. SciPy would take them one by one, and spend most of
its time in Python. Here each step of Levenberg and Marquardt's method evaluates all at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...core.arrays import Floats, Ints
from .least_squares import descend

# A derivative's step, in coordinates whose prior is a standard normal.
STEP = 1e-7

# The step along the ridge, in standard deviations of the prior.
RIDGE_STEP = 0.25
# The range that the walk covers, in the same unit.
RANGE = (-2.4, 3.3)
# The walk ends once the chi-square has risen by this much above its lowest.
WALK_CHI2 = 100.0
# The fit at each step ends after this many evaluations of the model.
MOST_TRIALS = 12
# It ends sooner once an iteration lowers the chi-square by less than this.
CHI2_TOLERANCE = 0.3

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


@dataclass(frozen=True)
class Normal:
    mean: float
    sigma: float

    def value(self, x: Floats) -> Floats:
        return self.mean + self.sigma * x

    def standard(self, value: float) -> float:
        return (value - self.mean) / self.sigma


class Angle(Normal):
    """A prior on an angle in degrees. A Gaussian wrapped at twice its sigma is flat to 2%."""

    def __init__(self, period: float) -> None:
        super().__init__(0.0, period / 2)


@dataclass(frozen=True)
class LogNormal:
    median: float
    sigma: float  #: The standard deviation of the natural logarithm.

    def value(self, x: Floats) -> Floats:
        return self.median * np.exp(np.clip(self.sigma * x, -20, 20))

    def standard(self, value: float) -> float:
        return float(np.log(value / self.median) / self.sigma)


@dataclass(frozen=True)
class Uniform:
    lower: float
    upper: float

    def value(self, x: Floats) -> Floats:
        return self.lower + (self.upper - self.lower) * special.ndtr(np.clip(x, -7, 7))

    def standard(self, value: float) -> float:
        part = (value - self.lower) / (self.upper - self.lower)
        return float(special.ndtri(np.clip(part, 1e-6, 1 - 1e-6)))


Prior = Normal | LogNormal | Uniform


@dataclass(frozen=True)
class Group:
    """Coordinates that the sampler moves together.

    The posterior may bend along the ``leading`` ones, and is about Gaussian in the others once
    those are given. Along ``ridge``, which is one of the leading, it may have several peaks.
    """

    leading: tuple[int, ...] = ()
    others: tuple[int, ...] = ()
    ridge: int | None = None

    @property
    def indices(self) -> Ints:
        return np.array(self.leading + self.others, int)


@dataclass(frozen=True, eq=False)
class Misfit:
    """A posterior as terms that add up to whitened residuals, priors included, for each position.

    Each term depends on its own group and on the ``shared`` coordinates, so a step in one group
    costs one term.
    """

    terms: Sequence[Callable[[Floats], Floats]]
    groups: Sequence[Group]
    shared: tuple[int, ...] = ()

    def residuals(self, positions: Floats) -> Floats:
        return np.sum([term(positions) for term in self.terms], axis=0)

    def chi2(self, positions: Floats) -> Floats:
        """Return -2 ln of the posterior at each position; infinite where the model fails."""
        return squares(self.residuals(positions))

    def slopes(self, term: int, position: Floats, moved: Ints) -> Floats:
        """Return the derivatives of one term, with a row for each of the ``moved`` coordinates.

        Rows of positions give a stack of such arrays, for little more than the time of one.
        """
        size = position.shape[-1]
        stepped = position[..., None, :] + STEP * np.eye(size + 1, size)[[*moved, -1]]
        values = self.terms[term](stepped.reshape(-1, size)).reshape(*stepped.shape[:-1], -1)
        return np.nan_to_num((values[..., :-1, :] - values[..., -1:, :]) / STEP)

    def jacobian(self, position: Floats) -> Floats:
        slopes = [self.slopes(k, position, moved) for k, moved in enumerate(self.inputs)]
        jacobian = np.zeros((len(position), slopes[0].shape[1]))
        for moved, slope in zip(self.inputs, slopes, strict=True):
            jacobian[moved] += slope
        return jacobian.T

    def best(self, start: Floats, settled: float = 0.01) -> Floats:
        """Find the likeliest position. Stop once a step gains under ``settled`` in chi-square."""
        return descend(lambda x: self.residuals(x[None])[0], self.jacobian, start, settled)

    def with_residuals(self, more: Callable[[Floats], Floats]) -> "Misfit":
        """Return a misfit with ``more`` columns of residuals, which may use any coordinate."""

        def residuals(positions: Floats) -> Floats:
            return np.column_stack([self.residuals(positions), more(positions)])

        count = len(self.shared) + sum(len(each.indices) for each in self.groups)
        return Misfit([residuals], [Group(others=tuple(range(count)))])

    def covariance(self, position: Floats) -> Floats:
        """Return the covariance of the Gaussian that approximates the posterior at a position."""
        return parabola(self.jacobian(position).T)

    @cached_property
    def inputs(self) -> list[Ints]:
        """The coordinates of each term: the shared ones, and then its group's."""
        return [np.array(self.shared + e.leading + e.others, int) for e in self.groups]


def parabola(slopes: Floats) -> Floats:
    """Return the covariance from each coordinate's row of derivatives. Priors keep it finite."""
    axes, size, _ = np.linalg.svd(slopes, full_matrices=False)
    return axes / np.maximum(size, 1e-3) ** 2 @ axes.T


def squares(residuals: Floats) -> Floats:
    """Return the sum of squares of each row, with infinity in place of NaN."""
    total = np.einsum("ij,ij->i", residuals, residuals)
    return np.where(np.isnan(total), np.inf, total)


@dataclass(frozen=True, eq=False)
class Point:
    position: Floats
    chi2: float
    is_peak: bool = False  #: Whether the ridge's own coordinate was fitted too.


def walk(misfit: Misfit, term: int, best: Floats) -> list[Point]:
    """Return the fit at each step of the ridge, and at each peak. Only one group moves."""
    group, rest = misfit.groups[term], misfit.residuals(best[None])[0]
    points = [Point(best, float(rest @ rest), is_peak=True)]
    if group.ridge is None:
        return points
    rest = rest - misfit.terms[term](best[None])[0]

    def fitted(start: Floats, free: Ints, is_peak: bool = False) -> Point:
        def placed(values: Floats) -> Floats:
            position = start.copy()
            position[free] = values
            return position

        def residuals(values: Floats) -> Floats:
            return rest + misfit.terms[term](placed(values)[None])[0]

        def jacobian(values: Floats) -> Floats:
            return misfit.slopes(term, placed(values), free).T

        found = start[free]
        if len(free) and np.isfinite(residuals(found)).all():
            most = MOST_TRIALS * (1 + 3 * is_peak)
            found = descend(residuals, jacobian, found, CHI2_TOLERANCE, max_nfev=most)
        return Point(
            placed(found), float(np.nan_to_num(np.sum(residuals(found) ** 2), nan=np.inf)), is_peak
        )

    along = group.indices == group.ridge
    for step in (-RIDGE_STEP, RIDGE_STEP):
        side = points[:1]
        while RANGE[0] < side[-1].position[group.ridge] + step < RANGE[1]:
            start = side[-1].position.copy()
            start[group.ridge] += step
            side.append(fitted(start, group.indices[~along]))
            if side[-1].chi2 > min(each.chi2 for each in side) + WALK_CHI2:
                break
        heights = [each.chi2 for each in side] + [np.inf]
        peaks = (
            side[k] for k in range(1, len(side)) if heights[k - 1] > heights[k] < heights[k + 1]
        )
        points += side[1:] + [fitted(each.position, group.indices, True) for each in peaks]
    return points


def highest_peak(misfit: Misfit, start: Floats) -> Floats:
    """Find the likeliest position, by a walk along each group's ridge in turn."""
    best = misfit.best(start)
    for term in range(len(misfit.groups)):
        best = min(walk(misfit, term, best), key=lambda point: point.chi2).position
    return misfit.best(best)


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
