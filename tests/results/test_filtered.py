"""Flux that was flattened before the fold is named, and its errors say what was lost."""

import re

import numpy as np
import pytest
import real_data
from independent import LONG_CADENCE, T0, dates, heard, observe, rotation, transits
from scipy import ndimage

from lk_fourierfold import fourier_fold

PERIOD, TIME = 11.37, dates(180, LONG_CADENCE)
TRANSITS = transits(TIME, 0.022, PERIOD, minutes=LONG_CADENCE)
DEPTH = -transits(np.array([T0]), 0.022, PERIOD, minutes=0)[0]
PHASE_CURVE = -3e-5 * np.cos(2 * np.pi * (TIME - T0) / PERIOD)
RAW = observe(TIME, TRANSITS + PHASE_CURVE + rotation(TIME, 3e-4, 17.0, seed=1))


def time_scale(folded):
    table = folded.check()
    return table["value"][table["name"] == "filter"][0]


def running_median(lc, size):
    return lc / ndimage.median_filter(lc.flux.value, size)


@pytest.mark.parametrize("size", [25, 49])
def test_flatten_is_named_with_its_time_scale_and_the_loss(size):
    folded, (said,) = heard(fourier_fold, RAW.flatten(size), PERIOD, T0)
    assert time_scale(folded) == pytest.approx(size * LONG_CADENCE / 1440, rel=0.35)
    shown = np.median(folded.flux.value) - np.min(folded.bin(bins=250).flux.value)
    assert int(re.search(r"about (\d+)% of the transit", said)[1]) / 100 == pytest.approx(
        1 - shown / DEPTH, abs=0.15
    )
    emptied = folded.harmonics[:4]
    true = fourier_fold(observe(TIME, TRANSITS + PHASE_CURVE, 1e-7), PERIOD, T0).harmonics[:4]
    assert np.all(np.abs(emptied["a"] - true["a"]) < 3 * emptied["a_err"])


def test_a_running_median_is_named_too():
    assert "filtered" in heard(fourier_fold, running_median(RAW, 49), PERIOD, T0)[1][0]


def test_a_masked_transit_keeps_its_depth_and_its_error():
    folded, (said,) = heard(fourier_fold, RAW.flatten(49, mask=TRANSITS < 0), PERIOD, T0)
    assert "transit was spared" in said and "phase curve is lost" in said and "depth" not in said
    fit, unfiltered = folded.fit_transit(), fourier_fold(RAW, PERIOD, T0).fit_transit()
    assert abs(fit.values["depth"] - DEPTH) < 3 * fit.errors["depth"]
    assert fit.errors["depth"] < 1.15 * unfiltered.errors["depth"]
    assert folded.harmonics["a_err"][0] > 3e-5 / 3


def test_a_filter_far_slower_than_the_orbit_is_harmless():
    lc = observe(TIME, transits(TIME, 0.03, 0.9, minutes=LONG_CADENCE)).flatten(201)
    assert time_scale(fourier_fold(lc, 0.9, T0)) == pytest.approx(4.1, rel=0.4)


@pytest.mark.parametrize("period", [0.7, 11.37, 44.0, 85.0])
def test_white_noise_has_no_filter_however_few_the_orbits(period):
    for seed in range(3):
        assert time_scale(heard(fourier_fold, observe(TIME, 0, seed=seed), period, T0)[0]) == 0


def test_kepler_106_e_after_flatten():
    lc = real_data.collection("kepler-106").stitch().remove_nans().flatten(49)
    folded, said = heard(fourier_fold, lc, *real_data.ephemeris("Kepler-106 e"))
    assert len(said) == 1 and "of the transit's depth" in said[0]
    fit = folded.fit_transit()
    assert abs(fit.values["depth"] - 615e-6) < 3.5 * fit.errors["depth"]
