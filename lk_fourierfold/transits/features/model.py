"""A fold's signal as features and a smooth part, built up one feature at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ...core.arrays import Complexes, Floats
from ...core.transforms import from_grid, to_grid
from ...folding.covariance import Covariance
from ...folding.solution import FittedSolution, Solution
from ...noise.dips.maps import Transit
from . import transit as shapes
from .boxes import PHASE_CURVE_HARMONICS, SMOOTH_WIDTHS, distance
from .recurrence import (
    GENEROUS,
    LOG_SIZES,
    MANY_ORBITS,
    SIGNAL_LOG_LIKELIHOOD,
    STRONG_SIGMA,
    TAIL_DOF,
    USUAL,
    median_size,
    needed_score,
    unless_significant,
)
from .transit import fit_dip

# The variance of the harmonics falls as one of these powers.
SLOPES = np.array([2.0, 3, 4, 6, 9, 16])
# A power law well above the usual size must be significant as the best of so many trials, because
# the star's own noise is a power law too.
N_LAWS = 10_000
# Harmonics are pooled in bands of this relative width. The first ones each have their own.
BAND_WIDTH = 0.03
# The errors of a wide band are right only to this part of their variance.
LEEWAY = 0.3
# A phase curve is detected from this chi-square of the first two harmonics. Noise reaches it once
# in a thousand.
ANY_PHASE_CURVE = 18.5
# The equally rare chi-square of their cosines, where those have the signs of reflection and tides.
PLANETS_PHASE_CURVE = 11.5
# A phase curve's first harmonic may well be this many times its second.
FIRST_OVER_SECOND = 4.0
# A planet's phase curve has an amplitude of at most this part of its transit's depth.
# The tides of KELT-1 b, a brown dwarf, have 0.07.
BRIGHTEST_PHASE_CURVE = 0.1

# Each further orbit adds so many degrees of freedom to the tails of the noise.
DOF_PER_ORBIT = 4.0
# A feature's wings: their usual size as a part of its height, and the number of trials among which
# a much larger size must be significant.
WINGS = (0.015, 0.3)
# The same two numbers for the details of a feature's shape.
DETAILS = (USUAL / 2, 30.0)
# A factor that is left free has a prior as wide as this many times the curve's range.
FREE = 10.0
# The prior widths of changes to a fitted shape: in its centre (in widths), the logarithms of its
# width and ingress, and its roundness.
CHANGES = np.array([[0.1], [0.2], [0.5], [0.3]])
# The smooth part is at least this part of the curve, or noiseless data would be ill conditioned.
FLOOR = 1e-5


@dataclass(eq=False)
class CurveGroup:
    """Rows of harmonics, whose factors have the standard deviation ``size`` in the prior."""

    curves: Complexes
    size: float
    usual: float | None = None  #: The expected size, or None if the size is not to be learned.
    needed: float = 0.0  #: The standard deviations by which the data must ask for a far larger one.
    _white: tuple[Covariance, Floats] | None = field(default=None, init=False)

    def whitened(self, noise: Covariance) -> Floats:
        """The whitened curves. They are cached, as the noise seldom changes between models."""
        if self._white is None or self._white[0] is not noise:
            self._white = noise, noise.whiten(self.curves)
        return self._white[1]


class LinearPosterior:
    """The posterior of the groups' factors. ``noise`` includes the signal's smooth part."""

    def __init__(
        self, harmonics: Complexes, noise: Covariance, groups: Sequence[CurveGroup]
    ) -> None:
        self.groups, self._noise = groups, noise
        ends = np.cumsum([0, *(len(group.curves) for group in groups)])
        self.rows = {group: slice(*ends[k : k + 2]) for k, group in enumerate(groups)}
        white = self._white()
        self._normal, self._projection = white @ white.T, white @ noise.whiten(harmonics)
        self._solve()

    def _white(self) -> Floats:
        rows = (group.whitened(self._noise) for group in self.groups)
        return np.concatenate([np.empty((0, self._noise.n_cells)), *rows])

    def _solve(self) -> None:
        sizes = np.concatenate([[], *(np.full(len(g.curves), g.size) for g in self.groups)])
        scale = np.outer(sizes, sizes)
        values, vectors = linalg.eigh(self._normal * scale) if len(sizes) else (sizes, scale)
        #: The covariance of the factors is ``root @ root.T``.
        self.root: Floats = sizes[:, None] * vectors / np.sqrt(1 + np.maximum(values, 0))
        self.mean: Floats = self.root @ (self._projection @ self.root)

    def factors(self, harmonics: Complexes) -> Floats:
        """The posterior mean that the factors would have for other rows of harmonics."""
        return self._noise.whiten(harmonics) @ self._white().T @ self.root @ self.root.T

    def part(self, groups: Sequence[CurveGroup]) -> Complexes:
        """The harmonics of some of the groups."""
        nothing = np.zeros(len(self._noise.sigma), complex)
        return sum((self.mean[self.rows[group]] @ group.curves for group in groups), nothing)

    def learn(self, groups: Sequence[CurveGroup], sweeps: int = 2) -> None:
        """Learn each group's size in turn, given the others."""
        for _ in range(sweeps):
            covariance, mean = self.root @ self.root.T, self.mean
            for group in groups:
                if group.usual is None:
                    continue
                rows = self.rows[group]
                spread, axes = np.linalg.eigh(covariance[rows, rows] / group.size**2)
                spread = np.clip(spread, 1e-14, 1)
                # What the data alone say of this group, in units of its present size.
                information, weighted = 1 / spread - 1, mean[rows] @ axes / (spread * group.size)
                variance = (group.usual / group.size * np.exp(LOG_SIZES[:, None])) ** 2
                ratio = variance * information
                gains = np.sum(variance * weighted**2 / (1 + ratio) - np.log1p(ratio), axis=1) / 2
                gains = unless_significant(gains, group.needed)
                clear = gains.max() > max(SIGNAL_LOG_LIKELIHOOD, group.needed**2 / 2)
                size = median_size(gains) * (GENEROUS if clear else 1)
                factor = size * group.usual / group.size
                change = factor**-2 - 1
                gain = change / (1 + change * spread)
                coupling = covariance[:, rows] @ axes / group.size
                mean = mean - coupling @ (gain * spread * weighted)
                covariance = covariance - (coupling * gain) @ coupling.T
                group.size *= factor
            self._solve()


