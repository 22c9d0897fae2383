"""Time each census planet's fold, fit and summary page, beside lightkurve's time on HAT-P-7."""

import argparse
import io
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks import speed
from benchmarks.manual import print_table
from benchmarks.planets import Planet, census, planet
from lk_fourierfold import fourier_fold

#: The better of two leaves out the first call's compiling, and its loading of fonts.
REPEATS = 2


def seconds(target: Planet, folder: Path | None) -> dict[str, float]:
    """The least times of the fold, of its fit, and of its page with its own fit and PNG file."""
    periods = [each.period for each in target.siblings]
    curves, folds = target.light_curves(), []

    def fold() -> None:
        # Each fit gets a fold of its own, so that none can profit from an earlier fit's caches.
        folds.append(fourier_fold(curves, target.period, target.t0, other_periods=periods))
        folds[-1].meta["LABEL"] = target.name

    def page() -> None:
        figure = folds.pop().plot_summary()
        figure.savefig(folder / f"{target.name}.png" if folder else io.BytesIO())
        plt.close(figure)

    calls = {"fold": fold, "fit": lambda: folds[-1].fit_transit(), "page": page}
    return speed.best_times(calls, REPEATS)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.census_speed", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", help="by default, all")
    parser.add_argument("--folder", type=Path, help="keep the pages there")
    args = parser.parse_args(argv)
    warnings.simplefilter("ignore")
    peer = {"lightkurve": partial(speed.standard_fold, *speed.load(speed.HEADLINE))}
    ratios, pages = {}, []
    for target in [planet(name) for name in args.planets] if args.planets else census():
        try:
            times = seconds(target, args.folder)
        except ValueError as refusal:
            print(f"{target.name}: {refusal}")
            continue
        # The peer is timed anew beside each planet, as a machine's speed drifts.
        unit = speed.best_times(peer, REPEATS)["lightkurve"]
        fold, fit, page = (times[name] / unit for name in ("fold", "fit", "page"))
        ratios[target.name] = fold, fit, fold + fit
        pages.append(page / (fold + fit))
        print(f"{target.name}: fold {fold:.2f}, fit {fit:.2f}, page {page:.2f}", flush=True)
    if not ratios:
        return
    slowest = max(ratios, key=lambda name: ratios[name][2])
    print_table(
        ["Planet", "Fold", "`fit_transit`", "Both"],
        [
            [f"The median of {len(ratios)}", *map(speed.rounded, np.median([*ratios.values()], 0))],
            [f"The slowest: {slowest}", *map(speed.rounded, ratios[slowest])],
        ],
    )
    print(
        f"The page over the fold and the fit: median {np.median(pages):.1f}, most {max(pages):.1f}"
    )


if __name__ == "__main__":
    main()
