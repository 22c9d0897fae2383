"""Alternate between the planets and the noise that they leave, until both settle."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...core.arrays import Floats
from ...core.progress import steps
from ...noise.events import next_stride
from ...physics.planet import ECLIPSE, PHASE_CURVE, TRANSIT, Planet
from ..inference.basis import Spline
from ..inference.misfit import Misfit, highest_peak
from ..model.curve import PlanetCurve, event
from ..model.parameters import Parameters
from ..model.setup import LUMINOUS, Setup
from .data import FitData, OnCadences
from .knots import Expansion, planet_curves

# Learning the noise and fitting the planets end once a round gains less than this in chi-square.
CHI2_TOLERANCE = 2.0
# That round must also change the significance of each transit and eclipse by under this fraction.
SETTLED_ERRORS = 0.05
# An eclipse's spline covers this many standard deviations of its time.
ECLIPSE_SIGMAS = 4.0
# The coordinates that set an eclipse's time, or can make the planet miss its eclipse.
ORBITAL = ("e_cosine", "e_sine", "eccentricity", "omega", "eclipse_offset", "grazing")
# The first fit holds those coordinates this many times tighter than their priors do.
STIFF = 1e4
# A binary is started at these values of `grazing`, and at these multiples of the guessed depth and
# duration. The quick shape takes its round eclipses for too shallow.
BINARY_GRAZING = (0.08, 0.25, 0.45, 0.7)
BINARY_AREAS = np.geomspace(1, 3, 10)
BINARY_WIDTHS = np.geomspace(0.7, 1.4, 8)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The likeliest position of a model, under one expansion of the likelihood."""

    data: FitData
    expansion: Expansion
    parameters: Parameters
    position: Floats

    @classmethod
    def first(cls, data: FitData, parameters: Parameters) -> "Optimum":
        position = parameters.position({})
        if isinstance(data, OnCadences) and any(e.phase_curve for e in parameters.planets):
            model = data.model(planet_curves(parameters, position))
            data = replace(data, cadences=data.cadences.relevelled(model))
        expansion = Expansion.about(data, parameters, position, {}, [0.0] * len(parameters.planets))
        start = cls(data, expansion, parameters, position)
        for setup in parameters.planets:
            if setup.phase_curve and setup.guess.eclipse_depth > LUMINOUS:
                tries = (each._with_orbits_held().descended() for each in start._as_binary(setup))
                start = min(tries, key=lambda each: each.chi2)
        return start._with_orbits_held().descended()

    def _as_binary(self, setup: Setup) -> Iterator["Optimum"]:
        """Yield starts from central to grazing, each with the likeliest of some sizes and widths.

        A binary's radius trades against its light and its impact, along a ridge with false peaks.
        """
        parameters, here = self.parameters, self.parameters.coordinates(self.position)
        keys = [(setup.name, name) for name in ("grazing", "area", "width")]
        areas, widths = setup.guess.depth * BINARY_AREAS, setup.guess.duration * BINARY_WIDTHS
        for grazing in BINARY_GRAZING:
            trials = (dict(zip(keys, (grazing, *x), strict=True)) for x in product(areas, widths))
            positions = np.array([parameters.position(here | each) for each in trials])
            yield replace(self, position=positions[self.misfit.chi2(positions).argmin()])

    def _with_orbits_held(self) -> "Optimum":
        """Fit with the orbits held, as a large first step for the transit can lose the eclipse."""
        timed = {e.name for e in self.parameters.planets if e.guess.eclipse_offset is not None}
        held = np.array([o in timed and name in ORBITAL for o, name in self.parameters.priors])
        if not held.any():
            return self
        whole = self.misfit.with_residuals(lambda x: STIFF * (x - self.position)[:, held])
        return replace(self, position=whole.best(self.position))

    @cached_property
    def misfit(self) -> Misfit:
        return self.expansion.knots.misfit(self.parameters)

    @cached_property
    def chi2(self) -> float:
        """The chi-square of the data and the priors together."""
        return float(self.misfit.chi2(self.position[None])[0])

    @cached_property
    def change(self) -> Floats:
        return self.expansion.knots.changes(self.parameters, self.position[None])[0]

    @cached_property
    def significance(self) -> Mapping[tuple[int, str], float]:
        """The significance in sigma, at least 1, by planet and part of its light curve."""
        gains = self.expansion.gains(self.change)
        return {key: float(np.sqrt(max(gain, 1.0))) for key, gain in gains.items()}

    @cached_property
    def curves(self) -> list[PlanetCurve]:
        return self.data.followed(planet_curves(self.parameters, self.position))

    @cached_property
    def with_free(self) -> list[Floats]:
        """The planets and the free curves, at each stretch's cadences."""
        assert isinstance(self.data, OnCadences)
        return self.data.with_free(self.curves, self.expansion.quadratic.free_sizes(self.change))

    def score(self, index: int) -> tuple[float, int, float]:
        """A planet's chi-square, degrees of freedom and BIC. Every fit counts them in this way.

        The chi-square is what a curve of any shape would gain over the model, in each of its parts.
        """
        own = (k for k, each in enumerate(self.expansion.knots.pieces) if each.planet == index)
        chi2, count = np.sum(
            [self.expansion.quadratic.local_misfit(k, self.change) for k in own], 0
        )
        name = self.parameters.planets[index].name
        n_free = sum(owner in (None, name) for owner, _ in self.parameters.priors)
        return float(chi2), int(count) - n_free, float(chi2 + n_free * np.log(max(count, 1)))

    def planet(self, index: int) -> Planet:
        """Return one planet, with the values of its first band."""
        return Planet.of(next(iter(self.curves[index].bands.values())))

    def descended(self) -> "Optimum":
        return replace(self, position=self.misfit.best(self.position))

    def under(self, parameters: Parameters, **starts: float) -> "Optimum":
        """Return these coordinates in a related model. Its new ones take any ``starts``."""
        new = {key: starts[key[1]] for key in parameters.priors if key[1] in starts}
        start = parameters.position(new | self.parameters.coordinates(self.position))
        return replace(self, parameters=parameters, position=start)

    def refitted(self, parameters: Parameters, **starts: float) -> "Optimum":
        """Fit a related model from this position, and search over the impact parameters."""
        here = self.under(parameters, **starts)
        return replace(here, position=highest_peak(here.misfit, here.position))

    def expanded(self, data: FitData | None = None) -> "Optimum":
        """Return this position with the likelihood expanded anew about it."""
        data = data or self.data
        about = self.parameters, self.position, self.significance, self._eclipse_doubt()
        return Optimum(data, Expansion.about(data, *about), self.parameters, self.position)

    def _eclipse_doubt(self) -> list[float]:
        planets = self.parameters.planets
        if not any(each.eccentric and each.phase_curve for each in planets):
            return [0.0] * len(planets)
        covariance = self.misfit.covariance(self.position)
        rng = np.random.default_rng(0)
        draws = rng.multivariate_normal(self.position, covariance, 100, check_valid="ignore")
        offsets = (
            self.parameters.quoted(k, draws).get("eclipse_offset", 0) for k in range(len(planets))
        )
        return [ECLIPSE_SIGMAS * float(np.std(each)) for each in offsets]

    def relearned(self, stride: float) -> FitData:
        """Return the data with their noise learned anew, from the residuals at this position."""
        if not isinstance(self.data, OnCadences):
            return self.data
        durations = [event(self.planet(k), TRANSIT)[1] for k in range(len(self.curves))]
        sizes = self.expansion.quadratic.free_sizes(self.change)
        return self.data.learned(self.curves, durations, sizes, self._events(), stride)

    def relevelled(self) -> "Optimum":
        """Scale the cadences to the star's light at this position, which a companion's dilutes."""
        data = self.data
        if not (
            isinstance(data, OnCadences) and any(e.phase_curve for e in self.parameters.planets)
        ):
            return self
        cadences = data.cadences.relevelled(self.with_free, data.inside(self._events()))
        return replace(self, data=replace(data, cadences=cadences))

    def _events(self) -> list[Spline]:
        """Return a spline that covers each transit and eclipse, from contact to contact."""
        events = []
        pairs = zip(self.expansion.knots.pieces, self.expansion.quadratic.splines, strict=True)
        for piece, spline in pairs:
            if isinstance(spline, Spline) and piece.part != PHASE_CURVE:
                centre, duration = event(self.planet(piece.planet), piece.part)
                ephemeris = self.curves[piece.planet].ephemeris.later(centre)
                events.append(replace(spline, ephemeris=ephemeris, reach=0.55 * duration))
        return events


def settled(start: Optimum, adjust: Callable[[FitData], FitData]) -> tuple[Optimum, bool]:
    """Return the last round's optimum, and whether the rounds settled.

    ``adjust`` is applied to the data each time that their noise has been learned anew.
    """
    best, stride, is_learned = start, 1.0, False
    for _ in steps(range(6), "Fitting"):
        before, moved = best, best.expanded(None if is_learned else adjust(best.relearned(stride)))
        best = moved.descended()
        changes = [
            abs(np.log(best.significance[key] / value))
            for key, value in before.significance.items()
            if key[1] in (TRANSIT, ECLIPSE) and value > 3
        ]
        gain, change = moved.chi2 - best.chi2, max(changes, default=0) / SETTLED_ERRORS
        if not (stride := next_stride(gain / CHI2_TOLERANCE, change)):
            return best, True
        # A strong transit's first splines are too coarse, which is no reason to doubt the noise.
        differ = any(map(best.data.differ, range(len(best.curves))))
        is_learned = not (is_learned or differ) and change < 1 and gain < len(best.change)
    # On a flare star the noise can go on changing a little, which the errors cover.
    return best, gain < 5 * CHI2_TOLERANCE
