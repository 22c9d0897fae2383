"""The coordinates of a system, their one prior, and the parameters that follow from them.

Coordinates are the numbers that the fit varies. They are what a light curve shows, and so are
nearly independent: the transit's depth and its width at half that depth, how far it is from central
to grazing, e cos(omega) and e sin(omega), the brightness of the planet's surface over the star's,
and a cosine and a sine of its light. A parameter that the user fixes replaces the coordinate from
which it would follow.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...physics.bodies import Scene
from ...physics.host import SOLAR_CROSSING, Star, dwarf_radius
from ...physics.orbit import DENSITY, Column, KeplerOrbit, a_over_r_of
from ...physics.planet import Planet
from ...physics.star import expected_darkening, from_kipping, intensity
from ..inference.misfit import Group
from ..inference.priors import LogNormal, Normal, Prior, Uniform
from .extensions import BLEND, COLOURS, Values
from .setup import ANGLES, ECCENTRIC, OF_PLANET, OF_STAR, SIZES, WAVES, Band, Given, Setup

#: The coordinates along which the posterior bends, as the data often add little to their priors.
LEADING = ("grazing", "e_cosine", "e_sine", "eccentricity", "omega", "q1", "q2", "density", "blend")
# The sigma of the log-normal prior on the transit's depth, in the natural logarithm.
DEPTH_WIDTH = 1.5
# That sigma for the transit's width.
DURATION_WIDTH = 1.0
# That sigma for a band's radius ratio over the first band's.
CHROMATIC_WIDTH = 0.5
# That sigma for the eclipse's duration over the transit's.
STRETCH_WIDTH = 0.5
# The sigma of the prior on e cos(omega) and e sin(omega), each over sqrt(1 - e^2). It gives a
# median eccentricity of 0.43.
ECCENTRIC_WIDTH = 0.4
#: The sigma of the prior on each wave of a phase curve, over the transit's depth. KELT-1 b's
#: ellipsoidal variation is 0.07 of its depth.
WAVE_WIDTH = 0.3
# For a V-shaped transit, the square of its width at half depth over its whole duration.
V_SHAPED = 0.36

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


def planet_priors(setup: Setup, has_size: bool) -> dict[str, Prior]:
    """Return the prior of each coordinate. With ``has_size``, the star's density sets a/R."""
    guess, fixed, given = setup.guess, setup.given.fixed, setup.given
    priors: dict[str, Prior] = {}
    if "impact" not in fixed:
        priors["grazing"] = Uniform(0, 1)
    if "radius_ratio" not in setup.given.fixed_in(setup.bands[0], ("radius_ratio",)):
        priors["area"] = LogNormal(guess.depth, DEPTH_WIDTH * (1 + ("impact" in fixed)))
    if not (has_size or set(SIZES) & set(fixed)):
        priors["width"] = LogNormal(guess.duration, DURATION_WIDTH)
    if "t0" in given.priors or (setup.transit_bands and "t0" not in fixed):
        priors["t0"] = Normal(guess.centre, guess.duration)
    # A user who fixes `t0` trusts the ephemeris, so the period is then not fitted.
    if "period" in given.priors or (setup.orbit_spread and not {"period", "t0"} & set(fixed)):
        doubt = (
            guess.duration / setup.orbit_spread if setup.orbit_spread else setup.ephemeris.period
        )
        priors["period"] = Normal(setup.ephemeris.period + guess.drift, doubt)
    for band in setup.transit_bands[1:] if COLOURS in setup.extensions else ():
        if not given.fixed_in(band, ("radius_ratio",)):
            priors[band.key("colour")] = LogNormal(1.0, CHROMATIC_WIDTH)
    priors |= _eccentric_priors(setup) | _light_priors(setup)
    return priors | {name: own for each in setup.extensions for name, own in each.priors.items()}


def _eccentric_priors(setup: Setup) -> dict[str, Prior]:
    if not setup.eccentric:
        return {}
    if not any(name in setup.given for name in ECCENTRIC):
        return dict.fromkeys(("e_cosine", "e_sine"), Normal(0, ECCENTRIC_WIDTH))
    omega = 180.0 if (given := setup.given.value("omega")) is None else given
    polar = {"eccentricity": Uniform(0, 0.99), "omega": Uniform(omega - 180, omega + 180)}
    return {name: prior for name, prior in polar.items() if name not in setup.given.fixed}


