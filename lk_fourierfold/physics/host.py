"""What the user knows of the star, and the temperatures and times that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

import astropy.units as u
import numpy as np
from astropy.constants import c
from astropy.modeling.models import BlackBody

from ..core.arrays import Floats

#: The Sun's mean density in g/cm^3.
SOLAR_DENSITY = 1.410
#: The base-10 logarithm of the Sun's surface gravity in cm/s^2.
SOLAR_LOGG = 4.438
#: The Sun's effective temperature in kelvin.
SOLAR_TEFF = 5772.0
#: Days in which light travels one solar radius.
SOLAR_CROSSING = (u.R_sun / c).to_value(u.day)
#: Each mission's response to photons, over its peak, at some wavelengths in nanometres. They are
#: read off the curves that pycheops collects (Maxted et al. 2022).
PASSBANDS = {
    "kepler": {410: 0, 425: 0.46, 450: 0.69, 500: 0.88, 575: 1, 650: 0.93, 750: 0.73, 850: 0.46,
               875: 0.35, 902: 0},
    "tess": {574: 0, 600: 0.91, 850: 1, 900: 0.95, 950: 0.76, 1025: 0.24, 1050: 0.12, 1110: 0},
    "cheops": {350: 0, 410: 0.5, 450: 0.74, 500: 0.88, 575: 1, 650: 0.93, 750: 0.73, 830: 0.5,
               950: 0.18, 1000: 0.08, 1045: 0.02, 1100: 0},
}  # fmt: skip
# The logarithms of the temperatures, in kelvin, at which a black body's photons are counted.
_GRID = np.linspace(np.log(100), np.log(2e5), 600)

#: Each property's unit, and a range that holds all stars, from white dwarfs to giants.
KNOWN: dict[str, tuple[u.UnitBase, float, float]] = {
    "radius": (u.R_sun, 0.003, 2000.0),
    "mass": (u.M_sun, 0.005, 300.0),
    "density": (u.g / u.cm**3, 1e-9, 1e9),
    "teff": (u.K, 300.0, 2e5),
    "logg": (u.dex(u.cm / u.s**2), -1.0, 10.0),
}
# Each property goes as these powers of the star's radius and of its mass.
POWERS = {"radius": (1, 0), "mass": (0, 1), "density": (-3, 1), "logg": (-2, 1)}
# The relative error of a density that follows from values given without errors. It matches the
# systematic floor of 4.2% on a radius (Eastman, Diamond-Lowe & Tayar, arXiv:2209.14301).
USUAL_DENSITY_ERROR = 0.13


def dwarf_radius(density: Floats) -> Floats:
    """Return the radius in solar radii of a main-sequence star, whose mass goes as its radius."""
    return np.sqrt(SOLAR_DENSITY / density)


def heated_to(teff: Floats, distance: Floats, redistribution: Floats | float) -> Floats:
    """Return the day side's temperature on a planet that absorbs all light.

    ``distance`` is in the star's radius. ``redistribution`` is 1/4 if the heat is spread evenly,
    and 2/3 if it is not spread at all (López-Morales & Seager 2007).
    """
    return teff * (redistribution / distance**2) ** 0.25


def insolation(teff: Floats, a_over_r: Floats, eccentricity: Floats | float) -> Floats:
    """Return the mean flux that a planet gets, over the Earth's."""
    nearer = u.au.to(u.R_sun) / a_over_r
    return (teff / SOLAR_TEFF) ** 4 * nearer**2 / np.sqrt(1 - eccentricity**2)


def contrast_of(temperature: Floats, teff: Floats, band: str) -> Floats:
    """Return a black body's photon radiance over the star's."""
    planet, star = (np.interp(np.log(each), _GRID, _photons(band)) for each in (temperature, teff))
    return np.exp(planet - star)


def brightness_temperature(contrast: Floats, teff: Floats, band: str) -> Floats:
    """The inverse of `contrast_of`."""
    planet = np.interp(np.log(teff), _GRID, _photons(band)) + np.log(np.maximum(contrast, 1e-300))
    return np.exp(np.interp(planet, _photons(band), _GRID)) * (contrast > 0)


@cache
def _photons(band: str) -> Floats:
    """The logarithm of a black body's photon radiance in the band, on the grid."""
    known, response = zip(*PASSBANDS[band].items(), strict=True)
    wavelength = np.linspace(known[0], known[-1], 200)
    # The radiance is for a unit of frequency, so this counts photons for a unit of wavelength.
    radiance = BlackBody(np.exp(_GRID)[:, None] * u.K)(wavelength * u.nm).value / wavelength
    return np.log(radiance @ np.interp(wavelength, known, response))


