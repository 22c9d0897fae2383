import astropy.units as u
import independent
import numpy as np
import pytest
import real_data
from astropy.time import Time
from scatter import SIGMAS, assert_calibrated, rms
from straying import DURATION, PERIOD, T0, planet, star, transits

from benchmarks.sparse import SHAPES, survey
from lk_fourierfold import refine_period
from lk_fourierfold.exceptions import FourierFoldWarning


def pull(refined, period=PERIOD):
    return float((refined.value - period * u.day) / refined.error)


@pytest.mark.parametrize("depth", [5e-3, 1.3e-4])
def test_the_error_is_calibrated_even_if_single_transits_are_invisible(depth):
    pulls = []
    for seed in range(25):
        try:
            pulls.append(pull(refine_period(planet(seed, depth=depth), PERIOD + 0.02, T0)))
        except ValueError as refusal:  # Now and then the noise hides the weaker planet.
            assert depth < 1e-3 and "No signal is significant" in str(refusal)
    assert len(pulls) > 20
    assert_calibrated(pulls)


def test_a_phase_curve_has_a_period_and_keeps_its_epoch():
    ratios = []
    for seed in range(4):  # One error scatters by 10%.
        curve = star(seed, spot_amplitude=0)
        curve.flux += 1e-4 * np.cos(2 * np.pi * curve.time.value / PERIOD)
        refined = refine_period(curve, PERIOD - 0.02, 140.0)
        assert abs(pull(refined)) < SIGMAS
        assert refined.t0.value == pytest.approx(140.0, abs=1e-9)
        # The Cramér-Rao bound for a sinusoid in white noise as large as its amplitude.
        bound = np.sqrt(2 / len(curve)) / (2 * np.pi * curve.time.value.std()) * PERIOD**2
        ratios.append(refined.error.to_value(u.day) / bound)
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("t0", "epoch"), [(T0, 0), (T0 + 12 * PERIOD + 0.1, 12), (None, 0), (T0 - 50 * PERIOD, -50)]
)
def test_the_epoch_is_the_nearest_mid_transit(t0, epoch):
    refined = refine_period(planet(), (PERIOD + 0.01) * 24 * u.hour, t0)
    assert isinstance(refined.t0, Time)
    assert refined.value.unit == refined.error.unit == u.day
    at_the_data = refined.t0.value + (12 - epoch) * refined.value.value
    assert at_the_data == pytest.approx(T0 + 12 * PERIOD, abs=0.004 * DURATION)
    assert repr(refined).startswith("<RefinedPeriod 3.91")


def test_other_periods_and_regressors():
    curve = planet(depth=4e-4)
    alone = refine_period(curve, PERIOD + 0.01, T0)
    curve["roll"] = curve.time.value / 0.245 % 1
    curve.flux += 4e-3 * curve["roll"].value + transits(curve.time.value, period=2.3)
    refined = refine_period(curve, PERIOD + 0.01, T0, other_periods=[2.3], regressors=["roll"])
    assert abs(pull(refined)) < 3
    assert refined.error < 1.5 * alone.error


@pytest.mark.parametrize("seed", range(4))
def test_noise_has_no_period(seed):
    with pytest.raises(ValueError, match="No signal is significant"):
        refine_period(star(seed), PERIOD, T0)


