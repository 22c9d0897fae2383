"""`fit_ephemeris`, against least squares, against injected truths and on real planets."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from scatter import assert_calibrated

from benchmarks import ephemerides
from lk_fourierfold import fit_ephemeris
from lk_fourierfold.exceptions import FourierFoldWarning

ZERO, PERIOD, ERROR = 2458000.25, 3.3171234, 30 / 86400


def times(orbit, late=0.0, period=PERIOD, seed=0, error=ERROR):
    orbit = np.asarray(orbit)
    noise = error * np.random.default_rng(seed).normal(size=len(orbit))
    columns = ZERO + period * orbit + noise + late, error * np.ones(len(orbit))
    return Table(columns, names=("mid_transit", "mid_transit_err"))


def pull(fit, name, true):
    return (fit.quantities[name].value.value - true) / fit.quantities[name].error.value


ORBITS = np.sort(np.random.default_rng(1).choice(1200, 60, replace=False))


@pytest.mark.parametrize("decay", [False, True])
def test_honest_times_give_what_least_squares_does(decay):
    table = times(ORBITS)
    fit = fit_ephemeris(table, 3.317, decay=decay)
    orbit, days = np.array(fit.times["epoch"]), table["mid_transit"] - ZERO
    assert len(set(orbit - ORBITS)) == 1
    found, covariance = np.polyfit(orbit, days, 1 + decay, w=np.ones(60) / ERROR, cov="unscaled")
    factors = {"mid_transit": 1, "period": 1, "period_derivative": 2 / PERIOD * 3.15576e10}
    rows = zip(fit.quantities, found[::-1][[1, 0, 2][: 2 + decay]], strict=True)
    errors = np.sqrt(np.diag(covariance))[::-1][[1, 0, 2][: 2 + decay]]
    for (name, value), error in zip(rows, errors, strict=True):
        assert abs(pull(fit, name, factors[name] * value + ZERO * (name == "mid_transit"))) < 0.1
        assert 0.99 < fit.quantities[name].error.value / (factors[name] * error) < 1.12
    assert fit.delta_bic < 0 and not fit.times["outlier"].any()


def test_two_times_keep_their_quoted_errors():
    fit = fit_ephemeris(times([0, 100]), 3.3171)
    assert fit.quantities["period"].error.value == pytest.approx(2**0.5 * ERROR / 100, rel=0.01)
    assert np.isnan(fit.delta_bic) and "too few" in repr(fit)
    with pytest.raises(ValueError, match="three transits"):
        fit_ephemeris(times([0, 100]), 3.3171, decay=True)


@settings(max_examples=15, deadline=None)
@given(st.floats(0.3, 40), st.integers(0, 1000), st.booleans())
def test_the_orbits_are_counted_with_a_rough_period_or_none(period, seed, is_given):
    rng = np.random.default_rng(seed)
    orbit = np.unique([0, 7, 9, *rng.choice(int(2500 / period), 14)])
    table = times(orbit, period=period, seed=seed)[rng.permutation(len(orbit))]
    fit = fit_ephemeris(table, float(f"{period:.3g}") if is_given else None)
    assert len(set(fit.times["epoch"] - orbit)) == 1 and abs(pull(fit, "period", period)) < 4.5


@pytest.mark.parametrize(
    ("orbit", "period", "words"),
    [
        ([0, 1000], None, "ambiguous"),
        ([0, 1000], 3.32, "ambiguous"),
        ([0, 14, 28], None, "ambiguous"),
        ([0, 1, -12000, -12001], 3.317, "ambiguous"),
        (ORBITS, 2 * PERIOD, "no one period"),
        (ORBITS, 2.0, "no one period"),
        ([5, 5, 5], PERIOD, "one transit"),
    ],
)
def test_a_count_that_is_not_sure_is_refused(orbit, period, words):
    with pytest.raises(ValueError, match=words):
        fit_ephemeris(times(orbit), period)


def test_random_dates_keep_no_period():
    with pytest.raises(ValueError, match=r"no one period|ambiguous"):
        fit_ephemeris(times(np.random.default_rng(0).uniform(0, 300, 25)))


def test_a_tables_own_count_stands_for_the_period():
    table = times([0, 14, 28])
    table["Epoch"] = [-14, 0, 14]
    assert abs(pull(fit_ephemeris(table), "period", PERIOD)) < 4


@pytest.mark.parametrize("days", [0.005, 0.5, 1.6, -1000.0])
@pytest.mark.parametrize("row", [0, 30, 59])
def test_a_wrong_time_is_named_and_changes_nothing(row, days):
    fit = fit_ephemeris(times(ORBITS, days * (np.arange(60) == row)), 3.317, decay=True)
    assert fit.times["outlier"].sum() == 1 and "1 time is an outlier" in repr(fit)
    assert abs(pull(fit, "period_derivative", 0)) < 3.5 and abs(pull(fit, "period", PERIOD)) < 3.5


def test_it_says_by_how_much_the_errors_were_too_small():
    error = np.resize([10, 100], 400) / 86400
    table = times(np.arange(400) * 7 % 2801, error=2 * error)
    table["mid_transit_err"] = error
    assert fit_ephemeris(table, 3.317).error_scale == pytest.approx(2, abs=0.3)
    table = times(np.arange(400) * 7 % 2801, error=np.hypot(error, 25 / 86400))
    table["mid_transit_err"] = error
    assert fit_ephemeris(table, 3.317).scatter.to_value(u.s) == pytest.approx(25, abs=6)


def test_one_papers_offset_is_no_decay():
    orbit = np.concatenate([start + np.arange(8) for start in (0, 300, 500, 900, 1200)])
    fit = fit_ephemeris(times(orbit, (orbit < 8) * 200 / 86400), 3.317, decay=True)
    assert abs(pull(fit, "period_derivative", 0)) < 3.5 and "Whole seasons" in repr(fit)


def test_times_that_two_tables_share_count_once():
    one, again = times(ORBITS), times(ORBITS, 1e-5)
    errors = [fit_ephemeris(e, 3.317).quantities["period"].error for e in (one, [one, again])]
    assert float(errors[1] / errors[0]) == pytest.approx(1, abs=0.1)


def test_a_decay_is_found_and_predicted_and_a_constant_period_warns():
    bend = -0.5 * PERIOD * 100 / 3.15576e10
    table = times(ORBITS, bend * ORBITS**2)
    fit = fit_ephemeris(table, decay=True)
    assert abs(pull(fit, "period_derivative", -100)) < 3.5 and fit.delta_bic > 25
    coming = fit.predict("2030-01-01", Time("2030-02-01", scale="tdb"))
    orbit = np.rint((coming["mid_transit"].jd - ZERO) / PERIOD)
    assert len(coming) in (9, 10) and np.all(np.diff(orbit) == 1)
    late = coming["mid_transit"].jd - ZERO - orbit * PERIOD - bend * orbit**2
    assert np.all(np.abs(late) < 3.5 * coming["mid_transit_err"].to_value(u.day))
    with pytest.warns(FourierFoldWarning, match="decay=True"):
        fit_ephemeris(table)
    for start, stop in [(1500.0, 1600.0), (ZERO + 9, ZERO), (ZERO, ZERO + 1e5)]:
        with pytest.raises(ValueError, match="`st"):
            fit.predict(start, stop)


def test_a_prediction_holds_the_scatter_of_transits_that_wander():
    orbit = np.arange(100)
    fit = fit_ephemeris(times(orbit, 0.02 * np.sin(orbit / 3)))
    assert fit.predict(ZERO + 400, ZERO + 410)["mid_transit_err"].min() > 0.01 * u.day


def test_the_result_is_pickled_drawn_and_leaves_the_table_alone():
    table = times(ORBITS, 0.4 * (ORBITS[9] == ORBITS))
    before = table.copy()
    fit = pickle.loads(pickle.dumps(fit_ephemeris(table, decay=True)))
    assert list(fit.to_table()["parameter"]) == ["period", "mid_transit", "period_derivative"]
    assert fit.plot().get_ylabel() == "O − C [s]"  # The outlier does not set the scale.
    assert table.colnames == before.colnames and all(table == before)


@pytest.mark.parametrize("decays", [False, True])
def test_errors_are_true_for_faulty_times(decays):
    found = np.array([ephemerides.pulls(seed, "Faulty", decays) for seed in range(100)])
    for each in found.T:
        assert_calibrated(each)


def test_wasp_12_b_decays():
    rate = ephemerides.of_planet("WASP-12 b").quantities["period_derivative"]
    assert rate.value.to_value(u.ms / u.yr) == pytest.approx(-29, abs=2) and rate.error.value < 2


@pytest.mark.parametrize("name", ["WASP-18 b", "WASP-121 b", "HAT-P-7 b"])
def test_others_do_not(name):
    """HAT-P-7's own times are left out: with them its period grows, as its star is accelerated."""
    fit = ephemerides.of_planet(name, with_own=name != "HAT-P-7 b")
    assert abs(pull(fit, "period_derivative", 0)) < 3.5
