import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from lk_fourierfold.core.arrays import fraction, lower_quantile, median


@given(
    hnp.arrays(float, hnp.array_shapes(max_dims=2), elements=st.floats(-1e6, 1e6)), st.floats(0, 1)
)
def test_they_are_numpys(values, part):
    np.testing.assert_allclose(median(values), np.median(values, axis=-1), atol=1e-300)
    expected = np.quantile(values, part, axis=-1, method="lower")
    np.testing.assert_array_equal(lower_quantile(values, part), expected)
    np.testing.assert_allclose(fraction(values), values % 1, atol=1e-15)
