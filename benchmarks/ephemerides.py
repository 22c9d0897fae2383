"""Are the errors of `fit_ephemeris` true for faulty times, and what does it say of real planets?"""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path

import astropy.units as u
import loky
import numpy as np
from astropy.table import Table

from benchmarks import planets, stars
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import EphemerisFit, fit_ephemeris, fourier_fold

#: Each planet's name in the table of Ivshina & Winn (2022).
PUBLISHED = {
    "WASP-12 b": "WASP-012", "WASP-18 b": "WASP-018", "WASP-121 b": "WASP-121",
    "HAT-P-7 b": "HAT-P-07",
}  # fmt: skip
#: Each kind of set, with its row's label. Its place is part of the seed.
KINDS = {
    "Honest": "20 to 120 honest ones",
    "Faulty": "As many faulty ones",
    "Faulty, with sectors": "The same, and three sectors",
    "Faulty, and few": "Only 8 to 15 faulty ones",
}
ZERO, MS_A_YEAR = 2458000.0, (u.ms / u.yr).to(u.one)


def simulated(seed: int, kind: str, decays: bool) -> tuple[Table, np.polynomial.Polynomial]:
    """Ten years of times, and the true date by the orbit.

    Faulty ones have errors that are up to 2.5 times too small, up to 30 s of further scatter, and
    up to 15% of outliers of 1 to 30 minutes.
    """
    rng = np.random.default_rng([35, seed, list(KINDS).index(kind)])
    period, count = rng.uniform(0.8, 6), rng.integers(*(8, 16) if "few" in kind else (20, 120))
    orbit = rng.choice(int(3650 / period), count, replace=False)
    error = np.exp(rng.uniform(*np.log([15, 120]), count))
    for start in rng.uniform(2500, 3650, 3) / period if "sectors" in kind else ():
        sector = np.setdiff1d(np.arange(start, start + 27 / period).astype(int), orbit)
        orbit, error = np.append(orbit, sector), np.append(error, np.full(len(sector), 25))
    noise = error * rng.normal(size=len(orbit))
    if kind != "Honest":
        noise = noise * rng.uniform(1, 2.5) + rng.uniform(0, 30) * rng.normal(size=len(orbit))
        is_wrong = rng.random(len(orbit)) < rng.uniform(0, 0.15)
        noise += is_wrong * rng.choice([-60, 60], len(orbit)) * 30 ** rng.random(len(orbit))
    true = np.polynomial.Polynomial([ZERO, period, decays * rng.normal(0, 15) * MS_A_YEAR * period])
    return Table(
        {"mid_transit": true(orbit) + noise / 86400, "mid_transit_err": error / 86400}
    ), true


def pulls(seed: int, kind: str, decays: bool) -> list[float]:
    """Those of the period, of a time three years on, and of any decay; NaN for a refusal."""
    times, true = simulated(seed, kind, decays)
    try:
        with warnings.catch_warnings(action="ignore"):
            fit = fit_ephemeris(times, round(true.coef[1], 4), decay=decays)
    except ValueError:
        return [np.nan] * (2 + decays)
    found, coming = fit.quantities, fit.predict(ZERO + 4750, ZERO + 4760)[0]
    dates = np.array([found["mid_transit"].value.value, coming["mid_transit"].jd])
    middle, later = np.rint((dates - ZERO) / true.coef[1])
    truths = {"period": true.deriv()(middle)}
    truths |= {"period_derivative": 2 * true.coef[2] / true.coef[1] / MS_A_YEAR} if decays else {}
    period, *decay = ((found[n].value.value - x) / found[n].error.value for n, x in truths.items())
    return [period, (dates[1] - true(later)) / coming["mid_transit_err"].value, *decay]


def _published_times() -> Path:
    return stars.field_folder() / "times" / "ivshina-winn-2022.csv"


def of_planet(name: str, with_own: bool = True) -> EphemerisFit:
    """The published times, and ours of the census's light curves."""
    (planet,) = (each for each in planets.census() if each.name == name)
    tables = [f"{_published_times()}:{PUBLISHED[name]}"]
    if with_own:
        folded = fourier_fold(planet.light_curves(), planet.period, planet.t0)
        tables.append(folded.fit_transit().timing())
    return fit_ephemeris(tables, decay=True)


def _rate(fit: EphemerisFit) -> str:
    rate = fit.quantities["period_derivative"]
    value, error = (each.to_value(u.ms / u.yr) for each in (rate.value, rate.error))
    digits = int(error < 10)
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def _parabola(name: str) -> str:
    """The rate from weighted least squares, which takes each published error as it is."""
    times = Table.read(_published_times())
    times = times[times["System"] == PUBLISHED[name]]
    orbit, date, error = (times[each] for each in ("Orbit number", "T_mid", "Uncertainty (days)"))
    (bend, period, _), covariance = np.polyfit(orbit, date - ZERO, 2, w=1 / error, cov="unscaled")
    scale = 2 / period / MS_A_YEAR
    return f"{scale * bend:.0f} ± {scale * np.sqrt(covariance[0, 0]):.0f}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ephemerides", description=__doc__)
    parser.add_argument("--sets", type=int, default=300, help="of each kind (default: 300)")
    parser.add_argument("--first", type=int, default=1000, help="the first seed (default: 1000)")
    args = parser.parse_args(argv)
    seeds, count = range(args.first, args.first + args.sets), args.sets
    rows = []
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for kind, label in KINDS.items():
            both = (
                list(pool.map(pulls, seeds, [kind] * count, [e] * count)) for e in (False, True)
            )
            found = np.hstack(list(both))
            rows.append((label, *(f"{x:.2f}" for x in np.sqrt(np.nanmean(found**2, axis=0)))))
            print(f"{kind}: {np.isnan(found).any(axis=1).sum()} sets are refused", flush=True)
    with_decay = "With a decay: period", "That time", "The decay"
    print_table(("Times", "Period", "A time three years on", *with_decay), rows)
    rows = []
    for name in PUBLISHED:
        published, with_own = of_planet(name, with_own=False), of_planet(name)
        rows.append((name, _rate(published), _rate(with_own), round(with_own.delta_bic)))
    print_table(("Planet", "Published times", "With ours", "`delta_bic`"), rows)
    print(f"A plain parabola through WASP-121 b's published times: {_parabola('WASP-121 b')}")


if __name__ == "__main__":
    main()
