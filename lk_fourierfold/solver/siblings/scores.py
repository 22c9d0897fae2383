"""How significant a dip of each width is at each time, whatever its period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, median, robust_sigma
from ...noise.weighting import Weighting

# The trial widths in days, from the transit of a dwarf star to the eclipse of a giant. A dip
# between two of them loses under 11% of its score.
WIDTHS = 0.018 * 1.6 ** np.arange(12)
#: A dip is tried at this many times within its own width.
#: With half as many, the fits' errors in systems are far larger (`benchmarks.constants`).
TRIALS_PER_WIDTH = 4
# A box must hold this part of the data that it would hold without gaps.
LEAST_COVERED = 0.4
# A stretch's own scatter of the scores is pooled with this many boxes' worth of the expected one.
TRUST_IN_EXPECTED = 5.0
# A score counts in full up to this size, and beyond it only as its logarithm. One deep event then
# cannot outweigh a faint dip that comes in every orbit.
LINEAR_UP_TO = 4.0
# The edges of the frequency bands over which a box's noise is summed, in cycles a cadence.
BANDS = np.geomspace(1e-5, 0.5, 40)


@dataclass(frozen=True, eq=False)
class DipScores:
    """Boxes of one width in days, in order of time. Those that were not observed are left out."""

    width: float
    time: Floats  #: The time of each box's middle.
    step: Floats  #: Days to the next box, unless a gap follows.
    score: Floats  #: Its depth over its error.
    precision: Floats  #: One over the error of its depth.

    @cached_property
    def evidence(self) -> Floats:
        """The scores, with the large ones compressed so that orbits can be added up."""
        return LINEAR_UP_TO * np.arcsinh(self.score / LINEAR_UP_TO)

    def nearest(self, time: Floats) -> np.ndarray:
        """The index of the box at each time, or -1 if that was not observed."""
        after = np.searchsorted(self.time, time).clip(1, len(self.time) - 1)
        index = after - (time - self.time[after - 1] < self.time[after] - time)
        return np.where(np.abs(self.time[index] - time) <= self.step[index], index, -1)


def dip_scores(weightings: Sequence[Weighting], narrowest: float, widest: float) -> list[DipScores]:
    """The matched filter for a box, under each stretch's noise, for all widths in a range."""
    widths = WIDTHS[(narrowest <= WIDTHS) & (widest >= WIDTHS)]
    by_stretch = [_boxes(weighting, widths) for weighting in weightings]
    found = []
    for width, parts in zip(widths, zip(*by_stretch, strict=True), strict=True):
        if sum(part.shape[1] for part in parts) < 2:
            continue
        # The noise model may be a mere guess, so the scores are measured against their own scatter.
        expected = _scatter(np.hstack(parts)[2], 1.0)
        for part in parts:
            part[2:] /= _scatter(part[2], expected)
        rows = np.hstack(parts)
        found.append(DipScores(width, *rows[:, np.argsort(rows[0], kind="stable")]))
    return found


def _scatter(scores: Floats, expected: float) -> float:
    count = len(scores) / TRIALS_PER_WIDTH
    seen = robust_sigma(scores[:: 1 + len(scores) // 500]) if count else 0.0
    pooled = (count * seen + TRUST_IN_EXPECTED * expected) / (count + TRUST_IN_EXPECTED)
    return float(pooled)


def _boxes(weighting: Weighting, widths: Floats) -> list[Floats]:
    """For each width, the last four fields of `DipScores` as rows."""
    stretch, noise = weighting.stretch, weighting.noise
    cell_days = stretch.spacing * max(int(WIDTHS[0] / TRIALS_PER_WIDTH / stretch.spacing), 1)
    cell = ((stretch.time - stretch.time[0] + stretch.spacing / 2) / cell_days).astype(int)
    weight = noise.spectrum.white / noise.white
    sums, counts = (
        np.append(0, np.cumsum(np.bincount(cell, each)))
        for each in (weighting.apply(stretch.flux), weight)
    )
    full = median(weight) * cell_days / stretch.spacing
    cycles = np.sqrt(BANDS[1:] * BANDS[:-1])
    inverse_power = 1 / noise.spectrum.power(cycles / stretch.spacing)

    found = []
    for width in widths:
        n_cells = max(round(width / cell_days), 1)
        stride = max(n_cells // TRIALS_PER_WIDTH, 1)
        start = np.arange(-(n_cells // 2), cell[-1] + 1 - n_cells // 2, stride)
        first, last = np.maximum(start, 0), np.minimum(start + n_cells, cell[-1] + 1)
        count = counts[last] - counts[first]
        seen = np.flatnonzero(count > LEAST_COVERED * n_cells * full)
        # A box's spectrum, without its ripples, says which frequencies of the noise count.
        passed = np.diff(BANDS) / (1 + (np.pi * cycles * width / stretch.spacing) ** 2)
        precision = np.sqrt(count[seen] * np.average(inverse_power, weights=passed))
        time = stretch.time[0] - stretch.spacing / 2 + (start[seen] + n_cells / 2) * cell_days
        score = (sums[first[seen]] - sums[last[seen]]) / precision
        found.append(np.array([time, np.full(len(seen), stride * cell_days), score, precision]))
    return found
