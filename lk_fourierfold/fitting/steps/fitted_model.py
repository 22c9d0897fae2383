"""A fitted model without its cadences: all that is needed to sample it, and to quote it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...inference.priors import Uniform
from ...inference.sampler import Walkers, briefly_sampled
from ..model.parameters import Key, Parameters, difference
from ..model.quantities import physical
from ..model.setup import ANGLES
from .knots import Knots

# The radius, in the Earth's, from which a planet is a giant.
GIANT = 6.0


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The planets' priors and likelihood. The sequences have an entry for each planet."""

    knots: Knots
    parameters: Parameters
    coordinates: dict[Key, float]  #: Those of the quoted values.
    epoch: float  #: The Julian date of day 0.
    #: What unlike transits add to the covariance of the mean depth's logarithm, epoch and period.
    scatters: Sequence[Floats]
    timed_orbits: Sequence[float]  #: The orbit whose time is quoted.

    def values(
        self, index: int, positions: Floats, rng: np.random.Generator | None = None
    ) -> dict[str, Floats]:
        """Return all quantities of one planet. With ``rng``, the star's values are drawn too."""
        parameters, star = self.parameters, self.parameters.star
        # The star has its own generator, so that all planets can get the same draws.
        of_star = rng and np.random.default_rng(rng.integers(2**32))
        setup = parameters.planets[index]
        values = parameters.quoted(index, self.widened(index, positions, rng) if rng else positions)
        for name, middle in self._middles[index].items():
            values[name] = middle + np.asarray(difference(name, values[name], middle))
        days = setup.ephemeris.epoch + values["t0"] + self.timed_orbits[index] * values["period"]
        if (schedule := setup.ephemeris.schedule) and not setup.mean_period:
            days = days + schedule.offset_at(np.rint(days / schedule.period))
        values["mid_transit"] = self.epoch + days
        values |= physical(setup, values, star, of_star)
        lost = {key for n in setup.unmeasured for key in (n, *(b.key(n) for b in setup.bands))}
        values |= {name: np.nan * values[name] for name in lost & set(values)}
        # A dilution of exactly 0 was neither given nor fitted, so it is not quoted.
        return {k: each for k, each in values.items() if each.any() or not k.startswith("dilution")}

    def quoted_names(self, index: int) -> tuple[str, ...]:
        """Only a giant is given in Jupiters too."""
        values = self.values(index, self.position[None])
        is_giant = "radius" in values and values["radius"][0] > GIANT
        return tuple(name for name in values if is_giant or not name.startswith("radius_jupiter"))

    def widened(self, index: int, positions: Floats, rng: np.random.Generator) -> Floats:
        """Add to samples the error that unlike transits give their mean depth, epoch and period."""
        if not self.scatters[index].any():
            return positions
        draws = rng.multivariate_normal(np.zeros(3), self.scatters[index], len(positions), "ignore")
        changes, positions = dict(zip(("area", "t0", "period"), draws.T, strict=True)), +positions
        for k, ((owner, name), prior) in enumerate(self.parameters.priors.items()):
            if owner == self.parameters.planets[index].name and name in changes:
                assert not isinstance(prior, Uniform)
                positions[:, k] += changes[name] / prior.sigma
        return positions

    @cached_property
    def position(self) -> Floats:
        return self.parameters.position(self.coordinates)

    @cached_property
    def _middles(self) -> list[dict[str, float]]:
        """For each planet, the quoted angles, about which their samples are unwrapped."""
        middles = []
        for index, setup in enumerate(self.parameters.planets):
            values = self.parameters.quoted(index, self.position[None])
            own = {n: float(x[0]) for n, x in values.items() if n.startswith(tuple(ANGLES))}
            if "omega" in own and "omega" not in setup.given:
                own["omega"] %= 360
            if "tilt" in own:
                own["tilt"] = float(difference("tilt", own["tilt"], 0.0))
            middles.append(own)
        return middles


@dataclass(frozen=True, eq=False)
class PlanetSampling:
    """How to sample some ``names`` of one ``planet`` or, for None, all values of all planets."""

    model: FittedModel
    planet: int | None = None
    names: tuple[str, ...] = ()

    def walkers(self, rng: np.random.Generator) -> Walkers:
        """Return walkers that are warmed up. A converged chain is long, so half are enough."""
        misfit = self.model.knots.misfit(self.model.parameters)
        walkers = briefly_sampled(misfit, self.model.position, rng).walkers
        return walkers.at(walkers.positions[::2])

    def named(self, positions: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        if self.planet is not None:
            values = self.model.values(self.planet, positions, rng)
            return {name: values[name] for name in self.names}
        seed = rng.integers(2**32)  # All planets get the same draws of their star.
        return {
            f"{setup.name}.{name}": values[name]
            for k, setup in enumerate(self.model.parameters.planets)
            for values in [self.model.values(k, positions, np.random.default_rng(seed))]
            for name in self.model.quoted_names(k)
        }
