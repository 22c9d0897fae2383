"""How single orbits differ from a model: one regression in each orbit, on a few shapes.

With a transit and its slope for the shapes, that measures each transit's depth and time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import compiled

# An orbit with less than this part of the usual information on a shape was hardly observed.
LEAST_INFORMATION = 0.02
# Cadences where a shape is below this part of its peak are skipped at other phases, for speed.
FAINT = 0.01


@dataclass(frozen=True, eq=False)
class SingleOrbits:
    """The normal equations of each orbit (last axis), for the sizes of some shapes."""

    score: Floats  #: Each shape's product with the residuals.
    shapes: Floats
    weighted: Floats
    orbit: Ints

    @classmethod
    def of(
        cls, shapes: Floats, residuals: Floats, orbit: Ints, weighted: Floats | None = None
    ) -> "SingleOrbits":
        """Regress the ``residuals`` on the ``shapes``, which are rows. Both are whitened.

        ``orbit`` numbers each cadence's orbit from 0. Transits are too far apart to share their
        noise, so one row holds a shape in all orbits, and is whitened only once.

        Whitening spreads a little of each transit into other orbits, which matters for one that is
        half observed. To avoid that, give plain ``shapes``, and both the ``residuals`` and the
        ``weighted`` shapes times the inverse covariance.
        """
        weighted = shapes if weighted is None else weighted
        score = [np.bincount(orbit, shape * residuals) for shape in shapes]
        return cls(np.array(score), shapes, weighted, orbit)

    @cached_property
    def products(self) -> Floats:
        """Each shape's product with each shape."""
        pairs = [[one * other for one in self.shapes] for other in self.weighted]
        return np.array([[np.bincount(self.orbit, each) for each in row] for row in pairs])

    @cached_property
    def information(self) -> Floats:
        """One over the variance of each shape's size, if the other shapes' sizes are known."""
        return np.array([np.bincount(self.orbit, each) for each in self.shapes * self.weighted])

    def observed(self, least: float = LEAST_INFORMATION) -> Bools:
        """For each shape, the orbits that have this part of the usual information on it."""
        information = self.information
        usual = np.sum(information**2, axis=1) / (information.sum(axis=1) + 1e-300)
        return information > least * usual[:, None]

    def sizes(self, orbits: Bools, count: int | None = None) -> tuple[Floats, Floats]:
        """The first ``count`` shapes' sizes in some orbits, fitted together, and their errors."""
        covariance = np.linalg.inv(np.moveaxis(self.products[:count, :count], -1, 0)[orbits])
        sizes = np.einsum("nij,jn->in", covariance, self.score[:count, orbits])
        return sizes, np.sqrt(np.einsum("nii->in", covariance))


def scores_at_other_phases(
    shape: Floats, residuals: Floats, orbit: Ints, n_orbits: float, n_phases: int
) -> Floats:
    """Each orbit's score (column) where the shape is, and then at ``n_phases`` other phases (rows).

    Only the noise and its events act at those, so they show what a score is worth. The cadences
    must be those of ``n_orbits`` whole orbits' worth of time.
    """
    per_orbit = min(max(len(residuals) / n_orbits, n_phases + 1), len(residuals))
    shifts = np.linspace(0, per_orbit, n_phases + 2)[:-1].astype(int)
    rows = np.flatnonzero(np.abs(shape) > FAINT * np.abs(shape).max())
    sums = np.zeros((orbit.max() + 1, len(shifts)))
    _add_shifted(shape, residuals, orbit, rows, shifts, sums)
    return sums.T


@compiled
def _add_shifted(
    shape: Floats, residuals: Floats, orbit: Ints, rows: Ints, shifts: Ints, sums: Floats
) -> None:
    """Sum the shape times the residuals over each orbit (row), at each lag in cadences (column)."""
    for n in rows:
        for k in range(len(shifts)):
            sums[orbit[n], k] += shape[n] * residuals[n - shifts[k]]
