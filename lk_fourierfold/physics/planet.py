"""The light curve of a round planet in one band, as the sum of three parts."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from ..core.arrays import Floats
from .orbit import Column, KeplerOrbit
from .star import blocked

#: The three parts of a light curve. Each is also the name of the `Planet` method that gives it.
TRANSIT = "transit"
ECLIPSE = "eclipse"
PHASE_CURVE = "phase_curve"


@dataclass(frozen=True, eq=False)
class Planet:
    """A planet. Amplitudes are fractions of the star's light; ``lag`` is days from mid-transit."""

    orbit: KeplerOrbit
    radius_ratio: Column
    u1: Column = 0.0
    u2: Column = 0.0
    eclipse_depth: Column = 0.0  #: The planet's light when it is behind the star.
    #: The semi-amplitudes of the planet's light: the part that peaks at the eclipse, and the part
    #: that peaks a quarter of an orbit before it.
    cosine: Column = 0.0
    sine: Column = 0.0
    ellipsoidal: Column = 0.0
    beaming: Column = 0.0
    eclipse_delay: Column = 0.0  #: Days by which the eclipse is later than the orbit says.
    eclipse_stretch: Column = 1.0  #: The factor by which the eclipse is longer than the orbit says.
    dilution: Column = 0.0  #: The fraction of the flux that comes from other stars.

    @classmethod
    def of(cls, values: Mapping[str, Column]) -> "Planet":
        """Build a planet and its orbit from values named as their fields. Others are ignored."""
        orbit, own = (
            {each.name: values[each.name] for each in fields(kind) if each.name in values}
            for kind in (KeplerOrbit, cls)
        )
        return cls(KeplerOrbit(**orbit), **own)

    @property
    def eclipse_lag(self) -> Floats:
        return self.orbit.eclipse_lag + self.eclipse_delay

    @property
    def total_light(self) -> Column:
        """The mean light of all bodies, over that without the planet's."""
        return 1 + (1 - self.dilution) * (self.eclipse_depth - self.cosine)

    def transit(self, lag: Floats) -> Floats:
        """The starlight that the planet hides, as a negative change."""
        x, y, toward = self.orbit.position(lag)
        separation = np.where(toward <= 0, np.inf, np.sqrt(x**2 + y**2))
        return (self.dilution - 1) * blocked(separation, self.radius_ratio, self.u1, self.u2)

    def hidden(self, lag: Floats) -> Floats:
        """The fraction of the planet's disc that is behind the star."""
        period = self.orbit.period
        since = (lag - self.eclipse_lag + period / 2) % period - period / 2
        since = np.clip(since / self.eclipse_stretch, -period / 2, period / 2)
        x, y, toward = self.orbit.position(self.orbit.eclipse_lag + since)
        separation = np.where(toward >= 0, np.inf, np.sqrt(x**2 + y**2))
        # Two discs overlap by the same area whichever is in front.
        return blocked(separation, self.radius_ratio, 0.0, 0.0) / self.radius_ratio**2

    def light(self, lag: Column) -> Floats:
        """The planet's own light, as it would be if the star never hid it."""
        sine, cosine = self.orbit.direction(np.asarray(lag))
        return self.eclipse_depth + self.sine * sine - self.cosine * (cosine + 1)

    def eclipse(self, lag: Floats) -> Floats:
        """The planet's light that the star hides, as a negative change."""
        return (self.dilution - 1) * self.light(lag) * self.hidden(lag)

    def phase_curve(self, lag: Floats) -> Floats:
        """The planet's light, plus the star's ellipsoidal variation and beaming."""
        return (1 - self.dilution) * (self.light(lag) + self.tide_and_beaming(lag))

    def tide_and_beaming(self, lag: Floats) -> Floats:
        """The star's ellipsoidal variation, which peaks at both quadratures, and its beaming."""
        sine, cosine = self.orbit.direction(lag)
        return self.beaming * sine - self.ellipsoidal * (cosine**2 - sine**2)
