"""Planets and arguments that can make a fold's fit wrong in silence."""

import pickle
from functools import cache

import astropy.units as u
import numpy as np
import pytest
from independent import LONG_CADENCE, PERIOD, T0, dates, heard, observe
from planets import BJD, TRUE, assert_true, night, observed, planet
from scatter import SIGMAS, rate_margin

from lk_fourierfold import fourier_fold, stack
from lk_fourierfold.fitting.inference import sampler
from lk_fourierfold.physics.host import Star


def fold(true, **options):
    return fourier_fold(observed(true, **options), PERIOD, T0)


@cache
def usual():
    return fold(TRUE)


@pytest.mark.parametrize(("e", "omega"), [(0.3, 270), (0.35, 60), (0.2, 180)])
def test_an_eccentric_eclipse_with_and_without_its_orbit(e, omega):
    true = planet(eccentricity=e, omega=omega, impact=0.2, light=6e-4)
    folded = fold(true)
    circular, eccentric = (folded.fit_phase_curve(eccentric=each) for each in (False, None))
    assert_true(circular, true, ("depth", "duration"), eclipse_depth=6e-4)
    assert_true(eccentric, true, ("eccentricity", "omega", "density"), eclipse_depth=6e-4)
    assert eccentric.names == (*circular.names, "eccentricity", "omega")
    assert eccentric.errors["eccentricity"] < 0.06
    assert list(eccentric.corrections) == ["eccentric"] and not circular.corrections


def test_a_known_eccentricity_gives_the_stars_density():
    true = planet(eccentricity=0.5, omega=70)
    fit = fold(true).fit_transit(fixed={"omega": 70}, priors={"eccentricity": (0.5, 0.01)})
    assert_true(fit, true, ("density", "duration"))
    assert fit.errors["density"] < 0.25 * true.density


def test_the_eclipse_is_late_by_the_lights_travel_time():
    fit = fold(planet(light=1e-5)).fit_phase_curve(star={"radius": 1 * u.R_sun})
    assert_true(fit, TRUE, ("a_over_r",))
    seconds = 2 * fit.values["a_over_r"] * 2.32
    (values,) = fit._cadences.planets[""]["bands"].values()
    assert 86400 * values["eclipse_delay"] == pytest.approx(seconds, rel=0.01)
    assert np.isnan(fit.values["eclipse_offset"])  # It is too faint to be timed.


def test_a_fold_at_a_wrong_period_gives_the_right_one():
    folded = heard(fourier_fold, observed(TRUE), PERIOD + 0.003, T0)[0]
    fit = folded.fit_transit()
    orbit = round((fit.quantities["mid_transit"].value.value - BJD - T0) / PERIOD)
    assert_true(fit, TRUE, ("period", "depth", "impact"), mid_transit=BJD + T0 + orbit * PERIOD)
    assert fit.chi2 < 1.3 * fit.dof


def test_a_symmetric_fold_has_the_same_phase_curve():
    time = dates()
    lc = observed(planet(light=3e-4), star=-1e-4 * np.cos(2 * np.pi * (time - T0) / PERIOD))
    fit = fourier_fold(lc, PERIOD, T0, symmetric=True).fit_phase_curve()
    assert_true(fit, amplitude=1e-4, eclipse_depth=3e-4)


def test_the_troughs_of_a_strong_tide_are_neither_transit_nor_eclipse():
    true = planet(radius_ratio=0.025)
    folded = fold(true, star=-2e-3 * np.cos(4 * np.pi * (dates() - T0) / PERIOD))
    assert_true(folded.fit_transit(), true, ("depth", "duration"))


def test_a_fold_whose_t0_has_no_dip_is_fitted_at_its_transit():
    folded = heard(fourier_fold, observed(TRUE), PERIOD, T0 - 0.9)[0]
    assert_true(folded.fit_transit(), TRUE, ("depth", "duration"), t0=0.9)


def test_short_exposures_far_apart():
    time = dates(90, LONG_CADENCE)
    lc = observe(time, TRUE.flux(time, 30 / 86400) - 1, 1e-4)
    fit = heard(fourier_fold, lc, PERIOD, T0, exposure_time=30 * u.s)[0].fit_transit()
    assert_true(fit, TRUE, ("a_over_r", "impact", "depth"))


def test_a_weak_transit_has_the_posteriors_impact(summaries):
    """Rounding sends the fit's own chain another way, so its median is a random quantity."""
    fit = fold(planet(radius_ratio=0.015)).fit_transit()
    (short,) = summaries
    median = np.median(short.model.values(0, short.samples)["impact"])
    # The medians describe no one planet. Over 80 chains, the nearest planet's impact parameter
    # lies 0.075 +- 0.010 of its error above the median.
    assert abs(fit.values["impact"] - median) < (0.075 + SIGMAS * 0.010) * fit.errors["impact"]

    long = [fit.sample(seed=k) for k in range(2)]
    impacts = np.concatenate([each.samples["impact"] for each in long])
    n_walkers = sampler.N_WALKERS // 2
    n_long = sum(n_walkers * each.n_steps / each.autocorrelation_time for each in long)
    margin = np.hypot(rate_margin(0.5, short.n_independent), rate_margin(0.5, n_long))
    assert np.mean(impacts < median) == pytest.approx(0.5, abs=margin)
    assert 0.3 < np.median(impacts) < 0.65


