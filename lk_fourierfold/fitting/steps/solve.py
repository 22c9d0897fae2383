"""The steps of a fit, from the planets' first guesses to their likeliest values."""

from functools import partial

from ...exceptions import warn
from ...system.planet import TRANSIT
from ..model.parameters import Parameters
from . import constraints, growth
from .data import Data
from .filtered import allowing_for_filter, refuse_eaten_transits, spared_planets, without_lost_waves
from .judge import misfits, unlike_transits
from .optimum import Optimum, settled

# The significance, in sigma, that a transit needs. Noise reaches it in one search of 100.
SIGNIFICANT = 4.0


def fit_data(data: Data, parameters: Parameters) -> Optimum:
    """Fit the planets and the noise, before the user's priors and the star's density apply."""
    if not parameters.priors:
        raise ValueError("`fixed` leaves nothing to fit. Use `chi2` to judge a known model.")
    allow = partial(allowing_for_filter, planets=parameters.planets)
    parameters = without_lost_waves(parameters, data)
    best, has_settled = settled(Optimum.first(allow(data), parameters), allow)
    # The first fit shows any filter, and any eclipse that no circle gives.
    changed = without_lost_waves(growth.with_eccentric_orbits(best), best.data)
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
        if best.significance.get((index, TRANSIT), SIGNIFICANT) < SIGNIFICANT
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
    best = constraints.with_eclipse_durations(growth.without_needless_colours(free))
    return constraints.with_density(constraints.with_priors(best))
