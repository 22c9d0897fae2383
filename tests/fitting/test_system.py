"""`fit_system`, on batman's planets."""

import pickle
import re
from functools import cache

import astropy.units as u
import numpy as np
import pytest
import real_data
from independent import PERIOD, T0, dates, heard, rotation
from planets import BJD, TRUE, assert_true, night, observed, planet
from scatter import FALSE_ALARM, SIGMAS
from scipy import stats

from benchmarks import fits
from lk_fourierfold import fit_system
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.fitting.model import parameters

SECOND = planet(
    period=6.71, t0=T0 + 2.2, radius_ratio=0.05, a_over_r=9 * (6.71 / PERIOD) ** (2 / 3), impact=0.7
)
B, BOTH = {"b": (PERIOD, T0)}, {"b": (PERIOD, T0), "c": (SECOND.period, SECOND.t0)}
STAR = {"density": (TRUE.density, 0.1), "radius": (0.9, 0.03), "teff": (5400, 100)}
SHAPE = ("depth", "duration", "radius_ratio", "impact")


@cache
def two_planets():
    return observed(TRUE, SECOND, star=rotation(dates(), 5e-3, 5.3, 1))


@cache
def system():
    return fit_system(two_planets(), BOTH, star=STAR)


def test_two_planets_share_their_star():
    for name, true in zip("bc", (TRUE, SECOND), strict=True):
        assert_true(system()[name], true, (*SHAPE, "period", "density", "u1"))
    assert system()["b"].values["density"] == pytest.approx(system()["c"].values["density"])
    assert system()["b"].values["u1"] == system()["c"].values["u1"]
    assert system()["c"].errors["impact"] < 0.03


def test_the_stars_errors_reach_the_physical_values():
    fit = system()["b"]
    assert_true(fit, radius=0.08 * 0.9 * 109.08, semi_major_axis=9 * 0.9 / 215.03)
    assert_true(
        fit, equilibrium_temperature=5400 / 18**0.5, inclination=np.degrees(np.arccos(0.4 / 9))
    )
    radius = fit.quantities["radius"]
    expected = np.hypot(0.03 / 0.9, fit.errors["radius_ratio"] / 0.08)
    assert (radius.error / radius.value).value == pytest.approx(expected, rel=0.08)
    assert (
        radius.value.unit == u.R_earth
        and "albedo" in fit.quantities["equilibrium_temperature"].note
    )


def test_the_flat_curve_is_the_model_and_white_noise():
    for fit in (system(), system()["c"]):
        flat = fit.detrended()
        assert np.std(flat.flux - fit.evaluate(flat.time)).value == pytest.approx(2e-4, rel=0.06)
    time = dates()
    # A fit misses the truth by a chi-square with a degree of freedom for each of its 7 parameters.
    missed = (system()["c"].evaluate(time) - SECOND.flux(time, 1 / 144)).value / 2e-4
    assert missed @ missed < stats.chi2.isf(FALSE_ALARM, 7)
    assert np.allclose(system().evaluate(time + BJD), system().evaluate(time), rtol=0, atol=1e-8)
    assert system()["b"].evaluate(T0, exposure_time=0).value == pytest.approx(
        1 - TRUE.depth, abs=SIGMAS * system()["b"].errors["depth"]
    )


def test_tables_pictures_and_pickles():
    again = pickle.loads(pickle.dumps(system()))
    assert (
        repr(again) == repr(system())
        and "<table" in again._repr_html_()
        and list(again) == ["b", "c"]
    )
    table = again.to_table()
    assert table[table["parameter"] == "c.radius"]["unit"] == "earthRad"
    assert [ax.get_title() for ax in again.plot()] == ["b", "c"] and again["c"].plot().has_data()
    assert np.array_equal(again.detrended().flux, system().detrended().flux)
    with pytest.raises(KeyError, match="none of"):
        again["d"]


def test_the_quoted_values_are_the_posteriors():
    posterior = heard(system().sample, 400, seed=1)[0]
    for name, median, minus, plus, _ in posterior.to_table():
        quoted = system()[name[0]].quantities[name[2:]]
        assert abs(quoted.value.value - median) < 0.25 * quoted.error.value, name
        assert 0.8 < 2 * quoted.error.value / (minus + plus) < 1.5, name


