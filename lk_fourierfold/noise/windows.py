"""The inverse covariance between cadences that lie in a few windows, such as a planet's transits.

A column that is zero outside the windows still drives the recursions of `recursions.solve` through
every cadence. But across each gap their state changes linearly, by two small matrices that serve
all columns. So a column costs only the cadences in the windows.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import compiled

# A state that has faded to this part of its size is forgotten, before it turns denormal and slow.
FORGOTTEN = 1e-20


class Windows:
    """The sorted ``rows`` of a Cholesky factor. The arguments are those of `recursions.match`."""

    def __init__(self, decay: Floats, left: Floats, right: Floats, weight: Floats, rows: Ints):
        #: Window k has the entries of ``rows`` from ``bounds[k]`` to ``bounds[k + 1]``.
        self._bounds = np.flatnonzero(np.diff(rows, prepend=-2, append=len(weight) + 2) > 1)
        self._factor = decay[rows], left[rows], right[rows], weight[rows]
        n_terms, firsts = left.shape[1], rows[self._bounds[1:] - 1] + 1
        ends = np.append(rows[self._bounds[1:-1]], len(weight))
        #: For the gap after each window: what it does to the state; and its cadences' whitened
        #: power, as a quadratic form in that state.
        self._carry = np.tile(np.eye(n_terms), (len(firsts), 1, 1))
        self._power = np.zeros_like(self._carry)
        _gaps(decay, left, right, weight, firsts, ends, self._carry, self._power, np.empty(n_terms))

    def apply(self, columns: Floats) -> Floats:
        """Multiply columns at the rows by the inverse covariance there. They are overwritten."""
        states = np.zeros((len(self._carry) + 2, self._carry.shape[1], columns.shape[1]))
        decay, left, right, weight = self._factor
        _forwards(decay, left, right, self._bounds, self._carry, columns, states)
        columns *= weight[:, None]
        states[1:-1] = -self._power @ states[1:-1]
        _backwards(decay, left, right, self._bounds, self._carry, columns, states)
        return columns


@compiled
def _gaps(
    decay: Floats,
    left: Floats,
    right: Floats,
    weight: Floats,
    firsts: Ints,
    ends: Ints,
    carries: Floats,
    powers: Floats,
    seen: Floats,
) -> None:
    n_terms = len(seen)
    for gap in range(len(firsts)):
        carry, power = carries[gap], powers[gap]
        for n in range(firsts[gap], ends[gap]):
            size = 0.0
            for k in range(n_terms):
                seen[k] = 0.0
            for j in range(n_terms):
                fade, read = decay[n, j], left[n, j]
                for k in range(n_terms):
                    value = fade * carry[j, k]
                    carry[j, k] = value = value if abs(value) > FORGOTTEN else 0.0
                    seen[k] += read * value
                    size += abs(value)
            if size == 0:
                break
            for j in range(n_terms):
                drive, own = right[n, j], weight[n] * seen[j]
                for k in range(n_terms):
                    carry[j, k] -= drive * seen[k]
                    power[j, k] += own * seen[k]


@compiled
def _forwards(
    decay: Floats,
    left: Floats,
    right: Floats,
    bounds: Ints,
    carries: Floats,
    columns: Floats,
    states: Floats,
) -> None:
    """Divide by the factor. Row w + 1 of ``states`` keeps the state at the end of window w."""
    n_terms, count = states.shape[1:]
    for window in range(len(carries)):
        before, state = states[window], states[window + 1]
        for j in range(n_terms if window else 0):
            for i in range(n_terms):
                share = carries[window - 1, j, i]
                for k in range(count):
                    state[j, k] += share * before[i, k]
        for n in range(bounds[window], bounds[window + 1]):
            row = columns[n]
            for j in range(n_terms):
                fade, read = decay[n, j], left[n, j]
                for k in range(count):
                    state[j, k] = faded = fade * state[j, k]
                    row[k] -= read * faded
            for j in range(n_terms):
                drive = right[n, j]
                for k in range(count):
                    state[j, k] += drive * row[k]


@compiled
def _backwards(
    decay: Floats,
    left: Floats,
    right: Floats,
    bounds: Ints,
    carries: Floats,
    columns: Floats,
    states: Floats,
) -> None:
    """Divide by its transpose. Row w + 1 of ``states`` has what the gap after window w adds."""
    n_terms, count = states.shape[1:]
    for window in range(len(carries) - 1, -1, -1):
        state, after = states[window + 1], states[window + 2]
        for j in range(n_terms):
            for i in range(n_terms):
                share = carries[window, i, j]
                for k in range(count):
                    state[j, k] += share * after[i, k]
        for n in range(bounds[window + 1] - 1, bounds[window] - 1, -1):
            row = columns[n]
            for j in range(n_terms):
                read = right[n, j]
                for k in range(count):
                    row[k] -= read * state[j, k]
            for j in range(n_terms):
                fade, drive = decay[n, j], left[n, j]
                for k in range(count):
                    state[j, k] = fade * (state[j, k] + drive * row[k])
