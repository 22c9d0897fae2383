"""The default estimator: alternate between the harmonics and the noise until both settle."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Complexes, Floats
from ..harmonics.design import Design
from ..noise.events import learn_events
from ..noise.model import first_guess
from ..noise.periodogram import Periodogram
from . import companions
from .gls import NormalEquations

# Passes end once the harmonics move by less than this part of their errors: the next move would
# be under half of it, which adds 1% to them. A flaring star goes on while flares turn up at more
# than this rate a cadence, since small ones show only once the large ones are out.
SETTLED, NEW_SHOCK_RATE = 1 / 3, 4e-4
MIN_PASSES, MAX_PASSES = 2, 8
# Accuracy of a solve, in units of the errors: while the noise is learned, and at the end.
ROUGH, EXACT = 0.1, 0.01


def fit_harmonics(
    design: Design, periodograms: Sequence[Periodogram], robust: bool
) -> tuple[NormalEquations, Complexes, Floats]:
    """The problem under a noise model learned from the residuals, its solution, and their pull.

    Without ``robust``, no cadence loses weight for its value.
    """
    noises = [first_guess(stretch) for stretch in design.stretches]
    equations = NormalEquations(design, noises, companions.first_prior(design))
    harmonics, pull = equations.solve(np.zeros(len(design.frequency), complex), 3 * ROUGH)
    for n_passes in range(1, MAX_PASSES + 1):
        residuals = equations.residuals(pull)
        events = learn_events(residuals, equations.covariance.n_cells, robust)
        noises = [
            replace(noise, spectrum=periodogram.refit(each, find_lines=n_passes > 1))
            for periodogram, each, noise in zip(periodograms, residuals, events, strict=True)
        ]
        pairs = zip(noises, equations.noises, strict=True)
        n_new = sum(np.count_nonzero(new.shocks[old.shocks == 0]) for new, old in pairs)
        prior = companions.learn_prior(equations, harmonics)
        del equations, residuals  # their factors are the bulk of the memory
        equations = NormalEquations(design, noises, prior)
        before = harmonics
        harmonics, pull = equations.solve(before, ROUGH)
        quiet = n_new <= NEW_SHOCK_RATE * len(pull) + 1
        if n_passes >= MIN_PASSES and quiet and _moved(equations, harmonics - before) < SETTLED:
            break
    return equations, *equations.solve(harmonics, EXACT, pull)


def _moved(equations: NormalEquations, step: Complexes) -> float:
    """A step over the errors: of a typical harmonic, or of the curve, which the noisiest rule."""
    target = equations.design.parts[0]
    squared, variance = np.abs(step[target]) ** 2 / 2, 1 / equations.information[target]
    return float(np.sqrt(max(np.mean(squared / variance), squared.sum() / variance.sum())))
