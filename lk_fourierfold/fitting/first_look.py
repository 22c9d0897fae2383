"""Where a planet's fit starts."""

import numpy as np

from ..core.arrays import Complexes
from ..denoise.judge import learn
from ..denoise.model import Feature
from ..denoise.transit import with_transit
from ..measure.boxes import PHASE_CURVE_HARMONICS
from ..measure.orbit import Orbit
from ..measure.windows import distance
from .parameters import Guess

# A second dip is the eclipse if its width is within this factor of the transit's.
ALIKE = 2.0
# Its time is fitted from this many standard deviations on, or wherever it is not at phase 0.5.
TIMED = 6.0


def first_look(orbit: Orbit, whole_orbit: bool) -> tuple[Guess, Complexes]:
    """A start, from the features that `denoised` finds; and curves that are not the planet's."""
    solution, period = orbit.solution, orbit.solution.period
    model = with_transit(learn(solution, 1, None))
    dips = [each for each in model.features if each.shown and each.height < 0]
    if not dips:
        raise ValueError(
            "No transit is significant in this fold, so there is none to fit. Check the period. "
            "`depth` measures a window however weak its dip is, and `fit` takes a start of yours."
        )
    at_zero = [each for each in dips if distance(each.outline.centre, 0) < each.outline.reach]
    transit = max(at_zero or dips, key=lambda each: -each.height * np.sqrt(each.outline.width))
    outline = transit.outline
    apart = [
        f
        for f in model.features
        if not f.shown or distance(f.outline.centre, outline.centre) > outline.reach
    ]

    def score(feature: Feature) -> float:
        return -feature.height * float(
            np.linalg.norm(model.noise.whiten(feature.groups[0].curves[0]))
        )

    alike = [f for f in apart if f in dips and 1 / ALIKE < f.outline.width / outline.width < ALIKE]
    eclipse, offset = max(alike, key=score, default=None) if whole_orbit else None, None
    if eclipse:
        late = (eclipse.outline.centre - outline.centre) % 1 - 0.5
        offset = late * period if score(eclipse) > TIMED or abs(late) > outline.reach else None
    if whole_orbit and offset is None:
        apart = [
            f
            for f in apart
            if not f.shown or distance(f.outline.centre, outline.centre + 0.5) > outline.reach
        ]
    lowest = np.eye(PHASE_CURVE_HARMONICS * (not whole_orbit), len(solution.harmonics))
    curves = [group.curves for each in apart if each is not eclipse for group in each.groups[:2]]
    others = np.vstack([lowest + 0j, lowest * (0j if solution.symmetric else 1j), *curves])
    centre = ((outline.centre + 0.5) % 1 - 0.5) * period
    return Guess(centre, 2 * outline.reach * period, min(-transit.height, 0.9), offset), others
