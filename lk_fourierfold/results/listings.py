"""A fold's harmonics, segments, cadences, regressors and transit times, with their units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from lightkurve import LightCurve

from ..core.arrays import Complexes, Floats
from ..core.clock import keywords
from ..core.inputs import time_after
from ..core.schedule import Ephemeris
from ..core.stretch import Stretch, wavelength
from ..core.transforms import evaluate
from ..folding.fold import Fold
from ..folding.solution import CadenceFit
from ..transits.denoise import light_curve
from ..transits.timing.following import ALIGNED, Folded, Folding, follow, ready_to_time
from ..transits.timing.transit_times import TransitTimes, unlike_depths
from .tables.table import ResultTable


@dataclass(frozen=True, eq=False)
class SegmentResult:
    """What one segment alone shows.

    Attributes
    ----------
    window : Time
        Its first and last mid-transit, between which ``spectrum`` is taken. If they are under two
        orbits apart, the mid-transits around the data. ``"optimal"`` uses cadences outside it too.
    n_orbits : int
        The whole orbits in the window: the paper's N0.
    n_cadences : int
    exposure_time : Quantity
    spectrum : QTable
        The Fourier series over the window: the bin ``n``, its ``frequency``, whether it
        ``is_harmonic``, the coefficients ``a`` and ``b``, and their noise estimates ``a_noise``
        and ``b_noise``.
    harmonics : QTable
        As `FourierFoldedLightCurve.harmonics`; NaN for those that the segment does not measure.
    """

    window: Time
    n_orbits: int
    n_cadences: int
    exposure_time: u.Quantity
    spectrum: QTable
    harmonics: QTable

    def __repr__(self) -> str:
        start, stop = self.window.value
        return f"<Segment {start} to {stop}: {self.n_orbits} orbits, {self.n_cadences} cadences>"


def harmonics(fold: Fold) -> QTable:
    """See `FourierFoldedLightCurve.harmonics`."""
    solution = fold.solution
    a_err, b_err = solution.covariance.harmonic_errors()
    # The curve in a hole could lie anywhere in the range of the rest, which widens the errors.
    holes = solution.covariance.holes
    if holes.any():
        cells = solution.curve(np.flatnonzero(~holes) * solution.period / len(holes))
        unknown = np.ptp(cells) * np.abs(np.fft.rfft(holes)[1:]) / len(holes)
        unknown = np.hypot(unknown, np.ptp(cells) * np.sqrt(holes.sum()) / len(holes))
        a_err, b_err = np.hypot(a_err, unknown), np.hypot(b_err, unknown)
    return _harmonic_table(fold, solution.harmonics, a_err, b_err)


def _harmonic_table(fold: Fold, harmonics: Complexes, a_err: Floats, b_err: Floats) -> QTable:
    unit = fold.scale.difference_unit
    m, b_err = np.arange(1, len(harmonics) + 1), b_err * (not fold.solution.symmetric)
    values = [each * unit for each in (harmonics.real, 0 - harmonics.imag, a_err, b_err)]
    names = ("m", "frequency", "a", "b", "a_err", "b_err")
    return QTable([m, fold.solution.frequency / u.day, *values], names=names)


def segments(fold: Fold) -> list[SegmentResult]:
    """See `FourierFoldedLightCurve.segments`."""
    t0, unit, results = fold.dated_fit("`segments`")[1], fold.scale.difference_unit, []
    for view in fold.segment_views:
        window, n = view.window, np.arange(1, len(view.series) + 1)
        spectrum = {
            "n": n,
            "frequency": view.frequency / u.day,
            "is_harmonic": np.isin(n - 1, view.signal_bins),
            "a": view.series.real * unit,
            "b": -view.series.imag * unit,
            "a_noise": view.noise.real * unit,
            "b_noise": -view.noise.imag * unit,
        }
        dates = time_after(t0, window.start + np.array([0, window.length]))
        own = _harmonic_table(fold, view.harmonics, view.errors, view.errors)
        results.append(
            SegmentResult(
                window=dates,
                n_orbits=window.n_orbits,
                n_cadences=len(view.time),
                exposure_time=view.exposure * u.day,
                spectrum=QTable(spectrum),
                harmonics=own,
            )
        )
    return results


def residuals(fold: Fold) -> LightCurve:
    """See `FourierFoldedLightCurve.residuals`."""
    fit, shown = fold.dated_fit("`residuals`")[0], fold.shown
    design, harmonics = fit.design(), shown.gain * fit.harmonics
    harmonics[design.parts[0]] = 0
    harmonics[: len(shown.harmonics)] = shown.harmonics
    flux = shown.gain * design.flux - design.synthesize(harmonics)
    if aside := fit.aside:
        left = shown.gain * (aside.flux - aside.signal)
        if fold.denoised:  # The signal of the cadences set aside holds the unbiased harmonics.
            dropped = fold.solution.harmonics - shown.harmonics
            left += evaluate(dropped, shown.period, fit.by_schedule(aside.time))
        flux = np.append(flux, left)
    return light_curve(fold, flux + shown.offset - shown.mean, fold.scale.difference_unit)


def regressors(fold: Fold) -> QTable:
    """One row for each regressor in each stretch. The errors take the signal as known."""
    fit, t0 = fold.dated_fit("`regressors`")
    gain, rows = fold.solution.gain, []
    for stretch, fitted in zip(fit.stretches, fit.trends(), strict=True):
        for name, value, error in zip(stretch.regressor_names, *fitted, strict=True):
            rows.append((stretch.segment, stretch.time[0], name, value, error))
    segment, start, names, values, errors = zip(*rows, strict=True) if rows else [()] * 5
    return ResultTable(
        {
            "segment": np.array(segment, int),
            "start": time_after(t0, np.array(start, float)),
            "name": np.array(names, str),
            "coefficient": gain * np.array(values) * fold.scale.difference_unit,
            "error": abs(gain) * np.array(errors) * fold.scale.difference_unit,
        }
    )


def transit_times(fold: Fold) -> QTable:
    """Each observed transit's offset from the ephemeris, and its depth over the typical one."""
    fit, t0 = fold.dated_fit("`timing`")
    period = fold.solution.period
    start, folding = ready_to_time(Folded(fold.fitted("`timing`")))
    found = follow(start, folding, ALIGNED)
    if found is None:
        raise ValueError(
            f"No transit is significant at the period of {period:.8g} days, in the fold or in "
            "single orbits, so there is nothing to time. Check the period, or try `refine_period`."
        )
    times = _evened(found.times, found.folded.solution.fit if found.folded else fit)
    return as_table(columns_of(times, Ephemeris(period, 0.0), fit.stretches), t0, fold.clock.name)


