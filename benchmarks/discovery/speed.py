"""The time of each signal in a search, on one thread, over that of other tools."""

import argparse
import tracemalloc
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version

import gerbls
import lightkurve as lk
import numpy as np
import transitleastsquares

from benchmarks import every_star
from benchmarks.discovery import known
from benchmarks.discovery.rivals import DURATIONS
from benchmarks.manual import print_table
from benchmarks.speed import best_times
from lk_fourierfold import search_planets

#: Each has one sector at 2 minutes.
SECTORS = ("gj-3470", "pi-men", "toi-451", "toi-1468")

Row = tuple[str, str, str]


def _flat(curves: Sequence[lk.LightCurve], window: int) -> tuple[np.ndarray, np.ndarray]:
    flat = lk.LightCurveCollection(curves).stitch().remove_nans().flatten(window)
    return flat.time.jd - flat.time.jd[0], np.array(flat.flux.value, float)


def _least_squares(time: np.ndarray, flux: np.ndarray, **options: str) -> None:
    """Its defaults try fewer periods than ours: from 0.6 days to half the span."""
    transitleastsquares.transitleastsquares(time, flux, verbose=False).power(
        use_threads=1, show_progress_bar=False, verbose=False, **options
    )


def _gerbls(time: np.ndarray, flux: np.ndarray, durations: Sequence[float]) -> None:
    error = np.full(len(flux), flux.std())
    gerbls.run_bls(time, flux, error, 0.5, np.ptp(time) / 2, list(durations), 10 / 1440)


def sectors(stars: Sequence[str]) -> list[Row]:
    peers = {
        "default": f"transitleastsquares {version('transitleastsquares')} with its defaults",
        "original": 'The same with its original code, `backend="numba"`',
        "gerbls": "gerbls",
    }
    ratios = []
    for star in stars:
        curves = known.light_curves(star)
        count, flat = len(search_planets(curves).to_table()), _flat(curves, 501)
        tools = {
            "ours": partial(search_planets, curves),
            "default": partial(_least_squares, *flat),
            "gerbls": partial(_gerbls, *flat, DURATIONS),
        }
        seconds = best_times(tools, 3)
        seconds |= best_times({"original": partial(_least_squares, *flat, backend="numba")}, 1)
        ratios.append([seconds["ours"] / count / seconds[name] for name in peers])
    ranges = (f"{min(own):.2g} to {max(own):.2g}" for own in zip(*ratios, strict=True))
    data = f"One TESS sector, for {len(stars)} stars", "", ""
    return list(zip(data, peers.values(), ranges, strict=True))


def quarters() -> list[Row]:
    data, ephemeris = every_star.as_observed("hat-p-7"), (2.204735417, 121.358542)
    stitched = data.stitch()
    tracemalloc.start()
    count = len(search_planets(data).to_table())
    gibibytes = tracemalloc.get_traced_memory()[1] / 2**30
    tracemalloc.stop()
    tools = {
        "ours": partial(search_planets, data),
        "lightkurve": lambda: stitched.flatten(101).fold(*ephemeris).bin(bins=216),
        "gerbls": partial(_gerbls, *_flat(data, 101), [*DURATIONS[1:], 0.3, 0.45]),
    }
    seconds = best_times(tools, 2)
    fold, box = (f"{seconds['ours'] / count / seconds[e]:.1f}" for e in ("lightkurve", "gerbls"))
    return [
        (f"HAT-P-7's 18 quarters, in {gibibytes:.1f} GiB", "`flatten().fold().bin()`", fold),
        ("", "gerbls", box),
    ]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.discovery.speed", description=__doc__
    )
    parser.add_argument("--stars", nargs="+", choices=SECTORS, default=SECTORS)
    args = parser.parse_args(argv)
    with warnings.catch_warnings(action="ignore"):
        print_table(("Data", "Peer", "Ratio"), [*sectors(args.stars), *quarters()])


if __name__ == "__main__":
    main()
