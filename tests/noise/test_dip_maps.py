"""The map of dips and the paths through it, each against a slow, plain version."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lk_fourierfold.core.schedule import Ephemeris, Schedule
from lk_fourierfold.core.stretch import Stretch
from lk_fourierfold.noise.dips import paths
from lk_fourierfold.noise.dips.maps import DipMap, Transit, dip_maps, trial_widths
from lk_fourierfold.noise.dips.orbits import SingleOrbits
from lk_fourierfold.noise.model import SHOCKS, NoiseModel, NoiseSpectrum
from lk_fourierfold.noise.weighting import Weighting

SPACING, SEEDS = 0.02, st.integers(0, 999)


def weighted(time, flux, white=1.0, red=0.0, regressors=None):
    """White noise, one oscillator and a free offset; and their covariance as a matrix."""
    frequency, quality, n = 0.8, 1.5, len(time)
    regressors = np.empty((n, 0)) if regressors is None else regressors
    stretch = Stretch(time, flux, np.full(n, np.nan), SPACING, regressors)
    spectrum = NoiseSpectrum(SPACING, white, *np.array([[frequency], [quality], [red]]))
    shocks = np.zeros((len(SHOCKS), n))
    shocks[0, 0] = 1e3 * white
    noise = NoiseModel(spectrum, np.ones(n), np.ones(n), np.zeros(n), shocks)

    def covariance():
        lag, ringing = np.abs(time[:, None] - time), np.sqrt(4 * quality**2 - 1)
        angle = np.pi * frequency / quality * lag
        waves = np.exp(-angle) * (np.cos(ringing * angle) + np.sin(ringing * angle) / ringing)
        return white * np.eye(n) + red * waves + 1e3 * white

    return Weighting(stretch, noise), covariance


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([0.0, 30.0]), st.sampled_from([0, 2]))
def test_the_map_is_the_matched_filter_under_the_whole_covariance(seed, red, n_regressors):
    rng = np.random.default_rng(seed)
    time = np.cumsum(SPACING + rng.random(200) * (rng.random(200) < 0.04)) - 2
    flux, regressors = rng.normal(size=200), rng.normal(size=(200, n_regressors))
    weighting, covariance = weighted(time, flux, red=red, regressors=regressors)
    inverse = np.linalg.inv(covariance())
    taken = inverse @ regressors
    inverse -= taken @ np.linalg.solve(regressors.T @ taken, taken.T)
    for dips in dip_maps([weighting], [0.03, 0.4], own_scatter=False):
        at = dips.step * np.arange(dips.cell[0] - 9, dips.cell[-1] + 9)
        shapes = Transit.usual(0, dips.width, 1).profile(time - at[:, None], SPACING)[0]
        expected = shapes @ inverse @ flux, np.sum(shapes @ inverse * shapes, axis=1)
        for found, right in zip(dips.at(at), expected, strict=True):
            assert_allclose(found, right, atol=0.01 * np.abs(right).max())


def test_simultaneous_stretches_add_and_a_wrong_noise_level_is_put_right():
    time, rng = np.arange(0, 100, SPACING), np.random.default_rng(0)
    one, other = (weighted(time, 5 * rng.normal(size=len(time)))[0] for _ in range(2))
    (alone,), (both,) = (dip_maps(w, [0.1], own_scatter=False) for w in ([one], [one, other]))
    assert_allclose(both.information, 2 * alone.information)
    (scaled,) = dip_maps([one, other], [0.1], own_scatter=True)
    assert np.std(scaled.score / np.sqrt(scaled.information)) == pytest.approx(1, abs=0.1)


def planted(offset, strength, seed, period=2.0, n_orbits=30, width=0.09):
    """The maps of white noise with a transit of this significance at each offset."""
    time = np.arange(-0.5 * period, (n_orbits - 0.5) * period, SPACING)
    shape, orbit = Transit.usual(0, width, 1), np.arange(n_orbits)
    flux = shape.profile(time - (orbit * period + offset(orbit))[:, None], SPACING)[0].sum(axis=0)
    depth = strength * np.sqrt(n_orbits) / np.linalg.norm(flux) if strength else 0.0
    flux = depth * flux + np.random.default_rng(seed).normal(size=len(time))
    maps = dip_maps([weighted(time, flux)[0]], trial_widths(0.04, 0.2), own_scatter=False)
    return maps, Ephemeris(period, 0.0), depth


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([0.0, 0.02]))
def test_a_straight_path_is_the_best_of_all_lines(seed, drift):
    rng, cell = np.random.default_rng(seed), np.arange(-10, 170)
    information = rng.uniform(1, 3, len(cell))
    score = 0.2 * np.sqrt(information) * rng.normal(size=len(cell))  # Too weak to be compressed.
    dips, orbit = DipMap(0.2, 0.05, cell, score, information), np.arange(9)
    best = 0.0
    for slope, lag in product(np.arange(-2, 3) / 4 if drift else [0], range(-5, 6)):
        on = 10 + 20 * orbit + lag + np.floor(slope * (orbit - 4) + 0.5).astype(int)
        best = max(best, score[on].sum() / np.sqrt(information[on].sum()))
    path = paths.straight_path([dips], Ephemeris(1.0, 0.0), reach=0.25, drift=drift)
    assert path.significance == pytest.approx(best, rel=3e-3)


@pytest.mark.parametrize("orbits", [(0, 1), (0, 2), (0, 4), (1, 3), (0, 1, 2, 3)])
@pytest.mark.parametrize("steps", [-3, -1, 1, 2])
def test_a_straight_path_can_join_few_dips_at_any_slope(orbits, steps):
    cell, orbits = np.arange(-9, 20 * max(orbits) + 10), np.array(orbits)
    on = 20 * orbits + steps * (np.arange(len(orbits)) - 1)
    dips = DipMap(0.2, 0.05, cell, 3.0 * np.isin(cell, on), np.ones(len(cell)))
    path = paths.straight_path([dips], Ephemeris(1.0, 0.0), drift=0.2)
    assert path.score.sum() == pytest.approx(3 * len(orbits))


def test_a_straight_path_finds_a_drift_of_transits_too_weak_to_see_singly():
    maps, ephemeris, depth = planted(lambda orbit: 0.6 + 0.01 * orbit, 2.0, seed=1)
    path = paths.straight_path(maps, ephemeris, drift=0.03)
    assert np.abs(path.offset - 0.6 - 0.01 * path.orbit).max() < 0.05
    assert path.depth == pytest.approx(depth, rel=0.3) and path.odds > 20


def test_the_errors_of_an_ephemeris_decide_between_dips_that_are_alike():
    cell = np.arange(-40, 41)
    score = 4.0 * (cell == 2) + 4.5 * (cell == 30)
    dips, ephemeris = DipMap(0.08, 0.02, cell, score, np.ones(81)), Ephemeris(5.0, 0.0)
    assert paths.straight_path([dips], ephemeris).offset == pytest.approx(0.6)
    assert paths.straight_path([dips], ephemeris, errors=(0.05, 1)).offset == pytest.approx(0.04)


@given(st.floats(0.06, 0.14), st.floats(0, 0.05))
def test_a_sharpened_path_lies_between_the_trials(width, late):
    maps, ephemeris, _ = planted(lambda orbit: late + 0 * orbit, 20.0, 0, n_orbits=5, width=width)
    path = paths.sharpened(paths.straight_path(maps, ephemeris), maps)
    assert path.width == pytest.approx(1.1 * width, rel=0.1)
    assert path.offset == pytest.approx(late, abs=0.06 * width)


@given(SEEDS, st.booleans())
def test_a_walk_sums_over_all_paths(seed, around):
    rng, count = np.random.default_rng(seed), 7
    likelihood, steps = np.exp(2 * rng.normal(size=(4, count))), rng.uniform(0.3, 0.6, 3)
    apart = np.subtract.outer(np.arange(count), np.arange(count))[..., None]
    apart = np.abs(apart + count * np.arange(-3, 4) if around else apart)
    total, belief = 0.0, np.ones(count)
    for row, step in zip(likelihood, [np.inf, *steps], strict=True):
        belief = np.exp(-apart / step).sum(axis=-1) @ belief
        belief = row * belief / belief.sum()
        total += np.log(belief.sum())
    found, columns = paths.walk(likelihood, steps, around)
    assert found == pytest.approx(total, abs=1e-3)
    assert columns[-1] == belief.argmax()


@pytest.mark.parametrize(
    "offset", [lambda n: 0.25 * np.sin(n / 5), lambda n: 0.5 + 0.06 * n], ids=["wave", "lap"]
)
def test_a_smooth_path_follows_transits_wherever_they_go(offset):
    maps, ephemeris, depth = planted(offset, 6.0, seed=2)
    path = paths.smooth_path(maps, ephemeris)
    dates, orbit = ephemeris.dates(path.orbit) + path.offset, np.arange(30)
    miss = np.abs(dates - (2.0 * orbit + offset(orbit))[:, None]).min(axis=1)
    assert np.mean(miss < 0.04) > 0.9 and path.depth == pytest.approx(depth, rel=0.25)


def test_a_smooth_path_does_not_stray_onto_a_far_deeper_dip():
    cell = np.arange(-40, 760)
    lag, orbit = (cell + 40) % 80 - 40, (cell + 40) // 80
    score = 6.0 * np.maximum(1 - np.abs(lag) / 4, 0) * (orbit != 5)
    score += 60.0 * np.maximum(1 - np.abs(lag - 14) / 5, 0) * (orbit == 5)
    dips = DipMap(0.1, 0.025, cell, score, np.ones(len(cell)))
    assert np.abs(paths.smooth_path([dips], Ephemeris(2.0, 0.0)).offset).max() < 0.05


def test_noise_gains_nothing_from_a_path_that_is_free_to_wander():
    for seed in range(5):
        maps, ephemeris, _ = planted(lambda orbit: 0 * orbit, 0.0, seed)
        assert paths.smooth_path(maps, ephemeris).odds < 3
        assert paths.straight_path(maps, ephemeris, drift=0.03).odds < 5


def test_an_ephemeris_dates_the_transits_of_its_schedule():
    orbit = np.arange(20)
    schedule = Schedule(3.0, orbit, 0.3 * np.sin(orbit / 3))
    assert_allclose(Ephemeris(3.0, 0.0, schedule).dates(orbit), 3 * orbit + schedule.offset)


@given(SEEDS)
def test_single_orbits_are_fitted_by_least_squares(seed):
    rng, orbit = np.random.default_rng(seed), np.repeat(np.arange(3), 10)
    shapes, residuals = rng.normal(size=(2, 30)), rng.normal(size=30)
    sizes, errors = SingleOrbits.of(shapes, residuals, orbit).sizes(np.ones(3, bool))
    for k in range(3):
        solver = np.linalg.pinv(shapes[:, orbit == k].T)
        assert_allclose(sizes[:, k], solver @ residuals[orbit == k], atol=1e-9)
        assert_allclose(errors[:, k], np.linalg.norm(solver, axis=1))
