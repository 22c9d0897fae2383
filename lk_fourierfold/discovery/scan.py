"""One search of what is left of the flux: every period, every duration, and single dips too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..core.arrays import Floats
from ..core.progress import steps
from ..core.schedule import Ephemeris
from ..noise.dips.maps import dip_maps
from ..noise.dips.paths import Path
from ..noise.dips.periods import Periodogram, periodogram
from .glitches import BETTER, TRIALS, WHOLE, Glitches, trials_per_width
from .grid import Grid
from .odds import Dips
from .remainder import Remainder

#: So many peaks of each sign are weighed exactly.
N_PEAKS = 12
# Peaks are distinct if they lie so many bins apart.
APART = 4
# An event's echoes lie within these cells of it, which span two widths to each side.
ECHOES = np.arange(-2 * TRIALS, 2 * TRIALS + 1)
#: The first and the last transit of a peak are moved by these parts of its width.
NUDGES = np.linspace(-0.25, 0.25, 5)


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
        return min(self.by_width, key=lambda each: abs(np.log(each.map.width / width)))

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
                once = Ephemeris(self.grid.never, date), own.width, np.zeros(1, int), np.zeros(1)
                yield Path(*once, sign * own.score[[k]], own.information[[k]], float(odds))
            taken.append((date, own.width))
