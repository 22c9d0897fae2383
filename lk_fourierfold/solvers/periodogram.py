"""Measure a stretch's noise spectrum from its residuals.

The periodogram is that of the *pull*, the residuals times the inverse covariance. The pull has no
slow power left to leak through the gaps, so the estimate holds for any sampling.
"""

import numpy as np

from .gls import NormalEquations
from .noise import ROUNDING
from .spectrum import NoiseSpectrum, alias
from .stretch import Floats
from .transforms import HarmonicBasis
from .whittle import OVERSAMPLING, fit_spectrum

# Sparse sampling would otherwise need frequencies without bound.
MAX_FREQUENCIES_PER_CADENCE = 8


def learn_spectrum(
    equations: NormalEquations, index: int, pull: Floats, find_lines: bool = True
) -> NoiseSpectrum:
    """Refit the spectrum of stretch ``index``, given the pull of all cadences."""
    stretch, present = equations.design.stretches[index], equations.noises[index].spectrum
    n_cadences, spacing = len(stretch.time), stretch.spacing
    n_samples = round(OVERSAMPLING * stretch.span / spacing / 2)
    n_samples = max(min(n_samples, MAX_FREQUENCIES_PER_CADENCE * n_cadences), 8)
    step = 0.5 / spacing / n_samples
    frequency = step * np.arange(1, n_samples + 1)
    basis = HarmonicBasis(stretch.time - stretch.time[0], 1 / step, n_samples, 1e-6)
    observed = np.abs(basis.project(pull[equations.design.rows[index]])) ** 2

    # The pull's expected power is the information, so their ratio corrects the present model.
    expected, model = equations.weightings[index].information(frequency), present.power(frequency)
    left = _left_by_fit(equations, index, step, n_samples)
    power = model * observed / (expected * left) + ROUNDING**2
    weight = left * np.minimum(expected * model, n_cadences) * spacing * step
    return fit_spectrum(frequency, power, weight, present, find_lines)


def _left_by_fit(equations: NormalEquations, index: int, step: float, n_samples: int) -> Floats:
    """The part of the noise power at each frequency that the fitted harmonics did not take."""
    design, stretch = equations.design, equations.design.stretches[index]
    share = equations.stretch_information(index) / (equations.information + equations.prior)
    share[design.parts[0]] *= 1 - design.holes.mean()
    position = alias(design.frequency, stretch.spacing) / step - 1
    nearby = np.rint(position).astype(int)[:, None] + np.arange(-1, 2)
    inside = (nearby >= 0) & (nearby < n_samples)
    notch = share[:, None] * np.sinc((nearby - position[:, None]) * step * stretch.span) ** 2
    taken = np.bincount(nearby[inside], notch[inside], n_samples)
    # Gaps, and the notches' wings, spread the rest of what was taken over all frequencies.
    total = (2 * share.sum() + stretch.regressors.shape[1]) / len(stretch.time)
    return np.maximum((1 - taken) * (1 - total) / max(1 - taken.mean(), 0.05), 0.05)
