"""What is expected of a signal before the data are seen, and what counts as significant."""

import numpy as np
from scipy import special

from ..core.arrays import Floats

# The probability that noise passes for signal, in each of a few searches.
FALSE_ALARM = 0.003
#: Real noise has the tails of Student's t with so many degrees of freedom (`benchmarks.null`).
TAIL_DOF = 150
#: A signal of so many standard deviations is beyond doubt. A weaker one shows no detail.
STRONG = 10.0
#: What goes with a feature, such as a phase curve or a ring, is usually this part of its height.
USUAL = 0.012
# The logarithm of a size is Gaussian about its usual value, with this standard deviation.
# At half this, the transit's error grows by 8% (`benchmarks.constants`).
SPREAD = 1.2
# The trial sizes, as natural logarithms of their ratio to the usual size.
LOG_SIZES = np.arange(-9, 9, 0.2)
#: A part of the signal is significant if a variance for it raises the log-likelihood by this, as
#: one harmonic's does from 3.7 standard deviations on.
SIGNIFICANT = 4.0
#: A significant part's prior size is this many times the likeliest, so that it is hardly shrunk.
GENEROUS = 2.0


def needed_score(dof: float, n_trials: float, most: float = STRONG) -> float:
    """The standard deviations that noise with Student's tails reaches only as a false alarm."""
    return min(float(-special.stdtrit(dof, FALSE_ALARM / n_trials)), most)


def unless_significant(log_likelihood: Floats, needed: float) -> Floats:
    """Rule out the sizes well above the usual, unless they gain ``needed`` standard deviations.

    Rows go with `LOG_SIZES`. Real noise would feign such sizes more often than Gaussian noise.
    """
    modest = LOG_SIZES < SPREAD
    if log_likelihood.max() - log_likelihood[modest].max() > needed**2 / 2:
        return log_likelihood
    return np.where(modest, log_likelihood.T, -np.inf).T


def median_size(log_likelihood: Floats) -> float:
    """The posterior's median size. The mean would follow the tail, and let noise through."""
    log_posterior = log_likelihood - (LOG_SIZES / SPREAD) ** 2 / 2
    weight = np.exp(log_posterior - log_posterior.max())
    below = np.cumsum(weight) - weight / 2
    return float(np.exp(np.interp(weight.sum() / 2, below, LOG_SIZES)))
