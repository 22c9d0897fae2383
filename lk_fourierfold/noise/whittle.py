"""Fit a noise spectrum to a periodogram, by the Whittle likelihood.

The spectrum is white noise plus a few oscillators from a bank. Their frequencies and widths are
fixed, so only their amplitudes are fitted, and the work lies in choosing which ones to keep.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import convolve1d
from scipy.optimize import nnls

from ..core.arrays import Floats, Ints
from .spectrum import BROAD, BUMP, NoiseSpectrum, unit_power

#: The samples of a periodogram per independent frequency. This many are enough to centre a line.
#: With one, `benchmarks.accuracy` is worse.
OVERSAMPLING = 2
# The half-widths at which a line of rotation or pulsation is tried, in independent frequencies.
LINE_WIDTHS = (0.15, 1.0)
#: The number of the strongest peaks that are tried as lines.
MAX_LINES = 10
# A peak is tried as a line only if it has this many times the continuum's power.
LINE_CONTRAST = 5.0
# The gain in log-likelihood that keeps a broad term, as in Akaike's criterion.
MIN_GAIN_BROAD = 1.0
# The gain in log-likelihood that keeps a bump, which is the best of some thirty trials.
# At half this, `benchmarks.stress` is worse.
MIN_GAIN_BUMP = 4.0
# The gain in log-likelihood that keeps a line, which is the best of thousands of trials.
MIN_GAIN_LINE = 7.0
# The most oscillators. The cost of factoring the covariance grows as the square of their number.
MAX_TERMS = 14
# The ratio in frequency from one bin to the next. It resolves all but lines, which get finer bins.
# Figures of `benchmarks.stress` and `benchmarks.null` depend on it.
BIN_RATIO = 1.12


def fit_spectrum(
    frequency: Floats, power: Floats, weight: Floats, previous: NoiseSpectrum, lines: Floats | None
) -> NoiseSpectrum:
    """Maximize the likelihood of a periodogram, with as few terms as it needs.

    ``frequency`` holds the multiples of a step up to Nyquist, and ``weight`` how much of an
    independent frequency each is worth. Lines are sought above the continuum of ``previous``, and
    are centred where ``lines`` says for each frequency. While ``previous`` is only a guess, give
    None: broad terms alone are then fitted.
    """
    spacing, resolution = previous.spacing, frequency[0] * OVERSAMPLING
    continuum, peaks = previous.only(~previous.lines), np.empty(0, int)
    if lines is not None:
        peaks = _peaks(power / continuum.power(frequency))
    starts = _bin_starts(len(frequency), peaks)
    count = np.add.reduceat(weight, starts)
    bins = _Bins(np.add.reduceat(weight * power, starts) / count, count)
    centres = np.add.reduceat(weight * frequency, starts) / count

    at = frequency[peaks] if lines is None else lines[peaks]
    bank = _bank(resolution, 0.5 / spacing, at[at == frequency[peaks]], np.unique(at))
    centre, quality, min_gain = bank[:, (bank[1] == BROAD) | (lines is not None)]
    # The white term comes in front, and stays whatever it gains.
    shapes = np.column_stack([np.ones(len(starts)), unit_power(centres, centre, quality, spacing)])
    amplitude = _select(shapes, bins, np.append(-np.inf, min_gain))
    kept = amplitude[1:] > 0
    # Some white noise keeps the covariance invertible, and the cadences' weights meaningful.
    white = max(amplitude[0], 0.02 * (shapes @ amplitude).min(), 1e-11 * amplitude.sum())
    return NoiseSpectrum(spacing, white, centre[kept], quality[kept], amplitude[1:][kept])


def _peaks(contrast: Floats) -> Ints:
    """The indices of the highest summits."""
    padded = np.concatenate([[np.inf], contrast, [np.inf]])
    summits = (contrast > padded[:-2]) & (contrast >= padded[2:]) & (contrast > LINE_CONTRAST)
    found = np.flatnonzero(summits)
    return found[np.argsort(-contrast[found])[:MAX_LINES]]


def _bin_starts(n_samples: int, peaks: Ints) -> Ints:
    """The first sample of each bin. Bins grow with frequency, and shrink towards each peak."""
    n_bins = int(np.log(n_samples) / np.log(BIN_RATIO)) + 1
    logarithmic = (BIN_RATIO ** np.arange(n_bins)).astype(int) - 1
    around_peaks = peaks[:, None] + np.array([-16, -7, -3, -1, 0, 1, 2, 4, 8, 17])
    starts = np.append(logarithmic, around_peaks)
    return np.flatnonzero(np.bincount(starts[(starts >= 0) & (starts < n_samples)]))


def _bank(resolution: float, nyquist: float, *lines: Floats) -> Floats:
    """The oscillators on offer (columns): rows of frequency, quality and the gain that each needs.

    ``lines`` holds the frequencies at which each of the `LINE_WIDTHS` is tried.
    """
    octaves = np.log2(nyquist / resolution)
    # None lies near Nyquist, where it would stand in for the white noise.
    broad = resolution * 2 ** np.arange(-1, octaves - 1.5, 0.5)
    bumps = resolution * 2 ** np.arange(1.5, octaves - 1, 1 / 3)
    terms = [(centre, BROAD, MIN_GAIN_BROAD) for centre in broad.tolist()]
    terms += [(centre, BUMP, MIN_GAIN_BUMP) for centre in bumps.tolist()]
    for width, centres in zip(LINE_WIDTHS, lines, strict=True):
        terms += [(f, max(f / (2 * width * resolution), 2 * BUMP), MIN_GAIN_LINE) for f in centres]
    return np.reshape(terms, (-1, 3)).T


@dataclass(frozen=True, eq=False)
class _Bins:
    """A binned periodogram. A *shape* is one term's spectrum in these bins, as a column."""

    power: Floats
    count: Floats  #: The independent frequencies in each bin.

    def misfits(self, shapes: Floats, amplitudes: Floats) -> Floats:
        """Minus the log-likelihood, for each row of amplitudes."""
        models = self._floored(amplitudes @ shapes.T)
        return (np.log(models) + self.power / models) @ self.count

    def _floored(self, model: Floats) -> Floats:
        return np.maximum(model, self._floor)

    @cached_property
    def _floor(self) -> Floats:
        return 1e-9 * self.power

    def _standardized(self, shapes: Floats, model: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the shapes and the power in units of the bins' errors, and the shapes' lengths.

        The shapes are also divided by those lengths.
        """
        weight = np.sqrt(self.count) / self._floored(model)
        design = shapes * weight[:, None]
        length = np.sqrt(np.einsum("kj,kj->j", design, design))
        design *= 1 / length
        return design, self.power * weight, length

    def scored(self, shapes: Floats, model: Floats) -> Floats:
        """The amplitudes after a step of Fisher scoring, which is a non-negative least squares."""
        design, power, length = self._standardized(shapes, model)
        return nnls(design, power, maxiter=50 * len(length))[0] / length

    def improved(self, shapes: Floats, amplitude: Floats) -> tuple[Floats, float]:
        """The likeliest amplitudes, from a start near them, and their misfit."""
        fractions = np.array([[0.0], [0.3], [0.7], [1.0]])  # A full step can overshoot.
        for _ in range(10):
            trials = amplitude + fractions * (self.scored(shapes, shapes @ amplitude) - amplitude)
            misfits = self.misfits(shapes, trials)
            best = misfits.argmin()
            amplitude = trials[best]
            if misfits[0] - misfits[best] < 1:
                break
        return amplitude, float(misfits[best])

    def promise(self, shapes: Floats, chosen: Ints, amplitude: Floats) -> Floats:
        """Estimate, to second order, the gain in log-likelihood from adding each shape."""
        design, power, _ = self._standardized(shapes, shapes[:, chosen] @ amplitude)
        # Only the part of a shape that the chosen ones cannot stand in for can gain anything.
        basis = np.linalg.qr(design[:, chosen[amplitude > 0]])[0]
        shared = basis.T @ design
        slope = np.maximum(power @ design - power @ basis @ shared, 0)
        return slope**2 / (2 * (1 - np.einsum("ij,ij->j", shared, shared)) + 1e-9)

    def without_each(self, shapes: Floats, amplitude: Floats) -> Floats:
        """Row k holds the amplitudes once term k is dropped and the others make up for it."""
        design, _, length = self._standardized(shapes, shapes @ amplitude)
        covariance = np.linalg.inv(design.T @ design + 1e-9 * np.eye(len(length)))
        shift = covariance * (amplitude * length / covariance.diagonal())[:, None] / length
        return np.maximum(amplitude - shift, 0)


def _select(shapes: Floats, bins: _Bins, min_gain: Floats) -> Floats:
    """Fit the broad shapes, add narrower ones while they pay, and drop whatever then does not.

    Starting from the last pass's terms would be faster, but stays in a poorer optimum: the error of
    AU Mic's folded curve in `benchmarks.accuracy` then grows by half.
    """
    first = min_gain <= MIN_GAIN_BROAD
    chosen = np.flatnonzero(first)
    # A running mean is a safe start: a single bin can be low by chance, and would then dominate.
    start = convolve1d(bins.power, np.full(5, 0.2), mode="nearest")
    amplitude, misfit = bins.improved(shapes[:, chosen], bins.scored(shapes[:, chosen], start))
    untried, failures = ~first, 0
    while failures < 2 and untried.any():
        promise = bins.promise(shapes, chosen, amplitude) - min_gain
        best = np.flatnonzero(untried)[np.argmax(promise[untried])]
        if promise[best] < 0:
            break
        untried[best], wider = False, np.append(chosen, best)
        trial, trial_misfit = bins.improved(shapes[:, wider], np.append(amplitude, 0))
        if misfit - trial_misfit > min_gain[best]:
            chosen, amplitude, misfit, failures = wider, trial, trial_misfit, 0
        else:
            failures += 1

    used = (amplitude > 0) | np.isinf(min_gain[chosen])
    chosen, amplitude, n_used = chosen[used], amplitude[used], used.sum()
    while len(chosen) > 1:
        without = bins.without_each(shapes[:, chosen], amplitude)
        misfits = bins.misfits(shapes[:, chosen], without)
        margin = misfits - misfit - min_gain[chosen]
        weakest = int(np.argmin(margin))
        if margin[weakest] > 0 and len(chosen) <= MAX_TERMS + 1:
            break
        others = np.arange(len(chosen)) != weakest
        chosen, amplitude, misfit = chosen[others], without[weakest, others], misfits[weakest]
    if len(chosen) < n_used:
        amplitude, _ = bins.improved(shapes[:, chosen], amplitude)
    return np.bincount(chosen, amplitude, shapes.shape[1]).astype(float)
