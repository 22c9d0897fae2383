"""The user's light curves, or paths, as stretches of relative flux."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from ..core.arrays import Floats
from ..core.clock import Clock, keywords
from ..core.ephemeris import days_since
from ..core.flux import FluxScale
from ..core.options import MEASURE
from ..core.stretch import Stretch
from ..core.types import Data, Dilution, Epoch, PerCadence, Regressors, SeveralDays, TransitTimes
from ..exceptions import warn
from ..files.mission_times import outlasts_header
from ..files.star_position import from_coord
from ..files.time_kinds import CONVERTED
from ..solver.pointing.trends import COORDINATES
from . import corrections
from .columns.curves import PlainCurve, plain_curves
from .columns.flux import relative_flux
from .columns.invented import without_invented
from .columns.positions import follows_position
from .cutting.cadences import CadenceColumns
from .cutting.sampling import at_repeated_phases
from .cutting.stretches import make_stretches
from .settings import check_periods
from .times.clocks import on_one_clock
from .times.epoch import mid_transit
from .times.transit_times import GivenTimes, dates, offsets, without_untimed

# The header keywords that describe the star, and so are copied to the result.
TARGET_KEYWORDS = (
    "LABEL", "OBJECT", "TARGETID", "KEPLERID", "TICID", "RA", "DEC", "RA_OBJ", "DEC_OBJ",
    "MISSION", "TELESCOP", "AUTHOR", "FLUX_ORIGIN", "QUARTER", "CAMPAIGN", "SECTOR",
    "TEFF", "LOGG", "RADIUS", "KEPMAG", "TESSMAG", "SIMULATED",
)  # fmt: skip
# The keywords that number a mission's light curves, and the most days that one spans.
CAMPAIGNS = {"SECTOR": 60.0, "QUARTER": 100.0, "CAMPAIGN": 90.0}


@dataclass(frozen=True)
class Photometry:
    """The user's light curves as plain arrays, on one clock."""

    curves: list[PlainCurve]
    clock: Clock
    corrections: dict[str, str]
    automatic: bool  #: Whether the segments are ours to choose.

    def on_clock(self, when: Any) -> Any:
        """Convert a `Time` that the user took from the light curves, as those were converted.

        Beside barycentric light curves, a Time in UTC may as well be a BJD with astropy's default
        scale. It is left as it is then, and `mid_transit` warns of it.
        """
        all_alike = all(each.meta.get(CONVERTED) == self.clock.converted for each in self.curves)
        return self.clock.from_users(when) if isinstance(when, Time) and all_alike else when


@dataclass(frozen=True)
class Prepared:
    """Times in ``stretches`` count from ``t0``, and ``scale`` turns their flux into the user's."""

    stretches: list[Stretch]
    t0: Time
    scale: FluxScale
    meta: dict[str, Any]
    #: For the target and each other period: its transit times, "measure", or None.
    times: list[GivenTimes | str | None]
    proportional: bool  #: Whether a change of the level scales the signal too.
    clock: Clock
    corrections: dict[str, str]  #: What was done to the data without being asked for, by name.
    sources: tuple[str, ...]  #: Each source's sector, quarter or campaign; empty if none has one.


def photometry(
    data: Data,
    *,
    segments: PerCadence | None = "auto",
    exclude: PerCadence | None = None,
    exposure_time: SeveralDays | None = None,
    regressors: Regressors | None = None,
    dilution: Dilution | None = None,
    coord: SkyCoord | None = None,
) -> Photometry:
    """Check and convert all that belongs to the data. The arguments are `fourier_fold`'s."""
    position = from_coord(coord)
    curves = plain_curves(
        data,
        segments=segments,
        exclude=exclude,
        exposure_time=exposure_time,
        regressors=regressors,
        dilution=dilution,
    )
    curves, clock = on_one_clock(curves, position)
    made = corrections.of_dilution(curves) if dilution is None else {}
    return Photometry(
        curves=curves,
        clock=clock,
        corrections=made | corrections.of_times(curves, clock),
        automatic=isinstance(segments, str) and segments == "auto",
    )


def prepare_fold(
    observed: Photometry,
    signals: Mapping[float, TransitTimes | None],
    t0: Epoch | None,
    joint: bool = True,
) -> Prepared:
    """Like `prepare`, and refuse data that do not repeat the first period."""
    period, *others = signals
    prepared = prepare(observed, signals, t0, "other_periods", joint)
    if t0 is not None:
        prepared = replace(prepared, stretches=at_repeated_phases(prepared.stretches, period))
    check_periods(prepared.stretches, period, others)
    return prepared


