"""Search every planet of the census for a ring, for oblateness and for trojans."""

import argparse
import csv
import re
import timeit
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import astropy.units as u
import loky
import numpy as np

from benchmarks import every_star
from benchmarks.injection import LIMB_DARKENING
from benchmarks.manual import print_table
from benchmarks.planets import Planet, census, planet
from benchmarks.searches import SATURNS_RING, at_long_cadence
from benchmarks.speed import best_times
from benchmarks.stress import ONE_THREAD
from benchmarks.systems import fold
from lk_fourierfold import models, occurrence

SEARCHES = ("search_rings", "search_oblateness", "search_trojans")
#: For each, its body, and by their labels the sizes at which the population's limit is given.
SIZES = {
    "An opaque ring, by its outer radius in the planet's": {f"{x}": x for x in (1.5, 2, 3, 5)},
    "A flattening": {f"{x}": x for x in (0.1, 0.2, 0.3, 0.5)},
    "A trojan, by its depth": {f"{x} ppm": 1e-6 * x for x in (30, 100, 300, 1000)},
}
#: The planet whose time the others' are compared with.
REFERENCE = "HAT-P-7 b"
CHI_SQUARES = re.compile(r"([^:]+): that gives a chi-square of (\d+), against (\d+) .*? and (\d+)")


def searched(target: Planet) -> tuple[list[Any], list[float]] | str:
    """The three results with their seconds, or why there are none."""
    found, seconds, others = [], [], [each.period for each in target.siblings]
    try:
        folded = fold(target.light_curves(), target.period, target.t0, other_periods=others)
        for name in SEARCHES:
            start = process_time()
            with warnings.catch_warnings(action="ignore"):
                found.append(getattr(folded, name)(star=target.star))
            seconds.append(process_time() - start)
    except ValueError as error:
        return str(error)
    return found, seconds


def _limit(value: float, digits: int) -> str:
    return f"{value:.{digits}f}" if np.isfinite(value) else ""


def _row(name: str, ring: Any, oblate: Any, trojans: Any) -> dict[str, object]:
    """A planet's row of docs/tables/survey.csv."""
    points = {"leading": trojans.leading, "trailing": trojans.trailing}
    found = {"a ring": ring, "oblateness": oblate, "a trojan": trojans}
    said = [f"a candidate for {body}" for body, each in found.items() if each.candidate]
    for each in (ring, *points.values()):
        causes = [reason.split(":")[0] for reason in each.reasons]
        said += [cause for cause in causes if cause != "no evidence"][:1]
    note = "; ".join(dict.fromkeys(said)).replace("no data", "no data at the Lagrange points")
    radius = max(each.radius_limit.to_value(u.km) for each in points.values())
    return {
        "planet": name,
        "delta_bic": round(ring.delta_bic),
        "ring_limit_radii": _limit(ring.upper_limit, 2),
        **{f"ruled_out_{x}_percent": round(100 * ring.completeness(x)) for x in (1.5, 2.3, 4)},
        "flattening_limit": _limit(oblate.upper_limit, 2),
        **{f"{side}_limit_ppm": _limit(1e6 * each.upper_limit, 0) for side, each in points.items()},
        "trojan_limit_km": _limit(radius, 0),
        "note": note[:1].upper() + note[1:],
    }


def _write_csv(path: Path, results: Mapping[str, Sequence[Any]]) -> None:
    rows = [_row(name, *own) for name, own in results.items()]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([rows[0], *map(dict.values, rows)])


def _print_population(results: Mapping[str, Sequence[Any]]) -> None:
    rows, by_search = [], zip(*results.values(), strict=True)
    for name, own, (body, sizes) in zip(SEARCHES, by_search, SIZES.items(), strict=True):
        found = [planet for planet, each in zip(results, own, strict=True) if each.candidate]
        print(f"Candidates of {name}, among {len(own)} planets: {', '.join(found) or 'none'}")
        limits = (f"{occurrence(own, size):.0%} at {label}" for label, size in sizes.items())
        rows.append((body, ", ".join(limits)))
    print_table(("Body", "Upper limit on the fraction of planets that have it"), rows)


