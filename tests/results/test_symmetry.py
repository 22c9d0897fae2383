from functools import partial

import astropy.units as u
import known_noise as known
import numpy as np
import pytest
import real_data
from scipy import stats

from lk_fourierfold import fourier_fold

TRANSIT = partial(known.dip, depth=3e-3)


@pytest.mark.parametrize("options", [{}, {"n_modes": 3}, {"hole": (0.2, 0.3)}])
def test_probability_is_uniform_for_a_symmetric_signal(options):
    noise = known.covariance(**options)
    found = [known.result(TRANSIT, noise, seed).symmetry().probability for seed in range(80)]
    assert stats.kstest(found, "uniform").pvalue > 0.005


def test_a_wrong_t0_shows():
    shifted = known.result(partial(TRANSIT, centre=0.002), seed=0).symmetry()
    assert shifted.dof == 120 and shifted.probability < 1e-10
    assert "120 degrees of freedom" in repr(shifted)


def test_a_removed_baseline_takes_its_asymmetry_along():
    folded = known.result(lambda x: TRANSIT(x) + 1e-3 * np.sin(2 * np.pi * x / 3), seed=0)
    assert folded.symmetry().probability < 1e-10
    assert folded.remove_baseline(0.25 * u.day).symmetry().probability > 0.001


def test_refusals():
    with pytest.raises(ValueError, match="no sines"):
        known.result(symmetric=True).symmetry()
    with pytest.raises(ValueError, match="both sides"):
        known.result(noise=known.covariance(hole=(-1, 0.6))).symmetry()


def test_a_tail_of_dust_is_asymmetric():
    data = real_data.collection("kic12557548")
    assert fourier_fold(data, *real_data.ephemeris("Kepler-1520 b")).symmetry().probability < 1e-6
