"""An orbit as features and a smooth part, built up one feature at a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Complexes
from ..harmonics.covariance import Covariance
from ..harmonics.sampling import visits_per_phase
from ..harmonics.transforms import to_grid
from ..measure.dips import TAIL_DOF
from ..solver.solution import Solution
from .posterior import Group, Posterior
from .prior import STRONG, USUAL, needed_score
from .search import fit_outline
from .shapes import Outline, Shapes
from .smooth import Bands

# Each further orbit adds so many degrees of freedom to the tails of the noise.
DOF_PER_ORBIT = 4.0
# The usual part of a feature's height that each has, and the trials that a larger one counts as.
WINGS, DETAILS = (USUAL, 0.3), (USUAL / 2, 30.0)
# A free factor's prior is this many times the curve's range. An outline's is known to the second.
FREE, OUTLINE = 10.0, 0.1
TRACES = 1.0


@dataclass(frozen=True, eq=False)
class Feature:
    """Its first group is its body."""

    outline: Outline
    height: float
    score: float
    groups: list[Group]
    #: False for an event of few orbits, such as a flare. It is modelled lest it bend the rest.
    shown: bool = True


@dataclass(frozen=True, eq=False)
class Model:
    """``variance`` is that of each coefficient of the smooth part."""

    solution: Solution
    brighter: int  #: The sign of a change in flux when the star brightens.
    features: tuple[Feature, ...]
    variance: np.ndarray
    window: tuple[Group, ...] = ()

    @classmethod
    def without_features(cls, solution: Solution, brighter: int) -> "Model":
        return cls(solution, brighter, (), np.zeros(len(solution.harmonics))).with_new_variance()

    @cached_property
    def dof(self) -> float:
        """The noise has the tails of Student's t: the fewer the orbits, the less averages out."""
        fit = self.solution.fit
        visits = visits_per_phase(fit.stretches, self.solution.period) if fit else np.inf
        return 1 / (1 / TAIL_DOF + 1 / (DOF_PER_ORBIT * max(visits - 1, 0.5)))

    @cached_property
    def noise(self) -> Covariance:
        """With the smooth part, for to a feature that is noise."""
        noise = self.solution.covariance.of_noise()
        return replace(noise, sigma=np.sqrt(noise.sigma**2 + self.variance))

    @cached_property
    def posterior(self) -> Posterior:
        groups = [group for feature in self.features for group in feature.groups]
        return Posterior(self.solution.bridged, self.noise, [*groups, *self.window])

    @property
    def rest(self) -> Complexes:
        """What the features leave."""
        return self.solution.covariance.bridge_holes(self.solution.bridged - self.posterior.part())

    def with_new_variance(self, final: bool = False) -> "Model":
        noise = self.solution.covariance.of_noise()
        height = max(
            (abs(feature.height) for feature in self.features if feature.shown), default=0.0
        )
        usual = max(USUAL * height, float(np.median(noise.sigma)))
        # Events of single orbits have left more traces than the few that are known.
        hidden = [self.posterior.part(each.groups) for each in self.features if not each.shown]
        covariance = self.solution.covariance
        events = np.vstack([covariance.modes[: covariance.n_scatter], *hidden])
        doubt = TRACES * np.sum(np.abs(events) ** 2, axis=0)
        noise = replace(noise, sigma=np.sqrt(noise.sigma**2 + doubt))
        bands = Bands(self.rest, noise, self.solution.symmetric, self.dof)
        variance = bands.variance(usual, self.brighter, final)
        return replace(self, variance=variance)

    def with_window(self, width: float) -> "Model":
        return replace(self, window=(Group(Shapes(self.solution).window(width), self._free),))

    @cached_property
    def _free(self) -> float:
        noise = self.solution.covariance
        return FREE * float(
            np.ptp(to_grid(self.solution.bridged, noise.n_cells)) + np.linalg.norm(noise.sigma)
        )

    def with_feature(self, outline: Outline, score: float, old: Feature | None = None) -> "Model":
        """Fitted from this start, in place of an ``old`` one or as a new one."""
        shapes = Shapes(self.solution)
        data = self.rest + (self.posterior.part(old.groups) if old else 0)
        detailed = score > STRONG
        outline = fit_outline(shapes, data, self.noise, outline, 1 + detailed)
        body = shapes.body(outline)
        white = self.noise.whiten(body[0])
        information = float(white @ white) + 1e-300
        height = white @ self.noise.whiten(data) / information
        size = abs(height) + information**-0.5
        groups = [
            Group(body[:1], self._free),
            Group(
                np.vstack([body[1:] * 3, shapes.changes(outline) * [[1], [2], [5]]]), OUTLINE * size
            ),
        ]
        if detailed:
            for sets, (part, n_trials) in ((shapes.wings, WINGS), (shapes.details, DETAILS)):
                needed = needed_score(self.dof, n_trials)
                groups += [Group(each, part * size, part * size, needed) for each in sets(outline)]
        new = Feature(
            outline, height, abs(height) * np.sqrt(information), groups, old.shown if old else True
        )
        features = [new if each is old else each for each in self.features] + [new] * (not old)
        model = replace(self, features=tuple(features))
        model.posterior.learn(groups)
        return model

    def with_last_hidden(self) -> "Model":
        *others, last = self.features
        return replace(self, features=(*others, replace(last, shown=False)))

    def refitted(self, index: int) -> "Model":
        old = self.features[index]
        body = self.noise.whiten(old.groups[0].curves[0])
        return self.with_feature(old.outline, abs(old.height) * float(np.linalg.norm(body)), old)
