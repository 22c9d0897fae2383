from functools import partial

import astropy.units as u
import known_noise as known
import numpy as np
import pytest
import real_data
from scatter import assert_unit_scatter

from lk_fourierfold import fourier_fold, simulate
from lk_fourierfold.exceptions import FourierFoldWarning

DURATION = 0.24 * u.day
TRANSIT = partial(known.dip, depth=5e-3)
WINDOW = (0 * u.day, 0.15 * u.day, 0.6 * u.day)


def features(phase):
    return TRANSIT(phase) + known.dip(phase, 1e-4, 1.5)


def orbit(phase):
    angle = 2 * np.pi * phase / known.PERIOD
    return features(phase) + 3e-4 * np.cos(angle) + 1e-4 * np.cos(2 * angle)


def change(folded):
    return folded.flux.value - np.nanmedian(folded.flux.value)


@pytest.mark.parametrize("factor", [1, 3])
def test_a_flat_orbit_passes_unchanged(factor):
    folded = known.result(TRANSIT)
    flat = folded.remove_baseline(factor * DURATION)
    assert np.abs(flat.flux - folded.flux).max() < 1e-4 * 5e-3


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("hole", [None, (0.02, 0.12)])
def test_the_phase_curve_goes_and_the_eclipse_stays(symmetric, hole):
    noise = known.covariance(hole=hole)
    flat = known.result(orbit, noise, symmetric=symmetric).remove_baseline(DURATION)
    expected = known.result(features, noise, symmetric=symmetric)
    assert np.nanmax(np.abs(change(flat) - change(expected))) < (2e-5 if hole else 5e-6)


@pytest.mark.parametrize(("red", "symmetric"), [(0, False), (30, False), (30, True)])
def test_errors_match_the_scatter(red, symmetric):
    noise, truth = known.covariance(red=red), known.result(TRANSIT)
    scores = {"rows": [], "bins": [], "depth": [], "fit": [], "chi2": []}
    true_bins, true_depth = truth.bin(bins=25), truth.depth(*WINDOW)
    for seed in range(70):
        flat = known.result(TRANSIT, noise, seed, symmetric).remove_baseline(DURATION)
        scores["rows"].append(((flat.flux - truth.flux) / flat.flux_err).value)
        bins = flat.bin(bins=25)
        scores["bins"].append(((bins.flux - true_bins.flux) / bins.flux_err).value)
        depth = flat.depth(*WINDOW)
        scores["depth"].append(float((depth.value - true_depth.value) / depth.error))
        fit = flat.fit(known.dip, [4e-3])
        scores["fit"].append((fit.values[0] - 5e-3) / fit.errors[0])
        scores["chi2"].append(np.sqrt(fit.chi2 / fit.dof))
    # The least number of independent values in one fold. A symmetric one has 120 harmonics, and
    # the baseline ties neighbouring rows and bins together.
    independent = {"rows": 40, "bins": 4, "depth": 1, "fit": 1, "chi2": 100}
    for name, values in scores.items():
        assert_unit_scatter(values, independent[name] * len(values))


def test_a_quiet_star_pays_little():
    folded = known.result(TRANSIT, known.covariance(red=0), seed=1)
    flat = folded.remove_baseline(DURATION)
    assert flat.depth(*WINDOW).error < 1.2 * folded.depth(*WINDOW).error
    assert flat.fit(known.dip, [4e-3]).errors < 1.2 * folded.fit(known.dip, [4e-3]).errors


def test_a_spotted_star_comes_out_flat():
    signal = partial(known.dip, depth=2e-3, period=9.1)
    lc = simulate.light_curve(signal, 9.1, 132, spot_amplitude=5e-3, rotation_period=4.5, seed=1)
    folded = fourier_fold(lc, 9.1, 132)
    flat = folded.remove_baseline(DURATION)
    outside, white = np.abs(flat.time.value) > 0.2, 1e-4 * np.sqrt(len(flat) / len(lc))
    assert np.std(folded.flux[outside]) > 10 * white
    assert np.std(flat.flux[outside]) < 1.5 * white
    assert -change(flat).min() == pytest.approx(2e-3, rel=0.06)


def test_removing_again_or_rescaling_starts_from_the_original():
    folded = known.result(orbit, seed=1)
    flat = folded.remove_baseline(DURATION)
    again = (3 * folded.remove_baseline(2 * DURATION)).remove_baseline(DURATION)
    assert again.flux.value == pytest.approx(3 * flat.flux.value, abs=1e-10)
    assert again.flux_err.value == pytest.approx(3 * flat.flux_err.value, rel=1e-5)


def test_a_phase_curve_cannot_be_fitted_afterwards():
    flat = known.result(orbit, seed=1).remove_baseline(DURATION)
    with pytest.warns(FourierFoldWarning, match="constrain size"):
        flat.fit(lambda x, size: features(x) + size * np.cos(2 * np.pi * x / 3), [0])


def test_bad_durations():
    folded = known.result(TRANSIT, seed=1)
    with pytest.warns(FourierFoldWarning, match="cuts into it"):
        folded.remove_baseline(DURATION / 4)
    with pytest.raises(ValueError, match="too little of the orbit"):
        folded.remove_baseline(0.9 * u.cycle)
    with pytest.raises(TypeError, match="needs a unit"):
        folded.remove_baseline(0.2)


def test_hat_p_7s_ringing_does_not_bend_the_baseline():
    folded = fourier_fold(real_data.collection("hat-p-7"), *real_data.ephemeris("HAT-P-7 b"))
    tight, loose = (folded.remove_baseline(h * u.h).depth(0 * u.h, 4.4 * u.h) for h in (4, 6))
    assert abs(tight.value - loose.value) < 1.5 * tight.error
