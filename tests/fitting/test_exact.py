"""The likelihood of a fit, against a dense solve with batman's model."""

from dataclasses import replace

import numpy as np
import pytest
from independent import PERIOD, T0, dates, rotation
from planets import BJD, TRUE, observed, planet
from scipy import linalg

from lk_fourierfold import fit_system
from lk_fourierfold.fitting.steps.knots import Knots
from lk_fourierfold.noise.model import shock_decay_rates
from lk_fourierfold.noise.weighting import FLARE_IRREGULARITY


def dense_covariance(stretch, noise):
    """By the formulas of Foreman-Mackey et al. (2017). A flare drives more noise while it lasts."""
    time, spectrum = stretch.time, noise.spectrum
    lag, covariance = np.abs(np.subtract.outer(time, time)), np.diag(noise.white)
    terms = zip(spectrum.frequency, spectrum.quality, spectrum.variance, spectrum.fast, strict=True)
    for frequency, quality, variance, fast in terms:
        rate, root = np.pi * frequency / quality, np.sqrt(4 * quality**2 - 1)
        wave = np.cos(rate * root * lag) + np.sin(rate * root * lag) / root
        size = np.sqrt(noise.activity) if fast else np.ones(len(time))
        covariance += variance * np.exp(-rate * lag) * wave * np.outer(size, size)
    for kind, rate in enumerate(shock_decay_rates(stretch.spacing)):
        shapes, variance = np.tril(np.exp(-rate * lag)), noise.shocks[kind]
        if kind >= 2:
            variance = variance + FLARE_IRREGULARITY * rate * stretch.spacing * (shapes @ variance)
        covariance += (shapes * variance)[:, variance > 0] @ shapes.T[variance > 0]
    return covariance


@pytest.mark.parametrize(
    ("true", "minutes"),
    [
        (TRUE, 10),
        (planet(radius_ratio=0.02), 10),
        (planet(eccentricity=0.3, omega=40, impact=0.9), 30),
    ],
)
def test_the_chi_square_across_the_posterior_is_that_of_a_dense_solve(true, minutes, summaries):
    time = dates(14, minutes)
    lc = observed(
        true, time=time, star=rotation(time, 2e-3, 4.1, 1), noise=2e-4 * (10 / minutes) ** 0.5
    )
    fit_system(lc, {"b": (PERIOD, T0)}, eccentric=bool(true.eccentricity))
    (summary,) = summaries
    best, positions = summary.best, summary.samples[:: len(summary.samples) // 80]
    (stretch,), (noise,), (free,) = (
        best.data.cadences.stretches,
        best.data.cadences.noises,
        best.data.columns,
    )
    factor = linalg.cho_factor(dense_covariance(stretch, noise) + free @ free.T)
    values, exact = summary.model.values(0, positions), []
    for k in range(len(positions)):
        own = {name: values[name][k] for name in vars(true) if name in values}
        model = replace(true, **own | {"t0": values["mid_transit"][k] - BJD - T0})
        left = 1 + stretch.flux - model.flux(stretch.time, stretch.exposure)
        exact.append(left @ linalg.cho_solve(factor, left))
    differences = best.misfit.chi2(positions) - np.sum(positions**2, axis=1) - exact
    assert np.std(exact) > 2 and np.std(differences) < 0.3


def test_a_systems_chain_has_the_chi_square_of_all_its_knots(summaries, monkeypatch):
    """Its likelihood is compressed, and must not change anywhere in the posterior."""
    whole, compress = [], Knots.compressed
    monkeypatch.setattr(Knots, "compressed", lambda *a: whole.append(a[0]) or compress(*a))
    second = planet(period=4.3, t0=T0 + 1.1, radius_ratio=0.02, a_over_r=11.7)
    fit_system(observed(TRUE, second), {"b": (PERIOD, T0), "c": (second.period, second.t0)})
    ((summary,), (knots,)), samples = (summaries, whole), summaries[0].samples
    assert len(summary.model.knots.data) < len(knots.data) / 3
    exact = knots.misfit(summary.best.parameters).chi2(samples)
    assert np.std(summary.best.misfit.chi2(samples) - exact) < 0.05 < 2 < np.std(exact)
