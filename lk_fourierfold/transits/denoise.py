"""The best picture of an orbit, and the flat light curve, from the fold's features.

With y the flux, s the denoised signal, C the noise's covariance and D its white part, the flat
light curve is s + D C^-1 (y - s). The unbiased fold would not do as s, for among few orbits it
holds the spots.
"""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
from lightkurve import LightCurve

from ..core.arrays import Bools, Complexes, Floats
from ..core.inputs import Phase, time_after
from ..core.schedule import Ephemeris, solar_transit
from ..core.stretch import Stretch
from ..core.transforms import evaluate
from ..folding.design import Design
from ..folding.fold import Denoised, Fold
from ..folding.solution import CadenceFit
from ..noise.dips.maps import N_POINTS, Transit
from ..noise.events import sure_flares
from ..noise.model import NoiseModel, OrbitNoise, without_events, without_weight
from ..noise.weighting import Weighting, predict_oscillators
from .features.boxes import distance
from .features.finder import find_features
from .features.model import Model
from .features.transit import meant_transit

# The features' errors are kept as at most so many modes of their covariance.
MAX_MODES = 48
# Fewer modes are kept if they hold this part of the variance.
KEPT = 0.99

# One orbit's feature may differ from the mean one by about this part of its height. The trend would
# otherwise take such a difference for the star's.
OWN_HEIGHT = 1.0
# It may likewise be early or late by about this part of its width.
OWN_TIME = 0.25
# The largest half-width, in orbits, of a feature that may differ between orbits. Changes in a wider
# one could not be told from spots.
WIDEST_VARYING = 0.1
# One orbit's feature may lie this part of its duration from the mean one.
FARTHEST = 1.0
# So many shifts are tried to each side.
N_SHIFTS = 20
# A shift counts if it lowers the chi-square by this much.
CLEAR_SHIFT = 16.0
# The fold's deviations are kept if they lower the chi-square by this much for each orbit.
DEVIATION_GAIN = 5.0
# If no transit is found, so many Sun-like transit durations on each side of `t0` are masked.
UNSEEN_REACH = 0.65
# The noise counts as correlated from this many times the white power.
RED = 1.2
# Features are sought in at least so many harmonics for each Sun-like transit in the orbit.
HARMONICS_PER_TRANSIT = 10


def denoise(fold: Fold, duration: Phase | None) -> Fold:
    """See `FourierFoldedLightCurve.denoised`."""
    solution, window = fold.solution, None
    if duration is not None:
        width, meant = fold.one_length(duration, "duration"), meant_transit(solution)
        window = meant.transit.centre if meant else 0.0, width
    relative = posterior_mean(find_features(solution, window))
    return replace(fold, denoised=relative.scaled(solution.gain, abs(solution.gain)))


def posterior_mean(model: Model) -> Denoised:
    """The posterior mean of the shown features plus the smooth part, with its errors."""
    covariance = model.solution.covariance
    gain = model.variance / (model.variance + covariance.sigma**2)
    posterior = model.posterior
    hidden = [group for feature in model.features if not feature.shown for group in feature.groups]
    harmonics = posterior.part([g for g in posterior.groups if g not in hidden]) + gain * model.rest
    # The effect of each factor on the result. Its curve is added if it is shown, and is in any case
    # taken from the data that the smooth part sees.
    effects = np.empty((len(posterior.mean), len(gain)), complex)
    for group, rows in posterior.rows.items():
        effects[rows] = ((group not in hidden) - gain) * group.curves
    scatter = covariance.modes[: covariance.n_scatter]
    modes = [
        posterior.factors(scatter) @ effects + gain * scatter,
        gain * covariance.of_noise().modes,
        _largest_modes(posterior.root, effects),
        (1 - gain) * np.reshape(model.doubts, (-1, len(gain))),
    ]
    sigma = np.sqrt(gain) * covariance.sigma
    # Bridging leaves sines of the size of its rounding.
    harmonics = model.solution.projected(covariance.bridge_holes(harmonics))
    return Denoised(harmonics, sigma, np.concatenate(modes))


def _largest_modes(root: Floats, curves: Complexes) -> Complexes:
    """The largest error modes of a sum of curves whose factors have covariance root @ root.T."""
    flat = curves.view(float)
    variance, axes = np.linalg.eigh(root.T @ (flat @ flat.T) @ root)
    count = np.count_nonzero(np.cumsum(variance) > (1 - KEPT) * variance.sum())
    return (root @ axes[:, ::-1][:, : min(count, MAX_MODES)]).T @ curves


