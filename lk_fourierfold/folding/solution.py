"""What the solvers return."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Complexes, Floats
from ..core.stretch import Stretch, signal_times
from ..core.transforms import FAST_NODES, evaluate, to_grid
from ..noise.dips.maps import without_dips
from ..noise.model import NoiseModel
from ..noise.weighting import Weighting
from .covariance import Covariance
from .design import Design, visits_per_phase

#: A mean over a window of phase is unknown if more than this fraction of it was never observed.
MAX_MISSING = 0.2
# A hole (a run of unobserved phases) is long if it spans at least this many cells.
LONG_HOLE = 9
# If there is a long hole, each harmonic's error is at least this fraction of the median error (set
# by K2-100 b in the census).
BEST_KNOWN = 0.7


@dataclass(frozen=True, eq=False)
class SetAside:
    """The cadences in the transits of other planets, which the fit did not use."""

    time: Floats
    flux: Floats
    flux_err: Floats
    signal: Floats  #: The signal of all periods, with each transit's mean shape.
    trend: Floats  #: The correlated noise and the regressors' part, as the fit predicts them.


@dataclass(frozen=True, eq=False)
class CadenceFit:
    """The cadences, and all that least squares learned of them, in relative flux."""

    stretches: tuple[Stretch, ...]
    noises: tuple[NoiseModel, ...]  #: The noise model of each stretch.
    periods: tuple[float, ...]  #: The period of each signal. The first is the target's.
    counts: tuple[int, ...]  #: The number of harmonics of each period.
    harmonics: Complexes  #: The harmonics of all periods, concatenated.
    #: The weighted residuals (the inverse covariance times the residuals) of all stretches.
    weighted: Floats
    exposure: float  #: The solution's exposure time in days, by which ``harmonics`` are smeared.
    #: How far each cadence's orbit lies from the mean orbit. This is not part of the residuals.
    deviation: Floats
    aside: SetAside | None = None

    @property
    def all_times(self) -> Floats:
        """The real times of the stretches' cadences, and then of those that were set aside."""
        return np.append(self.real_time, self.aside.time if self.aside else [])

    @cached_property
    def visits(self) -> float:
        """How often each phase was observed, on average over those that were."""
        return visits_per_phase(self.stretches, self.periods[0])

    def design(self) -> Design:
        """Build the design anew, as its transforms can be neither pickled nor shared by threads."""
        return Design(self.stretches, self.periods, self.counts, self.exposure, FAST_NODES)

    @property
    def signal_time(self) -> Floats:
        """The times of all cadences, shifted so that the target's transits are periodic."""
        return signal_times(self.stretches)

    def by_schedule(self, time: Floats) -> Floats:
        """Convert real times to the shifted times in which the target is periodic."""
        schedule = self.stretches[0].schedule()
        return schedule.straighten(time) if schedule else time

    @property
    def usual_variance(self) -> Floats:
        """The variance of each cadence's white noise, without the extra variance of outliers."""
        return np.concatenate([noise.usual for noise in self.noises])

    @property
    def real_time(self) -> Floats:
        """The real times of all cadences, whatever transit times the signal follows."""
        return np.concatenate([stretch.time for stretch in self.stretches])

    def weightings(self) -> Iterator[tuple[Weighting, slice]]:
        """Yield each stretch's `Weighting` and its rows. Weightings are large, so none is kept."""
        start = 0
        for stretch, noise in zip(self.stretches, self.noises, strict=True):
            yield Weighting(stretch, noise), slice(start, start := start + len(stretch.time))

    @property
    def of_others(self) -> Complexes:
        """The harmonics, with zeros in place of the target's."""
        return self.harmonics * (np.arange(len(self.harmonics)) >= self.counts[0])

    def less(self, harmonics: Complexes) -> list[Stretch]:
        """The stretches without the signal of these harmonics."""
        if not harmonics.any():
            return list(self.stretches)
        design = self.design()
        flux = design.flux - design.synthesize(harmonics)
        pairs = zip(self.stretches, design.rows, strict=True)
        return [replace(stretch, flux=flux[rows]) for stretch, rows in pairs]

    def for_map(self, taken: Complexes) -> list[Weighting]:
        """The stretches less the ``taken`` harmonics, under a noise that hides no unknown dips."""
        pairs = zip(self.less(taken), self.noises, strict=True)
        return [Weighting(stretch, without_dips(stretch, noise)) for stretch, noise in pairs]

    def trends(self) -> list[tuple[Floats, Floats]]:
        """For each stretch, the regressors' coefficients and their errors, for a known signal."""
        if not any(stretch.regressor_names for stretch in self.stretches):
            return [(np.empty(0), np.empty(0))] * len(self.stretches)
        design = self.design()
        residuals = design.flux - design.synthesize(self.harmonics)
        return [each.fit_regressors(residuals[rows]) for each, rows in self.weightings()]

    @property
    def white_residuals(self) -> Floats:
        """What is left of each cadence after the signals, trends and correlated noise."""
        return self.weighted * np.concatenate([noise.white for noise in self.noises])


