"""A fold's signal as features and a smooth part, built up one feature at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from ..harmonics.transforms import to_grid
from ..noise.dips.shape import Transit
from ..solver.solution import Solution
from . import shapes
from .boxes import PHASE_CURVE_HARMONICS, SMOOTH_WIDTHS
from .posterior import CurveGroup, LinearPosterior
from .prior import STRONG, TAIL_DOF, USUAL, needed_score
from .smooth import Bands, variance_despite_doubts
from .transit import fit_dip
from .windows import distance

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
# The features are whitened anew if any harmonic's noise has changed by more than this part.
CHANGED = 0.1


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
        bands = Bands(self.rest, doubted, solution.symmetric, self.dof)
        variance = bands.variance(usual, final)
        transit = next((each.shape for each in self.dips), None) if final else None
        variance = np.maximum(variance, variance_despite_doubts(self.rest, solution, transit))
        variance += np.linalg.norm(FLOOR * solution.bridged) ** 2
        sigma = np.sqrt(noise.sigma**2 + variance)
        same = np.allclose(sigma, self.noise.sigma, rtol=CHANGED, atol=0)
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
        solution, noise, detailed = self.solution, self.noise, score > STRONG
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
