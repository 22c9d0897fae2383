"""Measure injected depths and amplitudes in real noise, and average their errors."""

import argparse
from collections.abc import Sequence

import astropy.units as u
import numpy as np

import lk_fourierfold
from benchmarks import stars
from benchmarks.accuracy import TITLES
from benchmarks.injection import Injection, duration, inject
from benchmarks.manual import print_table

NAMES = ("transit depth", "eclipse depth", "phase-curve amplitude")

#: Enough for every kind of noise, and few enough for many injections.
QUARTERS = 3


def measure(phase: np.ndarray, flux: np.ndarray, period: float) -> np.ndarray:
    """The three figures in ppm, from a curve on an even grid of phases."""

    def depth(centre: float) -> float:
        distance = np.abs(stars.phase_of(phase, period, centre)) / duration(period)
        return flux[(distance > 0.9) & (distance < 1.6)].mean() - flux[distance < 0.4].mean()

    amplitude = -2 * np.mean((flux - flux.mean()) * np.cos(2 * np.pi * phase / period))
    return 1e6 * np.array([depth(0), depth(period / 2), amplitude])


def misses(
    injection: Injection, folded: lk_fourierfold.FourierFoldedLightCurve | None = None
) -> np.ndarray:
    """Measured minus true. Both are taken at the cadences, and put on one grid of phases."""
    period, curves = injection.period, injection.light_curves
    if folded is None:
        folded = lk_fourierfold.fourier_fold(curves, period, injection.t0)
    miss = folded.evaluate(injection.phase * u.day).value - injection.truth
    grid = (np.arange(2000) / 2000 - 0.5) * period
    return measure(grid, np.interp(grid, injection.phase, miss, period=period), period)


def with_error(mean: float, error: float) -> str:
    """Both to the error's second digit, but no finer than a tenth of a ppm."""
    digits = min(1, 1 - int(np.floor(np.log10(error))))
    return " ± ".join(f"{round(value, digits):z.{max(digits, 0)}f}" for value in (mean, error))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bias", description=__doc__)
    parser.add_argument("--injections", type=int, default=60, help="for each star (default 60)")
    count = parser.parse_args(argv).injections
    rows, significance = [], []
    for seed, star in enumerate(stars.STARS):
        noise, rng = stars.noise(star, QUARTERS), np.random.default_rng(seed)
        periods, starts = rng.uniform(1.5, 4.5, count), rng.random(count)
        epochs = noise[0].time.value[0] + starts * periods
        found = np.array(
            [misses(inject(noise, *pair)) for pair in zip(periods, epochs, strict=True)]
        )
        mean, error = found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(count)
        significance.append(mean / error)
        rows.append([TITLES[star], *map(with_error, mean, error)])
    combined = np.sum(significance, axis=0) / np.sqrt(len(significance))
    rows.append(["All together", *(f"{value:z.1f}σ" for value in combined)])
    print_table(["Noise", *map(str.capitalize, NAMES)], rows)


if __name__ == "__main__":
    main()
