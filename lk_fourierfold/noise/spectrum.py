"""The stationary part of the noise: white noise plus damped oscillators."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats

#: The quality of the broadest oscillator: flat below its frequency, and falling as f^-4 above.
BROAD = 2**-0.5
#: Bumps let a spectrum fall faster than f^-4, as it does above a spotted star's rotation.
#: Anything narrower is a line.
BUMP = 2.5
#: Above this frequency, in 1/day, noise is flaring or pointing jitter, and comes and goes.
FAST = 1.0
# Frequencies that are evaluated at once: few enough to stay in the cache.
BLOCK = 8192


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """Power is in units of variance a cadence: white noise of variance v has the power v."""

    spacing: float  #: Days between cadences.
    white: float  #: The variance of a typical cadence.
    frequency: Floats  #: Of each oscillator, in 1/day,
    quality: Floats  #: with its quality factor
    variance: Floats  #: and its variance.

    @property
    def lines(self) -> Bools:
        return self.quality > BUMP

    @property
    def fast(self) -> Bools:
        return (self.frequency > FAST) & ~self.lines

    def power(self, frequency: Floats) -> Floats:
        """The power at each frequency, aliases included."""
        power = np.empty(len(frequency))
        for start in range(0, len(frequency), BLOCK):
            block = slice(start, start + BLOCK)
            shapes = unit_power(frequency[block], self.frequency, self.quality, self.spacing)
            power[block] = self.white + shapes @ self.variance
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
    folded = alias(frequency, spacing)
    power = np.zeros((len(centre), len(folded)))
    for image in (folded, 1 / spacing - folded):
        squared = (image / centre[:, None]) ** 2
        power += 1 / ((1 - squared) ** 2 + squared / quality[:, None] ** 2)
    return power.T / (np.pi * centre * quality * spacing)
