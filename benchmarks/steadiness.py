"""How far do a depth, a transit time and their errors move if a few cadences are dropped?"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import astropy.units as u
import lightkurve as lk
import loky
import numpy as np

from benchmarks import every_star, planets, stars
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fit_system, fourier_fold

#: Young planets that the census lacks, by their rows in the data folder's ephemerides.
OUTSIDE_CENSUS = {"K2-233 d": "k2-233", "K2-95 b": "k2-95"}
YOUNG = (
    "AU Mic b", "DS Tuc A b", "HIP 67522 b", "TOI-451 b", "TOI-451 c", "HD 109833 b", "K2-100 b",
    *OUTSIDE_CENSUS, "TOI-6109.01",
)  # fmt: skip
OLDER = (
    "GJ 3470 b", "HD 209458 b", "K2-141 b", "KELT-11 b", "Kepler-75 b", "LHS 1140 c", "pi Men c",
    "TOI-519 b", "TOI-2266 b", "WASP-107 b",
)  # fmt: skip
#: The most cadences that are dropped.
MOST = 5
#: The values of `by_fold` and then of `by_system`. A range beyond so many errors is named.
VALUES = (
    "the window's depth",
    "fit_transit's depth",
    "fit_transit's time",
    "fit_system's depth",
    "fit_system's time",
)
NAMED = 0.2

Curves = list[lk.LightCurve]


@dataclass(frozen=True)
class Target:
    """A planet and its light curves. Times are in days, and ``t0`` is a BJD."""

    curves: Curves
    period: float
    t0: float
    duration: float
    other_periods: list[float]


def target(name: str) -> Target:
    if name == "TOI-6109.01":
        curves = planets.light_curves_in(stars.field_folder_of("toi-6109"), "time=0,flux=1,add=0")
        return Target(curves, 8.5386633, 2459908.090635, 2.337 / 24, [5.6952223])
    if star := OUTSIDE_CENSUS.get(name):
        rows = {row["signal"]: row for row in stars.ephemerides(star)}
        own = rows.pop(name)
        period, t0, hours = (float(own[key]) for key in ("period_d", "t0_bjd", "duration_h"))
        others = [float(row["period_d"]) for row in rows.values()]
        return Target(list(every_star.as_observed(star)), period, t0, hours / 24, others)
    planet = planets.planet(name)
    others = [each.period for each in planet.siblings]
    return Target(planet.light_curves(), planet.period, planet.t0, planet.duration, others)


def thinned(planet: Target, n_random: int = 2) -> Iterator[Curves]:
    """The whole data; then without their first cadences; then without some away from transits."""
    first, *rest = curves = [lc.remove_nans() for lc in planet.curves]
    for count in (0, 1, MOST):
        yield [first[count:], *rest]
    time = np.concatenate([lc.time.jd for lc in curves])
    away = np.abs(stars.phase_of(time, planet.period, planet.t0)) > planet.duration
    for seed in range(n_random):
        kept = np.ones(len(time), bool)
        kept[np.random.default_rng(seed).choice(np.flatnonzero(away), MOST, replace=False)] = False
        parts = np.split(kept, np.cumsum([len(lc) for lc in curves])[:-1])
        yield [lc[rows] for lc, rows in zip(curves, parts, strict=True)]


def by_fold(planet: Target, curves: Curves) -> list[tuple[float, float]]:
    """The depth of a window, and the fitted depth and time, each with its error."""
    folded = fourier_fold(curves, planet.period, planet.t0, other_periods=planet.other_periods)
    window, fit = folded.normalize().depth(0 * u.day, planet.duration * u.day), folded.fit_transit()
    fitted = [(fit.values[name], fit.errors[name]) for name in ("depth", "t0")]
    return [(window.value.value, window.error.value), *fitted]


def by_system(planet: Target, curves: Curves) -> list[tuple[float, float]]:
    """The depth and the time from `fit_system`, each with its error."""
    fit = fit_system(curves, {"b": (planet.period, planet.t0)})["b"]
    return [(fit.values[name], fit.errors[name]) for name in ("depth", "t0")]


def ranges(
    planet: Target,
    measure: Callable[[Target, Curves], list[tuple[float, float]]],
    n_random: int = 2,
) -> tuple[np.ndarray, np.ndarray]:
    """The range of each value in its errors, and the range of each error as a part of it."""
    with warnings.catch_warnings(action="ignore"):
        values, errors = np.transpose([measure(planet, each) for each in thinned(planet, n_random)])
    return np.ptp(values, axis=1) / errors.mean(axis=1), np.ptp(errors, axis=1) / errors.mean(
        axis=1
    )


def _all_ranges(name: str) -> np.ndarray:
    planet = target(name)
    return np.hstack([ranges(planet, by_fold), ranges(planet, by_system)])


def _row(label: str, found: Sequence[np.ndarray]) -> list[str]:
    moves, changes = np.max(found, axis=0)
    window, depth, joint = (f"{moves[k]:.2f}, {changes[k]:.0%}" for k in (0, 1, 3))
    return [label, window, depth, f"{moves[2]:.2f}", joint, f"{moves[4]:.2f}"]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steadiness", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", default=YOUNG + OLDER)
    names = parser.parse_args(argv).planets
    groups: dict[str, list[np.ndarray]] = {}
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for name, found in zip(names, pool.map(_all_ranges, names), strict=True):
            groups.setdefault("Young" if name in YOUNG else "Older", []).append(found)
            for value, move in zip(VALUES, found[0], strict=True):
                if move > NAMED:
                    print(f"{name}, {value}: a range of {move:.2f} errors", flush=True)
    heading = ["Planets", "`depth`, and its error"]
    for call in ("fit_transit", "fit_system"):
        heading += [f"The depth of `{call}`, and its error", "Its time"]
    print_table(heading, (_row(*each) for each in groups.items()))


if __name__ == "__main__":
    main()