@dataclass(frozen=True, eq=False)
class Solution:
    """One orbit, as ``mean`` plus a Fourier series, with its errors. Phases are days from `t0`.

    That is all that most measurements need. A `FittedSolution` also has the cadences that it came
    from, and a `Stack` is the mean of many planets' solutions.
    """

    period: float
    mean: float
    harmonics: Complexes  #: ``a - ib`` for m = 1 to M, of the signal as ``exposure`` smears it.
    #: If ``symmetric``, this covariance is that of the real parts, and is the same at mirrored
    #: phases.
    covariance: Covariance
    #: The envelope of these harmonics is the error that the unresolved harmonics cause.
    ripple: Complexes
    exposure: float
    method: str
    combine: str
    symmetric: bool
    gain: float = 1.0  #: The flux here is ``offset + gain *`` the relative flux.
    offset: float = 0.0

    @property
    def frequency(self) -> Floats:
        return np.arange(1, len(self.harmonics) + 1) / self.period

    @cached_property
    def response(self) -> Floats:
        """The part of each harmonic of an instantaneous signal that is left in ``harmonics``."""
        return np.sinc(self.frequency * self.exposure)

    @property
    def visits(self) -> float:
        """How often each phase was observed. Without cadences, no single orbit can stand out."""
        return np.inf

    @property
    def per_harmonic(self) -> int:
        """The number of coefficients of each harmonic: its cosine, and its sine unless mirrored."""
        return 1 if self.symmetric else 2

    def projected(self, harmonics: Complexes) -> Complexes:
        """Mirror any rows of harmonics if this solution was mirrored. The map is linear."""
        return harmonics.real + 0j if self.symmetric else harmonics

    def with_images(self, cells: Bools) -> Bools:
        """Mark also the cells that mirroring has made the same as these."""
        return cells | cells[-np.arange(len(cells))] if self.symmetric else cells

    def without_baseline(self, model: Complexes) -> Complexes:
        """Take from a model's harmonics what `remove_baseline` took from this solution's."""
        if (baseline := self.covariance.baseline) is None:
            return model
        # No model was fitted to the harmonics that went into the baseline.
        free = self.covariance.n_free
        return baseline.apply(np.append(self.with_baseline().bridged[:free], model[free:]))

    def with_baseline(self) -> Self:
        """The solution as it was before `remove_baseline`."""
        if self.covariance.baseline is None:
            return self
        harmonics = self.harmonics + self.covariance.baseline.removed
        return replace(
            self, harmonics=harmonics, covariance=replace(self.covariance, baseline=None)
        )

    def relative(self) -> Self:
        """Return the solution with its baseline restored, in fractions of the star's flux."""
        return self.with_baseline().rescaled(1 / self.gain, 0.0)

    def truncated(self, count: int) -> Self:
        """Return the solution with at most ``count`` harmonics."""
        if count >= len(self.harmonics):
            return self
        return replace(
            self,
            harmonics=self.bridged[:count],
            covariance=self.covariance.truncated(count),
            ripple=np.zeros(count, complex),
        )

    def without_edges(self) -> Self:
        """Widen long holes by a cell on each side, since the series runs wild in that cell."""
        holes = self.covariance.holes
        long = ndimage.minimum_filter1d(holes, LONG_HOLE, mode="wrap")
        wider = holes | ndimage.maximum_filter1d(long, LONG_HOLE + 2, mode="wrap")
        if not long.any() or wider.all():
            return self
        # A long hole also mixes the harmonics, so none is known far better than the median one.
        sigma = np.maximum(self.covariance.sigma, BEST_KNOWN * np.median(self.covariance.sigma))
        return replace(self, covariance=replace(self.covariance, holes=wider, sigma=sigma))

    def rescaled(self, gain: float, offset: float) -> Self:
        """The solution for the flux ``offset + gain * flux``."""
        return replace(
            self,
            mean=offset + gain * self.mean,
            harmonics=gain * self.harmonics,
            covariance=self.covariance.scaled(gain),
            ripple=gain * self.ripple,
            gain=gain * self.gain,
            offset=offset + gain * self.offset,
        )

    def curve(self, phase: Floats, width: float = 0.0) -> Floats:
        """The flux, or its mean over a width in days. NaN where it was not observed."""
        wide = width * self.covariance.n_cells > self.period
        mean, harmonics = (self.bridged_mean, self.bridged) if wide else (self.mean, self.harmonics)
        flux = mean + evaluate(harmonics * np.sinc(self.frequency * width), self.period, phase)
        return np.where(self.observed(phase, width), flux, np.nan)

    def curve_error(self, phase: Floats, width: float = 0.0) -> Floats:
        """The error of `curve`, relative to the mean over the orbit."""
        response = np.sinc(self.frequency * width)
        variance = self.filtered_variance(response, phase)
        return np.where(self.observed(phase, width), np.sqrt(variance), np.nan)

    def filtered_variance(self, response: Complexes | Floats, phase: Floats) -> Floats:
        """The variance of the curve after each harmonic is multiplied by ``response``."""
        cycles = np.asarray(phase) / self.period
        variance = self.covariance.curve_variance(response, cycles, self.symmetric)
        return variance + ripple_variance(self.ripple, self.covariance, response, cycles)

    @cached_property
    def bridged(self) -> Complexes:
        """The harmonics with straight lines across the holes, for use in means over many cells."""
        return self.covariance.bridge_holes(self.harmonics)

    @cached_property
    def bridged_mean(self) -> float:
        """The level that goes with `bridged`, and leaves the observed phases where they were."""
        change = to_grid(self.harmonics - self.bridged, self.covariance.n_cells)
        return self.mean + float(change[np.argmin(self.covariance.holes)])

    def observed(self, phase: Floats, width: float = 0.0) -> Bools:
        """Whether the data cover a phase, or enough of a window of this width about it."""
        holes = self.covariance.holes
        if not holes.any():
            return np.isfinite(phase)
        n_cells = len(holes)
        half = max(width / self.period * n_cells, 1e-3) / 2
        centre = np.asarray(phase) / self.period % 1 * n_cells + 0.5 + n_cells
        missing = np.append(0, np.cumsum(np.tile(holes, 3)))
        edges = np.interp([centre - half, centre + half], np.arange(len(missing)), missing)
        return edges[1] - edges[0] <= MAX_MISSING * 2 * half


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedSolution(Solution):
    """The solution of one planet, with the cadences that it was fitted to."""

    fit: CadenceFit
    #: The fraction of each harmonic's variance that comes from the doubt whether it is a spectral
    #: line of the star.
    line_share: Floats | None = None

    @property
    def visits(self) -> float:
        return self.fit.visits

    def truncated(self, count: int) -> Self:
        if self.line_share is None or count >= len(self.harmonics):
            return super().truncated(count)
        return replace(super().truncated(count), line_share=self.line_share[:count])


