"""Against the date: the light curve with its transits, and observed minus computed times."""

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from matplotlib.axes import Axes

from ..core.arrays import Floats, robust_sigma
from ..core.clock import Clock
from ..folding.fold import Fold
from ..transits.denoise import FlatCadences
from .cadences import MAX_DRAWN
from .style import DATA, FAINT, NOISE, SIGNAL, FluxDisplay, lightkurve_style, panels, show_name

# A gap is cut out of the axis if it is longer than this many days.
LONG_GAP = 20.0
# It must also be longer than this fraction of the time observed.
LONG_PART = 0.2
# A gap that is cut is drawn as long as this fraction of the time observed.
BREAK = 0.015

#: The units for the offsets. The largest is chosen of which the offsets reach three.
UNITS = (u.s, u.min, u.h)
# The Julian date at which the year 2000 began, and the days of a year.
J2000, YEAR = 2451544.5, 365.25


def draw_light_curve(ax: Axes, fold: Fold, flat: FlatCadences, centre: float) -> None:
    """Draw the light curve within `lightkurve_style`. ``centre`` is the transit's phase in days."""
    (fit, t0), display = fold.dated_fit("A light curve"), FluxDisplay.of(fold)
    order = np.argsort(fit.all_times, kind="stable")
    flux = np.concatenate([each.flux for each in (*fit.stretches, fit.aside) if each])
    factor = display.factor * fold.solution.gain
    time, flux, trend = (
        each[order] for each in (fit.all_times, flux, flux - flat.flux + flat.level)
    )
    x, starts = without_long_gaps(time)
    every = 1 + len(time) // (3 * MAX_DRAWN)
    size = float(np.clip(200 / np.sqrt(len(x)), 1.2, 4))
    ax.plot(x[::every], factor * flux[::every], ".", ms=size, mew=0, c=FAINT, rasterized=True)
    every = 1 + len(time) // MAX_DRAWN
    gaps = np.diff(time[::every], append=np.inf) > max(0.3, np.ptp(x) / 500)
    line = np.where(gaps, np.nan, factor * trend[::every])
    ax.plot(x[::every], line, lw=0.6, color=NOISE, label="Trend", rasterized=True)

    cycles = (fit.by_schedule(time) - centre) / fold.solution.period
    crossing = np.flatnonzero((np.diff(np.floor(cycles)) > 0) & (np.diff(time) < 0.3))
    marks = x[crossing], np.full(len(crossing), 0.03)
    style = {"color": SIGNAL, "label": "Transits", "transform": ax.get_xaxis_transform()}
    ax.plot(*marks, "^" if len(crossing) < 150 else "|", ms=5, mew=0.3, **style)  # type: ignore[arg-type]
    # The axis spans the star's variations and the transits, with their noise but not its outliers.
    noise = 3 * robust_sigma(flat.target - flat.signal)
    ends = np.quantile(trend, [0.001, 0.999]), np.quantile(flux, [0.002, 0.998])
    signal = np.array([flat.signal.min() - noise, flat.signal.max() + noise]) - flat.level
    low, high = factor * np.array([np.min([*ends, signal]), np.max([*ends, signal])])
    display.set_limits(ax, min(low, high) - 0.05 * abs(high - low), max(low, high))
    ax.set(xlim=x[[0, -1]], ylabel=display.change_label)
    _label_dates(ax, fold.clock, t0, time, x, starts)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)


def without_long_gaps(time: Floats) -> tuple[Floats, np.ndarray]:
    """Return each cadence's x, and the index of the first cadence after each gap that is cut."""
    steps = np.diff(time, prepend=time[0])
    observed = steps[steps < LONG_GAP].sum()
    # A survey's visits are all far apart, and keep their places.
    cut = (steps > max(LONG_GAP, LONG_PART * observed)) & (observed > 0)
    return time[0] + np.cumsum(np.where(cut, BREAK * observed, steps)), np.flatnonzero(cut)


