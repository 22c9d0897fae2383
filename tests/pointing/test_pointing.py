"""`regressors="pointing"`, against a simulated roll and on K2's stars."""

from functools import cache, partial

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data

from benchmarks import regressors
from benchmarks.injection import errors, exposed
from lk_fourierfold import fourier_fold, models, refine_period, simulate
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


@pytest.mark.parametrize("asked", ["pointing", ["pointing", "quarter"]])
def test_the_roll_goes_and_the_signal_stays(asked):
    assert_as_without_roll(fourier_fold(rolling(), PERIOD, T0, regressors=asked))


def test_it_goes_with_a_design_matrix():
    matrix = lk.DesignMatrix({"drift": np.arange(len(steady())) ** 2.0})
    names = fourier_fold(rolling(), PERIOD, T0, regressors=["pointing", matrix]).regressors["name"]
    assert {"drift", "pointing 1"} <= set(names)


def test_a_centroid_that_moves_in_transit_does_not_eat_it():
    lc = rolling(shift=20, names=("centroid_col", "centroid_row"))
    folded = fourier_fold(lc, PERIOD, T0, regressors="pointing")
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


def test_raw_k2_flux_draws_the_hint_alone_and_corrected_flux_does_not():
    lc = rolling()
    lc.meta.update(MISSION="K2", FLUX_ORIGIN="sap_flux")
    with pytest.warns(FourierFoldWarning, match="pointing") as caught:
        fourier_fold(lc, PERIOD, T0)
    assert not any("periodic" in str(each.message) for each in caught)
    lc.flux = steady().flux
    fourier_fold(lc, PERIOD, T0)


def test_the_period_is_refined_through_the_roll():
    refined = refine_period(rolling(), PERIOD + 3e-4, T0, regressors="pointing")
    assert refined.value.value == pytest.approx(PERIOD, abs=6e-5)


@pytest.mark.filterwarnings("ignore")
def test_k2_beside_a_masked_self_flat_field():
    real_data.folder()
    case = regressors.cases("epic211495446")[4]
    ours = errors(case, regressors.fold(case).evaluate(case.light_curves[0].time).value)
    assert ours.transit < 1.15 * regressors.self_flat_field(case).transit
