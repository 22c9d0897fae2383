"""`denoised` against injected truths, on exact noise and on real stars."""

import pickle
import warnings
from functools import partial

import astropy.units as u
import known_noise as known
import numpy as np
import pytest
import real_data
from hypothesis import given, settings
from hypothesis import strategies as st
from lightkurve import LightCurve
from scatter import rate_margin

from benchmarks import denoising, every_star, injection, planets, retention, stress
from lk_fourierfold import fourier_fold, models, stack
from lk_fourierfold.transits.features.model import CurveGroup, LinearPosterior
from lk_fourierfold.transits.features.transit import find_transits, harmonics_of

PERIOD = known.PERIOD
transit = partial(models.transit, period=PERIOD, radius_ratio=0.03, a_over_r=8, u1=0.4, u2=0.2)
RED = known.covariance(red=30.0)


def miss(curve, signal, noise=RED):
    """From the truth at the rows, less the mean."""
    difference = (curve.flux - known.result(signal, noise).flux).value
    return difference - np.nanmean(difference)


def amplitudes(curve):
    return np.array([curve.harmonics["a"], curve.harmonics["b"]]).ravel()


def test_a_transit_on_red_noise_comes_out_far_better_and_the_band_holds():
    def signal(size, x):
        return transit(x) - size * np.cos(2 * np.pi * x / PERIOD)

    # Phase curves of 0.5 to 4% of the depth, as real planets have.
    signals = [partial(signal, size) for size in np.geomspace(5e-6, 4e-5, 8)]
    folds = [known.result(each, RED, seed) for seed, each in enumerate(signals)]
    curves = [folded.denoised() for folded in folds]
    before, after = (np.array(list(map(miss, both, signals))) for both in (folds, curves))
    assert after.std() < 0.05 * before.std()
    assert 0.55 < np.mean(np.abs(after) < [each.flux_err.value for each in curves]) < 0.9


def test_noise_alone_gives_a_flat_line():
    curves = [known.result(noise=RED, seed=seed).denoised() for seed in range(250)]
    depths = [np.max((np.median(each.flux) - each.flux) / each.flux_err) for each in curves]
    assert np.mean(np.array(depths) > 3) < 0.02 + rate_margin(0.02, len(depths))


FEATURES = {
    "phase curve": lambda x: -np.cos(2 * np.pi * x / PERIOD) - np.cos(4 * np.pi * x / PERIOD) / 2,
    "eclipse": partial(models.eclipse, period=PERIOD, radius_ratio=0.03, a_over_r=8, depth=1),
    "trojan": partial(models.trojans, period=PERIOD, leading=1, width=0.06),
    "brightening": lambda x: known.dip(x, -1, 1.1),
}


@pytest.mark.parametrize("name", FEATURES)
def test_what_is_significant_keeps_its_size(name):
    noise, shape = known.covariance(red=1.0), FEATURES[name]
    size = (9 if name == "brightening" else 6) / np.sqrt(known.result(noise=noise).chi2(shape))
    bare = amplitudes(known.result(transit, noise))
    # Without these weights, the noise of the slowest harmonics would rule the unbiased size.
    weighted = (
        amplitudes(known.result(lambda x: size * shape(x), noise)) / np.tile(noise.sigma, 2) ** 2
    )
    folds = (known.result(lambda x: transit(x) + size * shape(x), noise, s) for s in range(20))
    kept, unbiased = np.mean(
        [[(amplitudes(c) - bare) @ weighted for c in (each.denoised(), each)] for each in folds],
        axis=0,
    )
    assert kept / unbiased == pytest.approx(1, abs=0.1)


def test_a_duration_frees_the_window_where_the_transit_is():
    folded = known.result(lambda x: transit(x - 0.4), seed=1)
    blind, told = folded.denoised(), folded.denoised(0.25 * u.day)
    noisier = np.argmax((told.flux_err - blind.flux_err).value)
    assert told.time.value[noisier] == pytest.approx(0.4, abs=0.13)


def test_a_duration_keeps_a_transit_too_weak_to_be_found():
    weak = partial(known.dip, depth=1.0, width=0.15)
    size = 1.5 / np.sqrt(known.result().chi2(weak))
    folded = known.result(lambda x: size * weak(x))
    blind, told = (
        -each.evaluate(0 * u.day).value + np.median(each.flux.value)
        for each in (folded.denoised(), folded.denoised(0.25 * u.day))
    )
    assert blind < 0.2 * size and told == pytest.approx(size, rel=0.2)


@pytest.mark.parametrize(
    ("duration", "error"), [(0.1, TypeError), (-1 * u.h, ValueError), (9 * u.day, ValueError)]
)
def test_a_bad_duration(duration, error):
    with pytest.raises(error, match="duration"):
        known.result().denoised(duration)


