"""Wild single cadences (spikes), which are plain in the flux itself."""

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats, robust_sigma
from ..core.stretch import Stretch

# A spike lies this many standard deviations of the white noise from the running median.
SPIKE_SIGMA = 50.0
# The length of that running median, in cadences.
NEIGHBOURS = 5


def excess_and_limit(stretch: Stretch, neighbours: int = NEIGHBOURS) -> tuple[Floats, float]:
    """Each cadence's flux less the running median, and the size from which that is a spike."""
    steps = np.diff(stretch.flux)
    limit = float(SPIKE_SIGMA * robust_sigma(steps) / np.sqrt(2))
    if stretch.sparse or not np.abs(steps).max() > limit > 0:
        return np.zeros(len(stretch.flux)), limit
    return stretch.flux - ndimage.median_filter(stretch.flux, neighbours, mode="mirror"), limit
