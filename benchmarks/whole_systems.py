"""Fit each star of the census with `fit_system`, beside a classical fit of the same files."""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import replace
from time import process_time

import loky
import numpy as np

from benchmarks.census import Outcome, ppm
from benchmarks.classical import classical_depth
from benchmarks.planets import Planet, census, planet
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fit_system
from lk_fourierfold.exceptions import FourierFoldWarning


def fit_star(first: Planet) -> dict[Planet, Outcome]:
    """This planet and its siblings, from their published periods and epochs alone."""
    planets, curves = [first, *first.siblings], first.light_curves()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FourierFoldWarning)
        start = process_time()
        try:
            system = fit_system(curves, {each.name: (each.period, each.t0) for each in planets})
        except ValueError as error:
            return dict.fromkeys(planets, Outcome(refusal=str(error)))
    said = [str(w.message) for w in caught if issubclass(w.category, FourierFoldWarning)]
    common, outcomes = Outcome(seconds=(process_time() - start) / len(planets)), {}
    for each in planets:
        own = (text for text in said if each.name in text or "planet " not in text)
        outcomes[each] = replace(common, warnings=tuple(own))
        if each.name in system:
            fit = system[each.name]
            found = {"depth": fit.values["depth"], "error": fit.errors["depth"]}
            outcomes[each] = replace(outcomes[each], **found, corrections=tuple(fit.corrections))
        else:
            outcomes[each] = replace(common, refusal=system.left_out[each.name])
    return outcomes


def compare(first: Planet) -> list[tuple[Planet, Outcome, tuple[float, float]]]:
    return [(each, ours, classical_depth(each)) for each, ours in fit_star(first).items()]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.whole_systems", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", help="one of each star; or all")
    args = parser.parse_args(argv)
    stars = list({each.folder: each for each in reversed(census())}.values())[::-1]
    rows = []
    print("| Planet | Depth, ppm | Classical fit | Listed | Seconds | Said |")
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for found in pool.map(compare, map(planet, args.planets) if args.planets else stars):
            for target, ours, classical in found:
                listed = target.listed_depth, target.listed_error
                depths = " | ".join(ppm(*e) for e in ((ours.depth, ours.error), classical, listed))
                said = " ".join([ours.refusal, *ours.warnings, *ours.corrections]).strip()
                print(f"| {target.name} | {depths} | {ours.seconds:.1f} | {said} |", flush=True)
            rows += found
    counts = {
        "Refused": [p for p, ours, _ in rows if ours.refusal],
        "Disagree with the classical fit": [p for p, ours, c in rows if ours.disagrees(*c)],
        "Disagree with the listed depth": [
            p for p, ours, _ in rows if ours.disagrees(p.listed_depth, p.listed_error)
        ],
        "Warn": [p for p, ours, _ in rows if ours.warnings],
    }
    print(f"\nOf {len(rows)} planets")
    for label, some in counts.items():
        print(f"{label}: {len(some)} ({', '.join(each.name for each in some)})")
    ratios = [(ours.error / c[1], ours.error / p.listed_error) for p, ours, c in rows]
    print(
        "Median error over the classical fit's: {:.2f}; the listed: {:.2f}".format(
            *np.nanmedian(ratios, axis=0)
        )
    )
    print(f"Median seconds for a planet: {np.nanmedian([ours.seconds for _, ours, _ in rows]):.1f}")


if __name__ == "__main__":
    main()
