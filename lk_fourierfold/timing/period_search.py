"""The period that best concentrates a signal of any shape in its harmonics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import finufft
import numpy as np
from scipy import ndimage, optimize

from ..core.arrays import Complexes, Floats
from ..core.durations import solar_transit
from ..core.limits import most_frequencies
from ..core.stretch import Stretch, all_sparse
from ..features.boxes import transit_boxes
from ..harmonics.sampling import exposure_response, group_by_exposure, resolution
from ..noise.dips.shape import Transit
from ..noise.model import NoiseModel, without_events
from ..noise.weighting import Weighting
from ..solver.solution import CadenceFit, Solution
from .own_flux import own_stretches

# The trial periods drift by up to so many Sun-like transit durations over the data, either way.
SEARCHED_TRANSITS = 15
# They lie within this part of the first guess, which keeps other harmonics and planets out.
MAX_CHANGE = 0.02
# The search resolves this part of a Sun-like transit's duration.
FINEST_DETAIL = 1 / 20
# The most harmonics in the search. The steps that follow it use all of them.
MAX_SEARCH_HARMONICS = 2000
# Trial periods for each cycle that the highest harmonic drifts over the data.
OVERSAMPLING = 3
# The fewest trial periods on either side of the first guess.
MIN_TRIALS = 20
# The noise is checked at so many control frequencies between each two harmonics.
N_CONTROLS = 32
# The power at the controls is averaged over so many neighbouring harmonics.
CONTROL_WINDOW = 9
#: The log-likelihood ratio of a significant signal. Over a few thousand trials of period and
#: sharpness, noise reaches it about once in a thousand searches.
MIN_EVIDENCE = 14.0
# A signal's evidence must also exceed this many times that at the controls. Among few orbits, one
# flare or dip passes for a signal at any frequency. Two like transits give four times its evidence.
ABOVE_CONTROLS = 2.5
# A dip's evidence is lowered by this, the logarithm of a few hundred trials of phase and width.
DIP_TRIALS = 6.0
# Another period can share every k-th harmonic with a trial, so trials are ranked by what is left
# without those, for each of these k. 2 is not among them: a binary may have only even harmonics.
COMBS = np.array([3, 4, 5, 7, 11, 13, 17, 19, 23, 29, 31])


@dataclass(frozen=True)
class PeriodSearch:
    """The best of the trial periods from ``shortest`` to ``longest``; 0 evidence for none."""

    period: float
    evidence: float
    shortest: float
    longest: float


def concentration(power: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood ratio for a signal in the first harmonics, and how many it fills.

    ``power`` has the harmonics along its last axis, and averages 1 for noise. The signal's
    harmonics are taken as Gaussian, with the variance and up to the number that fit best.
    """
    count = np.arange(1, power.shape[-1] + 1)
    mean = np.maximum(np.cumsum(power, axis=-1) / count, 1)
    evidence = count * (mean - 1 - np.log(mean))
    return evidence.max(axis=-1), evidence.argmax(axis=-1) + 1


def denoised(solution: Solution, transit: Transit | None) -> Complexes:
    """The transit's harmonics, plus the rest if it is significant, shrunk by its share of noise.

    They are all zero if there is no signal. Noise left in them would dominate the curve's slope,
    and make the period seem too precise.
    """
    signal = np.zeros_like(solution.harmonics)
    if transit is not None:
        signal = transit.harmonics(solution.period, len(signal), solution.exposure)
    rest = solution.bridged - signal
    power = np.abs(rest) ** 2 / np.sum(np.square(solution.covariance.harmonic_errors()), axis=0)
    evidence, filled = concentration(power)
    if evidence > MIN_EVIDENCE:
        # Twice the harmonics that the signal fills: the faint ones beyond still time a sharp edge.
        envelope = optimize.isotonic_regression(power[: 2 * filled], increasing=False).x
        signal[: len(envelope)] += rest[: len(envelope)] * (1 - 1 / np.maximum(envelope, 1))
    return signal


