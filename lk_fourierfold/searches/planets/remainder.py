"""What is left of a star's flux to search, and its noise, whose glitches compete with dips.

Glitches are outliers, jumps, ramps and flares. A noise model takes an unknown transit for a jump
and a flare, and so hides it. Yet without its events, each real glitch would pass for a dip. So a
dip and a glitch compete for each event.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from ...core.arrays import Bools, Floats, robust_sigma
from ...core.stretch import Stretch
from ...fitting.inference.cadences import Cadences, first_noise
from ...noise.dips.maps import DipMap, cautious_noise, dip_maps, without_dips
from ...noise.events import NEIGHBOURS, in_flares, size_variance
from ...noise.model import FLARES, NoiseModel, shock_decay_rates
from ...noise.weighting import Weighting, fading_sums

#: A glitch competes with a dip if it lies within so many widths of its centre.
GLITCH_REACH = 0.75
#: A glitch explains a dip if it fits better by this chi-square, and the reverse.
BETTER = 6.0
#: A dip can be told from a jump if this part of each edge's surroundings was observed, and it is
#: whole if that part was.
COVERED, WHOLE = 0.6, 0.9
# The significance from which a dip can displace events. A fainter one causes none.
DISPLACES = 4.0
# A lone dark cadence is an outlier from so many standard deviations of the white noise.
FAR_OUT = 12.0
# The trial times within a dip's width. Under red noise little but its edges show, and both must be
# met. A dip of under so many exposures has no sharp edges, and gets half as many.
TRIALS, SMEARED = 8, 3.0

#: Shorter cadences are binned to about this many days, which still resolves the briefest transit.
BIN_DAYS = 10 / 1440
# A cadence is left out of its bin if it lies so many standard deviations from its neighbours.
CLIP_SIGMA = 5.0


@dataclass(frozen=True, eq=False)
class Glitches:
    """At each cadence, the chi-square that the best glitch there gains."""

    time: Floats  #: In increasing order.
    gain: Floats
    spacing: float  #: The longest usual step between cadences.

    @classmethod
    def of(cls, weightings: Sequence[Weighting], in_dips: Sequence[Bools] = ()) -> "Glitches":
        """Cadences that are known to lie ``in_dips`` hold no glitch."""
        time = np.concatenate([each.stretch.time for each in weightings])
        order = np.argsort(time, kind="stable")
        gain = np.concatenate(list(map(_gains, weightings)))
        gain = gain * ~np.concatenate(in_dips) if in_dips else gain
        return cls(time[order], gain[order], max(each.stretch.spacing for each in weightings))

    def near(self, dates: Floats, reach: float) -> Floats:
        """The largest gain within so many days of each of the increasing ``dates``."""
        bounds = np.searchsorted(self.time, np.add.outer([-reach, reach], dates)).T
        gain = np.maximum.reduceat(np.append(self.gain, 0), bounds.ravel())[::2]
        return gain * (bounds[:, 1] > bounds[:, 0])

    def coverage(self, dates: Floats, width: float) -> Floats:
        """For a dip at each date, the observed part of the worse of its two edges' surroundings."""
        reach = width + self.spacing
        bounds = np.searchsorted(self.time, np.add.outer([-reach, 0, reach], dates))
        # Where stretches overlap, as a night's colours do, their cadences must not add up.
        return np.diff(self._observed[bounds], axis=0).min(axis=0) / width

    @cached_property
    def _observed(self) -> Floats:
        """The days that were observed before each cadence, and after the last."""
        days = np.minimum(np.diff(self.time, append=np.inf), 1.5 * self.spacing)
        return np.append(0, np.cumsum(days))

    def beaten_by(self, maps: Iterable[DipMap]) -> Bools:
        """Mark the cadences about each clear dip that fits better than any glitch there."""
        beaten = np.zeros(len(self.time), bool)
        for dips in maps:
            if (clear := dips.significance > DISPLACES).any():
                time, gain = dips.time[clear], (dips.scatter * dips.significance[clear]) ** 2
                wins = gain > self.near(time, 2 * GLITCH_REACH * dips.width) + BETTER
                wins &= self.coverage(time, dips.width) > COVERED
                beaten |= _beside(time[wins], self.time, dips.width + dips.step)
        return beaten


