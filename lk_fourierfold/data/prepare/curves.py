"""Check the user's light curves and strip them to plain arrays, which all later steps take."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column
from astropy.time import Time
from astropy.timeseries import BaseTimeSeries, BinnedTimeSeries
from lightkurve import LightCurve, LightCurveCollection

from ...core import options
from ...core.arrays import Bools, Floats, Ints, plain_values
from ...core.inputs import Data, Dilution, PerCadence, Regressors, SeveralDays
from ...exceptions import warn
from ..files.reading import read
from ..files.times import outlasts_header, true_times
from .regressors import (
    excluded,
    exposures,
    positions,
    regressor_columns,
    segment_labels,
    switched_off,
)

# The user's dilution counts as the header's if it differs by less than this fraction of it.
SAME = 0.1
# The flux was made from a column if their steps agree to this fraction of their size.
STEP_MISMATCH = 0.1
SAP, PDCSAP = "sap_flux", "pdcsap_flux"

# What `LightCurve.fill_gaps` puts into the quality column.
FILLED_FLAG = 65536
# The columns of a TimeSeries that may hold its flux, the likeliest first.
FLUX_COLUMNS = ("flux", "pdcsap_flux", "sap_flux", "mag", "magnitude")
# The columns that say which band or instrument a cadence comes from.
BAND_COLUMNS = ("band", "filter", "instrument")
# The columns that TGLC and QLP have filtered, each with the one that it was made from.
FILTERED_COLUMNS = {
    "cal_psf_flux": "psf_flux",
    "cal_aper_flux": "aperture_flux",
    **dict.fromkeys(("kspsap_flux", "det_flux"), "sap_flux"),
}
# The most bands in a light curve. All pairs are compared, and each band needs a noise model.
MAX_BANDS = 500


def flux_origin(curve: LightCurve) -> str:
    """Whether the flux is crowded as SAP flux is, or corrected as PDCSAP flux is, or what else.

    The header's FLUX_ORIGIN stays as it is when the user copies another column into the flux, or
    takes the other stars' light out by hand. The flux's relative steps show both, even after it
    was normalized, stitched or flattened. The header decides only where they match no column.
    """
    stated = str(curve.meta.get("FLUX_ORIGIN", "")).lower()
    known = [(name, _steps(curve[name])) for name in (SAP, PDCSAP) if name in curve.colnames]
    if SAP in curve.colnames and (crowding := _crowding(curve)):
        known.append((PDCSAP, known[0][1] / (1 - crowding)))
    own, best, least = _steps(curve.flux), stated, STEP_MISMATCH
    for name, steps in sorted(known, key=lambda pair: pair[0] != stated):
        both = np.isfinite(own + steps) & (own != 0)
        if both.any() and (miss := np.median(np.abs(steps[both] / own[both] - 1))) < least:
            best, least = name, float(miss)
    return best


def _steps(column: Column) -> Floats:
    """The relative change from each cadence to the next."""
    flux = plain_values(column)
    return np.diff(np.log(np.where((flux > 0) & np.isfinite(flux), flux, np.nan)))


def fractions(dilution: Dilution | None, curves: Sequence[LightCurve]) -> list[float]:
    """For each light curve, the fraction of its flux that is still other stars'."""
    if dilution is None:
        return [_by_default(index, curve) for index, curve in enumerate(curves)]
    if isinstance(dilution, str):
        if dilution != "header":
            raise ValueError(f"`dilution` is {dilution!r}, but must be a fraction or 'header'.")
        return [_from_header(index, curve) for index, curve in enumerate(curves)]
    try:
        values = plain_values(dilution.to("") if hasattr(dilution, "to") else dilution).ravel()
    except (TypeError, ValueError):
        raise TypeError(f"`dilution` must be a fraction or 'header', not {dilution!r}.") from None
    if len(values) not in (1, len(curves)) or not np.all((values >= 0) & (values < 1)):
        raise ValueError(
            f"`dilution` is {dilution!r}. Give the fraction of the flux that is other stars', from "
            f"0 to under 1: one for all, or one for each of the {len(curves)} light curves."
        )
    each = np.broadcast_to(values, len(curves)).tolist()
    _check_not_twice(each, curves)
    return each


def _crowding(curve: LightCurve) -> float | None:
    """One minus the header's CROWDSAP."""
    value = curve.meta.get("CROWDSAP")
    return 1 - float(value) if isinstance(value, Real) and 0 < float(value) <= 1 else None


def _by_default(index: int, curve: LightCurve) -> float:
    if not (crowding := _crowding(curve)) or flux_origin(curve) != SAP:
        return 0.0
    if crowding > 0.01 and _is_stitched(curve):
        warn(f"{_stitched(index)} Its {crowding:.1%} of other stars' light was used for all.")
    return crowding


