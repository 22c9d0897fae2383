"""The rows of a result: made from its orbit, binned exactly, and checked against it."""

from collections.abc import Callable
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import TimeDelta

from ..core.arrays import Bools, Floats, is_whole, plain_values
from ..core.phase import phase_in_days
from ..core.types import Days
from ..measure.orbit import Orbit

MAX_BINS = 10_000_000
# Rows that stray from the harmonics by less than this part of their range are only rounded.
ROUNDED = 1e-6


@dataclass(frozen=True, eq=False)
class Rows:
    """Positions on the axis and bin widths (0 for the grid), in days, and the flux there."""

    position: Floats
    width: Floats
    flux: Floats
    unit: u.UnitBase

    @classmethod
    def of(cls, table: Table, period: float) -> "Rows":
        position = phase_in_days(table["time"], period, "time")
        width = np.zeros(len(position))
        if "time_bin_size" in table.colnames:
            width = phase_in_days(table["time_bin_size"], period, "time_bin_size")
        return cls(position, width, plain_values(table["flux"]), table["flux"].unit or u.one)

    def same_as(self, other: "Rows") -> bool:
        return self.unit == other.unit and all(
            np.array_equal(getattr(self, name), getattr(other, name), equal_nan=True)
            for name in ("flux", "position", "width")
        )


def sample(orbit: Orbit, position: Floats, width: Floats) -> tuple[Floats, Floats]:
    """The flux and its error, as means over bins."""
    return (
        _by_width(orbit.solution.curve, position - orbit.axis.epoch, width),
        _by_width(orbit.solution.curve_error, position - orbit.axis.epoch, width),
    )


def _by_width(function: Callable[[Floats, float], Floats], phase: Floats, width: Floats) -> Floats:
    values = np.empty(len(phase))
    for each in np.unique(width):
        values[width == each] = function(phase[width == each], each)
    return values


def matching_orbit(orbit: Orbit, rows: Rows) -> Orbit | None:
    """The orbit, scaled and shifted as the rows have been; None if more was done to them.

    Looking at the rows catches every way to change them, from `normalize` to an assignment.
    """
    expected = _by_width(orbit.solution.curve, rows.position - orbit.axis.epoch, rows.width)
    known = np.isfinite(rows.flux)
    expected, flux = expected[known], rows.flux[known]
    if np.isnan(expected).any():
        return None
    if len(flux) == 0:
        return orbit if rows.unit == orbit.unit else None

    def agree(model: Floats) -> bool:
        tolerance = ROUNDED * np.ptp(flux) + 1e-13 * np.abs(flux).max()
        return bool(np.abs(flux - model).max() <= tolerance)

    if rows.unit == orbit.unit and agree(expected):
        return orbit
    change = expected - expected.mean()
    if len(flux) < 3 or np.ptp(flux) == 0 or not change.any():
        return None
    gain = change @ (flux - flux.mean()) / (change @ change)
    offset = flux.mean() - gain * expected.mean()
    return orbit.rescaled(gain, offset, rows.unit) if agree(offset + gain * expected) else None


def bin_rows(
    orbit: Orbit, rows: Rows, size: Days | None, start: Days | None, count: int | None
) -> tuple[Floats, Floats, Bools]:
    """Centres and widths of bins over the rows, and whether the rows cover each.

    The arguments are those of `FoldedLightCurve.bin`. Bins over the whole orbit start at the
    start of the axis.
    """
    axis = orbit.axis
    if len(rows.position) == 0:
        raise ValueError("There are no rows to bin.")
    step = axis.period / len(orbit.grid())
    order = np.argsort(rows.position)
    half = np.where(rows.width > 0, rows.width, step)[order] / 2
    lows, highs = rows.position[order] - half, rows.position[order] + half
    first, last = lows[0], highs[-1]
    whole = last - first > axis.period - step / 2
    if whole:
        first, last = axis.wrap - axis.period, axis.wrap

    def days(value: Days, name: str) -> float:
        if not isinstance(value, u.Quantity | TimeDelta):
            value = value * axis.quantity(1.0).unit
        return float(orbit.in_days(value, name))

    if start is not None:
        first = days(start, "time_bin_start")
    if count is not None:
        if size is not None:
            raise ValueError("Give either `bins` or `time_bin_size`, not both.")
        if not is_whole(count) or count < 1:
            raise ValueError(f"`bins` must be a positive whole number of bins, not {count!r}.")
        width = (last - first) / int(count)
    else:
        width = 0.5 if size is None else days(size, "time_bin_size")  # lightkurve's default
    if not (width > 0 and 0 < (last - first) / width <= MAX_BINS):
        raise ValueError(
            f"Cannot make bins of {width:.3g} days from {first:.3g} to {last:.3g} days. "
            f"Use a positive size that gives at most {MAX_BINS:,} bins, and a start before the end."
        )
    n_bins = int(np.ceil((last - first) / width - 1e-6))
    widths = np.full(n_bins, width)
    if first + n_bins * width > last + 1e-6 * width:
        widths[-1] = last - first - (n_bins - 1) * width
    starts = first + width * np.arange(n_bins)

    # A bin from which rows were cut is unknown: its exact mean would bring them back.
    cut = np.flatnonzero(lows[1:] - highs[:-1] > step / 2)
    cut_before = np.searchsorted(highs[cut], starts + widths - step / 2)
    covered = cut_before == np.searchsorted(lows[cut + 1], starts + step / 2)
    return starts + widths / 2, widths, covered & (whole | (starts > lows[0] - step / 2))
