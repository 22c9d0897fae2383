"""Where to point a close-up. This only frames a picture; `find_dips` is the search."""

from dataclasses import dataclass

import numpy as np

from ..orbit import Orbit
from ..solvers.transforms import to_grid

#: In standard deviations: what noise does not reach anywhere in the orbit, and at one phase.
CLEAR_ANYWHERE, CLEAR_AT_ZERO = 6.0, 3.5
#: Parts of the orbit: a box whose flanks fill half of it, and a hot Jupiter's transit.
WIDEST, DEFAULT_WIDTH = 1 / 6, 1 / 20
#: Each trial width is this much wider than the last.
WIDTH_STEP = 1.2


@dataclass(frozen=True)
class Transit:
    """Days from the epoch, and days wide at about half its depth."""

    centre: float
    width: float
    found: bool = True


def find_transit(orbit: Orbit) -> Transit:
    """The most significant dip, which is not at the epoch if ``t0`` was wrong or left out."""
    solution = orbit.solution
    period, covariance = solution.period, solution.covariance
    n_cells = covariance.n_cells
    phase = (np.arange(n_cells) / n_cells + 0.5) % 1 * period - period / 2
    anywhere, at_zero = [], []
    for width in period * WIDEST / WIDTH_STEP ** np.arange(_n_widths(n_cells)):
        # The mean of two flanks, each as wide as the box, minus the mean of the box.
        response = 1.5 * (
            np.sinc(3 * solution.frequency * width) - np.sinc(solution.frequency * width)
        )
        depth = orbit.brighter * to_grid(solution.bridged * response, n_cells)
        error = np.sqrt(covariance.curve_variance(response, phase / period))
        usable = solution.observed(phase, width) & (error > 0)
        score = np.divide(depth, error, out=np.zeros(n_cells), where=usable)
        anywhere.append((score.max(), phase[score.argmax()], width))
        at_zero.append((score[0], 0.0, width))
    for trials, threshold in ((anywhere, CLEAR_ANYWHERE), (at_zero, CLEAR_AT_ZERO)):
        best, centre, width = max(trials)
        if best > threshold:
            return Transit(0.0 if abs(centre) < width / 4 else float(centre), float(width))
    return Transit(0.0, DEFAULT_WIDTH * period, found=False)


def _n_widths(n_cells: int) -> int:
    """Enough to come down to two cells."""
    return max(int(np.log(WIDEST * n_cells / 2) / np.log(WIDTH_STEP)), 0) + 1
