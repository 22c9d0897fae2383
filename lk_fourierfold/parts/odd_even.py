"""The transit's depth in odd and in even orbits."""

from dataclasses import replace

import numpy as np

from ..core.types import Phase
from ..features.finder import the_transit
from ..features.transit import meant_transit, window_centre
from ..measure import depth as depths
from ..measure.fold import Fold
from ..solver.solution import Solution
from .split import OddEven, as_fold, solve_parts


def odd_even(fold: Fold, duration: Phase | None) -> OddEven:
    """See `FourierFoldedLightCurve.odd_even`."""
    axis = fold.axis
    if duration is not None:
        transit = meant.transit if (meant := meant_transit(fold.solution)) else None
    elif transit := the_transit(fold.solution):
        duration = axis.quantity(transit.width)
    else:
        raise ValueError(
            "No transit is significant in this fold. Give `duration`, to compare a window at "
            "phase 0."
        )
    centre = window_centre(transit, fold.solution)
    fold.one_length(duration, "duration")
    parts = solve_parts(fold, "odd_even")

    def measure(solution: Solution) -> depths.Depth:
        phase = axis.quantity(centre + axis.epoch)
        return depths.measure(as_fold(fold, solution), phase, duration, None)

    found, leaks = [], []
    for name in ("odd", "even"):
        try:
            part = parts[name]
            found.append(measure(part.solution))
        except (KeyError, ValueError):
            raise ValueError(
                f"No {name} transit was observed in full, so there is nothing to compare."
            ) from None
        # The leak's depth is what the star put into the window. Its error holds all other noise.
        leaks.append(
            measure(replace(part.solution, harmonics=part.leak, covariance=part.independent))
        )
    odd, even = found
    error = np.hypot(np.hypot(leaks[0].error, leaks[1].error), leaks[0].value - leaks[1].value)
    difference = replace(odd, value=odd.value - even.value, error=error)
    return OddEven(odd, even, difference, float(abs(difference.value / difference.error)))
