"""What the frequencies beside each harmonic say of its error, and of the star's lines on it.

The noise model is smooth in frequency, and holds for a quarter at a time. A pulsator's spectrum is
not, and its modes keep their phase for years: most harmonics then have less noise than the model
says, and a few have far more. So each error is checked against the same estimator just beside its
harmonic, where there is no signal.

Those neighbours are the harmonic's wave times cos(pi j x), where x runs from 0 to 1 as the observed
days add up. For unbroken data they lie j / 2 independent frequencies to each side, and whatever
the gaps they are independent of the harmonic and of one another.

A line of the star may also lie on a harmonic, nearer than the data can resolve. The harmonic then
absorbs nearly all of it, so the residuals show little. Two things still give the line away: it
drifts in phase against the orbit, or its harmonic stands alone where the star has more such lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Complexes, Floats, fade_in
from ..core.stretch import cadence_days
from ..noise.model import NoiseSpectrum, alias
from ..noise.spectra import Periodogram
from .alternate import Settled
from .design import visits_per_phase

# The most neighbours of each harmonic. This many measure its noise power to a third.
# Half as many let a harmonic of `benchmarks.null` pass 5 errors.
MAX_NEIGHBOURS = 8
# The fewest orbits with which quiet neighbours may lower a harmonic's variance. The limit is needed
# because the fit absorbs some of the neighbours' noise too.
ORBITS_TO_LOWER = 12
# A factor that lowers a variance is considered only if it is below this.
CLEARLY_LOWER = 0.3
# The grid of candidate factors on a harmonic's variance.
FACTORS = 2.0 ** np.arange(-7, 30, 0.5)
# The prior weight of the noise model's own factor, which is 1, as a number of harmonics.
TRUST_IN_FACTOR = 3.0
# The fraction of the harmonics that is assumed, a priori, to lie beside a line.
BESIDE_A_LINE = 0.003
# A line of amplitude A that lies d independent frequencies from a harmonic puts A into the
# harmonic, and this factor times d A into its first neighbour.
# Both factors come from the Taylor series of the beat over the data: 4 sqrt(2) / pi, and sqrt(2).
FIRST = 1.8
# The same line puts this factor times d^2 A into the second neighbour.
SECOND = 1.41
# The noise peaks on a harmonic if its variance there is this many times that `AWAY` from it.
PEAK_RATIO = 4.0
# The distance of that comparison, in independent frequencies. If the orbits are so few that this
# reaches another harmonic, no peak can be told.
AWAY = 3.0
# A harmonic must be this many errors high to be suspected of holding a line.
HIGH = 4.0
# A harmonic stands alone if it is this many times as high as the harmonics around it.
# At twice this, a wrong fold of `benchmarks.stress` gets no warning.
LONE_HEIGHT = 2.0
# The number of harmonics to each side that it is compared with.
N_NEIGHBOURS = 2
# With fewer observed orbits than this, one spotted star in ten rotates in step with a harmonic.
# Such a harmonic is doubted in full if it is no larger than the spots (`benchmarks.pulls`).
FEW_ORBITS = 20
# Spots that rotate in step with the orbit fill this many harmonics, far fewer than a transit does.
SPOT_HARMONICS = 3
# A line in the residuals resembles a harmonic only within this factor of its frequency.
# With no such leeway, a wrong fold of `benchmarks.stress` gets no warning.
LINE_BAND = 2.0
# Such a line may be weaker than the harmonic by at most this factor in amplitude.
WEAKER = 3.0
# A line has at least this many times the continuum's power, which noise reaches at one frequency in
# a million.
CONTRAST = 14.0
# Each of these tests goes from failed to passed within this factor of its limit, so that the errors
# do not jump.
LEEWAY = 1.15


class Neighbours:
    """The neighbours of the target's harmonics. There is room for one fewer than the orbits."""

    def __init__(self, settled: Settled) -> None:
        self._settled, design = settled, settled.equations.design
        self._visits = visits_per_phase(design.stretches, design.periods[0])
        self.count = min(MAX_NEIGHBOURS, int(self._visits) - 1)
        order, step = np.argsort(design.time, kind="stable"), cadence_days(design.stretches)
        #: The observed time, in days. One cycle in this time is one independent frequency.
        self.days = float(step.sum())
        self._x = np.empty(len(step), np.float32)
        self._x[order] = (np.cumsum(step[order]) - step[order] / 2) / self.days

    def _wave(self, j: int, rows: slice = slice(None)) -> Floats:
        """The factor that makes neighbour ``j``, counted from 0. To store all would cost memory."""
        return 2**0.5 * np.cos(np.pi * np.float32(j + 1) * self._x[rows])

    def sums(self, values: Floats, count: int) -> Complexes:
        """Project the values on the first ``count`` neighbours (rows) of each harmonic (column)."""
        design = self._settled.equations.design
        return np.array(
            [design.project(self._wave(j) * values)[design.parts[0]] for j in range(count)]
        )

    def information(self, offsets: Floats) -> Floats:
        """Return the noise model's information at each offset (row) from each harmonic (column).

        The offsets are in independent frequencies, and both sides of the harmonic are averaged.
        """
        equations, design = self._settled.equations, self._settled.equations.design
        target = design.parts[0]
        frequency = design.frequency[target] + np.multiply.outer(
            [offsets, -offsets], [1 / self.days]
        )
        return sum(
            response[target] ** 2
            * weighting.information(frequency.ravel()).reshape(frequency.shape)
            for weighting, response in zip(equations.weightings, design.responses, strict=True)
        ).mean(axis=0)  # type: ignore[union-attr]

    def _left_by_harmonic(self) -> tuple[Floats, Floats]:
        """Return the fraction of each neighbour's noise that fitting a harmonic (column) leaves.

        The second result is the number of independent neighbours that they are worth. Both are
        smaller if a few stretches dominate the harmonic, as those with short exposures dominate the
        high ones.
        """
        equations, design = self._settled.equations, self._settled.equations.design
        shares = np.array(equations.stretch_information)[:, design.parts[0]]
        shares /= shares.sum(axis=0)
        means = np.empty((len(shares), self.count))
        products = np.empty((len(shares), self.count, self.count))
        for k, rows in enumerate(design.rows):
            waves = np.array([self._wave(j, rows) for j in range(self.count)])
            means[k], products[k] = waves.mean(axis=1), waves @ waves.T / waves.shape[1]
        mean = means.T @ shares
        left = np.maximum(np.diagonal(products, axis1=1, axis2=2).T @ shares - mean**2, 0.01)
        squared = np.zeros(shares.shape[1])
        for j in range(self.count):
            covariance = products[:, j].T @ shares - mean[j] * mean
            squared += np.sum(covariance**2 / left, axis=0) / left[j]
        # Satterthwaite's approximation for a sum of correlated squares.
        return left, self.count**2 / np.maximum(squared, self.count)

    def factors(self, scatter: Floats) -> Floats:
        """Return the factor by which the neighbours correct each harmonic's variance.

        ``scatter`` is the variance that the model expects of the weighted residuals' projection on
        each harmonic.
        """
        if self.count < 1:
            return np.ones(len(scatter))
        weighted = np.concatenate([each.weighted for each in self._settled.residuals])
        # The model may include a line, and then expects the weighted residuals to have a different
        # power beside the harmonic than on it.
        j, nodes = np.arange(1, self.count + 1), np.array([0, 2, MAX_NEIGHBOURS])
        between = np.array([np.interp(j, nodes, column) for column in np.eye(len(nodes))]).T
        expected = self.information(nodes / 2)
        power = np.abs(self.sums(weighted, self.count)) ** 2 * expected[0] / (between @ expected)
        left, count = self._left_by_harmonic()
        total = np.mean(power / left, axis=0) * count / (2 * scatter)
        may_lower = self._visits * np.median(count) / self.count >= ORBITS_TO_LOWER
        return _likeliest_factors(total, count, may_lower)


