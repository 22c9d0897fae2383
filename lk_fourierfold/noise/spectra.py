"""Learn a stretch's noise spectrum from its periodogram.

The periodogram is that of the weighted residuals, which are the inverse covariance times the
residuals. They have no slow power left to leak through the gaps, so it holds for any sampling.

The spectrum is white noise plus oscillators from a bank, whose amplitudes alone are fitted, by the
Whittle likelihood. Each is lowered by what chance can give it, and none may be negative. So most
are zero, and a term grows from zero as the evidence for it does.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.ndimage import convolve1d
from scipy.optimize import nnls

from ..core.arrays import Floats, Ints, fade_in, robust_sigma
from ..core.transforms import ROUGH_NODES, HarmonicBasis
from .model import BROAD, BUMP, ROUNDING, SMEARING, NoiseSpectrum, alias, unit_power
from .weighting import Residuals

#: The samples of a periodogram per independent frequency. This many are enough to centre a line.
#: With one, `benchmarks.accuracy` is worse.
OVERSAMPLING = 2
# The least and the greatest half-width of a line, in independent frequencies. At 0.15,
# the lines of a spotted star swing from pass to pass.
LINE_WIDTHS = np.array([[0.2], [1.0]])
# The most lines. The cost of factoring the covariance grows as the square of the number of terms.
MAX_LINES = 10
# A line in the model lowers its own peak, so the peak ranks as if it were this many times higher.
# Without that, a pulsator's many lines would take turns.
HELD = 10.0
# A peak is taken for that of such a line as it comes within this many independent frequencies.
SAME_LINE = (1.5, 0.75)
# A peak is tried as a line as its power rises through these multiples of the continuum's.
LINE_CONTRAST = (3.0, 5.0)
# The standard deviations by which a broad term, a bump and a line are lowered. A line is the best
# of many trials, so the logarithm of the number of lower frequencies is added to its figure.
BROAD_SIGMA = 0.3
BUMP_SIGMA = 2.0
LINE_SIGMA = 1.0
# A peak is taken for a harmonic's sideband as it comes within this many independent frequencies.
SIDEBAND = (2.5, 1.5)
# The harmonic's power must also rise through these multiples of the peak's.
STRONGER = (3.0, 5.0)
# The ratio in frequency from one bin to the next. It resolves all but lines, which get finer bins.
# Figures of `benchmarks.stress` and `benchmarks.null` depend on it.
BIN_RATIO = 1.12
# A step lowers the spectrum to no less than this fraction, since a full one can overshoot.
STEEPEST_FALL = 0.1
# The default where nothing was fitted.
NO_HARMONICS = np.empty((2, 0))

# The most frequencies per cadence. Sparse sampling would otherwise need an unbounded number.
MAX_FREQUENCIES_PER_CADENCE = 8
# If a stretch decides more coefficients per cadence than this, its residuals shrink, win it more
# weight, and shrink further. Its white noise then gets a floor from the scatter of its flux.
MOST_FITTED = 0.7
# The fit is assumed to leave at least this fraction of the noise power at each frequency.
LEAST_LEFT = 0.05
# The running mean that gives the level of the power, to 30%.
LEVEL_WINDOW = np.full(25, 1 / 25)


def fit_spectrum(
    frequency: Floats,
    power: Floats,
    weight: Floats,
    previous: NoiseSpectrum,
    narrow: bool = True,
    harmonics: Floats = NO_HARMONICS,
    stride: float = 1.0,
) -> NoiseSpectrum:
    """Fit a periodogram with as few terms as it needs.

    ``frequency`` holds the multiples of a step up to Nyquist, and ``weight`` how much of an
    independent frequency each is worth. Lines are sought above the continuum of ``previous``. While
    that is only a guess, leave out the ``narrow`` terms, which are the bumps and the lines.
    ``harmonics`` holds the frequencies and powers (rows) of what was fitted and taken out. If
    only the part ``stride`` of the power is measured, and the rest a model's, chance gives less.
    """
    spacing, resolution = previous.spacing, frequency[0] * OVERSAMPLING
    peaks, line_sigma = _peaks(frequency, power, previous) if narrow else np.empty((2, 0))
    starts = _bin_starts(len(frequency), peaks)
    count = np.add.reduceat(weight, starts)
    binned, centres = np.add.reduceat(weight * np.array([power, frequency]), starts, axis=1) / count

    centre, quality, sigma = _bank(resolution, 0.5 / spacing, narrow)
    lines = frequency[0] * (1 + peaks)
    pull, towards = _sidebands(lines, np.interp(lines, frequency, power), harmonics, resolution)
    lines += pull * (np.maximum(towards, frequency[0]) - lines)
    # The periodogram shows a line wider than it is. A narrow one never lies on a harmonic.
    seen = np.hypot(np.minimum(LINE_WIDTHS * resolution, lines / (4 * BUMP)), SMEARING * resolution)
    line_sigmas = line_sigma / np.maximum(1 - pull, 1e-6), line_sigma
    shapes = np.column_stack(
        [
            np.ones(len(starts)),
            unit_power(centres, centre, quality, spacing),
            *(unit_power(centres, lines, lines / (2 * each), spacing) for each in seen),
        ]
    )
    sigmas = np.concatenate([[0], sigma, *line_sigmas])
    amplitude = _amplitudes(shapes, binned, count, stride * sigmas)

    # Each peak gets one line, with the height and the wings that its two widths have together.
    variance, pairs = amplitude[1 : 1 + len(centre)], amplitude[1 + len(centre) :].reshape(2, -1)
    used = pairs.any(axis=0)
    wings, height = (np.sum(pairs * seen**k, axis=0)[used] for k in (1, -1))
    width = np.sqrt(wings / height - (SMEARING * resolution) ** 2)
    terms = np.hstack(
        [
            np.array([centre, quality, variance])[:, variance > 0],
            [lines[used], lines[used] / (2 * width), wings / width],
        ]
    )
    # Some white noise keeps the covariance invertible, and the cadences' weights meaningful.
    white = max(amplitude[0], 0.02 * (shapes @ amplitude).min(), 1e-11 * amplitude.sum())
    return NoiseSpectrum(spacing, white, *terms)


def _peaks(frequency: Floats, power: Floats, previous: NoiseSpectrum) -> tuple[Floats, Floats]:
    """The highest summits' places, between the samples, and the sigmas by which each is lowered."""
    continuum = previous.only(~previous.lines)
    contrast = power / continuum.power(frequency)
    left, middle, right = contrast[:-2], contrast[1:-1], contrast[2:]
    found = np.flatnonzero((middle > left) & (middle >= right) & (middle > LINE_CONTRAST[0]))
    # The summit is that of a parabola through three amplitudes.
    left, middle, right = np.sqrt([left[found], middle[found], right[found]])
    offset = (right - left) / (2 * (2 * middle - left - right) + 1e-300)
    height, place = (middle + offset * (right - left) / 4) ** 2, found + 1 + offset
    sigma = LINE_SIGMA + np.log1p(place)
    at = frequency[0] * (1 + place)
    apart = np.abs(at[:, None] - previous.frequency[previous.lines]).min(axis=1, initial=np.inf)
    held = fade_in(apart / (OVERSAMPLING * frequency[0]), *SAME_LINE)
    # Any other peak competes by what the wings of the model's lines leave of it.
    rank = height / sigma * HELD**held * (continuum.power(at) / previous.power(at)) ** (1 - held)
    best, others = np.split(np.argsort(-rank), [MAX_LINES])
    # A line fades out as the next best peak overtakes it.
    lead = rank[best] / rank[others].max(initial=1e-9)
    share = fade_in(middle[best] ** 2, *LINE_CONTRAST) * fade_in(lead, 1, 1.3)
    return place[best], sigma[best] / np.maximum(share, 1e-3) ** 2


