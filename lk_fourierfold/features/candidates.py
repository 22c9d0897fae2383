"""Where the next feature may be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.progress import steps
from ..harmonics.covariance import bridge
from ..noise.dips.shape import ROUNDNESS, Transit
from .boxes import WIDEST_FEATURE, Box, strongest_dip, transit_boxes, trial_widths
from .model import Model
from .prior import STRONG, needed_score
from .transit import usual_shape
from .windows import cells_within, distance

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
        known |= cells_within(len(known), shape.centre / period, reach, solution.symmetric)
    if known.all():
        return None
    boxes, rest = transit_boxes(solution, local=True), bridge(model.rest, known)
    found = [
        Candidate(usual_shape(replace(dip, depth=sign * dip.depth)), dip.significance, STRONG / 2)
        for sign in (1, -1)
        if (dip := strongest_dip(boxes, sign * rest, STRONG))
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
                needed = needed_score(model.dof, n_widths, STRONG if phase else STRONG / 2)
                yield at(*scans[ingress], origin + phase, needed)
    if transit:
        box, dips = scan(transit.width / period, transit.ingress / transit.width)
        yield at(box, dips, origin + 0.5, needed_score(model.dof, 1))
        # On an eccentric orbit the eclipse may lie at any phase, but it lasts about as long.
        away = distance(2 * (box.phase - origin), 0) > 2 * transit.duration / period
        needed = needed_score(model.dof, PHASE_TRIALS / box.width)
        yield at(box, dips * away, box.phase[np.argmax(dips * away)], needed)
