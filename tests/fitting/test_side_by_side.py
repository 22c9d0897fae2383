"""Many fits at once, against SciPy's one by one."""

import numpy as np
from scipy.optimize import least_squares

from lk_fourierfold.fitting.inference.least_squares import descend_all

X = np.linspace(0, 3, 40)
Y = 2 * np.exp(-0.7 * X) + 0.3 * np.sin(2 * X) + np.random.default_rng(0).normal(0, 0.01, 40)


def residuals(positions):
    height, rate, wave = positions.T[..., None]
    return (height * np.exp(-rate * X) + wave * np.sin(2 * X) - Y) / 0.01


def test_each_fit_ends_where_scipy_does_and_keeps_what_is_held():
    starts = np.random.default_rng(1).uniform(0.1, 3, (12, 3))
    found, chi2 = descend_all(residuals, starts, np.array([0, 1]), lambda chi2: 1e-6)
    for start, position, score in zip(starts, found, chi2, strict=True):
        held = start[2]
        best = least_squares(lambda x, held=held: residuals(np.append(x, held)), start[:2])
        np.testing.assert_allclose(position, [*best.x, held], rtol=1e-3)
        np.testing.assert_allclose(score, 2 * best.cost, rtol=1e-6)


def test_a_start_with_no_model_spoils_no_other():
    starts = np.array([[1.0, 1.0, 0.0], [np.nan, 1.0, 0.0]])
    found, chi2 = descend_all(residuals, starts, np.arange(3), lambda chi2: 1e-6)
    np.testing.assert_allclose(found[0], [2, 0.7, 0.3], atol=0.02)
    assert chi2[0] < 60 and not np.isfinite(chi2[1])