@dataclass(frozen=True, eq=False)
class FlatCadences:
    """Changes in relative flux, in the order of the fit's cadences."""

    target: Floats  #: The fold's own signal, and the white noise.
    signal: Floats  #: That signal alone.
    others: Floats  #: The signals of the other periods.
    aside: Floats  #: All signals and the white noise, in other planets' transits.
    level: float  #: The signal's level outside its features.

    @property
    def flux(self) -> Floats:
        """The flat flux with all signals, at the fit's ``all_times``."""
        return np.append(self.target + self.others, self.aside)


def detrended(fold: Fold) -> LightCurve:
    """See `FourierFoldedLightCurve.detrended`."""
    flux = flat_cadences(fold, "`detrended`").flux
    return light_curve(fold, fold.solution.offset + fold.solution.gain * flux, fold.unit)


def flat_cadences(fold: Fold, wanted: str) -> FlatCadences:
    """Detrend a fold's cadences. ``wanted`` names the caller in the error if it has none."""
    fit, solution = fold.dated_fit(wanted)[0], fold.solution.with_baseline()
    period = solution.period
    model = find_features(solution.truncated(_harmonics_that_matter(fit)))
    shown = (
        fold.denoised.harmonics / solution.gain
        if fold.denoised
        else posterior_mean(model).harmonics
    )
    design, unbiased = fit.design(), fit.harmonics[: fit.counts[0]].copy()
    unbiased[: len(solution.harmonics)] = solution.bridged / solution.gain
    kept = np.append(shown, unbiased[len(shown) :])
    signal = design.synthesize(kept)
    others = design.synthesize(fit.of_others)

    shapes = [each.shape for each in model.features if each.shown]
    known_at_t0 = any(model.covers(each, 0.0) for each in shapes)
    reach = (
        0.0 if known_at_t0 else min(UNSEEN_REACH * solar_transit(period) / period, WIDEST_VARYING)
    )
    unseen = distance(design.time / period, 0) < reach
    shapes = [each for each in shapes if each.duration < 2 * WIDEST_VARYING * period]
    inside, near = (_within(design, shapes, margin) for margin in (0.0, FARTHEST))
    # The fold's own deviations of single orbits can hold some of the spots, so both are tried.
    signals = np.array([signal, signal + fit.deviation][: 1 + fit.deviation.any()])
    left, chi2 = design.flux - signals - others, np.zeros(len(signals))
    depth = max((abs(each.depth) for each in shapes), default=np.inf)
    for stretch, noise, rows in zip(fit.stretches, fit.noises, design.rows, strict=True):
        # A transit that differs from the others looks like jumps, flares and activity.
        own = (near | unseen)[rows] & ~sure_flares(stretch, noise, depth)
        noise = replace(
            without_weight(noise, unseen[rows]),
            shocks=without_events(stretch, noise, own).shocks,
            activity=np.where(own, np.minimum(noise.activity, 1.0), noise.activity),
        )
        for k, flux in enumerate(left[:, rows]):
            left[k, rows], misfit = _without_trend(
                replace(stretch, flux=flux), noise, shapes, period
            )
            chi2[k] += misfit
    best = int(chi2[0] - chi2[-1] > DEVIATION_GAIN * solution.visits)
    signal, left = signals[best], left[best]
    means = np.array([solution.bridged_mean, solution.mean])
    level, aside_level = (means - solution.offset) / solution.gain
    aside = aside_level + _aside(fit, unbiased - kept)
    # Dips draw the median down, most of all in data that hold little but transits.
    beside = level + np.quantile(signals[0], min((1 + inside.mean()) / 2, 0.75))
    return FlatCadences(level + signal + left, level + signal, others, aside, float(beside))


def _harmonics_that_matter(fit: CadenceFit) -> int:
    """How many harmonics to denoise: those under correlated noise, or enough for a transit.

    Where the noise is white, the trend takes nothing, and denoising would only cost time.
    """
    period = fit.periods[0]
    frequency = np.arange(1, fit.counts[0] + 1) / period
    red = [each.spectrum.power(frequency) > RED * each.spectrum.white for each in fit.noises]
    highest = np.flatnonzero(np.any(red, axis=0)).max(initial=0) + 1
    return int(max(highest, HARMONICS_PER_TRANSIT * period / solar_transit(period)))