def _light_priors(setup: Setup) -> dict[str, Prior]:
    if not setup.phase_curve:
        return {}
    guess, fixed = setup.guess, setup.given.fixed
    wave = Normal(0, WAVE_WIDTH * guess.depth)
    priors: dict[str, Prior] = {} if "ellipsoidal" in setup.unmeasured else {"ellipsoidal": wave}
    # A hot spot's offset and beaming both add a sine of the phase, so one of them must be known.
    if "offset" in setup.given or "beaming" in setup.given.priors:
        priors["beaming"] = wave
    timed = guess.eclipse_offset is not None or "eclipse_offset" in setup.given.priors
    if timed and not setup.eccentric:
        known = guess.eclipse_offset or setup.given.value("eclipse_offset") or 0.0
        priors["eclipse_offset"] = Normal(known, guess.duration)
    if setup.stretched:
        priors["eclipse_stretch"] = LogNormal(1.0, STRETCH_WIDTH)
    for band in setup.light_bands:
        known_here = setup.given.fixed_in(band, OF_PLANET)
        own: dict[str, Prior] = (
            {} if "eclipse_depth" in known_here else {"brightness": Normal(0, 1)}
        )
        if {"amplitude", "offset"} & set(known_here):
            own |= {"amplitude": wave, "offset": Uniform(-180, 180)}
        elif not set(WAVES[0]) <= set(setup.unmeasured):
            own |= {"cosine": wave, "sine": wave}
        priors |= {band.key(name): each for name, each in own.items() if name not in known_here}
    return {name: prior for name, prior in priors.items() if name not in fixed}


def first_values(setup: Setup) -> dict[str, float]:
    """Return starts for the coordinates that should not start in the middle of their priors."""
    guess, period = setup.guess, setup.ephemeris.period
    start = {"eclipse_stretch": guess.eclipse_stretch, "width": 0.9 * guess.duration}
    start |= {b.key("brightness"): guess.eclipse_depth / guess.depth for b in setup.light_bands}
    if guess.eclipse_offset is not None:
        # The eclipse's time gives e cos(omega), and its duration e sin(omega) (Winn 2010).
        turned = np.linspace(0, 2 * np.pi, 2001)
        late = (turned - np.sin(turned)) / (2 * np.pi) - 0.5
        cosine = np.tan((np.interp(guess.eclipse_offset / period, late, turned) - np.pi) / 2)
        sine = (guess.eclipse_stretch - 1) / (guess.eclipse_stretch + 1) * np.hypot(1, cosine)
        start |= {"e_cosine": cosine, "e_sine": sine}
        if setup.eccentric and sine > 0:  # The planet is then far out at its eclipse, and may miss.
            start["grazing"] = 0.3 / guess.eclipse_stretch
        start["eccentricity"] = np.hypot(cosine, sine) / np.sqrt(1 + cosine**2 + sine**2)
        start["omega"] = np.degrees(np.arctan2(sine, cosine)) % 360
    means = {name: mean for name, (mean, _) in setup.given.priors.items()}
    return start | {name: means[name] for name in (*ECCENTRIC, "period") if name in means}


def planet_values(
    setup: Setup, coordinates: Values, star: Mapping[Band, Values], crossing: float | None
) -> dict[Band, Values]:
    """Return the values that `Planet.of` takes, for each band.

    ``star`` has each band's limb darkening and dilution. ``crossing`` is the days in which light
    travels the star's radius, if that is known.
    """
    main = setup.bands[0]
    v: Values = {"t0": 0.0, "period": setup.ephemeris.period, "eccentricity": 0.0, "omega": 90.0}
    v |= coordinates | setup.given.fixed | setup.given.fixed_in(main, ("radius_ratio",))
    if "e_cosine" in v:
        stretched = np.hypot(v["e_cosine"], v["e_sine"])
        v["eccentricity"] = stretched / np.hypot(1, stretched)
        v["omega"] = np.degrees(np.arctan2(v["e_sine"], v["e_cosine"]))
    v["radius_ratio"], v["impact"] = _radius_and_impact(v, star[main])
    v["a_over_r"] = _orbit_size(v)
    if setup.phase_curve:
        v.setdefault("beaming", 0.0)
        v["eclipse_delay"] = _eclipse_delay(setup, v, crossing)
    return {band: v | star[band] | _own_values(setup, v, band) for band in setup.bands}


def _radius_and_impact(v: Values, star: Values) -> tuple[Column, Column]:
    if "area" not in v:
        radius = v["radius_ratio"]
        return radius, v["impact"] if "impact" in v else v["grazing"] * (1 + radius)
    area = v["area"] / (1 - star["dilution"])
    if "impact" in v:
        return np.maximum(np.abs(v["impact"]) - 1, 0) + np.sqrt(area), v["impact"]
    # This is the radius that gives the depth if the planet lies wholly on the star.
    brightness = intensity(0.98 * v["grazing"], star["u1"], star["u2"])
    smallest = np.sqrt(area / np.maximum(brightness, 0.1))
    # A grazing planet must be larger, since part of it misses the star. The star's limb lies
    # `inside` planet radii beyond the planet's centre (Gilbert 2022, AJ 163, 111).
    inside = (1 - v["grazing"] * (1 + smallest)) / smallest
    cut = np.clip(inside, -0.9999, 1)
    radius = smallest / np.sqrt((np.arccos(-cut) + cut * np.sqrt(1 - cut**2)) / np.pi)
    return radius, np.abs(1 - inside * radius)


