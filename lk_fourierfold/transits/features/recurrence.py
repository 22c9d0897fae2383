"""What counts as a feature: one that is significant, and is in all the orbits.

The fold cannot say whether a feature is in all the orbits. Among few, it may take one orbit's jump
or flare for signal, and its absence from the others for events of theirs. So each orbit's cadences
measure the feature anew.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core.arrays import Complexes, Floats
from ...folding.solution import FittedSolution, Solution
from ...noise.dips.maps import Transit
from ...noise.dips.orbits import SingleOrbits
from ...noise.model import FLARES, without_events
from ...noise.weighting import Weighting
from .boxes import distance, local_part
from .transit import fit_dip, harmonics_of, like_a_transit

# The probability that noise passes for signal, in each of a few searches.
FEATURE_FAP = 0.003
#: Real noise has the tails of Student's t with so many degrees of freedom (`benchmarks.null`).
TAIL_DOF = 150
#: A signal of so many standard deviations is beyond doubt. A weaker one shows no detail.
STRONG_SIGMA = 10.0
#: What goes with a feature, such as a phase curve or a ring, is usually this part of its mean
#: depth. With a tenth less, the denoised band is too narrow (`benchmarks.retention`).
USUAL = 0.0135
# The logarithm of a size is Gaussian about its usual value, with this standard deviation.
# At half this, the transit's error grows by 8% (`benchmarks.constants`).
LOG_SIZE_SPREAD = 1.2
# The trial sizes, as natural logarithms of their ratio to the usual size.
LOG_SIZES = np.arange(-9, 9, 0.2)
#: A part of the signal is significant if a variance for it raises the log-likelihood by this, as
#: one harmonic's does from 3.7 standard deviations on.
SIGNAL_LOG_LIKELIHOOD = 4.0
#: A significant part's prior size is this many times the likeliest, so that it is hardly shrunk.
GENEROUS = 2.0

#: Among so many orbits, neither one orbit's event nor the star's rotation passes for signal.
MANY_ORBITS = 20
# A feature must be this many errors deep, counting the orbits' scatter, or too few orbits hold it.
RECURS = 2.0
# Away from phase 0 it must have this part of the score that it needed in the fold,
SHARE_NEEDED = 0.6
# but no more than this, which one orbit among several does not reach.
MOST_NEEDED = 3.5
# A feature was seen only once if it keeps under this part of its score without its best orbit.
ONCE = 0.4
# Away from phase 0, a dip that was seen only once is a glitch if it lasts under so many days.
LONGEST_GLITCH = 0.04
#: A flare lasts under so many days.
LONGEST_FLARE = 0.15
# The orbits' disagreement counts if noise would give as much with under this probability. That is
# also how often a real feature near the limit is lost to it.
DISAGREEMENT_FAP = 0.01
# Among few orbits, the part that is slow beside this width, in orbits, is all that counts as known.
# Faster waves may be the trace of the very event that is on trial.
NARROWEST = 0.02


def needed_score(dof: float, n_trials: float, most: float = STRONG_SIGMA) -> float:
    """The standard deviations that noise with Student's tails reaches only as a false alarm."""
    return min(float(-special.stdtrit(dof, FEATURE_FAP / n_trials)), most)


def unless_significant(log_likelihood: Floats, needed: float) -> Floats:
    """Rule out the sizes well above the usual, unless they gain ``needed`` standard deviations.

    Rows go with `LOG_SIZES`. Real noise would feign such sizes more often than Gaussian noise.
    """
    modest = LOG_SIZES < LOG_SIZE_SPREAD
    if log_likelihood.max() - log_likelihood[modest].max() > needed**2 / 2:
        return log_likelihood
    return np.where(modest, log_likelihood.T, -np.inf).T


def median_size(log_likelihood: Floats) -> float:
    """The posterior's median size. The mean would follow the tail, and let noise through."""
    log_posterior = log_likelihood - (LOG_SIZES / LOG_SIZE_SPREAD) ** 2 / 2
    weight = np.exp(log_posterior - log_posterior.max())
    below = np.cumsum(weight) - weight / 2
    return float(np.exp(np.interp(weight.sum() / 2, below, LOG_SIZES)))


