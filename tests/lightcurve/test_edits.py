"""Edited errors, and all the bins that lightkurve makes."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import TimeDelta
from varying import PERIOD, T0, dip, observed, times

from lk_fourierfold import FourierFoldedLightCurve


@pytest.fixture(scope="module")
def original():
    return observed(times(), 1 - 4e-3 * dip(times())).fourier_fold(PERIOD, T0)


def errors(folded):
    depth = folded.depth(0 * u.day, 3 * u.hour).error.value
    return np.array(
        [depth, folded.bin(bins=9).flux_err.value[4], folded.harmonics["a_err"][0].value]
    )


def every_copy(folded, folder):
    folded.to_fits(folder / "saved.fits")
    saved = FourierFoldedLightCurve.read(folder / "saved.fits")
    return folded, folded.copy(), folded[:], pickle.loads(pickle.dumps(folded)), saved


@pytest.mark.parametrize(("of_flux", "of_errors", "expected"), [(1, 3, 3), (2, 6, 6), (5, 1, 5)])
def test_scaled_errors_reach_all_measurements(original, of_flux, of_errors, expected, tmp_path):
    """Errors that were left behind when the flux was scaled are no edit."""
    folded = original.copy()
    folded.flux, folded.flux_err = of_flux * folded.flux, of_errors * folded.flux_err
    for each in every_copy(folded, tmp_path):
        np.testing.assert_allclose(errors(each), expected * errors(original), rtol=1e-6)
    np.testing.assert_allclose(errors(folded * 2), 2 * expected * errors(original), rtol=1e-6)


def test_errors_that_were_changed_in_some_rows(original, tmp_path):
    folded = original.copy()
    folded.flux_err[np.abs(folded.time.value) < PERIOD / 6] *= 10
    for each in every_copy(folded, tmp_path):
        ratio = each.bin(bins=9).flux_err / original.bin(bins=9).flux_err
        np.testing.assert_allclose(ratio, [1, 1, 1, 10, 10, 10, 1, 1, 1], rtol=1e-6)
        assert errors(each)[0] == pytest.approx(10 * errors(original)[0], rel=0.02)


@pytest.mark.parametrize(
    ("options", "starts", "sizes"),
    [
        (
            {"time_bin_start": -1 * u.day, "time_bin_size": [0.9, 0.2, 0.9] * u.day},
            [-1, -0.1, 0.1],
            [0.9, 0.2, 0.9],
        ),
        ({"time_bin_start": -0.2, "time_bin_size": [0.1, 7.2 * u.hour]}, [-0.2, -0.1], [0.1, 0.3]),
        (
            {"time_bin_start": [-1, 0] * u.day, "time_bin_size": TimeDelta(0.1 * u.day)},
            [-1, 0],
            [0.1, 0.1],
        ),
        ({"time_bin_start": np.array([-1, 0.0])}, [-1, 0], [1, PERIOD / 2]),
    ],
)
def test_bins_of_any_start_and_size(original, options, starts, sizes):
    binned = original.bin(**options)
    np.testing.assert_allclose(binned["time_bin_start"].value, starts, atol=1e-12)
    fine = np.array(starts)[:, None] + np.outer(sizes, (np.arange(4000) + 0.5) / 4000)
    np.testing.assert_allclose(binned.flux, original.evaluate(fine * u.day).mean(axis=1), atol=1e-8)
    assert np.all(binned.flux_err > 0)


def test_another_aggregate_is_of_the_rows(original):
    binned = original.bin(bins=5, aggregate_func=np.nanmedian)
    middle = original.flux[np.abs(original.time.value) < PERIOD / 10]
    assert binned.flux[2] == np.median(middle)
    with pytest.raises(ValueError, match="no harmonics"):
        _ = binned.harmonics
