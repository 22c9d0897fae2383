"""Time each census planet's fold and fit, in units of lightkurve's time on HAT-P-7."""

import argparse
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np

from benchmarks import speed
from benchmarks.planets import Planet, census, planet
from lk_fourierfold import fourier_fold


def seconds(target: Planet, repeats: int) -> dict[str, float]:
    """The least times of the fold and of its fit, with the siblings given by their periods."""
    periods = [each.period for each in target.siblings]
    curves = target.light_curves()
    fold = partial(fourier_fold, curves, target.period, target.t0, other_periods=periods)
    # Each fit gets a fold of its own, so that none can profit from an earlier fit's caches.
    folds = []
    calls = {"fold": lambda: folds.append(fold()), "fit": lambda: folds.pop().fit_transit()}
    return speed.best_times(calls, repeats)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.census_speed", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", help="by default, all")
    args = parser.parse_args(argv)
    warnings.simplefilter("ignore")
    peer = {"lightkurve": partial(speed.standard_fold, *speed.load("18 quarters"))}
    ratios = {}
    print("| Planet | Fold | Fit | Both |")
    for target in [planet(name) for name in args.planets] if args.planets else census():
        try:
            times = seconds(target, repeats=2)
        except ValueError as error:
            print(f"| {target.name} | {error} | | |")
            continue
        # The peer is timed anew beside each planet, as a machine's speed drifts.
        unit = speed.best_times(peer, repeats=2)["lightkurve"]
        fold, fit = times["fold"] / unit, times["fit"] / unit
        ratios[target.name] = fold, fit, fold + fit
        print(f"| {target.name} | {fold:.2f} | {fit:.2f} | {fold + fit:.2f} |", flush=True)
    if ratios:
        print("| Median | {:.2f} | {:.2f} | {:.2f} |".format(*np.median([*ratios.values()], 0)))
        slowest = max(ratios, key=lambda name: ratios[name][2])
        print(f"The slowest is {slowest}, at {ratios[slowest][2]:.2f}.")


if __name__ == "__main__":
    main()
