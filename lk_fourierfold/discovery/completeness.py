"""The chance that a search would have found a planet, by injections into its last map."""

import numpy as np

from ..noise.dips.maps import DipMap
from ..noise.dips.shape import Transit
from .false_alarms import SIGNIFICANT, FalseAlarms
from .glitches import WHOLE
from .scan import Scan

# The impact parameters that are tried, which are equally likely, and the epochs for each.
IMPACTS = (0.15, 0.45, 0.7, 0.88)
N_EPOCHS = 100
# The most transits in all of one impact parameter's epochs. Short periods need fewer epochs.
MOST_TRANSITS = 100_000
# Under red noise only a dip's edges show, which the map meets roughly and the noise model takes for
# its own. So a planet keeps less of its significance, by this power of what red noise leaves of it.
# The best of the nearby trials gains these log odds by chance (`benchmarks.discovery.sensitivity`).
LOSS, GAINED = 0.18, 1.5


def chance_found(scan: Scan, noise: FalseAlarms, period: float, depth: float) -> float:
    """For a planet on a circle, at any epoch. Each dip is added to the real noise at its time."""
    grid, rng, found = scan.grid, np.random.default_rng(0), []
    if period < grid.periods[0]:
        return 0.0
    mean_depth = depth / -Transit.usual(0.0, 1.0, 1.0).profile(np.zeros(1), 0.0)[0][0]
    for impact in IMPACTS:
        width = float(grid.central(period)) * np.sqrt(1 - impact**2)
        dips = scan.at_width(width)
        first, last = dips.map.time[[0, -1]]
        orbit = np.arange((last - first) // period + 1)
        count = int(np.clip(MOST_TRANSITS // len(orbit), 8, N_EPOCHS))
        dates = np.add.outer(
            first + period * (np.arange(count) + rng.random()) / count, period * orbit
        )
        # The nearest cells are used, as interpolation would smooth the noise.
        dates = np.rint(dates / dips.map.step) * dips.map.step
        score, information = dips.map.at(dates)
        # A dip that is briefer than the narrowest map's shows only by its area.
        shown = mean_depth * min(width / dips.map.width, 1)
        score += _left_by_red_noise(scan, dips.map) ** LOSS * shown * information
        odds = dips.odds(dates, score, information) + grid.log_prior(period, dips.map.width)
        is_periodic = (np.count_nonzero(information, axis=1) > 1) & (period <= grid.periods[1])
        is_sound = (scan.glitches.coverage(dates, width) > WHOLE) & grid.is_single(width)
        clearest = np.max(is_sound * score / np.sqrt(information + 1e-300), axis=1)
        alone = clearest**2 / 2 - np.log(dips.n_independent)
        chance = noise.probability(np.where(is_periodic, odds + GAINED, -np.inf), alone)
        found.append(np.mean(chance < SIGNIFICANT))
    return float(np.mean(found))


def _left_by_red_noise(scan: Scan, dips: DipMap) -> float:
    """A dip's usual significance, over what it would have in the white noise alone."""
    pairs = zip(scan.remainder.stretches, scan.remainder.noises, strict=True)
    per_day = np.median(np.concatenate([1 / (noise.white * own.spacing) for own, noise in pairs]))
    return float(min(np.sqrt(np.median(dips.information) / (per_day * dips.width)), 1))
