"""Find the transit among the harmonics, and describe it without their noise.

The shape is that of a small planet on a limb-darkened star: a box and a half ellipse, smoothed by
the ingress. It only says how the curve responds to a shift or a change of depth. Single transits
are compared with the reconstruction itself, so an odd shape costs precision and biases nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ..core.arrays import Complexes, Floats
from ..harmonics.transforms import to_grid
from ..measure.boxes import PHASE_CURVE_HARMONICS, SIGNIFICANT_DIP, strongest_dip, transit_boxes
from ..solver.solution import Solution

# The usual ingress over the width, and the usual share of the ellipse. Their spreads (the first in
# the logarithm) hold a weak transit to a plausible shape, since a sharp one would feign precision.
INGRESS, INGRESS_SPREAD = 0.15, 0.7
ROUNDNESS, ROUNDNESS_SPREAD = 0.4, 0.3
# Points on which the profile is tabulated: several to the shortest ingress that is fitted.
TABLE_SIZE, SHORTEST_INGRESS = 2048, 0.01


@dataclass(frozen=True)
class Transit:
    """Times are in days. ``width`` is from mid-ingress to mid-egress, and ``depth`` its mean."""

    centre: float
    width: float
    ingress: float
    roundness: float
    depth: float

    @property
    def duration(self) -> float:
        """From first to last contact."""
        return self.width + self.ingress

    def transform(self, frequency: Floats, exposure: float) -> Floats:
        """The Fourier transform about the centre, at positive frequencies."""
        angle = np.pi * frequency * self.width
        box, ellipse = np.sin(angle) / angle, 2 * special.j1(angle) / angle
        smoothing = np.sinc(frequency * self.ingress) * np.sinc(frequency * exposure)
        return -self.depth * self.width * (box + self.roundness * (ellipse - box)) * smoothing

    def harmonics(self, period: float, count: int, exposure: float) -> Complexes:
        frequency = np.arange(1, count + 1) / period
        turn = np.exp(-2j * np.pi * frequency * self.centre)
        return 2 / period * self.transform(frequency, exposure) * turn

    def profile(self, lag: Floats, exposure: float) -> tuple[Floats, Floats]:
        """The flux at days from the centre, and its derivative by the transit's delay."""
        length = 1.1 * (self.duration + exposure)
        frequency = np.arange(1, TABLE_SIZE // 2) / length
        series = 2 / length * self.transform(frequency, exposure)
        flux = np.fft.fftshift(to_grid(series, TABLE_SIZE))
        flux -= flux[0]
        grid = (np.arange(TABLE_SIZE) / TABLE_SIZE - 0.5) * length
        delay = -np.gradient(flux, grid[1] - grid[0])
        return np.interp(lag, grid, flux, 0, 0), np.interp(lag, grid, delay, 0, 0)


def scan(
    harmonics: Complexes, information: Floats, period: float, exposure: float
) -> Transit | None:
    """The most significant dip, with the usual shape. ``information`` is as for a `Box`."""
    response = np.sinc(np.arange(1, len(harmonics) + 1) * exposure / period)
    dip = strongest_dip(transit_boxes(information, response), harmonics, period, SIGNIFICANT_DIP)
    return (
        Transit(dip.centre, dip.width, INGRESS * dip.width, ROUNDNESS, dip.depth) if dip else None
    )


def find_transit(solution: Solution, guess: Transit | None = None) -> Transit | None:
    """Fit that dip, or the most significant one, of a solution that has all its harmonics."""
    covariance = solution.covariance.of_noise()
    period = solution.period
    count = len(solution.harmonics)
    guess = guess or scan(solution.bridged, covariance.sigma**-2.0, period, solution.exposure)
    if guess is None:
        return None
    lowest = np.eye(PHASE_CURVE_HARMONICS, count)
    phase_curve = np.linalg.qr(covariance.whiten(np.vstack([lowest, 1j * lowest])).T)[0]

    def misfit(harmonics: Complexes) -> Floats:
        whitened = covariance.whiten(solution.harmonics - harmonics)
        return whitened - phase_curve @ (whitened @ phase_curve)

    def transit(x: Floats) -> Transit:
        width = guess.width * np.exp(x[1])
        centre, ingress = guess.centre + x[0] * guess.width, width * INGRESS * np.exp(x[2])
        return Transit(centre, width, ingress, ROUNDNESS + x[3], guess.depth * x[4])

    def residuals(x: Floats) -> Floats:
        model = transit(x).harmonics(period, count, solution.exposure)
        return np.append(misfit(model), [x[2] / INGRESS_SPREAD, x[3] / ROUNDNESS_SPREAD])

    lower = [-1, -1, np.log(SHORTEST_INGRESS / INGRESS), -ROUNDNESS, 0]
    upper = [1, np.log(2), -np.log(INGRESS), 1 - ROUNDNESS, np.inf]
    best = optimize.least_squares(residuals, [0, 0, 0, 0, 1], bounds=(lower, upper), max_nfev=40)
    # The scan knows nothing of phases that were seldom or never observed; this does.
    gain = np.sum(misfit(np.zeros(count, complex)) ** 2) - 2 * best.cost
    return transit(best.x) if gain > SIGNIFICANT_DIP**2 else None
