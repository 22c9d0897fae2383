"""What a fit has beyond a dark planet on a circle, where the user has left that to the data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...inference.priors import Uniform
from ..model.parameters import Parameters
from ..model.setup import Setup
from .optimum import Optimum

# The probability that noise alone switches an extension on. For one parameter that is 3.5 sigma.
FALSE_ALARM = 5e-4
# Two bands' radii may differ by this part from faults of the limb-darkening law alone.
RADIUS_DOUBT = 0.002
# A circular orbit's eclipse may be off by this part of the period, as the light's travel time and a
# hot spot move it.
OFFSET_DOUBT = 5e-4
# Its duration may be off by this part, as the companion's own limb is dark.
STRETCH_DOUBT = 0.03


@dataclass(frozen=True)
class Extension:
    """``name`` is its key in `corrections`, and its field in `Asked`."""

    name: str
    is_on: Callable[[Setup], bool]
    sentence: str  #: It takes the planet's title.


EXTENSIONS = (
    Extension(
        "eclipse",
        lambda setup: setup.phase_curve,
        "The eclipse shows that {} shines, so its light was fitted too.",
    ),
    Extension(
        "eccentric",
        lambda setup: setup.eccentric,
        "No circle fits the eclipse of {} or the star's density, so its eccentricity was fitted.",
    ),
    Extension(
        "chromatic",
        lambda setup: setup.chromatic and len(setup.transit_bands) > 1,
        "The depth of {} differs between the bands, so each has its own radius ratio.",
    ),
)


def corrections(parameters: Parameters) -> dict[str, str]:
    """The sentences for the extensions that were switched on without being asked for."""
    found = {
        each.name: " ".join(
            each.sentence.format(setup.title)
            for setup in parameters.planets
            if getattr(setup.asked, each.name) is None and each.is_on(setup)
        )
        for each in EXTENSIONS
    }
    return {name: sentence for name, sentence in found.items() if sentence}


def is_significant(chi2: float, n_parameters: int = 1) -> bool:
    """The one rule of evidence, for what so many more parameters take from the chi-square."""
    return bool(n_parameters and chi2 > special.chdtri(n_parameters, FALSE_ALARM))


def with_eccentric_orbits(best: Optimum) -> Parameters:
    """The fit's model, with an eccentric orbit for each eclipse that no circle gives."""
    planets, fitted = list(best.parameters.planets), best.parameters.coordinates(best.position)
    for index, setup in enumerate(planets):
        circle = {
            "eclipse_offset": (0.0, OFFSET_DOUBT * setup.ephemeris.period),
            "eclipse_stretch": (1.0, STRETCH_DOUBT),
        }
        may = setup.asked.eccentric is None and "eclipse_offset" not in setup.given
        if may and _departs(best, setup, circle):
            offset, stretch = (fitted[setup.name, name] for name in circle)
            guess = replace(setup.guess, eclipse_offset=offset, eclipse_stretch=stretch)
            planets[index] = replace(setup, guess=guess, eccentric=True, stretched=False)
    changed = planets != list(best.parameters.planets)
    return replace(best.parameters, planets=tuple(planets)) if changed else best.parameters


def without_needless_colours(best: Optimum) -> Optimum:
    """Give a planet one radius in all bands, unless they differ.

    A fit starts with a radius for each band, or its noise would be learned from their difference.
    """
    parameters = best.parameters
    for index, setup in enumerate(parameters.planets):
        alike = {band.key("colour"): (1.0, RADIUS_DOUBT) for band in setup.transit_bands[1:]}
        if alike and setup.asked.chromatic is None and not _departs(best, setup, alike):
            parameters = parameters.with_planet(index, chromatic=False)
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
