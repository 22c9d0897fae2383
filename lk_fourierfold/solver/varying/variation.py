"""Model the differences between orbits, so that the noise model does not absorb them.

Each orbit may scale and shift the signal: those are the two *effects*. Where that is not enough,
whole phases are left free. While the noise is learned, effects and free phases count as more noise.
When the harmonics are solved for, they are subtracted as a *deviation* whose mean over the orbits
is zero, so the harmonics are the mean orbit's.

These objects are immutable. `learn.py` makes a better `OrbitVariation` from an earlier one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Complexes, Floats
from ...harmonics.design import Design
from ...noise.model import OrbitNoise
from ...noise.residuals import Residuals
from ...noise.weighting import Weighting, predict_oscillators
from ..gls import NormalEquations
from ..plain import PlainFold
from .free_phases import FreePhases
from .template import Template

#: The most modes that stand for the orbits' scatter in the errors. This many give those errors to
#: 12%.
MAX_MODES = 32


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
