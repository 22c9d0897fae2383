"""What the solver takes: cadences that share a band, a level, a sampling and a noise spectrum."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints, lower_quantile, median
from .schedule import Schedule

MISSIONS = {"kepler": "kepler", "k2": "kepler", "tess": "tess", "cheops": "cheops"}
# The middle wavelength in nanometres of the missions, and of Sloan's, Johnson's and 2MASS's bands.
WAVELENGTHS = {
    "kepler": 640, "k2": 640, "cheops": 650, "tess": 790,
    "u": 355, "g": 475, "r": 620, "i": 760, "z": 880, "y": 1000,
    "U": 365, "B": 440, "G": 620, "V": 550, "R": 655, "I": 800, "Z": 880, "Y": 1020,
    "J": 1240, "H": 1650, "K": 2160,
}  # fmt: skip

# A gap of this many days marks a repointing or daylight, so the level may change across it.
LONG_GAP = 0.3
#: Sampling is even if this fraction of the steps is within 10% of the usual step. Random times
#: reach 0.07.
EVEN_STEPS = 0.4
# Uneven cadences are taken to resolve no time shorter than their spacing divided by this.
MAX_SHARPENING = 50
#: Cadences within this many days are one visit. It is a little over a mission's longest cadence.
VISIT = 0.03
#: The fewest cadences in a stretch. With fewer, fitting its level and noise would use them all up.
MIN_CADENCES = 10


def wavelength(band: str) -> float:
    """In nanometres; infinite if the name has no known word, so that such a band sorts last."""
    for word in re.findall(r"[^\W_]+", band):
        # A filter may have a letter for its variant, as in "zs", "ip" or "Rc", or ZTF's "zg".
        variants = word, word.lower(), re.sub("(?<=^.)[spc]$|^z(?=[gri]$)", "", word)
        if known := next((each for each in variants if each in WAVELENGTHS), None):
            return WAVELENGTHS[known]
    return np.inf


def mission_of(band: str) -> str | None:
    """The mission that a word in the band's name stands for."""
    words = re.findall(r"[^\W_]+", band.lower())
    return next((MISSIONS[each] for each in words if each in MISSIONS), None)


def title_of(band: str) -> str:
    """The band's name in print. A mission's comes from its files in lower case."""
    return {"tess": "TESS", "cheops": "CHEOPS", "kepler": "Kepler"}.get(band, band)


def cadence_spacing(time: Floats) -> float:
    """The usual step between sorted, distinct times, exact even where they were rounded."""
    steps = np.diff(time)
    typical = lower_quantile(steps, 0.5)
    return float(steps[np.abs(steps - typical) <= 0.25 * typical].mean())


def visit_numbers(time: Floats) -> Ints:
    """Number the visits in sorted times. A visit ends at a gap, or after `VISIT` days."""
    starts = np.diff(time, prepend=-np.inf) > VISIT
    part = (time - time[starts][np.cumsum(starts) - 1]) // VISIT
    return np.cumsum(starts | (np.diff(part, prepend=0) != 0)) - 1


@dataclass(frozen=True, eq=False)
class Stretch:
    """About a quarter of data. A segment is one stretch, or several where orbits are long."""

    time: Floats  #: Days since mid-transit, strictly increasing.
    flux: Floats  #: The change in relative flux.
    flux_err: Floats  #: The quoted errors, or NaN. Only their ratios are used.
    exposure: float  #: Days over which each cadence averages.
    regressors: Floats  #: Known trends, one a column.
    regressor_names: tuple[str, ...] = ()
    segment: int = 0  #: The segment that it belongs to, counted from 0.
    #: The transit times of the target, then of each other period. A strictly periodic signal has
    #: None, or no entry.
    schedules: tuple[Schedule | None, ...] = ()
    band: str = ""  #: The name of the band, or else of the instrument.
    #: The number of its source (a light curve or band). Each was levelled by its own median.
    source: int = 0
    #: The spacing in days to assume for sparse cadences, which have no regular one; otherwise 0.
    nominal_spacing: float = 0.0

    @property
    def sparse(self) -> bool:
        return self.nominal_spacing > 0

    def only(self, rows: Bools) -> "Stretch":
        """A stretch that has only the cadences where ``rows`` is true."""
        if rows.all():
            return self
        columns = ("time", "flux", "flux_err", "regressors")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def schedule(self, signal: int = 0) -> Schedule | None:
        return self.schedules[signal] if signal < len(self.schedules) else None

    def signal_time(self, signal: int = 0) -> Floats:
        """The times, shifted to make this signal strictly periodic. The noise keeps real time."""
        schedule = self.schedule(signal)
        return schedule.straighten(self.time) if schedule else self.time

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

    # This and `quoted_variance` are not cached, as each is as long as the light curve.
    @property
    def gaps(self) -> Floats:
        """The days missing before each cadence, which are zero unless cadences were skipped."""
        missing = np.diff(self.time, prepend=self.time[0]) - self.spacing
        return np.where(missing > 0.5 * self.spacing, missing, 0.0)

    @cached_property
    def after_long_gap(self) -> Bools:
        return self.gaps > max(LONG_GAP, 10 * self.spacing)

    @property
    def quoted_variance(self) -> Floats:
        """The quoted variance of each cadence over the typical one; 1 where none is quoted."""
        known = self.flux_err > 0
        if not known.any():
            return np.ones(len(known))
        ratio = np.where(known, self.flux_err / median(self.flux_err[known]), 1.0)
        return np.clip(ratio, 0.3, 1e3) ** 2  # A tiny quoted error is usually a mistake.


def all_sparse(stretches: Iterable[Stretch]) -> bool:
    """Whether all stretches are sparse, as a survey's are, so that no single orbit can be seen."""
    return all(stretch.sparse for stretch in stretches)


def signal_times(stretches: Iterable[Stretch]) -> Floats:
    """The times in which the target's signal is periodic, for all stretches end to end."""
    return np.concatenate([stretch.signal_time() for stretch in stretches])


def cadence_days(stretches: Iterable[Stretch]) -> Floats:
    """The days that each cadence stands for, for all stretches end to end."""
    return np.concatenate([np.full(len(each.time), each.spacing) for each in stretches])


def numbered_anew(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Renumber the stretches' segments from 0, after some segments were left out."""
    number = {label: k for k, label in enumerate(dict.fromkeys(s.segment for s in stretches))}
    return [replace(each, segment=number[each.segment]) for each in stretches]
