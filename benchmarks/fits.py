"""Fit planets that were injected into real noise, with no arguments, and judge the errors."""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import replace

import lightkurve as lk
import loky
import numpy as np

from benchmarks import denoising
from benchmarks.digits import mean_and_spread
from benchmarks.keplerian import TruePlanet
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import fit_system, fourier_fold

KINDS = ("eccentric", "grazing", "weak", "single transit", "two missions", "several planets")
NOISE = ("kepler-106", "kepler-48", "kepler-48-sap", "koi-3278", "toi-451")
PULLS = ("depth", "duration", "period", "mid_transit", "eclipse_depth")
EXTENSIONS = {"eclipse", "eccentric", "chromatic", "step"}
INTERVALS = ("impact", "density")


def _noise(kind: str, seed: int) -> list[lk.LightCurve]:
    star = NOISE[seed // len(KINDS) % (len(NOISE) - (kind == "two missions"))]
    curves = [each.copy() for each in denoising.noise(star)[1:3] or denoising.noise(star)]
    if kind == "two missions":
        curves = [curves[0], denoising.noise("toi-451")[0].copy()]
        curves[0].meta["MISSION"], curves[1].meta["MISSION"] = "Kepler", "TESS"
    return curves


def _planet(
    kind: str, noise: lk.LightCurve, density: float, rng: np.random.Generator
) -> TruePlanet:
    """Its significance in white noise is 12 to 25 if it is weak, and else 30 to 600."""
    dates, single = noise.time.jd, kind == "single transit"
    period = rng.uniform(250, 400) if single else rng.uniform(1.5, min(np.ptp(dates) / 5, 12))
    # A single transit is put where the data are unbroken.
    step = len(dates) // 40
    unbroken = np.flatnonzero(dates[2 * step :] - dates[: -2 * step] < np.ptp(dates) / 17) + step
    t0 = dates[rng.choice(unbroken)]
    q1, q2 = rng.uniform(0.15, 0.7, 2)
    planet = TruePlanet(
        period, t0, 0.1, 3.755 * (density * period**2) ** (1 / 3), rng.uniform(0, 0.9)
    )
    planet = replace(planet, u1=2 * q1**0.5 * q2, u2=q1**0.5 * (1 - 2 * q2))
    if kind == "eccentric":
        e, omega = rng.uniform(0.05, 0.5), rng.uniform(0, 360)
        # Its eclipse is whole too.
        widest = 0.8 * (1 - e * np.sin(np.radians(omega))) / (1 + e * np.sin(np.radians(omega)))
        planet = replace(
            planet, eccentricity=e, omega=omega, impact=rng.uniform(0, min(widest, 0.9))
        )
    wanted = np.exp(rng.uniform(*np.log((12, 25) if kind == "weak" else (30, 600))))
    white, inside = np.std(np.diff(noise.flux.value)) / np.sqrt(2), rng.uniform(-0.6, 0.9)
    for _ in range(3):
        if kind == "grazing":
            planet = replace(planet, impact=1 - inside * planet.radius_ratio)
        significance = np.linalg.norm(planet.flux(dates, 0) - 1) / white
        ratio = min(planet.radius_ratio * np.sqrt(wanted / significance), 0.25)
        planet = replace(planet, radius_ratio=ratio)
    if kind == "grazing":
        return replace(planet, impact=1 - inside * planet.radius_ratio)
    if kind == "eccentric":
        return replace(planet, light=planet.depth * min(max(0.03, 25 / wanted), 0.2))
    return replace(planet, light=0.03 * planet.depth * (kind == "two missions"))


def trial(seed: int) -> dict[str, float]:
    """The first planet's pulls, with the number of warnings; nothing but that if it was refused."""
    rng, kind = np.random.default_rng([21, seed]), KINDS[seed % len(KINDS)]
    curves, density = _noise(kind, seed), np.exp(rng.uniform(np.log(0.5), np.log(3)))
    planets = [_planet(kind, curves[0], density, rng) for _ in range(3 if kind == KINDS[-1] else 1)]
    planets = [replace(each, u1=planets[0].u1, u2=planets[0].u2) for each in planets]
    for k, lc in enumerate(curves):
        exposure, redder = np.median(np.diff(lc.time.jd)), kind == "two missions" and k > 0
        for each in planets:
            seen = replace(each, u1=0.75 * each.u1, light=2 * each.light) if redder else each
            lc.flux = lc.flux * seen.flux(lc.time.jd, exposure)
    true = planets[0]
    # The ephemeris is as stale as a catalogue's may be.
    drift = 0.1 * true.duration * true.period / np.ptp(np.concatenate([c.time.jd for c in curves]))
    stale = [
        (e.period + drift * rng.normal(), e.t0 + 0.1 * e.duration * rng.normal()) for e in planets
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if kind in KINDS[:3] and seed // len(KINDS) % 2:
                with warnings.catch_warnings(action="ignore"):
                    folded = fourier_fold(curves, *stale[0])
                fit = (folded.fit_phase_curve if true.light else folded.fit_transit)()
            else:
                listed = dict(zip("bcd", stale, strict=False))
                fit = fit_system(curves, listed, phase_curve=bool(true.light))["b"]
        except (ValueError, KeyError):
            return {"warnings": np.nan}
    found = {name: (q.value.value, q.error.value) for name, q in fit.quantities.items()}
    orbit = np.rint((found["mid_transit"][0] - true.t0) / true.period)
    truth = {name: getattr(true, name) for name in (*PULLS[:3], *INTERVALS)}
    truth |= {"mid_transit": true.t0 + orbit * true.period, "eclipse_depth": true.light}
    pulls = {
        n: (found[n][0] - x) / found[n][1] for n, x in truth.items() if n in found and found[n][1]
    }
    return pulls | {"warnings": len(caught), "extended": set(fit.corrections) & EXTENSIONS != set()}


def _row(label: str, trials: Sequence[dict[str, float]]) -> list[str]:
    cells = [label]
    for name in PULLS + INTERVALS:
        pulls = np.array([each[name] for each in trials if name in each])
        if not len(pulls):
            cells.append("")
        elif name in PULLS:
            cells.append(mean_and_spread(pulls))
        else:
            cells.append(f"{np.mean(np.abs(pulls) < 1):.0%}")
    return cells


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fits", description=__doc__)
    parser.add_argument("--injections", type=int, default=150, help="default: 150")
    parser.add_argument("--first", type=int, default=4000, help="the first seed (default 4000)")
    args = parser.parse_args(argv)
    seeds = range(args.first, args.first + args.injections)
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        trials = dict(zip(seeds, pool.map(trial, seeds), strict=True))
    for seed, each in trials.items():
        if each["warnings"] or any(abs(each.get(name, 0)) > 3.5 for name in PULLS):
            pulls = ", ".join(f"{name} {value:.1f}" for name, value in each.items())
            print(f"{seed}, {KINDS[seed % len(KINDS)]}: {pulls}")
    kinds = {
        kind.capitalize(): [each for seed, each in trials.items() if seed % len(KINDS) == k]
        for k, kind in enumerate(KINDS)
    }
    cells = _row("All", list(trials.values()))
    total = [cell and f"**{cell.replace('-', '−')}**" for cell in cells]
    print_table(
        ["Planets", "Depth", "Duration", "Period", "Time", "Eclipse", "Impact", "Density"],
        [*(_row(*each) for each in kinds.items()), total],
    )
    said = np.array([each["warnings"] for each in trials.values()])
    print(f"Refused: {np.isnan(said).sum()}\nWarned: {np.sum(said > 0)}")
    for kind, own in kinds.items():
        print(f"{kind}, extended: {sum(each.get('extended', 0) for each in own)} of {len(own)}")


if __name__ == "__main__":
    main()
