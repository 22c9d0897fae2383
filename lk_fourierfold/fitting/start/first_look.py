"""Where the fit of a fold's planet starts."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Complexes
from ...core.durations import solar_transit
from ...features.finder import find_features
from ...features.model import Feature
from ...features.windows import distance
from ...harmonics.transforms import fast_count
from ...measure.fold import Fold
from ..model.setup import Guess

# A second dip is taken for the eclipse if its width is within this factor of the transit's.
ALIKE = 3.0
# The dip at `t0` is itself taken for the eclipse if the second dip is this many times as deep.
FAR_DEEPER = 4.0
# An eclipse's time is fitted if its significance is above this, in sigma, or it is off phase 0.5.
TIMED = 6.0
# A fold with no dip of this significance, in sigma, may hide a transit that drifts. One that is
# stronger is timed by the fold's own checks.
CLEAR = 2 * TIMED
# The first guess needs this many harmonics for each Sun-like transit that fits into the orbit.
FINE = 20
# Up to this many harmonics are always kept, since they cost little.
FEW = 3000


def first_look(
    fold: Fold, whole_orbit: bool, drifting: Callable[[], Guess | None]
) -> tuple[Guess, Complexes]:
    """Return a first guess from the features that `denoised` finds, and the others' curves.

    If no dip is clear, ``drifting`` is asked for a transit that the fold's period has smeared.
    """
    period, count = fold.solution.period, len(fold.solution.harmonics)
    solution = fold.solution.truncated(_enough(period, count))
    model = find_features(solution, merge=True)
    dips = model.dips

    def score(feature: Feature) -> float:
        return feature.shape.depth * float(
            np.linalg.norm(model.noise.whiten(feature.groups[0].curves[0]))
        )

    # Visits that hold only the eclipse leave no data at `t0`, and no dip far from phase 0.5.
    if not solution.observed(np.zeros(1))[0] and all(
        distance(f.shape.centre / period, 0) > 0.3 for f in dips
    ):
        deepest = max(dips, key=lambda each: each.shape.depth, default=None)
        offset = deepest.shape.centre % period - period / 2 if deepest else None
        return Guess(0.0, solar_transit(period), 0.01, offset), _curves([], count)
    if all(score(each) < CLEAR for each in dips) and (guess := drifting()):
        return guess, _curves([], count)
    if not dips:
        raise ValueError(
            "No transit is significant in this fold, so there is none to fit. Check the period. "
            "`depth` measures a window however weak its dip is, and `fit` takes a start of yours."
        )
    at_zero = [each.shape for each in dips if model.covers(each.shape, 0.0)]
    transit = max(at_zero or [f.shape for f in dips], key=lambda s: s.depth * np.sqrt(s.width))
    apart = [f for f in model.features if not (f.shown and model.covers(transit, f.shape.centre))]

    alike = [f for f in apart if f in dips and 1 / ALIKE < f.shape.width / transit.width < ALIKE]
    second, offset, stretch = max(alike, key=score, default=None), None, 1.0
    if second:
        late = (second.shape.centre - transit.centre) % period - period / 2
        refuse_eclipse_at_t0(transit.depth, second.shape.depth, late + period / 2, "the planet")
        if whole_orbit and (score(second) > TIMED or abs(late) > transit.duration / 2):
            offset, stretch = late, second.shape.width / transit.width
    if whole_orbit and offset is None:
        apart = [
            f for f in apart if not (f.shown and model.covers(transit, f.shape.centre - period / 2))
        ]
    others = _curves([f for f in apart if not (whole_orbit and f is second)], count)
    light = second.shape.depth if second and offset is not None else 0.0
    depth = min(transit.depth, 0.9)
    return Guess(transit.centre, transit.duration, depth, offset, stretch, light), others


def _enough(period: float, count: int) -> int:
    """How many of the fold's ``count`` harmonics a start uses."""
    return min(count, fast_count(max(int(FINE * period / solar_transit(period)), FEW)))


def _curves(features: list[Feature], count: int) -> Complexes:
    """Return the curves of these features, each as a row of ``count`` harmonics."""
    curves = [group.curves for each in features for group in each.groups[:2]]
    padded = (np.pad(each, [(0, 0), (0, count - each.shape[1])]) for each in curves)
    return np.vstack([np.empty((0, count), complex), *padded])


def refuse_eclipse_at_t0(depth: float, other_depth: float, days: float, title: str) -> None:
    """Raise if another dip, ``days`` after the one at `t0`, is so deep that it is the transit."""
    if other_depth > FAR_DEEPER * depth:
        raise ValueError(
            f"`t0` of {title} seems to lie at the eclipse, or beside any dip: a far deeper one "
            f"comes {days:.5g} days later. Add that to `t0`."
        )
