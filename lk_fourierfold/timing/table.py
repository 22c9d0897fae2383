"""The table of single transits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..core.bands import wavelength
from ..core.clock import keywords
from ..core.ephemeris import time_after
from ..core.schedule import Ephemeris
from ..core.stretch import Stretch
from ..measure.fold import Fold
from ..solver.solution import CadenceFit
from ..tables.table import ResultTable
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
    return as_table(columns_of(times, Ephemeris(period, 0.0), fit.stretches), t0, fold.clock.name)


def columns_of(
    times: TransitTimes, line: Ephemeris, stretches: Sequence[Stretch]
) -> dict[str, Any]:
    """The table's columns in days, as plain arrays. The offsets are from the ``line``."""
    computed = line.dates(times.epoch)
    reach = np.add.outer(np.array([-0.5, 0.5]) * times.transit.duration, computed + times.offset)
    seen = np.array([np.diff(np.searchsorted(e.time, reach), axis=0)[0] > 0 for e in stretches])
    names = np.array([each.band for each in stretches])
    bands = (sorted(set(names[own]) - {""}, key=lambda e: (wavelength(e), e)) for own in seen.T)
    return {
        "epoch": times.epoch,
        "time": computed,
        "offset": np.where(times.came, times.offset, np.nan),
        "offset_err": np.where(times.came, times.offset_err, np.nan),
        "depth": times.depth,
        "depth_err": times.depth_err,
        "band": np.array([", ".join(each) for each in bands]),
    }


def as_table(columns: Mapping[str, Any], t0: Time, clock: str) -> QTable:
    """Add the units, and the observed times. ``t0`` is the date of day 0."""
    table = ResultTable(dict(columns), meta={"kind": "times", "clock": clock})
    table.meta.update(keywords(clock, t0.scale))
    table["time"] = time_after(t0, columns["time"])
    table["offset"], table["offset_err"] = columns["offset"] * u.day, columns["offset_err"] * u.day
    # A full Julian date keeps its meaning in any file.
    observed = Time(time_after(t0, columns["time"] + np.nan_to_num(columns["offset"])), format="jd")
    if (missing := np.isnan(columns["offset"])).any():
        observed[missing] = np.ma.masked
    table.add_columns([observed, table["offset_err"]], [6, 6], ["mid_transit", "mid_transit_err"])
    return table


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
