"""The classical fit: masks, a parabola under each transit, and batman's model.

It shares no code with the package, and starts from published values that the package does not get.
"""

from dataclasses import dataclass

import batman
import numpy as np
from astropy.stats import mad_std
from scipy import optimize

from benchmarks.planets import Planet

#: The data reach this many durations to each side of a mid-transit.
WINDOW = 1.5
#: Cadences further than this many standard deviations from the model are left out.
CLIP = 4.0
#: Days between the samples of the model within an exposure: three minutes.
SAMPLE_STEP = 0.002


@dataclass(frozen=True)
class Window:
    """One transit's cadences. ``lag`` is in days from the published mid-transit."""

    orbit: int
    lag: np.ndarray
    flux: np.ndarray
    noise: float
    exposure: float


def windows(planet: Planet) -> list[Window]:
    """Those that hold some of the transit, and some flux beside it."""
    found = []
    for lc in planet.light_curves():
        flux = np.where(np.ma.getmaskarray(lc.flux), np.nan, np.asarray(lc.flux.value, float))
        keep = np.isfinite(flux) & ~planet.in_siblings_transits(lc)
        time, flux = lc.time.jd[keep] - planet.t0, flux[keep] / np.median(flux[keep])
        orbit = np.rint(time / planet.period).astype(int)
        lag = time - orbit * planet.period
        near = np.abs(lag) < WINDOW * planet.duration
        steps = np.diff(time)
        for number in np.unique(orbit[near]):
            own = near & (orbit == number)
            inside = np.abs(lag[own]) < planet.duration / 2
            if inside.any() and np.sum(~inside) > max(inside.sum() / 2, 2):
                exposure = np.median(np.diff(time[own]))
                alike = np.abs(steps / exposure - 1) < 0.2
                noise = mad_std(np.diff(flux)[alike]) / np.sqrt(2)
                found.append(Window(number, lag[own], flux[own], noise, exposure))
    return found


def transit(lag: np.ndarray, period: float, shape: np.ndarray) -> np.ndarray:
    """``shape`` is the radius ratio, the duration, the impact over 1 + ratio, and Kipping's q."""
    ratio, duration, grazing, q1, q2 = shape
    impact, model = grazing * (1 + ratio), batman.TransitParams()
    chord = (1 + ratio) ** 2 - impact**2
    model.a = np.sqrt(chord / np.sin(np.pi * duration / period) ** 2 + impact**2)
    model.t0, model.per, model.rp, model.ecc, model.w = 0.0, period, ratio, 0.0, 90.0
    model.inc = np.degrees(np.arccos(impact / model.a))
    model.u, model.limb_dark = np.sqrt(q1) * np.array([2 * q2, 1 - 2 * q2]), "quadratic"
    return batman.TransitModel(model, lag).light_curve(model)


class Problem:
    """All windows end to end. The parameters are a `transit`'s shape, its time and its drift."""

    def __init__(self, planet: Planet, found: list[Window]) -> None:
        self.period, sizes = planet.period, [len(each.lag) for each in found]
        self.window = np.repeat(np.arange(len(found)), sizes)
        self.lag, self.flux = np.hstack([(each.lag, each.flux) for each in found])
        orbit, self.noise, exposure = np.repeat(
            [(each.orbit, each.noise, each.exposure) for each in found], sizes, axis=0
        ).T
        self.age = (orbit - orbit.mean()) / max(np.ptp(orbit), 1)
        self.n_samples = np.ceil(exposure / SAMPLE_STEP).astype(int)
        self.cadence = np.repeat(np.arange(len(exposure)), self.n_samples)
        rank = np.arange(len(self.cadence)) - np.searchsorted(self.cadence, self.cadence)
        self.within = ((rank + 0.5) / self.n_samples[self.cadence] - 0.5) * exposure[self.cadence]
        self.powers = np.vander(self.lag / planet.duration, 3)
        self.kept = np.ones(len(self.lag), bool)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        """Over the noise, after each window's best parabola; also of the clipped cadences."""
        lag = (self.lag - x[5] - x[6] * self.age)[self.cadence] + self.within
        model = np.bincount(self.cadence, transit(lag, self.period, x[:5])) / self.n_samples
        columns, starts = self.powers * model[:, None], np.unique(self.window, True)[1]
        used = columns * self.kept[:, None]
        normal = np.add.reduceat(used[:, :, None] * used[:, None, :], starts) + 1e-12 * np.eye(3)
        sums = np.add.reduceat(used * self.flux[:, None], starts)
        parabolas = np.linalg.solve(normal, sums[..., None])[self.window, :, 0]
        return (self.flux - np.sum(columns * parabolas, axis=1)) / self.noise

    def red_factor(self, residuals: np.ndarray, duration: float) -> float:
        """How much more the means over a third of a duration scatter than white noise would."""
        place = self.window * 100 + np.floor(3 * self.lag / duration).astype(int) + 50
        index = np.unique(place[self.kept], return_inverse=True)[1]
        scores = np.bincount(index, residuals[self.kept]) / np.sqrt(np.bincount(index))
        dof = max(len(scores) - 3 * (self.window[-1] + 1), len(scores) / 2)
        return max(np.sqrt(np.sum(scores**2) / dof), residuals[self.kept].std())


def classical_depth(planet: Planet) -> tuple[float, float]:
    """The depth at mid-transit and its error; NaN if no transit was observed."""
    if not (found := windows(planet)):
        return np.nan, np.nan
    problem, days = Problem(planet, found), planet.duration
    longest = min(2 * days, 0.45 * planet.period)
    bounds = [1e-3, days / 3, 0, 0, 0, -days, -days], [1, longest, 0.99, 1, 1, days, days]
    x = np.array([np.nan_to_num(planet.radius_ratio, nan=0.05), days, 0.4, 0.35, 0.3, 0, 0])
    scale = np.array([x[0], days, 1, 1, 1, days, days])

    def misfit(x: np.ndarray) -> np.ndarray:
        # A broad prior keeps the errors finite where the data say nothing of the shape.
        return np.append(problem.residuals(x)[problem.kept], (x[2:5] - [0.4, 0.35, 0.3]) / 0.5)

    for _ in range(3):
        best = optimize.least_squares(misfit, x, bounds=bounds, x_scale=scale, max_nfev=30)
        x, residuals = best.x, problem.residuals(best.x)
        problem.kept = np.abs(residuals) < CLIP * mad_std(residuals)

    def depth(x: np.ndarray) -> float:
        return 1 - transit(np.zeros(1), planet.period, x[:5])[0]

    slopes = optimize.approx_fprime(x, depth, 1e-6 * scale) * scale
    variance = slopes @ np.linalg.pinv((best.jac * scale).T @ (best.jac * scale)) @ slopes
    return depth(x), np.sqrt(variance) * problem.red_factor(residuals, days)
