"""Whether a name gives a planet's depth when its listed ephemeris is stale, or else warns."""

import argparse
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import partial
from time import process_time

import astropy.units as u
import loky
import numpy as np

from benchmarks.planets import Planet, census, planet
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fourier_fold
from lk_fourierfold.data.listings import with_rounding
from lk_fourierfold.exceptions import held_back
from lk_fourierfold.transits.by_name import ListedEphemeris, updated

#: The listed epoch's shifts, in durations. None of them is covered by its stated error.
SHIFTS = (0.0, 0.15, -0.4, 0.7, -1.0)
#: The stated errors of the period and the epoch, in days, as a confident row has them.
PERIOD_ERROR, T0_ERROR = 1e-6, 3e-4
#: A depth is the same if it differs by under this part, or by under so many errors.
SAME_PART, SAME_ERRORS = 0.02, 2.0


def _depth(target: Planet, period: float, t0: float) -> tuple[float, float, set[str]]:
    """With its error, and the beginnings of all that was warned of."""
    others = [round(each.period, 5) for each in target.siblings]
    with held_back() as said:
        folded = fourier_fold(target.light_curves(), period, t0, other_periods=others)
        depth = folded.depth(0 * u.day, target.duration * u.day)
    return depth.value.value, depth.error.value, {each[:20] for each in said}


def outcomes(target: Planet, shifts: Sequence[float] = SHIFTS) -> tuple[list[str], float] | None:
    """For each shift; and the refinement's median time over a fold's. None if it is refused."""
    found, seconds, start = [], [], process_time()
    with warnings.catch_warnings(action="ignore"):
        try:
            good, error, usual = _depth(target, target.period, target.t0)
        except ValueError:
            return None
        one_fold = process_time() - start
        for shift in shifts:
            period, period_error = with_rounding(round(target.period, 5), PERIOD_ERROR)
            t0, start = target.t0 + shift * target.duration, process_time()
            listed = ListedEphemeris(period, t0, period_error, T0_ERROR, target.duration)
            others = [round(each.period, 5) for each in target.siblings]
            update = updated(target.light_curves(), listed, others)
            seconds.append(process_time() - start)
            depth, _, said = _depth(target, update.period, update.t0)
            same = abs(depth - good) < max(SAME_PART * good, SAME_ERRORS * error)
            warned = bool(update.doubt or said - usual)
            verdict = ("same" if same else "wrong") + ", warned" * warned
            unseen = "" if update.seen else ", and too weak to see"
            found.append(f"{verdict}: {(depth - good) / error:+.1f} errors{unseen}")
    return found, float(np.median(seconds) / one_fold)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stale", description=__doc__)
    parser.add_argument(
        "--planets", nargs="+", metavar="NAME", help="by default, all in FITS files"
    )
    parser.add_argument("--shifts", nargs="+", type=float, default=SHIFTS, help="in durations")
    args = parser.parse_args(argv)
    targets = list(map(planet, args.planets or ())) or [p for p in census() if p.columns == "fits"]
    counts, costs = Counter[str](), []
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        results = pool.map(partial(outcomes, shifts=args.shifts), targets)
        for target, result in zip(targets, results, strict=True):
            if result is None:
                print(f"{target.name}: refused", flush=True)
                continue
            costs.append(result[1])
            for shift, outcome in zip(args.shifts, result[0], strict=True):
                counts[outcome.split(":")[0]] += 1
                if not outcome.startswith("same:"):
                    print(f"{target.name}, shifted by {shift:+} durations: {outcome}", flush=True)
    same = counts["same"] + counts["same, warned"]
    print(f"Planets: {len(costs)}")
    print(f"The same depth: {same} of {counts.total()}, and {counts['same, warned']} of them warn")
    print(f"Another depth: {counts['wrong, warned']} with a warning, and {counts['wrong']} without")
    print(
        f"The refinement takes a median of {np.median(costs):.1f} folds, at most {max(costs):.1f}"
    )


if __name__ == "__main__":
    main()
