"""Where in phase events crowd.

Flares and jumps fall evenly over the orbit. Many at one phase are the signal varying.
"""

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats

# Bins over the orbit, which double from the first number to at most the second.
FEWEST_BINS, MOST_BINS = 8, 2048
# In the usual rate of events, no bin counts for over twice this quantile of them, plus one event.
# Real events are not quite independent, so a bin is judged against this many times that rate.
QUIET_PART, MARGIN = 0.75, 1.5


def crowding(cycles: Floats, events: Bools, n_cells: int) -> Floats:
    """For each cell, the chance that so many orbits have an event about there.

    That is the least over bins of all widths, and allows for no trials. ``cycles`` is each
    cadence's time in orbits.
    """
    chance, n_bins = np.ones(n_cells), FEWEST_BINS
    centres, rows = np.arange(n_cells) / n_cells, np.flatnonzero(events)
    while len(rows) and n_bins <= min(n_cells, MOST_BINS):
        place = np.rint(cycles * n_bins)
        starts = np.append(0, np.flatnonzero(place[1:] != place[:-1]) + 1)
        visits = np.bincount(place[starts].astype(int) % n_bins, None, n_bins)
        hits = np.bincount(np.unique(place[rows]).astype(int) % n_bins, None, n_bins)
        seen = np.flatnonzero(visits)
        rate = hits[seen] / visits[seen]
        capped = np.minimum(hits, 1 + 2 * np.quantile(rate, QUIET_PART) * visits)
        usual = capped.sum() / visits.sum()
        tail = special.bdtrc(hits - 1, visits, min(MARGIN * usual, 1))
        chance = np.minimum(chance, tail[np.rint(centres * n_bins).astype(int) % n_bins])
        n_bins *= 2
    return chance
