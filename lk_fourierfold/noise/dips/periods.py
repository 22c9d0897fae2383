"""The straight paths through a map of dips at every period: a periodogram.

Short periods are folded by the fast folding algorithm (Staelin 1969; for transits, Shahaf et al.
2022). Its tree is built over the observed orbits alone, so a gap costs only the finer steps in
period that it makes necessary. A long period has few transits, and so each must show by itself.
Those periods are tried only through pairs of the clearest dips.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, compiled
from .maps import DipMap

#: Each bin of a periodogram spans this much in the logarithm of the period.
BIN = 0.002
# Periods are folded while a planet would have about this many transits in the data.
FEWEST_FOLDED = 3.0
# So are those with more orbits than this, however few were observed. Pairs would be slower.
MOST_PAIRED = 100.0


class Periodogram(NamedTuple):
    """The best path in each bin of period (column), of dips and then of brightenings (rows)."""

    shortest: float  #: The period in days at which the first bin starts.
    significance: Floats  #: 0 where nothing was tried.
    period: Floats
    epoch: Floats

    @classmethod
    def empty(cls, shortest: float, longest: float) -> "Periodogram":
        shape = 2, int(np.log(longest / shortest) / BIN) + 1
        return cls(shortest, np.zeros(shape), np.ones(shape), np.zeros(shape))


@dataclass(frozen=True, eq=False)
class _Series:
    """A map with all its cells, also those in gaps. Periods and epochs count in cells here."""

    values: Floats  #: The score and the information (rows), in single precision.
    observed: Ints  #: The number of observed cells before each cell, and after the last.

    @classmethod
    def of(cls, dips: DipMap) -> "_Series":
        cell, usual = dips.cell - dips.cell[0], np.mean(dips.information) + 1e-300
        values = np.zeros((2, cell[-1] + 1), np.float32)
        values[:, cell] = dips.score / np.sqrt(usual), dips.information / usual
        return cls(values, np.append(0, np.cumsum(values[1] > 0)))


def longest_folded(observed_days: float, span: float) -> float:
    """The period in days from which pairs of dips take over from folding."""
    return max(observed_days / FEWEST_FOLDED, span / MOST_PAIRED)


def periodogram(dips: DipMap, bins: Periodogram, shortest: float, longest: float) -> Periodogram:
    """Search a map from the ``shortest`` to the ``longest`` period, in bins like those given."""
    series, step = _Series.of(dips), dips.step
    found = Periodogram(
        bins.shortest / step, 0 * bins.significance, 1 + 0 * bins.period, 0 * bins.epoch
    )
    n_cells, low, high = series.values.shape[1], shortest / step, longest / step
    folded = min(high, longest_folded(len(dips.cell), n_cells))
    if low < folded and series.observed[-1]:
        work = np.empty((2, 2 * (n_cells + int(folded) + 1)), np.float32)
        nodes = np.empty((3, 64), np.int64)
        _fold_all(series.values, series.observed, low, folded, work, nodes, found)
    if folded < high:
        for sign in (1, -1):
            cells = dips.cell[dips.peaks(sign)[:24]] - dips.cell[0]
            _pair_all(series.values, np.sort(cells), max(low, folded), high, found)
    return Periodogram(
        bins.shortest, found.significance, found.period * step, (found.epoch + dips.cell[0]) * step
    )


@compiled
def _keep(found: Periodogram, significance: float, period: float, epoch: float) -> None:
    """Record a path if it is the best of its bin."""
    row, column = int(significance < 0), _column(found, period)
    if abs(significance) > found.significance[row, column]:
        found.significance[row, column] = abs(significance)
        found.period[row, column], found.epoch[row, column] = period, epoch


@compiled
def _column(found: Periodogram, period: float) -> int:
    return min(max(int(math.log(period / found.shortest) / BIN), 0), found.period.shape[1] - 1)


@compiled
def _pair_all(values: Floats, cells: Ints, low: float, high: float, found: Periodogram) -> None:
    """Try each period from ``low`` to ``high`` that puts a transit in two of these ``cells``."""
    for i in range(len(cells)):
        for j in range(i):
            apart = cells[i] - cells[j]
            for orbits in range(max(math.ceil(apart / high), 1), int(apart / low) + 1):
                period, score, information = apart / orbits, 0.0, 0.0
                place = (cells[j] + 0.5) % period
                while place < values.shape[1]:
                    score += values[0, int(place)]
                    information += values[1, int(place)]
                    place += period
                _keep(found, score / math.sqrt(information + 1e-30), period, float(cells[j]))


@compiled
def _fold_all(
    values: Floats,
    observed: Ints,
    low: float,
    high: float,
    work: Floats,
    nodes: Ints,
    found: Periodogram,
) -> None:
    """Fold at each period from ``low`` to ``high``.

    For each whole number of cells ``n``, the series is cut into rows of that length. A node is a
    run of rows, with one sum for each drift of 0, 1, 2... cells from its first row to its last. It
    has as many sums as it spans rows, so they lie in those rows' places, in one half of ``work``.
    The rows of ``nodes`` are each one's first row, its last row and that half.
    """
    n_cells = values.shape[1]
    for n in range(int(low), int(high) + 1):
        count = 0
        for row in range((n_cells + n - 1) // n):
            if observed[min(row * n + n, n_cells)] > observed[row * n]:
                # Nodes are joined as soon as their block of 2, 4, 8... rows is complete, while they
                # are still in the processor's cache.
                while (
                    count > 1
                    and nodes[0, count - 2] ^ nodes[0, count - 1] < nodes[0, count - 1] ^ row
                ):
                    count = _join_last(nodes, count, n, work)
                _load(values, row, n, work[0])
                nodes[0, count], nodes[1, count], nodes[2, count] = row, row, 0
                count += 1
        while count > 1:
            count = _join_last(nodes, count, n, work)
        first, last = nodes[0, 0], nodes[1, 0]
        for drift in range(last - first):
            period = n + drift / (last - first)
            if low <= period <= high:
                sums = work[nodes[2, 0], 2 * n * (first + drift) : 2 * n * (first + drift + 1)]
                _best_phases(sums[:n], sums[n:], period, first * n, found)


@compiled
def _load(values: Floats, row: int, n: int, sums: Floats) -> None:
    """Put a row's scores and then its information in its place. The last row may be short."""
    for kind in range(2):
        source, to = values[kind, row * n : row * n + n], sums[(2 * row + kind) * n :]
        for k in range(len(source)):
            to[k] = source[k]
        for k in range(len(source), n):
            to[k] = 0.0


