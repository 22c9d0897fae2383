"""A Gaussian linear model: sets of curves, each with a variance, under noise and a smooth part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from .prior import GENEROUS, LOG_SIZES, SIGNIFICANT, median_size, unless_significant


@dataclass(eq=False)
class Group:
    """Rows of harmonics, whose factors have the standard deviation ``size`` in the prior."""

    curves: Complexes
    size: float
    usual: float | None = None  #: What is expected of the size. None if it is not to be learned.
    needed: float = 0.0  #: The standard deviations by which the data must ask for a far larger one.


class Posterior:
    """Of the groups' factors. ``noise`` includes the smooth part of the signal."""

    def __init__(self, harmonics: Complexes, noise: Covariance, groups: Sequence[Group]) -> None:
        self._groups = groups
        self.curves = np.concatenate(
            [harmonics[None, :0].T @ harmonics[None], *(g.curves for g in groups)]
        )
        ends = np.cumsum([0, *(len(group.curves) for group in groups)])
        self.rows = {group: slice(*ends[k : k + 2]) for k, group in enumerate(groups)}
        white = np.concatenate(
            [np.empty((0, noise.n_cells)), *(noise.whiten(g.curves) for g in groups)]
        )
        self._white, self._noise = white, noise
        self._normal, self._projection = white @ white.T, white @ noise.whiten(harmonics)
        self._solve()

    def _solve(self) -> None:
        sizes = np.concatenate([[], *(np.full(len(g.curves), g.size) for g in self._groups)])
        scale = np.outer(sizes, sizes)
        values, vectors = linalg.eigh(self._normal * scale) if len(sizes) else (sizes, scale)
        #: Its product with its transpose is the covariance.
        self.root: Floats = sizes[:, None] * vectors / np.sqrt(1 + np.maximum(values, 0))
        self.mean: Floats = self.root @ (self._projection @ self.root)

    def factors(self, harmonics: Complexes) -> Floats:
        """What the mean would be for other rows of harmonics."""
        return self._noise.whiten(harmonics) @ self._white.T @ self.root @ self.root.T

    def part(self, groups: Sequence[Group] | None = None) -> Complexes:
        """The harmonics of some groups, or of all."""
        if groups is None:
            return self.mean @ self.curves
        return sum(self.mean[self.rows[g]] @ g.curves for g in groups)  # type: ignore[return-value]

    def learn(self, groups: Sequence[Group], sweeps: int = 2) -> None:
        """Set each one's size in turn, given the others."""
        for _ in range(sweeps):
            covariance, mean = self.root @ self.root.T, self.mean
            for group in groups:
                if group.usual is None:
                    continue
                rows = self.rows[group]
                spread, axes = np.linalg.eigh(covariance[rows, rows] / group.size**2)
                spread = np.clip(spread, 1e-14, 1)
                # What the data alone say of this group, in units of its present size.
                information, pull = 1 / spread - 1, mean[rows] @ axes / (spread * group.size)
                variance = (group.usual / group.size * np.exp(LOG_SIZES[:, None])) ** 2
                ratio = variance * information
                gains = np.sum(variance * pull**2 / (1 + ratio) - np.log1p(ratio), axis=1) / 2
                gains = unless_significant(gains, group.needed)
                size = median_size(gains) * (GENEROUS if gains.max() > SIGNIFICANT else 1)
                factor = size * group.usual / group.size
                change = factor**-2 - 1
                gain = change / (1 + change * spread)
                coupling = covariance[:, rows] @ axes / group.size
                mean = mean - coupling @ (gain * spread * pull)
                covariance = covariance - (coupling * gain) @ coupling.T
                group.size *= factor
            self._solve()
