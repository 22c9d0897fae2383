"""Add what the user knows to a fit of the data alone, and say where the two disagree."""

from dataclasses import replace

import numpy as np

from ...exceptions import warn
from ...system.planet import ECLIPSE
from ..model.arguments import UNITS
from ..model.extensions import BLEND, ECCENTRIC_ORBIT, is_significant
from .optimum import Optimum

# A prior draws a warning if it raises the chi-square by more than this.
PRIOR_STRAINED = 25.0
# A prior is refused if it raises the chi-square by more than this.
PRIOR_BROKEN = 100.0
# An eclipse keeps its own duration if that lowers the chi-square by this much.
OWN_DURATION = 6.0
# It also does if it is this many transit durations off phase 0.5, as the orbit is then eccentric.
DISPLACED = 0.25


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
    if rise > PRIOR_STRAINED:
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
        if rise > PRIOR_BROKEN:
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
