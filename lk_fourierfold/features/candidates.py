"""Where the next feature may be, and its outline."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, optimize

from ..core.arrays import Complexes
from ..core.progress import steps
from ..harmonics.covariance import Covariance
from ..harmonics.transforms import from_grid, to_grid
from ..solver.solution import Solution
from .boxes import (
    LOBES,
    WIDEST_FEATURE,
    WIDEST_TRANSIT,
    strongest_dip,
    transit_boxes,
    trial_widths,
)
from .prior import STRONG, needed_score
from .shapes import Outline, Shapes
from .windows import distance

# Where a dip is expected, as a phase in orbits, with its likely ingress: the transit, the eclipse
# and the two trojan points.
EXPECTED = ((0, Outline.ingress), (1 / 2, Outline.ingress), (1 / 6, 1.0), (-1 / 6, 1.0))
# The widest swarm of trojans, in orbits. A wider one would reach the transit.
WIDEST_TROJANS = 0.1
# The independent trials in one e-fold of widths.
WIDTH_TRIALS = 1.0
# The independent trials in a range of phase as long as the feature's width.
PHASE_TRIALS = 4.0
# A brightening must be so many times less likely by chance than a dip, as flares can feign one.
BRIGHTENINGS = 100
# The shortest ingress that is fitted, over the feature's width.
LEAST_INGRESS = 0.02


@dataclass(frozen=True)
class Candidate:
    """A possible feature. ``score`` is its height over its error, and must reach ``needed``."""

    outline: Outline
    score: float
    needed: float

    @property
    def promise(self) -> float:
        return self.score**2 - self.needed**2


def candidates(
    solution: Solution,
    rest: Complexes,
    noise: Covariance,
    transit: Outline | None,
    dof: float,
) -> Iterator[Candidate]:
    """The best candidates of each width, and those at the expected places, roughly scored."""
    n_cells, count = noise.n_cells, len(rest)
    weight = ~noise.holes / noise.cell_variance
    weighted = from_grid(noise.whiten(rest) * np.sqrt(weight * n_cells / 2), count)
    narrowest = max(1 / count, solution.exposure / solution.period)
    widths = trial_widths(min(narrowest, WIDEST_FEATURE), WIDEST_FEATURE)
    n_widths = 1 + WIDTH_TRIALS * np.log(widths[-1] / widths[0])
    origin = transit.centre if transit else 0.0

    def scan(outline: Outline) -> np.ndarray:
        top = min(count, int(LOBES / outline.width) + 1)
        template = Shapes(solution, top).body(replace(outline, centre=0.0))[0].real
        template /= noise.sigma[:top]
        size = 6 * fft.next_fast_len(2 * top, real=True)
        turn = np.exp(2j * np.pi * np.arange(1, top + 1) * origin)
        cells = np.rint((origin + np.arange(size) / size) * n_cells).astype(int) % n_cells
        local = ndimage.uniform_filter1d(
            weight, 1 + int(1.5 * outline.width * n_cells), mode="wrap"
        )
        output = to_grid(template * weighted[:top] * turn, size) / np.linalg.norm(template)
        return output / np.sqrt(np.maximum(local[cells], 0.05)) * ~noise.holes[cells]

    for width in steps(widths, "Searching for features"):
        scores = scan(Outline(0.0, width))
        for sign, rarity in ((-1, 1), (1, BRIGHTENINGS)):
            k, n_trials = int(np.argmax(sign * scores)), rarity * n_widths * PHASE_TRIALS / width
            place = Outline(origin + k / len(scores), width)
            yield Candidate(place, sign * scores[k], needed_score(dof, n_trials))
        bells = scan(Outline(0.0, width, 1.0))
        for phase, ingress in EXPECTED[bool(transit) :]:
            if ingress == 1 and width > WIDEST_TROJANS:
                continue
            dip = -(bells if ingress == 1 else scores)[round(phase * len(scores))]
            needed = needed_score(dof, n_widths, STRONG if phase else STRONG / 2)
            yield Candidate(Outline(origin + phase, width, ingress), dip, needed)
    if transit:
        scores = scan(transit)
        dip = max(-scores[len(scores) // 2], 0)
        yield Candidate(
            Outline(origin + 0.5, transit.width, transit.ingress), dip, needed_score(dof, 1)
        )
        # On an eccentric orbit the eclipse may lie at any phase, but it lasts about as long.
        away = distance(2 * np.arange(len(scores)) / len(scores), 0) > 4 * transit.reach
        k = int(np.argmax(-scores * away))
        eclipse = Outline(origin + k / len(scores), transit.width, transit.ingress)
        yield Candidate(eclipse, -scores[k], needed_score(dof, PHASE_TRIALS / transit.width))


def strongest(solution: Solution, rest: Complexes) -> Candidate | None:
    """The best box under the noise alone, if it is beyond doubt.

    Until such a feature is modelled it fills the smooth part, under which only its edges show.
    """
    noise = solution.covariance
    information = 1 / (noise.sigma**2 * noise.cell_variance.mean())
    boxes = transit_boxes(information, solution.response, local=True)
    dips = [strongest_dip(boxes, sign * rest, 1.0, STRONG) for sign in (1, -1)]
    best = max(filter(None, dips), key=lambda dip: dip.significance, default=None)
    if best is None:
        return None
    return Candidate(Outline(best.centre, best.width), best.significance, STRONG / 2)


def fit_outline(
    shapes: Shapes, harmonics: Complexes, noise: Covariance, start: Outline, n_curves: int
) -> Outline:
    """Fit an outline, with its height free, and its limb darkening too if ``n_curves`` is 2."""
    data = noise.whiten(harmonics)
    narrowest = min(0.5 / len(harmonics), 0.9 * start.width)

    def outline(x: np.ndarray) -> Outline:
        return Outline(
            start.centre + x[0] * start.width,
            start.width * np.exp(x[1]),
            start.ingress * np.exp(x[2]),
        )

    def misfit(x: np.ndarray) -> np.ndarray:
        white = noise.whiten(shapes.body(outline(x))[:n_curves])
        heights = np.linalg.lstsq(white @ white.T, white @ data, rcond=None)[0]
        # A weak prior keeps a faint feature near its start.
        return np.append(data - heights @ white, x / [0.1, 0.5, 1.0])

    low = [-1, np.log(narrowest / start.width), np.log(LEAST_INGRESS / start.ingress) - 1e-6]
    high = [1, np.log(1.2 * WIDEST_TRANSIT / start.width) + 1e-6, 1e-6 - np.log(start.ingress)]
    found = optimize.least_squares(
        misfit,
        np.zeros(3),
        bounds=(low, high),
        diff_step=1e-5,
        ftol=0.03 / max(len(data), 30),
        xtol=1e-4,
        max_nfev=12,
    )
    return outline(found.x)
