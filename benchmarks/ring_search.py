"""Which rings `search_rings` finds at Kepler's long cadence: Saturn's, and some like it."""

import argparse
import timeit
from collections.abc import Sequence
from functools import partial

import lightkurve as lk
import loky
import numpy as np

from benchmarks import stars
from benchmarks.injection import LIMB_DARKENING, a_over_r, duration, exposed
from benchmarks.stress import ONE_THREAD
from benchmarks.systems import fold
from lk_fourierfold import models
from lk_fourierfold.searches.silhouettes import RingSearch

N_TRANSITS, QUARTERS = 40, 6
SATURN = {"inner": 1.5, "outer": 2.3, "inclination": 60.0}
#: The radius ratio, the ring, and the RMS of the transit times in durations.
CASES = {
    "Saturn": (0.09, SATURN, 0.0),
    "Saturn, always tilted by 30°": (0.09, SATURN | {"tilt": 30.0}, 0.0),
    "Saturn, inclined by 30°": (0.09, SATURN | {"inclination": 30.0}, 0.0),
    "Saturn, inclined by 80°": (0.09, SATURN | {"inclination": 80.0}, 0.0),
    "Saturn, of radius ratio 0.06": (0.06, SATURN, 0.0),
    "A ring from 1.1 to 1.7": (0.09, SATURN | {"inner": 1.105, "outer": 1.7}, 0.0),
    "No ring": (0.12, None, 0.0),
    "No ring, times that vary by 2%": (0.12, None, 0.02),
    "No ring, times that vary by 10%": (0.12, None, 0.1),
}


def search(case: str, seed: int, transit_times: bool | None = None) -> RingSearch:
    """In Kepler-106's noise, at a random tilt, impact parameter, period and epoch."""
    (radius, ring, jitter), rng = CASES[case], np.random.default_rng([15, seed])
    noise = stars.noise("kepler-106", QUARTERS)
    period = sum(map(len, noise)) * 0.0204 / N_TRANSITS * rng.uniform(0.95, 1.05)
    shape = {"period": period, "a_over_r": a_over_r(period), "impact": rng.uniform(0, 0.6)}
    model = partial(models.transit, **shape, **LIMB_DARKENING, radius_ratio=radius)
    if ring:
        ring = {"tilt": rng.uniform(-90, 90)} | ring
        model = partial(models.ringed_planet, **model.keywords, **ring)
    t0, curves = noise[0].time.value[0] + period * rng.random(), []
    late = jitter * duration(period) * rng.standard_normal(3 * N_TRANSITS)
    for lc in noise:
        time = lc.time.value - t0
        curves.append(lc + exposed(model, time - late[np.rint(time / period).astype(int)], 0.02043))
    folded = fold(lk.LightCurveCollection(curves), period, t0, transit_times=transit_times)
    return folded.search_rings()


def verdict(case: str, seed: int) -> tuple[bool, float, float]:
    found, outer = search(case, seed), (CASES[case][1] or SATURN)["outer"]
    return found.candidate, found.delta_bic, found.completeness(outer)


def print_speed() -> None:
    shape = {"period": 10, "radius_ratio": 0.09, "a_over_r": 19, "impact": 0.3} | LIMB_DARKENING
    phase = np.linspace(-0.12, 0.12, 1000)
    calls = (
        partial(models.transit, phase),
        partial(models.ringed_planet, phase, **SATURN, tilt=30),
        partial(models.oblate_planet, phase, flattening=0.1, tilt=30),
    )
    bare, *others = (min(timeit.repeat(partial(f, **shape), number=20)) for f in calls)
    for name, seconds in zip(("ringed_planet", "oblate_planet"), others, strict=True):
        print(f"{name} takes {seconds / bare:.1f} of transit, for 1000 phases in the transit")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ring_search", description=__doc__)
    parser.add_argument("--trials", type=int, default=10, help="for each case (default 10)")
    parser.add_argument("--cases", nargs="*", choices=CASES, default=list(CASES))
    args = parser.parse_args(argv)
    print("| Planet | Candidates | Median delta BIC | Median completeness |")
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for case in args.cases:
            candidate, *others = np.transpose(
                list(pool.map(partial(verdict, case), range(args.trials)))
            )
            figures = candidate.sum(), *np.median(others, axis=1)
            print("| {} | {:.0f} | {:.0f} | {:.0%} |".format(case, *figures), flush=True)
    print_speed()


if __name__ == "__main__":
    main()
