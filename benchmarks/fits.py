"""Fit injected planets in real noise, and real ones, with no arguments."""

import argparse
import warnings
from collections.abc import Sequence
from functools import partial

import lightkurve as lk
import loky
import numpy as np

from benchmarks import denoising, every_star, stars
from benchmarks.injection import a_over_r, inject
from benchmarks.speed import best_times
from benchmarks.stress import ONE_THREAD
from benchmarks.systems import fold
from lk_fourierfold import models

NOISE = ("kepler-106", "kepler-48", "kepler-48-sap", "koi-3278", "toi-451")
SIGNIFICANCE = (10, 1000)
PULLS = ("depth", "duration", "t0", "eclipse_depth")
KEPLER = {"kepler-48": "cd", "kepler-106": "ce", "kepler-18": "cd"}


def trial(seed: int) -> dict[str, float]:
    """Pulls, from grazing to central orbits. They are NaN if the fit failed or did not settle."""
    rng, noise = np.random.default_rng([14, seed]), denoising.noise(NOISE[seed % len(NOISE)])
    noise = lk.LightCurveCollection(noise[:3])
    period = rng.uniform(1.2, 6 if len(noise) > 1 else 3)
    t0, late = noise[0].time.value[0] + period * rng.random(), rng.uniform(-0.01, 0.01)
    orbit = {
        "period": period,
        "a_over_r": a_over_r(period),
        "impact": rng.uniform(0, 1.0),
        "t0": late,
    }
    q1, q2 = rng.uniform(0.2, 0.6, 2)
    darkening = {"u1": 2 * q1**0.5 * q2, "u2": q1**0.5 * (1 - 2 * q2)}
    empty, radius = denoising.fold(inject(noise, period, t0, np.zeros_like)), 0.05
    wanted = np.exp(rng.uniform(*np.log(SIGNIFICANCE)))
    for _ in range(2):
        transit = partial(models.transit, **orbit, **darkening, radius_ratio=radius)
        chi2 = [empty.chi2(lambda x, k=k, f=transit: k * f(x)) for k in (-1, 0, 1)]
        radius = min(radius * (wanted**2 / ((chi2[0] + chi2[2]) / 2 - chi2[1])) ** 0.25, 0.2)
    orbit["radius_ratio"] = radius
    depth = -float(models.transit(late, **orbit, **darkening))
    chord = ((1 + radius) ** 2 - orbit["impact"] ** 2) / (
        orbit["a_over_r"] ** 2 - orbit["impact"] ** 2
    )
    true = depth, period / np.pi * np.arcsin(chord**0.5), late, 0.03 * depth

    def planet(phase: np.ndarray) -> np.ndarray:
        light = {"depth": true[3], "reflection": true[3] / 3, "ellipsoidal": true[3] / 8}
        return models.transit(phase, **orbit, **darkening) + models.eclipse(phase, **orbit, **light)

    folded, found = denoising.fold(inject(noise, period, t0, planet)), {"significance": wanted}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fits = [folded.fit_transit()] * 3 + [folded.fit_phase_curve()]
        except ValueError:
            fits = []
    if not fits or any("did not settle" in str(each.message) for each in caught):
        return found | dict.fromkeys(PULLS, np.nan)
    pairs = zip(PULLS, fits, true, strict=True)
    return found | {
        name: (fit.values[name] - value) / fit.errors[name] for name, fit, value in pairs
    }


def print_real() -> None:
    for star in ("hat-p-7", "wasp-12", "wasp-121", "kelt-1", "tres-2", *KEPLER):
        data, rows = every_star.as_observed(star), stars.ephemerides(star)
        for row in (r for r in rows if r["signal"][-1] in KEPLER.get(star, "b")):
            others = [float(r["period_d"]) for r in rows if r is not row]
            folded = fold(data, float(row["period_d"]), float(row["t0_bjd"]), other_periods=others)
            with warnings.catch_warnings(action="ignore"):
                fit = folded.fit_transit() if star in KEPLER else folded.fit_phase_curve()
            print(
                f"\n{row['signal']}, listed as {row['depth_ppm'] or '?'} ppm deep\n{fit}",
                flush=True,
            )


def print_speed() -> None:
    data, ephemeris = every_star.as_observed("hat-p-7"), (2.204735417, 121.358542)
    folded, stitched = fold(data, *ephemeris), data.stitch()
    with warnings.catch_warnings(action="ignore"):
        seconds = best_times(
            {
                "lightkurve": lambda: stitched.flatten(101).fold(*ephemeris).bin(bins=216),
                "fit_transit": folded.fit_transit,
                "fit_phase_curve": folded.fit_phase_curve,
            },
            3,
        )
    for name in ("fit_transit", "fit_phase_curve"):
        print(f"{name} takes {seconds[name] / seconds['lightkurve']:.2f} of lightkurve's fold")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fits", description=__doc__)
    parser.add_argument("--injections", type=int, default=200, help="default: 200")
    parser.add_argument("--first", type=int, default=0, help="the first injection's seed")
    parser.add_argument("--no-real", action="store_true", help="leave out the real planets")
    args = parser.parse_args(argv)
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        trials = list(pool.map(trial, range(args.first, args.first + args.injections)))
    print(f"{np.mean([np.isfinite(each['depth']) for each in trials]):.1%} of the fits converge")
    for name in PULLS:
        pulls = np.array([each[name] for each in trials])
        figures = np.nanmean(pulls), np.nanstd(pulls), np.nanmax(np.abs(pulls))
        print("| `{}` | {:+.2f} | {:.2f} | {:.1f} |".format(name, *figures))
    if not args.no_real:
        print_real()
        print_speed()


if __name__ == "__main__":
    main()
