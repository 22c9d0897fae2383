"""`search_planets`, and what it returns."""

import string
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...core.arrays import Floats, plain_values
from ...core.inputs import Data, Days, Dilution, Epoch, PerCadence, Regressors, SeveralDays
from ...core.progress import with_progress
from ...core.schedule import Ephemeris
from ...data.prepare.entry import PreparedSystem, photometry, prepare_search
from ...folding.pointing import with_pointing
from ...noise.model import without_weight
from ...physics.host import Star
from ...results.tables.table import ResultTable
from ...results.tables.text import Reported
from ...show import style
from ...show.cadences import Series, View
from ...show.searches import Row, plot_search
from .chances import Sensitivity
from .grid import Grid
from .hunt import Finding, Hunt
from .sequence import find_all
from .signal import Signal
from .vetting import BINARY, CANDIDATE, PIXELS

# A fold's picture reaches this many durations to each side of mid-transit.
PLOT_DURATIONS = 2.5
# The most periods that a reason lists for two transits.
MOST_LISTED = 8


@dataclass(frozen=True)
class Found:
    """One signal, as it is reported. Times are in days, and ``epoch`` counts from day 0."""

    name: str
    period: float
    epoch: float
    duration: float
    depth: float
    snr: float
    n_transits: int
    false_alarm_probability: float
    verdict: str
    reasons: str
    picture: Row


@dataclass(frozen=True, eq=False, repr=False)
class PlanetSearch(Reported):
    """The signals that `search_planets` found, each with a verdict.

    The light curve alone is judged. A dip on a neighbouring star can still pass for a candidate, so
    vet the pixels with another tool.

    Attributes
    ----------
    corrections : dict
        What was done to the light curves without being asked for, as for a fold.
    """

    corrections: dict[str, str]
    _found: Sequence[Found]
    _zero: Time
    _clock: str
    _label: str
    _flux: tuple[Floats, Floats]
    _sensitivity: Sensitivity

    @classmethod
    def _of(
        cls, findings: Sequence[Finding], first: Hunt, last: Hunt, prepared: PreparedSystem
    ) -> "PlanetSearch":
        letters, stretches = _letters(prepared.planets), first.scan.remainder.stretches
        names = [
            next(letters) if each.verdict.name == CANDIDATE else f"signal {k + 1}"
            for k, each in enumerate(findings)
        ]
        return cls(
            corrections=prepared.corrections,
            _found=list(map(_reported, names, findings)),
            _zero=prepared.t0,
            _clock=prepared.clock.name,
            _label=str(prepared.meta.get("LABEL") or ""),
            _flux=(
                np.concatenate([each.time for each in stretches]),
                np.concatenate([each.flux for each in stretches]),
            ),
            _sensitivity=Sensitivity.of(last.scan, last.false_alarms),
        )

    def _named(self, label: str) -> "PlanetSearch":
        return replace(self, _label=label)

    @property
    def planets(self) -> dict[str, tuple[float, Time]]:
        """Each candidate's period in days and its ``t0``, by name, as `fit_system` takes them.

        A single transit has no period, and so is only in the table.
        """
        return {
            each.name: (each.period, self._zero + each.epoch * u.day)
            for each in self._found
            if each.verdict == CANDIDATE and np.isfinite(each.period)
        }

    def to_table(self) -> QTable:
        """List each signal in the order found, and last the best one that fell short.

        Returns
        -------
        `~astropy.table.QTable`
            ``name``, ``period``, ``t0``, ``duration`` (from first to last contact), ``depth`` (at
            mid-transit, in relative flux), ``snr``, ``n_transits``, ``false_alarm_probability``,
            ``verdict`` and ``reasons``. A verdict is "candidate", "binary", "false alarm" or "not
            significant". A single transit's period is NaN.
        """

        def column(name: str, kind: type = float) -> Floats:
            return np.array([getattr(each, name) for each in self._found], kind)

        columns = {
            "name": column("name", str),
            "period": column("period") * u.day,
            "t0": self._zero + column("epoch") * u.day,
            "duration": column("duration") * u.day,
            "depth": column("depth"),
            "snr": column("snr"),
            "n_transits": column("n_transits", int),
            "false_alarm_probability": column("false_alarm_probability"),
            "verdict": column("verdict", str),
            "reasons": column("reasons", str),
        }
        meta = {"kind": "signals", "clock": self._clock, "TIMEREF": self._clock}
        comments = [f"Corrected, {name}: {text}" for name, text in self.corrections.items()]
        return ResultTable(columns, meta=meta | ({"comments": comments} if comments else {}))

    def completeness(self, period: u.Quantity | ArrayLike, depth: u.Quantity | ArrayLike) -> Any:
        """Give the chance that a further transiting planet would have been found.

        The planet is on a circle, with any epoch and any impact parameter up to 0.95. Its star has
        the density that the search was given, or else the Sun's. One clear transit counts as found.

        Parameters
        ----------
        period : float, array or Quantity
            A bare number is days.
        depth : float, array or Quantity
            At mid-transit. A bare number is relative flux, so 500 ppm are 5e-4.

        Returns
        -------
        float or array
            From 0 to 1, in the shape to which the arguments broadcast.
        """
        days, depths = (
            plain_values(u.Quantity(each, unit).value)
            for each, unit in ((period, u.day), (depth, u.one))
        )
        if not np.all((days > 0) & np.isfinite(days)):
            raise ValueError(f"`period` is {days}, but must be a positive number of days.")
        if not np.all((depths >= 0) & (depths <= 1)):
            raise ValueError(
                f"`depth` is {depths}, but must be from 0 to 1. For 500 ppm, give 5e-4."
            )
        chance = np.vectorize(self._sensitivity.chance_found, [float])
        return chance(days, depths)[()]

    def plot(self) -> Figure:
        """Draw the light curve with all transits marked, and each signal's periodogram and fold.

        A periodogram is that of the flux without the strong signals above it. It counts no single
        dip for much more than 4.5 sigma, so its peak can be far lower than ``snr``.

        Returns
        -------
        `~matplotlib.figure.Figure`
        """
        title = f"{style.short_name(self._label)}: " * bool(self._label) + self._tally
        zero = f"{self._clock} {self._zero.jd:.2f}"
        return plot_search(title, *self._flux, zero, [each.picture for each in self._found])

    @property
    def _tally(self) -> str:
        count = sum(each.verdict == CANDIDATE for each in self._found)
        return f"{count or 'No'} candidate{'s' * (count > 1)}." + f" {PIXELS}" * bool(count)

    def _sections(self) -> Iterator[tuple[str, QTable]]:
        yield self._tally, self.to_table()


