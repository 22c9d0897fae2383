"""Other periodic signals, solved for beside the target's.

Their harmonics get a prior of the size that the neighbouring harmonics show. That assumes no
shape, and it spares the target from competing with thousands of harmonics that are empty.
"""

import finufft
import numpy as np
from scipy import ndimage

from ..core.arrays import Complexes, Floats
from ..harmonics.design import Design
from .gls import NormalEquations

# Neighbouring harmonics over which the size is averaged: to 30%.
ENVELOPE_WIDTH = 11


def first_prior(design: Design) -> Floats:
    """No harmonic can be larger than all the variation there is."""
    prior = np.full(len(design.frequency), 1 / max(float(np.var(design.flux)), 1e-28))
    prior[design.parts[0]] = 0
    return prior


def learn_prior(equations: NormalEquations, harmonics: Complexes) -> Floats:
    """One step of expectation-maximization."""
    prior = equations.prior.copy()
    squared = np.abs(harmonics) ** 2 / 2 + 1 / (equations.information + prior)
    for part in equations.design.parts[1:]:
        envelope = ndimage.convolve1d(squared[part], np.full(ENVELOPE_WIDTH, 1 / ENVELOPE_WIDTH))
        prior[part] = 1 / np.maximum(envelope, squared[part])
    return prior


def confusion(equations: NormalEquations, index: int) -> tuple[Floats, Floats]:
    """How much each of the target's harmonics is confused with those of period ``index``.

    That is its squared correlation with the nearest one, which is 1 where the two cannot be told
    apart; and the part of its information that it keeps.
    """
    design = equations.design
    frequency, other = design.frequency[design.parts[0]], design.parts[index]
    period, n_other = design.periods[index], other.stop - other.start
    # Beyond Nyquist, a harmonic meets those of the other period at its alias.
    spacing = min(design.stretches, key=lambda s: abs(s.exposure - design.exposure)).spacing
    folded = frequency - np.rint(frequency * spacing) / spacing
    nearest = np.floor(np.abs(folded) * period).astype(int) + np.array([[0], [1]])
    beat = 2 * np.pi * (frequency - np.sign(folded) * nearest / period).ravel()
    weight = (equations.cadence_weight / equations.cadence_weight.sum()).astype(complex)
    window = sum(
        finufft.nufft1d3(design.time[rows], weight[rows], beat, eps=1e-6, nthreads=1)
        for rows in design.rows
    )
    overlap = np.minimum(np.abs(np.reshape(window, nearest.shape)) ** 2, 1.0)
    overlap[(nearest < 1) | (nearest > n_other)] = 0
    free = (equations.information / (equations.information + equations.prior))[other]
    kept = np.prod(1 - overlap * free[np.clip(nearest, 1, n_other) - 1], axis=0)
    return overlap.max(axis=0), np.maximum(kept, 1e-12)
