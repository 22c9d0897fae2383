"""From each light curve's cadences to stretches, grouped into segments."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from ...core.arrays import Floats, lower_quantile, median
from ...core.options import MAX_REGRESSORS, MAX_STRETCHES
from ...core.stretch import LONG_GAP, MIN_CADENCES, Stretch, all_sparse, cadence_spacing
from ...exceptions import warn
from ...folding.design import group_by_exposure
from ...folding.estimators import MIN_ORBITS, inner_window
from .cadences import (
    CadenceColumns,
    in_order,
    mean_spacing,
    on_one_grid,
    with_one_kind_of_sampling,
    without_overlaps,
)

# The number of time steps that are judged together in the search for a change of cadence.
BLOCK = 32
# The cadence has changed if the steps of two blocks differ by more than this factor.
CADENCE_RATIO = 1.3
# The smallest jump in relative flux that is cut at. Smaller ones barely scale the signal, and are
# left to the noise model.
LEVEL_JUMP = 0.01
# The level on each side of a possible jump is measured over this many days.
LEVEL_REACH = 5.0
# The data must span at least this many days on each side of a jump.
LEVEL_MINIMUM = 2.0
# The most gaps, and the most steps in the flux, that are tested for a jump.
MAX_JUMP_CANDIDATES = 300
# The fewest cadences on each side of a jump.
MIN_SIDE = 20
# The preferred length of a stretch, in days: a Kepler quarter.
QUARTER = 93.0
# A cut is sought at least this many days after a stretch's start. It goes at the longest gap, where
# it costs least, although gaps do not mark the real quarters.
SHORTEST_STRETCH = 60.0
# A cut is sought at most this many days after a stretch's start.
LONGEST_STRETCH = 110.0
# After a gap of this many days, as between TESS sectors, the noise needs a new model.
SEASON_GAP = 20.0
# The fewest cadences that `quarter_cuts` leaves in a stretch. Fewer fix a noise spectrum poorly.
FEWEST_IN_QUARTER = 200
# The most cadences in a stretch: two quarters of short cadence. Working memory grows with the
# largest stretch.
MAX_STRETCH = 270_000

# Stretches that must be joined into a segment are joined until it holds this many orbits, because
# the paper's window loses one orbit of each segment, on average.
JOINED_ORBITS = 4


def cadence_changes(time: Floats) -> list[int]:
    """Indices at which even sampling changes its step, as from long to short cadence."""
    steps = np.diff(time)
    blocks = steps[: len(steps) // BLOCK * BLOCK].reshape(-1, BLOCK)
    typical = lower_quantile(blocks, 0.75)
    # A block is even if half its steps are, so that it still counts where a second pipeline's
    # cadences lie next to the first's.
    even = np.flatnonzero(np.mean(np.abs(blocks / typical[:, None] - 1) < 0.1, axis=1) >= 0.5)
    level = np.log(typical[even])
    # Three blocks in a row must agree, so that one that lost every other cadence is no change.
    agree = np.abs(np.diff(level)) < 0.1
    steady = np.unique(np.flatnonzero(agree[:-1] & agree[1:])[:, None] + np.arange(3))
    even, level = even[steady], level[steady]
    cuts = []
    for k in np.flatnonzero(np.abs(np.diff(level)) > np.log(CADENCE_RATIO)):
        start, stop = even[k] * BLOCK, (even[k + 1] + 1) * BLOCK
        between = np.log(steps[start:stop])
        like_before, like_after = (np.abs(between - level[j]) < 0.1 for j in (k, k + 1))
        votes = np.cumsum(like_before.astype(int) - like_after)
        cuts.append(int(start + np.argmax(votes) + 2))
    return cuts


def runs_on(time: Floats, flux: Floats, next_time: Floats, next_flux: Floats) -> bool:
    """Whether the flux runs on unbroken from one part of a light curve to the next.

    There must be no long gap, and the step must be under half the difference of the parts' medians.
    """
    step = np.median(next_flux[:5]) - np.median(flux[-5:])
    between_medians = np.median(next_flux) - np.median(flux)
    return bool(next_time[0] - time[-1] < LONG_GAP and abs(step) < abs(between_medians) / 2)


def level_jumps(time: Floats, flux: Floats, period: float) -> list[int]:
    """Indices at which the level jumps and stays, as between quarters that were not normalized."""
    if len(time) < 2 * MIN_SIDE:
        return []
    change = np.abs(np.diff(flux))
    candidates = np.flatnonzero(change > LEVEL_JUMP) + 1
    # Medians of a few cadences rule out the outliers and most of the noise at once.
    around = np.clip(candidates[:, None] + np.arange(-5, 5), 0, len(flux) - 1)
    jump = np.abs(np.median(flux[around[:, 5:]], axis=1) - np.median(flux[around[:, :5]], axis=1))
    order = np.argsort(-np.minimum(jump, change[candidates - 1]))[:MAX_JUMP_CANDIDATES]
    # Long gaps are tested too. Light curves may have been joined there, and such a jump can be
    # detected even if the star varies by more.
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > LONG_GAP)
    gaps = gaps[np.argsort(-steps[gaps])[:MAX_JUMP_CANDIDATES]] + 1
    joints = gaps.tolist()
    cuts: list[int] = []
    for n, k in enumerate([*joints, *candidates[order[jump[order] > LEVEL_JUMP]].tolist()]):
        start, stop = np.searchsorted(time, [time[k - 1] - LEVEL_REACH, time[k] + LEVEL_REACH])
        covered = min(time[k - 1] - time[start], time[stop - 1] - time[k])
        if covered < LEVEL_MINIMUM or min(k - start, stop - k) < MIN_SIDE:
            continue
        sides = np.s_[start:k, k:stop]
        step = float(median(flux[sides[1]]) - median(flux[sides[0]]))
        if abs(step) < LEVEL_JUMP or any(start < cut < stop for cut in cuts):
            continue
        if n < len(joints) and not _at_joint(flux, k, sides, step):
            continue
        spread = max(_spread(flux[side], slow=n < len(joints)) for side in sides)
        if abs(step) > 2 * spread and not _repeats(time, flux, sides, period, step):
            cuts.append(k)
    return sorted(cuts)


def _at_joint(flux: Floats, k: int, sides: tuple[slice, slice], step: float) -> bool:
    """Whether the cadences on each side of a gap lie at that side's level, within its spread."""
    nearest = np.median(flux[k - 3 : k]), np.median(flux[k : k + 3])
    return all(
        abs(value - np.median(flux[side])) < abs(step) / 4 + _spread(flux[side], slow=False)
        for value, side in zip(nearest, sides, strict=True)
    )


