"""The variances of the prior, each learned from the data: empirical Bayes."""

import numpy as np
from scipy import special

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from ..harmonics.transforms import from_grid
from ..measure.boxes import PHASE_CURVE_HARMONICS

# How often noise may pass for signal, in each of a few searches.
FALSE_ALARM = 0.003
#: A signal of so many standard deviations is beyond doubt. A weaker one shows no detail.
STRONG = 10.0
# A power law well above the usual size counts as so many trials, as the star's own noise is one.
N_LAWS = 10_000
#: What goes with a feature, such as a phase curve or a ring, is usually this part of its height.
USUAL = 0.01
# The logarithm of a size is Gaussian about its usual value, with this standard deviation.
SPREAD = 1.2
# The sizes that are weighed, over the usual one.
LOG_SIZES = np.arange(-9, 9, 0.2)
# The variance of the harmonics falls as one of these powers.
SLOPES = np.array([2, 3, 4, 6, 9, 16])
# Harmonics are pooled in bands of this relative width, once that is over one.
BAND = 0.03
# The errors of a wide band are right only to this part of their variance.
LEEWAY = 0.3
# The first harmonic has a variance of its own if that raises its log-likelihood by this, as it does
# from 3.7 standard deviations on. Later ones need more, as they are many.
OWN = 4.0
# It is then this many times the likeliest one, so that what is significant is hardly shrunk.
GENEROUS = 4.0


def needed_score(dof: float, n_trials: float) -> float:
    """The standard deviations that noise with Student's tails reaches only as a false alarm."""
    return min(float(-special.stdtrit(dof, FALSE_ALARM / n_trials)), STRONG)


def median_size(log_likelihood: Floats) -> float:
    """Of the posterior over `LOG_SIZES`. Its mean would follow the tail, and let noise through."""
    log_posterior = log_likelihood - (LOG_SIZES / SPREAD) ** 2 / 2
    weight = np.exp(log_posterior - log_posterior.max())
    below = np.cumsum(weight) - weight / 2
    return float(np.exp(np.interp(weight.sum() / 2, below, LOG_SIZES)))


def smooth_variance(
    rest: Complexes,
    noise: Covariance,
    usual: float,
    symmetric: bool,
    dof: float,
    keep_significant: bool,
) -> Floats:
    """The variance of each coefficient of what the features leave: a power law, with exceptions.

    The exceptions are bands that it cannot explain. With ``keep_significant``, so are all that the
    noise cannot explain.
    """
    m, n_cells = np.arange(1, len(rest) + 1), noise.n_cells
    _, first, band = np.unique(np.floor(np.log(m) / BAND), return_index=True, return_inverse=True)
    seen = np.mean(~noise.holes)
    scores = from_grid(noise.whiten(rest), len(m)) * np.sqrt(n_cells / 2 / seen)
    count = np.bincount(band)
    n_parts = 1 if symmetric else 2
    power = (
        np.bincount(band, np.abs(scores) ** 2) / (n_parts * count) / (1 + LEEWAY * (1 - 1 / count))
    )
    information = 1 / noise.sigma**2 * np.mean(~noise.holes / noise.cell_variance) / seen
    half_dof = n_parts * count * seen / 2

    def log_likelihood(ratio: Floats) -> Floats:
        return half_dof * (power * ratio / (1 + ratio) - np.log1p(ratio))

    excess = np.maximum(power - 1, 0)
    own, tails = log_likelihood(excess), m[first] > PHASE_CURVE_HARMONICS
    # Beyond a phase curve, a lone band may as well be one of the star's lines.
    own -= np.where(
        tails, dof * np.expm1((OWN + 2 * np.log(m[first])) / dof), OWN + np.log(m[first])
    )
    laws = np.array([np.bincount(band, information * m ** -float(s)) for s in SLOPES]) / count
    ratios = (usual * np.exp(LOG_SIZES[:, None, None])) ** 2 * laws
    table = np.maximum(log_likelihood(ratios), own).sum(axis=-1)
    modest = LOG_SIZES < SPREAD
    if table.max() - table[modest].max() < needed_score(dof, N_LAWS) ** 2 / 2:
        table[~modest] = -np.inf
    weights = np.exp(table - table.max())
    size = usual * median_size(np.log(weights.sum(axis=1) + 1e-300))
    nearest = np.argmin(np.abs(LOG_SIZES - np.log(size / usual)))
    share = np.cumsum(weights[nearest])
    k = int(np.searchsorted(share, share[-1] / 2))
    excepted = own > (0 if keep_significant else np.maximum(log_likelihood(size**2 * laws[k]), 0))
    return np.maximum(
        size**2 * m ** -float(SLOPES[k]), GENEROUS * (excess * excepted)[band] / information
    )
