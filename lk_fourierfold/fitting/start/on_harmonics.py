"""Where a fit starts if there are only harmonics, as in a stack, and so no map of dips."""

from dataclasses import replace

import numpy as np

from ...core.durations import solar_transit
from ...features.finder import find_features
from ...features.model import Feature
from ...harmonics.transforms import fast_count
from ...noise.dips.paths import ALIKE
from ...solver.solution import Solution
from ..model.setup import Guess
from .scan import TIMED

# The features need this many harmonics for each Sun-like transit that fits into the orbit.
FINE = 20
# Up to this many harmonics are always kept, since they cost little.
FEW = 3000


def guess_on_harmonics(solution: Solution) -> Guess | None:
    """Return a guess from the solution's features; None if it has no dip."""
    period = solution.period
    enough = fast_count(max(int(FINE * period / solar_transit(period)), FEW))
    model = find_features(solution.truncated(enough), merge=True)
    if not model.dips:
        return None

    def significance(dip: Feature) -> float:
        return dip.shape.depth * float(np.linalg.norm(model.noise.whiten(dip.groups[0].curves[0])))

    dips = [each.shape for each in model.dips]
    at_zero = [each for each in dips if model.covers(each, 0.0)]
    transit = max(at_zero or dips, key=lambda each: each.depth * np.sqrt(each.width))
    guess = Guess(transit.centre, transit.duration, min(transit.depth, 0.9))
    apart = [f for f in model.dips if not model.covers(transit, f.shape.centre)]
    alike = [f for f in apart if 1 / ALIKE < f.shape.width / transit.width < ALIKE]
    if second := max(alike, key=significance, default=None):
        late = (second.shape.centre - transit.centre) % period - period / 2
        if significance(second) > TIMED or abs(late) > transit.duration / 2:
            stretch, depth = second.shape.width / transit.width, second.shape.depth
            return replace(guess, eclipse_offset=late, eclipse_stretch=stretch, eclipse_depth=depth)
    return guess
