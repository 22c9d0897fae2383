"""Signals that change from orbit to orbit, with TESS's sampling and white noise."""

import astropy.units as u
import numpy as np
from synthetic import curve, phase_of

PERIOD, T0, DURATION = 2.871, 1501.1, 0.16


def times(days=50.0, minutes=10.0, start=1500.0):
    return start + np.arange(0, days, minutes / 1440)


def orbit(time, period=PERIOD):
    return np.rint((time - T0) / period).astype(int)


def dip(time, period=PERIOD, duration=DURATION):
    """Of depth 1, with a flat bottom and rounded edges."""
    return np.exp(-((2 * phase_of(time, period, T0) / duration) ** 6))


def observed(time, flux, white=2e-4, seed=0, **columns):
    noise = white * np.random.default_rng(seed).standard_normal(len(time))
    return curve(time, flux + noise, white, "btjd", **columns)


def depth(folded):
    """Of the middle of the dip, over the star's brightness."""
    flux = folded.evaluate(np.linspace(-2, 2, 201) * DURATION * u.day).value
    level = np.mean(flux[np.r_[:50, -50:0]])
    return 1 - flux[90:111].mean() / level


def failed(folded):
    table = folded.check()
    return {row["name"]: row["remedy"] for row in table[~table["passed"]]}
