"""Take the slow variations out of a fold, with a smoothing spline that skips its features."""

from dataclasses import replace
from itertools import product

import numpy as np

from ..core.arrays import Bools, Complexes, Floats
from ..core.types import Phase
from ..exceptions import warn
from ..features import blind
from ..features.boxes import WIDTH_STEP
from ..features.windows import (
    cells_within,
    distance,
    high_pass,
    long_holes,
    window_inverse,
    window_probes,
    window_shapes,
)
from ..harmonics.baseline import Baseline
from ..harmonics.covariance import bridge
from ..harmonics.transforms import inner
from ..solver.solution import Solution, ripple_variance
from .fold import Fold

# The stiffest spline halves waves of this many durations. It adds the least noise to a depth.
STIFFEST = 8
# The softest spline halves waves of this many durations. It follows spots.
SOFTEST = 1.5
# The data choose among so many cutoffs, from the stiffest to the softest.
N_CUTOFFS = 8
# However long the duration, the cutoff may reach this harmonic, to take a phase curve out whole.
PHASE_CURVE_CUTOFF = 4
# A window takes in up to this many more cells a side, if the transit's edge rings in them.
RINGING_CELLS = 3
# The orders of the filter. 4 is a cubic spline and suits red noise; 8 suits a strong phase curve.
ORDERS = (4, 8)
# Polynomials for each window. With these, under 1e-4 of a transit's depth leaks into the baseline.
WINDOW_SHAPES = 16
# The largest part of the observed orbit that windows may cover.
MAX_PROTECTED = 0.85


def remove(fold: Fold, duration: Phase) -> Fold:
    """See `FourierFoldedLightCurve.remove_baseline`."""
    solution = fold.solution.with_baseline()
    width = fold.one_length(duration, "duration") / solution.period
    holes = solution.covariance.holes
    windows = _protected(solution, width)
    if windows[~holes].mean() > MAX_PROTECTED:
        raise ValueError(
            f"With a `duration` of {duration}, too little of the orbit is left to set a baseline. "
            "Use a shorter one."
        )
    shapes = window_shapes(
        windows | long_holes(holes, width * len(holes) / 4), holes, WINDOW_SHAPES
    )
    outside = bridge(solution.harmonics, windows | holes)
    kept = _best_spline(outside, shapes, solution.covariance.sigma, width)
    probes = window_probes(shapes, kept, window_inverse(shapes, kept)[0], solution.symmetric)
    shapes = (1 - kept) * (shapes.real + 0j if solution.symmetric else shapes)
    baseline = Baseline(kept, shapes, probes, np.zeros_like(outside))
    removed = solution.bridged - baseline.apply(solution.bridged)
    covariance = replace(solution.covariance, baseline=replace(baseline, removed=removed))
    solution = replace(solution, harmonics=solution.harmonics - removed, covariance=covariance)
    return replace(fold, solution=solution)


def _protected(solution: Solution, width: float) -> Bools:
    """The cells of the transit at phase 0, and of significant features at most as wide."""
    n_cells = solution.covariance.n_cells
    blur = solution.exposure / solution.period / 2 + 0.5 / n_cells
    windows = cells_within(n_cells, 0, width / 2 + blur, solution.symmetric)
    wider = cells_within(n_cells, 0, width / 2 + blur + RINGING_CELLS / n_cells, False)
    edge, whole = np.flatnonzero(wider & ~windows), np.ones(len(solution.harmonics))
    noise = solution.covariance.curve_variance(whole, edge / n_cells)
    rings = ripple_variance(solution.ripple, solution.covariance, whole, edge / n_cells) > noise
    if rings.any():
        reach = distance(edge[rings] / n_cells, 0).max() + 0.5 / n_cells
        windows = cells_within(n_cells, 0, reach, solution.symmetric)
    if len(solution.harmonics) < blind.MIN_HARMONICS:
        return windows
    boxes = blind.default_boxes(solution)
    longest = WIDTH_STEP * max(width, boxes[0].width)
    for feature in blind.search_blindly(boxes, blind.FalseAlarms(boxes), blind.SIGNIFICANT):
        off_centre = distance(feature.phase, 0)
        if off_centre + feature.width / 2 <= width / 2 + blur:
            continue
        if off_centre < feature.width / 2 and feature.width > longest:
            warn(
                f"The feature at phase 0 lasts about {feature.width / width:.1f} times `duration`, "
                "so the baseline cuts into it. Give at least the transit's whole duration."
            )
        elif feature.width <= longest:
            windows |= feature.cells
    return windows


def _best_spline(outside: Complexes, shapes: Complexes, sigma: Floats, width: float) -> Floats:
    """The high-pass filter under which the curve outside the windows is likeliest.

    A spline is the best estimate of a random curve under white noise, so it has a likelihood.
    """
    m = np.arange(1, len(sigma) + 1)
    # The white level is that of waves from one duration long to a quarter of it.
    first = min(int(1 / width), len(sigma) // 2)
    white = np.median(sigma[first : 4 * first + 1]) ** 2

    def cost(kept: Floats) -> float:
        inverse, log_determinant = window_inverse(shapes, kept)
        filled = outside - inverse @ (shapes @ (kept * outside).conj()).real @ shapes
        return inner(filled, kept * filled) / white - 2 * np.log(kept).sum() + log_determinant

    highest = max(1 / (SOFTEST * width), PHASE_CURVE_CUTOFF)
    cutoffs = np.geomspace(1 / (STIFFEST * width), highest, N_CUTOFFS)
    return min((high_pass(m, *spline) for spline in product(cutoffs, ORDERS)), key=cost)
