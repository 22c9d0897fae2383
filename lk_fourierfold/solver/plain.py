"""The plain fold as a Fourier series: least squares in which every observed day counts alike."""

import numpy as np

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from ..harmonics.design import Design
from ..harmonics.sampling import cell_weights
from ..harmonics.transforms import inner


class PlainFold:
    """At the target's period."""

    def __init__(self, design: Design) -> None:
        self.design, count = design, design.parts[0].stop
        weight = np.concatenate([np.full(len(s.time), s.spacing) for s in design.stretches])
        self.weight = weight / weight.sum()
        cells = cell_weights(design.time, self.weight, design.periods[0], count)
        self._inverse = Covariance(
            np.full(count, np.sqrt(2)), cells, design.holes, np.empty((0, count))
        )

    @staticmethod
    def share_of_variance(design: Design) -> float:
        """The part of the flux's variance that the means in the cells of phase explain."""
        n_cells, flux = len(design.holes), design.flux - design.flux.mean()
        cell = np.rint(design.time / design.periods[0] * n_cells).astype(int) % n_cells
        explained = np.sum(np.bincount(cell, flux) ** 2 / np.maximum(np.bincount(cell), 1))
        return float(explained / max(flux @ flux, 1e-300))

    def harmonics(self, values: Floats, steps: int = 4) -> Complexes:
        """Those of the values' mean over the orbits. The first step of descent does nearly all."""
        design, harmonics = self.design, np.zeros(len(self._inverse.sigma), complex)
        for _ in range(steps):
            values = values - self.weight @ values
            gradient = design.project(self.weight * values)[design.parts[0]]
            direction = self._inverse.apply(gradient)
            change = design.synthesize(direction)
            change -= self.weight @ change
            length = inner(gradient, direction) / max(self.weight @ change**2, 1e-300)
            harmonics, values = harmonics + length * direction, values - length * change
        return harmonics
