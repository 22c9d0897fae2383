"""The likelihood about one position, by the model's flux at the knots of some splines."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats, Ints
from ...physics.planet import ECLIPSE, PHASE_CURVE, TRANSIT, Planet
from ..inference.basis import Quadratic, Spline
from ..inference.misfit import Misfit
from ..model.curve import PlanetCurve, event
from ..model.extensions import Values
from ..model.parameters import Parameters, silhouette
from ..model.setup import Band, Setup
from .data import FitData

# A residual is left out if the models change it by less than this, in RMS.
NEGLIGIBLE_RESIDUAL = 0.005

# A spline has KNOTS * significance**KNOT_POWER knots in each duration of its event. That keeps the
# chi-square within 0.3 of the exact one across the posterior (`tests/fitting`).
KNOTS = 20.0
# The power of the significance in that formula.
KNOT_POWER = 0.27
# A spline reaches this many durations beyond each contact.
SPLINE_MARGIN = 0.06
# It reaches further by this many durations over the significance, as a weak event is less sure.
MARGIN_IF_WEAK = 6.0
# The most durations that it reaches beyond a contact.
LARGEST_MARGIN = 0.9
# The knots of a circular orbit's phase curve.
SMOOTH_KNOTS = 16
# The knots of an eccentric orbit's phase curve, which changes fast near periastron.
ECCENTRIC_KNOTS = 48
# Under each of these significances, in sigma, a spline needs one more set of knots to follow the
# period's error, which can then move a transit by its ingress.
WEAK = (60.0, 20.0)
# The significance, in sigma, that is assumed for an event until it has been measured.
FIRST_SIGNIFICANCE = 8.0


@dataclass(frozen=True, eq=False)
class Piece:
    """The knots of one part of one planet's light curve, in one band."""

    planet: int
    part: str
    band: Band
    lags: Floats  #: Each knot's days from the epoch of the planet's setup.
    orbits: Floats  #: Each knot's orbit number.
    period: float  #: That of the spline.
    level: float  #: The system's light over the star's, by which the data were levelled.

    def flux(self, setup: Setup, values: Values) -> Floats:
        """Return the model's change in flux at the knots, with a row for each position."""
        # A knot's orbit number need not be whole, so the period's drift is applied here.
        lags = self.lags - values["t0"] - self.orbits * (values["period"] - self.period)
        if setup.n_nodes:
            flux = silhouette(setup, values).transit(lags, setup.n_nodes)
            for each in setup.extensions:
                flux = each.in_flux(flux, lags, values) if each.in_flux else flux
            return flux
        planet = Planet.of(values)
        flux = getattr(planet, self.part)(lags)
        if not setup.phase_curve:
            return flux
        # The data know no star's light but the system's. So a brighter companion dilutes all dips,
        # and dims the star by as much as it adds.
        star = self.level / planet.total_light
        return star * flux + (star - 1) * (self.part == PHASE_CURVE)


@dataclass(frozen=True, eq=False)
class Knots:
    """For a change c from the ``reference``, the whitened residuals are c ``factor`` - ``data``."""

    pieces: Sequence[Piece]
    reference: Floats
    factor: Floats
    data: Floats
    logarithmic: bool  #: Whether the data are in magnitudes.

    def changes(self, parameters: Parameters, positions: Floats) -> Floats:
        """Return the model's flux at all knots less the ``reference``, a row for each position."""
        flux = [
            self._flux(index, setup, parameters.by_band(index, positions), len(positions))
            for index, setup in enumerate(parameters.planets)
        ]
        return np.hstack(flux) - self.reference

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

    def compressed(self, parameters: Parameters, positions: Floats) -> "Knots":
        """The same likelihood about these positions, with only the residuals that they change.

        Each planet's curves then take some tens of residuals, where its knots took hundreds.
        """
        with np.errstate(all="ignore"):
            changes, axes = np.nan_to_num(self.changes(parameters, positions)), []
        for rows in self._rows:
            _, size, own = np.linalg.svd(changes[:, rows] @ self.factor[rows], full_matrices=False)
            axes.append(own[: 1 + np.sum(size > NEGLIGIBLE_RESIDUAL * np.sqrt(len(positions)))])
        basis = np.linalg.qr(np.vstack(axes).T)[0]
        return replace(self, factor=self.factor @ basis, data=self.data @ basis)

    @cached_property
    def _rows(self) -> list[slice]:
        """The slice of all knots that belongs to each planet."""
        sizes = np.bincount([e.planet for e in self.pieces], [len(e.lags) for e in self.pieces])
        ends = np.cumsum(sizes).astype(int)
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def _flux(
        self, planet: int, setup: Setup, by_band: Mapping[Band, Values], count: int
    ) -> Floats:
        flux = np.hstack(
            [
                np.broadcast_to(each.flux(setup, by_band[each.band]), (count, len(each.lags)))
                for each in self.pieces
                if each.planet == planet
            ]
        )
        return np.log1p(np.maximum(flux, -0.999999)) if self.logarithmic else flux

    def _term(
        self,
        parameters: Parameters,
        planet: int,
        own: Ints,
        first_pull: int,
        n_pulls: int,
        positions: Floats,
    ) -> Floats:
        (count, size), rows, n_data = positions.shape, self._rows[planet], len(self.data)
        term = np.zeros((count, n_data + size + n_pulls))
        with np.errstate(all="ignore"):  # A wild step gives NaN, and is then refused.
            by_band = parameters.by_band(planet, positions)
            flux = self._flux(planet, parameters.planets[planet], by_band, count)
            np.matmul(flux - self.reference[rows], self.factor[rows], out=term[:, :n_data])
            pulls = parameters.pulls(planet, by_band).values()
        if planet == 0:
            term[:, :n_data] -= self.data
        term[:, n_data + own] = positions[:, own]
        for k, pull in enumerate(pulls, start=n_data + size + first_pull):
            term[:, k] = np.ravel(pull)
        return term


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
        data: FitData,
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
    margin = min(SPLINE_MARGIN + MARGIN_IF_WEAK / significance, LARGEST_MARGIN)
    reach = min(duration * (0.5 + margin) + doubt, period / 2)
    density = np.clip(KNOTS * significance**KNOT_POWER, 20, 110) / duration
    count = min(int(2 * reach * density) + 1, 300)
    return Spline(ephemeris, band.name, reach, count, np.zeros(1))
