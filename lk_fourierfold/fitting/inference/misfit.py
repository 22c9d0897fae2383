"""A posterior as a sum of squares, and the ways to its peaks.

A posterior can have several peaks: a transit of long exposures can be fitted as central with a dark
limb, or as grazing with a bright one. So `walk` steps through that one coordinate, and fits the
others at each step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from .least_squares import descend, squares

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