def _letters(taken: Collection[str] | Mapping[str, Any]) -> Iterator[str]:
    """The planets' letters that no known planet has, as "b" or as in "Kepler-48 b"."""
    used = {name.split()[-1] for name in taken if name.strip()}
    letters = string.ascii_lowercase
    return (name for name in (*letters[1:], *(2 * each for each in letters)) if name not in used)


def _reported(name: str, finding: Finding) -> Found:
    signal, own = finding.signal, finding.signal.transits
    period = signal.period if len(own.orbit) > 1 else np.nan
    # The middle transit's time is least correlated with the period.
    middle = own.orbit[len(own.orbit) // 2] if len(own.orbit) else 0
    reasons = "; ".join([*finding.verdict.reasons, *_notes(finding)])
    summary = f"P = {period:.6g} d, " * bool(np.isfinite(period))
    summary += f"{1e6 * signal.depth:.0f} ppm, {24 * signal.shape.duration:.2g} h, "
    summary += (
        f"S/N {finding.snr:.1f}, false-alarm probability {finding.false_alarm_probability:.1g}"
    )
    is_real = finding.verdict.name in (CANDIDATE, BINARY)
    return Found(
        name=name,
        period=float(period),
        epoch=float(signal.ephemeris.epoch + middle * signal.period),
        duration=signal.shape.duration,
        depth=signal.depth,
        snr=finding.snr,
        n_transits=len(own.orbit),
        false_alarm_probability=finding.false_alarm_probability,
        verdict=finding.verdict.name,
        reasons=reasons,
        picture=Row(
            name=name,
            summary=summary,
            verdict=finding.verdict.name,
            reasons=reasons,
            period=period,
            depth=signal.depth * is_real,
            dates=own.date,
            periodogram=finding.periodogram,
            fold=_fold(signal, is_real),
        ),
    )


def _notes(finding: Finding) -> Iterator[str]:
    """What else a user must know of a signal, whatever its verdict."""
    signal, periods = finding.signal, finding.periods
    if len(signal.transits.orbit) == 1:
        yield "a single transit, so its period is unknown"
    elif len(signal.transits.orbit) == 2:
        listed = ", ".join(f"{each:.6g}" for each in sorted(periods[:MOST_LISTED]))
        more = f", and {len(periods) - MOST_LISTED} less likely ones" * (len(periods) > MOST_LISTED)
        apart = f"{np.ptp(signal.transits.date):.6g} days apart"
        yield f"two transits {apart}, whose gaps allow periods of {listed} days{more}"
    if wander := signal.ephemeris.wander:
        yield f"its transits wander by {24 * 60 * np.std(wander.offset):.0f} minutes RMS"
    if finding.eclipse and finding.verdict.name == CANDIDATE:
        yield f"its eclipse of {1e6 * finding.eclipse.depth:.0f} ppm suits a planet"


def _fold(signal: Signal, is_real: bool) -> View:
    reach = min(PLOT_DURATIONS * (signal.shape.duration + signal.exposure), signal.period / 2)
    near, lags = np.abs(signal.place[1]) < reach, np.linspace(-reach, reach, 300)
    weight = np.concatenate([1 / each.white for each in signal.data.noises])
    # Cadences that another signal or a glitch has made worthless would only show as noise.
    near &= weight > 0.01 * np.median(weight)
    data = signal.data
    if not is_real:
        # A trend through the dips would bend any slow wave into the shape of a transit.
        data = replace(data, noises=list(map(without_weight, data.noises, signal.windows)))
    left = 1e6 * np.concatenate(data.white_residuals(signal.by_stretch(signal.model)))[near]
    series = Series(
        label="",
        x=24 * signal.place[1][near],
        flux=1e6 * signal.model[near] + left,
        residual=left,
        weight=weight[near],
        grid=24 * lags,
        model=1e6 * signal.shape.profile(lags, signal.exposure)[0],
    )
    return View("", "Hours from mid-transit", "Δ flux [ppm]", [series])


@with_progress()
def search_planets(
    data: Data,
    *,
    star: Mapping[str, Any] | None = None,
    periods: Sequence[Days] | None = None,
    known: Mapping[str, tuple[Days, Epoch]] | None = None,
    exclude: PerCadence | None = None,
    exposure_time: SeveralDays | None = None,
    regressors: Regressors | None = None,
    dilution: Dilution | None = None,
    coord: SkyCoord | None = None,
) -> PlanetSearch:
    """Find the transiting planets of one star, with no period given, and judge each signal.

    The noise is learned from the data, so do not flatten the light curves first. Each signal is
    fitted and taken out before the next is sought. Pixels are not vetted.

    Parameters
    ----------
    data : LightCurve or TimeSeries, collection or list of them, or one or more paths
        As for `fourier_fold`.
    star : dict, optional
        As for `fit_system`. Its density narrows the durations that are tried. The verdicts use it,
        and the radius.
    periods : pair of float or Quantity, optional
        The shortest and the longest period; bare numbers are days. By default they run from 0.2
        days to the longest with two transits. Single transits are always sought too.
    known : dict of (period, t0), optional
        Planets to take out first, as `fit_system` takes them. They are not listed in the result.
    exclude, exposure_time, regressors, dilution, coord : optional
        As for `fourier_fold`, with the same corrections by default.

    Returns
    -------
    PlanetSearch
        With ``to_table()``, ``planets``, ``plot()`` and ``completeness(period, depth)``.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, or for ``periods`` that start below 0.05 days or need over 1e11 trials.

    Examples
    --------
    >>> from functools import partial
    >>> from lk_fourierfold import models, search_planets, simulate
    >>> shape = dict(period=3.0, radius_ratio=0.03, a_over_r=9.0, u1=0.4, u2=0.2)
    >>> lc = simulate.light_curve(partial(models.transit, **shape), 3.0, 132, n_quarters=1, seed=1)
    >>> period, t0 = search_planets(lc).planets["b"]
    >>> round(period, 2)
    3.0
    """
    host = Star.of(star)
    observed = photometry(
        data,
        exclude=exclude,
        exposure_time=exposure_time,
        regressors=regressors,
        dilution=dilution,
        coord=coord,
    )
    prepared = prepare_search(observed, known)
    grid = Grid.of(prepared.stretches, periods, host.density and host.density[0])
    listed = {name: Ephemeris(each.period, each.epoch) for name, each in prepared.planets.items()}
    hunt = Hunt.of(list(map(with_pointing, prepared.stretches)), grid, host, prepared.t0.jd)
    findings, left = find_all(hunt, listed)
    return PlanetSearch._of(findings, hunt, left, prepared)
