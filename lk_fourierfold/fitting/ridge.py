"""Least squares whose errors follow one bent direction of the posterior to its ends.

A weak transit fits any impact parameter, and a parabola at the best one says little of the others.
So that coordinate is stepped through, the rest are fitted at each step, and the steps are summed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..core.arrays import Bools, Floats
from .parameters import Coordinate

# A derivative's step, over the coordinate's scale.
STEP = 1e-5
# Steps along the ridge are this part of its error, and at most the second number long.
RIDGE_STEP, LONGEST_STEP = 0.8, 0.06
# The walk ends once the chi-square has risen by this, or after so many steps to one side.
FAR, MAX_STEPS = 10.0, 18
# A fit has settled once its chi-square falls by less than the first number. It ends after the
# second number of steps.
EXACT, ROUGH = (0.01, 400), (0.2, 20)


@dataclass(frozen=True, eq=False)
class Point:
    """The best position with some coordinates held, and the parabola about it."""

    position: Floats
    chi2: float
    covariance: Floats
    log_evidence: float
    settled: bool


class Ridge:
    """``residuals`` are whitened, and hold any priors but the coordinates' own."""

    def __init__(
        self, residuals: Callable[[Floats], Floats], coordinates: list[Coordinate]
    ) -> None:
        self._residuals = residuals
        self.start, self.scale, self.lower, self.upper, self.spread = np.array(
            [(c.start, c.scale, c.lower, c.upper, c.spread) for c in coordinates]
        ).T

    def fit(self, start: Floats, free: Bools, rough: bool = False) -> Point:
        def placed(x: Floats) -> Floats:
            position = start.copy()
            position[free] = x
            return position

        def residuals(x: Floats) -> Floats:
            return np.append(self._residuals(placed(x)), (x - self.start[free]) / self.spread[free])

        def jacobian(x: Floats) -> Floats:
            steps = STEP * self.scale[free]
            steps = np.where(x + steps > self.upper[free], -steps, steps)
            moved = np.transpose([residuals(x + step) for step in np.diag(steps)])
            return (moved - residuals(x)[:, None]) / steps

        level = np.sum((first := residuals(start[free])) ** 2)
        if not free.any():
            return Point(start, level, np.zeros((len(start), len(start))), -level / 2, True)
        # The tolerance is relative, and most of the chi-square is noise that no fit can take away.
        settled, most = ROUGH if rough else EXACT
        tolerance = settled / max(min(level, 3 * len(first)), 1)
        bounds, limits = (self.lower[free], self.upper[free]), {"xtol": 1e-12, "gtol": None}
        found = optimize.least_squares(
            residuals,
            start[free],
            jacobian,
            bounds,
            x_scale="jac",
            ftol=tolerance,
            max_nfev=most,
            **limits,
        )
        scaled = found.jac * self.scale[free]
        normal = scaled.T @ scaled + 1e-9 * np.eye(free.sum())
        covariance = np.zeros((len(start), len(start)))
        covariance[np.ix_(free, free)] = np.linalg.inv(normal) * np.outer(*[self.scale[free]] * 2)
        evidence = -found.cost - np.linalg.slogdet(normal)[1] / 2
        return Point(placed(found.x), 2 * found.cost, covariance, evidence, found.status > 0)

    def walk(self, best: Point, along: int) -> list[Point]:
        """Evenly spaced points of the ridge, in order."""
        free = np.arange(len(self.start)) != along
        step = min(RIDGE_STEP * np.sqrt(best.covariance[along, along]), LONGEST_STEP)
        middle = self.fit(best.position, free)

        def side(change: float) -> Iterator[Point]:
            last, lowest = middle, middle.chi2
            heading = change * best.covariance[along] / best.covariance[along, along]
            for _ in range(MAX_STEPS):
                if not self.lower[along] <= last.position[along] + change <= self.upper[along]:
                    return
                point = self.fit(
                    np.clip(last.position + heading, self.lower, self.upper), free, rough=True
                )
                point = point if point.settled else self.fit(point.position, free)
                heading, last = point.position - last.position, point
                lowest = min(lowest, point.chi2)
                yield point
                if point.chi2 > lowest + FAR:
                    return

        return [*reversed(list(side(-step))), middle, *side(step)]
