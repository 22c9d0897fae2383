import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lk_fourierfold.harmonics.transforms import HarmonicBasis, SplineBasis


@pytest.mark.parametrize("kind", [HarmonicBasis, SplineBasis])
@given(st.integers(1, 60), st.integers(0, 1000))
def test_sums_agree_with_a_dense_matrix(kind, count, seed):
    rng = np.random.default_rng(seed)
    time, values = np.append(rng.uniform(-50, 50, 300), [0, -1e-17, 1.7]), rng.normal(size=303)
    harmonics = rng.normal(size=(count, 2)) @ [1, 1j]
    matrix, basis = (
        np.exp(2j * np.pi * np.outer(time / 1.7, np.arange(1, count + 1))),
        kind(time, 1.7, count),
    )
    np.testing.assert_allclose(basis.synthesize(harmonics), (matrix @ harmonics).real, atol=1e-6)
    np.testing.assert_allclose(basis.project(values), values @ matrix.conj(), atol=1e-5)
