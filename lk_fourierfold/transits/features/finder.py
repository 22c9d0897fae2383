"""The features of a fold, for every method that needs them, so that they cannot disagree.

The finder has two stages. A matched filter finds a clear transit in milliseconds (`transit.py`).
A slower search then builds a model of the whole orbit, one feature at a time. It also
finds weaker transits, as it allows for whatever else the curve holds. `the_transit` stops after the
first stage if it can, and `find_features` starts from the transit of that stage.

The solutions may be in any unit. What is found is in relative flux.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.progress import steps
from ...core.schedule import solar_transit
from ...folding.covariance import bridge
from ...folding.solution import Solution
from ...noise.dips.maps import ROUNDNESS, Transit
from .boxes import (
    WIDEST_FEATURE,
    Box,
    cells_within,
    distance,
    strongest_dip,
    transit_boxes,
    trial_widths,
)
from .model import Model, scores, tail_dof
from .recurrence import LONGEST_FLARE, MANY_ORBITS, STRONG_SIGMA, needed_score, recurrence
from .transit import SIGNIFICANT_AT_T0, FittedTransit, find_transits, harmonics_of, usual_shape

# A candidate's ingress over its width. Under red noise, sharper edges would miss a soft feature.
INGRESS = 0.3
# Where a dip is expected, as a phase in orbits, with its likely ingress over its width: the
# transit, the eclipse and the two trojan points.
EXPECTED = ((0, INGRESS), (1 / 2, INGRESS), (1 / 6, 1.0), (-1 / 6, 1.0))
# The widest swarm of trojans, in orbits. A wider one would reach the transit.
WIDEST_TROJANS = 0.1
# The independent trials in one e-fold of widths.
WIDTH_TRIALS = 1.0
# The independent trials in a range of phase as long as the feature's width.
PHASE_TRIALS = 4.0
# A brightening must be so many times less likely by chance than a dip, as flares can feign one.
BRIGHTENINGS = 100
# A candidate is tried once it has this part of the score that it needs, since the smooth part still
# holds some of its signal.
WORTH_TRYING = 0.8


# The number of independent widths that are tried at one phase.
N_WIDTHS = 10
# A weak transit must last this part of a Sun-like star's transit, or it may be a flare's trace.
BRIEFEST = 0.12


@dataclass(frozen=True)
class Candidate:
    """A possible feature. ``score`` is its height over its error, and must reach ``needed``."""

    shape: Transit
    score: float
    needed: float


def next_candidate(model: Model, failed: list[Transit]) -> Candidate | None:
    """The most promising candidate that is worth trying, away from those that have failed."""
    if strong := _beyond_doubt(model, failed):
        return strong
    worthy = [
        each
        for each in _candidates(model)
        if each.score > WORTH_TRYING * each.needed
        and not any(model.covers(other, each.shape.centre) for other in failed)
    ]
    if not worthy:
        return None
    # A dip needs a lower score than a brightening, but may be just the flank of one.
    is_dip = max(worthy, key=lambda each: each.score).shape.depth > 0
    alike = (each for each in worthy if (each.shape.depth > 0) == is_dip)
    return max(alike, key=lambda each: each.score**2 - each.needed**2)


def _beyond_doubt(model: Model, failed: list[Transit]) -> Candidate | None:
    """The best new box under the noise alone, if it is strong.

    Until such a feature is modelled it fills the smooth part, under which only its edges show.
    """
    solution, period = model.solution, model.solution.period
    known = np.zeros(model.noise.n_cells, bool)
    for shape in [*failed, *(feature.shape for feature in model.features)]:
        reach = shape.duration / 2 / period
        known |= solution.with_images(cells_within(len(known), shape.centre / period, reach))
    if known.all():
        return None
    boxes, rest = transit_boxes(solution, local=True), bridge(model.rest, known)
    found = [
        Candidate(
            usual_shape(replace(dip, depth=sign * dip.depth)), dip.significance, STRONG_SIGMA / 2
        )
        for sign in (1, -1)
        if (dip := strongest_dip(boxes, sign * rest, STRONG_SIGMA))
    ]
    best = max(found, key=lambda each: each.score, default=None)
    return best if best and not known[round(best.shape.centre / period * len(known))] else None


def _candidates(model: Model) -> Iterator[Candidate]:
    """The best candidates of each width, and those at the expected places, roughly scored."""
    solution, rest = replace(model.solution, covariance=model.noise), model.rest
    period, transit = solution.period, next((each.shape for each in model.dips), None)
    origin = transit.centre / period if transit else 0.0
    narrowest = max(1 / len(rest), solution.exposure / period)
    widths = trial_widths(min(narrowest, WIDEST_FEATURE), WIDEST_FEATURE)
    n_widths = 1 + WIDTH_TRIALS * np.log(widths[-1] / widths[0])

    def scan(width: float, ingress: float) -> tuple[Box, Floats]:
        # The noise holds the smooth part, so no harmonic needs to be left out.
        box = Box(solution, width, local=False, n_free=0, ingress=ingress)
        return box, box.dips(rest)

    def at(box: Box, dips: Floats, phase: float, needed: float, sign: int = 1) -> Candidate:
        dip = box.dip_at(phase, dips)
        shape = Transit(dip.centre, dip.width, box.ingress * dip.width, ROUNDNESS, dip.depth)
        return Candidate(shape, sign * dip.significance, needed)

    for width in steps(widths, "Searching for features"):
        scans = {ingress: scan(width, ingress) for ingress in (INGRESS, 1.0)}
        box, dips = scans[INGRESS]
        for sign, rarity in ((1, 1), (-1, BRIGHTENINGS)):
            needed = needed_score(model.dof, rarity * n_widths * PHASE_TRIALS / width)
            yield at(box, dips, box.phase[np.argmax(sign * dips)], needed, sign)
        for phase, ingress in EXPECTED[bool(transit) :]:
            if ingress < 1 or width <= WIDEST_TROJANS:
                needed = needed_score(
                    model.dof, n_widths, STRONG_SIGMA if phase else STRONG_SIGMA / 2
                )
                yield at(*scans[ingress], origin + phase, needed)
    if transit:
        box, dips = scan(transit.width / period, transit.ingress / transit.width)
        yield at(box, dips, origin + 0.5, needed_score(model.dof, 1))
        # On an eccentric orbit the eclipse may lie at any phase, but it lasts about as long.
        away = distance(2 * (box.phase - origin), 0) > 2 * transit.duration / period
        needed = needed_score(model.dof, PHASE_TRIALS / box.width)
        yield at(box, dips * away, box.phase[np.argmax(dips * away)], needed)


def add_features(model: Model) -> Model:
    """Try the most promising candidate, keep it if it passes, and look again at what is left."""
    failed: list[Transit] = []
    while len(model.features) < 12 and len(failed) < 3:
        if not (best := next_candidate(model, failed)):
            break
        trial = model.with_feature(best.shape, best.score).with_new_variance()
        if not _observed(trial):
            failed.append(best.shape)
            continue
        score = _score(trial, best)
        if score > best.needed and _recurs(trial, best):
            model = trial.with_last_refitted().with_new_variance()
        elif score > best.needed and model.solution.visits < MANY_ORBITS:
            model = trial.with_last_hidden()
        else:
            failed.append(best.shape)
            model = model.with_doubt_of(trial)
    return model


def _score(trial: Model, candidate: Candidate) -> float:
    """The score of the last feature's shape as proposed, since fitting it would add trials."""
    solution, noise, rest = trial.solution, trial.noise, trial.rest
    body = harmonics_of(candidate.shape, solution)
    white, data = noise.whiten(np.array([body, rest + trial.harmonics(trial.features[-1:])]))
    # The noise may be higher at the feature's harmonics than their errors say.
    weight = np.abs(body / noise.sigma) ** 2 + 1e-300
    weight /= weight.sum()
    level = weight @ np.abs(scores(rest, noise)) ** 2 / solution.per_harmonic
    error = np.linalg.norm(white) * np.sqrt(max(level - np.linalg.norm(weight), 1))
    return float(white @ data / (error + 1e-300))


def _observed(trial: Model) -> bool:
    """Whether the data cover most of the last feature. If not, it may be just a hole's edge."""
    holes, shape, period = trial.noise.holes, trial.features[-1].shape, trial.solution.period
    inside = cells_within(len(holes), shape.centre / period, shape.width / 2 / period)
    return bool(holes[inside].sum() <= inside.sum() / 2)


def _recurs(trial: Model, candidate: Candidate) -> bool:
    *others, new = trial.features
    # If one flare got into the fold, weaker ones did too, and two of them may meet at one phase.
    flares = [f for f in trial.features if f.shape.depth < 0 and f.shape.width < LONGEST_FLARE]
    if new in flares and not all(each.shown for each in flares):
        return False
    hidden = trial.harmonics(each for each in others if not each.shown)
    shown = trial.harmonics(each for each in others if each.shown)
    solution = replace(trial.solution, harmonics=trial.solution.bridged - hidden)
    return bool(recurrence(solution, new.shape, shown, candidate.needed))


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
        significant = np.sqrt(each.gain) > (needed if lasts else STRONG_SIGMA)
        if significant and recurrence(solution, each.transit, known, needed):
            recurring.append(each)
            known = known + harmonics_of(each.transit, solution)
    return recurring
