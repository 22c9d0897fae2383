"""The steps of a fit, from the planets' first guesses to their likeliest values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...exceptions import warn
from ...physics.planet import ECLIPSE, TRANSIT
from ..inference.priors import Uniform
from ..model.arguments import UNITS
from ..model.extensions import BLEND, COLOURS, ECCENTRIC_ORBIT, is_significant
from ..model.parameters import Parameters
from ..model.setup import Setup
from .data import FitData
from .filtered import allowing_for_filter, refuse_eaten_transits, spared_planets, without_lost_waves
from .judge import misfits, unlike_transits
from .optimum import Optimum, settled

# Two bands' radii may differ by this part from faults of the limb-darkening law alone.
RADIUS_DOUBT = 0.002
# A circular orbit's eclipse may be off by this part of the period, as the light's travel time and a
# hot spot move it.
OFFSET_DOUBT = 5e-4
# Its duration may be off by this part, as the companion's own limb is dark.
STRETCH_DOUBT = 0.03

# An eclipse keeps its own duration if that lowers the chi-square by this much.
OWN_DURATION = 6.0
# It also does if it is this many transit durations off phase 0.5, as the orbit is then eccentric.
DISPLACED = 0.25

# The significance, in sigma, that a transit needs. Noise reaches it in one search of 100.
TRANSIT_SIGMA = 4.0


def with_eccentric_orbits(best: Optimum) -> Parameters:
    """The fit's model, with an eccentric orbit for each eclipse that no circle gives."""
    parameters, fitted = best.parameters, best.parameters.coordinates(best.position)
    for setup in parameters.planets:
        circle = {
            "eclipse_offset": (0.0, OFFSET_DOUBT * setup.ephemeris.period),
            "eclipse_stretch": (1.0, STRETCH_DOUBT),
        }
        may = setup.asked.eccentric is None and "eclipse_offset" not in setup.given
        if may and _departs(best, setup, circle):
            offset, stretch = (fitted[setup.name, name] for name in circle)
            guess = replace(setup.guess, eclipse_offset=offset, eclipse_stretch=stretch)
            grown = replace(setup.plus(ECCENTRIC_ORBIT), guess=guess, stretched=False)
            parameters = parameters.with_planet(grown)
    return parameters


def without_needless_colours(best: Optimum) -> Optimum:
    """Give a planet one radius in all bands, unless they differ.

    A fit starts with a radius for each band, or its noise would be learned from their difference.
    """
    parameters = best.parameters
    for setup in parameters.planets:
        alike = {band.key("colour"): (1.0, RADIUS_DOUBT) for band in setup.transit_bands[1:]}
        if alike and setup.asked.chromatic is None and not _departs(best, setup, alike):
            parameters = parameters.with_planet(setup.less(COLOURS))
    return best if parameters is best.parameters else best.under(parameters).descended()


def _departs(best: Optimum, setup: Setup, plain: Mapping[str, tuple[float, float]]) -> bool:
    """Whether fitted coordinates depart from their ``plain`` values, which each have a doubt."""
    index, misses, doubts = [], [], []
    for k, ((owner, name), prior) in enumerate(best.parameters.priors.items()):
        if owner == setup.name and name in plain and not isinstance(prior, Uniform):
            index.append(k)
            misses.append(best.position[k] - prior.standard(plain[name][0]))
            doubts.append(plain[name][1] / prior.sigma)
    if not index:
        return False
    covariance = best.misfit.covariance(best.position)[np.ix_(index, index)] + np.diag(doubts) ** 2
    return is_significant(misses @ np.linalg.solve(covariance, misses), len(index))


def with_eclipse_durations(best: Optimum) -> Optimum:
    """Keep an eclipse's own duration only where the data ask for it."""
    for index, setup in enumerate(best.parameters.planets):
        if (
            setup.stretched
            and np.abs(best.planet(index).eclipse_delay) < DISPLACED * setup.guess.duration
        ):
            plain = best.refitted(best.parameters.with_planet(replace(setup, stretched=False)))
            if plain.chi2 - best.chi2 < OWN_DURATION or best.significance[index, ECLIPSE] < 3:
                best = plain
    return best


def with_priors(free: Optimum) -> Optimum:
    """Refit with the user's priors, and warn or raise if the data disagree with them."""
    parameters = replace(free.parameters, constrained=True)
    planets = range(len(parameters.planets))
    if not any(parameters.user_priors(k) for k in planets):
        return free
    best = free.refitted(parameters).expanded().descended()
    # Both chi-squares use the new expansion, since the priors may move the model far from the old.
    rise = best.chi2 - best.refitted(free.parameters).chi2
    if rise > 25:
        pulls = {
            (k, name): abs(float(np.ravel(pull)[0]))
            for k in planets
            for name, pull in parameters.pulls(
                k, parameters.by_band(k, free.position[None])
            ).items()
            if name in parameters.user_priors(k)
        }
        index, name = max(pulls, key=lambda key: pulls[key])
        value = free.parameters.quoted(index, free.position[None])[name][0]
        message = (
            f"The prior of {parameters.user_priors(index)[name][0]:.6g} on `{name}` of "
            f"{parameters.planets[index].title} is {np.sqrt(rise):.0f} sigma from the data, which "
            f"give {value:.4g}. Check its unit and its sigma, or leave it out. {UNITS}"
        )
        if rise > 100:
            raise ValueError(message)
        warn(message)
    return best