def _likeliest_factors(total: Floats, count: Floats, may_lower: bool) -> Floats:
    """Each harmonic's expected factor, by empirical Bayes.

    ``total`` is the power in ``count`` neighbours, each of which averages 1 under the model.
    """
    factors = FACTORS[(FACTORS >= 1) | may_lower & (FACTORS < CLEARLY_LOWER)]
    log_likelihood = -count[:, None] * np.log(factors) - total[:, None] / factors
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    tail = (factors > 1) / np.sqrt(factors)
    before = TRUST_IN_FACTOR * ((factors == 1) + BESIDE_A_LINE * tail / tail.sum())
    prior = before + 1 / len(factors)
    for _ in range(30):
        prior = before + prior * (likelihood.T @ (1 / (likelihood @ prior + 1e-300)))
    posterior = likelihood * prior
    posterior /= posterior.sum(axis=1, keepdims=True) + 1e-300
    # A line on the harmonic itself is allowed for apart. The mean of the factors
    # would count it again, by its long tail, and so the mean is that of the errors.
    return (posterior @ np.sqrt(factors)) ** 2


@dataclass(frozen=True)
class Line:
    """A spectral line of the star that the fold cannot tell from a harmonic."""

    harmonic: int
    #: The line's distance from the harmonic, in independent frequencies. It is measured from the
    #: drift in phase, and is right only if that drift is small.
    offset: float
    #: The amplitude that the line may have added to the harmonic, beyond the model's noise.
    hidden: float
    likely: bool  #: Whether its tests are more passed than failed. A doubt fades in before that.


