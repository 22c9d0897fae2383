"""How single orbits differ from a model, and how much of that is real.

The model's shapes are fitted in each orbit. A transit and its slope give each one's depth and time.

The true values are taken to be a constant or a line, plus slow waves, plus a scatter of their own.
Each part counts as far as the measurements ask for it, so weak transits are never lined up on their
noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ...core.arrays import Bools, Floats, Ints, compiled

# An orbit with less than this part of the usual information on a shape was hardly observed.
LEAST_INFORMATION = 0.02
# Cadences where a shape is below this part of its peak are skipped at other phases, for speed.
SHAPE_FLOOR = 0.01

# No single transit counts for more than this many errors: a flare or a planet may have spoilt it.
CLIP_SIGMA = 3.0
# Errors of real transits may be too small by this factor without anything being amiss.
ERROR_SLACK = 1.2
# The most rounds of reweighting, after which the line moves by a small part of its error.
ROUNDS = 4
# They end once no weight or error changes by more than this part.
WEIGHT_TOLERANCE = 0.02
# The variances of a wave that are tried, over the variance with which it is measured.
WAVE_POWERS = np.geomspace(0.3, 1e8, 30)


@dataclass(frozen=True, eq=False)
class SingleOrbits:
    """The normal equations of each orbit (last axis), for the sizes of some shapes."""

    score: Floats  #: Each shape's product with the residuals.
    shapes: Floats
    weighted: Floats
    orbit: Ints

    @classmethod
    def of(
        cls, shapes: Floats, residuals: Floats, orbit: Ints, weighted: Floats | None = None
    ) -> "SingleOrbits":
        """Regress the ``residuals`` on the ``shapes``, which are rows. Both are whitened.

        ``orbit`` numbers each cadence's orbit from 0. Transits are too far apart to share their
        noise, so one row holds a shape in all orbits, and is whitened only once.

        Whitening spreads a little of each transit into other orbits, which matters for one that is
        half observed. To avoid that, give plain ``shapes``, and both the ``residuals`` and the
        ``weighted`` shapes times the inverse covariance.
        """
        weighted = shapes if weighted is None else weighted
        score = [np.bincount(orbit, shape * residuals) for shape in shapes]
        return cls(np.array(score), shapes, weighted, orbit)

    @cached_property
    def products(self) -> Floats:
        """Each shape's product with each shape."""
        pairs = [[one * other for one in self.shapes] for other in self.weighted]
        return np.array([[np.bincount(self.orbit, each) for each in row] for row in pairs])

    @cached_property
    def information(self) -> Floats:
        """One over the variance of each shape's size, if the other shapes' sizes are known."""
        return np.array([np.bincount(self.orbit, each) for each in self.shapes * self.weighted])

    def observed(self, least: float = LEAST_INFORMATION) -> Bools:
        """For each shape, the orbits that have this part of the usual information on it."""
        information = self.information
        usual = np.sum(information**2, axis=1) / (information.sum(axis=1) + 1e-300)
        return information > least * usual[:, None]

    def sizes(self, orbits: Bools, count: int | None = None) -> tuple[Floats, Floats]:
        """The first ``count`` shapes' sizes in some orbits, fitted together, and their errors."""
        covariance = np.linalg.inv(np.moveaxis(self.products[:count, :count], -1, 0)[orbits])
        sizes = np.einsum("nij,jn->in", covariance, self.score[:count, orbits])
        return sizes, np.sqrt(np.einsum("nii->in", covariance))


def scores_at_other_phases(
    shape: Floats, residuals: Floats, orbit: Ints, n_orbits: float, n_phases: int
) -> Floats:
    """Each orbit's score (column) where the shape is, and then at ``n_phases`` other phases (rows).

    Only the noise and its events act at those, so they show what a score is worth. The cadences
    must be those of ``n_orbits`` whole orbits' worth of time.
    """
    per_orbit = min(max(len(residuals) / n_orbits, n_phases + 1), len(residuals))
    shifts = np.linspace(0, per_orbit, n_phases + 2)[:-1].astype(int)
    rows = np.flatnonzero(np.abs(shape) > SHAPE_FLOOR * np.abs(shape).max())
    sums = np.zeros((orbit.max() + 1, len(shifts)))
    _add_shifted(shape, residuals, orbit, rows, shifts, sums)
    return sums.T


@compiled
def _add_shifted(
    shape: Floats, residuals: Floats, orbit: Ints, rows: Ints, shifts: Ints, sums: Floats
) -> None:
    """Sum the shape times the residuals over each orbit (row), at each lag in cadences (column)."""
    for n in rows:
        for k in range(len(shifts)):
            sums[orbit[n], k] += shape[n] * residuals[n - shifts[k]]


