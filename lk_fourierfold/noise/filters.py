"""See whether a filter has emptied a periodogram.

No star or instrument has less power at low frequencies than its white noise has. So a trough in the
periodogram shows that there was a filter such as `flatten`, and its edge shows the time scale.
"""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, median
from .model import ROUNDING
from .spectra import Periodogram

# The spectrum is judged in bands of this ratio in frequency.
BAND_RATIO = 1.2
# A trough in the spectrum has under this fraction of the white noise's power. Robust filters leave
# up to 0.6. The fraction of the noise that the fit absorbed is subtracted from this limit.
TROUGH = 0.75
# The limit never falls below this fraction, since what the fit absorbed is not known well.
DEEP_TROUGH = 0.35
# The log-likelihood ratio of a trough to white noise must exceed this, which is five sigma.
EVIDENCE = 12.5
# The number of parts into which the two highest octaves are split, to test whether they are white.
N_PARTS = 4
# Those octaves are white if their mean power is under this many times that of the quietest part.
WHITE = 2.0


def filter_cutoff(spectra: Sequence[Periodogram], fitted: float) -> float:
    """The frequency in 1/day below which a filter emptied these stretches; 0 if none did.

    ``fitted`` is the number of coefficients that were fitted for each cadence.
    """
    judged = [(each, white) for each in spectra if (white := _white_level(each.power))]
    if not judged:
        return 0.0
    lowest = min(each.frequency[0] for each, _ in judged)
    bands = [
        (np.log(each.frequency / lowest) / np.log(BAND_RATIO)).astype(int) for each, _ in judged
    ]
    counts, sums = np.zeros((2, 1 + max(band[-1] for band in bands)))
    for (each, white), band in zip(judged, bands, strict=True):
        counts += np.bincount(band, each.count, len(counts))
        sums += np.bincount(band, each.count * each.power / white, len(sums))
    # Any run of bands may be the trough, as a filter can leave a peak of the star's rotation in it.
    ends = np.pad(np.cumsum([counts, sums], axis=1), [(0, 0), (1, 0)])
    n, total = ends[:, None, :] - ends[:, :, None]
    mean = np.maximum(total / np.maximum(n, 1e-9), 0.02)
    evidence = (
        np.maximum(n, 0) * (mean - 1 - np.log(mean)) * (mean < max(TROUGH - fitted, DEEP_TROUGH))
    )
    if evidence.max() < EVIDENCE:
        return 0.0
    last = np.unravel_index(evidence.argmax(), evidence.shape)[1]
    return float(lowest * BAND_RATIO**last)


def _white_level(power: Floats) -> float | None:
    """Return the power of the white noise.

    Return None if the high frequencies are not white, or are too few to tell.
    """
    if len(power) < 64:
        return None
    upper = slice(len(power) // 4, None)
    size = len(power[upper]) // N_PARTS
    # The median of a periodogram is ln 2 of its mean, and is blind to a pulsator's lines.
    levels = median(power[upper][: size * N_PARTS].reshape(N_PARTS, size)) / np.log(2)
    mean = np.mean(power[upper])
    if mean > WHITE * levels.min() or mean < (100 * ROUNDING) ** 2:
        return None
    return float(min(mean, levels.min() * (1 + 2 / size**0.5)))
