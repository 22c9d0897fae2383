"""Fold along the transits: time them, fold again where they are, and repeat until they settle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.schedule import Schedule
from ..core.stretch import Stretch, all_sparse
from ..features.finder import the_transit
from ..features.transit import FittedTransit, find_transits
from ..harmonics.sampling import Resolution, resolution
from ..noise.dips.paths import Path
from ..solver.estimators import ESTIMATORS
from ..solver.settings import Series, Settings
from ..solver.solution import CadenceFit, FittedSolution
from ..solver.solve import as_asked, solve
from .changes import OrbitChanges
from .departure import believed
from .tracking import track
from .transit_times import TransitTimes, in_fold, on_path

# The most further folds, which bounds the cost.
MAX_FOLDS = 4
# The folds end once the next would move the transits by less than this part of their errors.
SETTLED = 0.5
#: They also end once it would move them by less than this part of their width.
ALIGNED = 0.005


@dataclass(frozen=True, eq=False)
class Folded:
    """One fold along some transit times, and what is found in it. Each thing is sought once."""

    #: It is neither mirrored nor cut short, which would blur its transit.
    solution: FittedSolution

    @property
    def schedule(self) -> Schedule | None:
        return self.solution.fit.stretches[0].schedule()

    @cached_property
    def dips(self) -> list[FittedTransit]:
        return find_transits(self.solution.relative())

    @cached_property
    def changes(self) -> OrbitChanges:
        return OrbitChanges(self.solution, self.dips)

    @cached_property
    def path(self) -> Path | None:
        """The path of transits that stray too far for this fold to show them."""
        return track(self.solution.fit, self.dips[0].transit if self.dips else None)

    def timed(self, taken: Floats | float = 0.0) -> TransitTimes | None:
        """Time the strongest dip, as `in_fold` does."""
        return in_fold(self.solution.fit, self.dips[0].transit, taken) if self.dips else None


@dataclass(frozen=True, eq=False)
class FreshFold(Folded):
    """Such a fold fresh from the solver, whose ``series`` can be cut or mirrored as is asked."""

    series: Series


@dataclass(frozen=True, eq=False)
class Folding:
    """Data and settings, to be folded along any transit times."""

    stretches: Sequence[Stretch]
    settings: Settings

    @classmethod
    def of(cls, fit: CadenceFit) -> "Folding":
        """A fit's cadences without the other periods' signals, with the default settings."""
        own = [replace(each, schedules=each.schedules[:1]) for each in fit.less(fit.of_others)]
        return cls(own, Settings(fit.periods[0]))

    def as_given(self, resolved: Resolution | None = None, hasty: bool = False) -> FreshFold:
        """Fold along the times that the stretches have. See `Settings.hasty`."""
        settings = self.settings
        resolved = resolved or resolution(self.stretches, settings.period)
        series = solve(self.stretches, replace(settings, hasty=hasty), resolved)
        uncut = replace(series, n_kept=len(series.harmonics)) if settings.n_harmonics else series
        whole = as_asked(uncut, replace(settings, symmetric=False, n_harmonics=None))
        return FreshFold(whole, series)

    def finished(self, start: FreshFold) -> FreshFold:
        """The fold as given, which is made anew if haste had cut it short."""
        return self.as_given() if start.series.diagnosis.unfinished else start

    def along(self, schedule: Schedule) -> FreshFold:
        schedules = schedule, *self.stretches[0].schedules[1:]
        stretches = [replace(each, schedules=schedules) for each in self.stretches]
        return Folding(stretches, self.settings).as_given()


@dataclass(frozen=True, eq=False)
class Followed:
    """The transits' times; and the fold along them, if they depart from those that were given."""

    times: TransitTimes
    folded: FreshFold | None = None


def follow(start: Folded, folding: Folding, least: float = 0.0) -> Followed | None:
    """Time the strongest dip of the target's period. None if there is no significant one.

    ``start`` is the fold of ``folding`` as given. With ``least``, the transits are followed only if
    they drift or vary by that part of their duration.
    """
    fit = start.solution.fit
    if all_sparse(fit.stretches):
        raise ValueError(
            "These data are sparse, so no single transit can be timed. To compare seasons, use "
            "`split`; to improve the period, `refine_period`."
        )
    gain = start.dips[0].gain if start.dips else 0.0
    if start.path:
        found = _aligned(on_path(fit, start.path), folding, least)
        # A path may be another signal's, or lie on the edges of a wide transit.
        if found and found.folded and found.folded.dips[0].gain > gain:
            return found
    if recurring := the_transit(start.solution, start.dips):
        return _aligned(in_fold(fit, recurring), folding, least)
    # A dip that the orbits do not bear out is a glitch, unless they are just out of line.
    found = _aligned(start.timed(), folding, least)
    return found if found and found.folded else None


def _aligned(times: TransitTimes | None, folding: Folding, least: float) -> Followed | None:
    """Fold along the times, and measure them anew, until that would change nothing."""
    given, period, folded = folding.stretches[0].schedule(), folding.settings.period, None
    for _ in range(MAX_FOLDS):
        if not times or not (schedule := _to_follow(times, given, least, period)):
            return Followed(times) if times else None
        if folded and _settled(times, schedule, folded.schedule):
            break
        times = (folded := folding.along(schedule)).timed()
    return Followed(times, folded) if times else None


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


def _settled(times: TransitTimes, schedule: Schedule, last: Schedule | None) -> bool:
    """Whether the fold along ``last``, which gave these times, is as good as one along them."""
    moved = schedule.offset - (last.offset_at(schedule.epoch) if last else 0)
    allowed = SETTLED * times.offset_err[times.came] + ALIGNED * times.transit.width
    return bool(np.mean((moved / allowed) ** 2) < 1)


def measure(start: Folded, least: float = 0.0) -> Followed | None:
    """Do as `follow`, for a solution that may be mirrored, cut short or by the paper's method."""
    solution, fit = start.solution, start.solution.fit
    folding = Folding.of(fit)
    whole = len(solution.harmonics) == fit.counts[0] and not solution.symmetric
    # The paper's method keeps flares, which look like shifts.
    if not (all_sparse(fit.stretches) or (whole and ESTIMATORS[solution.method].robust)):
        start = folding.as_given()
    return follow(start, folding, least)