def _from_header(index: int, curve: LightCurve) -> float:
    origin, crowding = flux_origin(curve), _crowding(curve)
    if origin == PDCSAP:
        return 0.0
    if crowding is None or origin != SAP:
        lack = "no CROWDSAP in its header" if crowding is None else "neither SAP nor PDCSAP flux"
        raise ValueError(f"Light curve {index} has {lack}. Give `dilution` as a number.")
    if _is_stitched(curve):
        raise ValueError(_stitched(index))
    return crowding


def _is_stitched(curve: LightCurve) -> bool:
    return outlasts_header(plain_values(curve.time.jd), curve.meta)


def _stitched(index: int) -> str:
    return (
        f"Light curve {index} was joined from several, and has the CROWDSAP of only one. Pass them "
        "as a list, or give `dilution` as a number."
    )


def _check_not_twice(values: Sequence[float], curves: Sequence[LightCurve]) -> None:
    pairs = zip(values, curves, strict=True)
    corrected = [(v, _crowding(c)) for v, c in pairs if v and flux_origin(c) == PDCSAP]
    if any(own and abs(value - own) < SAME * own for value, own in corrected):
        raise ValueError(
            "`dilution` is what the header gives, but PDCSAP flux is already corrected for that. "
            "Leave it out, or fold the SAP flux."
        )
    if corrected:
        warn(
            "PDCSAP flux is already corrected for the stars that the mission knows, and `dilution` "
            "comes on top of that. It is right only for further light, as of a close companion."
        )


@dataclass(frozen=True, eq=False)
class PlainCurve:
    """One band of a light curve: the rows that have a time, and what the arguments say of each."""

    jd: Floats  #: The two parts of the Julian dates.
    origin: Time  #: One of the times, which records the user's format and scale.
    flux: Floats
    flux_err: Floats
    unit: u.UnitBase
    meta: Mapping[str, Any]
    filled: Bools  #: The cadences that `fill_gaps` flagged.
    excluded: Bools
    label: Ints
    regressors: Floats
    regressor_names: tuple[str, ...]
    #: The star's column and row, if it is left to the data whether they serve as regressors.
    position: Floats | None
    exposure: float
    dilution: float  #: The fraction of the flux that is other stars'.
    band: str  #: The band and the instrument, if the light curve names them.
    whole: int  #: The index of the user's light curve that this band belongs to.


def plain_curves(
    data: Data,
    *,
    segments: PerCadence | None,
    exclude: PerCadence | None,
    exposure_time: SeveralDays | None,
    regressors: Regressors | None,
    dilution: Dilution | None,
) -> list[PlainCurve]:
    """Check the arguments, and make a `PlainCurve` for each band that holds any data."""
    curves, plain = _light_curves(data), []
    for whole, curve, left_out, label, trends, exposure, fraction in zip(
        range(len(curves)),
        curves,
        excluded(exclude, curves),
        segment_labels(segments, curves),
        regressor_columns(regressors, curves),
        exposures(exposure_time, len(curves)),
        fractions(dilution, curves),
        strict=True,
    ):
        if len(curve) == 0:
            continue
        time, corrected = true_times(curve)
        jd = np.array([plain_values(time.jd1), plain_values(time.jd2)])
        flux, error = plain_values(curve.flux), plain_values(curve.flux_err)
        matrix = np.reshape([values for _, values in trends], (len(trends), len(curve))).T
        position = None if trends or switched_off(regressors) else positions(curve)
        left_out = left_out | _inpainted(curve)
        _warn_of_filtered_column(curve)
        for band, rows in _bands(curve, np.isfinite(jd).all(axis=0)).items():
            if np.isfinite(flux[rows]).any():
                plain.append(
                    PlainCurve(
                        jd=jd[:, rows],
                        origin=time[rows[0]],
                        flux=flux[rows],
                        flux_err=error[rows],
                        unit=curve.flux.unit or u.one,
                        meta={**curve.meta, **corrected},
                        filled=_filled(curve)[rows],
                        excluded=left_out[rows],
                        label=label[rows],
                        regressors=matrix[rows],
                        regressor_names=tuple(name for name, _ in trends),
                        position=None if position is None else position[rows],
                        exposure=exposure,
                        dilution=fraction,
                        band=band,
                        whole=whole,
                    )
                )
    if not plain:
        raise ValueError(
            "The light curve has no cadence with a finite time and flux: it is empty, or all NaN "
            "or masked. Check the flux column and the quality mask."
        )
    return plain