@dataclass(frozen=True)
class Star:
    """A mean and a sigma for each value that was given, in the units of `KNOWN`."""

    given: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, star: Mapping[str, Any] | None) -> "Star":
        if star is not None and not isinstance(star, Mapping):
            raise TypeError(f"`star` must be a dict with any of {', '.join(KNOWN)}, not {star!r}.")
        return cls({name: _checked(name, value) for name, value in (star or {}).items()})

    @property
    def teff(self) -> float | None:
        return self.given["teff"][0] if "teff" in self.given else None

    @property
    def density(self) -> tuple[float, float] | None:
        """The density and its relative error, if it was given or follows from two other values."""
        if "density" in self.given:
            mean, sigma = self.given["density"]
            return mean, sigma / mean
        if not (powers := self._powers("density")):
            return None
        errors = [power * self._log_error(name) for name, power in powers.items()]
        density = SOLAR_DENSITY * self._product(powers, self.means)
        return float(density), float(np.linalg.norm(errors)) or USUAL_DENSITY_ERROR

    @property
    def means(self) -> dict[str, Floats]:
        return {name: np.array(mean) for name, (mean, _) in self.given.items()}

    def draws(self, shape: tuple[int, ...], rng: np.random.Generator) -> dict[str, Floats]:
        """Draw each property independently. Negative draws are reflected, except for logg."""
        drawn = {name: rng.normal(*pair, shape) for name, pair in self.given.items()}
        return {name: each if name == "logg" else np.abs(each) for name, each in drawn.items()}

    def radius(self, values: Mapping[str, Floats], fitted_density: Floats) -> Floats | None:
        """Return the radius in solar radii. A lone mass or logg needs the fitted density."""
        if "radius" in values:
            return values["radius"]
        if powers := self._powers("radius"):
            return self._product(powers, values)
        if not {"mass", "logg"} & set(values):
            return None
        wider = Star(self.given | {"density": (1.0, 0.0)})
        return wider.radius({**values, "density": fitted_density}, fitted_density)

    def _powers(self, wanted: str) -> dict[str, float]:
        """Return the powers of two given properties whose product is ``wanted``, in solar units."""
        pair = [name for name in POWERS if name in self.given][:2]
        if len(pair) < 2:
            return {}
        powers = np.linalg.solve(np.transpose([POWERS[name] for name in pair]), POWERS[wanted])
        return dict(zip(pair, powers.tolist(), strict=True))

    def _log_error(self, name: str) -> float:
        mean, sigma = self.given[name]
        return sigma * np.log(10) if name == "logg" else sigma / mean

    @staticmethod
    def _product(powers: Mapping[str, float], values: Mapping[str, Floats]) -> Floats:
        product = np.array(1.0)
        for name, power in powers.items():
            solar = values[name] / (SOLAR_DENSITY if name == "density" else 1)
            product = product * (10 ** (solar - SOLAR_LOGG) if name == "logg" else solar) ** power
        return product


def _checked(name: str, value: Any) -> tuple[float, float]:
    if name not in KNOWN:
        raise ValueError(f"`star` names {name!r}, which is not one of {tuple(KNOWN)}.")
    unit, low, high = KNOWN[name]
    pair = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value, 0.0]
    try:
        pair = [_plain(each, unit, is_error=k > 0) for k, each in enumerate(pair)]
    except u.UnitsError:
        raise ValueError(f"`star` has {name} = {value}, which cannot be put in {unit}.") from None
    if len(pair) != 2 or not all(isinstance(x, Real) and not isinstance(x, bool) for x in pair):
        raise TypeError(
            f"`star` has {name} = {value!r}. Give a number, a Quantity or (mean, sigma)."
        )
    mean, sigma = map(float, pair)
    if not (low < mean < high and 0 <= sigma < (1 if name == "logg" else mean)):
        raise ValueError(
            f"`star` has {name} = {value!r}, which no star has, or an error as large as the value. "
            f"A bare number is in {unit}. Leave out what is unknown."
        )
    return mean, sigma


def _plain(value: Any, unit: u.UnitBase, is_error: bool) -> Any:
    if not isinstance(value, u.Quantity):
        return value
    if isinstance(unit, u.DexUnit) and (value.unit in (u.dex, u.one) or is_error):
        return value.value
    return value.to_value(unit)
