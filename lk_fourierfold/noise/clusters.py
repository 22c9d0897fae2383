"""Find the phases at which events crowd.

Flares and jumps fall evenly over the orbit, so many events at one phase mean that the signal
varies.
"""

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints

# The number of bins over the orbit at the coarsest trial. Each further trial doubles it.
FEWEST_BINS = 8
# The most bins over the orbit.
MOST_BINS = 2048
# A quantile of the bins' rates of events. When the usual rate is estimated, no bin counts for more
# than twice this quantile, plus one event.
QUIET_PART = 0.75
# A bin is judged against this many times the usual rate, as real events are not quite independent.
MARGIN = 1.5


class PhaseBins:
    """Bins of phase of all widths, and how many orbits visit each."""

    def __init__(self, time: Floats, period: float, n_cells: int) -> None:
        self._time, self._period, self._n_cells = time, period, n_cells
        self._visits: dict[int, Ints] = {}

    def crowding(self, events: Bools) -> Floats:
        """For each cell, the chance that so many orbits have an event about there.

        The chance is the smallest over bins of all widths, and is not corrected for the number of
        trials.
        """
        chance, n_bins = np.ones(self._n_cells), FEWEST_BINS
        centres, at = np.arange(self._n_cells) / self._n_cells, np.sort(self._time[events])
        while len(at) and n_bins <= min(self._n_cells, MOST_BINS):
            if n_bins not in self._visits:
                self._visits[n_bins] = self._orbits_in_bins(self._time, n_bins)
            visits, hits = self._visits[n_bins], self._orbits_in_bins(at, n_bins)
            rate = hits[visits > 0] / visits[visits > 0]
            capped = np.minimum(hits, 1 + 2 * np.quantile(rate, QUIET_PART) * visits)
            usual = capped.sum() / visits.sum()
            tail, hit = np.ones(n_bins), hits > 0
            tail[hit] = special.bdtrc(hits[hit] - 1, visits[hit], min(MARGIN * usual, 1))
            chance = np.minimum(chance, tail[np.rint(centres * n_bins).astype(int) % n_bins])
            n_bins *= 2
        return chance

    def _orbits_in_bins(self, time: Floats, n_bins: int) -> Ints:
        """Count how often the times, taken in their order, enter each bin."""
        place = np.rint(time * (n_bins / self._period))
        entered = np.append(place[0], place[1:][place[1:] != place[:-1]])
        return np.bincount(entered.astype(int) % n_bins, None, n_bins)