def lines_on_harmonics(
    settled: Settled,
    neighbours: Neighbours,
    periodograms: Sequence[Periodogram],
    variance: Floats,
    factors: Floats,
) -> list[Line]:
    """Find the harmonics that may hold a line of the star's.

    ``variance`` is that of each coefficient, already multiplied by the neighbours' ``factors``.
    """
    design = settled.equations.design
    if design.holes.mean() > 0.5:  # No single harmonic was measured, so none can stand out.
        return []
    harmonics, frequency = (each[design.parts[0]] for each in (settled.harmonics, design.frequency))
    size, amplitude, offset = np.abs(harmonics), *np.zeros((2, len(harmonics)))
    score, peaks = size / np.sqrt(variance), np.zeros(len(size))
    spectra = [noise.spectrum for noise in settled.equations.noises]
    if neighbours.count >= 2:
        on, away = neighbours.information(np.array([0, AWAY]))
        # Short stretches also have little information on slow waves, which is no peak of the noise.
        # So the noise must stand above the white level too.
        red = factors * np.max([each.power(frequency) / each.white for each in spectra], axis=0)
        peaks = _above(score, 1) * _above(factors * away, PEAK_RATIO * on) * _above(red, PEAK_RATIO)
        if peaks.any():
            residuals = design.flux - settled.deviation - design.synthesize(settled.harmonics)
            step = cadence_days(design.stretches)
            first, second = neighbours.sums(2 * step / neighbours.days * residuals, 2)
            drift = (1j * first * np.conj(harmonics)).real / np.maximum(size, 1e-300)
            implied = (drift / FIRST) ** 2 * SECOND / np.maximum(np.abs(second), 1e-300)
            amplitude = peaks * np.minimum(implied, size)
            offset = (peaks > 0) * np.clip(drift / (FIRST * size + 1e-300), -1, 1)
    alone = _alone(score) * _above(score, HIGH)
    # The first harmonic is exempt, so that a star can be folded at one of its own periods.
    alone[0] = 0
    # A deep transit's harmonics can hide a spot's wave, so they are subtracted. A second eclipse
    # can mimic such a wave, so what is left must also stand alone.
    rest = np.abs(harmonics - _of_main_dip(harmonics, variance))
    rest *= _like_a_spot(rest) * _alone(rest, 2 * N_NEIGHBOURS)
    wave = rest + _like_a_spot(size) * (size - rest)
    # However many the orbits, spots can keep step with them if the star turns at about that rate.
    few = _above(FEW_ORBITS * design.periods[0], neighbours.days)
    in_step = np.maximum(few, _on_a_line(spectra, frequency))
    doubtful = in_step * _above(wave, HIGH * np.sqrt(variance))
    if len(index := np.flatnonzero(alone + doubtful)):
        strongest, narrow = _strongest_lines(settled, periodograms, frequency[index])
        # The slow harmonics of a binary stand alone too, and tower over its pulsations.
        alike = np.maximum(_above(WEAKER * strongest, size[index]), index >= SPOT_HARMONICS)
        among_lines = alone[index] * narrow * alike
        like_spots = doubtful[index] * _above(WEAKER * strongest, wave[index])
        doubt = np.maximum(among_lines * size[index], like_spots * wave[index])
        amplitude[index] = np.maximum(amplitude[index], doubt)
        peaks[index] = np.max([peaks[index], among_lines, like_spots], axis=0)
    return [
        Line(int(k + 1), float(offset[k]), float(amplitude[k]), bool(peaks[k] > 0.5))
        for k in np.flatnonzero(peaks)
    ]


