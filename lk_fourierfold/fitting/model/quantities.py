"""What is quoted beside the parameters: physical values, with their units and assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass

import astropy.units as u
import numpy as np

from ...core.arrays import Floats
from ...core.printing import with_error
from ...system.orbit import KeplerOrbit
from ...system.physical import PASSBANDS, brightness_temperature, equilibrium_temperature
from .setup import Setup
from .star import Star

# The unit of each quantity. A key matches the start of a name, since a band's label may follow.
UNITS = {
    "radius_ratio": u.one,
    **dict.fromkeys(("t0", "duration", "period", "mid_transit"), u.day),
    **dict.fromkeys(("eclipse_offset", "eclipse_duration"), u.day),
    **dict.fromkeys(("omega", "offset", "inclination", "tilt"), u.deg),
    **dict.fromkeys(("equilibrium_temperature", "day_temperature"), u.K),
    "density": u.g / u.cm**3,
    "radius": u.R_earth,
    "semi_major_axis": u.au,
}
# What a quantity assumes, by the start of its name.
NOTES = {
    "mid_transit": "In {clock}, at the transit whose time is least correlated with the period.",
    "equilibrium_temperature": "For a Bond albedo of 0, and heat that is spread evenly.",
    "day_temperature": "If all of the eclipse is thermal light, and both bodies are black bodies.",
    "albedo": "The geometric one, if all of the eclipse is reflected light: an upper limit.",
}
GRAZES = "The planet grazes its star, and a larger one that grazes more would fit as well."


@dataclass(frozen=True)
class Estimate:
    """One quantity of a fit.

    Attributes
    ----------
    value, error : Quantity
        The error is 0 for a value that was not fitted, and infinite beside a ``lower_limit``.
    note : str
        What the value assumes, if anything.
    lower_limit : Quantity or None
        At 95%, if the data set no upper one. The value is then only one of many that fit.
    """

    value: u.Quantity
    error: u.Quantity
    note: str = ""
    lower_limit: u.Quantity | None = None

    @classmethod
    def named(
        cls, name: str, value: float, error: float, clock: str, limit: float | None = None
    ) -> "Estimate":
        unit = unit_of(name)
        note = next((text for start, text in NOTES.items() if name.startswith(start)), "")
        if limit is not None:
            return cls(value * unit, error * unit, GRAZES, limit * unit)
        return cls(value * unit, error * unit, note.format(clock=clock))

    def __repr__(self) -> str:
        limit = np.nan if self.lower_limit is None else self.lower_limit.value
        return f"{with_error(self.value.value, self.error.value, limit)} {self.value.unit}".strip()


def unit_of(name: str) -> u.UnitBase:
    return next((unit for start, unit in UNITS.items() if name.startswith(start)), u.one)


def physical(
    setup: Setup, v: Mapping[str, Floats], star: Star, drawn: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Return physical quantities, from the planet's parameters ``v`` and the star's ``drawn``."""
    found: dict[str, Floats] = {}
    if (radius := star.radius(drawn, v["density"])) is not None:
        for name in (each for each in v if each.startswith("radius_ratio")):
            found[name.replace("_ratio", "", 1)] = v[name] * radius * u.R_sun.to(u.R_earth)
        found["semi_major_axis"] = v["a_over_r"] * radius * u.R_sun.to(u.au)
    if star.teff:
        found["equilibrium_temperature"] = equilibrium_temperature(drawn["teff"], v["a_over_r"])
    shape = v.get("eccentricity", 0.0), v.get("omega", 90.0)
    distance = v["a_over_r"] * KeplerOrbit(1.0, 1.0, 0.0, *shape).distance(np.pi)
    for band in setup.light_bands:
        radius_ratio = v.get(band.key("radius_ratio"), v["radius_ratio"])
        contrast = v.get(band.key("eclipse_depth"), v["eclipse_depth"]) / radius_ratio**2
        own = {"albedo": contrast * distance**2}
        if star.teff and band.mission in PASSBANDS:
            own["day_temperature"] = brightness_temperature(contrast, drawn["teff"], band.mission)
        found |= own if band == setup.light_bands[0] else {}
        found |= {band.key(name): each for name, each in own.items() if len(setup.bands) > 1}
    return found
