"""A fitted transit, set up so that any other shape can be judged against it in microseconds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..fitting.model.curve import event
from ..fitting.model.parameters import WALL, Parameters
from ..fitting.model.setup import Guess
from ..fitting.steps.expansion import KNOT_POWER, KNOTS
from ..fitting.steps.optimum import Optimum
from ..inference.basis import Spline
from ..system.orbit import Column
from ..system.planet import TRANSIT, Planet
from .evidence import Evidence, scatter_of, with_phases_clear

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
    """A fitted transit. ``parameters`` are a round planet's, with the period held at its best."""

    evidence: Evidence
    parameters: Parameters
    start: dict[str, float]  #: The fitted coordinates.
    lags: list[Floats]  #: For each band, the knots' days from the epoch of those parameters.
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
        evidence = Evidence(with_phases_clear(best.data, [centre], reach), curve, splines)

        late = centre - setup.ephemeris.epoch
        guess = Guess(late, duration, -float(planet.transit(np.zeros(1))[0]))
        ephemeris = replace(setup.ephemeris, period=period)
        setup = replace(setup, ephemeris=ephemeris, guess=guess, orbit_spread=0.0)
        # Each band has its own radius, as each may have its own dilution.
        parameters = replace(best.parameters, planets=(replace(setup, chromatic=True),))
        start = {name: x for (_, name), x in best.parameters.coordinates(best.position).items()}
        n_nodes = max(int(NODES * np.cbrt(significance / NODES_AT)), LEAST_NODES)
        return cls(evidence, parameters, start, [e.lags + late for e in splines], duration, n_nodes)

    @property
    def eccentricity(self) -> float:
        """The RMS of e sin(omega) that is allowed when the star's density constrains the orbit."""
        return ECCENTRICITY[self.evidence.planet.ephemeris.period > SHORT_PERIOD]

    @property
    def n_data(self) -> int:
        """The number of independent measurements of the transit's shape."""
        return len(self.evidence.quadratic.whitened[1])

    @cached_property
    def reference(self) -> Floats:
        """The fitted planet's own flux at the knots."""
        pairs = zip(self.evidence.planet.bands.values(), self.lags, strict=True)
        return self._as_data(np.hstack([Planet.of(v).transit(x - v["t0"]) for v, x in pairs]))

    def change(self, flux: Floats) -> Floats:
        return self._as_data(flux) - self.reference

    def residuals(self, changes: Floats) -> Floats:
        factor, data = self.evidence.quadratic.whitened
        return changes @ factor - data

    def pulls(self, planet: Planet) -> list[Column]:
        """Return the residuals of two priors: the orbit clears the star, and suits its density."""
        orbit = planet.orbit
        closest = orbit.a_over_r * (1 - orbit.eccentricity)
        pulls = [np.maximum(1 + planet.radius_ratio - closest, 0) / WALL]
        if density := self.parameters.star.density:
            # The density that a transit asks for goes as the cube of the planet's speed.
            doubt = np.hypot(density[1], 3 * self.eccentricity)
            pulls.append(np.log(orbit.density / density[0]) / doubt)
        return pulls

    def scatter(self, directions: Floats, fitted: Floats) -> Floats:
        """Return the single transits' variance along each change, over the noise model's."""
        return scatter_of(*self.evidence.by_orbit(directions, fitted))

    def _as_data(self, flux: Floats) -> Floats:
        return np.log1p(np.maximum(flux, -0.999999)) if self.evidence.data.logarithmic else flux
