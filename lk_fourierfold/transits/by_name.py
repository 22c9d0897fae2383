"""`look_up`: a planet's light curves, with an ephemeris that suits them.

The catalogue's ephemeris is brought up to date without losing its planet. `refine_period` takes the
strongest dip near a period. Here the transit is sought only where the listed errors put it, and a
listed value stands unless the data reject it.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from ..core.inputs import Days, positive_days
from ..core.printing import readable_time
from ..core.progress import with_progress
from ..core.schedule import solar_transit
from ..data.files.reading import read_for_fold
from ..data.listings import ARCHIVE, Listing, Measured, listing_of, with_rounding
from ..data.mast import Product, Wanted, choose, fetch, search
from ..data.prepare.entry import photometry, prepare_fold
from ..data.prepare.times import mid_transit
from ..exceptions import held_back, warn
from ..folding.pointing import with_pointing
from .features.boxes import WIDEST_TRANSIT
from .features.transit import SIGNIFICANT_AT_T0
from .timing.period import MAX_CHANGE, along, fold_at, path_near

# The transit is sought within so many listed errors, and one duration more: a dip that overlaps
# the listed transit is the same signal.
SEARCHED_ERRORS = 4.0
# The standard deviations by which the data must reject a listed value for it to be replaced.
REJECTION_SIGMA = 3.0
# An offset of this part of the duration matters. It takes about a quarter from a depth, and no
# difference between kinds of Julian date is as large.
NOTABLE_OFFSET = 0.25
# The trial periods drift by at most so many durations over the data, which bounds the memory.
MAX_DRIFT = 200
# The logarithm of the odds from which dips that are too weak to be believed are worth a warning.
SUSPECTED = 1.0
# The same, from which they are believed if the fold shows them too.
BELIEVED = 6.0


@dataclass(frozen=True)
class ListedEphemeris:
    """In days, with ``t0`` as a BJD. The errors include the rounding of the values."""

    period: float
    t0: float
    period_error: float
    t0_error: float
    duration: float | None

    @classmethod
    def of(
        cls, listing: Listing, period: float | None = None, t0: float | None = None
    ) -> "ListedEphemeris | None":
        """Any given value takes the place of the listed one. None if a value is missing."""
        periods = listing.period if period is None else with_rounding(period, 0.0)
        epochs = listing.t0 if t0 is None else with_rounding(t0, 0.0)
        if periods is None or epochs is None:
            return None
        return cls(periods[0], epochs[0], periods[1], epochs[1], listing.duration)

    @property
    def length(self) -> float:
        """The listed duration in days, or a guess if none is listed."""
        return min(self.duration or solar_transit(self.period), WIDEST_TRANSIT * self.period)

    def orbits(self, curves: Sequence[lk.LightCurve]) -> tuple[int, int]:
        """The numbers of the first and the last transit in the span of the data."""
        dates = np.concatenate([np.ma.compressed(curve.time.jd) for curve in curves])
        first, last = np.rint((np.array([dates.min(), dates.max()]) - self.t0) / self.period)
        return int(first), int(last)

    def error_at(self, *orbits: float) -> float:
        """The largest error of those transits' times."""
        return float(np.hypot(self.t0_error, self.period_error * np.max(np.abs(orbits))))

    def may_have_drifted(self, *orbits: float) -> bool:
        return 2 * self.error_at(*orbits) > NOTABLE_OFFSET * self.length


@dataclass(frozen=True)
class Update:
    """The ephemeris to fold with."""

    period: float
    t0: float
    seen: bool  #: Whether the data show the transit there.
    shift: float = 0.0  #: The most days by which a transit in the data has moved.
    doubt: str = ""  #: What the user must be warned of.


