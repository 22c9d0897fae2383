"""Flux in any unit, to and from the change in relative flux."""

from collections.abc import Sequence
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from lightkurve import LightCurve

from ..solvers.stretch import Floats
from .values import plain_values

MAGNITUDES_PER_RELATIVE_FLUX = -2.5 / np.log(10)


@dataclass(frozen=True)
class FluxScale:
    """The flux, in ``unit``, is ``offset + gain *`` the change in relative flux."""

    unit: u.UnitBase
    gain: float
    offset: float
    #: Whether the gain is the star's brightness. If not, the change is on a scale of its own.
    relative: bool = True
    #: Whether a change of the level scales the signal too, as that of an aperture does.
    proportional: bool = False


def is_magnitude(unit: u.UnitBase) -> bool:
    """Whether a larger number is fainter."""
    return isinstance(unit, u.MagUnit) or unit.is_equivalent(u.mag)


def relative_flux(curves: Sequence[LightCurve]) -> tuple[list[tuple[Floats, Floats]], FluxScale]:
    """Each light curve's change in relative flux with its error, and the scale of the result.

    One light curve keeps its unit and level. Several become relative flux.
    """
    converted, scales = [], []
    for curve in curves:
        flux, unit = plain_values(curve.flux), curve.flux.unit or u.one
        scale = _scale_of(flux[np.isfinite(flux)], unit)
        error = plain_values(curve.flux_err) / abs(scale.gain)
        change = (flux - scale.offset) / scale.gain
        if len(curves) > 1 and is_magnitude(unit):
            change = np.expm1(np.minimum(change, 100))
        converted.append((change, np.where(np.isfinite(error), error, np.nan)))
        scales.append(scale)
    if len(curves) == 1:
        return converted, scales[0]
    proportional = all(scale.proportional for scale in scales)
    if all(scale.relative for scale in scales):
        return converted, FluxScale(u.one, 1.0, 1.0, proportional=proportional)
    if any(scale.relative or scale.unit != scales[0].unit for scale in scales):
        index = [scale.relative for scale in scales].index(False)
        raise ValueError(
            f"Light curve {index} is centred on zero or negative, in '{scales[index].unit}', so "
            "its relative flux is unknown. Add the star's level back, or give it a unit like ppm."
        )
    gain = scales[0].gain
    common = [
        (change * scale.gain / gain, error * scale.gain / gain)
        for (change, error), scale in zip(converted, scales, strict=True)
    ]
    return common, FluxScale(scales[0].unit, gain, 0.0, relative=False)


def _scale_of(flux: Floats, unit: u.UnitBase) -> FluxScale:
    low, level, high = np.percentile(flux, [1, 50, 99])
    if is_magnitude(unit):
        per_magnitude = 1.0 if isinstance(unit, u.MagUnit) else u.mag.to(unit)
        return FluxScale(unit, MAGNITUDES_PER_RELATIVE_FLUX * per_magnitude, level)
    spread = (high - low) / 2
    whole = u.one.to(unit) if unit.is_equivalent(u.one) else None
    # In ppm or percent the unit tells the star's level, and a far lower one is a zero point.
    offset_only = whole is not None and whole != 1 and abs(level) < 0.1 * whole
    if level > spread and not offset_only:
        return FluxScale(unit, level, level, proportional=True)
    if whole is not None and spread < whole:
        return FluxScale(unit, whole, level)
    # Any scale serves the solvers; this one makes the variations those of a typical star.
    return FluxScale(unit, 1e3 * (spread or float(np.ptp(flux)) or 1.0), level, relative=False)
