"""The correction for the pointing, against a simulated roll and on K2's stars."""

import warnings
from functools import cache, partial

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import regressors
from benchmarks.injection import errors, exposed
from lk_fourierfold import fit_system, fourier_fold, models, refine_period, simulate
from lk_fourierfold.data.prepare.regressors import follows_position
from lk_fourierfold.exceptions import FourierFoldWarning

PERIOD, T0 = 2.613, 132.4
transit = partial(models.transit, period=PERIOD, radius_ratio=0.05, a_over_r=8, u1=0.4, u2=0.2)


def planet(phase):
    return transit(phase) - 3e-4 * np.cos(2 * np.pi * phase / PERIOD)


@cache
def steady():
    return simulate.light_curve(planet, PERIOD, T0, n_quarters=1, spot_amplitude=1e-4, seed=1)


def rolling(shift=0.0, names=("pos_corr1", "pos_corr2")):
    """A sawtooth of six hours, to which the flux responds more as the campaign goes on."""
    lc, rng = steady().copy(), np.random.default_rng(2)
    time = lc.time.value - lc.time.value[0]
    tooth, part = np.divmod(time / 0.2453, 1)
    roll = (part - 0.5) * rng.uniform(0.4, 1, 500)[tooth.astype(int)]
    lc.flux = lc.flux + 0.01 * roll * (1 + 0.5 * np.sin(time / 9)) - 0.02 * roll**2
    dip = exposed(planet, (lc.time.value - T0 + PERIOD / 2) % PERIOD - PERIOD / 2, 0.0204)
    for name, share in zip(names, (0.8, 0.6), strict=True):
        lc[name] = share * (roll + shift * dip) + 1e-3 * rng.standard_normal(len(lc))
    return lc


def assert_as_without_roll(folded):
    clean = fourier_fold(steady(), PERIOD, T0)
    ours, true = (each.depth(0 * u.h, 2 * u.h) for each in (folded, clean))
    assert abs(ours.value - true.value) < 2 * true.error and ours.error < 1.3 * true.error
    assert folded.harmonics["a"][0].value == pytest.approx(clean.harmonics["a"][0].value, abs=1e-5)


@pytest.mark.parametrize("asked", [None, "pointing", ["pointing", "quarter"]])
def test_the_roll_goes_and_the_signal_stays(asked):
    assert_as_without_roll(fourier_fold(rolling(), PERIOD, T0, regressors=asked))


def test_it_goes_with_a_design_matrix():
    matrix = lk.DesignMatrix({"drift": np.arange(len(steady())) ** 2.0})
    names = fourier_fold(rolling(), PERIOD, T0, regressors=["pointing", matrix]).regressors["name"]
    assert {"drift", "pointing 1"} <= set(names)


def test_a_centroid_that_moves_in_transit_does_not_eat_it():
    lc = rolling(shift=20, names=("centroid_col", "centroid_row"))
    folded = fourier_fold(lc, PERIOD, T0)
    ours, true = (f.depth(0 * u.h, 2 * u.h) for f in (folded, fourier_fold(steady(), PERIOD, T0)))
    assert ours.value.value == pytest.approx(true.value.value, rel=0.02)


def test_missing_positions_are_named_and_a_column_of_that_name_wins():
    with pytest.raises(ValueError, match="pos_corr1 and pos_corr2"):
        fourier_fold(steady(), PERIOD, T0, regressors="pointing")
    lc = steady().copy()
    lc["pointing"] = np.sqrt(lc.time.value)
    assert list(fourier_fold(lc, PERIOD, T0, regressors="pointing").regressors["name"]) == [
        "pointing"
    ]


def test_positions_with_gaps_and_wild_values():
    lc = rolling()
    lc["pos_corr1"][::97], lc["pos_corr2"][1234] = np.nan, 1e4
    ours, true = (
        fourier_fold(each, PERIOD, T0, regressors=r).depth(0 * u.h, 2 * u.h)
        for each, r in ((lc, "pointing"), (steady(), None))
    )
    assert abs(ours.value - true.value) < 3 * true.error and ours.error < 1.5 * true.error


