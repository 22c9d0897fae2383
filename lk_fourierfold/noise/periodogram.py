"""Measure a stretch's noise spectrum from its residuals.

The periodogram is that of the weighted residuals, which are the inverse covariance times the
residuals. They have no slow power left to leak through the gaps, so the estimate holds for any
sampling.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats, robust_sigma
from ..harmonics.transforms import ROUGH_NODES, HarmonicBasis
from .model import ROUNDING
from .residuals import Residuals
from .spectrum import NoiseSpectrum, alias
from .whittle import OVERSAMPLING, fit_spectrum

# The most frequencies per cadence. Sparse sampling would otherwise need an unbounded number.
MAX_FREQUENCIES_PER_CADENCE = 8
# If a stretch decides more coefficients per cadence than this, its residuals shrink, win it more
# weight, and shrink further. Its white noise then gets a floor from the scatter of its flux.
MOST_FITTED = 0.7
# The fit is assumed to leave at least this fraction of the noise power at each frequency.
LEAST_LEFT = 0.05
# The running mean that gives the level of the power, to 30%.
LEVEL_WINDOW = np.full(25, 1 / 25)


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The power of one stretch's residuals, beside the noise model that weighted them."""

    residuals: Residuals
    frequency: Floats  #: The frequencies, in 1/day, are the multiples of a step up to Nyquist.
    power: Floats  #: The power, in the units of a `NoiseSpectrum`.
    expected: Floats  #: The noise model's power, as the stretch resolves it.
    count: Floats  #: The fraction of an independent frequency that each sample is worth.

    @classmethod
    def of(cls, residuals: Residuals) -> "Periodogram":
        weighting, stretch = residuals.weighting, residuals.weighting.stretch
        n_samples = round(OVERSAMPLING * stretch.span / stretch.spacing / 2)
        n_samples = max(min(n_samples, MAX_FREQUENCIES_PER_CADENCE * len(stretch.time)), 8)
        step = 0.5 / stretch.spacing / n_samples
        frequency = step * np.arange(1, n_samples + 1)
        basis = HarmonicBasis(stretch.time - stretch.time[0], 1 / step, n_samples, ROUGH_NODES)
        observed = np.abs(basis.project(residuals.weighted)) ** 2
        # The expected power of the weighted residuals is the information, less what the fit took.
        n_effective = weighting.effective_cadences(frequency)
        left = _left_by_fit(residuals, step, n_samples)
        expected = weighting.resolved_power(frequency)
        power = observed * expected**2 / (n_effective * left)
        count = left * np.minimum(n_effective, len(stretch.time)) * stretch.spacing * step
        return cls(residuals, frequency, power, expected, count)

    def spectrum(self, find_lines: bool, stride: float = 1.0) -> NoiseSpectrum:
        """Go a ``stride`` of the way from the noise model's spectrum to this one."""
        residuals, power = self.residuals, self.power + ROUNDING**2
        if stride < 1:
            # The level goes by equal factors, or a part of one that was far too high would stay.
            level = ndimage.convolve1d(power / self.expected, LEVEL_WINDOW)
            power = level**stride * (stride * power / level + (1 - stride) * self.expected)
        stretch, present = residuals.weighting.stretch, residuals.weighting.noise.spectrum
        taken = len(stretch.time) * (residuals.amplitude / 2) ** 2
        harmonics = np.array([alias(residuals.frequency, stretch.spacing), taken])
        spectrum = fit_spectrum(
            self.frequency, power, self.count, present, find_lines, harmonics, stride
        )
        if 2 * residuals.share.sum() > MOST_FITTED * len(residuals.weighted):
            scatter = robust_sigma(np.diff(stretch.flux, 2)) / np.sqrt(6)
            return replace(spectrum, white=max(spectrum.white, scatter**2 / 2))
        return spectrum


def _left_by_fit(residuals: Residuals, step: float, n_samples: int) -> Floats:
    """The part of the noise power at each frequency that the fitted harmonics did not take."""
    stretch, fitted = residuals.weighting.stretch, residuals.share > 0
    position = alias(residuals.frequency[fitted], stretch.spacing) / step - 1
    # Each harmonic cuts a notch into the three nearest samples. Single precision does for that.
    nearby = np.rint(position) + np.array([[-1], [0], [1]])
    angle = ((nearby - position) * (np.pi * step * stretch.span) + 1e-9).astype(np.float32)
    notch = residuals.share[fitted] * (np.sin(angle) / angle) ** 2
    taken = np.bincount((nearby.ravel() + 2).astype(int), notch.ravel(), n_samples + 2)
    taken = taken[2 : n_samples + 2]
    # Gaps, and the notches' wings, spread the rest of what was taken over all frequencies.
    total = (2 * residuals.share.sum() + stretch.regressors.shape[1]) / len(stretch.time)
    return np.maximum((1 - taken) * (1 - total) / max(1 - taken.mean(), LEAST_LEFT), LEAST_LEFT)
