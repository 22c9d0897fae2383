"""The time of each of a fitted planet's transits, against its fitted shape."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.schedule import Ephemeris, Schedule
from ...noise.dips.maps import Transit
from ...results.listings import columns_of
from ...transits.timing.transit_times import Observed, Transits
from ..inference.cadences import Cadences
from ..inference.effects import SLOPE_STEP
from ..model.curve import PlanetCurve

# The user's ephemeris counts the orbits unless its period is off by this part.
OTHER_PERIOD = 0.01


@dataclass(frozen=True, eq=False)
class FittedTimes:
    """What the timing needs. It is done at first use, as most fits are never asked for it."""

    cadences: Cadences
    model: list[Floats]  #: Each stretch's flux from all planets and free curves.
    curve: PlanetCurve
    rough: Transit  #: With the fitted depth and duration.
    duration_error: float  #: Relative to the duration.
    listed: Ephemeris  #: The user's.

    @cached_property
    def columns(self) -> dict[str, Any]:
        """As `columns_of` gives them; empty if no transit can be timed."""
        cadences, ephemeris = replace(self.cadences), self.curve.ephemeris
        observed = Observed(
            stretches=cadences.stretches,
            noises=cadences.noises,
            time=ephemeris.since(np.concatenate([each.time for each in cadences.stretches])),
            period=ephemeris.period,
            white_residuals=np.concatenate(cadences.white_residuals(self.model)),
        )
        start = Schedule(ephemeris.period, np.zeros(1, int), np.zeros(1))
        flux = np.concatenate(cadences.left_by(self.model))
        transits = _OfPlanet(observed, self.rough, start, flux)
        transits.curve = replace(self.curve, ephemeris=Ephemeris(ephemeris.period, 0.0))
        transits.flux += transits.profiles(self.rough, transits.lag)[0]
        if not (times := transits.measured(fit_width=False, width_error=self.duration_error)):
            return {}
        dates, listed = ephemeris.dates(times.epoch), self.listed
        if abs(listed.period / ephemeris.period - 1) > OTHER_PERIOD:
            listed = Ephemeris(ephemeris.period, dates[0])
        # A stale period may be half an orbit off at one end, so only one transit is rounded.
        middle = np.abs(dates - listed.epoch).argmin()
        epoch = times.epoch - times.epoch[middle] + int(listed.place(dates)[0][middle])
        offset = dates + times.offset - listed.dates(epoch)
        return columns_of(replace(times, epoch=epoch, offset=offset), listed, observed.stretches)


class _OfPlanet(Transits):
    curve: PlanetCurve

    def profiles(self, transit: Transit, lag: Floats) -> Floats:
        step, parts = SLOPE_STEP * transit.duration / 4, []
        for stretch, own in zip(self.data.stretches, self.by_stretch(lag), strict=True):
            flux, late, early = (
                self.curve.transit(own - days, stretch.band, stretch.exposure, self.curve.ephemeris)
                for days in (0.0, step, -step)
            )
            parts.append([flux, (late - early) / (2 * step)])
        return np.hstack(parts)
