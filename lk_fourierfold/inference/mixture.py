"""Gaussians that together resemble the posterior of one group, from which the sampler proposes.

A poor mixture slows the sampler, and biases nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from . import ridge
from .misfit import Misfit, parabola

# The most Gaussians in a mixture.
MAX_GAUSSIANS = 24
# Each Gaussian has a wider twin, which frees a walker from a tail. It has this share of the weight.
TWIN_WEIGHT = 0.15
# A twin is this many times as wide as its Gaussian.
TWIN_WIDTH = 1.7
# No Gaussian has under this fraction of the mean weight, so that a lesser peak is still proposed.
LEAST_WEIGHT = 0.1
# A point on the ridge gets a Gaussian if it has this fraction of the best point's probability.
NEGLIGIBLE = 1e-4
# A Gaussian's earlier covariance counts as this many correlated samples for each coordinate.
PRIOR_SAMPLES = 6
# The leading coordinates' variance is raised by this factor, as a narrow proposal costs most.
WIDER = 1.3
# A Gaussian with more than this share of the weight is split in two.
MOST_WEIGHT = 0.15
# The two halves lie this many of its standard deviations to each side.
SPLIT = 0.7


@dataclass(frozen=True, eq=False)
class Mixture:
    """Gaussians over one term's coordinates, of which the first ``n_given`` are the shared ones."""

    weights: Floats
    means: Floats
    covariances: Floats
    n_given: int

    @classmethod
    def along_ridge(cls, misfit: Misfit, term: int, best: Floats, covariance: Floats) -> "Mixture":
        """Start with a Gaussian at the ``best`` position, and others along the group's ridge."""
        inputs, along, n_given = misfit.inputs[term], misfit.groups[term].ridge, len(misfit.shared)
        points, gaussians = ridge.walk(misfit, term, best), []
        lowest = min(each.chi2 for each in points)
        for point in (each for each in points if each.chi2 < lowest + ridge.FAR / 3):
            own = covariance[np.ix_(inputs, inputs)]
            if along is not None:
                slopes = misfit.slopes(term, point.position, inputs)
                # Narrow the Gaussian, as it stands only for its own slice of the ridge.
                slice_ = (inputs == along) * (0.5 if point.is_peak else 1.5) / ridge.STEP
                whole = parabola(np.column_stack([slopes, slice_, np.eye(len(inputs), n_given)]))
                own = _with_marginal(whole, own[:n_given, :n_given])
            gaussians.append(
                (np.linalg.slogdet(own)[1] / 2 - point.chi2 / 2, point.position[inputs], own)
            )
        logs, means, covariances = map(np.array, zip(*gaussians, strict=True))
        weights = np.exp(logs - logs.max())
        kept = np.argsort(-weights)[: min(np.sum(weights > NEGLIGIBLE), 2 * MAX_GAUSSIANS // 3)]
        return cls(weights[kept] / weights[kept].sum(), means[kept], covariances[kept], n_given)

    def _split(self) -> "Mixture":
        """Split each heavy Gaussian in two along its longest axis, so as to follow a bend."""
        heavy = np.flatnonzero(self.weights > MOST_WEIGHT)[
            : max(MAX_GAUSSIANS - len(self.weights), 0)
        ]
        sizes, axes = np.linalg.eigh(self.covariances[heavy])
        shift = SPLIT * np.sqrt(sizes[:, -1:]) * axes[..., -1]
        weights, means, covariances = (
            self.weights.copy(),
            self.means.copy(),
            self.covariances.copy(),
        )
        weights[heavy] /= 2
        means[heavy] -= shift
        covariances[heavy] -= shift[:, :, None] * shift[:, None, :]
        return Mixture(
            np.append(weights, weights[heavy]),
            np.vstack([means, means[heavy] + 2 * shift]),
            np.vstack([covariances, covariances[heavy]]),
            self.n_given,
        )

    def learned(self, misfit: Misfit, term: int, samples: Floats) -> "Mixture":
        """Take one step of expectation-maximization, on samples of all coordinates."""
        return self._split()._improved(misfit, term, samples)

    def _improved(self, misfit: Misfit, term: int, samples: Floats) -> "Mixture":
        """Refit each Gaussian to its samples, which are trusted only as far as their number allows.

        The rest of its covariance comes from the misfit's curvature at its mean, which says how the
        other coordinates follow the leading ones.
        """
        inputs, count = misfit.inputs[term], len(self.weights)
        n_leading = len(inputs) - len(misfit.groups[term].others)
        shares = _normalized(self.log_parts(self.normal(samples[:, inputs])))
        shares = shares[:count] + shares[count:]
        means, covariances = self.means.copy(), self.covariances.copy()
        totals = shares.sum(axis=1)
        used = np.flatnonzero(totals > PRIOR_SAMPLES)
        centres = shares[used] @ samples / totals[used, None]
        has_others = n_leading < len(inputs) and len(used)
        slopes = misfit.slopes(term, centres, inputs) if has_others else None
        for row, (k, total, centre) in enumerate(zip(used, totals[used], centres, strict=True)):
            apart = (samples - centre)[:, inputs]
            seen = (apart.T * shares[k]) @ apart / total
            seen += 1e-6 * covariances[k]  # One stuck walker's samples have no width at all.
            seen = _with_marginal(seen, WIDER * seen[:n_leading, :n_leading])
            trust = total / (total + PRIOR_SAMPLES * n_leading)
            known = trust * seen + (1 - trust) * covariances[k]
            if slopes is not None:
                local = parabola(np.column_stack([slopes[row], np.eye(len(inputs), n_leading)]))
                known = _with_marginal(local, known[:n_leading, :n_leading])
                trust = total / (total + 3 * PRIOR_SAMPLES * len(inputs))
                known = trust * seen + (1 - trust) * known
            means[k], covariances[k] = centre[inputs], known
        weights = np.maximum(shares.mean(axis=1), LEAST_WEIGHT / count)
        return Mixture(weights / weights.sum(), means, covariances, self.n_given)

    def normal(self, values: Floats) -> Floats:
        """Convert values to the standard normal coordinates of each Gaussian, then of each twin."""
        own = (values - self.means[:, None]) @ self._inverses
        return np.concatenate([own, own / TWIN_WIDTH])

    def values(self, normal: Floats, labels: Ints) -> Floats:
        """The inverse of `normal`, with one Gaussian or twin for each row."""
        twin, k = np.divmod(labels, len(self.weights))
        scaled = normal * np.where(twin, TWIN_WIDTH, 1.0)[:, None]
        return self.means[k] + np.einsum("nij,nj->ni", self._factors[k], scaled)

    def log_parts(self, normal: Floats, count: int | None = None) -> Floats:
        """Return each Gaussian's weighted log density, in its first ``count`` coordinates."""
        heights = self._log_weights - self._log_widths[:, :count].sum(axis=1)
        return heights[:, None] - np.einsum("knj,knj->kn", *[normal[..., :count]] * 2) / 2

    @cached_property
    def _factors(self) -> Floats:
        size = np.sqrt(np.einsum("kii->ki", self.covariances))[..., None]
        correlation = self.covariances / size / size.transpose(0, 2, 1)
        return size * np.linalg.cholesky(correlation + 1e-11 * np.eye(size.shape[1]))

    @cached_property
    def _inverses(self) -> Floats:
        return np.linalg.inv(self._factors).transpose(0, 2, 1)

    @cached_property
    def _log_weights(self) -> Floats:
        return np.log(np.outer([1 - TWIN_WEIGHT, TWIN_WEIGHT], self.weights).ravel())

    @cached_property
    def _log_widths(self) -> Floats:
        widths = np.einsum("kii->ki", self._factors)
        return np.log(np.vstack([widths, TWIN_WIDTH * widths]))


def _with_marginal(covariance: Floats, marginal: Floats) -> Floats:
    """Replace the first coordinates' covariance, and keep how the others depend on them."""
    count = len(marginal)
    follow = np.linalg.solve(covariance[:count, :count], covariance[:count]).T
    return covariance + follow @ (marginal - covariance[:count, :count]) @ follow.T


def _normalized(logs: Floats) -> Floats:
    shares = np.exp(logs - logs.max(axis=0))
    return shares / shares.sum(axis=0)
