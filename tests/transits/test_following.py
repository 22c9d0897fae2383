"""The default fold follows transits that drift or wander, and leaves periodic ones alone."""

import json
import pickle

import astropy.units as u
import independent
import numpy as np
import pytest
import real_data
from hypothesis import given, settings
from hypothesis import strategies as st
from independent import PERIOD, T0, heard

from benchmarks import every_star, following, injection, null, stars, systems
from lk_fourierfold import FourierFoldedLightCurve, fit_system, fourier_fold
from lk_fourierfold.cli import main
from lk_fourierfold.noise.dips import orbits
from lk_fourierfold.transits.features.transit import find_transits

TIME = independent.dates(80.0, 30.0)
ORBIT, WINDOW = np.rint((TIME - T0) / PERIOD), (0 * u.h, 2 * u.h)
DEPTH = independent.window_depth(minutes=30)
DRIFT, WAVE = 0.008 * ORBIT, 0.09 * np.sin(ORBIT / 4)


def star(late=0.0, radius_ratio=0.06, seed=0):
    signal = independent.transits(TIME - late, radius_ratio, minutes=30)
    return independent.observe(
        TIME, signal + independent.rotation(TIME, 1e-3, 11.0, seed), 2e-4, seed
    )


def depth(folded):
    return folded.depth(*WINDOW).value.value


@pytest.mark.parametrize(
    ("late", "words"), [(DRIFT, f"period seems to be {PERIOD + 0.008:.3f}"[:-1]), (WAVE, "RMS of")]
)
def test_the_fold_follows_records_that_and_warns_once(late, words, tmp_path):
    folded, (said,) = heard(fourier_fold, star(late), PERIOD, T0)
    assert depth(folded) == pytest.approx(DEPTH, rel=0.02)
    assert words in said and words in folded.corrections["transit_times"]
    assert folded.period.value == PERIOD and all(folded.check()["passed"])
    table = folded.timing()
    true = np.interp(table["epoch"], ORBIT, late)
    assert np.all(np.abs(table["offset"].value - true) < 4 * table["offset_err"].value)
    folded.to_fits(tmp_path / "saved.fits")
    for copy in (
        FourierFoldedLightCurve.read(tmp_path / "saved.fits"),
        pickle.loads(pickle.dumps(folded)),
    ):
        assert copy.corrections == folded.corrections
        np.testing.assert_allclose(copy.evaluate(star().time), folded.evaluate(star().time))


@pytest.mark.parametrize("options", [{"transit_times": False}, {"method": "samsing"}])
def test_a_strict_fold_is_smeared_and_says_so(options):
    folded, said = heard(fourier_fold, star(WAVE), PERIOD, T0, **options)
    assert depth(folded) < 0.6 * DEPTH and not folded.corrections
    assert any("smeared" in each for each in said)


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from([0.008, 0.015, 0.06]))
def test_a_periodic_planets_fold_does_not_change_at_all(seed, radius_ratio):
    curve = star(radius_ratio=radius_ratio, seed=seed)
    default, strict = (fourier_fold(curve, PERIOD, T0, transit_times=t) for t in (None, False))
    assert not default.corrections
    np.testing.assert_array_equal(default.flux, strict.flux)


def test_jitter_too_slight_to_follow_leaves_the_strict_fold_whole():
    """The solver sees it, and stops for a fold along the transits that then is not made."""
    late = np.random.default_rng(0).normal(0, 8e-4, len(np.unique(ORBIT)))
    curve = star(late[(ORBIT - ORBIT.min()).astype(int)], radius_ratio=0.2)
    default, strict = (fourier_fold(curve, PERIOD, T0, transit_times=t) for t in (None, False))
    assert strict._fold.solution.fit.deviation.any() and not default.corrections
    np.testing.assert_array_equal(default.flux, strict.flux)


def test_a_transit_a_little_off_is_found_beside_a_deeper_dip():
    deeper = independent.transits(TIME, 0.12, t0=T0 + PERIOD / 3, minutes=30)
    folded = heard(fourier_fold, star(0.07, 0.03) + deeper, PERIOD, T0)[0]
    _, weaker = (each.transit for each in find_transits(folded._fold.solution.relative()))
    assert weaker.centre == pytest.approx(0.07, abs=0.005)


