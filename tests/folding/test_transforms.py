import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lk_fourierfold.core.transforms import FAST_NODES, HarmonicBasis, evaluate, fast_count


@given(st.integers(1, 60), st.integers(0, 1000))
def test_sums_agree_with_a_dense_matrix(count, seed):
    rng = np.random.default_rng(seed)
    time, values = np.append(rng.uniform(-50, 50, 300), [0, -1e-17, 1.7]), rng.normal(size=303)
    harmonics = rng.normal(size=(count, 2)) @ [1, 1j]
    matrix, basis = (
        np.exp(2j * np.pi * np.outer(time / 1.7, np.arange(1, count + 1))),
        HarmonicBasis(time, 1.7, count),
    )
    np.testing.assert_allclose(basis.synthesize(harmonics), (matrix @ harmonics).real, atol=1e-6)
    np.testing.assert_allclose(basis.project(values), values @ matrix.conj(), atol=1e-5)


def test_a_long_series_keeps_its_last_harmonic():
    time, harmonics = np.random.default_rng(0).uniform(-9, 9, 200), np.eye(3000, dtype=complex)[-1]
    wave = np.cos(2 * np.pi * 3000 * time / 1.7)
    np.testing.assert_allclose(evaluate(harmonics, 1.7, time), wave, atol=1e-9)
    fast = HarmonicBasis(time, 1.7, 3000, FAST_NODES)
    np.testing.assert_allclose(fast.synthesize(harmonics), wave, atol=1e-6)


@given(st.integers(1, 200_000))
def test_a_fast_count_drops_few_harmonics_and_has_only_small_factors(wanted):
    count = fast_count(wanted)
    rest = 2 * count + 1
    for factor in range(3, 32):
        while rest % factor == 0:
            rest //= factor
    assert 0.975 * wanted <= count <= wanted
    assert rest == 1 or count <= 500
