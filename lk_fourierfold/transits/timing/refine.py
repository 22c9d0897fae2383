"""`refine_period`: search coarsely, then step to the best period, and find its epoch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from ...core.inputs import (
    Data,
    Days,
    Epoch,
    OtherPeriods,
    PerCadence,
    Regressors,
    SeveralDays,
    positive_days,
    time_after,
)
from ...core.progress import with_progress
from ...core.schedule import solar_transit
from ...core.stretch import Stretch, all_sparse
from ...data.prepare import settings
from ...data.prepare.entry import photometry, prepare_fold
from ...exceptions import warn
from ...folding.pointing import with_pointing
from ..features.boxes import SIGNIFICANT_DIP, WIDEST_FEATURE
from ..features.finder import the_transit
from .following import Folded
from .period import MAX_CHANGE, Polished, along, fold_at, path_near, polish, search
from .schedules import straying, with_schedules

# The trial periods drift by up to so many Sun-like transit durations over the data, either way.
SEARCHED_TRANSITS = 15
# A best period in this outer part of the range may be the flank of a peak beyond it.
EDGE = 0.1
# Among fewer orbits, a single event can pass for a transit.
FEW_ORBITS = 3.5
# So can a pair of them, unless the logarithm of their odds is over this. The flares of AU Mic
# reach 8 (`tests/transits/test_refine.py`).
PAIR_ODDS = 15.0


@dataclass(frozen=True, eq=False)
class RefinedPeriod:
    """What `refine_period` returns.

    Attributes
    ----------
    value, error : Quantity
        The period and its standard error, in days.
    t0 : Time
        The epoch that goes with it.
    """

    value: u.Quantity
    error: u.Quantity
    t0: Time

    def __repr__(self) -> str:
        value, error = self.value.to_value(u.day), self.error.to_value(u.day)
        digits = int(np.clip(1 - np.floor(np.log10(max(error, 1e-15))), 1, 15))
        epoch = f"{self.t0.value:.6f}" if isinstance(self.t0.value, float) else self.t0.value
        return (
            f"<RefinedPeriod {value:.{digits}f} ± {error:.{digits}f} d, "
            f"t0={epoch} ({self.t0.format})>"
        )


@with_progress()
def refine_period(
    data: Data,
    period: Days,
    t0: Epoch | None = None,
    *,
    segments: PerCadence | None = "auto",
    exclude: PerCadence | None = None,
    exposure_time: SeveralDays | None = None,
    other_periods: OtherPeriods | None = None,
    regressors: Regressors | None = None,
    coord: SkyCoord | None = None,
) -> RefinedPeriod:
    """Find the nearby period that best lines up the transits, or else a signal of any shape.

    No single transit need be visible. The search covers periods that drift by up to 15 transits
    of a Sun-like star over the data, and differ by at most 2%.

    Parameters
    ----------
    data : LightCurve, collection or list of them, or one or more paths
    period : float or Quantity
        The first guess; in days, if it has no unit.
    t0 : float or Time, optional
        A date near which the epoch is wanted, given as for `fourier_fold`. It need not be exact.
    segments, exclude, exposure_time, other_periods, regressors, coord
        As for `fourier_fold`. The other periods stay as they are.

    Returns
    -------
    RefinedPeriod
        With the period's ``value`` and ``error``, and the epoch ``t0``. That is the middle of the
        most significant dip, in the orbit nearest the given ``t0``, so that a fold with both puts
        the transit at phase 0. For a signal without a dip it is the given ``t0``.

    Raises
    ------
    ValueError
        If no signal is significant, if the best period lies at the edge of the search, or for a
        bad argument.

    Examples
    --------
    >>> import numpy as np
    >>> from lk_fourierfold import refine_period, simulate
    >>> lc = simulate.light_curve(lambda t: -np.exp(-((t / 0.05) ** 2)) / 1e3, 3, 132, seed=1)
    >>> refined = refine_period(lc, period=3.002, t0=132.0)
    >>> round(float(refined.value.value), 4)
    3.0
    """
    period = positive_days(period, "period")
    signals = settings.other_signals(other_periods, period)
    observed = photometry(
        data,
        segments=segments,
        exclude=exclude,
        exposure_time=exposure_time,
        regressors=regressors,
        dilution=0.0,  # The depth does not bear on the period.
        coord=coord,
    )
    prepared = prepare_fold(observed, {period: None, **signals}, t0)
    others, stretches = tuple(signals), list(map(with_pointing, prepared.stretches))
    stretches = with_schedules(stretches, (period, *others), prepared.times)

    found, doubtful = _best(stretches, period, others)
    solution, period, error, dip = found.solution, found.period, found.error, found.dip
    span = np.ptp(solution.fit.real_time)
    if dip and doubtful:
        # One transit may rule the fold, while the others lie anywhere within it.
        error = max(error, dip.width / 2 * period / span)
        warn(
            f"This period rests on one dip or two in about {solution.visits:.0f} orbits, which the "
            "star's own events can feign. See in the fold's `detrended()` that the dip comes in "
            "every orbit."
        )
    dip = dip or the_transit(solution)
    centre = found.epoch(dip) if dip else 0.0
    strays = None if all_sparse(stretches) else straying(Folded(solution))
    if strays and strays.is_far_off:
        warn(strays.check().remedy)
    elif strays:
        # The steps heed only the transits that agree, and so miss the line through all of them.
        line = strays.departure.line
        centre, period = line.coefficients[0], solution.period + line.highest
        error = max(error, line.error)
        if strays.departure.variation:
            warn(f"The {strays.description}. This is their mean period. See the fold's `timing()`.")
    prepared.clock.check_epoch(error * span / period)
    epoch = time_after(prepared.t0, math.remainder(centre, period))
    return RefinedPeriod(period * u.day, error * u.day, epoch)


def _best(
    stretches: Sequence[Stretch], period: float, others: Sequence[float]
) -> tuple[Polished, bool]:
    """The best period near a first guess, and whether chance events could have feigned its dip."""
    solution = fold_at(stretches, period, others)
    duration, span = solar_transit(period), np.ptp(solution.fit.real_time)
    reach = period * min(SEARCHED_TRANSITS * duration / span, MAX_CHANGE)
    found, doubtful, sparse = None, False, all_sparse(stretches)

    # Dips come first. The star's rotation can outrank a transit, but the user means the transit.
    # Only sparse cadences are the other way round, as they cannot tell a dip from a wave's trough.
    best = search(solution.fit, reach) if sparse else None
    path = None if best else path_near(solution.fit, (duration / 5, 2 * duration), drift=reach)
    if path and (n_dips := path.observed.sum()) > 1:
        found = along(path, stretches, solution, SIGNIFICANT_DIP)
        doubtful = bool(found and n_dips == 2 and path.odds < PAIR_ODDS)
    if found and found.dip and n_dips > 2 * FEW_ORBITS:
        # A path damps deep dips, so it may have taken the weaker of a binary's two eclipses.
        strongest = the_transit(found.solution)
        if strongest and abs(strongest.centre - found.dip.centre) > found.dip.width:
            found = polish(stretches, found.solution, strongest)

    # Then comes a signal of any shape, unless its period loses a transit that the fold shows.
    dip = None if found else the_transit(solution)
    if not found and (best := best if sparse else search(solution.fit, reach)):
        trial = fold_at(stretches, best, others)
        there = the_transit(trial)
        if there and not sparse and there.width < min(2 * duration, WIDEST_FEATURE * best):
            found = polish(stretches, trial, there)  # The rotation may have hidden it from the map.
        elif there or not dip:
            found = polish(stretches, trial, None)
    if dip and not found:
        found, doubtful = polish(stretches, solution, dip), solution.visits < FEW_ORBITS

    searched = f"from {period - reach:.8g} to {period + reach:.8g} days"
    if not found:
        raise ValueError(
            f"No signal is significant at any period {searched}. Check the period, or find a "
            "first guess with a periodogram."
        )
    if abs(found.period - period) > (1 - EDGE) * reach:
        raise ValueError(
            f"The best period, {found.period:.8g} days, is at the edge of the search "
            f"{searched}, so the true one may lie beyond. Start again from there."
        )
    # A season of weak transits may fit about as well in other places, which a step cannot see.
    rivals = path.period_doubt if found.dip and path and path.odds > 0 else 0.0
    return replace(found, error=max(found.error, rivals)), doubtful