@compiled
def _join_last(nodes: Ints, count: int, n: int, work: Floats) -> int:
    """Join the last two of ``count`` nodes, and return the new count."""
    first, last, half = nodes[0, count - 2], nodes[1, count - 2], nodes[2, count - 2]
    start, end = nodes[0, count - 1], nodes[1, count - 1]
    sums, joined = work[half], work[1 - half]
    if nodes[2, count - 1] != half:
        for k in range(np.uintp(2 * n * start), np.uintp(2 * n * (end + 1))):
            sums[k] = joined[k]
    for drift in range(end - first + 1):
        slope = drift / (end - first)
        shift = int(slope * (start - first) + 0.5)
        earlier = np.uintp(2 * n * (first + int(slope * (last - first) + 0.5)))
        later = np.uintp(2 * n * (start + min(drift - shift, end - start)))
        to, turn, size = np.uintp(2 * n * (first + drift)), np.uintp(shift % n), np.uintp(n)
        for offset in (np.uintp(0), size):
            a, b, c = earlier + offset, later + offset, to + offset
            for k in range(size - turn):
                joined[c + k] = sums[a + k] + sums[b + turn + k]
            for k in range(turn):
                joined[c + size - turn + k] = sums[a + size - turn + k] + sums[b + k]
    nodes[1, count - 2], nodes[2, count - 2] = end, 1 - half
    return count - 1


@compiled
def _best_phases(
    score: Floats, information: Floats, period: float, zero: int, found: Periodogram
) -> None:
    """Record the best dip and the best brightening of one fold, whose first cell is ``zero``."""
    column = _column(found, period)
    dip, bump = found.significance[0, column], found.significance[1, column]
    highest, lowest, records = np.float32(dip * dip), np.float32(-bump * bump), np.int32(0)
    # Few folds set a record, and this loop can tell that for many cells at once.
    for k in range(len(score)):
        power = score[k] * abs(score[k])
        beyond = (power > highest * information[k]) | (power < lowest * information[k])
        records = np.int32(records + np.int32(beyond))
    if records:
        up, down = 0, 0
        highest = lowest = np.float32(0)
        for k in range(len(score)):
            power = score[k] * abs(score[k]) / (information[k] + np.float32(1e-30))
            if power > highest:
                highest, up = power, k
            if power < lowest:
                lowest, down = power, k
        _keep(found, math.sqrt(highest), period, float(zero + up))
        _keep(found, -math.sqrt(-lowest), period, float(zero + down))
