"""Whether slow variations were filtered out of the flux, as by `flatten`.

No star or instrument has less power at low frequencies than its white noise has. So a hole in the
residuals' spectrum shows that there was a filter, and the hole's edge shows its time scale.
"""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats

# The spectrum is judged in bands of this ratio in frequency.
BAND = 1.2
# A hole has under this part of the white noise's power. Among few orbits, the fit itself can leave
# half of it.
HOLE = 0.35
# Its log-likelihood ratio to white noise must be over this: five standard deviations.
EVIDENCE = 12.5
# The part of the power that is left where a filter halves a wave.
AT_CUTOFF = 0.25

#: Frequencies up to Nyquist, the power at each, and how much of an independent frequency each is.
Spectrum = tuple[Floats, Floats, Floats]


def filter_cutoff(spectra: Sequence[Spectrum]) -> float:
    """The frequency in 1/day at which a filter halved the waves in these stretches; 0 if none."""
    frequency, power, count = np.hstack([_over_white(*spectrum) for spectrum in spectra])
    band = (np.log(frequency / frequency.min()) / np.log(BAND)).astype(int)
    counts, sums = np.bincount(band, count), np.bincount(band, count * power)
    # Any run of bands may be the hole, as a filter can leave a peak of the star's rotation in it.
    ends = np.pad(np.cumsum([counts, sums], axis=1), [(0, 0), (1, 0)])
    n, total = ends[:, None, :] - ends[:, :, None]
    mean = np.clip(total / np.maximum(n, 1e-300), 0.02, HOLE)
    evidence = np.maximum(n, 0) * (mean - 1 - np.log(mean)) * (total < HOLE * n)
    if evidence.max() < EVIDENCE:
        return 0.0
    first, last = np.unravel_index(evidence.argmax(), evidence.shape)
    edge = (
        first
        + np.argmin(
            np.cumsum((sums - AT_CUTOFF * counts)[first:last]) - 1e-9 * np.arange(last - first)
        )
        + 1
    )
    return float(frequency.min() * BAND**edge)


def _over_white(frequency: Floats, power: Floats, count: Floats) -> Floats:
    """With the power in units of the quieter of the two highest octaves."""
    n = len(power)
    octaves = slice(n // 4, n // 2), slice(n // 2, n)
    white = min(np.average(power[each], weights=count[each]) for each in octaves)
    return np.array([frequency, power / max(white, 1e-300), count])
