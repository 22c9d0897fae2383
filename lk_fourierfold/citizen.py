"""A `FoldedLightCurve` that carries a `Fold`, and whose inherited methods stay right."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from html import escape
from typing import Any, NoReturn, Self

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.table.column import col_copy
from astropy.time import TimeDelta
from lightkurve import FoldedLightCurve, LightCurve
from matplotlib.axes import Axes
from pandas import DataFrame

from .core.inputs import SeveralDays
from .folding.fold import Fold
from .folding.solution import FittedSolution
from .rows import Rows, common_factor, make_bins, matching_fold, sample, with_edited_errors
from .show.style import checked_cycles

# The usual remedy when a method needs cadences, and not a grid of phases.
ON_CADENCES = "Use it on the light curve before the fold, or on `detrended()` or `residuals()`."


def about(fold: Fold) -> str:
    """A fold's size, failed checks and corrections as HTML. A rerun cell repeats no warning."""
    solution = fold.solution
    facts = (
        f"{'A denoised' if fold.denoised else 'An'} orbit of {len(solution.harmonics):,} harmonics"
    )
    if isinstance(solution, FittedSolution):
        n_cadences = len(solution.fit.all_times)
        facts += f" at a period of {solution.period:.10g} d, from {n_cadences:,} cadences"
    failed = [check for check in fold.checks if check.remedy]
    verdict = f" All {len(fold.checks)} checks of the fold passed." * (
        bool(fold.checks) and not failed
    )
    items = "".join(f"<li><b>{escape(c.name)}:</b> {escape(c.remedy)}</li>" for c in failed)
    items += "".join(
        f"<li><b>Corrected, {escape(name)}:</b> {escape(text)}</li>"
        for name, text in fold.corrections.items()
    )
    return f"<p>{facts}.{verdict}</p>" + (f"<ul>{items}</ul>" if items else "")


class NeedsCadences(ValueError, AttributeError):
    """Also an AttributeError, so that `hasattr` and tab completion pass over such a property."""


