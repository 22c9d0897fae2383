"""Sums between cadences and harmonics, and between harmonics and an even grid of phases.

Harmonic m is kept as the complex number c = a - ib, at index m - 1, so that a signal is the real
part of the sum of c exp(2 pi i m t / P).
"""

import finufft
import numpy as np

from ..core.arrays import Complexes, Floats

# A 50% eclipse is then carried to a thousandth of a ppm.
PRECISION = 1e-9


class HarmonicBasis:
    """The first harmonics of a period at given times, as an operator and never as a matrix."""

    def __init__(
        self, time: Floats, period: float, n_harmonics: int, precision: float = PRECISION
    ) -> None:
        self.n_harmonics = n_harmonics
        self._angle = 2 * np.pi * ((time / period + 0.5) % 1.0 - 0.5)
        # finufft refuses a precision that the rounding of the angles rules out.
        self._precision = max(precision, 2e-15 * n_harmonics)
        self._plans: dict[int, finufft.Plan] = {}

    def _plan(self, kind: int) -> finufft.Plan:
        if kind not in self._plans:
            # One thread: it is as fast at these sizes, and sums in a reproducible order.
            size, sign = (2 * self.n_harmonics + 1,), -1 if kind == 1 else 1
            self._plans[kind] = finufft.Plan(
                kind, size, eps=self._precision, isign=sign, nthreads=1
            )
            self._plans[kind].setpts(self._angle)
        return self._plans[kind]

    def synthesize(self, harmonics: Complexes) -> Floats:
        """The signal at each time."""
        modes = np.zeros(2 * self.n_harmonics + 1, complex)
        modes[self.n_harmonics + 1 :] = harmonics
        return self._plan(2).execute(modes).real

    def project(self, values: Floats) -> Complexes:
        """The transpose of `synthesize`: the sums of values times cosines, minus i times sines."""
        return self._plan(1).execute(values.astype(complex))[self.n_harmonics + 1 :]


def evaluate(
    harmonics: Complexes, period: float, time: Floats, precision: float = PRECISION
) -> Floats:
    """The signal at times of any shape; NaN where the time is not finite."""
    time = np.asarray(time, float)
    signal = np.full(time.shape, np.nan)
    finite = np.isfinite(time)
    if finite.any():
        signal[finite] = HarmonicBasis(time[finite], period, len(harmonics), precision).synthesize(
            harmonics
        )
    return signal


def to_grid(harmonics: Complexes, n_cells: int) -> Floats:
    """The signal at phases k / n_cells of an orbit, with more than two cells a harmonic."""
    padded = np.concatenate([np.zeros((*harmonics.shape[:-1], 1)), harmonics], axis=-1)
    return np.fft.irfft(padded, n_cells) * (n_cells / 2)


def from_grid(values: Floats, n_harmonics: int) -> Complexes:
    """The inverse of `to_grid`, less the mean."""
    return np.fft.rfft(values)[..., 1 : n_harmonics + 1] * (2 / values.shape[-1])


def inner(left: Complexes, right: Complexes) -> float:
    """The dot product of two sets of cosine and sine coefficients."""
    return float(np.vdot(left, right).real)
