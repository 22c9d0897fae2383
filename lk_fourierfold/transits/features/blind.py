"""A search that expects nothing: find the strongest box, mask it, and look again.

`finder.py` asks less of a dip where a transit, an eclipse or a trojan is expected, and more of a
brightening. This search treats all phases and both signs alike. That is what gives each feature a
calibrated false-alarm probability, at any threshold and for any widths that the user chooses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from ...core.arrays import Bools, Floats
from ...core.progress import steps
from ...core.transforms import to_grid
from ...exceptions import warn
from ...folding.covariance import bridge, runs
from ...folding.solution import Solution
from .boxes import (
    PHASE_CURVE_HARMONICS,
    WIDEST_FEATURE,
    Box,
    cells_within,
    long_holes,
    trial_widths,
    window_inverse,
    window_shapes,
)

# The narrowest box, in cells: its spectrum ends at the last harmonic.
NARROWEST_CELLS = 2
# A mask reaches this many widths past each edge: a V-shaped dip is 1.6 times its best box.
MASK_MARGIN = 0.35
# Features with at most this false-alarm probability are masked, whatever the user asks to see.
MASKING_FAP = 0.01
# Polynomials for each masked window. Its content is bridged first, so few are needed.
MASK_SHAPES = 6
# Holes of this many cells are masked too. A straight line serves for shorter ones.
LONG_HOLE = 3
# Beside a mask, at least this part of a box's noise variance is taken to be left.
LEAST_LEFT = 0.001
# Beside more masks than this, all of it is. That is on the safe side, and much faster.
EXACT_MASKS = 4
# With fewer harmonics, a phase curve leaves nothing to search.
MIN_HARMONICS = PHASE_CURVE_HARMONICS + 2


@dataclass(frozen=True, eq=False)
class MaskedFeature:
    """A box, in orbits; the sign of its change in flux; and the cells that it may reach."""

    phase: float
    width: float
    sign: float
    cells: Bools


class Mask:
    """Cells whose content a box ignores, with the curve bridged across them."""

    def __init__(self, solution: Solution, cells: Bools) -> None:
        holes = solution.covariance.holes
        self.harmonics = bridge(solution.harmonics, cells | holes)
        self._shapes = window_shapes(cells | long_holes(holes, LONG_HOLE), holes, MASK_SHAPES)
        self._n_masked = len(runs(cells))
        self._covered, self._n_cells = np.append(0, np.cumsum(np.tile(cells, 3))), len(cells)

    def scores(self, box: Box) -> tuple[Floats, Floats]:
        """The rise in flux over its noise at each phase; and its size if ringing is noise too.

        Both are 0 where the box touches the mask or was not observed.
        """
        count, gain = len(box.weight), box.template * box.weight
        harmonics, shapes = self.harmonics[:count], self._shapes[:, :count]
        inverse = window_inverse(shapes, box.weight)[0]
        sizes = inverse @ shapes.view(float) @ (box.weight * harmonics).view(float)
        output = to_grid(gain * (harmonics - sizes @ shapes), len(box.phase))
        left: Floats | float = 1.0
        if self._n_masked <= EXACT_MASKS:
            # Beside the mask, its shapes take a part of the box, and so that part of the noise.
            overlap = to_grid(gain * shapes, len(box.phase))
            left = np.maximum(1 - np.einsum("kn,kn->n", overlap, inverse @ overlap), LEAST_LEFT)
        ends = (box.phase + 1 + np.array([[-0.5], [0.5]]) * box.width) * self._n_cells
        first, last = np.rint(ends).astype(int)
        free = box.usable & (self._covered[last + 1] == self._covered[first]) & (box.variance > 0)
        variance = np.where(free, left * box.variance, np.inf)
        return output / np.sqrt(variance), np.abs(output) / np.sqrt(variance + box.ringing)


class FalseAlarms:
    """How often noise alone would reach a significance, anywhere in a search.

    This counts the peaks expected on the grid of phases and widths: trials that pass the level
    while their neighbours on one side, in phase and in width, do not.
    """

    def __init__(self, boxes: Sequence[Box]) -> None:
        spectra = [box.noise / np.linalg.norm(box.noise) for box in boxes]
        self._count = np.array([box.usable.sum() for box in boxes])
        turns = [2 * np.pi * box.phase[1] * np.arange(1, len(box.noise) + 1) for box in boxes]
        self._along_phase = np.array(
            [s**2 @ np.cos(t) for s, t in zip(spectra, turns, strict=True)]
        )
        self._along_width = np.array([a[: len(b)] @ b for a, b in pairwise(spectra)])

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


def default_boxes(solution: Solution) -> list[Box]:
    """Filters for all the widths that a curve resolves, the narrowest first."""
    narrowest = max(
        NARROWEST_CELLS / solution.covariance.n_cells, solution.exposure / solution.period
    )
    return [Box(solution, width, local=True) for width in trial_widths(narrowest, WIDEST_FEATURE)]


def search_blindly(
    boxes: Sequence[Box], trials: FalseAlarms, false_alarm: float
) -> list[MaskedFeature]:
    """All features at least this unlikely, the strongest first."""
    solution = boxes[0].solution
    holes = solution.covariance.holes
    features: list[MaskedFeature] = []
    masked = np.zeros(len(holes), bool)
    for _ in range(24):
        mask = Mask(solution, masked)
        peaks = (
            _peak(box, mask, trials, false_alarm) for box in steps(boxes, "Searching for dips")
        )
        score, phase, width = max(peaks, key=lambda peak: abs(peak[0]))
        if score == 0:
            return features
        cells = _reach(solution, phase, width)
        if (masked | cells)[~holes].mean() > 0.8:
            break
        masked = masked | cells
        # What runs into a stronger feature's mask is a wing of that feature.
        near = _reach(solution, phase, width, cells=2)
        owner = next((k for k, other in enumerate(features) if other.cells[near].any()), None)
        if owner is None:
            features.append(MaskedFeature(phase, width, np.sign(score), cells))
        else:
            features[owner] = replace(features[owner], cells=features[owner].cells | cells)
    if trials.false_alarm(abs(score)) <= MASKING_FAP:
        warn(
            "The orbit has more structure than a search for separate dips can mask, so weaker "
            "features may be missing, and those found may be parts of one. Look at the curve."
        )
    return features


def _reach(solution: Solution, phase: float, width: float, cells: int = 1) -> Bools:
    """The cells that a box covers with its exposure and margin, and ``cells`` more a side."""
    n_cells = solution.covariance.n_cells
    reach = (0.5 + MASK_MARGIN) * width + solution.exposure / solution.period / 2 + cells / n_cells
    return solution.with_images(cells_within(n_cells, phase, reach))


def _peak(
    box: Box, mask: Mask, trials: FalseAlarms, false_alarm: float
) -> tuple[float, float, float]:
    """A box's best score that is significant, or zero; and its phase and width.

    Ringing can only veto a peak. It grows with a feature's own depth, so it cannot rank the widths.
    """
    score, significance = mask.scores(box)
    for index in np.argmax(np.abs(score)), np.argmax(significance):
        if trials.false_alarm(significance[index]) <= false_alarm:
            return float(score[index]), float(box.phase[index]), box.width
    return 0.0, 0.0, box.width
