"""Odd and even orbits and dilution on real noise, and the costs of those and of transit times."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.table import Table
from scipy.stats import sem

from benchmarks import denoising, every_star, stars
from benchmarks.injection import LIMB_DARKENING, duration, exposed, geometry
from benchmarks.speed import best_times
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, models, read

KEPLER_9 = {"b": 19.270826, "c": 38.907202}


def fold(*arguments: Any, **options: Any) -> FourierFoldedLightCurve:
    with warnings.catch_warnings(action="ignore"):
        return fourier_fold(*arguments, **options)


def planet(
    noise: lk.LightCurveCollection, period: float, t0: float, depth: Callable, delay: Callable
) -> list[lk.LightCurve]:
    """With the scoreboard's transit, times ``depth`` and ``delay`` days late: both by orbit."""
    transit, curves = partial(models.transit, **geometry(period), **LIMB_DARKENING), []
    for lc in noise:
        time = lc.time.value - t0
        orbit = np.rint(time / period)
        flux = exposed(transit, time - orbit * period - delay(orbit), np.median(np.diff(time)))
        curves.append(lc + depth(orbit) * flux)
    return curves


def ephemeris(noise: lk.LightCurveCollection, n_orbits: float, seed: int) -> tuple[float, float]:
    rng, days = np.random.default_rng([13, seed]), noise[-1].time.value[-1] - noise[0].time.value[0]
    period = days / n_orbits * rng.uniform(0.9, 1.1)
    return period, noise[0].time.value[0] + period * rng.random()


def depth(folded: FourierFoldedLightCurve) -> tuple[float, float]:
    """In ppm, over all of the transit's floor."""
    days = duration(folded.period.value) * u.day
    found = folded.depth(0 * u.day, 0.8 * days, days)
    return 1e6 * found.value.value, 1e6 * found.error.value


def odd_even(star: str, difference: float, seed: int) -> float:
    """The pull of the measured difference, for odd transits that are deeper by this part."""
    noise = lk.LightCurveCollection(denoising.noise(star)[:2])
    period, t0 = ephemeris(noise, 8 + 4 * (seed % 12), seed)
    curves = planet(noise, period, t0, lambda orbit: 1 + difference * (orbit % 2), np.zeros_like)
    days, exposure = duration(period), np.median(np.diff(noise[0].time.value))
    found = fold(curves, period, t0).odd_even(days * u.day).difference
    phase = np.linspace(-1.5, 1.5, 3000) * days
    flux = exposed(partial(models.transit, **geometry(period), **LIMB_DARKENING), phase, exposure)
    inside = np.abs(phase) < days / 2
    true = difference * (flux[~inside].mean() - flux[inside].mean())
    return (found.value.value - true) / found.error.value


def kepler_9_times() -> dict[str, np.ndarray]:
    table = Table.read(stars.folder_of("transit-times") / "kepler-9.tsv", format="ascii")
    return {name: np.array(table["time_bjd"][table["planet"] == name]) for name in KEPLER_9}


def print_odd_even(n_trials: int = 40) -> None:
    print("\nPulls of the odd-even difference: mean, spread, and the share beyond the 1% level")
    for star in ("kepler-106", "koi-3278", "toi-451"):
        for difference in (0, 0.2):
            pulls = np.array([odd_even(star, difference, seed) for seed in range(n_trials)])
            mean, alarms = f"{pulls.mean():.2f} ± {sem(pulls):.2f}", np.mean(np.abs(pulls) > 2.576)
            print(
                f"| {star} | {difference:.0%} | {mean} | {pulls.std():.2f} | {alarms:.1%} |",
                flush=True,
            )


def print_dilution() -> None:
    print("\nDepths in ppm: SAP, SAP with the header's dilution, and PDCSAP")
    for star in ("wasp-12", "ds-tuc", "lp-261-75", "hip-67522", "toi-1946"):
        row, found = stars.ephemerides(star)[0], []
        for column, dilution in (
            ("sap_flux", 0),
            ("sap_flux", "header"),
            ("pdcsap_flux", "header"),
        ):
            curves = read(stars.files(star), flux_column=column)
            folded = fold(curves, float(row["period_d"]), float(row["t0_bjd"]), dilution=dilution)
            found.append(
                str(folded.normalize().depth(0 * u.h, 0.7 * float(row["duration_h"]) * u.h))
            )
        print(f"| {star} | {' | '.join(found)} |", flush=True)


def print_costs() -> None:
    data, times = every_star.as_observed("kepler-9"), kepler_9_times()
    hot = partial(fold, every_star.as_observed("hat-p-7"), 2.204735417, 121.358542)
    along = partial(fold, data, KEPLER_9["b"], times["b"][0])
    epochs = 121.358542 + 2.204735417 * np.arange(700)
    runs = {
        "plain": hot,
        "transit_times": partial(hot, transit_times=epochs),
        '"measure"': partial(hot, transit_times="measure"),
        '"pointing"': partial(hot, regressors="pointing"),
        "dilution": partial(hot, dilution="header"),
        "odd_even": hot().odd_even,
        'split("segment")': partial(hot().split, "segment"),
    }
    seconds = best_times(runs, 3)
    print("\nTime on HAT-P-7, over a plain Fourier fold's")
    for name in runs:
        print(f"| {name} | {seconds[name] / seconds['plain']:.1f} |")
    print("\nKepler-9 b: the deepest row of the denoised curve, in ppm")
    c = KEPLER_9["c"]
    for name, options in {
        "periodic": {},
        "given": {"transit_times": times["b"]},
        "given, with c": {"transit_times": times["b"], "other_periods": [(c, times["c"])]},
        "measured": {"transit_times": "measure"},
        "measured, with c": {"transit_times": "measure", "other_periods": [(c, "measure")]},
        "measured, with a periodic c": {"transit_times": "measure", "other_periods": [c]},
    }.items():
        folded = along(**options)
        flux = folded.denoised().flux.value
        print(f"| {name} | {1e6 * (np.median(flux) - flux.min()):.0f} |", flush=True)


if __name__ == "__main__":
    for part in (print_odd_even, print_dilution, print_costs):
        part()
