"""`fit_transit`, `fit_phase_curve` and their posteriors."""

import pickle
from functools import cache, partial

import astropy.units as u
import known_noise as known
import lightkurve as lk
import numpy as np
import pytest
import real_data

from benchmarks import fits, systems
from lk_fourierfold import fourier_fold, models, simulate
from lk_fourierfold.exceptions import FourierFoldWarning

PERIOD = known.PERIOD
SHAPE = {"radius_ratio": 0.08, "a_over_r": 7.0, "impact": 0.5}
TRUE = SHAPE | {"u1": 0.4, "u2": 0.2, "t0": 0.013}
transit = partial(models.transit, period=PERIOD, **TRUE)


def planet(phase, late=0.0):
    """Its light peaks 20 degrees early."""
    angle = 2 * np.pi * (phase - TRUE["t0"]) / PERIOD
    light = 2e-4 - 7e-5 * (np.cos(angle + np.radians(20)) + np.cos(np.radians(20)))
    hidden = models.eclipse(phase - late, period=PERIOD, **SHAPE, depth=1, t0=TRUE["t0"])
    return transit(phase) + light * (1 + hidden) - 2e-5 * np.cos(2 * angle)


@cache
def folded():
    return known.result(planet, seed=1)


@cache
def fitted():
    return folded().fit_transit()


def assert_within_errors(fit, true, sigma=3):
    for name, value in true.items():
        assert abs(fit.values[name] - value) <= sigma * fit.errors[name], name


def test_the_transit_is_not_misled_by_the_rest_of_the_orbit():
    duration = PERIOD / np.pi * np.arcsin(np.sqrt((1.08**2 - 0.25) / (49 - 0.25)))
    density = 3 * np.pi * 7**3 / (6.674e-8 * (PERIOD * 86400) ** 2)
    derived = {"depth": -transit(0.013), "duration": duration, "density": density}
    assert_within_errors(fitted(), TRUE | derived)
    assert fitted().errors["radius_ratio"] < 0.01 * 0.08 and fitted().chi2 < 1.3 * fitted().dof


@pytest.mark.parametrize("late", [0.0, 0.45])
def test_the_whole_orbit_with_its_eclipse_anywhere(late):
    fit = known.result(partial(planet, late=late), seed=2).fit_phase_curve(eccentric=False)
    true = {"eclipse_depth": 2e-4, "eclipse_offset": late, "amplitude": 7e-5, "offset": 20}
    night = 2e-4 - 14e-5 * np.cos(np.radians(20))
    assert_within_errors(fit, true | {"ellipsoidal": 2e-5, "night_side": night, "beaming": 0})


def test_a_fixed_offset_frees_the_beaming():
    fit = folded().fit_phase_curve(fixed={"offset": 0})
    assert_within_errors(fit, {"beaming": 7e-5 * np.sin(np.radians(20)), "offset": 0})


@pytest.mark.parametrize(
    "fixed",
    [
        {"impact": 0.5, "u1": 0.4},
        {"a_over_r": 7.0},
        {"density": 0.721},
        {"radius_ratio": 0.08, "t0": 0.013},
    ],
)
def test_fixed_values_stay(fixed):
    fit = folded().fit_transit(fixed=fixed)
    assert {name: (fit.values[name], fit.errors[name]) for name in fixed} == {
        n: (v, 0) for n, v in fixed.items()
    }
    assert fit.values["radius_ratio"] == pytest.approx(0.08, abs=3e-4)


def test_a_weak_transit_has_finite_errors_and_a_density_pins_its_impact():
    weak = known.result(transit, known.covariance(white=4e-5), seed=3)
    free, pinned = weak.fit_transit(), weak.fit_transit(priors={"density": (0.721, 0.02)})
    assert 0.15 < free.errors["impact"] < 0.4 and np.isfinite(free.covariance).all()
    assert pinned.errors["impact"] < free.errors["impact"] / 3
    assert_within_errors(pinned, SHAPE)


def test_any_unit_gives_the_same_planet():
    lc = simulate.light_curve(partial(transit, radius_ratio=0.3), PERIOD, 132, n_quarters=1, seed=1)
    for flux in (lc.flux * 4e4 * u.electron / u.s, -2.5 * np.log10(lc.flux.value) * u.mag):
        fit = fourier_fold(lk.LightCurve(time=lc.time, flux=flux), PERIOD, 132).fit_transit()
        assert_within_errors(fit, {"radius_ratio": 0.3, "depth": -transit(0.013, radius_ratio=0.3)})
        assert fit.plot().has_data()


