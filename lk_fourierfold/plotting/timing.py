"""Observed minus computed transit times."""

import astropy.units as u
import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes

from .style import DATA, FAINT, SIGNAL, lightkurve_style, panels, show_name

#: The unit is the largest of these that the offsets reach three of.
UNITS = (u.s, u.min, u.h)


def plot_timing(table: QTable, label: str | None, ax: Axes | None = None) -> Axes:
    """Each transit's ``offset`` and ``offset_err`` against its ``epoch``."""
    epoch = np.asarray(table["epoch"])
    offset, error = (table[name].to(u.s) for name in ("offset", "offset_err"))
    known = np.isfinite(offset) & np.isfinite(error)
    if not known.any():
        raise ValueError("No transit could be timed, so there is nothing to plot.")
    epoch, offset, error = epoch[known], offset[known], error[known]
    # Every point is in view, but not all of the error bar of a transit that was barely seen.
    reach = np.abs(offset).max() + 2 * np.median(error)
    unit = [UNITS[0], *(each for each in UNITS if reach > 3 * each)][-1]
    with lightkurve_style():
        ax = panels(ax, (), (8.5, 4))
        ax.axhline(0, color=DATA, linestyle="--", linewidth=0.8)
        values = offset.to_value(unit), error.to_value(unit)
        ax.errorbar(epoch, *values, fmt="o", color=SIGNAL, ecolor=FAINT, ms=3, elinewidth=0.8)
        ax.set_ylim(np.array([-1.05, 1.05]) * (reach.to_value(unit) or 1.0))
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="Transit number", ylabel=f"O − C [{unit}]")
        show_name(ax, label)
    return ax
