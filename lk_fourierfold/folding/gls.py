"""Least squares on the harmonics: under a model of the noise, or as the plain fold."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from ..core.arrays import Complexes, Floats, long_dot, median
from ..core.progress import steps
from ..core.stretch import cadence_days
from ..core.transforms import from_grid, inner, to_grid
from ..noise.model import NoiseModel
from ..noise.weighting import Residuals, Weighting
from .covariance import Covariance
from .design import Design, cell_weights

# The weight of a phase without data, relative to an observed phase's. Such a phase still needs a
# value, and this weight draws it towards the mean while it leaves the observed ones free.
HOLE_WEIGHT = 1e-3
# This fraction of each coefficient's information is added to the diagonal, to keep the equations
# solvable if a regressor copies the signal. Its effect is far below any error.
RIDGE = 1e-10
# A solve stops after this number divided by its tolerance, in iterations. A few usually suffice,
# and a rough solve may stop early since the next pass goes on from there.
ITERATION_BUDGET = 4.0
# The most iterations of conjugate gradients, at any tolerance.
MAX_ITERATIONS = 200
# The cap on a cadence's leverage, which is its share of the weight at its phase. A cadence that
# alone decides its phase has no residual to judge it by.
MAX_LEVERAGE = 0.8
# From this leverage on, a cadence is nearly alone at its phase and is not used to measure the
# scatter. Its residual is near 0 whatever the noise, and would win it ever more weight.
LONE_LEVERAGE = 0.7
#: The error that a solve may leave while the noise is being learned, in units of the error bars.
ROUGH = 0.1
#: The error that the final solve may leave, in units of the error bars.
FINAL_TOLERANCE = 0.01

# The most bins of phase in which a solution is compared with the plain fold.
PLAIN_BINS = 100
# A solution is bent if a plain fold differs from it by this fraction of the signal's amplitude.
BENT = 0.03
# The difference must also exceed this many of the plain fold's errors (`benchmarks.stress`).
BENT_SIGMA = 3.5


class NormalEquations:
    """The least-squares problem under fixed noise models, solved by conjugate gradients.

    ``prior`` is one over the prior variance of each coefficient: zero for the target's, and
    infinite for those that are held at zero.
    """

    def __init__(self, design: Design, noises: Sequence[NoiseModel], prior: Floats) -> None:
        self.design, self.noises, self.prior = design, noises, prior
        pairs = list(zip(design.stretches, noises, strict=True))
        self.weightings = [
            Weighting(stretch, noise) for stretch, noise in steps(pairs, "Weighing the cadences")
        ]
        #: Each stretch's information on each coefficient: one over the variance that the
        #: coefficient would have if it were the only one fitted.
        self.stretch_information = [
            response**2 * weighting.information(design.frequency) / 2
            for response, weighting in zip(design.responses, self.weightings, strict=True)
        ]
        #: The information on each coefficient from all stretches together.
        self.information = np.sum(self.stretch_information, axis=0)
        target = design.parts[0]
        # A cadence's weight is its share of the information on a typical harmonic. A stretch of
        # long exposures has no share in the high harmonics.
        shares = np.mean(
            np.array(self.stretch_information)[:, target] / self.information[target], 1
        )
        weights = zip(shares, (each.precision**2 for each in self.weightings), strict=True)
        self.cadence_weight = np.concatenate([share * own / own.sum() for share, own in weights])
        self.covariance = Covariance(
            self.information[target] ** -0.5,
            cell_weights(design.time, self.cadence_weight, design.periods[0], target.stop),
            design.holes,
            np.empty((0, target.stop), complex),
        )

    def with_prior(self, prior: Floats) -> "NormalEquations":
        """Return the same equations under another prior. Both share the costly Cholesky factors."""
        changed = copy(self)
        changed.prior = prior
        return changed

    def weigh(self, residuals: Floats) -> Floats:
        """Multiply by the inverse covariance of the noise."""
        pairs = zip(self.weightings, self.design.rows, strict=True)
        return np.concatenate([weighting.apply(residuals[rows]) for weighting, rows in pairs])

    def residuals(self, harmonics: Complexes, weighted: Floats) -> list[Residuals]:
        """Return each stretch's residuals, in the form that the noise is learned from."""
        design, scale = self.design, self.covariance.n_cells / self.cadence_weight.sum()
        shares = self.stretch_information / (self.information + self.prior)
        shares[:, design.parts[0]] *= 1 - design.holes.mean()
        amplitude, found = np.abs(harmonics), []
        for weighting, rows, share in zip(self.weightings, design.rows, shares, strict=True):
            cell, weight = design.cell[rows], scale * self.cadence_weight[rows]
            leverage = weight / np.maximum(self.covariance.weight[cell], weight / MAX_LEVERAGE)
            telling = leverage < LONE_LEVERAGE
            found.append(
                Residuals(
                    weighting=weighting,
                    weighted=weighted[rows],
                    telling=telling,
                    cell=cell,
                    leverage=leverage,
                    frequency=design.frequency,
                    amplitude=amplitude,
                    share=share,
                )
            )
        return found

    def solve(
        self, start: Complexes, weighted: Floats, tolerance: float
    ) -> tuple[Complexes, Floats]:
        """Return the best harmonics and their weighted residuals, given those of a ``start``.

        ``tolerance`` is the root mean square error that is left, in units of the error bars.
        """
        gradient = self.design.project(weighted) - self._penalty(start)
        step, weighted_step = self.invert(gradient, tolerance)
        return start + step, weighted - weighted_step

    def next_step(self, harmonics: Complexes, weighted: Floats) -> Complexes:
        """Estimate the step to the solution from these harmonics and their weighted residuals."""
        return self._precondition(self.design.project(weighted) - self._penalty(harmonics))

    def invert(self, vector: Complexes, tolerance: float) -> tuple[Complexes, Floats]:
        """Multiply a vector by the inverse normal matrix.

        The second result is the signal of that product, times the inverse covariance of the noise.
        """
        return _conjugate_gradients(
            self._multiply, self._precondition, vector, tolerance, len(self.design.time)
        )

    def _multiply(self, harmonics: Complexes) -> tuple[Complexes, Floats]:
        weighted = self.weigh(self.design.synthesize(harmonics))
        return self.design.project(weighted) + self._penalty(harmonics), weighted

    def _penalty(self, harmonics: Complexes) -> Complexes:
        penalty = (
            np.where(np.isinf(self.prior), 0, self.prior) + RIDGE * self.information
        ) * harmonics
        holes, target, sigma = self.design.holes, self.design.parts[0], self.covariance.sigma
        if holes.any():
            cells = to_grid(harmonics[target] / sigma, len(holes)) * holes
            penalty[target] += HOLE_WEIGHT * from_grid(cells, len(sigma)) / sigma
        return penalty

    def _precondition(self, vector: Complexes) -> Complexes:
        step = vector * (1 / (self.information + self.prior))
        step[self.design.parts[0]] = self.covariance.apply(vector[self.design.parts[0]])
        return step