def _spread(flux: Floats, slow: bool) -> float:
    """The spread of the flux. If ``slow``, it uses the medians of parts, to ignore pulsations."""
    if slow:
        return float(2 * np.ptp([np.median(part) for part in np.array_split(flux, 4)]))
    return float(np.ptp(np.percentile(flux, [10, 90])))


def _repeats(
    time: Floats, flux: Floats, sides: tuple[slice, slice], period: float, step: float
) -> bool:
    """Whether other orbits take the same step, as into a long eclipse."""
    if period < 2 * LEVEL_REACH:
        return False
    found = []
    for shift in period * np.array([-3, -2, -1, 1, 2, 3]):
        before, after = (
            slice(*np.searchsorted(time, time[side][[0, -1]] + shift)) for side in sides
        )
        if min(len(flux[before]), len(flux[after])) >= MIN_SIDE:
            found.append(np.median(flux[after]) - np.median(flux[before]))
    return bool(found and np.median(found) / step > 0.5)


def quarter_cuts(time: Floats, spacing: float) -> list[int]:
    """Indices that cut a long light curve into stretches of about a quarter."""
    gap = np.diff(time, prepend=time[0])
    gap = np.where(gap > 1.5 * spacing, np.round(gap / spacing), 0)
    cuts: list[int] = []
    start = 0
    while True:
        last = max(
            int(np.searchsorted(time, time[start] + LONGEST_STRETCH)) + 1, start + FEWEST_IN_QUARTER
        )
        allowed = np.arange(start + FEWEST_IN_QUARTER, min(last, len(time) - FEWEST_IN_QUARTER) + 1)
        if len(allowed) == 0:
            return cuts
        age = time[allowed - 1] - time[start]
        within = (age <= LONGEST_STRETCH) | (allowed == allowed[0])
        allowed, age = allowed[within], age[within]
        seasons = allowed[gap[allowed] * spacing > SEASON_GAP]
        if len(seasons):
            start = int(seasons[0])
        elif time[-1] - time[start] <= LONGEST_STRETCH + (QUARTER - SHORTEST_STRETCH) / 2:
            return cuts
        else:
            ripe = (age >= min(SHORTEST_STRETCH, age[-1])) & (time[-1] - time[allowed] > SEASON_GAP)
            nearness = 1 / (2 + np.abs(age - QUARTER))  # Being below 1, it only breaks ties.
            start = int(allowed[np.argmax(ripe * (gap[allowed] + nearness))])
        cuts.append(start)


