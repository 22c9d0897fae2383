"""Does `denoised` keep what is real, invent nothing, and hold the truth in its band?"""

import argparse
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import product

import lightkurve as lk
import loky
import numpy as np
from scipy.stats import sem

from benchmarks import denoising, every_star, injection
from benchmarks.injection import Signal, duration, exposed, geometry, inject
from benchmarks.manual import print_table
from benchmarks.stars import ephemerides
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, models

#: Days, the fewest orbits, and the most light curves of a star.
PERIODS, MIN_ORBITS, QUARTERS = (1.0, 12.0), 6, 3
#: A dip is invented if the curve falls this many of its errors below its median.
INVENTED = 3.0

#: The manual's row for each of the `features`.
KEPT = {
    "phase curve": "Part kept of a phase curve",
    "eclipse": "of an eclipse",
    "ring wings": "of a ring's wings",
    "trojan": "of a trojan dip",
}


def features(period: float) -> dict[str, Signal]:
    """Each is added to the scoreboard's transit."""
    shape, width = geometry(period), injection.TROJAN_WIDTH_ORBITS * period
    waves = {key: value for key, value in injection.ECLIPSE.items() if key != "depth"}
    return {
        "phase curve": partial(models.eclipse, **shape, depth=0, **waves),
        "eclipse": partial(models.eclipse, **shape, depth=1e-4),
        "ring wings": partial(models.ring, **shape, **injection.LIMB_DARKENING, **injection.RING),
        "trojan": partial(models.trojans, period=period, trailing=1e-4, width=width),
    }


def significance(folded: FourierFoldedLightCurve, feature: Signal, rivals: list[Signal]) -> float:
    """That of the feature if its shape is known, and the rivals' sizes are free."""
    shapes, base = [*rivals, feature], folded.chi2(np.zeros_like)

    def chi2(*which: Signal) -> float:
        return folded.chi2(lambda phase: sum(each(phase) for each in which))

    single = [chi2(each) for each in shapes]
    normal = [
        [(chi2(a, b) - single[i] - single[j] + base) / 2 for j, b in enumerate(shapes)]
        for i, a in enumerate(shapes)
    ]
    return float(np.linalg.inv(normal)[-1, -1] ** -0.5)


def transit_changes(period: float) -> list[Signal]:
    """What a transit without a ring could do instead."""
    values = geometry(period) | injection.LIMB_DARKENING

    def change(name: str, phase: np.ndarray) -> np.ndarray:
        moved = values | {name: 1.05 * values[name]}
        return models.transit(phase, **moved) - models.transit(phase, **values)

    return [partial(change, name) for name in ("radius_ratio", "a_over_r", "impact", "u1")]


def size(curve: FourierFoldedLightCurve, name: str, transit: Signal, feature: Signal) -> float:
    """The factor on the feature in what the true transit leaves, outside that transit."""
    period, phase = curve.period.value, curve.time.value
    planet, truth = (
        exposed(each, phase, curve._fold.solution.exposure) for each in (transit, feature)
    )
    centre, reach = {
        "phase curve": (0, period),
        "eclipse": (period / 2, 1.5 * duration(period)),
        "ring wings": (0, 1.1 * duration(period)),
        "trojan": (period / 6, 0.07 * period),
    }[name]
    near = np.abs((phase - centre + period / 2) % period - period / 2) < reach
    near &= (planet > 0.5 * planet.min()) & np.isfinite(curve.flux.value)
    return float(np.polyfit(truth[near], (curve.flux.value - planet)[near], 1)[0])


def slow_waves(orbits: np.ndarray) -> np.ndarray:
    """Columns for a constant and the first two harmonics."""
    waves = np.exp(2j * np.pi * np.outer(orbits, [1, 2]))
    return np.column_stack([np.ones(len(waves)), waves.real, waves.imag])


def kept_phase_curve(folded: FourierFoldedLightCurve) -> float:
    """The factor on a real planet's first two harmonics, away from its transit and eclipse."""
    orbits = folded.time.value / folded.period.value
    away = np.abs(np.abs(orbits) - 0.25) < 0.17
    design = slow_waves(orbits[away])
    unbiased, denoised = (each.flux.value[away] for each in (folded, folded.denoised()))
    waves = design @ np.linalg.lstsq(design, unbiased, rcond=None)[0]
    return float(np.polyfit(waves, denoised, 1)[0])


