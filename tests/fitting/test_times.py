"""The times of a fit's single transits, against batman's."""

import copy
import pickle

import astropy.units as u
import numpy as np
import pytest
from independent import PERIOD, T0, dates, heard, observe
from planets import BJD, TRUE, night, observed, planet
from scatter import assert_calibrated

from lk_fourierfold import FitResult, fit_ephemeris, fit_system, fourier_fold


def pulls(table, true):
    late = table["mid_transit"].jd - BJD - true
    return late / table["mid_transit_err"].to_value(u.day)


def test_a_fit_gives_the_table_of_its_fold(tmp_path):
    folded = fourier_fold(observed(TRUE, band="r"), PERIOD, T0 - 5 * PERIOD)
    fit = folded.fit_transit()
    own, of_fold = fit.timing(), folded.timing()
    assert own.colnames == of_fold.colnames and list(own["epoch"]) == list(of_fold["epoch"])
    assert set(own["band"]) == set(of_fold["band"]) == {"r"}
    for table in (own, of_fold):
        assert_calibrated(pulls(table, T0 + PERIOD * (table["epoch"] - 5)))
        assert np.abs((table["time"] + table["offset"] - table["mid_transit"]).sec).max() < 1e-3
    assert np.abs(pulls(own, of_fold["mid_transit"].jd - BJD)).max() < 1
    fit.to_fits(tmp_path / "fit.fits")
    for again in (
        FitResult.read(tmp_path / "fit.fits"),
        pickle.loads(pickle.dumps(fit)),
        copy.deepcopy(fit),
    ):
        assert list(again.timing()["offset"]) == list(own["offset"])
    period = fit_ephemeris(own).quantities["period"]
    assert abs(period.value - fit.quantities["period"].value) < period.error / 2


def test_each_planet_of_a_system_has_its_own_times_even_if_they_wander():
    time, outer = dates(54), planet(period=7.3, t0=T0 + 1, a_over_r=15, radius_ratio=0.06)
    late = 0.01 * np.sin(np.rint((time - T0) / PERIOD) / 2)
    change = TRUE.flux(time - late, 10 / 1440) + outer.flux(time, 10 / 1440) - 2
    system = heard(fit_system, observe(time, change), {"b": (PERIOD, T0), "c": (7.3, T0 + 1)})[0]
    b, c = system["b"].timing(), system["c"].timing()
    assert len(b) > 13 and len(c) > 5
    assert_calibrated(pulls(b, T0 + PERIOD * b["epoch"] + 0.01 * np.sin(b["epoch"] / 2)))
    assert_calibrated(pulls(c, T0 + 1 + 7.3 * c["epoch"]))


def test_a_night_in_two_colours_has_one_time():
    curves = [
        observed(TRUE, time=night(T0 + 40 * PERIOD), seed=k, band=b) for k, b in enumerate("ig")
    ]
    fit = fit_system(curves, {"b": (PERIOD, T0 + 0.01)})["b"]
    (row,) = table = fit.timing()
    assert (row["epoch"], row["band"]) == (40, "g, i") and abs(pulls(table, T0 + 40 * PERIOD)) < 3.5
    assert float(row["mid_transit_err"] / fit.quantities["mid_transit"].error) == pytest.approx(
        1, abs=0.25
    )


def test_a_night_that_lacks_the_egress_has_the_doubt_of_the_duration():
    found = []
    for seed in range(8):
        time = night(T0 - 0.07, hours=4.4)
        fit = heard(fit_system, observed(TRUE, time=time, seed=seed), {"b": (PERIOD, T0)})[0]["b"]
        found += list(pulls(fit.timing(), T0))
    assert np.abs(found).max() < 3.5


def test_a_model_of_ones_own_has_no_times():
    fit = fourier_fold(observed(TRUE), PERIOD, T0).fit(lambda x, a: a * (np.abs(x) < 0.05), [-0.01])
    with pytest.raises(ValueError, match="Only a planet's fit"):
        fit.timing()