def columns_of(
    times: TransitTimes, line: Ephemeris, stretches: Sequence[Stretch]
) -> dict[str, Any]:
    """The table's columns in days, as plain arrays. The offsets are from the ``line``."""
    computed = line.dates(times.epoch)
    reach = np.add.outer(np.array([-0.5, 0.5]) * times.transit.duration, computed + times.offset)
    seen = np.array([np.diff(np.searchsorted(e.time, reach), axis=0)[0] > 0 for e in stretches])
    names = np.array([each.band for each in stretches])
    bands = (sorted(set(names[own]) - {""}, key=lambda e: (wavelength(e), e)) for own in seen.T)
    return {
        "epoch": times.epoch,
        "time": computed,
        "offset": np.where(times.came, times.offset, np.nan),
        "offset_err": np.where(times.came, times.offset_err, np.nan),
        "depth": times.depth,
        "depth_err": times.depth_err,
        "band": np.array([", ".join(each) for each in bands]),
    }


def as_table(columns: Mapping[str, Any], t0: Time, clock: str) -> QTable:
    """Add the units, and the observed times. ``t0`` is the date of day 0."""
    transit_times = ResultTable(dict(columns), meta={"kind": "times", "clock": clock})
    transit_times.meta.update(keywords(clock, t0.scale))
    transit_times["time"] = time_after(t0, columns["time"])
    transit_times["offset"], transit_times["offset_err"] = (
        columns["offset"] * u.day,
        columns["offset_err"] * u.day,
    )
    # A full Julian date keeps its meaning in any file.
    observed = Time(time_after(t0, columns["time"] + np.nan_to_num(columns["offset"])), format="jd")
    if (missing := np.isnan(columns["offset"])).any():
        observed[missing] = np.ma.masked
    transit_times.add_columns(
        [observed, transit_times["offset_err"]], [6, 6], ["mid_transit", "mid_transit_err"]
    )
    return transit_times


def _evened(times: TransitTimes, fit: CadenceFit) -> TransitTimes:
    """The times and depths against a better template, if the transits differ much in depth.

    Each phase of a fold is then a mean over other depths, which makes it ragged.
    """
    folding = Folding.of(fit)
    ends = np.cumsum([len(each.time) for each in fit.stretches])[:-1]
    for _ in range(2):
        if (taken := unlike_depths(fit, times)) is None:
            break
        pairs = zip(folding.stretches, np.split(taken, ends), strict=True)
        even = [replace(stretch, flux=stretch.flux - own) for stretch, own in pairs]
        times = Folding(even, folding.settings).as_given().timed(taken) or times
    return times
