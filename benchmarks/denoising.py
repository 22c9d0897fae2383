"""Compare `denoised` with the best of all six peers, on active stars and few orbits too."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count, islice
from pathlib import Path

import lightkurve as lk
import numpy as np
from astropy.stats import mad_std
from astropy.time import Time
from scipy.stats import gmean

from benchmarks import every_star, stars
from benchmarks.accuracy import TITLES, PeerScores, print_targets
from benchmarks.injection import Injection, duration, epoch, errors, inject
from benchmarks.manual import print_table
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold

#: The method was developed on the first six alone.
DEVELOPMENT = ("kepler-106", "kepler-48-sap", "koi-3278", "au-mic", "ds-tuc", "k2-233")
HELD_OUT = ("kepler-48", "kepler-106-sap", "epic211121743", "hip-67522", "toi-451", "kic10002792")
STARS = DEVELOPMENT + HELD_OUT

#: Each star is folded at a hot Jupiter's period, and at those that leave so many orbits.
HOT_JUPITER, ORBITS = 2.613, (25, 8, 3.5)
QUARTERS = 6

#: The most that the error may be, over the best peer's.
TARGETS = {"orbit": 0.50, "transit": 0.70, "worst": 1.15}


@cache
def noise(star: str) -> lk.LightCurveCollection:
    """One of `STARS`, without its planets."""
    if star in stars.STARS:
        return stars.noise(star, QUARTERS)
    return lk.LightCurveCollection(
        [
            lk.LightCurve(
                time=Time(time - 2454833, format="bkjd", scale="tdb"),
                flux=flux,
                flux_err=np.full(len(flux), mad_std(np.diff(flux, 2)) / np.sqrt(6)),
            )
            for time, flux in every_star.noise(star)
        ]
    )


def periods(star: str) -> list[float]:
    days = sum(len(lc) * np.median(np.diff(lc.time.value)) for lc in noise(star))
    return [HOT_JUPITER, *(round(days / orbits, 3) for orbits in ORBITS)]


def injections(star: str, period: float) -> Iterator[Injection]:
    """The scoreboard's signal, at seeded epochs for which at least two transits were observed."""
    cadence = np.median(np.diff(noise(star)[0].time.value))
    for seed in count():
        injection = inject(noise(star), period, epoch(noise(star), period, seed))
        if np.sum(np.abs(injection.phase) < duration(period)) * cadence > 3.6 * duration(period):
            yield injection


def fold(injection: Injection) -> FourierFoldedLightCurve:
    """Every case counts, warned of or not."""
    with warnings.catch_warnings(action="ignore"):
        return fourier_fold(injection.light_curves, injection.period, injection.t0)


def at_cadences(curve: FourierFoldedLightCurve, injection: Injection) -> np.ndarray:
    return np.concatenate([curve.evaluate(lc.time).to_value("") for lc in injection.light_curves])


def ratios(star: str, period: float, n_epochs: int, peer_scores: PeerScores) -> np.ndarray:
    """The orbit and transit errors of the denoised and the unbiased curve, over the best peer's."""
    ours, theirs = [], []
    for injection in islice(injections(star, period), n_epochs):
        folded = fold(injection)
        ours.append(
            [errors(injection, at_cadences(c, injection)) for c in (folded.denoised(), folded)]
        )
        theirs.append(list(peer_scores(star, injection).values()))
    return (gmean(ours) / np.nanmin(gmean(theirs), axis=0)).ravel()


def print_board(board: dict[str, np.ndarray]) -> None:
    """The manual's table, from each star's rows of `ratios`."""

    def summary(chosen: Sequence[str], columns: slice = slice(2)) -> list[float]:
        table = np.concatenate([board[star] for star in chosen if star in board])[:, columns]
        return [*gmean(table), table.max()]

    orbit, transit, worst = summary(STARS)
    rows = [["`denoised()`", f"**{orbit:.2f}**", f"**{transit:.2f}**", f"{worst:.2f}"]]
    for label, half in (
        ("on the six sets that it was developed on", DEVELOPMENT),
        ("on the six that were held out", HELD_OUT),
    ):
        if board.keys() & half:
            rows.append([label, *(f"{ratio:.2f}" for ratio in summary(half))])
    unbiased = map(format, summary(STARS, slice(2, None)), (".1f", ".2f", ".0f"))
    print_table(
        ["Error over the best peer's", "Orbit", "Transit", "Worst case"],
        [*rows, ["The unbiased fold", *unbiased]],
    )
    print_targets(TARGETS, orbit=orbit, transit=transit, worst=worst)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.denoising", description=__doc__)
    parser.add_argument("--stars", nargs="+", choices=STARS, default=STARS)
    parser.add_argument("--epochs", type=int, default=3, help="seeded epochs a period (default 3)")
    parser.add_argument(
        "--cache", type=Path, metavar="FILE", help="keep the peers' figures in this JSON file"
    )
    args = parser.parse_args(argv)
    peer_scores, board = PeerScores(args.cache, noise), {}
    for star in args.stars:
        board[star] = np.array([ratios(star, p, args.epochs, peer_scores) for p in periods(star)])
        for period, (orbit, transit, *_) in zip(periods(star), board[star], strict=True):
            case = f"{TITLES[star]} at {period:.2f} d"
            print(f"{case}: orbit {orbit:.2f}, transit {transit:.2f}", flush=True)
    print_board(board)


if __name__ == "__main__":
    main()