def search(fit: CadenceFit) -> PeriodSearch:
    """Try periods around the fit's, on the whitened data."""
    found = [_search(fit, noises) for noises in views_of_noise(fit)]
    return max(found, key=lambda each: each.evidence)


def views_of_noise(fit: CadenceFit) -> tuple[Sequence[NoiseModel], Sequence[NoiseModel]]:
    """The noise as it was learned, and without its events and lines. A search tries both.

    At a wrong period the solver takes a strong signal for events and lines in the noise, while a
    weak one needs the real events to be weighed down.
    """
    return fit.noises, [
        replace(
            without_events(stretch, noise, np.ones(len(stretch.time), bool)),
            spectrum=noise.spectrum.only(~noise.spectrum.lines),
        )
        for stretch, noise in zip(fit.stretches, fit.noises, strict=True)
    ]


def _search(fit: CadenceFit, noises: Sequence[NoiseModel]) -> PeriodSearch:
    period, design = fit.periods[0], fit.design()
    span, duration = np.ptp(design.time), solar_transit(period)
    sparse = all_sparse(fit.stretches)
    # At a wrong period, sparse data asked for few harmonics.
    most = resolution(fit.stretches, period).auto if sparse else fit.counts[0]
    highest = max(map(_highest_frequency, fit.stretches)) / (1 + 2 * MAX_CHANGE)
    most = max(int(min(most, highest * period)), 1)
    count = min(most, MAX_SEARCH_HARMONICS, int(period / duration / FINEST_DETAIL) + 1)
    count = min(count, 1 + int(most_frequencies(len(design.time)) * period / span))
    reach = min(SEARCHED_TRANSITS * duration / span, MAX_CHANGE)
    n_trials = max(int(OVERSAMPLING * reach * span * count / period), MIN_TRIALS)
    trials = (1 + np.linspace(-reach, reach, 2 * n_trials + 1)) / period
    m = np.arange(1, count + 1)
    controls = (m + np.linspace(-0.4, 0.4, N_CONTROLS)[:, None] + 0.5) / period
    frequency = np.vstack([trials[:, None] * m, controls])

    waves, information = waves_at(frequency, fit, noises)
    # Events that the noise model leaves out raise the power between the harmonics as well.
    between = np.median(np.abs(waves[len(trials) :]) ** 2, axis=0) / (2 * np.log(2))
    # Sparse cadences spread the signal itself between the harmonics, so they skip this.
    excess = np.maximum(ndimage.uniform_filter1d(between, CONTROL_WINDOW) * (not sparse), 1)
    waves, information = waves / np.sqrt(excess), information[n_trials] / excess
    boxes = transit_boxes(information, np.sinc(m * design.exposure / period))

    def weigh(waves: Complexes) -> Floats:
        """The evidence for any shape or for a dip, whichever is more. A dip shows when weaker."""
        harmonics = waves / np.sqrt(information)
        dips = [box.dips(harmonics).max(axis=-1) ** 2 / 2 - DIP_TRIALS for box in boxes]
        return np.max([concentration(np.abs(waves) ** 2 / 2)[0], *dips], axis=0)

    evidence = np.concatenate([weigh(part) for part in np.array_split(waves, 1 + count // 100)])
    evidence, of_controls = np.split(evidence, [len(trials)])
    least = MIN_EVIDENCE + ABOVE_CONTROLS * np.quantile(of_controls, 0.75) * (not sparse)
    best, own = n_trials, 0.0
    for trial in np.argsort(-evidence):
        if evidence[trial] < max(own, least):
            break
        if (left := weigh(waves[trial] * (m % COMBS[:, None] != 0)).min()) > own:
            best, own = int(trial), left
    found = np.interp(best + _vertex(evidence, best), np.arange(len(trials)), trials)
    return PeriodSearch(1 / found, own, 1 / trials[-1], 1 / trials[0])


def _vertex(values: Floats, index: int) -> float:
    """How far from ``index`` a parabola through its neighbours peaks; 0 if it is no peak."""
    before, peak, after = np.pad(values, 1, constant_values=np.inf)[index : index + 3]
    if peak <= max(before, after):
        return 0.0
    return (after - before) / (2 * (2 * peak - before - after))


def _highest_frequency(stretch: Stretch) -> float:
    """The highest frequency at which a stretch counts: Nyquist, if its cadences are even.

    At a period of a whole number of cadences, the harmonics beyond would repeat the lower ones. The
    signal would then count twice, and draw the search to that period.
    """
    even = not stretch.sparse and stretch.sharpness >= stretch.spacing
    return 0.5 / stretch.spacing if even else np.inf


def _response(frequency: Floats, stretch: Stretch, exposure: float) -> Floats:
    counted = frequency < _highest_frequency(stretch)
    return counted * exposure_response(frequency, stretch.exposure, exposure)


def waves_at(
    frequency: Floats, fit: CadenceFit, noises: Sequence[NoiseModel]
) -> tuple[Complexes, Floats]:
    """The wave at each frequency in units of its error, and one over that error squared.

    ``frequency`` has a row of harmonics for each trial period. Other periods' signals are left out.
    """
    flux, design = np.concatenate([s.flux for s in own_stretches(fit)]), fit.design()
    weightings = [Weighting(*pair) for pair in zip(fit.stretches, noises, strict=True)]
    weighted = [each.apply(flux[rows]) for each, rows in zip(weightings, design.rows, strict=True)]
    flat, stretches, exposure = frequency.ravel(), fit.stretches, design.exposure
    sums = np.zeros(len(flat), complex)
    # The information changes slowly enough to be interpolated from a few points a harmonic.
    knots = np.unique(np.append(np.sort(flat)[:: max(len(frequency) // 8, 1)], flat.max()))
    coarse = np.zeros(len(knots))
    for i, stretch in enumerate(stretches):
        response = _response(knots, stretch, exposure)
        own = weightings[i]
        coarse += response**2 * (
            np.sum(own.precision**2) if stretch.sparse else own.information(knots)
        )
    for members in group_by_exposure(stretches):
        time = np.concatenate([stretches[i].time for i in members])
        values = np.concatenate([weighted[i] for i in members]).astype(complex)
        response = _response(flat, stretches[members[0]], exposure)
        angular = 2 * np.pi * flat
        sums += response * finufft.nufft1d3(time, values, angular, eps=1e-7, isign=-1, nthreads=1)
    information = np.interp(frequency, knots, coarse / 2) + 1e-9 * coarse.max()
    return sums.reshape(frequency.shape) / np.sqrt(information), information


def newton_step(fit: CadenceFit, signal: Complexes) -> tuple[float, float, float]:
    """The change of period that least squares asks for, its error, and its pivot.

    The pivot is the orbit, counted from time 0, whose transit time the change leaves as it is.
    """
    design, period = fit.design(), fit.periods[0]
    slope = np.zeros_like(fit.harmonics)
    slope[: len(signal)] = 2j * np.pi * design.frequency[: len(signal)] * signal
    delay = -design.synthesize(slope)
    middle = design.time.mean() / period
    orbits = design.time / period - middle

    columns = np.column_stack([delay, delay * orbits])
    weightings = list(fit.weightings())
    whitened = np.vstack([each.whiten(columns[rows]) for each, rows in weightings])
    normal = whitened.T @ whitened
    # About this orbit, a change of period is independent of a shift, which the harmonics absorb.
    pivot = normal[0, 1] / normal[0, 0]
    information = normal[1, 1] - pivot * normal[0, 1]
    weighted = fit.weighted + np.concatenate(
        [each.apply(fit.deviation[rows]) for each, rows in weightings]
    )
    scores = delay * (orbits - pivot) * weighted
    # Orbits that disagree by more than the noise, as timing variations make them, widen the error.
    number = np.rint((design.time - design.time.min()) / period).astype(int)
    spread = np.sum(np.bincount(number, scores) ** 2)
    step = scores.sum() / information
    return step, np.sqrt(max(information, spread)) / information, middle + pivot
