"""Survey light curves: whether the errors are honest, and the curve against a fixed series."""

import argparse
import warnings
from collections.abc import Callable, Sequence

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.time import Time
from scipy.stats import gmean

from benchmarks.manual import print_table
from lk_fourierfold import fourier_fold

Shape = Callable[[np.ndarray], np.ndarray]

NOISE = 0.015
ROUGH = {"slow": 0.03, "outliers": 0.02}
SHAPES = {
    "sine": lambda x: 0.1 * np.sin(2 * np.pi * x),
    "RR Lyrae": lambda x: sum(
        0.3 * 0.6 ** (m - 1) / m**0.5 * np.sin(2 * np.pi * m * x) for m in range(1, 20)
    ),
    "eclipses": lambda x: sum(
        depth * np.exp(-0.5 * (((x - at + 0.5) % 1 - 0.5) / 0.02) ** 2)
        for at, depth in ((0, 0.4), (0.5, 0.2))
    ),
}


def survey(
    shape: Shape,
    period: float,
    n_points: int,
    rng: np.random.Generator,
    slow: float = 0.0,
    outliers: float = 0.0,
) -> lk.LightCurve:
    """Magnitudes at night, in ten seasons of half a year. Their errors are understated."""
    nights = rng.choice(np.flatnonzero(np.arange(3650) % 365 < 180), n_points)
    time = np.sort(nights + rng.uniform(-0.15, 0.15, n_points))
    error = NOISE * rng.lognormal(0, 0.3, n_points)
    mag = 15 + shape(time / period) + rng.normal(0, error)
    for _ in range(5):
        mag += slow / 1.6 * np.sin(2 * np.pi * (time / rng.uniform(100, 1000) + rng.random()))
    mag += (rng.random(n_points) < outliers) * rng.normal(0, 20 * NOISE, n_points)
    time = Time(2458000 + time, format="jd", scale="tdb")
    return lk.LightCurve(time=time, flux=mag * u.mag, flux_err=error / 1.5 * u.mag)


def trial(
    shape: Shape, n_points: int, rng: np.random.Generator, **noise: float
) -> tuple[int, float, float, float, float]:
    """The harmonics taken, the pulls, and the squared errors of the fold and of four harmonics."""
    period = rng.uniform(0.3, 30)
    lc = survey(shape, period, n_points, rng, **noise)
    folded = fourier_fold(lc, period, 2458000.0)
    seen = np.isfinite(folded.flux.value)
    x = folded.time.value[seen] / period
    miss = folded.flux.value[seen] - shape(x)

    def series(cycles: np.ndarray) -> np.ndarray:
        angles = 2 * np.pi * np.outer(cycles, range(1, 5))
        return np.column_stack([np.ones(len(cycles)), np.cos(angles), np.sin(angles)])

    weight = 1 / lc.flux_err.value
    design = series((lc.time.jd - 2458000) / period) * weight[:, None]
    peer = series(x) @ np.linalg.lstsq(design, lc.flux.value * weight, rcond=None)[0] - shape(x)
    pulls = (miss - miss.mean()) / folded.flux_err.value[seen]
    return (
        len(folded.harmonics),
        np.mean(pulls**2),
        np.mean(np.abs(pulls) < 1),
        miss.var(),
        peer.var(),
    )


def cells(shape: Shape, n_points: int, n_trials: int, rng: np.random.Generator) -> list[str]:
    """One case's figures in the manual's table. The harmonics are those taken in white noise."""
    found = [
        [trial(shape, n_points, rng, **noise) for _ in range(n_trials)] for noise in ({}, ROUGH)
    ]
    count, pulls, _, own, peer = np.moveaxis(found, -1, 0)
    pairs = np.sqrt(pulls.mean(axis=1)), np.sqrt(gmean(own / peer, axis=1))
    return [f"{np.median(count[0]):.0f}", *("{:.2f} / {:.2f}".format(*pair) for pair in pairs)]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sparse", description=__doc__)
    parser.add_argument("--trials", type=int, default=40, help="for each case (default 40)")
    trials, rng = parser.parse_args(argv).trials, np.random.default_rng(0)
    warnings.simplefilter("ignore")
    print_table(
        [
            "Shape", "Visits", "Harmonics", "RMS of error over `flux_err`, white / rough",
            "Error over the four-harmonic fit's",
        ],
        [
            [name[0].upper() + name[1:], n_points, *cells(shape, n_points, trials, rng)]
            for name, shape in SHAPES.items()
            for n_points in (60, 1000)
        ],
    )  # fmt: skip


if __name__ == "__main__":
    main()
