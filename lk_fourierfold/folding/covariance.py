"""The covariance of the harmonics, in a form that costs one FFT to apply or to invert.

The errors behave as independent noise in each cell of phase, larger where there are fewer data,
and then coloured by each harmonic's own noise level. The first correlates harmonics, and the
second correlates phases. A few extra modes carry what regressors add.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ..core.arrays import Bools, Complexes, Floats
from ..core.transforms import FAST_NODES, evaluate, from_grid, to_grid

# A cell's weight is raised to at least this part of the mean, to keep its inverse finite.
MIN_WEIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Baseline:
    """A high-pass filter that steps over a few windows of phase. It is linear."""

    kept: Floats  #: The factor on each harmonic, far from the windows.
    shapes: Complexes  #: Rows of harmonics that the filter adds, one for each probe.
    probes: Complexes  #: A probe's dot product with the harmonics is the factor on its shape.
    removed: Complexes  #: The harmonics before, minus those after.

    def apply(self, vectors: Complexes) -> Complexes:
        """Filter harmonics, along the last axis."""
        return self.kept * vectors + (vectors @ self.probes.conj().T).real @ self.shapes

    def transpose(self, vectors: Complexes) -> Complexes:
        """The transpose of `apply`."""
        return self.kept * vectors + (vectors @ self.shapes.conj().T).real @ self.probes


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of M harmonics, on 2 M + 1 cells of phase. Cell 0 is centred on transit."""

    sigma: Floats  #: The error of each cosine or sine, if the data covered all phases evenly.
    weight: Floats  #: The weight of the data in each cell, relative to the mean.
    holes: Bools  #: Cells that were never observed. Nothing here holds for the curve inside them.
    modes: Complexes  #: Rows of harmonics, each of which adds its outer product with itself.
    #: A filter that the harmonics went through. The fields above describe them before it.
    baseline: Baseline | None = None
    n_scatter: int = 0  #: So many of the first modes are the differences between orbits.

    @property
    def n_cells(self) -> int:
        return len(self.weight)

    @cached_property
    def cell_variance(self) -> Floats:
        """Each cell's variance, relative to that of evenly spread data."""
        return 1 / np.where(self.holes, 1.0, np.maximum(self.weight, MIN_WEIGHT))

    @cached_property
    def _variance_spectrum(self) -> Complexes:
        return fft.fft(self.cell_variance)

    def apply(self, vectors: Complexes) -> Complexes:
        """Multiply vectors, along the last axis, by the covariance."""
        if self.baseline is None:
            return self._apply_unfiltered(vectors)
        return self.baseline.apply(self._apply_unfiltered(self.baseline.transpose(vectors)))

    @cached_property
    def _fine_variance(self) -> Floats:
        """`cell_variance` on a finer grid whose FFT is fast. It acts on harmonics alike."""
        size = fft.next_fast_len(2 * self.n_cells, real=True)
        return fft.irfft(self._variance_spectrum, size) * (size / self.n_cells)

    def _apply_unfiltered(self, vectors: Complexes) -> Complexes:
        cells = to_grid(self.sigma * vectors, len(self._fine_variance)) * self._fine_variance
        product = self.sigma * from_grid(cells, len(self.sigma))
        return product + (vectors @ self.modes.conj().T).real @ self.modes

    @cached_property
    def _terms(self) -> tuple[Floats, Complexes, Complexes, Complexes]:
        """The covariance after the baseline filter: sigma, the modes, shapes and partners.

        The outer product of each shape with its partner adds to the covariance.
        """
        if self.baseline is None:
            return self.sigma, self.modes, self.modes[:0], self.modes[:0]
        kept, shapes, probes = self.baseline.kept, self.baseline.shapes, self.baseline.probes
        spread = self._apply_unfiltered(probes)
        partners = 2 * kept * spread + (probes @ spread.conj().T).real @ shapes
        return kept * self.sigma, kept * self.modes, shapes, partners

    def harmonic_errors(self) -> tuple[Floats, Floats]:
        """The errors of the cosines and of the sines."""
        sigma, modes, shapes, partners = self._terms
        spread = self._variance_spectrum.real / self.n_cells
        lopsided = spread[2::2]  # the mean of cos(2 m phase): cos² and sin² differ by it

        def error(part: Callable[[Complexes], Floats], sign: int) -> Floats:
            variance = sigma**2 * (spread[0] + sign * lopsided) + np.sum(part(modes) ** 2, axis=0)
            return np.sqrt(np.maximum(variance + np.sum(part(shapes) * part(partners), axis=0), 0))

        return error(np.real, 1), error(np.imag, -1)

    def curve_variance(
        self, response: Complexes | Floats, cycles: Floats, symmetric: bool = False
    ) -> Floats:
        """The variance of the curve at phases in orbits, once filtered by ``response``.

        If ``symmetric``, the curve holds the cosines alone, and the response must be real.
        """
        sigma, modes, shapes, partners = self._terms
        n_cells, cycles = self.n_cells, np.asarray(cycles, float)
        # A product of two curves is a series of twice their harmonics.
        size = fft.next_fast_len(2 * n_cells, real=True)
        squared = fft.rfft(to_grid(sigma * response, size) ** 2)[:n_cells] / size
        series = 2 * squared * self._variance_spectrum / n_cells
        variance = series[0].real + evaluate(2 * series[1:], 1.0, cycles, FAST_NODES)
        power = np.abs(sigma * response) ** 2
        if symmetric and power.any():
            # A symmetric curve is the mean of the curve and its mirror image, whose errors are
            # correlated near phases 0 and 1/2.
            variance *= (1 + evaluate(power / power.sum() + 0j, 1.0, 2 * cycles)) / 2
        if len(modes) or len(shapes):

            def curves(rows: Complexes) -> Floats:
                return to_grid(response * (rows.real if symmetric else rows), size)

            extra = np.sum(curves(modes) ** 2, axis=0) + np.sum(
                curves(shapes) * curves(partners), axis=0
            )
            variance += extra.mean() + evaluate(from_grid(extra, n_cells - 1), 1.0, cycles)
        return np.maximum(variance, 0)

    @cached_property
    def n_free(self) -> int:
        """How many of the first harmonics went into the baseline, and so can test no model."""
        return 0 if self.baseline is None else int(np.sum(self.baseline.kept < 0.5))

    @cached_property
    def rank(self) -> int:
        """The mean chi-square of pure noise, cosines and sines together."""
        observed = 1 - self.holes.mean()
        return round((self.n_cells - 2 * self.n_free) * observed) - 1

    @cached_property
    def log_determinant(self) -> float:
        """The log-determinant of the covariance, approximate with holes or a baseline."""
        variance = self.cell_variance[~self.holes]
        colour = 4 * np.log(self.sigma[self.n_free :]).sum() * len(variance) / self.n_cells
        coverage = np.log(variance).sum() + np.log(np.mean(1 / variance))
        return float(colour + coverage - 2 * np.log1p(-self._mode_directions[1]).sum())

    def whiten(self, differences: Complexes) -> Floats:
        """Whiten differences of harmonics, to one number a cell. The squares sum to chi-square.

        The differences must be from the harmonics as they were before any baseline was removed.
        """
        cells = self._whiten_cells(differences)
        directions, shrink = self._mode_directions
        return cells - ((cells @ directions.T) * shrink) @ directions

    def _whiten_cells(self, differences: Complexes) -> Floats:
        scaled = self.bridge_holes(differences) / self.sigma
        scaled[..., : self.n_free] = 0
        cells = to_grid(scaled, self.n_cells)
        weight = np.where(self.holes, 0.0, 1 / self.cell_variance)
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
        return bridge(harmonics, self.holes)

    def scaled(self, gain: float) -> "Covariance":
        """The covariance of the harmonics once they are multiplied by ``gain``."""
        baseline = self.baseline and replace(self.baseline, removed=gain * self.baseline.removed)
        sigma, modes = abs(gain) * self.sigma, gain * self.modes
        return replace(self, sigma=sigma, modes=modes, baseline=baseline)

    def with_errors(self, factor: float) -> "Covariance":
        """The covariance with all errors multiplied by a positive factor."""
        return replace(self, sigma=factor * self.sigma, modes=factor * self.modes)

    def truncated(self, n_harmonics: int) -> "Covariance":
        """The covariance of the first harmonics alone. There must be no baseline."""
        if n_harmonics == len(self.sigma):
            return self
        n_cells = 2 * n_harmonics + 1
        cell = np.rint(np.arange(self.n_cells) * n_cells / self.n_cells).astype(int) % n_cells
        count = np.bincount(cell, minlength=n_cells)
        missing = np.bincount(cell, self.holes, n_cells) / count
        weight = count / np.bincount(cell, self.cell_variance, n_cells)
        holes = missing > max(0.25, missing.min())
        sigma, modes = self.sigma[:n_harmonics], self.modes[:, :n_harmonics]
        return replace(self, sigma=sigma, weight=weight, holes=holes, modes=modes)

    def of_noise(self) -> "Covariance":
        """The covariance without the orbits' scatter, which casts no doubt on a detection."""
        return replace(self, modes=self.modes[self.n_scatter :], n_scatter=0)

    def mirrored(self) -> "Covariance":
        """The covariance of the cosines alone, which average each phase with its mirror image."""
        mirror = -np.arange(self.n_cells)
        variance = (self.cell_variance + self.cell_variance[mirror]) / 2
        holes = self.holes | self.holes[mirror]
        return replace(self, weight=1 / variance, holes=holes, modes=self.modes.real + 0j)


def bridge(harmonics: Complexes, skipped: Bools) -> Complexes:
    """The same curves, but with straight lines across some of their 2 M + 1 cells."""
    if not skipped.any():
        return harmonics
    cells = to_grid(harmonics, len(skipped))
    unknown, known = np.flatnonzero(skipped), np.flatnonzero(~skipped)
    # The known cells to each side of an unknown one may lie across the orbit's end.
    n_cells, place = len(skipped), np.searchsorted(known, unknown)
    before, after = known[place - 1], known[place % len(known)]
    part = (unknown - before) % n_cells / ((after - before - 1) % n_cells + 1)
    cells[..., unknown] = cells[..., before] * (1 - part) + cells[..., after] * part
    return from_grid(cells, harmonics.shape[-1])


def runs(cells: Bools) -> list[np.ndarray]:
    """The indices of each run of marked cells, in order round the orbit. Not all may be marked."""
    order = np.roll(np.arange(len(cells)), -np.argmin(cells))
    marked = np.flatnonzero(cells[order])
    return np.split(order[marked], np.flatnonzero(np.diff(marked) > 1) + 1) if len(marked) else []
