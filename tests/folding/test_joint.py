"""Other periods and regressors, solved for beside the signal."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from scatter import assert_calibrated, assert_unit_scatter
from synthetic import PERIOD, T0, curve, deviations, difference, lopsided, noise, phase_of, times

from lk_fourierfold import fourier_fold
from lk_fourierfold.exceptions import FourierFoldWarning

TIME = times(90)


def dip(phase):
    return -8e-3 * np.exp(-0.5 * (phase / 0.05) ** 2)


def system(seed, *periods):
    others = sum(dip(phase_of(TIME, period)) for period in periods)
    return curve(TIME, 1 + lopsided(phase_of(TIME)) + others + noise(TIME, seed))


def test_each_planet_is_recovered_without_bias():
    """Harmonic 279 of 6.39 days aliases onto harmonic 6 of 1.137 days, and must not take it."""
    inner, outer = [], []
    for seed in range(12):
        lc = system(seed, 6.39, 1.137)
        inner.append(deviations(lc.fourier_fold(PERIOD, T0, other_periods=[6.39, 1.137 * u.day])))
        outer.append(
            deviations(lc.fourier_fold(6.39, T0, other_periods=[PERIOD, 1.137] * u.day), dip, 6.39)
        )
    for z in (inner, outer):
        z = [each[:, : min(other.shape[1] for other in z)] for each in z]
        assert np.std(z) == pytest.approx(1, abs=0.08)
        assert_unit_scatter(np.mean(z, axis=0) * np.sqrt(len(z)))


def test_another_planet_costs_little_and_leaves_the_residuals():
    joint = system(0, 6.39).fourier_fold(PERIOD, T0, other_periods=6.39)
    alone = system(0).fourier_fold(PERIOD, T0)
    assert np.median(joint.harmonics["a_err"] / alone.harmonics["a_err"]) < 1.1
    assert np.abs(joint.residuals().flux - alone.residuals().flux).std() < 5e-5


@pytest.mark.parametrize("ratio", [2, 2.0005])
def test_commensurate_transits_that_overlap_grow_the_error_and_warn(ratio):
    with pytest.warns(FourierFoldWarning, match="commensurate"):
        folded = system(0, ratio * PERIOD).fourier_fold(PERIOD, T0, other_periods=[ratio * PERIOD])
    alone = system(0).fourier_fold(PERIOD, T0)
    errors = [each.depth(0 * u.h, 2 * u.h).error for each in (folded, alone)]
    assert 1.1 < errors[0] / errors[1] < 1.6
    assert np.abs(deviations(folded)).max() < 4.5


def test_transits_that_meet_in_every_third_orbit_cost_too_little_for_a_warning():
    folded = system(0, 1.5 * PERIOD).fourier_fold(PERIOD, T0, other_periods=[1.5 * PERIOD])
    assert np.abs(deviations(folded)).max() < 4.5


@pytest.mark.filterwarnings("ignore:.*never observed")
def test_a_transit_that_always_meets_another_is_not_shown():
    with pytest.warns(FourierFoldWarning, match="fall on 100%"):
        folded = system(0, PERIOD / 2).fourier_fold(PERIOD, T0, other_periods=[PERIOD / 2])
    assert np.isnan(folded.evaluate(0 * u.h))
    miss = folded.flux.value - lopsided(folded.time.value)
    assert np.nanmax(np.abs(miss - np.nanmedian(miss)) / folded.flux_err.value) < 4.5


@pytest.mark.filterwarnings("ignore:.*transits drift")  # by 18 minutes, at the catalogue's period
def test_kepler_18_b_beside_c_and_d():
    lc = real_data.collection("kepler-18").stitch()
    period, t0 = real_data.ephemeris("Kepler-18 b")
    others = [real_data.ephemeris(f"Kepler-18 {name}") for name in "cd"]
    in_transit = np.any([np.abs(phase_of(lc.time.jd, *other)) < 0.11 for other in others], axis=0)
    joint = lc.fourier_fold(period, t0, other_periods=[other[0] for other in others])
    masked = lc.fourier_fold(period, t0, exclude=in_transit)
    scatter = [f.flux[np.abs(f.time.value) > 0.1].value.std() for f in (joint, masked)]
    assert scatter[0] / scatter[1] == pytest.approx(1, abs=0.1)
    one, other = (f.depth(0 * u.day, 1.5 * u.hour, 4 * u.hour) for f in (joint, masked))
    assert abs(one.value - other.value) < other.error


def pointing(seed):
    """A sawtooth, as of K2's roll, with a little jitter."""
    return (TIME / 0.245 + 0.3 * np.sin(TIME)) % 1 + np.random.default_rng(seed).normal(
        0, 0.2, len(TIME)
    )


