"""A model over a fold's harmonics, and the corner plot of its samples."""

from collections.abc import Mapping
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from scipy import ndimage

from ..core.arrays import Complexes, Floats
from ..folding.fold import Fold
from ..results import listings
from ..results.tables import table
from ..results.tables.cells import LABELS, Number, split
from .style import (
    DATA,
    FAINT,
    NOISE,
    SIGNAL,
    FluxDisplay,
    Panels,
    as_text,
    baseline_note,
    lightkurve_style,
    panels,
)

# The figure's width and height, in inches.
SIZE = (8, 4)
# Above this many points, error bars would be a solid band, and slow to draw.
MAX_ERROR_BARS = 3000

#: The percentiles of the samples that an axis spans, and those that are marked.
SPAN, QUANTILES = (0.1, 99.9), (15.87, 50, 84.13)


def plot_curve(fold: Fold, model: Complexes, ax: Axes | None) -> Axes:
    """Draw the folded curve with its errors, and the model at the same resolution and level."""
    solution, axis, display = fold.solution, fold.axis, FluxDisplay.of(fold)
    position = fold.grid()
    fitted = replace(solution, harmonics=solution.without_baseline(model))
    flux = solution.curve(position - axis.epoch)
    level = np.nanmedian(flux)
    # The model is drawn only at the curve's own phases, as a truncated series rings between them.
    line = fitted.curve(position - axis.epoch)
    line = display.factor * (line + np.nanmean(flux - line) - level)
    with lightkurve_style():
        ax = panels(ax, (), SIZE)
        error = display.factor * solution.curve_error(position - axis.epoch)
        label = "Fourier fold" + baseline_note(fold)
        _points(ax, axis.quantity(position).value, display.factor * (flux - level), error, label)
        ax.plot(axis.quantity(position).value, line, color=NOISE, lw=1.5, zorder=3, label="Fit")
        ax.set_xlabel(axis.label)
        ax.set_ylabel(display.change_label)
        ax.yaxis.set_inverted(display.magnitudes)
        ax.legend(loc="lower right")
    return ax


def plot_harmonics(fold: Fold, model: Complexes, ax: Axes | None) -> Axes:
    """Draw the fold's cosine and sine coefficients with their errors, and the model's."""
    solution, display = fold.solution, FluxDisplay.of(fold)
    table, fitted = listings.harmonics(fold), display.factor * solution.without_baseline(model)
    m = np.asarray(table["m"])
    a, b, a_err, b_err = (display.factor * table[k].value for k in ("a", "b", "a_err", "b_err"))
    with lightkurve_style():
        ax = panels(ax, (), SIZE)
        if not solution.symmetric:
            _points(ax, m, b, b_err, "Sines", FAINT)
            ax.plot(m, -fitted.imag, color=NOISE, lw=1, ls="--", zorder=3)
        _points(ax, m, a, a_err, "Cosines")
        ax.plot(m, fitted.real, color=NOISE, lw=1.5, zorder=3, label="Fit")
        ax.set_xlabel("Harmonic m")
        ax.set_ylabel(display.label("Coefficient"))
        ax.legend(loc="upper right" if display.magnitudes else "lower right")
    return ax


def _points(ax: Axes, x: Floats, y: Floats, error: Floats, label: str, color: str = DATA) -> None:
    bars = error if len(x) <= MAX_ERROR_BARS else None
    ax.errorbar(x, y, bars, fmt=".", ms=3, lw=0.6, color=color, ecolor=FAINT, label=label)


def plot_corner(samples: Mapping[str, Floats], kind: str) -> Panels:
    """Draw histograms on the diagonal, and the contours of each pair below it.

    A ``kind`` of table, as for `LABELS`, gives the names their symbols and units.
    """
    if kind and len({name.rpartition(".")[0] for name in samples}) == 1:
        samples = {name.rpartition(".")[2]: each for name, each in samples.items()}
    labels, titles, values = zip(*(_shown(n, x, kind) for n, x in samples.items()), strict=True)
    count, size = len(values), 1.7 * len(values) + 1.3
    edges = [np.linspace(*np.percentile(each, SPAN), 31) for each in values]  # type: ignore[call-overload]
    with lightkurve_style():
        figure, axes = plt.subplots(count, count, figsize=(size, size), squeeze=False)
        for (row, column), ax in np.ndenumerate(axes):
            ax.set_visible(column <= row)
            if column == row:
                ax.hist(values[row], edges[row], color=SIGNAL, histtype="step")
                for each in np.percentile(values[row], QUANTILES):
                    ax.axvline(each, color=SIGNAL, lw=0.8, linestyle="--")
                ax.set_title(titles[row], fontsize=9)
                ax.set_yticks([])
            elif column < row:
                _contours(ax, values[column], values[row], [edges[column], edges[row]])
            ax.set_xlim(edges[column][[0, -1]])
            ax.locator_params(axis="x" if column == row else "both", nbins=3)
            ax.tick_params(labelbottom=row == count - 1, labelleft=column == 0, labelsize=8)
            ax.tick_params(axis="x", rotation=45)
            ax.set_xlabel(labels[column] * (row == count - 1), fontsize=10)
            ax.set_ylabel(labels[row] * (column == 0 < row), fontsize=10)
        figure.subplots_adjust(1.1 / size, 1.1 / size, 1 - 0.2 / size, 1 - 0.35 / size, 0.06, 0.06)
        figure.align_labels()
    return axes


def _shown(name: str, values: Floats, kind: str) -> tuple[str, str, Floats]:
    """An axis's label, the quantiles as a title, and the samples in that axis's unit."""
    planet, _, own = name.rpartition(".")
    key, band = split(own, kind) if kind else ("", "")
    label, unit = as_text(name), ""
    if known := LABELS.get(key):
        values, unit = (
            known.unit.to(shown := known.shown or known.unit, values),
            table.unit_name(shown),
        )
        label = f"{as_text(planet)}: " * bool(planet) + table.symbol(known, band)
    low, median, high = np.percentile(values, QUANTILES)
    title = table.latex_number(Number(median, (median - low, high - median)))
    # A date or a period has more digits than its ticks have room for.
    power = int(np.floor(np.log10(high - low or 1)))
    if high - low < 1e-3 * abs(median):
        zero = round(median, -power - 1)
        label, values = f"{label} − {zero:.12g}\n", values - zero
    if power < -3:
        values, unit = values / 10.0**power, f"$10^{{{power}}}$ {unit}".strip()
    return f"{label} [{unit}]" if unit else label.strip(), title, values


def _contours(ax: Axes, x: Floats, y: Floats, edges: list[Floats]) -> None:
    density = ndimage.gaussian_filter(np.histogram2d(x, y, edges)[0].T, 0.8)  # type: ignore[call-overload]
    ordered = np.sort(density, axis=None)[::-1]
    levels = np.interp((0.95, 0.68), np.cumsum(ordered) / ordered.sum(), ordered) * [1, 1 + 1e-9]
    centres = [(each[1:] + each[:-1]) / 2 for each in edges]
    ax.contourf(*centres, density, [*levels, 2 * ordered[0]], colors=[(SIGNAL, 0.2), (SIGNAL, 0.5)])
    ax.contour(*centres, density, levels, colors=SIGNAL, linewidths=0.8)
    ax.set_ylim(edges[1][0], edges[1][-1])
