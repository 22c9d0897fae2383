"""Regressors that only some light curves have, and angles."""

from functools import partial

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.time import Time

from lk_fourierfold import fit_system, fourier_fold, models

PERIOD, T0 = 1.713, 1500.9
transit = partial(models.transit, period=PERIOD, radius_ratio=0.1, a_over_r=6, u1=0.4, u2=0.2)


def curve(days, trend=0.0, seed=0, **columns):
    flux = 1 + transit((days - T0 + PERIOD / 2) % PERIOD - PERIOD / 2) + trend
    flux += 3e-4 * np.random.default_rng(seed).standard_normal(len(days))
    return lk.LightCurve({"time": Time(days, format="btjd"), "flux": flux, **columns})


@pytest.mark.parametrize("as_matrix", [False, True])
def test_the_airmass_of_one_night(as_matrix):
    days = T0 + 30 * PERIOD + np.arange(-0.12, 0.12, 1 / 1440)
    airmass = 1.1 + 30 * (days - days[60]) ** 2
    night = curve(days, -0.004 * airmass, seed=1, airmass=airmass)
    asked = [None, lk.DesignMatrix({"airmass": airmass})] if as_matrix else ["AIRMASS"]
    sector = curve(1500 + np.arange(0, 9, 10 / 1440))
    (row,) = fourier_fold([sector, night], PERIOD, T0, regressors=asked).regressors
    assert abs(row["coefficient"] + 0.004) < 4 * row["error"] < 1e-3
    fit = fit_system([sector, night], {"b": (PERIOD, T0)}, regressors=asked)["b"]
    assert abs(fit.values["radius_ratio"] - 0.1) < 4 * fit.errors["radius_ratio"] < 0.01


def visit(name, turn, unit=1):
    """CHEOPS rolls once in its orbit of 99 minutes, a third of which is lost to the Earth."""
    days = 1500 + np.arange(0, 5.5, 2 / 1440)
    roll = (0.2 - days / 0.0691) % 1
    days, roll = days[np.abs(roll - 0.5) > 0.15], roll[np.abs(roll - 0.5) > 0.15]
    trend = 2e-3 * np.sin(2 * np.pi * roll) + 1e-3 * np.cos(4 * np.pi * roll)
    return curve(days, trend, **{name: roll * turn * unit}), trend


@pytest.mark.parametrize(
    ("name", "turn", "unit"),
    [("roll_angle", 360, 1), ("Roll", 2 * np.pi, 1), ("orientation", 360, u.deg)],
)
def test_an_angle_is_fitted_as_a_periodic_function(name, turn, unit):
    lc, trend = visit(name, turn, unit)
    found = fourier_fold(lc, PERIOD, T0, regressors=name).regressors
    assert list(found["name"][:4]) == [
        f"{w}({k}{name})" for k in ("", "2 ") for w in ("sin", "cos")
    ]
    angle = 2 * np.pi * np.array(lc[name]) / turn
    waves = [wave(k * angle) for k in range(1, len(found) // 2 + 1) for wave in (np.sin, np.cos)]
    # A fit of n terms to white noise is off by its size times the root of n over the cadences.
    assert np.std(np.array(found["coefficient"]) @ waves - trend) < 3 * 3e-4 * np.sqrt(10 / len(lc))


@pytest.mark.parametrize("name", ["hour_angle", "background"])
def test_an_angle_that_only_drifts_and_any_other_sawtooth_are_plain_trends(name):
    lc, _ = visit(name, 360)
    if name == "hour_angle":
        lc[name] = np.linspace(-50, 50, len(lc))
    lc.flux = curve(lc.time.value).flux
    assert list(fourier_fold(lc, PERIOD, T0, regressors=name).regressors["name"]) == [name]


@pytest.mark.parametrize("period", [3.1e4, 1e9, 1e300])
def test_a_system_with_an_absurd_period_is_refused(period):
    with pytest.raises(ValueError, match="longer than any transiting planet"):
        fit_system(curve(1500 + np.arange(0, 9, 0.02)), {"b": (PERIOD, T0), "c": (period, T0)})
