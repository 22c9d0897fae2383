"""Plots of detrended cadences with their bins and a model, above the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Bools, Floats, robust_sigma
from ..core.stretch import mission_of, wavelength
from ..folding.fold import Fold
from ..folding.solution import CadenceFit
from ..transits.denoise import FlatCadences
from . import style
from .style import DATA, FAINT, GREEN, NOISE, SIGNAL, FluxDisplay, Panels

# A cadence this many standard deviations above a model is a flare or a cosmic ray.
TOO_BRIGHT = 4.0

# Bins are made wide enough to show the signal at about this many standard deviations.
BIN_SIGNIFICANCE = 4.0
# The fewest and the most bins across a panel.
N_BINS = (17, 91)
# An eclipse gets at least this many bins, or its shape could not be seen.
EVENT_BINS = 7
# More cadences than this are thinned: they would be a solid band, and slow to draw.
MAX_DRAWN = 15_000
# The colours of the series, one for each band and exposure.
COLOURS = (SIGNAL, NOISE, GREEN, "#CC79A7", "#E69F00", "#56B4E9")
# A filter has the first colour whose wavelength, in nanometres, exceeds its own.
FILTER_COLOURS = {
    400: "#7B3294",
    500: SIGNAL,
    590: GREEN,
    700: "#E69F00",
    830: NOISE,
    5000: "#8B1A1A",
}

# The most wiggles that can be told apart across a panel. A line with more points is smoothed.
MOST_WIGGLES = 400


def bin_means(x: Floats, flux: Floats, weight: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Return weighted means in even bins, and errors from the scatter; NaN for too few cadences."""
    n_bins, position = len(edges) - 1, (x - edges[0]) / (edges[1] - edges[0])
    used = (position >= 0) & (position < n_bins) & np.isfinite(flux)
    index, flux, weight = position[used].astype(int), flux[used], weight[used]
    count, total = (np.bincount(index, each, n_bins) for each in (None, weight))
    total = np.where(count > 0, total, np.nan)
    mean = np.bincount(index, weight * flux, n_bins) / total
    squares = np.bincount(index, weight * (flux - mean[index]) ** 2, n_bins)
    return mean, np.sqrt(squares / total / np.where(count > 1, count - 1.0, np.nan))


