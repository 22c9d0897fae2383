"""What the public functions accept."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from astropy.units import Quantity
from lightkurve.correctors import DesignMatrix
from numpy.typing import ArrayLike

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