def test_a_planet_that_disagrees_with_its_star_is_named_and_set_free():
    lc = observed(TRUE, planet(**vars(SECOND) | {"eccentricity": 0.5, "omega": 270, "impact": 0.2}))
    fit, (said,) = heard(fit_system, lc, BOTH, star=STAR, eccentric=False)
    assert "planet c" in said and "eccentric" in said and "dilution" in said
    assert_true(fit["b"], TRUE, (*SHAPE, "density"))
    assert_true(fit["c"], radius_ratio=0.05)


def test_planets_without_a_transit_do_not_spoil_the_others():
    fit, said = heard(fit_system, observed(TRUE), BOTH | {"d": (100.0, T0 + 50)})
    assert (
        list(fit) == ["b"]
        and "no transit of planet d" in said[0]
        and "No transit of planet c" in said[1]
    )
    assert_true(fit["b"], TRUE, SHAPE)
    with pytest.raises(KeyError, match="no transit"):
        fit["d"]


def test_one_night_whose_median_lies_in_a_deep_transit():
    true = planet(radius_ratio=0.3)
    fit = fit_system(
        observed(true, time=night(T0, 4.5, 1), noise=5e-4), {"b": (PERIOD, T0 + 0.02)}
    )["b"]
    assert_true(fit, true, SHAPE, mid_transit=T0 + BJD, t0=-0.02)
    assert fit.errors["depth"] < 0.005 * true.depth and fit.quantities["period"].error == 0


@pytest.mark.parametrize(("late", "middle", "hours"), [(2.5, 1.2, 7), (-4, -4, 5), (5.4, 4, 9)])
def test_one_nights_transit_is_found_up_to_two_durations_from_its_ephemeris(late, middle, hours):
    true = planet(radius_ratio=0.11, t0=T0 + late / 24)
    fit = fit_system(observed(true, time=night(T0 + middle / 24, hours), noise=1e-3), B)["b"]
    assert_true(fit, true, ("depth", "duration"), t0=late / 24)
    assert fit.errors["depth"] < 0.04 * true.depth


@pytest.mark.parametrize(
    ("star", "signal", "t0"),
    [
        ("hip-67522", "HIP 67522 b", 1601.86),
        ("hip-67522", "HIP 67522 b", 1608.1),
        ("hip-67522", "HIP 67522 b", 1608.56),
        ("ds-tuc", "DS Tuc A b", 1331.8),
    ],
)
def test_a_single_transit_on_a_young_star_is_not_fitted_to_a_spot(star, signal, t0):
    lc, (period, epoch) = real_data.collection(star)[0].remove_nans(), real_data.ephemeris(signal)
    lc = lc[np.abs((lc.time.jd - epoch + period / 2) % period - period / 2) > 0.13]
    true = planet(period=40.0, t0=t0, radius_ratio=0.06, a_over_r=45)
    lc.flux = lc.flux * true.flux(lc.time.value, 2 / 1440)
    assert_true(fit_system(lc, {"b": (40.0, t0)})["b"], true, ("depth", "duration"), t0=0)


def test_wild_cadences_draw_no_transit_to_them():
    """They come in pairs, which an ingress and an egress could also leave."""
    true = planet(radius_ratio=0.03)
    lc = observed(true)
    for first in (7, 8):
        lc.flux[first::283] -= 0.3
    assert_true(fit_system(lc, B)["b"], true, ("depth", "duration"), t0=0)


def test_a_deep_transit_of_two_cadences_is_not_taken_for_wild_ones():
    true = planet(radius_ratio=0.3, a_over_r=35)
    assert_true(fit_system(observed(true, time=dates(54, 30)), B)["b"], true, ("depth",), t0=0)


def test_a_stale_ephemeris_comes_back_corrected():
    lc = [observed(TRUE, time=dates(start=start), seed=start) for start in (2000, 2700, 2727)]
    fit = fit_system(lc, {"b": (PERIOD + 4e-4, T0 - 0.02)})["b"]
    orbit = round((fit.quantities["mid_transit"].value.value - BJD - T0) / PERIOD)
    assert_true(fit, TRUE, (*SHAPE, "period"), mid_transit=BJD + T0 + orbit * PERIOD)
    samples = fit.sample(seed=1).samples
    assert abs(np.corrcoef(samples["period"], samples["mid_transit"])[0, 1]) < 0.1


