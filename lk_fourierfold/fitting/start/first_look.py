"""Where the fit of a fold's planet starts, and the fold's other features, which it leaves free."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Complexes
from ...core.durations import solar_transit
from ...core.schedule import Ephemeris
from ...core.stretch import all_sparse
from ...features.boxes import PHASE_CURVE_HARMONICS
from ...features.finder import find_features
from ...features.model import Feature, Model
from ...features.windows import distance
from ...harmonics.transforms import fast_count
from ...inference.basis import FreeCurves
from ...inference.cadences import Cadences
from ...noise.dips.paths import ALIKE
from ...noise.dips.shape import Transit
from ...solver.solution import Solution
from ..model.setup import Asked, Guess
from .scan import TIMED, start_of_fold

# The dip at `t0` is itself taken for the eclipse if the second dip is this many times as deep.
FAR_DEEPER = 4.0
# The features need this many harmonics for each Sun-like transit that fits into the orbit.
FINE = 20
# Up to this many harmonics are always kept, since they cost little.
FEW = 3000


def first_look(
    solution: Solution,
    cadences: Cadences | None,
    given: Ephemeris,
    asked: Asked,
    may_drift: bool,
) -> tuple[Guess, Complexes, Complexes]:
    """Return a first guess, the curves of the other features, and those of one orbit's events."""
    period, count = solution.period, len(solution.harmonics)
    enough = fast_count(max(int(FINE * period / solar_transit(period)), FEW))
    model = find_features(solution.truncated(min(count, enough)), merge=True)
    if cadences and not all_sparse(cadences.stretches):
        guess = start_of_fold(_without_phase_curve(cadences, given, model), given, may_drift)
    else:
        guess = _on_harmonics(model)
    if not guess:
        raise ValueError(
            "No transit is significant in this fold, so there is none to fit. Check the period. "
            "`depth` measures a window however weak its dip is, and `fit` takes a start of yours."
        )
    to_eclipse = period / 2 + (guess.eclipse_offset or 0)
    if solution.observed(np.array([guess.centre]))[0]:
        refuse_eclipse_at_t0(guess.depth, guess.eclipse_depth, to_eclipse, "the planet")
    if true := asked.overrules(guess, period):
        twins = " For a binary, use `fit_phase_curve`." if round(period / true.period) == 2 else ""
        raise ValueError(
            f"The transits come every {true.period:.8g} days, and not at the fold's period of "
            f"{period:.8g}. Fold at their period, with `t0` later by "
            f"{math.remainder(true.epoch, true.period):.6g} days.{twins}"
        )
    if not (whole_orbit := asked.shines(guess)):
        guess = replace(guess, eclipse_offset=None, eclipse_stretch=1.0, eclipse_depth=0.0)

    # The fold smears a transit that drifts.
    smear = guess.drift and abs(guess.drift) * solution.visits
    reach = (guess.duration + smear) / 2
    own = [guess.centre, guess.centre + to_eclipse][: 1 + whole_orbit]

    def is_other(feature: Transit) -> bool:
        apart = period * distance(np.divide(own, period), feature.centre / period).min()
        return bool(apart > max(reach, feature.duration / 2 * (feature.depth > 0)))

    others = [each for each in model.features if each.shown and is_other(each.shape)]
    events = [each for each in model.features if not each.shown]
    return guess, _curves(others, count), _curves(events, count)


def _curves(features: list[Feature], count: int) -> Complexes:
    """The features' bodies and their slopes, as rows of ``count`` harmonics."""
    rows = [group.curves for each in features for group in each.groups[:2]]
    padded = (np.pad(each, [(0, 0), (0, count - each.shape[1])]) for each in rows)
    return np.vstack([np.empty((0, count), complex), *padded])


def _without_phase_curve(data: Cadences, given: Ephemeris, model: Model) -> Cadences:
    """A fold's noise model lacks the phase curve, whose troughs would then pass for dips."""
    waves = FreeCurves(given, model.rest[None, :PHASE_CURVE_HARMONICS], 1.0)
    # Single nights have levels of their own, and so say little of a phase curve.
    stretches = [
        replace(s, flux=s.flux - waves.columns(s.time)[:, 0]) if s.span > given.period else s
        for s in data.stretches
    ]
    return replace(data, stretches=stretches)


def _on_harmonics(model: Model) -> Guess | None:
    """Return a guess from the features alone, for a fold in which no single orbit can be seen."""

    def significance(dip: Feature) -> float:
        return dip.shape.depth * float(np.linalg.norm(model.noise.whiten(dip.groups[0].curves[0])))

    if not model.dips:
        return None
    period, dips = model.solution.period, [each.shape for each in model.dips]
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


def refuse_eclipse_at_t0(depth: float, other_depth: float, days: float, title: str) -> None:
    """Raise if another dip, ``days`` after the one at `t0`, is so deep that it is the transit."""
    if other_depth > FAR_DEEPER * depth:
        raise ValueError(
            f"`t0` of {title} seems to lie at the eclipse, or beside any dip: a far deeper one "
            f"comes {days:.5g} days later. Add that to `t0`."
        )
