"""Whether a feature is in all the orbits, or comes from what happened in a few."""

import numpy as np
from scipy import special

from ..core.arrays import Complexes
from ..noise.dips.orbits import scores_at_other_phases
from ..solver.solution import FittedSolution
from .shapes import Outline
from .windows import distance

#: A feature must be this many errors deep, counting the orbits' scatter, or too few orbits hold it.
REPEATS = 2.5
# The orbits' disagreement at a phase is compared with that at so many other phases.
N_CONTROLS = 12
# The disagreement counts if noise would give as much with under this probability. That is also how
# often a real feature near the limit is lost to it.
BY_CHANCE = 0.05
# The stricter probability for `denoised`, which erases a feature that fails.
BY_CHANCE_TO_ERASE = 0.01
# Away from phase 0, a feature that lasts under so many days may be a glitch.
LONGEST_GLITCH = 0.04
# Such a feature counts only if it was seen in at least so many orbits.
LEAST_ORBITS = 1.5


def may_be_a_glitch(outline: Outline, period: float, n_orbits: float) -> bool:
    """Whether a feature is brief, lies where no transit is expected, and was seen only once."""
    brief = outline.width * period < LONGEST_GLITCH
    return bool(brief and n_orbits < LEAST_ORBITS and distance(outline.centre, 0) > outline.reach)


class Repetition:
    """Each orbit's part in any linear measurement on a solution that has its cadences."""

    def __init__(self, solution: FittedSolution) -> None:
        self._solution = solution
        self._weighted_residuals = solution.fit.weighted
        self._design = solution.fit.design()

    def disagreement(
        self, probe: Complexes, phase: float, by_chance: float = BY_CHANCE
    ) -> tuple[float, float]:
        """The factor by which the orbits' disagreement widens an error, and how many count.

        The error is that of ``probe`` dot the harmonics, which measures a feature near ``phase``,
        in orbits. The count is the effective number of orbits in that measurement.
        """
        design, covariance = self._design, self._solution.covariance.of_noise()
        harmonics = np.zeros(design.parts[0].stop, complex)
        harmonics[: len(probe)] = covariance.sigma[: len(probe)] ** 2 * probe
        influence = design.synthesize(harmonics)
        orbit = np.unique(np.rint(design.time / design.periods[0] - phase), return_inverse=True)[1]
        share = np.bincount(orbit, influence**2)
        n_orbits = share.sum() ** 2 / np.sum(share**2)
        scores = scores_at_other_phases(
            influence, self._weighted_residuals, orbit, n_orbits, N_CONTROLS
        )
        own, *controls = np.sum(scores**2, axis=1)
        dof = max(n_orbits - 1, 1)
        ratio = own / max(np.median(controls) * dof / special.chdtri(dof, 0.5), 1e-300)
        clear = special.chdtrc(dof, ratio * dof) < by_chance
        return float(np.sqrt(ratio)) if clear else 1.0, float(n_orbits)
