"""Sudden steps in the flux of a night, as a meridian flip or a lost guide star makes them."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...core.arrays import Ints, robust_sigma
from ...core.stretch import Stretch

# A stretch is a night if it lasts under so many days.
NIGHT = 1.0
# The longest cadence, in days, over which an ingress takes several.
SLOWEST = 3.5 / 1440
# The level to each side of a step is the median of so many cadences.
SIDE = 5
# The significance that a step needs.
SIGNIFICANT = 6.0
# A step takes this part of its height in one cadence, which an ingress does not.
SUDDEN = 0.6


def without_steps(stretch: Stretch) -> tuple[Stretch, int]:
    """Level a night's steps, and count them. What is left of each is fitted as a regressor.

    In a transit, a step would pass for the egress. A noise model cannot be trusted with it there.
    """
    if stretch.span > NIGHT or stretch.spacing > SLOWEST or len(stretch.time) < 8 * SIDE:
        return stretch, 0
    if not len(starts := _steps(stretch)):
        return stretch, 0
    after = np.arange(len(stretch.time))[:, None] >= starts
    levels = 1 + ndimage.median_filter(stretch.flux, SIDE)
    gains = levels[starts + SIDE // 2] / levels[starts - 1 - SIDE // 2]
    gain = np.prod(np.where(after, gains, 1.0), axis=1)
    names = tuple(f"step {k + 1}" for k in range(len(starts)))
    levelled = replace(
        stretch,
        flux=(1 + stretch.flux) / gain - 1,
        flux_err=stretch.flux_err / gain,
        regressors=np.column_stack([stretch.regressors, after - after.mean(axis=0)]),
        regressor_names=stretch.regressor_names + names,
    )
    return levelled, len(starts)


def _steps(stretch: Stretch) -> Ints:
    """The first cadence after each step."""
    flux, first = stretch.flux, np.arange(2 * SIDE, len(stretch.flux) - 2 * SIDE + 1)
    levels = ndimage.median_filter(flux, SIDE)
    early, before, after, late = (levels[first + k * SIDE + SIDE // 2] for k in range(-2, 2))
    # The change across the cadence, less what the slopes to each side explain.
    height = after - before - (before - early + late - after) / 2
    jump = flux[first] - flux[first - 1]
    # A night has few independent heights. Under white noise they scatter about as its jumps do.
    found = np.abs(height) > SIGNIFICANT * (robust_sigma(np.array([height, jump])).max() + 1e-9)
    found &= (jump / (height + 1e-300) > SUDDEN) & (jump / (after - before + 1e-300) > SUDDEN)
    # A flare or a cloud goes on changing, and across a gap the flux may do anything.
    found &= np.maximum(np.abs(before - early), np.abs(late - after)) < SUDDEN * np.abs(height)
    found &= np.abs(jump) == ndimage.maximum_filter1d(np.abs(jump), 2 * SIDE + 1)
    found &= stretch.gaps[first] < SIDE * stretch.spacing
    # A brief ingress has its egress, which a step lacks.
    ratio = np.divide.outer(height[found], height[found])
    return first[found][~np.any((ratio < -0.5) & (ratio > -2), axis=1)]
