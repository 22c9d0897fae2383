"""Where a dip begins and ends. Under red noise, the best box may hold only its steepest part."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.durations import solar_transit
from ...noise.weighting import Weighting
from .dips import RecurringDip

# The transits are stacked in so many bins.
N_BINS = 96
# The stack reaches so many of the box's widths to each side.
STACK_WIDTHS = 2.0
# It reaches at least so many transit durations of a Sun-like star to each side.
# At twice this, the fits' errors in systems are far larger (`benchmarks.constants`).
STACK_TRANSITS = 1.2
# The trapezoid's trial durations, as parts of the stack's length.
DURATIONS = np.geomspace(0.03, 0.7, 24)
# Its trial ingresses, as parts of its duration.
INGRESSES = np.array([0.12, 0.3, 0.5])
# The stack is lengthened until the dip takes under this part of it.
ROOMY = 0.33
# The degree of the polynomial that stands for the star under the stack.
BASELINE_DEGREE = 2
# The window reaches this many durations to each side, which leaves room for the dip's wings.
MARGIN = 0.7
# The same reach for a shallow dip, whose wings are lost in the noise.
MARGIN_IF_SHALLOW = 0.5
# A dip is shallow if its evidence is under this for each observed orbit.
SHALLOW = 7.0
# Up to so many transits say little of their duration, so their window is at least that of a
# Sun-like star's transit. That costs few cadences.
FEW_TRANSITS = 2


def measured(dip: RecurringDip, weightings: Sequence[Weighting], period: float) -> RecurringDip:
    """The dip, with the centre and reach of the trapezoid that best fits its stacked transits."""
    half = max(2 * STACK_WIDTHS * dip.reach, STACK_TRANSITS * solar_transit(period))
    while True:
        half = min(half, period / 2)
        weight, total = _stack(dip, weightings, half)
        centre, duration = _trapezoid(weight, total, dip.reach / half)
        # In too short a stack, the baseline would bend into the dip's wings.
        if duration < ROOMY or half == period / 2:
            break
        half *= 1.6
    shallow = dip.evidence < SHALLOW * dip.observed.sum()
    reach = max(2 * half * (MARGIN_IF_SHALLOW if shallow else MARGIN) * duration, dip.reach)
    if dip.observed.sum() <= FEW_TRANSITS:
        reach = max(reach, MARGIN * solar_transit(period))
    return replace(dip, centres=dip.centres + 2 * half * centre, reach=reach)


def _trapezoid(weight: Floats, total: Floats, furthest: float) -> tuple[float, float]:
    """The best trapezoid's centre and duration, over the stack's length; zeros for no dip."""
    x = (np.arange(N_BINS) + 0.5) / N_BINS - 0.5
    centres = x[np.abs(x) <= furthest + 0.5 / N_BINS]
    duration, ingress, centre = (a.ravel() for a in np.meshgrid(DURATIONS, INGRESSES, centres))
    inside, root = duration[:, None] / 2 - np.abs(x - centre[:, None]), np.sqrt(weight)
    shapes = -np.clip(inside / (ingress * duration)[:, None], 0, 1) * root
    baseline = np.linalg.qr(np.vander(x, BASELINE_DEGREE + 1) * root[:, None])[0]
    shapes -= shapes @ baseline @ baseline.T
    score = shapes @ (total / (root + 1e-300))
    score /= np.linalg.norm(shapes, axis=1) + 1e-9 * root.max() + 1e-300
    # The box that was found must be part of it, and not some other dip in the stack.
    score *= np.abs(centre) <= duration / 2
    best = np.argmax(score)
    return (centre[best], duration[best]) if score[best] > 0 else (0.0, 0.0)


def _stack(dip: RecurringDip, weightings: Sequence[Weighting], half: float) -> Floats:
    """The weight in each bin, and the weighted sum of the flux less a line through each transit."""
    sums = np.zeros((2, N_BINS))
    for each in weightings:
        lag = dip.lag(each.stretch.time)
        if not (near := np.flatnonzero(np.abs(lag) < half)).size:
            continue
        lag, flux, weight = lag[near], each.stretch.flux[near], 1 / each.noise.white[near]
        transit = np.cumsum(np.diff(each.stretch.time[near] - lag, prepend=np.inf) > half / 10)

        def mean(values: Floats, transit: np.ndarray = transit, weight: Floats = weight) -> Floats:
            return (np.bincount(transit, weight * values) / np.bincount(transit, weight))[transit]

        x, flux = lag - mean(lag), flux - mean(flux)
        # Half a transit would tilt its line, so it counts for little.
        weight = weight * (mean(x**2) * 3 / half**2).clip(max=1) ** 3
        flux -= x * mean(x * flux) / (mean(x**2) + 1e-300)
        index = ((lag / half + 1) / 2 * N_BINS).astype(int).clip(max=N_BINS - 1)
        sums += [np.bincount(index, values, N_BINS) for values in (weight, weight * flux)]
    return sums
