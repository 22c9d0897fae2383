"""One search of what is left of the flux: every period, every duration, and single dips too.

Dips are ranked by the odds that they are one planet's transits. Each may instead be noise, a glitch
of another shape, or one of the star's rare dips that look like a transit. How often those come is
counted in the map itself. So on a quiet star the odds are those of the matched filter, and no
single event ever counts for more than its rarity (compare Robnik & Seljak 2021).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, special

from ...core.arrays import Floats
from ...core.progress import steps
from ...core.schedule import Ephemeris
from ...noise.dips.maps import DipMap, dip_maps
from ...noise.dips.paths import Path
from ...noise.dips.periods import Periodogram, periodogram
from .grid import Grid
from .remainder import (
    BETTER,
    COVERED,
    GLITCH_REACH,
    TRIALS,
    WHOLE,
    Glitches,
    Remainder,
    trials_per_width,
)

# The prior odds of a jump, a ramp, a flare or an outlier of a given size in a transit's window.
GLITCH_ODDS = 3e-4
# So many dips that look like a transit are expected of a star that shows none.
RARE_DIPS = 0.1
# A dip has a glitch for a rival from this significance on. Below it, that changes no odds.
GLITCH_SIGMA = 2.5
# Dips count as alike in size to within this factor.
SIZE_RATIO = 1.3
# One planet's dips scatter by this part of their depth. With the 0.25 of `paths`, a search finds a
# few more weak planets, but places an eclipse less exactly.
DEPTH_SCATTER = 0.15
#: A periodogram counts a dip up to this significance, so that a few events do not fill it.
CLIP_SIGMA = 4.5

#: So many peaks of each sign are weighed exactly.
N_PEAKS = 12
# Peaks are distinct if they lie so many bins apart.
APART = 4
# An event's echoes lie within these cells of it, which span two widths to each side.
ECHOES = np.arange(-2 * TRIALS, 2 * TRIALS + 1)
#: The first and the last transit of a peak are moved by these parts of its width.
NUDGES = np.linspace(-0.25, 0.25, 5)


@dataclass(frozen=True, eq=False)
class Dips:
    """A map, with what else each of its dips could be."""

    map: DipMap
    glitch: Floats  #: The chi-square that a glitch gains in each cell's window.

    @classmethod
    def of(cls, dips: DipMap, glitches: Glitches) -> "Dips":
        notable = np.flatnonzero(np.abs(dips.significance) > GLITCH_SIGMA)
        time, glitch = dips.time[notable], np.zeros(len(dips.cell))
        # The map's noise may exceed its model at this width, and the glitches' then does too.
        gain = glitches.near(time, GLITCH_REACH * dips.width) / dips.scatter**2
        # One edge of a dip could as well be a jump.
        is_cut = glitches.coverage(time, dips.width) < COVERED
        as_jump = is_cut * (dips.significance[notable] ** 2 + 2 * BETTER)
        glitch[notable] = np.maximum(gain, as_jump)
        return cls(dips, glitch)

    @property
    def n_independent(self) -> float:
        return max(len(self.map.cell) * self.map.step / self.map.width, 1.0)

    @cached_property
    def is_glitch(self) -> Floats:
        return self.glitch > np.maximum(self.map.significance**2 + BETTER, CLIP_SIGMA**2)

    @cached_property
    def clipped(self) -> DipMap:
        """The map for a periodogram: without its glitches, and with no dip beyond `CLIP_SIGMA`."""
        information = self.map.information * ~self.is_glitch
        size = self.map.significance
        # What little a dip gains beyond that still tells where it is met best.
        beyond = np.sign(size) * np.log(np.maximum(np.abs(size) / CLIP_SIGMA, 1))
        score = np.sqrt(information) * (size.clip(-CLIP_SIGMA, CLIP_SIGMA) + beyond)
        return replace(self.map, score=score, information=information)

    @property
    def coarse(self) -> DipMap:
        """That map with half the trial times, which is enough to find a periodogram's peaks."""
        own = self.clipped
        if own.width < own.step * (TRIALS - 1):
            return own
        even = own.cell % 2 == 0
        cell, score, information = own.cell[even] // 2, own.score[even], own.information[even]
        return DipMap(own.width, 2 * own.step, cell, score, information, own.scatter)

    @cached_property
    def _sizes(self) -> Floats:
        """The significances of the distinct dips and brightenings, in increasing order."""
        size = np.abs(self.map.significance) * ~self.is_glitch
        highest = ndimage.maximum_filter1d(size, 2 * round(self.map.width / self.map.step) + 1)
        return np.sort(size[size == highest])

    def n_beyond(self, sigma: float) -> int:
        """The number of distinct dips above this significance that no glitch explains."""
        cell = self.map.cell[(self.map.significance > sigma) & ~self.is_glitch]
        return int(np.sum(np.diff(cell, prepend=-np.inf) * self.map.step > 2 * self.map.width))

    def odds(self, dates: Floats, score: Floats, information: Floats) -> Floats:
        """The log-likelihood ratio of transits at these dates (last axis), against noise."""
        precision = np.sqrt(information) + 1e-150
        seen, size = score / precision, np.abs(score / precision) + 1e-3
        glitch = np.interp(dates, self.map.time, self.glitch) * (information > 0)
        rate = (RARE_DIPS + self._others_like(size)) / self.n_independent
        # Such a dip's significance may lie anywhere in a range as large as itself.
        rare = seen**2 / 2 + np.log(rate * np.sqrt(2 * np.pi) / np.maximum(size, CLIP_SIGMA))
        otherwise = np.logaddexp(glitch / 2 + np.log(GLITCH_ODDS), rare)
        found = []
        for counted in (
            seen,
            seen.clip(-CLIP_SIGMA, CLIP_SIGMA),
            np.minimum(seen, _usual(seen, information)),
        ):
            depth = np.sum(counted * precision, axis=-1) / np.sum(precision**2, axis=-1)
            expected = np.maximum(depth, 0)[..., None] * precision
            variance = 1 + (DEPTH_SCATTER * expected) ** 2
            transit = (seen**2 - (seen - expected) ** 2 / variance - np.log(variance)) / 2
            ratio = np.logaddexp(transit, otherwise) - np.logaddexp(0, otherwise)
            found.append(ratio.sum(axis=-1))
        return np.max(found, axis=0)

    def _others_like(self, size: Floats) -> Floats:
        """The events of about each size or more, beyond those of chance and of the path itself."""
        least = size / SIZE_RATIO
        count = len(self._sizes) - np.searchsorted(self._sizes, least)
        own = np.reshape(
            [
                len(each) - np.searchsorted(np.sort(each), each / SIZE_RATIO)
                for each in size.reshape(-1, size.shape[-1])
            ],
            size.shape,
        )
        # Chance has about three tries in each width.
        chance = 3 * self.n_independent * 2 * special.ndtr(-least)
        return np.maximum(count - own - chance, 0)


