"""The table of single transits."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..core.ephemeris import time_after
from ..measure.orbit import Orbit
from .transit_times import measure

# A transit that is under the first number of errors deep, and over the second short of the typical
# depth, did not happen there. It has a depth, but no time.
UNSEEN, MISSING = 2.0, 4.0


def table(orbit: Orbit) -> QTable:
    """Each observed transit's offset from the ephemeris, and its depth over the typical one."""
    fit, t0 = orbit.dated_fit("`timing`")
    period = orbit.solution.period
    times = measure(fit)
    if times is None:
        raise ValueError(
            f"No transit is significant at the period of {period:.8g} days, in the fold or in "
            "single orbits, so there is nothing to time. Check the period, or try `refine_period`."
        )
    absent = times.depth < np.minimum(UNSEEN * times.depth_err, 1 - MISSING * times.depth_err)
    return QTable(
        {
            "epoch": times.epoch,
            "time": time_after(t0, times.epoch * period),
            "offset": np.where(absent, np.nan, times.offset) * u.day,
            "offset_err": np.where(absent, np.nan, times.offset_err) * u.day,
            "depth": times.depth,
            "depth_err": times.depth_err,
        }
    )
