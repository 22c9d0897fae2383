"""The default fold of transits that drift or wander: injected into real noise, and real ones."""

import argparse
import csv
from dataclasses import dataclass
from functools import cache, partial
from time import process_time

import astropy.units as u
import lightkurve as lk
import loky
import numpy as np

from benchmarks import every_star, planets, stars, stress, systems
from benchmarks.digits import with_error
from benchmarks.injection import TRANSIT_DEPTH, duration
from benchmarks.manual import print_table
from lk_fourierfold import FourierFoldedLightCurve
from lk_fourierfold.noise.dips.maps import dip_maps

#: Quiet, spotted, pulsating and young stars, of Kepler, K2 and TESS.
STARS = (
    "kepler-106", "koi-3278", "kepler-48", "kepler-18", "kic11618103", "k2-3", "k2-233", "pi-men",
    "toi-451", "hip-67522", "toi-1946", "tres-2",
)  # fmt: skip
#: The most days and the most cadences of a star that are used.
MOST_DAYS, MOST_CADENCES = 270, 36_000
#: A depth is right if it is within this part of the periodic planet's, or within 3 errors.
TOLERANCE = 0.03
#: The real planets of the table of depths, and those whose times alone are compared.
REAL = (
    "Kepler-9 b", "Kepler-9 c", "Kepler-30 b", "Kepler-30 c", "Kepler-30 d", "Kepler-51 b",
    "Kepler-51 c", "Kepler-51 d", "K2-19 b", "K2-19 c",
)  # fmt: skip
ONLY_TIMED = ("KOI-351 g", "WASP-47 b", "TRAPPIST-1 b", "TRAPPIST-1 c")


@dataclass(frozen=True)
class Trial:
    """One injection. ``strays`` is in durations, and ``sigma`` is that of one transit."""

    star: str
    kind: str
    n_orbits: float
    strays: float
    sigma: float
    followed: bool
    ratio: float = 1.0  #: The depth over that of the periodic planet.
    pull: float = 0.0  #: The same difference, in errors.
    seconds: float = 0.0
    strict_seconds: float = 0.0  #: The time that the periodic planet's fold took.

    @property
    def right(self) -> bool:
        return abs(self.ratio - 1) < TOLERANCE or abs(self.pull) < 3


@cache
def _noise(star: str) -> tuple[lk.LightCurveCollection, list]:
    """The first run of a star's light curves, and their noise models."""
    parts = every_star.noise(star)
    counts = np.cumsum([len(time) for time, _ in parts])
    early = [time[-1] < parts[0][0][0] + MOST_DAYS for time, _ in parts] & (counts < MOST_CADENCES)
    kept = [each for k, each in enumerate(parts) if early[k] or not k]
    curves = lk.LightCurveCollection(every_star.light_curves(kept))
    return curves, [each for each, _ in systems.fold(curves, 1.234)._fold.solution.fit.weightings()]


def _planet(star: str, rng: np.random.Generator) -> tuple[float, float, float, float]:
    """A period, an epoch, the number of orbits, and the size at which one transit has 1 sigma."""
    curves, weightings = _noise(star)
    first, last = curves[0].time.value[0], curves[-1].time.value[-1]
    period = max((last - first) / np.exp(rng.uniform(np.log(6), np.log(80))), rng.uniform(1, 2))
    (dips,) = dip_maps(weightings, [0.95 * duration(period)], own_scatter=True)
    size = 1.1 / np.sqrt(np.median(dips.information)) / TRANSIT_DEPTH
    return period, first + period * rng.random(), (last - first) / period, size


def _timed_fold(*arguments: object) -> tuple[FourierFoldedLightCurve, float]:
    start = process_time()
    return systems.fold(*arguments), process_time() - start


def straying(seed: int) -> Trial:
    """Transits of 3 to 50 sigma that drift, or follow a wave, by 0.1 to 3 durations."""
    star, rng = STARS[seed % len(STARS)], np.random.default_rng([32, seed])
    period, t0, n_orbits, size = _planet(star, rng)
    sigma, strays = np.exp(rng.uniform(np.log([3, 0.1]), np.log([50, 3])))
    kind, start = rng.choice(["drift", "wander"]), rng.uniform(0, 2 * np.pi)
    wave = max(n_orbits / rng.uniform(0.7, 3), 12 * strays, 8)

    def delay(orbit: np.ndarray) -> np.ndarray:
        shape = orbit / n_orbits if kind == "drift" else np.sin(2 * np.pi * orbit / wave + start)
        return strays * duration(period) * shape

    inject = partial(systems.planet, _noise(star)[0], period, t0, lambda _: sigma * size)
    strict, strict_seconds = _timed_fold(inject(np.zeros_like), period, t0)
    folded, seconds = _timed_fold(inject(delay), period, t0)
    (true, _), (depth, error) = systems.depth(strict), systems.depth(folded)
    followed = "transit_times" in folded.corrections
    found = depth / true, (depth - true) / error, seconds, strict_seconds
    return Trial(star, str(kind), n_orbits, strays, sigma, followed, *found)


