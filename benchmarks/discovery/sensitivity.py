"""Search for weak planets in real noise, beside BLS, transitleastsquares and nuance."""

import argparse
import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

import loky
import numpy as np

from benchmarks import every_star
from benchmarks.discovery import rivals
from benchmarks.discovery.injections import KINDS, SEARCHED, Injected, Peak, excerpt, injected
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import PlanetSearch, search_planets
from lk_fourierfold.searches.planets.chances import DETECTION_FAP

#: Each method's threshold lets a wrong signal pass in this part of the trials.
FALSE_ALARMS = 0.01
OURS, PEERS = "search_planets", ("BLS", "transitleastsquares", "nuance")

#: By method, a peak for each of its settings.
Peaks = dict[str, list[Peak]]


def ours(case: Injected) -> Peaks:
    """The likeliest periodic signal that passes the vetting."""
    table = search_planets(case.light_curve(), periods=SEARCHED).to_table()
    passes = (table["verdict"] == "candidate") | (table["reasons"] == "")
    table = table[passes & np.isfinite(table["period"])]
    if not len(table):
        return {OURS: [Peak(1.0, 0.0, (-np.inf,))]}
    row = table[table["false_alarm_probability"].argmin()]
    statistic = -np.log10(row["false_alarm_probability"] + 1e-300)
    return {OURS: [Peak(row["period"].value, row["t0"].jd, (statistic,))]}


METHODS: dict[str, Callable[[Injected], Peaks]] = {
    "ours": ours,
    "after_wotan": rivals.after_wotan,
    "nuance": rivals.nuance,
}


def _trial(method: str, seed: int) -> Peaks:
    with warnings.catch_warnings(action="ignore"):
        return METHODS[method](injected(seed))


def n_found(cases: Sequence[Injected], peaks: Sequence[list[Peak]]) -> int:
    """The planets above the threshold, with the best statistic and each star's best setting."""
    is_right = np.array([list(map(c.is_at, own)) for c, own in zip(cases, peaks, strict=True)])
    stars, star = np.unique([each.star for each in cases], return_inverse=True)
    rows, best = np.arange(len(cases)), 0
    for values in np.moveaxis([[each.statistics for each in own] for own in peaks], 2, 0):
        wrong = np.where(is_right, -np.inf, values)
        # Any wrong peak may be the one that sets the threshold.
        for threshold in np.unique(wrong):
            found, false = (
                np.array([np.sum((own > threshold)[star == k], axis=0) for k in range(len(stars))])
                for own in (np.where(is_right, values, -np.inf), wrong)
            )
            best = max(best, _most(found, false, int(FALSE_ALARMS * len(rows))))
    return best


def n_highest(cases: Sequence[Injected], peaks: Sequence[list[Peak]]) -> int:
    """The planets that are the highest peak, at each star's best setting and with no threshold."""
    is_right = np.array([list(map(c.is_at, own)) for c, own in zip(cases, peaks, strict=True)])
    star = np.array([each.star for each in cases])
    return sum(is_right[star == each].sum(axis=0).max() for each in np.unique(star))


def _most(found: np.ndarray, false: np.ndarray, allowed: int) -> int:
    """The most planets from one setting (column) a star (row), within so many false alarms."""
    most = np.zeros(allowed + 1)
    for own_found, own_false in zip(found, false, strict=True):
        choices = [
            np.append(np.full(n_false, -np.inf), most + n)[: allowed + 1]
            for n, n_false in zip(own_found, own_false, strict=True)
        ]
        most = np.max(choices, axis=0)
    return int(max(most[-1], 0))


@cache
def _of_noise(star: str, part: int) -> PlanetSearch:
    with warnings.catch_warnings(action="ignore"):
        return search_planets(every_star.light_curves([excerpt(star, part)]), periods=SEARCHED)


def _expected(case: Injected) -> float:
    """The chance of this planet's being found, by the search of its star without it."""
    return _of_noise(case.star, case.part).completeness(case.planet.period, case.planet.depth)


def _by_kind(cases: Mapping[int, Injected]) -> dict[str, dict[int, Injected]]:
    kinds = {
        kind.capitalize(): {seed: case for seed, case in cases.items() if case.star in stars}
        for kind, stars in KINDS.items()
    }
    return {kind: own for kind, own in kinds.items() if own}


def _cells(cases: Mapping[int, Injected], peaks: Mapping[int, Peaks]) -> list[str]:
    """A method has a cell only if it searched all these cases."""
    own, cells = list(cases.values()), [str(len(cases))]
    for name in (OURS, *PEERS):
        found = [peaks[seed][name] for seed in cases if name in peaks[seed]]
        is_whole = len(found) == len(own)
        cells.append(f"{n_found(own, found)} ({n_highest(own, found)})" if is_whole else "")
    return cells


def _report(cases: Mapping[int, Injected], peaks: Mapping[int, Peaks]) -> None:
    first = {seed: case for seed, case in cases.items() if "nuance" in peaks[seed]}
    rows = [
        (kind + suffix, *_cells(own, peaks))
        for suffix, chosen in (("", cases), (", the first of those", first))
        for kind, own in _by_kind(chosen).items()
    ]
    print_table(("Stars", "Injections", f"`{OURS}`", *PEERS), rows)
    for kind, own in _by_kind(cases).items():
        right = [
            case.is_at(peak)
            for seed, case in own.items()
            if (peak := peaks[seed][OURS][0]).statistics[0] > -np.log10(DETECTION_FAP)
        ]
        print(
            f"{kind} stars, by the default verdict: {sum(right)} planets and "
            f"{len(right) - sum(right)} wrong signals are candidates; "
            f"`completeness` predicts {sum(map(_expected, own.values())):.0f}"
        )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.discovery.sensitivity", description=__doc__
    )
    parser.add_argument("--injections", type=int, default=600, help="default: 600")
    parser.add_argument("--first", type=int, default=7005, help="the first seed (default: 7005)")
    parser.add_argument(
        "--nuance", type=int, default=60, help="its injections, of half a minute each (default: 60)"
    )
    parser.add_argument(
        "--keep", type=Path, help="a folder for the peers' results, to use them again"
    )
    args = parser.parse_args(argv)
    seeds = range(args.first, args.first + args.injections)
    peaks: dict[int, Peaks] = {seed: {} for seed in seeds}
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for method, own in zip(METHODS, (seeds, seeds, seeds[: args.nuance]), strict=True):
            path = args.keep and method != "ours" and args.keep / f"{method}_{args.first}.pkl"
            found = pickle.loads(path.read_bytes()) if path and path.exists() else {}
            missing = [seed for seed in own if seed not in found]
            found |= zip(missing, pool.map(_trial, [method] * len(missing), missing), strict=True)
            if path and missing:
                path.write_bytes(pickle.dumps(found))
            for seed in own:
                peaks[seed] |= found[seed]
    _report({seed: injected(seed) for seed in seeds}, peaks)


if __name__ == "__main__":
    main()
