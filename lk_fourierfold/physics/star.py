"""A star's brightness across its disc, and the light that a body hides.

The light behind a silhouette is an integral along its edge (Green's theorem). With F(r) the light
within a radius r of the star's centre, over 2 pi, it is the integral of F dphi. F is constant
beyond the limb, so the limb needs no arcs of its own. A place on the sky is the complex number x +
iy. Each array has a row for each of many models.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from exoplanet_core.numpy.ops import quad_solution_vector

from ..core.arrays import Complexes, Floats, compiled
from .orbit import Column

# Polynomials in ln(T / 5772 K) for u1 and u2. They are least-squares fits to the ATLAS tables of
# Claret & Bloemen (2011, A&A 529, A75) for Kepler and of Claret (2017, A&A 600, A30) for TESS, at
# log g from 3.5 to 5 and metallicities within 0.3. They leave 0.04 to 0.07, root mean square.
LIMB_DARKENING = {
    "kepler": ((0.400, -0.964, 1.027, 2.924, -5.154), (0.261, 0.591, -0.966, -2.330, 4.205)),
    "tess": ((0.299, -0.754, 0.694, 2.336, -3.596), (0.278, 0.385, -0.692, -1.812, 2.911)),
}
# The lowest temperature of those tables, in kelvin.
COOLEST = 3500.0
# The highest temperature of those tables, in kelvin.
HOTTEST = 10000.0
# The sigma of the prior on u1 and u2 about those polynomials. Measured coefficients differ from
# such tables by up to 0.2 (Patel & Espinoza 2022, AJ 163, 228).
DARKENING_SIGMA = 0.15
# The same sigma for a star outside the tables' range of temperature.
WIDTH_BEYOND = 0.2

#: The powers of mu in Claret's four-parameter law, which describes model atmospheres.
POWERS = np.arange(5) / 2
#: The two shapes by which that law can depart from a quadratic one, as coefficients of `POWERS`.
#: They are orthonormal over the star's disc, and orthogonal to every quadratic law.
DEPARTURES = np.array(
    [
        [-29.39388, 128.59821, -146.96938, 0.0, 48.98979],
        [-63.24555, 498.05873, -1328.15662, 1460.97228, -569.20998],
    ]
)
#: The mean and the standard deviation of each departure's size, in the 756 ATLAS models of Claret &
#: Bloemen (2011) for Kepler in the range above. Their I band and the Stagger grid's 3D models for
#: Kepler and TESS (Maxted 2018, A&A 616, A39) have means within one such deviation.
USUAL_DEPARTURES = ((3.8e-3, 1.3e-3), (0.1e-3, 0.5e-3))

# The limb's brightness is taken at this mu, since the nodes cannot resolve anything further out.
LIMB_MU = 0.05


def expected_darkening(teff: float, table: str) -> tuple[float, float, float]:
    """Return u1 and u2 for a star of this temperature, and the sigma of a prior on each."""
    within = np.clip(teff, COOLEST, HOTTEST)
    u1, u2 = (np.polyval(each[::-1], np.log(within / 5772)) for each in LIMB_DARKENING[table])
    return float(u1), float(u2), DARKENING_SIGMA if within == teff else WIDTH_BEYOND


def from_kipping(q1: Column, q2: Column) -> tuple[Floats, Floats]:
    """Return u1 and u2. Kipping's (2013) unit square holds all laws that fade toward the limb."""
    return 2 * np.sqrt(q1) * q2, np.sqrt(q1) * (1 - 2 * q2)


def intensity(distance: Column, u1: Column, u2: Column) -> Floats:
    """Return the intensity over the disc's mean, at a distance from the centre in stellar radii."""
    fall = 1 - np.sqrt(1 - distance**2)
    return (1 - u1 * fall - u2 * fall**2) / (1 - u1 / 3 - u2 / 6)


def darkening_law(u1: Column, u2: Column, first: Column = 0.0, second: Column = 0.0) -> Floats:
    """The intensity's coefficients of `POWERS`, for a quadratic law with both `DEPARTURES`."""
    quadratic = np.array([1, 0, 0, 0, 0]) - u1 * np.array([1, 0, -1, 0, 0])
    quadratic = quadratic - u2 * np.array([1, 0, -2, 0, 1])
    return quadratic + first * DEPARTURES[0] + second * DEPARTURES[1]


def blocked(separation: Floats, radius: Column, u1: Column, u2: Column) -> Floats:
    """Return the fraction of starlight behind a disc (Agol, Luger & Foreman-Mackey 2020)."""
    separation, radius = np.broadcast_arrays(separation, np.maximum(radius, 0))
    # exoplanet-core is far off if the disc's edge passes the centre by a rounding error.
    separation = np.where(np.abs(separation - radius) < 1e-12, radius, separation)
    # These three integrals over the visible disc are pi, 2 pi / 3 and 0 when nothing is hidden.
    visible = quad_solution_vector(separation, radius).reshape(*separation.shape, 3)
    whole = np.pi * (1 - u1 / 3 - u2 / 6)
    light = (1 - u1 - 1.5 * u2) / whole * (np.pi - visible[..., 0])
    light += (u1 + 2 * u2) / whole * (2 * np.pi / 3 - visible[..., 1])
    return light + u2 / 4 / whole * visible[..., 2]


