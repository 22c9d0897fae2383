"""Results that papers have too: an eccentric orbit, a star's density, and eclipses."""

import warnings

import lightkurve as lk
import numpy as np
from astropy.time import Time

from benchmarks.digits import with_error
from benchmarks.manual import print_table
from benchmarks.planets import census_folder, planet
from lk_fourierfold import FitResult, fit_system
from lk_fourierfold.fitting.output.system_fit import SystemFit


def fitted(
    name: str, more: tuple[lk.LightCurve, ...] = (), band: str = "", **options: object
) -> SystemFit:
    """A planet of the census with its siblings, each named by its letter."""
    target = planet(name)
    curves = [each.copy() for each in target.light_curves()]
    for each in curves if band else ():
        each.meta["BAND"] = band
    listed = {each.name[-1]: (each.period, each.t0) for each in (target, *target.siblings)}
    return fit_system([*curves, *more], listed, **options)


def cheops_visits() -> tuple[lk.LightCurve, ...]:
    """Of KELT-20 b's eclipse, with the trends that CHEOPS is known for as columns."""
    visits = []
    for path in sorted((census_folder() / "kelt-20").glob("KELT-20_0141*.dat")):
        time, flux, error, x, y, roll, background, _, warmth = np.loadtxt(path).T
        angle = np.radians(roll)
        trends = [
            x,
            y,
            background,
            warmth,
            *(f(m * angle) for m in (1, 2, 3) for f in (np.sin, np.cos)),
        ]
        visit = lk.LightCurve(time=Time(time, format="btjd"), flux=flux, flux_err=error)
        visit.meta |= {"BAND": "CHEOPS", "TRENDS": np.transpose(trends)}
        visits.append(visit)
    return tuple(visits)


def kepler_75(eccentric: bool) -> SystemFit:
    """The orbit is the NASA Exoplanet Archive's."""
    orbit = {"priors": {"b.eccentricity": (0.57, 0.01)}, "fixed": {"b.omega": 63.5}}
    return fitted("Kepler-75 b", star={"teff": 5200}, **orbit if eccentric else {})


def kelt_20() -> SystemFit:
    visits, sectors = cheops_visits(), planet("KELT-20 b").light_curves()
    columns = [np.zeros((len(each), 1)) for each in sectors] + [
        each.meta["TRENDS"] for each in visits
    ]
    regressors = [lk.correctors.DesignMatrix(each) for each in columns]
    options = {"phase_curve": True, "regressors": regressors, "star": {"teff": (8720, 260)}}
    return fitted("KELT-20 b", visits, "TESS", **options)


def _densities(*fits: FitResult) -> str:
    return ", ".join(with_error(fit.values["density"], fit.errors["density"]) for fit in fits)


def _ppm(system: SystemFit, name: str) -> str:
    found = system["b"].quantities[name]
    return with_error(found.value.value, found.error.value, 1e6)


def main() -> None:
    warnings.simplefilter("always", lk.LightkurveWarning)
    circular, eccentric = (_densities(kepler_75(each)["b"]) for each in (False, True))
    alone = _densities(*fitted("Kepler-18 b", star={"teff": 5345}).values())
    star = {"teff": (5345, 100), "radius": (1.11, 0.05), "mass": (0.97, 0.04)}
    shared = _densities(fitted("Kepler-18 b", star=star)["b"])
    wasp_18 = fitted("WASP-18 b", band="TESS", phase_curve=True, star={"teff": (6432, 48)})
    both = kelt_20()
    tess, cheops = (_ppm(both, f"eclipse_depth_{band}") for band in ("TESS", "CHEOPS"))
    density, eclipse, singh = "Density, g/cm³", "Eclipse, ppm", "Singh et al. (2024)"
    archive = "The star's mass and radius in the NASA Exoplanet Archive"
    print_table(
        ["Planet", "Quantity", "Fitted", "Published", "Source"],
        [
            ["Kepler-75 b, on a circular orbit", density, circular, "1.8", archive],
            ["The same, with its eccentricity of 0.57", "", eccentric, "", ""],
            [
                "Kepler-18 b, c and d, without the star's density",
                density,
                alone,
                "1.0 ± 0.15",
                "The same",
            ],
            ["The same, sharing that density", "", shared, "", ""],
            [
                "WASP-18 b",
                eclipse,
                _ppm(wasp_18, "eclipse_depth"),
                "341 +17 −18",
                "Shporer et al. (2019)",
            ],
            ["KELT-20 b, in TESS", eclipse, tess, "131 +8 −7", singh],
            ["The same fit, in CHEOPS", "", cheops, "82 ± 6", singh],
        ],
    )


if __name__ == "__main__":
    main()
