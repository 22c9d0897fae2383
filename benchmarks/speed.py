"""Time each path beside lightkurve's flatten, fold and bin, on real light curves."""

import argparse
import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter

import lightkurve as lk
import numpy as np
from astropy.time import Time

import lk_fourierfold
from benchmarks import stars

#: Each case's folder, and which of its files to take. HAT-P-7's fourth is a full quarter.
CASES = {
    "18 quarters": ("hat-p-7", slice(None)),
    "1 quarter": ("hat-p-7", slice(3, 4)),
    "3 TESS sectors": ("wasp-12", slice(None)),
    "short cadence": ("tres-2", slice(None)),
    "spots": ("koi-3278", slice(None)),
    "young star": ("hip-67522", slice(None)),
    "flares": ("au-mic", slice(None)),
}

#: The most time that each path may take on the 18 quarters, over lightkurve's.
TARGETS = {"optimal": 0.18, "wrong period": 1.5, "refine_period": 3, "find_dips": 2, "--help": 0.2}

METHODS = ("optimal", "samsing")

#: Days by which a period is off, so that HAT-P-7 b drifts by a fifth of its transit.
WRONG = 5e-5


def load(case: str) -> tuple[lk.LightCurve, float, Time]:
    """A stitched light curve, its period and a mid-transit time."""
    folder, chosen = CASES[case]
    lc = lk.LightCurveCollection([lk.read(str(f)) for f in stars.files(folder)[chosen]]).stitch()
    row = stars.ephemerides(folder)[0]
    t0 = Time(float(row["t0_bjd"]), format="jd", scale="tdb")
    t0.format = lc.time.format
    return lc, float(row["period_d"]), t0


def standard_fold(lc: lk.LightCurve, period: float, t0: Time) -> lk.LightCurve:
    """What a user of lightkurve writes. For HAT-P-7, 216 bins are half a cadence each."""
    return lc.flatten(101).fold(period, t0).bin(bins=216)


def wotan_fold(lc: lk.LightCurve, period: float, t0: Time) -> np.ndarray:
    """The fastest peer: wotan's biweight over half a day, and a mean in the same bins."""
    from wotan import flatten

    time, flux = lc.time.value, np.array(lc.flux.value, float)
    known = np.isfinite(flux) & ~np.ma.getmaskarray(lc.flux)
    flat = flatten(time[known], flux[known], method="biweight", window_length=0.5)
    index = ((time[known] - t0.value) / period % 1 * 216).astype(int)
    return np.bincount(index, np.nan_to_num(flat, nan=1), 216) / np.bincount(index, None, 216)


def crowded_orbit(time: Time) -> lk_fourierfold.FourierFoldedLightCurve:
    """Twenty dips of 4 to 12 hours, in an orbit of 78 days."""
    rng, period = np.random.default_rng(0), 78.0
    flux = 1 + rng.normal(0, 1e-4, len(time))
    for centre in (np.arange(20) + rng.uniform(0.2, 0.8, 20)) * period / 20:
        inside = np.abs(stars.phase_of(time.value, period, centre)) < rng.uniform(0.075, 0.25)
        flux -= rng.uniform(2e-4, 2e-3) * inside
    return lk.LightCurve(time=time, flux=flux).fourier_fold(period, 0.0)


def other_paths(lc: lk.LightCurve, period: float, t0: Time) -> dict[str, Callable[[], object]]:
    """Those that were once slow."""
    command = [sys.executable, "-m", "lk_fourierfold", "--help"]
    return {
        "wrong period": partial(lc.fourier_fold, period + WRONG, t0),
        "refine_period": partial(lk_fourierfold.refine_period, lc, period + WRONG, t0),
        "find_dips": crowded_orbit(lc.time).find_dips,
        "--help": partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL),
    }


def best_times(calls: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Each call's least time, in seconds. They take turns, so a busy spell slows all alike."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(repeats):
        for name, call in calls.items():
            start = perf_counter()
            call()
            best[name] = min(best[name], perf_counter() - start)
    return best


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--repeats", type=int, default=5, help="take the best of (default 5)")
    args = parser.parse_args(argv)
    if args.repeats < 1:
        parser.error("--repeats must be at least 1")

    warnings.simplefilter("ignore")
    print(f"Best of {args.repeats}; the ratio is to flatten(101).fold(P, t0).bin(bins=216).")
    print(f"{'case':<16}{'cadences':>9}  {'path':<14}{'seconds':>8}{'ratio':>7}")
    for case in args.cases:
        lc, period, t0 = load(case)
        calls = {"lightkurve": partial(standard_fold, lc, period, t0)}
        calls["wotan"] = partial(wotan_fold, lc, period, t0)
        for method in args.methods:
            calls[method] = partial(lk_fourierfold.fourier_fold, lc, period, t0, method=method)
        if has_targets := case == "18 quarters":
            calls |= other_paths(lc, period, t0)
        times = best_times(calls, args.repeats)
        for name, seconds in times.items():
            ratio = seconds / times["lightkurve"]
            row = f"{case:<16}{len(lc):>9}  {name:<14}{seconds:8.3f}{ratio:7.2f}"
            if has_targets and name in TARGETS:
                verdict = "met" if ratio <= TARGETS[name] else "MISSED"
                row += f"  target {TARGETS[name]:.2f}: {verdict}"
            print(row, flush=True)


if __name__ == "__main__":
    main()
