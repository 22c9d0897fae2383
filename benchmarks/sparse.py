"""Survey light curves: whether the errors are honest, and the curve against a fixed series."""

import argparse
import warnings

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.time import Time

from lk_fourierfold import fourier_fold

NOISE = 0.015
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


def survey(shape, period, n_points, rng, slow=0.0, outliers=0.0):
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


def trial(shape, n_points, rng, **noise):
    """The harmonics taken, the pulls, and the squared errors of the fold and of four harmonics."""
    period = rng.uniform(0.3, 30)
    lc = survey(shape, period, n_points, rng, **noise)
    folded = fourier_fold(lc, period, 2458000.0)
    seen = np.isfinite(folded.flux.value)
    x = folded.time.value[seen] / period
    miss = folded.flux.value[seen] - shape(x)

    def series(cycles):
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40)
    trials, rng = parser.parse_args().trials, np.random.default_rng(0)
    warnings.simplefilter("ignore")
    print(
        f"{'shape':<10}{'points':>7}{'noise':>8}{'harmonics':>11}"
        f"{'pulls':>7}{'in band':>9}{'over 4':>8}"
    )
    for name, shape in SHAPES.items():
        for n_points in (60, 1000):
            for kind, noise in (("white", {}), ("rough", {"slow": 0.03, "outliers": 0.02})):
                found = [trial(shape, n_points, rng, **noise) for _ in range(trials)]
                count, pulls, inside, own, peer = np.transpose(found)
                print(
                    f"{name:<10}{n_points:7}{kind:>8}{np.median(count):11.0f}"
                    f"{np.sqrt(pulls.mean()):7.2f}{inside.mean():9.0%}"
                    f"{np.exp(np.log(own / peer).mean() / 2):8.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