def _print_impostors(rings: Mapping[str, Any]) -> None:
    """The planets that prefer a ring. Only a reason gives the impostor's chi-square."""
    rows = []
    for name, ring in sorted(rings.items(), key=lambda item: -item[1].delta_bic):
        if ring.delta_bic > 0 and (reason := CHI_SQUARES.match("".join(ring.reasons))):
            impostor, own, ringed, plain = reason.groups()
            rows.append((name, plain, ringed, f"{own}, for {impostor}"))
    heading = "Chi-square of the transit", "Plain", "With a ring", "With the best impostor"
    print_table(heading, rows)


def _print_slowest(seconds: Mapping[str, Sequence[float]]) -> None:
    for k, name in enumerate(SEARCHES):
        ratios = {each: own[k] / seconds[REFERENCE][k] for each, own in seconds.items()}
        slowest = sorted(ratios.keys() - {REFERENCE}, key=lambda each: -ratios[each])[:3]
        listed = ", ".join(f"{each} {ratios[each]:.1f}" for each in slowest)
        median = np.median(list(ratios.values()))
        print(f"The time of {name} over {REFERENCE}'s: median {median:.2f}; slowest {listed}")


def _print_model_speed() -> None:
    shape = {"period": 10, "radius_ratio": 0.09, "a_over_r": 19, "impact": 0.3} | LIMB_DARKENING
    phase = np.linspace(-0.12, 0.12, 1000)
    calls = (
        partial(models.transit, phase),
        partial(models.ringed_planet, phase, **SATURNS_RING, tilt=30),
        partial(models.oblate_planet, phase, flattening=0.1, tilt=30),
    )
    bare, *others = (min(timeit.repeat(partial(f, **shape), number=20)) for f in calls)
    for name, seconds in zip(("ringed_planet", "oblate_planet"), others, strict=True):
        print(f"{name} takes {seconds / bare:.1f} of transit, for 1000 phases in the transit")


def _print_speed() -> None:
    data, ephemeris = every_star.as_observed("hat-p-7"), (2.204735417, 121.358542)
    stitched, folded = data.stitch(), fold(data, *ephemeris)
    runs = {name: getattr(folded, name) for name in SEARCHES}
    runs["lightkurve"] = lambda: stitched.flatten(101).fold(*ephemeris).bin(bins=216)
    seconds = best_times(runs, 2)
    for name in SEARCHES:
        print(f"On HAT-P-7, {name} takes {seconds[name] / seconds['lightkurve']:.1f} of lightkurve")


def _compile() -> None:
    """So that no planet's time includes the compiling of loops."""
    at_long_cadence("No ring", 0)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.survey", description=__doc__)
    parser.add_argument("--planets", nargs="+", metavar="NAME", help="by default, all")
    parser.add_argument("--csv", type=Path, metavar="PATH", help="save a row for each planet")
    args, results, seconds = parser.parse_args(argv), {}, {}
    targets = [planet(name) for name in args.planets] if args.planets else census()
    with loky.ProcessPoolExecutor(env=ONE_THREAD, initializer=_compile) as pool:
        for target, outcome in zip(targets, pool.map(searched, targets), strict=True):
            if isinstance(outcome, str):
                print(f"{target.name} is refused: {outcome}", flush=True)
            else:
                results[target.name], seconds[target.name] = outcome
    if not results:
        return
    if args.csv:
        _write_csv(args.csv, results)
    _print_population(results)
    _print_impostors({name: own[0] for name, own in results.items()})
    if REFERENCE in seconds:
        _print_slowest(seconds)
    _print_speed()
    _print_model_speed()


if __name__ == "__main__":
    main()
