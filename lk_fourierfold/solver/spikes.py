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
# Spikes stand off the running median of so many cadences, so that whole runs of them show. Deep
# transits stand off it too, but they recur.
NEIGHBOURS = 51


def spike_variance(design: Design) -> Floats:
    """The extra variance of each cadence: zero, but for spikes that do not recur."""
    excess, limit = np.zeros((2, len(design.flux)))
    for stretch, rows in zip(design.stretches, design.rows, strict=True):
        excess[rows], limit[rows] = excess_and_limit(stretch, NEIGHBOURS)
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
        lone = at_phase[design.cell[own]] - in_time[own] < REPEATED * size[own]
        variance[own[lone]] = 1e3 * excess[own[lone]] ** 2
    return variance
