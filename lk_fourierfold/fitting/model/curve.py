"""A fitted planet's flux at any dates, from plain numbers that a pickle can hold."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time
from lightkurve import LightCurve
from scipy.integrate import cumulative_trapezoid

from ...core.arrays import Floats, Ints
from ...core.clock import Clock, keywords
from ...core.inputs import JULIAN_DATES, Days, days_since, positive_days, time_after
from ...core.schedule import Ephemeris, Schedule
from ...physics.planet import ECLIPSE, PHASE_CURVE, TRANSIT, Planet

# The points of the piecewise linear table from which a curve is averaged over exposures. It is good
# to 0.1 ppm for a transit of 1%, and costs the same for any exposure.
TABLE_SIZE = 6001


def event(planet: Planet, part: str) -> tuple[float, float]:
    """Return the days from mid-transit to the middle of a ``part``, and that part's duration."""
    orbit, reach = planet.orbit, 1 + planet.radius_ratio
    if part == TRANSIT:
        return 0.0, float(orbit.duration(reach))
    if part == ECLIPSE:
        return float(planet.eclipse_lag), float(
            orbit.duration(reach, np.pi) * planet.eclipse_stretch
        )
    return 0.0, float(orbit.period)


class Exposed:
    """A planet's transit, eclipse or phase curve, averaged over exposures."""

    def __init__(self, planet: Planet, part: str) -> None:
        self._curve, self._period = getattr(planet, part), float(planet.orbit.period)
        self._centre, duration = event(planet, part)
        # An eccentric orbit's contacts lie unevenly about the conjunction.
        self._reach = self._period if part == PHASE_CURVE else min(duration, self._period / 2)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """The curve at even lags, and its integral up to each, in steps of the table."""
        flux = self._curve(self._centre + np.linspace(-self._reach, self._reach, TABLE_SIZE))
        return flux, cumulative_trapezoid(flux, initial=0)

    def _integral(self, lag: Floats) -> Floats:
        """SciPy's splines would search for each lag's piece, which takes ten times as long."""
        (flux, sums), step = self._table, 2 * self._reach / (TABLE_SIZE - 1)
        place = np.clip((lag + self._reach) / step, 0, TABLE_SIZE - 1)
        k = np.minimum(place.astype(int), TABLE_SIZE - 2)
        part = place - k
        return step * (sums[k] + part * (flux[k] + part * (flux[k + 1] - flux[k]) / 2))

    def __call__(self, lag: Floats, exposure: float) -> Floats:
        """Return the mean change in flux over exposures centred ``lag`` days from mid-transit."""
        half, flux = self._period / 2, np.zeros(len(lag))
        lag = (lag - self._centre + half) % self._period - half
        if not (near := np.abs(lag) < self._reach + exposure / 2).any() or not self._reach:
            return flux
        if exposure < self._reach / TABLE_SIZE:
            flux[near] = self._curve(self._centre + lag[near])
        else:
            ends = np.add.outer([-exposure / 2, exposure / 2], lag[near])
            before, after = self._integral(ends)
            flux[near] = (after - before) / exposure
        return flux


@dataclass(frozen=True, eq=False)
class PlanetCurve:
    """One planet's light curve. ``bands`` maps each band's name to the planet's parameters."""

    ephemeris: Ephemeris  #: The fitted ephemeris.
    bands: Mapping[str, Mapping[str, float]]
    shining: Sequence[str]  #: The bands in which its own light is fitted.

    def flux(self, time: Floats, band: str, exposure: float) -> Floats:
        """Return the change in relative flux, averaged over each exposure."""
        parts = (TRANSIT, *(ECLIPSE, PHASE_CURVE) * (band in self.shining))
        lag = self.ephemeris.place(time)[1]
        return np.sum([self._in(band)[part](lag, exposure) for part in parts], axis=0)

    def transit(self, time: Floats, band: str, exposure: float, ephemeris: Ephemeris) -> Floats:
        """Return the change in flux from the transit alone, placed on another ephemeris."""
        return self._in(band)[TRANSIT](ephemeris.place(time)[1], exposure)

    def _in(self, band: str) -> dict[str, Exposed]:
        return self._parts.get(band) or next(iter(self._parts.values()))

    @cached_property
    def _parts(self) -> dict[str, dict[str, Exposed]]:
        return {
            band: {
                part: Exposed(Planet.of(values), part) for part in (TRANSIT, ECLIPSE, PHASE_CURVE)
            }
            for band, values in self.bands.items()
        }

    def plain(self) -> dict[str, Any]:
        """Return the curve as a dict that holds no class of this package, for a pickle."""
        period, epoch, *schedules = astuple(self.ephemeris)
        ephemeris = {"period": period, "epoch": epoch, "schedules": schedules}
        return ephemeris | {"bands": self.bands, "shining": self.shining}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "PlanetCurve":
        schedules = (each and Schedule(*each) for each in plain["schedules"])
        ephemeris = Ephemeris(plain["period"], plain["epoch"], *schedules)
        return cls(ephemeris, plain["bands"], plain["shining"])


