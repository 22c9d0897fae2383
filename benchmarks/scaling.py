"""The time and peak memory of the fold, `denoised` and `read`, as simulated data grow tenfold.

It needs Linux or macOS, which report a process's peak memory. "more-cadences" needs 11 GiB.
"""

import argparse
import gc
import multiprocessing
import resource
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
from astropy.time import Time

import lk_fourierfold
from benchmarks.injection import signal
from benchmarks.manual import print_table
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

#: Days, for about 1,000, 10,000 and 56,000 harmonics in so many quarters of one-minute cadences.
DENOISED_PERIODS, DENOISED_QUARTERS = (0.773, 7.73, 77.3), 16
CSV_ROWS = (200_000, 2_000_000)


class Case(NamedTuple):
    """The size of a problem."""

    cadences: int
    harmonics: int | str = "auto"
    segments: int | str = "auto"


class Cost(NamedTuple):
    """The peak memory is the whole process's: Python, its imports and the light curve included."""

    seconds: float
    peak_gib: float


#: Cadences grow as they do for users: a longer light curve, folded with default arguments.
PAIRS = {
    "cadences": (Case(200_000), Case(2_000_000)),
    "more-cadences": (Case(2_000_000), Case(20_000_000)),
    "harmonics": (Case(200_000, harmonics=250), Case(200_000, harmonics=2500)),
    "segments": (Case(2_000_000, segments=10), Case(2_000_000, segments=100)),
}
LABELS = {
    "cadences": ("Cadences", "200,000 to 2 million"),
    "more-cadences": ("Cadences", "2 million to 20 million"),
    "harmonics": ("Harmonics, at 200,000 cadences", "250 to 2,500"),
    "segments": ("Segments, at 2 million cadences", "10 to 100"),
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

    fold()  # Untimed: it pays for lazy imports, which would flatter the ratio.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_gib = peak / 1024 ** (3 if sys.platform == "darwin" else 2)  # Bytes there, KiB on Linux.
    return Cost(best_times({method: fold}, repeats)[method], peak_gib)


@cache
def measure_afresh(case: Case, method: str, repeats: int) -> Cost:
    """The same in a new process, because a process's peak memory never falls."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, case, method, repeats).result()


def print_folds(names: Sequence[str], method: str, repeats: int) -> None:
    """The manual's table, for some of the `PAIRS`."""
    rows = []
    for name in names:
        small, large = (measure_afresh(case, method, repeats) for case in PAIRS[name])
        growth = large.seconds / small.seconds
        rows.append(
            [*LABELS[name], f"{growth:.1f}", f"{small.peak_gib:.2f} to {large.peak_gib:.2f}"]
        )
        print(
            f"{', '.join(LABELS[name])}: {small.seconds:.1f} to {large.seconds:.1f} s", flush=True
        )
        if name == "cadences" and method == METHODS[0]:
            for label, value, target in (
                ("the time's growth", growth, TIME_TARGET),
                ("the peak in GiB", large.peak_gib, MEMORY_TARGET),
            ):
                print(f"Target of {target} for {label}: {'met' if value <= target else 'MISSED'}")
    print_table(["Tenfold", "From, to", "Time grows by", "Peak memory, GiB"], rows)


def allocated(call: Callable[[], object]) -> int:
    """The most bytes that a call holds at once. Tracing slows it, so it is timed apart."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_denoising() -> None:
    for period in DENOISED_PERIODS:
        # The same shape in each orbit, in the same quarters.
        shape = lambda phase, period=period: signal(phase * 2.613 / period, 2.613)  # noqa: E731
        lc = simulate.light_curve(
            shape, period, T0, n_quarters=DENOISED_QUARTERS, cadence=1 * u.min, seed=0
        )
        folded = lk_fourierfold.fourier_fold(lc, period, T0)
        seconds = best_times({"denoised": folded.denoised}, 1)["denoised"]
        cost = f"{seconds:.1f} s, {allocated(folded.denoised) / 1e6:.0f} MB"
        print(f"denoised() with {len(folded.harmonics):,} harmonics: {cost}", flush=True)


def csv_table(kind: str, n_rows: int) -> pd.DataFrame:
    """Plain flux, or a survey's magnitudes with bands and flags."""
    rng = np.random.default_rng(0)
    time, noise = 2458000 + np.arange(n_rows) / 720, rng.normal(0, 1e-3, n_rows)
    if kind == "plain":
        return pd.DataFrame({"time": time, "flux": 1 + noise, "flux_err": 1e-3 + noise / 100})
    columns = {"hjd": time.round(6), "mag": (15 + noise).round(4), "magerr": 0.001}
    bands = rng.choice(["zg", "zr"], n_rows)
    return pd.DataFrame({**columns, "catflags": 1 * (noise > 2e-3), "filtercode": bands})


def print_reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "star.csv")
        calls = {"read": partial(lk_fourierfold.read, path), "pandas": partial(pd.read_csv, path)}
        for kind, n_rows in product(("plain", "survey"), CSV_ROWS):
            csv_table(kind, n_rows).to_csv(path, index=False)
            times = best_times(calls, 3)
            print(
                f"read on a {kind} table of {n_rows:,} rows: {times['read']:.2f} s, "
                f"{times['read'] / times['pandas']:.1f} times as long as pandas, "
                f"{allocated(calls['read']) / n_rows:.0f} bytes a row",
                flush=True,
            )


def main(argv: Sequence[str] | None = None) -> None:
    parts = [*PAIRS, "denoised", "read"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--grow", nargs="+", choices=parts, default=parts)
    parser.add_argument("--method", choices=METHODS, default=METHODS[0], help="for the table")
    parser.add_argument("--repeats", type=int, default=1, help="best of so many folds (default 1)")
    args = parser.parse_args(argv)
    if args.repeats < 1:
        parser.error("--repeats must be at least 1")

    # The folds come first, since on Linux a new process starts from its parent's peak memory.
    if pairs := [name for name in args.grow if name in PAIRS]:
        print_folds(pairs, args.method, args.repeats)
    if "denoised" in args.grow:
        print_denoising()
    if "read" in args.grow:
        print_reading()


if __name__ == "__main__":
    main()
