"""The noise of every star in the data folder, with its planets and eclipses taken out.

All else that a star does stays in: flares, pulsations, a heartbeat.
"""

from functools import cache
from typing import Any

import lightkurve as lk
import numpy as np
from astropy.table import Table
from astropy.time import Time

import lk_fourierfold
from benchmarks.stars import CUT_DURATIONS, data_folder, ephemerides, folder_of, phase_of

COLUMNS = {"time_column": 0, "flux_column": 1}

#: What `read` must be told of the text files.
READING: dict[str, dict[str, Any]] = {
    "hats-8": {"time_column": 1, "flux_column": 33, "flux_unit": "mag"},
    "k2-3": {"time_format": "bkjd"},
    "kic11754974": {"time_format": "rjd"},
    "kic4377638": {"time_column": "bjd", "flux_column": "dtr_flux", "time_format": "rjd"},
    "kic8975515": {"time_format": "rjd"},
    "kic9246715": {**COLUMNS, "flux_err_column": 2, "flux_unit": "mag", "time_format": "bkjd"},
    "st-pic": {"time_format": "btjd"},
}

#: Hours, for transits with no catalogued duration.
UNKNOWN_DURATION = 4.0

HOT_JUPITERS, FOLD_BINS = ("hat-p-7", "kelt-1", "wasp-12", "wasp-121"), 50


def names() -> list[str]:
    """Every folder of light curves."""
    folders = (
        path.name for path in data_folder().iterdir() if path.is_dir() and path.name[0] != "."
    )
    return sorted(set(folders) - {"formats", "transit-times"})


def as_observed(star: str) -> lk.LightCurveCollection:
    """A star's files, in order of time."""
    curves = lk_fourierfold.read(sorted(folder_of(star).iterdir()), **READING.get(star, {}))
    return lk.LightCurveCollection(sorted(curves, key=lambda lc: lc.time[0].jd))


@cache
def noise(star: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each file, the Julian dates and the relative flux."""
    parts = []
    for lc in as_observed(star):
        flux = np.where(np.ma.getmaskarray(lc.flux), np.nan, np.asarray(lc.flux.value, float))
        level = np.nanmedian(flux)
        if lc.flux.unit == "mag":
            flux = 10 ** (-0.4 * (flux - level))
        else:
            flux = flux / level if level > 0.5 else 1 + flux - level
        time, first = np.unique(lc.time.jd, return_index=True)
        keep = np.isfinite(flux[first]) & ~in_transit(time, star)
        parts.append((time[keep], _without_planet(time[keep], flux[first][keep], star)))
    return parts


def _without_planet(time: np.ndarray, flux: np.ndarray, star: str) -> np.ndarray:
    """Less a plain fold at the planet's period, where it has an eclipse and a phase curve."""
    if star not in HOT_JUPITERS:
        return flux
    (row,) = ephemerides(star)
    index = ((time - float(row["t0_bjd"])) / float(row["period_d"]) % 1 * FOLD_BINS).astype(int)
    return 1 + flux - (np.bincount(index, flux) / np.maximum(np.bincount(index), 1))[index]


def in_transit(time: np.ndarray, star: str) -> np.ndarray:
    cut = np.zeros(len(time), bool)
    if star == "kepler-9":  # Its transits keep to no period.
        for path in folder_of("transit-times").iterdir():
            for middle in Table.read(path, format="ascii")["time_bjd"]:
                cut |= np.abs(time - middle) < 0.15
        return cut
    for row in ephemerides(star.removesuffix("-sc")):
        if "heartbeat" not in row["signal"]:
            reach = CUT_DURATIONS * float(row["duration_h"] or UNKNOWN_DURATION) / 24
            cut |= np.abs(phase_of(time, float(row["period_d"]), float(row["t0_bjd"]))) < reach
    return cut


def excerpt(
    star: str, n_cadences: int, rng: np.random.Generator
) -> list[tuple[np.ndarray, np.ndarray]]:
    """At most so many cadences in a row, from a random start."""
    parts = noise(star)
    ends = np.cumsum([len(time) for time, _ in parts])
    start = rng.integers(max(ends[-1] - n_cadences, 0) + 1)
    chosen = []
    for (time, flux), end in zip(parts, ends, strict=True):
        first = start - (end - len(time))
        rows = slice(max(first, 0), max(first + n_cadences, 0))
        if len(time[rows]) > 100:
            chosen.append((time[rows], flux[rows]))
    return chosen


def light_curves(parts: list[tuple[np.ndarray, np.ndarray]]) -> list[lk.LightCurve]:
    """As a user would hand them over."""
    return [lk.LightCurve(time=Time(t, format="jd", scale="tdb"), flux=f) for t, f in parts]
