"""Awkward sampling: what the data cannot tell is unknown, never a confident wiggle."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from synthetic import (
    CADENCE,
    PERIOD,
    T0,
    curve,
    deviations,
    lopsided,
    noise,
    phase_of,
    planet,
    times,
)

from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.folding.design import find_holes


def row_deviations(folded, truth):
    miss = folded.flux.value - truth
    return ((miss - np.nanmedian(miss)) / folded.flux_err.value)[np.isfinite(miss)]


def nights(n_nights, cadence=0.005, seed=0):
    rng = np.random.default_rng(seed)
    clear = np.flatnonzero(rng.random(n_nights) < 0.7)
    return np.concatenate(
        [131.6 + n + np.arange(rng.uniform(0, 0.03), 0.33, cadence) for n in clear]
    )


@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_nightly_gaps_and_offsets(method):
    z = []
    for seed in range(4):
        time = nights(120, seed=seed)
        offsets = np.random.default_rng(seed).normal(0, 3e-4, 200)[(time - 131.5).astype(int)]
        lc = planet(seed, time, white=1e-3) + offsets
        z.append(deviations(lc.fourier_fold(PERIOD, T0, method=method)))
    assert np.std(np.hstack(z)) == pytest.approx(1, abs=0.1)
    assert np.std([each[:, :5] for each in z]) < 1.4


@pytest.mark.parametrize("method", ["optimal", "samsing"])
@pytest.mark.parametrize("period", [1.0, 2.001, 3.0])
def test_a_period_near_whole_days_leaves_holes(method, period):
    time = nights(80) + 0.65
    with pytest.warns(FourierFoldWarning, match="never observed"):
        folded = planet(0, time, period).fourier_fold(period, T0, method=method)
    distance = np.abs(phase_of(time[:, None], period, T0 + folded.time.value)).min(axis=0)
    assert np.isnan(folded.flux[distance > 0.01]).all()
    assert np.isnan(folded.flux_err[distance > 0.01]).all()
    assert np.isfinite(folded.flux[distance < 0.001]).all()
    z = row_deviations(folded, lopsided(folded.time.value, period))
    assert z.std() < 1.5 and np.abs(z).max() < 5
    assert np.abs(deviations(folded, lambda x: lopsided(x, period), period)).max() < 4


@pytest.mark.parametrize("method", ["optimal", "samsing"])
@pytest.mark.parametrize(("centre", "half"), [(0.0, 0.15), (0.1, 0.1), (1.0, 0.4)])
def test_excluded_phases_are_unknown_and_spare_the_rest(method, centre, half):
    lc = planet()
    hidden = np.abs(phase_of(lc.time.value, t0=T0 + centre)) < half
    with pytest.warns(FourierFoldWarning, match="never observed"):
        folded = lc.fourier_fold(PERIOD, T0, exclude=hidden, method=method)
    assert np.isnan(folded.evaluate(centre * u.day))
    assert np.isnan(folded.flux).mean() == pytest.approx(2 * half / PERIOD, abs=0.015)
    for result in (folded, folded.bin(bins=60)):
        width = result["time_bin_size"].value[0] if result is not folded else 0
        phase = result.time.value[:, None] + np.linspace(-0.5, 0.5, 41) * width
        z = row_deviations(result, lopsided(phase).mean(axis=1))
        assert z.std() < 1.4 and np.abs(z).max() < 4.5


@pytest.mark.parametrize("cadences", [128, 128.002, 128.5])
def test_a_period_near_a_multiple_of_the_cadence(cadences):
    period, time = cadences * CADENCE, times(90)
    offsets = (np.arange(31) - 15) / 31 * CADENCE

    def box(phase):
        return -1e-2 * np.clip((0.06 - np.abs(phase[:, None] + offsets)) / 0.008, 0, 1).mean(axis=1)

    lc = curve(time, 1 + box(phase_of(time, period)) + noise(time, 0, red=0))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        folded = lc.fourier_fold(period, T0)
    assert any("sharper than" in str(w.message) for w in caught) == (cadences < 128.5)
    z = row_deviations(folded, box(folded.time.value))
    assert z.std() < 1.3 and np.abs(z).max() < 5


def test_a_sparse_survey():
    time = np.sort(np.random.default_rng(0).uniform(131, 1500, 1500))
    folded = planet(0, time, red=1e-4).fourier_fold(PERIOD, T0, exposure_time=30 * u.s)
    assert len(folded.harmonics) >= 30
    assert deviations(folded).std() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("n_orbits", [2.05, 3.3])
def test_few_orbits(n_orbits):
    time = times(n_orbits * PERIOD, CADENCE / 5, gaps=False)
    z = [deviations(planet(seed, time).fourier_fold(PERIOD, T0)) for seed in range(5)]
    assert np.std(z) == pytest.approx(1, abs=0.1)


@pytest.mark.filterwarnings("ignore:.*never observed")
@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_few_harmonics_with_the_transits_cut_out(method):
    time = times()
    wave, cut = 1e-3 * np.cos(2 * np.pi * (time - T0) / PERIOD), np.abs(phase_of(time)) < 0.1
    found = []
    for seed in range(8):  # One draw scatters by 7e-6.
        lc = curve(time, 1 + wave + noise(time, seed, red=0))
        folded = lc.fourier_fold(PERIOD, T0, exclude=cut, n_harmonics=2, method=method)
        found.append(folded.harmonics["a"].value)
    np.testing.assert_allclose(np.mean(found, axis=0), [1e-3, 0], atol=2e-5)
    mostly = np.abs(phase_of(time, PERIOD / 3)) > 0.1
    assert np.isfinite(lc.fourier_fold(PERIOD, T0, exclude=mostly, n_harmonics=1).flux).any()


@pytest.mark.parametrize("exposure", [0, 1625 * u.s])
def test_a_shorter_exposure_does_not_let_slow_noise_alias_in(exposure):
    lc = planet()
    given, default = (lc.fourier_fold(PERIOD, T0, exposure_time=e) for e in (exposure, None))
    np.testing.assert_allclose(given.flux, default.flux, atol=1e-9)


def test_symmetric_needs_both_sides():
    lc = planet()
    phase = phase_of(lc.time.value)
    with pytest.raises(ValueError, match="both sides"):
        lc.fourier_fold(PERIOD, T0, symmetric=True, exclude=(phase < 0.1) | (phase > 1))


def test_another_period_below_a_surveys_spacing():
    time = np.sort(np.random.default_rng(0).uniform(131, 1500, 1500))
    lc = planet(0, time, red=1e-4) + 5e-3 * np.sin(2 * np.pi * time / 0.7713)
    folded = lc.fourier_fold(PERIOD, T0, exposure_time=0, other_periods=0.7713)
    assert np.median(folded.harmonics["a_err"].value) < 1e-5
    assert deviations(folded).std() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("offset", np.linspace(0.01, 0.99, 14))
def test_one_missing_cadence_in_a_single_orbit_leaves_one_hole(offset):
    time = np.arange(101) + offset
    assert not find_holes(time, 101.0, 50).any()
    assert np.flatnonzero(find_holes(np.delete(time, 40), 101.0, 50)).tolist() == [
        round(40 + offset)
    ]
