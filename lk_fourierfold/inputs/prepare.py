"""The user's light curves, or paths, as stretches of relative flux."""

import os
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.time import Time
from lightkurve import LightCurve, LightCurveCollection

from ..limits import MAX_CADENCES
from ..solvers.stretch import Stretch
from .cadences import Cadences
from .ephemeris import days_since, mid_transit, positive_days
from .files import read
from .flux import FluxScale, relative_flux
from .per_cadence import excluded, regressor_columns, segment_labels
from .stretches import make_stretches
from .values import plain_values

# What describes the star rather than one of its light curves, and so passes to the result.
TARGET_KEYWORDS = (
    "LABEL", "OBJECT", "TARGETID", "KEPLERID", "TICID", "RA", "DEC", "RA_OBJ", "DEC_OBJ",
    "MISSION", "TELESCOP", "AUTHOR", "FLUX_ORIGIN", "QUARTER", "CAMPAIGN", "SECTOR",
    "TEFF", "LOGG", "RADIUS", "KEPMAG", "TESSMAG", "SIMULATED",
)  # fmt: skip


@dataclass(frozen=True)
class Prepared:
    """Times in ``stretches`` count from ``t0``, and ``scale`` turns their flux into the user's."""

    stretches: list[Stretch]
    t0: Time
    scale: FluxScale
    meta: dict[str, Any]


def prepare(
    data: Any,
    period: float,
    t0: Any,
    *,
    segments: Any = "auto",
    exclude: Any = None,
    exposure_time: Any = None,
    regressors: Any = None,
) -> Prepared:
    """Check and convert all that belongs to the data. The arguments are `fourier_fold`'s."""
    curves = _light_curves(data)
    columns = zip(
        curves,
        excluded(exclude, curves),
        segment_labels(segments, curves),
        regressor_columns(regressors, curves),
        _exposures(exposure_time, len(curves)),
        strict=True,
    )
    usable = [row for row in columns if _has_data(row[0])]
    if not usable:
        raise ValueError(
            "The light curve has no cadence with a finite time and flux: it is empty, or all NaN "
            "or masked. Check the flux column and the quality mask."
        )
    curves = [row[0] for row in usable]
    epoch = mid_transit(t0, curves)
    fluxes, scale = relative_flux(curves)
    sources = [
        Cadences(
            days_since(curve.time, epoch),
            *flux,
            label,
            *trends,
            exposure,
            str(curve.meta.get("TELESCOP") or "").lower(),
        )[~left_out]
        for (curve, left_out, label, trends, exposure), flux in zip(usable, fluxes, strict=True)
    ]
    automatic = isinstance(segments, str) and segments == "auto"
    stretches = make_stretches(sources, period, automatic, scale.proportional)
    return Prepared(stretches, epoch, scale, _shared_meta(curves))


def _light_curves(data: Any) -> list[LightCurve]:
    single = isinstance(data, LightCurve | str | os.PathLike)
    if not (
        single or isinstance(data, LightCurveCollection | Sequence) or hasattr(data, "__next__")
    ):
        raise TypeError(
            "`data` must be a LightCurve, a collection or list of them, or file paths, not "
            f"{type(data).__name__}."
        )
    curves, n_cadences = [], 0
    for item in [data] if single else data:
        curve = read(item) if isinstance(item, str | os.PathLike) else item
        if not isinstance(curve, LightCurve):
            raise TypeError(
                f"`data` holds a {type(curve).__name__}, where a LightCurve or a path belongs."
            )
        if "time" in curve.colnames and not isinstance(curve.time, Time):
            raise TypeError("The light curve is already folded. Pass the one from before the fold.")
        curves.append(curve)
        n_cadences += len(curve)
        if n_cadences > MAX_CADENCES:
            raise ValueError(
                f"There are over {MAX_CADENCES:,} cadences, the limit. Bin them, or fold a part."
            )
    if not curves:
        raise ValueError("`data` is an empty list. Pass at least one light curve or file.")
    return curves


def _has_data(curve: LightCurve) -> bool:
    if len(curve) == 0:
        return False
    return bool(
        np.any(np.isfinite(plain_values(curve.flux)) & np.isfinite(plain_values(curve.time.jd2)))
    )


def _exposures(exposure_time: Any, n_curves: int) -> list[float]:
    if exposure_time is None:
        return [np.nan] * n_curves
    several = isinstance(exposure_time, list | tuple) or getattr(exposure_time, "ndim", 0) > 0
    values = list(exposure_time) if several else [exposure_time] * n_curves
    if len(values) != n_curves:
        raise ValueError(
            f"`exposure_time` has {len(values)} values for {n_curves} light curves. "
            "Give one for all, or one for each."
        )
    return [positive_days(value, "exposure_time", allow_zero=True) for value in values]


def _shared_meta(curves: Sequence[LightCurve]) -> dict[str, Any]:
    meta = {}
    for key in TARGET_KEYWORDS:
        values = [curve.meta.get(key) for curve in curves]
        agreed = all(np.array_equal(value, values[0]) for value in values)
        # The first name stands for the star, even if another mission calls it otherwise.
        if isinstance(values[0], str | int | float | np.generic) and (agreed or key == "LABEL"):
            meta[key] = deepcopy(values[0])
    return meta
