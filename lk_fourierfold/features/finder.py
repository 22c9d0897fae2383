"""The features of a fold, for every method that needs them, so that they cannot disagree.

The finder has two stages. A matched filter finds a clear transit in milliseconds (`transit.py`).
A slower search then builds a model of the whole orbit, one feature at a time (`judge.py`). It also
finds weaker transits, as it allows for whatever else the curve holds. `the_transit` stops after the
first stage if it can, and `find_features` starts from the transit of that stage.

The solutions may be in any unit. What is found is in relative flux.
"""

import numpy as np

from ..core.durations import solar_transit
from ..noise.dips.shape import Transit
from ..solver.solution import Solution
from .judge import add_features
from .model import Model, tail_dof
from .prior import STRONG, needed_score
from .recurrence import recurrence
from .shapes import harmonics_of
from .transit import SIGNIFICANT_AT_T0, FittedTransit, find_transits

# The number of independent widths that are tried at one phase.
N_WIDTHS = 10
# A weak transit must last this part of a Sun-like star's transit, or it may be a flare's trace.
BRIEFEST = 0.12


def find_features(
    solution: Solution, window: tuple[float, float] | None = None, merge: bool = False
) -> Model:
    """Model the whole orbit. ``window`` is a centre and a width in days, which is left free.

    A transit of an odd shape may come out as several features, which draw it better than one. With
    ``merge`` they are made one, as the start of a fit needs.
    """
    model = Model.without_features(solution.relative())
    for found in _recurring(model.solution, find_transits(model.solution)):
        # A dip without a transit's shape, as a contact binary's, is drawn better without one.
        if found.fits or merge:
            model = model.with_feature(found.transit, np.sqrt(found.gain)).with_new_variance()
            model = model.with_last_refitted().with_new_variance()
    return add_features(model).finished(window)


def the_transit(solution: Solution, found: list[FittedTransit] | None = None) -> Transit | None:
    """The most significant dip that comes in every orbit, if there is one.

    ``found`` is what `find_transits` gives, if it is known already.
    """
    solution = solution.relative()
    if found := _recurring(solution, find_transits(solution) if found is None else found):
        return found[0].transit
    dips = [each.shape for each in add_features(Model.without_features(solution)).dips]
    return max(dips, key=lambda dip: dip.depth**2 * dip.width, default=None)


def _recurring(solution: Solution, found: list[FittedTransit]) -> list[FittedTransit]:
    """The matched filter's transits, less the traces that single dips leave at a wrong period."""
    # At phase 0 the user expects a transit. Elsewhere it must beat the heavy tails of few orbits.
    elsewhere = needed_score(tail_dof(solution.visits), N_WIDTHS)
    recurring, known = [], 0 * solution.harmonics
    for each in found:
        needed = min(elsewhere, SIGNIFICANT_AT_T0) if each.at_zero else elsewhere
        # A weak dip must also outlast a flare's trace.
        lasts = each.transit.width > BRIEFEST * solar_transit(solution.period)
        significant = np.sqrt(each.gain) > (needed if lasts else STRONG)
        if significant and recurrence(solution, each.transit, known, needed):
            recurring.append(each)
            known = known + harmonics_of(each.transit, solution)
    return recurring
