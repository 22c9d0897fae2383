"""Markov chains that move one group of coordinates at a time, all walkers at once.

Steps are Crank-Nicolson steps (Cotter et al. 2013, Statistical Science 28, 424) about one Gaussian
of a learned `Mixture`. The longest is an independent draw, so a posterior that the mixture fits is
sampled in a few steps. Unlike emcee's, a step can move one planet and keep the others' terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, stats

from ..core.arrays import Floats, Ints
from ..core.progress import steps
from .misfit import Misfit, squares
from .mixture import Mixture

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
# The steps of each stage of the warm-up, after each of which the mixtures are learned anew.
WARM_UP = (6, 8, 10, 14)
# A walker is stranded if its chi-square exceeds the median by this, plus 3 for each coordinate.
STRANDED = 15.0
# The most samples from which the mixtures are learned.
MAX_SAMPLES = 4000
# The autocorrelation is summed over this many autocorrelation times (Sokal 1997).
WINDOW = 5.0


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
        for n_steps in WARM_UP:
            walkers = walkers.adapted(walkers.run(n_steps, rng)[n_steps // 3 :])
        return walkers

    def adapted(self, chain: Floats) -> "Walkers":
        """Go on from a chain's end, with mixtures learned from it and stranded walkers replaced."""
        chi2 = self.misfit.chi2(chain[-1])
        kept = np.flatnonzero(chi2 <= np.median(chi2) + STRANDED + 3 * chain.shape[2])
        samples = chain[:: 1 + chain[..., 0].size // MAX_SAMPLES, kept].reshape(-1, chain.shape[2])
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
    beyond = np.arange(n_steps)[:, None] >= WINDOW * times
    beyond[-1] = True
    return float(max(times[beyond.argmax(axis=0), np.arange(times.shape[1])].max(), 1.0))