@dataclass(frozen=True, eq=False)
class FittedCadences:
    """The cadences of a fit, in order of time, with the models of some or all of its planets."""

    epoch: Time  #: The date from which ``time`` counts days.
    time: Floats
    left: Floats  #: The residuals, without all planets and the star's variations.
    flux_err: Floats
    kind: Ints  #: Each cadence's index into ``kinds``.
    kinds: list[tuple[str, float]]  #: The distinct pairs of band and exposure.
    planets: dict[str, dict[str, Any]]  #: By name, as from `PlanetCurve.plain`.
    clock: Clock = field(default_factory=Clock)  #: What kind of date ``epoch`` is.
    corrections: dict[str, str] = field(default_factory=dict)
    source: Ints | None = None  #: Each cadence's light curve. Releases up to 0.3.0 did not save it.
    source_names: tuple[str, ...] = ()  #: As in `Fold.sources`.

    def only(self, name: str) -> "FittedCadences":
        return replace(self, planets={name: self.planets[name]})

    def model(self, time: Floats, kind: Ints, kinds: Sequence[tuple[str, float]]) -> Floats:
        """Return the planets' relative flux at ``time``, in days from the epoch."""
        flux = np.ones(len(time))
        for curve in map(PlanetCurve.from_plain, self.planets.values()):
            for k in np.unique(kind):
                flux[kind == k] += curve.flux(time[kind == k], *kinds[k])
        return flux

    def transits(self) -> Table:
        """See `FitResult.transits`."""
        (curve,) = map(PlanetCurve.from_plain, self.planets.values())
        duration = event(Planet.of(next(iter(curve.bands.values()))), TRANSIT)[1]
        (orbit, lag), (bands, exposures) = (
            curve.ephemeris.place(self.time),
            zip(*self.kinds, strict=True),
        )
        inside = np.abs(lag) < (duration + np.array(exposures)[self.kind]) / 2
        source = self.kind if self.source is None else self.source
        keys = np.array([orbit, source])[:, inside]
        (orbit, source), first, count = np.unique(keys, True, return_counts=True, axis=1)
        columns = {
            "mid_transit": time_after(self.epoch, curve.ephemeris.dates(orbit)),
            "light_curve": np.ma.array(source, int, mask=self.source is None),
            "band": np.array(bands)[self.kind[inside][first]],
            "n_cadences": count,
        }
        return Table(columns)

    def used(self) -> str:
        """A sentence on one planet's transits and light curves; empty if those are not known."""
        if self.source is None:
            return ""
        (name,), table = self.planets, self.transits()
        count, holding = len(np.unique(table["mid_transit"].jd)), set(table["light_curve"])
        title = f"Planet {name}" if name else "The planet"
        said = f"{title} has {count} transit(s) in {len(holding)} light curve(s)."
        unused = [
            source_title(k, self.source_names) for k in np.unique(self.source) if k not in holding
        ]
        return said + f" None is in {', '.join(unused)}." * bool(unused)

    def detrended(self) -> LightCurve:
        flux = self.model(self.time, self.kind, self.kinds) + self.left
        curve = LightCurve(
            time=time_after(self.epoch, self.time),
            flux=flux,
            flux_err=self.flux_err,
            meta=keywords(self.clock.name, self.epoch.scale),
        )
        if len({band for band, _ in self.kinds}) > 1:
            curve["band"] = np.array([band for band, _ in self.kinds])[self.kind]
        return curve

    def evaluate(self, time: Any, band: str | None, exposure_time: Days | None) -> u.Quantity:
        days = days_of(time, self.epoch, self.clock)
        bands = list(dict.fromkeys(name for name, _ in self.kinds))
        if band is not None and band not in bands:
            raise ValueError(f"`band` is {band!r}, but the data have only {bands}.")
        if exposure_time is not None:
            exposure_time = positive_days(exposure_time, "exposure_time", allow_zero=True)
        kinds = [
            (own if band is None else band, exposure if exposure_time is None else exposure_time)
            for own, exposure in self.kinds
        ]
        nearest = np.searchsorted((self.time[1:] + self.time[:-1]) / 2, days.ravel())
        flux = self.model(days.ravel(), self.kind[nearest], kinds).reshape(days.shape)
        return np.where(np.isfinite(days), flux, np.nan) * u.one


def source_title(source: int, names: Sequence[str]) -> str:
    """How a message names a light curve. ``names`` are as in `Fold.sources`."""
    return (names[source] if names else "") or f"light curve {source}"


def days_of(time: Any, epoch: Time, clock: Clock) -> Floats:
    """Convert a Time, full Julian dates or numbers in the epoch's format to days from the epoch."""
    if isinstance(time, Time):
        return np.asarray(days_since(clock.from_users(time), epoch))
    number = np.asarray(u.Quantity(time, u.day).value)
    dates = np.where(np.isfinite(number), number, epoch.jd)
    if np.all((JULIAN_DATES[0] < dates) & (dates < JULIAN_DATES[1])):
        return number - epoch.jd1 - epoch.jd2
    if np.asarray(epoch.value).dtype.kind != "f":
        raise ValueError("`time` must be a Time, or full Julian dates.")
    return number - epoch.value
