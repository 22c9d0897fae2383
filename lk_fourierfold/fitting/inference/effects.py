"""How single orbits differ from a model: by a factor on its shape, or by a shift in time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.schedule import Ephemeris, Schedule
from ...folding.deviations import NEW_SIGMA, SUSPECT_SIGMA, Effect
from ...noise.dips.orbits import SingleOrbits, Trend, drawn_to
from .cadences import Cadences

# The model's slope in time is taken over this fraction of an event's duration to each side.
SLOPE_STEP = 0.02
# The furthest that an event may be shifted from its ephemeris, in durations.
LARGEST_SHIFT = 0.5
# The shifts are found in this many Gauss-Newton steps, since a slope holds only for a small shift.
SHIFT_STEPS = 3


def _orbit_numbers(data: Cadences, ephemeris: Ephemeris) -> tuple[Ints, Ints]:
    """Return the orbit numbers that the data hold, and each cadence's index among them."""
    time = np.concatenate([each.time for each in data.stretches])
    return np.unique(ephemeris.place(time)[0].astype(int), return_inverse=True)


def _spread_of_factors(
    white: Floats, orbit: Ints, residuals: Floats, least: float = NEW_SIGMA
) -> float:
    """Return the scatter of the orbits' factors on a whitened shape, as `Effect.discover` does."""
    variance = Effect(white, orbit).discover(residuals, least)[0] if white.any() else 0.0
    return float(np.sqrt(variance))


def _spread_by_one(slope: Floats, orbit: Ints, residuals: Floats) -> float:
    """The scatter that single shifts make. A schedule only guesses at a half-observed transit."""
    orbits = SingleOrbits.of(slope[None], residuals, orbit)
    (shift,), (error,) = orbits.sizes(orbits.observed()[0])
    return float(np.sqrt(np.mean(shift**2 * (np.abs(shift) > 3 * error))))


@dataclass(frozen=True, eq=False)
class Shifts:
    """The days by which single events stray from an ephemeris."""

    sigma: float
    whole: Schedule  #: The likeliest shift of each event.
    about_line: Schedule  #: The same shifts, less what a better epoch and period would explain.
    line_covariance: Floats  #: What the shifts add to the covariance of that epoch and period.

    @classmethod
    def measured(
        cls,
        data: Cadences,
        ephemeris: Ephemeris,
        duration: float,
        model: Callable[[Ephemeris], Sequence[Floats]],
        residuals: Floats,
    ) -> "Shifts | None":
        """Measure the shifts from the model's whitened ``residuals``; None if there are none."""
        (numbers, orbit), step = _orbit_numbers(data, ephemeris), SLOPE_STEP * duration
        on, found, limit = ephemeris, None, LARGEST_SHIFT * duration
        for _ in range(SHIFT_STEPS):
            if found:
                before, on = on, replace(ephemeris, wander=found.whole)
                residuals = residuals + data.whitened(model(before)) - data.whitened(model(on))
            late, early = (data.whitened(model(on.later(days))) for days in (step, -step))
            slope = (late - early) / (2 * step)
            unshifted = residuals + slope * (
                on.wander.offset_at(numbers)[orbit] if on.wander else 0
            )
            sigma = _spread_of_factors(slope, orbit, unshifted)
            if ephemeris.schedule and not sigma:
                sigma = _spread_by_one(slope, orbit, unshifted)
            if not sigma:
                break
            shifts = _Factors(slope, orbit, unshifted, numbers, sigma, 1)
            whole, rest = (
                Schedule(ephemeris.period, numbers, np.clip(x, -limit, limit), ephemeris.epoch)
                for x in (shifts.trend + shifts.about, shifts.about)
            )
            found = cls(shifts.sigma, whole, rest, shifts.covariance)
        return found


@dataclass(frozen=True, eq=False)
class Scalings:
    """The fractions by which single events are deeper than their mean."""

    sigma: float
    deviation: list[Floats]  #: What those differences add to each stretch's flux.
    mean_variance: float  #: What they add to the relative variance of the mean depth.
    #: False if the differences are only suspected. They then only widen the depth's error, and
    #: in part, so that it does not leap as they become significant.
    significant: bool

    @classmethod
    def measured(
        cls, data: Cadences, ephemeris: Ephemeris, shape: Sequence[Floats], residuals: Floats
    ) -> "Scalings | None":
        """Measure the depths from the mean's whitened ``residuals``; None if they are alike."""
        (numbers, orbit), white = _orbit_numbers(data, ephemeris), data.whitened(shape)
        if not (sigma := _spread_of_factors(white, orbit, residuals, SUSPECT_SIGMA)):
            return None
        depths = _Factors(white, orbit, residuals, numbers, sigma, 0)
        significant = bool(_spread_of_factors(white, orbit, residuals))
        about = depths.about * significant
        factors = np.split(about[orbit], np.cumsum([len(each) for each in shape])[:-1])
        deviation, variance = (
            list(map(np.multiply, factors, shape)),
            max(depths.covariance.item(), 0.0),
        )
        return cls(sigma, deviation, variance, significant)


class _Factors:
    """Each observed orbit's factor on a whitened shape, if those scatter about a polynomial."""

    def __init__(
        self,
        white: Floats,
        orbit: Ints,
        residuals: Floats,
        numbers: Ints,
        sigma: float,
        degree: int,
    ) -> None:
        orbits = SingleOrbits.of(white[None], residuals, orbit)
        seen = orbits.observed()[0]
        (value,), (error,) = orbits.sizes(seen)
        # The scatter allows for a fitted mean. A slope takes one more degree of freedom.
        self.sigma = sigma * np.sqrt((len(value) - 1) / max(len(value) - 1 - degree, 1))
        loose = Trend.of(numbers[seen], value, error, degree, self.sigma)
        #: The polynomial, which the model's own parameters can fit, and the factors less that.
        self.trend = np.polynomial.polynomial.polyval(numbers, loose.coefficients)
        self.about = np.zeros(len(numbers))
        self.about[seen] = drawn_to(loose.fitted, value, error, self.sigma) - loose.fitted
        basis = np.vander(numbers[seen], degree + 1, increasing=True) / error[:, None]
        #: What the scatter adds to the covariance of those parameters.
        self.covariance = loose.covariance - np.linalg.pinv(basis.T @ basis)
