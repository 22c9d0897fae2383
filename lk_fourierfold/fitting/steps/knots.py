"""The likelihood of a model's flux at the knots of some splines. It holds no cadence."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats, Ints
from ...inference.misfit import Misfit
from ...system.planet import PHASE_CURVE, Planet
from ..model.bands import Band
from ..model.coordinates import silhouette
from ..model.extensions import Values
from ..model.parameters import Parameters
from ..model.setup import Setup

# A residual is left out if the models change it by less than this, in RMS.
NEGLIGIBLE = 0.005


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
            axes.append(own[: 1 + np.sum(size > NEGLIGIBLE * np.sqrt(len(positions)))])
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
