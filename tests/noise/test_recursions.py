"""The compiled recursions against dense algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lk_fourierfold.noise import recursions
from lk_fourierfold.noise.weighting import Windows, fading_sums


def case(seed, jitter):
    """Nearly even times with gaps; three oscillators, of an amplitude that changes."""
    rng = np.random.default_rng(seed)
    time = np.cumsum(0.02 * (1 + jitter * rng.random(150)) + 3 * (rng.random(150) < 0.03))
    damping, angular, scale = 10 ** rng.uniform(-2, 1.5, 3), rng.uniform(1, 30, 3), rng.random(150)
    left, right = np.empty((2, 150, 6))
    columns = recursions.waves(time, angular)
    recursions.fill_oscillators(columns, np.ones(3), -damping / angular, scale, left, right, 0)
    lag = np.abs(time[:, None] - time)[..., None]
    waves = np.cos(angular * lag) + damping / angular * np.sin(angular * lag)
    dense = np.sum(np.exp(-damping * lag) * waves, axis=-1) * np.outer(scale, scale)
    return time, np.repeat(damping, 2), left, right, dense, rng.normal(size=(2, 150))


CASES = given(st.integers(0, 999), st.sampled_from([0, 1e-5, 3e-4, 1e-2, 1]))


@CASES
def test_factor_solve_and_multiply(seed, jitter):
    time, rates, left, right, dense, rows = case(seed, jitter)
    decay, white = recursions.decays(time, rates), np.full(150, 0.01)
    assert_allclose(recursions.multiply(decay, left, right, rows[0]), dense @ rows[0], atol=1e-10)
    variance = recursions.factor(decay, white, left, right, 0.0)
    for n_columns in (1, 2, recursions.MANY_COLUMNS + 3):
        columns = np.random.default_rng(seed).normal(size=(150, n_columns))
        expected = np.linalg.solve(dense + np.diag(white), columns)
        half = recursions.solve(decay, left, right, columns, False) / variance[:, None]
        assert_allclose(recursions.solve(decay, left, right, half, True), expected, atol=1e-7)


@CASES
def test_fading_sums(seed, jitter):
    time, rates, *_, (values, _) = case(seed, jitter)
    fades = np.tril(np.exp(-rates[:, None, None] * np.abs(time[:, None] - time)))
    for backwards, matrix in ((False, fades), (True, fades.swapaxes(1, 2))):
        sums = fading_sums(time, rates, values, backwards)
        assert_allclose(sums, matrix @ values, atol=1e-11)


def test_waves_do_not_drift_over_the_longest_stretch():
    time, angular = np.arange(270_000) / 1440 + 1e-3 * np.sin(np.arange(270_000) / 8e4), [0.1, 2e3]
    waves = recursions.waves(time, np.array(angular)).view(complex)
    assert_allclose(waves, np.exp(1j * np.outer(time, angular)), atol=1e-8)


@given(st.integers(0, 999), st.sampled_from([0.02, 0.3, 0.97]))
def test_windows_give_that_part_of_the_dense_inverse(seed, share):
    time, rates, left, right, dense, _ = case(seed, 1e-2)
    decay, white = recursions.decays(time, rates), np.full(150, 0.01)
    weight = 1 / recursions.factor(decay, white, left, right, 0.0)
    chosen = np.repeat(np.random.default_rng(seed).random(50) < share, 3)
    rows = np.flatnonzero(chosen | (np.arange(150) == seed % 150))
    found = Windows(decay, left, right, weight, rows).apply(np.eye(len(rows)))
    assert_allclose(found, np.linalg.inv(dense + np.diag(white))[np.ix_(rows, rows)], atol=1e-7)
