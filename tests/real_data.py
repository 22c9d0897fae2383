"""Real light curves, from the folder that LK_FOURIERFOLD_DATA names. Without it, tests skip."""

import csv
import os
from functools import cache
from pathlib import Path

import lightkurve as lk
import pytest

from benchmarks.stars import MissingStar, folder_of


def folder():
    path = os.environ.get("LK_FOURIERFOLD_DATA")
    if not path:
        pytest.skip("needs real light curves: set LK_FOURIERFOLD_DATA to their folder")
    return Path(path)


def files(star):
    folder()
    found = sorted(folder_of(star).iterdir())
    assert found
    return found


@cache
def collection(star, flux_column="pdcsap_flux"):
    """Shared between tests: copy it before changing it."""
    return lk.LightCurveCollection([lk.read(str(f), flux_column=flux_column) for f in files(star)])


def ephemeris(signal):
    """The period in days and a mid-transit time in BJD."""
    with open(folder() / "ephemerides.tsv") as table:
        rows = {row["signal"]: row for row in csv.DictReader(table, delimiter="\t")}
    if signal not in rows:
        raise MissingStar(f"ephemerides.tsv lacks {signal}")
    return float(rows[signal]["period_d"]), float(rows[signal]["t0_bjd"])
