"""A planet's coordinates, with their priors, and the parameters that follow from them.

Coordinates are the numbers that the fit varies. They are what a light curve shows, and so are
nearly independent: the transit's depth and its width at half that depth, how far it is from central
to grazing, e cos(omega) and e sin(omega), the brightness of the planet's surface over the star's,
and a cosine and a sine of its light. A parameter that the user fixes replaces the coordinate from
which it would follow.
"""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...inference.priors import LogNormal, Normal, Prior, Uniform
from ...system.orbit import Column, KeplerOrbit, a_over_r_of
from ...system.physical import SOLAR_CROSSING, dwarf_radius
from ...system.planet import Planet
from ...system.scene import Scene
from ...system.star import intensity
from .bands import Band
from .extensions import COLOURS, Values
from .setup import ECCENTRIC, OF_PLANET, SIZES, WAVES, Setup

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
