"""The posterior mean of a fold's signal, and its errors."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.types import Phase
from ..features.finder import find_features
from ..features.model import Model
from ..features.transit import meant_transit
from ..measure.denoised import Denoised
from ..measure.fold import Fold

# The features' errors are kept as at most so many modes of their covariance.
MAX_MODES = 48
# Fewer modes are kept if they hold this part of the variance.
KEPT = 0.99


def denoise(fold: Fold, duration: Phase | None) -> Fold:
    """See `FourierFoldedLightCurve.denoised`."""
    solution, window = fold.solution, None
    if duration is not None:
        width, meant = fold.one_length(duration, "duration"), meant_transit(solution)
        window = meant.transit.centre if meant else 0.0, width
    relative = posterior_mean(find_features(solution, window))
    return replace(fold, denoised=relative.scaled(solution.gain, abs(solution.gain)))


def posterior_mean(model: Model) -> Denoised:
    """The posterior mean of the shown features plus the smooth part, with its errors."""
    covariance = model.solution.covariance
    gain = model.variance / (model.variance + covariance.sigma**2)
    posterior = model.posterior
    hidden = [group for feature in model.features if not feature.shown for group in feature.groups]
    harmonics = posterior.part([g for g in posterior.groups if g not in hidden]) + gain * model.rest
    # The effect of each factor on the result. Its curve is added if it is shown, and is in any case
    # taken from the data that the smooth part sees.
    effects = np.empty((len(posterior.mean), len(gain)), complex)
    for group, rows in posterior.rows.items():
        effects[rows] = ((group not in hidden) - gain) * group.curves
    scatter = covariance.modes[: covariance.n_scatter]
    modes = [
        posterior.factors(scatter) @ effects + gain * scatter,
        gain * covariance.of_noise().modes,
        _largest_modes(posterior.root, effects),
        (1 - gain) * np.reshape(model.doubts, (-1, len(gain))),
    ]
    sigma = np.sqrt(gain) * covariance.sigma
    harmonics = covariance.bridge_holes(harmonics)
    if model.solution.symmetric:  # Bridging leaves sines of the size of its rounding.
        harmonics = harmonics.real + 0j
    return Denoised(harmonics, sigma, np.concatenate(modes))


def _largest_modes(root: Floats, curves: Complexes) -> Complexes:
    """The largest error modes of a sum of curves whose factors have covariance root @ root.T."""
    flat = curves.view(float)
    variance, axes = np.linalg.eigh(root.T @ (flat @ flat.T) @ root)
    count = np.count_nonzero(np.cumsum(variance) > (1 - KEPT) * variance.sum())
    return (root @ axes[:, ::-1][:, : min(count, MAX_MODES)]).T @ curves