def _sidebands(
    peaks: Floats, power: Floats, harmonics: Floats, resolution: float
) -> tuple[Floats, Floats]:
    """Return how surely each peak is the sideband of a harmonic, from 0 to 1, and its frequency.

    A peak beside a strong harmonic is that harmonic's slow change, so its line is centred on the
    harmonic. A line that is off to the side would take the harmonic itself for noise.
    """
    frequency, strength = harmonics[:, harmonics[1] > power.min(initial=np.inf)]
    near = fade_in(np.abs(frequency - peaks[:, None]) / resolution, *SIDEBAND)
    pulls = near * fade_in(strength / power[:, None], *STRONGER)
    weights = pulls * strength**2
    return pulls.max(axis=1, initial=0), weights @ frequency / (weights.sum(axis=1) + 1e-300)


def _bin_starts(n_samples: int, peaks: Floats) -> Ints:
    """The first sample of each bin. Bins grow with frequency, and shrink towards each peak."""
    n_bins = int(np.log(n_samples) / np.log(BIN_RATIO)) + 1
    logarithmic = (BIN_RATIO ** np.arange(n_bins)).astype(int) - 1
    around_peaks = peaks.astype(int)[:, None] + np.array([-16, -7, -3, -1, 0, 1, 2, 3, 5, 9, 18])
    starts = np.append(logarithmic, around_peaks)
    return np.flatnonzero(np.bincount(starts[(starts >= 0) & (starts < n_samples)]))


