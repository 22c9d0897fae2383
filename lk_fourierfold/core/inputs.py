"""The kinds of argument that users give, and how their lengths of time and dates become days."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from astropy.units import Quantity
from lightkurve.correctors import DesignMatrix
from numpy.typing import ArrayLike

from .arrays import Floats, plain_values

FilePath: TypeAlias = str | os.PathLike[str]
#: One star's light curves. A LightCurve is a TimeSeries.
Data: TypeAlias = TimeSeries | FilePath | Iterable[TimeSeries | FilePath]
#: A position in the orbit, or a part of it: a time, an angle, or dimensionless orbits.
Phase: TypeAlias = Quantity | TimeDelta
#: A length of time, in days if it has no unit.
Days: TypeAlias = float | Quantity | TimeDelta
SeveralDays: TypeAlias = Days | Sequence[Days]
#: A date. A number is on the light curve's own axis, or a full BJD.
Epoch: TypeAlias = float | Quantity | Time
#: One array for all cadences end to end, or one for each light curve.
PerCadence: TypeAlias = ArrayLike | Sequence[ArrayLike]
#: Names of columns, and a design matrix or None for each light curve.
Regressors: TypeAlias = str | DesignMatrix | Sequence[str | DesignMatrix | None]
#: Mid-transit times, the table of `timing`, "measure", or False for a strict period.
TransitTimes: TypeAlias = ArrayLike | Time | Table | str | bool
OtherPeriods: TypeAlias = SeveralDays | Sequence[Days | tuple[Days, TransitTimes]]
#: The fraction of the flux that is other stars', one for each light curve, or "header".
Dilution: TypeAlias = float | Sequence[float] | str
#: "odd_even", "segment", "band", a label for each cadence or orbit, or a dict by orbit.
Labels: TypeAlias = str | ArrayLike | Mapping[int, Hashable]

# The range of full Julian dates, the years 1585 to 2680. No other count of days comes near it.
JULIAN_DATES = (2.3e6, 2.7e6)
# Two times that are more than this many days apart must count from different zero points.
SAME_ERA = 3e4
# The Julian dates from which Kepler and TESS count.
MISSION_ZEROS = {"bkjd": 2454833.0, "btjd": 2457000.0}


def positive_days(value: Days, name: str, allow_zero: bool = False) -> float:
    """A length of time, given in days or with a unit."""
    if isinstance(value, TimeDelta):
        value = value.to(u.day)
    if isinstance(value, u.Quantity):
        if not value.unit.is_equivalent(u.day):
            raise ValueError(f"`{name}` must be a time, but it has the unit '{value.unit}'.")
        value = value.to(u.day)
    days = one_number(value, name, "a number of days or a time Quantity")
    if not (np.isfinite(days) and (days > 0 or (allow_zero and days == 0))):
        raise ValueError(f"`{name}` is {days} days, but must be positive and finite.")
    return days


def one_number(value: Days | Epoch, name: str, expected: str) -> float:
    """The value as one float, without its unit. ``expected`` describes it in the error message."""
    if isinstance(value, str | bool | Time) or np.asarray(value).dtype.kind not in "fiu":
        raise TypeError(f"`{name}` must be {expected}, not {type(value).__name__} {value!r}.")
    if np.size(value) != 1:
        raise ValueError(f"`{name}` must be one value, not {np.size(value)}.")
    return float(plain_values(value).item())


def days_since(time: Time, t0: Time) -> Floats:
    """Days since ``t0``, on its time scale, and NaN where the time is masked.

    The two parts of each Julian date are subtracted separately, to keep their precision.
    """
    if time.scale != t0.scale:
        time = getattr(time, t0.scale)
    whole, fraction = (plain_values(part) for part in (time.jd1, time.jd2))
    return (whole - t0.jd1) + (fraction - t0.jd2)


def time_after(t0: Time, days: Floats | float) -> Time:
    """The inverse of `days_since`, in the format of ``t0``."""
    time = Time(t0.jd1, t0.jd2 + np.asarray(days), format="jd", scale=t0.scale)
    time.format = t0.format
    return time


def listed(days: SeveralDays, repeats: int = 1) -> list[Days]:
    """The lengths of time as a list. A single one is repeated ``repeats`` times."""
    several = isinstance(days, list | tuple) or getattr(days, "ndim", 0) > 0
    return list(days) if several else [days] * repeats  # type: ignore[arg-type]
