"""The likelihood about one position: splines over each transit, eclipse and phase curve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats
from ...inference.basis import Spline
from ...inference.misfit import Misfit
from ...inference.quadratic import Quadratic
from ...system.planet import ECLIPSE, PHASE_CURVE, TRANSIT, Planet
from ..model.bands import Band
from ..model.coordinates import Values
from ..model.curve import PlanetCurve, event
from ..model.parameters import Parameters
from .data import Data

# A spline has KNOTS * significance**KNOT_POWER knots in each duration of its event. That keeps the
# chi-square within 0.3 of the exact one across the posterior (`tests/fitting`).
KNOTS = 20.0
# The power of the significance in that formula.
KNOT_POWER = 0.27
# The fewest and the most knots in a duration.
KNOT_RANGE = (20, 110)
# A spline reaches this many durations beyond each contact.
MARGIN = 0.06
# It reaches further by this many durations over the significance, as a weak event is less sure.
MARGIN_IF_WEAK = 6.0
# The most durations that it reaches beyond a contact.
LARGEST_MARGIN = 0.9
# The most knots of a spline, which an eclipse whose time is unknown may need.
MAX_KNOTS = 300
# The knots of a circular orbit's phase curve.
SMOOTH_KNOTS = 16
# The knots of an eccentric orbit's phase curve, which changes fast near periastron.
ECCENTRIC_KNOTS = 48
# Under this significance, in sigma, the period's error can move a transit by its ingress. The
# spline then needs a third set of knots to follow it.
WEAK = 60.0
# The significance, in sigma, that is assumed for an event until it has been measured.
FIRST_SIGNIFICANCE = 8.0


@dataclass(frozen=True, eq=False)
class Piece:
    """One part of one planet's light curve, in one band."""

    planet: int
    part: str
    band: Band
    spline: Spline
    lags: Floats  #: Each knot's days from the epoch of the planet's setup.
    orbits: Floats  #: Each knot's orbit number.
    level: float  #: The system's light over the star's, by which the data were levelled.

    def knots(self, values: Values, logarithmic: bool) -> Floats:
        """Return the model's flux at the knots, with a row for each position."""
        # A knot's orbit number need not be whole, so the period's drift is applied here.
        drift = self.orbits * (values["period"] - self.spline.ephemeris.period)
        planet = Planet.of(values)
        flux = getattr(planet, self.part)(self.lags - values["t0"] - drift)
        # The data know no star's light but the system's, so a brighter companion dilutes all dips.
        flux = flux * (self.level / planet.total_light) if np.any(planet.eclipse_depth) else flux
        return np.log1p(np.maximum(flux, -0.999999)) if logarithmic else flux


def planet_curves(parameters: Parameters, position: Floats) -> list[PlanetCurve]:
    curves = []
    for index, setup in enumerate(parameters.planets):
        bands = {band.name: values for band, values in parameters.at(index, position).items()}
        v = next(iter(bands.values()))
        fitted = replace(setup.ephemeris, period=v["period"], epoch=setup.ephemeris.epoch + v["t0"])
        curves.append(PlanetCurve(fitted, bands, [band.name for band in setup.light_bands]))
    return curves