def updated(
    curves: Sequence[lk.LightCurve],
    listed: ListedEphemeris,
    other_periods: Sequence[float] = (),
    keep: Collection[str] = (),
) -> Update:
    """Update a listed ephemeris. ``keep`` may name "period" or "t0", which then stays as it is."""
    first, last = listed.orbits(curves)
    middle, offset, change, seen = (first + last) // 2, 0.0, 0.0, False
    # The fold that follows will give the same warnings and errors, in its own words.
    with suppress(ValueError), held_back():
        offset, change, seen = _seek(curves, listed, first, last, other_periods, "period" in keep)
    if not seen:
        return Update(listed.period, listed.t0, False, 0.0, _drift(listed, first, last, offset))
    if not (offset or change):
        return Update(listed.period, listed.t0, True)

    orbits = np.arange(first, last + 1)
    offsets = offset + change * (orbits - middle)
    if "t0" in keep:
        # If the kept epoch is far from the data, the period must lead from it to the transits. If
        # it is near, the period must not make up for a wrong epoch, as that would smear the fold.
        distant = abs(middle) > last - first
        change = float(offsets @ orbits / (orbits @ orbits)) if distant else change
        period, t0, offsets = listed.period + change, listed.t0, change * orbits
    else:  # The new epoch is an even number of orbits on, so that odd transits stay odd.
        near = 2 * round(float(np.clip(0, first, last)) / 2)
        period = listed.period + change
        t0 = listed.t0 + near * listed.period + offset + change * (near - middle)
    shift = float(offsets[np.abs(offsets).argmax()])
    return Update(
        period, t0, True, shift, _beyond_errors(listed.error_at(first, last), shift, listed)
    )


def _seek(
    curves: Sequence[lk.LightCurve],
    listed: ListedEphemeris,
    first: int,
    last: int,
    other_periods: Sequence[float],
    fixed_period: bool,
) -> tuple[float, float, bool]:
    """The middle transit's offset, the period's change, and whether the dips are to be believed.

    The first two are 0 where the listed value fits, or no dips show at all.
    """
    middle, n_orbits, length = (first + last) // 2, max(last - first, 1), listed.length
    t0 = Time(listed.t0 + middle * listed.period, format="jd", scale="tdb")
    signals = dict.fromkeys((listed.period, *other_periods))
    prepared = prepare_fold(photometry(list(curves), dilution=0.0), signals, t0)
    stretches = list(map(with_pointing, prepared.stretches))
    solution = fold_at(stretches, listed.period, other_periods)

    errors = np.array([listed.error_at(middle), listed.period_error])
    one_duration = np.array([length, length / n_orbits])
    reach, drift = SEARCHED_ERRORS * errors + one_duration
    drift = min(drift, MAX_CHANGE * listed.period, MAX_DRIFT * length / n_orbits)
    # Listed errors are often far too small, so the prior is never sharper than what matters.
    prior = tuple(np.hypot(errors, NOTABLE_OFFSET * one_duration))
    durations = length / 3, 1.5 * length
    path = path_near(solution.fit, durations, drift * (not fixed_period), reach, prior)
    if not path or path.odds < SUSPECTED:
        return 0.0, 0.0, False
    unseen = float(np.mean(path.offset)), 0.0, False
    found = along(path, stretches, solution, SIGNIFICANT_AT_T0) if path.odds > BELIEVED else None
    if not (found and found.dip):
        return unseen

    change, offset = found.period - listed.period, found.epoch(found.dip)
    if fixed_period or abs(change) < REJECTION_SIGMA * found.error:
        change, offset = 0.0, offset + change * found.pivot
    if abs(offset) > reach + length / 2 or abs(change) > 2 * drift:
        return unseen
    fits = not change and abs(offset) < REJECTION_SIGMA * found.pivot_error
    return 0.0 if fits else offset, change, True


