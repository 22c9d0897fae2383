"""Planets by batman, on stars made of sinusoids: nothing here comes from the package."""

import warnings

import astropy.units as u
import batman
import lightkurve as lk
import numpy as np
from astropy.time import Time

from lk_fourierfold.exceptions import FourierFoldWarning

PERIOD, T0, LONG_CADENCE = 2.9137, 2001.3, 29.424
WINDOW = 0 * u.h, 2 * u.h


def dates(days=27.0, minutes=10.0, start=2000.0):
    """With a gap of a day in the middle."""
    time = start + np.arange(0, days, minutes / 1440)
    return time[np.abs(time - start - days / 2) > 0.5]


def transits(time, ratio=0.06, period=PERIOD, t0=T0, minutes=10.0, impact=0.3, a=None):
    """The change in flux, averaged over the exposure. By default the star is the Sun."""
    planet = batman.TransitParams()
    planet.t0, planet.per, planet.rp, planet.ecc, planet.w = t0, period, ratio, 0.0, 90.0
    planet.a = a or 4.2 * period ** (2 / 3)
    planet.inc = np.degrees(np.arccos(impact / planet.a))
    planet.u, planet.limb_dark = [0.45, 0.2], "quadratic"
    samples = np.add.outer(time, np.linspace(-0.45, 0.45, 10) * minutes / 1440)
    flux = batman.TransitModel(planet, samples.ravel()).light_curve(planet)
    return flux.reshape(samples.shape).mean(axis=1) - 1


def window_depth(width=2 / 24, **planet):
    """What `depth` should give at phase 0."""
    lag = np.linspace(-1.5, 1.5, 3001) * width
    flux = transits(planet.get("t0", T0) + lag, **planet)
    return flux[np.abs(lag) > width / 2].mean() - flux[np.abs(lag) < width / 2].mean()


def rotation(time, amplitude, days, seed):
    """Spots that come and go: waves about the star's period and half of it."""
    rng = np.random.default_rng(seed)
    frequency = np.repeat([1, 2], 5) / days * rng.normal(1, 0.06, 10)
    waves = np.sin(2 * np.pi * np.outer(time, frequency) + rng.uniform(0, 2 * np.pi, 10))
    return amplitude * waves.sum(axis=1) / np.sqrt(5)


def observe(time, change, noise=2e-4, seed=0):
    flux = 1 + change + np.random.default_rng(seed).normal(0, noise, len(time))
    return lk.LightCurve(time=Time(time, format="btjd"), flux=flux)


def pull(depth, true):
    return float((depth.value.value - true) / depth.error.value)


def heard(call, *arguments, **options):
    """The result, and the package's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FourierFoldWarning)
        result = call(*arguments, **options)
    return result, [str(w.message) for w in caught if w.category is FourierFoldWarning]
