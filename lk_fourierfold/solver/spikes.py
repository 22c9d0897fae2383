"""Find wild cadences (spikes), which must lose their weight before the first solve.

Least squares would echo a spike in all other orbits, and those echoes, crowded at one phase, would
pass for a signal that varies.
"""

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats
from ..harmonics.design import Design
from ..noise.spikes import excess_and_limit

# A spike is signal, as a white dwarf's brief eclipse is, if other orbits show this fraction of it
# near the same phase.
REPEATED = 0.25
# The number of cells of phase, to each side of a spike, in which such a repeat is sought.
CELLS = 2
# Whole runs of dark spikes stand off the running median of so many cadences. Deep transits do too,
# but they recur. A bright run is a flare, which the noise model must see to learn it.
NEIGHBOURS = 51


def spike_variance(design: Design) -> Floats:
    """The extra variance of each cadence: zero, but for spikes that do not recur."""
    excess, limit = np.zeros((2, len(design.flux)))
    for stretch, rows in zip(design.stretches, design.rows, strict=True):
        lone, limit[rows] = excess_and_limit(stretch)
        in_runs = excess_and_limit(stretch, NEIGHBOURS)[0]
        excess[rows] = np.where(in_runs < -limit[rows], in_runs, lone)
    spikes = np.flatnonzero(np.abs(excess) > limit)
    variance, n_cells = np.zeros(len(excess)), len(design.holes)
    if not len(spikes):
        return variance
    # The other orbits' excess at a spike's phase is the total there, less the excess of the spike
    # and of the cadences next to it.
    for sign in (1, -1):
        own = spikes[sign * excess[spikes] > 0]
        size = np.maximum(sign * excess - REPEATED * limit, 0)
        at_phase = np.bincount(design.cell, size, n_cells)
        at_phase = ndimage.convolve1d(at_phase, np.ones(2 * CELLS + 1), mode="wrap")
        in_time = ndimage.convolve1d(size, np.ones(2 * CELLS + 1), mode="constant")
        alone = at_phase[design.cell[own]] - in_time[own] < REPEATED * size[own]
        variance[own[alone]] = 1e3 * excess[own[alone]] ** 2
    return variance
