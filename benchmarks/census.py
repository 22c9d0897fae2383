"""Give every real planet of the census to `fit_transit`, `fit_system` and a classical fit."""

import argparse
import csv
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from time import process_time
from typing import Any

import astropy.units as u
import loky
import numpy as np

from benchmarks.classical import classical_depth
from benchmarks.manual import print_table
from benchmarks.planets import Planet, census, planet
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import FitResult, fit_system, fourier_fold, simulate
from lk_fourierfold.exceptions import FourierFoldWarning

#: Two depths disagree if they differ by more than this many of their errors, and this part.
SIGMA, PART = 3.5, 0.03
#: The two calls agree if none of these values differs by so many errors.
COMPARED, AGREE = ("depth", "duration", "radius_ratio", "impact", "period", "t0"), 0.2
#: The note for a planet, by words of the fold's refusal or warning. The first that suits counts.
NOTES = {
    "two orbits": "Under two orbits",
    "The star flares": "The fold warns of flares",
    "transits drift by": "The fold follows a drift",
    "The fold follows them": "The fold follows timing variations",
}


@dataclass(frozen=True)
class Outcome:
    """Of one fit and any fold before it. Depths are in relative flux, and NaN after a refusal."""

    depth: float = np.nan
    error: float = np.nan
    window_error: float = np.nan  #: Of `depth` over the published duration.
    seconds: float = np.nan  #: Of the fold alone.
    refusal: str = ""
    warnings: tuple[str, ...] = ()
    compared: dict[str, tuple[float, float]] = field(default_factory=dict)  #: With their errors.

    def disagrees(self, depth: float, error: float) -> bool:
        miss = abs(self.depth - depth)
        return bool(miss > max(SIGMA * np.hypot(self.error, error), PART * depth))


def _figures(fit: FitResult) -> dict[str, Any]:
    """The fields of an outcome that come from its fit."""
    quantities = fit.quantities
    compared = {n: (quantities[n].value.value, quantities[n].error.value) for n in COMPARED}
    return {"depth": fit.values["depth"], "error": fit.errors["depth"], "compared": compared}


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
            found |= _figures(folded.fit_transit())
            window = folded.normalize().depth(0 * u.day, target.duration * u.day)
            found["window_error"] = window.error.value
        except ValueError as error:
            found["refusal"] = "" if "depth" in found else str(error)
    said = (str(w.message) for w in caught if issubclass(w.category, FourierFoldWarning))
    return Outcome(**found, warnings=tuple(dict.fromkeys(said)))


def with_periods(target: Planet) -> Outcome:
    """The siblings are given by their periods alone."""
    return fold_and_fit(target, other_periods=[each.period for each in target.siblings])


def _masks(target: Planet) -> list[np.ndarray]:
    return [target.in_siblings_transits(lc) for lc in target.light_curves()]


def with_masks(target: Planet) -> Outcome:
    """The siblings' transits are left out, by their published ephemerides."""
    return fold_and_fit(target, exclude=_masks(target))


def fit_together(planets: Sequence[Planet], **options: Any) -> dict[Planet, Outcome]:
    """Planets of one star by `fit_system`, from their published periods and epochs alone."""
    curves, listed = planets[0].light_curves(), {p.name: (p.period, p.t0) for p in planets}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FourierFoldWarning)
        try:
            system = fit_system(curves, listed, **options)
        except ValueError as error:
            return dict.fromkeys(planets, Outcome(refusal=str(error)))
    said = [str(w.message) for w in caught if issubclass(w.category, FourierFoldWarning)]
    outcomes = {}
    for each in planets:
        if each.name in system:
            own = tuple(text for text in said if each.name in text or "planet " not in text)
            outcomes[each] = Outcome(**_figures(system[each.name]), warnings=own)
        else:
            outcomes[each] = Outcome(refusal=system.left_out[each.name])
    return outcomes


@dataclass(frozen=True)
class Row:
    """All fits of one planet. Those with masks are made only if it has siblings."""

    target: Planet
    fold: Outcome
    system: Outcome
    classical: tuple[float, float]
    masked_fold: Outcome | None
    masked_system: Outcome | None

    @property
    def listed(self) -> tuple[float, float]:
        return self.target.listed_depth, self.target.listed_error

    @property
    def note(self) -> str:
        said = filter(None, (self.fold.refusal, *self.fold.warnings))
        notes = (next((v for k, v in NOTES.items() if k in text), text) for text in said)
        return "; ".join(dict.fromkeys(notes))

    def differences(self) -> dict[str, float]:
        """Between the two calls on the same cadences, in errors; empty after a refusal."""
        one = (self.masked_fold or self.fold).compared
        other = (self.masked_system or self.system).compared
        return {n: abs(x - other[n][0]) / err for n, (x, err) in one.items() if err and other}


