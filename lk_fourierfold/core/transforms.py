"""Sums between cadences and harmonics, and between harmonics and an even grid of phases.

Harmonic m is kept as the complex number c = a - ib, at index m - 1, so that a signal is the real
part of the sum of c exp(2 pi i m t / P).
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from .arrays import Complexes, Floats, compiled, fraction

#: Spline nodes for each harmonic. With n of them, a quintic spline errs by (n - 1) ** -6 of the
#: last harmonic, and by far less of the others. Here that is 3e-10.
EXACT_NODES = 40
#: Fewer nodes for each harmonic, for the solver's many sums and for variances. The error is 6e-7,
#: which still carries a 50% eclipse to a thousandth of a ppm.
FAST_NODES = 12
#: The fewest nodes for each harmonic, for weights and periodograms. The error is 0.14%.
ROUGH_NODES = 4
# Beyond so many nodes in all, `FAST_NODES` is taken in any case, to save memory.
MANY_NODES = 2**22
# An FFT of so many nodes costs next to nothing, so a short series gets more of them.
FEWEST_NODES = 4096
# Up to so many harmonics, the speed of an FFT does not matter.
SHORT_SERIES = 500
# An FFT is fast if its length has no prime factor beyond these. Other lengths take up to eight
# times as long.
FAST_FACTORS = math.prod((3, 5, 7, 11, 13, 17, 19, 23, 29, 31))


class HarmonicBasis:
    """The first harmonics of a period at given times, as an operator and never as a matrix.

    The signal is a quintic spline on an even grid of phases, so each sum is one real FFT and one
    pass over the times. That is about three times as fast as finufft, whose transforms are complex.
    """

    def __init__(
        self, time: Floats, period: float, n_harmonics: int, nodes: int = EXACT_NODES
    ) -> None:
        n_nodes = min(nodes * n_harmonics, max(MANY_NODES, FAST_NODES * n_harmonics))
        self._size = fft.next_fast_len(max(n_nodes, FEWEST_NODES), real=True)
        self._position = fraction(time / period) * self._size
        if not np.isfinite(self._position).all():  # The compiled loop checks no bounds.
            raise ValueError("A time is not finite.")
        self._sharpening = _sharpening(n_harmonics, self._size)

    def synthesize(self, harmonics: Complexes) -> Floats:
        """The signal at each time."""
        nodes = to_grid(self._sharpening * harmonics, self._size)
        signal = np.empty_like(self._position)
        _spline(self._position, np.concatenate([nodes[-2:], nodes, nodes[:4]]), signal, False)
        return signal

    def project(self, values: Floats) -> Complexes:
        """The transpose of `synthesize`: the sums of values times cosines, minus i times sines."""
        if len(values) != len(self._position):
            raise ValueError(f"There are {len(values)} values for {len(self._position)} times.")
        wrapped = np.zeros(self._size + 6)
        _spline(self._position, wrapped, np.ascontiguousarray(values, float), True)
        nodes = wrapped[2:-4]
        nodes[:4] += wrapped[-4:]
        nodes[-2:] += wrapped[:2]
        return self._sharpening * fft.rfft(nodes)[1 : len(self._sharpening) + 1]


@lru_cache(maxsize=32)
def _sharpening(n_harmonics: int, n_nodes: int) -> Floats:
    """The factor on each harmonic that undoes the spline's smoothing, which is sinc ** 6."""
    angle = np.pi / n_nodes * np.arange(1, n_harmonics + 1)
    squared = np.square(angle / np.sin(angle))
    return squared * squared * squared  # A general power takes ten times as long.


@compiled
def _spline(position: Floats, nodes: Floats, values: Floats, spread: bool) -> None:
    """Interpolate the values from the nodes, or ``spread`` them onto the nodes.

    Node k lies at the position k - 2. The weights are the six pieces of the B-spline.
    """
    for n in range(len(position)):
        k = int(position[n])
        x = position[n] - k
        y = 1 - x
        xx, yy = x * x, y * y
        a, f = yy * yy * y * (1 / 120), xx * xx * x * (1 / 120)
        c, d = 0.55 - xx * (0.5 - 0.25 * xx) - 10 * f, 0.55 - yy * (0.5 - 0.25 * yy) - 10 * a
        b = (1 + y * (5 + y * (10 + y * (10 + 5 * y)))) * (1 / 120) - 5 * a
        weights = a, b, c, d, 1 - a - b - c - d - f, f
        # Unsigned indices spare numba the test for a negative one.
        if spread:
            value = values[n]
            for tap in range(6):
                nodes[np.uintp(k + tap)] += weights[tap] * value
        else:
            value = 0.0
            for tap in range(6):
                value += weights[tap] * nodes[np.uintp(k + tap)]
            values[n] = value


def evaluate(harmonics: Complexes, period: float, time: Floats, nodes: int = EXACT_NODES) -> Floats:
    """The signal at times of any shape; NaN where the time is not finite."""
    time = np.asarray(time, float)
    signal, finite = np.full(time.shape, np.nan), np.isfinite(time)
    signal[finite] = HarmonicBasis(time[finite], period, len(harmonics), nodes).synthesize(
        harmonics
    )
    return signal


def to_grid(harmonics: Complexes, n_cells: int) -> Floats:
    """The signal at phases k / n_cells of an orbit, with more than two cells a harmonic."""
    padded = np.zeros((*harmonics.shape[:-1], n_cells // 2 + 1), complex)
    kept = harmonics[..., : n_cells // 2]
    np.multiply(kept, 0.5, out=padded[..., 1 : kept.shape[-1] + 1])
    return fft.irfft(padded, n_cells, norm="forward")


def from_grid(values: Floats, n_harmonics: int) -> Complexes:
    """The inverse of `to_grid`, less the mean."""
    return fft.rfft(values)[..., 1 : n_harmonics + 1] * (2 / values.shape[-1])


def fast_count(n_harmonics: int) -> int:
    """The most harmonics, up to this number, whose 2 M + 1 cells have a fast FFT.

    That drops 0.3% of them on average, and 2.5% at most. A short series is left whole, since it
    costs little and each of its harmonics counts.
    """
    # A number divides a high power of the factors' product only if it has no other factor.
    while n_harmonics > SHORT_SERIES and pow(FAST_FACTORS, 32, 2 * int(n_harmonics) + 1):
        n_harmonics -= 1
    return n_harmonics


def inner(left: Complexes, right: Complexes) -> float:
    """The dot product of two sets of cosine and sine coefficients."""
    return float(np.vdot(left, right).real)
