"""Shapes to fit or to inject, for circular orbits.

Each model is a function of phase, in days from mid-transit, and of keyword parameters. It is
periodic, and returns the *change* in relative flux, so models add. They are instantaneous: whatever
compares them with data averages them over the exposure.
"""

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta
from numpy.typing import ArrayLike

from .core.arrays import Floats
from .core.inputs import Days
from .physics import star
from .physics.bodies import Oblate, Ringed
from .physics.orbit import KeplerOrbit
from .physics.planet import Planet
from .physics.star import darkening_law

__all__ = ["eclipse", "oblate_planet", "ring", "ringed_planet", "transit", "trojans"]

#: The Lagrange points L4 and L5 lie this many orbits (60 degrees) ahead of and behind the planet.
_TROJAN_OFFSET = 1 / 6
#: The nodes around an ellipse, for each stellar radius of its long semi-axis. That holds 1 ppm.
_NODES_PER_RADIUS = 700


def transit(
    phase: ArrayLike,
    *,
    period: float,
    radius_ratio: float,
    a_over_r: float,
    impact: float = 0.0,
    u1: float,
    u2: float,
    t0: float = 0.0,
) -> Floats:
    """A dark planet crossing a star with quadratic limb darkening.

    The signs of ``radius_ratio``, ``a_over_r`` and ``impact`` are ignored, so that an optimizer
    may step through zero.

    Parameters
    ----------
    phase : array_like
        Days from mid-transit.
    period : float
        Days.
    radius_ratio, a_over_r, impact : float
        The planet's radius, the orbit's radius and the impact parameter, in stellar radii.
    u1, u2 : float
        Limb darkening: the intensity is ``1 - u1 (1 - mu) - u2 (1 - mu)**2``.
    t0 : float
        The phase of mid-transit, in days: a shift from the fold's epoch, not a date.

    Returns
    -------
    numpy.ndarray
        The change in relative flux: negative in transit, and zero outside it.

    Examples
    --------
    >>> transit([0.0, 1.0], period=3.0, radius_ratio=0.1, a_over_r=9.0, u1=0.0, u2=0.0).round(6)
    array([-0.01,  0.  ])
    """
    return _occultation(_orbits(phase, period, t0), radius_ratio, a_over_r, impact, u1, u2)


def ring(
    phase: ArrayLike,
    *,
    period: float,
    radius_ratio: float,
    a_over_r: float,
    impact: float = 0.0,
    u1: float,
    u2: float,
    strength: float,
    width: float,
    t0: float = 0.0,
) -> Floats:
    """The stand-in for a ring of Samsing (2015): a wider, weaker copy of the transit.

    This is no physical ring: it has no tilt, opacity or inner edge. It only gives a transit the
    wings that a ring would. Add it to `transit`, which it does not include.

    Parameters
    ----------
    phase, period, radius_ratio, a_over_r, impact, u1, u2, t0
        As in `transit`.
    strength : float
        The copy's depth over the transit's. The model is linear in it and it may be negative, so
        that a fit to a planet with no ring scatters about zero.
    width : float
        The copy's duration over the transit's. Its sign is ignored.

    Returns
    -------
    numpy.ndarray
        The change in relative flux.
    """
    if width == 0:
        raise ValueError("width is 0: give the ring's duration over the transit's, such as 1.4.")
    # The clip keeps a narrowed copy from reaching round to the next transit.
    stretched = np.clip(_orbits(phase, period, t0) / width, -0.5, 0.5)
    return strength * _occultation(stretched, radius_ratio, a_over_r, impact, u1, u2)


