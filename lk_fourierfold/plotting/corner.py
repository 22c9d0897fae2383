"""Samples of several parameters, each against each."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from scipy import ndimage

from ..core.arrays import Floats
from ..tables import latex
from ..tables.cells import Number
from ..tables.labels import LABELS, split
from .style import SIGNAL, Panels, as_text, lightkurve_style

#: The number of bins along an axis.
BINS = 30
#: The percentiles of the samples that an axis spans, and those that are marked.
SPAN, QUANTILES = (0.1, 99.9), (15.87, 50, 84.13)
#: The parts of the samples that the contours hold, the outer one first.
LEVELS = (0.95, 0.68)


def plot_corner(samples: Mapping[str, Floats], kind: str) -> Panels:
    """Draw histograms on the diagonal, and the contours of each pair below it.

    A ``kind`` of table, as for `LABELS`, gives the names their symbols and units.
    """
    if kind and len({name.rpartition(".")[0] for name in samples}) == 1:
        samples = {name.rpartition(".")[2]: each for name, each in samples.items()}
    labels, titles, values = zip(*(_shown(n, x, kind) for n, x in samples.items()), strict=True)
    count, size = len(values), 1.7 * len(values) + 1.3
    edges = [np.linspace(*np.percentile(each, SPAN), BINS + 1) for each in values]  # type: ignore[call-overload]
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
            latex.unit_name(shown),
        )
        label = f"{as_text(planet)}: " * bool(planet) + latex.symbol(known, band)
    low, median, high = np.percentile(values, QUANTILES)
    title = latex.number(Number(median, (median - low, high - median)))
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
    levels = np.interp(LEVELS, np.cumsum(ordered) / ordered.sum(), ordered) * [1, 1 + 1e-9]
    centres = [(each[1:] + each[:-1]) / 2 for each in edges]
    ax.contourf(*centres, density, [*levels, 2 * ordered[0]], colors=[(SIGNAL, 0.2), (SIGNAL, 0.5)])
    ax.contour(*centres, density, levels, colors=SIGNAL, linewidths=0.8)
    ax.set_ylim(edges[1][0], edges[1][-1])
