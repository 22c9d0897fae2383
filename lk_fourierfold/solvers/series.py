"""The paper's Fourier series of one segment, over its window of whole orbits.

The appendix fits that series to uneven data, but with real gaps the fit is singular. Here it is
regularized by the noise spectrum, with the harmonics left free. That is the same as filling the
gaps with the periodic signal plus the conditional mean of the noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..limits import MAX_CADENCES
from .design import Design
from .sampling import below_nyquist
from .solution import CadenceFit
from .stretch import Complexes, Floats, Stretch
from .transforms import HarmonicBasis
from .weighting import predict_oscillators

#: With one orbit, the neighbours of a harmonic's bin are harmonics too.
MIN_ORBITS = 2


@dataclass(frozen=True)
class Window:
    """``n_orbits`` whole orbits from the mid-transit ``start``, in days (the paper's N0, tau_i)."""

    start: float
    n_orbits: int
    period: float

    @property
    def length(self) -> float:
        return self.n_orbits * self.period

    def contains(self, time: Floats) -> np.ndarray:
        slack = 1e-9 * self.period  # a cadence on both edges must count once
        return (time >= self.start - slack) & (time < self.start + self.length - slack)


def inner_window(stretches: Sequence[Stretch], period: float) -> Window:
    """From the first mid-transit to the last (equation 5). It may hold no orbit at all."""
    first = np.ceil(min(s.time[0] - s.spacing / 2 for s in stretches) / period)
    last = np.floor(max(s.time[-1] + s.spacing / 2 for s in stretches) / period)
    return Window(float(first * period), max(int(last - first), 0), period)


def outer_window(stretches: Sequence[Stretch], period: float) -> Window:
    """From the mid-transit before the data to the one after them."""
    first = np.floor(min(stretch.time[0] for stretch in stretches) / period)
    last = np.floor(max(stretch.time[-1] for stretch in stretches) / period) + 1
    return Window(float(first * period), int(last - first), period)


def members_of_segments(stretches: Sequence[Stretch]) -> list[list[int]]:
    """The indices of each segment's stretches."""
    members: dict[int, list[int]] = {}
    for index, stretch in enumerate(stretches):
        members.setdefault(stretch.segment, []).append(index)
    return [members[segment] for segment in sorted(members)]


def residual_series(
    fit: CadenceFit, design: Design, residuals: Floats, members: Sequence[int], window: Window
) -> Complexes:
    """The Fourier series of a segment's ``residuals``, from bin 1 to just past the last harmonic.

    Bin n, at index n - 1, has the frequency n / window.length. It reaches Nyquist in any case.
    """
    spacing = min(fit.stretches[i].spacing for i in members)
    n_nodes = window.length / spacing
    if n_nodes > MAX_CADENCES:
        raise ValueError(
            f"A segment's window of {window.length:.0f} days spans {n_nodes:.3g} cadences, above "
            f"the limit of {MAX_CADENCES:,}. Cut it with `segments`, or bin the light curve."
        )
    n_bins = max(resolved_harmonics(design, members) * window.n_orbits + 1, int(n_nodes / 2) + 1)
    white = fit.white_residuals
    first = fit.stretches[members[0]].time[0]
    # On even data the nodes are the cadences, and this is a plain Fourier transform.
    nodes = first + spacing * (np.floor((window.start - first) / spacing) + np.arange(n_nodes + 2))
    nodes = nodes[window.contains(nodes)]
    red = _filled(fit, design, residuals - white, members, nodes)

    rows = np.concatenate([np.arange(design.rows[i].start, design.rows[i].stop) for i in members])
    rows = rows[window.contains(design.time[rows])]
    time = np.append(nodes, design.time[rows]) - window.start
    basis = HarmonicBasis(time, window.length, n_bins)
    # The neighbour rule weighs the window by 1 - cos. White noise is known only where observed.
    taper = 1 - np.cos(2 * np.pi * time / window.length)
    red_weight = taper[: len(nodes)].sum()
    white_weight = max(taper[len(nodes) :].sum(), 1.0) / (1 - design.holes.mean())
    values = np.append((red - red.mean()) / red_weight, white[rows] / white_weight)
    series = 2 * basis.project(values)

    # Up to Nyquist the series is the paper's, into which any higher harmonics alias.
    nyquist = below_nyquist(window.period, spacing)
    if nyquist < fit.counts[0]:
        beyond = np.zeros_like(fit.harmonics)
        beyond[nyquist : fit.counts[0]] = fit.harmonics[nyquist : fit.counts[0]]
        values = np.append(np.zeros(len(nodes)), design.synthesize(beyond)[rows] / white_weight)
        n_aliased = nyquist * window.n_orbits + 1
        series[:n_aliased] += 2 * basis.project(values)[:n_aliased]
    return series


def resolved_harmonics(design: Design, members: Sequence[int]) -> int:
    """How many harmonics a segment measures: a longer exposure than the others' hides the rest."""
    responses = np.array([design.responses[i][design.parts[0]] for i in members])
    return int(np.argmax(np.append(responses.min(axis=0) < 0.5, True)))


def _filled(
    fit: CadenceFit, design: Design, red: Floats, members: Sequence[int], nodes: Floats
) -> Floats:
    """The correlated noise at the nodes. Between stretches, one's forecast fades into the next."""
    total, weight = np.zeros(len(nodes)), np.zeros(len(nodes))
    ends = np.sort([fit.stretches[i].time[end] for i in members for end in (0, -1)])
    for i in members:
        time, rows, spectrum = fit.stretches[i].time, design.rows[i], fit.noises[i].spectrum
        before = ends[ends < time[0]].max(initial=min(nodes[0], time[0]) - 1)
        after = ends[ends > time[-1]].min(initial=max(nodes[-1], time[-1]) + 1)
        near = slice(*np.searchsorted(nodes, [before, after], side="right"))
        share = np.interp(nodes[near], [before, time[0], time[-1], after], [0, 1, 1, 0])
        shocks = red[rows] - predict_oscillators(spectrum, time, fit.pull[rows], time)
        forecast = predict_oscillators(spectrum, time, fit.pull[rows], nodes[near])
        total[near] += share * (forecast + np.interp(nodes[near], time, shocks))
        weight[near] += share
    return total / np.maximum(weight, 1e-300)