@dataclass(frozen=True)
class Recurrence:
    """What the orbits say of a feature that they bear out."""

    doubt: float  #: The factor by which their disagreement widens its error.
    #: Among few orbits, its score without the one that adds most. Among many, several may be odd.
    surely: float = 0.0


def recurrence(
    solution: Solution, shape: Transit, others: Complexes, needed: float
) -> Recurrence | None:
    """Measure a feature in each orbit, and return None if they do not bear it out.

    The feature has reached the ``needed`` score in the fold, which is in relative flux. ``others``
    are the harmonics of the other features.
    """
    if not isinstance(solution, FittedSolution):
        return Recurrence(doubt=1.0)
    orbits, few = _single_orbits(solution, shape, others), solution.visits < MANY_ORBITS
    if not (seen := orbits.observed()[0]).any():
        return None
    scores, informations = orbits.score[0, seen], orbits.information[0, seen]
    score, information, dof = scores.sum(), informations.sum(), max(len(scores) - 1, 1)
    chi2 = np.sum(scores**2 / informations) - score**2 / information
    doubt = float(np.sqrt(chi2 / dof)) if special.chdtrc(dof, chi2) < DISAGREEMENT_FAP else 1.0
    significance = score / np.sqrt(information)
    without_best = float(np.min((score - scores) / np.sqrt(information - informations + 1e-9)))

    from_zero = distance(shape.centre / solution.period, 0) * solution.period
    may_be_flares = shape.depth < 0 and shape.width < LONGEST_FLARE and doubt > 1
    if shape.depth > 0 and from_zero < shape.width / 2:
        holds = significance > RECURS * doubt
    elif significance < np.clip(SHARE_NEEDED * needed, RECURS, MOST_NEEDED) * doubt:
        holds = False
    elif few and (may_be_flares or shape.width < solution.exposure):
        holds = False  # Two flares can meet at one phase, and so can two outliers.
    else:
        again = without_best > ONCE * significance
        holds = again or (significance > STRONG_SIGMA and _like_an_eclipse(solution, shape, others))
    return Recurrence(doubt, without_best if few else 0.0) if holds else None


def _like_an_eclipse(solution: Solution, shape: Transit, others: Complexes) -> bool:
    """Whether its shape tells a feature from a jump, a flare or a glitch, where no orbit can."""
    alone = replace(solution, harmonics=solution.bridged - others)
    lasts = shape.depth > 0 and shape.width > LONGEST_GLITCH
    return lasts and like_a_transit(fit_dip(alone, shape), alone)


def _single_orbits(solution: FittedSolution, shape: Transit, others: Complexes) -> SingleOrbits:
    fit, period = solution.fit, solution.period
    design, count = fit.design(), len(solution.harmonics)
    # The slow part of the orbit, such as a phase curve, is known as well as the other features are.
    rest = solution.bridged - others - harmonics_of(shape, solution)
    known = fit.of_others
    width = max(shape.width / period, NARROWEST if solution.visits < MANY_ORBITS else 0.0)
    known[:count] = others + (1 - local_part(count, width)) * rest
    left = design.flux - design.synthesize(known)

    centres = [shape.centre, -shape.centre][: 1 + solution.symmetric]
    lags = (design.time - np.c_[centres] + period / 2) % period - period / 2
    near = np.abs(lags).min(axis=0) < shape.duration + solution.exposure
    whitened = np.empty((2, len(left)))
    for stretch, noise, rows in zip(fit.stretches, fit.noises, design.rows, strict=True):
        if solution.visits < MANY_ORBITS:
            calm = without_events(stretch, noise, near[rows])
            calm.shocks[FLARES] = noise.shocks[FLARES]
            noise = replace(noise, outliers=calm.outliers, shocks=calm.shocks)
        dip = shape.profile(lags[:, rows], stretch.exposure)[0].mean(axis=0)
        whitened[:, rows] = Weighting(stretch, noise).whiten(np.c_[dip, left[rows]]).T
    orbit = np.rint((design.time - shape.centre) / period).astype(int)
    return SingleOrbits.of(whitened[:1], whitened[1], orbit - orbit.min())
