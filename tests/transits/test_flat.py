"""`detrended`, on batman's planets and on real spotted stars."""

from functools import cache

import astropy.units as u
import numpy as np
import pytest
import real_data
from hypothesis import given
from hypothesis import strategies as st
from independent import PERIOD, T0, dates, heard, observe, rotation, transits
from scatter import SIGMAS

from benchmarks import every_star, flat
from lk_fourierfold import fourier_fold, models, stack

TIME, NOISE = dates(13.0), 2e-4
SPOTS, TRANSITS = rotation(TIME, 0.01, 1.7, 1), transits(TIME)
ORBIT = np.rint((TIME - T0) / PERIOD)
WHITE = observe(TIME, 0 * TIME).flux.value - 1


def folded(signal, **options):
    return heard(fourier_fold, observe(TIME, SPOTS + signal), PERIOD, T0, **options)[0]


@cache
def usual():
    return folded(TRANSITS)


def left_of(curve, signal):
    """What is neither the signal nor the white noise."""
    left = curve.flux.value - signal - WHITE
    return left - np.median(left)


@pytest.mark.parametrize(
    "options", [{}, {"symmetric": True}, {"method": "samsing"}, {"n_harmonics": 40}], ids=str
)
def test_a_spotted_star_with_four_orbits_is_flat(options):
    assert np.std(left_of(folded(TRANSITS, **options).detrended(), TRANSITS)) < 0.5 * NOISE


def test_it_lies_on_the_denoised_curve_whose_residuals_are_the_star():
    result = usual()
    denoised, curve = result.denoised(), result.detrended()
    left = (curve.flux - denoised.evaluate(curve.time)).value
    assert abs(left.mean()) < 0.1 * NOISE and left.std() < 1.1 * NOISE
    assert np.std(left_of(denoised.residuals(), SPOTS)) < 0.5 * NOISE
    # The plain fold takes in some of the spots: from 2 to 18 times the noise, in six draws.
    assert np.std(left_of(result.residuals(), SPOTS)) > NOISE


@pytest.mark.parametrize("factor", [0.0, 0.8, 1.5])
def test_one_transit_keeps_its_own_depth(factor):
    signal = TRANSITS * np.where(ORBIT == 1, factor, 1)
    left, own = left_of(folded(signal).detrended(), signal), (ORBIT == 1) & (TRANSITS < -2e-3)
    assert abs(left[own].mean()) < 0.05 * np.ptp(TRANSITS)


def test_one_transit_keeps_its_own_time():
    late = transits(TIME, t0=T0 + 0.01) - TRANSITS
    signal, own = TRANSITS + late * (ORBIT == 1), late * (ORBIT == 1)
    assert abs(left_of(folded(signal).detrended(), signal) @ own) < 0.1 * own @ own


@pytest.mark.parametrize("days", [0.02, 0.06, -0.09])
def test_one_transit_of_four_stays_whole_though_it_is_shifted_by_much_of_its_duration(days):
    signal = transits(TIME - days * (ORBIT == 1))
    left, own = (
        left_of(folded(signal, transit_times=False).detrended(), signal),
        signal * (ORBIT == 1),
    )
    assert abs(left @ own) < 0.1 * own @ own


def left_on_a_fast_rotator(time, signal, amplitude, days, seed):
    """What `detrended` leaves that is neither the signal nor the white noise."""
    lc = observe(time, signal + rotation(time, amplitude, days, seed), NOISE, seed)
    flat = heard(fourier_fold, lc, PERIOD, T0)[0].detrended()
    left = (flat.flux - observe(time, signal, NOISE, seed).flux).value
    return left - np.median(left)


def test_shifts_of_minutes_are_not_taken_for_the_spots_of_a_fast_rotator():
    time = dates(27.0)
    late = 0.003 * (-1) ** np.rint((time - T0) / PERIOD)
    signal = transits(time - late, 0.04)
    own = signal - transits(time, 0.04)
    left = [left_on_a_fast_rotator(time, signal, 0.02, 0.6, seed) for seed in range(4)]
    assert abs(np.mean(left, axis=0) @ own) < 0.12 * own @ own


def test_transits_that_grow_shorter_keep_their_own_durations():
    """No change of depth or time describes this, so it takes the fold's deviations."""
    time = dates(27.0)
    orbit = np.rint((time - T0) / PERIOD)
    signal = transits(T0 + (time - T0 - orbit * PERIOD) * (0.8 + 0.05 * orbit), 0.12)
    left = [left_on_a_fast_rotator(time, signal, 0.01, 1.2, seed) for seed in range(3)]
    assert np.median(np.std(np.array(left)[:, signal < 0], axis=1)) < 1.5 * NOISE