def scores(harmonics: Complexes, noise: Covariance) -> Complexes:
    """The coefficients over their errors."""
    scale = np.sqrt(noise.n_cells / 2 / np.mean(~noise.holes))
    return scale * from_grid(noise.whiten(harmonics), len(harmonics))


class Bands:
    """The power of what the features leave, over that of the noise, in bands of harmonics."""

    def __init__(self, rest: Complexes, noise: Covariance, per_harmonic: int, dof: float) -> None:
        self._m, self._dof = np.arange(1, len(rest) + 1), dof
        _, first, self._band = np.unique(
            np.floor(np.log(self._m) / BAND_WIDTH), return_index=True, return_inverse=True
        )
        seen, count = np.mean(~noise.holes), np.bincount(self._band)
        n_values, self._scores = count * per_harmonic, scores(rest, noise)
        self._power = np.bincount(self._band, np.abs(self._scores) ** 2) / n_values
        self._power /= 1 + LEEWAY * (1 - 1 / count)
        self._information = np.mean(~noise.holes / noise.cell_variance) / seen / noise.sigma**2
        self._half_dof, self._excess = n_values * seen / 2, np.maximum(self._power - 1, 0)
        self._falls = self._m ** -SLOPES[:, None]
        laws = [np.bincount(self._band, self._information * each) for each in self._falls]
        self._laws = np.array(laws) / count
        # Beyond a phase curve the bands are many, and a lone one may be a line of the star's.
        cost = dof * np.expm1((SIGNAL_LOG_LIKELIHOOD + 2 * np.log(first + 1)) / dof)
        cost[:PHASE_CURVE_HARMONICS] = SIGNAL_LOG_LIKELIHOOD
        #: The log-likelihood that each band gains by a variance of its own.
        self._own = self._log_likelihood(self._excess) - cost

    def _log_likelihood(self, ratio: Floats) -> Floats:
        """Each band's log-likelihood for this ratio of signal to noise variance; 0 at ratio 0."""
        return self._half_dof * (self._power * ratio / (1 + ratio) - np.log1p(ratio))

    def _power_law(self, usual: float) -> tuple[float, int]:
        """The power law's size and the index of its slope, ignoring bands that are exceptions."""
        ratios = (usual * np.exp(LOG_SIZES[:, None, None])) ** 2 * self._laws
        table = np.maximum(self._log_likelihood(ratios), self._own).sum(axis=-1)
        table = unless_significant(table, needed_score(self._dof, N_LAWS))
        weights = np.exp(table - table.max())
        size = median_size(np.log(weights.sum(axis=1) + 1e-300))
        share = np.cumsum(weights[np.argmin(np.abs(LOG_SIZES - np.log(size)))])
        return usual * size, int(np.searchsorted(share, share[-1] / 2))

    def variance(self, usual: float, final: bool) -> Floats:
        """The prior variance of each coefficient. Bands that the law cannot explain get their own.

        In the ``final`` prior, so do all bands that the noise cannot explain. Until then, such
        bands may belong to a feature that is yet to be found, and must not hide it.
        """
        size, k = self._power_law(usual)
        excepted = self._own > (
            0 if final else self._log_likelihood(size**2 * self._laws[k]).clip(0)
        )
        slow = self._scores[:PHASE_CURVE_HARMONICS]
        has_phase_curve = (
            np.sum(np.abs(slow) ** 2) > ANY_PHASE_CURVE
            or np.sum(np.minimum(slow.real, 0) ** 2) > PLANETS_PHASE_CURVE
        )
        excepted[:PHASE_CURVE_HARMONICS] |= final and has_phase_curve
        own = GENEROUS**2 * (self._excess * excepted)[self._band] / self._information
        if final and has_phase_curve:
            # The first harmonic is the noisier, so the second is often all that shows of the two.
            own[0] = max(
                own[0], FIRST_OVER_SECOND**2 * own[:PHASE_CURVE_HARMONICS][-1] * (len(own) > 1)
            )
        return np.maximum(size**2 * self._falls[k], own)


