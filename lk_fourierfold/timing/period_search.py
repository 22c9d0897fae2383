"""For a signal that is no dip: the period that best concentrates it in its harmonics."""

from collections.abc import Sequence
from dataclasses import replace

import finufft
import numpy as np
from scipy import interpolate, ndimage, optimize

from ..core.arrays import Complexes, Floats
from ..core.durations import solar_transit
from ..core.limits import most_frequencies
from ..core.stretch import all_sparse
from ..harmonics.sampling import resolution
from ..noise.weighting import Weighting
from ..solver.solution import CadenceFit, Solution

#: A period changes by at most this part, which keeps other harmonics and planets out.
MAX_CHANGE = 0.02
# The search resolves this part of a Sun-like transit's duration.
FINEST_DETAIL = 1 / 4
# Trial periods for each cycle that the highest harmonic drifts over the data.
OVERSAMPLING = 3
# The fewest trial periods on either side of the first guess.
MIN_TRIALS = 20
# The noise is checked at so many control frequencies between each two harmonics.
N_CONTROLS = 32
# The power at the controls is averaged over so many neighbouring harmonics.
CONTROL_WINDOW = 9
# The log-likelihood ratio of a significant signal. Over a few thousand trials of period and
# sharpness, noise reaches it about once in a thousand searches.
MIN_EVIDENCE = 14.0
# A signal's evidence must also exceed this many times that at the controls. Among few orbits, one
# flare or dip passes for a signal at any frequency. Two like transits give four times its evidence.
ABOVE_CONTROLS = 2.5
# Another period can share every k-th harmonic with a trial, so trials are ranked by what is left
# without those, for each of these k. 2 is not among them: a binary may have only even harmonics.
COMBS = np.array([3, 4, 5, 7, 11, 13, 17, 19, 23, 29, 31])


def concentration(power: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood ratio for a signal in the first harmonics, and how many it fills.

    ``power`` has the harmonics along its last axis, and averages 1 for noise. The signal's
    harmonics are taken as Gaussian, with the variance and up to the number that fit best.
    """
    count = np.arange(1, power.shape[-1] + 1)
    mean = np.maximum(np.cumsum(power, axis=-1) / count, 1)
    evidence = count * (mean - 1 - np.log(mean))
    return evidence.max(axis=-1), evidence.argmax(axis=-1) + 1


def denoised(solution: Solution) -> Complexes:
    """The harmonics, each shrunk by its share of noise. All are 0 if there is no signal.

    Noise left in them would dominate the curve's slope, and make the period seem too precise.
    """
    variance = np.sum(np.square(solution.covariance.harmonic_errors()), axis=0)
    power = np.abs(solution.bridged) ** 2 / variance
    evidence, filled = concentration(power)
    # Twice the harmonics that the signal fills: the faint ones beyond still time a sharp edge.
    envelope = optimize.isotonic_regression(power[: 2 * filled], increasing=False).x
    kept = (1 - 1 / np.maximum(envelope, 1)) * (evidence > MIN_EVIDENCE)
    return solution.bridged[: len(kept)] * kept


def search(fit: CadenceFit, reach: float) -> float | None:
    """The best period within ``reach`` days of the fit's; None if no signal is significant."""
    # At a wrong period the solver takes a strong signal for events and lines in the noise, while a
    # weak one needs the real events and lines to be weighed down. So both are tried.
    learned = list(map(Weighting, fit.less(fit.of_others), fit.noises))
    bare = [
        Weighting(each.stretch, replace(each.noise, spectrum=spectrum.only(~spectrum.lines)))
        for each in fit.for_map(fit.of_others)
        for spectrum in [each.noise.spectrum]
    ]
    (evidence, period), without = (_search(fit, each, reach) for each in (learned, bare))
    # Without the lines, a pulsator's other modes can pass for harmonics, so that must win clearly.
    # Where both have found one peak, the learned noise locates it better.
    same = evidence and abs(without[1] / period - 1) < period / np.ptp(fit.real_time) / 4
    return without[1] if without[0] > 2 * evidence and not same else period if evidence else None


def _search(fit: CadenceFit, weightings: Sequence[Weighting], reach: float) -> tuple[float, float]:
    """The best trial's evidence, or 0 if it is not significant, and its period."""
    period, time, sparse = fit.periods[0], fit.real_time, all_sparse(fit.stretches)
    n_orbits = np.ptp(time) / period
    count = min(
        # Beyond Nyquist, a period of a whole number of cadences would count its signal twice.
        resolution(fit.stretches, period).nyquist,
        1 + period / solar_transit(period) / FINEST_DETAIL,
        1 + most_frequencies(len(time)) / n_orbits,
    )
    m = np.arange(1, max(int(count), 1) + 1)
    n_trials = max(int(OVERSAMPLING * len(m) * n_orbits * reach / period), MIN_TRIALS)
    trials = period + np.linspace(-reach, reach, 2 * n_trials + 1)
    controls = (m + np.linspace(0.1, 0.9, N_CONTROLS)[:, None]) / period
    power = _power(np.vstack([m / trials[:, None], controls]), weightings, time)
    power, between = np.split(power, [len(trials)])

    least = MIN_EVIDENCE
    if not sparse:  # Sparse cadences spread the signal itself between the harmonics.
        # Events that the noise model leaves out raise the power between the harmonics as well.
        usual = ndimage.uniform_filter1d(np.median(between, axis=0) / np.log(2), CONTROL_WINDOW)
        power, between = power / np.maximum(usual, 1), between / np.maximum(usual, 1)
        least += ABOVE_CONTROLS * np.quantile(concentration(between)[0], 0.75)
    evidence = concentration(power)[0]
    own = np.min([concentration(power * (m % k > 0))[0] for k in COMBS], axis=0)
    best = int(np.argmax(own * (evidence > least)))
    # Folded even a little off its period, a strong signal passes for a line in the noise.
    fine = np.linspace(trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)], 1000)
    peak = interpolate.CubicSpline(trials, evidence)(fine).argmax()
    return own[best] * (evidence[best] > least), fine[peak]


def _power(frequency: Floats, weightings: Sequence[Weighting], time: Floats) -> Floats:
    """The power at each trial period's (row) harmonics, in units of the noise's mean power."""
    weighted = np.concatenate([each.apply(each.stretch.flux) for each in weightings]) + 0j
    waves = finufft.nufft1d3(time, weighted, 2 * np.pi * frequency.ravel(), eps=1e-7, nthreads=1)
    # The information changes slowly enough to be interpolated from a few points a harmonic.
    knots = np.unique(frequency)[:: len(frequency) // 8]
    information = np.zeros(len(knots))
    for each in weightings:
        information += np.sum(each.precision**2) if each.stretch.sparse else each.information(knots)
    return np.abs(waves.reshape(frequency.shape)) ** 2 / np.interp(frequency, knots, information)
