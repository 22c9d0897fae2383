"""From transit times, given or measured, to a fold's schedules and to what is said of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.options import MEASURE
from ...core.printing import readable_time
from ...core.schedule import Schedule
from ...core.stretch import Stretch
from ...data.prepare.settings import check_periods
from ...data.prepare.times import GivenTimes
from ...exceptions import warn
from ...folding.fold import Check
from ...folding.settings import Settings
from ...folding.solution import Solution
from ...noise.dips.maps import Transit
from ..features.boxes import Box, distance
from ..features.transit import like_a_transit
from .following import Folded, Folding, FreshFold, follow, ready_to_time
from .transit_times import MIN_TRANSITS, UNLIKE_DEPTHS, Departure, TransitTimes, believed

#: A departure from the ephemeris matters from this part of the transit's duration.
NOTABLE_DEPARTURE = 0.02
# The transits are timed if the orbits' shifts change the signal by this part of itself. Shifts of
# `NOTABLE_DEPARTURE` change a transit with a usual ingress by about 0.07.
SUSPECT = 0.045
# Those shifts must also be significant by so many standard deviations.
SUSPECT_SIGMA = 3.5
# A signal of so many standard deviations shows any drift in those shifts. A weaker one may be what
# is left of transits that stray far, and so may one of an odd shape or whose depth varies.
STRONG_SIGMA = 20.0
# Dips whose period differs from the given one by this part of it likely belong to another signal.
ANOTHER_PERIOD = 0.03
# The same limit for wide dips, which may well be the star's own.
ANOTHER_IF_WIDE = 0.005
# A dip is wide if it lasts over this part of the orbit.
WIDE = 0.08
# A dip is one of several if another has this part of its significance. Beside a pulsation's trough
# that is 0.4 or more, and beside a transit under 0.2.
RIVAL = 0.3


@dataclass(frozen=True, eq=False)
class Straying:
    """Transits that depart notably from the period, or from the times that were given."""

    start: Folded
    followed: FreshFold
    times: TransitTimes
    departure: Departure

    @property
    def period(self) -> float:
        return self.start.solution.period

    @property
    def size(self) -> float:
        """The departure, over the transit's duration."""
        return self.departure.size / self.times.transit.duration

    @property
    def better_period(self) -> float:
        return self.period + self.departure.line.highest * bool(self.departure.drift)

    @property
    def is_far_off(self) -> bool:
        """Whether the dips recur at so different a period that they are another signal's."""
        return abs(self.better_period / self.period - 1) > ANOTHER_PERIOD

    @property
    def may_be_the_stars(self) -> bool:
        """Whether the dips behave as a pulsation's troughs do, or as spots."""
        start, followed = (each.solution.relative() for each in (self.start, self.followed))
        dip = self.followed.dips[0].transit
        if like_a_transit(self.followed.dips[0], followed):
            # Following a trough brings its whole wave into step. A transit only gets deeper.
            before, after = (np.abs(each.bridged).max() for each in (start, followed))
            return bool(after > 2 * before + dip.depth)
        if dip.duration < WIDE * self.period:
            # A star that is folded at its own period has one wave an orbit, which is the signal.
            sizes = np.abs(followed.bridged)
            is_signal = sizes.argmax() == 0 and sizes[0] > dip.depth
            return not is_signal and _has_rival(dip, followed)
        far = abs(self.better_period / self.period - 1) > ANOTHER_IF_WIDE
        return bool(far or self.departure.variation)

    @property
    def description(self) -> str:
        """What the transits do, as the end of a sentence."""
        found, duration = self.departure, self.times.transit.duration
        days = found.variation or found.drift
        size = (
            f"{readable_time(days)} ({days / duration:.0%} of the transit's "
            f"{readable_time(duration)})"
        )
        if not found.variation:
            return f"transits drift by {size} from the first to the last"
        drift = f", beside a drift of {readable_time(found.drift)}" if found.drift else ""
        return f"transit times vary by an RMS of {size}{drift}"

    @property
    def period_found(self) -> str:
        """A sentence with the better period, if there is one."""
        kind = "mean period" if self.departure.variation else "period"
        return f" The {kind} seems to be {self.better_period:.9g} days." * bool(
            self.departure.drift
        )

    def check(self) -> Check:
        """The failed check of a fold that does not follow these transits."""
        if self.start.schedule:
            remedy = (
                f"The transits stray from `transit_times` by {self.size:.0%} of their duration, "
                "so the folded one is smeared. Compare the times with `timing()`."
            )
        elif self.is_far_off or (self.may_be_the_stars and self.departure.drift):
            remedy = (
                f"Dips recur every {self.better_period:.6g} days, and not at the period that was "
                "given. If they are the signal, fold at that period, after `refine_period`. If "
                "they are the star's or another planet's, give theirs in `other_periods`."
            )
        else:
            advice = (
                'See `timing()`, and fold along them with `transit_times`="measure".'
                if self.departure.variation
                else "Use `refine_period`."
            )
            remedy = (
                f"The signal is not periodic enough: its {self.description}. The folded transit "
                f"is smeared or lost, which can mimic a ring.{self.period_found} {advice}"
            )
        return Check("timing", self.size, remedy)


def _has_rival(dip: Transit, solution: Solution) -> bool:
    box = Box(solution, dip.width / solution.period, local=False)
    own = distance(box.phase, dip.centre / solution.period) < dip.duration / solution.period
    significance = box.dips(solution.bridged)
    return bool(significance[~own].max() > RIVAL * significance[own].max())


def straying(start: Folded, folding: Folding | None = None) -> Straying | None:
    """How the transits depart from the fold's times, if they do.

    With ``folding``, of which ``start`` is the fold as given, that is what is folded along them.
    """
    if not _suspect(start):
        return None
    judged, folding = (start, folding) if folding else ready_to_time(start)
    if judged is not start and not _suspect(judged):
        return None
    if not ((found := follow(judged, folding, NOTABLE_DEPARTURE)) and found.folded):
        return None
    least = NOTABLE_DEPARTURE * found.times.transit.duration
    departure = Departure.of(*found.times.timed(start.schedule), least)
    return Straying(start, found.folded, found.times, departure) if departure.size else None


def _suspect(folded: Folded) -> bool:
    """Whether the transits are worth timing, which takes further folds."""

    def depart(row: int, least: float) -> bool:
        number, size, error = folded.changes.measured(row)
        # Even a steady drift is under four times the scatter that it makes.
        if len(number) < MIN_TRANSITS or 4 * np.std(size) < least:
            return False
        return bool(Departure.of(number, size, error, least, SUSPECT_SIGMA).size)

    if depart(1, SUSPECT):
        return True
    odd_shape = folded.dips and not folded.dips[0].fits
    clear = folded.changes.weights[0].sum() > STRONG_SIGMA**2 and not (
        odd_shape or depart(0, UNLIKE_DEPTHS)
    )
    return not clear and bool(folded.path)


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
