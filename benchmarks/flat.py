"""Compare `detrended()` with masked detrenders, each at its best setting, on spotted stars."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from time import process_time

import astropy.units as u
import lightkurve as lk
import loky
import numpy as np
from astropy.stats import mad_std
from scipy.stats import gmean

from benchmarks import denoising, peers
from benchmarks.accuracy import TITLES
from benchmarks.injection import Injection, duration, geometry, inject
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fourier_fold, models

STARS = (
    "au-mic", "ds-tuc", "hip-67522", "toi-451", "k2-233", "koi-3278", "kic10002792", "kepler-48",
)  # fmt: skip
#: The peers' windows, in durations of the transit.
WINDOWS = (2, 3, 4.5, 7, 11, 20)
#: The errors are those of means over this part of a duration, within so many durations.
BIN, NEAR = 0.5, 1.5
SIGNIFICANCES = (3, 5, 10, 30, 100)


def settings(noise: lk.LightCurveCollection) -> dict[str, list[peers.Peer]]:
    """All that are tried of each peer. The Gaussian process has its most likely one."""
    process = partial(peers.gaussian_process, parameters=peers.fit_gaussian_process(noise))
    return {
        "wotan": [
            partial(peers.wotan_trend, durations=each, method=method)
            for each in WINDOWS
            for method in ("biweight", "rspline", "cosine")
        ],
        "flatten": [
            partial(peers.flatten, durations=each, bridge=bridge)
            for each in WINDOWS
            for bridge in (False, True)
        ],
        "celerite2": [process],
    }


def flat_flux(injection: Injection) -> tuple[np.ndarray, float]:
    """Ours at each cadence, and its time over the fold's."""
    with warnings.catch_warnings(action="ignore"):
        start = process_time()
        folded = fourier_fold(injection.light_curves, injection.period, injection.t0)
    middle, flat = process_time(), folded.detrended()
    cost = (process_time() - middle) / (middle - start)
    time = np.concatenate([lc.time.value for lc in injection.light_curves])
    return np.interp(time, flat.time.value, flat.flux.value), cost


def without_flares(injection: Injection, flux: np.ndarray) -> np.ndarray:
    """A flat curve less the truth, and NaN in flares."""
    left = flux - injection.truth
    left -= np.nanmedian(left)
    return np.where(left < 4 * mad_std(left, ignore_nan=True), left, np.nan)


def error(injection: Injection, flux: np.ndarray) -> float:
    """In ppm, of single transits. Flares are left out, and so is a cadence with no trend."""
    left = without_flares(injection, flux)
    days = duration(injection.period)
    time = np.concatenate([lc.time.value for lc in injection.light_curves])
    kept = (np.abs(injection.phase) < NEAR * days) & np.isfinite(left)
    index = np.unique(time[kept] // (BIN * days), return_inverse=True)[1]
    means = np.bincount(index, left[kept]) / np.bincount(index)
    return 1e6 * float(np.sqrt(np.mean(means[index] ** 2)))


def cases(star: str) -> Iterator[Injection]:
    for period in denoising.periods(star)[::3]:
        yield from islice(denoising.injections(star, period), 2)


def compare(star: str) -> list[float]:
    """The errors of each peer and of ours, and our time over the fold's."""
    tried, rows = settings(denoising.noise(star)), []
    for case in cases(star):
        with warnings.catch_warnings(action="ignore"):
            theirs = [
                min(error(case, peers.unclipped(peer, case)) for peer in each)
                for each in tried.values()
            ]
        flux, cost = flat_flux(case)
        rows.append([*theirs, error(case, flux), error(case, flux) / min(theirs), cost])
    return gmean(rows).tolist()


def depths_kept(star: str, number: int) -> list[float]:
    """The part of a transit's depth that the flat curve has, at each of the `SIGNIFICANCES`.

    The error is that of the fold's `depth`, in the same cadences without a transit.
    """
    noise, period = denoising.noise(star), denoising.periods(star)[1 + number % 3]
    t0 = next(islice(denoising.injections(star, period), number, None)).t0
    shape = partial(models.transit, **geometry(period), u1=0.4, u2=0.25)
    bare, whole = inject(noise, period, t0, np.zeros_like), inject(noise, period, t0, shape)
    days = duration(period)
    inside, near = np.abs(bare.phase) < days / 2, np.abs(bare.phase) < 1.5 * days

    def depth(flux: np.ndarray) -> float:
        return np.nanmean(flux[near & ~inside]) - np.nanmean(flux[inside])

    sigma = denoising.fold(bare).depth(0 * u.day, days * u.day).error.value
    kept = []
    for significance in SIGNIFICANCES:
        scale = significance * sigma / depth(whole.truth)
        case = inject(noise, period, t0, lambda phase, scale=scale: scale * shape(phase))
        kept.append(1 + depth(without_flares(case, flat_flux(case)[0])) / depth(case.truth))
    return kept


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.flat", description=__doc__)
    parser.add_argument("--stars", nargs="+", choices=STARS, default=STARS)
    stars = parser.parse_args(argv).stars
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        rows = list(pool.map(compare, stars))
        trials = [(star, number) for star in stars for number in range(3)]
        kept = np.array(list(pool.map(depths_kept, *zip(*trials, strict=True))))
    labels = [TITLES[star] + " (quiet)" * (star == "kepler-48") for star in stars]
    print_table(
        [
            "Noise", "wotan, ppm", "`flatten`", "celerite2", "`detrended()`", "Over the best peer",
            "Time over the fold's",
        ],
        [
            [label, *(f"{x:.0f}" for x in row[:4]), *(f"{x:.2f}" for x in row[4:])]
            for label, row in zip([*labels, "Geometric mean"], [*rows, gmean(rows)], strict=True)
        ],
    )  # fmt: skip
    for sigma, each in zip(SIGNIFICANCES, kept.T, strict=True):
        pulls = np.abs(each - 1) * sigma
        print(
            f"Transits of {sigma} sigma keep {each.mean():.2f} of their depth. Its error has an "
            f"RMS of {np.mean(pulls**2) ** 0.5:.1f} sigma, and is at most {pulls.max():.1f}."
        )


if __name__ == "__main__":
    main()
