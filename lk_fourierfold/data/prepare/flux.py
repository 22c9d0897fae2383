"""From the user's flux to the change in relative flux, without any cadences that were made up."""

from collections.abc import Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np
from lightkurve import LightCurve
from scipy import ndimage

from ...core.arrays import Bools, Floats, median, robust_sigma
from ...core.axes import FluxScale
from ...exceptions import warn
from .curves import PlainCurve

# The fewest cadences in a row that can count as noiseless.
SHORTEST_RUN = 5
# A cadence is noiseless if its second difference is under this fraction of the noise's.
NOISELESS_RATIO = 2e-3
# The quick first test for noiseless runs assumes that at least one cadence in this many is real.
MOST_INVENTED = 50
# Values are noisy where they change direction at over this fraction of the cadences. The transits
# of a noiseless model do not.
TURNS = 0.4
# The number of cadences in a row over which changes of direction are counted.
NOISY_RUN = 30
# Rounded values repeat by chance, so a run counts only if the probability of finding one as long
# anywhere in the data is below this.
REPEAT_FAP = 1e-4
# The number of cadences that are judged together in the search for the noise of `fill_gaps`.
BLOCK = 32
# The noise in a filled gap must be under this fraction of the data's noise.
QUIETER = 0.65
# The noise in a filled gap must match the data's CDPP, which lightkurve uses, to this fraction.
MATCH = 0.15
# Errors have noise of their own if it is this part of the flux's, each over its median. Photon
# noise gives a half, and the trend of a filter under a tenth.
OWN_NOISE = 0.1
# A flux of zero is no measurement if the other fluxes are this many times their noise above it.
FAR_FROM_ZERO = 20

# The change in magnitudes per small change in relative flux: the slope of Pogson's scale.
MAGNITUDES_PER_RELATIVE_FLUX = -2.5 / np.log(10)


def without_invented(curve: PlainCurve) -> PlainCurve:
    """Set the flux of made-up cadences to NaN, and warn if there are any."""
    rows = np.flatnonzero(np.isfinite(curve.flux) & ~curve.excluded)
    time = (curve.jd[0, rows] - curve.jd[0, 0]) + curve.jd[1, rows]
    time, first = np.unique(time, return_index=True)
    if len(time) < 2 * NOISY_RUN:
        return curve
    flux, rows = curve.flux.copy(), rows[first]
    values, errors = flux[rows], np.nan_to_num(curve.flux_err[rows], posinf=0.0)
    interpolated = _noiseless(errors) & (np.gradient(errors) != 0) & _are_measured(errors, values)
    filled = curve.filled[rows] | _long(interpolated, SHORTEST_RUN)
    filled = filled if filled.any() else _white_fill(time, values)
    stuck = (_noiseless(values) | _zeros(values)) & ~filled
    if filled.any():
        warn(
            f"Left out {filled.sum()} cadences that look filled in, as by `fill_gaps`. They hold "
            "no signal, and would make it shallower. Gaps do no harm: fold the data from before."
        )
    if stuck.any():
        warn(
            f"Left out {stuck.sum()} cadences whose flux is zero, repeats one value or lies on a "
            "line, as where gaps were filled. Make them NaN to silence this."
        )
    flux[rows[filled | stuck]] = np.nan
    return replace(curve, flux=flux)


def _are_measured(errors: Floats, flux: Floats) -> bool:
    """Whether the errors have their own noise. `flatten` gives constant ones its trend's lines."""
    of_errors, of_flux = (np.quantile(np.abs(np.diff(each, 2)), 0.9) for each in (errors, flux))
    return bool(of_errors * abs(median(flux)) > OWN_NOISE * of_flux * median(errors))


def _long(marked: Bools, length: int) -> Bools:
    """Keep only the runs of at least ``length`` marked cadences."""
    if not marked.any():
        return marked
    labels = ndimage.label(marked)[0]
    return marked & (np.bincount(labels)[labels] >= length)


def _noiseless(values: Floats) -> Bools:
    """Mark the runs that are constant or lie on a line, if the values are noisy elsewhere."""
    steps = np.diff(values)
    bends = np.abs(np.diff(steps))
    maybe = np.flatnonzero(bends <= NOISELESS_RATIO * bends.mean() * MOST_INVENTED)
    if not np.any(maybe[SHORTEST_RUN - 1 :] - maybe[: 1 - SHORTEST_RUN] == SHORTEST_RUN - 1):
        return np.zeros(len(values), bool)
    turns = steps[1:] * steps[:-1] < 0
    noisy = ndimage.uniform_filter1d(turns.astype(float), NOISY_RUN) > TURNS
    # A second difference under 1e-12 of the value is only the rounding error of a straight line.
    noisy &= bends > 1e-12 * np.abs(values[1:-1])
    if noisy.sum() < NOISY_RUN:
        return np.zeros(len(values), bool)
    flat = bends <= NOISELESS_RATIO * median(bends[noisy])
    if not flat.any():
        return np.zeros(len(values), bool)
    # The probability that one flat cadence follows another by chance, judged from the short runs.
    short = flat & ~_long(flat, NOISY_RUN)
    again = (np.sum(short[1:] & short[:-1]) + 0.5) / (short.sum() + NOISY_RUN)
    length = max(SHORTEST_RUN, int(np.log(REPEAT_FAP / len(values)) / np.log(again)))
    runs = np.pad(_long(flat, length), 1)
    return runs | np.roll(runs, 1) | np.roll(runs, -1)


