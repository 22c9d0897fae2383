"""A solution with its unit, epoch and phase axis: all that a result is, apart from its rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from lightkurve import LightCurve

from .inputs.ephemeris import days_since, time_after
from .inputs.flux import is_magnitude
from .inputs.phase import PhaseAxis, phase_in_days
from .solvers.per_segment import SegmentView, view_segments
from .solvers.solution import CadenceFit, Solution
from .solvers.stretch import Complexes, Floats

# A curve of few harmonics still gets enough rows to be drawn smoothly.
MIN_ROWS = 100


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


@dataclass(frozen=True, eq=False)
class Orbit:
    """Never changed, so that copies and slices of a result can share it.

    ``t0`` is None for a curve that belongs to no one date, such as a stack.
    """

    solution: Solution
    unit: u.UnitBase
    t0: Time | None
    axis: PhaseAxis

    @property
    def difference_unit(self) -> u.UnitBase:
        """Of an amplitude or an error: a difference of AB magnitudes is in plain magnitudes."""
        return u.mag if isinstance(self.unit, u.MagUnit) else self.unit

    @property
    def brighter(self) -> int:
        """The sign of a change in flux when the star brightens."""
        return -1 if is_magnitude(self.unit) else 1

    def rescaled(self, gain: float, offset: float, unit: u.UnitBase) -> "Orbit":
        return replace(self, solution=self.solution.rescaled(gain, offset), unit=unit)

    def dated_fit(self, wanted: str) -> tuple[CadenceFit, Time]:
        """The cadences and their epoch, for something that cannot do without them."""
        if self.solution.fit is None or self.t0 is None:
            raise ValueError(
                f"{wanted} needs the cadences, which a stack does not have. "
                "Use the results that went into it."
            )
        return self.solution.fit, self.t0

    def grid(self) -> Floats:
        """Positions of the rows on the axis, in days: one a cell, so that they are independent."""
        n_cells = self.solution.covariance.n_cells
        n_rows = n_cells * -(-MIN_ROWS // n_cells)
        return np.sort(self.axis.position(np.arange(n_rows) * self.axis.period / n_rows))

    def in_days(self, value: Any, name: str) -> Floats:
        """Phases or lengths with a unit, in days. A stack's period counts as one day."""
        is_time = isinstance(value, TimeDelta) or (
            isinstance(value, u.Quantity) and value.unit.is_equivalent(u.day)
        )
        if is_time and self.t0 is None:
            raise ValueError(
                f"`{name}` is a time, but a stack has no one period. Use u.cycle or u.deg."
            )
        return phase_in_days(value, self.axis.period, name)

    def phase_of(self, when: Any) -> Floats:
        """Days from mid-transit, for dates or for phases on the axis."""
        if isinstance(when, Time):
            return days_since(when, self.dated_fit("A date")[1])
        return self.in_days(when, "phase") - self.axis.epoch

    def harmonics(self) -> QTable:
        solution = self.solution
        a_err, b_err = solution.covariance.harmonic_errors()
        # What was never observed could be anything that the rest of the curve is.
        holes = solution.covariance.holes
        if holes.any():
            cells = solution.curve(np.flatnonzero(~holes) * solution.period / len(holes))
            unknown = np.ptp(cells) * np.abs(np.fft.rfft(holes)[1:]) / len(holes)
            unknown = np.hypot(unknown, np.ptp(cells) * np.sqrt(holes.sum()) / len(holes))
            a_err, b_err = np.hypot(a_err, unknown), np.hypot(b_err, unknown)
        return self._harmonic_table(solution.harmonics, a_err, b_err)

    def _harmonic_table(self, harmonics: Complexes, a_err: Floats, b_err: Floats) -> QTable:
        unit = self.difference_unit
        return QTable(
            {
                "m": np.arange(1, len(harmonics) + 1),
                "frequency": self.solution.frequency / u.day,
                "a": harmonics.real * unit,
                "b": (0 - harmonics.imag) * unit,
                "a_err": a_err * unit,
                "b_err": b_err * (not self.solution.symmetric) * unit,
            }
        )

    @cached_property
    def segment_views(self) -> list[SegmentView]:
        return view_segments(self.solution, self.dated_fit("`segments`")[0])

    def segments(self) -> list[SegmentResult]:
        t0, unit, results = self.dated_fit("`segments`")[1], self.difference_unit, []
        for view in self.segment_views:
            window, n = view.window, np.arange(1, len(view.series) + 1)
            last_harmonic = window.n_orbits * len(view.harmonics)
            spectrum = {
                "n": n,
                "frequency": n / window.length / u.day,
                "is_harmonic": (n % window.n_orbits == 0) & (n <= last_harmonic),
                "a": view.series.real * unit,
                "b": -view.series.imag * unit,
                "a_noise": view.noise.real * unit,
                "b_noise": -view.noise.imag * unit,
            }
            results.append(
                SegmentResult(
                    time_after(t0, window.start + np.array([0, window.length])),
                    window.n_orbits,
                    len(view.time),
                    view.exposure * u.day,
                    QTable(spectrum),
                    self._harmonic_table(view.harmonics, view.errors, view.errors),
                )
            )
        return results

    def cadences(self, part: str) -> LightCurve:
        """The cadences that were used, as "data", "residuals" or "detrended"."""
        (fit, t0), solution = self.dated_fit(f"`{part}`"), self.solution
        design = fit.design()
        flux = solution.offset + solution.gain * design.flux
        if part == "detrended":
            flux = solution.mean + solution.gain * (
                design.synthesize(fit.harmonics) + fit.white_residuals
            )
        elif part == "residuals":
            harmonics = solution.gain * fit.harmonics
            harmonics[design.parts[0]] = 0
            harmonics[: len(solution.harmonics)] = solution.harmonics
            flux -= solution.mean + design.synthesize(harmonics)
        error = abs(solution.gain) * np.concatenate([s.flux_err for s in fit.stretches])
        order = np.argsort(design.time, kind="stable")
        unit = self.difference_unit if part == "residuals" else self.unit
        return LightCurve(
            time=time_after(t0, design.time[order]),
            flux=u.Quantity(flux[order], unit, subok=True),
            flux_err=u.Quantity(error[order], unit, subok=True),
        )
