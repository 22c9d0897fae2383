"""Inject a planet into real noise: do the errors of depths and fits hold?"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial

import astropy.units as u
import lightkurve as lk
import numpy as np

from benchmarks import injection, stars
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, models
from lk_fourierfold.exceptions import FourierFoldWarning

KEPLER = ("kepler-106", "kepler-48", "kepler-106-sap", "kepler-48-sap", "koi-3278")

#: Trials take turns through the groups of this many quarters, so that they share less noise.
QUARTERS = 4

#: Days.
PERIODS = (1.5, 8.0)

#: What is fitted beside the transit's size and time. The model is linear in these.
AMPLITUDES = {**injection.ECLIPSE, "trojan": injection.TROJAN_DEPTH}

#: Samples in a window or a flank, for the true depth.
SAMPLES = 400


def noise(star: str, trial: int) -> lk.LightCurveCollection:
    """Light curves with no planet in them."""
    curves = stars.noise(star)
    first = QUARTERS * (trial % -(-len(curves) // QUARTERS))
    return curves[first : first + QUARTERS]


def trials(star: str, count: int) -> Iterator[tuple[lk.LightCurveCollection, float, float]]:
    """Noise, with a repeatable random period and mid-transit time."""
    rng = np.random.default_rng([0, *star.encode()])
    periods = np.exp(rng.uniform(*np.log(PERIODS), count))
    for trial, period in enumerate(periods):
        curves = noise(star, trial)
        yield curves, float(period), injection.epoch(curves, period, trial)


def planet(phase: np.ndarray, period: float, radius_ratio: float, t0: float) -> np.ndarray:
    """The transit alone."""
    shape = {**injection.geometry(period), "radius_ratio": radius_ratio}
    return models.transit(phase, **shape, **injection.LIMB_DARKENING, t0=t0)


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
        + models.eclipse(phase, **injection.geometry(period), **eclipse)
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
    before, inside, after = injection.exposed(signal, phase, exposure).reshape(3, -1).mean(axis=1)
    depth = folded.depth(centre * u.day, width * u.day)
    return float((depth.value - ((before + after) / 2 - inside)) / depth.error)


def injection_scores(star: str, count: int) -> dict[str, list[float]]:
    """(measured - true) / error for each quantity, in each injection."""
    scores: dict[str, list[float]] = {}
    for curves, period, t0 in trials(star, count):
        exposure = float(np.median(np.diff(curves[0].time.value)))
        width = injection.duration(period)
        size = {"radius_ratio": injection.geometry(period)["radius_ratio"], "t0": 0.0}
        guess = {"radius_ratio": 0.05, "t0": 0.002}

        signal = partial(system, period=period, **size, **AMPLITUDES)
        folded = fourier_fold(injection.inject(curves, period, t0, signal).light_curves, period, t0)
        found = {
            "depth: transit": depth_score(folded, signal, exposure, 0, width),
            "depth: eclipse": depth_score(folded, signal, exposure, period / 2, width),
        }
        fit = folded.fit(partial(system, period=period), guess | dict.fromkeys(AMPLITUDES, 0))
        for name, true in (size | AMPLITUDES).items():
            found[f"fit: {name}"] = (fit.values[name] - true) / fit.errors[name]

        transit = partial(planet, period=period, **size)
        folded = fourier_fold(
            injection.inject(curves, period, t0, transit).light_curves, period, t0
        )
        for durations in (1, 3):
            flat, label = folded.remove_baseline(durations * width * u.day), f"baseline {durations}"
            found[f"{label}: depth"] = depth_score(flat, transit, exposure, 0, width)
            fit = flat.fit(partial(planet, period=period), guess)
            error = fit.errors["radius_ratio"]
            found[f"{label}: radius_ratio"] = (fit.values[0] - size["radius_ratio"]) / error
        for name, score in found.items():
            scores.setdefault(name, []).append(float(score))
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="for each star (default 20)")
    parser.add_argument("--stars", nargs="+", choices=KEPLER, default=KEPLER)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", FourierFoldWarning)  # every trial counts, warned of or not
    results = [injection_scores(star, arguments.trials) for star in arguments.stars]
    print("| Quantity | Mean | Spread |")
    for name in results[0]:
        scores = np.concatenate([result[name] for result in results])
        print(f"| {name} | {scores.mean():+.2f} | {scores.std():.2f} |")


if __name__ == "__main__":
    main()
