"""A solution with its unit, epoch and phase axis: all that a result is, apart from its rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..core.arrays import Complexes, Floats
from ..core.axes import FluxScale, PhaseAxis, phase_in_days
from ..core.clock import Clock
from ..core.inputs import Phase, days_since
from .estimators import SegmentView, view_segments
from .solution import CadenceFit, FittedSolution, Solution, Stack, ripple_band


@dataclass(frozen=True)
class Check:
    """The outcome of one check. docs/checks.md says what ``value`` means for each check."""

    name: str
    value: float
    remedy: str = ""  #: The cause and what to do about it, if the check failed.

    @classmethod
    def of(cls, name: str, value: float, failed: object, remedy: str) -> "Check":
        return cls(name, float(value), remedy if failed else "")


@dataclass(frozen=True, eq=False)
class Denoised:
    """Harmonics, and their errors as in a `Covariance`, before any baseline is removed."""

    harmonics: Complexes
    sigma: Floats
    modes: Complexes

    def scaled(self, gain: float, errors: float) -> "Denoised":
        return Denoised(gain * self.harmonics, errors * self.sigma, errors * self.modes)

    def instead_of(self, unbiased: Solution) -> Solution:
        """This curve with an unbiased solution's level, coverage and baseline, for display."""
        baseline = unbiased.covariance.baseline
        harmonics = baseline.apply(self.harmonics) if baseline else self.harmonics
        errors = replace(unbiased.covariance, sigma=self.sigma, modes=self.modes, n_scatter=0)
        ripple = self.harmonics * ripple_band(len(harmonics)) * np.any(unbiased.ripple)
        mean = unbiased.with_baseline().bridged_mean
        return replace(unbiased, mean=mean, harmonics=harmonics, covariance=errors, ripple=ripple)


@dataclass(frozen=True, eq=False)
class Fold:
    """A result without its rows. It never changes, so that copies and slices can share it.

    ``t0`` is None for a curve that belongs to no one date, such as a stack.
    """

    solution: Solution
    unit: u.UnitBase
    t0: Time | None
    axis: PhaseAxis
    checks: tuple[Check, ...] = ()  #: The checks that ran with the fold.
    #: The rows' errors over the solution's; not 1 if only the flux was scaled.
    row_errors: float = 1.0
    denoised: Denoised | None = None  #: What the rows show, if not the solution.
    errors_edited: bool = False  #: If so, the cadences' noise no longer says what the errors are.
    sources: tuple[str, ...] = ()  #: Each source's name, such as "Sector 11", if any has one.
    clock: Clock = field(default_factory=Clock)  #: What kind of date ``t0`` is.
    #: What was done to the data without being asked for: a sentence by each name.
    corrections: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def shown(self) -> Solution:
        """The curve of the rows. Every measurement uses ``solution``, which is unbiased."""
        return self.denoised.instead_of(self.solution) if self.denoised else self.solution

    @property
    def is_stack(self) -> bool:
        return isinstance(self.solution, Stack)

    @property
    def scale(self) -> FluxScale:
        return FluxScale(self.unit, self.solution.gain, self.solution.offset)

    @property
    def brighter(self) -> int:
        """The sign of a change in flux when the star brightens."""
        return -1 if self.scale.in_magnitudes else 1

    def rescaled(self, gain: float, offset: float, unit: u.UnitBase) -> "Fold":
        denoised = self.denoised and self.denoised.scaled(gain, abs(gain))
        solution = self.solution.rescaled(gain, offset)
        return replace(self, solution=solution, unit=unit, denoised=denoised)

    def with_errors(self, factor: float) -> "Fold":
        """The fold with all errors multiplied by a factor, to match those of its rows."""
        old = self.solution
        solution = replace(
            old, covariance=old.covariance.with_errors(factor), ripple=factor * old.ripple
        )
        denoised = self.denoised and self.denoised.scaled(1.0, factor)
        return replace(
            self, solution=solution, row_errors=1.0, denoised=denoised, errors_edited=True
        )

    def dated_fit(self, wanted: str) -> tuple[CadenceFit, Time]:
        """The cadences and their epoch. ``wanted`` names the caller in the error for a stack."""
        if not isinstance(self.solution, FittedSolution) or self.t0 is None:
            raise ValueError(
                f"{wanted} needs the cadences, which a stack does not have. "
                "Use the results that went into it."
            )
        return self.solution.fit, self.t0

    def fitted(self, wanted: str) -> FittedSolution:
        """The solution with its cadences. ``wanted`` names the caller in the error for a stack."""
        self.dated_fit(wanted)
        return cast(FittedSolution, self.solution)

    def grid(self) -> Floats:
        """Positions of the rows on the axis, in days: one a cell, so that they are independent."""
        n_cells = self.solution.covariance.n_cells
        n_rows = n_cells * -(-100 // n_cells)
        return np.sort(self.axis.position(np.arange(n_rows) * self.axis.period / n_rows))

    def in_days(self, value: Phase, name: str) -> Floats:
        """Phases or lengths with a unit, in days. A stack's period counts as one day."""
        is_time = isinstance(value, TimeDelta) or (
            isinstance(value, u.Quantity) and value.unit.is_equivalent(u.day)
        )
        if is_time and self.is_stack:
            raise ValueError(
                f"`{name}` is a time, but a stack has no one period. Use u.cycle or u.deg."
            )
        return phase_in_days(value, self.axis.period, name)

    def phase_of(self, when: Phase | Time) -> Floats:
        """Days from mid-transit, for dates or for phases on the axis."""
        if isinstance(when, Time):
            fit, t0 = self.dated_fit("A date")
            return fit.by_schedule(days_since(self.clock.from_users(when), t0))
        return self.in_days(when, "phase") - self.axis.epoch

    def finite_days(self, value: Phase, name: str) -> Floats:
        days = self.in_days(value, name)
        if not np.isfinite(days).all():
            raise ValueError(f"`{name}` must be finite, not {value}.")
        return days

    def one_phase(self, value: Phase, name: str) -> float:
        days = self.finite_days(value, name)
        if days.size != 1:
            raise ValueError(f"`{name}` must be one value, not {days.size}.")
        return days.item()

    def one_length(self, value: Phase, name: str) -> float:
        days = self.one_phase(value, name)
        if not 0 < days < self.axis.period:
            raise ValueError(
                f"`{name}` is {value}, but must be positive and shorter than the orbit."
            )
        return days

    @cached_property
    def segment_views(self) -> list[SegmentView]:
        return view_segments(self.solution, self.dated_fit("`segments`")[0])
