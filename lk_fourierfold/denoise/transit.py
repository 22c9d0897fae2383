"""The transit of a fold, for every method that needs one, so that they cannot disagree on it.

A matched filter finds most. The search of `denoised` finds some more, as it allows for whatever
else the curve holds.
"""

from ..measure.transit import ROUNDNESS, Transit, find_transit, fit_dip
from ..solver.solution import Solution
from .judge import learn
from .model import Model


def the_transit(solution: Solution) -> Transit | None:
    """The most significant dip of a solution in relative flux, if there is one."""
    if found := find_transit(solution):
        return found
    dips = dips_of(learn(solution, 1, None))
    return (
        fit_dip(solution, max(dips, key=lambda dip: dip.depth**2 * dip.width)).transit
        if dips
        else None
    )


def dips_of(model: Model) -> list[Transit]:
    """The features that are shown and dim the star."""
    period = model.solution.period
    return [
        Transit(
            ((each.outline.centre + 0.5) % 1 - 0.5) * period,
            each.outline.width * period,
            each.outline.width * each.outline.ingress * period,
            ROUNDNESS,
            -each.height,
        )
        for each in model.features
        if each.shown and each.height < 0
    ]
