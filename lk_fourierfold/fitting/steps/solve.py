"""The steps of a fit, from the planets' first guesses to the summary of their posterior."""

from collections.abc import Set
from functools import partial

from ...exceptions import warn
from ...system.planet import TRANSIT
from ..model.parameters import Parameters
from . import constraints, extensions
from .data import Data
from .filtered import allowing_for_filter, refuse_eaten_transits, spared_planets, without_lost_waves
from .judge import complaints, misfits, unlike_transits
from .optimum import Optimum, settled
from .summary import TOO_FEW, Summary

# The significance, in sigma, that a transit needs. Noise reaches it in one search of 100.
SIGNIFICANT = 4.0


def fit_data(
    data: Data, parameters: Parameters, spared: Set[str] = frozenset(), final: bool = True
) -> Optimum:
    """Fit the planets and the noise, before the user's priors and the star's density apply.

    ``spared`` names planets whose transits any filter is known to have left alone. A fit that is
    not ``final`` is only the start of another, and so need not settle.
    """
    if not parameters.priors:
        raise ValueError("`fixed` leaves nothing to fit. Use `chi2` to judge a known model.")
    allow = partial(allowing_for_filter, planets=parameters.planets, spared=spared)
    parameters = without_lost_waves(parameters, data)
    best, has_settled = settled(Optimum.first(allow(data), parameters), allow)
    # The first fit shows any filter, and any eclipse that no circle gives.
    changed = without_lost_waves(extensions.with_eccentric_orbits(best), best.data)
    if changed is not parameters:
        best, has_settled = settled(Optimum.first(best.data, changed), allow)
    if more := spared_planets(best) - spared:
        best, has_settled = settled(best, partial(allow, spared=spared | more))
    # Transits that are missing, differ or fit poorly are named by a warning of their own.
    differ = any(map(best.data.differ, range(len(parameters.planets))))
    if final and not (has_settled or differ or absent(best) or any(misfits(best))):
        warn(
            "The fit did not settle, so its errors may be too small. Give any known trends as "
            "`regressors`, or give some parameters `priors`."
        )
    return best


def absent(best: Optimum) -> list[int]:
    """Return the planets that show no transit, and whose size the user has not given."""
    return [
        index
        for index, setup in enumerate(best.parameters.planets)
        if best.significance.get((index, TRANSIT), SIGNIFICANT) < SIGNIFICANT
        # Transits that differ have been detected, even if their mean is poorly known.
        and not best.data.differ(index)
        and not any(name in setup.given for name in ("radius_ratio", "depth"))
    ]


def conclude(free: Optimum, epoch: float) -> Summary:
    """Add what the user knows, sample, and warn. ``epoch`` is the Julian date of day 0."""
    unlike = unlike_transits(free)
    for index in (k for k, each in enumerate(free.parameters.planets) if each.name in unlike):
        refuse_eaten_transits(free, index)
    best = constraints.with_eclipse_durations(extensions.without_needless_colours(free))
    summary = Summary.of(constraints.with_density(constraints.with_priors(best)), epoch)
    for message in complaints(summary.best):
        warn(message)
    if summary.n_independent < TOO_FEW:
        warn(
            "The posterior is hard to sample, so these errors are rough. Use `sample()`, or give "
            "`priors`."
        )
    return summary
