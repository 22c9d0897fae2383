"""The time of a posterior: over lightkurve's fold, and against batman, celerite2 and emcee."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from time import perf_counter

import batman
import celerite2
import emcee
import lightkurve as lk
import numpy as np
from astropy.time import Time

from benchmarks import denoising, every_star
from benchmarks.digits import two_digits
from benchmarks.keplerian import TruePlanet
from benchmarks.manual import print_table
from benchmarks.planets import planet
from benchmarks.speed import best_times
from lk_fourierfold import FitResult, fit_system, fourier_fold

COMPARED = ("radius_ratio", "impact", "duration", "period")
#: The peer's walkers. It keeps this many durations to each side of each transit.
N_WALKERS, KEPT = 32, 2.5


def against_lightkurve() -> list[float]:
    """Both fits and a chain over lightkurve's fold; and a step on all quarters over one on one."""
    data, ephemeris = every_star.as_observed("hat-p-7"), (2.204735417, 121.358542)
    folded, stitched = fourier_fold(data, *ephemeris), data.stitch()
    fit, short = folded.fit_transit(), fourier_fold(data[3], *ephemeris).fit_transit()
    seconds = best_times(
        {
            "lightkurve": lambda: stitched.flatten(101).fold(*ephemeris).bin(bins=216),
            "fit_transit": folded.fit_transit,
            "fit_phase_curve": folded.fit_phase_curve,
            "sample": lambda: fit.sample(seed=1),
            "all": lambda: fit.sample(100, seed=1),
            "one": lambda: short.sample(100, seed=1),
        },
        3,
    )
    calls = ("fit_transit", "fit_phase_curve", "sample")
    return [*(seconds[n] / seconds["lightkurve"] for n in calls), seconds["all"] / seconds["one"]]


def many_planets() -> float:
    """Planets of 1200 ppm, each with 1.37 times the last one's period, in six quarters of noise."""

    def fit_of(count: int) -> Callable[[], object]:
        curves, rng = [lc.copy() for lc in denoising.noise("kepler-106")], np.random.default_rng(1)
        planets = {}
        for name, period in zip("bcdefghijk"[:count], 3.1 * 1.37 ** np.arange(count), strict=True):
            t0 = curves[0].time.jd[0] + rng.uniform(0, period)
            true = TruePlanet(period, t0, 0.035, 4.2 * period ** (2 / 3), rng.uniform(0, 0.7))
            planets[name] = period, t0
            for lc in curves:
                lc.flux = lc.flux * true.flux(lc.time.jd, 0.0204)
        return lambda: fit_system(curves, planets)

    seconds = best_times({"one": fit_of(1), "ten": fit_of(10)}, 3)
    return seconds["ten"] / seconds["one"]


def long_orbit() -> float:
    true, rng, curves = TruePlanet(101.0, 2010.0, 0.08, 90.0, 0.4), np.random.default_rng(0), []
    for sector in range(13):
        time = 2000 + 27.4 * sector + np.arange(0, 26, 20 / 86400)
        flux = true.flux(time, 0) + 1e-3 * np.sin(time / 2) + rng.normal(0, 2e-3, len(time))
        curves.append(lk.LightCurve(time=Time(time, format="btjd"), flux=flux))
    folded = fourier_fold(curves, true.period, true.t0)
    calls = {"fold": lambda: fourier_fold(curves, true.period, true.t0), "fit": folded.fit_transit}
    seconds = best_times(calls, 2)
    return seconds["fit"] / seconds["fold"]


