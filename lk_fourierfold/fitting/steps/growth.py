"""Switch a fit's extensions on or off by their evidence, where the user leaves that to the data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...inference.priors import Uniform
from ..model.extensions import COLOURS, ECCENTRIC_ORBIT, is_significant
from ..model.parameters import Parameters
from ..model.setup import Setup
from .optimum import Optimum

# Two bands' radii may differ by this part from faults of the limb-darkening law alone.
RADIUS_DOUBT = 0.002
# A circular orbit's eclipse may be off by this part of the period, as the light's travel time and a
# hot spot move it.
OFFSET_DOUBT = 5e-4
# Its duration may be off by this part, as the companion's own limb is dark.
STRETCH_DOUBT = 0.03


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
