"""Where orbits differ, the fold is their mean, and each keeps its own shape."""

import astropy.units as u
import numpy as np
import pytest
import real_data
from hypothesis import given
from hypothesis import strategies as st
from synthetic import phase_of
from varying import DURATION, PERIOD, T0, depth, dip, observed, orbit, times

from benchmarks import every_star, speed
from lk_fourierfold import fourier_fold

pytestmark = pytest.mark.filterwarnings("ignore:Odd and even", "ignore:The signal is not periodic")

TIME = times()
NUMBER = orbit(TIME)
RANDOM = np.random.default_rng(3).uniform(-1, 1, 30)[NUMBER]
SPOTS = 0.03 * np.sin(2 * np.pi * TIME / 1.15) * (1 + 0.3 * np.sin(TIME / 7))
SIGNALS = {
    "alternating": -np.where(NUMBER % 2, 1.5e-3, 3e-3) * dip(TIME),
    "every other orbit": -2e-2 * (NUMBER % 2) * dip(TIME),
    "one shallow transit": -1e-2 * np.where(NUMBER == 6, 0.5, 1) * dip(TIME),
    "random depths": -0.25 * (1 + 0.8 * RANDOM) * dip(TIME),
    "random times": -0.05 * dip(TIME + 0.4 * DURATION * RANDOM),
    "random widths": -0.02 * dip(TIME, duration=DURATION * (1 + 0.3 * RANDOM)),
    "sawtooth that drifts": 0.6
    * np.interp((TIME - T0) / (PERIOD * 1.001) % 1, [0, 0.15, 1], [0, 1, 0]),
    "sawtooth that swells": (0.4 + 0.1 * np.sin(TIME / 6))
    * np.interp((TIME - T0) / PERIOD % 1, [0, 0.15, 1], [0, 1, 0]),
}


def binned(values, time=TIME, period=PERIOD, t0=T0, n_bins=120):
    """Every orbit counts alike in a bin, however many cadences it has there."""
    place = np.floor((time - t0) / period * n_bins).astype(int)
    _, visit, count = np.unique(place, return_inverse=True, return_counts=True)
    weight = 1 / count[visit]
    return np.bincount(place % n_bins, weight * values) / np.bincount(place % n_bins, weight)


@pytest.mark.parametrize("kind", SIGNALS)
def test_the_fold_is_the_mean_orbit_and_each_orbit_is_kept(kind):
    signal = SIGNALS[kind]
    lc = observed(TIME, 1 + signal)
    folded = lc.fourier_fold(PERIOD, T0)
    miss = binned(folded.evaluate(lc.time).value - signal)
    assert np.abs(miss - np.median(miss)).max() < 0.02 * np.ptp(binned(signal)) + 1e-4
    if "sawtooth" not in kind:  # the slow changes of a wave cannot be told from the star's
        left = np.convolve(folded.detrended().flux.value - 1 - signal, np.full(12, 1 / 12), "valid")
        assert np.abs(left - np.median(left)).max() < 0.01 * np.ptp(signal) + 2.5e-4


def test_spots_that_multiply_a_deep_eclipse():
    eclipse = 0.5 * np.clip(1 - np.abs(phase_of(TIME, PERIOD, T0)) / 0.13, 0, 1)
    folded = observed(TIME, (1 + SPOTS) * (1 - eclipse)).fourier_fold(PERIOD, T0)
    found = folded.find_dips()[0]
    inside = np.abs(phase_of(TIME, PERIOD, T0)) < found["duration"].value / 2
    assert found["depth"].value == pytest.approx(eclipse[inside].mean(), rel=0.03)


def test_depths_stay_apart_on_a_spotted_star():
    flat = observed(TIME, 1 + SPOTS + SIGNALS["alternating"]).fourier_fold(PERIOD, T0).detrended()
    beside = (dip(TIME) < 1e-3) & (np.abs(phase_of(TIME, PERIOD, T0)) < 1.5 * DURATION)
    for odd, true in ((1, 1.5e-3), (0, 3e-3)):
        own, flux = odd == NUMBER % 2, flat.flux.value
        found = flux[own & beside].mean() - flux[own & (dip(TIME) > 0.98)].mean()
        assert found == pytest.approx(true, rel=0.06)


@given(st.integers(0, 1000), st.sampled_from([0.05, 0.3]))
def test_the_error_of_the_depth_is_that_of_a_mean_over_the_orbits(seed, scatter):
    depths = 1e-2 * (1 + scatter * np.random.default_rng(seed).standard_normal(18))
    folded = observed(TIME, 1 - depths[NUMBER] * dip(TIME), seed=seed).fourier_fold(PERIOD, T0)
    assert depth(folded) == pytest.approx(depths.mean(), rel=0.015)
    found = folded.depth(0 * u.day, 1.2 * DURATION * u.day)
    expected = depths.std(ddof=1) / np.sqrt(18) / depths.mean()
    assert (found.error / found.value).value == pytest.approx(expected, rel=0.2)
    assert folded.find_dips()[0]["false_alarm_probability"] < 1e-30


@pytest.mark.parametrize("size", [0.05, -0.05])
def test_an_event_in_one_orbit_is_no_variation(size):
    event = size * (TIME > 1520) * np.exp(-np.abs(TIME - 1520) / 0.01)
    lc = observed(TIME, 1 - 1e-3 * dip(TIME) + event)
    folded = lc.fourier_fold(PERIOD, T0)
    assert np.abs(folded.evaluate(lc.time).value - 1 + 1e-3 * dip(TIME)).max() < 4e-4


@pytest.mark.filterwarnings("ignore:Left out 21")  # KIC 9246715's file has a gap filled by a spline
@pytest.mark.parametrize(
    ("star", "period", "t0"),
    [
        ("kic9246715", 171.277967, 2455170.514777),
        ("kic4377638", 2.82141983, 2454956.28393),
        ("st-pic", 0.4858, 2458326.0),
    ],
)
def test_variable_stars_agree_with_their_plain_folds(star, period, t0):
    real_data.folder()
    (lc,) = every_star.as_observed(star)
    folded = fourier_fold(lc, period, t0)
    plain = binned(lc.flux.value, lc.time.jd, period, t0, 40)
    ours = binned(folded.evaluate(lc.time).value, lc.time.jd, period, t0, 40)
    assert np.ptp(ours - plain) < 0.015 * np.ptp(plain)


def test_keplers_changing_dilution_is_too_slight_to_be_modelled():
    """It would bend nothing, and the passes that follow it take five times as long."""
    real_data.folder()
    lc, period, t0 = speed.load("18 quarters")
    solution = lc.fourier_fold(period, t0)._fold.solution
    assert not solution.fit.deviation.any()
    assert solution.covariance.n_scatter > 0  # It still counts in the errors.
