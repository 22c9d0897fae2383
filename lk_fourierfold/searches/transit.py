"""A fitted transit, set up so that any other shape can be judged against it in microseconds."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..fitting.model.curve import event
from ..fitting.model.extensions import COLOURS
from ..fitting.model.parameters import Parameters
from ..fitting.model.setup import Guess
from ..fitting.model.star import Star
from ..fitting.steps.expansion import KNOT_POWER, KNOTS, Expansion
from ..fitting.steps.knots import Knots
from ..fitting.steps.optimum import Optimum
from ..inference.basis import Spline
from ..system.planet import TRANSIT
from .evidence import Evidence, scatter_of

# The knots reach as far as the transit of a body of this many planet radii.
WIDEST = 8.0
# The least and the most that the knots reach, in durations from mid-transit.
REACH = (0.8, 1.5)
# The knots are this many times as dense as a plain fit's, since a ring has more contacts.
FINER = 1.3
# The fewest and the most knots.
N_KNOTS = (60, 160)
# The nodes around an ellipse for a transit of significance `NODES_AT`. The model's error falls as
# the cube of their number, which is scaled to keep that error under 0.1 sigma.
NODES = 24
# That significance, in sigma.
NODES_AT = 800.0
# The fewest nodes around an ellipse.
LEAST_NODES = 20
#: The RMS of e sin(omega) that is allowed for short periods, and for long ones. The published
#: orbits of the census have 0.05 and 0.08, and some of those were only assumed to be circular.
ECCENTRICITY = (0.05, 0.1)
#: The longest period, in days, that counts as short.
SHORT_PERIOD = 5.0


@dataclass(frozen=True, eq=False)
class FittedShape:
    """A fitted transit. ``plain`` is the round planet, with the period held at its best."""

    evidence: Evidence
    plain: Optimum
    star: Star  #: As the user gave it.
    duration: float
    n_nodes: int

    @classmethod
    def of(cls, best: Optimum) -> "FittedShape":
        (setup,), (curve,), planet = best.parameters.planets, best.curves, best.planet(0)
        period, duration = curve.ephemeris.period, event(planet, TRANSIT)[1]
        significance, centre = best.significance[0, TRANSIT], curve.ephemeris.epoch
        widest = float(planet.orbit.duration(1 + WIDEST * planet.radius_ratio)) / 2
        reach = min(duration * np.clip(widest / duration, *REACH), period / 4)
        density = FINER * KNOTS * significance**KNOT_POWER / duration
        count = int(np.clip(2 * reach * density, *N_KNOTS))
        splines = [Spline(curve.ephemeris, e.name, reach, count, np.zeros(1)) for e in setup.bands]
        evidence = Evidence(best.data, curve, splines)

        depth, star = -float(planet.transit(np.zeros(1))[0]), best.parameters.star
        setup = replace(
            setup.plus(COLOURS),  # Each band has its own radius, as each may have its own dilution.
            ephemeris=replace(setup.ephemeris, period=period),
            guess=Guess(centre - setup.ephemeris.epoch, duration, depth),
            orbit_spread=0.0,
            tied=True,
        )
        parameters = replace(best.parameters, planets=(setup,), star=_loosened(star, period))
        plain = _plain(evidence, parameters, best.under(parameters).position)
        n_nodes = max(int(NODES * np.cbrt(significance / NODES_AT)), LEAST_NODES)
        return cls(evidence, plain, star, duration, n_nodes)

    @property
    def knots(self) -> Knots:
        return self.plain.expansion.knots

    def relearned(self, fitted: Floats) -> "FittedShape":
        """The shape under the noise that a ``fitted`` change leaves."""
        evidence = self.evidence.relearned(fitted, self.duration)
        plain = _plain(evidence, self.plain.parameters, self.plain.position)
        return replace(self, evidence=evidence, plain=plain)

    def scatter(self, directions: Floats, fitted: Floats) -> Floats:
        """Return the single transits' variance along each change, over the noise model's."""
        return scatter_of(*self.evidence.by_orbit(directions, fitted))


def allowed_eccentricity(period: float) -> float:
    """The RMS of e sin(omega) that is allowed when the star's density constrains the orbit."""
    return ECCENTRICITY[period > SHORT_PERIOD]


def _loosened(star: Star, period: float) -> Star:
    """The density that a transit asks for goes as the cube of the planet's speed."""
    if not star.density:
        return star
    mean, error = star.density
    doubt = float(np.hypot(error, 3 * allowed_eccentricity(period)))
    return Star(star.given | {"density": (mean, mean * doubt)})


def _plain(evidence: Evidence, parameters: Parameters, position: Floats) -> Optimum:
    data, parts = evidence.data, [(0, TRANSIT, band) for band in parameters.planets[0].bands]
    expansion = Expansion.of(evidence.quadratic, parts, parameters, position, data.logarithmic)
    return Optimum(data, expansion, parameters, position)
