"""Orbits, light curves and temperatures, against batman and against direct sums."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.keplerian import TruePlanet
from benchmarks.planets import census_folder, planet
from lk_fourierfold.fitting.model.curve import Exposed
from lk_fourierfold.physics.host import SOLAR_CROSSING, brightness_temperature
from lk_fourierfold.physics.orbit import KeplerOrbit
from lk_fourierfold.physics.planet import Planet
from lk_fourierfold.physics.star import blocked, expected_darkening


def ours(true):
    return Planet.of(vars(true) | {"eclipse_depth": true.light})


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    ratio=st.floats(0.02, 0.3),
    grazing=st.floats(0.01, 0.95),
    e=st.sampled_from([0.0, 0.1, 0.35, 0.7]),
    omega=st.floats(0, 360),
)
def test_the_whole_orbit_agrees_with_batman_to_1_ppm(ratio, grazing, e, omega):
    true = TruePlanet(4.0, 0.0, ratio, 11.0, grazing * (1 + ratio), e, omega, light=2e-3)
    model, lags = ours(true), np.linspace(-2, 2, 8001)
    flux = 1 + model.transit(lags) + model.eclipse(lags) + model.phase_curve(lags)
    assert np.abs(flux - true.flux(lags, 0)).max() < 1e-6
    assert model.orbit.duration(1 + ratio) == pytest.approx(true.duration, abs=5e-5)


@pytest.mark.parametrize("minutes", [0.3, 2, 30, 300])
def test_the_mean_over_an_exposure_agrees_with_a_fine_sum(minutes):
    true, lags = TruePlanet(4.0, 0.0, 0.1, 11.0, 0.5, 0.3, 20.0), np.linspace(-0.2, 0.2, 101)
    samples = np.add.outer(lags, (np.arange(4000) - 1999.5) / 4000 * minutes / 1440)
    expected = true.flux(samples.ravel(), 0).reshape(samples.shape).mean(axis=1) - 1
    found = Exposed(ours(true), "transit")(lags, minutes / 1440)
    assert np.abs(found - expected).max() < 2e-7


@pytest.mark.parametrize("gap", [2e-16, 1e-15, 1e-14, 2e-12])
def test_a_disc_whose_edge_is_at_the_stars_centre_hides_what_its_neighbours_do(gap):
    radius = np.linspace(0.01, 2, 500)
    near, beside = (blocked(radius - each, radius, 0.4, 0.2) for each in (gap, 1e-7))
    assert np.abs(near - beside).max() < 1e-6


def test_light_crosses_the_earths_orbit_in_998_seconds():
    assert 86400 * KeplerOrbit(365.25, 215.03, 0).light_delay(SOLAR_CROSSING) == pytest.approx(
        998.0, abs=0.2
    )


def test_a_brightness_temperature_gives_its_contrast_back():
    metres = np.linspace(590e-9, 990e-9, 1000)
    day, star = (np.sum(metres**-4 / np.expm1(0.0143878 / metres / t)) for t in (2900, 6400))
    assert brightness_temperature(day / star, 6400, "tess") == pytest.approx(2900, abs=8)


@pytest.mark.parametrize("table", ["kepler", "tess"])
def test_the_prior_on_limb_darkening_holds_clarets_tables(table):
    planet("HAT-P-7 b")  # Skips without the census.
    with open(census_folder() / "limb-darkening" / f"ldc_{table}.csv") as text:
        rows = np.array([row[:6] for row in list(csv.reader(text))[1:]], float)
    rows = rows[np.abs(rows[:, 2]) <= 0.3]
    misses = np.array([expected_darkening(teff, table)[:2] for teff in rows[:, 1]]) - rows[:, 4:]
    assert misses.std() < 0.07 and np.abs(misses.mean(axis=0)).max() < 0.01
