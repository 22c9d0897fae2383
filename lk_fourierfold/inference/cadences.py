"""The cadences under a model of their noise: the exact likelihood |W (y - model)|^2."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.stretch import Stretch
from ..noise.model import NoiseModel
from ..noise.weighting import Weighting
from .basis import Basis, FreeCurves
from .quadratic import Quadratic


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

    def relevelled(self, model: Sequence[Floats], inside: Sequence[Bools] = ()) -> "Cadences":
        """Rescale each source's flux, so that the star alone is at a level of 1.

        Each source was divided by its median, which in a single night can lie inside the transit.
        A dip is a part of the light at its own time, so the level is that ``inside`` the dips.
        """
        ratios = [(1 + s.flux) / (1 + own) for s, own in zip(self.stretches, model, strict=True)]
        sources, levels = [each.source for each in self.stretches], {}
        for source in set(sources):
            members = [k for k, own in enumerate(sources) if own == source]
            ratio = np.concatenate([ratios[k] for k in members])
            if inside and (rows := np.concatenate([inside[k] for k in members])).any():
                levels[source] = np.mean(ratio[rows].clip(*np.quantile(ratio[rows], [0.02, 0.98])))
            else:
                levels[source] = np.median(ratio)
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
    size, n_cadences = sum(each.size for each in splines), len(dense)
    found = np.zeros((size + dense.shape[1],) * 2)
    parts = list(_columns(splines, weighting.stretch))
    parts.append(_Columns(slice(size, len(found)), np.arange(n_cadences), dense))
    for whole in (each for each in parts if len(each.rows) == n_cadences):
        weighted = weighting.apply(whole.values)
        for other in parts:
            found[other.knots, whole.knots] = other.values.T @ weighted[other.rows]
            found[whole.knots, other.knots] = found[other.knots, whole.knots].T
    if brief := [each for each in parts if len(each.rows) < n_cadences]:
        _add_brief(weighting, brief, found)
    return found


def free_columns(curves: Sequence[FreeCurves], stretches: Sequence[Stretch]) -> list[Floats]:
    """Return the free curves at each stretch's cadences, one curve a column."""
    time = np.concatenate([each.time for each in stretches])
    columns = np.hstack([np.empty((len(time), 0)), *(each.columns(time) for each in curves)])
    return np.split(columns, np.cumsum([len(each.time) for each in stretches])[:-1])


class _Columns(NamedTuple):
    """The columns of some ``knots``, which are zero outside some ``rows`` of a stretch."""

    knots: slice
    rows: Ints
    values: Floats


def _columns(splines: Sequence[Basis], stretch: Stretch) -> Iterator[_Columns]:
    end = 0
    for spline in splines:
        knots, end = slice(end, end + spline.size), end + spline.size
        if len(rows := spline.rows(stretch)):
            yield _Columns(knots, rows, spline.columns(stretch.time[rows], stretch.exposure))


def _add_brief(weighting: Weighting, parts: Sequence[_Columns], found: Floats) -> None:
    """Fill in the products among the splines of transits and eclipses."""
    rows, trends = np.unique(np.concatenate([e.rows for e in parts])), weighting.weighted_trends()
    windows, places = weighting.within(rows), [np.searchsorted(rows, e.rows) for e in parts]
    explained = [each.values.T @ trends[each.rows] for each in parts]
    for k, part in enumerate(parts):
        columns = np.zeros((len(rows), part.values.shape[1]))
        columns[places[k]] = part.values
        weighted = windows.apply(columns)
        for j, other in enumerate(parts[: k + 1]):
            block = other.values.T @ weighted[places[j]] - explained[j] @ explained[k].T
            found[other.knots, part.knots], found[part.knots, other.knots] = block, block.T
