"""A planet's misfit to an orbit."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from ..measure.orbit import Orbit
from ..solver.solution import Solution
from .aliases import without_aliases
from .likelihood import Comparison
from .parameters import Parameters, Values
from .ridge import Point, Ridge

Priors = Mapping[str, tuple[float, float]]

# The model gives the aliases, and they bend the model, so each is found this many times.
ALIAS_ROUNDS = 2


class Misfit:
    """Of a planet to an orbit in relative flux. The curves in ``others`` are free in size."""

    def __init__(
        self, orbit: Orbit, parameters: Parameters, others: Complexes, priors: Priors
    ) -> None:
        self._comparison, self.parameters, self._priors = Comparison(orbit), parameters, priors
        self.orbit = orbit
        self._magnitudes = orbit.scale.in_magnitudes
        white = orbit.solution.covariance.whiten(others)
        norms = np.linalg.norm(white, axis=1, keepdims=True) + 1e-300
        rotation, size, axes = np.linalg.svd(white / norms, full_matrices=False)
        distinct = size > 1e-6
        self._axes = axes[distinct]
        self._others = (rotation[:, distinct] / size[distinct]).T @ (others / norms)
        self.n_data = self._comparison.n_data - len(self._axes)
        self.ridge = Ridge(self.residuals, list(parameters.coordinates.values()))

    def flux(self, values: Values, phase: Floats) -> Floats:
        change = self.parameters.flux(phase, values)
        return np.log1p(np.maximum(change, -0.999999)) if self._magnitudes else change

    def harmonics(self, values: Values) -> Complexes:
        harmonics = self._comparison.harmonics(partial(self.flux, values))
        return self.parameters.smeared(harmonics, values)

    def of_data(self, harmonics: Complexes) -> Floats:
        white = self._comparison.residuals(harmonics)
        return white - (self._axes @ white) @ self._axes

    def with_others(self, harmonics: Complexes) -> Complexes:
        return harmonics + self._axes @ self._comparison.residuals(harmonics) @ self._others

    def residuals(self, position: Floats) -> Floats:
        values = self.parameters.named(position)
        pulls = [(values[name] - mean) / sigma for name, (mean, sigma) in self._priors.items()]
        return np.append(self.of_data(self.harmonics(values)), pulls)

    def log_probability(self, position: Floats) -> float:
        """Flat between a coordinate's bounds, or else with its broad Gaussian."""
        pairs = zip(position, self.parameters.coordinates.values(), strict=True)
        broad = sum(
            ((x - c.start) / c.spread) ** 2 for x, c in pairs if np.isinf(c.upper - c.lower)
        )
        return -float(np.sum(self.residuals(position) ** 2) + broad) / 2

    def best(self, start: Mapping[str, float] | None = None, rough: bool = False) -> Point:
        """From the coordinates' own start, or from these values of some."""
        ridge = self.ridge
        first = [
            (start or {}).get(name, c.start) for name, c in self.parameters.coordinates.items()
        ]
        return ridge.fit(np.clip(first, ridge.lower, ridge.upper), np.ones(len(first), bool), rough)

    def place(self, point: Point) -> Values:
        """Its coordinates by name, as a start for a related fit."""
        return dict(zip(self.parameters.coordinates, point.position.tolist(), strict=True))

    def chi2(self, point: Point) -> float:
        """Of the data alone."""
        return float(
            np.sum(self.of_data(self.harmonics(self.parameters.named(point.position))) ** 2)
        )


def best_fit(
    orbit: Orbit, parameters: Parameters, others: Complexes, priors: Priors
) -> tuple[Misfit, Point]:
    """With the misfit to the orbit less its aliases."""
    misfit = Misfit(
        _with_errors(orbit, orbit.solution.covariance.of_noise()), parameters, others, priors
    )
    best = misfit.best(rough=True)
    if orbit.solution.covariance.n_scatter:
        model = misfit.harmonics(parameters.named(best.position))
        orbit = _with_errors(orbit, _scatter_along(orbit.solution, model))
        misfit = Misfit(orbit, parameters, others, priors)
    for _ in range(ALIAS_ROUNDS):
        cleaned = without_aliases(orbit, partial(misfit.flux, parameters.named(best.position)))
        if cleaned is orbit:
            break
        misfit = Misfit(cleaned, parameters, others, priors)
        # They may have drawn the fit into a corner, so it starts afresh too.
        tried = [misfit.best(start, rough=True) for start in (misfit.place(best), None)]
        best = min(tried, key=lambda point: point.chi2)
    return misfit, misfit.best(misfit.place(best))


def _with_errors(orbit: Orbit, covariance: Covariance) -> Orbit:
    return replace(orbit, solution=replace(orbit.solution, covariance=covariance))


def _scatter_along(solution: Solution, model: Complexes) -> Covariance:
    """With the orbits' changes in the model's depth and time made independent of all others.

    Those changes have the curve's own shape, with its noise and any flare's trace. They would fit
    it better than a planet can, and a fit would then leave the whole transit to them.
    """
    covariance = solution.covariance
    scatter, rest = np.split(covariance.modes, [covariance.n_scatter])
    changes = np.array([model, 1j * solution.frequency * model * (not solution.symmetric)])
    white = covariance.of_noise().whiten
    along = np.linalg.lstsq(white(changes).T, white(scatter).T, rcond=None)[0].T @ changes
    modes = np.concatenate([along, scatter - along, rest])
    return replace(covariance, modes=modes, n_scatter=2 * len(scatter))
