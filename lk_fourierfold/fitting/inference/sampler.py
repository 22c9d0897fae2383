"""Markov chains that move one group of coordinates at a time, all walkers at once.

Steps are Crank-Nicolson steps (Cotter et al. 2013, Statistical Science 28, 424) about one Gaussian
of a learned `Mixture`. The longest is an independent draw, so a posterior that the mixture fits is
sampled in a few steps. Unlike emcee's, a step can move one planet and keep the others' terms.

The mixture's Gaussians together resemble the posterior of one group. A poor mixture slows the
sampler, and biases nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, stats

from ...core.arrays import Floats, Ints
from ...core.progress import steps
from .least_squares import squares
from .misfit import RIDGE_STEP, WALK_CHI2, Misfit, parabola, walk

# The most Gaussians in a mixture.
MAX_GAUSSIANS = 24
# Each Gaussian has a wider twin, which frees a walker from a tail. It has this share of the weight.
TWIN_WEIGHT = 0.15
# A twin is this many times as wide as its Gaussian.
TWIN_WIDTH = 1.7
# No Gaussian has under this fraction of the mean weight, so that a lesser peak is still proposed.
LEAST_WEIGHT = 0.1
# A point on the ridge gets a Gaussian if it has this fraction of the best point's probability.
LEAST_RIDGE_PROBABILITY = 1e-4
# A Gaussian's earlier covariance counts as this many correlated samples for each coordinate.
PRIOR_SAMPLES = 6
# The leading coordinates' variance is raised by this factor, as a narrow proposal costs most.
WIDER = 1.3
# A Gaussian with more than this share of the weight is split in two.
MOST_WEIGHT = 0.15
# The two halves lie this many of its standard deviations to each side.
SPLIT = 0.7

# The number of walkers in a brief chain.
N_WALKERS = 64
# That chain grows by these numbers of steps, until it holds enough independent samples.
STAGES = (40, 60, 30, 70, 100)
# With this many independent samples, values are good to 0.05 of their errors, and errors to 8%.
ENOUGH = 600
# It is thinned to about this many samples at most.
MAX_KEPT = 6000
# Each step draws its length from these. 1 is an independent draw, and less is a shorter step.
STEP_LENGTHS = (1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.7, 0.3)
# Among many coordinates few independent draws are taken, and a walker in a tail can stick.
SHORTER_STEPS = (1.0, 0.6, 0.5, 0.4, 0.3, 0.2)
# A walker is stranded if its chi-square exceeds the median by this, plus 3 for each coordinate.
STRANDED = 15.0
# The autocorrelation is summed over this many autocorrelation times (Sokal 1997).
SOKAL_WINDOW = 5.0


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
        points, gaussians = walk(misfit, term, best), []
        lowest = min(each.chi2 for each in points)
        for point in (each for each in points if each.chi2 < lowest + WALK_CHI2 / 3):
            own = covariance[np.ix_(inputs, inputs)]
            if along is not None:
                slopes = misfit.slopes(term, point.position, inputs)
                # Narrow the Gaussian, as it stands only for its own slice of the ridge.
                slice_ = (inputs == along) * (0.5 if point.is_peak else 1.5) / RIDGE_STEP
                whole = parabola(np.column_stack([slopes, slice_, np.eye(len(inputs), n_given)]))
                own = _with_marginal(whole, own[:n_given, :n_given])
            gaussians.append(
                (np.linalg.slogdet(own)[1] / 2 - point.chi2 / 2, point.position[inputs], own)
            )
        logs, means, covariances = map(np.array, zip(*gaussians, strict=True))
        weights = np.exp(logs - logs.max())
        kept = np.argsort(-weights)[
            : min(np.sum(weights > LEAST_RIDGE_PROBABILITY), 2 * MAX_GAUSSIANS // 3)
        ]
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


@dataclass(frozen=True, eq=False)
class Walkers:
    """The state of a run. A row of ``positions`` is a walker, and each term has a mixture."""

    misfit: Misfit
    mixtures: Sequence[Mixture]
    positions: Floats
    lengths: tuple[float, ...] = STEP_LENGTHS

    @classmethod
    def warmed_up(
        cls, misfit: Misfit, best: Floats, covariance: Floats, count: int, rng: np.random.Generator
    ) -> "Walkers":
        """Start ``count`` walkers at the ``best`` position, and run the warm-up."""
        terms = range(len(misfit.terms))
        mixtures = [Mixture.along_ridge(misfit, k, best, covariance) for k in terms]
        walkers = cls(misfit, mixtures, np.tile(best, (count, 1)))
        for n_steps in (6, 8, 10, 14):
            walkers = walkers.adapted(walkers.run(n_steps, rng)[n_steps // 3 :])
        return walkers

    def adapted(self, chain: Floats) -> "Walkers":
        """Go on from a chain's end, with mixtures learned from it and stranded walkers replaced."""
        chi2 = self.misfit.chi2(chain[-1])
        kept = np.flatnonzero(chi2 <= np.median(chi2) + STRANDED + 3 * chain.shape[2])
        samples = chain[:: 1 + chain[..., 0].size // 4000, kept].reshape(-1, chain.shape[2])
        mixtures = [each.learned(self.misfit, k, samples) for k, each in enumerate(self.mixtures)]
        return replace(self, mixtures=mixtures, positions=chain[-1, np.resize(kept, len(chi2))])

    def at(self, positions: Floats) -> "Walkers":
        return replace(self, positions=positions)

    def run(
        self, n_steps: int, rng: np.random.Generator, on_step: Callable[[], object] = lambda: None
    ) -> Floats:
        """Run the chain, and return its positions, indexed by step, walker and coordinate."""
        misfit, positions = self.misfit, self.positions.copy()
        terms = np.array([term(positions) for term in misfit.terms])
        chain, total = np.empty((n_steps, *positions.shape)), terms.sum(axis=0)
        moves = [[k] for k in range(len(terms))] + [list(range(len(terms)))] * bool(misfit.shared)
        for step in range(n_steps):
            for move, changed in enumerate(moves):
                if move < len(terms):
                    proposed, gain = self._move_group(move, positions, rng)
                else:
                    proposed, gain = self._move_shared(positions, rng)
                new = np.array([misfit.terms[k](proposed) for k in changed])
                new_total = total + (new - terms[changed]).sum(axis=0)
                gain += (squares(total) - squares(new_total)) / 2
                rows = np.flatnonzero(gain > -rng.exponential(size=len(gain)))
                positions[rows], total[rows] = proposed[rows], new_total[rows]
                terms[np.ix_(np.array(changed), rows)] = new[:, rows]
            chain[step] = positions
            on_step()
        return chain

    def _move_group(
        self, term: int, positions: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Propose a move of one group. Return the positions, and the log of the Hastings ratio."""
        mixture, inputs = self.mixtures[term], self.misfit.inputs[term]
        given, length = mixture.n_given, rng.choice(self.lengths, len(positions))
        normal = mixture.normal(positions[:, inputs])
        before = mixture.log_parts(normal)
        # An independent draw also forgets which Gaussian the walker was in.
        labels = _draw(np.where(length < 1, before, mixture.log_parts(normal, given)), rng)
        own = normal[labels, np.arange(len(labels))]
        own[:, given:] = _stepped(own[:, given:], length, rng)
        proposed = positions.copy()
        proposed[:, inputs[given:]] = mixture.values(own, labels)[:, given:]
        after = mixture.log_parts(mixture.normal(proposed[:, inputs]))
        return proposed, np.logaddexp.reduce(before) - np.logaddexp.reduce(after)

    def _move_shared(self, positions: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Do the same for the shared coordinates, which drag each group along in its Gaussian."""
        shared, rows = list(self.misfit.shared), np.arange(len(positions))
        first, given, proposed = self.mixtures[0], len(shared), positions.copy()
        centre = first.weights @ first.means[:, :given]
        apart = first.means[:, :given] - centre
        spread = np.einsum("k,kij->ij", first.weights, first.covariances[:, :given, :given])
        factor = 1.1 * np.linalg.cholesky(spread + apart.T * first.weights @ apart)
        old = np.linalg.solve(factor, (positions[:, shared] - centre).T).T
        new = _stepped(old, rng.choice(self.lengths[-4:], len(rows)), rng)
        proposed[:, shared], gain = centre + new @ factor.T, (squares(new) - squares(old)) / 2
        for mixture, inputs in zip(self.mixtures, self.misfit.inputs, strict=True):
            normal = mixture.normal(positions[:, inputs])
            labels = _draw(before := mixture.log_parts(normal), rng)
            own = normal[labels, rows]
            own[:, :given] = mixture.normal(proposed[:, inputs])[labels, rows, :given]
            proposed[:, inputs[given:]] = mixture.values(own, labels)[:, given:]
            after = mixture.log_parts(mixture.normal(proposed[:, inputs]))
            gain += (after - before)[labels, rows]
            gain += np.logaddexp.reduce(before) - np.logaddexp.reduce(after)
        return proposed, gain


@dataclass(frozen=True, eq=False)
class BriefChain:
    walkers: Walkers  #: As the chain left them.
    samples: Floats
    n_independent: float


def briefly_sampled(misfit: Misfit, best: Floats, rng: np.random.Generator) -> BriefChain:
    """Sample from the ``best`` position, for just as long as medians and errors need."""
    walkers = Walkers.warmed_up(misfit, best, misfit.covariance(best), N_WALKERS, rng)
    chains = []
    for n_steps in steps(STAGES, "Sampling"):
        chains.append(walkers.run(n_steps, rng))
        walkers = walkers.adapted(chains[-1])
        # A first stage that did not suffice was still warming up, and would bias the medians.
        # It is dropped before the count, which must be of the samples that are kept.
        chain = np.concatenate(chains[1:] or chains)
        if (count := len(chain) * N_WALKERS / autocorrelation_time(chain)) > ENOUGH:
            break
    samples = chain[:: 1 + len(chain) * N_WALKERS // MAX_KEPT].reshape(-1, chain.shape[2])
    return BriefChain(walkers, samples, count)


def _draw(logs: Floats, rng: np.random.Generator) -> Ints:
    """Draw a row index for each column, with probabilities in proportion to exp(logs)."""
    return np.argmax(logs + rng.gumbel(size=logs.shape), axis=0)


def _stepped(normal: Floats, length: Floats, rng: np.random.Generator) -> Floats:
    """Take a Crank-Nicolson step, which leaves a standard normal distribution unchanged."""
    length = length[:, None]
    return np.sqrt(1 - length**2) * normal + length * rng.standard_normal(normal.shape)


def autocorrelation_time(chain: Floats) -> float:
    """Return the longest autocorrelation time of any coordinate, in steps.

    It is computed from the ranks, on which a median and its errors rest (Vehtari et al. 2021). Each
    walker is measured from the mean of all, so walkers that never meet give a long time.
    """
    n_steps = len(chain)
    chain = stats.rankdata(chain.reshape(-1, chain.shape[2]), axis=0).reshape(chain.shape)
    power = np.abs(fft.rfft(chain - chain.mean(axis=(0, 1)), 2 * n_steps, axis=0)) ** 2
    sums = fft.irfft(power.mean(axis=1), axis=0)[:n_steps]
    times = 2 * np.cumsum(sums / np.maximum(sums[0], 1e-300), axis=0) - 1
    beyond = np.arange(n_steps)[:, None] >= SOKAL_WINDOW * times
    beyond[-1] = True
    return float(max(times[beyond.argmax(axis=0), np.arange(times.shape[1])].max(), 1.0))
