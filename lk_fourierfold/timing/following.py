"""Fold along the transits: time them, fold again where they are, and repeat until they settle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.schedule import Schedule
from ..core.stretch import Stretch, all_sparse
from ..features.finder import the_transit
from ..features.transit import FittedTransit, find_transits
from ..harmonics.sampling import resolution
from ..solver.estimators import ESTIMATORS
from ..solver.settings import Series, Settings
from ..solver.solution import CadenceFit, FittedSolution
from ..solver.solve import as_asked, solve_series
from .departure import believed
from .own_flux import own_stretches
from .tracking import track
from .transit_times import TransitTimes, in_fold, on_path, unlike_depths

# The most further folds, which bounds the cost.
MAX_FOLDS = 4
# The folds end once the next would move the transits by less than this part of their errors.
SETTLED = 0.5
#: They also end once it would move them by less than this part of their width.
ALIGNED = 0.005
# The number of folds in which unlike depths are evened out.
EVENINGS = 2


@dataclass(frozen=True, eq=False)
class Folding:
    """Data and settings, to be folded along any transit times."""

    stretches: Sequence[Stretch]
    settings: Settings

    @classmethod
    def of(cls, solution: FittedSolution) -> "Folding":
        """A solution's own cadences, with the default settings."""
        own = [replace(s, schedules=s.schedules[:1]) for s in own_stretches(solution.fit)]
        return cls(own, Settings(solution.period))

    def along(self, schedule: Schedule | None) -> Series:
        schedules = schedule, *self.stretches[0].schedules[1:]
        stretches = [replace(s, schedules=schedules * any(schedules)) for s in self.stretches]
        return solve_series(stretches, self.settings, resolution(stretches, self.settings.period))

    def whole(self, series: Series) -> FittedSolution:
        """The solution before it is mirrored or cut short, which would blur its transit."""
        if self.settings.n_harmonics:
            series = replace(series, n_kept=len(series.harmonics))
        return as_asked(series, replace(self.settings, symmetric=False, n_harmonics=None))


@dataclass(frozen=True, eq=False)
class Followed:
    """The transits' times; and the fold along them, if they depart from those that were given."""

    times: TransitTimes
    series: Series | None = None
    gain: float = 0.0  #: The chi-square of the transit in that fold.


def follow(
    solution: FittedSolution,
    folding: Folding,
    least: float = 0.0,
    dips: list[FittedTransit] | None = None,
) -> Followed | None:
    """Time the strongest dip of the target's period. None if there is no significant one.

    ``solution`` is the whole fold of ``folding``. With ``least``, the transits are followed only if
    they drift or vary by that part of their duration.
    ``dips`` are those of `find_transits`, if they are known already.
    """
    if all_sparse(solution.fit.stretches):
        raise ValueError(
            "These data are sparse, so no single transit can be timed. To compare seasons, use "
            "`split`; to improve the period, `refine_period`."
        )
    fit, dips = solution.fit, find_transits(solution.relative()) if dips is None else dips
    transit, gain = (dips[0].transit, dips[0].gain) if dips else (None, 0.0)
    if path := track(fit, transit):
        found = _aligned(on_path(fit, path), folding, least)
        # A path may be another signal's, or lie on the edges of a wide transit.
        if found and found.series and found.gain > gain:
            return found
    transit = the_transit(solution) or transit
    return _aligned(in_fold(fit, transit), folding, least) if transit else None


def _aligned(times: TransitTimes | None, folding: Folding, least: float) -> Followed | None:
    """Fold along the times, and measure them anew, until that would change nothing."""
    given, period = folding.stretches[0].schedule(), folding.settings.period
    series, gain = None, 0.0
    for _ in range(MAX_FOLDS):
        if not times or not (schedule := _to_follow(times, given, least, period)):
            return Followed(times) if times else None
        if series and _settled(times, schedule, series):
            break
        series = folding.along(schedule)
        if not (dips := find_transits(folding.whole(series).relative())):
            return None
        times, gain = in_fold(series.fit, dips[0].transit), dips[0].gain
    return Followed(times, series, gain) if times else None


def _to_follow(
    times: TransitTimes, given: Schedule | None, least: float, period: float
) -> Schedule | None:
    """The likeliest times, if they depart from the ``given`` ones or from the period."""
    if not times.came.any():
        return None
    epoch, offset, error = times.timed(given)
    if not (offset := believed(epoch, offset, error, least * times.transit.duration)).any():
        return None
    return Schedule(period, epoch, offset + (given.offset_at(epoch) if given else 0))


def _settled(times: TransitTimes, schedule: Schedule, series: Series) -> bool:
    """Whether the fold of ``series``, which gave these times, is as good as one along them."""
    last = series.fit.stretches[0].schedule()
    moved = schedule.offset - (last.offset_at(schedule.epoch) if last else 0)
    allowed = SETTLED * times.offset_err[times.came] + ALIGNED * times.transit.width
    return bool(np.mean((moved / allowed) ** 2) < 1)


def measure(solution: FittedSolution, least: float = 0.0) -> Followed | None:
    """Do as `follow`, for a solution that may be mirrored, cut short or by the paper's method."""
    fit, folding = solution.fit, Folding.of(solution)
    whole = len(solution.harmonics) == fit.counts[0] and not solution.symmetric
    # The paper's method keeps flares, which look like shifts.
    if not (all_sparse(fit.stretches) or (whole and ESTIMATORS[solution.method].robust)):
        solution = folding.whole(folding.along(fit.stretches[0].schedule()))
    return follow(solution, folding, least)


def evened(times: TransitTimes, fit: CadenceFit) -> TransitTimes:
    """The times and depths against a better template, if the transits differ much in depth.

    Each phase of a fold is then a mean over other depths, which makes it ragged.
    """
    stretches, settings = own_stretches(fit), Settings(fit.periods[0])
    ends = np.cumsum([len(each.time) for each in stretches])[:-1]
    for _ in range(EVENINGS):
        if (taken := unlike_depths(fit, times)) is None:
            break
        pairs = zip(stretches, np.split(taken, ends), strict=True)
        even = [replace(s, flux=s.flux - own, schedules=s.schedules[:1]) for s, own in pairs]
        folding = Folding(even, settings)
        series = folding.along(fit.stretches[0].schedule())
        if dips := find_transits(folding.whole(series).relative()):
            times = in_fold(series.fit, dips[0].transit, taken) or times
    return times