def _drift(listed: ListedEphemeris, first: int, last: int, hint: float) -> str:
    if listed.may_have_drifted(first, last):
        cause = f"its errors allow {readable_time(2 * listed.error_at(first, last))} at their dates"
    elif abs(hint) > NOTABLE_OFFSET * listed.length:
        cause = f"they hold a dip {readable_time(abs(hint))} from it"
    else:
        return ""
    return (
        "These data are too weak to confirm the listed ephemeris, and it may have drifted: "
        f"{cause}. A transit that is missed comes out too shallow. Give a newer `period` and `t0`, "
        "or more data."
    )


def _beyond_errors(error: float, shift: float, listed: ListedEphemeris) -> str:
    if abs(shift) < SEARCHED_ERRORS * error + NOTABLE_OFFSET * listed.length:
        return ""
    return (
        f"The transit lies up to {readable_time(abs(shift))} from the listed ephemeris, whose "
        f"error is {readable_time(error)} there. The fold follows the transit. The listing may be "
        "wrong, or the times may vary; to keep its values, give them as `period` and `t0`."
    )


@dataclass(frozen=True)
class NamedPlanet:
    """What `look_up` returns.

    Attributes
    ----------
    name : str
        As the Archive spells it.
    files : list of Path
        Its star's light curves, in lightkurve's cache. A fold takes them as they are.
    period, t0 : float
        In days, and as a BJD.
    duration : Quantity or None
        The transit's, as listed.
    siblings : dict
        The ``(period, t0)`` of the star's other transiting planets, by name. A ``t0`` that is not
        listed is None.
    star : dict
        What is listed of the star, as the fits take it.
    source : dict
        What was chosen and what was changed, as in the command's JSON summary.
    """

    name: str
    files: list[Path] = field(repr=False)
    period: float
    t0: float
    duration: u.Quantity | None
    siblings: dict[str, tuple[float, float | None]]
    star: dict[str, Measured]
    source: dict[str, Any] = field(repr=False)

    @property
    def other_periods(self) -> list[float]:
        """The siblings' periods, for `fourier_fold`."""
        return [period for period, _ in self.siblings.values()]

    @property
    def coord(self) -> SkyCoord | None:
        """The star's position, or None if none is listed."""
        position = self.source.get("position")
        return position and SkyCoord(position["ra"], position["dec"], unit="deg")


@with_progress()
def look_up(
    name: str,
    *,
    period: Days | None = None,
    t0: float | None = None,
    mission: str | None = None,
    author: str | None = None,
    exptime: float | None = None,
    sectors: int | Collection[int] | None = None,
) -> NamedPlanet:
    """Fetch a planet's light curves from MAST, and bring its listed ephemeris up to date with them.

    Parameters
    ----------
    name : str
        A confirmed planet's, such as "HAT-P-7 b", or a candidate's, such as "TOI-216.01".
    period : float or Quantity, optional
        In days. It is kept as it is. By default the Archive's, refined.
    t0 : float or Time, optional
        As for `fourier_fold`. It is kept as it is. By default the Archive's, refined.
    mission : {"kepler", "k2", "tess", "all"}, optional
        By default, the one with the most days of data.
    author : str, optional
        The one pipeline to use. By default, each sector comes from the best that has it.
    exptime : float, optional
        In seconds. By default, the longest that each sector has.
    sectors : int or list of int, optional
        Sectors, quarters or campaigns. By default, all.

    Returns
    -------
    NamedPlanet

    Raises
    ------
    ValueError
        If the name is unknown, or there is no such light curve.
    OSError
        If a service fails or does not answer.
    """
    if not isinstance(name, str):
        raise TypeError(f'`name` must be text, such as "HAT-P-7 b", not {name!r}.')
    numbers = sectors if sectors is None or isinstance(sectors, Collection) else [sectors]
    return find(name, period, t0, Wanted(mission, author, exptime, numbers), {})


