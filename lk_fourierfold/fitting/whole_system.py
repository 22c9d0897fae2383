"""`fit_system`: all planets of one star, from its light curves."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, Literal

from astropy.coordinates import SkyCoord

from ..checks.following import solve_following
from ..core.progress import with_progress
from ..core.schedule import Ephemeris
from ..core.types import (
    Data,
    Days,
    Dilution,
    Epoch,
    PerCadence,
    Regressors,
    SeveralDays,
    TransitTimes,
)
from ..exceptions import held_back
from ..prepare.columns.regressors import switched_off
from ..prepare.cutting.sampling import at_repeated_phases
from ..prepare.entry import photometry
from ..prepare.settings import check_periods
from ..prepare.system import PreparedSystem, prepare_system
from ..solver.pointing.trends import with_pointing
from ..solver.settings import Settings
from ..timing.following import Folding
from ..timing.schedules import own_schedule
from .model import arguments
from .model.bands import bands_of
from .model.setup import Asked, Priors
from .model.star import Star
from .output.results import Origin, results
from .output.system_fit import SystemFit
from .system import System, Wanted, has_enough_orbits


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
