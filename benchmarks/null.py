"""Fold every star at random periods, where there is no signal: do the errors hold?"""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import loky
import numpy as np

from benchmarks import every_star
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fourier_fold

#: A trial takes at most this many cadences: four Kepler quarters, or a TESS sector.
CADENCES = 18_000
#: Days, and the fewest orbits.
PERIODS, MIN_ORBITS = (0.6, 8.0), 6


@dataclass(frozen=True)
class Trial:
    """Coefficients over their errors, a row for each harmonic; and alarms at the 1% level."""

    scores: np.ndarray
    false_dip: bool
    false_asymmetry: bool


def setting(star: str, seed: int) -> tuple[list, float, float]:
    """Light curves, a period and an epoch."""
    rng = np.random.default_rng([3, seed, *star.encode()])
    parts = every_star.excerpt(star, CADENCES, rng)
    days = sum(len(time) * np.median(np.diff(time)) for time, _ in parts)
    longest = min(PERIODS[1], days / MIN_ORBITS)
    period = np.exp(rng.uniform(np.log(min(PERIODS[0], longest / 3)), np.log(longest)))
    return every_star.light_curves(parts), period, parts[0][0][0] + period * rng.random()


def trial(star: str, seed: int, method: str = "optimal") -> Trial:
    """Every trial counts, warned of or not."""
    with warnings.catch_warnings(action="ignore"):
        folded = fourier_fold(*setting(star, seed), method=method)
        table, dips = folded.harmonics, folded.find_dips()
    scores = np.transpose([table["a"] / table["a_err"], table["b"] / table["b_err"]])
    return Trial(scores, len(dips) > 0, folded.symmetry().probability < 0.01)


def figures(trials: Sequence[Trial]) -> dict[str, float]:
    """Spreads of the scores, the largest of them, and the shares of false alarms."""
    scores = np.concatenate([each.scores for each in trials])
    return {
        "all": np.sqrt(np.mean(scores**2)),
        "lowest three": np.sqrt(np.mean([each.scores[:3] ** 2 for each in trials])),
        "largest": np.abs(scores).max(),
        "dips": np.mean([each.false_dip for each in trials]),
        "asymmetry": np.mean([each.false_asymmetry for each in trials]),
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.null", description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="for each star (default 20)")
    parser.add_argument("--first", type=int, default=0, help="the first trial's seed")
    parser.add_argument("--stars", nargs="+", choices=every_star.names())
    parser.add_argument("--method", choices=["optimal", "samsing"], default="optimal")
    args = parser.parse_args(argv)
    stars, seeds = args.stars or every_star.names(), range(args.first, args.first + args.trials)
    row, every = "| {} | {:.2f} | {:.2f} | {:.1f} | {:.1%} | {:.1%} |", []
    print("| Noise | All harmonics | Lowest three | Largest | False dips | False asymmetry |")
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        done = pool.map(trial, *zip(*product(stars, seeds, [args.method]), strict=True))
        for star in stars:
            every += (own := [next(done) for _ in seeds])
            print(row.format(star, *figures(own).values()), flush=True)
    print(row.format("All", *figures(every).values()))


if __name__ == "__main__":
    main()
