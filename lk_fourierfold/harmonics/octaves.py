"""The part of a curve that stands out of its noise, found octave by octave and phase by phase."""

import numpy as np
from scipy import fft

from ..core.arrays import Complexes, Floats
from .transforms import from_grid

# An octave is kept at the phases where its power is over this many times the noise's. Pure noise
# passes at 0.1% of phases.
LEAST_POWER = 7.0
# The range over which a feature goes from dropped to fully kept, as the part of its height that
# most sets of orbits show.
SHARED = (0.2, 0.4)


def significant_part(
    harmonics: Complexes, sigma: Floats, parts: Complexes | None = None
) -> Complexes:
    """Shrink each octave's envelope by its noise, so that flat phases come out flat.

    The rows of ``parts`` are the harmonics of separate sets of orbits. A feature that most sets
    lack, such as a flare's trace, is dropped too.
    """
    octave, kept = np.log2(np.arange(1, len(harmonics) + 1)), np.zeros_like(harmonics)
    series = np.pad(np.vstack([harmonics, *([] if parts is None else parts)]), [(0, 0), (1, 0)])
    for centre in range(int(octave[-1]) + 2):
        top = min(2 ** (centre + 1), len(harmonics))
        # These windows add up to 1.
        window = np.cos(np.pi / 2 * np.clip(octave[:top] - centre, -1, 1)) ** 2
        least = LEAST_POWER * 2 * np.sum((window * sigma[:top]) ** 2)
        size = fft.next_fast_len(3 * top)
        wave, *others = fft.ifft(np.append(0, window) * series[:, : top + 1], size, norm="forward")
        # Only the phases that stand out are judged further. In the high octaves, those are few.
        power = wave.real**2 + wave.imag**2
        if not len(high := np.flatnonzero(power > least)):
            continue
        wave, power, shrunk = wave[high], power[high], np.zeros(size)
        gain = 1 - (least / power) ** 2
        if others:
            shared = _in_most([(each[high] * wave.conj()).real for each in others]) / power
            gain *= np.clip((shared - SHARED[0]) / (SHARED[1] - SHARED[0]), 0, 1)
        shrunk[high] = wave.real * gain
        kept[:top] += from_grid(shrunk, top)
    return kept


def _in_most(rows: list[Floats]) -> Floats:
    """The lower median of up to three rows. A sort across them would take ten times as long."""
    if len(rows) < 3:
        return np.minimum(rows[0], rows[-1])
    first, second, third = rows
    return np.clip(third, np.minimum(first, second), np.maximum(first, second))
