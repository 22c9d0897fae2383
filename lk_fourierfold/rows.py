"""The rows of a result: made from its fold, binned exactly, and checked against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import TimeDelta

from .core.arrays import Bools, Floats, is_whole, plain_values
from .core.axes import phase_in_days
from .core.inputs import SeveralDays
from .folding.fold import Fold

# More bins than this are a mistake of units, and would fill the memory.
MAX_BINS = 10_000_000
# The default size of a bin in days, as in lightkurve.
DEFAULT_SIZE = 0.5

# Rows that stray from the harmonics by less than this part of their range are only rounded.
ROUNDED = 1e-6
# Errors within this part of the fold's are only rounded. They are less exact than the flux, as they
# come from a difference of larger numbers.
ROUNDED_ERRORS = 1e-4


@dataclass(frozen=True, eq=False)
class Rows:
    """Positions on the axis and bin widths (0 for the grid), in days, and the flux there."""

    position: Floats
    width: Floats
    flux: Floats
    flux_err: Floats
    unit: u.UnitBase

    @classmethod
    def of(cls, table: Table, period: float) -> "Rows":
        position = phase_in_days(table["time"], period, "time")
        width, unit = np.zeros(len(position)), table["flux"].unit or u.one
        if "time_bin_size" in table.colnames:
            width = phase_in_days(table["time_bin_size"], period, "time_bin_size")
        error = table["flux_err"] if "flux_err" in table.colnames else np.nan * width
        if (
            isinstance(error, u.Quantity)
            and not isinstance(unit, u.MagUnit)
            and error.unit.is_equivalent(unit)
        ):
            error = error.to(unit)
        return cls(position, width, plain_values(table["flux"]), plain_values(error), unit)

    def same_as(self, other: "Rows") -> bool:
        return self.unit == other.unit and all(
            np.array_equal(getattr(self, name), getattr(other, name), equal_nan=True)
            for name in ("flux", "flux_err", "position", "width")
        )

    def error_ratios(self, fold: Fold) -> Floats:
        """Each row's error over the one that it was given. NaN where it has none."""
        given = _by_width(fold.shown.curve_error, self.position - fold.axis.epoch, self.width)
        known = (given > 0) & (self.flux_err > 0) & np.isfinite(self.flux_err)
        return np.where(known, self.flux_err, np.nan) / np.where(known, given * fold.row_errors, 1)


def sample(fold: Fold, position: Floats, width: Floats) -> tuple[Floats, Floats]:
    """The flux and its error, as means over bins."""
    return (
        _by_width(fold.shown.curve, position - fold.axis.epoch, width),
        _by_width(fold.shown.curve_error, position - fold.axis.epoch, width),
    )


def _by_width(function: Callable[[Floats, float], Floats], phase: Floats, width: Floats) -> Floats:
    values = np.empty(len(phase))
    for each in np.unique(width):
        values[width == each] = function(phase[width == each], each)
    return values


def matching_fold(fold: Fold, rows: Rows) -> Fold | None:
    """The fold, scaled and shifted as the rows have been; None if more was done to their flux.

    Looking at the rows catches every way to change them, from `normalize` to an assignment.
    """
    scaled = _matching_flux(fold, rows)
    if scaled is None:
        return None
    if common_factor(rows.error_ratios(fold)) == 1:
        # The rows' errors were left alone. The fold's errors still scale with the flux.
        gain = abs(scaled.solution.gain / fold.solution.gain)
        return (
            scaled
            if abs(gain - 1) < ROUNDED
            else replace(scaled, row_errors=fold.row_errors / gain)
        )
    factor = common_factor(rows.error_ratios(scaled))
    return (
        scaled if factor is None or factor == 1 else scaled.with_errors(factor * scaled.row_errors)
    )


def common_factor(ratios: Floats) -> float | None:
    """The one value that the ratios have, but for rounding; None if they differ."""
    known = ratios[np.isfinite(ratios)]
    factor = float(np.median(known)) if len(known) else 1.0
    if np.abs(known / factor - 1).max(initial=0) > ROUNDED_ERRORS:
        return None
    return 1.0 if abs(factor - 1) < ROUNDED_ERRORS else factor


def with_edited_errors(fold: Fold, rows: Rows) -> Fold:
    """Allow for errors that were changed by a different factor from row to row."""
    ratios = rows.error_ratios(fold)
    if common_factor(ratios) is not None:
        return fold
    covariance, known = fold.solution.covariance, np.isfinite(ratios)
    cells = np.arange(covariance.n_cells) * fold.axis.period / covariance.n_cells + fold.axis.epoch
    squared = np.interp(cells, rows.position[known], ratios[known] ** 2, period=fold.axis.period)
    # The cells' weights have a floor, so all errors are scaled by the largest factor, and the cells
    # that need less get more weight.
    covariance = covariance.with_errors(np.sqrt(squared.max()))
    weight = squared.max() / (squared * covariance.cell_variance)
    covariance = replace(
        covariance, weight=weight, modes=covariance.modes * np.sqrt(squared.mean() / squared.max())
    )
    denoised = fold.denoised and fold.denoised.scaled(1.0, np.sqrt(squared.max()))
    solution = replace(fold.solution, covariance=covariance)
    return replace(fold, solution=solution, denoised=denoised, errors_edited=True)


