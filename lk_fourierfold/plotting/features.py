"""Where to point a close-up. This only frames a picture; `find_dips` is the search."""

from dataclasses import dataclass

import numpy as np

from ..orbit import Orbit
from ..solvers.stretch import Floats
from ..solvers.transforms import to_grid

#: In standard deviations: what noise does not reach anywhere in the orbit, and at one phase.
CLEAR_ANYWHERE, CLEAR_AT_ZERO = 6.0, 3.5
#: Parts of the orbit: a box whose flanks fill half of it, and a hot Jupiter's transit.
WIDEST, DEFAULT_WIDTH = 1 / 6, 1 / 20
#: Each trial width is this much wider than the last.
WIDTH_STEP = 1.2


@dataclass(frozen=True)
class Feature:
    """Days from the epoch, and days wide at about half its depth."""

    centre: float
    width: float
    #: In standard deviations; 0 for a place that is shown for want of a clear feature.
    significance: float = 0.0

    @property
    def found(self) -> bool:
        return self.significance > 0


def find_transit(orbit: Orbit) -> Feature:
    """The most significant dip, which is not at the epoch if ``t0`` was wrong or left out."""
    period, n_cells = orbit.solution.period, orbit.solution.covariance.n_cells
    n_widths = max(int(np.log(WIDEST * n_cells / 2) / np.log(WIDTH_STEP)), 0) + 1  # to two cells
    anywhere, at_zero = [], []
    for width in period * WIDEST / WIDTH_STEP ** np.arange(n_widths):
        phase, score = _dip_scores(orbit, width)
        anywhere.append((score.max(), phase[score.argmax()], width))
        at_zero.append((score[0], 0.0, width))
    for trials, threshold in ((anywhere, CLEAR_ANYWHERE), (at_zero, CLEAR_AT_ZERO)):
        best, centre, width = max(trials)
        if best > threshold:
            return Feature(
                0.0 if abs(centre) < width / 4 else float(centre), float(width), float(best)
            )
    return Feature(0.0, DEFAULT_WIDTH * period)


def find_secondary(orbit: Orbit, transit: Feature) -> Feature:
    """The clearest other dip or brightening of that width; if none, the far side of the orbit."""
    period = orbit.solution.period
    phase, score = _dip_scores(orbit, transit.width)
    after = (phase - transit.centre) % period
    score = np.abs(score) * (np.minimum(after, period - after) > 3 * transit.width)
    if score.max() <= CLEAR_ANYWHERE:
        return Feature(transit.centre + period / 2, transit.width)
    return Feature(transit.centre + after[score.argmax()], transit.width, float(score.max()))


def _dip_scores(orbit: Orbit, width: float) -> tuple[Floats, Floats]:
    """The phase of each cell, and by how many errors a box there lies below its two flanks."""
    solution = orbit.solution
    cycles = np.fft.fftfreq(solution.covariance.n_cells)
    response = np.sinc(3 * solution.frequency * width) - np.sinc(solution.frequency * width)
    depth = orbit.brighter * to_grid(solution.bridged * response, len(cycles))
    error = np.sqrt(solution.covariance.curve_variance(response, cycles))
    phase = cycles * solution.period
    usable = solution.observed(phase, width) & (error > 0)
    return phase, np.divide(depth, error, out=np.zeros(len(phase)), where=usable)
