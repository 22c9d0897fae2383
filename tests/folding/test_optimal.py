"""The default estimator against dense algebra, and both against injected truths."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scatter import assert_no_outlier, assert_unit_scatter
from scipy.signal import lfilter
from synthetic import PERIOD, T0, curve, deviations, lopsided, noise, phase_of, planet, times

from lk_fourierfold.noise.model import FLARES, shock_decay_rates
from lk_fourierfold.noise.weighting import FLARE_IRREGULARITY, Weighting


def dense_covariance(stretch, model):
    """From the textbook kernels, with no recursion."""
    lag = stretch.time[:, None] - stretch.time
    spectrum, covariance = model.spectrum, np.diag(model.white)
    terms = zip(spectrum.frequency, spectrum.quality, spectrum.variance, spectrum.fast, strict=True)
    for frequency, quality, variance, fast in terms:
        omega, eta = 2 * np.pi * frequency * np.abs(lag), np.sqrt(1 - 1 / (4 * quality**2))
        wave = np.cos(eta * omega) + np.sin(eta * omega) / (2 * eta * quality)
        scale = np.sqrt(np.outer(model.activity, model.activity)) if fast else 1
        covariance += scale * variance * np.exp(-omega / (2 * quality)) * wave
    for kind, rate in enumerate(shock_decay_rates(stretch.spacing)):
        response = np.exp(-rate * np.abs(lag)) * (lag >= 0)
        drive = model.shocks[kind]
        if kind >= FLARES.start:
            drive = drive + FLARE_IRREGULARITY * rate * stretch.spacing * response @ drive
        covariance += (response * drive) @ response.T
    return covariance


@pytest.fixture(scope="module")
def small_case():
    """With a gap, a jump, a flare, an outlier, fast noise and a regressor."""
    time = times(30)
    trend = np.random.default_rng(5).standard_normal(len(time))
    flux = 1 + lopsided(phase_of(time)) + noise(time, 3) + noise(time, 4, 0, 2e-4, 0.1)
    flux += 2e-3 * (time > 155) + 5e-3 * np.exp(-np.abs(time - 140) / 0.06) * (time >= 140)
    flux[900] += 5e-3
    lc = curve(time, flux + 1e-4 * trend, trend=trend)
    folded = lc.fourier_fold(PERIOD, T0, regressors="trend")
    fit = folded._fold.solution.fit
    (stretch,), (model,) = fit.stretches, fit.noises
    assert model.shocks[FLARES].any() and model.spectrum.fast.any() and model.outliers[900] > 0
    return folded, stretch, model


def test_weighting_is_the_inverse_covariance(small_case):
    _, stretch, model = small_case
    inverse, trend = np.linalg.inv(dense_covariance(stretch, model)), stretch.regressors
    inverse -= inverse @ trend @ np.linalg.solve(trend.T @ inverse @ trend, trend.T @ inverse)
    expected = inverse @ stretch.flux
    found = Weighting(stretch, model).apply(stretch.flux)
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("apart", [1e-5, 1e-3, 1])
def test_nearly_collinear_regressors_weigh_as_independent_ones(small_case, apart):
    _, stretch, model = small_case
    x, y = np.random.default_rng(1).standard_normal((2, len(stretch.time)))
    independent, mixed = (
        Weighting(replace(stretch, regressors=np.column_stack(columns)), model).apply(stretch.flux)
        for columns in ([x, y], [x, 1e6 * (x + apart * y), 0 * x, -3 * x])
    )
    np.testing.assert_allclose(mixed, independent, atol=1e-9 * np.abs(independent).max())


def test_harmonics_and_errors_agree_with_dense_least_squares(small_case):
    folded, stretch, model = small_case
    table, gain = folded.harmonics, folded._fold.solution.gain
    angle = 2 * np.pi * np.outer(stretch.time, table["m"]) / PERIOD
    matrix = np.hstack([np.cos(angle), np.sin(angle), stretch.regressors])
    weighted = np.linalg.solve(dense_covariance(stretch, model), matrix).T
    covariance = np.linalg.inv(weighted @ matrix)
    expected, errors = gain * covariance @ weighted @ stretch.flux, np.sqrt(np.diag(covariance))
    found = np.concatenate([table["a"].value, table["b"].value, folded.regressors["coefficient"]])
    assert np.max(np.abs(found - expected) / errors) < 0.05
    ratio = np.append(table["a_err"].value, table["b_err"].value) / errors[:-1]
    assert 0.95 < np.median(ratio) < 1.1
    assert ratio.min() > 0.75 and ratio.max() < 1.3


@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_no_bias_and_true_errors_over_many_seeds(method):
    z = np.array([deviations(planet(s).fourier_fold(PERIOD, T0, method=method)) for s in range(40)])
    assert z.std() == pytest.approx(1, abs=0.06)
    assert z[:, :, :3].std() == pytest.approx(1, abs=0.25)
    mean = z.mean(axis=0) * np.sqrt(len(z))  # of each coefficient, over its own error
    assert_no_outlier(mean)
    assert_unit_scatter(mean)


def test_white_noise_costs_no_more_than_a_plain_fold():
    time = times(90, gaps=False)
    lc = planet(time=time, red=0)
    best, paper = (
        np.sqrt(np.mean(lc.fourier_fold(PERIOD, T0, method=method).harmonics["a_err"].value ** 2))
        for method in ("optimal", "samsing")
    )
    assert best == pytest.approx(1e-4 * np.sqrt(2 / len(time)), rel=0.04)
    assert paper / best == pytest.approx(np.sqrt(1.5), rel=0.06)


def flares(time):
    rng = np.random.default_rng(1)
    lag = time[:, None] - rng.choice(time, 30)
    return (np.exp(-np.abs(lag) / 0.05) * (lag >= 0)) @ rng.exponential(4e-3, 30)


DISTURBANCES = {
    "outliers": lambda t: 5e-3 * (np.random.default_rng(0).random(len(t)) < 0.02),
    "flares": flares,
    "jumps": lambda t: 4e-3 * (t > 141.3) - 6e-3 * (t > 170.1),
    "ramps": lambda t: -5e-3 * np.exp(-((t - t[0]) % 23.3) / 0.6),
    "pulsation": lambda t: (
        3e-3 * np.sin(2 * np.pi * 7.83 * t) + 1e-3 * np.sin(2 * np.pi * 12.1 * t)
    ),
    # Both waves are resolved from the harmonics. One that is not leaks in, as its phase decides.
    "rotation": lambda t: 1e-2 * np.sin(2 * np.pi * t / 1.5) + 3e-3 * np.sin(4 * np.pi * t / 1.5),
    "a noisy week": lambda t: 1e-3 * np.random.default_rng(0).normal(size=len(t)) * (t < 138),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_disturbance_costs_little(name):
    time = times()
    phase = np.linspace(-PERIOD / 2, PERIOD / 2, 500)

    def error(extra):
        lc = curve(time, 1 + lopsided(phase_of(time)) + noise(time, 0, red=1e-4) + extra)
        folded = lc.fourier_fold(PERIOD, T0)
        found = folded.evaluate(phase * folded.period.unit).value
        return np.std(found - lopsided(phase)), deviations(folded).std()

    (clean, _), (disturbed, spread) = error(0), error(DISTURBANCES[name](time))
    assert disturbed < 1.3 * clean
    assert spread == pytest.approx(1, abs=0.17)


@pytest.mark.parametrize("rows", [slice(7, None, 60), slice(-12, None)], ids=["lone", "run"])
def test_wild_cadences_change_neither_the_level_nor_the_curve(rows):
    time = times(4 * PERIOD, gaps=False)
    flux = 1 + lopsided(phase_of(time)) + noise(time, 0, red=1e-4)
    clean = curve(time, flux).fourier_fold(PERIOD, T0)
    flux[rows] -= np.random.default_rng(0).uniform(0.1, 0.3, len(flux[rows]))
    wild = curve(time, flux).fourier_fold(PERIOD, T0)
    assert np.abs(wild.flux - clean.flux).max() < 4 * np.median(clean.flux_err)


@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_noiseless_data_are_reproduced(method):
    time = times()
    folded = curve(time, 1 + lopsided(phase_of(time))).fourier_fold(PERIOD, T0, method=method)
    np.testing.assert_allclose(folded.flux.value, 1 + lopsided(folded.time.value), atol=2e-8)


@pytest.mark.parametrize("method", ["optimal", "samsing"])
@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_constant_stays_constant(method, level):
    time = times(20)
    folded = curve(time, np.full(len(time), level)).fourier_fold(PERIOD, T0, method=method)
    np.testing.assert_allclose(folded.flux.value, level, atol=1e-12)


def test_a_deep_eclipse_of_a_binary():
    time = times()

    def binary(phase):
        return -0.6 * np.exp(-0.5 * (phase / 0.05) ** 2) + 0.1 * np.cos(4 * np.pi * phase / PERIOD)

    folded = curve(time, 1 + binary(phase_of(time)) + noise(time, 0)).fourier_fold(PERIOD, T0)
    assert deviations(folded, binary).std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_few_harmonics_are_the_first_of_all(method):
    lc = planet()
    few, every = (lc.fourier_fold(PERIOD, T0, method=method, n_harmonics=n) for n in (4, "auto"))
    np.testing.assert_allclose(few.harmonics["a"], every.harmonics["a"][:4], rtol=1e-9)
    np.testing.assert_allclose(few.harmonics["a_err"], every.harmonics["a_err"][:4], rtol=0.03)


@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_symmetric_keeps_the_cosines(method):
    lc = planet()
    even, full = (lc.fourier_fold(PERIOD, T0, method=method, symmetric=s) for s in (True, False))
    assert not even.harmonics["b"].value.any()
    np.testing.assert_allclose(even.harmonics["a"], full.harmonics["a"], atol=1e-15)
    np.testing.assert_allclose(even.flux.value, even.flux.value[::-1], atol=1e-10)
    assert np.median(even.flux_err / full.flux_err).value == pytest.approx(0.5**0.5, abs=0.04)


def test_errors_hold_on_a_star_that_flares_all_the_time():
    """Weights that are learned from the flares make the fit seem stiffer than it is."""
    time, z = times(14, 1 / 480), []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        starts = (rng.random(len(time)) < 0.03) * 2e-4 * rng.pareto(1.5, len(time))
        flux = 1 + noise(time, seed, 2e-4) + lfilter([1], [1, -0.93], starts)
        z.append(deviations(curve(time, flux).fourier_fold(1.31, T0), np.zeros_like, 1.31)[:, :30])
    assert np.sqrt(np.mean(np.square(z))) == pytest.approx(1, abs=0.2)


def test_many_segments_do_not_each_hold_memory_for_all_cadences():
    time = times(60, 1 / 720)
    lc = planet(time=time)
    peaks = []
    for n_segments in (4, 100):
        tracemalloc.start()
        lc.fourier_fold(PERIOD, T0, segments=np.arange(len(time)) * n_segments // len(time))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
