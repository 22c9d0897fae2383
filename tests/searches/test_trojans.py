"""`search_trojans`, on batman's planets and trojans."""

import pickle
from functools import cache

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from independent import PERIOD, T0, dates, heard, observe, rotation
from planets import night, observed, planet
from scatter import SIGMAS

from benchmarks import companions, searches
from benchmarks.planets import planet as census_planet
from benchmarks.systems import fold
from lk_fourierfold import fourier_fold, occurrence, stack

TIME = dates(days=60.0)
HOST = companions.Host(None, planet(), 5750)
ANGLE = 2 * np.pi * (TIME - T0) / PERIOD
#: Reflected light, a tide and beaming.
PHASE_CURVE = -1.5e-4 * np.cos(ANGLE + 0.3) - 2e-4 * np.cos(2 * ANGLE) + 4e-5 * np.sin(ANGLE)


def trojan(side, depth, degrees=0.0, swarm=False):
    return companions.trojan(HOST, side, depth, degrees, np.random.default_rng(0), swarm)(TIME)


def fold_with(change=0.0, seed=0, **options):
    lc = observed(planet(light=3e-4), time=TIME, star=PHASE_CURVE + change, seed=seed)
    return heard(fourier_fold, lc, PERIOD, T0, **options)[0]


@cache
def bare():
    return fold_with()


@cache
def empty():
    return bare().search_trojans(star={"radius": 0.8})


def assert_measured(point, depth):
    assert abs(point.value - depth) < 3 * point.error and point.upper_limit > 0.9 * depth


def test_a_phase_curve_is_no_trojan():
    found = empty()
    # The error of a dense fit in white noise, beside the first two harmonics.
    waves = [f(m * ANGLE) for f in (np.sin, np.cos) for m in (1, 2)]
    columns = np.column_stack([trojan(-1, 1.0), trojan(1, 1.0), *waves, np.ones(len(TIME))])
    least = 2e-4 * np.sqrt(np.linalg.inv(columns.T @ columns)[0, 0])
    least *= 1 - SIGMAS / np.sqrt(2 * len(TIME))  # The noise is measured too.
    for point in (found.leading, found.trailing):
        assert not point.candidate and point.reasons[0].startswith("no evidence")
        assert_measured(point, 0)
        assert least < point.error < 1.5 * least
    assert [found.completeness(x) for x in (0, 1e-6, 1e-3)] == [0, 0, 1]
    assert found.completeness(1000 * u.Unit(1e-6)) == 1 and "30 degrees" in found.assumptions


def test_the_limit_in_kilometres_is_the_body_that_batman_needs_for_that_depth():
    point = empty().leading
    ratio = (point.radius_limit / (0.8 * u.R_sun)).decompose().value
    limit = max(point.value, 0) + 1.645 * point.error
    assert planet(radius_ratio=ratio).depth == pytest.approx(limit, rel=0.04)
    assert bare().search_trojans(libration=0).leading.radius_limit is None


@pytest.mark.parametrize(
    ("side", "degrees", "swarm", "shape"),
    [(-1, 0, False, "a body at rest"), (1, 20, False, "a body that"), (1, 20, True, "a swarm")],
)
def test_a_trojan_is_found_at_its_own_point(side, degrees, swarm, shape):
    found = fold_with(trojan(side, 4e-4, degrees, swarm)).search_trojans()
    own, other = (found.leading, found.trailing)[::-side]
    assert found.candidate and own.candidate and not other.candidate
    assert own.shape.startswith(shape) and "a candidate" in repr(found)
    assert_measured(own, 4e-4)
    assert_measured(other, 0)
    assert occurrence([found] * 10, 1e-4) > 0.99


def test_a_known_libration_gives_a_tighter_limit():
    told = bare().search_trojans(libration=0 * u.deg)
    assert told.leading.upper_limit < empty().leading.upper_limit
    assert told.assumptions.startswith("95%, for a body at rest")


@pytest.mark.parametrize("ratio", [0.5, 2, 3])
def test_a_sibling_in_resonance_is_no_trojan(ratio):
    sibling = planet(period=ratio * PERIOD, t0=T0 + PERIOD / 6, radius_ratio=0.025)
    sibling = planet(**vars(sibling) | {"a_over_r": 9 * ratio ** (2 / 3)})
    point = fold_with(sibling.flux(TIME, 0) - 1).search_trojans().trailing
    assert not point.candidate and point.reasons[0].startswith("other planets")


def test_a_star_that_turns_in_step_makes_no_trojan():
    mu = np.maximum(np.cos(ANGLE - np.pi / 3), 0)
    found = fold_with(-4e-3 * mu * (0.5 + 0.5 * mu)).search_trojans()
    assert not found.candidate
    assert "rotation" in " ".join(found.leading.reasons + found.trailing.reasons)


