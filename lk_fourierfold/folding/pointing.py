"""Turn a stretch's two coordinates into the regressors that its flux asks for.

A centroid moves when its star dims beside another, and as a regressor would then absorb the signal.
So that is taken out of the coordinates first.

The flux is a polynomial along the track of the star, with a slope across it, and each term changes
slowly in time. The variance of the terms is learned from the data. The combinations that then stand
out of the noise become ordinary regressors, which the fold solves for jointly with the signal.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, robust_sigma
from ..core.stretch import Stretch
from ..noise.model import first_guess
from ..noise.weighting import Weighting
from .covariance import Covariance
from .design import Design, significant_part
from .solution import CadenceFit

#: The value of `regressors` that asks for this correction, and the name of the regressors it gives.
POINTING = "pointing"
#: The names of the two regressors that hold the star's position, before `with_pointing` runs.
COORDINATES = ("pointing column", "pointing row")
# The degree along the track and the number of waves in time, of ever more flexible models.
LEVELS = ((1, 2), (3, 8), (6, 28))
# The next model is tried if this one takes away at least this part of the noise's variance.
WORTH_GROWING = 0.1
# A model has at most one term for so many cadences.
CADENCES_PER_TERM = 8
# This percentage of the positions at each end is clipped, since a few may be wild.
CLIPPED_PERCENT = 0.1


def with_pointing(stretch: Stretch) -> Stretch:
    """Replace a stretch's coordinates, if it has any, by the trends that its flux asks for."""
    is_position = np.isin(stretch.regressor_names, COORDINATES)
    if not is_position.any():
        return stretch
    names = tuple(name for name in stretch.regressor_names if name not in COORDINATES)
    without = replace(
        stretch, regressors=stretch.regressors[:, ~is_position], regressor_names=names
    )
    trends = _learn(without, stretch.regressors[:, is_position])
    names += tuple(f"{POINTING} {k + 1}" for k in range(trends.shape[1]))
    return replace(
        without, regressors=np.hstack([without.regressors, trends]), regressor_names=names
    )


