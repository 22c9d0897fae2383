"""The matched filter for a box of one width, at every phase. All phases here are in orbits."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import fft, special

from ..solvers.baseline import Baseline
from ..solvers.covariance import bridge
from ..solvers.solution import Solution, ripple_band, ripple_variance
from ..solvers.stretch import Bools, Floats
from ..solvers.transforms import to_grid
from .windows import distance, high_pass, long_holes, window_probes, window_shapes

# Waves this many widths long are halved, and longer ones go as this power of their frequency.
# That costs a box a fifth of its signal-to-noise ratio in white noise.
SMOOTH_WIDTHS, SMOOTH_ORDER = 6, 6
# Reflection, beaming and tides live in the first two harmonics, and can be of any strength.
PHASE_CURVE_HARMONICS = 2
# A box has 97% of its power below the third zero of its spectrum.
LOBES = 3
# Trial phases for each harmonic used: twelve to a width.
PHASES_PER_HARMONIC = 4
# Polynomials for each masked window. Its content is bridged first, so few are needed.
MASK_SHAPES = 6
# Holes of this many cells are masked too. A straight line serves for shorter ones.
LONG_HOLE = 3


class BoxFilter:
    """Least squares for a box, under the noise plus any smooth variation."""

    def __init__(self, solution: Solution, width: float) -> None:
        self.solution, self.width = solution, width
        count = min(len(solution.harmonics), int(np.ceil(LOBES / width)))
        m = np.arange(1, count + 1)
        self.covariance = solution.covariance.truncated(count)
        self.template = np.sinc(m * width) * solution.response[:count]
        smooth = high_pass(m, 1 / (SMOOTH_WIDTHS * width), SMOOTH_ORDER)
        self.weight = smooth * (m > PHASE_CURVE_HARMONICS) / self.covariance.sigma**2
        self.weight /= self.weight @ self.template**2
        n_phases = 2 * fft.next_fast_len(PHASES_PER_HARMONIC * count // 2, real=True)
        self.phase = np.arange(n_phases) / n_phases
        self.usable = solution.observed(self.phase * solution.period, width * solution.period)
        if solution.symmetric:
            # A box that overlaps its mirror image is a wider or a deeper one on the mirror.
            off_mirror = distance(2 * self.phase, 0) / 2
            self.usable &= (self.phase <= 0.5) & ((off_mirror == 0) | (off_mirror > width))

    @property
    def spectrum(self) -> Floats:
        """The amplitudes of the filtered noise, as a unit vector."""
        amplitude = self.weight * self.template * self.covariance.sigma
        return amplitude / np.linalg.norm(amplitude)


class Mask:
    """Cells whose content a scan ignores, with the curve bridged across them."""

    def __init__(self, solution: Solution, cells: Bools) -> None:
        holes = solution.covariance.holes
        self.harmonics = bridge(solution.harmonics, cells | holes)
        self.shapes = window_shapes(cells | long_holes(holes, LONG_HOLE), holes, MASK_SHAPES)
        self._covered = np.append(0, np.cumsum(np.tile(cells, 3)))
        self._n_cells = len(cells)

    def misses(self, phase: Floats, width: float) -> Bools:
        """Whether boxes lie wholly outside it."""
        ends = (phase + 1 + np.array([[-0.5], [0.5]]) * width) * self._n_cells
        first, last = np.rint(ends).astype(int)
        return self._covered[last + 1] == self._covered[first]


class Scan:
    """A box filter's output at each phase.

    Attributes
    ----------
    score : array
        The rise in flux over its noise; zero where the box is masked or was not observed.
    significance : array
        Its size, once the ringing of unresolved harmonics counts as noise too.
    """

    def __init__(self, box: BoxFilter, mask: Mask) -> None:
        solution, count = box.solution, len(box.weight)
        harmonics, shapes = mask.harmonics[:count], mask.shapes[:, :count]
        probes = window_probes(shapes, box.weight, solution.symmetric)[0]
        shapes = shapes.real + 0j if solution.symmetric else shapes
        self._box = box
        self._filter = Baseline(box.weight, -box.weight * shapes, probes, np.zeros(count, complex))
        self._output = to_grid(box.template * self._filter.apply(harmonics), len(box.phase))

        covariance = replace(box.covariance, baseline=self._filter)
        noise = covariance.curve_variance(box.template, box.phase, solution.symmetric)
        # A series cut short on request rings too, though its own errors leave that out.
        ripple = solution.ripple
        if not ripple.any():
            ripple = solution.harmonics * ripple_band(len(ripple))
        self._variance = noise
        if ripple[:count].any():
            response = np.pad(box.template * box.weight, (0, len(ripple) - count))
            self._variance = noise + ripple_variance(
                ripple, solution.covariance, response, box.phase
            )

        free = box.usable & mask.misses(box.phase, box.width) & (noise > 0)
        self.score, self.significance = np.zeros((2, len(noise)))
        self.score[free] = self._output[free] / np.sqrt(noise[free])
        self.significance[free] = np.abs(self._output[free]) / np.sqrt(self._variance[free])

    def rise(self, index: int) -> tuple[float, float]:
        """The height of the box at one trial phase, and its error."""
        box = self._box
        m = np.arange(1, len(box.template) + 1)
        wave = box.template * np.exp(-2j * np.pi * m * box.phase[index])
        if box.solution.symmetric:
            wave = wave.real * (1 if 2 * box.phase[index] % 1 == 0 else 2) + 0j
        turn = np.exp(2j * np.pi * m * box.phase[index])
        unit = np.sum(box.template * self._filter.apply(2 * box.width * wave) * turn).real
        return float(self._output[index] / unit), float(np.sqrt(self._variance[index]) / abs(unit))


class Trials:
    """How often noise alone would reach a significance, anywhere in a search.

    This counts the peaks expected on the grid of phases and widths: trials that pass the level
    while their neighbours on one side, in phase and in width, do not.
    """

    def __init__(self, boxes: Sequence[BoxFilter]) -> None:
        spectra = [box.spectrum for box in boxes]
        self._count = np.array([box.usable.sum() for box in boxes])
        self._along_phase = np.array(
            [
                spectrum**2 @ np.cos(2 * np.pi * np.arange(1, len(spectrum) + 1) * box.phase[1])
                for box, spectrum in zip(boxes, spectra, strict=True)
            ]
        )
        self._along_width = np.array(
            [narrow[: len(wide)] @ wide for narrow, wide in pairwise(spectra)]
        )

    def false_alarm(self, significance: float) -> float:
        """The probability, for either sign."""
        level = max(significance, 1.0)  # below this the count of peaks means nothing, and is many
        tail = special.ndtr(-level)
        if tail == 0:
            return 0.0

        def alone(correlation: Floats) -> Floats:
            apart = np.sqrt(np.maximum(1 - correlation, 0) / (1 + correlation))
            return 2 * special.owens_t(level, apart) / tail

        peaks = self._count * alone(self._along_phase) * np.append(1, alone(self._along_width))
        return float(-np.expm1(-2 * tail * max(peaks.sum(), 1)))