def periodic(seed: int) -> Trial:
    """Periodic transits of 5 to 50 sigma: in all for even seeds, and each for odd ones."""
    star, rng = STARS[seed // 2 % len(STARS)], np.random.default_rng([33, seed])
    period, t0, n_orbits, size = _planet(star, rng)
    sigma = np.exp(rng.uniform(np.log(5), np.log(50))) / (1 if seed % 2 else np.sqrt(n_orbits))
    curves = systems.planet(_noise(star)[0], period, t0, lambda _: sigma * size, np.zeros_like)
    followed = "transit_times" in systems.fold(curves, period, t0).corrections
    return Trial(star, "periodic", n_orbits, 0.0, sigma, followed)


def print_injections(count: int) -> None:
    with loky.ProcessPoolExecutor(env=stress.ONE_THREAD) as pool:
        strays, steady = (list(pool.map(each, range(count))) for each in (straying, periodic))
    for each in (*(t for t in strays if not t.right), *(t for t in steady if t.followed)):
        print(each)
    followed = [each for each in strays if each.followed]
    slower = [each.seconds / each.strict_seconds for each in followed]
    print(f"Of {count} that stray, {len(followed)} are followed,", end=" ")
    print(f"and {sum(each.right for each in strays)} have the periodic planet's depth.")
    print(f"Those followed have {np.median([each.ratio for each in followed]):.3f} of it.")
    print(
        "They take {:.1f} times as long, and 90% under {:.1f}.".format(
            *np.quantile(slower, [0.5, 0.9])
        )
    )
    print(f"Of {count} periodic ones, {sum(each.followed for each in steady)} are followed.")


def real_planet(name: str) -> tuple[list[lk.LightCurve], float, float, float, list[float]]:
    """The light curves, the listed period, epoch and duration, and the siblings' periods."""
    if name.startswith("Kepler-9 "):
        others = [days for key, days in systems.KEPLER_9.items() if key != name[-1]]
        period, t0 = systems.KEPLER_9[name[-1]], systems.kepler_9_times()[name[-1]][0]
        return list(every_star.as_observed("kepler-9")), period, t0, 0.18, others
    if any(each.name == name for each in planets.census()):
        own = planets.planet(name)
        return (
            own.light_curves(),
            own.period,
            own.t0,
            own.duration,
            [s.period for s in own.siblings],
        )
    with open(stars.field_folder() / "planets.tsv") as file:
        rows = [r for r in csv.DictReader(file, delimiter="\t") if r["planet"][:-1] == name[:-1]]
    curves = planets.light_curves_in(stars.field_folder_of(rows[0]["folder"]), rows[0]["columns"])
    (row,) = (each for each in rows if each["planet"] == name)
    others = [float(each["period_d"]) for each in rows if each is not row]
    return (
        curves,
        float(row["period_d"]),
        float(row["t0_bjd"]),
        float(row["duration_h"]) / 24,
        others,
    )


def published(name: str) -> np.ndarray:
    """A planet's published times and their errors, as two rows."""
    with open(stars.field_folder() / "times" / "systems.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    own = [row for row in rows if row["planet"] == name.replace("KOI-351", "Kepler-90")]
    return np.array([(row["bjd"], row["error_d"]) for row in own], float).reshape(-1, 2).T


def time_differences(folded: FourierFoldedLightCurve, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Our times less the published ones, and the combined errors, for the transits of both."""
    times, errors = published(name)
    table = folded.timing()
    ours, error = table["time"].jd + table["offset"].value, table["offset_err"].value
    mine, theirs = np.nonzero(np.abs(ours[:, None] - times) < folded.period.value / 10)
    return ours[mine] - times[theirs], np.hypot(error[mine], errors[theirs])


def time_pulls(folded: FourierFoldedLightCurve, name: str) -> np.ndarray:
    return np.divide(*time_differences(folded, name))


def print_times(folded: FourierFoldedLightCurve, name: str) -> None:
    late, errors = time_differences(folded, name)
    if len(late):
        rms, minutes = np.sqrt(np.mean((late / errors) ** 2)), 1440 * np.median(late)
        print(
            f"{name}, {len(late)} times less the published ones: "
            f"an RMS of {rms:.2f} errors, and a median of {minutes:+.1f} minutes"
        )


def print_real() -> None:
    rows = []
    for name in REAL:
        curves, period, t0, days, others = real_planet(name)
        fold = partial(systems.fold, curves, period, t0)
        times = published(name)[0]
        times = times[np.unique(np.rint((times - t0) / period), return_index=True)[1]]
        if name.startswith("Kepler-9 "):
            times = systems.kepler_9_times()[name[-1]]
        in_data = sum(any(np.abs(lc.time.jd - t).min() < days for lc in curves) for t in times)
        known = times if in_data > 2 else "measure"
        folds = fold(transit_times=False), fold(), fold(other_periods=others)
        folds += (fold(other_periods=others, transit_times=known),)
        depths = (each.normalize().depth(0 * u.day, 0.7 * days * u.day) for each in folds)
        strict, default, *rest = (with_error(d.value.value, d.error.value, 1e6) for d in depths)
        rows.append([name, strict, "The same" if default == strict else default, *rest])
        print_times(folds[2], name)
    for name in ONLY_TIMED:
        curves, period, t0, _, others = real_planet(name)
        print_times(systems.fold(curves, period, t0, other_periods=others), name)
    print_table(["Planet", "Strict period", "Default", "With siblings", "Along known times"], rows)


def print_kepler_9() -> None:
    """The deepest row of b's denoised curve, along its published times and along measured ones."""
    data, times = every_star.as_observed("kepler-9"), systems.kepler_9_times()
    b, c = systems.KEPLER_9.values()
    for label, own, other in (("published", *times.values()), ("measured", "measure", "measure")):
        folded = systems.fold(data, b, times["b"][0], transit_times=own, other_periods=[(c, other)])
        flux = folded.denoised().flux.value
        print(f"Kepler-9 b along {label} times: {1e6 * (np.median(flux) - flux.min()):.0f} ppm")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.following", description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="injections of each kind")
    print_injections(parser.parse_args().count)
    print_real()
    print_kepler_9()


if __name__ == "__main__":
    # The workers cannot unpickle a cached function of `__main__`.
    from benchmarks import following

    following.main()