def _matching_flux(fold: Fold, rows: Rows) -> Fold | None:
    expected = _by_width(fold.shown.curve, rows.position - fold.axis.epoch, rows.width)
    known = np.isfinite(rows.flux)
    expected, flux = expected[known], rows.flux[known]
    if np.isnan(expected).any():
        return None
    if len(flux) == 0:
        return fold if rows.unit == fold.unit else None

    def agree(model: Floats) -> bool:
        tolerance = ROUNDED * np.ptp(flux) + 1e-13 * np.abs(flux).max()
        return bool(np.abs(flux - model).max() <= tolerance)

    if rows.unit == fold.unit and agree(expected):
        return fold
    change = expected - expected.mean()
    if len(flux) < 3 or np.ptp(flux) == 0 or not change.any():
        return None
    gain = change @ (flux - flux.mean()) / (change @ change)
    offset = flux.mean() - gain * expected.mean()
    return fold.rescaled(gain, offset, rows.unit) if agree(offset + gain * expected) else None


@dataclass(frozen=True, eq=False)
class PhaseBins:
    """The start and width of each bin, in days on the phase axis."""

    start: Floats
    width: Floats
    covered: Bools  #: False where rows were cut, which an exact mean would bring back.

    def of_rows(self, rows: Rows, values: Floats, function: Callable[..., float]) -> Floats:
        """A function of the finite values of the rows in each bin; NaN where there are none."""
        order = np.flatnonzero(np.isfinite(values))
        order = order[np.argsort(rows.position[order])]
        ends = np.searchsorted(rows.position[order], [self.start, self.start + self.width])
        return np.array([function(values[order[a:b]]) if b > a else np.nan for a, b in ends.T])


def make_bins(
    fold: Fold, rows: Rows, size: SeveralDays | None, start: SeveralDays | None, count: int | None
) -> PhaseBins:
    """Lay bins over the rows. If those span the whole orbit, the bins start where the axis does."""
    axis = fold.axis
    if len(rows.position) == 0:
        raise ValueError("There are no rows to bin.")
    step = axis.period / len(fold.grid())
    order = np.argsort(rows.position)
    half = np.where(rows.width > 0, rows.width, step)[order] / 2
    lows, highs = rows.position[order] - half, rows.position[order] + half
    first, last = lows[0], highs[-1]
    if whole := last - first > axis.period - step / 2:
        first, last = axis.wrap - axis.period, axis.wrap

    starts = np.array([first]) if start is None else _days(fold, start, "time_bin_start")
    if count is not None:
        if size is not None:
            raise ValueError("Give either `bins` or `time_bin_size`, not both.")
        if not is_whole(count) or count < 1:
            raise ValueError(f"`bins` must be a positive whole number of bins, not {count!r}.")
        widths = (last - starts[:1]) / count
    elif size is not None:
        widths = _days(fold, size, "time_bin_size")
    else:
        widths = np.diff(starts, append=last) if len(starts) > 1 else np.array([DEFAULT_SIZE])
    starts, widths = _completed(starts, widths, last)
    if widths.max() > axis.period * (1 + 1e-9):
        raise ValueError("A bin cannot be longer than the orbit. Use a smaller `time_bin_size`.")

    cut = np.flatnonzero(lows[1:] - highs[:-1] > step / 2)
    cut_before = np.searchsorted(highs[cut], starts + widths - step / 2)
    covered = cut_before == np.searchsorted(lows[cut + 1], starts + step / 2)
    inside = (starts > lows[0] - step / 2) & (starts + widths < highs[-1] + step / 2)
    return PhaseBins(starts, widths, covered & (whole | inside))


def _days(fold: Fold, value: SeveralDays, name: str) -> Floats:
    """Convert to days. A bare number is in the unit of the phase axis."""
    if isinstance(value, list | tuple) and value:
        return np.concatenate([_days(fold, each, name) for each in value])
    if not isinstance(value, u.Quantity | TimeDelta):
        value = u.Quantity(value, fold.axis.quantity(1.0).unit)
    return fold.in_days(value, name).ravel()


def _completed(starts: Floats, widths: Floats, last: float) -> tuple[Floats, Floats]:
    """A start and a width for every bin, from one or several of each."""
    lengths = {len(starts), len(widths)}
    if 0 in lengths or len(lengths - {1}) > 1:
        raise ValueError(
            f"There are {len(starts)} starts of bins for {len(widths)} sizes. Give one, or as many."
        )
    sound = (widths > 0).all() and np.isfinite(widths).all() and np.isfinite(starts).all()
    if not (
        sound
        and starts[0] < last
        and (max(lengths) > 1 or last - starts[0] <= MAX_BINS * widths[0])
    ):
        raise ValueError(
            f"Cannot make bins of {widths.min():.3g} days from {starts[0]:.3g} to {last:.3g} days. "
            f"Use a positive size that gives at most {MAX_BINS:,} bins, and a start before the end."
        )
    if len(starts) > 1:
        return starts, np.broadcast_to(widths, starts.shape).copy()
    if len(widths) > 1:
        return starts + np.cumsum(widths) - widths, widths
    first, width = starts[0], widths[0]
    count = int(np.ceil((last - first) / width - 1e-6))
    starts, widths = first + width * np.arange(count), np.full(count, width)
    if starts[-1] + width > last + 1e-6 * width:
        widths[-1] = last - starts[-1]
    return starts, widths
