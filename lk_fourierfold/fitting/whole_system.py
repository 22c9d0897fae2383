"""`fit_system`: all planets of one star, from its light curves."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord

from ..core.durations import solar_transit
from ..core.progress import with_progress
from ..core.schedule import Ephemeris
from ..core.stretch import Stretch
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
from ..exceptions import warn
from ..prepare.entry import photometry
from ..prepare.system import PreparedSystem, prepare_system
from ..solver.pointing.shifts import without_signal
from ..solver.pointing.trends import with_pointing
from ..timing.schedules import own_schedule
from .model import arguments, nuisance
from .model.bands import bands_of
from .model.coverage import centred, covered
from .model.parameters import Parameters
from .model.setup import Priors, Setup
from .model.star import Star
from .output.results import fitted_cadences, local_score, planet_result, target
from .output.system_fit import SystemFit
from .start import scan
from .start.first_look import refuse_eclipse_at_t0
from .steps.data import OnCadences
from .steps.filtered import filtered
from .steps.optimum import Optimum
from .steps.solve import absent, conclude, fit_data


@with_progress()
def fit_system(
    data: Data,
    planets: Mapping[str, tuple[Days, Epoch]],
    *,
    star: Mapping[str, Any] | None = None,
    eccentric: bool | Collection[str] = (),
    phase_curve: bool | Collection[str] = (),
    transit_times: Mapping[str, TransitTimes] | None = None,
    chromatic: bool = False,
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
    eccentric, phase_curve : True or names
        The planets that have an eccentric orbit, and those whose eclipse and light are fitted.
    transit_times : dict, optional
        By name, what `fourier_fold` takes. Such a planet's period is not fitted.
    chromatic : bool
        Whether each band has its own radius ratio.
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
    prepared = prepare_system(observed, planets, transit_times)
    eccentric = arguments.chosen(eccentric, planets, "eccentric")
    phase_curve = arguments.chosen(phase_curve, planets, "phase_curve")
    raw, bands = bands_of(prepared.stretches, prepared.t0.format)
    own, of_star = arguments.shared_out(given, planets, bands)
    arguments.warn_of_second_dilution(of_star, prepared.corrections)
    kinds = {n: (arguments.is_eccentric(n in eccentric, own[n]), n in phase_curve) for n in planets}
    for name, each in prepared.planets.items():
        arguments.check_planet(own[name], each.period, bands, *kinds[name][::-1])

    stretches, ephemerides = list(map(with_pointing, raw)), []
    for each in prepared.planets.values():
        others = [e.period for e in prepared.planets.values() if e is not each]
        schedule = own_schedule(stretches, each.period, each.epoch, each.times, others)
        listed = Ephemeris(each.period, 0.0 if schedule else each.epoch, schedule)
        ephemerides.append(centred(listed, stretches, solar_transit(each.period)))
    cadences, guesses = scan.starts(stretches, ephemerides)

    setups, left_out = [], {}
    for name, ephemeris, guess in zip(planets, ephemerides, guesses, strict=True):
        setup = Setup(name, ephemeris, own[name], *kinds[name], guess)
        try:
            setups.append(setup := covered(setup, stretches, bands, known))
        except ValueError as refusal:
            left_out[name] = str(refusal)
        # A planet whose `t0` is at its eclipse is an error, and is not just left out: its real
        # transits would spoil the fits of the others.
        if setup.transit_bands:
            days = ephemeris.period / 2 + (guess.eclipse_offset or 0)
            refuse_eclipse_at_t0(guess.depth, guess.eclipse_depth, days, setup.title)
    parameters = Parameters(tuple(setups), known, of_star, bool(chromatic))
    best = _fit_those_present(OnCadences(cadences, ()), parameters, raw, left_out)
    for message in filtered(best):
        warn(message)
    for reason in left_out.values():
        warn(f"{reason} The other planets were fitted without it.")
    return _result(best, prepared, left_out)


def _fit_those_present(
    data: OnCadences, parameters: Parameters, raw: Sequence[Stretch], left_out: dict[str, str]
) -> Optimum:
    """Fit the planets. Those that show no transit move to ``left_out``, with the reason."""
    if not parameters.planets:
        raise ValueError(" ".join(left_out.values()))
    dark = [each for each in parameters.planets if not each.phase_curve]
    free = [curves(each) for each in dark for curves in (nuisance.phase_curve, nuisance.eclipse)]
    data = replace(data, free=free)
    best = fit_data(data, parameters)
    if cleaned := without_signal(raw, data.model(best.curves)):
        cadences = replace(data.cadences, stretches=list(map(with_pointing, cleaned)))
        best = fit_data(data := replace(data, cadences=cadences), parameters)
    if not (missing := absent(best)):
        return best
    for setup in (parameters.planets[k] for k in missing):
        left_out[setup.name] = (
            f"No transit of {setup.title} is significant near its ephemeris. Check its period and "
            "`t0`, or give a prior on its radius_ratio."
        )
    kept = tuple(each for each in parameters.planets if each.name not in left_out)
    return _fit_those_present(data, replace(parameters, planets=kept), raw, left_out)


def _result(best: Optimum, prepared: PreparedSystem, left_out: dict[str, str]) -> SystemFit:
    summary, names = conclude(best, prepared.t0.jd), [each.name for each in best.parameters.planets]
    cadences = fitted_cadences(summary, prepared.t0, prepared.clock, prepared.corrections)
    assert cadences is not None
    parts = {
        name: planet_result(summary, k, local_score(summary, k), cadences, prepared.clock)
        for k, name in enumerate(names)
    }

    def sampled(positions: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        # All planets get the same draws of their star.
        seed = rng.integers(2**32)
        return {
            f"{planet}.{name}": values
            for k, planet in enumerate(names)
            for name, values in summary.values(k, positions, np.random.default_rng(seed)).items()
        }

    return SystemFit(parts, left_out, cadences, target(summary, sampled))
