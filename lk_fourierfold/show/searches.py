"""The pictures of the searches: for one more body, for its limits, and for planets."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from ..core.arrays import Complexes, Floats
from ..folding.solution import Solution
from . import cadences, style
from .style import DATA, FAINT, GREEN, NOISE, SIGNAL, Panels, lightkurve_style, panels
from .timing import without_long_gaps

# The colours of a round planet, of the body that is sought, and of an impostor.
LINES = (NOISE, SIGNAL, GREEN)

# The figure's width, and the height of its first row and of each signal's, in inches.
WIDTH, TOP, ROW = 12.0, 2.3, 2.3
# The colour of each verdict's title. A signal that is no candidate is grey elsewhere.
COLOURS = {"candidate": style.GREEN, "binary": style.NOISE}


@dataclass(frozen=True, eq=False)
class Bins:
    """Data and models as means over the same bins, in relative flux."""

    lag: Floats  #: Days from mid-transit; for a stack, orbits.
    flux: Floats
    error: Floats
    models: Floats  #: One model a row. The first is the one without the body.


def harmonic_bins(
    solution: Solution, models: Sequence[Complexes] | Complexes, centre: float, *bins: float
) -> Bins:
    """Bin a fold that has no cadences. ``bins`` are the reach in days, and the most bins."""
    reach, count = min(bins[0], solution.period / 2), bins[1]
    width = max(2 * reach / count, solution.period / solution.covariance.n_cells)
    phase = centre + width * np.arange(-(reach // width), reach // width + 1)
    flux, *curves = (
        replace(solution, harmonics=each).curve(phase, width)
        for each in (solution.harmonics, *models)
    )
    # Slow noise moves all these bins alike, so only the part that differs between them is drawn.
    frequency, seen = solution.frequency, np.isfinite(flux)
    response = np.sinc(frequency * width) * (1 - np.sinc(2 * frequency * reach))
    error = np.sqrt(solution.filtered_variance(response, phase))
    rows = np.array(curves)[:, seen]
    level, offset = (rows[0].max(), np.median(flux[seen] - rows[0])) if seen.any() else (0, 0)
    return Bins(phase[seen], flux[seen] - level - offset, error[seen], rows - level)


def plot_silhouette(bins: Bins, labels: Sequence[str], ax: Panels | None) -> Panels:
    """Draw the transit, and below it the residuals from the first model."""
    with lightkurve_style():
        axes = panels(ax, (2,), (7, 6), sharex=True)
        for each, less in zip(axes, (0 * bins.flux, bins.models[0]), strict=True):
            _draw_data(each, 24 * bins.lag, bins.flux - less, bins.error)
            for model, label, colour in zip(bins.models, labels, LINES, strict=False):
                each.plot(24 * bins.lag, 1e6 * (model - less), color=colour, lw=1.3, label=label)
        axes[0].set_ylabel("Δ flux [ppm]")
        axes[0].legend(loc="upper center")
        axes[1].set(xlabel="Hours from mid-transit", ylabel="Less the round planet [ppm]")
    return axes


def plot_lagrange_points(
    views: Mapping[str, Bins], period: float, labels: Sequence[str], ax: Panels | None
) -> Panels:
    """Draw a panel for each view, whose models are the planet, the best trojan and the limit."""
    with lightkurve_style():
        axes = panels(ax, (len(views),), (7, 6), sharey=True)
        for each, (title, bins) in zip(axes, views.items(), strict=True):
            x, (best, limit) = 360 * bins.lag / period, 1e6 * (bins.models[1:] - bins.models[0])
            _draw_data(each, x, bins.flux - bins.models[0], bins.error)
            each.axhline(0, color=FAINT, lw=1, zorder=0)
            each.plot(x, best, color=SIGNAL, lw=1.3, label=labels[0])
            each.plot(x, limit, "--", color=NOISE, lw=1.3, label=labels[1])
            each.set(
                title=title,
                xlabel="Degrees of orbit after the transit",
                ylabel="Less the planet [ppm]",
            )
            if not len(x):
                each.text(0.5, 0.6, "Never observed", ha="center", transform=each.transAxes)
        axes[0].legend(loc="best", ncols=3)
    return axes


def plot_completeness(
    sizes: Floats, lines: Mapping[str, Floats], label: str, log: bool, ax: Axes | None
) -> Axes:
    """Draw the completeness. The first of the ``lines`` is of all cases, the others of subsets."""
    with lightkurve_style():
        axes: Axes = panels(ax, (), (7, 4.2))
        (name, whole), *parts = lines.items()
        axes.plot(sizes, whole, color=DATA, lw=2.2, label=name, zorder=3)
        axes.fill_between(sizes, whole, color=FAINT, alpha=0.3, lw=0)
        for (name, part), colour in zip(parts, (SIGNAL, NOISE, GREEN), strict=False):
            axes.plot(sizes, part, color=colour, lw=1, label=name)
        axes.set(xlim=sizes[[0, -1]], ylim=(-0.02, 1.04), xlabel=label)
        axes.set_ylabel("Ruled out, at 95% confidence")
        _percent_by_size(axes, sizes, log)
        axes.legend(loc="lower right" if whole[-1] > 0.5 else "upper left")
    return axes


def plot_occurrence(curves: Mapping[str, tuple[Floats, Floats, str]]) -> Figure:
    """Draw a panel for each title, from its sizes, their limits and the label of their axis."""
    with lightkurve_style():
        axes = np.ravel(panels(None, (1, len(curves)), (5.5 * len(curves), 4.2)))
        for ax, (title, (sizes, limits, label)) in zip(axes, curves.items(), strict=True):
            ax.plot(sizes, np.where(limits < 1, limits, np.nan), color=DATA, lw=2)
            ax.fill_between(sizes, limits, 1, color=FAINT, alpha=0.4, lw=0)
            ax.set(title=title, xlim=sizes[[0, -1]], ylim=(0, 1), xlabel=label)
            ax.set_ylabel("Planets that have it: upper limit at 95%")
            _percent_by_size(ax, sizes, log=True)
            if limits.min() == 1:
                ax.text(0.5, 0.5, "The data constrain nothing", ha="center", transform=ax.transAxes)
    return axes[0].figure


def _percent_by_size(ax: Axes, sizes: Floats, log: bool) -> None:
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if log:
        ax.set_xscale("log")
        marks = (1, 1.5, 2, 3, 5, 7) if sizes[-1] < 20 * sizes[0] else (1, 3)
        ax.xaxis.set_major_locator(LogLocator(subs=marks))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())


def _draw_data(ax: Axes, x: Floats, flux: Floats, error: Floats) -> None:
    style = {"fmt": "o", "ms": 3, "mew": 0, "lw": 0.8, "color": DATA, "ecolor": FAINT}
    ax.errorbar(x, 1e6 * flux, 1e6 * error, label="Data", **style)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Row:
    """One signal. Its periodogram has the significance in sigma at each period in days."""

    name: str
    summary: str
    verdict: str
    reasons: str
    period: float  #: NaN for a single transit.
    depth: float  #: In relative flux; 0 if the light curve need not show it whole.
    dates: Floats
    periodogram: tuple[Floats, Floats]
    fold: cadences.View


def plot_search(title: str, time: Floats, flux: Floats, zero: str, rows: Sequence[Row]) -> Figure:
    """Draw it all. Times are days since the date ``zero``, and flux is relative."""
    with style.lightkurve_style(small=True):
        figure = plt.figure(figsize=(WIDTH, TOP + ROW * len(rows)), layout="constrained")
        top, *others = figure.subfigures(
            1 + len(rows), 1, squeeze=False, height_ratios=[TOP, *[ROW] * len(rows)]
        )[:, 0]
        top.suptitle(title, fontsize=14, **style.LITERAL)
        _light_curve(top.subplots(), time, flux, zero, rows)
        for k, (part, row) in enumerate(zip(others, rows, strict=True)):
            left, right = part.subplots(1, 2, width_ratios=[3, 2])
            said = f"{row.name}: {row.verdict}. {row.summary}"
            said += f"\n{textwrap.shorten(row.reasons, 150)}" * bool(row.reasons)
            colour = COLOURS.get(row.verdict, style.DATA)
            part.suptitle(said, x=0.05, ha="left", fontsize=11, color=colour, **style.LITERAL)
            _periodogram(left, row, _colour(k))
            cadences.draw(row.fold, right)
    return figure


def _colour(index: int) -> str:
    return cadences.COLOURS[index % len(cadences.COLOURS)]


def _light_curve(ax: Axes, time: Floats, flux: Floats, zero: str, rows: Sequence[Row]) -> None:
    time, flux = np.array([time, flux])[:, np.argsort(time)]
    shown, starts = without_long_gaps(time)
    some = slice(None, None, 1 + len(time) // (4 * cadences.MAX_DRAWN))
    ax.plot(shown[some], 100 * flux[some], ".", color=style.DATA, ms=1, rasterized=True)
    # Wild cadences run off the panel, and no signal does.
    low, high = 100 * np.quantile(flux, [0.02, 0.99])
    low = min([low, *(100 * (np.quantile(flux, 0.2) - each.depth) for each in rows)])
    size = high - low or 1.0
    for k, row in enumerate(rows):
        dates = np.interp(row.dates[:: 1 + len(row.dates) // 150], time, shown)
        level = np.full(len(dates), low - 0.07 * size * (k + 1))
        ax.plot(dates, level, "^", color=_colour(k), ms=4, label=row.name)
    ax.set(xlabel=f"Days since {zero}", ylabel="Δ flux [%]")
    ax.set_ylim(low - 0.07 * size * (len(rows) + 1), high + 0.05 * size)
    if len(starts):
        starts = np.append(0, starts)
        starts = starts[:: 1 + len(starts) // 12]
        ax.set_xticks(shown[starts], [f"{each:.0f}" for each in time[starts]])
        ax.set_xlabel(f"Days since {zero}, with the long gaps cut out")
    if rows:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(rows) // 9)


def _periodogram(ax: Axes, row: Row, colour: str) -> None:
    ax.plot(*row.periodogram, color=style.DATA, lw=0.6)
    if np.isfinite(row.period):
        ax.axvline(row.period, color=colour, lw=5, alpha=0.4, zorder=0)
    ax.set(xscale="log", xlabel="Period [days]", ylabel="Significance [σ]")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.margins(x=0.01)