def _above(values: Floats | float, limit: Floats | float) -> Floats:
    """How surely the values exceed a limit, from 0 to 1."""
    return fade_in(values / (limit + 1e-150), 1 / LEEWAY, LEEWAY)


def _on_a_line(spectra: Sequence[NoiseSpectrum], frequency: Floats) -> Floats:
    """How surely some stretch's noise has a line at each of the frequencies that spots fill."""
    slow = frequency[:SPOT_HARMONICS]
    heights = [each.power(slow) / each.only(~each.lines).power(slow) for each in spectra]
    return np.pad(_above(np.max(heights, axis=0), PEAK_RATIO), (0, len(frequency) - len(slow)))


def _of_main_dip(harmonics: Complexes, variance: Floats) -> Complexes:
    """Estimate the harmonics of the main transit or eclipse, which could hide a line among them.

    With phases counted from the dip's centre, its harmonics change slowly from one to the next, so
    a running median follows them.
    """
    scores = harmonics / np.sqrt(variance)
    turn = np.exp(1j * np.angle(np.vdot(scores[:-1], scores[1:])) * np.arange(1, len(scores) + 1))
    return turn * ndimage.median_filter((harmonics / turn).real, 7, mode="reflect")


def _like_a_spot(size: Floats) -> Floats:
    """Weigh how each harmonic towers over both adjacent ones, or a slow one over the faster."""
    towering, faster = _alone(size, 1), size[SPOT_HARMONICS + 1 : 3 * SPOT_HARMONICS].max(initial=0)
    towering[:SPOT_HARMONICS] = np.maximum(
        towering[:SPOT_HARMONICS], _above(size[:SPOT_HARMONICS], LONE_HEIGHT * faster)
    )
    return towering


def _alone(heights: Floats, reach: int = N_NEIGHBOURS) -> Floats:
    """Weigh, from 0 to 1, how each harmonic stands far above those within ``reach``.

    An orbital signal that reaches one harmonic also fills more than one of those around it.
    """
    around = np.arange(-reach, reach + 1) != 0
    beside = ndimage.rank_filter(
        heights, -2 if reach > 1 else -1, footprint=around, mode="constant"
    )
    return _above(heights, LONE_HEIGHT * beside)


def _strongest_lines(
    settled: Settled, periodograms: Sequence[Periodogram], frequency: Floats
) -> tuple[Floats, Floats]:
    """The residuals' largest amplitude about each frequency, and how surely that is a line."""
    index = int(np.argmax([len(each.weighted) for each in settled.residuals]))
    residuals, grid = settled.residuals[index], periodograms[index].frequency
    stretch, spectrum = residuals.weighting.stretch, residuals.weighting.noise.spectrum
    power = periodograms[index].power
    centre = alias(frequency, stretch.spacing)
    ends = np.searchsorted(grid, np.outer(centre, [1 / LINE_BAND, LINE_BAND]))
    bands = [slice(min(low, len(grid) - 1), high + 1) for low, high in ends]
    # The top of a red slope stands over the band's median too, but not over its surroundings.
    contrast = power * np.log(2) / ndimage.median_filter(power, 101, mode="nearest")
    peak, usual, narrow = np.transpose(
        [(power[b].max(), np.median(power[b]) / np.log(2), contrast[b].max()) for b in bands]
    )
    narrow = _above(peak, CONTRAST * usual) * _above(narrow, CONTRAST)
    real = _above(peak, CONTRAST * np.minimum(usual, spectrum.white))
    return 2 * real * np.sqrt(peak / len(stretch.time)), narrow
