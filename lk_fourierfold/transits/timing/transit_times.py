"""Measure every transit's time and depth against a template, as linear steps from a start.

Each step is from the likeliest values, to which `shrink` draws weak transits and leaves strong
ones. So errors stay Gaussian even where a single transit cannot be seen.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core.arrays import Bools, Floats, Ints
from ...core.schedule import Schedule
from ...core.stretch import Stretch, cadence_days
from ...folding.solution import CadenceFit
from ...noise.dips.maps import Transit
from ...noise.dips.orbits import SingleOrbits, Trend, shrink, variation
from ...noise.dips.paths import Path
from ...noise.events import in_flares
from ...noise.model import FLARES, NoiseModel, without_events
from ...noise.weighting import Weighting

#: A departure is real once it is so many standard deviations.
REAL = 4.0
# Of a real departure, a drift or a variation is a part once it is so many.
PART = 3.0
# An offset that all transits share needs so many, as noise in their template shifts them all.
REAL_IF_SHARED = 10.0
# The fewest transits that can show a departure. Of two that disagree, one may just be spoilt.
MIN_TRANSITS = 3

# Without noise the errors vanish; moving by this part of the width or depth is then no matter.
NOISELESS_TOLERANCE = 1e-3
#: The longest step, in widths, over which a transit's response is still roughly linear.
LONGEST_STEP = 0.25
# A path misses a transit by up to about so many widths, over the significance of one transit.
PATH_ERROR = 1.5
# A transit is measured only if this part of its duration was observed.
MIN_COVERAGE = 1 / 3
# Its time and depth must also be told apart: this is their largest squared correlation.
MAX_CORRELATION = 0.9
# A transit shallower than this relative depth gets the timing error of one this deep.
LEAST_TIMED_DEPTH = 0.1
# A residual of up to so many depths may be that of a misplaced transit.
EXPLAINED = 1.5
# A transit is spoilt, as by a flare or another planet, if noise gives its misfit this rarely.
SPOILT_BY_CHANCE = 1e-3
# What spoils a transit is smooth, with about so many degrees of freedom. As much misfit as is left
# in each of them may have gone into the offset or the depth.
SPOILER_DOF = 4
#: Transits are unlike in depth if they scatter by this part of it.
UNLIKE_DEPTHS = 0.1
# A transit is unseen if it is under so many errors deep.
UNSEEN_SIGMA = 2.0
# An unseen transit did not happen if it is also so many errors short of the typical depth.
MISSING_SIGMA = 4.0


@dataclass(frozen=True)
class Departure:
    """How transits stray from an ephemeris, in days; 0 where that is small or insignificant."""

    drift: float  #: From the first transit to the last.
    variation: float  #: The root mean square about the line.
    line: Trend

    @classmethod
    def of(
        cls, epoch: Ints, offset: Floats, error: Floats, least: float, sigma: float = REAL
    ) -> "Departure":
        """Judge the offsets. Only a departure of over ``least`` days counts."""
        line = Trend.of(epoch, offset, error, min(len(epoch) - 1, 1))
        if len(epoch) < MIN_TRANSITS:
            return cls(0.0, 0.0, line)
        slope, level = abs(line.highest) / line.error, Trend.of(epoch, offset, error, 0)
        # A drift and variations may be significant only together. Less is then asked of each.
        overall = variation(epoch, offset - level.fitted, error, 0, sigma)
        if not overall and slope < sigma:
            return cls(0.0, 0.0, line)
        sigma = min(sigma, PART) if overall else sigma
        drift = abs(line.highest) * np.ptp(epoch) * (slope > sigma)
        varies = variation(epoch, offset - line.fitted, error, 1, sigma) or overall * (not drift)
        return cls(drift * (drift > least), varies * (varies > least), line)

    @property
    def size(self) -> float:
        return float(max(self.drift, self.variation))


def believed(epoch: Ints, offset: Floats, error: Floats, least: float = 0.0) -> Floats:
    """The part of the offsets that is not noise. Transits lined up on noise would deepen.

    With ``least``, the offsets count only if they drift or vary by over so many days.
    """
    found = Departure.of(epoch, offset, error, least)
    if found.size:
        return shrink(epoch, offset, error, 1) if found.variation else found.line.fitted
    if least:
        return np.zeros(len(epoch))
    if len(epoch) < MIN_TRANSITS and abs(found.line.highest) > REAL * found.line.error:
        return found.line.fitted
    level = Trend.of(epoch, offset, error, 0)
    return level.fitted * (abs(level.highest) > REAL_IF_SHARED * level.error)


@dataclass(frozen=True)
class TransitTimes:
    """The time and depth of each observed transit. Offsets are days after ``epoch`` periods."""

    epoch: Ints
    offset: Floats
    offset_err: Floats
    depth: Floats  #: Relative to the typical transit.
    depth_err: Floats
    transit: Transit

    @property
    def came(self) -> Bools:
        """Whether each transit happened. A missing one has a measured depth, but no time."""
        return self.depth >= np.minimum(
            UNSEEN_SIGMA * self.depth_err, 1 - MISSING_SIGMA * self.depth_err
        )

    def timed(self, given: Schedule | None = None) -> tuple[Ints, Floats, Floats]:
        """The epochs, offsets and errors of those that came. The offsets are from ``given``."""
        offset = self.offset - (given.offset_at(self.epoch) if given else 0)
        return self.epoch[self.came], offset[self.came], self.offset_err[self.came]


@dataclass(frozen=True, eq=False)
class Observed:
    """The cadences that a fold or a fit has used, and their noise."""

    stretches: Sequence[Stretch]
    noises: Sequence[NoiseModel]
    time: Floats  #: Each cadence's, such that the transits come about whole periods.
    period: float
    white_residuals: Floats

    @classmethod
    def of(cls, fit: CadenceFit) -> "Observed":
        return cls(fit.stretches, fit.noises, fit.signal_time, fit.periods[0], fit.white_residuals)


def in_fold(fit: CadenceFit, transit: Transit, taken: Floats | float = 0.0) -> TransitTimes | None:
    """Compare each transit with the fold's own, which ``transit`` describes.

    ``taken`` is flux that was taken out before the fold, as by `unlike_depths`.
    """
    design = fit.design()
    start = Schedule(fit.periods[0], np.zeros(1, int), np.array([transit.centre]))
    transits = Transits(
        Observed.of(fit), transit, start, design.flux - design.synthesize(fit.harmonics)
    )
    transits.flux += taken + transits.profiles(transit, transits.lag)[0]
    return _with_schedule(transits.measured(fit_width=False), fit)


def on_path(fit: CadenceFit, path: Path) -> TransitTimes | None:
    """Compare each transit on a path with the usual shape, where the fold has smeared them."""
    # A path seeks out the noise in weak transits. Steps that started there would only confirm it.
    orbit, offset = path.orbit[path.observed], path.offset[path.observed]
    error = np.full(len(orbit), PATH_ERROR * path.width / max(path.single_significance, 1))
    start = Schedule(fit.periods[0], orbit, shrink(orbit, offset, error, 1))
    flux = np.concatenate([each.flux for each in fit.less(fit.of_others)])
    transits = Transits(Observed.of(fit), Transit.usual(0.0, path.width, path.depth), start, flux)
    return _with_schedule(transits.measured(fit_width=True), fit)


def _with_schedule(times: TransitTimes | None, fit: CadenceFit) -> TransitTimes | None:
    """Add the offsets that the fold has followed already."""
    if not (times and (schedule := fit.stretches[0].schedule())):
        return times
    return replace(times, offset=times.offset + schedule.offset_at(times.epoch))


def unlike_depths(fit: CadenceFit, times: TransitTimes) -> Floats | None:
    """The flux by which each transit is deeper than the usual one; None if they are all alike."""
    if variation(times.epoch, times.depth - 1, times.depth_err, 0, REAL) < UNLIKE_DEPTHS:
        return None
    schedule = fit.stretches[0].schedule()
    epoch, offset, error = times.timed(schedule)
    start = Schedule(fit.periods[0], epoch, shrink(epoch, offset, error, 1))
    transits = Transits(Observed.of(fit), times.transit, start, np.empty(0))
    depth = np.interp(
        transits.epoch, times.epoch, shrink(times.epoch, times.depth, times.depth_err, 0)
    )
    return (depth - 1)[transits.orbit] * transits.profiles(times.transit, transits.lag)[0]


def _trusting(data: Observed, inside: Bools, explained: Bools) -> Iterator[Weighting]:
    """The weightings, without the events that a misplaced signal may have caused.

    ``inside`` marks the cadences in the signal. Only plain flares stay there, and outliers that are
    not ``explained``. At long cadence a late ingress is a lone outlier, and holds all the timing.
    """
    ends = np.cumsum([len(each.time) for each in data.stretches])[:-1]
    masks = np.split(np.array([inside, explained]), ends, axis=1)
    for stretch, noise, (own, small) in zip(data.stretches, data.noises, masks, strict=True):
        if (noise.shocks[FLARES][:, own]).any():
            own = own & ~in_flares(stretch)
        shocks = without_events(stretch, noise, own).shocks
        outliers = noise.outliers * ~(own & small)
        yield Weighting(stretch, replace(noise, shocks=shocks, outliers=outliers))


class Transits:
    """The transits in ``flux``, which lie about ``start`` days after whole periods.

    ``offset`` and ``depth`` are the likeliest values in each orbit, which the steps improve.
    """

    def __init__(self, data: Observed, transit: Transit, start: Schedule, flux: Floats) -> None:
        self.data, self.transit, self.flux = data, transit, flux
        time, period = start.straighten(data.time), data.period
        number = np.rint(time / period).astype(int)
        self.lag = time - number * period
        self.epoch, self.orbit = np.unique(number, return_inverse=True)
        self.offset, self.depth = start.offset_at(self.epoch), np.ones(len(self.epoch))
        lengths = [len(each.time) for each in data.stretches]
        self._ends = np.cumsum(lengths)[:-1]
        #: Whether a misplaced transit could explain each cadence's residual.
        self._explained = np.abs(data.white_residuals) < EXPLAINED * transit.depth
        lost = (
            np.concatenate([each.outliers > each.usual for each in data.noises]) & ~self._explained
        )
        self._days = cadence_days(data.stretches) * ~lost
        # Estimated exposures differ in their last digits, which is not worth a profile each.
        self._exposures = [float(f"{each.exposure:.3g}") for each in data.stretches]
        self._exposure = np.repeat(self._exposures, lengths)

    def by_stretch(self, values: Floats) -> list[Floats]:
        return np.split(values, self._ends)

    def profiles(self, transit: Transit, lag: Floats) -> Floats:
        """`Transit.profile` for all cadences, each with its own exposure."""
        profiles = np.zeros((2, len(lag)))
        for days in set(self._exposures):
            rows = np.flatnonzero(
                (self._exposure == days) & (np.abs(lag) < transit.duration + days)
            )
            profiles[:, rows] = transit.profile(lag[rows], days)
        return profiles

    def measured(self, fit_width: bool, width_error: float = 0.0) -> TransitTimes | None:
        """Align the transits, and measure them there.

        The shape's relative ``width_error`` counts for a transit that lacks one of its edges.
        """
        data, inside = self.data, np.abs(self.lag) < 1.5 * self.transit.duration
        weightings = list(_trusting(data, inside, self._explained))
        for _ in range(15):
            if self._align(weightings, fit_width) < 0.25:
                break
        weightings = list(_trusting(data, inside, np.abs(self._whitened(weightings)) < 3))
        if (times := self._compared(orbits := self._regression(weightings, True))) is None:
            return None
        timed = np.isin(self.epoch, times.epoch)
        factor = self._misfit(self._whitened(weightings))[timed]
        normal = np.moveaxis(orbits.products, -1, 0)[timed]
        by_width = width_error * np.linalg.solve(normal[:, :2, :2], normal[:, :2, 2:])[:, 1, 0]
        typical = Trend.of(times.epoch, times.depth, factor * times.depth_err, 0).highest
        if not typical > 0:
            return None
        return replace(
            times,
            offset_err=np.hypot(factor * times.offset_err, by_width),
            depth=times.depth / typical,
            depth_err=factor * times.depth_err / typical,
        )

    def _align(self, weightings: Sequence[Weighting], fit_width: bool) -> float:
        """Take one step, and return its length in errors."""
        orbits, width = self._regression(weightings, fit_width), self.transit.width
        if (times := self._compared(orbits)) is None:
            return 0.0
        own = np.isin(self.epoch, times.epoch)
        later = shrink(times.epoch, times.offset, times.offset_err, 1) - self.offset[own]
        deeper = shrink(times.epoch, times.depth, times.depth_err, 0) - self.depth[own]
        step = np.interp(self.epoch, times.epoch, later).clip(*LONGEST_STEP * width * np.r_[-1, 1])
        self.offset, self.lag = self.offset + step, self.lag - step[self.orbit]
        self.depth = self.depth + np.interp(self.epoch, times.epoch, deeper)
        moved = (
            later / (times.offset_err + NOISELESS_TOLERANCE * width),
            deeper / (times.depth_err + NOISELESS_TOLERANCE),
        )
        if fit_width:
            # Under a template that is too narrow, a transit fits about as well at many times.
            normal = orbits.products[::2, ::2] @ self.depth**2
            sizes = np.linalg.lstsq(normal, orbits.score[::2] @ self.depth, rcond=None)[0]
            wider = np.clip(sizes[1], -LONGEST_STEP, LONGEST_STEP)
            self.transit = Transit.usual(0.0, width * np.exp(wider), self.transit.depth)
        return float(np.sqrt(np.mean(np.square(moved), axis=1).max()))

    def _regression(self, weightings: Sequence[Weighting], by_width: bool = False) -> SingleOrbits:
        """Regress each transit's residuals on the shape, and its derivatives by time and width."""
        shape, delay = self.profiles(self.transit, self.lag)
        shapes = np.array([shape, delay, delay * self.lag][: 2 + by_width])
        columns = np.column_stack([*shapes, self.flux - self.depth[self.orbit] * shape])
        pairs = zip(weightings, self.by_stretch(columns), strict=True)
        weighted = np.vstack([each.apply(own) for each, own in pairs]).T
        return SingleOrbits.of(shapes, weighted[-1], self.orbit, weighted[:-1])

    def _whitened(self, weightings: Sequence[Weighting]) -> Floats:
        """The whitened residuals."""
        left = self.flux - self.depth[self.orbit] * self.profiles(self.transit, self.lag)[0]
        pairs = zip(weightings, self.by_stretch(left[:, None]), strict=True)
        return np.vstack([each.whiten(own) for each, own in pairs])[:, 0]

    def _compared(self, orbits: SingleOrbits) -> TransitTimes | None:
        """One step of least squares from the likeliest values, for each observed transit."""
        ((deep, mixed), (mirrored, late)), days = orbits.products[:2, :2], self.transit.duration
        observed = np.bincount(self.orbit, self._days * (np.abs(self.lag) < days / 2))
        good = (observed > MIN_COVERAGE * days) & (deep > 0)
        good &= np.abs(mixed * mirrored) < MAX_CORRELATION * deep * late
        # A transit that one cadence holds whole has no edge to time, so its step is any length.
        good[good] = np.abs(orbits.sizes(good, 2)[0][1]) < self.data.period / 2
        if not good.any():
            return None
        (deeper, later), (depth_err, shift_err) = orbits.sizes(good, 2)
        strength = np.maximum(self.depth[good], LEAST_TIMED_DEPTH)
        return TransitTimes(
            epoch=self.epoch[good],
            offset=self.offset[good] + later / strength,
            offset_err=shift_err / strength,
            depth=self.depth[good] + deeper,
            depth_err=depth_err,
            transit=self.transit,
        )

    def _misfit(self, residuals: Floats) -> Floats:
        """The factor by which each transit's errors grow if its whitened residuals are large."""
        near = np.abs(self.lag) < self.transit.duration
        usual = special.chdtri(np.bincount(self.orbit, near).clip(1), SPOILT_BY_CHANCE)
        excess = np.maximum(np.bincount(self.orbit, near * residuals**2) - usual, 0)
        return np.sqrt(1 + excess / SPOILER_DOF)
