"""The stationary part of the noise: white noise plus damped oscillators."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.compiled import compiled

#: The quality of the broadest oscillator: flat below its frequency, and falling as f^-4 above.
BROAD = 2**-0.5
#: Bumps let a spectrum fall faster than f^-4, as it does above a spotted star's rotation.
#: Anything narrower is a line.
BUMP = 2.5
#: Above this frequency, in 1/day, noise is flaring or pointing jitter, and comes and goes.
FAST = 1.0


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
        power = np.full(len(frequency), float(self.white))
        terms = self.frequency, self.quality, self.variance
        _add_power(np.asarray(frequency, float), *terms, self.spacing, power[None], 0)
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
    _add_power(frequency, centre, quality, np.ones(len(centre)), spacing, power, 1)
    return power.T


@compiled
def _add_power(
    frequency: Floats,
    centre: Floats,
    quality: Floats,
    variance: Floats,
    spacing: float,
    power: Floats,
    stride: int,
) -> None:
    """Add oscillator j, with its first image beyond Nyquist, to the row ``stride * j``."""
    for j in range(len(centre)):
        row, per_cycle, damping = power[stride * j], 1 / (centre[j] * spacing), quality[j] ** -2.0
        height = variance[j] * per_cycle / (np.pi * quality[j])
        for k in range(len(frequency)):
            cycles = abs(frequency[k] * spacing - np.rint(frequency[k] * spacing))
            near, far = (cycles * per_cycle) ** 2, ((1 - cycles) * per_cycle) ** 2
            row[k] += height / ((1 - near) ** 2 + near * damping)
            row[k] += height / ((1 - far) ** 2 + far * damping)
