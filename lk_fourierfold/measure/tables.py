"""A fold's harmonics, segments, cadences and regressors, with their units and dates."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from lightkurve import LightCurve

from ..core.arrays import Complexes, Floats
from ..core.ephemeris import time_after
from ..harmonics.transforms import evaluate
from ..tables.table import ResultTable
from .fold import Fold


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
        sizes = window.n_orbits, len(view.time), view.exposure * u.day
        own = _harmonic_table(fold, view.harmonics, view.errors, view.errors)
        results.append(SegmentResult(dates, *sizes, QTable(spectrum), own))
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


def light_curve(fold: Fold, flux: Floats, unit: u.UnitBase) -> LightCurve:
    """A light curve in order of time, from a ``flux`` at the fit's ``all_times``."""
    fit, t0 = fold.dated_fit("A light curve")
    errors = [each.flux_err for each in (*fit.stretches, fit.aside) if each]
    order = np.argsort(fit.all_times, kind="stable")
    error = abs(fold.solution.gain) * np.concatenate(errors)
    return LightCurve(
        time=time_after(t0, fit.all_times[order]),
        flux=u.Quantity(flux[order], unit, subok=True),
        flux_err=u.Quantity(error[order], unit, subok=True),
    )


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
