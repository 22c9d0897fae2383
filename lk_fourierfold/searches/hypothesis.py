"""A round planet with some extensions, such as a ring or a spot, and its fit to a transit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ..core.arrays import Floats
from ..fitting.model.extensions import Extension
from ..fitting.model.parameters import Parameters
from ..fitting.steps.optimum import Optimum
from ..inference.misfit import Misfit
from ..inference.priors import Angle, Prior, Uniform
from ..inference.side_by_side import descend_all
from .transit import FittedShape

# The weight of a flat prior's residual in a fit. It is enough to keep a coordinate off its bounds,
# and too little to favour one hypothesis over another.
FLAT = 0.15
# A coordinate with a flat prior starts within this many sigmas of its middle, where it can move.
INSIDE = 2.0
# A fit ends once its steps gain less than this in chi-square.
SETTLED = 0.03
# That tolerance grows by this fraction of the fit's excess over the best chi-square.
SETTLED_PART = 0.02


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A case of the planet's own fit, which is tried from many starts at once.

    Values are keyed by the names of their coordinates.
    """

    shape: FittedShape
    extensions: tuple[Extension, ...] = ()

    def plus(self, *extensions: Extension) -> "Hypothesis":
        return Hypothesis(self.shape, self.extensions + extensions)

    @cached_property
    def parameters(self) -> Parameters:
        """Even a round planet is an outline, so that the error of its nodes favours no body."""
        plain = self.shape.plain.parameters
        setup = replace(plain.planets[0].plus(*self.extensions), n_nodes=self.shape.n_nodes)
        return plain.with_planet(setup)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return {name: prior for (_, name), prior in self.parameters.priors.items()}

    def changes(self, positions: Floats) -> Floats:
        """Return the flux at the knots less the fitted round planet's, a row for each position."""
        return self.shape.knots.changes(self.parameters, positions)

    def position(self, values: Mapping[str, float]) -> Floats:
        """Return the position of these ``values``. A missing one is in the middle of its prior."""
        pairs = self.priors.items()
        return np.array([p.standard(values[name]) if name in values else 0.0 for name, p in pairs])

    def fit_each(
        self, starts: Floats, held: Sequence[str] = (), floor: float | None = None
    ) -> tuple[Floats, Floats]:
        """Fit from each start, with the ``held`` coordinates fixed. Return positions and chi2.

        A fit that is far above ``floor``, or by default far above the best one, is not polished.
        """
        free = ~np.isin(list(self.priors), held)
        bounded, flat = (
            np.array([isinstance(each, kind) for each in self.priors.values()])
            for kind in (Uniform, Uniform | Angle)
        )
        starts = np.where(bounded & free, starts.clip(-INSIDE, INSIDE), starts)
        weights, lowest = np.where(flat, FLAT, 1.0) * free, [np.inf]
        of_priors = len(self.shape.knots.data) + np.arange(len(free))

        def residuals(positions: Floats) -> Floats:
            found = self._misfit.residuals(positions)
            found[:, of_priors] *= weights
            return found

        def settled(chi2: Floats) -> Floats:
            lowest[0] = min(lowest[0], chi2.min()) if floor is None else floor
            return SETTLED + SETTLED_PART * np.maximum(chi2 - lowest[0], 0)

        return descend_all(residuals, starts, np.flatnonzero(free), settled)

    def fit(self, near: Sequence[Mapping[str, float]]) -> "Solved":
        """Fit from each set of values in ``near``, with each start of the last extension."""
        own = self.extensions[-1].starts if self.extensions else ({},)
        starts = [self.position({**values, **start}) for values, start in product(near, own)]
        positions, chi2 = self.fit_each(np.array(starts))
        return Solved(self, positions[np.argsort(chi2)], float(chi2.min()))

    @cached_property
    def _misfit(self) -> Misfit:
        return self.shape.knots.misfit(self.parameters)


@dataclass(frozen=True, eq=False)
class Solved:
    """Where the fits of a hypothesis ended, the best one first."""

    hypothesis: Hypothesis
    positions: Floats
    chi2: float  #: That of the best fit, with its priors.

    @property
    def name(self) -> str:
        """The extensions' names. The first, which all fits share, is named only if alone."""
        extensions = self.hypothesis.extensions
        return " and ".join(each.name for each in extensions[1:] or extensions)

    @property
    def score(self) -> float:
        """Akaike's information criterion, plus the extensions' ``doubt``. Lower is better."""
        doubts = sum(each.doubt for each in self.hypothesis.extensions)
        return self.chi2 + 2 * len(self.hypothesis.priors) + doubts

    @cached_property
    def best(self) -> Optimum:
        plain = self.hypothesis.shape.plain
        return replace(plain, parameters=self.hypothesis.parameters, position=self.positions[0])

    @property
    def values(self) -> dict[str, float]:
        return named_coordinates(self.best)

    @property
    def change(self) -> Floats:
        return self.best.change

    def plus(self, extension: Extension, *others: Mapping[str, float]) -> "Solved":
        """Fit with one more extension, starting from this fit's values and from the ``others``."""
        return self.hypothesis.plus(extension).fit([self.values, *others])


def named_coordinates(best: Optimum) -> dict[str, float]:
    return {name: x for (_, name), x in best.parameters.coordinates(best.position).items()}
