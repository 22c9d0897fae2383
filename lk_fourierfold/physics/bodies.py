"""The shapes that a planet can have on the sky, and their transits. A new body is a class here.

Lengths are in the planet's radii, and tilts in degrees from the direction of motion toward the
side of the star on which it passes. ``count`` is about the number of nodes around one ellipse.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Complexes, Floats
from . import star
from .orbit import Column
from .planet import Planet
from .star import Edge, darkening_law


@dataclass(frozen=True, eq=False)
class Oblate:
    """An ellipse with the area of the unit circle. By default it is that circle."""

    flattening: Column = 0.0  #: One less the short axis over the long one.
    tilt: Column = 0.0  #: The direction of the long axis.

    def edge(self, count: int) -> Edge:
        minor = np.sqrt(1 - self.flattening)
        return Edge.ellipse(1 / minor, minor, count).multiplied(np.exp(1j * np.radians(self.tilt)))


@dataclass(frozen=True, eq=False)
class Ringed:
    """A round planet with a thin, flat ring that scatters no light."""

    inner: Column
    outer: Column
    inclination: Column  #: Degrees: 0 is face-on.
    tilt: Column  #: The direction of the ring's long axis.
    opacity: Column = 1.0

    def edge(self, count: int) -> Edge:
        return Oblate().edge(2 * count // 3) + self.ring(count)

    def ring(self, count: int) -> Edge:
        """Return the edge of the part of the ring that does not overlap the planet's disc."""
        flat = np.abs(np.cos(np.radians(self.inclination)))
        rim, gap = (Edge.lobes(each, each * flat, count) for each in (self.outer, self.inner))
        both = rim + gap.dimmed(-1.0)
        return both.dimmed(self.opacity).multiplied(np.exp(1j * np.radians(self.tilt)))


Body = Oblate | Ringed


@dataclass(frozen=True, eq=False)
class Spin:
    """A star that turns fast, and so is flattened, and darker at its equator (von Zeipel 1924).

    Both effects are those of Roche's model, to first order in ``rate_squared``.
    """

    rate_squared: Column  #: The centrifugal force at the equator over the gravity there.
    exponent: Column  #: The brightness in the band goes as the gravity to this power.
    toward: Column  #: The component toward the observer of the unit vector along the pole.
    obliquity: Column  #: Degrees on the sky between the pole and the normal of the orbit.

    @property
    def _pole(self) -> Complexes:
        return 1j * np.exp(1j * np.radians(self.obliquity)) * np.sqrt(1 - self.toward**2)

    def made_round(self, places: Complexes) -> Complexes:
        """Stretch places on the sky along the pole, so that the star's limb is the unit circle."""
        return places + self.rate_squared / 2 * (places * self._pole.conj()).real * self._pole

    def brightness(self, places: Complexes) -> Floats:
        """Return the brightness over the surface's mean, at places from `made_round`."""
        mu = np.sqrt(np.maximum(1 - np.abs(places) ** 2, 0))
        sine_of_latitude = (places * self._pole.conj()).real + mu * self.toward
        return np.exp(2 * self.exponent * self.rate_squared * (sine_of_latitude**2 - 1 / 3))


@dataclass(frozen=True, eq=False)
class Scene:
    """A transit. ``planet`` gives the orbit, the limb darkening and the silhouette's whole area.

    So the planet's ``radius_ratio`` is that of a round planet that hides as much as the ``body``,
    and the transit keeps its depth while the body changes its shape.
    """

    planet: Planet
    body: Body = field(default_factory=Oblate)
    departures: tuple[Column, Column] = (0.0, 0.0)  #: From the quadratic law: see `darkening_law`.
    spin: Spin | None = None

    def radius_ratio(self, count: int) -> Floats:
        """Return the radius ratio of the planet itself, without any ring."""
        return self.planet.radius_ratio / np.sqrt(self.body.edge(count).area)

    def transit(self, lag: Floats, count: int) -> Floats:
        """Return each model's change in relative flux, with ``count`` nodes around an ellipse."""
        planet, edge = self.planet, self.body.edge(count)
        edge = edge.multiplied(planet.radius_ratio / np.sqrt(edge.area))
        x, y, toward = planet.orbit.position(lag)
        centres, brightness = np.atleast_2d(x + 1j * y), np.ones(1)
        if spin := self.spin:
            centres = spin.made_round(centres)
            edge = replace(edge, place=spin.made_round(edge.place), step=spin.made_round(edge.step))
            # On the limb, the planet hides what lies halfway between its inner edge and the limb.
            distance = np.abs(centres) + 1e-300
            hidden = np.minimum(distance, np.abs(1 + distance - planet.radius_ratio) / 2)
            brightness = spin.brightness(centres * hidden / distance)
        law = darkening_law(planet.u1, planet.u2, *self.departures)
        light = star.blocked_by_outline(centres, edge, law)
        return (planet.dilution - 1) * brightness * light * (toward > 0)
