"""Fit planets that need more than the plain model, in real noise and with no options."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import lightkurve as lk
import loky
import numpy as np

from benchmarks import denoising
from benchmarks.digits import mean_and_spread
from benchmarks.keplerian import TruePlanet
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fit_system, fourier_fold

NOISE = ("kepler-106", "kepler-48", "kepler-48-sap", "koi-3278", "toi-451")
YOUNG = ("au-mic", "ds-tuc", "hip-67522", "toi-451")
EXTENSIONS = {"eclipse", "eccentric", "chromatic", "step", "transit_times"}
#: A pull beyond this is a wrong answer.
WRONG = 4.0


@dataclass(frozen=True)
class Case:
    """Light curves with a planet. ``depths`` has the true ones, by the names that a fit gives."""

    curves: list[lk.LightCurve]
    planet: TruePlanet
    depths: dict[str, float]
    options: dict[str, Any] = field(default_factory=dict)
    can_fold: bool = True


def _pick(stars: Sequence[str], rng: np.random.Generator) -> list[lk.LightCurve]:
    """Up to two neighbouring quarters or sectors of one star."""
    curves = denoising.noise(rng.choice(stars))
    first = rng.integers(max(len(curves) - 1, 1))
    return [each.copy() for each in curves[first : first + 2]]


def _planet(
    curves: Sequence[lk.LightCurve], rng: np.random.Generator, least: float = 30, **given: float
) -> TruePlanet:
    """Unless its radius is ``given``, its significance in white noise is ``least`` to 400."""
    dates = np.concatenate([each.time.jd for each in curves])
    period = given.pop("period", rng.uniform(1.5, min(np.ptp(curves[0].time.jd) / 5, 10)))
    density, (q1, q2) = np.exp(rng.uniform(np.log(0.7), np.log(3))), rng.uniform(0.15, 0.7, 2)
    planet = TruePlanet(
        period=period,
        t0=rng.choice(dates),
        radius_ratio=0.1,
        a_over_r=3.755 * (density * period**2) ** (1 / 3),
        impact=rng.uniform(0, 0.85),
        u1=2 * q1**0.5 * q2,
        u2=q1**0.5 * (1 - 2 * q2),
    )
    planet, wanted = replace(planet, **given), np.exp(rng.uniform(np.log(least), np.log(400)))
    if "radius_ratio" in given:
        return planet
    white = np.std(np.diff(curves[0].flux.value)) / np.sqrt(2)
    significance = np.linalg.norm(planet.flux(dates, 0) - 1) / white
    return replace(planet, radius_ratio=min(0.1 * np.sqrt(wanted / significance), 0.14))


def _inject(lc: lk.LightCurve, planet: TruePlanet, late: np.ndarray | float = 0.0) -> None:
    dates = lc.time.jd
    lc.flux = lc.flux * planet.flux(dates - late, np.median(np.diff(dates))) / (1 + planet.light)


def _case(curves: list[lk.LightCurve], planet: TruePlanet, **others: Any) -> Case:
    for lc in curves:
        _inject(lc, planet)
    return Case(curves, planet, {"depth": planet.depth / (1 + planet.light)}, **others)


def plain(rng: np.random.Generator) -> Case:
    curves = _pick(NOISE, rng)
    return _case(curves, _planet(curves, rng))


def wandering(rng: np.random.Generator) -> Case:
    """By 0.1 to 1.5 durations, over 5 to 20 orbits. The truth is the line through the transits."""
    curves = _pick(NOISE, rng)
    planet = _planet(curves, rng, least=60)
    size, orbits = planet.duration * 0.1 * 15 ** rng.random(), rng.uniform(5, 20)
    size, phase, seen = min(size, 0.05 * planet.period), rng.uniform(0, 7), []
    for lc in curves:
        orbit = np.rint((lc.time.jd - planet.t0) / planet.period)
        late = size * np.sin(2 * np.pi * orbit / orbits + phase)
        _inject(lc, planet, late)
        inside = planet.flux(lc.time.jd - late, 0) < 1
        seen += zip(orbit[inside], late[inside], strict=True)
    drift, offset = np.polyfit(*np.transpose(list(set(seen))), 1)
    mean = replace(planet, period=planet.period + drift, t0=planet.t0 + offset)
    return Case(curves, mean, {"depth": planet.depth})


def eccentric(rng: np.random.Generator) -> Case:
    curves = _pick(NOISE, rng)
    planet = _planet(curves, rng, eccentricity=rng.uniform(0.1, 0.55), omega=rng.uniform(0, 360))
    star = {"density": (planet.density * (1 + 0.07 * rng.normal()), 0.07 * planet.density)}
    return _case(curves, planet, options={"star": star})


def two_bands(rng: np.random.Generator) -> Case:
    """The second has another star's noise, and 0.5 to 1.7 times the depth."""
    first, second = _pick(NOISE[:4], rng)[0], _pick(NOISE, rng)[0]
    second.time = second.time + (first.time[-1] - second.time[0]) + (first.time[9] - first.time[0])
    planet = _planet([second, first], rng, least=60)
    other = replace(
        planet, radius_ratio=planet.radius_ratio * rng.uniform(0.7, 1.3), u1=0.2, u2=0.1
    )
    for lc, own, band in ((first, planet, "g"), (second, other, "z")):
        lc.meta["BAND"] = band
        _inject(lc, own)
    return Case([first, second], planet, {"depth_g": planet.depth, "depth_z": other.depth})


