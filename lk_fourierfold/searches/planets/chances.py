"""The chances that noise passes for a signal, and that a planet would have been found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...core.arrays import Floats
from ...noise.dips.maps import DipMap, Transit
from .grid import Grid
from .remainder import WHOLE, Glitches
from .scan import Dips, Scan, nearest

#: A signal is significant if its false-alarm probability is below this.
DETECTION_FAP = 0.005
# The tail is fitted to so many of the highest peaks.
N_HIGHEST = 5
# If odds are true, the count of false peaks falls by e as their log odds rise by 1. A single dip's
# are cruder, and cadences go dark in more ways than bright, so that count falls more slowly.
# Each scale is trusted as far as so many peaks (`benchmarks.discovery.verdicts`).
PERIODIC, SINGLE = (1.0, 10.0), (5.0, 4.0)
# Single dips may give this part of the false alarms. Planets seldom show only one.
SINGLES_SHARE = 0.2

# The impact parameters that are tried, which are equally likely, and the epochs for each.
IMPACTS = (0.15, 0.45, 0.7, 0.88)
# The most transits in all of one impact parameter's epochs. Short periods need fewer epochs.
MOST_TRANSITS = 100_000
# Under red noise only a dip's edges show, which the map meets roughly and the noise model takes for
# its own. So a planet keeps less of its significance, by this power of what red noise leaves of it.
# The best of the nearby trials gains these log odds by chance (`benchmarks.discovery.sensitivity`).
LOSS, GAINED = 0.18, 1.5


@dataclass(frozen=True)
class Tail:
    """``count`` false peaks lie above ``floor``, by an exponential law of uncertain ``scale``."""

    highest: float
    floor: float
    count: float
    scale: float
    dof: float

    @classmethod
    def of(cls, odds: Iterable[float], least: float, trust: float) -> "Tail":
        # A search with next to no peaks is taken to give even odds.
        highest = np.sort([*odds] or [0.0])[::-1][:N_HIGHEST]
        excess = highest[:-1] - highest[-1]
        dof = len(excess) + trust
        return cls(
            highest[0],
            highest[-1],
            len(highest),
            max((excess.sum() + least * trust) / dof, least),
            dof,
        )

    def probability(self, odds: Floats | float) -> Floats:
        """That of a false peak with at least these log odds."""
        beyond = np.maximum(odds - self.floor, 0) / (self.dof * self.scale)
        return -np.expm1(-self.count * (1 + beyond) ** -self.dof)


@dataclass(frozen=True)
class FalseAlarms:
    periodic: Tail
    single: Tail

    @classmethod
    def of(cls, scan: Scan) -> "FalseAlarms":
        """No planet brightens its star, so the same search for brightenings finds only noise."""
        periodic = Tail.of((each.odds for each in scan.peaks(-1)), *PERIODIC)
        return cls(periodic, cls.of_singles(scan))

    @staticmethod
    def of_singles(scan: Scan) -> Tail:
        return Tail.of((each.odds for each in islice(scan.singles(-1), N_HIGHEST)), *SINGLE)

    def probability(self, odds: Floats | float, single_odds: Floats | float) -> Floats:
        """That of dips with these log odds, or of one dip as clear as their clearest."""
        alone = self.single.probability(single_odds) / SINGLES_SHARE
        return np.minimum(self.periodic.probability(odds), alone)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """What a finished search keeps of its last scan, to say what else it would have found."""

    grid: Grid
    by_width: Sequence[Dips]
    glitches: Glitches
    white_per_day: float  #: The information that a day of the white noise alone would give.
    noise: FalseAlarms

    @classmethod
    def of(cls, scan: Scan, noise: FalseAlarms) -> "Sensitivity":
        pairs = zip(scan.remainder.stretches, scan.remainder.noises, strict=True)
        per_day = np.concatenate([1 / (model.white * own.spacing) for own, model in pairs])
        return cls(scan.grid, scan.by_width, scan.glitches, float(np.median(per_day)), noise)

    def chance_found(self, period: float, depth: float) -> float:
        """For a planet on a circle, at any epoch. Each dip is added to the noise at its time."""
        grid, rng, found = self.grid, np.random.default_rng(0), []
        if period < grid.periods[0]:
            return 0.0
        mean_depth = depth / -Transit.usual(0.0, 1.0, 1.0).profile(np.zeros(1), 0.0)[0][0]
        for impact in IMPACTS:
            width = float(grid.central(period)) * np.sqrt(1 - impact**2)
            dips = nearest(self.by_width, width)
            first, last = dips.map.time[[0, -1]]
            orbit = np.arange((last - first) // period + 1)
            count = int(np.clip(MOST_TRANSITS // len(orbit), 8, 100))
            dates = np.add.outer(
                first + period * (np.arange(count) + rng.random()) / count, period * orbit
            )
            # The nearest cells are used, as interpolation would smooth the noise.
            dates = np.rint(dates / dips.map.step) * dips.map.step
            score, information = dips.map.at(dates)
            # A dip that is briefer than the narrowest map's shows only by its area.
            shown = mean_depth * min(width / dips.map.width, 1)
            score += self._left_by_red_noise(dips.map) ** LOSS * shown * information
            odds = dips.odds(dates, score, information) + grid.log_prior(period, dips.map.width)
            is_periodic = (np.count_nonzero(information, axis=1) > 1) & (period <= grid.periods[1])
            is_sound = (self.glitches.coverage(dates, width) > WHOLE) & grid.is_single(width)
            clearest = np.max(is_sound * score / np.sqrt(information + 1e-300), axis=1)
            alone = clearest**2 / 2 - np.log(dips.n_independent)
            chance = self.noise.probability(np.where(is_periodic, odds + GAINED, -np.inf), alone)
            found.append(np.mean(chance < DETECTION_FAP))
        return float(np.mean(found))

    def _left_by_red_noise(self, dips: DipMap) -> float:
        """A dip's usual significance, over what it would have in the white noise alone."""
        white = self.white_per_day * dips.width
        return float(min(np.sqrt(np.median(dips.information) / white), 1))
