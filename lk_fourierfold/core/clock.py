"""Which kind of Julian date a time is, and how it becomes a barycentric one.

A kind is named as astronomers write it: "BJD" is barycentric and in TDB, "HJD_UTC" heliocentric,
and "JD_UTC" geocentric. A bare "HJD" or "JD" has a scale that its file does not state.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import astropy.constants
import astropy.units as u
import numpy as np
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from astropy.utils import iers

from ..exceptions import warn
from .arrays import Floats, plain_values
from .inputs import JULIAN_DATES, MISSION_ZEROS

BJD = "BJD"
#: The kind of times that are no dates, because their file does not say from when they count.
UNDATED = "d"
#: The value of the FITS keyword TIMEREF for each place at which the light's arrival is timed.
TIMEREFS = {BJD: "SOLARSYSTEM", "HJD": "HELIOCENTRIC", "JD": "GEOCENTRIC"}
# The body at which each kind of date is timed. An observatory is within 0.02 s of the Earth's
# centre.
_BODIES = {"HJD": "sun", "JD": "earth"}
# The light's travel time is computed once in so many days. A line between is good to 1 ms.
_STEP = 0.25

#: A star's right ascension and declination, in degrees (ICRS).
Position = tuple[float, float]


def place_of(kind: str) -> str:
    """The kind without its scale: "BJD", "HJD" or "JD"."""
    return kind.partition("_")[0]


def scale_of(kind: str) -> str:
    """The kind's time scale, as astropy names it. A bare HJD or JD is in UTC by convention."""
    return "tdb" if kind == BJD else kind.partition("_")[2].lower() or "utc"


def keywords(kind: str, scale: str) -> dict[str, str | bool]:
    """The entries of ``meta`` which say that a light curve's times, in a scale, are of a kind."""
    if kind == UNDATED:
        return {"TIME_ZERO_UNKNOWN": True}
    stated = {"TIMESYS": scale.upper()} if kind == BJD or "_" in kind else {}
    return {"TIMEREF": TIMEREFS[place_of(kind)], **stated}


def barycentric(jd: Floats, kind: str, position: Position | None) -> Floats:
    """Convert Julian dates of a kind to TDB, at the barycentre if the star's position is known.

    The dates come and go as two rows that add up to them, which keeps their precision. Missing and
    faulty ones stay as they are.
    """
    jd = np.array(jd)
    dated = (JULIAN_DATES[0] < jd.sum(axis=0)) & (jd.sum(axis=0) < JULIAN_DATES[1])
    if kind == BJD or not dated.any():
        return jd
    with _offline():
        tt = Time(*jd[:, dated], format="jd", scale=scale_of(kind)).tt
        steps = np.unique(np.floor(tt.jd / _STEP))
        nodes = Time(_STEP * np.union1d(steps, steps + 1), format="jd", scale="tt")
        delay = (nodes.tdb.jd1 - nodes.jd1) + (nodes.tdb.jd2 - nodes.jd2)
        if position is not None and place_of(kind) != BJD:
            delay += _light_time(nodes.tdb, _BODIES[place_of(kind)], position)
    jd[:, dated] = tt.jd1, tt.jd2 + np.interp(tt.jd, nodes.jd, delay)
    return jd


def _light_time(time: Time, body: str, position: Position) -> Floats:
    """The days by which the star's light reaches the barycentre later than the body.

    `Time.light_travel_time` gives the same, but fetches tables of the Earth's rotation.
    """
    ra, dec = np.radians(position)
    toward_star = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    place = get_body_barycentric(body, time, ephemeris="builtin").xyz
    return toward_star @ (place / astropy.constants.c).to_value(u.day)


@contextmanager
def _offline() -> Iterator[None]:
    """Keep astropy from fetching leap seconds, and from doubting dates beyond its table of them."""
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "ERFA function")
        yield


@dataclass(frozen=True)
class Clock:
    """What the dates of a result are."""

    #: The kinds of its light curves' times. There are several only if they could not be converted.
    kinds: tuple[str, ...] = (BJD,)
    #: The seconds by which the times may disagree with each other, for want of the star's position.
    doubt: float = 0.0
    #: The kind that the user's light curves had, if they were converted and state their scale.
    converted: str = ""
    position: Position | None = None  #: The star's, if any times were converted.

    @classmethod
    def of_epoch(cls, t0: Time) -> "Clock":
        """The clock of a saved result that names none, as far as its epoch tells."""
        if not JULIAN_DATES[0] < t0.jd < JULIAN_DATES[1]:
            return cls((UNDATED,))
        return cls() if t0.scale == "tdb" else cls((f"JD_{t0.scale.upper()}",))

    @property
    def name(self) -> str:
        """The label of an epoch. Of several kinds, it is the one nearest to a BJD."""
        return min(self.kinds)

    def from_users(self, time: Time) -> Time:
        """A date on this clock. One in the scale of the user's light curve is of its kind too."""
        if not self.converted or time.scale != scale_of(self.converted):
            return time
        parts = np.array([plain_values(part).ravel() for part in (time.jd1, time.jd2)])
        whole, fraction = barycentric(parts, self.converted, self.position)
        known = np.isfinite(whole + fraction)
        whole = np.ma.array(np.where(known, whole, JULIAN_DATES[0]), mask=~known)
        fraction = np.where(known, fraction, 0.0)
        return Time(whole, fraction, format="jd", scale="tdb").reshape(time.shape)

    def date_axis(self, t0: Time, start: float) -> tuple[float, str]:
        """The position of ``t0`` on a plot's axis of dates, in days, and the label of that axis.

        The data begin ``start`` days after ``t0``.
        """
        if (zero := int(MISSION_ZEROS.get(t0.format, 0))) and self.name == BJD:
            return float(t0.value), f"Time − {zero} [{t0.format.upper()} days]"
        if t0.format == "mjd":
            return float(t0.mjd), "Time [MJD]"
        zero = zero or max(int((t0.jd + start) // 1000 * 1000), 0)
        return float(t0.jd - zero), f"Time − {zero} [{self.name}]" if zero else "Time [d]"

    def check_epoch(self, error: float) -> None:
        """Refuse or warn, if the doubt exceeds the error of a measured time, which is in days."""
        if 0 < error < self.doubt / 86400:
            warn(self.remedy(f"The transits are timed to {86400 * error:.2g} s."))

    def remedy(self, harm: str) -> str:
        """The warning for a doubt that matters. ``harm`` says why it does.

        Unlike kinds are refused instead, since no label would make their result true.
        """
        advice = (
            f"by up to {self.doubt:.0f} s. {harm} Give the star's position as `coord`, to have "
            "them made barycentric. If they are so already, say that with `time_format`."
        )
        if len(self.kinds) > 1:
            places = " and ".join(map(place_of, self.kinds))
            raise ValueError(f"The light curves have times in {places}, which differ {advice}")
        return f"The times are in {self.name}, and drift with the Earth's orbit {advice}"
