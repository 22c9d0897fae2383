"""The features of a fold, for every method that needs them, so that they cannot disagree.

The finder has two stages. A matched filter finds a clear transit in milliseconds (`transit.py`).
A slower search then builds a model of the whole orbit, one feature at a time (`judge.py`). It also
finds weaker transits, as it allows for whatever else the curve holds. `the_transit` stops after the
first stage if it can, and `find_features` always holds the transit of that stage.

The solutions may be in any unit. What is found is in relative flux.
"""

from dataclasses import replace

import numpy as np

from ..core.durations import solar_transit
from ..noise.dips.shape import ROUNDNESS, Transit
from ..solver.solution import FittedSolution, Solution
from .judge import add_features
from .model import Feature, Model, tail_dof
from .prior import STRONG, needed_score
from .repetition import Repetition, may_be_a_glitch
from .shapes import Outline
from .transit import SIGNIFICANT_AT_T0, FittedTransit, find_transits, fit_dip
from .windows import distance

# A dip of one orbit among several is about as deep as the orbits' scatter makes its error. A
# transit must be this many such errors deep.
RECURS = 2.0
# The number of independent widths that are tried at one phase.
N_WIDTHS = 10
# A weak transit must last this part of a Sun-like star's transit, or it may be a flare's trace.
BRIEFEST = 0.12


def find_features(solution: Solution, window: float | None = None, merge: bool = False) -> Model:
    """Model the whole orbit. ``window`` is a width in orbits that is left free at phase 0.

    A transit of an odd shape may come out as several features, which draw it better than one. With
    ``merge`` they are made one, as the start of a fit needs.
    """
    solution = solution.relative()
    model = add_features(solution)
    for found in _recurring_transits(solution):
        # A dip without a transit's shape, as a contact binary's, is drawn better without one.
        if (found.at_zero or not model.dips) and (found.fits or merge):
            model = _with_transit(model, found, merge)
    return model.finished(window)


def the_transit(solution: Solution) -> Transit | None:
    """The most significant dip that comes in every orbit, if there is one."""
    solution = solution.relative()
    if found := _recurring_transits(solution):
        return found[0].transit
    dips = [_as_transit(each, solution.period) for each in add_features(solution).dips]
    strongest = max(dips, key=lambda dip: dip.depth**2 * dip.width, default=None)
    return strongest and fit_dip(solution, strongest).transit


def _recurring_transits(solution: Solution) -> list[FittedTransit]:
    """The matched filter's transits, less the traces that single dips leave at a wrong period."""
    # At phase 0 the user expects a transit. Elsewhere it must beat the heavy tails of few orbits.
    elsewhere = needed_score(tail_dof(solution.visits), N_WIDTHS)
    at_zero = min(elsewhere, SIGNIFICANT_AT_T0)
    return [
        each
        for each in find_transits(solution)
        if is_transit(solution, each, at_zero if each.at_zero else elsewhere)
    ]


def is_transit(solution: Solution, dip: FittedTransit, needed: float) -> bool:
    """Whether a dip comes in every orbit, and is strong or at least ``needed`` errors deep."""
    covariance, transit = solution.covariance, dip.transit
    model = transit.harmonics(solution.period, len(covariance.sigma), solution.exposure)
    probe, doubt = model / covariance.sigma**2, 1.0
    if isinstance(solution, FittedSolution):
        place = _place(transit, solution.period)
        doubt, n_orbits = Repetition(solution).disagreement(probe, place.centre)
        if may_be_a_glitch(place, solution.period, n_orbits):
            return False
    scatter = np.linalg.norm((covariance.modes[: covariance.n_scatter] @ probe.conj()).real)
    noise = doubt / np.sqrt(dip.gain)
    recurs = np.hypot(noise, scatter / np.vdot(probe, model).real) < 1 / RECURS
    # A weak dip must also outlast a flare's trace.
    lasts = transit.width > BRIEFEST * solar_transit(solution.period)
    return bool(recurs and (dip.gain > STRONG**2 or (lasts and 1 / noise > needed)))


def _place(transit: Transit, period: float) -> Outline:
    return Outline(transit.centre / period, transit.width / period)


def _as_transit(dip: Feature, period: float) -> Transit:
    centre, width = (dip.outline.centre + 0.5) % 1 - 0.5, dip.outline.width * period
    return Transit(centre * period, width, width * dip.outline.ingress, ROUNDNESS, -dip.height)


def _with_transit(model: Model, found: FittedTransit, merge: bool) -> Model:
    """Add the matched filter's transit, if the search took it for noise or for an event."""
    place = _place(found.transit, model.solution.period)
    there = [
        each
        for each in model.features
        if distance(each.outline.centre, place.centre) < each.outline.reach + place.reach
    ]
    shown = [each.shown for each in there if each.height < 0]
    if shown == [True] or (any(shown) and not merge):
        return model
    # Whatever else lies there is a piece of the transit, or an edge taken for a brightening.
    others = tuple(each for each in model.features if each not in there)
    bare = replace(model, features=others, noise=model.solution.covariance.of_noise())
    return bare.with_feature(place, np.sqrt(found.gain)).with_new_variance()
