"""Check each harmonic's error against the same estimator just beside it, where there is no signal.

The noise model is smooth in frequency, and holds for a quarter at a time. A pulsator's spectrum is
not, and its modes keep their phase for years: most harmonics then have less noise than the model
says, and a few have far more.

The neighbours are the harmonic's wave times cos(pi j x), where x runs from 0 to 1 as the observed
days add up. For unbroken data they lie j / 2 independent frequencies to each side, and whatever
the gaps they are independent of the harmonic and of one another.
"""

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.stretch import cadence_days
from ..harmonics.sampling import visits_per_phase
from .alternate import Settled

# The most neighbours of each harmonic. This many measure its noise power to a third.
# Half as many let a harmonic of `benchmarks.null` pass 5 errors.
MAX_NEIGHBOURS = 8
# The fewest orbits with which quiet neighbours may lower a harmonic's variance. The limit is needed
# because the fit absorbs some of the neighbours' noise too.
ORBITS_TO_LOWER = 12
# A factor that lowers a variance is considered only if it is below this.
CLEARLY_LOWER = 0.3
# The grid of candidate factors on a harmonic's variance.
FACTORS = 2.0 ** np.arange(-7, 30, 0.5)
# The prior weight of the noise model's own factor, which is 1, as a number of harmonics.
TRUST_IN_MODEL = 3.0
# The fraction of the harmonics that is assumed, a priori, to lie beside a line.
BESIDE_A_LINE = 0.003
# The number of iterations in which that distribution is learned.
ROUNDS = 30


class Neighbours:
    """The neighbours of the target's harmonics. There is room for one fewer than the orbits."""

    def __init__(self, settled: Settled) -> None:
        self._settled, design = settled, settled.equations.design
        self._visits = visits_per_phase(design.stretches, design.periods[0])
        self.count = min(MAX_NEIGHBOURS, int(self._visits) - 1)
        order, step = np.argsort(design.time, kind="stable"), cadence_days(design.stretches)
        #: The observed time, in days. One cycle in this time is one independent frequency.
        self.days = float(step.sum())
        self._x = np.empty(len(step), np.float32)
        self._x[order] = (np.cumsum(step[order]) - step[order] / 2) / self.days

    def _wave(self, j: int, rows: slice = slice(None)) -> Floats:
        """The factor that makes neighbour ``j``, counted from 0. To store all would cost memory."""
        return 2**0.5 * np.cos(np.pi * np.float32(j + 1) * self._x[rows])

    def sums(self, values: Floats, count: int) -> Complexes:
        """Project the values on the first ``count`` neighbours (rows) of each harmonic (column)."""
        design = self._settled.equations.design
        return np.array(
            [design.project(self._wave(j) * values)[design.parts[0]] for j in range(count)]
        )

    def information(self, offsets: Floats) -> Floats:
        """Return the noise model's information at each offset (row) from each harmonic (column).

        The offsets are in independent frequencies, and both sides of the harmonic are averaged.
        """
        equations, design = self._settled.equations, self._settled.equations.design
        target = design.parts[0]
        frequency = design.frequency[target] + np.multiply.outer(
            [offsets, -offsets], [1 / self.days]
        )
        return sum(
            response[target] ** 2
            * weighting.information(frequency.ravel()).reshape(frequency.shape)
            for weighting, response in zip(equations.weightings, design.responses, strict=True)
        ).mean(axis=0)  # type: ignore[union-attr]

    def _left_by_harmonic(self) -> tuple[Floats, Floats]:
        """Return the fraction of each neighbour's noise that fitting a harmonic (column) leaves.

        The second result is the number of independent neighbours that they are worth. Both are
        smaller if a few stretches dominate the harmonic, as those with short exposures dominate the
        high ones.
        """
        equations, design = self._settled.equations, self._settled.equations.design
        shares = np.array(equations.stretch_information)[:, design.parts[0]]
        shares /= shares.sum(axis=0)
        means = np.empty((len(shares), self.count))
        products = np.empty((len(shares), self.count, self.count))
        for k, rows in enumerate(design.rows):
            waves = np.array([self._wave(j, rows) for j in range(self.count)])
            means[k], products[k] = waves.mean(axis=1), waves @ waves.T / waves.shape[1]
        mean = means.T @ shares
        left = np.maximum(np.diagonal(products, axis1=1, axis2=2).T @ shares - mean**2, 0.01)
        squared = np.zeros(shares.shape[1])
        for j in range(self.count):
            covariance = products[:, j].T @ shares - mean[j] * mean
            squared += np.sum(covariance**2 / left, axis=0) / left[j]
        # Satterthwaite's approximation for a sum of correlated squares.
        return left, self.count**2 / np.maximum(squared, self.count)

    def factors(self, scatter: Floats) -> Floats:
        """Return the factor by which the neighbours correct each harmonic's variance.

        ``scatter`` is the variance that the model expects of the weighted residuals' projection on
        each harmonic.
        """
        if self.count < 1:
            return np.ones(len(scatter))
        weighted = np.concatenate([each.weighted for each in self._settled.residuals])
        # The model may include a line, and then expects the weighted residuals to have a different
        # power beside the harmonic than on it.
        j, nodes = np.arange(1, self.count + 1), np.array([0, 2, MAX_NEIGHBOURS])
        between = np.array([np.interp(j, nodes, column) for column in np.eye(len(nodes))]).T
        expected = self.information(nodes / 2)
        power = np.abs(self.sums(weighted, self.count)) ** 2 * expected[0] / (between @ expected)
        left, count = self._left_by_harmonic()
        total = np.mean(power / left, axis=0) * count / (2 * scatter)
        may_lower = self._visits * np.median(count) / self.count >= ORBITS_TO_LOWER
        return _likeliest_factors(total, count, may_lower)


def _likeliest_factors(total: Floats, count: Floats, may_lower: bool) -> Floats:
    """Each harmonic's expected factor, by empirical Bayes.

    ``total`` is the power in ``count`` neighbours, each of which averages 1 under the model.
    """
    factors = FACTORS[(FACTORS >= 1) | may_lower & (FACTORS < CLEARLY_LOWER)]
    log_likelihood = -count[:, None] * np.log(factors) - total[:, None] / factors
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    tail = (factors > 1) / np.sqrt(factors)
    before = TRUST_IN_MODEL * ((factors == 1) + BESIDE_A_LINE * tail / tail.sum())
    prior = before + 1 / len(factors)
    for _ in range(ROUNDS):
        prior = before + prior * (likelihood.T @ (1 / (likelihood @ prior + 1e-300)))
    posterior = likelihood * prior
    posterior /= posterior.sum(axis=1, keepdims=True) + 1e-300
    # A line on the harmonic itself is allowed for apart (`lines.py`). The mean of the factors
    # would count it again, by its long tail, and so the mean is that of the errors.
    return (posterior @ np.sqrt(factors)) ** 2
