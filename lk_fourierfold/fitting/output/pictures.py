"""What the pictures of a fit show: its flat cadences, about an event or over the whole orbit."""

from collections.abc import Iterator
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...core.arrays import Bools, Complexes, Floats, robust_sigma
from ...core.axes import PhaseAxis
from ...core.inputs import JULIAN_DATES
from ...core.printing import readable_time
from ...core.schedule import Ephemeris
from ...core.stretch import Stretch, title_of, wavelength
from ...data.prepare.settings import check_periods
from ...exceptions import held_back
from ...folding.fold import Denoised, Fold
from ...folding.settings import Settings
from ...physics.planet import ECLIPSE, TRANSIT, Planet
from ...show.cadences import Series, View, flat_view, on_axis
from ...transits.denoise import flat_cadences
from ...transits.timing.following import Folding
from ..model.curve import FittedCadences, PlanetCurve, event
from ..nights import NIGHT
from ..steps.data import Comparison

# A picture reaches this many durations to each side of a transit or an eclipse.
PLOT_DURATIONS = 1.5
# Exposure times are drawn as one if they differ by under this fraction of the panel's half-width.
SAME_EXPOSURE = 0.02
# The number of points in a model's line.
N_POINTS = 1201
# The label of the flux axis.
PPM = "Δ flux [ppm]"


def planet_views(cadences: FittedCadences, name: str, with_light: bool) -> list[View]:
    """Return a view for each band and night, or for each band if those are too many."""
    whole, days = planet_view(cadences, name, with_light), cadences.time
    bands = np.array([band for band, _ in cadences.kinds])[cadences.kind]
    nights = np.full(len(days), "", "U10")
    for source in np.unique(cadences.source) if cadences.source is not None else ():
        if np.ptp(own := days[rows := cadences.source == source]) < NIGHT:
            jd = cadences.epoch.jd + own[0]
            nights[rows] = (
                Time(jd, format="jd", scale="tdb").iso[:10] if jd > JULIAN_DATES[0] else f"{jd:.0f}"
            )
    for keys in (np.array([bands, nights]), bands[None]):
        parts, index = np.unique(keys, return_inverse=True, axis=1)
        views = []
        for k in sorted(range(parts.shape[1]), key=lambda k: wavelength(parts[0, k])):
            own = planet_view(cadences, name, with_light, index.ravel() == k)
            title = f"{name}: " * bool(name) + ", ".join(map(title_of, filter(None, parts[:, k])))
            views += [replace(own, title=title.rstrip(": "), group=name)] * bool(own.series)
        if len(views) <= 9:
            break
    return views if len(views) > 1 else [whole]


