"""Measure every transit's time and depth against a template, as linear steps from a start.

Each step is from the likeliest values, to which `shrink` draws weak transits and leaves strong
ones. So errors stay Gaussian even where a single transit cannot be seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..core.schedule import Schedule
from ..core.stretch import Stretch, cadence_days
from ..noise.dips.orbits import SingleOrbits
from ..noise.dips.paths import Path
from ..noise.dips.shape import Transit
from ..noise.dips.trends import Trend, shrink
from ..noise.model import without_events
from ..noise.weighting import Weighting
from ..solver.solution import CadenceFit
from .own_flux import own_stretches

# The most steps of alignment.
MAX_STEPS = 15
# The steps end once one moves the transits by less than this part of their errors.
STEPS_SETTLED = 0.1
# Without noise the errors vanish; moving by this part of the width or depth is then no matter.
NEGLIGIBLE = 1e-4
# The longest step, in widths, over which a transit's response is still roughly linear.
LONGEST_STEP = 0.25
# A transit is measured only if this part of its duration was observed.
MIN_COVERAGE = 1 / 3
# Its time and depth must also be told apart: this is their largest squared correlation.
MAX_CORRELATION = 0.9
# A transit shallower than this relative depth gets the timing error of one this deep.
FAINTEST = 0.1
# A transit is spoilt, as by a flare or another planet, if noise gives its misfit this rarely.
SPOILT_BY_CHANCE = 1e-3
# What spoils a transit is smooth, with about so many degrees of freedom. As much misfit as is left
# in each of them may have gone into the offset or the depth.
SPOILER_DOF = 4
# A transit is unseen if it is under so many errors deep.
UNSEEN = 2.0
# An unseen transit did not happen if it is also so many errors short of the typical depth.
MISSING = 4.0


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
        return self.depth >= np.minimum(UNSEEN * self.depth_err, 1 - MISSING * self.depth_err)

    def timed(self, given: Schedule | None = None) -> tuple[Ints, Floats, Floats]:
        """The epochs, offsets and errors of those that came. The offsets are from ``given``."""
        offset = self.offset - (given.offset_at(self.epoch) if given else 0)
        return self.epoch[self.came], offset[self.came], self.offset_err[self.came]


def in_fold(fit: CadenceFit, transit: Transit) -> TransitTimes | None:
    """Compare each transit with the fold's own, which ``transit`` describes."""
    design, schedule = fit.design(), fit.stretches[0].schedule()
    start = Schedule(fit.periods[0], np.zeros(1, int), np.array([transit.centre]))
    transits = _Transits(fit, transit, start, design.flux - design.synthesize(fit.harmonics))
    transits.flux += _profiles(fit.stretches, transit, transits.lag)[0]
    return transits.measured(schedule)


def on_path(fit: CadenceFit, path: Path) -> TransitTimes | None:
    """Compare each transit on a path with the usual shape, where the fold has smeared them."""
    start = Schedule(fit.periods[0], path.orbit, path.offset)
    flux = np.concatenate([each.flux for each in own_stretches(fit)])
    transits = _Transits(fit, Transit.usual(0.0, path.width, path.depth), start, flux)
    return transits.measured(fit.stretches[0].schedule())


def _profiles(stretches: Sequence[Stretch], transit: Transit, lag: Floats) -> Floats:
    """`Transit.profile` for all cadences, each with its own exposure."""
    lengths = [len(stretch.time) for stretch in stretches]
    # Estimated exposures differ in their last digits, which is not worth a table each.
    exposures = [float(f"{stretch.exposure:.3g}") for stretch in stretches]
    exposure, profiles = np.repeat(exposures, lengths), np.zeros((2, len(lag)))
    for value in set(exposures):
        rows = (exposure == value) & (np.abs(lag) < transit.duration + value)
        profiles[:, rows] = transit.profile(lag[rows], value)
    return profiles


