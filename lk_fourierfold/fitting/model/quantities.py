"""What is quoted beside the parameters: physical values, with their units and assumptions."""

from collections.abc import Mapping

import astropy.units as u
import numpy as np

from ...core.arrays import Floats
from ...system.orbit import KeplerOrbit
from ...system.physical import (
    PASSBANDS,
    brightness_temperature,
    contrast_of,
    heated_to,
    insolation,
)
from .bands import Band
from .setup import Setup
from .star import Star

#: The range of the factor by which heat is redistributed, as `heated_to` takes it.
REDISTRIBUTION = (1 / 4, 2 / 3)
#: The flux that each temperature rests on.
GLOWS = {"day_temperature": "eclipse_depth", "night_temperature": "night_side"}


def physical(
    setup: Setup, v: Mapping[str, Floats], star: Star, rng: np.random.Generator | None
) -> dict[str, Floats]:
    """Return physical quantities from the planet's parameters ``v``, and the star's values.

    With ``rng``, what is only assumed is drawn too.
    """
    shape, found = v["a_over_r"].shape, {}
    drawn = star.draws(shape, rng) if rng else star.means
    if (radius := star.radius(drawn, v["density"])) is not None:
        for name in (each for each in v if each.startswith("radius_ratio")):
            found[name.replace("_ratio", "", 1)] = v[name] * radius * u.R_sun.to(u.R_earth)
            found[name.replace("ratio", "jupiter", 1)] = v[name] * radius * u.R_sun.to(u.R_jup)
        found["semi_major_axis"] = v["a_over_r"] * radius * u.R_sun.to(u.au)
    if star.teff:
        found["insolation"] = insolation(drawn["teff"], v["a_over_r"], v.get("eccentricity", 0.0))
        found["equilibrium_temperature"] = heated_to(drawn["teff"], v["a_over_r"], 1 / 4)
    spread = rng.uniform(*REDISTRIBUTION, shape) if rng else sum(REDISTRIBUTION) / 2
    for band in setup.light_bands:
        own = _of_eclipse(v, band, drawn.get("teff"), spread)
        found |= own if band == setup.light_bands[0] else {}
        found |= {band.key(name): each for name, each in own.items() if len(setup.bands) > 1}
    return found | {f"star_{name}": each * np.ones(shape) for name, each in drawn.items()}


def _of_eclipse(
    v: Mapping[str, Floats], band: Band, teff: Floats | None, redistribution: Floats | float
) -> dict[str, Floats]:
    orbit = KeplerOrbit(1.0, 1.0, 0.0, v.get("eccentricity", 0.0), v.get("omega", 90.0))
    distance, area = v["a_over_r"] * orbit.distance(np.pi), _in(band, v, "radius_ratio") ** 2
    found = {"albedo": _in(band, v, "eclipse_depth") / area * distance**2}
    if teff is None or band.mission not in PASSBANDS:
        return found
    glow = contrast_of(heated_to(teff, distance, redistribution), teff, band.mission)
    found["net_albedo"] = found["albedo"] - glow * distance**2
    for name, light in GLOWS.items():
        contrast = _in(band, v, light) / area
        # A flux that the noise made negative limits the temperature as a flux of 0 would.
        contrast = contrast - min(float(np.median(contrast)), 0.0)
        found[name] = brightness_temperature(contrast, teff, band.mission)
    return found


def _in(band: Band, v: Mapping[str, Floats], name: str) -> Floats:
    return v.get(band.key(name), v[name])
