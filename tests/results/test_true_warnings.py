"""Ordinary data draw no warning, and no check hides another."""

import astropy.units as u
import numpy as np
import pytest
from independent import (
    LONG_CADENCE,
    PERIOD,
    T0,
    dates,
    heard,
    observe,
    pull,
    rotation,
    transits,
    window_depth,
)

from lk_fourierfold import fourier_fold


def test_gaussian_noise_has_no_flares_however_many_cadences_an_orbit_holds():
    curves = []
    for k, minutes in enumerate([30, 30, 10, 2, 0.5, 0.5, 0.5]):
        time = dates(minutes=minutes, start=2000 + 27.5 * k)
        signal = transits(time, period=63.1, minutes=minutes) + rotation(time, 5e-4, 11, seed=1)
        curves.append(observe(time, signal, 8e-4 / minutes**0.5, k))
    table = heard(fourier_fold, curves, 63.1, T0)[0].check()
    assert table["value"][table["name"] == "flares"] < 1


def test_flares_do_not_hide_a_wrong_period():
    time, rng = dates(minutes=2), np.random.default_rng(1)
    age = time[:, None] - rng.choice(time, 40)
    flares = np.exp(-np.abs(age) / 0.01) * (age >= 0) @ rng.uniform(3e-3, 1e-2, 40)
    lc = observe(time, transits(time, 0.1, 8.1, minutes=2) + flares, 5e-4)
    said = " ".join(heard(fourier_fold, lc, 8.11, T0)[1])
    assert "The star flares" in said and "not periodic" in said


def test_a_check_that_stops_the_timing_check_says_so():
    time = dates(54)
    (said,) = heard(fourier_fold, observe(time, transits(time)), 3 * PERIOD, T0)[1]
    assert "recur 3 times" in said and "timing of the transits cannot be checked" in said


@pytest.mark.parametrize("seed", range(4))
def test_nights_of_white_noise_hold_no_stellar_line(seed):
    nights = [T0 + (k + 0.5) * PERIOD + np.arange(-0.2, 0.2, 1e-3) for k in (0, 2, 5, 11)]
    curves = [
        observe(time, transits(time, 0.04, t0=T0 + PERIOD / 2), 4e-4, 10 * seed + k)
        for k, time in enumerate(nights)
    ]
    (said,) = heard(fourier_fold, curves, PERIOD, T0)[1]
    assert "never observed" in said


@pytest.mark.parametrize(("period", "minutes"), [(PERIOD, 2), (47.3, LONG_CADENCE)])
def test_the_hours_around_each_transit_are_ordinary_data(period, minutes):
    time = dates(14 * period, minutes)
    time = time[np.abs((time - T0 + period / 2) % period - period / 2) < 0.15 * period ** (1 / 3)]
    planet = {"period": period, "minutes": minutes}
    folded = fourier_fold(observe(time, transits(time, **planet)), period, T0)
    assert folded.check()["passed"].all()
    fit = folded.fit_transit()
    assert abs(fit.values["radius_ratio"] - 0.06) < 3 * fit.errors["radius_ratio"] < 0.006


def test_windows_around_other_planets_transits_do_not_get_the_fold_refused():
    time = dates(1000, LONG_CADENCE)
    others = transits(time, 0.07, 17.77, T0 + 5, LONG_CADENCE)
    own = transits(time, 0.08, 120.3, minutes=LONG_CADENCE)
    kept = np.convolve(own + others < 0, np.ones(41), "same") > 0
    lc = observe(time[kept], (own + others)[kept])
    found = fourier_fold(lc, 120.3, T0, other_periods=[17.77]).depth(0 * u.h, 8 * u.h)
    true = window_depth(8 / 24, ratio=0.08, period=120.3, minutes=LONG_CADENCE)
    assert abs(pull(found, true)) < 3 and found.error.value < 0.02 * true


def test_a_few_long_visits_to_the_eclipse_are_not_dropped_beside_many_transits():
    hours = np.arange(-0.15, 0.15, 0.002)
    visits = [T0 + k * PERIOD + hours for k in range(12)]
    visits += [T0 + (k + 0.5) * PERIOD + np.arange(-0.3, 0.3, 0.002) for k in (3, 7)]
    time = np.sort(np.concatenate(visits))
    eclipse = -1e-3 * (np.abs((time - T0) % PERIOD - PERIOD / 2) < 0.05)
    folded = heard(fourier_fold, observe(time, transits(time, minutes=3) + eclipse), PERIOD, T0)[0]
    assert abs(pull(folded.depth(PERIOD / 2 * u.day, 0.1 * u.day), 1e-3)) < 3