class _Transits:
    """The transits in ``flux``, which lie about ``start`` days after the fit's own times."""

    def __init__(self, fit: CadenceFit, transit: Transit, start: Schedule, flux: Floats) -> None:
        self.fit, self.transit, self.flux = fit, transit, flux
        time, period = start.straighten(fit.signal_time), fit.periods[0]
        number = np.rint(time / period).astype(int)
        self.lag = time - number * period
        self.epoch, self.orbit = np.unique(number, return_inverse=True)
        self.start = start.offset_at(self.epoch)
        self.ends = np.cumsum([len(each.time) for each in fit.stretches])[:-1]

    def measured(self, schedule: Schedule | None) -> TransitTimes | None:
        """Align the transits, and measure them there. The fit follows the ``schedule``."""
        # Until the transits are aligned, the noise model's events in them are their own misfit.
        near = np.split(np.abs(self.lag) < 1.5 * self.transit.duration, self.ends)
        cases = zip(self.fit.stretches, self.fit.noises, near, strict=True)
        calm = [Weighting(s, without_events(s, noise, rows)) for s, noise, rows in cases]
        offset, depth = self._aligned(calm)
        times = self._step(offset, depth, [each for each, _ in self.fit.weightings()])
        if times is None:
            return None
        factor = self._misfit(offset, depth, calm)[np.isin(self.epoch, times.epoch)]
        typical = Trend.of(times.epoch, times.depth, factor * times.depth_err, 0).highest
        if not typical > 0:
            return None
        return replace(
            times,
            offset=times.offset + (schedule.offset_at(times.epoch) if schedule else 0),
            offset_err=factor * times.offset_err,
            depth=times.depth / typical,
            depth_err=factor * times.depth_err / typical,
        )

    def _aligned(self, weightings: Sequence[Weighting]) -> tuple[Floats, Floats]:
        """The likeliest offset and depth in every orbit."""
        offset, depth = self.start, np.ones(len(self.epoch))
        for _ in range(MAX_STEPS):
            if (times := self._step(offset, depth, weightings)) is None:
                break
            own, reach = np.isin(self.epoch, times.epoch), LONGEST_STEP * self.transit.width
            later = shrink(times.epoch, times.offset, times.offset_err, 1) - offset[own]
            deeper = shrink(times.epoch, times.depth, times.depth_err, 0) - depth[own]
            offset = offset + np.interp(self.epoch, times.epoch, later.clip(-reach, reach))
            depth = depth + np.interp(self.epoch, times.epoch, deeper)
            moved = (
                later / (times.offset_err + NEGLIGIBLE * self.transit.width),
                deeper / (times.depth_err + NEGLIGIBLE),
            )
            if np.mean(np.square(moved), axis=1).max() < STEPS_SETTLED**2:
                break
        return offset, depth

    def _whitened(
        self, offset: Floats, depth: Floats, weightings: Sequence[Weighting]
    ) -> tuple[Floats, Floats]:
        """Each cadence's lag from mid-transit; and the shape, its slope and the residuals."""
        lag = self.lag - (offset - self.start)[self.orbit]
        shape, delay = _profiles(self.fit.stretches, self.transit, lag)
        columns = np.column_stack([shape, delay, self.flux - depth[self.orbit] * shape])
        pairs = zip(weightings, np.split(columns, self.ends), strict=True)
        return lag, np.vstack([each.whiten(own) for each, own in pairs]).T

    def _step(
        self, offset: Floats, depth: Floats, weightings: Sequence[Weighting]
    ) -> TransitTimes | None:
        """One step of least squares from these values, for each transit that was observed."""
        lag, whitened = self._whitened(offset, depth, weightings)
        orbits = SingleOrbits.of(whitened[:2], whitened[2], self.orbit)
        (deep, mixed), (_, late) = orbits.products
        inside = cadence_days(self.fit.stretches) * (np.abs(lag) < self.transit.duration / 2)
        good = np.bincount(self.orbit, inside) > MIN_COVERAGE * self.transit.duration
        good &= mixed**2 < MAX_CORRELATION * deep * late
        if not good.any():
            return None
        (deeper, later), (depth_err, shift_err) = orbits.sizes(good)
        strength = np.maximum(depth[good], FAINTEST * np.median(depth[good]).clip(FAINTEST))
        return TransitTimes(
            epoch=self.epoch[good],
            offset=offset[good] + later / strength,
            offset_err=shift_err / strength,
            depth=depth[good] + deeper,
            depth_err=depth_err,
            transit=self.transit,
        )

    def _misfit(self, offset: Floats, depth: Floats, weightings: Sequence[Weighting]) -> Floats:
        """The factor by which each transit's errors grow if it fits badly."""
        lag, (*_, residuals) = self._whitened(offset, depth, weightings)
        near = np.abs(lag) < self.transit.duration
        usual = special.chdtri(np.bincount(self.orbit, near).clip(1), SPOILT_BY_CHANCE)
        excess = np.maximum(np.bincount(self.orbit, near * residuals**2) - usual, 0)
        return np.sqrt(1 + excess / SPOILER_DOF)
