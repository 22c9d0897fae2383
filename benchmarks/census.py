"""Fold and fit every real planet of the census, beside a classical fit of the same files."""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from time import process_time
from typing import Any

import astropy.units as u
import loky
import numpy as np

from benchmarks.classical import classical_depth
from benchmarks.planets import Planet, census, planet
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fourier_fold, simulate
from lk_fourierfold.exceptions import FourierFoldWarning

#: Two depths disagree if they differ by more than this many of their errors, and this part.
SIGMA, PART = 3.5, 0.03


@dataclass(frozen=True)
class Outcome:
    """Of one fold and its fit. Depths are in relative flux, and NaN after a refusal."""

    depth: float = np.nan
    error: float = np.nan
    window_error: float = np.nan  #: Of `depth` over the published duration.
    seconds: float = np.nan  #: Of the fold alone.
    refusal: str = ""
    warnings: tuple[str, ...] = ()
    corrections: tuple[str, ...] = ()  #: The names of those that the fit lists.

    def disagrees(self, depth: float, error: float) -> bool:
        miss = abs(self.depth - depth)
        return bool(miss > max(SIGMA * np.hypot(self.error, error), PART * depth))


def fold_and_fit(target: Planet, **options: Any) -> Outcome:
    """As a user would, at the published ephemeris."""
    found: dict[str, Any] = {}
    curves = target.light_curves()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FourierFoldWarning)
        try:
            start = process_time()
            folded = fourier_fold(curves, target.period, target.t0, **options)
            found["seconds"] = process_time() - start
            fit = folded.fit_transit()
            found |= {"depth": fit.values["depth"], "error": fit.errors["depth"]}
            found["corrections"] = tuple(fit.corrections)
            window = folded.normalize().depth(0 * u.day, target.duration * u.day)
            found["window_error"] = window.error.value
        except ValueError as error:
            found["refusal"] = "" if "depth" in found else str(error)
    said = (str(w.message) for w in caught if issubclass(w.category, FourierFoldWarning))
    return Outcome(**found, warnings=tuple(dict.fromkeys(said)))


def with_periods(target: Planet) -> Outcome:
    """The siblings are given by their periods alone."""
    return fold_and_fit(target, other_periods=[each.period for each in target.siblings])


def with_masks(target: Planet) -> Outcome:
    """The siblings' transits are left out, by their published ephemerides."""
    masks = [target.in_siblings_transits(lc) for lc in target.light_curves()]
    return fold_and_fit(target, exclude=masks)


#: A planet, its outcome, the classical depth and its error, and the outcome with masks.
Row = tuple[Planet, Outcome, tuple[float, float], Outcome | None]


def compare(target: Planet) -> Row:
    masked = with_masks(target) if target.siblings else None
    return target, with_periods(target), classical_depth(target), masked


def _compile() -> None:
    """So that no planet's time includes the compiling of loops."""
    lc = simulate.light_curve(np.zeros_like, 3.0, 132.0, seed=1)
    fourier_fold(lc, 3.0, 132.0, other_periods=[7.1])


def ppm(value: float, error: float) -> str:
    return f"{1e6 * value:.0f} ± {1e6 * error:.0f}" if np.isfinite(value) else ""


def _print_summary(rows: list[Row]) -> None:
    judged = [
        row
        for row in rows
        if np.isfinite(row[0].listed_depth) and "two orbits" not in row[1].refusal
    ]
    counts = {
        "Refused": [p for p, ours, *_ in judged if ours.refusal],
        "Disagree with the classical fit": [p for p, ours, c, _ in judged if ours.disagrees(*c)],
        "Disagree with the listed depth": [
            p for p, ours, *_ in judged if ours.disagrees(p.listed_depth, p.listed_error)
        ],
        "Warn": [p for p, ours, *_ in judged if ours.warnings],
    }
    print(f"\n{len(judged)} of {len(rows)} planets have two orbits and a listed depth.")
    for label, found in counts.items():
        print(f"{label}: {len(found)} ({', '.join(each.name for each in found)})")
    errors = [ours.error / classical[1] for _, ours, classical, _ in judged]
    print(f"Median error over the classical fit's: {np.nanmedian(errors):.2f}")
    print(f"Seconds of folding, in all: {np.nansum([row[1].seconds for row in rows]):.0f}")
    print("\nWith `other_periods`, over the same with masks")
    print("| Planet | Error of the fitted depth | Error of `depth` | Time |")
    for target, ours, _, masked in rows:
        if masked and np.isfinite(masked.depth):
            ratios = (
                getattr(ours, name) / getattr(masked, name)
                for name in ("error", "window_error", "seconds")
            )
            print("| {} | {:.2f} | {:.2f} | {:.1f} |".format(target.name, *ratios))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.census", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", help="by default, all")
    args = parser.parse_args(argv)
    targets = [planet(name) for name in args.planets] if args.planets else census()
    rows = []
    print("| Planet | Depth, ppm | Classical fit | Listed | Said |")
    with loky.ProcessPoolExecutor(env=ONE_THREAD, initializer=_compile) as pool:
        for target, ours, classical, masked in pool.map(compare, targets):
            rows.append((target, ours, classical, masked))
            listed = target.listed_depth, target.listed_error
            depths = (ppm(*each) for each in ((ours.depth, ours.error), classical, listed))
            said = " ".join([ours.refusal, *ours.warnings, *ours.corrections]).strip()
            print(f"| {target.name} | {' | '.join(depths)} | {said} |", flush=True)
    _print_summary(rows)


if __name__ == "__main__":
    main()