def find(
    name: str,
    period: Days | None,
    t0: Any,
    wanted: Wanted,
    reading: Mapping[str, Any],
    refine: bool = True,
) -> NamedPlanet:
    """Do the work of `look_up`. ``reading`` holds the options of `read` that the fold will use."""
    period = None if period is None else positive_days(period, "period")
    listing, family = listing_of(" ".join(name.split()))
    for key, given in (("period", period), ("t0", t0)):
        if given is None and getattr(listing, key) is None:
            raise ValueError(
                f"{listing.name}: {ARCHIVE} has no value for `{key}`; give it yourself"
            )
    if listing.rejected:
        warn(f"{listing.name} is listed as a false positive or a false alarm, and not as a planet.")
    products = _products(listing, wanted)
    files = fetch(products)

    with held_back():  # The fold will read them again, and warn of the same things.
        curves = list(read_for_fold(files, **reading))
        if t0 is not None:
            t0 = mid_transit(t0, photometry(curves).curves).tdb.jd
    keep = [key for key, given in (("period", period), ("t0", t0)) if given is not None]
    listed = ListedEphemeris.of(listing, period, t0)
    assert listed is not None
    siblings = _siblings(curves, family, listed.period)
    update = Update(listed.period, listed.t0, seen=False)
    if refine := refine and len(keep) < 2:
        update = updated(curves, listed, [each for each, _ in siblings.values()], keep)
    if update.doubt:
        warn(update.doubt)

    taken = ["period", "t0", *["duration"] * bool(listing.duration)]
    before = {"period": listed.period, "t0": listed.t0, "seen": update.seen, "shift": update.shift}
    source = {
        "planet": listing.name,
        "from_archive": [key for key in taken if key not in keep],
        "listed": before if refine else None,
        "siblings": list(siblings),
        "star": listing.star,
        "eccentricity": listing.eccentricity,
        "position": listing.position,
    } | _described(products)
    return NamedPlanet(
        name=listing.name,
        files=files,
        period=float(update.period),
        t0=float(update.t0),
        duration=listing.duration and listing.duration * u.day,
        siblings=siblings,
        star=listing.star,
        source=source,
    )


def _products(listing: Listing, wanted: Wanted) -> list[Product]:
    numbers = " or ".join(listing.identifiers) or f"its star, for which {ARCHIVE} has no number"
    if not (products := search(listing.identifiers)):
        raise ValueError(f"{listing.name}: MAST has no Kepler, K2 or TESS light curve of {numbers}")
    if not (chosen := choose(products, wanted)):
        offered = ", ".join(sorted({f"{each.mission} by {each.author}" for each in products}))
        raise ValueError(
            f"{listing.name}: MAST has no such light curve of {numbers}, only {offered}; change "
            "`mission`, `author`, `exptime` or `sectors`"
        )
    return chosen


def _siblings(
    curves: Sequence[lk.LightCurve], family: Sequence[Listing], target_period: float
) -> dict[str, tuple[float, float | None]]:
    """Each sibling's period and epoch. Refining costs several folds, so only stale ones get it."""
    found: dict[str, tuple[float, float | None]] = {
        each.name: (each.period[0], each.t0 and each.t0[0]) for each in family if each.period
    }
    for each in family:
        if (listed := ListedEphemeris.of(each)) and listed.may_have_drifted(*listed.orbits(curves)):
            others = [period for name, (period, _) in found.items() if name != each.name]
            update = updated(curves, listed, [target_period, *others])
            found[each.name] = update.period, update.t0
    return found


def _described(products: Sequence[Product]) -> dict[str, Any]:
    groups: dict[tuple[str, str], list[Product]] = {}
    for each in products:
        groups.setdefault((each.identifier, each.author), []).append(each)

    def listed(own: Sequence[Product]) -> dict[str, Any]:
        return {
            "identifiers": list(dict.fromkeys(each.identifier for each in own)),
            "author": ", ".join(dict.fromkeys(each.author for each in own)),
            "products": list(dict.fromkeys(each.label for each in own)),
            "exposures": sorted({float(each.exposure) for each in own}),
        }

    return listed(products) | {"pipelines": [listed(own) for own in groups.values()]}