def trial(star: str, seed: int, sigma: float) -> dict[str, float]:
    """At a random period and epoch."""
    noise = lk.LightCurveCollection(denoising.noise(star)[:QUARTERS])
    rng = np.random.default_rng([12, seed, *star.encode()])
    days = sum(len(lc) * np.median(np.diff(lc.time.value)) for lc in noise)
    period = np.exp(rng.uniform(*np.log([PERIODS[0], min(PERIODS[1], days / MIN_ORBITS)])))
    t0 = injection.epoch(noise, period, seed)
    transit = partial(models.transit, **geometry(period), **injection.LIMB_DARKENING)

    def fold(model: Signal | None) -> FourierFoldedLightCurve:
        return denoising.fold(inject(noise, period, t0, model))

    empty = fold(np.zeros_like).denoised()
    seen = np.isfinite(empty.flux.value)
    flux, error = empty.flux.value[seen], empty.flux_err.value[seen]
    design = slow_waves(empty.time.value[seen] / period)
    without_waves = flux - design @ np.linalg.lstsq(design, flux, rcond=None)[0]
    found = {
        name: float(np.max((np.median(each) - each) / error) > INVENTED)
        for name, each in {"a false dip": without_waves, "or wave": flux}.items()
    }

    folded = fold(None)
    curve = folded.denoised()
    truth = exposed(
        partial(injection.signal, period=period), curve.time.value, folded._fold.solution.exposure
    )
    miss = curve.flux.value - truth
    found["band"] = np.mean(np.abs(miss - np.nanmean(miss)) < curve.flux_err.value)

    for name, shape in features(period).items():
        scale = sigma / significance(folded, shape, transit_changes(period))

        def feature(phase: np.ndarray, scale: float = scale, shape: Signal = shape) -> np.ndarray:
            return scale * shape(phase)

        own = fold(lambda phase, feature=feature: transit(phase) + feature(phase))
        # Among few orbits the fold doubts a slow wave, as it may be spots. Such a one is no case.
        clear = significance(own, feature, transit_changes(period)) > 0.9 * sigma
        found[name] = size(own.denoised(), name, transit, feature) if clear else np.nan
    return found


def print_trials(results: Sequence[dict[str, float]]) -> None:
    percent = {name: 100 * np.array([each[name] for each in results]) for name in results[0]}
    mean = {name: np.nanmean(values) for name, values in percent.items()}
    rows = [
        [label, f"{mean[name]:.0f} ± {sem(percent[name], nan_policy='omit'):.0f}%"]
        for name, label in KEPT.items()
    ]
    false_dips = f"{mean['a false dip']:.1f}%"
    rows.append(["Trials with no signal in which a dip of three errors appears", false_dips])
    rows.append(["Phases at which the 68% band holds the truth", f"{mean['band']:.0f}%"])
    print_table(["What the denoised curve holds", "Mean"], rows)
    print(f"Trials with no signal in which a dip or a slow wave appears: {mean['or wave']:.1f}%")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.retention", description=__doc__)
    parser.add_argument("--stars", nargs="+", choices=denoising.STARS, default=denoising.STARS)
    parser.add_argument("--trials", type=int, default=20, help="for each star (default 20)")
    parser.add_argument("--first", type=int, default=100, help="the first seed (default 100)")
    parser.add_argument("--sigma", type=float, default=5.0, help="of each feature (default 5)")
    args = parser.parse_args(argv)
    cases = list(product(args.stars, range(args.first, args.first + args.trials), [args.sigma]))
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        results = list(pool.map(trial, *zip(*cases, strict=True)))
    print_trials(results)
    for star in every_star.HOT_JUPITERS:
        (row,) = ephemerides(star)
        ephemeris = float(row["period_d"]), float(row["t0_bjd"])
        with warnings.catch_warnings(action="ignore"):
            folded = fourier_fold(every_star.as_observed(star), *ephemeris)
        print(f"The phase curve of {star.upper()} keeps {kept_phase_curve(folded):.0%}")


if __name__ == "__main__":
    main()