def _bank(resolution: float, nyquist: float, bumps: bool) -> Floats:
    """The broad terms and the bumps (columns): rows of frequency, quality and sigmas to lose.

    They count down from Nyquist, so that only the slowest depends on the stretch's span. None lies
    near Nyquist, where it would stand in for the white noise.
    """
    kinds = [(BROAD, BROAD_SIGMA, nyquist / 2**1.5, resolution / 2, 1 / 2)]
    kinds += [(BUMP, BUMP_SIGMA, nyquist / 2.25, resolution * 2**1.5, 1 / 3)] * bumps
    terms = [
        (max(highest / 2**octaves, lowest), quality, sigma)
        for quality, sigma, highest, lowest, step in kinds
        for octaves in np.arange(0, np.log2(highest / lowest) + step, step).tolist()
    ]
    return np.reshape(terms, (-1, 3)).T


def _amplitudes(shapes: Floats, power: Floats, count: Floats, sigmas: Floats) -> Floats:
    """Fit the shapes (columns) to the ``power`` in bins of ``count`` independent frequencies.

    Each of Newton's steps is a non-negative least squares. A penalty on each amplitude lowers it by
    its ``sigmas`` of the noise that the other terms make, and so hardly lowers a strong one.
    """
    # A running mean is a safe start: a single bin can be low by chance, and would then dominate.
    model, share = convolve1d(power, np.full(5, 0.2), mode="nearest"), np.full(len(sigmas), 0.5)
    for _ in range(10):
        # The likelihood curves more than on average where the power is above the model.
        stiffness, relative = np.maximum(power / model, 1), shapes / model[:, None]
        information, length = count @ relative**2, np.sqrt(count * stiffness @ relative**2)
        weight = np.sqrt(count * stiffness)
        design, target = relative * weight[:, None], weight * (1 + (power / model - 1) / stiffness)
        penalty = sigmas * np.sqrt(information) * np.maximum(1 - share, 0)
        # The square of the last row's residual is linear in the amplitudes, to 1e-8.
        rows = np.vstack([design, 1e-4 * penalty]) / length, np.append(target, -1e4)
        amplitude = nnls(*rows, maxiter=50 * len(length))[0] / length
        before, model = model, np.maximum(shapes @ amplitude, STEEPEST_FALL * model)
        if np.abs(model / before - 1).max() < 0.01:
            break
        # This is each term's share of the model, where the term is best measured.
        relative = shapes / model[:, None]
        share = amplitude * (count @ (relative**2 * relative)) / (count @ relative**2)
    return amplitude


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
