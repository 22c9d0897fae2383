"""The transit of a fold, for every method that needs one, so that they cannot disagree on it.

A matched filter finds most. The search of `denoised` finds some more, as it allows for whatever
else the curve holds.
"""

from dataclasses import replace

import numpy as np

from ..measure.transit import ROUNDNESS, Transit, find_transit, find_transits, fit_dip
from ..measure.windows import distance
from ..solver.solution import Solution
from .judge import learn
from .model import Model
from .shapes import Outline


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


def with_transit(model: Model) -> Model:
    """With the matched filter's transit, if the search took it for noise or for an event."""
    period = model.solution.period
    for found in find_transits(model.solution):
        place = Outline(found.transit.centre / period, found.transit.width / period)
        dips = [each for each in model.features if each.height < 0]
        there = [
            each
            for each in dips
            if distance(each.outline.centre, place.centre) < each.outline.reach + place.reach
        ]
        if not found.at_zero and any(each.shown for each in dips):
            continue
        # The search may also have split it, and shown only a part.
        if len(there) != 1 or not there[0].shown:
            others = tuple(each for each in model.features if each not in there)
            model = replace(model, features=others).with_feature(place, np.sqrt(found.gain))
    return model