def drifting(seed):
    x = pointing(seed + 100)
    return curve(TIME, system(seed).flux + 3e-3 * x, x=x)


def test_a_known_trend_is_removed_without_bias():
    results = [drifting(seed).fourier_fold(PERIOD, T0, regressors=["x"]) for seed in range(25)]
    z = [deviations(folded * np.float64(1)) for folded in results]
    assert np.std(z) == pytest.approx(1, abs=0.08)
    assert_unit_scatter(np.mean(z, axis=0) * np.sqrt(len(z)))
    table = [folded.regressors[0] for folded in results]
    pulls = [((row["coefficient"] - 3e-3) / row["error"]).value for row in table]
    assert_calibrated(pulls)
    ignored = drifting(0).fourier_fold(PERIOD, T0)
    assert np.median(results[0].harmonics["a_err"] / ignored.harmonics["a_err"]) < 0.25
    assert len(ignored.regressors) == 0


def test_collinear_constant_and_missing_regressors():
    lc = drifting(0)
    expected = lc.fourier_fold(PERIOD, T0, regressors="x")
    lc["twice"], lc["constant"], lc["empty"] = 2 * lc["x"] + 500, 7.1, np.nan
    folded = lc.fourier_fold(PERIOD, T0, regressors=["x", "twice", "constant", "EMPTY"])
    assert difference(folded, expected) < 0.1
    x, twice, *rest = folded.regressors["coefficient"].value
    assert x + 2 * twice == pytest.approx(3e-3, rel=0.01) and rest == [0, 0]
    lc["x"][::50] = np.nan
    assert deviations(lc.fourier_fold(PERIOD, T0, regressors="x")).std() < 1.15


def test_design_matrices_one_for_each_light_curve():
    lc = drifting(0)
    halves = [lc[:2000], lc[2000:]]
    expected = fourier_fold(halves, PERIOD, T0, regressors="x")
    first, second = (lk.DesignMatrix({"x": half["x"].value}) for half in halves)
    joined = lk.DesignMatrixCollection(
        [second, lk.DesignMatrix(np.ones(len(halves[1])), name="one")]
    )
    folded = fourier_fold(halves, PERIOD, T0, regressors=[first.to_sparse(), joined])
    assert difference(folded, expected) < 0.1
    assert list(folded.regressors["name"]) == ["x", "x", "one_0"]
    assert list(folded.regressors["segment"]) == [0, 1, 1]
    with pytest.raises(ValueError, match="1 design matrices for 2"):
        fourier_fold(halves, PERIOD, T0, regressors=first)


@pytest.mark.parametrize("jitter", [0, 0.02])
def test_a_regressor_that_mimics_the_transit_cannot_eat_it_silently(jitter):
    lc = system(0)
    lc["centroid"] = dip(phase_of(TIME)) / 8e-3 + np.random.default_rng(1).normal(
        0, jitter, len(TIME)
    )
    with pytest.warns(FourierFoldWarning, match="mimic the signal"):
        folded = lc.fourier_fold(PERIOD, T0, regressors="centroid")
    one, true = (
        f.depth(0 * u.day, 2 * u.hour) for f in (folded, system(0).fourier_fold(PERIOD, T0))
    )
    assert abs(one.value - true.value) < 3 * one.error
