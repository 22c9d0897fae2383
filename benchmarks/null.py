"""Fold every star at random periods, where there is no signal: do the errors hold?"""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import loky
import numpy as np

from benchmarks import every_star
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fourier_fold

#: A trial takes at most this many cadences: four Kepler quarters, or a TESS sector.
CADENCES = 18_000
#: Days, and the fewest orbits.
PERIODS, MIN_ORBITS = (0.6, 8.0), 6
#: The paper's method gets only the first so many trials of each star.
SAMSING_TRIALS = 4
#: The stars that have a row of their own: some typical ones, and the hardest.
SHOWN = {
    "kepler-106": "Kepler-106", "koi-3278": "KOI-3278", "epic211121743": "EPIC 211121743",
    "wasp-12": "WASP-12", "au-mic": "AU Mic", "ds-tuc": "DS Tuc", "k2-233": "K2-233",
    "kic11754974": "KIC 11754974", "st-pic": "ST Pic", "hats-8": "HATS-8",
    "kepler-18-sc": "Kepler-18, short cadence",
}  # fmt: skip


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


def _row(label: str, trials: Sequence[Trial]) -> list[str]:
    formats = (".2f", ".2f", ".1f", ".1%", ".1%")
    return [label, *map(format, figures(trials).values(), formats)]


def _print_others(others: Sequence[Sequence[Trial]]) -> None:
    spreads, largest = np.transpose([(f["all"], f["largest"]) for f in map(figures, others)])
    alarms = [np.sum([(t.false_dip, t.false_asymmetry) for t in own], axis=0) for own in others]
    print(f"Spreads of the other {len(others)} stars: {spreads.min():.2f} to {spreads.max():.2f}")
    print(f"Their largest pull: {largest.max():.1f}")
    print(f"Their most false alarms of one kind: {np.max(alarms)}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.null", description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="for each star (default 20)")
    parser.add_argument("--first", type=int, default=300, help="the first seed (default 300)")
    parser.add_argument("--stars", nargs="+", choices=every_star.names())
    args = parser.parse_args(argv)
    stars, seeds = args.stars or every_star.names(), range(args.first, args.first + args.trials)
    few = seeds[:SAMSING_TRIALS]
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        done = pool.map(trial, *zip(*product(stars, seeds), strict=True))
        trials = {star: [next(done) for _ in seeds] for star in stars}
        samsing = list(pool.map(trial, *zip(*product(stars, few, ["samsing"]), strict=True)))
    print_table(
        ["Noise", "All harmonics", "Lowest three", "Largest", "False dips", "False asymmetry"],
        [
            *(_row(name, trials[star]) for star, name in SHOWN.items() if star in trials),
            _row(f"**All {len(stars)}**", [each for own in trials.values() for each in own]),
            _row(f'All {len(stars)}, `method="samsing"` at {len(few)} periods', samsing),
        ],
    )
    if others := [own for star, own in trials.items() if star not in SHOWN]:
        _print_others(others)


if __name__ == "__main__":
    main()