def _learn(stretch: Stretch, position: Floats) -> Floats:
    trends, residuals = np.empty((len(position), 0)), stretch.flux
    for degree, n_waves in LEVELS:
        n_waves = min(n_waves, len(position) // (CADENCES_PER_TERM * (degree + 2)))
        if n_waves < 1 or not position.any():
            break
        terms, groups = _terms(stretch.time, position, degree, n_waves)
        weighting = Weighting(stretch, first_guess(stretch, residuals))
        white = weighting.whiten(np.column_stack([terms, stretch.flux, residuals]))
        mean, combinations, left = _fit(white[:, :-2], white[:, -2], white[:, -1], groups)
        trends, residuals = terms @ combinations, stretch.flux - terms @ mean
        if degree > 1 and left > 1 - WORTH_GROWING:
            break
    return trends - trends.mean(axis=0)


def _terms(time: Floats, position: Floats, degree: int, n_waves: int) -> tuple[Floats, np.ndarray]:
    """The model's terms as columns, and two rows with each term's group: by shape and by time."""
    axes = np.linalg.eigh(position.T @ position)[1]
    across, along = (
        np.interp(
            each,
            np.percentile(each, [CLIPPED_PERCENT, 100 - CLIPPED_PERCENT]) + np.array([0, 1e-12]),
            [-1, 1],
        )
        for each in (position @ axes).T
    )
    shapes = np.polynomial.legendre.legvander(along, degree)[:, 1:]
    shapes = np.column_stack([shapes, across, *([across * along] if degree > 1 else [])])
    waves = np.cos(np.pi * np.outer((time - time[0]) / np.ptp(time), np.arange(n_waves)))
    shape, wave = np.indices((shapes.shape[1], n_waves)).reshape(2, -1)
    return shapes[:, shape] * waves[:, wave], np.array([shape, np.log2(2 * wave + 1).astype(int)])


def _fit(
    terms: Floats, flux: Floats, residuals: Floats, groups: np.ndarray
) -> tuple[Floats, Floats, float]:
    """The terms' factors, the combinations that matter, and the part of the variance left.

    All inputs are whitened. A term's variance is the product of those of its two groups, which are
    learned by MacKay's update.
    """
    before, variance = _spread(residuals), np.full(terms.shape[1], np.inf)
    for _ in range(2):
        noise = _spread(residuals)
        root = 1 / np.maximum(noise, np.abs(residuals) / 3.0)
        weighted = terms * root[:, None]
        normal, projection = weighted.T @ weighted, weighted.T @ (root * flux)
        variance = np.minimum(variance, len(flux) / (np.diag(normal).mean() + 1e-300))
        for step in range(4):
            size = np.sqrt(variance)
            # This avoids SciPy's inverse, whose own BLAS threads would compete with NumPy's.
            inverse = np.linalg.inv(normal * np.outer(size, size) + np.eye(len(size)))
            scaled, group = inverse @ (size * projection), groups[step % 2]
            found = np.bincount(group, scaled**2)
            measured = np.bincount(group, 1 - np.diag(inverse))
            variance *= np.clip(found / np.maximum(measured, 1e-12), 1e-4, 1e4)[group]
        residuals = flux - terms @ (size * scaled)
    strength, axes = np.linalg.eigh(normal * np.outer(size, size))
    # Solving for a combination adds one unit of noise, while leaving it out adds its own variance.
    combinations = size[:, None] * axes[:, strength > 1][:, ::-1]
    return size * scaled, combinations, (_spread(residuals) / before) ** 2


def _spread(values: Floats) -> float:
    """A standard deviation that heeds the thrusters' jumps, but not the wildest cadences."""
    return float(np.sqrt(np.mean(np.minimum(values**2, np.percentile(values**2, 98))))) + 1e-150


def without_shifts(
    stretches: Sequence[Stretch], fit: CadenceFit, covariance: Covariance
) -> list[Stretch] | None:
    """Take the fitted signal out of the stretches' coordinates. None if it is in none of them."""
    if not any(COORDINATES[0] in stretch.regressor_names for stretch in stretches):
        return None
    design = Design(stretches, fit.periods[:1], fit.counts[:1], fit.exposure)
    harmonics = covariance.bridge_holes(fit.harmonics[: fit.counts[0]])
    signal = design.synthesize(significant_part(harmonics, covariance.sigma))
    return without_signal(stretches, [signal[rows] for rows in design.rows])


def without_signal(stretches: Sequence[Stretch], signals: Sequence[Floats]) -> list[Stretch] | None:
    """As `without_shifts`, for a signal that is known at each stretch's cadences."""
    cleaned, moved = [], False
    for stretch, signal in zip(stretches, signals, strict=True):
        columns = stretch.regressors.copy()
        for k in np.flatnonzero(np.isin(stretch.regressor_names, COORDINATES)):
            # The drift is smooth from one cadence to the next, and a transit's edges are not.
            if slope := _slope(np.diff(signal, 2), np.diff(columns[:, k], 2)):
                columns[:, k] -= slope * (signal - signal.mean())
                moved = True
        cleaned.append(replace(stretch, regressors=columns))
    return cleaned if moved else None


def _slope(x: Floats, y: Floats) -> float:
    """The slope of a robust line through the origin; 0 unless it is significant."""
    slope, noise = 0.0, robust_sigma(y)
    if not (noise and x.any()):
        return 0.0
    for _ in range(5):
        weight = 1 / (1 + ((y - slope * x) / (2 * noise)) ** 2)
        slope = np.sum(weight * x * y) / np.sum(weight * x**2)
    # Second differences of white noise are correlated, which raises the variance by up to two.
    error = np.sqrt(2 * np.sum((weight * x * (y - slope * x)) ** 2)) / np.sum(weight * x**2)
    return float(slope) if abs(slope) > 4 * error else 0.0
