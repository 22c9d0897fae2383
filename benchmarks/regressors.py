"""The correction for the pointing on K2's raw flux, beside lightkurve's self flat-fielding."""

import argparse
import warnings
from collections.abc import Sequence
from functools import cache, partial

import lightkurve as lk
import numpy as np
from scipy.stats import gmean, sem

from benchmarks import bias, denoising, every_star, stars
from benchmarks.accuracy import TITLES, in_ppm
from benchmarks.injection import PERIODS, Errors, Injection, duration, epoch, errors, inject
from benchmarks.manual import print_table
from benchmarks.peers import MASK_DURATIONS, clip
from benchmarks.speed import best_times
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold

K2_STARS = ("epic211121743", "k2-95", "epic211495446", "epic211436265")
STARS = (*K2_STARS, "kepler-106")


@cache
def raw_flux(star: str, n_files: int = 4) -> lk.LightCurveCollection:
    """A star's SAP flux, normalized and without its planets, with its positions."""
    curves = []
    for path in stars.files(star)[:n_files]:
        lc = lk.read(str(path), flux_column="sap_flux").remove_nans().remove_nans("centroid_col")
        curves.append(lc[~every_star.in_transit(lc.time.jd, star)].normalize())
    return lk.LightCurveCollection(curves)


def fold(injection: Injection, corrected: bool = True) -> FourierFoldedLightCurve:
    """The injected signal is not diluted, so the crowding is not corrected."""
    regressors = None if corrected else []
    with warnings.catch_warnings(action="ignore"):
        return fourier_fold(
            injection.light_curves,
            injection.period,
            injection.t0,
            regressors=regressors,
            dilution=0,
        )


def ours(injection: Injection, folded: FourierFoldedLightCurve) -> Errors:
    return errors(injection, denoising.at_cadences(folded, injection))


def self_flat_field(injection: Injection) -> Errors:
    """`SFFCorrector` with the transits masked, then clipped and folded like the other peers."""
    mask = np.abs(injection.phase) < MASK_DURATIONS * duration(injection.period)
    with warnings.catch_warnings(action="ignore"):
        corrected = injection.light_curves[0].to_corrector("sff").correct(cadence_mask=~mask)
    flux = np.asarray(corrected.flux.value, float)
    return errors(injection, clip(flux, injection.phase, injection.period))


def cases(star: str) -> list[Injection]:
    noise = raw_flux(star)
    return [inject(noise, p, epoch(noise, p, seed)) for p in PERIODS for seed in range(3)]


def compare(star: str) -> tuple[list[str], list[np.ndarray]]:
    """A star's row of the manual's table, and what `bias` measures in its corrected folds."""
    rolls, found, misses = star in K2_STARS, [], []
    for case in cases(star):
        corrected = fold(case)
        found.append([ours(case, fold(case, corrected=False)), ours(case, corrected)])
        if rolls:
            found[-1].append(self_flat_field(case))
            misses.append(bias.misses(case, corrected))
    plain, default, *peer = (Errors(*pair) for pair in gmean(found))
    ratio = default.transit / min(each.transit for each in (plain, *peer))
    label = TITLES[star] if rolls else f"{TITLES[star]}, which has no roll"
    cells = in_ppm(plain), in_ppm(default), in_ppm(*peer) if rolls else ""
    return [label, *cells, f"{ratio:.2f}"], misses


def cost(star: str) -> float:
    """The time of a corrected fold over that of an uncorrected one."""
    case = cases(star)[4]
    times = best_times({"off": partial(fold, case, corrected=False), "on": partial(fold, case)}, 3)
    return times["on"] / times["off"]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.regressors", description=__doc__)
    parser.add_argument("--stars", nargs="+", choices=STARS, default=STARS)
    rows, misses = [], []
    for star in parser.parse_args(argv).stars:
        row, more = compare(star)
        rows.append(row)
        misses += more
        print(f"{TITLES[star]}: a corrected fold takes {cost(star):.1f} times as long", flush=True)
    print_table(
        [
            "Star", "`regressors=[]`", "By default", "`SFFCorrector`",
            "Transit, over the better of the others",
        ],
        rows,
    )  # fmt: skip
    if misses:
        for name, column in zip(bias.NAMES, np.transpose(misses), strict=True):
            print(f"Measured minus true {name}: {column.mean():.0f} ± {sem(column):.0f} ppm")


if __name__ == "__main__":
    main()
