"""A transit with and without a ring."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Complexes
from ..measure.orbit import Orbit
from .style import DATA, FAINT, NOISE, SIGNAL, FluxDisplay, Panels, lightkurve_style, panels

#: The picture reaches this many durations to each side, in at most so many bins.
REACH, MAX_BINS = 1.2, 81


def plot_rings(
    orbit: Orbit,
    bare: Complexes,
    ringed: Complexes,
    centre: float,
    duration: float,
    ax: Panels | None,
) -> Panels:
    """Data and fits are means over the same bins."""
    solution, display = orbit.solution, FluxDisplay.of(orbit)
    half = min(REACH * duration, solution.period / 2)
    cell = solution.period / solution.covariance.n_cells
    width = max(2 * half / MAX_BINS, cell)
    phase = centre + width * np.arange(-(half // width), half // width + 1)
    data, without, ring = (
        display.factor * replace(solution, harmonics=each).curve(phase, width)
        for each in (solution.harmonics, bare, ringed)
    )
    without, ring = (each + np.nanmean(data - each) for each in (without, ring))
    x = orbit.axis.drawn(phase)
    level = np.nanmedian(without[[0, 1, -2, -1]])
    # Slow noise moves all these bins alike, so only the part that differs between them is drawn.
    frequency = solution.frequency
    response = np.sinc(frequency * width) * (1 - np.sinc(2 * frequency * half))
    error = display.factor * np.sqrt(solution.filtered_variance(response, phase))
    with lightkurve_style():
        axes = panels(ax, (2,), (8, 6), sharex=True)
        for each, less in zip(axes, (level + 0 * without, without), strict=True):
            each.errorbar(
                x, data - less, error, fmt=".", color=DATA, ecolor=FAINT, label="Fourier fold"
            )
            each.plot(x, without - less, color=NOISE, lw=1.2, label="No ring")
            each.plot(x, ring - less, color=SIGNAL, lw=1.2, label="Best ring")
            each.yaxis.set_inverted(display.magnitudes)
        axes[0].set_ylabel(display.change_label)
        axes[0].legend(loc="best")
        axes[1].set_ylabel(display.label("Less the ringless fit"))
        axes[1].set_xlabel(orbit.axis.label)
    return axes
