"""The errors of measurements hold on fast rotators, in mixed cadences and beside wild data."""

import astropy.units as u
import numpy as np
import pytest
import real_data
from independent import (
    LONG_CADENCE,
    PERIOD,
    T0,
    WINDOW,
    dates,
    heard,
    observe,
    pull,
    rotation,
    transits,
    window_depth,
)
from scatter import assert_no_outlier, assert_unit_scatter

from benchmarks import every_star
from lk_fourierfold import fourier_fold


@pytest.mark.parametrize("days", [0.9, 2.3])
def test_on_a_fast_rotator(days):
    time, pulls = dates(), []
    for seed, period in enumerate(np.linspace(1.4, 4.3, 50)):
        lc = observe(
            time, transits(time, period=period) + rotation(time, 5e-3, days, seed), seed=seed
        )
        folded, true = heard(fourier_fold, lc, period, T0)[0], window_depth(period=period)
        both = folded.odd_even(WINDOW[1])
        pulls.append([pull(folded.depth(*WINDOW), true), pull(both.odd, true), both.significance])
    for each in np.transpose(pulls):
        assert_unit_scatter(each)
        assert_no_outlier(each)


@pytest.mark.parametrize("seed", range(3))
def test_a_binary_on_a_spotted_star_is_still_told(seed):
    """Both eclipses last equally long, as on a circular orbit."""
    time = dates()
    signal = (
        transits(time, 0.1)
        + transits(time, 0.06, 2 * PERIOD, a=17.14)
        + rotation(time, 5e-3, 4.1, seed)
    )
    assert heard(fourier_fold, observe(time, signal), PERIOD, T0)[0].odd_even().significance > 10


def test_the_high_harmonics_of_mixed_cadences():
    curves = []
    for k, minutes in enumerate([30, 2, 30, 30]):
        time = dates(minutes=minutes, start=2000 + 27.5 * k)
        curves.append(observe(time, transits(time, minutes=minutes), 7e-4 / minutes**0.5, k))
    folded = fourier_fold(curves, PERIOD, T0)
    high = folded.harmonics[300:]
    assert np.std((high["b"] / high["b_err"]).value) == pytest.approx(1, abs=0.05)
    assert folded.symmetry().probability > 0.01


@pytest.mark.parametrize(
    ("minutes", "days", "level", "spots"),
    [
        ((2, 30), 13, 0.94, 0.03),
        ((2, 30), 1.9, 0.94, 0),
        ((30, 2), 6, 0.9, 0.01),
        ((10 / 3, 2), 13, 1, 0),
    ],
)
def test_appended_halves_of_unlike_cadences_fold_as_they_do_apart(minutes, days, level, spots):
    times = dates(days, minutes[0]), dates(13, minutes[1], 2000 + days)
    first, second = (
        observe(time, transits(time, 0.1, minutes=own) + rotation(time, spots, 11, 1)) * scale
        for time, own, scale in zip(times, minutes, (1, level), strict=True)
    )
    apart, appended = (
        heard(fourier_fold, data, PERIOD, T0)[0].normalize()
        for data in ([first, second], first.append(second))
    )
    assert len(appended) == len(apart)
    assert abs(appended.depth(*WINDOW).value / apart.depth(*WINDOW).value - 1) < 0.003


def test_a_deep_eclipse_does_not_hide_the_rotation_on_a_harmonic():
    """KOI-3278 turns six times in this orbit, and its spots change the eclipse by 4%."""
    real_data.folder()
    parts, period, width = every_star.noise("koi-3278")[:4], 74.1, 3.7
    pulls = []
    for t0 in parts[0][0][0] + np.arange(4) * 3.1 + 20:
        lags = [(time - t0 + period / 2) % period - period / 2 for time, _ in parts]
        eclipses = [-0.2 * np.clip((width / 2 - np.abs(lag)) / 0.04 + 0.5, 0, 1) for lag in lags]
        injected = [(time, flux + own) for (time, flux), own in zip(parts, eclipses, strict=True)]
        folded = heard(fourier_fold, every_star.light_curves(injected), period, t0)[0]
        pulls.append(pull(folded.depth(0 * u.day, width * u.day), 0.2 * (1 - 0.015 / width)))
    assert np.abs(pulls).max() < 3


def test_wild_spikes_among_few_orbits_stay_out_of_the_curve():
    time = dates(minutes=LONG_CADENCE)
    signal = transits(time, 0.1, 8.35, minutes=LONG_CADENCE)
    spikes = np.zeros(len(time))
    spikes[[200, 201]] = 0.39, -0.32
    clean, spoilt = (
        heard(fourier_fold, observe(time, signal + s), 8.35, T0)[0] for s in (0, spikes)
    )
    assert np.nanmax(np.abs(spoilt.flux - clean.flux)) < 1e-3


def test_an_eclipse_of_one_cadence_is_no_spike():
    time = dates(minutes=2)
    lag = (time - T0 + PERIOD / 2) % PERIOD - PERIOD / 2
    lc = observe(time, -0.5 * np.clip(1 - np.abs(lag) * 720, 0, 1), 1e-3)
    folded = heard(fourier_fold, lc, PERIOD, T0)[0]
    assert folded.depth(0 * u.min, 20 * u.min).value.value == pytest.approx(0.05, rel=0.05)


def test_a_precise_night_does_not_win_all_the_weight():
    """It decides its phases alone, so its residuals vanish whatever its noise."""
    mission, night = dates(), T0 + 20 * PERIOD + np.arange(-0.1, 0.1, 0.002)
    curves = [observe(mission, transits(mission), 3e-3), observe(night, transits(night), 3e-4)]
    noise = fourier_fold(curves, PERIOD, T0)._fold.solution.fit.noises[1].spectrum.white ** 0.5
    assert noise == pytest.approx(3e-4, rel=0.5)


def test_a_change_of_cadence_in_unbroken_flux_changes_no_level():
    """The short exposures cover a third of a large wave, so their median is far from the rest's."""
    times = np.arange(2000, 2027, 30 / 1440), np.arange(2027, 2028, 2 / 1440)
    time = np.concatenate(times)
    wave = 0.2 * np.cos(2 * np.pi * (time - 2027.5) / PERIOD)
    residuals = heard(fourier_fold, observe(time, wave), PERIOD, T0)[0].residuals()
    assert np.std(residuals.flux.value[len(times[0]) :]) < 3e-4
