"""The paper's method against its own equations."""

import lightkurve as lk
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scatter import assert_unit_scatter, rms
from synthetic import PERIOD, T0, curve, deviations, lopsided, noise, phase_of, planet, times

from lk_fourierfold.exceptions import FourierFoldWarning


def neighbour_rule(coefficients, n_orbits, count):
    bins = n_orbits * np.arange(1, count + 1)
    return coefficients[bins] - (coefficients[bins - 1] + coefficients[bins + 1]) / 2


def measured(table):
    return table["a"].value - 1j * table["b"].value


@pytest.mark.filterwarnings("ignore:A variation with a period")  # Among two orbits, now and then.
@given(st.integers(2, 12), st.integers(400, 1500), st.integers(0, 1000))
def test_even_data_give_the_neighbour_rule_of_an_fft(n_orbits, n_window, seed):
    time = T0 + np.arange(-7, n_window + 9) * n_orbits * PERIOD / n_window
    lc = planet(seed, time)
    table = lc.fourier_fold(PERIOD, T0, method="samsing", n_harmonics="nyquist").harmonics
    assert len(table) == (n_window - 1) // (2 * n_orbits)
    series = 2 * np.fft.fft(lc.flux.value[7 : 7 + n_window]) / n_window
    expected = neighbour_rule(series, n_orbits, len(table))
    # A bin next to Nyquist has its own alias for a neighbour, and the plain rule goes wrong there.
    sound = 2 * n_orbits * table["m"] + 1 < n_window
    assert np.abs(measured(table) - expected)[sound].max() < 1e-6 * np.abs(expected).max()


def test_jittered_data_agree_with_the_dense_fit_of_the_appendix():
    n_orbits, n_window, count = 8, 1000, 40
    steps = np.arange(-5, n_window + 5) + np.random.default_rng(1).uniform(-0.1, 0.1, n_window + 10)
    time = T0 + steps * n_orbits * PERIOD / n_window
    lc = planet(2, time)
    inside = (steps >= 0) & (steps < n_window)
    angle = 2 * np.pi * np.outer(steps[inside], np.arange(451)) / n_window
    matrix = np.hstack([np.cos(angle), np.sin(angle[:, 1:])])
    assert np.linalg.cond(matrix) < 3
    fitted = np.linalg.lstsq(matrix, lc.flux.value[inside], rcond=None)[0]
    expected = neighbour_rule(fitted[:451] - 1j * np.append(0, fitted[451:]), n_orbits, count)
    table = lc.fourier_fold(PERIOD, T0, method="samsing", n_harmonics=count).harmonics
    # Over 20 draws of the noise, this is 0.147 +- 0.013.
    assert rms(np.abs(measured(table) - expected) / table["a_err"].value) < 0.2


def five_quarters(seed):
    starts = 131.5 + 40 * np.arange(5)
    return lk.LightCurveCollection(
        [planet(5 * seed + k, times(30, start=start)) for k, start in enumerate(starts)]
    )


@pytest.mark.parametrize(("combine", "average"), [("median", np.median), ("mean", np.mean)])
def test_segments_are_combined(combine, average):
    options = {"method": "samsing", "combine": combine}
    folds = [five_quarters(seed).fourier_fold(PERIOD, T0, **options) for seed in range(3)]
    folded = folds[0]
    assert len(folded.segments) == 5
    for name in "ab":
        each = [segment.harmonics[name].value for segment in folded.segments]
        np.testing.assert_allclose(folded.harmonics[name].value, average(each, axis=0), atol=1e-12)
    assert_unit_scatter(np.hstack([deviations(each) for each in folds]))


def test_a_segment_shows_its_window_and_the_neighbours_mean():
    segment = planet().fourier_fold(PERIOD, T0, method="samsing", n_harmonics=20).segments[0]
    np.testing.assert_allclose(segment.window.value, [T0, T0 + 22 * PERIOD], atol=1e-8)
    assert segment.n_orbits == 22
    spectrum = segment.spectrum
    at = np.flatnonzero(spectrum["is_harmonic"])
    assert list(spectrum["n"][at]) == [22 * m for m in range(1, 21)]
    a = spectrum["a"].value
    np.testing.assert_allclose(
        spectrum["a_noise"].value[at], (a[at - 1] + a[at + 1]) / 2, atol=1e-12
    )


def test_an_outlier_is_not_clipped():
    time = times(30, gaps=False)
    flux = 1 + lopsided(phase_of(time)) + noise(time, 0)
    spiked = flux + 0.05 * (np.arange(len(time)) == 700)
    clean, dirty = (
        curve(time, f).fourier_fold(PERIOD, T0, method="samsing", n_harmonics=30)
        for f in (flux, spiked)
    )
    n_orbits = clean.segments[0].n_orbits
    hann = 1 - np.cos(2 * np.pi * (time[700] - T0) / (n_orbits * PERIOD))
    expected = 2 * 0.05 * hann * (time[1] - time[0]) / (n_orbits * PERIOD)
    change = np.abs(measured(dirty.harmonics) - measured(clean.harmonics))
    np.testing.assert_allclose(change, expected, rtol=0.01)


def test_two_mid_transits_are_too_few():
    lc = planet(time=times(2.5 * PERIOD, start=T0 + 0.1))
    with pytest.raises(ValueError, match="three mid-transit times"):
        lc.fourier_fold(PERIOD, T0, method="samsing")
    assert np.isfinite(lc.fourier_fold(PERIOD, T0).flux).all()


def test_a_short_segment_of_the_users_is_left_out_with_a_warning():
    lc = planet()
    with pytest.warns(FourierFoldWarning, match="leaves out 1 of 2"):
        folded = lc.fourier_fold(PERIOD, T0, method="samsing", segments=lc.time.value < 135)
    assert np.isnan(folded.segments[0].harmonics["a"]).all()
