"""The census: real planets and their light curves, in the folder that LK_FOURIERFOLD_CENSUS names.

docs/census.md describes that folder.
"""

import csv
import os
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import lightkurve as lk
import numpy as np
from astropy.time import Time

import lk_fourierfold
from benchmarks.stars import MissingStar, phase_of

#: A mask reaches this many published durations to each side of a mid-transit.
MASK_DURATIONS = 0.75


@dataclass(frozen=True)
class Planet:
    """Published values. Times are in days, and ``t0`` is a BJD."""

    name: str
    folder: str
    files: tuple[str, ...]
    columns: str
    period: float
    t0: float
    duration: float
    radius_ratio: float
    #: The census's own classical depth and its error, in relative flux; NaN if it has none.
    listed_depth: float
    listed_error: float
    #: What is published of its star, as `star=` takes it.
    star: dict[str, tuple[float, float]] = field(compare=False)

    @property
    def siblings(self) -> list["Planet"]:
        return [each for each in census() if each.folder == self.folder and each.name != self.name]

    def light_curves(self) -> list[lk.LightCurve]:
        """Shared between callers: copy them before changing them."""
        return _light_curves(self.folder, self.files, self.columns)

    def in_siblings_transits(self, lc: lk.LightCurve) -> np.ndarray:
        """The mask that a user would make from the siblings' published ephemerides."""
        masked = np.zeros(len(lc), bool)
        for other in self.siblings:
            lag = phase_of(lc.time.jd, other.period, other.t0)
            masked |= np.abs(lag) < MASK_DURATIONS * other.duration
        return masked


def census_folder() -> Path:
    path = os.environ.get("LK_FOURIERFOLD_CENSUS", "")
    if not (path and Path(path, "planets.tsv").is_file()):
        raise MissingStar("No census: set LK_FOURIERFOLD_CENSUS to its folder (docs/census.md).")
    return Path(path)


@cache
def census() -> tuple[Planet, ...]:
    with open(census_folder() / "planets.tsv") as table:
        return tuple(
            Planet(
                row["planet"],
                row["folder"],
                tuple(row["files"].split(";")),
                row["columns"],
                float(row["period_d"]),
                float(row["t0_bjd"]),
                float(row["duration_h"]) / 24,
                float(row["radius_ratio"] or "nan"),
                float(row["classical_depth_ppm"] or "nan") / 1e6,
                float(row["classical_depth_err"] or "nan") / 1e6,
                {
                    name.removeprefix("star_"): (float(row[name]), float(row[f"{name}_err"] or 0))
                    for name in ("teff", "star_radius", "star_mass", "star_density")
                    if row[name]
                },
            )
            for row in csv.DictReader(table, delimiter="\t")
        )


def planet(name: str) -> Planet:
    for each in census():
        if each.name == name:
            return each
    raise MissingStar(f"The census has no planet {name!r}.")


@cache
def _light_curves(folder: str, files: tuple[str, ...], columns: str) -> list[lk.LightCurve]:
    return light_curves_in(census_folder() / folder, columns, files)


def light_curves_in(folder: Path, columns: str, files: tuple[str, ...] = ()) -> list[lk.LightCurve]:
    """Those of some or all of a folder's files. ``columns`` is as in the census's table."""
    paths = [folder / name for name in files] or sorted(folder.iterdir())
    if columns == "fits":
        return list(lk_fourierfold.read(paths))
    layout = {key: int(value) for key, value in re.findall(r"(\w+)=(\d+)", columns)}
    return [lc for path in paths for lc in _from_text(path, **layout)]


def _from_text(path: Path, time: int, flux: int, add: int) -> list[lk.LightCurve]:
    """One light curve for each instrument, if a last column names them."""
    rows = [line.replace(",", " ").split() for line in path.read_text().splitlines()]
    rows = [row for row in rows if row and row[0][0].isdigit() and len(row) > flux]
    labels = np.array([row[-1] if row[-1][0].isalpha() else "" for row in rows])
    dates, values = np.array([(row[time], row[flux]) for row in rows], float).T
    values += np.nanmedian(values) < 0.5  # Some files hold the flux less 1.
    return [
        lk.LightCurve(time=Time(dates[own] + add, format="jd", scale="tdb"), flux=values[own])
        for own in (labels == label for label in dict.fromkeys(labels))
    ]
