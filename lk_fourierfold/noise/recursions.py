"""Linear-time algebra for a semi-separable covariance (Foreman-Mackey et al. 2017, AJ 154, 220).

Between a cadence n and an earlier one m, the covariance is the sum over the terms j of
``left[n, j] * right[m, j] * exp(-rates[j] * lag)``. celerite2 has these recursions too, but takes
four times as long once there are more than four terms, as it computes each decay anew.

Each public function allocates its result, and leaves the loop to a compiled function below it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, compiled

# Up to this change in its argument (a pure number), four terms of the series of an exponential, a
# sine or a cosine are exact to rounding. Nearly even steps can then share one call of that slow
# function.
SERIES_REACH = 3e-4
# Sums below this count as zero. Left to fade into denormal numbers, they would slow each step.
FADED = 1e-200
# With at least this many columns, a solve is faster if it treats them side by side.
MANY_COLUMNS = 8


def decays(time: Floats, rates: Floats) -> Floats:
    """The factor by which each term (column) fades from the cadence before to each one (row)."""
    factors = np.zeros((len(time), len(rates)))
    _decays(time, np.ascontiguousarray(rates), rates.max(initial=0.0), factors)
    return factors


@compiled
def _decays(time: Floats, rates: Floats, fastest: float, factors: Floats) -> None:
    exact, exact_step = 0, np.inf
    for n in range(1, len(time)):
        step = time[n] - time[n - 1]
        if abs(step - exact_step) * fastest < SERIES_REACH:
            for j in range(len(rates)):
                x = rates[j] * (exact_step - step)
                factors[n, j] = factors[exact, j] * (1 + x * (1 + x * (0.5 + x * (1 / 6))))
        else:
            exact, exact_step = n, step
            for j in range(len(rates)):
                factors[n, j] = math.exp(-rates[j] * step)


def waves(time: Floats, angular: Floats) -> Floats:
    """A cosine and a sine (two columns) of each angular frequency, at each time (row)."""
    columns = np.empty((len(time), 2 * len(angular)))
    _waves(time, angular, np.abs(angular).max(initial=0.0), np.empty(2 * len(angular)), columns)
    return columns


@compiled
def _waves(time: Floats, angular: Floats, fastest: float, turn: Floats, columns: Floats) -> None:
    """Each row is the one before, turned by the angle of one step."""
    exact_step = np.inf
    for j in range(len(angular)):
        columns[0, 2 * j] = math.cos(angular[j] * time[0])
        columns[0, 2 * j + 1] = math.sin(angular[j] * time[0])
    for n in range(1, len(time)):
        step = time[n] - time[n - 1]
        if not abs(step - exact_step) * fastest < SERIES_REACH:
            exact_step = step
            for j in range(len(angular)):
                turn[2 * j] = math.cos(angular[j] * step)
                turn[2 * j + 1] = math.sin(angular[j] * step)
        for j in range(len(angular)):
            k, x = np.uintp(2 * j), angular[j] * (step - exact_step)
            cos_x, sin_x, k1 = 1 - 0.5 * x * x, x * (1 - x * x * (1 / 6)), np.uintp(2 * j + 1)
            cos, sin = turn[k] * cos_x - turn[k1] * sin_x, turn[k] * sin_x + turn[k1] * cos_x
            real, imag = columns[n - 1, k], columns[n - 1, k1]
            columns[n, k], columns[n, k1] = real * cos - imag * sin, real * sin + imag * cos


@compiled
def fill_oscillators(
    waves: Floats, real: Floats, imag: Floats, scale: Floats, left: Floats, right: Floats, at: int
) -> None:
    """Write two columns of ``left`` and ``right`` for each oscillator, from the column ``at`` on.

    An oscillator's amplitude is ``real + i imag``, and ``scale`` multiplies it at each cadence.
    """
    for n in range(len(waves)):
        for j in range(len(real)):
            k, k1 = np.uintp(at + 2 * j), np.uintp(at + 2 * j + 1)
            cos, sin = scale[n] * waves[n, 2 * j], scale[n] * waves[n, 2 * j + 1]
            right[n, k], right[n, k1] = cos, sin
            left[n, k], left[n, k1] = cos * real[j] - sin * imag[j], cos * imag[j] + sin * real[j]


def factor(decay: Floats, white: Floats, left: Floats, right: Floats, jitter: float) -> Floats:
    """Find the Cholesky factor, and return the variance of each cadence given those before it.

    ``right`` is overwritten with the matching array of the Cholesky factor. The diagonal is first
    raised by the fraction ``jitter``.
    """
    variance, n_terms = np.empty(len(white)), left.shape[1]
    _factor(
        decay, white, left, right, jitter, np.zeros((n_terms, n_terms)), np.zeros(n_terms), variance
    )
    if not (variance > 0).all():
        raise np.linalg.LinAlgError("The covariance of the noise is not positive definite.")
    return variance


@compiled
def _factor(
    decay: Floats,
    white: Floats,
    left: Floats,
    right: Floats,
    jitter: float,
    state: Floats,
    last: Floats,
    variance: Floats,
) -> None:
    n_terms, before = len(last), 0.0
    for n in range(len(white)):
        own = white[n]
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
        variance[n] = before = own
        for j in range(n_terms):
            right[n, j] /= own
            last[j] = right[n, j]


def solve(decay: Floats, left: Floats, right: Floats, columns: Floats, backwards: bool) -> Floats:
    """Divide (n, k) columns by the Cholesky factor, or (``backwards``) by its transpose.

    The columns may be overwritten.
    """
    reads, drives = (right, left) if backwards else (left, right)
    first, step = (len(left) - 1, -1) if backwards else (0, 1)
    n_terms, n_columns = left.shape[1], columns.shape[1]
    if n_columns >= MANY_COLUMNS:
        columns, state = np.ascontiguousarray(columns), np.zeros((n_terms, n_columns))
        _solve_many(decay, reads, drives, columns, first, step, state, np.empty(n_columns))
        return columns
    rows = np.ascontiguousarray(columns.T)
    _solve_few(decay, reads, drives, rows, first, step, np.zeros((n_columns, n_terms)))
    return rows.T


@compiled
def _solve_many(
    decay: Floats,
    reads: Floats,
    drives: Floats,
    columns: Floats,
    first: int,
    step: int,
    state: Floats,
    last: Floats,
) -> None:
    for count in range(1, len(decay)):
        n, previous = np.uintp(first + step * count), np.uintp(first + step * (count - 1))
        later = n if step > 0 else previous
        for k in range(len(last)):
            last[k] = columns[previous, k] + FADED
        for j in range(decay.shape[1]):
            fade, drive, read = decay[later, j], drives[previous, j], reads[n, j]
            for k in range(len(last)):
                state[j, k] = faded = fade * (state[j, k] + drive * last[k])
                columns[n, k] -= read * faded


@compiled
def _solve_few(
    decay: Floats, reads: Floats, drives: Floats, rows: Floats, first: int, step: int, state: Floats
) -> None:
    for count in range(1, len(decay)):
        # The indices are unsigned, which spares each the test for being negative.
        n, previous = np.uintp(first + step * count), np.uintp(first + step * (count - 1))
        later = n if step > 0 else previous
        for k in range(len(rows)):
            value, known = rows[k, previous] + FADED, 0.0
            for j in range(decay.shape[1]):
                faded = decay[later, j] * (state[k, j] + drives[previous, j] * value)
                state[k, j] = faded
                known += faded * reads[n, j]
            rows[k, n] -= known


class BriefSignals(NamedTuple):
    """Signals that are each zero but for a short time, in which they follow a table's row."""

    time: Floats  #: The times of the cadences.
    profiles: Floats  #: The table.
    density: Floats  #: The points a day in each of its rows.
    kind: Ints  #: Each signal's row.
    starts: Floats  #: The time of each signal's first point.
    bounds: Ints  #: Each signal's first cadence, and (second row) the one after its last.