@dataclass(frozen=True, eq=False)
class Expansion:
    """The likelihood, quadratic in the knots. It is exact at one position, and good near it."""

    pieces: Sequence[Piece]
    quadratic: Quadratic
    reference: Floats  #: The model's flux at the knots, at that position.
    logarithmic: bool

    @classmethod
    def about(
        cls,
        data: Data,
        parameters: Parameters,
        position: Floats,
        significance: Mapping[tuple[int, str], float],
        eclipse_doubt: Sequence[float],
    ) -> "Expansion":
        """Expand the likelihood about a position.

        ``significance`` is by planet and part. ``eclipse_doubt`` has the days by which each
        planet's eclipse time is uncertain.
        """
        curves, pieces = data.followed(planet_curves(parameters, position)), []
        for index, (setup, curve) in enumerate(zip(parameters.planets, curves, strict=True)):
            wanted = [(TRANSIT, band) for band in setup.transit_bands]
            wanted += [(p, band) for band in setup.light_bands for p in (ECLIPSE, PHASE_CURVE)]
            drifts = (setup.name, "period") in parameters.priors
            for part, band in wanted:
                strength = significance.get((index, part), FIRST_SIGNIFICANCE)
                doubt = eclipse_doubt[index] * (part == ECLIPSE)
                spline = _spline(curve, part, band, strength, doubt)
                n_sets = (
                    1
                    if part == PHASE_CURVE or not drifts
                    else 2 + (strength < WEAK and (index, part) in significance)
                )
                spline = spline.through(data.orbits(spline), n_sets)
                lags = np.tile(spline.lags, len(spline.orbits))
                lags += spline.ephemeris.epoch - setup.ephemeris.epoch
                orbits = np.repeat(spline.orbits, spline.n_knots)
                level = float(Planet.of(curve.bands[band.name]).total_light)
                pieces.append(Piece(index, part, band, spline, lags, orbits, level))
        quadratic = data.quadratic([each.spline for each in pieces], curves)
        expansion = cls(pieces, quadratic, np.zeros(len(quadratic.gradient)), data.logarithmic)
        return replace(expansion, reference=expansion.change(parameters, position))

    def change(self, parameters: Parameters, position: Floats) -> Floats:
        """Return the model's flux at all knots, less the ``reference``."""
        knots = [
            self._knots(index, parameters.by_band(index, position[None]), 1)[0]
            for index in range(len(parameters.planets))
        ]
        return np.concatenate(knots) - self.reference

    def misfit(self, parameters: Parameters) -> Misfit:
        """Return the misfit of the data, then of the coordinates, then of the other priors."""
        origin = np.zeros((1, len(parameters.priors)))
        planets = range(len(parameters.planets))
        counts = [len(parameters.pulls(k, parameters.by_band(k, origin))) for k in planets]
        terms: list[Callable[[Floats], Floats]] = []
        groups, shared = parameters.groups
        for k, group in enumerate(groups):
            own = np.array(group.leading + group.others + shared * (k == 0), int)
            terms.append(partial(self._term, parameters, k, own, sum(counts[:k]), sum(counts)))
        return Misfit(terms, groups, shared)

    def gains(self, change: Floats) -> dict[tuple[int, str], float]:
        """For each planet and part, return how much the chi-square would rise without it."""
        knots, information = self.reference + change, self.quadratic.information
        gradient, gains = self.quadratic.gradient - information @ change, {}
        for key in dict.fromkeys((each.planet, each.part) for each in self.pieces):
            mine = [(each.planet, each.part) == key for each in self.pieces]
            own = knots * np.repeat(mine, [each.spline.size for each in self.pieces])
            gains[key] = float(own @ (information @ own + 2 * gradient))
        return gains

    @cached_property
    def _rows(self) -> list[slice]:
        """The slice of all knots that belongs to each planet."""
        sizes = np.bincount([e.planet for e in self.pieces], [e.spline.size for e in self.pieces])
        ends = np.cumsum(sizes).astype(int)
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def _knots(self, planet: int, by_band: Mapping[Band, Values], count: int) -> Floats:
        knots = [
            np.broadcast_to(
                each.knots(by_band[each.band], self.logarithmic), (count, each.spline.size)
            )
            for each in self.pieces
            if each.planet == planet
        ]
        return np.hstack(knots)

    def _term(
        self,
        parameters: Parameters,
        planet: int,
        own: np.ndarray,
        first_pull: int,
        n_pulls: int,
        positions: Floats,
    ) -> Floats:
        (factor, data), rows = self.quadratic.whitened, self._rows[planet]
        count, size = positions.shape
        term = np.zeros((count, len(data) + size + n_pulls))
        with np.errstate(all="ignore"):  # A wild step gives NaN, and is then refused.
            by_band = parameters.by_band(planet, positions)
            change = self._knots(planet, by_band, count) - self.reference[rows]
            term[:, : len(data)] = change @ factor[rows] - data * (planet == 0)
            pulls = parameters.pulls(planet, by_band).values()
        term[:, len(data) + own] = positions[:, own]
        for k, pull in enumerate(pulls, start=len(data) + size + first_pull):
            term[:, k] = np.ravel(pull)
        return term


def _spline(curve: PlanetCurve, part: str, band: Band, significance: float, doubt: float) -> Spline:
    planet, period = Planet.of(curve.bands[band.name]), curve.ephemeris.period
    centre, duration = event(planet, part)
    ephemeris = curve.ephemeris.later(centre)
    if part == PHASE_CURVE:
        count = ECCENTRIC_KNOTS if planet.orbit.eccentricity else SMOOTH_KNOTS
        return Spline(ephemeris, band.name, period / 2, count, np.zeros(1))
    # An eccentric orbit can have no eclipse, and a later step can bring one back, so keep room.
    duration = max(duration, event(planet, TRANSIT)[1] / 3, 1e-5 * period)
    margin = min(MARGIN + MARGIN_IF_WEAK / significance, LARGEST_MARGIN)
    reach = min(duration * (0.5 + margin) + doubt, period / 2)
    density = np.clip(KNOTS * significance**KNOT_POWER, *KNOT_RANGE) / duration
    count = min(int(2 * reach * density) + 1, MAX_KNOTS)
    return Spline(ephemeris, band.name, reach, count, np.zeros(1))
