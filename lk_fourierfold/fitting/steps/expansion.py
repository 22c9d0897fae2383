"""The likelihood about one position: splines over each transit, eclipse and phase curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...inference.basis import Spline
from ...inference.quadratic import Quadratic
from ...system.planet import ECLIPSE, PHASE_CURVE, TRANSIT, Planet
from ..model.bands import Band
from ..model.curve import PlanetCurve, event
from ..model.parameters import Parameters
from .data import Data
from .knots import Knots, Piece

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
# Under each of these significances, in sigma, a spline needs one more set of knots to follow the
# period's error, which can then move a transit by its ingress.
WEAK = (60.0, 20.0)
# The significance, in sigma, that is assumed for an event until it has been measured.
FIRST_SIGNIFICANCE = 8.0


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

    knots: Knots
    quadratic: Quadratic  #: It has a spline for each piece of the ``knots``.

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
        curves, splines = data.followed(planet_curves(parameters, position)), {}
        for index, (setup, curve) in enumerate(zip(parameters.planets, curves, strict=True)):
            wanted = [(TRANSIT, band) for band in setup.transit_bands]
            wanted += [(p, band) for band in setup.light_bands for p in (ECLIPSE, PHASE_CURVE)]
            drifts = (setup.name, "period") in parameters.priors
            for part, band in wanted:
                strength = significance.get((index, part), FIRST_SIGNIFICANCE)
                doubt = eclipse_doubt[index] * (part == ECLIPSE)
                spline = _spline(curve, part, band, strength, doubt)
                measured = significance.get((index, part), np.inf)
                n_sets = 2 + sum(measured < each for each in WEAK)
                n_sets = n_sets if drifts and part != PHASE_CURVE else 1
                splines[index, part, band] = spline.through(data.orbits(spline), n_sets)
        quadratic = data.quadratic(list(splines.values()), curves)
        return cls.of(quadratic, list(splines), parameters, position, data.logarithmic)

    @classmethod
    def of(
        cls,
        quadratic: Quadratic,
        parts: Sequence[tuple[int, str, Band]],
        parameters: Parameters,
        position: Floats,
        logarithmic: bool,
    ) -> "Expansion":
        """Wrap a quadratic about a position. ``parts`` has each spline's planet, part and band."""
        pieces = []
        for (index, part, band), spline in zip(parts, quadratic.splines, strict=True):
            assert isinstance(spline, Spline)
            late = spline.ephemeris.epoch - parameters.planets[index].ephemeris.epoch
            piece = Piece(
                planet=index,
                part=part,
                band=band,
                lags=np.tile(spline.lags, len(spline.orbits)) + late,
                orbits=np.repeat(spline.orbits, spline.n_knots),
                period=spline.ephemeris.period,
                level=float(Planet.of(parameters.at(index, position)[band]).total_light),
            )
            pieces.append(piece)
        factor, data = quadratic.whitened
        knots = Knots(pieces, np.zeros(len(factor)), factor, data, logarithmic)
        reference = knots.changes(parameters, position[None])[0]
        return cls(replace(knots, reference=reference), quadratic)

    def gains(self, change: Floats) -> dict[tuple[int, str], float]:
        """For each planet and part, return how much the chi-square would rise without it."""
        pieces, information = self.knots.pieces, self.quadratic.information
        gradient, gains = self.quadratic.gradient - information @ change, {}
        for key in dict.fromkeys((each.planet, each.part) for each in pieces):
            mine = [(each.planet, each.part) == key for each in pieces]
            own = (self.knots.reference + change) * np.repeat(mine, [len(e.lags) for e in pieces])
            gains[key] = float(own @ (information @ own + 2 * gradient))
        return gains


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