@dataclass(frozen=True)
class Trend:
    """A robust constant or line through measurements, and their real scatter about it."""

    fitted: Floats
    coefficients: Floats  #: The value at the epoch 0, and a line's slope.
    covariance: Floats  #: That of the coefficients, with the scatter.
    scatter: float

    @classmethod
    def of(
        cls, epoch: Ints, value: Floats, error: Floats, degree: int, known: float | None = None
    ) -> "Trend":
        """Fit a polynomial of degree 0 or 1, and the scatter unless that is ``known``.

        The scatter is 0 if too few points are left for it.
        """
        basis, scatter = np.vander(epoch, degree + 1, increasing=True), known or 0.0
        weight = 1 / (error**2 + scatter**2)
        for _ in range(ROUNDS):
            inverse = np.linalg.pinv(basis * np.sqrt(weight)[:, None])
            coefficients = inverse @ (value * np.sqrt(weight))
            residual = value - basis @ coefficients
            if known is None:
                scatter = _real_scatter(residual, error, len(value) - degree - 1)
            last, weight = (
                weight,
                1 / np.maximum(error**2 + scatter**2, residual**2 / CLIP_SIGMA**2),
            )
            if np.abs(weight / last - 1).max() < WEIGHT_TOLERANCE:
                break
        return cls(basis @ coefficients, coefficients, inverse @ inverse.T, scatter)

    @property
    def highest(self) -> float:
        """A constant's value, or a line's slope."""
        return float(self.coefficients[-1])

    @property
    def error(self) -> float:
        """The error of that."""
        return float(np.sqrt(self.covariance[-1, -1]))


def shrink(epoch: Ints, value: Floats, error: Floats, degree: int) -> Floats:
    """The likeliest true values: measurements drawn to their trend as far as noise explains."""
    trend = Trend.of(epoch, value, error, degree)
    smooth, scatter, usual = trend.fitted, trend.scatter, error
    # The second round knows the scatter about the waves.
    for _ in range(2):
        far = np.abs(value - smooth) / CLIP_SIGMA
        usual = np.where(far > np.hypot(error, scatter), far, usual)
        waves, dof, _ = _slow_waves(epoch, value - trend.fitted, usual, degree)
        smooth = trend.fitted + waves
        scatter = _real_scatter(value - smooth, error, len(value) - dof)
        last, usual = usual, np.hypot(error, scatter)
        if np.abs(usual / last - 1).max() < WEIGHT_TOLERANCE:
            break
    return drawn_to(smooth, value, error, scatter)


def drawn_to(smooth: Floats, value: Floats, error: Floats, scatter: float) -> Floats:
    """The last step of `shrink`, for values that are known to ``scatter`` about a curve."""
    residual = value - smooth
    typical = scatter**2 / (scatter**2 + error**2)
    exceptional = 1 - (CLIP_SIGMA * error) ** 2 / np.maximum(residual**2, (CLIP_SIGMA * error) ** 2)
    return smooth + np.maximum(typical, exceptional) * residual


def variation(epoch: Ints, residual: Floats, error: Floats, degree: int, sigma: float) -> float:
    """The real root mean square of the residuals from a `Trend`; 0 unless ``sigma`` significant."""
    if (dof := len(epoch) - degree - 1) < 1:
        return 0.0
    squared = np.minimum((residual / error / ERROR_SLACK) ** 2, (CLIP_SIGMA + 1) ** 2)
    if special.chdtrc(dof, squared.sum()) < special.ndtr(-sigma):
        return _real_scatter(residual, error, dof)
    # Slow waves show where single transits are too weak to.
    kept = np.clip(residual, -CLIP_SIGMA * error, CLIP_SIGMA * error)
    waves, _, gain = _slow_waves(epoch, kept, ERROR_SLACK * error, degree)
    return float(np.std(waves)) if gain > sigma**2 / 2 else 0.0


def _slow_waves(
    epoch: Ints, value: Floats, error: Floats, degree: int
) -> tuple[Floats, float, float]:
    """The likeliest smooth curve, the parameters that it takes, and its gain in log-likelihood.

    It is a free polynomial plus cosines with a Gaussian prior, whose number and variance have the
    highest marginal likelihood.
    """
    place, data = (epoch - epoch[0]) / max(np.ptp(epoch), 1), value / error
    polynomial = np.linalg.qr(np.vander(place, degree + 1) / error[:, None])[0]
    counts = [count for count in (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64) if count <= len(epoch) / 2]
    cosines = np.cos(np.pi * np.outer(place, np.arange(1, max(counts, default=0) + 1)))
    cosines /= error[:, None]
    cosines -= polynomial @ (polynomial.T @ cosines)
    normal, scores = cosines.T @ cosines, data @ cosines
    fitted, dof, best = 0 * data, 0.0, 0.0
    for count in counts:
        information, axes = np.linalg.eigh(normal[:count, :count])
        variance = WAVE_POWERS[:, None] / information.mean()
        own, ratio = scores[:count] @ axes, variance * np.maximum(information, 0)
        gains = np.sum(variance * own**2 / (1 + ratio) - np.log1p(ratio), axis=1) / 2
        if gains[k := gains.argmax()] > best:
            fitted = cosines[:, :count] @ (axes @ (variance[k] * own / (1 + ratio[k])))
            dof, best = float(np.sum(ratio[k] / (1 + ratio[k]))), float(gains[k])
    return error * (fitted + polynomial @ (data @ polynomial)), dof + degree + 1, best


def _real_scatter(residual: Floats, error: Floats, dof: float) -> float:
    """What must be added to the errors for the clipped chi-square to equal ``dof``."""

    def excess(scatter: float) -> float:
        return np.minimum(residual**2 / (error**2 + scatter**2), CLIP_SIGMA**2).sum() - dof

    if dof < 1 or excess(0.0) <= 0:
        return 0.0
    largest = np.sqrt(len(residual)) * np.abs(residual).max()
    return optimize.brentq(excess, 0, largest, xtol=1e-3 * error.min(), rtol=WEIGHT_TOLERANCE / 4)