def _orbit_size(v: Values) -> Column:
    if "a_over_r" in v:
        return v["a_over_r"]
    if "density" in v:
        return a_over_r_of(v["density"], v["period"])
    radius, impact, e = v["radius_ratio"], v["impact"], v["eccentricity"]
    chord = np.maximum((1 + radius) ** 2 - impact**2, 1e-12)
    nearer = (1 + e * np.sin(np.radians(v["omega"]))) / (1 - e**2)
    turn = np.pi / v["period"] * nearer**2 * np.sqrt(1 - e**2)
    if "duration" in v:
        angle = np.minimum(turn * v["duration"], np.pi / 2)
        return nearer * np.sqrt(chord / np.sin(angle) ** 2 + impact**2)
    # `narrower` is (width at half depth / duration)^2. It falls from 1 for a box to `V_SHAPED`.
    edges = radius * (2 + radius) / chord / (1 - V_SHAPED)
    narrower = V_SHAPED + (1 - V_SHAPED) * np.exp(-edges)
    return nearer * np.sqrt(chord * narrower / (turn * v["width"]) ** 2 + impact**2)


def _eclipse_delay(setup: Setup, v: Values, crossing: float | None) -> Column:
    if "eclipse_offset" in v:
        return v["eclipse_offset"]
    orbit: KeplerOrbit = Planet.of(v).orbit
    if crossing is None and setup.eccentric:
        return orbit.light_delay(SOLAR_CROSSING * dwarf_radius(np.asarray(orbit.density)))
    return orbit.light_delay(crossing or 0.0)


def _own_values(setup: Setup, v: Values, band: Band) -> Values:
    own: Values = {"radius_ratio": v["radius_ratio"] * v.get(band.key("colour"), 1.0)}
    names = ("brightness", "cosine", "sine", "amplitude", "offset")
    own |= {name: v[band.key(name)] for name in names if band.key(name) in v}
    own |= setup.given.fixed_in(band, OF_PLANET)
    if "brightness" in own:
        own["eclipse_depth"] = own["brightness"] * own["radius_ratio"] ** 2
    if "offset" in own and "amplitude" in own:
        angle = np.radians(own["offset"])
        own |= {
            "cosine": own["amplitude"] * np.cos(angle),
            "sine": own["amplitude"] * np.sin(angle),
        }
    return own


def silhouette(setup: Setup, values: Values) -> Scene:
    """The planet with these values in one band, as its extensions shape it and its star."""
    scene = Scene(Planet.of(values))
    for each in setup.extensions:
        scene = each.in_scene(scene, values) if each.in_scene else scene
    return scene


def derived(setup: Setup, by_band: Mapping[Band, Values]) -> Values:
    """Return the quoted parameters, in the order of ``setup.names``, then those of each band."""
    found: Values = {}
    for band in setup.bands:
        v, planet = by_band[band], Planet.of(by_band[band])
        own = {name: v[name] for name in ("radius_ratio", "u1", "u2", "dilution")}
        # The dip as it is observed, in light that includes the companion's and other stars'.
        own["depth"] = -planet.transit(np.zeros(1)) / (
            1 + (1 - planet.dilution) * planet.light(0.0)
        )
        own = own if band in setup.transit_bands or band == setup.bands[0] else {}
        if band in setup.light_bands:
            own |= _light_values(planet, v)
        found = own | found
        if len(setup.bands) > 1:
            found |= {band.key(name): value for name, value in own.items()}
    v, planet = by_band[setup.bands[0]], Planet.of(by_band[setup.bands[0]])
    orbit, reach = planet.orbit, 1 + v["radius_ratio"]
    found |= {"duration": orbit.duration(reach), "density": orbit.density}
    found["inclination"] = np.degrees(np.arccos(np.abs(orbit.cos_inclination)))
    if setup.phase_curve:
        found["eclipse_offset"] = planet.eclipse_lag - orbit.period / 2
        found["eclipse_duration"] = orbit.duration(reach, np.pi) * planet.eclipse_stretch
    if setup.n_nodes:  # The depth includes any ring, and the radius and the duration do not.
        scene = silhouette(setup, v)
        found["radius_ratio"] = radius = scene.radius_ratio(setup.n_nodes)
        found["duration"] = orbit.duration(1 + radius)
        found["depth"] = -scene.transit(np.zeros(1), setup.n_nodes)
        found |= {name: value for name, value in vars(scene.body).items() if name in setup.names}
    fixed = {name: value for name, value in setup.given.fixed.items() if name not in OF_PLANET}
    return {name: v.get(name, 0.0) for name in (*setup.names, "period")} | found | fixed


def _light_values(planet: Planet, v: Values) -> Values:
    amplitude: Floats = np.hypot(planet.cosine, planet.sine)
    return {
        "eclipse_depth": planet.eclipse_depth,
        "amplitude": v.get("amplitude", amplitude),
        "offset": v.get("offset", np.degrees(np.arctan2(planet.sine, planet.cosine))),
        "night_side": planet.light(0.0),
    }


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