def test_harmonics_beyond_the_sampling_do_not_bend_the_fit():
    period = 151.5 * 0.02043361  # so that the orbits hardly fill in each other's phases
    sharp = partial(transit, period=period, radius_ratio=0.12, a_over_r=14, impact=0.1)
    lc = simulate.light_curve(sharp, period, 132, n_quarters=1, white_noise=3e-5, seed=1)
    fit = systems.fold(lc, period, 132, n_harmonics="nyquist").fit_transit()
    assert_within_errors(fit, {"t0": 0.013, "radius_ratio": 0.12, "a_over_r": 14})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"radius": 0.1}}, "not one of"),
        ({"fixed": {"depth": 0.01}}, "narrow prior"),
        ({"fixed": {"duration": 3 * u.h}}, "plain, positive"),
        ({"fixed": {"duration": 0.1, "density": 1}}, "only one"),
        ({"priors": {"density": 1.4}}, "mean, sigma"),
        ({"priors": {"u1": (0.4, 0)}}, "positive sigma"),
        ({"fixed": TRUE}, "nothing to fit"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        folded().fit_transit(**options)


def test_what_is_no_planet():
    with pytest.raises(ValueError, match="No transit is significant"):
        known.result(seed=1).fit_transit()
    with pytest.warns(FourierFoldWarning, match="fits this curve poorly"):
        known.result(lambda x: transit(x) + transit(x - 0.07) / 3).fit_transit()


def test_the_posterior_of_a_linear_model_is_its_parabola():
    fit = known.result(transit, seed=1).fit(
        lambda x, a, b: a * transit(x) + b * np.sin(2 * np.pi * x / PERIOD), [1, 0]
    )
    posterior = fit.sample(seed=1)
    assert posterior.converged and posterior.n_steps < 2000
    for name, value, minus, plus in posterior.to_table():
        assert value == pytest.approx(fit.values[name], abs=0.15 * fit.errors[name])
        assert (minus + plus) / 2 == pytest.approx(fit.errors[name], rel=0.12)
    assert posterior.plot_corner().shape == (2, 2) and "<table" in posterior._repr_html_()
    with pytest.raises(ValueError, match="lost its model"):
        pickle.loads(pickle.dumps(fit)).sample()


def test_a_short_chain_warns_and_has_the_derived_values():
    with pytest.warns(FourierFoldWarning, match="not converged"):
        posterior = fitted().sample(40, seed=1)
    assert "NOT converged" in repr(posterior)
    assert np.std(posterior.samples["depth"]) == pytest.approx(fitted().errors["depth"], rel=0.3)


def test_injections_into_real_noise():
    real_data.folder()
    pulls = [fits.trial(seed) for seed in (2, 4, 9, 13, 31, 72)]
    found = [each[name] for each in pulls for name in fits.PULLS if name in each]
    assert len(found) == 25 and np.sqrt(np.mean(np.square(found))) == pytest.approx(1, abs=0.45)


def test_hat_p_7_b():
    fit = fourier_fold(
        real_data.collection("hat-p-7"), *real_data.ephemeris("HAT-P-7 b")
    ).fit_phase_curve()
    assert fit.values["radius_ratio"] == pytest.approx(0.0776, rel=0.01)
    assert fit.values["eclipse_depth"] == pytest.approx(71e-6, abs=3e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_transit_is_found_where_the_given_period_smears_it(seed):
    """Over the eight quarters it drifts by three of its durations."""
    period, shape = 9.7, {"radius_ratio": 0.0095, "a_over_r": 20.0, "impact": 0, "u1": 0, "u2": 0}
    lc = simulate.light_curve(
        partial(models.transit, period=period, **shape), period, 132.0, n_quarters=8, seed=seed
    )
    fit = systems.fold(lc, period + 0.006, 131.78, transit_times=False).fit_transit()
    assert abs(fit.values["depth"] - 0.0095**2) < 3 * fit.errors["depth"] < 0.5 * 0.0095**2
    assert fit.quantities["period"].value.value == pytest.approx(period, abs=6e-4)