def test_a_fit_counts_only_the_samples_that_it_keeps(summaries, monkeypatch):
    """At this autocorrelation time, two stages would suffice if the first were not dropped."""
    monkeypatch.setattr(sampler, "autocorrelation_time", lambda chain: 10.0)
    monkeypatch.setattr(sampler, "MAX_KEPT", 10**6)
    usual().fit_transit()
    assert summaries[0].n_independent == len(summaries[0].samples) / 10 > sampler.ENOUGH


def test_a_grazing_planets_radius_has_only_a_lower_limit(tmp_path):
    true = planet(radius_ratio=0.3, impact=1.17)
    folded = fold(true, noise=5e-4)
    fit = folded.fit_transit(star={"radius": 1})
    assert_true(fit, true, ("depth", "duration"))
    for name, value in {"radius_ratio": 0.3, "impact": 1.17, "radius": 0.3 * 109.08}.items():
        found = fit.quantities[name]
        assert value / 4 < found.lower_limit.value < value and found.error.value == np.inf
        assert repr(found).startswith("over") and "grazes" in found.note
    fit.to_table().write(tmp_path / "fit.tex")
    # The radius is given twice: in the Earth's and in Jupiter's.
    assert (tmp_path / "fit.tex").read_text().count("$> ") == 4 and "inf" not in repr(fit)
    assert_true(folded.fit_transit(fixed={"impact": 1.17}), true, ("radius_ratio",))


def test_a_planet_larger_than_its_star():
    true = planet(radius_ratio=7.0, a_over_r=400, impact=7.5)
    folded = heard(fold, true, time=dates(12, 0.5), noise=0.02)[0]
    fit = folded.fit_transit(priors={"radius_ratio": (7.2, 0.5)})
    assert_true(fit, true, ("radius_ratio", "depth", "duration"))


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"t0": (T0, 0.01)}, "no date"),
        ({"duration": (2.4, 0.1)}, "in days"),
        ({"depth": (7000, 100)}, "ppm"),
        ({"a_over_r": (0.04, 0.001)}, "not in au"),
        ({"density": (1600, 100)}, "`density` of the planet is .* sigma from the data"),
        ({"radius_ratio": (0.9, 0.01), "u1": (0.4, 0.1)}, "`radius_ratio` of the planet"),
    ],
)
def test_a_prior_in_the_wrong_unit_is_refused(priors, message):
    with pytest.raises(ValueError, match=message):
        usual().fit_transit(priors=priors)


def test_a_misfit_shows_among_thousands_of_good_points():
    true = planet(period=13.0, a_over_r=40)
    folded = fourier_fold(observed(true, time=dates(54, 2), noise=1e-3), 13.0, T0)
    fit, said = heard(folded.fit_transit, fixed={"duration": 1.2 * true.duration, "impact": 0})
    assert fit.chi2 > 2 * fit.dof and "fits this curve poorly" in said[0]


def test_a_limb_that_is_brighter_than_the_centre_is_named_as_a_bound():
    said = heard(fold(planet(u1=-0.6, u2=0.0), noise=5e-5).fit_transit)[1]
    assert any("limb darkening (u1 and u2) ended on a bound" in each for each in said)


def test_t0_at_the_eclipse_is_refused():
    folded = heard(fourier_fold, observed(planet(light=4e-4), noise=1e-4), PERIOD, T0 + PERIOD / 2)[
        0
    ]
    with pytest.raises(ValueError, match="lie at the eclipse"):
        folded.fit_transit()


def test_a_fold_of_eclipses_needs_the_rest():
    true = planet(light=1e-3)
    visits = [observed(true, time=night(T0 + (k + 0.5) * PERIOD, 8), seed=k) for k in (0, 3, 7)]
    folded = heard(fourier_fold, visits, PERIOD, T0)[0]
    with pytest.raises(ValueError, match="no transit"):
        folded.fit_phase_curve()
    known = {"radius_ratio": 0.08, "impact": 0.4, "a_over_r": 9}
    assert_true(folded.fit_phase_curve(fixed=known), eclipse_depth=1e-3)


def test_a_stack_gives_no_density_and_no_ring():
    both = stack([fold(planet(a_over_r=a, radius_ratio=0.05), seed=a) for a in (9, 14, 22)])
    fit, said = heard(both.fit_transit)
    assert np.isnan(fit.values["density"]) and any("stack" in each for each in said)
    assert fit.values["depth"] == pytest.approx(planet(radius_ratio=0.05).depth, rel=0.15)
    with pytest.raises(ValueError, match="stack"):
        both.fit_transit(star={"density": 1.4})
    assert both.search_rings().reasons[0].startswith("a stack")


def test_edited_errors_count_also_after_saving():
    doubled = usual().copy()
    doubled.flux_err = 2 * doubled.flux_err
    fit = pickle.loads(pickle.dumps(doubled)).fit_transit()
    assert fit.errors["depth"] / usual().fit_transit().errors["depth"] == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize(
    "star",
    [
        {"radius": 2 * u.R_sun, "mass": (1.5, 0.1)},
        {"radius": (2.0, 0.1), "logg": 4.012},
        {"mass": 1.5, "logg": (4.012 * u.dex(u.cm / u.s**2), 0.05)},
        {"mass": 1.5, "density": 264.4 * u.kg / u.m**3},
    ],
)
def test_any_two_values_of_a_star_give_the_others(star):
    known = Star.of(star)
    assert known.density[0] == pytest.approx(0.2644, rel=2e-3)
    assert known.radius(known.means, np.nan) == pytest.approx(2, rel=2e-3)
