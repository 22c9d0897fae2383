"""Find the transit among the harmonics, and describe it without their noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..core.arrays import Complexes, Floats
from ..harmonics.transforms import fast_count
from ..noise.dips.shape import INGRESS, ROUNDNESS, Transit
from ..solver.solution import Solution
from .boxes import (
    PHASE_CURVE_HARMONICS,
    SIGNIFICANT_DIP,
    Box,
    Dip,
    dip_at_zero,
    strongest_dip,
    transit_boxes,
)
from .windows import distance

# The prior's standard deviation for the logarithm of the ingress. It holds a weak transit to a
# plausible shape, since a sharp one would feign precision.
INGRESS_SPREAD = 0.7
# The prior's standard deviation for the roundness.
ROUNDNESS_SPREAD = 0.3
# The shortest ingress that is fitted, over the width.
SHORTEST_INGRESS = 0.01
#: The significance that a dip needs at phase 0, where only its width is searched. Noise reaches it
#: there as rarely as it reaches `SIGNIFICANT_DIP` anywhere.
SIGNIFICANT_AT_T0 = 4.5
# A transit is fitted on so many lobes of its spectrum, which resolve its edges.
FITTED_LOBES = 40
# The fit ends once a step lowers the chi-square by less than this.
SETTLED_CHI2 = 0.1
# A dip has a transit's shape if the fit leaves under this part of its chi-square. The dip of a
# heartbeat star leaves 0.05 (`benchmarks.stress`).
MOST_MISFIT = 0.02


@dataclass(frozen=True)
class FittedTransit:
    """A transit, with the chi-squares that say how well it fits."""

    transit: Transit
    gain: float  #: The chi-square that it gains over no transit at all.
    misfit: float  #: The chi-square left in and beside the transit, beyond that of the noise.
    misfit_noise: float  #: Three standard deviations of the misfit, for a transit that fits.
    shift: float  #: The chi-square of its difference from the same transit at phase 0.

    @property
    def at_zero(self) -> bool:
        return abs(self.transit.centre) < self.transit.width / 2

    @property
    def fits(self) -> bool:
        """Whether the dip has about a transit's shape, as far as the noise lets one tell."""
        return self.misfit < MOST_MISFIT * self.gain + self.misfit_noise

    @property
    def significant(self) -> bool:
        return self.gain > (SIGNIFICANT_AT_T0 if self.at_zero else SIGNIFICANT_DIP) ** 2


def _boxes(information: Floats, period: float, exposure: float) -> list[Box]:
    return transit_boxes(
        information, np.sinc(np.arange(1, len(information) + 1) * exposure / period)
    )


def _usual_shape(dip: Dip) -> Transit:
    return Transit.usual(dip.centre, dip.width, dip.depth)


def scan(
    harmonics: Complexes, information: Floats, period: float, exposure: float
) -> Transit | None:
    """The most significant dip, with the usual shape. ``information`` is as for a `Box`."""
    dip = strongest_dip(_boxes(information, period, exposure), harmonics, period, SIGNIFICANT_DIP)
    return _usual_shape(dip) if dip else None


def find_transits(solution: Solution) -> list[FittedTransit]:
    """The most significant dip, and the one at phase 0 if that is another; the stronger first."""
    solution = solution.without_edges()
    period, harmonics = solution.period, solution.bridged
    # The errors are those of evenly spread data, but all of the data lie in the observed phases.
    observed = 1 - solution.covariance.holes.mean()
    boxes = _boxes(solution.covariance.sigma**-2.0 / observed, period, solution.exposure)
    boxes = [box for box in boxes if box.width < observed / 2]
    found = []
    if dip := strongest_dip(boxes, harmonics, period, SIGNIFICANT_DIP):
        found.append(fit_dip(solution, _usual_shape(dip)))
        # Its harmonics would spill over the whole orbit, once the phase curve is left free.
        harmonics = harmonics - found[0].transit.harmonics(
            period, len(harmonics), solution.exposure
        )
    # The scan is rough where the data are uneven, so the fit decides what is significant.
    elsewhere = not found or abs(found[0].transit.centre) > found[0].transit.duration
    if elsewhere and (dip := dip_at_zero(boxes, harmonics, period, SIGNIFICANT_AT_T0 - 1)):
        found.append(fit_dip(replace(solution, harmonics=harmonics), _usual_shape(dip)))
    return sorted((each for each in found if each.significant), key=lambda each: -each.gain)


def fit_dip(solution: Solution, guess: Transit) -> FittedTransit:
    """Fit a transit by least squares, with the phase curve left free."""
    period = solution.period
    count = fast_count(min(len(solution.harmonics), int(FITTED_LOBES * period / guess.width)))
    covariance = solution.covariance.of_noise().truncated(count)
    data = solution.bridged[:count]
    lowest = np.eye(PHASE_CURVE_HARMONICS, count)
    phase_curve = np.linalg.qr(covariance.whiten(np.vstack([lowest, 1j * lowest])).T)[0]

    def whiten(harmonics: Complexes) -> Floats:
        whitened = covariance.whiten(harmonics)
        return whitened - whitened @ phase_curve @ phase_curve.T

    def misfit(harmonics: Complexes) -> Floats:
        return whiten(data - harmonics)

    def transit(x: Floats) -> Transit:
        width = guess.width * np.exp(x[1])
        centre, ingress = guess.centre + x[0] * guess.width, width * INGRESS * np.exp(x[2])
        return Transit(centre, width, ingress, ROUNDNESS + x[3], guess.depth * x[4])

    def residuals(x: Floats) -> Floats:
        model = transit(x).harmonics(period, count, solution.exposure)
        return np.append(misfit(model), [x[2] / INGRESS_SPREAD, x[3] / ROUNDNESS_SPREAD])

    def jacobian(x: Floats) -> Floats:
        by = transit(x).derivatives(period, count, solution.exposure)
        # The ingress grows with the width.
        rows = np.array([guess.width * by[0], by[1] + by[2], by[2], by[3], guess.depth * by[4]])
        priors = np.eye(5)[2:4] / [[INGRESS_SPREAD], [ROUNDNESS_SPREAD]]
        return np.vstack([-whiten(rows).T, priors])

    lower = [-1, -1, np.log(SHORTEST_INGRESS / INGRESS), -ROUNDNESS, 0]
    upper = [1, np.log(2), -np.log(INGRESS), 1 - ROUNDNESS, np.inf]
    enough = SETTLED_CHI2 / covariance.n_cells  # The chi-square is about 1 for each cell.
    best = optimize.least_squares(
        residuals, [0, 0, 0, 0, 1], jacobian, (lower, upper), ftol=enough, max_nfev=40
    )
    gain = np.sum(misfit(np.zeros(count, complex)) ** 2) - 2 * best.cost
    found = transit(best.x)
    lag = distance(np.arange(covariance.n_cells) / covariance.n_cells, found.centre / period)
    near = (lag * period < 1.5 * found.duration) & ~covariance.holes
    excess = np.sum(best.fun[: len(near)][near] ** 2) - near.sum() / (1 + solution.symmetric)
    noise = 3 * np.sqrt(2 * near.sum())
    centred = replace(found, centre=0.0).harmonics(period, count, solution.exposure)
    shift = np.sum((misfit(centred) - best.fun[: len(near)]) ** 2)
    return FittedTransit(found, float(gain), float(excess), noise, float(shift))
