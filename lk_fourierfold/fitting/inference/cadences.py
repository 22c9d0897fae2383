"""The cadences under a model of their noise, and how a model's residuals teach that noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, fade_in, robust_sigma
from ...core.stretch import Stretch, all_sparse
from ...noise import sparse
from ...noise.events import (
    between,
    in_flares,
    learn_events,
    next_stride,
    presence,
    score_events,
    shocks_turning_up,
)
from ...noise.filters import filter_cutoff
from ...noise.model import FLARES, NoiseModel, at_all_cadences, first_guess, without_events
from ...noise.spectra import Periodogram
from ...noise.weighting import Residuals, Weighting
from .basis import Basis, FreeCurves, Quadratic

# Jumps, flares and outliers crowd inside the signal if they are this many times as frequent as
# outside. They then come from faults of the model, and their cadences must keep their weight.
CROWD_RATIO = 2.0
# They fade out as their count exceeds that rate by this range of standard deviations.
CROWDED_SIGMA = (2.0, 4.0)
# The fewest cadences outside the signal from which a stretch's first noise model is learned.
LEAST_BESIDE = 60
# The white noise of a first noise model is at least this fraction of the flux's range.
LEAST_NOISE = 2e-4
# The most passes of learning the noise between two fits. A flare star needs six or more in all.
PASSES = 2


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


def first_noise(stretches: Sequence[Stretch], inside: Sequence[Bools]) -> Cadences:
    """Learn a first noise model, from the cadences that are not ``inside`` the expected signal."""
    if all_sparse(stretches):
        return Cadences(stretches, [sparse.white_noise(s, s.flux, 0 * s.flux) for s in stretches])
    kept = [~own if np.sum(~own) >= LEAST_BESIDE else own | True for own in inside]
    beside = [each.only(rows) for each, rows in zip(stretches, kept, strict=True)]
    data = Cadences(beside, [first_guess(each, each.flux) for each in beside])
    # A stretch that lies all inside keeps the cautious guess, which takes no dip for an event. The
    # others hold no signal, and are marked in one cadence only so that they are learned.
    used = [
        (np.arange(len(s.time)) == 0) & (np.sum(~own) >= LEAST_BESIDE)
        for s, own in zip(beside, inside, strict=True)
    ]
    data = relearned(data, [0 * each.flux for each in beside], used, from_guess=True)[0]
    carried = map(at_all_cadences, stretches, data.noises, kept)
    whole = Cadences(stretches, list(map(_with_some_noise, stretches, carried)))
    residuals = [_residuals(each, each.stretch.flux) for each in whole.weightings]
    noises = []
    events = list(map(learn_events, residuals, score_events(residuals, 1)))
    for stretch, noise, new, own in zip(stretches, whole.noises, events, inside, strict=True):
        # A dip looks like jumps and runs of outliers. Flares and lone outliers are real.
        calm = without_events(stretch, new, own & ~in_flares(stretch))
        calm.shocks[FLARES] = new.shocks[FLARES]
        noises.append(replace(noise, shocks=calm.shocks, outliers=calm.outliers))
    return Cadences(stretches, without_crowds(stretches, noises, inside))


def _with_some_noise(stretch: Stretch, noise: NoiseModel) -> NoiseModel:
    """Put a floor on the white noise. In noiseless data, any misfit would be all outliers."""
    white = max(noise.spectrum.white, (LEAST_NOISE * np.ptp(stretch.flux)) ** 2)
    return replace(noise, spectrum=replace(noise.spectrum, white=white))


def relearned(
    data: Cadences,
    model: Sequence[Floats],
    inside: Sequence[Bools],
    *,
    from_guess: bool = False,
    passes: int = PASSES,
    stride: float = 1.0,
) -> tuple[Cadences, float]:
    """Learn the noise from a model's residuals. Also return a filter's cutoff in 1/day, or 0.

    ``inside`` marks the cadences in the signal. A stretch with none of those keeps its noise.
    The noise goes the fraction ``stride`` of the way to what is learned. The ``passes`` end once
    few events turn up. A noise that is only a guess needs them all, after one without lines.
    """
    if from_guess:
        data = _one_pass(data, model, inside, find_lines=False, stride=stride)[0]
    for _ in range(passes):
        before = data.noises
        data, cutoff = _one_pass(data, model, inside, find_lines=True, stride=stride)
        stride *= 1 if from_guess else next_stride(shocks_turning_up(before, data.noises))
        if not stride:
            break
    return data, cutoff


def _one_pass(
    data: Cadences,
    model: Sequence[Floats],
    inside: Sequence[Bools],
    find_lines: bool,
    stride: float,
) -> tuple[Cadences, float]:
    noises, left = list(data.noises), data.left_by(model)
    used = [k for k, own in enumerate(inside) if own.any()]
    if not used or all_sparse(data.stretches):
        for k in used:
            noises[k] = _sparse_noise(data.weightings[k], left[k])
        return replace(data, noises=noises), 0.0
    residuals = [_residuals(data.weightings[k], left[k]) for k in used]
    learned = list(map(learn_events, residuals, score_events(residuals, 1)))
    learned = without_crowds([data.stretches[k] for k in used], learned, [inside[k] for k in used])
    spectra = []
    for k, own, noise in zip(used, residuals, learned, strict=True):
        spectra.append(Periodogram.of(own))
        noise = between(noises[k], noise, stride)
        noises[k] = replace(noise, spectrum=spectra[-1].spectrum(find_lines, stride))
    # Events absorb some noise at all frequencies, so only a deep dip in the spectrum is a filter.
    return replace(data, noises=noises), filter_cutoff(spectra, 1.0)


def _residuals(weighting: Weighting, left: Floats) -> Residuals:
    """Wrap the residuals of a model whose few parameters absorb none of the noise."""
    count, none = len(left), np.empty(0)
    return Residuals(
        weighting=weighting,
        weighted=weighting.apply(left),
        telling=np.ones(count, bool),
        cell=np.zeros(count, int),
        leverage=np.zeros(count),
        frequency=none,
        amplitude=none,
        share=none,
    )


def _sparse_noise(weighting: Weighting, left: Floats) -> NoiseModel:
    white, usual = weighting.apply(left) * weighting.noise.white, weighting.noise.usual
    score = white / np.sqrt(usual)
    far = np.abs(score) > 4 * robust_sigma(score)
    return sparse.learn_noise(weighting.stretch, left, 10 * white**2 * far, 0.0)


def without_crowds(
    stretches: Sequence[Stretch], noises: list[NoiseModel], inside: Sequence[Bools]
) -> list[NoiseModel]:
    """Drop the noise events in the signal if they crowd there, as a misfit of the transit makes."""
    counts = np.zeros((2, 2))
    # Plain flares are kept.
    inside = [own & ~in_flares(each) for each, own in zip(stretches, inside, strict=True)]
    for stretch, noise, own in zip(stretches, noises, inside, strict=True):
        calm = without_events(stretch, noise, np.ones(len(own), bool))
        events = np.max(presence(noise) - presence(calm), axis=0)
        counts += [[events[rows].sum(), np.sum(rows)] for rows in (own, ~own)]
    (seen, n_inside), (others, n_outside) = counts
    expected = others * n_inside / max(n_outside, 1)
    excess = (seen - CROWD_RATIO * expected) / np.sqrt(CROWD_RATIO * expected + 0.01)
    if not (crowded := float(fade_in(excess, *CROWDED_SIGMA))):
        return noises
    return [
        between(noise, without_events(stretch, noise, own), crowded)
        for stretch, noise, own in zip(stretches, noises, inside, strict=True)
    ]
