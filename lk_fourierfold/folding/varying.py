"""Learn how much the orbits differ, so that the noise model does not absorb that.

Each orbit may scale and shift the signal: those are the two *effects*. Where that is not enough,
whole phases are left free. While the noise is learned, effects and free phases count as more noise.
When the harmonics are solved for, they are subtracted as a *deviation* whose mean over the orbits
is zero, so the harmonics are the mean orbit's.

These objects are immutable. `learn_variation` makes a better `OrbitVariation` from an earlier one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Complexes, Floats, long_dot
from ..core.schedule import solar_transit
from ..noise.events import EventScores, score_events
from ..noise.model import FLARES, OrbitNoise
from ..noise.weighting import Residuals, Weighting, predict_oscillators
from .design import Design
from .deviations import MOST_VARIATION, SLIGHT, Effect, FreePhases, Template
from .gls import NormalEquations, PlainFold

#: The most modes that stand for the orbits' scatter in the errors. This many give those errors to
#: 12%.
MAX_MODES = 32

# An effect is modelled as noise once its variance is this many times that of one orbit's
# measurement. A smaller effect causes no false events.
MODELLED = 2.0
# A slight effect needs this ratio of variances instead, as it bends nothing and slows the fold.
MODELLED_IF_SLIGHT = 30.0
# A modelled effect stays so down to this ratio, as the first passes know too little of the noise.
STILL_MODELLED = 0.3
# If a variance grows by this factor, the residuals are weighted anew before anything else is
# judged.
GROWTH = 4.0
# Flares are frequent if one comes within this many transit durations. AU Mic b has one an orbit.
FLARE_INTERVAL = 50.0


@dataclass(frozen=True, eq=False)
class OrbitVariation:
    """How much the target's orbits differ from the mean one."""

    plain: PlainFold  #: The plain fold, which takes the means over the orbits.
    template: Template
    #: The variance of each effect: of the factor on the signal, and of the shift in days.
    variance: Floats
    #: Whether each effect counts as noise. One that is too small only adds to the errors.
    modelled: Bools
    free: FreePhases

    @classmethod
    def none(cls, design: Design) -> "OrbitVariation":
        """Return the variation in which all orbits are alike."""
        free = FreePhases.none(design)
        return cls(PlainFold(design), Template.empty(design), np.zeros(2), np.zeros(2, bool), free)

    @property
    def design(self) -> Design:
        return self.plain.design

    @property
    def active(self) -> bool:
        """Whether any effect or free phase counts as noise."""
        return bool(self.modelled.any() or self.free.variance.any())

    @property
    def strays(self) -> bool:
        """Whether the orbits differ by more than a scaling, as shifted transits do."""
        return bool(self.modelled[1] or self.free.variance.any())

    def as_noise(self, rows: slice) -> OrbitNoise:
        """Return what the variation adds to the covariance of the stretch with these rows."""
        shapes = (self.template.shapes[rows] * np.sqrt(self.variance))[:, self.modelled]
        leftover = self.free.variance[self.design.cell[rows]]
        return OrbitNoise(shapes, self.design.periods[0], leftover)

    def factor(self, k: int, weighted: Sequence[Floats]) -> Floats:
        """The likeliest size of the modelled effect ``k`` at each cadence.

        Each stretch's residuals must have been ``weighted`` with this variation in the covariance.
        """
        design, shape = self.design, self.template.shapes[:, k]
        factor, spectrum = np.empty(len(shape)), OrbitNoise.spectrum_at(design.periods[0])
        for stretch, rows, own in zip(design.stretches, design.rows, weighted, strict=True):
            drive = self.variance[k] * shape[rows] * own
            factor[rows] = predict_oscillators(spectrum, stretch.time, drive, stretch.time)
        return factor

    def scatter_modes(self, deviation: Floats, most: int = MAX_MODES) -> Complexes:
        """Return the errors that the orbits' scatter causes in their mean, as rows of harmonics."""
        template, has_free = self.template, self.free.variance.any()
        modes = np.empty((0, template.series.shape[1]), complex)
        # Free phases are not independent of the modelled effects, so the deviation stands for both.
        for k in np.flatnonzero(self.variance * ~(self.modelled & has_free)):
            power = self.plain.weight * template.shapes[:, k] ** 2
            weight = np.bincount(template.orbit, power) + 1e-150
            error = np.sqrt(self.variance[k] * np.sum(weight**2)) / weight.sum()
            modes = np.vstack([modes, error * template.series[k]])
        return np.vstack([modes, self.modes_of_spread(deviation, most)]) if has_free else modes

    def modes_of_spread(self, spread: Floats, most: int = MAX_MODES) -> Complexes:
        """The errors of a mean over the orbits, if each cadence lies ``spread`` off that mean."""
        seen, orbit = np.unique(self.template.orbit, return_inverse=True)
        signs = np.eye(min(len(seen), most))
        if len(seen) > most:
            # Sums of the orbits with random signs have the same covariance as all the single
            # orbits. The seed makes them repeatable.
            signs = np.random.default_rng(0).choice([-1, 1], (most, len(seen))) / np.sqrt(most)
        scale = np.sqrt(len(seen) / (len(seen) - 1))
        return scale * np.array([self.plain.harmonics(row[orbit] * spread, 1) for row in signs])


