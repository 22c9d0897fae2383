"""The time and memory of `denoised`: beside the fold of HAT-P-7, and as the harmonics grow."""

import tracemalloc
from functools import partial

import astropy.units as u

from benchmarks import every_star, stars
from benchmarks.injection import signal
from benchmarks.speed import best_times
from lk_fourierfold import fourier_fold, simulate

#: Days, for about 1,000, 10,000 and 56,000 harmonics at the cadence below.
PERIODS, CADENCE = (0.773, 7.73, 77.3), 1 * u.min
QUARTERS = 16


def main() -> None:
    (row,) = stars.ephemerides("hat-p-7")
    data = every_star.as_observed("hat-p-7")
    fold = partial(fourier_fold, data, float(row["period_d"]), float(row["t0_bjd"]))
    times = best_times({"fold": fold, "denoised": fold().denoised}, 5)
    print(f"HAT-P-7: denoised takes {times['denoised'] / times['fold']:.2f} of the fold's time\n")
    print(f"{'harmonics':>10}{'seconds':>9}{'peak MB':>9}")
    for period in PERIODS:
        # The same shape in each orbit, in the same quarters.
        shape = lambda phase, period=period: signal(phase * 2.613 / period, 2.613)  # noqa: E731
        lc = simulate.light_curve(
            shape, period, 133.0, n_quarters=QUARTERS, cadence=CADENCE, seed=0
        )
        folded = fourier_fold(lc, period, 133.0)
        seconds = best_times({"denoised": folded.denoised}, 1)["denoised"]
        tracemalloc.start()
        folded.denoised()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{len(folded.harmonics):10}{seconds:9.2f}{peak:9.0f}", flush=True)


if __name__ == "__main__":
    main()
