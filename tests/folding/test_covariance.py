"""The fast operations against a dense matrix, built from its definition."""

from dataclasses import replace

import numpy as np
import pytest
from known_noise import covariance, draw
from numpy.testing import assert_allclose

from lk_fourierfold.folding.covariance import Baseline

COUNT = 14
M = np.arange(1, COUNT + 1)


def flat(vectors):
    return np.concatenate([vectors.real, vectors.imag], axis=-1)


def random_rows(count, seed):
    return np.random.default_rng(seed).standard_normal((count, COUNT, 2)) @ [1, 1j]


def dense(noise):
    n_cells = 2 * COUNT + 1
    waves = flat(noise.sigma * np.exp(-2j * np.pi * np.outer(np.arange(n_cells), M) / n_cells))
    matrix = waves.T @ (waves / noise.weight[:, None]) * 2 / n_cells
    matrix += flat(noise.modes).T @ flat(noise.modes)
    if noise.baseline is None:
        return matrix
    step = np.diag(np.tile(noise.baseline.kept, 2))
    step += flat(noise.baseline.shapes).T @ flat(noise.baseline.probes)
    return step @ matrix @ step.T


def example(n_modes=2, filtered=False):
    noise = covariance(COUNT, white=1.0, n_modes=n_modes)
    baseline = Baseline(M / (M + 3), random_rows(3, 1) / 9, random_rows(3, 2) / 9, np.zeros(COUNT))
    return replace(noise, baseline=baseline) if filtered else noise


@pytest.fixture(params=[(0, False), (2, False), (2, True)], ids=["plain", "modes", "baseline"])
def noise(request):
    return example(*request.param)


def test_apply_and_harmonic_errors(noise):
    vectors = random_rows(4, 3)
    assert_allclose(flat(noise.apply(vectors)), flat(vectors) @ dense(noise), atol=1e-9)
    assert_allclose(np.concatenate(noise.harmonic_errors()) ** 2, np.diag(dense(noise)))


@pytest.mark.parametrize("response", [np.sinc(M / 9), random_rows(1, 4)[0]])
def test_curve_variance(noise, response):
    cycles = np.array([[0, 0.013, 0.4], [0.5, -0.3, 1.7]])
    rows = flat((response * np.exp(2j * np.pi * cycles[..., None] * M)).conj())
    expected = np.einsum("abi,ij,abj->ab", rows, dense(noise), rows)
    assert_allclose(noise.curve_variance(response, cycles), expected, rtol=1e-6)


def test_variance_of_the_cosines_alone_keeps_all_of_a_mode():
    noise = covariance(COUNT, white=1.0, red=0, uneven=0, n_modes=2).mirrored()
    cycles = np.linspace(0, 0.5, 9)
    rows = np.cos(2 * np.pi * np.outer(cycles, M))
    expected = np.diag(rows @ dense(noise)[:COUNT, :COUNT] @ rows.T)
    assert_allclose(noise.curve_variance(np.ones(COUNT), cycles, True), expected, rtol=1e-6)


def test_draws_have_the_covariance(noise):
    scale = np.sqrt(np.diag(dense(noise)))
    draws = flat(draw(noise, np.random.default_rng(0), 40_000)) / scale
    assert_allclose(np.cov(draws.T), dense(noise) / np.outer(scale, scale), atol=0.03)


@pytest.mark.parametrize("n_modes", [0, 2])
def test_whitening_inverts_the_matrix(n_modes):
    noise, vectors = example(n_modes), random_rows(4, 5)
    expected = flat(vectors) @ np.linalg.solve(dense(noise), flat(vectors).T)
    assert_allclose(noise.whiten(vectors) @ noise.whiten(vectors).T, expected, atol=1e-9)
    assert noise.log_determinant == pytest.approx(np.linalg.slogdet(dense(noise))[1])
    assert noise.rank == 2 * COUNT


def test_rank_is_the_mean_chi_square_with_a_hole():
    noise = covariance(hole=(0.2, 0.45))
    chi2 = np.sum(noise.whiten(draw(noise, np.random.default_rng(0), 400)) ** 2, axis=1)
    assert chi2.mean() == pytest.approx(noise.rank, rel=0.03)


def test_scaling(noise):
    assert_allclose(dense(noise.scaled(-3.0)), 9 * dense(noise), atol=1e-9)
