"""Wild single cadences, which must be weighed down before the first solve.

Least squares would echo one in all other orbits, and a crowd of events at one phase passes for a
signal that varies.
"""

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats, robust_sigma
from ..harmonics.design import Design

# A spike lies this many times the white noise off the median of so many cadences.
SPIKE_SIGMA, NEIGHBOURS = 50.0, 5
# It is the signal, as a white dwarf's brief eclipse is, if another orbit has this part of it within
# so many cells of its phase.
REPEATED, CELLS = 0.25, 2


def spike_variance(design: Design) -> Floats:
    """The extra variance of each cadence: zero, but for spikes that do not recur."""
    excess, noise = np.zeros((2, len(design.flux)))
    for stretch, rows in zip(design.stretches, design.rows, strict=True):
        steps = np.diff(stretch.flux)
        noise[rows] = robust_sigma(steps[:: 1 + len(steps) // 2000]) / np.sqrt(2)
        if not stretch.sparse and np.abs(steps).max() > SPIKE_SIGMA * noise[rows.start] > 0:
            smooth = ndimage.median_filter(stretch.flux, NEIGHBOURS, mode="mirror")
            excess[rows] = stretch.flux - smooth
    spikes = np.flatnonzero(np.abs(excess) > SPIKE_SIGMA * noise)
    variance, n_cells = np.zeros(len(excess)), len(design.holes)
    if not len(spikes):
        return variance
    # What other orbits have at a spike's phase is all that is there, less its own neighbours.
    for sign in (1, -1):
        own = spikes[sign * excess[spikes] > 0]
        size = np.maximum(sign * excess - SPIKE_SIGMA * REPEATED * noise, 0)
        at_phase = np.bincount(design.cell, size, n_cells)
        at_phase = ndimage.convolve1d(at_phase, np.ones(2 * CELLS + 1), mode="wrap")
        in_time = ndimage.convolve1d(size, np.ones(2 * CELLS + 1), mode="constant")
        lone = at_phase[design.cell[own]] - in_time[own] < REPEATED * size[own]
        variance[own[lone]] = 1e3 * excess[own[lone]] ** 2
    return variance