def _zeros(flux: Floats) -> Bools:
    rest = flux[flux != 0]
    if not 2 < len(rest) < len(flux):
        return np.zeros(len(flux), bool)
    noise = np.median(np.abs(np.diff(rest)))
    return (flux == 0) & (np.percentile(rest, 1) > FAR_FROM_ZERO * noise > 0)


def _white_fill(time: Floats, flux: Floats) -> Bools:
    """Mark the quiet white noise about the mean that `fill_gaps` adds, if no gap is left."""
    steps, none = np.diff(time), np.zeros(len(flux), bool)
    if steps.max() > 1.25 * np.median(steps):
        return none
    spread = np.sqrt(np.abs(ndimage.uniform_filter1d((flux - flux.mean()) ** 2, BLOCK)))
    # By chance, the quietest of many filled blocks is about half as noisy as a typical one.
    level = np.median(spread[spread <= 2 * spread.min()])
    filled = _long(spread < 1.6 * level, BLOCK)
    filled = ndimage.binary_dilation(filled, iterations=BLOCK // 2) if filled.any() else filled
    if not filled.any() or np.sum(~filled) < 4 * BLOCK:
        return none
    level = robust_sigma(flux[filled] - flux.mean())
    noise = robust_sigma(np.diff(flux[~filled])) / np.sqrt(2)
    if not (0 < level < QUIETER * noise and flux.mean() > 0):
        return none
    cdpp = LightCurve(time=time[~filled], flux=flux[~filled]).estimate_cdpp().to_value("")
    return filled & (abs(cdpp * flux.mean() / level - 1) < MATCH)


def relative_flux(
    curves: Sequence[PlainCurve],
) -> tuple[list[tuple[Floats, Floats]], FluxScale, bool]:
    """Each light curve's change in relative flux with its error, and the scale of the result.

    The result of one light curve keeps that curve's unit, and the level of its band with the most
    cadences. The result of several is in relative flux. The last value says whether a change of the
    level scales the signal too, as a change of aperture does.
    """
    converted, scales = [], [_scale_of(curve) for curve in curves]
    single = len({curve.whole for curve in curves}) == 1
    main = scales[int(np.argmax([np.isfinite(curve.flux).sum() for curve in curves]))]
    if single and not all(scale.knows_brightness for scale in scales):
        scales = [replace(main, offset=scale.offset) for scale in scales]
    for curve, scale in zip(curves, scales, strict=True):
        change, error = (curve.flux - scale.offset) / scale.gain, curve.flux_err / abs(scale.gain)
        if scale.in_magnitudes and (not single or curve.dilution):
            change = np.expm1(np.minimum(change, 100))
        if curve.dilution:
            change, error = change / (1 - curve.dilution), error / (1 - curve.dilution)
            if scale.in_magnitudes and single:
                change = np.log1p(np.where(change > -1, change, np.nan))
        converted.append((change, np.where(np.isfinite(error), error, np.nan)))
    proportional = all(s.gain == s.offset or (s.in_magnitudes and not single) for s in scales)
    known = [scale.knows_brightness for scale in scales]
    if single or all(known):
        return converted, main if single else FluxScale(u.one, 1.0, 1.0), proportional
    if any(known) or any(scale.unit != scales[0].unit for scale in scales):
        index = known.index(False)
        raise ValueError(
            f"Light curve {curves[index].whole} is centred on zero or negative, in "
            f"'{scales[index].unit}', so its relative flux is unknown. Add the star's level back, "
            "or give it a unit like ppm."
        )
    gain = scales[0].gain
    common = [
        (change * scale.gain / gain, error * scale.gain / gain)
        for (change, error), scale in zip(converted, scales, strict=True)
    ]
    return common, FluxScale(scales[0].unit, gain, 0.0), False


def _scale_of(curve: PlainCurve) -> FluxScale:
    flux = curve.flux[np.isfinite(curve.flux)]
    low, level, high = np.percentile(flux, [1, 50, 99])
    scale, spread = FluxScale(curve.unit, level, level), (high - low) / 2
    if scale.in_magnitudes:
        return replace(scale, gain=MAGNITUDES_PER_RELATIVE_FLUX * u.mag.to(scale.difference_unit))
    # In ppm or percent the unit gives the star's level, so a far lower median is only an offset.
    if level > spread and not (scale.whole != 1 and abs(level) < 0.1 * scale.whole):
        return scale
    if spread < scale.whole:
        return replace(scale, gain=scale.whole)
    # The brightness is unknown. Any gain suits the solver, and this one makes the variations 0.1%,
    # as a typical star's are.
    return replace(scale, gain=1e3 * (spread or float(np.ptp(flux)) or 1.0))