@pytest.mark.parametrize(("turns", "amplitude"), [(1.012, 2e-4), (0.988, 2e-4), (1.001, 1e-3)])
def test_a_weak_transit_goes_before_a_steady_rotation_beside_its_period(turns, amplitude):
    time, period, t0 = independent.dates(90.0, 30.0), independent.PERIOD, independent.T0
    angle = 2 * np.pi * time / (turns * period)
    spots = amplitude * (np.sin(angle) + 0.3 * np.sin(2 * angle + 1))
    curve = independent.observe(time, independent.transits(time, 0.0135, minutes=30) + spots)
    refined = refine_period(curve, 1.005 * period, t0)
    assert abs(pull(refined, period)) < SIGMAS and refined.error < 1e-3 * u.day
    assert refined.t0.value == pytest.approx(t0, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_pulsator_is_refined_among_its_other_modes(seed):
    time, rng = independent.dates(90.0, 30.0), np.random.default_rng(seed)
    modes = np.sin(2 * np.pi * np.outer(time, rng.uniform(2, 20, 14)) + np.arange(14))
    flux = 3e-3 * np.sin(2 * np.pi * time / 1.9) + 3e-4 * modes.sum(axis=1)
    refined = refine_period(independent.observe(time, flux, 1e-4, seed), 1.004 * 1.9)
    assert abs(pull(refined, 1.9)) < SIGMAS and refined.error < 2e-4 * u.day


@pytest.mark.parametrize("seed", range(4, 8))
def test_the_trough_of_a_sparse_pulsator_is_no_dip(seed):
    curve = survey(SHAPES["RR Lyrae"], 0.6143, 100, np.random.default_rng(seed))
    assert abs(pull(refine_period(curve, 0.6143 + 2e-5), 0.6143)) < SIGMAS


def test_the_epoch_is_that_of_a_binarys_stronger_eclipse():
    """The other is nearly as deep but far briefer, and lies at the given epoch."""
    time, period, t0 = independent.dates(60.0, 30.0), independent.PERIOD, independent.T0
    long = independent.transits(time, 0.2, t0=t0 + 1.0, minutes=30, a=5)
    curve = independent.observe(time, long + independent.transits(time, 0.19, minutes=30, a=20))
    refined = refine_period(curve, period + 0.01, t0)
    assert refined.t0.value == pytest.approx(t0 + 1.0, abs=1e-3)


def test_a_period_beyond_the_search_is_refused():
    with pytest.raises(ValueError, match="edge of the search"):
        refine_period(planet(), PERIOD * 1.021, T0)


def test_timing_variations_are_reported_and_widen_the_error():
    curve = planet(offset=lambda epoch: 0.1 * DURATION * np.sin(epoch**2))
    with pytest.warns(FourierFoldWarning, match="transit times vary"):
        refined = refine_period(curve, PERIOD + 0.01, T0)
    assert abs(pull(refined)) < 3


@pytest.mark.parametrize("ratio", [5 / 3, 7 / 4])
def test_a_weak_planet_is_found_beside_a_deep_one_near_a_resonance(ratio):
    """A period within the search shares every third or fourth harmonic with the deep planet."""
    time, period, t0 = independent.dates(90.0, 30.0), independent.PERIOD, independent.T0
    weak = independent.transits(time, 0.018, minutes=30)
    for seed in range(2):
        deep = independent.transits(time, 0.06, 1.007 * ratio * period, t0 + 0.7 + 0.31 * seed, 30)
        spots = independent.rotation(time, 1e-3, 11.0, seed)
        curve = independent.observe(time, weak + deep + spots, seed=seed)
        refined = refine_period(curve, 1.012 * period, t0)
        assert abs(pull(refined, period)) < 4 and refined.error < 1e-3 * u.day


def test_jitter_too_small_for_a_warning_does_not_mislead_the_period_of_a_deep_transit():
    """The fold takes each transit's shift out of its residuals, but the period must heed them."""
    time, period, t0 = independent.dates(60.0, 30.0), independent.PERIOD, independent.T0
    orbit, pulls = np.rint((time - t0) / period).astype(int), []
    for seed in range(4):
        late = np.random.default_rng(seed).normal(0, 5e-4, orbit.max() + 1)[orbit]
        signal = independent.transits(time - late, 0.15, minutes=30)
        spots = independent.rotation(time, 1e-3, 11.0, seed)
        curve = independent.observe(time, signal + spots, 1e-4, seed)
        pulls.append(pull(refine_period(curve, period + 1e-3, t0), period))
    assert rms(pulls) < 4


def test_the_error_covers_a_second_season_that_fits_in_several_ways():
    """Its two or three transits are weak, and the first season leaves their cycle open."""
    time = np.append(independent.dates(25.0, 30.0), independent.dates(9.0, 30.0) + 700)
    period, signal, pulls = independent.PERIOD, independent.transits(time, 0.0145, minutes=30), []
    for seed in range(12):
        spots = independent.rotation(time, 1e-3, 11.0, seed)
        curve = independent.observe(time, signal + spots, 2e-4, seed)
        pulls.append(pull(refine_period(curve, 1.0004 * period, independent.T0), period))
    assert np.abs(pulls).max() < SIGMAS


def test_bad_arguments():
    with pytest.raises(ValueError, match="positive"):
        refine_period(star(), -1)
    with pytest.raises(ValueError, match="two orbits"):
        refine_period(star(), 80)


def test_hat_p_7():
    period, t0 = real_data.ephemeris("HAT-P-7 b")
    refined = refine_period(real_data.collection("hat-p-7"), period + 2e-4, t0)
    assert abs(refined.value - period * u.day) < 1e-6 * u.day
    assert abs(refined.t0.jd - t0) < 10 / 86400


def test_another_planet_does_not_pass_for_a_weak_one():
    """5/11 of the period of Kepler-106 c, which is ten times as deep, lies within the search."""
    period, t0 = real_data.ephemeris("Kepler-106 b")
    refined = refine_period(real_data.collection("kepler-106"), period + 3e-4, t0)
    assert abs(pull(refined, period)) < 3


def test_the_flares_of_au_mic_do_not_pass_for_its_planet():
    """Two transits among flares as large: every period has some dip to show."""
    period, t0 = real_data.ephemeris("AU Mic b")
    with pytest.warns(FourierFoldWarning, match="rests on one dip"):
        refine_period(real_data.collection("au-mic"), period + 0.4, t0)
    # A fit finds the transit this near the period, and so the search must too.
    with pytest.warns(FourierFoldWarning, match="rests on one dip"):
        refined = refine_period(real_data.collection("au-mic"), period + 0.01, t0)
    assert abs(pull(refined, period)) < 3 and refined.error.value < 0.03


def test_four_transits_suffice():
    period, t0 = real_data.ephemeris("TrES-2 b")
    assert abs(pull(refine_period(real_data.collection("tres-2"), period + 0.01, t0), period)) < 3
