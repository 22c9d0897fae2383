"""A line of the star's that lies on a harmonic, nearer than the data can resolve.

The harmonic takes nearly all of it, so the residuals show little. Two things still give it away:
it drifts in phase against the orbit, or it stands alone where the star has more such lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Floats
from ..noise.periodogram import Periodogram
from ..noise.spectrum import alias
from .neighbours import Neighbours
from .optimal import Settled

# A line d independent frequencies from a harmonic puts its amplitude A there, and these times d A
# and d^2 A into the first two neighbours.
FIRST, SECOND = 1.8, 1.41
# The noise peaks on a harmonic if it has this many times the variance of that so many independent
# frequencies away. Among so few orbits that this is another harmonic, nothing can be told.
PEAK, AWAY = 4.0, 3.0
# A harmonic stands alone if it is this many errors high, and this many times those within reach.
HIGH, ALONE, REACH = 4.0, 2.0, 2
# Another line is like it if it lies within this factor in frequency, and this one in amplitude;
# and if its power is this many times the continuum's, as noise is in one of a million frequencies.
BAND, WEAKER, CONTRAST = 2.0, 3.0, 14.0


@dataclass(frozen=True)
class Line:
    """One that the fold cannot tell from a harmonic."""

    harmonic: int
    period: float
    hidden: float  #: The amplitude that it may have put there, beyond the model's noise.


def lines_on_harmonics(
    settled: Settled,
    neighbours: Neighbours,
    periodograms: Sequence[Periodogram],
    variance: Floats,
    factors: Floats,
) -> list[Line]:
    """``variance`` is each coefficient's, and holds the neighbours' ``factors``."""
    design = settled.equations.design
    harmonics, frequency = (each[design.parts[0]] for each in (settled.harmonics, design.frequency))
    size, amplitude, offset = np.abs(harmonics), *np.zeros((2, len(harmonics)))
    peaks = np.zeros(len(size), bool)
    if neighbours.count >= 2:
        on, away = neighbours.information(np.array([0, AWAY]))
        if (peaks := (size**2 > variance) & (factors * away > PEAK * on)).any():
            residuals = design.flux - settled.deviation - design.synthesize(settled.harmonics)
            weight = 2 * settled.equations.cadence_weight / settled.equations.cadence_weight.sum()
            first, second = neighbours.sums(weight * residuals, 2)
            drift = (1j * first * np.conj(harmonics)).real / np.maximum(size, 1e-300)
            implied = (drift / FIRST) ** 2 * SECOND / np.maximum(np.abs(second), 1e-300)
            amplitude[peaks] = np.minimum(implied, size)[peaks]
            offset[peaks] = np.clip(drift[peaks] / (FIRST * size[peaks]), -1, 1)
    alone = _alone(size, variance)
    if alone.any():
        alone[alone] = size[alone] < WEAKER * _strongest_lines(
            settled, periodograms, frequency[alone]
        )
        amplitude[alone] = size[alone]
    period = 1 / (frequency + offset / neighbours.days)
    found = np.flatnonzero(peaks | alone)
    return [Line(int(k + 1), float(period[k]), float(amplitude[k])) for k in found]


def _alone(size: Floats, variance: Floats) -> Bools:
    """A signal of the orbit's that reaches a high harmonic fills those around it too.

    The first may stand alone: the star is then being folded at one of its own periods.
    """
    score, around = size / np.sqrt(variance), np.arange(-REACH, REACH + 1) != 0
    others = ndimage.maximum_filter(score, footprint=around, mode="constant")
    return (score > np.maximum(HIGH, ALONE * others)) & (np.arange(len(size)) > 0)


def _strongest_lines(
    settled: Settled, periodograms: Sequence[Periodogram], frequency: Floats
) -> Floats:
    """The amplitude of the strongest line about each frequency, in the longest stretch."""
    index = int(np.argmax([len(each.pull) for each in settled.residuals]))
    residuals, grid = settled.residuals[index], periodograms[index].frequency
    stretch, spectrum = residuals.weighting.stretch, residuals.weighting.noise.spectrum
    power = periodograms[index].excess(residuals)[0] * spectrum.power(grid)
    centre = alias(frequency, stretch.spacing)
    strongest = []
    for low, high in np.searchsorted(grid, np.outer(centre, [1 / BAND, BAND])):
        band = power[min(low, len(grid) - 1) : high + 1]
        strongest.append(band.max() * (band.max() * np.log(2) > CONTRAST * np.median(band)))
    return 2 * np.sqrt(np.array(strongest) / len(stretch.time))
