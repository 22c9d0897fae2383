"""Search stars with no planet, and binaries: are the verdicts and the probabilities true?"""

import argparse
import warnings
from collections.abc import Sequence
from itertools import islice

import loky
import numpy as np
from astropy.table import QTable

from benchmarks import every_star
from benchmarks.discovery import binaries, known, nulls
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import search_planets

#: The eclipsing binaries among the real stars.
OF_DATA, OF_FIELD = ("kic9246715", "toi-1946"), ("koi-44", "koi-6252", "epic210827030")
PROBABILITIES = (0.005, 0.03, 0.1, 0.3)


def _searched(data: object, options: dict | None = None) -> QTable:
    with warnings.catch_warnings(action="ignore"):
        return search_planets(data, **options or {}).to_table()


def _injected(seed: int) -> QTable:
    return _searched(*binaries.injected(seed))


def _real(star: str) -> QTable:
    return _searched(every_star.as_observed(star) if star in OF_DATA else known.light_curves(star))


def _is_binary(table: QTable) -> bool:
    return "binary" in table["verdict"] and "candidate" not in table["verdict"]


def _rows(name: object, table: QTable) -> str:
    return "\n".join(
        f"{name}: {r['verdict']}, {r['period']:.5g}, {r['snr']:.1f} sigma, {r['reasons']}"
        for r in table[table["verdict"] != "not significant"]
    )


def without_planets(pool: loky.ProcessPoolExecutor, curves: dict) -> list[str]:
    """Print the false candidates, and return the share under each probability."""
    tables = dict(zip(curves, pool.map(_searched, curves.values()), strict=True))
    false = {name: each for name, each in tables.items() if "candidate" in each["verdict"]}
    for name, table in false.items():
        print(_rows(name, table))
    print(f"{len(false)} of {len(tables)} light curves with no planet have a candidate.")
    # A pulsation or a binary is no noise, so only what passes the vetting counts.
    passed = [t[(t["verdict"] == "candidate") | (t["reasons"] == "")] for t in tables.values()]
    least = np.array([np.min(each["false_alarm_probability"], initial=1) for each in passed])
    shares = (np.mean(least < chance) for chance in PROBABILITIES)
    return [f"{x:.{int(x < 0.01)}%}" if x else "0" for x in shares]


def with_binaries(pool: loky.ProcessPoolExecutor, first: int, count: int) -> None:
    seeds = range(first, first + count)
    tables = dict(zip(seeds, pool.map(_injected, seeds), strict=True))
    for k, kind in enumerate(binaries.KINDS):
        own = {seed: each for seed, each in tables.items() if seed % len(binaries.KINDS) == k}
        for seed in (each for each in own if not _is_binary(own[each])):
            print(_rows(seed, own[seed]) or f"{seed}: nothing")
        print(f"{kind}: {sum(map(_is_binary, own.values()))} of {len(own)} are called binaries.")
    print(
        f"Injected binaries that are called so: {sum(map(_is_binary, tables.values()))} of {count}"
    )
    real = list(pool.map(_real, OF_DATA + OF_FIELD))
    for star, table in zip(OF_DATA + OF_FIELD, real, strict=True):
        print(_rows(star, table))
    print(f"Real binaries that are called so: {sum(map(_is_binary, real))} of {len(real)}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.discovery.verdicts", description=__doc__
    )
    parser.add_argument("--binaries", type=int, default=100, help="default: 100")
    parser.add_argument("--first", type=int, default=4000, help="the first seed (default: 4000)")
    parser.add_argument("--curves", type=int, help="of each set with no planet (default: all)")
    parser.add_argument("--only-binaries", action="store_true")
    args = parser.parse_args(argv)
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        if not args.only_binaries:
            with warnings.catch_warnings(action="ignore"):
                sets = nulls.light_curves(), nulls.held_out()
            rows = []
            for whole, suffix in zip(sets, ("", " more"), strict=True):
                curves = dict(islice(whole.items(), args.curves))
                rows.append((f"{len(curves)}{suffix}", *without_planets(pool, curves)))
            first = f"With a candidate, at a probability under {PROBABILITIES[0]}"
            print_table(("Light curves", first, *(f"Under {x}" for x in PROBABILITIES[1:])), rows)
        with_binaries(pool, args.first, args.binaries)


if __name__ == "__main__":
    main()
