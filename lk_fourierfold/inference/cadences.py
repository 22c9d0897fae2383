"""The cadences under a model of their noise: the exact likelihood |W (y - model)|^2."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.stretch import Stretch
from ..noise.model import NoiseModel
from ..noise.weighting import Weighting
from .basis import Basis, FreeCurves
from .quadratic import Quadratic

# The most numbers in a block of columns that is weighted at once: 4 MB, which stays in the cache.
BLOCK = 500_000


@dataclass(frozen=True, eq=False)
class Cadences:
    """Stretches of relative flux, and their noise. A model has one array for each stretch."""

    stretches: Sequence[Stretch]
    noises: Sequence[NoiseModel]

    @cached_property
    def weightings(self) -> list[Weighting]:
        return list(map(Weighting, self.stretches, self.noises))

    def left_by(self, model: Sequence[Floats]) -> list[Floats]:
        return [each.flux - own for each, own in zip(self.stretches, model, strict=True)]

    def whitened(self, values: Sequence[Floats]) -> Floats:
        """Whiten each stretch's values by its noise model, and join them into one array."""
        pairs = zip(self.weightings, values, strict=True)
        return np.concatenate(
            [each.whiten(own[:, None])[:, 0] if own.any() else own for each, own in pairs]
        )

    def white_residuals(self, model: Sequence[Floats]) -> list[Floats]:
        """Return the model's residuals, without the correlated noise and the regressors' trends."""
        pairs = zip(self.weightings, self.left_by(model), strict=True)
        return [each.apply(left) * each.noise.white for each, left in pairs]

    def relevelled(self, model: Sequence[Floats]) -> "Cadences":
        """Rescale each source's flux, so that the star alone is at a level of 1.

        Each source was divided by its median, which in a single night can lie inside the transit.
        """
        ratios = [(1 + s.flux) / (1 + own) for s, own in zip(self.stretches, model, strict=True)]
        sources = [each.source for each in self.stretches]
        levels = {
            source: np.median(np.concatenate([ratios[k] for k in np.flatnonzero(members)]))
            for source in set(sources)
            for members in [np.equal(sources, source)]
        }
        stretches = [
            replace(each, flux=(1 + each.flux) / level - 1, flux_err=each.flux_err / level)
            for each, level in zip(self.stretches, map(levels.get, sources), strict=True)
        ]
        return replace(self, stretches=stretches)

    def quadratic(
        self, splines: Sequence[Basis], free: Sequence[Floats], model: Sequence[Floats]
    ) -> Quadratic:
        """Return the chi-square about ``model``. ``free`` has each stretch's free curves."""
        cases = zip(self.weightings, free, self.left_by(model), strict=True)
        own = (products(each, splines, np.column_stack(dense)) for each, *dense in cases)
        return Quadratic.of(splines, reduce(np.add, own))


def products(weighting: Weighting, splines: Sequence[Basis], dense: Floats) -> Floats:
    """A' C^-1 A for one stretch, where A holds the splines' columns and then the ``dense`` ones."""
    size, weighted = sum(each.size for each in splines), weighting.apply(dense)
    found = np.zeros((size + dense.shape[1],) * 2)
    found[size:, size:] = dense.T @ weighted
    local = list(_local_columns(splines, weighting.stretch))
    for knots, rows, columns in local:
        found[knots, size:] = columns.T @ weighted[rows]
    found[size:, :size] = found[:size, size:].T
    _add_knots(weighting, local, found)
    return found


def free_columns(curves: Sequence[FreeCurves], stretches: Sequence[Stretch]) -> list[Floats]:
    """Return the free curves at each stretch's cadences, one curve a column."""
    time = np.concatenate([each.time for each in stretches])
    columns = np.hstack([np.empty((len(time), 0)), *(each.columns(time) for each in curves)])
    return np.split(columns, np.cumsum([len(each.time) for each in stretches])[:-1])


def _local_columns(
    splines: Sequence[Basis], stretch: Stretch
) -> Iterator[tuple[slice, Ints, Floats]]:
    """For each spline that the stretch holds: its knots, its cadences, and its columns there."""
    end = 0
    for spline in splines:
        knots, end = slice(end, end + spline.size), end + spline.size
        if len(rows := spline.rows(stretch)):
            yield knots, rows, spline.columns(stretch.time[rows], stretch.exposure)


def _add_knots(
    weighting: Weighting, local: list[tuple[slice, Ints, Floats]], found: Floats
) -> None:
    n_cadences = len(weighting.stretch.time)
    width = max(BLOCK // n_cadences, 32)
    for knots, rows, columns in local:
        for first in range(0, columns.shape[1], width):
            block = columns[:, first : first + width]
            whole = np.zeros((n_cadences, block.shape[1]))
            whole[rows] = block
            weighted, start = weighting.apply_in_place(whole), knots.start + first
            for other, its_rows, its_columns in local:
                found[other, start : start + block.shape[1]] += its_columns.T @ weighted[its_rows]