def match(
    decay: Floats,
    left: Floats,
    right: Floats,
    weight: Floats,
    signals: BriefSignals,
    probes: Floats,
) -> tuple[Floats, Floats]:
    """Each signal's (row) products with the ``probes`` (columns), and its power once whitened.

    ``weight`` is one over the variance that `factor` returned. A signal is whitened only over its
    own cadences. What it leaves in all later ones is a quadratic form in the recursion's state,
    whose matrix is carried backwards from the end, as in a Kalman smoother (de Jong 1989).
    """
    order, n_terms = np.argsort(-signals.bounds[1], kind="stable"), left.shape[1]
    products, power = np.zeros((len(order), probes.shape[1])), np.zeros(len(order))
    tail, state = np.zeros((n_terms, n_terms)), np.zeros(n_terms)
    _match(decay, left, right, weight, signals, probes, order, tail, state, products, power)
    return products, power


@compiled
def _match(
    decay: Floats,
    left: Floats,
    right: Floats,
    weight: Floats,
    signals: BriefSignals,
    probes: Floats,
    order: Ints,
    tail: Floats,
    state: Floats,
    products: Floats,
    power: Floats,
) -> None:
    n_terms, last, top = len(state), len(decay) - 1, signals.profiles.shape[1] - 2
    for i in order:
        first, end, row = signals.bounds[0, i], signals.bounds[1, i], signals.kind[i]
        if first == end:
            continue
        # Carry the matrix back to the signal's last cadence.
        while last >= end:
            own = weight[last]
            for j in range(n_terms):
                total = 0.0
                for k in range(n_terms):
                    total += tail[j, k] * right[last, k]
                state[j] = total
                own += total * right[last, j]
            for j in range(n_terms):
                one, other, fade = own * left[last, j] - state[j], left[last, j], decay[last, j]
                for k in range(n_terms):
                    value = tail[j, k] + one * left[last, k] - other * state[k]
                    tail[j, k] = fade * decay[last, k] * value
            last -= 1
        for j in range(n_terms):
            state[j] = 0.0
        total = 0.0
        for cadence in range(first, end):
            n = np.uintp(cadence)
            place = (signals.time[n] - signals.starts[i]) * signals.density[row]
            point = min(int(place), top)
            value = signals.profiles[row, point]
            value += (place - point) * (signals.profiles[row, point + 1] - value)
            for k in range(probes.shape[1]):
                products[i, k] += value * probes[n, k]
            for j in range(n_terms):
                state[j] *= decay[n, j]
                value -= state[j] * left[n, j]
            for j in range(n_terms):
                state[j] += value * right[n, j]
            total += weight[n] * value * value
        for j in range(n_terms):
            for k in range(n_terms):
                total += state[j] * tail[j, k] * state[k]
        power[i] = total


