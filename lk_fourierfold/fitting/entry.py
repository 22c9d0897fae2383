"""Turn a fold's one planet, or light curves with all their planets, into a `System` to fit."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from astropy.coordinates import SkyCoord

from ..core.inputs import (
    Data,
    Days,
    Dilution,
    Epoch,
    PerCadence,
    Regressors,
    SeveralDays,
    TransitTimes,
)
from ..core.progress import with_progress
from ..core.schedule import Ephemeris
from ..core.stretch import Stretch
from ..data.prepare.cadences import at_repeated_phases
from ..data.prepare.entry import PreparedSystem, photometry, prepare_system
from ..data.prepare.regressors import switched_off
from ..data.prepare.settings import check_periods
from ..exceptions import held_back, warn
from ..folding.fold import Fold
from ..folding.pointing import with_pointing
from ..folding.settings import Settings
from ..folding.solution import CadenceFit, FittedSolution
from ..physics.host import Star
from ..results.checks.filtered import cutoff_of
from ..results.checks.following import solve_following
from ..transits.timing.following import Folding
from ..transits.timing.schedules import own_schedule
from .model import arguments, coverage
from .model.parameters import Parameters
from .model.setup import Asked, Band, Given, Priors, Setup, bands_of
from .output.fit import FitResult
from .output.results import Origin, results, with_fold
from .output.system_fit import SystemFit
from .start import guess_on_harmonics, refuse_eclipse_at_t0
from .steps.data import Comparison, FitData, OnHarmonics, in_relative_flux
from .steps.solve import fit_data, no_transit
from .system import Fitted, System, Wanted, has_enough_orbits

# How each message about a stack's missing density begins.
NO_DENSITY = "A stack has no one period, so it gives no density"


@dataclass(frozen=True, eq=False)
class Harmonics:
    """The thin route for a fold with no cadences, or with errors that the user has edited."""

    data: OnHarmonics
    parameters: Parameters

    def fitted(self) -> Fitted:
        return Fitted(fit_data(self.data, self.parameters), {}, {}, [])


def fit_planet(
    fold: Fold,
    fixed: Mapping[str, float] | None,
    priors: Priors | None,
    star: Mapping[str, Any] | None,
    choices: Asked,
) -> FitResult:
    """See `FourierFoldedLightCurve.fit_transit` and `fit_phase_curve`."""
    fitted = planet_of(fold, star, arguments.checked(fixed, priors), choices).fitted()
    summary, (result,) = results(fitted, Origin.of_fold(fold))
    if fold.is_stack:
        warn(f"{NO_DENSITY}. Its other values are a mean, and a planet's only if all are alike.")
    return with_fold(result, fold, summary.best, comparable=True)


def planet_of(
    fold: Fold,
    star: Mapping[str, Any] | None,
    given: Given | None = None,
    asked: Asked | None = None,
) -> System | Harmonics:
    """Check the user's arguments, and set up the fit. By default it has no extension."""
    given, known, relative = given or Given(), Star.of(star), in_relative_flux(fold)
    solution, period = fold.solution, fold.solution.period
    fit = solution.fit if isinstance(solution, FittedSolution) and not fold.errors_edited else None
    stretches, bands = cadences_of(fold, fit) if fit else ([], [Band("", "unnamed", None)])
    own, of_star = arguments.shared_out(given, [""], bands)
    arguments.warn_of_second_dilution(of_star, fold.corrections)
    asked = arguments.checked_choices(asked or Asked(), own[""])
    arguments.check_planet(own[""], period, bands, asked)
    if fold.is_stack and (known.given or "density" in given):
        raise ValueError(f"{NO_DENSITY}, and has no one star. Leave out `star` and the density.")
    if fit:
        return System(
            raw=stretches,
            stretches=stretches,
            bands=bands,
            star=known,
            of_star=of_star,
            planets={"": Wanted(Ephemeris(period, 0.0, stretches[0].schedule()), own[""], asked)},
            noises=fit.noises,
            cutoff=cutoff_of(fold.checks),
            is_folded=True,
        ).levelled()

    if not (guess := guess_on_harmonics(relative.solution)):
        raise ValueError(no_transit(""))
    setup = Setup.of("", Ephemeris(period, 0.0), own[""], asked, guess)
    setup = replace(setup.seen_in(bands, bands), stacked=fold.is_stack)
    refuse_eclipse_at_t0(setup)
    data = OnHarmonics(Comparison(relative), coverage.beside([setup]))
    return Harmonics(data, Parameters((setup,), known, of_star))


def start_of(planet: System | Harmonics) -> tuple[FitData, Parameters]:
    """The data under their first noise model, and the planet as it was guessed."""
    if isinstance(planet, Harmonics):
        return planet.data, planet.parameters
    if (start := planet.start()).left_out:
        raise ValueError(start.left_out[""])
    return start.data, start.parameters


def cadences_of(fold: Fold, fit: CadenceFit) -> tuple[list[Stretch], list[Band]]:
    """Return the fold's cadences in relative flux, without other periods, and their bands."""
    stretches = fit.less(fit.of_others)
    if fold.scale.in_magnitudes:
        stretches = [replace(each, flux=np.expm1(each.flux)) for each in stretches]
    return bands_of(stretches, fold.t0.format if fold.t0 else "")