def variance_despite_doubts(rest: Complexes, solution: Solution, transit: Transit | None) -> Floats:
    """A prior variance that keeps harmonics which the fold doubts, as they may be the star's.

    Among many orbits, chance does not put the star's lines on one harmonic after another. Nor do
    spots often have both the phase and the small size of a planet's reflection or tides.
    """
    if not isinstance(solution, FittedSolution) or solution.line_share is None:
        return np.zeros(len(rest))
    noise = solution.covariance.sigma * np.sqrt(np.maximum(1 - solution.line_share, 1e-12))
    strong = np.pad(np.abs(rest) > STRONG_SIGMA * noise, 1)
    kept = strong[1:-1] & (strong[:-2] | strong[2:]) & (solution.line_share > 0)
    kept &= solution.visits >= MANY_ORBITS
    if transit:
        slow = slice(PHASE_CURVE_HARMONICS)
        waves = (rest * np.exp(2j * np.pi * solution.frequency * transit.centre))[slow]
        least = np.maximum(np.abs(waves.imag), np.sqrt(ANY_PHASE_CURVE) * noise[slow])
        kept[slow] |= (-waves.real > least) & (
            np.abs(waves) < BRIGHTEST_PHASE_CURVE * transit.depth
        )
    return kept * (GENEROUS**2 * np.abs(rest)) ** 2


def tail_dof(visits: float) -> float:
    """The degrees of freedom of the noise as Student's t. Few orbits leave heavy tails."""
    return 1 / (1 / TAIL_DOF + 1 / (DOF_PER_ORBIT * max(visits - 1, 0.5)))


@dataclass(frozen=True, eq=False)
class Feature:
    """A dip or a brightening. The first of its groups is its body, and the rest refine that."""

    shape: Transit  #: A brightening has a negative depth.
    groups: list[CurveGroup]
    #: False for an event of few orbits, such as a flare. That is modelled only so that it does not
    #: distort the rest.
    shown: bool = True


