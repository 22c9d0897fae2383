"""When transits come: by an ephemeris, and by a schedule of how they stray from it."""

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Bools, Floats, Ints

# Offsets under this part of the period come from rounding.
ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Schedule:
    """Transit number ``epoch`` comes at the time ``zero + epoch * period + offset``, in days."""

    period: float
    epoch: Ints  #: The transits' numbers, in increasing order.
    offset: Floats
    zero: float = 0.0  #: The time at which transit 0 would come without an offset.

    def offset_at(self, epoch: Ints | Floats) -> Floats:
        """The offsets in days, interpolated between known transits, and constant beyond them."""
        return np.interp(epoch, self.epoch, self.offset)

    def straighten(self, time: Floats) -> Floats:
        """Shift the times so that the transits come at whole periods.

        The shift is constant within a quarter of an orbit of a transit, which keeps its shape.
        """
        epoch = np.arange(self.epoch[0], self.epoch[-1] + 1)
        offset = self.offset_at(epoch)
        centres = self.zero + epoch * self.period + offset
        knots = centres[:, None] + np.array([-1, 1]) * self.period / 4
        return time - np.interp(time, np.maximum.accumulate(knots.ravel()), np.repeat(offset, 2))


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """Recurring events. That of orbit 0 is at ``epoch``, in days less any schedule's offsets."""

    period: float
    epoch: float
    schedule: Schedule | None = None
    #: The measured offsets of single events, beyond the schedule. On average they keep the period.
    wander: Schedule | None = None

    def later(self, days: float) -> "Ephemeris":
        return replace(self, epoch=self.epoch + days)

    def since(self, time: Floats) -> Floats:
        """Return days from the epoch, less the timing offsets, so that the signal is periodic."""
        for each in filter(None, (self.schedule, self.wander)):
            time = each.straighten(time)
        return time - self.epoch

    def place(self, time: Floats) -> tuple[Floats, Floats]:
        """Return the number of the nearest event, and the days after that event."""
        days = self.since(time)
        orbit = np.rint(days / self.period)
        return orbit, days - orbit * self.period

    def within(self, days: float, time: Floats) -> Bools:
        """Mark the times that lie within so many days of an event."""
        return np.abs(self.place(time)[1]) < days

    def dates(self, orbit: Ints | Floats) -> Floats:
        """Return the real times of these orbits' events, which `place` turns back into orbits."""
        straight = time = self.epoch + orbit * self.period
        # The offsets change slowly, so each step brings the times far closer.
        for _ in range(3 if self.schedule or self.wander else 0):
            time = time + straight - self.epoch - self.since(time)
        return time

    @property
    def has_line(self) -> bool:
        """Whether the schedule has enough transits for a line, and for their scatter about it."""
        return bool(self.schedule and len(self.schedule.epoch) > 2)

    def about_line(self) -> "Ephemeris":
        """The same events, with the schedule's mean drift made part of the period and the epoch."""
        if not (schedule := self.schedule):
            return self
        line = np.polynomial.Polynomial.fit(schedule.epoch, schedule.offset, 1)
        period, zero = self.period + line(1) - line(0), schedule.zero + line(0)
        rest = Schedule(period, schedule.epoch, schedule.offset - line(schedule.epoch), zero)
        straight = np.ptp(rest.offset) < ROUNDING * period
        return Ephemeris(period, self.epoch + line(0), None if straight else rest)


def solar_transit(period: float) -> float:
    """The duration in days of a central transit of a Sun-like star, for a period in days."""
    return 0.075 * period ** (1 / 3)