def nearest(by_width: Sequence[Dips], width: float) -> Dips:
    return min(by_width, key=lambda each: abs(np.log(each.map.width / width)))


def _usual(seen: Floats, information: Floats) -> Floats:
    """A ceiling for strong transits, above which a dip holds something else too."""
    share = information / (information.sum(axis=-1, keepdims=True) + 1e-300)
    return CLIP_SIGMA + 2 * np.expm1(
        np.sum(share * np.log1p(np.maximum(seen, 0)), axis=-1, keepdims=True)
    )


@dataclass(frozen=True, eq=False)
class Scan:
    """The maps of the remainder, and their periodogram. All odds have their trials counted."""

    remainder: Remainder
    grid: Grid
    by_width: Sequence[Dips]
    glitches: Glitches
    #: An earlier scan's `spectrum`, if that stands for this one's.
    inherited: tuple[Periodogram, Floats, Floats] | None = None

    @classmethod
    def of(cls, remainder: Remainder, grid: Grid, most_trials: int = TRIALS) -> "Scan":
        weightings = remainder.cadences.weightings
        glitches = Glitches.of(weightings, remainder.in_dips)
        trials = trials_per_width(grid.widths, grid.exposure).clip(max=most_trials)
        maps = dip_maps(weightings, grid.widths, own_scatter=True, trials_per_width=trials)
        glitches = replace(glitches, gain=glitches.gain * ~glitches.beaten_by(maps))
        return cls(remainder, grid, [Dips.of(each, glitches) for each in maps], glitches)

    def with_peaks_of(self, earlier: "Scan") -> "Scan":
        """Take over an earlier scan's periodogram, if that has the same widths."""
        same = len(earlier.by_width) == len(self.by_width)
        return replace(self, inherited=earlier.spectrum) if same else self

    @cached_property
    def cautious(self) -> "Scan":
        """The scan for deep dips, which need not be met as exactly."""
        return Scan.of(self.remainder.cautious(), self.grid, TRIALS // 2)

    @cached_property
    def spectrum(self) -> tuple[Periodogram, Floats, Floats]:
        """The best path of any width in each bin, with its rough log odds and its map's index."""
        if self.inherited:
            return self.inherited
        best = Periodogram.empty(*self.grid.periods)
        rank, index = np.full(best.period.shape, -np.inf), np.zeros(best.period.shape, int)
        for k in steps(range(0, len(self.by_width), 2), "Searching"):
            dips = self.by_width[k]
            low, high = self.grid.periods_of(dips.map.width)
            if low < high:
                found = periodogram(dips.coarse, best, low, high)
                own = found.significance**2 / 2 + self.grid.log_prior(found.period, dips.map.width)
                better = (own > rank) & (found.significance > 0)
                rank[better], index[better] = own[better], k
                for kept, new in zip(best[1:], found[1:], strict=True):
                    kept[better] = new[better]
        return best, rank, index

    @property
    def periodogram(self) -> tuple[Floats, Floats]:
        """The periods in days, and the significance of the best dips at each."""
        found = self.spectrum[0]
        tried = found.significance[0] > 0
        return found.period[0, tried], found.significance[0, tried]

    def at_width(self, width: float) -> Dips:
        return nearest(self.by_width, width)

    def peaks(self, sign: int = 1) -> list[Path]:
        """The highest peaks of dips, or with -1 of brightenings, in the order of their height."""
        (found, rank, index), row = self.spectrum, int(sign < 0)
        height = rank[row]
        highest = ndimage.maximum_filter1d(height, 2 * APART + 1)
        columns = np.flatnonzero((height == highest) & np.isfinite(height))
        return [
            self.path(
                Ephemeris(found.period[row, k], found.epoch[row, k]),
                self.by_width[index[row, k]].map.width,
                sign,
            )
            for k in columns[np.argsort(-height[columns])][:N_PEAKS]
        ]

    def path(self, near: Ephemeris, width: float, sign: int = 1) -> Path:
        """The best straight path of about this ephemeris and this width, with its odds."""
        own = self.at_width(width)
        orbit = np.arange(*(near.place(own.map.time[[0, -1]])[0] + [0, 1])).astype(int)
        if len(seen := orbit[own.map.at(near.dates(orbit))[1] > 0]):
            orbit = orbit[np.isin(orbit, np.add.outer(seen, [-1, 0, 1]))]
        ends = seen if len(seen) else orbit
        first, last = (each.ravel() for each in np.meshgrid(NUDGES, NUDGES))
        part = (orbit - ends[0]) / max(np.ptp(ends), 1)
        offsets = width * (np.outer(first, 1 - part) + np.outer(last, part))
        dates, place, trials = near.dates(orbit) + offsets, self.by_width.index(own), []
        for dips in self.by_width[max(place - 1, 0) : place + 2]:
            score, information = dips.clipped.at(dates)
            height = sign * score.sum(axis=1) / np.sqrt(information.sum(axis=1) + 1e-300)
            trials.append((height.max(), dips, offsets[height.argmax()]))
        _, dips, offset = max(trials, key=lambda each: each[0])
        return self.weighed(dips, Path(near, width, orbit, offset, offset, offset, 0), sign)

    def weighed(self, dips: Dips, path: Path, sign: int = 1) -> Path:
        """The path through this map, with its odds."""
        dates = path.dates
        score, information = dips.map.at(dates)
        prior = self.grid.log_prior(path.given.period, dips.map.width)
        odds = float(dips.odds(dates, sign * score, information) + prior)
        return replace(
            path, width=dips.map.width, score=sign * score, information=information, odds=odds
        )

    def singles(self, sign: int = 1) -> Iterator[Path]:
        """The clearest distinct dips that no glitch explains, each at its best width."""
        found = []
        for dips in self.by_width:
            if self.grid.is_single(dips.map.width):
                k = dips.map.peaks(sign)[: 4 * N_PEAKS]
                size = dips.map.significance
                # A greater event of the other sign has echoes to each side of it.
                beside = size[np.add.outer(k, ECHOES).clip(0, len(size) - 1)]
                is_own = sign * size[k] > np.max(-sign * beside, axis=1)
                k = k[is_own & (size[k] ** 2 > dips.glitch[k] + BETTER)]
                k = k[self.glitches.coverage(dips.map.time[k], dips.map.width) > WHOLE][:N_PEAKS]
                odds = dips.map.significance[k] ** 2 / 2 - np.log(dips.n_independent)
                found += [(x, dips.map, cell) for x, cell in zip(odds, k, strict=True)]
        taken: list[tuple[float, float]] = []
        for odds, own, k in sorted(found, key=lambda each: -each[0]):
            date = own.cell[k] * own.step
            if all(abs(date - other) > own.width + width for other, width in taken):
                yield Path(
                    given=Ephemeris(self.grid.never, date),
                    width=own.width,
                    orbit=np.zeros(1, int),
                    offset=np.zeros(1),
                    score=sign * own.score[[k]],
                    information=own.information[[k]],
                    odds=float(odds),
                )
            taken.append((date, own.width))
