"""What a system is fitted to: cadences, or else a curve's harmonics. Both take planets' curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ...core.arrays import Bools, Complexes, Floats, plain_values
from ...core.schedule import Ephemeris, Schedule
from ...core.transforms import HarmonicBasis, from_grid
from ...exceptions import warn
from ...folding.fold import Fold
from ..inference.basis import Basis, FreeCurves, Quadratic, Spline, harmonic_quadratic
from ..inference.cadences import Cadences, free_columns, relearned
from ..inference.effects import Scalings, Shifts
from ..model.curve import PlanetCurve

#: A function from days since mid-transit, and any parameters, to flux.
Model = Callable[..., ArrayLike]

# A model is sampled this many times in a cell or an exposure, whichever is shorter. The corners of
# a transit then alias into its depth by a few parts in 10,000 at most.
OVERSAMPLING = 8
# The fewest samples of a model in an orbit. Short orbits can afford finer sampling.
MIN_SAMPLES = 4096
# The most samples in an orbit, for time and memory. Each cell still gets at least two.
MAX_SAMPLES = 2**21
# A model is suspected to be in relative flux if it is upside down, or this many times too weak.
TOO_WEAK = 30
# Converting it to the curve's unit must then bring it within this factor of the curve.
ABOUT_RIGHT = 5


class Comparison:
    """Compares models with one fold's harmonics, and gives their whitened residuals."""

    def __init__(self, fold: Fold) -> None:
        self.fold, self.solution = fold, fold.solution.with_baseline()
        solution, self.covariance = self.solution, fold.solution.covariance
        n_cells = self.covariance.n_cells
        exposures = solution.period / solution.exposure if solution.exposure > 0 else 0
        wanted = np.clip(OVERSAMPLING * max(n_cells, exposures), MIN_SAMPLES, MAX_SAMPLES)
        self._n_samples = fft.next_fast_len(max(int(wanted), 2 * n_cells), real=True)
        self.n_data = (self.covariance.rank * solution.per_harmonic + 1) // 2

    def harmonics(self, model: Model) -> Complexes:
        """Return a model's harmonics, smeared by the exposure; NaN if the model is not finite."""
        if not callable(model):
            raise TypeError(
                f"`model` is a {type(model).__name__}: give a function from phase in days to flux."
            )
        solution = self.solution
        flux = self._plain(model(fft.fftfreq(self._n_samples, 1 / solution.period)))
        if not np.isfinite(flux).all():
            return np.full(len(solution.harmonics), np.nan + 0j)
        harmonics = from_grid(flux - flux[0], len(solution.harmonics)) * solution.response
        return solution.projected(harmonics)

    def of_relative(
        self, change: Callable[[Floats], Floats], late: Floats | None = None
    ) -> Complexes:
        """Return the harmonics of a change in relative flux, for a fold from `in_relative_flux`.

        With ``late``, they are the mean over copies of the model, each delayed by that many days.
        """
        logarithmic, solution = self.fold.scale.in_magnitudes, self.solution
        flux = change(fft.fftfreq(self._n_samples, 1 / solution.period))
        flux = np.log1p(np.maximum(flux, -0.999999)) if logarithmic else flux
        harmonics = from_grid(flux - flux[0], len(solution.harmonics)) * solution.response
        if late is not None:
            copies = HarmonicBasis(late, solution.period, len(harmonics))
            harmonics = harmonics * copies.project(np.ones(len(late))) / len(late)
        return solution.projected(harmonics)

    def _plain(self, flux: u.Quantity | ArrayLike) -> Floats:
        if isinstance(flux, u.Quantity):
            units = (self.fold.unit, self.fold.scale.difference_unit)
            unit = next((each for each in units if flux.unit.is_equivalent(each)), None)
            if unit is None:
                raise ValueError(
                    f"The model's unit is '{flux.unit}', and the curve's is '{units[0]}'. Return "
                    "that unit, or for relative flux use `normalize()` on the curve."
                )
            flux = flux.to(unit)
        if flux is None or np.iscomplexobj(flux):
            raise TypeError("The model must return a real flux for each phase.")
        values = plain_values(flux)
        if values.shape not in ((), (self._n_samples,)):
            raise ValueError(
                f"The model returned the shape {values.shape} for {self._n_samples} phases. "
                "It must return one flux for each phase that it is given."
            )
        return np.broadcast_to(values, self._n_samples)

    def residuals(self, harmonics: Complexes) -> Floats:
        """Return the whitened residuals, whose squares sum to the chi-square."""
        return self.covariance.whiten(self.solution.harmonics - harmonics)

    def warn_if_relative(self, harmonics: Complexes) -> None:
        """Warn if a model is in relative flux, as those in `models` are, and the curve is not."""
        gain = self.solution.gain
        if 0 < gain < TOO_WEAK / ABOUT_RIGHT or not harmonics.any():
            return
        data, model = self.covariance.whiten(np.array([self.solution.harmonics, harmonics]))
        overlap, size = data @ model, model @ model
        if abs(overlap) <= 8 * np.sqrt(size):
            return
        factor = overlap / size
        if 1 / ABOUT_RIGHT < factor / gain < ABOUT_RIGHT and not 0 < factor < TOO_WEAK:
            warn(
                f"The model looks like relative flux, but the curve is in '{self.fold.unit}'. "
                f"Multiply the model by {gain:.6g}, or fold relative flux."
            )


