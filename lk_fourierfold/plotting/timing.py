"""Observed minus computed transit times."""

import astropy.units as u
import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from ..core.arrays import Floats
from .style import DATA, FAINT, NOISE, SIGNAL, lightkurve_style, panels, show_name

#: The units for the offsets. The largest is chosen of which the offsets reach three.
UNITS = (u.s, u.min, u.h)
# The Julian date at which the year 2000 began, and the days of a year.
J2000, YEAR = 2451544.5, 365.25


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
