"""`other_periods` costs no more than masks, whatever the other signal is."""

from functools import cache

import numpy as np
import pytest
import real_data
from hypothesis import given
from hypothesis import strategies as st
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

from lk_fourierfold import fourier_fold
from lk_fourierfold.core.stretch import Stretch
from lk_fourierfold.folding import siblings

TIME = dates(54)
STAR = transits(TIME, 0.04) + rotation(TIME, 1e-3, 7.3, seed=2)


def planet(ratio, period, after, time=TIME):
    return transits(time, ratio, period, T0 + after), period


#: Each signal, and the period that is given for it.
OTHERS = {
    "one transit": planet(0.1, 300.0, 11.0),
    "one transit, on one of the target's": planet(0.1, 300.0, 3 * PERIOD + 0.06),
    "one shallow transit, on one of the target's": planet(0.03, 300.0, 3 * PERIOD + 0.06),
    "two transits": planet(0.1, 31.7, 5.0),
    "twice the period": planet(0.1, 2 * PERIOD, 1.0),
    "half the period": planet(0.1, PERIOD / 2, 0.7),
    "3:2": planet(0.05, 1.5 * PERIOD, 0.7),
    "timing variations": planet(0.08, 6.1, 1.0, TIME - 0.15 * np.sin(TIME / 9)),
    "a stale period": (planet(0.08, 6.1, 1.0)[0], 6.13),
    "an orbit of hours": planet(0.04, 0.37, 0.1),
    "a binary": (
        planet(0.2, 2.17, 1.0)[0] + planet(0.1, 2.17, 1.8)[0] - 3e-3 * np.cos(TIME / 0.17268),
        2.17,
    ),
    "a pulsation": (
        sum(0.1 / k**2 * np.sin(k * TIME / 0.09 + k) for k in range(1, 12)),
        0.18 * np.pi,
    ),
}


@cache
def alone():
    return fourier_fold(observe(TIME, STAR), PERIOD, T0)


@pytest.mark.parametrize("name", OTHERS)
def test_any_other_signal_leaves_the_depth_and_its_error(name):
    signal, period = OTHERS[name]
    folded = fourier_fold(observe(TIME, STAR + signal), PERIOD, T0, other_periods=[period])
    found, best = folded.depth(*WINDOW), alone().depth(*WINDOW)
    assert abs(found.value - best.value) < 1.5 * best.error and found.error < 1.15 * best.error
    change = (folded.flux - alone().flux).value
    assert np.nanmax(np.abs(change - np.nanmedian(change)) / folded.flux_err.value) < 4


def test_siblings_that_show_nothing_cost_nothing():
    folded = fourier_fold(observe(TIME, STAR), PERIOD, T0, other_periods=[1.234, 7.7, 25.0, 400.0])
    np.testing.assert_allclose(folded.flux, alone().flux, atol=1e-9)
    np.testing.assert_allclose(folded.flux_err, alone().flux_err, rtol=1e-6)


@given(st.floats(0.6, 40), st.floats(0, 1), st.floats(0.02, 0.12))
def test_never_worse_than_masks(period, phase, ratio):
    signal = planet(ratio, period, phase * period)[0]
    lc = observe(TIME, STAR + signal)
    ours, masked = (
        heard(fourier_fold, lc, PERIOD, T0, **options)[0].depth(*WINDOW)
        for options in ({"other_periods": [period]}, {"exclude": signal < 0})
    )
    assert ours.error < 1.1 * masked.error and abs(pull(ours, window_depth(ratio=0.04))) < 3.5


def test_the_cadences_in_a_siblings_transits_stay_in_the_residuals_and_the_flat_curve():
    signal, period = planet(0.1, 6.1, 1.0)
    folded = fourier_fold(observe(TIME, STAR + signal), PERIOD, T0, other_periods=[period])
    inside = signal < 0
    for part, kept in (("residuals", 0), ("detrended", signal)):
        ours, without = (getattr(each, part)() for each in (folded, alone()))
        np.testing.assert_allclose(ours.time.value, TIME, atol=1e-7)
        miss = (ours.flux - without.flux).value - kept
        assert np.std(miss[inside]) < 1.5e-4 and np.std(miss[~inside]) < 5e-5
    late = folded.split(TIME > 2030)[True].residuals().time.value
    assert late.min() == pytest.approx(2030, abs=0.3)