def test_trappist_1s_outer_planets_are_not_timed_on_a_glitch():
    """A run of wild cadences ends the data. It is deeper than f, and all that h's fold shows."""
    real_data.field("trappist-1")

    def fold(name):
        curves, period, t0, _, others = following.real_planet(name)
        return systems.fold(curves, period, t0, other_periods=others)

    assert np.abs(following.time_pulls(fold("TRAPPIST-1 f"), "TRAPPIST-1 f")).max() < 3
    with pytest.raises(ValueError, match="nothing to time"):
        fold("TRAPPIST-1 h").timing()


def test_transits_of_three_sigma_are_followed_without_being_deepened():
    ratios = [
        depth(heard(fourier_fold, star(WAVE, 0.017, seed), PERIOD, T0)[0])
        / depth(fourier_fold(star(0.0, 0.017, seed), PERIOD, T0))
        for seed in range(6)
    ]
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)  # A strict fold gives 0.4.


@pytest.mark.parametrize("late", [DRIFT, DRIFT + WAVE], ids=["drift", "both"])
def test_the_fit_of_a_followed_fold_quotes_the_line_through_its_transits(late):
    fit = heard(fourier_fold, star(late), PERIOD, T0)[0].fit_transit()
    orbit, first = np.unique(ORBIT, return_index=True)
    period = fit.quantities["period"]
    (slope, _), covariance = np.polyfit(orbit, late[first], 1, cov=True)
    error = np.hypot(covariance[0, 0] ** 0.5, 5e-5)
    assert period.value.value == pytest.approx(PERIOD + slope, abs=3 * error)
    assert 0.3 * error < period.error.value < 2 * error
    assert fit.values["radius_ratio"] == pytest.approx(0.06, rel=0.05)
    assert fit.chi2 < 1.4 * fit.dof and "transit_times" in fit.corrections


@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_symmetric_moves_a_stale_epoch(method):
    folded, (said,) = heard(fourier_fold, star(), PERIOD, T0 + 0.03, symmetric=True, method=method)
    assert folded.epoch_time.value == pytest.approx(T0, abs=1e-3)
    assert depth(folded) == pytest.approx(DEPTH, rel=0.03)
    assert "was moved" in said and "was moved" in folded.corrections["transit_times"]


def test_a_binary_with_t0_at_its_shallower_eclipse_keeps_its_phases():
    deeper = independent.transits(TIME - DRIFT, 0.12, t0=T0 + PERIOD / 2, minutes=30)
    folded = heard(fourier_fold, star(DRIFT) + deeper, PERIOD, T0)[0]
    assert depth(folded) == pytest.approx(DEPTH, rel=0.03)


def test_spots_that_wander_at_the_stars_own_period_are_not_followed():
    phase = (TIME - T0) / PERIOD + 0.08 * np.sin(TIME / 9)
    spots = -4e-3 * np.maximum(np.cos(2 * np.pi * phase), 0) ** 2
    assert not heard(fourier_fold, independent.observe(TIME, spots, 2e-4, 0), PERIOD, T0)[
        0
    ].corrections


@pytest.mark.parametrize("cycles", [3.9, 3.97, 4.94])
def test_one_of_a_pulsations_troughs_is_not_followed(cycles):
    time, k = independent.dates(27.0, 30.0), np.arange(1, 13)[:, None]
    sawtooth = 0.1 * np.sum(np.sin(2 * np.pi * k * cycles * time / PERIOD) * 0.85**k / k, axis=0)
    folded = heard(fourier_fold, independent.observe(time, sawtooth), PERIOD, T0)[0]
    assert not folded.corrections


@pytest.mark.parametrize("seed", [301, 352, 353, 375, 397, 1183])
def test_an_rr_lyrae_star_has_no_signal_at_a_period_near_a_multiple_of_its_own(seed):
    """With the seed 353, one cadence holds a whole trough, which once was timed 1e8 days off."""
    real_data.files("st-pic")
    folded = heard(fourier_fold, *null.setting("st-pic", seed))[0]
    table = folded.harmonics
    assert not folded.corrections
    assert np.hypot(table["a"] / table["a_err"], table["b"] / table["b_err"]).max() < 6


