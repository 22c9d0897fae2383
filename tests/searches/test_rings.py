"""`search_rings` and `search_oblateness`, on such bodies and on what passes for them."""

import pickle
from dataclasses import replace
from functools import cache, partial

import known_noise as known
import numpy as np
import pytest
import real_data
from independent import PERIOD, T0, dates, heard, observe
from planets import observed, planet

from benchmarks import companions, searches
from benchmarks.planets import planet as census_planet
from benchmarks.systems import fold
from lk_fourierfold import fourier_fold, models, occurrence
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.searches.contest import Trials

PLANET = {
    "period": known.PERIOD,
    "radius_ratio": 0.09,
    "a_over_r": 8.0,
    "impact": 0.3,
    "u1": 0.4,
    "u2": 0.2,
}
transit = partial(models.transit, **PLANET)
NOISE = known.covariance(400, white=2e-6)
TIME = dates(minutes=4.0)


@pytest.fixture
def verdict_only(monkeypatch):
    """Skip the trials behind the limits. They take most of a search's time, after its verdict."""
    monkeypatch.setattr(
        Trials, "rises", lambda self, cases, free=(): np.zeros((len(self.sizes), len(cases)))
    )


def search(signal, noise=NOISE, seed=1):
    return known.result(signal, noise, seed).search_rings()


def fold_of(model, noise=1e-4, **body):
    shape = PLANET | {"period": PERIOD} | body
    lc = observe(TIME, model(TIME - T0, **shape), noise)
    return heard(fourier_fold, lc, PERIOD, T0, exposure_time=1e-5)[0]


@cache
def round_planet():
    return fourier_fold(observed(planet(radius_ratio=0.12), time=TIME), PERIOD, T0)


@cache
def without_ring():
    return round_planet().search_rings()


@cache
def saturn():
    """Its errors are stated but not added, since they can move the tilt by 20 degrees."""
    return search(
        partial(models.ringed_planet, **PLANET, **searches.SATURNS_RING, tilt=35), seed=None
    )


def test_a_saturn_is_found_with_its_tilt():
    found = saturn()
    assert found.candidate and not found.reasons and np.isnan(found.upper_limit)
    assert found.fit.values["tilt"] == pytest.approx(35, abs=15)
    assert found.delta_bic == found.ringless.bic - found.fit.bic > 100
    assert [ax.has_data() for ax in found.plot()] == [True, True] and "a candidate" in repr(found)
    assert found.impostor in repr(found) and found.completeness(2.3) < 1


@pytest.mark.usefixtures("verdict_only")
def test_a_saturn_in_ten_phases_cannot_be_told_from_an_oblate_planet():
    ringed = partial(models.ringed_planet, **PLANET, **searches.SATURNS_RING, tilt=35)
    found = search(ringed, known.covariance(120, white=2e-6))
    assert found.delta_bic > 100 and not found.candidate and found.impostor == "an oblate planet"


@pytest.mark.parametrize("seed", [2, 25])
def test_a_plain_ring_is_not_ruled_out_at_its_own_size_and_orientation(seed):
    """In the first, impostors take the ring's shape. In the second, transit times do."""
    real_data.folder()
    trial = searches.attempt("rings", seed)
    assert trial["candidate"] and not trial["ruled_out"]


def test_the_samples_of_a_ring_hold_the_true_one():
    with pytest.warns(FourierFoldWarning, match="not converged"):
        samples = saturn().fit.sample(400, seed=1)
    for name, true in (("tilt", 35), ("outer", 2.3), ("inclination", 60)):
        # A long chain gives the outer radius a tail from 1.5 to 5, so only the core is narrow.
        lowest, low, high, highest = np.quantile(samples.samples[name], [0.005, 0.16, 0.84, 0.995])
        assert lowest < true < highest and high - low < 0.7 * true, name
        assert name == "outer" or highest - lowest < true, name


def test_a_bare_planet_gets_a_limit():
    """With no noise added, it is the typical limit. One draw can raise it by a third."""
    found = search(partial(transit, radius_ratio=0.15), seed=None)
    assert not found.candidate and found.reasons[0].startswith("no evidence")
    assert 1 < found.upper_limit < 4 and "inclined by 60 degrees" in repr(found)
    assert found.impostor is None


def test_completeness_rises_from_nothing_and_is_drawn():
    found, outer = without_ring(), np.array([1.0, 1.2, 2.3, 5.0])
    parts = found.completeness(outer)
    assert parts[0] == 0 and np.all(np.diff(parts) >= 0) and parts[-1] > 0.6
    assert found.completeness(2.3) == parts[2] and type(found.completeness(2.3)) is float
    x, y = found.plot_limits().lines[0].get_data()
    np.testing.assert_array_equal(y, found.completeness(x))
    for bad in (0.5, 100, np.nan):
        with pytest.raises(ValueError, match="from 1 to 12"):
            found.completeness(bad)
    with pytest.raises(TypeError, match="planet radii"):
        found.completeness("large")


def test_the_star_tightens_the_limits_and_is_named():
    density = planet().density
    told = round_planet().search_rings(star={"density": (density, 0.03 * density)})
    outer = np.linspace(1, 5, 20)
    assert told.completeness(outer).mean() > without_ring().completeness(outer).mean()
    assert "density" in told.assumptions and "density" not in without_ring().assumptions