def compare(first: Planet) -> list[Row]:
    """The rows of this planet and its siblings."""
    rows = []
    for each, system in fit_together([first, *first.siblings]).items():
        masked_fold = with_masks(each) if each.siblings else None
        alone = fit_together([each], exclude=_masks(each))[each] if each.siblings else None
        rows.append(
            Row(each, with_periods(each), system, classical_depth(each), masked_fold, alone)
        )
    return rows


def _compile() -> None:
    """So that no planet's time includes the compiling of loops."""
    lc = simulate.light_curve(np.zeros_like, 3.0, 132.0, seed=1)
    fourier_fold(lc, 3.0, 132.0, other_periods=[7.1])


def write_csv(rows: Sequence[Row], path: Path) -> None:
    fits = ("fit_transit", "fit_system", "classical", "listed")
    with open(path, "w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["planet", *(f"{f}{e}_ppm" for f in fits for e in ("", "_err")), "note"])
        for row in rows:
            ours = (row.fold.depth, row.fold.error, row.system.depth, row.system.error)
            depths = (*ours, *row.classical, *row.listed)
            cells = (f"{1e6 * each:.0f}" if np.isfinite(each) else "" for each in depths)
            table.writerow([row.target.name, *cells, row.note])


def _column(call: str, fits: Sequence[tuple[Row, Outcome]]) -> dict[str, object]:
    """One call's figures. The planets that are counted against it are named at once."""
    faults = {
        "Refused": [row for row, ours in fits if ours.refusal],
        "Disagree with either classical depth": [
            row
            for row, ours in fits
            if ours.disagrees(*row.classical) or ours.disagrees(*row.listed)
        ],
        "Warn": [row for row, ours in fits if ours.warnings],
    }
    for label, some in faults.items():
        if some:
            print(f"{label}, in {call}: {', '.join(row.target.name for row in some)}")
    errors = [ours.error / row.classical[1] for row, ours in fits]
    return {
        "Planets": len(fits),
        **{label: len(some) for label, some in faults.items()},
        "Median error over the classical fit's": f"{np.nanmedian(errors):.2f}",
    }


def print_counts(rows: Sequence[Row]) -> None:
    judged = [r for r in rows if np.isfinite(r.listed[0]) and "two orbits" not in r.fold.refusal]
    folds = _column("fit_transit", [(row, row.fold) for row in judged])
    systems = _column("fit_system", [(row, row.system) for row in rows])
    print_table(
        ["", "`fit_transit`, of those with two orbits and a listed depth", "`fit_system`, of all"],
        ([label, folds[label], systems[label]] for label in folds),
    )


def print_against_masks(rows: Sequence[Row]) -> None:
    masked = [row for row in rows if row.masked_fold and np.isfinite(row.masked_fold.depth)]
    print(f"Planets with siblings and a depth: {len(masked)}")
    if len(masked) < 2:
        return
    lines = []
    for label, name, digits in (
        ("Error of the fitted depth", "error", ".2f"),
        ("Error of `depth` over the duration", "window_error", ".2f"),
        ("Time of the fold", "seconds", ".1f"),
    ):
        ratios = np.array([getattr(r.fold, name) / getattr(r.masked_fold, name) for r in masked])
        first, second = np.argsort(-ratios)[:2]
        largest = f"{ratios[first]:{digits}} ({masked[first].target.name})"
        median = format(np.nanmedian(ratios), digits)
        lines.append([label, median, f"{largest}, then {ratios[second]:{digits}}"])
    print_table(["Figure", "Median", "Largest"], lines)


def print_both_calls(rows: Sequence[Row]) -> None:
    found = {row.target.name: own for row in rows if (own := row.differences())}
    apart = {name: own for name, own in found.items() if max(own.values()) > AGREE}
    print(f"Both calls agree within {AGREE} errors: {len(found) - len(apart)} of {len(found)}")
    for name, own in apart.items():
        print(f"{name}: {', '.join(f'{key} {value:.2f}' for key, value in own.items())}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.census", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", help="with their siblings; or all")
    parser.add_argument("--csv", type=Path, metavar="PATH", help="write every planet's depths")
    args = parser.parse_args(argv)
    firsts: dict[str, Planet] = {}
    for each in map(planet, args.planets) if args.planets else census():
        firsts.setdefault(each.folder, each)
    with loky.ProcessPoolExecutor(env=ONE_THREAD, initializer=_compile) as pool:
        rows = [row for own in pool.map(compare, firsts.values()) for row in own]
    if args.csv:
        write_csv(rows, args.csv)
    print(f"Planets: {len(rows)}, of {len(firsts)} stars")
    for row in rows:
        if row.note:
            print(f"{row.target.name}: {row.note}")
    print_counts(rows)
    print_against_masks(rows)
    print_both_calls(rows)


if __name__ == "__main__":
    main()
