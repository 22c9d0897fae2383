"""The default estimator: alternate between the harmonics and the noise until both settle."""

from dataclasses import replace

import numpy as np

from . import companions
from .design import Design
from .events import learn_events
from .gls import NormalEquations
from .noise import first_guess
from .periodogram import learn_spectrum
from .stretch import Complexes, Floats

# Passes end once the harmonics move by less than this part of their errors.
SETTLED = 0.15
MIN_PASSES, MAX_PASSES = 2, 8
# Accuracy of a solve, in units of the errors: while the noise is learned, and at the end.
ROUGH, EXACT = 0.1, 0.003


def fit_harmonics(design: Design, robust: bool) -> tuple[NormalEquations, Complexes, Floats]:
    """Solve for the harmonics under a noise model that is learned from the residuals.

    Without ``robust``, no cadence loses weight for its value.

    Returns
    -------
    equations : NormalEquations
        The problem under the settled noise models.
    harmonics : array
        Its solution, for all periods.
    pull : array
        Its residuals times the inverse covariance.
    """
    noises = [first_guess(stretch) for stretch in design.stretches]
    equations = NormalEquations(design, noises, companions.first_prior(design))
    harmonics, pull = equations.solve(np.zeros(len(design.frequency), complex), 3 * ROUGH)
    for n_passes in range(1, MAX_PASSES + 1):
        noises = [
            replace(noise, spectrum=learn_spectrum(equations, index, pull, n_passes > 1))
            for index, noise in enumerate(learn_events(equations, pull, robust))
        ]
        prior = companions.learn_prior(equations, harmonics)
        del equations  # its factors are the bulk of the memory
        equations = NormalEquations(design, noises, prior)
        before = harmonics
        harmonics, pull = equations.solve(before, ROUGH)
        moved = np.sqrt(np.mean(np.abs(harmonics - before) ** 2 * equations.information) / 2)
        if n_passes >= MIN_PASSES and moved < SETTLED:
            break
    return equations, *equations.solve(harmonics, EXACT, pull)