def bin_fold(fit: CadenceFit, flux: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Return `bin_means` of a fold's cadences, in bins of phase that may start anywhere."""
    phase = edges[0] + (fit.signal_time - edges[0]) % fit.periods[0]
    return bin_means(phase, flux, stretch_weights(fit), edges)


def stretch_weights(fit: CadenceFit) -> Floats:
    """Weight each cadence by 1 / its stretch's white variance, so a noisy mission counts less."""
    weights = [1 / each.spectrum.white for each in fit.noises]
    return np.repeat(weights, [len(each.time) for each in fit.stretches])


def too_bright(flux: Floats, model: Floats, weight: Floats) -> Bools:
    """Mark the flares and cosmic rays to clip before binning. Negate magnitudes first.

    A cadence must also lie above the star's own level, so that a missing transit is not hidden.
    """
    if not (known := np.isfinite(flux - model)).any():
        return known
    left, root = flux - model - np.median((flux - model)[known]), np.sqrt(weight)
    above = (left - np.maximum(np.median(model) - model, 0)) * root
    return above > TOO_BRIGHT * (robust_sigma((left * root)[known]) or np.inf)


@dataclass(frozen=True)
class Series:
    """The cadences and the model of one band at one exposure time, in the units of the axes."""

    label: str
    x: Floats
    flux: Floats
    residual: Floats
    weight: Floats
    grid: Floats  #: The model's x, from one end of the panel to the other.
    model: Floats
    band: str = ""


@dataclass(frozen=True)
class View:
    """What one panel shows."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    floor: float = -np.inf  #: Whatever is fainter runs off the panel, as a transit may.
    brighter: int = 1  #: The sign of a change in flux when the star brightens.
    n_bins: int = 0  #: The number of bins; 0 chooses as many as suit the signal.
    event: float = 1.0  #: The part of the panel that an eclipse in its middle takes.
    group: str | None = None  #: Views of one group share their scale of flux.


def plot_view(view: View, ax: Axes | Panels | None) -> Axes:
    """Draw a view in a new figure, in a pair of Axes, or in one Axes without the residuals."""
    if ax is None:
        return plot_views([view], None)[0]
    with style.lightkurve_style():
        axes = np.ravel(style.panels(ax, () if isinstance(ax, Axes) else (2,), (0, 0)))
        draw(view, *axes)
    return axes[0]


def plot_views(views: Sequence[View], ax: Panels | None) -> Panels:
    """Draw each view, and return the curves' Axes. Only a new figure has the residuals."""
    with style.lightkurve_style():
        if ax is None:
            pairs = _new_pairs(len(views))
        else:
            pairs = style.panels(np.ravel(ax), (len(views),), (0, 0))[:, None]
        for view, axes in zip(views, pairs, strict=True):
            draw(view, *axes)
        for group in {each.group for each in views} - {None}:
            own = pairs[[each.group == group for each in views], 0]
            limits = np.array([each.get_ylim() for each in own])
            for each in own:
                each.set_ylim(limits[:, 0].min(), limits[:, 1].max())
    return pairs[:, 0]


def _new_pairs(count: int) -> Panels:
    n_columns = 1 if count < 3 else 2 if count in (3, 4) else 3
    n_rows = -(-count // n_columns)
    size = 7 * n_columns**0.6, 0.7 + 3.6 * n_rows
    figure = plt.figure(figsize=size, layout="constrained")
    places = figure.add_gridspec(n_rows, n_columns)
    grids = (places[k].subgridspec(2, 1, height_ratios=[3, 1], hspace=0) for k in range(count))
    pairs = np.array([each.subplots(sharex=True) for each in grids])
    style.set_ticks(figure)
    return pairs


def draw(view: View, ax: Axes, below: Axes | None = None) -> None:
    """Draw a view in ``ax``, and its residuals ``below``. Call it within `lightkurve_style`."""
    spans, noises, scatters = [], [], []
    for k, each in enumerate(view.series):
        lone = len(view.series) == 1
        colours = (DATA, NOISE) if lone else (COLOURS[k % len(COLOURS)],) * 2
        if view.group is not None and lone and (own := _filter_colour(each.band)):
            colours = own, DATA
        scatter = float(robust_sigma(each.residual))
        x, flux, residual, error = _binned(each, scatter, view)
        _draw_data(ax, each.x, each.flux, x, flux, error, colours[0])
        label = "Fit" if lone else style.as_text(each.label)
        ax.plot(each.grid, each.model, color=colours[1], lw=1.3, label=label, zorder=3)
        if below:
            _draw_data(below, each.x, each.residual, x, residual, error, colours[0])
        # The scale is that of the bins, as a weak signal would vanish among the cadences.
        model = each.model[view.brighter * each.model > view.floor]
        usual = scatter if np.isnan(error).all() else float(np.nanmedian(error))
        noise = max(3 * usual, float(np.quantile(np.abs(residual), 0.95)))
        spans.append([model.min(initial=np.inf), model.max(initial=-np.inf)])
        noises.append(noise)
        scatters.append(scatter)
    low, high = np.min(spans, axis=0)[0], np.max(spans, axis=0)[1]
    room = max(
        np.clip(3 * min(scatters), 0.06 * (high - low), 0.3 * (high - low)), 1.2 * max(noises)
    )
    ax.set_ylim(*(low - (room or 1), high + (room or 1))[:: view.brighter])
    ax.set(xlim=view.series[0].grid[[0, -1]], xlabel=view.x_label, ylabel=view.y_label)
    ax.set_title(view.title, **style.LITERAL)
    if len(view.series) > 1:
        ax.legend(loc="best", fontsize=8)
    if below:
        reach = 1.5 * max(noises) or 1.0
        below.axhline(0, color=NOISE if len(view.series) == 1 else DATA, lw=1, zorder=3)
        below.set(xlim=ax.get_xlim(), xlabel=view.x_label, ylabel="Residuals")
        below.set_ylim(*(-reach, reach)[:: view.brighter])
        below.locator_params(axis="y", nbins=3)
        ax.tick_params(labelbottom=False)
        ax.xaxis.label.set_visible(False)


def _filter_colour(band: str) -> str | None:
    """None for a mission's white light, and for an unknown band."""
    if mission_of(band):
        return None
    return next((each for end, each in FILTER_COLOURS.items() if wavelength(band) < end), None)


def _binned(series: Series, scatter: float, view: View) -> tuple[Floats, ...]:
    """Return the x, flux, residual and error of each bin that holds any cadence."""
    signal = series.flux - series.residual
    signal = signal[view.brighter * signal > view.floor]
    significance = np.std(signal) * np.sqrt(len(signal)) / (scatter or 1e-30) if signal.size else 0
    count = min(4 * (significance / BIN_SIGNIFICANCE) ** 2, len(series.x) / 3)
    n_bins = int(np.clip(count, *N_BINS))
    edges = np.linspace(series.grid[0], series.grid[-1], (view.n_bins or n_bins) + 1)
    if view.event * (len(edges) - 1) < EVENT_BINS:
        # The finer bins reach half an eclipse further to each side.
        step, middle = view.event * np.ptp(edges) / EVENT_BINS, edges.mean()
        fine = middle + step * (np.arange(2 * EVENT_BINS + 2) - EVENT_BINS - 0.5)
        edges = np.union1d(edges[np.abs(edges - middle) > fine[-1] - middle + step / 2], fine)
    place = np.interp(series.x, edges, numbers := np.arange(len(edges), dtype=float), -1, -1)
    both = view.brighter * series.flux, view.brighter * (series.flux - series.residual)
    kept = ~too_bright(*both, series.weight)
    (x, _), (flux, _), (residual, error) = (
        bin_means(place[kept], each[kept], series.weight[kept], numbers)
        for each in (series.x, series.flux, series.residual)
    )
    return tuple(each[np.isfinite(x)] for each in (x, flux, residual, error))


def _draw_data(
    ax: Axes, x: Floats, y: Floats, centres: Floats, means: Floats, errors: Floats, colour: str
) -> None:
    every = 1 + len(x) // MAX_DRAWN
    size = float(np.clip(120 / np.sqrt(len(x) / every), 1.5, 5))
    ax.plot(x[::every], y[::every], ".", ms=size, mew=0, color=FAINT, rasterized=True, zorder=1)
    ax.errorbar(centres, means, errors, fmt="o", ms=3, mew=0, lw=0.8, color=colour, zorder=2)


def flat_view(fold: Fold, flat: FlatCadences, centre: float, reach: float) -> View:
    """Return a view within ``reach`` days of the phase ``centre``, against days from it."""
    shown, display = (
        replace(fold, solution=fold.solution.with_baseline()).shown,
        FluxDisplay.of(fold),
    )
    fit = fold.dated_fit("A picture of cadences")[0]
    period, time = shown.period, fit.signal_time
    lag = (time - centre + period / 2) % period - period / 2
    # The line is sampled at the fold's own cells, since a truncated series rings between them.
    step = period / shown.covariance.n_cells
    step /= np.ceil(40 * step / reach / 2)
    first, last = np.ceil((centre - reach) / step), np.floor((centre + reach) / step)
    grid = np.concatenate([[-reach], step * np.arange(first, last + 1) - centre, [reach]])
    # Wiggles that are too fine to be seen would fill the panel as a solid band.
    width = max(2 * step, 2 * reach / MOST_WIGGLES) * (len(grid) > MOST_WIGGLES)
    line, model = shown.curve(centre + grid, width), shown.curve(time)
    if not (near := (np.abs(lag) <= reach) & np.isfinite(model)).any():
        raise ValueError("These phases were never observed.")
    residual = (shown.offset + shown.gain * flat.target - model)[near]
    level = shown.offset + shown.gain * flat.level
    flux, residual, line = (
        display.factor * each for each in (model[near] - level + residual, residual, line - level)
    )
    series = Series("", lag[near], flux, residual, stretch_weights(fit)[near], grid, line)
    return View("", "Days", display.change_label, [series], brighter=fold.brighter)


def on_axis(view: View, per_day: float, middle: float, label: str) -> View:
    """Rescale a view's x to ``per_day`` units a day, with its centre at ``middle``."""
    series = [
        replace(each, x=middle + per_day * each.x, grid=middle + per_day * each.grid)
        for each in view.series
    ]
    return replace(view, x_label=label, series=series)