@dataclass(frozen=True, eq=False)
class Edge:
    """The nodes of an integral around a silhouette, anticlockwise. A clockwise one is a hole.

    Edges add, so whatever two of them enclose counts twice. Add to ``place`` to move one.
    """

    place: Complexes
    step: Complexes  #: The piece of the edge for which each node stands.
    opacity: Floats  #: The opacity of what the piece encloses; negative for a hole.

    @classmethod
    def ellipse(cls, major: Column, minor: Column, count: int) -> "Edge":
        """Return an ellipse whose long axis is x. Even spacing is best for a closed curve."""
        step = 2 * np.pi / count
        return cls._at(major, minor, step * (np.arange(count)[None] + 0.5), step)

    @classmethod
    def lobes(cls, major: Column, minor: Column, count: int) -> "Edge":
        """The two parts of an ellipse that lie outside the unit circle."""
        major = np.maximum(major, 1)
        squared = (1 - minor**2) / np.maximum(major**2 - minor**2, 1e-300)
        along = np.arccos(np.sqrt(np.clip(squared, 0, 1)))
        across = np.arctan2(minor * np.sin(along), major * np.cos(along))
        (x, dx), (y, dy) = _gauss(count // 2), _gauss(count // 4)
        lobe = cls._at(major, minor, along * x, along * dx)
        lobe += cls._at(1.0, 1.0, -across * y, -across * dy)
        return lobe + lobe.multiplied(-1)

    @classmethod
    def _at(cls, major: Column, minor: Column, angle: Floats, turn: Column) -> "Edge":
        cosine, sine = np.cos(angle), np.sin(angle)
        place = np.atleast_2d(major * cosine + 1j * minor * sine)
        step = np.atleast_2d((1j * minor * cosine - major * sine) * turn)
        return cls(place, step, np.ones(place.shape))

    def __add__(self, other: "Edge") -> "Edge":
        def joined(left: Floats, right: Floats) -> Floats:
            rows = max(len(left), len(right))
            return np.hstack([np.broadcast_to(x, (rows, x.shape[1])) for x in (left, right)])

        return Edge(
            place=joined(self.place, other.place),
            step=joined(self.step, other.step),
            opacity=joined(self.opacity, other.opacity),
        )

    def multiplied(self, factor: complex | Complexes) -> "Edge":
        """Return the edge scaled and rotated by a complex factor."""
        return Edge(factor * self.place, factor * self.step, self.opacity)

    def dimmed(self, opacity: Column) -> "Edge":
        return Edge(self.place, self.step, opacity * self.opacity)

    @property
    def area(self) -> Floats:
        """The area over that of the unit circle, as a column. Each part counts by its opacity."""
        swept = (self.place.conj() * self.step).imag * self.opacity
        return swept.sum(axis=1, keepdims=True) / (2 * np.pi)


def blocked_by_outline(centres: Complexes, edge: Edge, law: Floats) -> Floats:
    """Return the fraction of the star's light behind a silhouette, at each of the ``centres``.

    Lengths are in stellar radii. ``law`` is the intensity, as the coefficients of `POWERS` of mu.
    """
    parts = centres.real, centres.imag, edge.place.real, edge.place.imag
    arrays = [np.atleast_2d(x) for x in (*parts, edge.step.real, edge.step.imag, edge.opacity, law)]
    n_rows = max(map(len, arrays))
    rows = (np.array(np.broadcast_to(x, (n_rows, x.shape[1])), float, order="C") for x in arrays)
    x, y, u, v, du, dv, opacity, law = rows
    light, terms = np.zeros(x.shape), law / (POWERS + 2)
    _integrate(x, y, u, v, du, dv, opacity, terms, law @ LIMB_MU**POWERS / 2, light)
    return light / (2 * np.pi * terms.sum(axis=1, keepdims=True))


@cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


@compiled
def _integrate(
    x: Floats, y: Floats, u: Floats, v: Floats, du: Floats, dv: Floats, opacity: Floats,
    terms: Floats, kink: Floats, light: Floats,
) -> None:  # fmt: skip
    """Fill ``light`` with the edge integrals, for centres (x, y) and nodes at (u, v) from them.

    F is the sum of ``terms`` times 1 - mu^(2 + power), and ``kink`` is half the limb's brightness.
    """
    for row in range(len(light)):
        a, b, c, d, e = terms[row]
        whole, reach = a + b + c + d + e, 1 + np.sqrt(np.max(u[row] ** 2 + v[row] ** 2))
        for k in range(light.shape[1]):
            x0, y0, total = x[row, k], y[row, k], 0.0
            if x0**2 + y0**2 >= reach**2:
                continue
            for n in range(u.shape[1]):
                px, py = x0 + u[row, n], y0 + v[row, n]
                squared = px * px + py * py
                inside = max(1 - squared, 0.0)
                mu = np.sqrt(inside)
                root = np.sqrt(mu)
                within = whole - inside * (a + root * b + mu * (c + root * d + mu * e))
                # F has a kink at the limb. This takes out the error that the kink causes in the
                # sum over the two nodes beside it, so that few nodes give a smooth light curve.
                cell = 2 * abs(px * du[row, n] + py * dv[row, n]) + 1e-14
                away = abs(1 - squared) / cell
                error = max(0.5 - away, 0.0) ** 2 / 2 - max(1 - away, 0.0) / 24
                within -= kink[row] * cell * error
                turn = (px * dv[row, n] - py * du[row, n]) / (squared + 1e-14)
                total += opacity[row, n] * within * turn
            light[row, k] = total