def test_a_transit_too_weak_to_be_found_is_kept():
    weak = 0.02 * TRANSITS
    assert np.ptp(folded(weak).denoised().flux.value) < 0.5 * np.ptp(weak)
    kept = folded(weak).detrended().flux.value - folded(0 * weak).detrended().flux.value
    assert np.polyfit(weak, kept, 1)[0] == pytest.approx(1, abs=0.05)


def test_a_sibling_is_kept_and_the_star_under_it_is_not():
    signal = TRANSITS + transits(TIME, 0.07, 5.3, T0 + 1.1)
    result = folded(signal, other_periods=[5.3])
    inside = signal - TRANSITS < 0
    # The sibling is 25 times the noise. In 6 draws, 0.7 +- 0.35 and 1.6 +- 0.25 times it are left.
    assert np.std(left_of(result.detrended(), signal)[inside]) < (0.7 + SIGMAS * 0.35) * NOISE
    left = left_of(result.denoised().residuals(), SPOTS)
    assert np.std(left[inside]) < (1.6 + SIGMAS * 0.25) * NOISE


def test_a_phase_curve_that_the_data_support_is_kept():
    time = dates(80.0)
    wave = -3e-4 * np.cos(2 * np.pi * (time - T0) / PERIOD)
    lc = observe(time, rotation(time, 3e-3, 17.0, 2) + transits(time) + wave)
    flux = fourier_fold(lc, PERIOD, T0).detrended().flux.value - transits(time)
    assert np.polyfit(wave, flux, 1)[0] == pytest.approx(1, abs=0.1)


def test_phases_that_were_never_observed_do_no_harm():
    hole = np.abs((TIME - T0) / PERIOD % 1 - 0.4) < 0.12
    left = folded(TRANSITS, exclude=hole).detrended().flux.value - (TRANSITS + WHITE)[~hole]
    assert np.std(left) < 0.5 * NOISE


@given(st.floats(0.1, 1e5), st.floats(-10, 10))
def test_it_follows_the_scale_of_the_flux(gain, offset):
    expected = gain * usual().detrended().flux.value + offset
    found = (usual() * gain + offset).detrended().flux.value
    np.testing.assert_allclose(found, expected, rtol=0, atol=0.02 * NOISE * gain)


def test_a_fit_of_ones_own_has_a_flat_curve_and_a_model():
    def model(phase, radius_ratio):
        shape = {"period": PERIOD, "a_over_r": 4.2 * PERIOD ** (2 / 3), "impact": 0.3}
        return models.transit(phase, radius_ratio=radius_ratio, u1=0.45, u2=0.2, **shape)

    fit = usual().fit(model, [0.05])
    curve = fit.detrended()
    assert np.std(left_of(curve, TRANSITS)) < 0.5 * NOISE
    left = (curve.flux - fit.evaluate(TIME)).value
    assert abs(left.mean()) < 0.1 * NOISE and left.std() < 1.1 * NOISE
    with pytest.raises(ValueError, match="Only a planet's"):
        fit.evaluate(TIME, exposure_time=1 * u.min)


def test_a_stack_has_no_cadences():
    with pytest.raises(ValueError, match="stack"):
        stack([usual(), folded(0 * TIME)]).detrended()


@pytest.mark.parametrize(
    ("star", "signal"),
    [("hip-67522", "HIP 67522 b"), ("ds-tuc", "DS Tuc A b"), ("k2-233", "K2-233 d")],
)
def test_young_stars_scatter_as_their_white_noise(star, signal):
    curve = heard(fourier_fold, every_star.as_observed(star), *real_data.ephemeris(signal))[0]
    curve = curve.detrended()
    flux = np.asarray(curve.flux.value)[~every_star.in_transit(curve.time.jd, star)]
    assert np.std(flux) < 1.1 * np.std(np.diff(flux)) / np.sqrt(2)


def test_the_benchmark_of_depths():
    kept = np.array(flat.depths_kept("toi-451", 1))
    assert np.all(np.abs(kept - 1) * flat.SIGNIFICANCES < 2)


@pytest.mark.parametrize("star", ["ds-tuc", "au-mic"])
def test_a_flare_just_after_a_transit_is_not_taken_for_a_late_egress(star):
    """It doubled that transit's depth. The star's rotation hides the flare from `in_flares`."""
    real_data.files(star)
    case = next(flat.cases(star))
    left = flat.without_flares(case, flat.flat_flux(case)[0])
    time = np.concatenate([lc.time.value for lc in case.light_curves])
    inside = case.truth - np.median(case.truth) < -np.ptp(case.truth) / 2
    orbit = np.rint((time - case.t0) / case.period)
    misses = [np.nanmean(left[inside & (orbit == each)]) for each in np.unique(orbit[inside])]
    assert np.nanmax(np.abs(misses)) < 0.2 * np.ptp(case.truth)
