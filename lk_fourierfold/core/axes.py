"""The two axes of a folded light curve: its phase, and the scale of its flux."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta

from .arrays import Floats, plain_values
from .inputs import Days, Phase

# Two flux levels count as equal if they differ by less than this fraction.
SAME_LEVEL = 0.1


def phase_in_days(value: Phase, period: float, name: str) -> Floats:
    """Convert to days a phase or duration that is a time, an angle or a fraction of the orbit."""
    if isinstance(value, TimeDelta):
        return plain_values(value.jd)
    if not isinstance(value, u.Quantity):
        raise TypeError(
            f"`{name}` needs a unit, as a bare number could be days or orbits. "
            "Write, for example, 3 * u.hour, 0.5 * u.cycle or 60 * u.deg."
        )
    for unit, days in ((u.day, 1.0), (u.cycle, period), (u.one, period)):
        if value.unit.is_equivalent(unit):
            return plain_values(value.to(unit)) * days
    raise ValueError(f"`{name}` must be a time, an angle or dimensionless, not in '{value.unit}'.")


@dataclass(frozen=True)
class PhaseAxis:
    """An axis of one period that ends at ``wrap``, with mid-transit at ``epoch``; all in days."""

    period: float
    epoch: float
    wrap: float
    normalized: bool

    @classmethod
    def from_arguments(
        cls, period: float, epoch_phase: Days | None, wrap_phase: Days | None, normalize_phase: bool
    ) -> "PhaseAxis":
        """As in `fold`, bare numbers are days, or orbits on a normalized axis."""

        def days(value: Days, name: str) -> float:
            if not isinstance(value, u.Quantity | TimeDelta):
                value = u.Quantity(value, u.one if normalize_phase else u.day)
            converted = phase_in_days(value, period, name)
            if converted.size != 1 or not np.isfinite(converted).all():
                raise ValueError(f"`{name}` must be one finite value, not {value}.")
            return converted.item()

        wrap = period / 2 if wrap_phase is None else days(wrap_phase, "wrap_phase")
        if not 0 <= wrap <= period * (1 + 1e-12):
            raise ValueError(f"`wrap_phase` is {wrap_phase}, but must lie within one period of 0.")
        epoch = 0.0 if epoch_phase is None else days(epoch_phase, "epoch_phase")
        return cls(period, epoch, wrap, bool(normalize_phase))

    def position(self, phase: Floats) -> Floats:
        """Wrap days from mid-transit into positions on the axis, also in days."""
        start = self.wrap - self.period
        # A phase right at the wrap goes to the start of the axis, whichever way it was rounded.
        slack = 1e-9 * self.period
        return (phase + self.epoch - start + slack) % self.period - slack + start

    def quantity(self, days: Floats | float) -> u.Quantity:
        """A position or a length in the axis's own unit."""
        return days / self.period * u.one if self.normalized else days * u.day

    def drawn(self, phase: Floats) -> Floats:
        """Convert days from mid-transit to a plot's x values, without wrapping them."""
        return self.quantity(phase + self.epoch).value

    @property
    def label(self) -> str:
        return "Phase" if self.normalized else "Phase [d]"

    def column(self, days: Floats) -> TimeDelta | u.Quantity:
        """Positions as the time column that `fold` would make."""
        return self.quantity(days) if self.normalized else TimeDelta(days, format="jd")


@dataclass(frozen=True)
class FluxScale:
    """The flux, in ``unit``, is ``offset + gain *`` the change in relative flux."""

    unit: u.UnitBase
    gain: float
    offset: float

    @property
    def in_magnitudes(self) -> bool:
        return isinstance(self.unit, u.MagUnit) or self.unit.is_equivalent(u.mag)

    @property
    def whole(self) -> float:
        """The star's whole flux in a relative unit (1e6 in ppm, 100 in percent); otherwise NaN."""
        return u.one.to(self.unit) if self.unit.is_equivalent(u.one) else np.nan

    @property
    def knows_brightness(self) -> bool:
        """Whether the star's brightness is known. If not, the gain is an arbitrary scale."""
        levels = [self.offset, self.whole]
        return self.in_magnitudes or bool(np.isclose(self.gain, levels, SAME_LEVEL, 0).any())

    @property
    def difference_unit(self) -> u.UnitBase:
        """The unit of an amplitude or an error. AB magnitudes differ by plain magnitudes."""
        return u.mag if isinstance(self.unit, u.MagUnit) else self.unit

    @property
    def is_relative(self) -> bool:
        """Whether differences of flux are already fractions of the star's brightness."""
        return self.unit == u.one and abs(self.gain - 1) < SAME_LEVEL

    def shown(self, relative: bool = False) -> tuple[float, str]:
        """The factor that turns a difference of flux into a readable unit, and that unit's name.

        A flux with a unit keeps it, unless ``relative`` asks for ppm and the star's brightness is
        known.
        """
        if self.in_magnitudes:
            return self.difference_unit.to(u.mmag), "mmag"
        if relative and self.knows_brightness:
            return 1e6 / self.gain, "ppm"
        return (1e6, "ppm") if self.is_relative else (1.0, str(self.unit))
