"""Whether the transits keep the period, and what to say if they do not."""

from dataclasses import dataclass

import numpy as np

from ..core.check import Check
from ..core.printing import readable_time
from .departure import MIN_TRANSITS, Departure
from .following import Folded, Folding, FreshFold, follow, measure
from .transit_times import UNLIKE, TransitTimes

#: A departure from the ephemeris matters from this part of the transit's duration.
NOTABLE = 0.02
# The transits are timed if the orbits' shifts change the signal by this part of itself. Shifts of
# `NOTABLE` change a transit with a usual ingress by about 0.07.
SUSPECT = 0.045
# Those shifts must also be significant by so many standard deviations.
SUSPECT_SIGMA = 3.5
# A signal of so many standard deviations shows any drift in those shifts. A weaker one may be what
# is left of transits that stray far, and so may one of an odd shape or whose depth varies.
STRONG = 20.0
# Dips whose period differs from the given one by this part of it likely belong to another signal.
ANOTHER_PERIOD = 0.03
# The same limit for wide dips, which may well be the star's own.
ANOTHER_IF_WIDE = 0.005
# A dip is wide if it lasts over this part of the orbit.
WIDE = 0.08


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
    def may_be_spots(self) -> bool:
        """Whether the dips are wide, and stray as the star's rotation would."""
        wide = self.times.transit.duration > WIDE * self.period
        far = abs(self.better_period / self.period - 1) > ANOTHER_IF_WIDE
        return wide and bool(far or self.departure.variation)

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
        elif self.is_far_off or (self.may_be_spots and self.departure.drift):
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


def straying(start: Folded, folding: Folding | None = None) -> Straying | None:
    """How the transits depart from the fold's times, if they do.

    With ``folding``, of which ``start`` is the fold as given, that is what is folded along them.
    """
    if not _suspect(start):
        return None
    found = follow(start, folding, NOTABLE) if folding else measure(start, NOTABLE)
    if not (found and found.folded):
        return None
    least = NOTABLE * found.times.transit.duration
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
    clear = folded.changes.weights[0].sum() > STRONG**2 and not (odd_shape or depart(0, UNLIKE))
    return not clear and bool(folded.path)