def test_a_target_whose_own_times_vary_keeps_its_transits():
    """Near 2:1, they lie at nearly one phase of the sibling's orbit."""
    target = transits(TIME - 0.2 * np.sin(TIME / 8), 0.08)
    signal, period = planet(0.08, 2.02 * PERIOD, 1.2)
    folded, said = heard(
        fourier_fold, observe(TIME, target + signal), PERIOD, T0, other_periods=period
    )
    assert any("transit times vary" in each for each in said)
    times = folded.timing()
    assert len(times) >= 17 and np.abs(times["depth"] - 1).max() < 0.1


def test_a_wave_on_one_of_the_targets_harmonics_is_named_and_within_the_errors():
    lc = observe(TIME, STAR + 2e-3 * np.sin(8 * np.pi * TIME / PERIOD))
    folded, said = heard(fourier_fold, lc, PERIOD, T0, other_periods=[PERIOD / 4])
    assert len(said) == 1 and "cannot tell whose signal" in said[0]
    assert abs(pull(folded.depth(*WINDOW), window_depth(ratio=0.04))) < 3


def test_a_night_that_holds_only_a_siblings_transit():
    night = T0 + 1 + 12 * 6.1 + np.arange(-0.06, 0.06, 0.002)
    curves = [
        observe(TIME, STAR + planet(0.1, 6.1, 1.0)[0]),
        observe(night, planet(0.1, 6.1, 1.0, night)[0]),
    ]
    folded = fourier_fold(curves, PERIOD, T0, other_periods=[6.1])
    assert len(folded.residuals()) == len(TIME) + len(night)
    assert abs(pull(folded.depth(*WINDOW), window_depth(ratio=0.04))) < 3


def test_one_deep_transit_on_the_targets_does_not_hand_the_others_to_twice_its_period():
    lc = observe(TIME, STAR + planet(0.1, 300.0, 3 * PERIOD)[0])
    folded = fourier_fold(lc, PERIOD, T0, other_periods=[2 * PERIOD, PERIOD / 2, 300.0])
    assert folded.depth(*WINDOW).error < 1.15 * alone().depth(*WINDOW).error


def claims_in(time, flux, *periods):
    """The claims of all periods but the first, and the cadences that each of them covers."""
    spacing = np.median(np.diff(time))
    stretch = Stretch(time - T0, flux, np.nan * time, spacing, np.empty((len(time), 0)))
    claims = [each for each in siblings.in_raw_flux([stretch], periods) if each.signal]
    own = ([c for c in claims if c.signal == k] for k in range(1, len(periods)))
    return claims, [siblings.covered(each, stretch) for each in own]


@given(st.floats(5, 20), st.floats(0.03, 0.25), st.floats(0, 0.95), st.sampled_from([0, 0.004]))
def test_a_window_holds_the_whole_transit_and_keeps_still(period, ratio, impact, wander):
    late = 3 * wander * period * np.sin(TIME / period / 3)
    signal = transits(TIME - late, ratio, period, T0 + 1, impact=impact)
    flux = observe(TIME, STAR + signal).flux.value - 1
    (claim, *_), (covered,) = claims_in(TIME, flux, PERIOD, period)
    assert signal[~covered].min() > -2e-4 and covered.sum() < 3 * np.sum(signal < 0)
    (other, *_), _ = claims_in(TIME[1:], flux[1:], PERIOD, period)
    assert other.reach == pytest.approx(claim.reach, rel=0.02)


def test_brief_transits_are_found_among_wild_cadences():
    """As of TRAPPIST-1 in K2, whose wild cadences recur and are fifty times as deep."""
    time = dates(75, LONG_CADENCE)
    signals = [
        transits(time, 0.085, period, T0 + after, LONG_CADENCE, a=15 * period ** (2 / 3))
        for period, after in ((2.4218, 0), (1.5109, 0.4), (4.0498, 1.1), (6.0996, 2.7))
    ]
    flux = observe(time, sum(signals), 1.5e-3).flux.value - 1
    flux[::96] -= 0.4
    _, covered = claims_in(time, flux, 2.4218, 1.5109, 4.0498, 6.0996)
    for signal, own in zip(signals[1:], covered, strict=True):
        assert own[signal < -1.5e-3].all() and own.sum() < 3 * np.sum(signal < 0)


def test_trappist_1_c_among_its_six_siblings():
    (file,) = real_data.field("trappist-1").iterdir()
    time, flux = np.loadtxt(file, delimiter=",", usecols=(0, 1)).T
    others = [1.51088, 4.04978, 6.09962, 9.20669, 12.35356, 18.76727]
    lc = observe(time + 2454833 - 2457000, flux, noise=0)
    fit = fourier_fold(lc, 2.421848, 2457362.72618, other_periods=others).fit_transit()
    assert abs(fit.values["duration"] - 0.696 / 24) < 3 * fit.errors["duration"] < 0.02
