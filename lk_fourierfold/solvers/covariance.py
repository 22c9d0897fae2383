"""The covariance of the harmonics, in a form that costs one FFT to apply or to invert.

The errors behave as independent noise in each cell of phase, larger where there are fewer data,
and then coloured by each harmonic's own noise level. The first correlates harmonics, and the
second correlates phases. A few extra modes carry what regressors or a baseline add.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .stretch import Bools, Complexes, Floats
from .transforms import evaluate, from_grid, to_grid

# Cells with less of the mean weight than this are held to it, to keep the inverse finite.
MIN_WEIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of M harmonics, on 2 M + 1 cells of phase of which the first is centred on mid-transit.

    Attributes
    ----------
    sigma : (M,) array
        The error of a cosine or a sine, if the data were spread evenly over the orbit.
    weight : (2 M + 1,) array
        The weight of data in each cell, relative to the mean.
    holes : (2 M + 1,) array
        Cells that were never observed. Nothing here holds for the curve inside them.
    modes : (r, M) array
        Each adds its outer product with itself.
    """

    sigma: Floats
    weight: Floats
    holes: Bools
    modes: Complexes

    @property
    def n_cells(self) -> int:
        return len(self.weight)

    @cached_property
    def _cell_variance(self) -> Floats:
        return 1 / np.where(self.holes, 1.0, np.maximum(self.weight, MIN_WEIGHT))

    def apply(self, vectors: Complexes) -> Complexes:
        """Multiply vectors, along the last axis, by the covariance."""
        cells = to_grid(self.sigma * vectors, self.n_cells) * self._cell_variance
        product = self.sigma * from_grid(cells, len(self.sigma))
        return product + (vectors @ self.modes.conj().T).real @ self.modes

    def harmonic_errors(self) -> tuple[Floats, Floats]:
        """The errors of the cosines and of the sines."""
        spread = np.fft.fft(self._cell_variance).real / self.n_cells
        lopsided = spread[2::2]  # the mean of cos(2 m phase): cos² and sin² differ by it
        cosines = self.sigma**2 * (spread[0] + lopsided) + np.sum(self.modes.real**2, axis=0)
        sines = self.sigma**2 * (spread[0] - lopsided) + np.sum(self.modes.imag**2, axis=0)
        return np.sqrt(cosines), np.sqrt(sines)

    def curve_variance(self, response: Complexes | Floats, cycles: Floats) -> Floats:
        """The variance of the curve at phases in orbits, once filtered by ``response``."""
        n_cells = self.n_cells
        kernel = to_grid(self.sigma * response, 2 * n_cells)
        squared = np.fft.rfft(kernel**2)[:n_cells] / (2 * n_cells)
        series = 2 * squared * np.fft.fft(self._cell_variance) / n_cells
        variance = series[0].real + evaluate(2 * series[1:], 1.0, cycles)
        for mode in self.modes:
            variance += evaluate(mode * response, 1.0, cycles) ** 2
        return np.maximum(variance, 0)

    def draw(self, rng: np.random.Generator, size: int) -> Complexes:
        """Random errors of the harmonics, one set a row."""
        cells = rng.standard_normal((size, self.n_cells))
        cells *= np.sqrt(self._cell_variance * self.n_cells / 2)
        extra = rng.standard_normal((size, len(self.modes))) @ self.modes
        return self.sigma * from_grid(cells, len(self.sigma)) + extra

    def whiten(self, differences: Complexes) -> Floats:
        """One number a cell, whose squares sum to the chi-square of the differences."""
        cells = self._whiten_cells(differences)
        directions, shrink = self._mode_directions
        return cells - ((cells @ directions.T) * shrink) @ directions

    def _whiten_cells(self, differences: Complexes) -> Floats:
        cells = to_grid(self.bridge_holes(differences) / self.sigma, self.n_cells)
        weight = np.where(self.holes, 0.0, 1 / self._cell_variance)
        cells -= (cells @ weight)[..., None] / weight.sum()  # the mean flux is free
        return cells * np.sqrt(2 * weight / self.n_cells)

    @cached_property
    def _mode_directions(self) -> tuple[Floats, Floats]:
        if len(self.modes) == 0:
            return np.empty((0, self.n_cells)), np.empty(0)
        _, size, directions = np.linalg.svd(self._whiten_cells(self.modes), full_matrices=False)
        return directions, 1 - (1 + size**2) ** -0.5

    def bridge_holes(self, harmonics: Complexes) -> Complexes:
        """The same curve, but with straight lines across the holes."""
        if not self.holes.any():
            return harmonics
        cells = to_grid(harmonics, self.n_cells)
        unknown, known = np.flatnonzero(self.holes), np.flatnonzero(~self.holes)
        for row in np.atleast_2d(cells):
            row[unknown] = np.interp(unknown, known, row[known], period=self.n_cells)
        return from_grid(cells, len(self.sigma))

    def scaled(self, gain: float) -> "Covariance":
        """Of the harmonics times a number."""
        return replace(self, sigma=abs(gain) * self.sigma, modes=gain * self.modes)

    def truncated(self, n_harmonics: int) -> "Covariance":
        """Of the first harmonics alone."""
        if n_harmonics == len(self.sigma):
            return self
        n_cells = 2 * n_harmonics + 1
        cell = np.rint(np.arange(self.n_cells) * n_cells / self.n_cells).astype(int) % n_cells
        count = np.bincount(cell, minlength=n_cells)
        return Covariance(
            self.sigma[:n_harmonics],
            count / np.bincount(cell, self._cell_variance, n_cells),
            np.bincount(cell, self.holes, n_cells) > 0.25 * count,
            self.modes[:, :n_harmonics],
        )

    def mirrored(self) -> "Covariance":
        """With each phase averaged with its mirror image, as keeping the cosines alone does."""
        mirror = -np.arange(self.n_cells)
        variance = (self._cell_variance + self._cell_variance[mirror]) / 2
        holes = self.holes | self.holes[mirror]
        return replace(self, weight=1 / variance, holes=holes, modes=self.modes.real + 0j)
