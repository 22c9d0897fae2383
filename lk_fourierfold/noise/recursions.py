"""Linear-time algebra for a semi-separable covariance (Foreman-Mackey et al. 2017, AJ 154, 220).

Between a cadence n and an earlier one m, the covariance is the sum over j of
``left[n, j] * right[m, j] * exp(-rates[j] * lag)``. celerite2 has these recursions too, but takes
four times as long once there are more than four terms, as it computes each decay anew.
"""

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.compiled import compiled

# Up to this change in its argument, three terms of the exponential's series are exact to rounding.
SLIGHT = 3e-4
# Smaller sums are zero. Left to fade into denormal numbers, they would slow each step manyfold.
FADED = 1e-200


@compiled
def decays(time: Floats, rates: Floats) -> Floats:
    """The factor by which each term fades on the way to each cadence. Rates may be complex."""
    factors = np.zeros((len(time), len(rates)), rates.dtype)
    fastest = 0.0
    for rate in rates:
        fastest = max(fastest, abs(rate))
    anchor, anchor_step = 0, np.inf
    for n in range(1, len(time)):
        step = time[n] - time[n - 1]
        if abs(step - anchor_step) * fastest < SLIGHT:
            for j in range(len(rates)):
                x = rates[j] * (anchor_step - step)
                factors[n, j] = factors[anchor, j] * (1 + x * (1 + x * (0.5 + x * (1 / 6))))
        else:
            anchor, anchor_step = n, step
            for j in range(len(rates)):
                factors[n, j] = np.exp(-rates[j] * step)
    return factors


@compiled
def factor(decay: Floats, white: Floats, left: Floats, right: Floats, jitter: float) -> Floats:
    """The variance of each cadence given those before. ``right`` becomes the Cholesky factor's."""
    n_cadences, n_terms = left.shape
    variance, state = np.empty(n_cadences), np.zeros((n_terms, n_terms))
    last = np.zeros(n_terms)
    for n in range(n_cadences):
        before, own = variance[n - 1] if n else 0.0, white[n]
        for j in range(n_terms):
            own += left[n, j] * right[n, j]
        own *= 1 + jitter
        for j in range(n_terms):
            weight, fade, known = before * last[j], decay[n, j], 0.0
            for k in range(n_terms):
                value = fade * decay[n, k] * (state[j, k] + weight * last[k])
                state[j, k] = value
                known += value * left[n, k]
            own -= known * left[n, j]
            right[n, j] -= known
        if not own > 0:
            raise np.linalg.LinAlgError("The covariance of the noise is not positive definite.")
        variance[n] = own
        for j in range(n_terms):
            right[n, j] /= own
            last[j] = right[n, j]
    return variance


@compiled
def solve(decay: Floats, left: Floats, right: Floats, rows: Floats, backwards: bool) -> None:
    """Divide each row, in place, by the Cholesky factor or (``backwards``) by its transpose."""
    n_cadences, n_terms = left.shape
    reads, drives = (right, left) if backwards else (left, right)
    first, step = (n_cadences - 1, -1) if backwards else (0, 1)
    state = np.zeros((len(rows), n_terms))
    for count in range(1, n_cadences):
        # Unsigned, which spares each index the test for being negative.
        n, previous = np.uintp(first + step * count), np.uintp(first + step * (count - 1))
        later = max(n, previous)
        for k in range(len(rows)):
            value, known = rows[k, previous], 0.0
            if abs(value) < FADED:
                value = FADED
            for j in range(n_terms):
                faded = decay[later, j] * (state[k, j] + drives[previous, j] * value)
                state[k, j] = faded
                known += faded * reads[n, j]
            rows[k, n] -= known


@compiled
def multiply(decay: Floats, left: Floats, right: Floats, values: Floats) -> Floats:
    """The covariance times the values."""
    n_cadences, n_terms = left.shape
    product = np.zeros(n_cadences)
    earlier, later = np.zeros(n_terms), np.zeros(n_terms)
    for n in range(n_cadences):
        m = n_cadences - 1 - n
        own, mirrored = values[n] + FADED, values[m] + FADED
        for j in range(n_terms):
            earlier[j] = decay[n, j] * earlier[j] + right[n, j] * own
            product[n] += left[n, j] * earlier[j]
            product[m] += right[m, j] * later[j]
            later[j] = decay[m, j] * (later[j] + left[m, j] * mirrored)
    return product


@compiled
def accumulate(decay: Floats, values: Floats, backwards: bool) -> Floats:
    """For each term (row), the sum of each value and all earlier ones, or later ones, as faded."""
    n_cadences, n_terms = decay.shape
    sums, total = np.empty((n_terms, n_cadences)), np.zeros(n_terms)
    for count in range(n_cadences):
        n = n_cadences - 1 - count if backwards else count
        later = min(n + backwards, n_cadences - 1)
        for j in range(n_terms):
            value = total[j] * decay[later, j] + values[n]
            total[j] = sums[j, n] = 0.0 if abs(value) < FADED else value
    return sums


@compiled
def linger(decay: Floats, shocks: Floats, irregularity: Floats, least: float) -> Floats:
    """The variance that the shocks of each kind (row) have left at each cadence, kind by column.

    While one lasts, it drives more noise by the ``irregularity`` of its kind.
    """
    variance = np.empty(decay.shape)
    for kind in range(len(shocks)):
        lasting = left = 0.0
        for n in range(len(decay)):
            lasting = max(lasting * decay[n, kind], FADED) + shocks[kind, n]
            left = left * decay[n, kind] ** 2 + shocks[kind, n] + irregularity[kind] * lasting
            left = max(left, FADED)
            variance[n, kind] = max(left, least)
    return variance


@compiled
def waves(time: Floats, angular: Floats) -> Complexes:
    """The exponential of i times each angular frequency (column) times the time."""
    turns = decays(time, -1j * angular)
    for j in range(len(angular)):
        turns[0, j] = np.exp(1j * angular[j] * time[0])
    for n in range(1, len(time)):
        for j in range(len(angular)):
            turns[n, j] *= turns[n - 1, j]
    return turns


@compiled
def fill_oscillators(
    time: Floats,
    angular: Floats,
    amplitude: Complexes,
    scale: Floats,
    left: Floats,
    right: Floats,
    first: int,
) -> None:
    """Write two columns of both factors for each oscillator, from the column ``first`` on."""
    turns = waves(time, angular)
    for n in range(len(time)):
        for j in range(len(angular)):
            wave, k = scale[n] * turns[n, j], first + 2 * j
            right[n, k], right[n, k + 1] = wave.real, wave.imag
            wave *= amplitude[j]
            left[n, k], left[n, k + 1] = wave.real, wave.imag