def faded_sums(decay: Floats, drives: Floats, backwards: bool) -> Floats:
    """For each term (column), the sum of each cadence's drive and all earlier ones, as they fade.

    ``backwards`` sums the later ones instead. The sums take the place of ``drives``.
    """
    first, step = (len(decay) - 1, -1) if backwards else (0, 1)
    _faded_sums(decay, drives, first, step)
    return drives


@compiled
def _faded_sums(decay: Floats, sums: Floats, first: int, step: int) -> None:
    for count in range(1, len(decay)):
        n, previous = np.uintp(first + step * count), np.uintp(first + step * (count - 1))
        later = n if step > 0 else previous
        for j in range(decay.shape[1]):
            value = sums[previous, j] * decay[later, j] + sums[n, j]
            sums[n, j] = 0.0 if abs(value) < FADED else value


def multiply(decay: Floats, left: Floats, right: Floats, values: Floats) -> Floats:
    """The covariance times the values."""
    earlier = faded_sums(decay, right * values[:, None], backwards=False)
    later = faded_sums(decay, left * values[:, None], backwards=True)
    # Both sums hold the diagonal, so it is taken out once.
    diagonal = np.einsum("nj,nj->n", left, right) * values
    return np.einsum("nj,nj->n", left, earlier) + np.einsum("nj,nj->n", right, later) - diagonal