def test_each_band_has_its_own_star_and_planet():
    red = planet(radius_ratio=0.085, u1=0.1, u2=0.1, light=9e-4)
    lc = [
        observed(planet(light=3e-4), band="Kepler"),
        observed(red, time=dates(14, 2, 2100), band="TESS", seed=1),
    ]
    fit = fit_system(lc, B, chromatic=True, phase_curve=True, star={"teff": 6000})["b"]
    assert_true(fit, radius_ratio_Kepler=0.08, radius_ratio_TESS=0.085, u1_Kepler=0.4, u1_TESS=0.1)
    assert_true(
        fit, eclipse_depth_Kepler=3e-4, eclipse_depth_TESS=9e-4, albedo=3e-4 * (9 / 0.08) ** 2
    )
    assert fit.quantities["day_temperature_TESS"].value > fit.quantities["day_temperature"].value
    assert set(fit.detrended()["band"]) == {"Kepler", "TESS"}


def test_a_bands_dilution_can_be_given_or_fitted():
    lc = [observed(TRUE, band="a"), observed(TRUE, time=dates(14, start=2100), band="b", seed=1)]
    lc[1].flux = 0.7 * lc[1].flux + 0.3
    assert_true(fit_system(lc, B, dilution=[0, 0.3])["b"], TRUE, SHAPE)
    assert_true(
        fit_system(lc, B, priors={"dilution_b": (0.2, 0.2)})["b"], TRUE, SHAPE, dilution_b=0.3
    )


def test_eclipses_alone_need_the_rest():
    true = planet(light=1e-3)
    visits = [observed(true, time=night(T0 + (k + 0.5) * PERIOD, 8), seed=k) for k in (0, 3, 7)]
    known = {"b.radius_ratio": 0.08, "b.impact": 0.4}
    fit = fit_system(visits, B, phase_curve="b", fixed=known, priors={"b.a_over_r": (9, 0.3)})["b"]
    assert_true(fit, eclipse_depth=1e-3, a_over_r=9)
    assert fit.errors["eclipse_depth"] < 6e-5 and "eclipse" in fit.plot().get_xlabel()
    with pytest.raises(ValueError, match="no transit of planet b"):
        fit_system(visits, B, phase_curve=True, fixed=known)


@pytest.mark.parametrize("given", ["no times", "the times", "measure"])
def test_timing_variations_do_not_smear_the_shape(given):
    time = dates(54)
    times = T0 + PERIOD * np.arange(-1, 20) + 0.008 * np.sin(np.arange(-1, 20))
    late = (times - T0 - PERIOD * np.arange(-1, 20))[np.rint((time - T0) / PERIOD).astype(int) + 1]
    lc = observed(SECOND, time=time, star=TRUE.flux(time - late, 1 / 144) - 1)
    options = {"no times": None, "the times": {"b": times}, "measure": {"b": "measure"}}
    fit = fit_system(lc, dict(reversed(BOTH.items())), transit_times=options[given])["b"]
    assert_true(fit, TRUE, (*SHAPE, "density"))
    # The epoch and the period are the mean ones, whose errors hold the times' scatter.
    assert 1e-3 < fit.errors["t0"] < 2e-3 and fit.quantities["period"].error > 1e-4 * u.day


@pytest.mark.parametrize("seed", range(6))
def test_flattened_flux_is_named_and_what_it_lost_is_not_fitted(seed):
    true = planet(radius_ratio=0.025)
    lc = observed(true, time=dates(54), seed=seed).flatten(49, sigma=100)
    with pytest.warns(FourierFoldWarning, match="filtered"):
        assert_true(fit_system(lc, B)["b"], true, ("depth",))


def test_magnitudes_give_the_same_planet():
    lc = observed(true := planet(radius_ratio=0.3))
    lc = type(lc)(time=lc.time, flux=-2.5 * np.log10(lc.flux.value) * u.mag)
    assert_true(fit_system(lc, B)["b"], true, SHAPE)


