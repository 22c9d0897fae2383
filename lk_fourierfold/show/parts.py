"""Plots of subsets of the data over one another, and the river plot of every orbit's transit."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Floats
from ..core.inputs import Labels
from ..folding.fold import Fold
from ..results.parts import labelled, segment_names
from ..transits.denoise import FlatCadences, flat_cadences
from ..transits.features.boxes import Dip
from . import style
from .cadences import BIN_SIGNIFICANCE, COLOURS, bin_fold, stretch_weights, too_bright
from .comparison import close_ups
from .style import FluxDisplay

#: The plot of parts reaches this many transit widths to each side, and the river twice as many.
PLOT_WIDTHS = 2.0
#: The most bins across the plot of parts. The river may have twice as many.
MAX_BINS = 41
#: The most rows of the river plot. With more orbits, each row is a mean of several.
MAX_ROWS = 1000


def _edges(fold: Fold, transit: Dip, reach: float, most: float) -> Floats:
    """Return the edges of bins about the transit, as a rule no finer than an exposure."""
    half = min(reach * transit.width, fold.solution.period / 2)
    count = int(max(min(2 * half / max(fold.solution.exposure, 1e-9), most), 15)) | 1
    return transit.centre + np.linspace(-half, half, count + 1)


def plot_split(fold: Fold, by: Labels, label: str | None, ax: Axes | None) -> Axes:
    """See `FourierFoldedLightCurve.plot_split`."""
    labelled(fold.dated_fit("`plot_split`")[0], by)  # Bad labels must not leave a figure open.
    flat = flat_cadences(fold, "`plot_split`")
    with style.lightkurve_style():
        axes = style.panels(ax, (), (8, 4))
        draw_parts(axes, fold, flat, by, close_ups(fold)[0])
        style.show_name(axes, label)
    return axes


def draw_parts(
    ax: Axes, fold: Fold, flat: FlatCadences, by: Labels, transit: Dip, in_hours: bool = False
) -> None:
    """Draw each part's binned, detrended cadences. Call it within `lightkurve_style`."""
    fit, display = fold.dated_fit("`plot_split`")[0], FluxDisplay.of(fold)
    names, index = labelled(fit, by)
    if isinstance(by, str) and by == "segment":
        names = list(segment_names(fold).values())
    most = min(
        2 * PLOT_WIDTHS * (transit.significance / BIN_SIGNIFICANCE) ** 2 / len(names), MAX_BINS
    )
    edges = _edges(fold, transit, PLOT_WIDTHS, most)
    phase = (edges[1:] + edges[:-1]) / 2
    x = 24 * (phase - transit.centre) if in_hours else fold.axis.drawn(phase)
    flux = display.factor * fold.solution.gain * (flat.target - flat.level)
    kept = ~too_bright(flat.target, flat.signal, stretch_weights(fit))
    means = [
        bin_fold(fit, np.where(kept & (index == k), flux, np.nan), edges) for k in range(len(names))
    ]
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(names)))
    for name, (mean, error), colour in zip(names, means, colours, strict=True):
        colour = COLOURS[names.index(name)] if len(names) <= len(COLOURS) else colour
        ax.plot(x, mean, "o-", ms=3, lw=0.8, color=colour, label=style.as_text(name))
        ax.vlines(x, mean - error, mean + error, color=colour, lw=0.6, alpha=0.5)
    ax.set(xlabel="Hours from transit" if in_hours else fold.axis.label)
    ax.set_ylabel(display.change_label)
    ax.yaxis.set_inverted(display.magnitudes)
    if len(names) <= 19:
        ax.legend(loc="lower right", ncols=1 + len(names) // 10)


def plot_river(fold: Fold, label: str | None, ax: Axes | None) -> Axes:
    """Draw the detrended flux, without the other periods, as an image with a row for each orbit."""
    fit = fold.dated_fit("`plot_river`")[0]
    solution = fold.solution
    display = FluxDisplay.of(fold)
    time, edges = fit.signal_time, _edges(fold, close_ups(fold)[0], 2 * PLOT_WIDTHS, 2 * MAX_BINS)
    flux = flat_cadences(fold, "`plot_river`").target
    number = np.rint((time - edges.mean()) / solution.period)
    per_row = int(np.ptp(number) // MAX_ROWS) + 1
    bins = np.arange(number.min(), number.max() + per_row + 1, per_row) - 0.5, edges
    where = number, time - number * solution.period
    total, count = (
        np.histogram2d(*where, bins, weights=w)[0] for w in (flux - np.median(flux), None)
    )
    mean = np.ma.masked_array(
        display.factor * solution.gain * total / np.maximum(count, 1), count == 0
    )
    low, high = np.percentile(mean.compressed(), [1, 99]) if count.any() else (0, 1)
    with style.lightkurve_style():
        axes = style.panels(ax, (), (7, 6))
        x = fold.axis.drawn(edges)
        colours = "viridis_r" if display.magnitudes else "viridis"
        image = axes.pcolormesh(
            x, bins[0], mean, vmin=low, vmax=high, cmap=colours, rasterized=True
        )
        axes.figure.colorbar(image, ax=axes, label=display.change_label)
        axes.set(xlabel=fold.axis.label, ylabel="Orbit")
        axes.yaxis.set_inverted(True)
        style.show_name(axes, label)
    return axes
