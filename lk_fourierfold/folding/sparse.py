"""The fold of a survey's sparse data, by least squares with the whole normal matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from ..core.arrays import Complexes, Floats, Ints, robust_sigma
from ..core.progress import steps
from ..core.stretch import Stretch, visit_numbers
from ..noise.model import ROUNDING, NoiseModel
from ..noise.sparse import learn_noise, white_noise
from ..noise.weighting import Weighting
from .covariance import Covariance, bridge
from .design import Design, Resolution, cell_weights
from .settings import Diagnosis, Series, Settings
from .solution import CadenceFit

# No coefficient is larger than so many times the flux's scatter. This bounds the curve where the
# cadences leave it free.
LARGEST_COEFFICIENT = 2.0
# Up to so many directions, in which uneven phases raise the variance most, become error modes.
MAX_MODES = 32
# A direction becomes a mode only if its variance is raised by over this factor.
MODE_VARIANCE_RATIO = 1.1
# The weight of a straight line across a hole, over that of an observed phase.
HOLE_WEIGHT = 0.01
# So many columns are weighted at once, since they share most of the cost.
COLUMNS_AT_ONCE = 16

# An outlier is signal if a visit beside it in phase lies so many sigma out on the same side.
SHARED_SIGMA = 2.5
# A feature needs so many standard deviations. Noise reaches that at some phase and width in about
# one curve of a thousand.
FEATURE_SIGMA = 5.0
# A box needs the harmonics in so many lobes of its spectrum, which hold 95% of its power.
LOBES = 2

# The harmonics that are tried first. Twice as many are tried while over half of them are needed.
FIRST_TRIAL = 24
# It takes three passes: the first knows no outliers, and the second judges them under a noise that
# they have raised.
N_PASSES = 3
# So many harmonics are kept beyond the last that the data ask for. Their errors stand for those of
# all that are left out (`benchmarks.sparse`).
SPARE = 1
# Further spare harmonics, as a part of the number that the data ask for.
SPARE_PART = 0.15


class Equations:
    """The normal equations of all a design's harmonics, so that fewer can be tried cheaply."""

    def __init__(self, design: Design, noises: Sequence[NoiseModel]) -> None:
        self.design = design
        self.weightings = list(map(Weighting, design.stretches, noises))
        self.weight = np.concatenate([each.precision**2 for each in self.weightings])
        units = np.eye(2 * len(design.frequency)).view(complex)
        rows: list[Complexes] = []
        for block in steps(
            np.array_split(units, 1 + len(units) // COLUMNS_AT_ONCE), "Weighing the visits"
        ):
            weighted = self.weigh(np.column_stack([design.synthesize(unit) for unit in block]))
            rows += map(design.project, np.ascontiguousarray(weighted.T))
        self.matrix = np.array(rows).view(float)
        prior = 1 / (LARGEST_COEFFICIENT**2 * max(np.var(design.flux), ROUNDING**2))
        self.matrix[np.diag_indices(len(units))] += prior + 1e-7 * self.matrix.diagonal().max()
        weighted = self.weigh(design.flux)
        self.gradient, self._chi2 = (
            design.project(weighted).view(float),
            float(weighted @ design.flux),
        )

    def weigh(self, residuals: Floats) -> Floats:
        pairs = zip(self.weightings, self.design.rows, strict=True)
        return np.concatenate([weighting.apply(residuals[rows]) for weighting, rows in pairs])

    def _indices(self, counts: Sequence[int]) -> list[Ints]:
        pairs = zip(self.design.parts, counts, strict=True)
        return [2 * part.start + np.arange(2 * count) for part, count in pairs]

    def best_count(self, signal: int, counts: Sequence[int]) -> int:
        """One signal's best number of harmonics, by Akaike's criterion for small samples.

        The other signals keep their ``counts``.
        """
        part, indices = self.design.parts[signal], self._indices(counts)
        order = np.r_[
            (*indices[:signal], *indices[signal + 1 :], slice(2 * part.start, 2 * part.stop))
        ]
        factor = linalg.cholesky(self.matrix[np.ix_(order, order)], lower=True)
        explained = np.cumsum(
            linalg.solve_triangular(factor, self.gradient[order], lower=True) ** 2
        )
        last = np.arange(len(order) - 2 * (part.stop - part.start) + 1, len(order), 2)
        n, k = len(self.weight), last + 1 + len(self.weightings)
        chi2 = np.maximum(self._chi2 - explained[last], 1e-6 * self._chi2 + 1e-300)
        return 1 + int(np.argmin(n * np.log(chi2) + 2 * k * n / np.maximum(n - k - 1, 1e-3)))

    def solve(self, counts: Sequence[int]) -> Complexes:
        """Solve for ``counts`` harmonics of each signal, with zeros for the rest."""
        order, solution = np.concatenate(self._indices(counts)), np.zeros(len(self.gradient))
        factor = linalg.cho_factor(self.matrix[np.ix_(order, order)])
        solution[order] = linalg.cho_solve(factor, self.gradient[order])
        return solution.view(complex)

    def bridge_holes(self) -> None:
        """Draw the curve towards straight lines across the phases that were never observed."""
        count = 2 * self.design.parts[0].stop
        units = np.eye(count).view(complex)
        bends = np.ascontiguousarray(units - bridge(units, self.design.holes)).view(float)
        self.matrix[:count, :count] += (
            HOLE_WEIGHT * np.median(self.matrix.diagonal()) * bends @ bends.T
        )

    def covariance(self) -> Covariance:
        """The covariance of the target's harmonics. Where it is not exact, it is too large."""
        design, count = self.design, self.design.parts[0].stop
        sigma = self.matrix.diagonal()[: 2 * count].reshape(-1, 2).mean(axis=1) ** -0.5
        weight = cell_weights(design.time, self.weight, design.periods[0], count)
        simple = Covariance(sigma, weight, design.holes, np.empty((0, count), complex))
        exact = np.linalg.inv(self.matrix)[: 2 * count, : 2 * count]
        base = np.ascontiguousarray(simple.apply(np.eye(2 * count).view(complex))).view(float)
        ratio, directions = linalg.eigh(exact, base)
        largest = np.flatnonzero(ratio > MODE_VARIANCE_RATIO)[-MAX_MODES:]
        modes = np.ascontiguousarray((base @ directions * np.sqrt(np.abs(ratio - 1))).T[largest])
        return Covariance(sigma, weight, design.holes, simple.bridge_holes(modes.view(complex)))


class Visits:
    """The visits of a design, in order of phase."""

    def __init__(self, design: Design) -> None:
        numbers = [visit_numbers(stretch.time) for stretch in design.stretches]
        starts = np.cumsum([0, *(each[-1] + 1 for each in numbers[:-1])])
        visit = np.concatenate([each + start for each, start in zip(numbers, starts, strict=True)])
        phase = np.bincount(visit, design.time) / np.bincount(visit) / design.periods[0] % 1
        self._phase, self._visit = np.sort(phase), np.argsort(np.argsort(phase))[visit]

    def outliers(self, residuals: Floats, variance: Floats) -> Floats:
        """The extra variance of each cadence that lies far out, and alone."""
        score = _standardized(residuals / np.sqrt(variance))
        mean = _standardized(np.bincount(self._visit, score) / np.sqrt(np.bincount(self._visit)))
        beside = [np.roll(mean, step)[self._visit] * np.sign(score) for step in (-1, 1)]
        alone = (np.abs(score) > 4) & (np.maximum(*beside) < SHARED_SIGMA)
        return np.where(alone, residuals**2 * np.abs(score), 0.0)

    def harmonics_for_feature(
        self, weighted: Floats, weight: Floats, present: int, most: int
    ) -> int:
        """How many harmonics the residuals' strongest box needs; 0 if none is significant."""
        n_cells = 4 * most
        cell = (self._phase * n_cells).astype(int) % n_cells
        weight = np.bincount(self._visit, weight)
        # The scores are clipped, so that it takes several visits to make a feature.
        score = np.clip(_standardized(np.bincount(self._visit, weighted) / np.sqrt(weight)), -3, 3)
        sums = np.array([np.bincount(cell, v, n_cells) for v in (score * np.sqrt(weight), weight)])
        best, width = (FEATURE_SIGMA, 0), 1
        while width < n_cells / present:
            total, norm = width * ndimage.uniform_filter1d(sums, width, mode="wrap")
            significance = np.abs(total) / np.sqrt(np.maximum(norm, weight.min()))
            best = max(best, (significance.max(), min(LOBES * n_cells // width, most)))
            width += 1 + width // 2
        return best[1]


def _standardized(values: Floats) -> Floats:
    return values / max(float(robust_sigma(values)), 1e-300)


@dataclass(frozen=True, eq=False)
class SparseFit:
    """The fit of a survey's scattered visits. It offers `solve` what a `SteadyFit` does."""

    settings: Settings
    resolved: Resolution
    fit: CadenceFit
    rough_covariance: Covariance  #: Also the final one: too few residuals exist to check it.

    @classmethod
    def of(
        cls, stretches: Sequence[Stretch], settings: Settings, resolved: Resolution
    ) -> "SparseFit":
        least = settings.n_harmonics or 1
        return cls(settings, resolved, *_fit(stretches, settings.periods, least, resolved))

    def corrected(self, stretches: Sequence[Stretch], changed: bool) -> "SparseFit":
        """Fit again if the stretches have ``changed``."""
        return self.of(stretches, self.settings, self.resolved) if changed else self

    def series(self) -> Series:
        """The target's harmonics, with their errors."""
        fit, design = self.fit, self.fit.design()
        weight = np.concatenate([1 / noise.white for noise in fit.noises])
        mean = float(np.average(design.flux - design.synthesize(fit.harmonics), weights=weight))
        harmonics, n_kept = (
            fit.harmonics[: fit.counts[0]],
            self.settings.n_harmonics or fit.counts[0],
        )
        return Series(fit, mean, harmonics, self.rough_covariance, n_kept, Diagnosis(self.resolved))


def _fit(
    stretches: Sequence[Stretch], periods: Sequence[float], least: int, resolved: Resolution
) -> tuple[CadenceFit, Covariance]:
    """Fit the harmonics that the data support, and at ``least`` so many of the target's."""
    most = [max(resolved.auto // len(periods), 1)] * len(periods)
    needed = [least, *[1] * (len(periods) - 1)]
    most[0], counts = max(most[0], least), list(needed)
    design = Design(stretches, periods, needed, resolved.exposure)
    visits, outliers = Visits(design), np.zeros(len(design.time))
    noises = [white_noise(s, s.flux, np.zeros(len(s.flux))) for s in stretches]
    for n_pass in range(N_PASSES):
        equations, counts = _choose(design, noises, counts, needed, most)
        residuals = design.flux - equations.design.synthesize(equations.solve(counts))
        weighted = equations.weigh(residuals)
        if n_pass:
            feature = visits.harmonics_for_feature(weighted, equations.weight, counts[0], most[0])
            if feature > counts[0]:
                needed[0] = feature
                equations, counts = _choose(design, noises, counts, needed, most)
                residuals = design.flux - equations.design.synthesize(equations.solve(counts))
                weighted = equations.weigh(residuals)
        # The part of the residuals that the slow noise does not explain. An outlier keeps its full
        # size here.
        white = weighted * np.concatenate([noise.white for noise in noises])
        usual = np.concatenate([noise.usual for noise in noises])
        outliers = visits.outliers(white, usual)
        noises = _learn(equations, residuals, outliers, 2 * sum(counts))

    counts = _choose(design, noises, counts, needed, most)[1]
    design = Design(stretches, periods, counts, resolved.exposure)
    harmonics, weighted, covariance = solve_sparse(design, noises)
    fit = CadenceFit(
        stretches=tuple(stretches),
        noises=tuple(noises),
        periods=tuple(periods),
        counts=tuple(counts),
        harmonics=harmonics,
        weighted=weighted,
        exposure=design.exposure,
        deviation=np.zeros(len(weighted)),
    )
    return fit, covariance


def solve_sparse(
    design: Design, noises: Sequence[NoiseModel]
) -> tuple[Complexes, Floats, Covariance]:
    """All of a design's harmonics, the weighted residuals, and the target's covariance."""
    equations = Equations(design, noises)
    equations.bridge_holes()
    harmonics = equations.solve([part.stop - part.start for part in design.parts])
    weighted = equations.weigh(design.flux - design.synthesize(harmonics))
    return harmonics, weighted, equations.covariance()


def _choose(
    design: Design,
    noises: Sequence[NoiseModel],
    counts: Sequence[int],
    needed: Sequence[int],
    most: Sequence[int],
) -> tuple[Equations, list[int]]:
    """Equations with room to spare, and how many harmonics of each signal they support."""
    counts, tried = list(counts), None
    while (
        tried
        != (
            wanted := np.minimum(
                np.maximum(2 * np.maximum(counts, needed), tried or FIRST_TRIAL), most
            )
        ).tolist()
    ):
        tried = wanted.tolist()
        wider = Design(design.stretches, design.periods, tried, design.exposure)
        equations = Equations(wider, noises)
        for signal in range(len(counts)):
            best = equations.best_count(signal, counts)
            counts[signal] = min(
                max(best + SPARE + int(SPARE_PART * best), needed[signal]), tried[signal]
            )
    return equations, counts


def _learn(
    equations: Equations, residuals: Floats, outliers: Floats, n_fitted: int
) -> list[NoiseModel]:
    design, share = equations.design, equations.weight / equations.weight.sum()
    return [
        learn_noise(stretch, residuals[rows], outliers[rows], n_fitted * share[rows].sum())
        for stretch, rows in zip(design.stretches, design.rows, strict=True)
    ]
