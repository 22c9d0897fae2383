"""The table of single transits."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..core.clock import keywords
from ..core.ephemeris import time_after
from ..measure.fold import Fold
from .following import ALIGNED, evened, measure


def table(fold: Fold) -> QTable:
    """Each observed transit's offset from the ephemeris, and its depth over the typical one."""
    fit, t0 = fold.dated_fit("`timing`")
    period = fold.solution.period
    found = measure(fold.fitted("`timing`"), ALIGNED)
    if found is None:
        raise ValueError(
            f"No transit is significant at the period of {period:.8g} days, in the fold or in "
            "single orbits, so there is nothing to time. Check the period, or try `refine_period`."
        )
    times = evened(found.times, found.series.fit if found.series else fit)
    return QTable(
        {
            "epoch": times.epoch,
            "time": time_after(t0, times.epoch * period),
            "offset": np.where(times.came, times.offset, np.nan) * u.day,
            "offset_err": np.where(times.came, times.offset_err, np.nan) * u.day,
            "depth": times.depth,
            "depth_err": times.depth_err,
        },
        meta=keywords(fold.clock.name, t0.scale),
    )