def _label_dates(
    ax: Axes, clock: Clock, t0: Time, time: Floats, x: Floats, starts: np.ndarray
) -> None:
    epoch, label = clock.date_axis(t0, time[0])
    for first in starts:
        ax.axvline(x[first - 1 : first + 1].mean(), color=DATA, lw=0.6, ls=":")
    step = float(f"{np.ptp(x) / 10:.0e}")
    dates = step * np.arange(np.ceil((epoch + time[0]) / step), (epoch + time[-1]) / step)
    for first in starts:
        dates = dates[(dates <= epoch + time[first - 1]) | (dates >= epoch + time[first])]
    places = np.interp(dates, epoch + time, x)
    apart = np.diff(places, prepend=-np.inf) > 0.4 * step
    ax.set_xticks(places[apart], [f"{each:.10g}" for each in dates[apart]])
    ax.set_xlabel(label)


def plot_timing(table: QTable, label: str | None, ax: Axes | None = None) -> Axes:
    """Plot each transit's ``offset`` and ``offset_err`` against its ``epoch``."""
    table = _timed(table)
    with lightkurve_style():
        draw_timing(ax := panels(ax, (), (8.5, 4)), table)
        show_name(ax, label)
    return ax


def draw_timing(ax: Axes, table: QTable) -> u.UnitBase:
    """Draw the O - C diagram in ``ax``, and return its unit. Call it within `lightkurve_style`."""
    table = _timed(table)
    offset, error = (table[name].to(u.s) for name in ("offset", "offset_err"))
    # A transit that was barely timed may run off the panel, and every other one is in view.
    reach = np.abs(offset[error < 10 * np.median(error) + 1e-3 * u.s]).max() + 2 * np.median(error)
    unit = [UNITS[0], *(each for each in UNITS if reach > 3 * each)][-1]
    ax.axhline(0, color=DATA, linestyle="--", linewidth=0.8)
    values = np.asarray(table["epoch"]), offset.to_value(unit), error.to_value(unit)
    size = 3 if len(table) < 200 else 1.8
    ax.errorbar(*values, fmt="o", color=SIGNAL, ecolor=FAINT, ms=size, elinewidth=0.8)
    ax.set_ylim(np.array([-1.05, 1.05]) * (reach.to_value(unit) or 1.0))
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Transit number", ylabel=f"O − C [{unit}]")
    return unit


def plot_ephemeris(
    table: QTable,
    model: tuple[Floats, Floats, Floats],
    label: str,
    dated: tuple[float, float] | None,
    ax: Axes | None,
) -> Axes:
    """Draw the same, with a ``model`` of epochs, offsets and errors in days.

    An ``outlier`` that is out of view is marked at the edge. ``dated`` are the Julian date of epoch
    0 and the period, for an axis of years.
    """
    with lightkurve_style():
        axes: Axes = panels(ax, (), (8.5, 4.5))
        unit, wrong = draw_timing(axes, table[~table["outlier"]]), table[table["outlier"]]
        grid, (late, error) = model[0], u.day.to(unit, np.array(model[1:]))
        axes.plot(grid, late, color=NOISE, lw=1.3, label=label)
        axes.fill_between(grid, late - error, late + error, color=NOISE, alpha=0.25, lw=0)
        if len(wrong):
            offset = wrong["offset"].to_value(unit).clip(*0.97 * np.array(axes.get_ylim()))
            axes.plot(wrong["epoch"], offset, "x", color=DATA, ms=6, label="Outlier")
        axes.set_xlim(grid[0], grid[-1])
        axes.legend(loc="best")
        if dated:
            first, step = 2000 + (dated[0] - J2000) / YEAR, dated[1] / YEAR
            axes.tick_params(which="both", top=False)
            years = (lambda x: first + step * x, lambda x: (x - first) / step)
            axes.secondary_xaxis("top", functions=years).set_xlabel("Year")
    return axes


def _timed(table: QTable) -> QTable:
    if not (known := np.isfinite(table["offset"]) & np.isfinite(table["offset_err"])).any():
        raise ValueError("No transit could be timed, so there is nothing to plot.")
    return table[known]