def _conjugate_gradients(
    multiply: Callable[[Complexes], tuple[Complexes, Floats]],
    precondition: Callable[[Complexes], Complexes],
    vector: Complexes,
    tolerance: float,
    n_cadences: int,
) -> tuple[Complexes, Floats]:
    """Solve the normal equations, and also return the solution's signal, weighted.

    scipy's `cg` does not serve. It judges convergence by the plain norm, which overlooks the
    noisiest harmonics, and it cannot return the weighted signal that it has already computed.
    """
    solution, weighted = np.zeros_like(vector), np.zeros(n_cadences)
    direction = precondition(vector)
    left = inner(vector, direction)
    # The error may sit in a few harmonics, so the goal stops growing at 100 coefficients.
    goal = tolerance**2 * min(2 * int(np.count_nonzero(direction)), 100)
    for _ in steps(range(min(round(ITERATION_BUDGET / tolerance), MAX_ITERATIONS)), "Solving"):
        if left <= goal:
            break
        product, weighted_direction = multiply(direction)
        length = left / inner(direction, product)
        solution += length * direction
        weighted += length * weighted_direction
        vector = vector - length * product
        preconditioned = precondition(vector)
        left, before = inner(vector, preconditioned), left
        direction = preconditioned + left / before * direction
    return solution, weighted