@dataclass(frozen=True, eq=False)
class Model:
    """The features found so far, and the smooth part. Each step of the search makes a new one."""

    solution: Solution  #: In relative flux, so that a dip has a positive depth.
    variance: Floats  #: The prior variance of each coefficient of the smooth part.
    noise: Covariance  #: Includes the smooth part, which acts as noise in a feature's fit.
    features: tuple[Feature, ...] = ()
    window: tuple[CurveGroup, ...] = ()
    #: The harmonics of dips that just failed to count. They are not shown, but widen the errors.
    doubts: tuple[Complexes, ...] = ()

    @classmethod
    def without_features(cls, solution: Solution) -> "Model":
        noise = solution.covariance.of_noise()
        return cls(solution, 0 * noise.sigma, noise).with_new_variance()

    @property
    def dof(self) -> float:
        return tail_dof(self.solution.visits)

    @cached_property
    def posterior(self) -> LinearPosterior:
        groups = [group for feature in self.features for group in feature.groups]
        return LinearPosterior(self.solution.bridged, self.noise, [*groups, *self.window])

    @property
    def rest(self) -> Complexes:
        """The harmonics that are left once the features are subtracted."""
        features = self.posterior.part(self.posterior.groups)
        return self.solution.covariance.bridge_holes(self.solution.bridged - features)

    def harmonics(self, features: Iterable[Feature]) -> Complexes:
        return self.posterior.part([group for each in features for group in each.groups])

    def with_new_variance(self, final: bool = False) -> "Model":
        solution, covariance = self.solution, self.solution.covariance
        noise, shown = covariance.of_noise(), [each for each in self.features if each.shown]
        depth = max((abs(each.shape.depth) for each in shown), default=0.0)
        usual = max(float(np.median(noise.sigma)), USUAL * depth)
        # Events of single orbits leave more traces than the few that are known, so the errors grow.
        hidden = [self.harmonics([each]) for each in self.features if not each.shown]
        events = np.linalg.norm([*covariance.modes[: covariance.n_scatter], *hidden], axis=0)
        doubted = replace(noise, sigma=np.hypot(noise.sigma, events))
        bands = Bands(self.rest, doubted, solution.per_harmonic, self.dof)
        variance = bands.variance(usual, final)
        transit = next((each.shape for each in self.dips), None) if final else None
        variance = np.maximum(variance, variance_despite_doubts(self.rest, solution, transit))
        variance += np.linalg.norm(FLOOR * solution.bridged) ** 2
        sigma = np.sqrt(noise.sigma**2 + variance)
        same = np.allclose(sigma, self.noise.sigma, rtol=0.1, atol=0)
        return replace(
            self, variance=variance, noise=self.noise if same else replace(noise, sigma=sigma)
        )

    @property
    def dips(self) -> list[Feature]:
        """The features that recur and dim the star."""
        return [each for each in self.features if each.shown and each.shape.depth > 0]

    def covers(self, shape: Transit, phase: float) -> bool:
        """Whether a phase in days lies within a shape."""
        period = self.solution.period
        return bool(distance(phase / period, shape.centre / period) * period < shape.duration / 2)

    def finished(self, window: tuple[float, float] | None) -> "Model":
        """The model with its final prior. ``window``, a centre and a width, is left free."""
        free = (CurveGroup(shapes.window(*window, self.solution), self._free),) if window else ()
        model = replace(self, window=free).with_new_variance(final=True)
        model.posterior.learn(model.posterior.groups)
        return model

    @cached_property
    def _free(self) -> float:
        noise = self.solution.covariance
        return FREE * float(
            np.ptp(to_grid(self.solution.bridged, noise.n_cells)) + np.linalg.norm(noise.sigma)
        )

    def with_feature(self, guess: Transit, score: float, old: Feature | None = None) -> "Model":
        """Fit a feature from this guess, and add it or put it in place of an ``old`` one."""
        solution, noise, detailed = self.solution, self.noise, score > STRONG_SIGMA
        data = self.rest + (self.harmonics([old]) if old else 0)
        if detailed and not old:
            # The smooth part still holds this feature, so only its slowest waves count as noise.
            slow = solution.frequency * guess.width <= 1 / SMOOTH_WIDTHS
            slow[:PHASE_CURVE_HARMONICS] = True
            noise = replace(noise, sigma=np.where(slow, noise.sigma, solution.covariance.sigma))
        fitted = fit_dip(replace(solution, harmonics=data, covariance=noise), guess, held=True)
        shape, unit = fitted.transit, replace(fitted.transit, depth=1.0)
        body = shapes.harmonics_of(unit, solution)
        size = abs(shape.depth) + 1 / (np.linalg.norm(self.noise.whiten(body)) + 1e-150)
        changes = CHANGES * shapes.changes(unit, solution)[: len(CHANGES)]
        groups = [CurveGroup(body[None], self._free), CurveGroup(changes, size)]
        if detailed:
            for sets, (part, n_trials) in ((shapes.wings, WINGS), (shapes.details, DETAILS)):
                usual, needed = part * size, needed_score(self.dof, n_trials)
                groups += [CurveGroup(each, usual, usual, needed) for each in sets(shape, solution)]
        new = Feature(shape, groups)
        features = [new if each is old else each for each in self.features] + [new] * (not old)
        model = replace(self, features=tuple(features))
        model.posterior.learn(groups)
        return model

    def with_doubt_of(self, trial: "Model") -> "Model":
        """Let the failed last feature of a ``trial`` widen the errors, if it is a dip."""
        if (last := trial.features[-1]).shape.depth < 0:
            return self
        return replace(self, doubts=(*self.doubts, trial.harmonics([last])))

    def with_last_hidden(self) -> "Model":
        *others, last = self.features
        return replace(self, features=(*others, replace(last, shown=False)))

    def with_last_refitted(self) -> "Model":
        old = self.features[-1]
        body = self.noise.whiten(old.groups[0].curves[0])
        return self.with_feature(old.shape, abs(old.shape.depth) * float(np.linalg.norm(body)), old)