def size_cuts(n_cadences: int) -> list[int]:
    """Indices that cut a stretch of very many cadences into equal parts."""
    n_parts = -(-n_cadences // MAX_STRETCH)
    return [k * n_cadences // n_parts for k in range(1, n_parts)]


def make_stretches(
    curves: Sequence[CadenceColumns], period: float, automatic: bool, proportional: bool
) -> list[Stretch]:
    """Clean, cut and group each light curve's cadences.

    If not ``automatic``, the segments are the cadences' labels. If ``proportional``, a jump of the
    level scales the signal too.
    """
    _check_count(len(curves))
    new_sources = count(len(curves))
    cut = [each for lc in curves for each in _by_cadence(in_order(lc), proportional, new_sources)]
    cut = [levelled for each in cut for levelled in _levelled(each, period, proportional)]
    cut = without_overlaps([on_one_grid(each) for each in cut if len(each) >= 2])
    if automatic:
        cut = _split(cut, lambda each: quarter_cuts(each.time, cadence_spacing(each.time)))
    else:
        _check_count(sum(len(np.unique(each.label)) for each in cut))
        cut = [each[each.label == label] for each in cut for label in np.unique(each.label)]
    cut = _split(cut, lambda each: size_cuts(len(each)), sparse_too=True)
    usable = [each for each in cut if len(each) >= MIN_CADENCES]
    n_usable, n_all = sum(map(len, usable)), sum(map(len, cut))
    if not usable:
        raise ValueError(
            f"No light curve or segment has {MIN_CADENCES} usable cadences ({n_all} in all). Check "
            "the flux column and `exclude`, or use fewer segments."
        )
    if n_usable < 0.99 * n_all:
        warn(
            f"Left out {n_all - n_usable} cadences in light curves or segments of fewer than "
            f"{MIN_CADENCES}. Stitch them to others, or use fewer segments, to keep them."
        )
    stretches = sorted(map(_stretch, usable), key=lambda stretch: stretch.time[0])
    stretches = with_one_kind_of_sampling(stretches, period)
    labels = _join(stretches, period) if automatic else [s.segment for s in stretches]
    number = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    return [replace(s, segment=number[label]) for s, label in zip(stretches, labels, strict=True)]


def _check_count(n_stretches: int) -> None:
    if n_stretches > MAX_STRETCHES:
        raise ValueError(
            f"There are {n_stretches:,} light curves or segments, over the limit of "
            f"{MAX_STRETCHES:,}. Stitch them, or use fewer segments."
        )


def _split(
    stretches: Iterable[CadenceColumns],
    find: Callable[[CadenceColumns], list[int]],
    sparse_too: bool = False,
) -> list[CadenceColumns]:
    """Cut each stretch at the indices from ``find``, but sparse ones only if ``sparse_too``."""
    return [
        each[a:b]
        for each in stretches
        for a, b in pairwise([0, *(find(each) if sparse_too or not each.sparse else []), len(each)])
    ]


def _by_cadence(
    cadences: CadenceColumns, proportional: bool, new_sources: Iterator[int]
) -> list[CadenceColumns]:
    """Cut where the cadence changes, and level each part as if it were a separate light curve.

    The parts are different data products, unless the flux runs on unbroken from each to the next.
    """
    cut = _split([cadences], lambda each: cadence_changes(each.time))
    if all(runs_on(a.time, a.flux, b.time, b.flux) for a, b in pairwise(cut)):
        return cut
    return [replace(_about_median(each, proportional), source=next(new_sources)) for each in cut]


def _levelled(cadences: CadenceColumns, period: float, proportional: bool) -> list[CadenceColumns]:
    """Cut at the jumps, and bring every stretch to the light curve's median."""
    cut = _split([cadences], lambda each: level_jumps(each.time, each.flux, period))
    return [_about_median(each, proportional) for each in cut] if len(cut) > 1 else cut


def _about_median(cadences: CadenceColumns, proportional: bool) -> CadenceColumns:
    level = np.median(cadences.flux)
    gain = 1 + level if proportional and level > -1 else 1.0
    return replace(cadences, flux=(cadences.flux - level) / gain, flux_err=cadences.flux_err / gain)


def _stretch(cadences: CadenceColumns) -> Stretch:
    if cadences.regressors.shape[1] > min(len(cadences) / 2, MAX_REGRESSORS):
        raise ValueError(
            f"{cadences.regressors.shape[1]} regressors are too many for a segment of "
            f"{len(cadences)} cadences, or over the limit of {MAX_REGRESSORS}. Use fewer, "
            "as from DesignMatrix.pca, or longer segments."
        )
    exposure = cadences.exposure
    if np.isnan(exposure):
        exposure = 0.0 if cadences.sparse else cadence_spacing(cadences.time)
    return Stretch(
        time=cadences.time,
        flux=cadences.flux,
        flux_err=cadences.flux_err,
        exposure=exposure,
        regressors=_centred(cadences.time, cadences.regressors),
        regressor_names=cadences.regressor_names,
        segment=int(cadences.label[0]),
        band=cadences.band,
        source=cadences.source,
        nominal_spacing=mean_spacing(cadences.time) * cadences.sparse,
    )


def _centred(time: Floats, regressors: Floats) -> Floats:
    """Regressors about their means, with missing values interpolated. A constant one is zero."""
    centred = np.zeros(regressors.shape)
    for k, column in enumerate(regressors.T):
        known = np.isfinite(column)
        if known.any() and np.ptp(column[known]) > 1e-12 * np.abs(column[known]).max():
            centred[:, k] = np.interp(time, time[known], column[known] - column[known].mean())
    return centred


def _join(stretches: Sequence[Stretch], period: float) -> list[int]:
    """Each stretch's segment. Neighbours of equal exposure share one if they hold few orbits."""
    labels = list(range(len(stretches)))
    for alike in map(sorted, [] if all_sparse(stretches) else group_by_exposure(stretches)):
        groups: list[list[int]] = []
        for i in alike:
            if groups and _is_short(groups[-1], stretches, period):
                groups[-1].append(i)
            else:
                groups.append([i])
        if len(groups) > 1 and _orbits(groups[-1], stretches, period) < MIN_ORBITS:
            groups[-2:] = [groups[-2] + groups[-1]]
        for group in groups:
            for i in group:
                labels[i] = group[0]
    return labels


def _orbits(group: Sequence[int], stretches: Sequence[Stretch], period: float) -> int:
    return inner_window([stretches[i] for i in group], period).n_orbits


def _is_short(group: Sequence[int], stretches: Sequence[Stretch], period: float) -> bool:
    needed = MIN_ORBITS if len(group) == 1 else JOINED_ORBITS
    return _orbits(group, stretches, period) < needed
