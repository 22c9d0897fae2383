"""The cost of a fold's options and parts, and the uneven planets that other benchmarks inject."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.table import Table

from benchmarks import every_star, stars
from benchmarks.injection import LIMB_DARKENING, duration, exposed, geometry
from benchmarks.speed import best_times
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, models

KEPLER_9 = {"b": 19.270826, "c": 38.907202}


def fold(*arguments: Any, **options: Any) -> FourierFoldedLightCurve:
    with warnings.catch_warnings(action="ignore"):
        return fourier_fold(*arguments, **options)


def planet(
    noise: lk.LightCurveCollection, period: float, t0: float, depth: Callable, delay: Callable
) -> list[lk.LightCurve]:
    """With the scoreboard's transit, times ``depth`` and ``delay`` days late: both by orbit."""
    transit, curves = partial(models.transit, **geometry(period), **LIMB_DARKENING), []
    for lc in noise:
        time = lc.time.value - t0
        orbit = np.rint(time / period)
        flux = exposed(transit, time - orbit * period - delay(orbit), np.median(np.diff(time)))
        curves.append(lc + depth(orbit) * flux)
    return curves


def depth(folded: FourierFoldedLightCurve) -> tuple[float, float]:
    """In ppm, over all of the transit's floor."""
    days = duration(folded.period.value) * u.day
    found = folded.depth(0 * u.day, 0.8 * days, days)
    return 1e6 * found.value.value, 1e6 * found.error.value


def kepler_9_times() -> dict[str, np.ndarray]:
    table = Table.read(stars.folder_of("transit-times") / "kepler-9.tsv", format="ascii")
    return {name: np.array(table["time_bjd"][table["planet"] == name]) for name in KEPLER_9}


def main() -> None:
    hot = partial(fold, every_star.as_observed("hat-p-7"), 2.204735417, 121.358542)
    epochs = 121.358542 + 2.204735417 * np.arange(700)
    runs = {
        "Given transit times": partial(hot, transit_times=epochs),
        "Measured transit times": partial(hot, transit_times="measure"),
        'regressors="pointing"': partial(hot, regressors="pointing"),
        'dilution="header"': partial(hot, dilution="header"),
        "odd_even()": hot().odd_even,
        'split("segment")': partial(hot().split, "segment"),
    }
    seconds = best_times({"plain": hot, **runs}, 3)
    print("The time on HAT-P-7, over a plain Fourier fold's")
    for name in runs:
        print(f"{name}: {seconds[name] / seconds['plain']:.1f}")


if __name__ == "__main__":
    main()