def _within(design: Design, shapes: list[Transit], margin: float) -> Bools:
    """The cadences in any of the shapes, or at most ``margin`` times its duration from it."""
    period, within = design.periods[0], np.zeros(len(design.time), bool)
    for shape in shapes:
        reach = (0.5 + margin) * shape.duration + design.exposure
        within |= distance(design.time / period, shape.centre / period) * period < reach
    return within


def _without_trend(
    stretch: Stretch, noise: NoiseModel, shapes: list[Transit], period: float
) -> tuple[Floats, float]:
    """Remove the trend from a stretch's residuals, and return them with their chi-square.

    They keep their white noise, and what each orbit's features differ by from the mean ones.
    """
    moves, changes = np.zeros(len(stretch.time)), np.zeros((len(stretch.time), 2))
    for shape in shapes:
        ephemeris = Ephemeris(period, shape.centre, stretch.schedule())
        orbit, lag = ephemeris.place(stretch.time)
        orbits, index = np.unique(orbit, return_inverse=True)
        mean = shape.profile(lag, stretch.exposure)[0]
        alone = Weighting(replace(stretch, flux=stretch.flux + mean), noise)
        late = _shifts(alone, shape, ephemeris.dates(orbits))
        own, delay = shape.profile(lag - late[index], stretch.exposure)
        moves += own - mean
        changes += np.c_[OWN_HEIGHT * own, OWN_TIME * shape.width * delay]
    variation, left = OrbitNoise(changes, period, np.zeros(1)), stretch.flux - moves
    weighted = Weighting(stretch, noise, variation).apply(left)
    flat = moves + noise.white * weighted
    for each in changes.T:
        flat += each * predict_oscillators(
            variation.factor, stretch.time, each * weighted, stretch.time
        )
    return flat, float(left @ weighted)


def _shifts(weighting: Weighting, shape: Transit, dates: Floats) -> Floats:
    """The days by which a feature clearly comes after each of its dates; mostly 0.

    A slope cannot stand for a shift that is longer than the ingress, so many shifts are tried.
    """
    exposure = weighting.stretch.exposure
    trials = FARTHEST * shape.duration * np.linspace(-1, 1, 2 * N_SHIFTS + 1)
    times, reach = np.add.outer(dates, trials).ravel(), (shape.duration + exposure) / 2
    profile = shape.profile(np.linspace(-reach, reach, N_POINTS), exposure)[0]
    kinds = np.zeros(len(times), int)
    score, information = weighting.match(profile[None], np.array([reach]), kinds, times)
    gain = (2 * score - information).reshape(len(dates), -1)
    gain[:, N_SHIFTS] += CLEAR_SHIFT
    return trials[gain.argmax(axis=1)]


def _aside(fit: CadenceFit, dropped: Complexes) -> Floats:
    """The flat flux in other planets' transits.

    The fold found their trend beside its unbiased harmonics. Of what denoising has ``dropped``
    from those, the trend must also take the part that is correlated noise.
    """
    if not (aside := fit.aside):
        return np.empty(0)
    flux, frequency = aside.flux - aside.trend, np.arange(1, len(dropped) + 1) / fit.periods[0]
    middles = np.array([each.time[[0, -1]].mean() for each in fit.stretches])
    nearest = np.abs(aside.time[:, None] - middles).argmin(axis=1)
    time = fit.by_schedule(aside.time)
    for k in np.unique(nearest):
        spectrum = fit.noises[k].spectrum
        correlated = 1 - spectrum.white / spectrum.power(frequency)
        flux[nearest == k] -= evaluate(dropped * correlated, fit.periods[0], time[nearest == k])
    return flux


def light_curve(fold: Fold, flux: Floats, unit: u.UnitBase) -> LightCurve:
    """A light curve in order of time, from a ``flux`` at the fit's ``all_times``."""
    fit, t0 = fold.dated_fit("A light curve")
    errors = [each.flux_err for each in (*fit.stretches, fit.aside) if each]
    order = np.argsort(fit.all_times, kind="stable")
    error = abs(fold.solution.gain) * np.concatenate(errors)
    return LightCurve(
        time=time_after(t0, fit.all_times[order]),
        flux=u.Quantity(flux[order], unit, subok=True),
        flux_err=u.Quantity(error[order], unit, subok=True),
    )