class BesideCurves(Comparison):
    """A comparison that also fits the size of each curve in the rows of ``others``."""

    def __init__(self, fold: Fold, others: Complexes) -> None:
        super().__init__(fold)
        others = fold.solution.projected(others)
        white = fold.solution.covariance.whiten(others)
        norms = np.linalg.norm(white, axis=1, keepdims=True) + 1e-300
        rotation, size, axes = np.linalg.svd(white / norms, full_matrices=False)
        distinct = size > 1e-6
        self._axes = axes[distinct]
        self._others = (rotation[:, distinct] / size[distinct]).T @ (others / norms)
        self.n_data -= len(self._axes)

    def beside(self, harmonics: Complexes) -> Floats:
        """Return the `residuals` that are left once the other curves have been fitted."""
        white = self.residuals(harmonics)
        return white - (self._axes @ white) @ self._axes

    def with_others(self, harmonics: Complexes) -> Complexes:
        return harmonics + self._axes @ self.residuals(harmonics) @ self._others


def in_relative_flux(fold: Fold) -> Fold:
    """Return the fold in relative flux, not denoised, and with any removed baseline put back."""
    if not fold.scale.knows_brightness:
        raise ValueError(
            "This flux is centred on zero, so a depth cannot be made a radius. Add the star's "
            "level back before the fold."
        )
    return replace(fold, solution=fold.solution.relative().without_edges(), denoised=None)


def chi2(fold: Fold, model: Model) -> float:
    """See `FourierFoldedLightCurve.chi2`."""
    value = _chi2(Comparison(fold), model)
    if np.isnan(value):
        raise ValueError("The model is NaN or infinite at some phases. Check its parameters.")
    return value


def log_likelihood(fold: Fold, model: Model) -> float:
    """See `FourierFoldedLightCurve.log_likelihood`."""
    comparison = Comparison(fold)
    value = _chi2(comparison, model)
    log_determinant = comparison.covariance.log_determinant * fold.solution.per_harmonic / 2
    constant = log_determinant + comparison.n_data * np.log(2 * np.pi)
    return -np.inf if np.isnan(value) else float(-(value + constant) / 2)


def _chi2(comparison: Comparison, model: Model) -> float:
    harmonics = comparison.harmonics(model)
    if np.isnan(harmonics).any():
        return np.nan
    comparison.warn_if_relative(harmonics)
    return float(np.sum(comparison.residuals(harmonics) ** 2))


