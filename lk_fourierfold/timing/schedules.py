"""From transit times, given or measured, to the schedules that a fold follows."""

from collections.abc import Sequence
from dataclasses import replace

from ..core.options import MEASURE
from ..core.schedule import Schedule
from ..core.stretch import Stretch
from ..exceptions import warn
from ..prepare.settings import check_periods
from ..prepare.times.transit_times import GivenTimes
from ..solver.settings import Settings
from .departure import believed
from .following import Folding, FreshFold, follow


def with_schedules(
    stretches: Sequence[Stretch], periods: Sequence[float], times: Sequence[GivenTimes | str | None]
) -> list[Stretch]:
    """Give each period the schedule that its entry of ``times`` asks for.

    The target's period comes first in both lists. The fold itself measures its transits.
    """
    schedules = [_given(each) if isinstance(each, GivenTimes) else None for each in times]
    for k in reversed(range(1, len(periods))):
        if times[k] == MEASURE:
            order = [k, *(j for j in range(len(periods)) if j != k)]
            own = _following(stretches, [schedules[j] for j in order])
            schedules[k] = _measured(own, [periods[j] for j in order])
    return _following(stretches, schedules)


def own_schedule(
    stretches: Sequence[Stretch],
    period: float,
    epoch: float,
    times: GivenTimes | str | None,
    others: Sequence[float],
) -> Schedule | None:
    """The schedule of one planet among ``others``. It transits about ``epoch`` days after 0."""
    if not isinstance(times, str):
        return _given(times) if times else None
    found = measured(folding_about(stretches, period, epoch, others)).schedule
    return found and from_zero(found, epoch)


def folding_about(
    stretches: Sequence[Stretch], period: float, epoch: float, others: Sequence[float]
) -> Folding:
    """The fold of one planet among ``others``, with its times counted from ``epoch``."""
    check_periods(stretches, period, others)
    moved = [replace(each, time=each.time - epoch) for each in stretches]
    return Folding(moved, Settings(period, other_periods=tuple(others)))


def from_zero(schedule: Schedule, epoch: float) -> Schedule:
    """The schedule of such a fold, with its times counted from 0 again."""
    period, whole = schedule.period, round(epoch / schedule.period)
    return Schedule(period, schedule.epoch + whole, schedule.offset + epoch - whole * period)


def _following(stretches: Sequence[Stretch], schedules: Sequence[Schedule | None]) -> list[Stretch]:
    return [replace(s, schedules=tuple(schedules) if any(schedules) else ()) for s in stretches]


def _given(times: GivenTimes) -> Schedule:
    schedule = times.schedule
    if times.error is None:
        return schedule
    return replace(schedule, offset=believed(schedule.epoch, schedule.offset, times.error))


def measured(folding: Folding) -> FreshFold:
    """The fold along the transits' own times, or the strict one if that is as good."""
    if not (found := follow(start := folding.as_given(hasty=True), folding)):
        warn(
            f"No transit is significant at the period of {folding.settings.period:.8g} days, in "
            "the fold or in single orbits, so none could be timed. The fold keeps to that period."
        )
    return found.folded if found and found.folded else folding.finished(start)


def _measured(stretches: Sequence[Stretch], periods: Sequence[float]) -> Schedule | None:
    settings = Settings(periods[0], other_periods=tuple(periods[1:]))
    return measured(Folding(stretches, settings)).schedule
