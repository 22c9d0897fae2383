"""`refine_period`: search coarsely, then step to the best period, and find its epoch."""

from collections.abc import Sequence
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from ..core.ephemeris import positive_days, time_after
from ..core.progress import with_progress
from ..core.stretch import Stretch
from ..core.types import Data, Days, Epoch, OtherPeriods, PerCadence, Regressors, SeveralDays
from ..exceptions import warn
from ..features.finder import the_transit
from ..features.transit import find_transits
from ..noise.dips.trends import Trend
from ..prepare import settings as check
from ..prepare.entry import photometry, prepare_fold
from ..solver.pointing.trends import with_pointing
from ..solver.settings import Settings
from ..solver.solution import FittedSolution
from ..solver.solve import solve
from .period_search import PeriodSearch, denoised, newton_step, search
from .periodicity import check_timing
from .schedules import with_schedules

# A best period in this outer part of the range may be the flank of a peak beyond it.
EDGE = 0.1
# The steps end once one is under this part of the period's error. The next would be far smaller.
SETTLED = 0.5
# The most Newton steps of the period.
MAX_STEPS = 8
# The search's period is taken unless a transit keeps under this part of its chi-square there
# (`tests/test_agreement.py`).
KEPT_STRENGTH = 0.8
# Among fewer orbits, a single event can pass for a transit.
FEW_ORBITS = 3.5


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
    """Find the nearby period that best concentrates the signal in its harmonics.

    No shape is assumed, and no single transit need be visible. The search covers periods that
    drift by up to 15 transits of a Sun-like star over the data, and differ by at most 2%.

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
    signals = check.other_signals(other_periods, period)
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

    solution = fold_at(stretches, period, others)
    found = search(solution.fit)
    trial = fold_at(stretches, found.period, others)
    # The star's rotation can outrank a weak transit, but the transit is what the user has in mind.
    if _strength(trial) > KEPT_STRENGTH * _strength(solution) or not the_transit(solution):
        period, solution = found.period, trial
    for n_steps in range(MAX_STEPS):
        if n_steps:
            solution = fold_at(stretches, period, others)
        fit, transit = solution.fit, the_transit(solution)
        signal = denoised(solution, transit)
        _check(period, found, significant=bool(signal.any() and (found.evidence or transit)))
        step, error, pivot = newton_step(fit, signal)
        period += step
        if abs(step) < SETTLED * error:
            break
    visits = fit.visits
    if transit and not found.evidence and visits < FEW_ORBITS:
        # One transit may rule the fold, while the others lie anywhere within it.
        error = max(error, transit.width / 2 * period / np.ptp(fit.real_time))
        warn(
            f"This period rests on one dip in about {visits:.0f} orbits, and other periods show as "
            "much. See in the fold's `detrended()` that the dip comes in every orbit."
        )
    timing, times = check_timing(solution)
    if times:
        warn(timing.remedy)
        # The fit heeds only the transits that agree, so its error says nothing of the mean period.
        line = Trend.of(*times.timed(), 1)
        error = max(error, float(np.hypot(line.error, line.highest - step)))
    prepared.clock.check_epoch(error * np.ptp(fit.real_time) / period)
    epoch = time_after(prepared.t0, transit.centre - step * pivot if transit else 0.0)
    return RefinedPeriod(period * u.day, error * u.day, epoch)


def fold_at(
    stretches: Sequence[Stretch], period: float, others: tuple[float, ...]
) -> FittedSolution:
    """The solution at a trial period, with the default settings."""
    _, resolved = check.count_harmonics("auto", stretches, period)
    return solve(stretches, Settings(period, other_periods=others), resolved)[0]


def _strength(solution: FittedSolution) -> float:
    """The chi-square of the solution's most significant dip."""
    return max((each.gain for each in find_transits(solution)), default=0.0)


def _check(period: float, found: PeriodSearch, significant: bool) -> None:
    searched = f"from {found.shortest:.8g} to {found.longest:.8g} days"
    if not significant:
        raise ValueError(
            f"No signal is significant at any period {searched}. Check the period, or find a "
            "first guess with a periodogram."
        )
    margin = EDGE * (found.longest - found.shortest) / 2
    if not found.shortest + margin < period < found.longest - margin:
        raise ValueError(
            f"The best period, {period:.8g} days, is at the edge of the search "
            f"{searched}, so the true one may lie beyond. Start again from there."
        )
