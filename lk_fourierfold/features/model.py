"""A fold's signal as features and a smooth part, built up one feature at a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from ..harmonics.transforms import to_grid
from ..solver.solution import Solution
from .boxes import PHASE_CURVE_HARMONICS, SMOOTH_WIDTHS
from .candidates import fit_outline
from .posterior import CurveGroup, LinearPosterior
from .prior import STRONG, TAIL_DOF, USUAL, needed_score
from .shapes import Outline, Shapes
from .smooth import Bands, variance_of_series

#: Among so many orbits, neither one orbit's event nor the star's rotation passes for signal.
MANY_ORBITS = 20
# Each further orbit adds so many degrees of freedom to the tails of the noise.
DOF_PER_ORBIT = 4.0
# A feature's wings: their usual size as a part of its height, and the number of trials among which
# a much larger size must be significant.
WINGS = (0.015, 0.3)
# The same two numbers for the details of a feature's shape.
DETAILS = (USUAL / 2, 30.0)
# A factor that is left free has a prior as wide as this many times the curve's range.
FREE = 10.0
# The prior widths of changes to a fitted outline: in its limb darkening, its centre (in widths),
# and the logarithms of its width and ingress.
OUTLINE = np.array([[0.3], [0.1], [0.2], [0.5]])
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

    outline: Outline
    height: float
    groups: list[CurveGroup]
    #: False for an event of few orbits, such as a flare. That is modelled only so that it does not
    #: distort the rest.
    shown: bool = True


@dataclass(frozen=True, eq=False)
class Model:
    """The features found so far, and the smooth part. Each step of the search makes a new one."""

    solution: Solution  #: In relative flux, so that a dip has a negative height.
    visits: float  #: How often each phase was observed.
    variance: Floats  #: The prior variance of each coefficient of the smooth part.
    noise: Covariance  #: Includes the smooth part, which acts as noise in a feature's fit.
    features: tuple[Feature, ...] = ()
    window: tuple[CurveGroup, ...] = ()
    #: The harmonics of dips that just failed to count. They are not shown, but widen the errors.
    doubts: tuple[Complexes, ...] = ()

    @classmethod
    def without_features(cls, solution: Solution) -> "Model":
        visits, noise = solution.visits, solution.covariance.of_noise()
        return cls(solution, visits, 0 * noise.sigma, noise).with_new_variance()

    @property
    def dof(self) -> float:
        return tail_dof(self.visits)

    @cached_property
    def posterior(self) -> LinearPosterior:
        groups = [group for feature in self.features for group in feature.groups]
        return LinearPosterior(self.solution.bridged, self.noise, [*groups, *self.window])

    @property
    def rest(self) -> Complexes:
        """The harmonics that are left once the features are subtracted."""
        features = self.posterior.part(self.posterior.groups)
        return self.solution.covariance.bridge_holes(self.solution.bridged - features)

    def with_new_variance(self, final: bool = False) -> "Model":
        solution, covariance = self.solution, self.solution.covariance
        noise, shown = covariance.of_noise(), [each for each in self.features if each.shown]
        usual = max([float(np.median(noise.sigma)), *(USUAL * abs(each.height) for each in shown)])
        # Events of single orbits leave more traces than the few that are known, so the errors grow.
        hidden = [self.posterior.part(each.groups) for each in self.features if not each.shown]
        events = np.linalg.norm([*covariance.modes[: covariance.n_scatter], *hidden], axis=0)
        doubted = replace(noise, sigma=np.hypot(noise.sigma, events))
        bands = Bands(self.rest, doubted, solution.symmetric, self.dof)
        variance = bands.variance(usual, final)
        if self.visits >= MANY_ORBITS:
            variance = np.maximum(variance, variance_of_series(self.rest, solution))
        variance += np.linalg.norm(FLOOR * solution.bridged) ** 2
        sigma = np.sqrt(noise.sigma**2 + variance)
        same = np.allclose(sigma, self.noise.sigma, rtol=CHANGED, atol=0)
        return replace(
            self, variance=variance, noise=self.noise if same else replace(noise, sigma=sigma)
        )

    @property
    def dips(self) -> list[Feature]:
        """The features that recur and dim the star."""
        return [each for each in self.features if each.shown and each.height < 0]

    def finished(self, window: float | None) -> "Model":
        """The model with its final prior. ``window`` is a width in orbits left free at phase 0."""
        model = (self._with_window(window) if window else self).with_new_variance(final=True)
        model.posterior.learn(model.posterior.groups)
        return model

    def _with_window(self, width: float) -> "Model":
        return replace(self, window=(CurveGroup(Shapes(self.solution).window(width), self._free),))

    @cached_property
    def _free(self) -> float:
        noise = self.solution.covariance
        return FREE * float(
            np.ptp(to_grid(self.solution.bridged, noise.n_cells)) + np.linalg.norm(noise.sigma)
        )

    def with_feature(self, outline: Outline, score: float, old: Feature | None = None) -> "Model":
        """Fit a feature from this outline, and add it or put it in place of an ``old`` one."""
        shapes = Shapes(self.solution)
        data = self.rest + (self.posterior.part(old.groups) if old else 0)
        detailed = score > STRONG
        noise = self.noise
        if detailed and not old:
            # The smooth part still holds this feature, so only its slowest waves count as noise.
            slow = np.arange(1, len(data) + 1) <= max(
                1 / (SMOOTH_WIDTHS * outline.width), PHASE_CURVE_HARMONICS
            )
            noise = replace(
                noise, sigma=np.where(slow, noise.sigma, self.solution.covariance.sigma)
            )
        outline = fit_outline(shapes, data, noise, outline, 1 + detailed)
        body = shapes.body(outline)
        white = self.noise.whiten(body[0])
        information = float(white @ white) + 1e-300
        height = white @ self.noise.whiten(data) / information
        size = abs(height) + information**-0.5
        changes = OUTLINE * np.vstack([body[1:], shapes.changes(outline)])
        groups = [CurveGroup(body[:1], self._free), CurveGroup(changes, size)]
        if detailed:
            for sets, (part, n_trials) in ((shapes.wings, WINGS), (shapes.details, DETAILS)):
                needed = needed_score(self.dof, n_trials)
                groups += [
                    CurveGroup(each, part * size, part * size, needed) for each in sets(outline)
                ]
        new = Feature(outline, height, groups)
        features = [new if each is old else each for each in self.features] + [new] * (not old)
        model = replace(self, features=tuple(features))
        model.posterior.learn(groups)
        return model

    def with_doubt_of(self, trial: "Model") -> "Model":
        """Let the failed last feature of a ``trial`` widen the errors, if it is a dip."""
        if (last := trial.features[-1]).height > 0:
            return self
        return replace(self, doubts=(*self.doubts, trial.posterior.part(last.groups)))

    def with_last_hidden(self) -> "Model":
        *others, last = self.features
        return replace(self, features=(*others, replace(last, shown=False)))

    def with_last_refitted(self) -> "Model":
        old = self.features[-1]
        body = self.noise.whiten(old.groups[0].curves[0])
        return self.with_feature(old.outline, abs(old.height) * float(np.linalg.norm(body)), old)
