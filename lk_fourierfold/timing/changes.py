"""How much each orbit scales and shifts the fold's signal, whatever the shape of that signal."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..features.transit import FittedTransit
from ..harmonics.octaves import significant_part
from ..harmonics.transforms import to_grid
from ..noise.dips.orbits import SingleOrbits
from ..solver.solution import FittedSolution

# An orbit with less than this part of the usual weight was hardly observed.
LEAST_WEIGHT = 0.2
# A cadence lies in the signal if that, or its slope, has this part of its largest size there.
INSIDE = 0.2


class OrbitChanges:
    """One linear step for each orbit from the fold. It holds only for small shifts.

    The first row of each array is for the scaling, and the second for the shift. Both are in parts
    of the signal: a shift of 1 changes the flux by as much as a doubling does.
    """

    def __init__(self, solution: FittedSolution, dips: list[FittedTransit]) -> None:
        fit, count, noise = solution.fit, len(solution.harmonics), solution.relative().covariance
        design, sigma = fit.design(), noise.sigma * np.sqrt(noise.cell_variance.mean())
        # A transit's slope is best known from its shape, as the noise would blur its edges.
        if dips and dips[0].fits:
            signal = dips[0].transit.harmonics(solution.period, count, solution.exposure)
        else:
            signal = significant_part(noise.bridge_holes(fit.harmonics[:count]), sigma)
        curve = to_grid(signal, 2 * count + 1)
        level, self.amplitude = np.median(curve), float(np.ptp(curve))
        cycles = design.time / solution.period - np.abs(curve - level).argmax() / len(curve)
        #: The orbits' numbers, and each cadence's index among them.
        self.number, self.orbit = np.unique(np.rint(cycles).astype(int), return_inverse=True)
        series = signal * np.array([np.ones(count), 1j * np.arange(1, count + 1)])
        series[1] *= np.linalg.norm(signal) / max(float(np.linalg.norm(series[1])), 1e-300)
        padded = np.pad(series, [(0, 0), (0, fit.counts[0] - count)])
        #: The flux that a change of 1 adds at each cadence.
        self.shapes = np.array([design.synthesize(each) for each in padded]) - [[level], [0]]
        #: Each orbit's changes, and their weights, which are 0 if it was hardly observed.
        self.sizes, self.weights = np.zeros((2, 2, len(self.number)))
        if not self.amplitude:
            return
        # Every fold pays for this, so the covariance is not factored again. White noise stands in
        # for it, at the level that gives each shape the information that the harmonics have on it.
        usual, sizes = fit.usual_variance, np.abs(self.shapes)
        total = np.sum(noise.of_noise().whiten(series) ** 2, axis=1)
        weighted = self.shapes / usual * (total / (self.shapes**2 @ (1 / usual)))[:, None]
        # At long cadence a late ingress is a lone outlier, so it gets its weight back.
        inside = np.any(sizes > INSIDE * sizes.max(axis=1, keepdims=True), axis=0)
        white = fit.white_residuals
        outlying = (white - usual * fit.weighted) * inside * (np.abs(white) < self.amplitude)
        orbits = SingleOrbits.of(self.shapes, fit.weighted, self.orbit, weighted)
        score = orbits.score + SingleOrbits.of(weighted, fit.deviation + outlying, self.orbit).score
        self.weights = orbits.information * orbits.observed(LEAST_WEIGHT)
        np.divide(score, self.weights, out=self.sizes, where=self.weights > 0)

    def measured(self, row: int) -> tuple[Ints, Floats, Floats]:
        """The numbers of the orbits that were observed, their changes, and the errors of those."""
        seen = self.weights[row] > 0
        return self.number[seen], self.sizes[row, seen], self.weights[row, seen] ** -0.5
