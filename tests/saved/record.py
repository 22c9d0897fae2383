"""Save what a release makes of simulated data, so that later releases can be held to it.

Run it once for each release, with it installed: ``python record.py FOLDER``. Use the
oldest dependencies that are allowed, since older libraries cannot open the pickles of newer ones.
"""

import inspect
import json
import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np

import lk_fourierfold
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, models, simulate
from lk_fourierfold.cli.arguments import parser

PERIOD, T0 = 1.3, 132.2
TRANSIT = partial(models.transit, period=PERIOD, a_over_r=5, u1=0.4, u2=0.2)


def results():
    """One of each kind."""
    lc = simulate.light_curve(partial(TRANSIT, radius_ratio=0.07), PERIOD, T0, seed=4)[:600]
    time = lc.time.value
    lc["drift"] = np.cos(5 * time)
    other = models.transit(time - 132, period=0.83, radius_ratio=0.04, a_over_r=4, u1=0, u2=0)
    events = 4e-3 * (time > 136.9) + sum(
        5e-3 * (time > start) * np.exp(-np.abs(time - start) / 0.06) for start in (134.2, 140.4)
    )
    fold, halves = partial(fourier_fold, period=PERIOD, t0=T0), np.arange(600) // 300
    plain = fold(lc * (4e4 * u.electron / u.s))
    joint = lc + other + 3e-4 * lc["drift"]
    number = np.rint((time - T0) / PERIOD)
    transit = TRANSIT(time - T0, radius_ratio=0.07)
    survey = lc[::5].copy()
    survey.time += np.cumsum(np.random.default_rng(0).integers(1, 9, 120)) * PERIOD * u.day
    survey["band"] = np.tile(["g", "r"], 60)
    return {
        "denoised": plain.denoised(),
        "varying": fold(lc + 0.5 * np.sin(number**2) * transit),
        "times": fold(lc, transit_times=T0 + PERIOD * np.arange(-1, 11) + 1e-4 * np.arange(12)),
        "part": plain.split("odd_even")["odd"],
        "survey": fold(survey),
        "joint": fold(joint, other_periods=[0.83], regressors=["drift"], segments=halves),
        "events": fold(lc + events),
        "samsing": fold(lc, method="samsing", segments=halves, symmetric=True),
        "binned": fold(lc, normalize_phase=True, epoch_phase=0.2).bin(bins=17),
        "baseline": plain.remove_baseline(3 * u.hour),
        "holes": fold(lc, exclude=np.abs((time - T0) / PERIOD % 1 - 0.4) < 0.06),
        "stack": lk_fourierfold.stack([fold(lc[:300]), fold(lc[300:])]),
    }, lc


def measurements(result):
    """All that a result must still give, as plain arrays by name."""
    depth = result.depth(result.epoch_phase, 0.05 * u.cycle)
    found = {name: result[name] for name in result.colnames}
    found |= {f"harmonics {name}": column for name, column in result.harmonics.columns.items()}
    found |= {"depth": depth.value, "depth error": depth.error}
    found |= {"bins": result.bin(bins=5).flux, "bin errors": result.bin(bins=5).flux_err}
    if result.epoch_time is not None:
        found |= {"residuals": result.residuals().flux, "dates": result.residuals().time}
        found |= {"detrended": about_the_fold(result)}
        found |= {"regressors": result.regressors["coefficient"]}
        for k, segment in enumerate(result.segments):
            found[f"segment {k}"] = [*segment.window.value, segment.n_orbits, segment.n_cadences]
            found[f"segment {k} noise"] = segment.spectrum["a_noise"]
            found[f"segment {k} harmonics"] = segment.harmonics["a"]
            found[f"segment {k} errors"] = segment.harmonics["a_err"]
    return {name: np.array(getattr(each, "value", each), float) for name, each in found.items()}


def about_the_fold(result):
    """What `detrended` gave up to release 0.2.0. It shows that a file's noise model is whole.

    `detrended` itself now fits the features anew, which no two libraries do to the last digit.
    """
    solution = result._fold.solution
    fit = solution.fit
    flux = fit.design().synthesize(fit.harmonics) + fit.deviation + fit.white_residuals
    return solution.mean + solution.gain * flux[np.argsort(fit.real_time, kind="stable")]


def returned(result, lc):
    """What the methods return, which users pickle too."""
    times = result.timing()
    return {
        "times": times,
        "ephemeris": lk_fourierfold.fit_ephemeris(times),
        "planets": lk_fourierfold.search_planets(lc),
        "depth": result.depth(0 * u.day, 1 * u.hour),
        "symmetry": result.symmetry(),
        "fit": result.fit(TRANSIT, {"radius_ratio": 0.06, "t0": 0.0}),
        "segment": result.segments[0],
        "period": lk_fourierfold.refine_period(lc, PERIOD, T0),
        "odd and even": result.odd_even(),
        "posterior": result.fit_transit().sample(max_steps=60, seed=0),
        "rings": result.search_rings(),
        "oblateness": result.search_oblateness(),
        "trojans": result.search_trojans(),
        "transit": result.fit_transit(),
        "system": lk_fourierfold.fit_system(lc, {"b": (PERIOD, T0)}),
    }


def interface():
    """The arguments of each public name, the flags, and the attributes of a result."""

    def arguments(function):
        parameters = inspect.signature(function).parameters.values()
        return [[each.name, each.kind.name, repr(each.default)] for each in parameters]

    names = {name: getattr(lk_fourierfold, name) for name in lk_fourierfold.__all__}
    for module in (models, simulate):
        prefix = module.__name__.rpartition(".")[2]
        names |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    for name in ["bin", *(name for name in vars(FourierFoldedLightCurve) if name[0] != "_")]:
        names[f"FourierFoldedLightCurve.{name}"] = getattr(FourierFoldedLightCurve, name)
    return {
        "names": {
            name: arguments(value) if inspect.isroutine(value) else []
            for name, value in names.items()
        },
        "flags": {
            flag: repr(each.nargs) for each in parser()._actions for flag in each.option_strings
        },
    }


def main(folder):
    warnings.simplefilter("ignore")
    (kinds, lc), expected = results(), {}
    for kind, result in kinds.items():
        result.to_fits(folder / f"{kind}.fits")
        expected |= {f"{kind}: {name}": each for name, each in measurements(result).items()}
        # After the measurements, so that it holds all that they cached.
        (folder / f"{kind}.pickle").write_bytes(pickle.dumps(result))
    np.savez_compressed(folder / "measurements.npz", **expected)
    objects = returned(kinds["events"], lc)
    texts = {name: repr(each) for name, each in objects.items()}
    (folder / "returned.pickle").write_bytes(pickle.dumps((objects, texts)))
    (fits := folder / "fits").mkdir()
    for name in ("transit", "system"):
        objects[name].to_fits(fits / f"{name}.fits")
    objects["times"].write(folder / "times.ecsv")
    (folder / "interface.json").write_text(json.dumps(interface(), sort_keys=True) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
