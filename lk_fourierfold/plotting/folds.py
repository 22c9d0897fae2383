"""The standard folds that the result is drawn beside, on plain arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from ..core.arrays import Floats, median
from ..core.stretch import Stretch, signal_times
from ..measure.orbit import Orbit

#: `flatten`'s default window, and about what that spans of Kepler's long cadence, in days.
WINDOW_CADENCES = 101
WINDOW_DAYS = 2.06
#: A window under about four transit durations eats the transit, so nobody would choose it.
WINDOW_DURATIONS = 4
#: `flatten`'s other defaults: the rounds of clipping, their level, and the steps that make a gap.
ROUNDS, CLIP, BREAK = 3, 3.0, 5


@dataclass(frozen=True, eq=False)
class StandardFolds:
    """The cadences that the result used: days since the epoch, and flux in the result's unit."""

    time: Floats
    plain: Floats
    flattened: Floats
    window: float

    @classmethod
    def of(cls, orbit: Orbit, duration: float) -> "StandardFolds":
        stretches = orbit.dated_fit("A comparison with standard folds")[0].stretches
        window = max(WINDOW_DAYS, WINDOW_DURATIONS * duration)
        time = signal_times(stretches)
        flux = np.concatenate([stretch.flux for stretch in stretches])
        flattened = np.concatenate([_flatten(stretch, window) for stretch in stretches])
        offset, gain = orbit.solution.offset, orbit.solution.gain
        return cls(time, offset + gain * flux, offset + gain * flattened, window)


def _flatten(stretch: Stretch, window: float) -> Floats:
    """The change in relative flux that `LightCurve.flatten` leaves, with no mask."""
    # Its cost grows with the cadences in a window, so fast cadences are averaged for the trend.
    per_step = max(round(window / WINDOW_CADENCES / stretch.spacing), 1)
    step = np.rint((stretch.time - stretch.time[0]) / stretch.spacing) // per_step
    group = np.unique(step if per_step > 1 else stretch.time, return_inverse=True)[1]
    count = np.bincount(group)
    time, flux = (np.bincount(group, values) / count for values in (stretch.time, stretch.flux))
    if len(time) < 5:  # Too few for its spline, and it would take the median of so few anyway.
        return stretch.flux - np.median(stretch.flux)
    length = max(int(window / (per_step * stretch.spacing)) // 2 * 2 + 1, 5)
    return (1 + stretch.flux) / np.interp(stretch.time, time, _trend(time, 1 + flux, length)) - 1


def _trend(time: Floats, flux: Floats, length: int) -> Floats:
    """What `flatten` finds with its defaults, in a tenth of its time."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3))[0]
    parabola, half = basis @ basis.T, length // 2

    def smoothed(values: Floats) -> Floats:
        if len(values) < length:
            return np.full(len(values), median(values))
        middle = np.convolve(values, parabola[half], "valid")
        first, last = parabola[:half] @ values[:length], parabola[half + 1 :] @ values[-length:]
        return np.concatenate([first, middle, last])

    rows = np.flatnonzero(np.abs(flux - np.median(flux)) <= CLIP * flux.std() + 1e-14)
    for _ in range(ROUNDS):
        steps = np.diff(time[rows])
        parts = np.split(flux[rows], np.flatnonzero(steps > BREAK * np.median(steps)) + 1)
        trend = np.concatenate([smoothed(part) for part in parts])
        near = np.abs(flux[rows] - trend) < CLIP * np.std(flux[rows] - trend) + 1e-14
        rows, trend = rows[near], trend[near]
    return make_interp_spline(time[rows], trend, k=1)(time)


def bin_fold(time: Floats, flux: Floats, period: float, edges: Floats) -> tuple[Floats, Floats]:
    """The mean in even bins of phase, and its standard error; NaN where there are too few."""
    n_bins = len(edges) - 1
    index = ((time - edges[0]) % period / (edges[1] - edges[0])).astype(int)
    index, flux = index[index < n_bins], flux[index < n_bins]
    count = np.bincount(index, minlength=n_bins)
    mean = np.bincount(index, flux, n_bins) / np.where(count > 0, count, np.nan)
    squares = np.bincount(index, (flux - mean[index]) ** 2, n_bins)
    return mean, np.sqrt(squares / np.where(count > 1, count * (count - 1.0), np.nan))
