"""From each light curve's cadences to stretches, grouped into segments."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..exceptions import warn
from ..solvers.sampling import same_exposure
from ..solvers.series import MIN_ORBITS, inner_window
from ..solvers.stretch import Floats, Stretch, cadence_spacing
from .cadences import Cadences, in_order, on_one_grid, without_overlaps
from .cuts import cadence_changes, level_jumps, quarter_cuts, size_cuts

# With fewer, a stretch's own offset and noise take all that it knows.
MIN_CADENCES = 10
# Once stretches have to be joined, they are joined to this many orbits: the paper's window leaves
# out one orbit of each segment, on average.
JOINED_ORBITS = 4


def make_stretches(
    sources: Sequence[Cadences], period: float, automatic: bool, proportional: bool
) -> list[Stretch]:
    """Clean, cut and group the cadences.

    Parameters
    ----------
    sources : list of Cadences
        One for each light curve.
    period : float
    automatic : bool
        Choose the segments; otherwise they are the cadences' labels.
    proportional : bool
        Whether a jump of the level scales the signal too.
    """
    runs = [
        on_one_grid(run)
        for source in map(in_order, sources)
        for run in _split(source, cadence_changes(source.time))
        if len(run) >= 2
    ]
    pieces = []
    for run in without_overlaps(runs):
        for level in _levelled(run, proportional):
            if automatic:
                pieces += _split(level, quarter_cuts(level.time, cadence_spacing(level.time)))
            else:
                pieces += [level[level.label == label] for label in np.unique(level.label)]
    pieces = [part for piece in pieces for part in _split(piece, size_cuts(len(piece)))]
    usable = [piece for piece in pieces if len(piece) >= MIN_CADENCES]
    n_usable, n_all = sum(map(len, usable)), sum(map(len, pieces))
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
    labels = _join(stretches, period) if automatic else [s.segment for s in stretches]
    number = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    return [replace(s, segment=number[label]) for s, label in zip(stretches, labels, strict=True)]


def _split(cadences: Cadences, cuts: Sequence[int]) -> list[Cadences]:
    return [cadences[start:stop] for start, stop in pairwise([0, *cuts, len(cadences)])]


def _levelled(run: Cadences, proportional: bool) -> list[Cadences]:
    """Cut at the jumps, and bring every piece to the light curve's median."""
    pieces = _split(run, level_jumps(run.time, run.flux))
    if len(pieces) == 1:
        return pieces
    levelled = []
    for piece in pieces:
        level = np.median(piece.flux)
        gain = 1 + level if proportional and level > -1 else 1.0
        levelled.append(
            replace(piece, flux=(piece.flux - level) / gain, flux_err=piece.flux_err / gain)
        )
    return levelled


def _stretch(piece: Cadences) -> Stretch:
    if piece.regressors.shape[1] > len(piece) / 2:
        raise ValueError(
            f"{piece.regressors.shape[1]} regressors are too many for a segment of {len(piece)} "
            "cadences. Use fewer, as from DesignMatrix.pca, or longer segments."
        )
    exposure = cadence_spacing(piece.time) if np.isnan(piece.exposure) else piece.exposure
    return Stretch(
        piece.time,
        piece.flux,
        piece.flux_err,
        exposure,
        _centred(piece.time, piece.regressors),
        piece.regressor_names,
        int(piece.label[0]),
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
    """A label for each stretch, shared by neighbours of one exposure if they hold few orbits."""
    labels = list(range(len(stretches)))
    remaining = list(labels)
    while remaining:
        exposure = stretches[remaining[0]].exposure
        alike = [i for i in remaining if same_exposure(stretches[i].exposure, exposure)]
        remaining = [i for i in remaining if i not in alike]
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