@dataclass(frozen=True, eq=False)
class OnCadences:
    """The cadences that are fitted, with all that has been learned of their noise so far."""

    cadences: Cadences
    free: Sequence[FreeCurves]
    cutoff: float = 0.0  #: The frequency in 1/day below which a filter emptied the flux, or 0.
    #: For each planet, how its transits differ in depth and in time, if they do.
    scalings: Sequence[Scalings | None] = ()
    shifts: Sequence[Shifts | None] = ()
    #: More free curves, which stand for what that filter removed.
    traces: Sequence[FreeCurves] = ()
    logarithmic = False

    @cached_property
    def columns(self) -> list[Floats]:
        return free_columns([*self.free, *self.traces], self.cadences.stretches)

    def followed(self, curves: Sequence[PlanetCurve]) -> list[PlanetCurve]:
        """Return the curves with each transit moved to its own measured time."""
        wanders = [each.about_line if each else None for each in self.shifts] or [None] * len(
            curves
        )
        return _following(curves, wanders)

    def differ(self, planet: int) -> bool:
        """Whether a planet's single transits differ in time or in depth."""
        if not self.shifts:
            return False
        depths = self.scalings[planet]
        return bool(self.shifts[planet] or (depths and depths.significant))

    def model(self, curves: Sequence[PlanetCurve]) -> list[Floats]:
        """Return the planets' summed change in flux, at each stretch's cadences."""
        return [
            np.sum([each.flux(s.time, s.band, s.exposure) for each in curves], axis=0)
            for s in self.cadences.stretches
        ]

    def with_free(self, curves: Sequence[PlanetCurve], sizes: Floats) -> list[Floats]:
        """Return the planets' model plus the free curves at these ``sizes``, for each stretch."""
        pairs = zip(self.model(curves), self.columns, strict=True)
        return [model + columns @ sizes for model, columns in pairs]

    def deviating(self, model: list[Floats]) -> list[Floats]:
        """Add to a model the deviation of each transit's depth from the mean depth."""
        for each in filter(None, self.scalings):
            model = list(map(np.add, model, each.deviation))
        return model

    def orbits(self, spline: Spline) -> Floats:
        """Return the orbit number of each cadence that a spline covers."""
        time = np.concatenate([each.time[spline.rows(each)] for each in self.cadences.stretches])
        return spline.ephemeris.place(time)[0]

    def quadratic(self, splines: Sequence[Basis], curves: Sequence[PlanetCurve]) -> Quadratic:
        return self.cadences.quadratic(splines, self.columns, self.deviating(self.model(curves)))

    def learned(
        self,
        curves: Sequence[PlanetCurve],
        durations: Sequence[float],
        free_sizes: Floats,
        events: Sequence[Spline],
        stride: float = 1.0,
    ) -> "OnCadences":
        """Learn the noise from the planets' residuals, and go a ``stride`` of the way to it.

        ``events`` are the transits and eclipses.
        """
        # Measure first how the transits differ, or the noise model would take that for events.
        cadences, model = self.cadences, self.with_free(curves, free_sizes)
        left = cadences.whitened(cadences.left_by(self.deviating(model)))
        shifts = [
            Shifts.measured(cadences, curve.ephemeris, days, partial(self._transits, curve), left)
            for curve, days in zip(curves, durations, strict=True)
        ]
        if any([*shifts, *self.shifts, *self.scalings]):
            curves = _following(curves, [each.whole if each else None for each in shifts])
            model = self.with_free(curves, free_sizes)
            left = cadences.whitened(cadences.left_by(model))
        scalings = [
            Scalings.measured(cadences, each.ephemeris, self._transits(each, each.ephemeris), left)
            for each in curves
        ]
        model, inside = replace(self, scalings=scalings).deviating(model), self.inside(events)
        cadences, cutoff = relearned(cadences, model, inside, stride=stride)
        # While the model is still poor, its residuals fill part of a filter's trough.
        return OnCadences(
            cadences=cadences.relevelled(model, inside),
            free=self.free,
            cutoff=max(self.cutoff, cutoff),
            scalings=scalings,
            shifts=shifts,
        )

    def _transits(self, curve: PlanetCurve, ephemeris: Ephemeris) -> list[Floats]:
        stretches = self.cadences.stretches
        return [curve.transit(s.time, s.band, s.exposure, ephemeris) for s in stretches]

    def inside(self, events: Sequence[Spline]) -> list[Bools]:
        """Mark each stretch's cadences that lie in these transits and eclipses."""
        inside = [np.zeros(len(each.time), bool) for each in self.cadences.stretches]
        for stretch, own in zip(self.cadences.stretches, inside, strict=True):
            for spline in events:
                own[spline.rows(stretch)] = True
        return inside


def _following(
    curves: Sequence[PlanetCurve], wanders: Sequence[Schedule | None]
) -> list[PlanetCurve]:
    pairs = zip(curves, wanders, strict=True)
    return [replace(each, ephemeris=replace(each.ephemeris, wander=own)) for each, own in pairs]


@dataclass(frozen=True, eq=False)
class OnHarmonics:
    """The harmonics of a fold with no cadences. Their errors are known, so no noise is learned."""

    comparison: Comparison
    free: Sequence[FreeCurves]

    @property
    def logarithmic(self) -> bool:
        """Whether the curve was in magnitudes."""
        return self.comparison.fold.scale.in_magnitudes

    def differ(self, planet: int) -> bool:
        return False

    def followed(self, curves: Sequence[PlanetCurve]) -> list[PlanetCurve]:
        return list(curves)

    def orbits(self, spline: Spline) -> Floats:
        return np.zeros(1)

    def quadratic(self, splines: Sequence[Basis], curves: Sequence[PlanetCurve]) -> Quadratic:
        (curve,) = curves
        model = self.comparison.of_relative(lambda phase: curve.flux(phase, "", 0.0))
        return harmonic_quadratic(self.comparison.solution, splines, self.free, model)


FitData = OnCadences | OnHarmonics