class PlainFold:
    """The plain fold at the target's period, which uses no model of the noise."""

    def __init__(self, design: Design) -> None:
        self.design = design
        weight = cadence_days(design.stretches)
        #: Each cadence's share of the observed days.
        self.weight = weight / weight.sum()

    @cached_property
    def _inverse(self) -> Covariance:
        """An approximation to the inverse of the normal matrix."""
        design, count = self.design, self.design.parts[0].stop
        cells = cell_weights(design.time, self.weight, design.periods[0], count)
        return Covariance(np.full(count, np.sqrt(2)), cells, design.holes, np.empty((0, count)))

    @staticmethod
    def share_of_variance(design: Design) -> float:
        """The part of the flux's variance that the means in the cells of phase explain."""
        cell, flux = design.cell, design.flux - design.flux.mean()
        explained = np.sum(np.bincount(cell, flux) ** 2 / np.maximum(np.bincount(cell), 1))
        return float(explained / max(long_dot(flux, flux), 1e-300))

    def harmonics(self, values: Floats, n_steps: int = 4) -> Complexes:
        """Return the harmonics of the values' mean over the orbits.

        They are found by ``n_steps`` steps of descent, of which the first does nearly all the work.
        """
        design, harmonics = self.design, np.zeros(len(self._inverse.sigma), complex)
        for _ in range(n_steps):
            values = values - long_dot(self.weight, values)
            gradient = design.project(self.weight * values)[design.parts[0]]
            direction = self._inverse.apply(gradient)
            change = design.synthesize(direction)
            change -= long_dot(self.weight, change)
            length = inner(gradient, direction) / max(long_dot(self.weight, change**2), 1e-300)
            harmonics, values = harmonics + length * direction, values - length * change
        return harmonics


def plain_if_bent(
    design: Design, flux: Floats, harmonics: Complexes, amplitude: float
) -> Complexes | None:
    """The harmonics of a plain fold, if those given miss it by much; otherwise None."""
    residuals = flux - design.synthesize(harmonics)
    _, miss, error = plain_misfit(design, residuals)
    if not np.any(miss > np.maximum(BENT * amplitude, BENT_SIGMA * error)):
        return None
    plain = harmonics.copy()
    plain[design.parts[0]] += PlainFold(design).harmonics(levelled(design, residuals))
    return plain


def levelled(design: Design, residuals: Floats) -> Floats:
    """Subtract from the residuals of each stretch their median."""
    return np.concatenate([residuals[rows] - median(residuals[rows]) for rows in design.rows])


def plain_misfit(design: Design, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each bin's phase in orbits, the size of its mean residual, and that mean's error.

    Only bins that were observed at least twice are returned. An outlier raises a bin's error as
    much as its mean, which makes their ratio robust.
    """
    n_bins = min(PLAIN_BINS, len(design.holes))
    place = np.rint(design.time / design.periods[0] * n_bins).astype(int)
    starts = np.flatnonzero(np.diff(place, prepend=place[0] - 1))
    means = np.add.reduceat(levelled(design, residuals), starts) / np.diff(
        starts, append=len(place)
    )
    index = place[starts] % n_bins
    visits = np.bincount(index, None, n_bins)
    if not len(seen := np.flatnonzero(visits > 1)):
        return np.empty(0), np.empty(0), np.empty(0)
    mean = np.bincount(index, means, n_bins) / np.maximum(visits, 1)
    variance = np.bincount(index, (means - mean[index]) ** 2, n_bins)[seen] / (visits[seen] - 1)
    error = np.sqrt(np.maximum(variance, np.median(variance)) / visits[seen])
    return seen / n_bins, np.abs(mean[seen] - np.median(mean[seen])), error