def test_a_face_on_ring_that_touches_the_planet_is_never_ruled_out():
    """It is a larger planet to the last digit, so no data can tell."""
    limits = without_ring()._limits
    assert not limits.ruled_out(np.array([1.3, 1.5]))[-1].any()


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (lambda x: transit(x) * (1 + 0.06 * x / 0.07), "gravity darkening"),
        (
            lambda x: transit(x) * (1 - 0.1 * np.exp(-(((x - 0.035) / 0.015) ** 2))),
            "spot crossings",
        ),
    ],
)
@pytest.mark.usefixtures("verdict_only")
def test_impostors_are_named(signal, cause):
    found = search(signal)
    assert not found.candidate and any(reason.startswith(cause) for reason in found.reasons)
    assert found.impostor.startswith(cause)


@pytest.mark.usefixtures("verdict_only")
def test_a_real_atmosphere_is_no_ring_however_precise_the_data():
    host = companions.Host(None, planet(radius_ratio=0.15, impact=0.5), 5750)
    lc = observe(TIME, host.before_atmosphere(TIME), 4e-6)
    found = heard(lambda: fourier_fold(lc, PERIOD, T0, exposure_time=1e-5).search_rings())[0]
    assert found.delta_bic > 20 and not found.candidate
    assert any("limb-darkening" in each for each in found.reasons)


@pytest.mark.usefixtures("verdict_only")
def test_timing_variations_are_named():
    real_data.folder()
    assert not searches.at_long_cadence("No ring, times that vary by 10%", 0).candidate
    found = searches.at_long_cadence("No ring, times that vary by 10%", 0, transit_times=False)
    assert not found.candidate and any(
        each.startswith("timing variations") for each in found.reasons
    )


def test_hat_p_7_b_has_no_ring():
    found = fourier_fold(
        real_data.collection("hat-p-7"), *real_data.ephemeris("HAT-P-7 b")
    ).search_rings()
    assert found.delta_bic > 50 and not found.candidate
    assert "gravity darkening" in found.impostor and "cosmic rays" in found.impostor
    assert found.completeness(2.3) > 0.5


@pytest.mark.usefixtures("verdict_only")
def test_wasp_189_b_crosses_a_gravity_darkened_star():
    real_data.folder()
    target = census_planet("WASP-189 b")
    found = fold(target.light_curves(), target.period, target.t0).search_rings()
    assert not found.candidate and found.impostor == "gravity darkening"


def test_a_weak_transit_that_is_hard_to_fit_rules_out_no_ring():
    target = census_planet("HD 109833 c")
    others = [each.period for each in target.siblings]
    folded = fold(target.light_curves(), target.period, target.t0, other_periods=others)
    found = folded.search_rings(star=target.star)
    assert found.upper_limit == np.inf and found.completeness(1.5) < 0.1


@pytest.mark.usefixtures("verdict_only")
def test_an_oblate_planet_is_found_and_is_no_ring():
    body = {"flattening": 0.25, "tilt": 40, "radius_ratio": 0.15, "impact": 0.6}
    folded = fold_of(models.oblate_planet, **body)
    found, ring = folded.search_oblateness(), folded.search_rings()
    assert found.candidate and found.delta_bic == found.spherical.bic - found.fit.bic > 100
    for name in ("flattening", "tilt", "radius_ratio"):
        assert abs(found.fit.values[name] - body[name]) < 3.5 * found.fit.errors[name], name
    assert found.fit.errors["flattening"] < 0.05 and np.isnan(found.upper_limit)
    assert ring.delta_bic > 50 and not ring.candidate and ring.impostor == "an oblate planet"


@pytest.mark.usefixtures("verdict_only")
def test_a_wide_ring_is_no_oblate_planet():
    found = fold_of(
        models.ringed_planet, 3e-5, **searches.SATURNS_RING, tilt=35
    ).search_oblateness()
    assert found.delta_bic > 100 and any(each.startswith("a ring") for each in found.reasons)


def test_a_round_planet_gets_a_limit_on_its_flattening():
    found = round_planet().search_oblateness()
    assert not found.candidate and found.reasons[0].startswith("no evidence")
    assert found.completeness(0) == 0 < found.completeness(0.1) < found.completeness(0.4)
    assert found.plot_limits().has_data() and all(ax.has_data() for ax in found.plot())
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_a_pickle_keeps_the_limits_and_the_picture():
    found = without_ring()
    again = pickle.loads(pickle.dumps(found))
    assert repr(again) == repr(found) and again.completeness(2) == found.completeness(2)
    assert occurrence([again] * 20, 3) == occurrence([found] * 20, 3) < 0.5
    np.testing.assert_array_equal(*(e.plot()[1].lines[0].get_ydata() for e in (found, again)))


def test_a_search_saved_without_limits_still_plots_and_says_what_it_lacks():
    old = replace(without_ring(), _limits=None, _bins=None)
    assert all(ax.has_data() for ax in old.plot())
    with pytest.raises(ValueError, match="Search the fold again"):
        old.completeness(2)


def test_unlike_dilutions_in_two_bands_are_no_ring():
    true, half = planet(radius_ratio=0.12), len(TIME) // 2
    first = observed(true, time=TIME[:half], band="V")
    second = observed(true, time=TIME[half:], band="I", seed=1) * 0.8 + 0.2
    second.meta["BAND"] = "I"
    found = heard(lambda: fourier_fold([first, second], PERIOD, T0).search_rings())[0]
    assert found.delta_bic < 0 and found.completeness(5) > 0.5