def test_measurements_use_the_unbiased_harmonics():
    folded = known.result(transit, RED, seed=1)
    curve, window = folded.denoised(), (0 * u.h, 2 * u.h)
    assert curve.meta["DENOISED"] and "DENOISED" not in folded.meta
    assert curve.depth(*window).value == folded.depth(*window).value
    assert curve.chi2(transit) == folded.chi2(transit)
    assert all(curve.find_dips() == folded.find_dips())
    fits = [each.fit(transit, {"radius_ratio": 0.02}).values[0] for each in (curve, folded)]
    assert fits[0] == fits[1]
    other = known.result(transit, RED, seed=2)
    np.testing.assert_array_equal(stack([curve, other]).flux, stack([folded, other]).flux)
    np.testing.assert_array_equal(curve.denoised().flux, curve.flux)


def test_rows_bins_and_harmonics_all_show_it_and_follow_a_scale():
    curve = known.result(transit, RED, seed=1).denoised()
    table, phase = curve.harmonics, curve.time.value
    angle = 2 * np.pi * np.outer(phase, table["frequency"].value)
    series = 1 + np.cos(angle) @ table["a"].value + np.sin(angle) @ table["b"].value
    np.testing.assert_allclose(curve.flux.value, series, atol=1e-12)
    fine = curve.evaluate((np.arange(30_000) + 0.5) / 1e4 * u.day - 1.5 * u.day).value
    np.testing.assert_allclose(
        curve.bin(bins=30).flux, fine.reshape(30, -1).mean(axis=1), atol=1e-9
    )
    scaled = pickle.loads(pickle.dumps(curve * 3 - 1)).bin(bins=30)
    np.testing.assert_allclose(scaled.flux, 3 * curve.bin(bins=30).flux - 1)
    np.testing.assert_allclose(scaled.flux_err, 3 * curve.bin(bins=30).flux_err)


def test_it_commutes_with_removing_the_baseline():
    folded = known.result(lambda x: transit(x) + 1e-3 * np.sin(2 * np.pi * x / PERIOD), seed=1)
    one, other = (
        folded.denoised().remove_baseline(4 * u.h),
        folded.remove_baseline(4 * u.h).denoised(),
    )
    np.testing.assert_allclose(one.flux, other.flux, atol=1e-9)
    assert miss(one, transit).std() < 4e-6


def test_magnitudes_and_units_change_nothing():
    folded = known.result(lambda x: transit(x) + 2e-5 * FEATURES["eclipse"](x), seed=2)
    expected = 13 - 1.0857 * folded.denoised().flux.value
    np.testing.assert_allclose(
        known.in_magnitudes(folded).denoised().flux.value, expected, atol=1e-7
    )


@pytest.mark.parametrize("symmetric", [False, True])
def test_holes_stay_empty_and_regressors_do_no_harm(symmetric):
    noise = known.covariance(hole=(0.3, 0.4), n_modes=3)
    folded = known.result(transit, noise, 3, symmetric)
    curve = folded.denoised()
    np.testing.assert_array_equal(np.isnan(curve.flux), np.isnan(folded.flux))
    assert np.nanstd(miss(curve, transit)) < 0.4 * np.nanstd(miss(folded, transit))
    assert abs(np.nanmean(curve.flux - folded.flux)) < 1e-5
    assert not (symmetric and curve.harmonics["b"].value.any())


@settings(max_examples=25)
@given(
    count=st.sampled_from([1, 2, 3, 7, 60]),
    size=st.sampled_from([0, 1e-6, 1e-3, 10.0]),
    shape=st.sampled_from(list(FEATURES)),
    seed=st.integers(0, 99),
)
def test_it_is_finite_and_within_the_noise_of_the_data(count, size, shape, seed):
    noise = known.covariance(count)
    folded = known.result(lambda x: size * FEATURES[shape](x), noise, seed)
    curve = folded.denoised()
    assert np.isfinite(curve.flux_err).all()
    assert np.all(np.abs(curve.flux - folded.flux) < 6 * folded.flux_err)


def test_the_posterior_is_that_of_a_dense_solve():
    noise, rng = known.covariance(20, n_modes=2), np.random.default_rng(0)
    curves, data = (1e-6 * rng.standard_normal((n, 20, 2)) @ [1, 1j] for n in (5, 1))
    posterior = LinearPosterior(
        data[0], noise, [CurveGroup(curves[:2], 0.5), CurveGroup(curves[2:], 3.0)]
    )
    white, prior = noise.whiten(curves), np.diag([0.25, 0.25, 9, 9, 9])
    gain = prior @ white @ np.linalg.inv(white.T @ prior @ white + np.eye(41))
    np.testing.assert_allclose(posterior.mean, gain @ noise.whiten(data[0]))
    covariance = prior - gain @ white.T @ prior
    np.testing.assert_allclose(posterior.root @ posterior.root.T, covariance, atol=1e-10)


