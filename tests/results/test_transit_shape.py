"""The simple transit that the finder fits."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lk_fourierfold.noise.dips.maps import Transit


@given(st.floats(-1, 1), st.floats(0.02, 0.4), st.floats(0.02, 1), st.floats(0, 1))
def test_its_derivatives_are_those_of_finite_differences(centre, width, ingress, roundness):
    transit = Transit(centre, width, ingress * width, roundness, 0.01)
    sampling, step = (3.0, 60, 0.02), 1e-6
    for name, row in zip(vars(transit), transit.derivatives(*sampling), strict=True):
        value = getattr(transit, name)
        change = step * (value if name in ("width", "ingress") else 1)
        after, before = (
            replace(transit, **{name: value + way * change}).harmonics(*sampling) for way in (1, -1)
        )
        rounding = 1e-15 * np.abs(after).max() / step
        assert_allclose(row, (after - before) / (2 * step), atol=1e-6 * abs(row).max() + rounding)
