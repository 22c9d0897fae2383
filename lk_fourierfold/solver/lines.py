"""Find spectral lines of the star that lie on a harmonic, nearer than the data can resolve.

The harmonic absorbs nearly all of such a line, so the residuals show little. Two things still give
the line away: it drifts in phase against the orbit, or its harmonic stands alone at frequencies
where the star has more such lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Complexes, Floats, fade_in
from ..core.stretch import cadence_days
from ..noise.periodogram import Periodogram
from ..noise.spectrum import alias
from .alternate import Settled
from .neighbours import Neighbours

# A line of amplitude A that lies d independent frequencies from a harmonic puts A into the
# harmonic, and this factor times d A into its first neighbour (see `neighbours.py`).
# Both factors come from the Taylor series of the beat over the data: 4 sqrt(2) / pi, and sqrt(2).
FIRST = 1.8
# The same line puts this factor times d^2 A into the second neighbour.
SECOND = 1.41
# The noise peaks on a harmonic if its variance there is this many times that `AWAY` from it.
PEAK = 4.0
# The distance of that comparison, in independent frequencies. If the orbits are so few that this
# reaches another harmonic, no peak can be told.
AWAY = 3.0
# A harmonic must be this many errors high to be suspected of holding a line.
HIGH = 4.0
# A harmonic stands alone if it is this many times as high as the harmonics around it.
# At twice this, a wrong fold of `benchmarks.stress` gets no warning.
ALONE = 2.0
# The number of harmonics to each side that it is compared with.
REACH = 2
# With fewer observed orbits than this, one spotted star in ten rotates in step with a harmonic.
# Such a harmonic is doubted in full if it is no larger than the spots (`benchmarks.pulls`).
FEW_ORBITS = 20
# Spots that rotate in step with the orbit fill this many harmonics, far fewer than a transit does.
SLOW = 3
# A line in the residuals resembles a harmonic only within this factor of its frequency.
# With no such leeway, a wrong fold of `benchmarks.stress` gets no warning.
BAND = 2.0
# Such a line may be weaker than the harmonic by at most this factor in amplitude.
WEAKER = 3.0
# A line has at least this many times the continuum's power, which noise reaches at one frequency in
# a million.
CONTRAST = 14.0
# The harmonics of a dip are estimated by a running median over this many harmonics.
DIP_HARMONICS = 7
# The continuum is a running median over this many frequencies of the periodogram.
CONTINUUM = 101
# Each of these tests goes from failed to passed within this factor of its limit, so that the errors
# do not jump.
LEEWAY = 1.15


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
    if neighbours.count >= 2:
        on, away = neighbours.information(np.array([0, AWAY]))
        # Short stretches also have little information on slow waves, which is no peak of the noise.
        # So the noise must stand above the white level too.
        spectra = [noise.spectrum for noise in settled.equations.noises]
        red = factors * np.max([each.power(frequency) / each.white for each in spectra], axis=0)
        peaks = _above(score, 1) * _above(factors * away, PEAK * on) * _above(red, PEAK)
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
    rest *= _like_a_spot(rest) * _alone(rest, 2 * REACH)
    wave = rest + _like_a_spot(size) * (size - rest)
    few = _above(FEW_ORBITS * design.periods[0], neighbours.days)
    doubtful = few * _above(wave, HIGH * np.sqrt(variance))
    if len(index := np.flatnonzero(alone + doubtful)):
        strongest, narrow = _strongest_lines(settled, periodograms, frequency[index])
        # The slow harmonics of a binary stand alone too, and tower over its pulsations.
        alike = np.maximum(_above(WEAKER * strongest, size[index]), index >= SLOW)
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


def _of_main_dip(harmonics: Complexes, variance: Floats) -> Complexes:
    """Estimate the harmonics of the main transit or eclipse, which could hide a line among them.

    With phases counted from the dip's centre, its harmonics change slowly from one to the next, so
    a running median follows them.
    """
    scores = harmonics / np.sqrt(variance)
    turn = np.exp(1j * np.angle(np.vdot(scores[:-1], scores[1:])) * np.arange(1, len(scores) + 1))
    return turn * ndimage.median_filter((harmonics / turn).real, DIP_HARMONICS, mode="reflect")


def _like_a_spot(size: Floats) -> Floats:
    """Weigh how each harmonic towers over both adjacent ones, or a slow one over the faster."""
    towering, faster = _alone(size, 1), size[SLOW + 1 : 3 * SLOW].max(initial=0)
    towering[:SLOW] = np.maximum(towering[:SLOW], _above(size[:SLOW], ALONE * faster))
    return towering


def _alone(heights: Floats, reach: int = REACH) -> Floats:
    """Weigh, from 0 to 1, how each harmonic stands far above those within ``reach``.

    An orbital signal that reaches one harmonic also fills more than one of those around it.
    """
    around = np.arange(-reach, reach + 1) != 0
    beside = ndimage.rank_filter(
        heights, -2 if reach > 1 else -1, footprint=around, mode="constant"
    )
    return _above(heights, ALONE * beside)


def _strongest_lines(
    settled: Settled, periodograms: Sequence[Periodogram], frequency: Floats
) -> tuple[Floats, Floats]:
    """The residuals' largest amplitude about each frequency, and how surely that is a line."""
    index = int(np.argmax([len(each.weighted) for each in settled.residuals]))
    residuals, grid = settled.residuals[index], periodograms[index].frequency
    stretch, spectrum = residuals.weighting.stretch, residuals.weighting.noise.spectrum
    power = periodograms[index].power
    centre = alias(frequency, stretch.spacing)
    ends = np.searchsorted(grid, np.outer(centre, [1 / BAND, BAND]))
    bands = [slice(min(low, len(grid) - 1), high + 1) for low, high in ends]
    # The top of a red slope stands over the band's median too, but not over its surroundings.
    contrast = power * np.log(2) / ndimage.median_filter(power, CONTINUUM, mode="nearest")
    peak, usual, narrow = np.transpose(
        [(power[b].max(), np.median(power[b]) / np.log(2), contrast[b].max()) for b in bands]
    )
    narrow = _above(peak, CONTRAST * usual) * _above(narrow, CONTRAST)
    real = _above(peak, CONTRAST * np.minimum(usual, spectrum.white))
    return 2 * real * np.sqrt(peak / len(stretch.time)), narrow