def ringed_planet(
    phase: ArrayLike,
    *,
    period: float,
    radius_ratio: float,
    a_over_r: float,
    impact: float = 0.0,
    u1: float,
    u2: float,
    inner: float,
    outer: float,
    inclination: float,
    tilt: float,
    opacity: float = 1.0,
    t0: float = 0.0,
) -> Floats:
    """A dark planet with a thin, flat ring, crossing a star with quadratic limb darkening.

    The planet moves toward +x, at y = ``impact``. The ring keeps its orientation on the sky, and
    scatters no light.

    Parameters
    ----------
    phase, period, radius_ratio, a_over_r, impact, u1, u2, t0
        As in `transit`, but the sign of ``impact`` counts.
    inner, outer : float
        The ring's radii, in planet radii.
    inclination : float
        Degrees: 0 is face-on, and 90 edge-on.
    tilt : float
        Degrees by which the ring's long axis is turned from +x toward +y.
    opacity : float
        The fraction of the light that the ring blocks, as it is seen.

    Returns
    -------
    numpy.ndarray
        The change in relative flux, of planet and ring together.

    Examples
    --------
    >>> orbit = dict(period=30.0, radius_ratio=0.1, a_over_r=40.0, u1=0.0, u2=0.0)
    >>> ringed_planet([0.0], **orbit, inner=2, outer=3, inclination=0, tilt=0).round(6)
    array([-0.06])
    """
    if not 0 <= inner <= outer:
        raise ValueError(f"The ring runs from {inner} to {outer}: give 0 <= inner <= outer.")
    orbits, radius = _orbits(phase, period, t0), abs(radius_ratio)
    change = _occultation(orbits, radius, a_over_r, impact, u1, u2)
    if np.isnan([inclination, tilt, opacity, radius]).any():
        return change * np.nan
    edge = Ringed(inner, outer, inclination, tilt, opacity).ring(_n_nodes(outer * radius))
    return change - _blocked_light(edge.multiplied(radius), orbits, a_over_r, impact, u1, u2)


def oblate_planet(
    phase: ArrayLike,
    *,
    period: float,
    radius_ratio: float,
    a_over_r: float,
    impact: float = 0.0,
    u1: float,
    u2: float,
    flattening: float,
    tilt: float = 0.0,
    t0: float = 0.0,
) -> Floats:
    """A dark planet whose outline is an ellipse, crossing a star with quadratic limb darkening.

    The planet moves toward +x, at y = ``impact``, and keeps its orientation on the sky.

    Parameters
    ----------
    phase, period, a_over_r, impact, u1, u2, t0
        As in `transit`, but the sign of ``impact`` counts.
    radius_ratio : float
        The geometric mean of the outline's two semi-axes, in stellar radii. So the planet hides as
        much as a round one of this radius.
    flattening : float
        One less the outline's short axis over its long one. Saturn's is 0.098 from its equator.
    tilt : float
        Degrees by which the long axis is turned from +x toward +y.

    Returns
    -------
    numpy.ndarray
        The change in relative flux.

    Examples
    --------
    >>> orbit = dict(period=30.0, radius_ratio=0.1, a_over_r=40.0, u1=0.0, u2=0.0)
    >>> oblate_planet([0.0], **orbit, flattening=0.1, tilt=30).round(6)
    array([-0.01])
    """
    if flattening < 0 or flattening >= 1:
        raise ValueError(f"flattening is {flattening}: give 0 <= flattening < 1.")
    orbits, radius = _orbits(phase, period, t0), abs(radius_ratio)
    if np.isnan([flattening, tilt, radius]).any():
        return orbits * np.nan
    edge = Oblate(flattening, tilt).edge(_n_nodes(radius / np.sqrt(1 - flattening)))
    return np.asarray(
        0.0 - _blocked_light(edge.multiplied(radius), orbits, a_over_r, impact, u1, u2)
    )


def eclipse(
    phase: ArrayLike,
    *,
    period: float,
    radius_ratio: float,
    a_over_r: float,
    impact: float = 0.0,
    depth: float,
    reflection: float = 0.0,
    ellipsoidal: float = 0.0,
    beaming: float = 0.0,
    t0: float = 0.0,
) -> Floats:
    """The secondary eclipse, half an orbit after transit, and the phase curve.

    With the orbital angle φ zero at mid-transit, this is::

        - depth * (the fraction of the planet's disc behind the star)
        - reflection * cos(φ) - ellipsoidal * cos(2 φ) + beaming * sin(φ)

    All four are positive for an ordinary planet, and the model is linear in each. The last three
    are semi-amplitudes (half of peak to peak), and average to zero over the orbit.

    Parameters
    ----------
    phase, period, radius_ratio, a_over_r, impact, t0
        As in `transit`.
    depth : float
        The relative flux lost when the whole planet is hidden. A grazing eclipse is shallower.
    reflection : float
        Reflected and thermal light: brightest at the eclipse.
    ellipsoidal : float
        The star's tidal distortion: brightest at both quadratures.
    beaming : float
        Doppler beaming: brightest a quarter of an orbit after transit, as the star approaches.

    Returns
    -------
    numpy.ndarray
        The change in relative flux.
    """
    if radius_ratio == 0:
        raise ValueError("radius_ratio is 0, so there is no planet to eclipse: give its size.")
    orbits = _orbits(phase, period, t0)
    planet = _planet(
        radius_ratio, a_over_r, impact, cosine=reflection, ellipsoidal=ellipsoidal, beaming=beaming
    )
    # The planet's light is 0 at the eclipse here, so adding `reflection` makes its mean 0.
    return planet.phase_curve(orbits) + reflection - depth * planet.hidden(orbits)