def planet_view(
    cadences: FittedCadences, name: str, with_light: bool, rows: Bools | None = None
) -> View:
    """Return a view of the transit or, ``with_light``, of any fitted eclipse or phase curve.

    If only some ``rows`` are shown and they miss the event, the view has no series.
    """
    curve = PlanetCurve.from_plain(cadences.planets[name])
    planet, period = Planet.of(next(iter(curve.bands.values()))), curve.ephemeris.period
    if rows is not None:
        columns = ("time", "left", "flux_err", "kind")
        cadences = replace(cadences, **{each: getattr(cadences, each)[rows] for each in columns})
    lit = with_light and bool(curve.shining)
    for part in (ECLIPSE, TRANSIT) if lit else (TRANSIT, ECLIPSE):
        centre, duration = event(planet, part)
        lag = curve.ephemeris.later(centre).place(cadences.time)[1]
        if np.any(np.abs(lag) < duration / 2):
            break
    else:
        if rows is not None:
            return View(name, "", PPM, [])
    about = replace(curve, ephemeris=Ephemeris(period, -centre))
    if lit and part == ECLIPSE and len(np.unique(100 * lag // period)) > 50:
        series = list(_series(cadences, about, lag, period / 2, 1 / period, centre / period % 1))
        # The transit runs off the panel, which ends a little below the rest of the orbit.
        grid = np.linspace(0, period, N_POINTS)
        lights = [Planet.of(each) for each in curve.bands.values()]
        rest = 1e6 * np.concatenate([p.eclipse(grid) + p.phase_curve(grid) for p in lights])
        floor = rest.min() - 0.05 * np.ptp(rest)
        return View(name, "Orbital phase", PPM, series, floor, event=duration / period)
    reach = min(PLOT_DURATIONS * duration, period / 2)
    series, share = list(_series(cadences, about, lag, reach, 24.0, 0.0)), duration / reach / 2
    return View(name, f"Hours from mid-{part}", PPM, series, event=share if part == ECLIPSE else 1)


def _series(
    cadences: FittedCadences, curve: PlanetCurve, lag: Floats, reach: float, unit: float, at: float
) -> Iterator[Series]:
    """Yield the cadences within ``reach`` days of an event, by band and exposure.

    The event is drawn at x = ``at``, and a day is ``unit`` long on that axis.
    """
    grid = np.linspace(-reach, reach, N_POINTS)
    kinds, index = np.unique(cadences.kind, return_inverse=True)
    scatter = np.array([robust_sigma(cadences.left[cadences.kind == k]) for k in kinds])
    weight = np.maximum(scatter, 1e-12)[index] ** -2
    for (band, exposure), rows in _alike(cadences, reach).items():
        if (rows := rows & (np.abs(lag) <= reach)).any():
            left = cadences.left[rows]
            flux = curve.flux(lag[rows], band, exposure) + left
            label = (
                f"{band} {readable_time(exposure)}".strip()
                if exposure > SAME_EXPOSURE * reach
                else band
            )
            label = label or "short exposures"
            yield Series(
                label=label,
                x=at + unit * lag[rows],
                flux=1e6 * flux,
                residual=1e6 * left,
                weight=weight[rows],
                grid=at + unit * grid,
                model=1e6 * curve.flux(grid, band, exposure),
                band=band,
            )


def _alike(cadences: FittedCadences, reach: float) -> dict[tuple[str, float], Bools]:
    """Group the cadences by band, and by exposure times that smear the picture alike."""
    groups: dict[tuple[str, float], Bools] = {}
    for k, (band, exposure) in enumerate(cadences.kinds):
        known = (
            key
            for key in groups
            if key[0] == band and abs(key[1] - exposure) < SAME_EXPOSURE * reach
        )
        key = next(known, (band, exposure))
        groups[key] = groups.get(key, False) | (cadences.kind == k)
    return groups


def with_model(fold: Fold, harmonics: Complexes) -> Fold:
    """A fold that shows a model's harmonics, in place of the denoised ones."""
    solution = fold.solution.with_baseline()
    modes = np.empty((0, len(harmonics)), complex)
    model = Denoised(solution.covariance.bridge_holes(harmonics), solution.covariance.sigma, modes)
    return replace(fold, solution=solution, denoised=model)


def flat_fold(cadences: FittedCadences) -> tuple[Fold, Complexes]:
    """Fold one planet's flat cadences, and return that with the model's harmonics."""
    (curve,) = map(PlanetCurve.from_plain, cadences.planets.values())
    period, flux = curve.ephemeris.period, cadences.detrended().flux.value - 1
    # The fold is of the band and exposure with the most cadences, as one model must fit it.
    kind = int(np.bincount(cadences.kind).argmax())
    (band, exposure), rows = cadences.kinds[kind], np.flatnonzero(cadences.kind == kind)
    time, first = np.unique(curve.ephemeris.since(cadences.time[rows]), return_index=True)
    rows, none = rows[first], np.empty((len(time), 0))
    stretches = [Stretch(time, flux[rows], cadences.flux_err[rows], exposure, none)]
    check_periods(stretches, period, [])
    with held_back():
        solution = Folding(stretches, Settings(period)).as_given().solution
    fold = Fold(solution, u.one, None, PhaseAxis.from_arguments(period, 0, None, False))
    model = replace(curve, ephemeris=Ephemeris(period, 0.0))
    return fold, Comparison(fold).of_relative(lambda phase: model.flux(phase, band, 0.0))


def harmonic_view(fold: Fold, harmonics: Complexes) -> View:
    """Return a view of a model that was fitted to harmonics, over the fold's whole axis."""
    fold, axis = with_model(fold, harmonics), fold.axis
    middle = axis.wrap - axis.period / 2
    view = flat_view(fold, flat_cadences(fold, "`plot`"), middle - axis.epoch, axis.period / 2)
    return on_axis(view, axis.quantity(1.0).value, axis.quantity(middle).value, axis.label)
