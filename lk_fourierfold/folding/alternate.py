"""Alternate between the harmonics and the noise until both settle.

Each pass learns from the residuals how the orbits differ, and then learns the noise from what those
differences leave. It ends by solving for the harmonics under the new noise model.

Wild cadences (spikes) lose their weight before the first solve. Least squares would echo a spike in
all other orbits, and those echoes, crowded at one phase, would pass for a signal that varies.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Complexes, Floats, long_dot
from ..core.progress import steps
from ..noise.events import (
    EventScores,
    between,
    excess_and_limit,
    learn_events,
    next_stride,
    shocks_turning_up,
)
from ..noise.model import NoiseModel, first_guess
from ..noise.spectra import Periodogram
from ..noise.weighting import Residuals
from .design import Design
from .gls import FINAL_TOLERANCE, ROUGH, NormalEquations, PlainFold, levelled, plain_if_bent
from .sibling_waves import first_prior, learn_prior
from .varying import MAX_MODES, OrbitVariation, VaryingNoise, learn_variation

# A spike is signal, as a white dwarf's brief eclipse is, if other orbits show this fraction of it
# near the same phase.
REPEATED = 0.25
# The number of cells of phase, to each side of a spike, in which such a repeat is sought.
CELLS = 2
# Whole runs of dark spikes stand off the running median of so many cadences. Deep transits do too,
# but they recur. A bright run is a flare, which the noise model must see to learn it.
NEIGHBOURS = 51

# The passes end once the harmonics move by less than this fraction of their errors. The next
# move would be under half as long, and so would add 1% to the errors.
STEP_TOLERANCE = 1 / 3
# The passes go on while the orbits' deviations from the mean orbit change by more than this
# fraction of their size.
DEVIATION_SETTLED = 0.05
# The fewest passes. Lines in the noise spectrum are sought only from this pass on. With one pass,
# the errors under K2's roll are 13 times too large (`test_pointing.py`).
MIN_PASSES = 2
# The most passes. After the last, the check of convergence decides whether to warn.
# With half as many, `benchmarks.accuracy` is worse.
MAX_PASSES = 8
# A move of the harmonics by this fraction of the signal is negligible. This floor is needed because
# the errors of data without noise vanish.
NOISELESS_TOLERANCE = 1e-5
# A signal is strong if a plain fold explains this fraction of the flux's variance. Pure noise gives
# one half if there are two orbits.
STRONG_SHARE = 0.9
# The number of modes of the orbits' scatter that is enough to judge the length of a step.
ROUGH_MODES = 4


def spike_variance(design: Design) -> Floats:
    """The extra variance of each cadence: zero, but for spikes that do not recur."""
    excess, limit = np.zeros((2, len(design.flux)))
    for stretch, rows in zip(design.stretches, design.rows, strict=True):
        lone, limit[rows] = excess_and_limit(stretch)
        in_runs = excess_and_limit(stretch, NEIGHBOURS)[0]
        excess[rows] = np.where(in_runs < -limit[rows], in_runs, lone)
    spikes = np.flatnonzero(np.abs(excess) > limit)
    variance, n_cells = np.zeros(len(excess)), len(design.holes)
    if not len(spikes):
        return variance
    # The other orbits' excess at a spike's phase is the total there, less the excess of the spike
    # and of the cadences next to it.
    for sign in (1, -1):
        own = spikes[sign * excess[spikes] > 0]
        size = np.maximum(sign * excess - REPEATED * limit, 0)
        at_phase = np.bincount(design.cell, size, n_cells)
        at_phase = ndimage.convolve1d(at_phase, np.ones(2 * CELLS + 1), mode="wrap")
        in_time = ndimage.convolve1d(size, np.ones(2 * CELLS + 1), mode="constant")
        alone = at_phase[design.cell[own]] - in_time[own] < REPEATED * size[own]
        variance[own[alone]] = 1e3 * excess[own[alone]] ** 2
    return variance


@dataclass(frozen=True, eq=False)
class Settled:
    """The harmonics, under the noise model that their own residuals gave."""

    equations: NormalEquations
    harmonics: Complexes  #: The harmonics of all periods, concatenated.
    deviation: Floats  #: How far each cadence's orbit lies from the mean orbit.
    weighted: Floats  #: The weighted residuals, after the signal and the deviation are subtracted.
    residuals: list[Residuals]  #: Each stretch's residuals, with the deviations counted as noise.
    scatter_modes: Complexes  #: The errors that the orbits' scatter adds to the harmonics.
    last_step: float  #: How far the last pass moved the harmonics, in units of their errors.
    unfinished: bool  #: Whether the passes ended early, for haste.


def fit_harmonics(design: Design, robust: bool, hasty: bool) -> Settled:
    """Run the passes. Without ``robust``, no cadence loses weight for its value.

    If ``hasty``, they end once the transits are seen to stray, which takes many passes to settle.
    """
    spikes = spike_variance(design) if robust else np.zeros(len(design.time))
    equations, harmonics, weighted = _start(design, spikes)
    varying = VaryingNoise.of(OrbitVariation.none(design), equations)
    deviation, has_varied, stride = np.zeros(len(design.time)), False, 1.0
    unfinished = False
    for n_pass in range(1, MAX_PASSES + 1):
        left = design.flux - design.synthesize(harmonics)
        variation, residuals, scores = learn_variation(varying, harmonics, left, weighted)
        has_varied |= variation.active
        prior, last_noises = learn_prior(equations, harmonics, weighted), equations.noises
        # The Cholesky factors take most of the memory, so each is freed as soon as it has served.
        del equations, varying, weighted
        noises = _learn_noise(residuals, scores, robust, n_pass, stride)
        flaring = shocks_turning_up(last_noises, noises)
        del last_noises
        equations = NormalEquations(design, noises, prior)
        varying = VaryingNoise.of(variation, equations)

        before, last_deviation = harmonics * np.isfinite(prior), deviation
        left += design.synthesize(harmonics - before)
        deviation = varying.deviation(left)
        varies_anew = _relative_change(deviation, last_deviation) / DEVIATION_SETTLED
        weighted = equations.weigh(left - deviation)
        del left, last_deviation
        harmonics, weighted = equations.solve(before, weighted, ROUGH)

        variance = _rough_variance(equations, harmonics, variation, deviation)
        step = _length(harmonics - before, variance)
        if n_pass >= MIN_PASSES:
            stride = next_stride(step / STEP_TOLERANCE, flaring, varies_anew)
            if not stride or (unfinished := hasty and variation.strays):
                break
    harmonics, weighted = equations.solve(harmonics, weighted, FINAL_TOLERANCE)
    step = max(step, _length(equations.next_step(harmonics, weighted), variance))
    residuals = varying.residuals(harmonics, design.flux - design.synthesize(harmonics), weighted)

    # Where orbits differ wildly, the noise model can absorb some of the signal. A plain fold then
    # replaces the solution if the two disagree.
    modes = variation.scatter_modes(deviation, ROUGH_MODES if unfinished else MAX_MODES)
    if has_varied and not unfinished:
        flux = np.where(spikes, design.synthesize(harmonics), design.flux)
        amplitude = variation.template.amplitude
        if (plain := plain_if_bent(design, flux, harmonics, amplitude)) is not None:
            harmonics, signal = plain, design.synthesize(plain)
            weighted = equations.weigh(design.flux - deviation - signal)
            modes = variation.modes_of_spread(levelled(design, flux - signal))
    return Settled(equations, harmonics, deviation, weighted, residuals, modes, step, unfinished)


def _start(design: Design, spikes: Floats) -> tuple[NormalEquations, Complexes, Floats]:
    """Find a first solution, under a cautious guess of the noise.

    A strong signal starts from the plain fold, since that guess would otherwise count it as noise.
    """
    harmonics, residuals = np.zeros(len(design.frequency), complex), design.flux
    if PlainFold.share_of_variance(design) > STRONG_SHARE:
        harmonics[design.parts[0]] = PlainFold(design).harmonics(design.flux, n_steps=2)
        residuals = design.flux - design.synthesize(harmonics)
    noises = [
        replace(first_guess(stretch, residuals[rows][spikes[rows] == 0]), outliers=spikes[rows])
        for stretch, rows in zip(design.stretches, design.rows, strict=True)
    ]
    equations = NormalEquations(design, noises, first_prior(design))
    harmonics, weighted = equations.solve(harmonics, equations.weigh(residuals), 3 * ROUGH)
    # The strong waves of other periods must be out before the noise is learned, too.
    prior = learn_prior(equations, harmonics, weighted)
    if not np.array_equal(prior, equations.prior):
        equations = equations.with_prior(prior)
        harmonics, weighted = equations.solve(harmonics, weighted, 3 * ROUGH)
    return equations, harmonics, weighted


def _learn_noise(
    residuals: list[Residuals], scores: list[EventScores], robust: bool, n_pass: int, stride: float
) -> list[NoiseModel]:
    """Go a ``stride`` of the way to each stretch's new events and noise spectrum.

    Both lists are emptied, to free memory.
    """
    noises = []
    for _ in steps(range(len(residuals)), f"Learning the noise, pass {n_pass}"):
        own = residuals.pop(0)
        spectrum = Periodogram.of(own).spectrum(n_pass >= MIN_PASSES, stride)
        new = between(own.weighting.noise, learn_events(own, scores.pop(0), robust), stride)
        noises.append(replace(new, spectrum=spectrum))
    return noises


def _relative_change(new: Floats, old: Floats) -> float:
    return float(np.sqrt(long_dot(new - old, new - old) / (long_dot(new, new) + 1e-30)))


def _rough_variance(
    equations: NormalEquations, harmonics: Complexes, variation: OrbitVariation, deviation: Floats
) -> Floats:
    """The variance of each of the target's coefficients, against which a step is measured."""
    target = equations.design.parts[0]
    scatter = np.sum(np.abs(variation.scatter_modes(deviation, ROUGH_MODES)) ** 2, axis=0) / 2
    floor = NOISELESS_TOLERANCE**2 * np.mean(np.abs(harmonics[target]) ** 2)
    return 1 / equations.information[target] + scatter + floor


def _length(step: Complexes, variance: Floats) -> float:
    """How far the target's harmonics moved, in units of their errors.

    The move is measured for a typical harmonic, and for the whole curve, whose error is dominated
    by the noisiest harmonics. The larger of the two counts.
    """
    squared = np.abs(step[: len(variance)]) ** 2 / 2
    return float(np.sqrt(max(np.mean(squared / variance), squared.sum() / variance.sum())))
