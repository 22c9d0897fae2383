"""Temperatures and the light's travel time, from a planet's orbit and its star."""

from functools import cache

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
