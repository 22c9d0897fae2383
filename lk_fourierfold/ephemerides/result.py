"""What `fit_ephemeris` returns."""

from collections.abc import Iterator
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time
from matplotlib.axes import Axes

from ..core.arrays import Floats, Ints
from ..core.clock import BJD, keywords
from ..core.ephemeris import JULIAN_DATES, one_number
from ..core.limits import MAX_TIMES
from ..core.types import Epoch
from ..plotting.timing import plot_ephemeris
from ..tables.cells import Number
from ..tables.estimate import Estimate
from ..tables.labels import DRIFT
from ..tables.table import ResultTable
from ..tables.text import Reported
from .regression import Regression

# A scatter of so many times the usual error is the transits' own, and no fault of their timing.
WANDERS = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class EphemerisFit(Reported):
    """A planet's period and epoch, from its transit times. Orbit 0 is that of ``mid_transit``."""

    _zero: float  #: The Julian date of orbit 0, on a rough line of the next period.
    _period: float
    _orbit: Ints
    _late: Floats  #: Each time's days after that line.
    _error: Floats
    _line: Regression
    _parabola: Regression | None
    _decays: bool
    _clock: str
    _notes: list[str]

    @property
    def _model(self) -> Regression:
        return self._parabola if self._decays and self._parabola else self._line

    @property
    def quantities(self) -> dict[str, Estimate]:
        """``period`` and ``mid_transit``; with ``decay``, also ``period_derivative``, in ms a year.

        Each has a ``value`` and an ``error``. The epoch is that of the transit whose time is least
        correlated with the period, and a changing period is the one at that transit.
        """
        found, errors = self._model.coefficients, np.sqrt(np.diag(self._model.covariance))
        numbers = {
            "period": Number(self._period + found[1], (errors[1],)),
            "mid_transit": Number(self._zero + found[0], (errors[0],)),
        }
        numbers |= {"period_derivative": self._derivative} if self._decays else {}
        return {name: Estimate.named(name, each, self._clock) for name, each in numbers.items()}

    @property
    def _derivative(self) -> Number:
        assert self._parabola
        bend = Number(self._parabola.coefficients[2], (np.sqrt(self._parabola.covariance[2, 2]),))
        return bend.times(2 / self._period * u.one.to(DRIFT))

    @property
    def delta_bic(self) -> float:
        """The BIC of a constant period less that of a decay; NaN for two transits."""
        if not self._parabola:
            return np.nan
        gain = self._parabola.log_likelihood - self._line.log_likelihood
        return float(2 * gain - np.log(len(self._orbit)))

    @property
    def error_scale(self) -> float:
        """The factor by which the quoted errors were found to be too small. It is at least 1."""
        return self._model.scale

    @property
    def scatter(self) -> u.Quantity:
        """What the times scatter by beyond those larger errors, singly and season by season."""
        return (np.hypot(self._model.scatter, self._model.of_seasons) * u.day).to(u.s)

    @property
    def times(self) -> Table:
        """Each time that was used, in order.

        The columns are ``epoch``; ``mid_transit`` and ``mid_transit_err``, as a BJD with its quoted
        error; its ``offset`` from the constant period; and whether it is an ``outlier``.
        """
        table = self._table(self._orbit, self._late, self._error)
        table["offset"] = (self._late - self._line.at(self._orbit)[0]) * u.day
        table["outlier"] = self._model.wrong > 0.5
        return table

    def predict(self, start: Epoch | str, stop: Epoch | str) -> Table:
        """List the transits between two dates.

        Parameters
        ----------
        start, stop : float, Time or str
            A number is a BJD, and a text a date such as "2027-03-01".

        Returns
        -------
        Table
            With ``epoch``, ``mid_transit`` and ``mid_transit_err``. The error is the ephemeris's.
            If the transits wander far more than their own errors, it holds that scatter too.
        """
        first, last = self._date(start, "start"), self._date(stop, "stop")
        if not 0 <= (last - first) / self._period <= MAX_TIMES:
            raise ValueError(f"`stop` must come after `start`, and within {MAX_TIMES:,} orbits.")
        ends = (np.array([first, last]) - self._zero) / self._period
        ends -= self._model.at(ends)[0] / self._period
        orbit = np.arange(np.floor(ends[0]) - 1, ends[1] + 2).astype(int)
        late, error = self._model.at(orbit)
        date = self._zero + orbit * self._period + late
        table = self._table(orbit, late, np.hypot(error, self._wander))
        return table[(first <= date) & (date <= last)]

    def to_table(self) -> Table:
        """Return the `quantities` as a table, which is written as a fit's is.

        Returns
        -------
        Table
            With ``parameter``, ``value``, ``error`` and ``unit``.
        """
        rows = [
            (n, e.value.value, e.error.value, str(e.value.unit)) for n, e in self.quantities.items()
        ]
        meta = {"kind": "ephemeris", "clock": self._clock, "comments": list(self._comments())}
        return ResultTable(rows=rows, names=("parameter", "value", "error", "unit"), meta=meta)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the O − C diagram against the constant period, with the fit and its error.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        table, margin = self.times, 0.04 * np.ptp(self._orbit)
        table["offset_err"] = table["mid_transit_err"]
        grid = np.linspace(self._orbit.min() - margin, self._orbit.max() + margin, 200)
        late, error = self._model.at(grid)
        label = "Changing period" if self._decays else "Constant period"
        years = (self._zero, self._period) if self._zero > JULIAN_DATES[0] else None
        return plot_ephemeris(table, (grid, late - self._line.at(grid)[0], error), label, years, ax)

    @property
    def _wander(self) -> float:
        """The scatter in days if it is the transits' own, and otherwise 0."""
        days = float(self.scatter.to_value(u.day))
        return days * bool(days > WANDERS * self._model.scale * np.median(self._error))

    def _table(self, orbit: Ints, late: Floats, error: Floats) -> Table:
        columns = {
            "epoch": orbit,
            "mid_transit": Time(self._zero, orbit * self._period + late, format="jd", scale="tdb"),
            "mid_transit_err": error * u.day,
        }
        meta = {"kind": "times", "clock": self._clock, **keywords(self._clock, "tdb")}
        return ResultTable(columns, meta=meta)

    def _date(self, value: Epoch | str, name: str) -> float:
        if isinstance(value, str | Time):
            # Leap seconds cannot matter to the ends of a range, and are unknown for the future.
            return float((value if isinstance(value, Time) else Time(value, scale="tdb")).jd)
        date = one_number(value, name, "a BJD, a Time or a date")
        if self._clock == BJD and not JULIAN_DATES[0] < date < JULIAN_DATES[1]:
            raise ValueError(
                f'`{name}` is {date}. Give a full BJD, or a date such as "2027-03-01".'
            )
        return date

    def _sections(self) -> Iterator[tuple[str, Table]]:
        model = "a changing period" if self._decays else "a constant period"
        counts = f"{len(self._orbit)} times over {np.ptp(self._orbit)} orbits"
        yield f"EphemerisFit: {model}, from {counts}", self.to_table()

    def _comments(self) -> Iterator[str]:
        if len(self._orbit) == len(self._model.coefficients):
            yield "The times are too few to check each other, so their errors are taken as quoted."
        else:
            model, count = self._model, np.sum(self._model.wrong > 0.5)
            yield (
                f"{count or 'No'} time{'s are outliers' if count > 1 else ' is an outlier'}. The "
                f"quoted errors are scaled by {model.scale:.2f}, and gain a scatter of "
                f"{86400 * model.scatter:.1f} s."
                + f" Whole seasons scatter by {86400 * model.of_seasons:.0f} s."
                * bool(model.of_seasons)
            )
        if self._wander:
            yield "That is far more than their errors, so each prediction's error holds it too."
        if self._parabola:
            rate, better = self._derivative, "better" if self.delta_bic > 0 else "no better"
            yield (
                f"A period that changes by {Estimate.named('period_derivative', rate, BJD)!r} fits "
                f"{better} than a constant one: delta BIC = {self.delta_bic:.1f}."
            )
        yield from self._notes