def with_density(free: Optimum) -> Optimum:
    """Refit with the star's density, for all planets but those that disagree with it."""
    if not (density := free.parameters.star.density):
        return free
    planets = tuple(replace(each, tied=True) for each in free.parameters.planets)
    best = free.refitted(replace(free.parameters, planets=planets))
    # No planet fits better tied than free, so a small total rise shows that none disagrees.
    while is_significant(best.chi2 - free.chi2):
        trials = {
            k: best.refitted(best.parameters.with_planet(replace(each, tied=False)))
            for k, each in enumerate(best.parameters.planets)
            if each.tied and each.transit_bands and each.eccentric == planets[k].eccentric
        }
        index = min(trials, key=lambda k: trials[k].chi2, default=None)
        if index is None or not is_significant(rise := best.chi2 - trials[index].chi2):
            break
        best = trials[index]
        if eccentric := _tied_by_eccentricity(best, index):
            best = eccentric
            continue
        held = planets[index].asked.eccentric is False
        warn(
            f"The transit of {planets[index].title} asks for a density of "
            f"{best.planet(index).orbit.density:.3g} g/cm^3, which is {np.sqrt(rise):.1f} sigma "
            f"from the star's {density[0]:.3g}, so its orbit was fitted without that. Check the "
            "values and units in `star`. Another star's light may also cause dilution (`dilution`)"
            f"{', or the orbit may be `eccentric`' * held}."
        )
    return best.expanded().descended()


def _tied_by_eccentricity(untied: Optimum, index: int) -> Optimum | None:
    """Fit a planet with the star's density and a free eccentricity; None if that fails too.

    If another star's light would do as well, its dilution is free too, so the errors cover both.
    """
    parameters, density = untied.parameters, untied.parameters.star.density
    setup = replace(parameters.planets[index], tied=True, stretched=False)
    if setup.asked.eccentric is not None or setup.eccentric or not density:
        return None
    # The density that a transit asks for goes as the cube of the planet's speed.
    speed = np.cbrt(untied.planet(index).orbit.density / density[0])
    changed = parameters.with_planet(setup.plus(ECCENTRIC_ORBIT))
    best = untied.refitted(changed, e_sine=float(speed - 1 / speed) / 2)
    if is_significant(best.chi2 - untied.chi2, n_parameters=2):
        return None
    # A blend hides part of the planet's size, so its ingress looks too slow, and its star too thin.
    known = (*parameters.of_star.fixed, *parameters.of_star.priors)
    if speed < 1 and not any(name.startswith("dilution") for name in known):
        blended = untied.refitted(parameters.with_planet(setup.plus(BLEND)))
        if not is_significant(blended.chi2 - best.chi2):
            return best.refitted(parameters.with_planet(setup.plus(ECCENTRIC_ORBIT, BLEND)))
    return best


def fit_data(data: FitData, parameters: Parameters) -> Optimum:
    """Fit the planets and the noise, before the user's priors and the star's density apply."""
    if not parameters.priors:
        raise ValueError("`fixed` leaves nothing to fit. Use `chi2` to judge a known model.")
    allow = partial(allowing_for_filter, planets=parameters.planets)
    parameters = without_lost_waves(parameters, data)
    best, has_settled = settled(Optimum.first(allow(data), parameters), allow)
    # The first fit shows any filter, and any eclipse that no circle gives.
    changed = without_lost_waves(with_eccentric_orbits(best), best.data)
    if changed is not parameters:
        best, has_settled = settled(Optimum.first(best.data, changed), allow)
    if spared := spared_planets(best):
        best, has_settled = settled(best, partial(allow, spared=spared))
    # Transits that are missing, differ or fit poorly are named by a warning of their own.
    differ = any(map(best.data.differ, range(len(parameters.planets))))
    if not (has_settled or differ or absent(best) or any(misfits(best))):
        warn(
            "The fit did not settle, so its errors may be too small. Give any known trends as "
            "`regressors`, or give some parameters `priors`."
        )
    return best


def absent(best: Optimum) -> dict[str, str]:
    """A message for each planet that shows no transit, and whose size the user has not given."""
    return {
        setup.name: no_transit(setup.name)
        for index, setup in enumerate(best.parameters.planets)
        if best.significance.get((index, TRANSIT), TRANSIT_SIGMA) < TRANSIT_SIGMA
        # Transits that differ have been detected, even if their mean is poorly known.
        and not best.data.differ(index)
        and not any(name in setup.given for name in ("radius_ratio", "depth"))
    }


def no_transit(name: str) -> str:
    if name:
        return (
            f"No transit of planet {name} is significant near its ephemeris. Check its period and "
            "`t0`, or give a prior on its radius_ratio."
        )
    return (
        "No transit is significant in this fold, so there is none to fit. Check the period. "
        "`depth` measures a window however weak its dip is, and `fit` takes a start of yours."
    )


def conclude(free: Optimum) -> Optimum:
    """Drop the freedom that the data do not ask for, and add what the user knows."""
    unlike = unlike_transits(free)
    for index in (k for k, each in enumerate(free.parameters.planets) if each.name in unlike):
        refuse_eaten_transits(free, index)
    best = with_eclipse_durations(without_needless_colours(free))
    return with_density(with_priors(best))
