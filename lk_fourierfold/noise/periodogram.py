"""Measure a stretch's noise spectrum from its residuals.

The periodogram is that of the weighted residuals, which are the inverse covariance times the
residuals. They have no slow power left to leak through the gaps, so the estimate holds for any
sampling.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, robust_sigma
from ..harmonics.transforms import ROUGH_NODES, HarmonicBasis
from .model import ROUNDING
from .residuals import Residuals
from .spectrum import NoiseSpectrum, alias
from .whittle import MAX_LINES, OVERSAMPLING, fit_spectrum

# The most frequencies per cadence. Sparse sampling would otherwise need an unbounded number.
MAX_FREQUENCIES_PER_CADENCE = 8
# A peak may be a harmonic's sideband if it lies within this many independent frequencies of it.
SIDEBAND = 2
# The harmonic must also have this many times the peak's amplitude.
STRONGER = 2.0
# If a stretch decides more coefficients per cadence than this, its residuals shrink, win it more
# weight, and shrink further. Its white noise then gets a floor from the scatter of its flux.
MOST_FITTED = 0.7
# The fit is assumed to leave at least this fraction of the noise power at each frequency.
LEAST_LEFT = 0.05


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The power of one stretch's residuals, beside the noise model that weighted them."""

    residuals: Residuals
    frequency: Floats  #: The frequencies, in 1/day, are the multiples of a step up to Nyquist.
    power: Floats  #: The power, in the units of a `NoiseSpectrum`.
    ratio: Floats  #: The ratio of that power to the noise model's.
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
        ratio = observed * weighting.resolved_power(frequency) / (n_effective * left)
        count = left * np.minimum(n_effective, len(stretch.time)) * stretch.spacing * step
        power = ratio * weighting.noise.spectrum.power(frequency)
        return cls(residuals, frequency, power, ratio, count)

    def spectrum(self, find_lines: bool) -> NoiseSpectrum:
        """Fit a spectrum that improves on the one under which the residuals were weighted."""
        residuals, power = self.residuals, self.power + ROUNDING**2
        present = residuals.weighting.noise.spectrum
        lines = self._line_centres() if find_lines else None
        spectrum = fit_spectrum(self.frequency, power, self.count, present, lines)
        if 2 * residuals.share.sum() > MOST_FITTED * len(residuals.weighted):
            scatter = robust_sigma(np.diff(residuals.weighting.stretch.flux, 2)) / np.sqrt(6)
            return replace(spectrum, white=max(spectrum.white, scatter**2 / 2))
        return spectrum

    def _line_centres(self) -> Floats:
        """Return where to centre a line for a peak at each frequency: mostly at the peak itself.

        A peak beside a strong harmonic is that harmonic's slow change, so its line is centred on
        the harmonic. A line that is off to the side would take the harmonic itself for noise.
        """
        residuals, step = self.residuals, self.frequency[0]
        stretch, centres = residuals.weighting.stretch, self.frequency.copy()
        strongest = np.argsort(residuals.amplitude)[-MAX_LINES:]
        frequencies = alias(residuals.frequency[strongest], stretch.spacing)
        powers = len(stretch.time) * (residuals.amplitude[strongest] / 2) ** 2
        for frequency, power in zip(frequencies.tolist(), powers.tolist(), strict=True):
            index, reach = round(frequency / step) - 1, SIDEBAND * OVERSAMPLING
            near = slice(max(index - reach, 0), index + reach + 1)
            centres[near][STRONGER**2 * self.power[near] < power] = max(frequency, step)
        return centres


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