def test_the_roll_is_corrected_unasked_and_an_empty_list_switches_that_off():
    assert list(fourier_fold(rolling(), PERIOD, T0).corrections) == ["pointing"]
    with warnings.catch_warnings(action="ignore"):  # The roll may fail any check.
        raw = fourier_fold(rolling(), PERIOD, T0, regressors=[])
    assert not raw.corrections and not len(raw.regressors)


def test_flux_that_does_not_follow_the_position_is_left_as_it_is():
    lc = rolling()
    lc.flux = steady().flux
    folded = fourier_fold(lc, PERIOD, T0)
    assert not folded.corrections
    assert np.array_equal(folded.flux, fourier_fold(steady(), PERIOD, T0).flux)


def test_only_the_light_curve_that_rolls_is_corrected():
    curves = [steady()[:2000], rolling()[2000:]]
    folded = fourier_fold(curves, PERIOD, T0)
    assert "of 1 of the 2 light curves" in folded.corrections["pointing"]
    assert set(folded.regressors["segment"]) == {1}
    assert_as_without_roll(folded)


def test_a_fit_of_the_system_gets_the_same_correction():
    ours, true = (fit_system(lc[:1500], {"b": (PERIOD, T0)}) for lc in (rolling(), steady()))
    assert list(ours.corrections) == list(ours["b"].corrections) == ["pointing"]
    assert (
        abs(ours["b"].values["depth"] - true["b"].values["depth"]) < 2 * true["b"].errors["depth"]
    )


def test_the_papers_method_cannot_correct_it_and_says_so():
    with pytest.warns(FourierFoldWarning) as caught:
        assert not fourier_fold(rolling(), PERIOD, T0, method="samsing").corrections
    assert any("follows the star's position" in str(each.message) for each in caught)
    fourier_fold(steady(), PERIOD, T0, method="samsing", regressors=[])


def sawtooth(minutes, count, seed):
    rng, time = np.random.default_rng(seed), np.arange(count) * minutes / 1440
    roll = time / 0.2453 % 1
    return time, roll, np.outer(roll, [0.8, 0.6]) + 1e-3 * rng.standard_normal((count, 2)), rng


@given(st.sampled_from([1, 2, 30]), st.integers(300, 5000), st.integers(0, 99))
def test_noise_and_a_stars_rotation_do_not_pass_for_the_roll(minutes, count, seed):
    time, _, position, rng = sawtooth(minutes, count, seed)
    flux = 0.02 * np.sin(2 * np.pi * time / 1.3) + 1e-3 * rng.standard_t(3, count)
    assert not follows_position(time, flux, position)


@pytest.mark.parametrize(("minutes", "count", "noise"), [(30, 3000, 2e-4), (1, 60_000, 1e-3)])
def test_the_roll_is_seen_under_rotation_and_at_short_cadence(minutes, count, noise):
    time, roll, position, rng = sawtooth(minutes, count, seed=0)
    flux = 3e-3 * roll + 0.05 * np.sin(2 * np.pi * time / 2.3) + noise * rng.standard_normal(count)
    order = rng.permutation(count)
    assert follows_position(time[order], flux[order], position[order])


def test_a_centroid_that_a_pulsating_star_moves_is_no_cause_of_its_flux():
    time, _, _, rng = sawtooth(30, 3000, seed=0)
    flux = 0.01 * np.sin(2 * np.pi * time / 0.11) + 1e-4 * rng.standard_normal(3000)
    centroid = np.outer(flux, [0.6, 0.5]) + 1e-4 * rng.standard_normal((3000, 2))
    assert not follows_position(time, flux, centroid)


def test_the_period_is_refined_through_the_roll():
    refined = refine_period(rolling(), PERIOD + 3e-4, T0)
    assert refined.value.value == pytest.approx(PERIOD, abs=6e-5)


@pytest.mark.filterwarnings("ignore")
def test_k2_beside_a_masked_self_flat_field():
    real_data.folder()
    case = regressors.cases("epic211495446")[4]
    ours = errors(case, regressors.fold(case).evaluate(case.light_curves[0].time).value)
    assert ours.transit < 1.15 * regressors.self_flat_field(case).transit
