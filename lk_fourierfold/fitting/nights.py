"""Sudden steps in the flux of a night, as a meridian flip or a lost guide star makes them.

A step would pass for a transit's edge, and a noise model cannot be trusted with it there. So each
night is first fitted by itself, with one dip of any size on a parabola, with and without a step.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg, ndimage, optimize

from ..core.arrays import Floats, Ints
from ..core.stretch import Stretch
from ..noise.dips.maps import Transit

#: A stretch is a night if it lasts under so many days.
NIGHT = 1.0
# The longest cadence, in days, over which an ingress takes several.
SLOWEST = 3.5 / 1440
# The fewest cadences to each side of a step. A night needs four times as many.
SIDE = 10
# The most steps in a night.
MOST_STEPS = 3
# The chi-square that a step must gain. White noise reaches it in about one night of 100.
STEP_CHI2 = 14.0
# The step may lie wherever it gains at most this much less. A slower change must beat it by this.
PLAUSIBLE = 6.0
# The scatter of a night, which clouds change, is measured over so many cadences.
LOCAL = 15


def without_steps(stretch: Stretch) -> tuple[Stretch, int]:
    """Level a night's steps, and count them. What is left of each is fitted as regressors.

    There is one for each place where the step may lie, so the errors cover them all.
    """
    if stretch.span > NIGHT or stretch.spacing > SLOWEST or len(stretch.time) < 4 * SIDE:
        return stretch, 0
    for count in range(MOST_STEPS):
        if not (found := _Night(stretch).step()):
            return stretch, count
        places, height = found
        after = np.arange(len(stretch.time))[:, None] >= places
        gain = 1 + height * after[:, 0]
        names = tuple(f"step {count + 1} at {place}" for place in places)
        stretch = replace(
            stretch,
            flux=(1 + stretch.flux) / gain - 1,
            flux_err=stretch.flux_err / gain,
            regressors=np.column_stack([stretch.regressors, after - after.mean(axis=0)]),
            regressor_names=stretch.regressor_names + names,
        )
    return stretch, MOST_STEPS


@dataclass(frozen=True, eq=False)
class _Night:
    """A dip's shape is its centre in days, and the logarithms of its width and its ingress."""

    stretch: Stretch

    def step(self) -> tuple[Ints, float] | None:
        """The first cadences after which a step may lie, the likeliest first; and its height."""
        alone, beside_step, place = self._rough_shapes()
        time, cadence = self.stretch.time, np.arange(len(self._weight))
        without, (shape, _) = self._fitted(alone)[1], self._fitted(beside_step, cadence >= place)
        # The dip's slopes let its shape follow the step from place to place.
        slopes = [self._dip(shape + 1e-4 * axis)[0] - self._dip(shape)[0] for axis in np.eye(3)]
        basis = self._basis(*self._dip(shape), *slopes)
        left = self._flux - basis @ (basis.T @ self._flux)
        score, information = self._of_steps(left[:, None])[:, 0], self._information(basis)
        gains = score**2 / information
        place = int(gains.argmax())
        step = self._whitened(cadence >= place, basis)
        left_by_step = left - step * score[place] / information[place]
        # Real nights have correlated noise, which steps would otherwise be fitted to.
        means = ndimage.uniform_filter1d(left_by_step, SIDE, mode="constant")
        variance = max(SIDE * np.mean(means**2), np.mean(left_by_step**2), 1.0)
        if min(without - left_by_step @ left_by_step, gains[place]) < STEP_CHI2 * variance:
            return None
        rivals = self._whitened(self._slower_changes(place), basis)
        best_rival = np.max((left @ rivals) ** 2 / (np.sum(rivals**2, axis=0) + 1e-9))
        if best_rival > gains[place] + PLAUSIBLE * variance:
            return None
        places = np.argsort(-gains)[: np.sum(gains > gains[place] - PLAUSIBLE * variance)]
        # In an edge of the dip, a step may as well lie before that edge as after it.
        from_edges = np.abs(np.abs(time - shape[0]) - np.exp(shape[1]) / 2)
        edges = ndimage.label(from_edges < np.exp(shape[2]) + 3 * self.stretch.spacing)[0]
        if edges[place]:
            places = np.append(places, np.flatnonzero(edges == edges[place]))
        # A few of many places stand for all, and leave the night most of its cadences.
        some = np.quantile(places, np.linspace(0, 1, 5), method="nearest")
        return np.append(place, np.setdiff1d(some, place)), score[place] / information[place]

    @cached_property
    def _weight(self) -> Floats:
        """One over each cadence's noise. A wild one has next to none."""
        flux = self.stretch.flux
        bends = np.abs(np.pad(np.diff(flux, 2), 1, "edge")) / np.sqrt(6)
        local = 1.48 * ndimage.median_filter(bends, LOCAL)
        noise = np.maximum(local, max(1.48 * np.median(bends), 1e-4 * np.ptp(flux), 1e-12))
        return 1 / np.maximum(noise, np.abs(flux - ndimage.median_filter(flux, 5)) / 3)

    @cached_property
    def _flux(self) -> Floats:
        return self._weight * self.stretch.flux

    def _basis(self, *curves: Floats) -> Floats:
        """Orthonormal columns that span the weighted parabola, the regressors and these curves."""
        time = self.stretch.time - self.stretch.time.mean()
        columns = np.column_stack([np.vander(time, 3), self.stretch.regressors, *curves])
        columns = self._weight[:, None] * columns
        return linalg.orth(columns / (np.linalg.norm(columns, axis=0) + 1e-300), 1e-7)

    def _whitened(self, curves: Floats, basis: Floats) -> Floats:
        weighted = (self._weight * curves.T).T
        return weighted - basis @ (basis.T @ weighted)

    def _of_steps(self, columns: Floats) -> Floats:
        """The product of a step at each cadence (row) with each weighted column."""
        return np.cumsum((self._weight[:, None] * columns)[::-1], axis=0)[::-1]

    def _information(self, basis: Floats) -> Floats:
        """The weighted power of each step beside the basis. Near an end it is infinite."""
        whole = self._of_steps(self._weight[:, None])[:, 0]
        left = np.maximum(whole - np.sum(self._of_steps(basis) ** 2, axis=1), 1e-6 * whole)
        left[:SIDE] = left[-SIDE:] = np.inf
        return left

    def _dip(self, shape: Floats) -> list[Floats]:
        """The usual transit, and a rounder one."""
        lag, (width, ingress) = self.stretch.time - shape[0], np.exp(shape[1:])
        usual = replace(Transit.usual(0.0, width, 1.0), ingress=ingress)
        both = usual, replace(usual, roundness=1.0)
        return [each.profile(lag, self.stretch.exposure)[0] for each in both]

    def _rough_shapes(self) -> tuple[Floats, Floats, int]:
        """Of a grid of dips: the best one alone; and the best beside a step, with its place."""
        time, span, basis = self.stretch.time, self.stretch.span, self._basis()
        shapes, dips = [], []
        for width, edge in product(span * np.geomspace(0.08, 0.9, 12), (0.12, 0.4)):
            centres = np.arange(time[0], time[-1], max(width / 16, span / 60))
            dip = replace(Transit.usual(0.0, width, 1.0), ingress=edge * width)
            dips.append(dip.profile(np.subtract.outer(time, centres), self.stretch.exposure)[0])
            shapes += [(centre, np.log(width), np.log(edge * width)) for centre in centres]
        white = self._whitened(np.hstack(dips), basis)
        white /= np.linalg.norm(white, axis=0) + 1e-9
        left, norm = self._flux - basis @ (basis.T @ self._flux), self._information(basis) ** -0.5
        of_dip, of_step = left @ white, self._of_steps(left[:, None]) * norm[:, None]
        alike = (self._of_steps(white) * norm[:, None]).clip(-0.99, 0.99)
        size = np.maximum(of_dip - alike * of_step, 0)
        both = of_step**2 + size**2 / (1 - alike**2)
        place, dip = np.unravel_index(both.argmax(), both.shape)
        return np.array(shapes[of_dip.argmax()]), np.array(shapes[dip]), int(place)

    def _fitted(self, shape: Floats, *others: Floats) -> tuple[Floats, float]:
        """Fit a dip from this shape, beside other curves. Return its shape and the chi-square."""
        basis, span = self._basis(*others), self.stretch.span
        flux = self._flux - basis @ (basis.T @ self._flux)

        def residuals(trial: Floats) -> Floats:
            dips = self._whitened(np.transpose(self._dip(trial)), basis)
            return flux - dips @ np.linalg.lstsq(dips, flux, rcond=1e-9)[0]

        reach = np.array([span / 4, 1.0, 2.5])
        bounds = shape - reach, shape + reach
        found = optimize.least_squares(residuals, shape, bounds=bounds, x_scale=reach, ftol=1e-3)
        return found.x, 2 * found.cost

    def _slower_changes(self, place: int) -> Floats:
        """Columns for what else a step could be: another planet's edge, a cloud or a flare."""
        cadence = np.arange(len(self._weight))
        lags = np.subtract.outer(cadence, place + np.arange(-SIDE, SIDE + 1))
        changes = [np.clip(lags / n + 0.5, 0, 1) for n in (4, 8, 16)]
        changes += [np.exp(-((lags / n - side) ** 2)) for n in (4, 8, 16) for side in (-1, 1)]
        return np.hstack(changes + [np.exp(-np.abs(lags) / n) * (lags >= 0) for n in (4, 16)])