def test_an_rr_lyrae_star_is_followed_at_about_its_own_period():
    real_data.files("st-pic")
    folded = heard(fourier_fold, every_star.as_observed("st-pic"), 0.4858, 2458326.0)[0]
    assert "seems to be 0.4857" in folded.corrections["transit_times"]


def test_flares_do_not_make_the_papers_method_doubt_a_periodic_planet():
    real_data.files("au-mic")
    noise = stars.noise("au-mic")
    case = injection.inject(noise, 3.917, injection.epoch(noise, 3.917, 1))
    assert not heard(fourier_fold, case.light_curves, case.period, case.t0, method="samsing")[1]


def test_a_dip_of_an_odd_shape_is_followed_if_it_is_alone():
    lag = (TIME - DRIFT - T0 + PERIOD / 2) % PERIOD - PERIOD / 2
    tail = -0.01 * np.exp(-np.maximum(lag / 0.04, (lag / 0.015) ** 2 * (lag < 0)))
    folded = heard(fourier_fold, independent.observe(TIME, tail), PERIOD, T0)[0]
    assert not find_transits(folded._fold.solution.relative())[0].fits
    assert "transit_times" in folded.corrections and 1 - folded.flux.min() > 0.007


def test_a_deeper_planet_near_a_resonance_is_not_followed():
    deeper = independent.transits((TIME - T0 - 0.9) * 1.99 + T0, 0.1, minutes=60)
    for radius_ratio in (0.0001, 0.02):
        folded = heard(fourier_fold, star(radius_ratio=radius_ratio) + deeper, PERIOD, T0)[0]
        assert not folded.corrections


def test_the_command_follows_unless_told_not_to(tmp_path, capsys):
    np.savetxt(path := tmp_path / "star.csv", np.c_[TIME, star(DRIFT).flux.value], delimiter=",")
    flags = [str(path), "--period", str(PERIOD), "--t0", str(T0), "--duration", "2h", "--json"]
    found = []
    for more in ([], ["--transit-times", "none"]):
        assert main([*flags, "--no-plot", *more]) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert found[0]["transit"]["depth"] == pytest.approx(1e6 * DEPTH, rel=0.03)
    assert "--transit-times none" in found[0]["warnings"][0] and found[0]["corrections"]
    assert found[1]["transit"]["depth"] < 0.8e6 * DEPTH and not found[1]["corrections"]


def test_a_fit_of_the_system_takes_false_for_no_times():
    fit = fit_system(star(), {"b": (PERIOD, T0)}, transit_times={"b": False})["b"]
    assert fit.quantities["period"].error > 0


@given(st.integers(0, 999))
def test_shrinking_leaves_noise_out_and_keeps_a_slow_wave(seed):
    epoch, noise = np.arange(100), np.random.default_rng(seed).normal(size=100)
    for true in (0.02 * epoch, 2 * np.sin(epoch / 8)):
        # The measurements themselves are off by 1, and a line misses the wave by 1.4.
        assert np.std(orbits.shrink(epoch, true + noise, np.ones(100), 1) - true) < 0.7
    assert not orbits.variation(epoch, noise, np.ones(100), 1, 4.5)
    assert orbits.variation(epoch, noise + 2 * np.sin(epoch / 8), np.ones(100), 1, 4.5)


@pytest.mark.parametrize("name", ["Kepler-30 b", "Kepler-51 c", "Kepler-51 d"])
def test_real_planets_have_their_depth_and_their_published_times(name):
    real_data.field("kepler-30")
    curves, period, t0, days, others = following.real_planet(name)
    default, measured = (
        systems.fold(curves, period, t0, other_periods=others, transit_times=times)
        for times in (None, "measure")
    )
    found, right = (
        each.normalize().depth(0 * u.d, 0.7 * days * u.d) for each in (default, measured)
    )
    assert abs(found.value - right.value) < max(0.03 * right.value, right.error)
    if name.startswith("Kepler-51"):
        assert np.sqrt(np.mean(following.time_pulls(default, name) ** 2)) < 1.1
    else:  # Sanchis-Ojeda et al. (2012) give 3.9 Earth radii, for a star of 0.95 Suns.
        assert 1200e-6 < found.value < 2200e-6
        # Its path crosses the transits of c and d, which are ten times as deep.
        alone = systems.fold(curves, period, t0).normalize().depth(0 * u.d, 0.7 * days * u.d)
        assert abs(alone.value - right.value) < right.error
