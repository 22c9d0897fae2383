"""From a rough period to a precise one, for dips or for a signal of any shape."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import finufft
import numpy as np
from scipy import interpolate, ndimage, optimize

from ...core.arrays import Complexes, Floats
from ...core.options import most_frequencies
from ...core.schedule import Ephemeris, solar_transit
from ...core.stretch import Stretch, all_sparse
from ...data.prepare.settings import count_harmonics
from ...folding.design import resolution
from ...folding.settings import Settings
from ...folding.solution import CadenceFit, FittedSolution, Solution
from ...folding.solve import as_asked, solve
from ...noise.dips.maps import Transit, dip_maps, near, trial_widths
from ...noise.dips.orbits import SingleOrbits
from ...noise.dips.paths import Path, straight_path
from ...noise.weighting import Weighting
from ..features.boxes import distance
from ..features.transit import find_transits, fit_dip

#: A period changes by at most this part, which keeps other harmonics and planets out.
MAX_CHANGE = 0.02
# The search resolves this part of a Sun-like transit's duration.
FINEST_DETAIL = 1 / 4
# Trial periods for each cycle that the highest harmonic drifts over the data.
OVERSAMPLING = 3
# The log-likelihood ratio of a significant signal. Over a few thousand trials of period and
# sharpness, noise reaches it about once in a thousand searches.
MIN_EVIDENCE = 14.0
# A signal's evidence must also exceed this many times that at the controls. Among few orbits, one
# flare or dip passes for a signal at any frequency. Two like transits give four times its evidence.
ABOVE_CONTROLS = 2.5
# Another period can share every k-th harmonic with a trial, so trials are ranked by what is left
# without those, for each of these k. 2 is not among them: a binary may have only even harmonics.
COMBS = np.array([3, 4, 5, 7, 11, 13, 17, 19, 23, 29, 31])

# The logarithm of the odds from which a path of dips is worth a fold.
FOLDING_ODDS = 3.0
# The significance that a path must keep without its clearest dip, which alone fits any period.
WITHOUT_CLEAREST = 2.5
# A second map, close to the path, has these multiples of its width and so many trials in each.
FINE_WIDTHS = 1.15 ** np.arange(-3, 3)
FINE_TRIALS = 16
# A harmonic belongs to a smooth signal if it is this many times the upper quartile of a dip's.
TOWERING = 3.0
# A dip is timed without the waves that are over this many times as long as it is.
SLOW_WAVE_WIDTHS = 4.0
# A dip's ingress is at least this many times its width over its significance.
BLUR = 2.0
# The steps end once one is under this part of the period's error. The next would be far smaller.
STEP_TOLERANCE = 0.5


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
    n_trials = max(int(OVERSAMPLING * len(m) * n_orbits * reach / period), 20)
    trials = period + np.linspace(-reach, reach, 2 * n_trials + 1)
    controls = (m + np.linspace(0.1, 0.9, 32)[:, None]) / period
    power = _power(np.vstack([m / trials[:, None], controls]), weightings, time)
    power, between = np.split(power, [len(trials)])

    least = MIN_EVIDENCE
    if not sparse:  # Sparse cadences spread the signal itself between the harmonics.
        # Events that the noise model leaves out raise the power between the harmonics as well.
        usual = ndimage.uniform_filter1d(np.median(between, axis=0) / np.log(2), 9)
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


@dataclass(frozen=True, eq=False)
class Polished:
    """A fold, and the step in days from its period to the best one."""

    solution: FittedSolution
    dip: Transit | None  #: As that fold shows it. None if the signal is no dip.
    step: float
    error: float
    pivot: float  #: The orbit whose time does not depend on the period.
    pivot_error: float  #: The error of that time.

    @property
    def period(self) -> float:
        return self.solution.period + self.step

    def epoch(self, dip: Transit) -> float:
        """The time in orbit 0, at the best period, of a dip in the fold."""
        return dip.centre - self.step * self.pivot


def fold_at(stretches: Sequence[Stretch], period: float, others: Sequence[float]) -> FittedSolution:
    """The solution at a trial period, with the default settings."""
    _, resolved = count_harmonics("auto", stretches, period)
    settings = Settings(period, other_periods=tuple(others))
    return as_asked(solve(stretches, settings, resolved), settings)


def path_near(
    fit: CadenceFit,
    durations: tuple[float, float],
    drift: float,
    reach: float = np.inf,
    errors: tuple[float, float] = (np.inf, np.inf),
) -> Path | None:
    """The `straight_path` about a fold's ephemeris, for dips within a range of durations."""
    period, harmonics = fit.periods[0], fit.harmonics[: fit.counts[0]]
    # The fold takes a rotation near its period for signal, so the noise does not allow for it. It
    # shows as a few harmonics that tower over the rest, while those of a dip are much alike.
    sizes = np.abs(harmonics[: int(2 * period / durations[1]) + 1])
    taken = fit.of_others
    taken[: len(sizes)] = harmonics[: len(sizes)] * (sizes > TOWERING * np.quantile(sizes, 0.75))
    narrowest = max(durations[0], min(each.exposure for each in fit.stretches))
    widths = trial_widths(narrowest, min(durations[1], period / 4))
    weightings, given = fit.for_map(taken), Ephemeris(period, 0.0)
    maps = dip_maps(weightings, widths, own_scatter=True)
    path = straight_path(maps, given, reach, drift, errors)
    # A period with known errors that the path keeps is good enough, which saves a fold.
    if not path or path.odds < FOLDING_ODDS or not (np.ptp(path.offset) or np.isinf(errors[1])):
        return path

    # A fold's noise adapts to edges that are out of line, so the steps need a start within them.
    line, width = path.line, path.width
    maps = dip_maps(
        weightings,
        width * FINE_WIDTHS,
        own_scatter=False,
        where=near(line, width),
        trials_per_width=FINE_TRIALS,
    )
    if fine := straight_path(maps, line, width / 2, width / max(int(np.ptp(path.orbit)), 1)):
        line, width = fine.line, fine.width
    return replace(path, width=width, offset=line.dates(path.orbit) - given.dates(path.orbit))