@with_progress()
def fit_system(
    data: Data,
    planets: Mapping[str, tuple[Days, Epoch]],
    *,
    star: Mapping[str, Any] | None = None,
    eccentric: bool | Collection[str] | None = None,
    phase_curve: bool | Collection[str] = (),
    transit_times: Mapping[str, TransitTimes] | Literal[False] | None = None,
    chromatic: bool | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: Priors | None = None,
    exclude: PerCadence | None = None,
    exposure_time: SeveralDays | None = None,
    regressors: Regressors | None = None,
    dilution: Dilution | None = None,
    coord: SkyCoord | None = None,
) -> SystemFit:
    """Fit all planets of one star together, under a noise model that is learned from the data.

    One transit is enough. Do not flatten the light curves first.

    Parameters
    ----------
    data : LightCurve or TimeSeries, collection or list of them, or one or more paths
        As for `fourier_fold`. Each band or mission has its own limb darkening and eclipse depth.
    planets : dict of (period, t0)
        By name, each as for `fourier_fold`. A transit is sought within about two durations of that
        ephemeris, and the period is fitted if there are two transits.
    star : dict, optional
        Any of ``radius`` and ``mass`` (the Sun's), ``density`` (g/cm^3), ``teff`` (K) and ``logg``.
        Each is a number, a Quantity or (mean, sigma). If they give a density, all orbits share it.
    eccentric : bool or names, optional
        The planets that have an eccentric orbit. By default, those have one whose eclipse or whose
        star's density suits no circle.
    phase_curve : True or names
        The planets whose eclipse and light are fitted. A luminous companion's always are.
    transit_times : dict or False, optional
        By name, what `fourier_fold` takes. By default, transits that wander are followed. The
        period of either is the mean one. False keeps all planets to strict periods.
    chromatic : bool, optional
        Whether each band has its own radius ratio. By default it has if their depths differ.
    fixed : dict of float, optional
    priors : dict of (mean, sigma), optional
        A planet's parameter is named as ``"b.impact"``. The star's are ``u1``, ``u2`` and
        ``dilution``. With several bands, ``"b.eclipse_depth_tess"`` or ``"u1_tess"`` names one.
    exclude, exposure_time, regressors, dilution, coord
        As for `fourier_fold`.

    Returns
    -------
    SystemFit
        ``system["b"]`` is one planet's fit. A planet with no transit in the data is left out, with
        a warning.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, for a prior that the data rule out, if no planet has a transit, or if
        the light curves' clocks disagree and ``coord`` is needed.

    Examples
    --------
    >>> from functools import partial
    >>> from lk_fourierfold import fit_system, models, simulate
    >>> shape = dict(period=3.0, radius_ratio=0.1, a_over_r=9.0, u1=0.4, u2=0.2)
    >>> lc = simulate.light_curve(partial(models.transit, **shape), 3.0, 132, n_quarters=1, seed=1)
    >>> system = fit_system(lc, {"b": (3.0, 132.0)}, star={"radius": 1.0})
    >>> round(system["b"].quantities["radius"].value.value)
    11
    """
    given, known = arguments.checked(fixed, priors), Star.of(star)
    observed = photometry(
        data,
        exclude=exclude,
        exposure_time=exposure_time,
        regressors=regressors,
        dilution=dilution,
        coord=coord,
    )
    if transit_times is False:
        transit_times = dict.fromkeys(planets, False)
    prepared = prepare_system(observed, planets, transit_times)
    raw, bands = bands_of(prepared.stretches, prepared.t0.format)
    own, of_star = arguments.shared_out(given, planets, bands)
    arguments.warn_of_second_dilution(of_star, prepared.corrections)
    orbits = arguments.chosen(eccentric, planets, "eccentric")
    lights = arguments.chosen(phase_curve, planets, "phase_curve")

    stretches, wanted = list(map(with_pointing, raw)), {}
    for name, each in prepared.planets.items():
        choices = Asked(eclipse=lights[name] or None, eccentric=orbits[name], chromatic=chromatic)
        asked = arguments.checked_choices(choices, own[name])
        arguments.check_planet(own[name], each.period, bands, asked)
        others = [e.period for e in prepared.planets.values() if e is not each]
        schedule = own_schedule(stretches, each.period, each.epoch, each.times, others)
        listed = Ephemeris(each.period, 0.0 if schedule else each.epoch, schedule)
        may_wander = (transit_times or {}).get(name) is None
        wanted[name] = Wanted(listed, own[name], asked, may_wander)
    system = _from_its_fold(System(raw, stretches, bands, known, of_star, wanted), prepared)
    fitted = (system if switched_off(regressors) else system.levelled()).fitted()
    lines = {name: Ephemeris(each.period, each.epoch) for name, each in prepared.planets.items()}
    origin = Origin(prepared.t0, prepared.clock, prepared.corrections, prepared.sources, lines)
    summary, fits = results(fitted, origin)
    names = [each.name for each in summary.best.parameters.planets]
    return SystemFit.of(dict(zip(names, fits, strict=True)), fitted.left_out, summary.model)


def _from_its_fold(system: System, prepared: PreparedSystem) -> System:
    """Give a lone planet with enough orbits the noise and the transit times of its fold.

    Its fit is then the very one that `fit_transit` makes.
    """
    (name, planet), *others = system.planets.items()
    period, schedule = planet.ephemeris.period, planet.ephemeris.schedule
    stretches = [replace(each, schedules=(schedule,) if schedule else ()) for each in system.raw]
    stretches = stretches if others else at_repeated_phases(stretches, period)
    if others or not has_enough_orbits(stretches, period):
        return system
    folding = Folding(stretches, Settings(period, proportional=prepared.proportional))
    try:
        with held_back():
            check_periods(stretches, period, [])
            solved = solve_following(folding, None if planet.may_wander else False)
    except ValueError:  # What cannot be folded can still be fitted.
        return system
    fit = solved.folded.solution.fit
    system = replace(
        system,
        raw=fit.stretches,
        stretches=fit.stretches,
        noises=fit.noises,
        cutoff=solved.folded.series.diagnosis.cutoff,
    )
    along = Ephemeris(period, 0.0, solved.folded.schedule)
    return system.following(name, along, solved.straying) if solved.straying else system