@pytest.mark.parametrize(
    ("planets", "options", "message"),
    [
        ([PERIOD, T0], {}, "must be a dict"),
        ({}, {}, "must hold 1"),
        ({"b": PERIOD}, {}, "Give .period, t0"),
        ({"b": (PERIOD, None)}, {}, "no `t0`"),
        ({"b": (PERIOD, T0), "c": (PERIOD, T0 + 1)}, {}, "same period"),
        ({"b": (PERIOD, np.nan)}, {}, "`t0` of `b` is nan"),
        ({"b": (PERIOD, 3 * u.m)}, {}, "`t0` of `b` must be a Time"),
        ({"b": (1e-3, T0)}, {}, "too short"),
        (BOTH, {"eccentric": ["d"]}, "none of"),
        (BOTH, {"transit_times": {"d": "measure"}}, "none of"),
        (BOTH, {"fixed": {"impact": 0.3}}, "b.impact"),
        (BOTH, {"fixed": {"b.eclipse_depth": 0}}, "not one of"),
        (BOTH, {"priors": {"c.t0": (SECOND.t0, 0.01)}}, "no date"),
        (B, {"star": {"radius": 7e5}}, "no star has"),
        (B, {"star": {"teff": 5 * u.m}}, "cannot be put in K"),
        (B, {"star": {"age": 5}}, "not one of"),
        (B, {"star": 1.0}, "must be a dict"),
    ],
)
def test_bad_arguments(planets, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_system(two_planets(), planets, **options)


def test_t0_at_the_eclipse_is_refused():
    with pytest.raises(ValueError, match="lie at the eclipse"):
        fit_system(observed(planet(light=4e-4)), {"b": (PERIOD, T0 + PERIOD / 2)})


def test_a_planet_whose_t0_is_far_off_is_left_out_with_the_remedy():
    fit, (said,) = heard(fit_system, observed(TRUE, SECOND), BOTH | {"b": (PERIOD, T0 + 1)})
    assert "`t0` of planet b" in said and list(fit.left_out) == ["b"]
    assert_true(fit["c"], SECOND, ("depth",))
    # The remedy need only point into the transit. It scatters by a tenth of the duration.
    days = float(re.search(r"comes ([\d.]+) days", said)[1])
    assert days == pytest.approx(PERIOD - 1, abs=SIGMAS * 0.1 * TRUE.duration)


def test_a_night_that_lies_within_the_transit_is_named():
    said = heard(fit_system, observed(TRUE, time=night(T0, 1.5)), B)[1]
    assert any("hardly reach beyond" in each for each in said)


@pytest.mark.parametrize("seed", range(6))
def test_a_giants_long_transit(seed):
    true = planet(a_over_r=2.2)
    assert_true(fit_system(observed(true, seed=seed), B)["b"], true, SHAPE)


def test_a_simulation_without_noise():
    fit = heard(fit_system, observed(TRUE, noise=0), B)[0]["b"]
    assert fit.values["radius_ratio"] == pytest.approx(0.08, rel=1e-3)


def test_an_exact_density_has_no_error():
    assert fit_system(observed(TRUE), B, star={"density": TRUE.density})["b"].errors["density"] == 0


INJECTIONS = {
    "a flare in a single transit": 1107,
    "a flare in its ingress": 1167,
    "an eclipse that the first step lost": 2028,
    "an eclipse that a first impact parameter missed": 3012,
    "an eclipse that fills a tenth of the orbit": 2292,
}


@pytest.mark.parametrize("seed", INJECTIONS.values(), ids=INJECTIONS)
def test_hard_injections_into_real_noise(seed):
    pulls = fits.trial(seed)
    assert not pulls.pop("warnings") and max(map(abs, pulls.values())) < 3


def test_an_eclipse_that_the_fit_loses_is_named(monkeypatch):
    """The fit is made to start on a circular orbit, far from the eclipse that was seen."""
    monkeypatch.setattr(parameters, "first_values", lambda setup: {})
    lc = observed(planet(light=4e-4, eccentricity=0.4, omega=10.0))
    said = heard(fit_system, lc, B, eccentric=True, phase_curve=True)[1]
    assert any("may be its eclipse" in each for each in said)
