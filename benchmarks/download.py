"""Fill the folder that LK_FOURIERFOLD_DATA names with the mission files, from MAST."""

import argparse
import csv
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import lightkurve as lk

from benchmarks.holdings import EPHEMERIDES, HOLDINGS, Holding

PARTS = {"Kepler": "quarter", "K2": "campaign", "SPOC": "sector"}


def fetch(holding: Holding, folder: Path) -> None:
    """The folder appears only once it is whole, so a run that was stopped can be repeated."""
    options = {"author": holding.author, "exptime": holding.exposure, "month": holding.month}
    options[PARTS[holding.author]] = list(holding.parts) or None
    if not len(found := lk.search_lightcurve(holding.star, **options)):
        raise ValueError(f"MAST has no such light curve of {holding.star}")
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
        (draft := Path(scratch, folder.name)).mkdir()
        for curve in found.download_all():
            shutil.copy(curve.meta["FILENAME"], draft)
        draft.rename(folder)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.download", description=__doc__)
    parser.add_argument("--stars", nargs="+", choices=HOLDINGS, default=list(HOLDINGS))
    stars = parser.parse_args(argv).stars
    if not (path := os.environ.get("LK_FOURIERFOLD_DATA")):
        parser.error("set LK_FOURIERFOLD_DATA to the folder that is to be filled")
    (data := Path(path)).mkdir(parents=True, exist_ok=True)
    if not (table := data / "ephemerides.tsv").exists():
        with table.open("w", newline="") as file:
            names = "folder", "signal", "period_d", "t0_bjd", "duration_h", "depth_ppm"
            csv.writer(file, delimiter="\t").writerows([names, *EPHEMERIDES])
    for name in stars:
        if not (data / name).exists():
            print(f"Fetching {name}", flush=True)
            try:
                fetch(HOLDINGS[name], data / name)
            except Exception as error:  # The network fails in many ways.
                sys.exit(f"Could not fetch {name} ({error}). Run this again to go on.")
    print(f"{data} is filled.")


if __name__ == "__main__":
    main()
