"""The user's light curves, or paths, as stretches of relative flux."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from ...core.arrays import Floats
from ...core.axes import FluxScale
from ...core.clock import Clock, keywords, place_of
from ...core.inputs import (
    Data,
    Days,
    Dilution,
    Epoch,
    PerCadence,
    Regressors,
    SeveralDays,
    TransitTimes,
    days_since,
    positive_days,
)
from ...core.options import MAX_OTHER_PERIODS, MEASURE
from ...core.stretch import Stretch
from ...exceptions import warn
from ...folding.pointing import COORDINATES
from ..files.header import from_coord, from_header
from ..files.times import CONVERTED, outlasts_header
from .cadences import CadenceColumns, at_repeated_phases
from .curves import PlainCurve, plain_curves
from .flux import relative_flux, without_invented
from .regressors import follows_position
from .settings import check_period, check_periods, check_span
from .stretches import make_stretches
from .times import GivenTimes, dates, mid_transit, offsets, on_one_clock, without_untimed

# The header keywords that describe the star, and so are copied to the result.
TARGET_KEYWORDS = (
    "LABEL", "OBJECT", "TARGETID", "KEPLERID", "TICID", "RA", "DEC", "RA_OBJ", "DEC_OBJ",
    "MISSION", "TELESCOP", "AUTHOR", "FLUX_ORIGIN", "QUARTER", "CAMPAIGN", "SECTOR",
    "TEFF", "LOGG", "RADIUS", "KEPMAG", "TESSMAG", "SIMULATED",
)  # fmt: skip
# The keywords that number a mission's light curves, and the most days that one spans.
CAMPAIGNS = {"SECTOR": 60.0, "QUARTER": 100.0, "CAMPAIGN": 90.0}

# The period in days by which a search's light curves are cut. It spares no long dip as a jump.
ANY_PERIOD = 1.0


def of_pointing(followed: Sequence[PlainCurve], curves: Sequence[PlainCurve]) -> dict[str, str]:
    if not followed:
        return {}
    return {
        "pointing": f"The flux{_which(followed, curves)} follows the star's position on the "
        "detector, and that was solved for together with the signal."
    }


def of_dilution(curves: Sequence[PlainCurve]) -> dict[str, str]:
    if not (diluted := [curve for curve in curves if curve.dilution]):
        return {}
    low, high = (f"{pick(curve.dilution for curve in diluted):.2%}" for pick in (min, max))
    return {
        "dilution": f"By CROWDSAP, {low if low == high else f'{low} to {high}'} of the SAP flux"
        f"{_which(diluted, curves)} is other stars' light, which was taken out."
    }


def of_times(curves: Sequence[PlainCurve], clock: Clock) -> dict[str, str]:
    if not (converted := [curve for curve in curves if CONVERTED in curve.meta]):
        return {}
    kinds = sorted({str(curve.meta[CONVERTED]) for curve in converted})
    names = " and ".join(kind if "_" in kind else f"{kind} (taken as UTC)" for kind in kinds)
    position, where = clock.position or from_header(converted[0].meta), ""
    if position and set(map(place_of, kinds)) != {"BJD"}:
        where = f", for a star at RA {position[0]:.4f} and Dec {position[1]:+.4f} degrees"
    return {
        "barycentric": f"The times{_which(converted, curves)} were converted from {names} to "
        f"BJD_TDB{where}."
    }


def _which(some: Sequence[PlainCurve], curves: Sequence[PlainCurve]) -> str:
    count, total = (len({curve.whole for curve in each}) for each in (some, curves))
    return f" of {count} of the {total} light curves" if count < total else ""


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
    made = of_dilution(curves) if dilution is None else {}
    return Photometry(
        curves=curves,
        clock=clock,
        corrections=made | of_times(curves, clock),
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
        corrections=of_pointing(moving, curves) | observed.corrections,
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


@dataclass(frozen=True, eq=False)
class ListedPlanet:
    """A planet's ephemeris in days. ``epoch`` counts from the first planet's mid-transit."""

    period: float
    epoch: float
    times: GivenTimes | str | None


@dataclass(frozen=True)
class PreparedSystem:
    stretches: list[Stretch]
    t0: Time
    planets: dict[str, ListedPlanet]
    clock: Clock
    corrections: dict[str, str]
    sources: tuple[str, ...]  #: As in `Prepared`, like the next two.
    proportional: bool
    meta: dict[str, Any]


def prepare_system(
    observed: Photometry,
    planets: Mapping[str, tuple[Days, Epoch]],
    transit_times: Mapping[str, TransitTimes] | None,
) -> PreparedSystem:
    """Check and convert the arguments of `fit_system` that describe the planets."""
    periods = _periods(planets, "planets")
    if not isinstance(times := {} if transit_times is None else transit_times, Mapping):
        raise TypeError(
            "`transit_times` must be a dict by the planets' names, as {'b': 'measure'}."
        )
    if unknown := [name for name in times if name not in planets]:
        raise ValueError(f"`transit_times` names {unknown[0]!r}, which is none of {list(planets)}.")
    epochs = [
        mid_transit(observed.on_clock(t0), observed.curves, f"t0` of `{name}")
        for name, (_, t0) in planets.items()
    ]
    signals = {periods[name]: times.get(name) for name in planets}
    prepared = prepare(observed, signals, epochs[0], "transit_times")
    return _listed(prepared, periods, epochs)


def prepare_search(
    observed: Photometry, known: Mapping[str, tuple[Days, Epoch]] | None
) -> PreparedSystem:
    """The same for `search_planets`, which may know no planet. Day 0 is the first cadence."""
    periods = (
        {}
        if known is None or (isinstance(known, Mapping) and not known)
        else _periods(known, "known")
    )
    epochs = [
        mid_transit(observed.on_clock(t0), observed.curves, f"t0` of `{name}")
        for name, (_, t0) in (known or {}).items()
    ]
    prepared = prepare(observed, {ANY_PERIOD: None}, None, "known")
    return _listed(replace(prepared, times=[None] * len(periods)), periods, epochs)


def _listed(
    prepared: Prepared, periods: Mapping[str, float], epochs: Sequence[Time]
) -> PreparedSystem:
    if not prepared.scale.knows_brightness:
        raise ValueError(
            "This flux is centred on zero, so a depth cannot be made a radius. Add the star's "
            "level back."
        )
    check_span(prepared.stretches)
    for period in periods.values():
        check_period(prepared.stretches, "period", period)
    days = [float(days_since(each, prepared.t0)) for each in epochs]
    listed = map(ListedPlanet, periods.values(), days, prepared.times)
    stretches = prepared.stretches
    if prepared.scale.in_magnitudes:
        stretches = [replace(each, flux=np.expm1(each.flux)) for each in stretches]
    return PreparedSystem(
        stretches=stretches,
        t0=prepared.t0,
        planets=dict(zip(periods, listed, strict=True)),
        clock=prepared.clock,
        corrections=prepared.corrections,
        sources=prepared.sources,
        proportional=prepared.proportional or prepared.scale.in_magnitudes,
        meta=prepared.meta,
    )


def _periods(planets: Mapping[str, tuple[Days, Epoch]], argument: str) -> dict[str, float]:
    example = "as in {'b': (3.52, 2458411.0)}"
    if not isinstance(planets, Mapping):
        raise TypeError(f"`{argument}` must be a dict from a name to (period, t0), {example}.")
    if not 0 < len(planets) <= MAX_OTHER_PERIODS + 1:
        raise ValueError(f"`{argument}` must hold 1 to {MAX_OTHER_PERIODS + 1} planets, {example}.")
    for name, pair in planets.items():
        if not (isinstance(name, str) and name):
            raise TypeError(f"A planet's name must be a word, not {name!r}, {example}.")
        if isinstance(pair, str | Mapping) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"`{argument}` has {name!r}: {pair!r}. Give (period, t0), {example}.")
        if pair[1] is None:
            raise ValueError(f"Planet {name} has no `t0`. Give the time of one of its transits.")
    periods = {name: positive_days(period, "period") for name, (period, _) in planets.items()}
    if len(set(periods.values())) < len(periods):
        raise ValueError(f"Two of `{argument}` have the same period. List each planet once.")
    return periods