def _light_curves(data: Data) -> list[LightCurve]:
    if isinstance(data, BaseTimeSeries | str | os.PathLike):
        data = [data]
    if not isinstance(data, LightCurveCollection | Sequence | Iterator):
        raise TypeError(
            "`data` must be a LightCurve or TimeSeries, a list of them, or file paths, not "
            f"{type(data).__name__}."
        )
    curves, n_cadences = [], 0
    for item in data:
        curve = read(item) if isinstance(item, str | os.PathLike) else item
        if isinstance(curve, BaseTimeSeries) and not isinstance(curve, LightCurve):
            curve = _from_time_series(curve)
        if not isinstance(curve, LightCurve):
            raise TypeError(
                f"`data` holds a {type(curve).__name__}, where a LightCurve or a path belongs."
            )
        if "time" in curve.colnames and not isinstance(curve.time, Time):
            raise TypeError("The light curve is already folded. Pass the one from before the fold.")
        curves.append(curve)
        n_cadences += len(curve)
        if n_cadences > options.MAX_CADENCES:
            raise ValueError(
                f"There are over {options.MAX_CADENCES:,} cadences, the limit. Bin, or fold a part."
            )
    if not curves:
        raise ValueError("`data` is an empty list. Pass at least one light curve or file.")
    return curves


def _from_time_series(series: BaseTimeSeries) -> LightCurve:
    names = {name.lower(): name for name in series.colnames if not name.startswith("time")}
    flux = next((name for name in FLUX_COLUMNS if name in names), None)
    if flux is None and len(names) != 1:
        raise ValueError(
            f"Cannot tell which column of the TimeSeries is the flux: {', '.join(names.values())}. "
            "Name it 'flux'."
        )
    flux = flux or next(iter(names))
    columns = {name: series[name] for name in names.values() if name.lower() != flux}
    unit = series[names[flux]].unit or (u.mag if flux.startswith("mag") else u.one)
    for new, old in (("flux", flux), ("flux_err", f"{flux}_err")):
        if old in names:
            columns[new] = u.Quantity(plain_values(series[names[old]]), unit, subok=True)
    time = series.time_bin_center if isinstance(series, BinnedTimeSeries) else series.time
    if not isinstance(time, Time):
        raise TypeError("The light curve is already folded. Pass the one from before the fold.")
    return LightCurve({"time": time.copy(), **columns}, meta=dict(series.meta))


def _bands(curve: LightCurve, timed: Bools) -> dict[str, Ints]:
    """The rows of each band at each instrument."""
    rows = np.flatnonzero(timed)
    columns = [
        np.broadcast_to(
            curve[name] if name in curve.colnames else curve.meta[name.upper()], len(curve)
        ).astype(str)[rows]
        for name in BAND_COLUMNS
        if name in curve.colnames or (name != "filter" and name.upper() in curve.meta)
    ]
    if not columns:
        return {"": rows}
    label = columns[0]
    for column in columns[1:]:
        label = np.where(column == label, label, np.char.add(np.char.add(label, " of "), column))
    names, number = np.unique(label, return_inverse=True)
    if len(names) > MAX_BANDS:
        raise ValueError(
            f"The light curve has {len(names)} bands or instruments, over the limit of "
            f"{MAX_BANDS}. Remove or rename its column {' or '.join(BAND_COLUMNS)}."
        )
    parts = np.split(rows[np.argsort(number, kind="stable")], np.cumsum(np.bincount(number))[:-1])
    return dict(zip(names.tolist(), parts, strict=False))


def _inpainted(curve: LightCurve) -> Bools:
    """The cadences at which KEPSEISMIC made up the flux, which would make a transit shallower."""
    if curve.meta.get("AUTHOR") == "KEPSEISMIC" and curve.meta.get("INPTHRES"):
        if "inpainted" in curve.colnames:
            return np.asarray(curve["inpainted"], bool)
        warn(
            "KEPSEISMIC fills gaps with made-up flux, which makes a transit shallower. Open the "
            "file with lk_fourierfold.read, which marks those cadences to be left out."
        )
    return np.zeros(len(curve), bool)


def _warn_of_filtered_column(curve: LightCurve) -> None:
    if raw := FILTERED_COLUMNS.get(column := str(curve.meta.get("FLUX_ORIGIN")).lower()):
        warn(
            f"The pipeline has filtered {column}, which takes out a phase curve and all else that "
            f"is slower than about a day. If the file has it, read it with flux_column={raw!r}."
        )


def _filled(curve: LightCurve) -> Bools:
    if "quality" not in curve.colnames or curve["quality"].dtype.kind not in "iuf":
        return np.zeros(len(curve), bool)
    return plain_values(curve["quality"]) == FILLED_FLAG
