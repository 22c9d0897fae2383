"""All coordinates of a system, and the one prior that the optimizer and the sampler share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...inference.misfit import Group
from ...inference.priors import LogNormal, Normal, Prior, Uniform
from ...system.orbit import DENSITY, Column
from ...system.physical import SOLAR_CROSSING
from ...system.star import expected_darkening, from_kipping
from .bands import Band
from .coordinates import LEADING, derived, first_values, planet_priors, planet_values
from .extensions import BLEND, Values
from .setup import ANGLES, OF_STAR, SIZES, Given, Setup
from .star import Star

#: Identifies a coordinate: its planet's name, or None for the star, and then its own name.
Key = tuple[str | None, str]

# The table of limb darkening for each mission. CHEOPS has nearly Kepler's band.
TABLES = {"kepler": "kepler", "cheops": "kepler", "tess": "tess"}
# The prior on one limb-darkening coefficient if the other is fixed. It spans all stars and bands.
ANY_DARKENING = Normal(0.3, 0.4)
# A soft wall keeps the planet off the star: an overlap of this many stellar radii costs one sigma.
WALL = 0.02
# A blend's dilution is this times the square of a uniform number, so that a slight one is likelier.
MOST_DILUTION = 0.9


@dataclass(frozen=True, eq=False)
class Parameters:
    """The coordinates of a fit. A *position* is a row of standard normal numbers, one for each.

    Unless ``constrained``, the user's priors are left out wherever the data can do without them.
    """

    planets: tuple[Setup, ...]
    star: Star
    of_star: Given
    constrained: bool = False

    def with_planet(self, setup: Setup) -> "Parameters":
        """Put a setup in the place of the one with its name."""
        planets = (setup if each.name == setup.name else each for each in self.planets)
        return replace(self, planets=tuple(planets))

    @property
    def corrections(self) -> dict[str, str]:
        """The sentences for the extensions that were switched on without being asked for."""
        found: dict[str, str] = {}
        for setup in self.planets:
            for key, sentence in (each.correction for each in setup.extensions if each.correction):
                if getattr(setup.asked, key) is None:
                    found[key] = f"{found.get(key, '')} {sentence.format(setup.title)}".strip()
        return found

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        return tuple(dict.fromkeys(band for each in self.planets for band in each.bands))

    @cached_property
    def priors(self) -> dict[Key, Prior]:
        """The prior of each coordinate, in the order that a position has them."""
        priors: dict[Key, Prior] = {}
        if self._sharing and self.star.density and self.star.density[1]:
            priors[None, "density"] = LogNormal(*self.star.density)
        if any(BLEND in each.extensions for each in self.planets):
            priors[None, "blend"] = Uniform(0, 1)
        for band in self.bands:
            priors |= {(None, band.key(n)): each for n, each in self._star_priors(band).items()}
        for setup in self.planets:
            own = planet_priors(setup, setup.name in self._sharing)
            priors |= {(setup.name, name): each for name, each in own.items()}
        return priors

    @cached_property
    def groups(self) -> tuple[list[Group], tuple[int, ...]]:
        """The indices of each planet's coordinates, and the star's. A lone planet gets both."""
        keys, lone = list(self.priors), len(self.planets) == 1
        groups = []
        for setup in self.planets:
            own = [k for k, (owner, _) in enumerate(keys) if owner == setup.name or lone]
            leading = tuple(k for k in own if keys[k][1].startswith(LEADING))
            ridge = next((k for k in own if keys[k][1] == "grazing"), None)
            groups.append(Group(leading, tuple(k for k in own if k not in leading), ridge))
        return groups, tuple(k for k, (owner, _) in enumerate(keys) if owner is None and not lone)

    def position(self, coordinates: Mapping[Key, float]) -> Floats:
        """Return the position with these coordinates. Any others take their starting values."""
        first: dict[Key, float] = {
            (each.name, name): x for each in self.planets for name, x in first_values(each).items()
        }
        known = first | dict(coordinates)
        pairs = self.priors.items()
        return np.array(
            [prior.standard(known[key]) if key in known else 0.0 for key, prior in pairs]
        )

    def coordinates(self, position: Floats) -> dict[Key, float]:
        pairs = zip(self.priors.items(), position, strict=True)
        return {key: float(prior.value(x)) for (key, prior), x in pairs}

    def by_band(self, index: int, positions: Floats) -> dict[Band, Values]:
        """Return one planet's values for `Planet.of`, by band, with a row for each position."""
        setup, shared = self.planets[index], self._columns(None, positions)
        own = self._columns(setup.name, positions)
        if self.star.density and setup.name in self._sharing:
            own["density"] = shared.get("density", self.star.density[0])
        star = {band: self._star_values(band, shared) for band in setup.bands}
        return planet_values(setup, own, star, self._crossing)

    def at(self, index: int, position: Floats) -> dict[Band, dict[str, float]]:
        """Return what `by_band` does, for one position and as plain numbers."""
        return {
            band: {name: float(np.ravel(value)[0]) for name, value in values.items()}
            for band, values in self.by_band(index, position[None]).items()
        }

    def quoted(self, index: int, positions: Floats) -> dict[str, Floats]:
        """One planet's parameters, with a value for each position."""
        values = derived(self.planets[index], self.by_band(index, positions))
        return {name: np.ravel(each) * np.ones(len(positions)) for name, each in values.items()}

    def pulls(self, index: int, by_band: Mapping[Band, Values]) -> dict[str, Column]:
        """Return the residuals, in sigmas, of the priors that are not on a single coordinate."""
        setup = self.planets[index]
        v, pulls = by_band[setup.bands[0]], dict[str, Column]()
        closest = v["a_over_r"] * (1 - v["eccentricity"])
        pulls["contact"] = np.maximum(1 + v["radius_ratio"] - closest, 0) / WALL
        if setup.tied and self.star.density and setup.name not in self._sharing:
            mean, error = self.star.density
            density = DENSITY * v["a_over_r"] ** 3 / v["period"] ** 2
            pulls["star"] = np.log(density / mean) / (error or np.inf)
        if priors := self.user_priors(index):
            values = derived(setup, by_band)
            for name, (mean, sigma) in priors.items():
                pulls[name] = difference(name, values.get(name, mean), mean) / sigma
        return pulls

    def user_priors(self, index: int) -> dict[str, tuple[float, float]]:
        """Return the user's priors that apply. A band's u1 and u2 go with its first planet."""
        setup = self.planets[index]
        if not self.constrained and setup.transit_bands:
            return {}
        priors = dict(setup.given.priors)
        for band in setup.transit_bands:
            if not any(band in each.transit_bands for each in self.planets[:index]):
                known = self._user_priors_in(band)
                own = band.key if len(setup.bands) > 1 else str
                priors |= {own(name): known[name] for name in ("u1", "u2") if name in known}
        return priors

    @cached_property
    def _sharing(self) -> set[str]:
        """The planets whose orbit's size follows from the star's density.

        A lone planet keeps its own width as a coordinate, in which its posterior is straighter.
        """
        able = {e.name for e in self.planets if e.tied and not set(SIZES) & set(e.given.fixed)}
        exact = self.star.density and not self.star.density[1]
        return able if len(able) > 1 or exact else set()

    @cached_property
    def _crossing(self) -> float | None:
        radius = self.star.radius(self.star.means, np.array(np.nan))
        return None if radius is None or np.isnan(radius) else SOLAR_CROSSING * float(radius)

    def _user_priors_in(self, band: Band) -> dict[str, tuple[float, float]]:
        """Return the user's priors on the star in a band. A plain name means the first band."""
        keys = [(n, key) for n in OF_STAR for key in [n] * (band == self.bands[0]) + [band.key(n)]]
        return {name: self.of_star.priors[key] for name, key in keys if key in self.of_star.priors}

    def _star_priors(self, band: Band) -> dict[str, Prior]:
        fixed, known = self.of_star.fixed_in(band, OF_STAR), self._user_priors_in(band)
        priors: dict[str, Prior] = {}
        if "dilution" in known:
            priors["dilution"] = Normal(*known["dilution"])
        if not any(band in each.transit_bands for each in self.planets):
            return priors
        if self.star.teff and band.mission and not {"u1", "u2"} & set(known):
            u1, u2, width = expected_darkening(self.star.teff, TABLES[band.mission])
            priors |= {"u1": Normal(u1, width), "u2": Normal(u2, width)}
        elif {"u1", "u2"} & set(fixed):
            priors |= dict.fromkeys(("u1", "u2"), ANY_DARKENING)
        else:
            priors |= dict.fromkeys(("q1", "q2"), Uniform(0, 1))
        return {name: prior for name, prior in priors.items() if name not in fixed}

    def _star_values(self, band: Band, shared: Values) -> Values:
        names = (*OF_STAR, "q1", "q2")
        own = {name: shared[band.key(name)] for name in names if band.key(name) in shared}
        if "q1" in own:
            own["u1"], own["u2"] = from_kipping(own.pop("q1"), own.pop("q2"))
        if "blend" in shared:
            own["dilution"] = MOST_DILUTION * shared["blend"] ** 2
        return dict.fromkeys(OF_STAR, 0.0) | own | self.of_star.fixed_in(band, OF_STAR)

    def _columns(self, owner: str | None, positions: Floats) -> Values:
        own = self._by_owner.get(owner, ())
        return {name: prior.value(positions[:, k : k + 1]) for k, name, prior in own}

    @cached_property
    def _by_owner(self) -> dict[str | None, list[tuple[int, str, Prior]]]:
        found: dict[str | None, list[tuple[int, str, Prior]]] = {}
        for k, ((owner, name), prior) in enumerate(self.priors.items()):
            found.setdefault(owner, []).append((k, name, prior))
        return found


def difference(name: str, value: Column, other: Column) -> Column:
    """Return ``value - other``, which for an angle is taken the shorter way round."""
    turn = ANGLES.get(name.partition("_")[0])
    return (value - other + turn / 2) % turn - turn / 2 if turn else value - other
