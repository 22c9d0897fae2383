"""Time fourier_fold beside lightkurve's flatten, fold and bin, on real light curves."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter

import lightkurve as lk
from astropy.time import Time

import lk_fourierfold
from benchmarks import stars

#: Each case's folder, and which of its files to take. HAT-P-7's fourth is a full quarter.
CASES = {
    "1 quarter": ("hat-p-7", slice(3, 4)),
    "18 quarters": ("hat-p-7", slice(None)),
    "3 TESS sectors": ("wasp-12", slice(None)),
    "short cadence": ("tres-2", slice(None)),
}

#: The most time that the default method may take, over lightkurve's.
TARGETS = {"18 quarters": 0.50}

METHODS = ("optimal", "samsing")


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

    print(f"Best of {args.repeats}; the ratio is to flatten(101).fold(P, t0).bin(bins=216).")
    print(f"{'case':<16}{'cadences':>9}  {'method':<12}{'seconds':>8}{'ratio':>7}")
    for case in args.cases:
        lc, period, t0 = load(case)
        calls = {"lightkurve": partial(standard_fold, lc, period, t0)}
        for method in args.methods:
            calls[method] = partial(lk_fourierfold.fourier_fold, lc, period, t0, method=method)
        times = best_times(calls, args.repeats)
        for name, seconds in times.items():
            ratio = seconds / times["lightkurve"]
            row = f"{case:<16}{len(lc):>9}  {name:<12}{seconds:8.3f}{ratio:7.2f}"
            if name == METHODS[0] and case in TARGETS:
                verdict = "met" if ratio <= TARGETS[case] else "MISSED"
                row += f"  target {TARGETS[case]:.2f}: {verdict}"
            print(row, flush=True)


if __name__ == "__main__":
    main()
