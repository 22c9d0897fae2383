"""A posterior as a sum of squares, which the optimizer and the sampler both take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from .least_squares import descend

# A derivative's step, in coordinates whose prior is a standard normal.
STEP = 1e-7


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