def test_the_body_is_a_small_planets_transit():
    folded = known.result(partial(transit, u1=0.5, u2=0))
    solution = folded._fold.solution
    body, truth = harmonics_of(find_transits(solution)[0].transit, solution), solution.harmonics
    assert np.linalg.norm(truth - body) < 0.02 * np.linalg.norm(truth)


def test_a_stack_can_be_denoised():
    both = stack([known.result(transit, RED, seed) for seed in (1, 2)])
    assert np.median(np.abs(both.denoised().flux - np.median(both.denoised().flux))) < 1e-5


def real_fold(star, signal):
    real_data.folder()
    with warnings.catch_warnings(action="ignore"):
        return fourier_fold(every_star.as_observed(star), *real_data.ephemeris(signal))


@pytest.mark.parametrize(
    ("star", "signal", "hours", "depth"),
    [
        ("ds-tuc", "DS Tuc A b", 3.3, 4.2e-3),
        ("hip-67522", "HIP 67522 b", 4.9, 4.8e-3),
        ("k2-233", "K2-233 d", 4.3, 1e-3),
        ("au-mic", "AU Mic b", 3.5, 2.9e-3),
    ],
)
def test_young_planets_are_a_transit_on_a_flat_line(star, signal, hours, depth):
    curve = real_fold(star, signal).denoised().normalize()
    assert 1 - np.nanmin(curve.flux.value) == pytest.approx(depth, rel=0.2)
    assert (
        np.nanmax(np.abs(curve.flux.value[np.abs(curve.time.value) > hours / 24] - 1)) < depth / 30
    )


@pytest.mark.parametrize(
    ("star", "signal"),
    [
        ("hat-p-7", "HAT-P-7 b"),
        ("wasp-12", "WASP-12 b"),
        ("wasp-121", "WASP-121 b"),
        ("kelt-1", "KELT-1 b"),
    ],
)
def test_real_phase_curves_stay(star, signal):
    folded = real_fold(star, signal)
    assert retention.kept_phase_curve(folded) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("cosine", "sine", "kept"), [(-1, 0, 1), (0, 1, 0)])
def test_a_wave_that_may_be_spots_stays_if_it_is_like_a_planets_phase_curve(cosine, sine, kept):
    real_data.folder()
    hot = planets.planet("HD 209458 b")
    (lc,) = hot.light_curves()
    angle = 2 * np.pi * (lc.time.jd - hot.t0) / hot.period
    wave = 5e-4 * (cosine * np.cos(angle) + sine * np.sin(angle))
    flux = np.asarray(lc.flux.value) / np.nanmedian(lc.flux.value) + wave
    with warnings.catch_warnings(action="ignore"):
        folded = fourier_fold(LightCurve(time=lc.time, flux=flux), hot.period, hot.t0)
    assert folded.harmonics["a_err"][0] > 2e-4  # The fold itself doubts the wave.
    assert retention.kept_phase_curve(folded) == pytest.approx(kept, abs=0.2)


def test_a_lensing_pulse_stays_and_the_spots_go():
    folded = real_fold("koi-3278", "KOI-3278 occultation")
    flux = folded.denoised().flux.value
    assert flux.max() - np.median(flux) == pytest.approx(1e-3, rel=0.1)
    assert np.median(np.abs(flux - np.median(flux))) < 2e-5


def test_deep_eclipses_stay_whole():
    folded = real_fold("toi-1946", "TOI-1946 primary").normalize()
    for dip in folded.find_dips()[:2]:
        assert 1 - folded.denoised().evaluate(dip["phase"]) > 0.8 * dip["depth"]


@pytest.mark.parametrize("seed", [3, 18, 159, 167, 169, 171, 199, 341])
def test_any_shape_that_changes_from_orbit_to_orbit_stays(seed):
    real_data.folder()
    case = stress.make_case(5000 + seed)
    with warnings.catch_warnings(action="ignore"):
        folded = case.fold()
    before, after = (stress.misses(case, curve) for curve in (folded, folded.denoised()))
    allowed = max(2 * np.nanmax(np.abs(before["ours"])), 0.03 * np.ptp(before["truth"]))
    assert np.nanmax(np.abs(after["ours"])) < allowed


def test_the_scoreboards_signal_on_a_spotted_star():
    real_data.folder()
    case = next(denoising.injections("toi-451", 5.66))
    folded = denoising.fold(case)
    before, after = (
        injection.errors(case, denoising.at_cadences(c, case)) for c in (folded, folded.denoised())
    )
    assert after.orbit < 60 < before.orbit / 5 and after.transit < 0.7 * before.transit


def test_bins_keep_the_level_of_the_rows_beside_a_hole():
    folded = known.result(transit, known.covariance(hole=(0.3, 0.4)))
    for curve in (folded, folded.denoised()):
        assert np.nanmedian(curve.bin(bins=40).flux.value) == pytest.approx(
            np.nanmedian(folded.flux.value), abs=2e-6
        )