def by_emcee(
    lc: lk.LightCurve, start: FitResult, n_steps: int
) -> tuple[dict[str, np.ndarray], float]:
    """Samples and their independent number. It starts at our answer, which spares it a burn-in."""
    v = {name: each.value.value for name, each in start.quantities.items()}
    time, flux = lc.time.jd - v["mid_transit"], np.asarray(lc.flux.value, float)
    near = np.abs((time + v["period"] / 2) % v["period"] - v["period"] / 2) < KEPT * v["duration"]
    time, flux = time[near], flux[near] / np.median(flux) - 1
    white, p = np.std(np.diff(flux)) / np.sqrt(2), batman.TransitParams()
    p.t0, p.per, p.rp, p.a, p.inc, p.ecc, p.w = 0, v["period"], 0.1, 10, 90, 0, 90
    p.u, p.limb_dark = [0.3, 0.3], "quadratic"
    model, process = (
        batman.TransitModel(p, time),
        celerite2.GaussianProcess(celerite2.terms.SHOTerm(sigma=1, rho=1, Q=0.7)),
    )

    def log_probability(x: np.ndarray) -> float:
        log_radius, impact, log_duration, p.t0, p.per, q1, q2, *log_noise = x
        if not (0 < impact < 1 and 0 < q1 < 1 and 0 < q2 < 1 and np.abs(log_noise).max() < 5):
            return -np.inf
        p.rp, p.u = np.exp(log_radius), [2 * q1**0.5 * q2, q1**0.5 * (1 - 2 * q2)]
        sine = np.sin(np.pi * np.exp(log_duration) / p.per)
        p.a = np.sqrt(((1 + p.rp) ** 2 - impact**2) / sine**2 + impact**2)
        p.inc = np.degrees(np.arccos(impact / p.a))
        scatter, sigma, days = np.exp(log_noise)
        process.kernel = celerite2.terms.SHOTerm(sigma=white * sigma, rho=days, Q=0.7)
        process.compute(time, yerr=white * scatter, check_sorted=False, quiet=True)
        return process.log_likelihood(flux + 1 - model.light_curve(p))

    ours = start.sample(seed=1).samples
    rng, rows = (
        np.random.default_rng(0),
        np.random.default_rng(0).choice(len(ours), N_WALKERS, False),
    )
    k, b, days, u1, u2 = (np.array(ours[n][rows]) for n in (*COMPARED[:3], "u1", "u2"))
    jitter = 1e-5 * rng.standard_normal((2, N_WALKERS))
    shape = (
        np.log(k),
        b,
        np.log(days),
        jitter[0],
        v["period"] + jitter[1],
        (u1 + u2) ** 2,
        u1 / 2 / (u1 + u2),
    )
    first = np.column_stack([*shape, rng.normal([0, -1, 0], 0.02, (N_WALKERS, 3))])
    sampler = emcee.EnsembleSampler(*first.shape, log_probability, moves=emcee.moves.DEMove())
    sampler.run_mcmc(first, n_steps)
    chain = sampler.get_chain(discard=n_steps // 5)
    count = n_steps * N_WALKERS / emcee.autocorr.integrated_time(chain[..., :7], quiet=True).max()
    x = chain.reshape(-1, chain.shape[2]).T
    return dict(zip(COMPARED, (np.exp(x[0]), x[1], np.exp(x[2]), x[4]), strict=True)), count


def against_emcee(name: str, n_steps: int) -> list[float]:
    """Independent samples a second over the peer's: of the chain, and with the fold and the fit."""
    target = planet(name)
    lc, start = target.light_curves()[0].remove_nans(), perf_counter()
    fit = fourier_fold(lc, target.period, target.t0).fit_transit(star={"radius": 1})
    fitted = perf_counter()
    posterior = fit.sample(seed=1)
    sampled = perf_counter()
    theirs, their_count = by_emcee(lc, fit, n_steps)
    their_rate = their_count / (perf_counter() - 2 * sampled + fitted)
    count = N_WALKERS * posterior.n_steps / posterior.autocorrelation_time
    for each in COMPARED:
        ours, peer = (np.percentile(x[each], [16, 50, 84]) for x in (posterior.samples, theirs))
        width = (peer[2] - peer[0]) / 2
        print(
            f"{name}, {each}: {(ours[1] - peer[1]) / width:+.2f} of the peer's errors off, and "
            f"{(ours[2] - ours[0]) / 2 / width:.2f} as wide"
        )
    return [count / (sampled - since) / their_rate for since in (fitted, start)]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.posterior", description=__doc__)
    parser.add_argument("--steps", type=int, default=3000, help="of the peer (default: 3000)")
    args = parser.parse_args(argv)
    with warnings.catch_warnings(action="ignore"):
        transit, phase_curve, sample, step = against_lightkurve()
        planets, long = many_planets(), long_orbit()
        peers = [against_emcee(name, args.steps) for name in ("HD 209458 b", "GJ 3470 b")]
    chain, whole = zip(*peers, strict=True)
    ratios = {
        "The time of `fit_transit` and `fit_phase_curve` on HAT-P-7's 18 quarters, "
        "over `flatten().fold().bin()`": [transit, phase_curve],
        "The time of a converged `sample()` after that, over the same": [sample],
        "The time of `fit_system` for ten planets, over that for one": [planets],
        "The time of a sampler's step on 18 quarters, over that on one": [step],
        "Independent samples a second, over the peer's, on HD 209458 b and GJ 3470 b": chain,
        "The same, counting the fold and the fit": whole,
        "The time of `fit_transit` over the fold's, on 13 sectors at 20 s "
        "with a period of 101 days": [long],
    }
    print_table(
        ["Figure", "Ratio"],
        ([label, " and ".join(map(two_digits, own))] for label, own in ratios.items()),
    )


if __name__ == "__main__":
    main()
