"""Check the user's light curves and strip them to plain arrays, which all later steps take."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from lightkurve import LightCurve, LightCurveCollection

from ..core import limits
from ..core.arrays import Bools, Floats, Ints, plain_values
from ..core.types import Data, PerCadence, Regressors, SeveralDays
from ..files.reading import read
from .per_cadence import excluded, exposures, regressor_columns, segment_labels


@dataclass(frozen=True, eq=False)
class PlainCurve:
    """A light curve's rows that have a time, with what the arguments say of each."""

    jd: Floats  #: The two parts of the Julian dates.
    origin: Time  #: One of those, in the user's format and scale.
    flux: Floats
    flux_err: Floats
    unit: u.UnitBase
    meta: Mapping[str, Any]
    excluded: Bools
    label: Ints
    regressors: Floats
    regressor_names: tuple[str, ...]
    exposure: float


def plain_curves(
    data: Data,
    segments: PerCadence | None,
    exclude: PerCadence | None,
    exposure_time: SeveralDays | None,
    regressors: Regressors | None,
) -> list[PlainCurve]:
    """Those that hold any data."""
    curves, plain = _light_curves(data), []
    for curve, left_out, label, (trends, names), exposure in zip(
        curves,
        excluded(exclude, curves),
        segment_labels(segments, curves),
        regressor_columns(regressors, curves),
        exposures(exposure_time, len(curves)),
        strict=True,
    ):
        if len(curve) == 0:
            continue
        jd = np.array([plain_values(curve.time.jd1), plain_values(curve.time.jd2)])
        rows = np.isfinite(jd).all(axis=0)
        flux, error = (plain_values(column)[rows] for column in (curve.flux, curve.flux_err))
        if np.isfinite(flux).any():
            measured = jd[:, rows], curve.time[rows.argmax()], flux, error, curve.flux.unit or u.one
            given = left_out[rows], label[rows], trends[rows], names, exposure
            plain.append(PlainCurve(*measured, curve.meta, *given))
    if not plain:
        raise ValueError(
            "The light curve has no cadence with a finite time and flux: it is empty, or all NaN "
            "or masked. Check the flux column and the quality mask."
        )
    return plain


def _light_curves(data: Data) -> list[LightCurve]:
    if isinstance(data, LightCurve | str | os.PathLike):
        data = [data]
    if not isinstance(data, LightCurveCollection | Sequence | Iterator):
        raise TypeError(
            "`data` must be a LightCurve, a collection or list of them, or file paths, not "
            f"{type(data).__name__}."
        )
    curves, n_cadences = [], 0
    for item in data:
        curve = read(item) if isinstance(item, str | os.PathLike) else item
        if not isinstance(curve, LightCurve):
            raise TypeError(
                f"`data` holds a {type(curve).__name__}, where a LightCurve or a path belongs."
            )
        if "time" in curve.colnames and not isinstance(curve.time, Time):
            raise TypeError("The light curve is already folded. Pass the one from before the fold.")
        curves.append(curve)
        n_cadences += len(curve)
        if n_cadences > limits.MAX_CADENCES:
            raise ValueError(
                f"There are over {limits.MAX_CADENCES:,} cadences, the limit. Bin, or fold a part."
            )
    if not curves:
        raise ValueError("`data` is an empty list. Pass at least one light curve or file.")
    return curves