def along(
    path: Path, stretches: Sequence[Stretch], solution: FittedSolution, needed: float
) -> Polished | None:
    """Polish a path near ``solution``, if a fold along it shows the dip at ``needed`` sigma."""
    others = np.argsort(path.score / np.sqrt(path.information + 1e-300))[:-1]
    recurs = path.score[others].sum() > WITHOUT_CLEAREST * np.sqrt(path.information[others].sum())
    if path.odds < FOLDING_ODDS or not (recurs or path.observed.sum() == 1):
        return None
    line = path.line
    if not math.isclose(line.period, solution.period, rel_tol=1e-12):
        solution = fold_at(stretches, line.period, solution.fit.periods[1:])
    dip, significance = _fitted(solution, Transit.usual(line.epoch, path.width, path.depth))
    return polish(stretches, solution, dip) if significance > needed else None


def polish(
    stretches: Sequence[Stretch], solution: FittedSolution, dip: Transit | None
) -> Polished | None:
    """Step from a fold's period to the best one. None if the fold holds no significant signal."""
    for steps_left in reversed(range(8)):
        signal = _sharp_part(solution, dip) if dip else denoised(solution)
        if not signal.any():
            return None
        found = _newton_step(solution, signal, dip)
        if abs(found.step) < STEP_TOLERANCE * found.error or not steps_left:
            break
        solution = fold_at(stretches, found.period, solution.fit.periods[1:])
        dip = dip and _fitted(solution, replace(dip, centre=found.epoch(dip)))[0]
    return found


def _fitted(solution: FittedSolution, guess: Transit) -> tuple[Transit, float]:
    """A dip as it fits the fold, and its significance."""
    solution, period = solution.without_edges(), solution.period
    fits = find_transits(solution)[:1]
    for other in [each.transit for each in fits]:
        apart = distance(other.centre / period, guess.centre / period) * period
        if apart > (other.duration + guess.duration) / 2:
            # With the phase curve left free, a deep dip elsewhere feigns shallow ones all around.
            signal = other.harmonics(period, len(solution.harmonics), solution.exposure)
            solution, fits = replace(solution, harmonics=solution.harmonics - signal), []
    # The guess may be one edge of a wider dip, and the fold's own may be a spot around the transit.
    found = max([*fits, fit_dip(solution, guess)], key=lambda each: each.gain)
    dip, significance = found.transit, np.sqrt(max(found.gain, BLUR**2))
    # The sharp edges of a weak dip are fitted to noise, and would feign precision.
    return replace(dip, ingress=max(dip.ingress, BLUR * dip.width / significance)), significance


def _sharp_part(solution: FittedSolution, dip: Transit) -> Complexes:
    """A dip's harmonics, less the slow waves, which may hold a rotation of another period."""
    count, period = len(solution.harmonics), solution.period
    n_slow = min(int(period / (SLOW_WAVE_WIDTHS * dip.width)), count // 2)
    return dip.harmonics(period, count, solution.exposure) * (np.arange(count) >= n_slow)


def _newton_step(solution: FittedSolution, signal: Complexes, dip: Transit | None) -> Polished:
    """Measure each orbit's shift against the signal, and fit a line through the shifts."""
    fit = solution.fit
    design, derivative = fit.design(), np.zeros_like(fit.harmonics)
    derivative[: len(signal)] = -2j * np.pi * design.frequency[: len(signal)] * signal
    residuals = design.flux - design.synthesize(fit.harmonics)
    columns = np.column_stack([design.synthesize(derivative), residuals])
    delay, residuals = np.vstack([each.whiten(columns[rows]) for each, rows in fit.weightings()]).T
    orbit = Ephemeris(fit.periods[0], dip.centre if dip else 0.0).place(design.time)[0].astype(int)
    shifts = SingleOrbits.of(delay[None], residuals, orbit - orbit.min())

    number, weight = np.arange(orbit.min(), orbit.max() + 1), shifts.information[0]
    pivot, pivot_error = float(np.average(number, weights=weight)), weight.sum() ** -0.5
    if shifts.observed().sum() < 2:  # One transit has a time, but says nothing of the period.
        return Polished(solution, dip, 0.0, solution.period, pivot, pivot_error)
    scores, information = shifts.score[0] * (number - pivot), weight @ (number - pivot) ** 2
    # Orbits that disagree by more than the noise, as timing variations make them, widen the error.
    error = np.sqrt(max(information, scores @ scores)) / information
    return Polished(solution, dip, scores.sum() / information, error, pivot, pivot_error)
