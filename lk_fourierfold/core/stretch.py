"""What the solver takes: cadences that share a level, a sampling and a noise spectrum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints, lower_quantile, median
from .schedule import Schedule

# Gaps this long, in days, follow a repointing or a day: the level may change across them.
LONG_GAP = 0.3
#: Sampling is even if this share of the steps is within a tenth of the usual one. Random times
#: reach 0.07.
EVEN_STEPS = 0.4
# Uneven cadences are not asked for detail finer than this part of their spacing.
MAX_SHARPENING = 50
#: Days within which cadences are one visit to the star: a little over the longest of a mission.
VISIT = 0.03
#: With fewer, a stretch's own offset and noise take all that it knows.
MIN_CADENCES = 10


def cadence_spacing(time: Floats) -> float:
    """The usual step between sorted, distinct times, exact even where they were rounded."""
    steps = np.diff(time)
    typical = lower_quantile(steps, 0.5)
    return float(steps[np.abs(steps - typical) <= 0.25 * typical].mean())


def visit_numbers(time: Floats) -> Ints:
    """For sorted times. A visit ends at a gap, or once it has lasted long enough."""
    starts = np.diff(time, prepend=-np.inf) > VISIT
    part = (time - time[starts][np.cumsum(starts) - 1]) // VISIT
    return np.cumsum(starts | (np.diff(part, prepend=0) != 0)) - 1


@dataclass(frozen=True, eq=False)
class Stretch:
    """About a quarter of data. A segment is one stretch, or several where orbits are long."""

    time: Floats  #: Days since mid-transit, strictly increasing.
    flux: Floats  #: The change in relative flux.
    flux_err: Floats  #: As quoted, NaN where there is none. Only their ratios are used.
    exposure: float  #: Days over which each cadence averages.
    regressors: Floats  #: Known trends, one a column.
    regressor_names: tuple[str, ...] = ()
    segment: int = 0  #: The one that it belongs to, counted from 0.
    #: The transit times of the target and of each other period; None or absent if they keep to it.
    schedules: tuple[Schedule | None, ...] = ()
    band: str = ""  #: Or the instrument.
    source: int = 0  #: Which light curve or band it is part of. Each was levelled by its median.
    #: Stands in for the spacing of sparse cadences, which have none; 0 for any others.
    nominal_spacing: float = 0.0

    @property
    def sparse(self) -> bool:
        return self.nominal_spacing > 0

    def only(self, rows: Bools) -> "Stretch":
        """Some of its cadences."""
        if rows.all():
            return self
        columns = ("time", "flux", "flux_err", "regressors")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def schedule(self, signal: int = 0) -> Schedule | None:
        return self.schedules[signal] if signal < len(self.schedules) else None

    def signal_time(self, signal: int = 0) -> Floats:
        """The time in which a signal is periodic. The noise lives in real time."""
        schedule = self.schedule(signal)
        return schedule.straighten(self.time) if schedule else self.time

    def straightened(self) -> "Stretch":
        """As if the target kept to its period, and its noise with it."""
        return replace(self, time=self.signal_time(), schedules=()) if self.schedules else self

    @cached_property
    def spacing(self) -> float:
        return self.nominal_spacing or cadence_spacing(self.time)

    @property
    def span(self) -> float:
        return float(self.time[-1] - self.time[0] + self.spacing)

    @cached_property
    def sharpness(self) -> float:
        """The shortest time, in days, that the cadences can resolve.

        Short exposures at uneven times, as in a survey, carry detail far beyond their spacing. At
        even times, such detail cannot be told from the slow noise that it aliases onto.
        """
        if self.exposure >= self.spacing or self.sparse:
            return self.exposure
        even = np.mean(np.abs(np.diff(self.time) / self.spacing - 1) < 0.1) > EVEN_STEPS
        return self.spacing if even else max(self.exposure, self.spacing / MAX_SHARPENING)

    @cached_property
    def gaps(self) -> Floats:
        """The time missing before each cadence: zero, but where cadences were skipped."""
        missing = np.diff(self.time, prepend=self.time[0]) - self.spacing
        return np.where(missing > 0.5 * self.spacing, missing, 0.0)

    @cached_property
    def after_long_gap(self) -> Bools:
        return self.gaps > max(LONG_GAP, 10 * self.spacing)

    @cached_property
    def quoted_variance(self) -> Floats:
        """The quoted variance of each cadence over the typical one; 1 where none is quoted."""
        known = self.flux_err > 0
        if not known.any():
            return np.ones(len(known))
        ratio = np.where(known, self.flux_err / median(self.flux_err[known]), 1.0)
        return np.clip(ratio, 0.3, 1e3) ** 2  # a tiny error is a mistake more often than not


def all_sparse(stretches: Iterable[Stretch]) -> bool:
    """Whether they are a survey's, and so have no single orbits to look at."""
    return all(stretch.sparse for stretch in stretches)


def signal_times(stretches: Iterable[Stretch]) -> Floats:
    """Those of the target, end to end."""
    return np.concatenate([stretch.signal_time() for stretch in stretches])


def numbered_anew(stretches: Sequence[Stretch]) -> list[Stretch]:
    """With their segments counted from 0 again, after some were left out."""
    number = {label: k for k, label in enumerate(dict.fromkeys(s.segment for s in stretches))}
    return [replace(each, segment=number[each.segment]) for each in stretches]
