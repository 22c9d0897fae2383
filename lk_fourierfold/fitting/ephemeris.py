"""`fit_ephemeris`, and what it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time
from matplotlib.axes import Axes

from ..core.arrays import Floats, Ints
from ..core.clock import BJD, keywords
from ..core.inputs import JULIAN_DATES, Days, Epoch, FilePath, one_number, positive_days
from ..core.options import MAX_TIMES
from ..data.files.mid_times import Times, gathered
from ..exceptions import warn
from ..results.tables.cells import DRIFT, Number
from ..results.tables.table import ResultTable
from ..results.tables.text import Estimate, Reported
from ..show.timing import plot_ephemeris
from .regression import Regression, numbered, regress

# A scatter of so many times the usual error is the transits' own, and no fault of their timing.
WANDERS = 3.0

# A season ends at a gap of so many days, or after so many.
SEASON_GAP, LONGEST_SEASON = 20.0, 100.0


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


def fit_ephemeris(
    times: Table | FilePath | Sequence[Table | FilePath],
    period: Days | None = None,
    *,
    decay: bool = False,
) -> EphemerisFit:
    """Fit a period and an epoch to mid-transit times, so as to predict transits.

    The orbits are counted here. The fit allows for errors that are too small, and for wrong times.

    Parameters
    ----------
    times : Table, DataFrame or path, or a list of them
        Such as that of ``timing()``, or a journal's. It needs ``mid_transit`` and
        ``mid_transit_err``, or columns that plainly mean those. Bare numbers are BJD and days.
        ``"FILE:PLANET"`` takes the rows that name one planet.
    period : float or Quantity, optional
        A rough one, with which to count the orbits. Few or distant times need it.
    decay : bool
        Whether the period changes at a steady rate.

    Returns
    -------
    EphemerisFit
        With ``quantities``, ``to_table()``, ``plot()`` and ``predict(start, stop)``.

    Raises
    ------
    ValueError, TypeError
        If a table cannot be read, if the times keep no period, or if several counts fit them.

    Examples
    --------
    >>> from astropy.table import Table
    >>> from lk_fourierfold import fit_ephemeris
    >>> dates = [2459000.5001, 2459003.5, 2459300.5099]
    >>> times = Table({"mid_transit": dates, "mid_transit_err": [2e-4] * 3})
    >>> print(f"{fit_ephemeris(times, 3.0001).quantities['period'].value:.4f}")
    3.0001 d
    """
    if not isinstance(decay, bool | np.bool_):
        raise TypeError(f"`decay` must be True or False, not {decay!r}.")
    guess, found = None if period is None else positive_days(period, "period"), gathered(times)
    orbit, (epoch, days) = numbered(found.date, found.error, guess or found.period)
    n_transits, (error, n_shared) = len(np.unique(orbit)), _shared_out(found, orbit)
    if decay and n_transits < 3:
        raise ValueError("A decay needs the times of three transits or more. Leave out `decay`.")
    late, season = found.date - epoch - orbit * days, _seasons(found.date)
    # The epoch is least correlated with the period at the mean orbit, as the fit weighs them.
    (_, both), (_, own) = regress(orbit, late, error, 1, season).covariance
    middle = round(-both / own)
    line = regress(orbit - middle, late, error, 1, season)
    parabola = regress(orbit - middle, late, error, 2, season) if n_transits > 2 else None
    shared = f"{n_shared} transit(s) are in several tables, and count as one measurement each."
    result = EphemerisFit(
        _zero=epoch + middle * days,
        _period=days,
        _orbit=orbit - middle,
        _late=late,
        _error=found.error,
        _line=line,
        _parabola=parabola,
        _decays=bool(decay),
        _clock=found.clock,
        _notes=found.notes + [shared] * bool(n_shared),
    )
    if not decay and result.delta_bic > 25:
        warn(
            f"The period is not constant: a steady change lowers the BIC by {result.delta_bic:.0f}."
            " So `predict` will be off. Look at `plot()`, and for a decay give `decay=True`."
        )
    return result


def _seasons(date: Floats) -> Ints:
    starts = np.diff(date, prepend=-np.inf) > SEASON_GAP
    part = (date - date[starts][np.cumsum(starts) - 1]) // LONGEST_SEASON
    return np.cumsum(starts | (np.diff(part, prepend=0) != 0)) - 1


def _shared_out(times: Times, orbit: Ints) -> tuple[Floats, int]:
    """Errors under which a transit that several tables hold has the weight of the best of them.

    A paper's time and the user's own often come from the same light curve.
    """
    transit = np.unique(orbit, return_inverse=True)[1]
    weights = np.zeros((transit.max() + 1, times.table.max() + 1))
    np.add.at(weights, (transit, times.table), times.error**-2)
    excess = weights.sum(axis=1) / weights.max(axis=1)
    return times.error * np.sqrt(excess[transit]), int(np.sum(excess > 1))
