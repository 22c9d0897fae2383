"""A Keplerian orbit as the observer sees it (Winn 2010, arXiv:1001.2010).

Lengths are in stellar radii, and times are days from the inferior conjunction, which is the
transit. Each element is a number, or a column with a row for each of many orbits.
"""

from dataclasses import dataclass
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.constants import G
from exoplanet_core import kepler

from ..core.arrays import Floats

#: One number, or one for each of many models, as a column that broadcasts against a row of times.
Column = float | Floats

#: Kepler's third law: the star's density in g/cm^3, for an orbit of one stellar radius and one day.
DENSITY = (3 * np.pi / (G * u.day**2)).to_value(u.g / u.cm**3)
# The iterations that find a contact. Each gains about two digits, as the planet's distance from the
# star changes little in a transit.
CONTACT_STEPS = 5


def a_over_r_of(density: Column, period: Column) -> Floats:
    """Return a/R from the star's density and the period, for a planet of negligible mass."""
    return np.cbrt(density * period**2 / DENSITY)


@dataclass(frozen=True, eq=False)
class KeplerOrbit:
    """An orbit. ``impact`` is the transit's, which is at periastron if ``omega`` is 90 degrees."""

    period: Column
    a_over_r: Column
    impact: Column
    eccentricity: Column = 0.0
    omega: Column = 90.0

    @property
    def density(self) -> Column:
        """The star's mean density in g/cm^3, by Kepler's third law."""
        return DENSITY * self.a_over_r**3 / self.period**2

    @cached_property
    def cos_inclination(self) -> Floats:
        return np.clip(self.impact / (self.a_over_r * self.distance(0.0)), -1, 1)

    @cached_property
    def eclipse_lag(self) -> Floats:
        """Days from the transit to the eclipse, without the light's travel time."""
        return self.lag_at(np.pi) % self.period

    def distance(self, angle: Column) -> Floats:
        """Return the distance from the star over a, at an angle in radians past the transit."""
        e = self.eccentricity
        return (1 - e**2) / (1 + e * np.cos(angle + self._transit_anomaly))

    def direction(self, lag: Floats) -> tuple[Floats, Floats]:
        """Return the sine and the cosine of the orbital angle past the transit."""
        mean = 2 * np.pi * lag / self.period
        if not np.any(self.eccentricity):
            return np.sin(mean), np.cos(mean)
        start = self._transit_anomaly
        mean, e = np.broadcast_arrays(mean + self._mean_anomaly(start), self.eccentricity)
        sine, cosine = kepler(mean, e)
        return (
            sine * np.cos(start) - cosine * np.sin(start),
            cosine * np.cos(start) + sine * np.sin(start),
        )

    def position(self, lag: Floats) -> tuple[Floats, Floats, Floats]:
        """Return x along the transit's chord, y across it, and a number that is > 0 in front."""
        sine, cosine = self.direction(lag)
        radius, e, start = self.a_over_r, self.eccentricity, self._transit_anomaly
        if np.any(e):
            radius = radius * (1 - e**2) / (1 + e * (cosine * np.cos(start) - sine * np.sin(start)))
        return radius * sine, radius * cosine * self.cos_inclination, cosine

    def lag_at(self, angle: Column) -> Floats:
        """Return the days from the transit to an orbital angle, to within whole periods."""
        start = self._transit_anomaly
        turned = self._mean_anomaly(start + angle) - self._mean_anomaly(start)
        return turned * self.period / (2 * np.pi)

    def duration(self, reach: Column, conjunction: float = 0.0) -> Floats:
        """Return the days spent within ``reach`` of the star's centre on the sky.

        ``conjunction`` is 0 for the transit, and pi for the eclipse.
        """
        squared, contacts = self.cos_inclination**2, []
        for side in (-1, 1):
            angle: Column = conjunction
            for _ in range(CONTACT_STEPS if np.any(self.eccentricity) else 1):
                chord = (reach / (self.a_over_r * self.distance(angle))) ** 2 - squared
                sine = np.sqrt(np.clip(chord / np.maximum(1 - squared, 1e-12), 0, 1))
                angle = conjunction + side * np.arcsin(sine)
            contacts.append(self.lag_at(angle))
        return (contacts[1] - contacts[0]) % self.period

    def light_delay(self, crossing: Column) -> Floats:
        """Return the eclipse's light-travel delay, if a stellar radius takes ``crossing`` days."""
        depth = self.a_over_r * (self.distance(0.0) + self.distance(np.pi))
        return crossing * depth * np.sqrt(1 - self.cos_inclination**2)

    @cached_property
    def _transit_anomaly(self) -> Floats:
        return np.radians(90 - self.omega)

    def _mean_anomaly(self, true_anomaly: Column) -> Floats:
        e = self.eccentricity
        anomaly = np.arctan2(np.sqrt(1 - e**2) * np.sin(true_anomaly), e + np.cos(true_anomaly))
        return anomaly - e * np.sin(anomaly)
