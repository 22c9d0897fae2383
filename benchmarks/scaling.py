"""Time and peak memory as cadences, harmonics and segments each grow tenfold, on simulated data.

It needs Linux or macOS, which report a process's peak memory. "more-cadences" needs 11 GiB.
"""

import argparse
import gc
import multiprocessing
import resource
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import lightkurve as lk
import numpy as np
from astropy.time import Time

import lk_fourierfold
from benchmarks.injection import signal
from benchmarks.speed import METHODS, best_times
from lk_fourierfold import simulate

PERIOD = 3.917
T0 = 133.0

#: Days: Kepler's short cadence, at which its whole mission has two million cadences.
CADENCE = 58.85 / 86400

#: The cadences that a simulated quarter is sure to hold, after its gaps.
CADENCES_A_QUARTER = 115_000
CADENCES_A_MISSION = 2_000_000

#: For the default method at two million cadences: time over that of a tenth as many, and GiB.
TIME_TARGET = 13
MEMORY_TARGET = 1.4


class Case(NamedTuple):
    """The size of a problem."""

    cadences: int
    harmonics: int | str = "auto"
    segments: int | str = "auto"


class Cost(NamedTuple):
    """The peak memory is the whole process's: Python, its imports and the light curve included."""

    seconds: float
    peak_gib: float
    n_harmonics: int
    n_segments: int


#: Cadences grow as they do for users: a longer light curve, folded with default arguments.
PAIRS = {
    "cadences": (Case(200_000), Case(2_000_000)),
    "more-cadences": (Case(2_000_000), Case(20_000_000)),
    "harmonics": (Case(200_000, harmonics=250), Case(200_000, harmonics=2500)),
    "segments": (Case(2_000_000, segments=10), Case(2_000_000, segments=100)),
}


def simulated(n_cadences: int) -> lk.LightCurve:
    """As many missions as it takes, each a whole number of orbits after the one before."""
    missions, start = [], 0.0
    for seed in range(-(-n_cadences // CADENCES_A_MISSION)):
        count = min(n_cadences - seed * CADENCES_A_MISSION, CADENCES_A_MISSION)
        lc = simulate.light_curve(
            partial(signal, period=PERIOD),
            PERIOD,
            T0,
            n_quarters=-(-count // CADENCES_A_QUARTER),
            cadence=CADENCE,
            white_noise=500e-6,
            seed=seed,
        )[:count]
        missions.append([lc.time.value + start, lc.flux.value, lc.flux_err.value])
        start += PERIOD * np.ceil(np.ptp(lc.time.value) / PERIOD + 1)
    time, flux, flux_err = np.concatenate(missions, axis=1)
    return lk.LightCurve(time=Time(time, format="bkjd", scale="tdb"), flux=flux, flux_err=flux_err)


def measure(case: Case, method: str, repeats: int) -> Cost:
    """Fold one case in this process."""
    lc = simulated(case.cadences)
    assert len(lc) == case.cadences
    gc.collect()  # The simulator's tables hold cycles, and are no part of the fold.
    segments = case.segments
    if isinstance(segments, int):
        segments = np.arange(len(lc)) * segments // len(lc)
    options = {"method": method, "n_harmonics": case.harmonics, "segments": segments}
    fold = partial(lk_fourierfold.fourier_fold, lc, PERIOD, T0, **options)

    folded = fold()  # Untimed: it pays for lazy imports, which would flatter the ratio.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_gib = peak / 1024 ** (3 if sys.platform == "darwin" else 2)  # Bytes there, KiB on Linux.
    sizes = len(folded.harmonics), len(folded.segments)
    del folded
    return Cost(best_times({method: fold}, repeats)[method], peak_gib, *sizes)


def measure_afresh(case: Case, method: str, repeats: int) -> Cost:
    """The same in a new process, because a process's peak memory never falls."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, case, method, repeats).result()


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--grow", nargs="+", choices=PAIRS, default=list(PAIRS))
    parser.add_argument("--method", choices=METHODS, default=METHODS[0])
    parser.add_argument("--repeats", type=int, default=2, help="take the best of (default 2)")
    args = parser.parse_args(argv)
    if args.repeats < 1:
        parser.error("--repeats must be at least 1")

    for name in args.grow:
        print(f"\nTenfold {name}, {args.method}, best of {args.repeats}")
        print(f"{'cadences':>10}{'harmonics':>11}{'segments':>10}{'seconds':>9}{'peak GiB':>10}")
        costs = []
        for case in PAIRS[name]:
            costs.append(cost := measure_afresh(case, args.method, args.repeats))
            sizes = f"{case.cadences:10}{cost.n_harmonics:11}{cost.n_segments:10}"
            print(f"{sizes}{cost.seconds:9.2f}{cost.peak_gib:10.2f}", flush=True)
        small, large = costs
        for label, value, target in (
            ("time ratio", large.seconds / small.seconds, TIME_TARGET),
            ("peak GiB", large.peak_gib, MEMORY_TARGET),
        ):
            verdict = f"  target {target}: {'met' if value <= target else 'MISSED'}"
            has_target = name == "cadences" and args.method == METHODS[0]
            print(f"  {label:<11}{value:6.2f}{verdict if has_target else ''}")


if __name__ == "__main__":
    main()