@dataclass(frozen=True, eq=False, kw_only=True)
class Stack(Solution):
    """The weighted mean of many planets' solutions. Its unit of time is one orbit, not one day."""

    #: The mean of the planets' `response`, since each exposure is a different fraction of its
    #: planet's orbit.
    smearing: Floats

    @cached_property
    def response(self) -> Floats:
        return self.smearing[: len(self.harmonics)]


def ripple_band(n_harmonics: int) -> Floats:
    """Weights that rise over the last third of the harmonics.

    The series weighted in this way ends as abruptly as the missing harmonics begin, so it rings as
    much as they do, and at the same phases.
    """
    return np.clip(3 * np.arange(1, n_harmonics + 1) / n_harmonics - 2, 0, 1)


def ripple_variance(
    ripple: Complexes, covariance: Covariance, response: Complexes | Floats, cycles: Floats
) -> Floats:
    """What the missing harmonics add to the variance of a filtered curve, at phases in orbits."""
    if not ripple.any():
        return np.zeros(np.shape(cycles))
    envelope = sum(
        evaluate(turn * ripple * response, 1.0, cycles, FAST_NODES) ** 2 for turn in (1, 1j)
    )
    # Noise alone gives an envelope of twice its variance, and rarely of three times that.
    band = ripple_band(len(ripple))
    by_chance = 6 * covariance.of_noise().curve_variance(band * response, cycles)
    return np.maximum(envelope - by_chance, 0)