def test_a_trojan_is_measured_on_a_spotted_star():
    change = trojan(1, 4e-4) + rotation(TIME, 5e-3, 4.1, 0)
    point = fold_with(change).search_trojans().trailing
    assert point.candidate and point.error < 6e-5
    assert_measured(point, 4e-4)


def test_points_that_were_never_observed_have_no_depth_and_no_limit():
    visits = [observed(planet(), time=night(T0 + k * PERIOD, 7), seed=k) for k in (0, 3, 7)]
    found = heard(lambda: fourier_fold(visits, PERIOD, T0).search_trojans())[0]
    for point in (found.leading, found.trailing):
        assert np.isnan(point.value) and point.error == point.upper_limit == np.inf
        assert point.reasons[0].startswith("no data")
    assert found.completeness(0.5) == 0 and "Never observed" in str(found.plot()[0].texts[0])
    assert occurrence([found] * 50, 1e-3) > 0.9


def test_a_limit_holds_in_flattened_flux():
    lc = observed(planet(), time=TIME, star=trojan(1, 3e-4, 25, swarm=True))
    flat = lc.flatten(73, mask=lc.create_transit_mask(PERIOD, T0, 0.2))
    found = heard(lambda: fourier_fold(flat, PERIOD, T0).search_trojans())[0]
    assert found.trailing.upper_limit > 3e-4


def test_magnitudes_give_a_depth_in_relative_flux():
    lc = observed(planet(), time=TIME, star=trojan(-1, 4e-4))
    faint = lk.LightCurve(time=lc.time, flux=(12 - 2.5 * np.log10(lc.flux.value)) * u.mag)
    points = [fourier_fold(x, PERIOD, T0).search_trojans().leading for x in (lc, faint)]
    assert points[1].value == pytest.approx(points[0].value, abs=0.3 * points[0].error)


def test_a_symmetric_fold_still_tells_the_points_apart():
    found = fold_with(trojan(1, 4e-4), symmetric=True).search_trojans()
    assert_measured(found.trailing, 4e-4)
    assert_measured(found.leading, 0)


def test_a_stack_finds_what_no_planet_shows():
    folds = [fold_with(trojan(1, 2.5e-5), seed) for seed in range(8)]
    assert not folds[0].search_trojans().candidate
    found = heard(stack(folds).search_trojans, star={"radius": 1.0})[0]
    assert found.trailing.candidate and not found.leading.candidate
    assert_measured(found.trailing, 2.5e-5)
    assert found.leading.radius_limit < 4000 * u.km
    assert all(ax.has_data() for ax in found.plot())
    with pytest.raises(ValueError, match="stack"):
        occurrence([found], 1e-4)


def test_a_long_orbit_says_that_pipelines_remove_wide_dips():
    time, true = dates(days=400, minutes=30), planet(period=110.0, a_over_r=97)
    lc = observe(time, true.flux(time, 0.02) - 1)
    assert "PDCSAP" in repr(fourier_fold(lc, 110.0, T0).search_trojans())
    assert "PDCSAP" not in repr(empty())


@pytest.mark.parametrize(
    ("libration", "error"),
    [(-1, ValueError), (90, ValueError), (np.nan, ValueError), (True, TypeError),
     ("wide", TypeError), (1 * u.day, TypeError), ([5, 10], TypeError)],
)  # fmt: skip
def test_a_bad_libration_is_refused(libration, error):
    with pytest.raises(error, match="`libration`"):
        bare().search_trojans(libration=libration)


def test_a_pickle_keeps_all():
    again = pickle.loads(pickle.dumps(empty()))
    assert repr(again) == repr(empty()) and again.completeness(1e-3) == 1
    assert again.leading.radius_limit == empty().leading.radius_limit
    assert all(ax.has_data() for ax in again.plot())


def test_the_tide_of_kelt_1_makes_no_dip_or_bump():
    real_data.folder()
    target = census_planet("KELT-1 b")
    found = fold(target.light_curves(), target.period, target.t0).search_trojans()
    for point in (found.leading, found.trailing):
        assert abs(point.value) < 2 * point.error < 1e-4


@pytest.mark.parametrize("seed", [1068, 1080, 1191])
def test_a_trojan_beside_a_deep_transit_is_not_taken_for_noise(seed):
    """The fit of such a planet learns its noise anew, and that once took up to half of the dip."""
    real_data.folder()
    found = heard(searches.trojan, seed)[0]
    assert abs(found["pulls"][0]) < 1.5 and not found["under_if_told"]