def trials_per_width(widths: Floats, exposure: float) -> Floats:
    return np.where(widths < SMEARED * exposure, TRIALS // 2, TRIALS)


def open_to_dips(stretch: Stretch, noise: NoiseModel, widths: Floats) -> tuple[NoiseModel, Bools]:
    """Drop the learned events that a dip explains, and mark the cadences about those dips.

    The dips have the range of the ``widths``.
    """
    # A brief transit darkens only a cadence or two, so a dark outlier must be far out to count.
    excess = stretch.flux - ndimage.median_filter(stretch.flux, NEIGHBOURS, mode="mirror")
    may_be_transit = (excess < 0) & (excess > -FAR_OUT * np.sqrt(noise.usual))
    noise = replace(noise, outliers=noise.outliers * ~may_be_transit)
    calm = replace(without_dips(stretch, noise), activity=noise.activity)
    calm.shocks[FLARES] *= in_flares(stretch)
    changed = (calm.shocks < noise.shocks).any(axis=0) | (calm.outliers < noise.outliers / 2)
    if stretch.sparse or not changed.any():
        return calm, np.zeros(len(changed), bool)
    glitches = Glitches.of([weighting := Weighting(stretch, calm)])
    # A deep dip wins only if it meets both edges within their own length, so the trials are fine.
    fine = np.geomspace(widths[0], widths[-1], 2 * len(widths) - 1)
    maps = dip_maps(
        [weighting],
        fine,
        own_scatter=False,
        where=partial(_beside, stretch.time[changed & (glitches.gain > DISPLACES**2 / 2)]),
        trials_per_width=np.clip(2 * fine / stretch.exposure, TRIALS // 2, 2 * TRIALS),
    )
    explained = glitches.beaten_by(maps)
    shocks = np.where(explained, calm.shocks, noise.shocks)
    outliers = np.where(explained, calm.outliers, noise.outliers)
    return replace(noise, shocks=shocks, outliers=outliers), explained


def _beside(dates: Floats, time: Floats, width: float) -> Bools:
    """Mark the times at which a dip of this width would reach any of the increasing ``dates``."""
    first, end = np.searchsorted(dates, [time - GLITCH_REACH * width, time + GLITCH_REACH * width])
    return end > first


def _gains(weighting: Weighting) -> Floats:
    stretch, noise = weighting.stretch, weighting.noise
    weighted, rates = weighting.apply(stretch.flux), shock_decay_rates(stretch.spacing)
    shocks = fading_sums(stretch.time, rates, weighted, backwards=True)
    gains = np.vstack([weighted, shocks]) ** 2 * size_variance(noise)
    return gains[0] if stretch.sparse else gains.max(axis=0)


@dataclass(frozen=True, eq=False)
class Remainder:
    """The stretches, less the models of the dips that were found so far."""

    stretches: Sequence[Stretch]
    #: The variance that each cadence gains from a model's faults. It is 0 outside all dips.
    doubts: Sequence[Floats]
    noises: Sequence[NoiseModel]
    #: The cadences about the dips that displaced events of the noise model.
    in_dips: Sequence[Bools]
    widths: Floats  #: Those of the dips that the noise must not hide, in days.

    @classmethod
    def of(cls, stretches: Sequence[Stretch], widths: Floats) -> "Remainder":
        binned = list(map(_binned, stretches))
        none = [np.zeros(len(each.time)) for each in binned]
        return cls(binned, none, (), (), widths).learned_beside([each > 0 for each in none], none)

    @cached_property
    def cadences(self) -> Cadences:
        pairs = zip(self.noises, self.doubts, strict=True)
        noises = [replace(noise, outliers=noise.outliers + doubt) for noise, doubt in pairs]
        return Cadences(self.stretches, noises)

    def learned_beside(self, windows: Sequence[Bools], model: Sequence[Floats]) -> "Remainder":
        """Learn the noise anew, beside the known dips and a new one with a rough ``model``."""
        pairs = zip(windows, self.doubts, strict=True)
        inside = [window | (doubt > 0) for window, doubt in pairs]
        left = self.less(model, self.doubts).stretches
        noises, in_dips, depth = [], [], max(-each.min() for each in model)
        for stretch, noise, own in zip(
            left, first_noise(left, inside).noises, windows, strict=True
        ):
            noise, explained = open_to_dips(stretch, noise, self.widths)
            in_dips.append(explained)
            # An event that is smaller than the dip may be only a fault of its model.
            outliers, shocks = (
                np.where(own & ~stretch.after_long_gap & (each < depth**2), 0, each)
                for each in (noise.outliers, noise.shocks)
            )
            shocks[:, 0] = noise.shocks[:, 0]
            noises.append(replace(noise, outliers=outliers, shocks=shocks))
        return replace(self, noises=noises, in_dips=in_dips)

    def cautious(self) -> "Remainder":
        """The same flux under a guessed noise model, which has learned nothing from deep dips."""
        pairs = zip(self.stretches, self.doubts, strict=True)
        return replace(self, noises=[cautious_noise(each, doubt > 0) for each, doubt in pairs])

    def without_lines(self, frequency: float) -> "Remainder | None":
        """Drop the noise's lines above a frequency in 1/day; None unless there are several."""
        fast = [e.spectrum.lines & (e.spectrum.frequency > frequency) for e in self.noises]
        if np.median([each.sum() for each in fast]) < 2:
            return None
        pairs = zip(self.noises, fast, strict=True)
        noises = [replace(noise, spectrum=noise.spectrum.only(~own)) for noise, own in pairs]
        return replace(self, noises=noises)

    def less(self, model: Sequence[Floats], doubts: Sequence[Floats]) -> "Remainder":
        """Take a dip out. A deep one's ``doubts`` mask it, and a faint one's cost nothing."""
        pairs = zip(self.stretches, model, strict=True)
        stretches = [replace(each, flux=each.flux - own) for each, own in pairs]
        return replace(self, stretches=stretches, doubts=list(map(np.add, self.doubts, doubts)))


def _binned(stretch: Stretch) -> Stretch:
    count = round(BIN_DAYS / stretch.spacing)
    if stretch.sparse or count < 2 or len(stretch.time) < 100 * count:
        return stretch
    flux, variance = stretch.flux, stretch.quoted_variance
    # Cosmic rays would hide in a bin's mean.
    wild = np.abs(flux - ndimage.median_filter(flux, NEIGHBOURS, mode="mirror")) / np.sqrt(variance)
    kept = wild <= CLIP_SIGMA * robust_sigma(np.diff(flux)) / np.sqrt(2)
    number = np.rint((stretch.time[kept] - stretch.time[0]) / stretch.spacing) // count
    starts, weight = np.flatnonzero(np.diff(number, prepend=-1)), 1 / variance[kept]
    columns = np.column_stack([stretch.time, flux, stretch.regressors])[kept]
    total = np.add.reduceat(weight, starts)
    means = np.add.reduceat(columns * weight[:, None], starts) / total[:, None]
    return replace(
        stretch,
        time=means[:, 0].copy(),
        flux=means[:, 1].copy(),
        flux_err=total**-0.5,
        exposure=stretch.exposure + (count - 1) * stretch.spacing,
        regressors=means[:, 2:].copy(),
    )