def trojans(
    phase: ArrayLike,
    *,
    period: float,
    leading: float = 0.0,
    trailing: float = 0.0,
    width: float,
    t0: float = 0.0,
) -> Floats:
    """Gaussian dips from swarms at the Lagrange points L4 and L5.

    Parameters
    ----------
    phase, period, t0
        As in `transit`.
    leading, trailing : float
        The central depths, in relative flux, a sixth of an orbit before mid-transit (L4) and after
        it (L5). Positive for a dip. The model is linear in each.
    width : float
        The standard deviation of each dip, in days. Its sign is ignored.

    Returns
    -------
    numpy.ndarray
        The change in relative flux.
    """
    if np.any(width == 0):
        raise ValueError("width is 0: give the dips' standard deviation in days.")
    orbits = _orbits(phase, period, t0)
    sigma = _days(width, "width") / _days(period, "period")

    def dip(centre: float) -> Floats:
        return np.exp(-0.5 * (_wrap(orbits - centre) / sigma) ** 2)

    return -leading * dip(-_TROJAN_OFFSET) - trailing * dip(_TROJAN_OFFSET)


def _days(value: ArrayLike | Days, name: str) -> Floats:
    """Convert to plain days. NumPy alone would drop a unit, and read hours as days."""
    if isinstance(value, u.Quantity | TimeDelta):
        if isinstance(value, u.Quantity) and not value.unit.is_equivalent(u.day):
            raise ValueError(f"{name} has the unit '{value.unit}': give it in days.")
        value = value.to_value(u.day)
    return np.asarray(value, dtype=float)


def _wrap(orbits: Floats) -> Floats:
    return orbits - np.round(orbits)


def _orbits(phase: ArrayLike, period: float, t0: float) -> Floats:
    """Return the orbits from the nearest mid-transit, between -0.5 and 0.5."""
    days = _days(period, "period")
    if not 0 < days < np.inf:
        raise ValueError(f"period is {period}: give a positive, finite number of days.")
    return _wrap((_days(phase, "phase") - _days(t0, "t0")) / days)


def _occultation(
    orbits: Floats, radius_ratio: float, a_over_r: float, impact: float, u1: float, u2: float
) -> Floats:
    """Return the change in the star's flux, for a planet that transits at whole ``orbits``."""
    planet = _planet(radius_ratio, a_over_r, impact, u1=u1, u2=u2)
    return np.asarray(planet.transit(np.asarray(orbits)) + 0.0)  # Adding 0 turns -0 into 0.


def _n_nodes(reach: float) -> int:
    """Return the nodes around an ellipse, in coarse steps so that a fit seldom meets a jump."""
    return int(1.25 ** np.ceil(np.log(np.clip(_NODES_PER_RADIUS * reach, 48, 4000)) / np.log(1.25)))


def _blocked_light(
    edge: star.Edge, orbits: Floats, a_over_r: float, impact: float, u1: float, u2: float
) -> Floats:
    """Return the fraction of starlight behind a silhouette that transits at whole ``orbits``."""
    x, y, toward = _planet(0.0, a_over_r, impact).orbit.position(np.ravel(orbits))
    light = star.blocked_by_outline(x + 1j * y, edge, darkening_law(u1, u2))[0] * (toward > 0)
    return light.reshape(np.shape(orbits))


def _planet(radius_ratio: float, a_over_r: float, impact: float, **others: float) -> Planet:
    """Return a planet with a period of 1, so that its times are in orbits."""
    return Planet(KeplerOrbit(1.0, abs(a_over_r) or 1e-300, impact), abs(radius_ratio), **others)
