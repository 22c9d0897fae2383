"""Parts of the data over one another, and every orbit's transit below the last."""

from collections.abc import Hashable, Mapping

import numpy as np
from matplotlib.axes import Axes

from ..measure.orbit import Orbit
from . import style
from .features import close_ups
from .style import FluxDisplay

#: Both reach this many transit widths to each side, in at most so many bins.
REACH, MAX_BINS = 2.0, 41
#: More parts than this get no legend.
MAX_LEGEND = 12
#: The river's rows are at most so many, each a mean of orbits if need be.
MAX_ROWS = 1000


def _edges(orbit: Orbit, reach: float, most: int) -> tuple[np.ndarray, float]:
    """Bins about the transit, no finer than an exposure, and the transit's width."""
    transit, solution = close_ups(orbit)[0], orbit.solution
    half = min(reach * transit.width, solution.period / 2)
    count = int(np.clip(2 * half / max(solution.exposure, 1e-9), 9, most)) | 1
    return transit.centre + np.linspace(-half, half, count + 1), transit.width


def plot_split(
    orbit: Orbit, parts: Mapping[Hashable, Orbit], label: str | None, ax: Axes | None
) -> Axes:
    """Each from its own level beside the transit."""
    (edges, width), display = _edges(orbit, REACH, MAX_BINS), FluxDisplay.of(orbit)
    phase, step = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    x = orbit.axis.drawn(phase)
    beside = np.abs(phase - phase.mean()) > 0.8 * width
    with style.lightkurve_style():
        axes = style.panels(ax, (), (8, 4))
        for name, part in parts.items():
            flux = part.solution.curve(phase, step)
            known = beside & np.isfinite(flux)
            flux = display.factor * (flux - (np.mean(flux[known]) if known.any() else np.nan))
            axes.plot(x, flux, "o-", ms=3, lw=0.8, label=str(name).replace("$", r"\$"))
        axes.set(xlabel=orbit.axis.label, ylabel=display.change_label)
        axes.yaxis.set_inverted(display.magnitudes)
        if len(parts) <= MAX_LEGEND:
            axes.legend(loc="best")
        style.show_name(axes, label)
    return axes


def plot_river(orbit: Orbit, label: str | None, ax: Axes | None) -> Axes:
    """Of the detrended flux, without the other periods."""
    fit = orbit.dated_fit("`plot_river`")[0]
    solution = orbit.solution
    display = FluxDisplay.of(orbit)
    design, edges = fit.design(), _edges(orbit, 2 * REACH, 2 * MAX_BINS)[0]
    flux = design.synthesize(fit.harmonics[: fit.counts[0]]) + fit.deviation + fit.white_residuals
    number = np.rint((design.time - edges.mean()) / solution.period)
    per_row = int(np.ptp(number) // MAX_ROWS) + 1
    bins = np.arange(number.min(), number.max() + per_row + 1, per_row) - 0.5, edges
    where = number, design.time - number * solution.period
    total, count = (
        np.histogram2d(*where, bins, weights=w)[0] for w in (flux - np.median(flux), None)
    )
    mean = np.ma.masked_array(
        display.factor * solution.gain * total / np.maximum(count, 1), count == 0
    )
    low, high = np.percentile(mean.compressed(), [1, 99]) if count.any() else (0, 1)
    with style.lightkurve_style():
        axes = style.panels(ax, (), (7, 6))
        x = orbit.axis.drawn(edges)
        colours = "viridis_r" if display.magnitudes else "viridis"
        image = axes.pcolormesh(
            x, bins[0], mean, vmin=low, vmax=high, cmap=colours, rasterized=True
        )
        axes.figure.colorbar(image, ax=axes, label=display.change_label)
        axes.set(xlabel=orbit.axis.label, ylabel="Orbit")
        axes.yaxis.set_inverted(True)
        style.show_name(axes, label)
    return axes