def prepare(
    observed: Photometry,
    signals: Mapping[float, TransitTimes | None],
    t0: Epoch | None,
    others_argument: str,
    joint: bool = True,
) -> Prepared:
    """Turn the light curves into stretches, with times that count from ``t0``.

    ``signals`` maps each period to its transit times, and ``t0`` belongs to the first period.
    Messages about the other periods' times name the argument ``others_argument``. ``joint`` says
    whether the method can solve for regressors.
    """
    curves = [
        each for each in map(without_invented, observed.curves) if np.isfinite(each.flux).any()
    ] or observed.curves
    signals = {period: None if times is False else times for period, times in signals.items()}
    names = ["transit_times", *[others_argument] * (len(signals) - 1)]
    listed = [
        None
        if each is None or (isinstance(each, str) and each == MEASURE)
        else dates(observed.on_clock(each), curves, name)
        for each, name in zip(signals.values(), names, strict=True)
    ]
    t0 = listed[0][0][0] if t0 is None and listed[0] else observed.on_clock(t0)
    epoch = mid_transit(t0, curves)
    days = [days_since(Time(*c.jd, format="jd", scale=c.origin.scale), epoch) for c in curves]
    times: list[GivenTimes | str | None] = []
    for (own, asked), found, name in zip(signals.items(), listed, names, strict=True):
        if found:
            times.append(given := offsets(*found, epoch, own, name))
            curves = without_untimed(curves, np.concatenate(days), given, name)
        else:
            times.append(None if asked is None else MEASURE)

    fluxes, scale, proportional = relative_flux(curves)
    moving = _moving(curves, days, [flux for flux, _ in fluxes], joint)
    cadences = []
    for source, (curve, time, (flux, error)) in enumerate(zip(curves, days, fluxes, strict=True)):
        columns = CadenceColumns(
            time=time,
            flux=flux,
            flux_err=error,
            label=curve.label,
            regressors=curve.regressors,
            regressor_names=curve.regressor_names,
            exposure=curve.exposure,
            band=curve.band or _telescope(curve),
            source=source,
        )
        if curve in moving and curve.position is not None:
            columns = replace(columns, regressors=curve.position, regressor_names=COORDINATES)
        cadences.append(columns[~curve.excluded])
    sources = tuple(map(_name, curves))
    return Prepared(
        stretches=make_stretches(cadences, next(iter(signals)), observed.automatic, proportional),
        t0=epoch,
        scale=scale,
        meta=_shared_meta(curves) | keywords(observed.clock.name, epoch.scale),
        times=times,
        proportional=proportional,
        clock=observed.clock,
        corrections=corrections.of_pointing(moving, curves) | observed.corrections,
        sources=sources * any(sources),
    )


def _moving(
    curves: Sequence[PlainCurve], days: Sequence[Floats], fluxes: Sequence[Floats], joint: bool
) -> list[PlainCurve]:
    """The light curves that are to be corrected for the pointing."""
    found = [
        curve
        for curve, time, flux in zip(curves, days, fluxes, strict=True)
        if curve.position is not None
        and follows_position(time, np.where(curve.excluded, np.nan, flux), curve.position)
    ]
    if found and not joint:
        warn(
            "The flux follows the star's position on the detector, which this method cannot solve "
            "for. Use method='optimal', which does."
        )
    return found if joint else []


def _name(curve: PlainCurve) -> str:
    """A name such as "Sector 7", or "" if there is none.

    A stitched light curve keeps the keywords of one of its parts, so a curve that is too long for
    one sector, quarter or campaign gets no name. Two short sectors last as long as a long one, and
    only the header's dates tell them apart.
    """
    days = curve.jd.sum(axis=0)
    if outlasts_header(days, curve.meta):
        return ""
    for key, most_days in CAMPAIGNS.items():
        number = curve.meta.get(key)
        if isinstance(number, int | np.integer) and np.ptp(days) < most_days:
            return f"{key.title()} {number}"
    return ""


def _telescope(curve: PlainCurve) -> str:
    name = str(curve.meta.get("TELESCOP") or curve.meta.get("MISSION") or "").lower()
    return "kepler" if name == "k2" else name


def _shared_meta(curves: Sequence[PlainCurve]) -> dict[str, Any]:
    meta = {}
    for key in TARGET_KEYWORDS:
        values: list[Any] = [curve.meta.get(key) for curve in curves]
        agreed = all(np.array_equal(value, values[0]) for value in values)
        # The first name stands for the star, even if another mission calls it otherwise.
        if isinstance(values[0], str | int | float | np.generic) and (agreed or key == "LABEL"):
            meta[key] = deepcopy(values[0])
    return meta