def luminous(rng: np.random.Generator) -> Case:
    """Its surface has 5% to 70% of the star's brightness."""
    curves, radius = _pick(NOISE, rng), rng.uniform(0.15, 0.7)
    light, impact = radius**2 * rng.uniform(0.05, 0.7), rng.uniform(0, 0.7)
    return _case(curves, _planet(curves, rng, radius_ratio=radius, light=light, impact=impact))


def young(rng: np.random.Generator) -> Case:
    """One transit, where the data are unbroken for half a day to each side."""
    lc = _pick(YOUNG, rng)[0]
    dates, reach = lc.time.jd, int(0.5 / np.median(np.diff(lc.time.jd)))
    unbroken = dates[reach:-reach][dates[2 * reach :] - dates[: -2 * reach] < 1.05]
    given = {"t0": rng.choice(unbroken), "radius_ratio": rng.uniform(0.05, 0.12)}
    return _case([lc], _planet([lc], rng, period=rng.uniform(35, 60), **given), can_fold=False)


def nights(rng: np.random.Generator) -> Case:
    """One to three, cut from a sector. Each has a slope, a step, and a cloud that adds scatter."""
    (sector,), curves = _pick(["toi-451"], rng)[:1], []
    planet = _planet([sector], rng, period=rng.uniform(2, 4), radius_ratio=rng.uniform(0.09, 0.15))
    dates, reach = sector.time.jd, planet.duration / 2 + 0.07
    centres = planet.t0 + planet.period * np.arange(-14, 15)
    whole = [c for c in centres if np.sum(np.abs(dates - c) < reach) > 1.9 * reach * 720]
    whole = whole or [planet.t0]
    for centre in rng.choice(whole, min(rng.integers(1, 4), len(whole)), replace=False):
        lc = sector[np.abs(dates - centre) < reach].copy()
        lag, noise = lc.time.jd - centre, rng.uniform(5e-4, 1.5e-3)
        cloud = np.exp(-(((lag - rng.uniform(-reach, reach)) / rng.uniform(0.005, 0.015)) ** 2))
        step = (
            rng.choice([-1, 1]) * rng.uniform(0.002, 0.012) * (lag > rng.uniform(-0.8, 0.8) * reach)
        )
        scatter = noise * (1 + rng.uniform(1, 5) * cloud)
        change = step + rng.normal(0, 0.01) * lag - rng.uniform(0, 3) * noise * cloud
        lc.flux = lc.flux * (1 + change + scatter * rng.normal(size=len(lag)))
        lc.flux_err = np.hypot(lc.flux_err.value, scatter if rng.random() < 0.5 else noise)
        curves.append(lc)
    return _case(curves, planet, can_fold=False)


def flattened(rng: np.random.Generator) -> Case:
    """By a window of 0.5 to 2 days, with a mask in half of the cases."""
    case, days, masked = plain(rng), 0.5 * 4 ** rng.random(), rng.random() < 0.5
    planet, curves = case.planet, []
    for lc in case.curves:
        window = 2 * int(days / np.median(np.diff(lc.time.jd)) / 2) + 1
        lag = (lc.time.jd - planet.t0 + planet.period / 2) % planet.period - planet.period / 2
        curves.append(lc.flatten(window, mask=(np.abs(lag) < 0.7 * planet.duration) & masked))
    return replace(case, curves=curves)


