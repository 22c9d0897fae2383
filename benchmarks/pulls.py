"""Inject a planet into real noise: do the errors of its depths and its fitted values hold?"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import product

import astropy.units as u
import lightkurve as lk
import loky
import numpy as np
from scipy.stats import sem

from benchmarks import denoising, every_star, injection, stars, systems
from benchmarks.digits import mean_and_spread
from benchmarks.injection import LIMB_DARKENING, duration, exposed, geometry
from benchmarks.manual import print_table
from benchmarks.stars import phase_of
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, models

TABLES = ("groups", "planet", "odd_even")

#: Mixed cadences are made by binning most of a star's cadences.
GROUPS = {
    "young stars": ("au-mic", "ds-tuc", "hip-67522", "toi-451", "k2-233"),
    "mixed cadences": ("wasp-12", "kelt-1", "tres-2", "kepler-18-sc", "toi-451"),
}
#: The most days of an orbit, and the fewest orbits.
LONGEST, MIN_ORBITS = 8.0, 5
NAMES = ("depth", "odd_even", "split")

#: The noise for a planet with an eclipse, a phase curve and a trojan swarm.
KEPLER = ("kepler-106", "kepler-48", "kepler-106-sap", "kepler-48-sap", "koi-3278")
#: Trials take turns through the groups of this many quarters, so that they share less noise.
QUARTERS = 4
#: Days.
PERIODS = (1.5, 8.0)
#: What is fitted beside the transit's size and time. The model is linear in these.
AMPLITUDES = {**injection.ECLIPSE, "trojan": injection.TROJAN_DEPTH}
#: Samples in a window or a flank, for the true depth.
SAMPLES = 400
#: The manual's words for the fitted parameters.
FITTED = {
    "radius_ratio": "radius ratio", "t0": "mid-transit time", "depth": "eclipse depth",
    "reflection": "reflection", "ellipsoidal": "ellipsoidal term", "beaming": "beaming",
    "trojan": "trojan depth",
}  # fmt: skip

#: The noise for odd and even transits of unequal depths.
ODD_EVEN = {"kepler-106": "Kepler-106", "koi-3278": "KOI-3278", "toi-451": "TOI-451"}

Parts = list[tuple[np.ndarray, np.ndarray]]


def mixed(parts: Parts, rng: np.random.Generator) -> Parts:
    """In three pieces: one as it is, and the others binned to 10 and to 30 minutes."""
    pieces = zip(*(np.array_split(each, 3) for each in np.hstack(parts)), strict=True)
    binned = []
    for (time, flux), minutes in zip(pieces, rng.permutation([0, 10, 30]), strict=True):
        step = np.median(np.diff(time))
        size = max(round(minutes / 1440 / step), 1)
        index = np.rint((time - time[0]) / step).astype(int) // size
        full = np.flatnonzero(np.bincount(index) == size)
        binned.append(tuple(np.bincount(index, each)[full] / size for each in (time, flux)))
    return binned


def trial(group: str, star: str, seed: int) -> list[float]:
    """The pulls in the order of `NAMES`; NaN for what could not be measured."""
    rng = np.random.default_rng([20, seed, *star.encode()])
    parts = every_star.noise(star)
    parts = mixed(parts, rng) if group == "mixed cadences" else parts
    days = sum(len(time) * np.median(np.diff(time)) for time, _ in parts)
    period = np.exp(rng.uniform(0, np.log(min(LONGEST, days / MIN_ORBITS))))
    t0, width = parts[0][0][0] + period * rng.random(), duration(period)
    transit = partial(models.transit, **geometry(period), **LIMB_DARKENING)
    injected = [
        (time, flux + exposed(transit, phase_of(time, period, t0), np.median(np.diff(time))))
        for time, flux in parts
    ]
    with warnings.catch_warnings(action="ignore"):
        folded = fourier_fold(every_star.light_curves(injected), period, t0)
        phase = np.linspace(-1.5, 1.5, 3001) * width
        flux, inside = (
            exposed(transit, phase, folded._fold.solution.exposure),
            abs(phase) < width / 2,
        )
        true, window = flux[~inside].mean() - flux[inside].mean(), (0 * u.day, width * u.day)
        dates = folded.residuals().time.jd
        measurements = (
            lambda: (folded.depth(*window), true),
            lambda: (folded.odd_even(window[1]).difference, 0),
            lambda: (folded.split(dates > np.median(dates))[bool(seed % 2)].depth(*window), true),
        )
        pulls = []
        for measure in measurements:
            try:
                found, expected = measure()
                pulls.append((found.value.value - expected) / found.error.value)
            except ValueError:
                pulls.append(np.nan)
    return pulls


def _quarters(star: str, trial: int) -> lk.LightCurveCollection:
    """Light curves with no planet in them."""
    curves = stars.noise(star)
    first = QUARTERS * (trial % -(-len(curves) // QUARTERS))
    return curves[first : first + QUARTERS]


def _settings(star: str, count: int) -> Iterator[tuple[lk.LightCurveCollection, float, float]]:
    """Noise, with a repeatable random period and mid-transit time."""
    rng = np.random.default_rng([0, *star.encode()])
    periods = np.exp(rng.uniform(*np.log(PERIODS), count))
    for trial, period in enumerate(periods):
        curves = _quarters(star, trial)
        yield curves, float(period), injection.epoch(curves, period, trial)


def planet(phase: np.ndarray, period: float, radius_ratio: float, t0: float) -> np.ndarray:
    """The transit alone."""
    shape = {**geometry(period), "radius_ratio": radius_ratio}
    return models.transit(phase, **shape, **LIMB_DARKENING, t0=t0)


def system(
    phase: np.ndarray,
    period: float,
    radius_ratio: float,
    t0: float,
    trojan: float,
    **eclipse: float,
) -> np.ndarray:
    """The transit, the eclipse, the phase curve and a trojan swarm."""
    width = injection.TROJAN_WIDTH_ORBITS * period
    return (
        planet(phase, period, radius_ratio, t0)
        + models.eclipse(phase, **geometry(period), **eclipse)
        + models.trojans(phase, period=period, trailing=trojan, width=width)
    )


def depth_score(
    folded: FourierFoldedLightCurve,
    signal: injection.Signal,
    exposure: float,
    centre: float,
    width: float,
) -> float:
    """(measured - true) / error, with the truth averaged directly from the signal."""
    phase = centre + width * ((np.arange(3 * SAMPLES) + 0.5) / SAMPLES - 1.5)
    before, inside, after = exposed(signal, phase, exposure).reshape(3, -1).mean(axis=1)
    depth = folded.depth(centre * u.day, width * u.day)
    return float((depth.value - ((before + after) / 2 - inside)) / depth.error)


def injection_scores(star: str, count: int) -> dict[str, list[float]]:
    """(measured - true) / error for each quantity, in each injection."""
    scores: dict[str, list[float]] = {}
    for curves, period, t0 in _settings(star, count):
        exposure = float(np.median(np.diff(curves[0].time.value)))
        width = duration(period)
        size = {"radius_ratio": geometry(period)["radius_ratio"], "t0": 0.0}
        guess = {"radius_ratio": 0.05, "t0": 0.002}

        signal = partial(system, period=period, **size, **AMPLITUDES)
        folded = fourier_fold(injection.inject(curves, period, t0, signal).light_curves, period, t0)
        found = {
            "`depth` of the transit": depth_score(folded, signal, exposure, 0, width),
            "`depth` of the eclipse": depth_score(folded, signal, exposure, period / 2, width),
        }
        fit = folded.fit(partial(system, period=period), guess | dict.fromkeys(AMPLITUDES, 0))
        for name, true in (size | AMPLITUDES).items():
            found[f"Fitted {FITTED[name]}"] = (fit.values[name] - true) / fit.errors[name]

        transit = partial(planet, period=period, **size)
        folded = fourier_fold(
            injection.inject(curves, period, t0, transit).light_curves, period, t0
        )
        for durations, words in ((1, "one duration"), (3, "three durations")):
            flat = folded.remove_baseline(durations * width * u.day)
            label = f"after `remove_baseline` of {words}"
            found[f"`depth` {label}"] = depth_score(flat, transit, exposure, 0, width)
            fit = flat.fit(partial(planet, period=period), guess)
            error = fit.errors["radius_ratio"]
            found[f"Fitted radius ratio {label}"] = (fit.values[0] - size["radius_ratio"]) / error
        for name, score in found.items():
            scores.setdefault(name, []).append(float(score))
    return scores


def _ephemeris(noise: lk.LightCurveCollection, n_orbits: float, seed: int) -> tuple[float, float]:
    rng, days = np.random.default_rng([13, seed]), noise[-1].time.value[-1] - noise[0].time.value[0]
    period = days / n_orbits * rng.uniform(0.9, 1.1)
    return period, noise[0].time.value[0] + period * rng.random()


def odd_even(star: str, difference: float, seed: int) -> float:
    """The pull of the measured difference, for odd transits that are deeper by this part."""
    noise = lk.LightCurveCollection(denoising.noise(star)[:2])
    period, t0 = _ephemeris(noise, 8 + 4 * (seed % 12), seed)
    curves = systems.planet(
        noise, period, t0, lambda orbit: 1 + difference * (orbit % 2), np.zeros_like
    )
    days, exposure = duration(period), np.median(np.diff(noise[0].time.value))
    found = systems.fold(curves, period, t0).odd_even(days * u.day).difference
    phase = np.linspace(-1.5, 1.5, 3000) * days
    flux = exposed(partial(models.transit, **geometry(period), **LIMB_DARKENING), phase, exposure)
    inside = np.abs(phase) < days / 2
    true = difference * (flux[~inside].mean() - flux[inside].mean())
    return (found.value.value - true) / found.error.value


def print_groups(pool: Executor, count: int, first: int) -> None:
    pulls, seeds = {}, range(first, first + count)
    for group, names in GROUPS.items():
        done = pool.map(trial, *zip(*product([group], names, seeds), strict=True))
        pulls[group] = np.reshape(list(done), (len(names), count, -1))
    print_table(
        ["Noise", "`depth`", "The difference of `odd_even`", "`depth` of either half, by `split`"],
        ([k.capitalize(), *map(mean_and_spread, np.vstack(own).T)] for k, own in pulls.items()),
    )
    every = np.vstack(list(pulls.values()))
    spreads = np.nanstd(every, axis=1)
    print(f"Spreads on single stars: {np.nanmin(spreads):.2f} to {np.nanmax(spreads):.2f}")
    print(f"The largest of {np.isfinite(every).sum()} pulls: {np.nanmax(np.abs(every)):.1f}")


def _every_score(star: str, count: int) -> dict[str, list[float]]:
    """Every trial counts, warned of or not."""
    with warnings.catch_warnings(action="ignore"):
        return injection_scores(star, count)


def print_planet(pool: Executor, count: int) -> None:
    results = list(pool.map(partial(_every_score, count=count), KEPLER))
    scores = {name: np.concatenate([each[name] for each in results]) for name in results[0]}
    print_table(
        ["Quantity", "Mean", "Spread"],
        ([name, f"{own.mean():+.2f}", f"{own.std():.2f}"] for name, own in scores.items()),
    )


def print_odd_even(pool: Executor, count: int) -> None:
    rows = []
    for star, difference in product(ODD_EVEN, (0, 0.2)):
        pulls = np.array(list(pool.map(partial(odd_even, star, difference), range(count))))
        mean, alarms = f"{pulls.mean():.2f} ± {sem(pulls):.2f}", np.mean(np.abs(pulls) > 2.576)
        rows.append(
            [ODD_EVEN[star], f"{difference:.0%}", mean, f"{pulls.std():.2f}", f"{alarms:.1%}"]
        )
    print_table(["Noise", "Difference", "Mean pull", "Spread", "Beyond the 1% level"], rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pulls", description=__doc__)
    parser.add_argument("--trials", type=int, help="for each star (default 40; for planet, 20)")
    parser.add_argument("--first", type=int, default=0, help="the first seed of the groups")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    args = parser.parse_args(argv)
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        if "groups" in args.tables:
            print_groups(pool, args.trials or 40, args.first)
        if "planet" in args.tables:
            print_planet(pool, args.trials or 20)
        if "odd_even" in args.tables:
            print_odd_even(pool, args.trials or 40)


if __name__ == "__main__":
    main()
