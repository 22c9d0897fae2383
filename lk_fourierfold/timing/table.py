"""The table of single transits."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..core.clock import keywords
from ..core.ephemeris import time_after
from ..measure.fold import Fold
from ..solver.solution import CadenceFit
from .following import ALIGNED, Folded, Folding, measure
from .transit_times import TransitTimes, unlike_depths

# The number of folds in which unlike depths are evened out.
EVENINGS = 2


def table(fold: Fold) -> QTable:
    """Each observed transit's offset from the ephemeris, and its depth over the typical one."""
    fit, t0 = fold.dated_fit("`timing`")
    period = fold.solution.period
    found = measure(Folded(fold.fitted("`timing`")), ALIGNED)
    if found is None:
        raise ValueError(
            f"No transit is significant at the period of {period:.8g} days, in the fold or in "
            "single orbits, so there is nothing to time. Check the period, or try `refine_period`."
        )
    times = _evened(found.times, found.folded.solution.fit if found.folded else fit)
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


def _evened(times: TransitTimes, fit: CadenceFit) -> TransitTimes:
    """The times and depths against a better template, if the transits differ much in depth.

    Each phase of a fold is then a mean over other depths, which makes it ragged.
    """
    folding = Folding.of(fit)
    ends = np.cumsum([len(each.time) for each in fit.stretches])[:-1]
    for _ in range(EVENINGS):
        if (taken := unlike_depths(fit, times)) is None:
            break
        pairs = zip(folding.stretches, np.split(taken, ends), strict=True)
        even = [replace(stretch, flux=stretch.flux - own) for stretch, own in pairs]
        times = Folding(even, folding.settings).as_given().timed(taken) or times
    return times
