"""The waves of `other_periods`, which are fitted beside the target's harmonics.

They are the harmonics that stand out. They get a prior of the size that they and their neighbours
show, and the rest are held at zero. That assumes no shape, and the target need not compete with
harmonics that are empty.
"""

from collections.abc import Sequence
from dataclasses import replace

import finufft
import numpy as np
from scipy import ndimage

from ..core.arrays import Complexes, Floats
from ..core.stretch import Stretch
from .design import Design, below_nyquist, observed_days, resolution
from .gls import NormalEquations
from .solution import CadenceFit

# The most harmonics of another period. Anything sharper is a dip, and is set aside.
MAX_HARMONICS = 200
# Where long exposures put Nyquist lower, up to so many are still fitted, to outline a wide transit.
MIN_HARMONICS = 20
# With fewer orbits, a smooth signal cannot be told from the star's variations: it is noise.
MIN_ORBITS = 3
# A harmonic's typical power is the median of so many neighbours, which is good to 30%.
ENVELOPE_WIDTH = 11
# A harmonic is fitted if it has this many times the noise's power. Noise passes this test or the
# next in under one signal of a hundred.
LONE_POWER = 10.0
# It is also fitted if its neighbours' median power is this many times the noise's.
ENVELOPE_POWER = 3.0
# A target's harmonic is shared if its squared correlation with another period's is over this.
SHARED_CORRELATION = 0.5


def count(stretches: Sequence[Stretch], period: float) -> int:
    """How many harmonics of another period may be fitted."""
    span = max(each.time[-1] for each in stretches) - min(each.time[0] for each in stretches)
    if span < MIN_ORBITS * period:
        return 0
    if below_nyquist(period, max(each.spacing for each in stretches)) >= MAX_HARMONICS:
        return MAX_HARMONICS
    resolved = resolution(stretches, period)
    return min(max(resolved.nyquist, min(resolved.auto, MIN_HARMONICS)), MAX_HARMONICS)


def first_prior(design: Design) -> Floats:
    """The prior that holds all other periods' harmonics at zero, and leaves the target's free."""
    prior = np.full(len(design.frequency), np.inf)
    prior[design.parts[0]] = 0
    return prior


def learn_prior(equations: NormalEquations, harmonics: Complexes, weighted: Floats) -> Floats:
    """One over the variance of each coefficient; infinite for those that are held."""
    design, information = equations.design, equations.information
    prior = first_prior(design)
    if len(prior) == design.parts[0].stop:
        return prior
    # The power that each harmonic would have without its prior, over that of the noise.
    power = np.abs(harmonics * information + design.project(weighted)) ** 2 / information / 2
    for part, period in zip(design.parts[1:], design.periods[1:], strict=True):
        own = power[part]
        # A strong harmonic says nothing of its neighbours, unless most of them are strong too.
        typical = ndimage.median_filter(own, ENVELOPE_WIDTH, mode="mirror") if len(own) else own
        # Among few orbits the noise is known from few frequencies, and has Student's tails.
        dof = observed_days(design.stretches) / period / 2
        lone, run = dof * np.expm1(np.minimum(np.array([LONE_POWER, ENVELOPE_POWER]) / dof, 30))
        free = (own > lone) | (typical > run)
        prior[part][free] = (information[part] / np.maximum(own, typical))[free]
    return prior


def without_empty_harmonics(fit: CadenceFit) -> CadenceFit:
    """Drop the other periods' last harmonics if they are zero, as they slow each use of the fit.

    Most other periods have only dips, and so keep no harmonics at all.
    """
    target, *others = np.split(fit.harmonics, np.cumsum(fit.counts)[:-1])
    parts = [target, *(np.trim_zeros(each, "b") for each in others)]
    return replace(fit, counts=tuple(map(len, parts)), harmonics=np.concatenate(parts))


def information_kept(
    equations: NormalEquations, harmonics: Complexes, index: int, has_dip: bool
) -> Floats:
    """The part of each of the target's harmonics' information that period ``index`` leaves."""
    design = equations.design
    target, other = design.parts[0], design.parts[index]
    free = (equations.information / (equations.information + equations.prior))[other]
    # Where the two share a frequency, the target has taken all of it. A wave that stands alone
    # there is as likely the other period's, unless that is known to be a planet.
    power = (np.abs(harmonics) ** 2 * equations.information / 2)[target]
    size = np.pad(np.abs(harmonics[target]), 1)
    alone = (
        (power > LONE_POWER) & (size[1:-1] > 2 * np.maximum(size[:-2], size[2:])) & (not has_dip)
    )

    # Beyond Nyquist, a harmonic meets those of the other period at its alias.
    frequency, period = design.frequency[target], design.periods[index]
    spacing = min(design.stretches, key=lambda s: abs(s.exposure - design.exposure)).spacing
    folded = frequency - np.rint(frequency * spacing) / spacing
    nearest = np.floor(np.abs(folded) * period).astype(int) + np.array([[0], [1]])
    freedom = np.concatenate([[0], free, [0]])[np.minimum(nearest, len(free) + 1)]
    lone = alone & (nearest >= 1) & (nearest <= 2) & bool(len(free))
    overlap, wanted = np.zeros(nearest.shape), (freedom > 0) | lone
    if wanted.any():
        beat = 2 * np.pi * (frequency - np.sign(folded) * nearest / period)[wanted]
        weight = (equations.cadence_weight / equations.cadence_weight.sum()).astype(complex)
        window = sum(
            finufft.nufft1d3(design.time[rows], weight[rows], beat, eps=1e-6, nthreads=1)
            for rows in design.rows
        )
        overlap[wanted] = np.minimum(np.abs(window) ** 2, 1.0)
    kept = np.prod(1 - overlap * freedom, axis=0)
    doubted = (lone & (overlap > SHARED_CORRELATION)).any(axis=0)
    return np.maximum(np.where(doubted, np.minimum(kept, 1 / (1 + power)), kept), 1e-12)
