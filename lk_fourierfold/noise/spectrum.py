"""The stationary part of the noise: white noise plus damped oscillators."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.compiled import compiled

#: The quality factor of the broadest oscillator, whose power is flat below its frequency and falls
#: as f^-4 above.
BROAD = 2**-0.5
#: The quality factor of a bump. Bumps let a spectrum fall faster than f^-4, as it does above a
#: spotted star's rotation. Anything narrower is a line.
BUMP = 2.5
#: Above this frequency, in 1/day, noise is flaring or pointing jitter, and comes and goes.
FAST = 1.0
#: A stretch's finite length smears a line over this many independent frequencies to each side.
SMEARING = 0.3


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """The spectrum of white noise plus oscillators. White noise of variance v has the power v."""

    spacing: float  #: Days between cadences.
    white: float  #: The variance of a typical cadence's white noise.
    frequency: Floats  #: The frequency of each oscillator, in 1/day.
    quality: Floats  #: The quality factor of each oscillator.
    variance: Floats  #: The variance of each oscillator.

    @property
    def lines(self) -> Bools:
        return self.quality > BUMP

    @property
    def fast(self) -> Bools:
        return (self.frequency > FAST) & ~self.lines

    def power(self, frequency: Floats) -> Floats:
        """The power at each frequency, aliases included."""
        power = np.full(len(frequency), float(self.white))
        terms = np.array([self.frequency, self.quality, self.variance], float)
        _add_power(np.ascontiguousarray(frequency, float), terms, self.spacing, power[None], 0)
        return power

    def only(self, terms: Bools, white: bool = True) -> "NoiseSpectrum":
        """The spectrum of some of the oscillators."""
        chosen = self.frequency[terms], self.quality[terms], self.variance[terms]
        return NoiseSpectrum(self.spacing, self.white * white, *chosen)


def alias(frequency: Floats, spacing: float) -> Floats:
    """The frequency, below Nyquist, that evenly spaced cadences cannot tell from this one."""
    cycles = frequency * spacing
    return np.abs(cycles - np.rint(cycles)) / spacing


def unit_power(frequency: Floats, centre: Floats, quality: Floats, spacing: float) -> Floats:
    """The spectra of oscillators of unit variance, one a column."""
    power = np.zeros((len(centre), len(frequency)))
    _add_power(frequency, np.array([centre, quality, np.ones(len(centre))]), spacing, power, 1)
    return power.T


@compiled
def _add_power(
    frequency: Floats, terms: Floats, spacing: float, power: Floats, stride: int
) -> None:
    """Add oscillator j, with its first image beyond Nyquist, to the row ``stride * j``.

    The rows of ``terms`` are the oscillators' frequencies, quality factors and variances.
    """
    for j in range(terms.shape[1]):
        row, per_cycle, quality = stride * j, 1 / (terms[0, j] * spacing), terms[1, j]
        height, damping = terms[2, j] * per_cycle / (np.pi * quality), 1 / (quality * quality)
        for k in range(len(frequency)):
            cycles = abs(frequency[k] * spacing - np.rint(frequency[k] * spacing))
            near, far = cycles * per_cycle, (1 - cycles) * per_cycle
            near, far = near * near, far * far
            own = (1 - near) * (1 - near) + near * damping
            image = (1 - far) * (1 - far) + far * damping
            power[row, k] += height * (own + image) / (own * image)