def _refused(name: str, remedy: str = ON_CADENCES) -> Any:
    def method(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NeedsCadences(f"`{name}` has no meaning for a grid of phases. {remedy}")

    method.__name__, method.__doc__ = name, f"Not for a grid of phases. {remedy}"
    return method


class CarryingLightCurve(FoldedLightCurve):
    """Keeps a `Fold` through slices, copies and arithmetic.

    The fold is an attribute and not in ``meta``, which writers serialize and tables deep-copy.
    """

    _carried: Fold | None = None
    _checked: tuple[Rows, Fold, Fold] | None = None

    def __init__(self, data: Any = None, *args: Any, **kwargs: Any) -> None:
        self._carried = data._current() if isinstance(data, CarryingLightCurve) else None
        # lightkurve takes a normalized phase only from a dict, in which it then swaps it.
        if isinstance(data, Table):
            kwargs.setdefault("meta", deepcopy(data.meta))
            data = _free_columns(data)
        elif isinstance(data, list) and data and all(hasattr(each, "info") for each in data):
            names = kwargs.pop("names", None) or [column.info.name for column in data]
            data = dict(zip(names, data, strict=True))
        super().__init__(data, *args, **kwargs)

    @classmethod
    def _from_fold(
        cls,
        fold: Fold,
        meta: dict[str, Any],
        position: np.ndarray | None = None,
        width: np.ndarray | None = None,
    ) -> Self:
        """The grid of phases, or bins of the given centres and widths in days."""
        axis = fold.axis
        position = fold.grid() if position is None else position
        flux, error = sample(fold, position, np.zeros(len(position)) if width is None else width)
        result = cls(
            time=axis.column(position),
            flux=u.Quantity(flux, fold.unit, subok=True),
            flux_err=u.Quantity(error, fold.unit, subok=True),
        )
        if width is not None:
            result["time_bin_start"] = axis.column(position - width / 2)
            result["time_bin_size"] = axis.quantity(width)
        result.meta.update(deepcopy(meta))
        result.meta.update(
            PERIOD=axis.period * u.day,
            EPOCH_TIME=None if fold.t0 is None else fold.t0.copy(),
            EPOCH_PHASE=axis.quantity(axis.epoch),
            WRAP_PHASE=axis.quantity(axis.wrap),
            NORMALIZE_PHASE=axis.normalized,
        )
        if fold.scale.is_relative and abs(fold.solution.mean - 1) < 0.5:
            result.meta["NORMALIZED"] = True
        if fold.denoised:
            result.meta["DENOISED"] = True
        result._carried = replace(fold, row_errors=1.0) if fold.row_errors != 1 else fold
        return result

    @classmethod
    def _from_columns(
        cls, columns: dict[str, Any], meta: dict[str, Any], fold: Fold | None
    ) -> Self:
        """Rows that were saved, exactly as they were."""
        result = cls(columns, meta=meta)
        if fold is not None and {"time", "flux"} <= set(columns):
            # The fold that was saved is right, even if the rows' errors were left behind.
            factor = common_factor(Rows.of(result, fold.axis.period).error_ratios(fold))
            result._carried = (
                fold if factor in (1, None) else replace(fold, row_errors=factor or 1.0)
            )
        return result

    def _matched(self) -> tuple[Rows, Fold, Fold]:
        """The rows, the fold scaled as they are, and that fold with their edited errors too."""
        if self._carried is not None:
            rows = Rows.of(self, self._carried.axis.period)
            if self._checked is not None and rows.same_as(self._checked[0]):
                return self._checked
            if fold := matching_fold(self._carried, rows):
                self._checked = rows, fold, with_edited_errors(fold, rows)
                return self._checked
        raise ValueError(
            "The rows were changed by more than a scale and a shift, so they have no harmonics or "
            "covariance. Use the result as `fourier_fold` gave it, or `FoldedLightCurve(result)` "
            "for plain rows."
        )

    @property
    def _fold(self) -> Fold:
        """The fold that the rows show now."""
        return self._matched()[2]

    def _current(self) -> Fold | None:
        """The scaled fold, or None. A slice inherits it, as a few rows cannot show the scaling."""
        try:
            return self._matched()[1]
        except (ValueError, KeyError):
            return None

    def __getitem__(self, item: Any) -> Any:
        result = super().__getitem__(item)
        if isinstance(result, CarryingLightCurve):
            result._carried = self._current()
        return result

    def copy(self, copy_data: bool = True) -> Self:
        """Return a copy, which shares the immutable solution."""
        return type(self)(self) if copy_data else self[:]

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return self._from_columns, (_free_columns(self), dict(self.meta), self._current())

    def bin(
        self,
        time_bin_size: SeveralDays | None = None,
        time_bin_start: SeveralDays | None = None,
        aggregate_func: Callable[..., float] | None = None,
        bins: int | None = None,
        n_bins: int | None = None,
    ) -> Self:
        """Average the curve over bins of phase, exactly, with the errors of those means.

        Parameters
        ----------
        time_bin_size, time_bin_start : float or Quantity, or several, optional
            For all bins or for each. A bare number is in the unit of the phase axis. The default
            size is half a day, or from each start to the next.
        aggregate_func : callable, optional
            Any but a mean is applied to the rows in each bin. Its error is not known, so such
            bins have those of the mean, and no harmonics.
        bins, n_bins : int, optional
            The number of bins, instead of their size.

        Returns
        -------
        FourierFoldedLightCurve
            Bins that were not observed, or from which rows were cut, are NaN.
        """
        rows, fold, _ = self._matched()
        made = make_bins(
            fold, rows, time_bin_size, time_bin_start, n_bins if bins is None else bins
        )
        result = self._from_fold(fold, self.meta, made.start + made.width / 2, made.width)
        if common_factor(ratios := rows.error_ratios(fold)) is None:
            edited = np.sqrt(made.of_rows(rows, ratios**2, np.mean))
            known = np.isfinite(ratios)
            between = np.interp(
                made.start + made.width / 2,
                rows.position[known],
                ratios[known],
                period=fold.axis.period,
            )
            result["flux_err"].value[:] *= np.where(np.isnan(edited), between, edited)
        if aggregate_func not in (None, np.mean, np.nanmean):
            result["flux"].value[:] = made.of_rows(rows, rows.flux, aggregate_func)
        for name in ("flux", "flux_err"):
            result[name].value[~made.covered] = np.nan
        return result

    def normalize(self, unit: str = "unscaled") -> Self:
        """Divide by the median flux; see `lightkurve.LightCurve.normalize`."""
        fold = self._current()
        if fold is not None and fold.brighter < 0:
            raise ValueError(
                "Magnitudes cannot be divided by their median. Convert the light curve to flux "
                "before the fold."
            )
        return super().normalize(unit)

    def _create_plot(self, *args: Any, cycles: int = 1, **kwargs: Any) -> Axes:
        """What `plot`, `scatter` and `errorbar` call."""
        rows = self if checked_cycles(cycles) == 1 else self._repeated(cycles)
        if np.shape(kwargs.get("c", "")) == (len(self),):
            kwargs["c"] = np.concatenate([kwargs["c"]] * cycles)
        ax = LightCurve._create_plot(rows, *args, **kwargs)
        fold = self._current()
        if fold is not None and fold.brighter < 0 and kwargs.get("column", "flux") == "flux":
            ax.yaxis.set_inverted(True)  # a dip stays a dip
        return ax

    def _repeated(self, cycles: int) -> "CarryingLightCurve":
        """The rows without their fold, repeated over so many orbits."""
        index = np.arange(cycles * len(self))
        columns = {name: rows[index % len(self)] for name, rows in _free_columns(self).items()}
        orbit = u.Quantity(1.0) if self.normalize_phase else self.period
        columns["time"] = columns["time"] + index // len(self) * orbit
        return CarryingLightCurve(columns, meta=self.meta)

    def to_pandas(self, **kwargs: Any) -> DataFrame:
        """Return the rows as a `pandas.DataFrame`, indexed by phase."""
        table = Table(_free_columns(self))
        for name in table.colnames:
            if isinstance(table[name], TimeDelta):
                table.replace_column(name, table[name].value)
        return table.to_pandas(**{"index": "time", **kwargs})

    def __getattr__(self, name: str, **kwargs: Any) -> Any:
        if name in ("cycle", "odd_mask", "even_mask", "time_original"):
            _refused(name, "Use it on `detrended().fold(...)`.")(self)
        return LightCurve.__getattr__(self, name, **kwargs)

    # Raising AttributeError from a property hands over to __getattr__, which says why.
    cycle = odd_mask = even_mask = property(_refused("cycle"), doc="Not for a grid of phases.")
    append = _refused("append", "Fold the light curves together, or `stack` the results.")
    flatten = _refused("flatten", "Use `remove_baseline`, which keeps the depth.")
    fill_gaps = _refused("fill_gaps", "Phases that are NaN were never observed.")
    remove_outliers = _refused(
        "remove_outliers", "They have lost their weight already, and it would cut the transit."
    )
    create_transit_mask = _refused("create_transit_mask", "Compare `phase` with the duration.")
    estimate_cdpp = _refused("estimate_cdpp")
    fold = _refused("fold")
    fourier_fold = _refused("fourier_fold")
    interact_bls = _refused("interact_bls")
    query_solar_system_objects = _refused("query_solar_system_objects")
    to_corrector = _refused("to_corrector")
    to_periodogram = _refused("to_periodogram", "See `harmonics` and `plot_spectrum`.")
    to_seismology = _refused("to_seismology")
    to_stingray = _refused("to_stingray")


def _free_columns(table: Table) -> dict[str, Any]:
    """Copies of the columns, without the index that ties them to their table."""
    return {name: col_copy(table[name], copy_indices=False) for name in table.colnames}
