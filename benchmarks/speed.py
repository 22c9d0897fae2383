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
from benchmarks import every_star, stars
from benchmarks.manual import print_table

#: Each case's folder, which of its files to take, and its name in the manual. HAT-P-7's fourth
#: file is a full quarter.
CASES = {
    "18 quarters": ("hat-p-7", slice(None), "HAT-P-7, 18 quarters"),
    "1 quarter": ("hat-p-7", slice(3, 4), "HAT-P-7, 1 quarter"),
    "3 TESS sectors": ("wasp-12", slice(None), "WASP-12, 3 TESS sectors"),
    "short cadence": ("tres-2", slice(None), "TrES-2, short cadence"),
    "spots": ("koi-3278", slice(None), "KOI-3278, spots and an 88-day orbit"),
    "young star": ("hip-67522", slice(None), "HIP 67522, a young star"),
    "flares": ("au-mic", slice(None), "AU Mic, flares"),
}
#: The case on which the other paths are timed too, and their names in the manual.
HEADLINE = "18 quarters"
OTHER_PATHS = {
    "wrong period": "A fold whose period is off by 5e-5 d, which [follows its transits](timing.md)",
    "refine_period": "`refine_period`, from that period",
    "find_dips": "`find_dips`, on a 78-day orbit with twenty injected features",
    "--help": "`fourierfold --help`, as a new process",
}

#: The most time that each path may take on the 18 quarters, over lightkurve's.
TARGETS = {"optimal": 0.18, "wrong period": 1.5, "refine_period": 3, "find_dips": 2, "--help": 0.2}

METHODS = ("optimal", "samsing")

#: Days by which a period is off, so that HAT-P-7 b drifts by a fifth of its transit.
WRONG = 5e-5


def load(case: str) -> tuple[lk.LightCurve, float, Time]:
    """A stitched light curve, its period and a mid-transit time."""
    folder, chosen, _ = CASES[case]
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


def measure(case: str, repeats: int, runs: int) -> tuple[int, float, dict[str, float]]:
    """The cadences, lightkurve's seconds and each path's time over them, as medians of the runs."""
    lc, period, t0 = load(case)
    calls = {"lightkurve": partial(standard_fold, lc, period, t0)}
    calls["wotan"] = partial(wotan_fold, lc, period, t0)
    for method in METHODS:
        calls[method] = partial(lk_fourierfold.fourier_fold, lc, period, t0, method=method)
    if case == HEADLINE:
        calls |= other_paths(lc, period, t0)
    seconds = np.array([list(best_times(calls, repeats).values()) for _ in range(runs)])
    ratios = np.median(seconds / seconds[:, :1], axis=0)
    return len(lc), np.median(seconds[:, 0]), dict(zip(calls, ratios, strict=True))


def denoising_over_fold(repeats: int) -> float:
    """The time of `denoised` over the fold's, on HAT-P-7's quarters unstitched."""
    (row,) = stars.ephemerides("hat-p-7")
    data = every_star.as_observed("hat-p-7")
    fold = partial(lk_fourierfold.fourier_fold, data, float(row["period_d"]), float(row["t0_bjd"]))
    times = best_times({"fold": fold, "denoised": fold().denoised}, repeats)
    return times["denoised"] / times["fold"]


def rounded(value: float) -> str:
    """Times scatter by a tenth, so a third digit would mean nothing."""
    return f"{value:.{2 if value < 1 else 1}f}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=5, help="take the best of (default 5)")
    parser.add_argument("--runs", type=int, default=3, help="then the median of (default 3)")
    args = parser.parse_args(argv)
    if min(args.repeats, args.runs) < 1:
        parser.error("--repeats and --runs must be at least 1")

    warnings.simplefilter("ignore")
    rows, found = [], {}
    for case in args.cases:
        cadences, seconds, found[case] = measure(case, args.repeats, args.runs)
        wotan, optimal, samsing = (rounded(found[case][name]) for name in ("wotan", *METHODS))
        cells = wotan, f"**{optimal}**" if case == HEADLINE else optimal, samsing
        rows.append([CASES[case][2], f"{cadences:,}", f"{rounded(seconds)} s", *cells])
    print_table(
        ["Data", "Cadences", "lightkurve", "wotan and `bincount`", '`"optimal"`', '`"samsing"`'],
        rows,
    )
    leads = [each["optimal"] / each["wotan"] for each in found.values()]
    print(f"wotan is {min(leads):.0f} to {max(leads):.0f} times as fast as the fold")
    if ratios := found.get(HEADLINE):
        print_table(
            ["Other paths, on HAT-P-7's 18 quarters", "Over lightkurve's time"],
            [[label, rounded(ratios[name])] for name, label in OTHER_PATHS.items()],
        )
        print(f"denoised() takes {denoising_over_fold(args.repeats):.2f} of the fold's time")
        for name, target in TARGETS.items():
            print(f"Target of {target} for {name}: {'met' if ratios[name] <= target else 'MISSED'}")


if __name__ == "__main__":
    main()