KINDS: dict[str, Callable[[np.random.Generator], Case]] = {
    "Plain": plain,
    "Wandering": wandering,
    "Eccentric, with a star": eccentric,
    "Two bands": two_bands,
    "Luminous companions": luminous,
    "Single transits on young stars": young,
    "Nights with steps and clouds": nights,
    "Flattened": flattened,
}


def case(seed: int) -> tuple[Case, tuple[float, float]]:
    """The seed's case, and an ephemeris that is as stale as a catalogue's may be."""
    rng = np.random.default_rng([33, seed])
    made = list(KINDS.values())[seed % len(KINDS)](rng)
    true, span = made.planet, np.ptp(np.concatenate([each.time.jd for each in made.curves]))
    drift = 0.05 * true.duration * true.period / max(span, 20) * rng.normal()
    return made, (true.period + drift, true.t0 + 0.1 * true.duration * rng.normal())


def _middle(planet: TruePlanet) -> float:
    """The days from conjunction to the middle between the contacts."""
    lags = np.linspace(-1, 1, 100_001) * planet.duration
    return float(np.mean(lags[planet.flux(planet.t0 + lags, 0) < 1])) * bool(planet.eccentricity)


def trial(seed: int) -> dict[str, Any]:
    """The pulls of the depths and the time; or the refusal. Every second fit goes by a fold."""
    with warnings.catch_warnings(action="ignore"):
        made, listed = case(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if made.can_fold and seed // len(KINDS) % 2:
                with warnings.catch_warnings(action="ignore"):
                    folded = fourier_fold(made.curves, *listed)
                fit = folded.fit_transit(**made.options)
            else:
                fit = fit_system(made.curves, {"b": listed}, **made.options)["b"]
        except ValueError as refusal:
            return {"refusal": str(refusal)}
    found = {name: (q.value.value, q.error.value) for name, q in fit.quantities.items()}
    true, (time, error) = made.planet, found["mid_transit"]
    # A circular orbit's mid-transit is the dip's middle, and an eccentric one's is conjunction.
    late = time - true.t0 - _middle(true) * ("eccentric" not in fit.corrections)
    late = (late + true.period / 2) % true.period - true.period / 2
    return {
        "depth": [(found[name][0] - x) / found[name][1] for name, x in made.depths.items()],
        "time": [late / error],
        "precision": found["depth"][1] / found["depth"][0],
        # A fold that follows a steady drift has only put the period right.
        "extensions": [
            n for n, x in fit.corrections.items() if n in EXTENSIONS and "drift by" not in x
        ],
        "warnings": [str(each.message) for each in caught],
    }


def _is_wrong(found: dict[str, Any]) -> bool:
    return "depth" in found and not np.all(np.abs(found["depth"] + found["time"]) < WRONG)


def _row(label: str, trials: Sequence[dict[str, Any]]) -> list[object]:
    fitted = [each for each in trials if "depth" in each]
    pulls = (np.concatenate([each[name] for each in fitted]) for name in ("depth", "time"))
    precision = np.median([each["precision"] for each in fitted])
    error = "Under 0.1%" if precision < 0.001 else f"{precision:.1%}"
    counts = [sum(bool(each[name]) for each in fitted) for name in ("extensions", "warnings")]
    return [label, *map(mean_and_spread, pulls), error, *counts, sum(map(_is_wrong, fitted))]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.growth", description=__doc__)
    parser.add_argument("--injections", type=int, default=400, help="default: 400")
    parser.add_argument("--first", type=int, default=2000, help="the first seed (default 2000)")
    parser.add_argument("--kinds", type=int, nargs="+", default=range(8), help="rows, from 0")
    args = parser.parse_args(argv)
    seeds = range(args.first, args.first + args.injections)
    chosen = [seed for seed in seeds if seed % len(KINDS) in args.kinds]
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        trials = dict(zip(chosen, pool.map(trial, chosen), strict=True))
    for seed, each in trials.items():
        if "refusal" in each or _is_wrong(each):
            print(f"{seed}, {list(KINDS)[seed % len(KINDS)]}: {each}")
    print_table(
        ["Kind", "Depth", "Time", "Depth's median error", "Extended", "Warned", "Wrong"],
        (
            _row(list(KINDS)[k], [x for seed, x in trials.items() if seed % len(KINDS) == k])
            for k in args.kinds
        ),
    )
    print(f"Refused: {sum('refusal' in each for each in trials.values())} of {len(trials)}")


if __name__ == "__main__":
    main()