@dataclass(frozen=True, eq=False)
class VaryingNoise:
    """The noise models of a set of normal equations, with the orbits' variation added."""

    variation: OrbitVariation
    equations: NormalEquations
    #: The weighting of each stretch. The list is empty if the variation adds nothing.
    weightings: list[Weighting]

    @classmethod
    def of(cls, variation: OrbitVariation, equations: NormalEquations) -> "VaryingNoise":
        if not variation.active:
            return cls(variation, equations, [])
        design = equations.design
        cases = zip(design.stretches, equations.noises, design.rows, strict=True)
        weightings = [Weighting(s, noise, variation.as_noise(rows)) for s, noise, rows in cases]
        return cls(variation, equations, weightings)

    def _weigh(self, left: Floats) -> list[Floats]:
        pairs = zip(self.weightings, self.equations.design.rows, strict=True)
        return [weighting.apply(left[rows]) for weighting, rows in pairs]

    def residuals(self, harmonics: Complexes, left: Floats, weighted: Floats) -> list[Residuals]:
        """The residuals to learn the noise from. The arguments are as for `learn_variation`."""
        residuals = self.equations.residuals(harmonics, weighted)
        if not self.weightings:
            return residuals
        free = self.variation.free.variance > 0
        cases = zip(residuals, self.weightings, self._weigh(left), strict=True)
        return [
            replace(
                each, weighting=weighting, weighted=own, telling=each.telling & ~free[each.cell]
            )
            for each, weighting, own in cases
        ]

    def deviation(self, left: Floats) -> Floats:
        """Return how far each cadence's orbit lies from the mean orbit.

        ``left`` is the flux less the mean orbit's signal.
        """
        variation, design = self.variation, self.equations.design
        if not self.weightings:
            return np.zeros(len(design.time))
        weighted, deviation = self._weigh(left), np.zeros(len(left))
        for k in np.flatnonzero(variation.modelled):
            factor, shape = variation.factor(int(k), weighted), variation.template.shapes[:, k]
            weight = variation.plain.weight * shape**2 + 1e-300
            deviation += (factor - np.average(factor, weights=weight)) * shape
        if variation.free.variance.any():
            free = variation.free.variance[design.cell] * np.concatenate(weighted)
            deviation += free - design.synthesize(variation.plain.harmonics(free)) - free.mean()
        return deviation


def learn_variation(
    varying: VaryingNoise, harmonics: Complexes, left: Floats, weighted: Floats
) -> tuple[OrbitVariation, list[Residuals], list[EventScores]]:
    """Learn anew how the orbits differ.

    Return the new variation, the residuals with that variation counted as noise, and the scores of
    the events in those residuals.

    ``left`` is the flux less the harmonics' signal. ``weighted`` is the inverse covariance of the
    equations times what the last deviation leaves of ``left``.
    """
    variation, equations = varying.variation, varying.equations
    n_cells, residuals = equations.covariance.n_cells, varying.residuals(harmonics, left, weighted)
    template = variation.template.updated(equations, harmonics, weighted)
    # Residuals that were weighted under the old template must be measured against that one.
    if not variation.active:
        variation = replace(variation, template=template)
    scores = None
    for _ in range(5):
        before, variation = variation, with_effects(variation, residuals, left)
        if not _has_grown(variation, before):
            scores = score_events(residuals, n_cells)
            free = variation.free.grown(equations.design, variation.template, residuals, scores)
            before, variation = variation, replace(variation, free=free)
            if not _has_grown(variation, before):
                break
        residuals = VaryingNoise.of(variation, equations).residuals(harmonics, left, weighted)
        scores = None
    variation = replace(variation, template=template)
    return variation, residuals, scores or score_events(residuals, n_cells)


def _has_grown(new: OrbitVariation, old: OrbitVariation) -> bool:
    effects = new.variance * new.modelled > GROWTH * old.variance * old.modelled
    return bool(effects.any() or np.any(new.free.variance > GROWTH * old.free.variance))


def with_effects(
    variation: OrbitVariation, residuals: Sequence[Residuals], left: Floats
) -> OrbitVariation:
    """Measure anew how much the orbits scale and shift the signal."""
    design, template = variation.design, variation.template
    if not template.series.any():
        return replace(variation, variance=np.zeros(2), modelled=np.zeros(2, bool))
    columns = np.array([*template.shapes.T, left])
    for each, rows in zip(residuals, design.rows, strict=True):
        columns[:, rows] = each.weighting.whiten(columns[:, rows].T).T
    *shapes, whitened = columns

    variance, strength = np.zeros((2, 2))
    sizes = np.array([long_dot(shape, shape) for shape in shapes])
    for k, shape in enumerate(shapes):
        effect = Effect(shape, template.orbit)
        if variation.modelled[k]:
            factor = variation.factor(k, [each.weighted for each in residuals])
            found = effect.update(template.shapes[:, k], factor, variation.variance[k])
        else:
            found = effect.discover(whitened)
            if found[0] * sizes[k] > MOST_VARIATION**2 * sizes[0]:
                continue
        height = np.sqrt(found[0]) * np.abs(template.shapes[:, k]).max()
        if not template.few_orbits or height >= _flare_height(residuals, design.periods[0]):
            variance[k], strength[k] = found
    needed = np.where(variance * sizes > SLIGHT**2 * sizes[0], MODELLED, MODELLED_IF_SLIGHT)
    modelled = strength > np.where(variation.modelled, STILL_MODELLED, needed)
    return replace(variation, variance=variance, modelled=modelled)


def _flare_height(residuals: Sequence[Residuals], period: float) -> float:
    """The height that the star's flares often reach, or 0 if they are rare.

    Frequent flares of different orbits meet at one phase, and pass for a feature that varies. So
    with few orbits, a change of the signal below this height cannot be believed.
    """
    weightings = [each.weighting for each in residuals]
    days = sum(len(each.stretch.time) * each.stretch.spacing for each in weightings)
    shocks = np.concatenate([each.noise.shocks[FLARES].ravel() for each in weightings])
    flares = np.sort(shocks[shocks > 0])[::-1]
    rank = int(days / (FLARE_INTERVAL * solar_transit(period)))
    return float(np.sqrt(flares[rank])) if rank < len(flares) else 0.0
