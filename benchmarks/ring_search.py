"""`search_rings` on injected planets with and without rings, and on every real planet."""

import argparse
import timeit
import warnings
from collections.abc import Sequence
from functools import partial

import lightkurve as lk
import loky
import numpy as np

from benchmarks import every_star, stars
from benchmarks.injection import LIMB_DARKENING, a_over_r, duration, exposed
from benchmarks.speed import best_times
from benchmarks.stress import ONE_THREAD
from benchmarks.systems import fold
from lk_fourierfold import models
from lk_fourierfold.rings.search import RingSearch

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


def search(case: str, seed: int) -> RingSearch:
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
    return fold(lk.LightCurveCollection(curves), period, t0).search_rings()


def verdict(case: str, seed: int) -> tuple[bool, float, float, list[str]]:
    found = search(case, seed)
    return found.candidate, found.delta_bic, found.upper_limit, found.reasons


def real(star: str, row: dict[str, str]) -> str:
    others = [float(r["period_d"]) for r in stars.ephemerides(star) if r["signal"] != row["signal"]]
    others = [each for each in others if abs(each / float(row["period_d"]) - 1) > 0.01]
    try:
        ephemeris = float(row["period_d"]), float(row["t0_bjd"])
        folded = fold(every_star.as_observed(star), *ephemeris, other_periods=others)
        with warnings.catch_warnings(action="ignore"):
            found = folded.search_rings()
    except ValueError as error:
        return f"{row['signal']}: {error}"
    causes = "; ".join(dict.fromkeys(each.split(":")[0] for each in found.reasons)) or "CANDIDATE"
    return (
        f"{row['signal']}: delta BIC {found.delta_bic:.0f}, limit {found.upper_limit:.1f}, {causes}"
    )


def print_speed() -> None:
    data, ephemeris = every_star.as_observed("hat-p-7"), (2.204735417, 121.358542)
    stitched, runs = data.stitch(), {"search": fold(data, *ephemeris).search_rings}
    runs["lightkurve"] = lambda: stitched.flatten(101).fold(*ephemeris).bin(bins=216)
    seconds = best_times(runs, 1)
    print(
        f"search_rings takes {seconds['search'] / seconds['lightkurve']:.0f} of lightkurve's fold"
    )
    shape = {"period": 10, "radius_ratio": 0.09, "a_over_r": 19, "impact": 0.3} | LIMB_DARKENING
    for name, reach in (("the transit", 0.12), ("the orbit", 5)):
        phase = np.linspace(-reach, reach, 1000)
        calls = (
            partial(models.transit, phase),
            partial(models.ringed_planet, phase, **SATURN, tilt=30),
        )
        bare, ringed = (min(timeit.repeat(partial(f, **shape), number=20)) for f in calls)
        print(f"ringed_planet takes {ringed / bare:.1f} of transit, for 1000 phases over {name}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ring_search", description=__doc__)
    parser.add_argument("--trials", type=int, default=10, help="for each case (default 10)")
    parser.add_argument("--cases", nargs="*", choices=CASES, default=list(CASES))
    parser.add_argument("--no-real", action="store_true", help="leave out the real planets")
    args = parser.parse_args(argv)
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for case in args.cases:
            found = list(pool.map(partial(verdict, case), range(args.trials)))
            candidate, delta_bic, limit, reasons = zip(*found, strict=True)
            outer = (CASES[case][1] or {"outer": 1})["outer"]
            figures = sum(candidate), np.median(delta_bic), np.sum(np.array(limit) < outer)
            print(
                "| {} | {} | {:.0f} | {} |".format(case, *figures), np.round(limit, 1), flush=True
            )
            print("   ", sorted(each.split(":")[0] for own in reasons for each in own), flush=True)
        if not args.no_real:
            rows = [(star, row) for star in every_star.names() for row in stars.ephemerides(star)]
            planets = [(star, row) for star, row in rows if row["signal"][-2:].lstrip() in "bcde"]
            for line in pool.map(real, *zip(*planets, strict=True)):
                print(line, flush=True)
    if not args.no_real:
        print_speed()


if __name__ == "__main__":
    main()
