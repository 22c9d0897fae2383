"""Follow dips that show in single orbits, wherever they stray.

The solver takes a transit that does not repeat for noise, so nothing here uses its weights. A dip
is a box below both its flanks, judged by the scatter of that same measure.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import ndimage, special

from ..core.arrays import SIGMA_PER_MEDIAN, Bools, Floats, Ints
from ..core.stretch import Stretch
from ..features.boxes import WIDEST_TRANSIT
from ..noise.dips.shape import Transit

# The width of a box, and of each of its flanks, in bins.
BOX = 3
# The shortest box, in days: that of a short transit.
SHORTEST_BOX = 0.02
# The longest box, in days: the transit of a planet on an orbit of years.
LONGEST_BOX = 1.0
# Sparse data get coarser bins, so that the cost stays in proportion to the cadences.
MAX_BINS_PER_CADENCE = 30
# A single dip is taken as seen from so many standard deviations.
SEEN = 4.0
# The furthest that a transit usually moves in one orbit, in boxes. Anything faster cannot be told
# from another planet near a resonance.
FASTEST = 2
# Dips recur if one comes back in this part of the pairs of consecutive orbits.
RECURRING = 0.2
# The probability that noise repeats as many dips must also be under this.
RECURRING_BY_CHANCE = 1e-3
# A track must show in this part of its orbits: a planet of twice the period shows in half.
FOLLOWED = 0.7
# Noise is weighed as Student's t with these degrees of freedom, so that no one dip, however deep,
# is worth a long detour of the track.
TAIL_DOF = 4
# The log-likelihood that a track loses by moving one bin from one orbit to the next.
STEP_COST = 0.7


@dataclass(frozen=True)
class DipMap:
    """A box at every phase (column) of each of the ``orbits`` (row); zero without data."""

    orbits: Ints
    step: float
    depth: Floats
    significance: Floats

    def phase(self, column: Floats) -> Floats:
        return (column + 0.5) * self.step


def dip_maps(stretches: Sequence[Stretch], flux: Floats, period: float) -> Iterator[DipMap]:
    """One map for each width of box. ``flux`` runs over all the stretches."""
    cycles = np.concatenate([stretch.time for stretch in stretches]) / period
    number = np.floor(cycles).astype(int)
    observed = np.bincount(number - number.min() + 1, minlength=np.ptp(number) + 3) > 0
    # An empty row after each run of orbits keeps boxes from reaching across a long gap.
    kept = observed | np.roll(observed, 1)
    orbits = np.flatnonzero(kept) + number.min() - 1
    position = (np.cumsum(kept) - 1)[number - number.min() + 1] + (cycles - number)
    ends = np.cumsum([len(stretch.time) for stretch in stretches])
    starts = np.append(0, ends[:-1])

    spacing = min(stretch.spacing for stretch in stretches)
    finest = min(
        period / max(spacing, SHORTEST_BOX / BOX), MAX_BINS_PER_CADENCE * len(flux) / len(orbits)
    )
    n_bins = int(finest)
    while n_bins >= BOX / min(WIDEST_TRANSIT, LONGEST_BOX / period):
        index = (position * n_bins).astype(int)
        depth, clear = _box_depths(index, flux, len(orbits) * n_bins)
        significance = np.zeros(len(depth))
        for first, last in zip(index[starts], index[ends - 1], strict=True):
            part = depth[first : last + 1]
            sample = np.abs(part[part != 0])
            if len(sample) > 3 * BOX:
                sample = sample[:: 1 + len(sample) // 500]
                scatter = (
                    SIGMA_PER_MEDIAN * np.partition(sample, len(sample) // 2)[len(sample) // 2]
                )
                significance[first : last + 1] = part / scatter
        significance[~clear & (significance > 1)] = 1
        shape = (len(orbits), n_bins)
        yield DipMap(orbits, period / n_bins, depth.reshape(shape), significance.reshape(shape))
        n_bins //= 2


def _box_depths(index: Ints, flux: Floats, size: int) -> tuple[Floats, Bools]:
    """Each box's depth below the mean of its flanks, and whether it is below both.

    A jump in the flux puts a box below only one flank.
    """
    window = np.ones(BOX)
    count = np.convolve(np.bincount(index + BOX, minlength=size + 2 * BOX), window, "same")
    total = np.convolve(np.bincount(index + BOX, flux, size + 2 * BOX), window, "same")
    mean = total / np.maximum(count, 1)
    left, right = mean[: -2 * BOX] - mean[BOX:-BOX], mean[2 * BOX :] - mean[BOX:-BOX]
    counts = count[: -2 * BOX], count[BOX:-BOX], count[2 * BOX :]
    covered = 2 * reduce(np.minimum, counts) >= np.maximum(reduce(np.maximum, counts), 1)
    return (left + right) / 2 * covered, np.minimum(left, right) > 0


def dips_recur(dips: DipMap, least_depth: float) -> bool:
    """Whether dips come back near the same phase in the next orbit, more than by chance."""
    seen = (dips.significance > SEEN) & (dips.depth > least_depth)
    observed = np.count_nonzero(dips.significance, axis=1) > 0
    n_pairs = np.sum(observed[1:] & observed[:-1])
    rows = np.flatnonzero(seen[1:].any(axis=1) & seen[:-1].any(axis=1))
    if len(rows) < max(RECURRING * n_pairs, 2):
        return False
    near = ndimage.maximum_filter1d(seen[rows + 1], 2 * FASTEST * BOX + 1, axis=1, mode="wrap")
    n_links = np.sum((seen[rows] & near).any(axis=1))
    n_dips = np.sum(seen[rows] & ~np.roll(seen[rows], 1, axis=1), axis=1)
    by_chance = np.sum(1 - (1 - near.mean(axis=1)) ** n_dips)
    # In a short orbit every phase is near every other, but noise has no dips in most orbits.
    usual = n_links >= FOLLOWED * n_pairs
    rare = special.gammainc(max(n_links, 1), by_chance) < RECURRING_BY_CHANCE
    return bool(usual or (rare and n_links >= RECURRING * n_pairs))


def follow(
    stretches: Sequence[Stretch], flux: Floats, period: float, folded: Transit | None
) -> tuple[Ints, Floats] | None:
    """The orbits in which a straying transit is seen, and its offsets there, to about a bin.

    None if there is no such track, or if the transit of the fold, ``folded``, stays where it is.
    """
    tracks = [(*_best_path(dips), dips) for dips in dip_maps(stretches, flux, period)]
    if not tracks:
        return None
    _, path, dips = max(tracks, key=lambda track: track[0])
    n_bins, rows = dips.depth.shape[1], np.arange(len(path))
    along = dips.significance[rows, path % n_bins]
    seen = along > SEEN
    if seen.sum() < max(FOLLOWED * np.count_nonzero(along), 2):
        return None
    # A path that leaves its row at one end reads on at the other, a whole orbit away.
    orbits, first = np.unique((dips.orbits - path // n_bins)[seen], return_index=True)
    seen = np.flatnonzero(seen)[first]
    offsets = dips.phase(path[seen])
    if len(seen) < 2 or np.median(np.abs(np.diff(path[seen]) / np.diff(orbits))) > FASTEST * BOX:
        return None
    if folded is not None:
        away = np.abs((offsets - folded.centre + period / 2) % period - period / 2)
        strays = away > BOX * dips.step / 2
        if not strays.any():
            return None
        # If the fold's transit is there while the track is elsewhere, the track is another body.
        column = int(folded.centre % period / dips.step) % n_bins
        stayed = dips.significance[seen[away > 2 * BOX * dips.step], column]
        stayed = np.clip(stayed[stayed != 0], -2, 2)
        if stayed.sum() > SEEN * np.sqrt(len(stayed)):
            return None
    turns = int(np.rint(offsets[np.abs(orbits).argmin()] / period))
    return orbits + turns, offsets - turns * period


def _best_path(dips: DipMap) -> tuple[float, Ints]:
    """The likeliest track of a dip through the orbits, and its score, by Viterbi's algorithm.

    Each step costs in proportion to its length. The columns of the track are unwrapped.
    """
    z = dips.significance
    evidence = np.sign(z) * (TAIL_DOF + 1) / 2 * np.log1p(z**2 / TAIL_DOF)
    n_rows, n_bins = z.shape
    ramp = np.arange(3 * n_bins)
    costs = STEP_COST / np.diff(dips.orbits)
    scores = evidence.copy()
    for row, cost in enumerate(costs):
        tiled = np.tile(scores[row], 3)
        rising = np.maximum.accumulate(tiled + cost * ramp) - cost * ramp
        falling = np.maximum.accumulate((tiled - cost * ramp)[::-1])[::-1] + cost * ramp
        scores[row + 1] += np.maximum(rising, falling)[n_bins : 2 * n_bins]
    path = np.full(n_rows, scores[-1].argmax())
    steps = np.arange(n_bins) - n_bins // 2
    for row in range(n_rows - 2, -1, -1):
        columns = path[row + 1] + steps
        path[row] = columns[np.argmax(scores[row, columns % n_bins] - costs[row] * np.abs(steps))]
    return float(scores[-1].max()), path
