"""Learn the noise that is not stationary: outliers, jumps, ramps, flares and changing scatter.

All of it is read from the residuals. Where orbits differ, the residuals hold signal too, which the
solver has set apart beforehand. A *shock* is a sudden step that stays or fades: a jump, a ramp or a
flare. Rows of the arrays below are the kinds of event: outliers, then the shocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Floats, Ints, median, robust_sigma
from ..core.stretch import Stretch
from .model import FLARES, INSTRUMENTAL, N_SHOCK_KINDS, NoiseModel, shock_decay_rates
from .residuals import Residuals
from .spectrum import alias
from .weighting import fading_sums, predict_oscillators

# The limits, in standard deviations, on the significance at which a cadence starts to lose weight.
OUTLIER_SIGMA_RANGE = (1.8, 3.0)
# This fraction sets that significance. If a fraction f of the cadences lies beyond 4 sigma on one
# side, outliers outnumber Gaussian noise from sqrt(2 ln(CONTAMINATION / f)) sigma on.
CONTAMINATION = 0.13
# An outlier's variance grows as this power of its distance, so that its weighted residual falls.
OUTLIER_POWER = 3
# The significance, in standard deviations, that starts a shock of each kind. Chance rarely reaches
# it in a quarter.
NEW_SHOCK_SIGMA = np.array([5.0, 5.0, 4.0, 4.0])
# The significance, in standard deviations, that keeps a shock in the model.
KEPT_SHOCK_SIGMA = 2.5
# Another pass pays if the last found this many new shocks per cadence (`benchmarks.accuracy`, on AU
# Mic).
NEW_SHOCK_RATE = 4e-4
# The largest echo of a dip in the other orbits, as a fraction of the dip. Three orbits give this.
DIP_ECHO = 0.5
# The ratio of a shock's variance to its squared size. It is above 1, so that what the model leaves
# of the shock biases the signal less.
SHOCK_MARGIN = 1.5
# The number of cadences over which scatter and activity are measured, which gives them to 10%.
LOCAL_WINDOW = 140
# The shortest window for the activity, in days. Activity must change more slowly than the
# oscillators that it scales.
ACTIVITY_DAYS = 0.3
# The largest activity, as a factor on the typical variance. Without this cap, one great flare would
# take all weight from the days around it.
MAX_ACTIVITY = 30.0
# The largest fraction by which shocks lower the fit's `responsiveness`, as measured on a flare star
# and on nightly offsets.
# At half this, `benchmarks.null` is worse.
MAX_SHOCK_YIELD = 0.3
# The edges of the bands over which a matched filter is summed, in cycles per cadence.
BANDS = np.geomspace(1e-6, 0.5, 80)


@dataclass(frozen=True)
class EventScores:
    """The evidence for an event of each kind (row) at each cadence (column) of a stretch."""

    #: The significance less the echoes of events in other orbits. It is 0 where the significance is
    #: low.
    own: Floats
    variance: Floats  #: The variance of the event's measured size.
    #: The significance of an outlier with the echoes left in, which measures the local scatter.
    as_outlier: Floats

    def outlier_or_flare(self, sigma: float) -> Bools:
        """Mark the cadences where an outlier or a flare is more significant than ``sigma``."""
        slow, fast = self.own[1:][FLARES]
        return (np.abs(self.own[0]) > sigma) | (np.abs(slow) > sigma) | (np.abs(fast) > sigma)


def score_events(residuals: Sequence[Residuals], n_cells: int) -> list[EventScores]:
    """Score the evidence for events in each stretch."""
    weighed = [_weigh(each) for each in residuals]
    echoes = np.zeros((2, 1 + N_SHOCK_KINDS, n_cells))
    for (significance, _), each in zip(weighed, residuals, strict=True):
        _add_echoes(echoes, significance, each.leverage, each.cell)
    echoes = ndimage.maximum_filter1d(echoes, 3, mode="wrap")
    return [
        EventScores(
            _without_echoes(significance, echoes, each.cell), variance, significance[0].copy()
        )
        for (significance, variance), each in zip(weighed, residuals, strict=True)
    ]


def learn_events(residuals: Residuals, found: EventScores, robust: bool = True) -> NoiseModel:
    """Return a stretch's noise model with new events and the old spectrum.

    Without ``robust``, only the shocks that are already in the model, at the gaps, are judged.
    """
    stretch, noise = residuals.weighting.stretch, residuals.weighting.noise
    shocks = _shocks(noise, found.own, found.variance, robust)
    if not robust:
        return replace(noise, shocks=shocks)
    squared = np.square(found.as_outlier, dtype=float) * noise.scatter
    return replace(
        noise,
        shocks=shocks,
        outliers=_outliers(found.own[0], found.variance[0]),
        scatter=_scatter(stretch, squared, residuals.telling),
        activity=_activity(stretch, noise, residuals.weighted, residuals.leverage),
    )


def shocks_turn_up(before: Sequence[NoiseModel], after: Sequence[NoiseModel]) -> bool:
    """Whether a pass found many new flares or jumps. Small ones show once the large are out."""
    pairs = zip(before, after, strict=True)
    n_new = sum(np.count_nonzero(new.shocks[old.shocks == 0]) for old, new in pairs)
    return bool(n_new > NEW_SHOCK_RATE * sum(len(each.scatter) for each in after) + 1)


def responsiveness(
    stretch: Stretch, noise: NoiseModel, weight: Floats, frequency: Floats
) -> Floats:
    """Return how strongly the weighted residuals respond to the signal, relative to fixed weights.

    Weights that were learned from the residuals fall when the residuals grow, so the data constrain
    the fit less than the weights suggest. ``weight`` is each cadence's weight.
    """
    # An outlier's weighted residual falls as the outlier moves further out.
    outliers = 1 - OUTLIER_POWER * weight[noise.outliers > 0].sum() / weight.sum()
    # A shock gives way likewise. Each takes half a cycle's worth of data, until shocks overlap.
    n_cycles = 1 + alias(frequency, stretch.spacing) * stretch.span
    per_cycle = np.count_nonzero(noise.shocks[:, 1:]) / n_cycles
    shocks = 1 - per_cycle / (1 + per_cycle / MAX_SHOCK_YIELD)
    spectrum, activity = noise.spectrum, np.ones(len(frequency))
    if np.ptp(noise.activity) > 0 and spectrum.fast.any():
        # A wave raises the activity by its share in the window's power, and loses that weight.
        fast = spectrum.only(spectrum.fast, white=False)
        power = fast.power(frequency)
        share = power / (fast.variance.sum() * _activity_window(stretch))
        activity += share * power / spectrum.power(frequency)
    return max(outliers, 0.5) * shocks / activity


def flare_significance(stretch: Stretch, noise: NoiseModel) -> Floats:
    """Return the size of each flare in the model, in units of the error of that size."""
    kind, cadence = np.nonzero(noise.shocks[FLARES])
    if not len(kind):
        return np.empty(0)
    variance = _size_variance(noise, shock_decay_rates(stretch.spacing))[1:][FLARES]
    return np.sqrt(noise.shocks[FLARES][kind, cadence] / variance[kind, cadence] / SHOCK_MARGIN)


def _weigh(residuals: Residuals) -> tuple[Floats, Floats]:
    stretch, noise, weighted = (
        residuals.weighting.stretch,
        residuals.weighting.noise,
        residuals.weighted,
    )
    rates = shock_decay_rates(stretch.spacing)
    scores = np.vstack([weighted, fading_sums(stretch.time, rates, weighted, backwards=True)])
    variance = _size_variance(noise, rates)
    # An event that is in the model hardly shows in the weighted residuals. This factor gives the
    # size that it would have if it were not in the model.
    scores[0] *= noise.outliers + variance[0]
    scores[1:] *= noise.shocks + variance[1:]
    # Ten numbers a cadence are kept for all stretches at once, so they are in single precision.
    scores = (scores / np.sqrt(variance * (1 - residuals.leverage))).astype(np.float32)
    # The model lags a pass behind the data, so significance is measured against the data.
    telling = residuals.telling | ~residuals.telling.any()
    spread = np.maximum(robust_sigma(scores.compress(telling, axis=1))[:, None], 1e-3)
    return scores / spread, variance.astype(np.float32) * spread**2


def _size_variance(noise: NoiseModel, rates: Floats) -> Floats:
    """The variance of a matched filter for each kind of event, under the local spectrum."""
    spectrum = noise.spectrum
    cycles, width = np.sqrt(BANDS[1:] * BANDS[:-1]), 2 * np.diff(BANDS)
    continuum = spectrum.only(~spectrum.lines).power(cycles / spectrum.spacing)
    fast = spectrum.only(spectrum.fast, white=False).power(cycles / spectrum.spacing)
    fade = np.append(0, np.exp(-rates * spectrum.spacing))[:, None]
    response = width / ((1 - fade) ** 2 + 4 * fade * np.sin(np.pi * cycles) ** 2 + 1e-6)
    if not spectrum.fast.any():
        return noise.scatter / (response @ (1 / continuum))[:, None]
    balance = noise.activity / noise.scatter
    levels = balance.min() * (1.01 * balance.max() / balance.min()) ** (np.arange(8) / 7)
    table = 1 / (response @ (1 / (continuum[:, None] + fast[:, None] * (levels - 1))))
    return noise.scatter * np.array([np.interp(balance, levels, row) for row in table])


def _beyond(significance: Floats, level: float) -> tuple[Ints, Ints]:
    """Return the kinds and cadences of the events beyond a level of significance.

    The search is flat because `np.nonzero` is far slower in two dimensions than in one.
    """
    return np.divmod(np.flatnonzero(np.abs(significance) > level), significance.shape[1])


def _add_echoes(echoes: Floats, significance: Floats, leverage: Floats, cell: Ints) -> None:
    """Record in ``echoes`` the strongest echo of each sign and kind in each cell of phase.

    An event drags the fitted signal along, and so shows reversed in all the other orbits.
    """
    kind, i = _beyond(significance, OUTLIER_SIGMA_RANGE[1])
    # Between two orbits, a flare in one is likelier than a dip of that shape in the other.
    most = np.where((kind > FLARES.start) & (significance[kind, i] < 0), DIP_ECHO, 1)
    strength = significance[kind, i] * np.minimum(leverage[i] / (1 - leverage[i]), most)
    np.maximum.at(echoes, ((strength > 0).astype(int), kind, cell[i]), np.abs(strength))


def _without_echoes(significance: Floats, echoes: Floats, cell: Ints) -> Floats:
    kind, i = _beyond(significance, OUTLIER_SIGMA_RANGE[0])
    found, own = significance[kind, i], np.zeros_like(significance)
    own[kind, i] = found - np.clip(found, -echoes[1, kind, cell[i]], echoes[0, kind, cell[i]])
    return own


def _shocks(noise: NoiseModel, significance: Floats, variance: Floats, find_new: bool) -> Floats:
    squared = np.square(significance[1:])
    squared[FLARES] = np.square(np.maximum(significance[1:][FLARES], 0))  # Flares only brighten.
    present = noise.shocks > 0
    kept = present & (squared > KEPT_SHOCK_SIGMA**2)
    if find_new:
        as_outlier = (significance[0] * variance[0] / (variance[0] + noise.outliers)) ** 2
        kept |= _new_shocks(squared * ~present, as_outlier)
    shocks = np.zeros(kept.shape)
    shocks[kept] = SHOCK_MARGIN * squared[kept].astype(float) * variance[1:][kept]
    # The jump at the first cadence is the stretch's free offset, which is not learned.
    shocks[INSTRUMENTAL.start, 0] = noise.shocks[INSTRUMENTAL.start, 0]
    return shocks


def _new_shocks(squared: Floats, as_outlier: Floats) -> Bools:
    """Mark one shock in each run of significant cadences, of the kind that explains it best."""
    strength = squared / NEW_SHOCK_SIGMA[:, None] ** 2
    best = strength.max(axis=0)
    new = np.zeros(strength.shape, bool)
    inside = np.flatnonzero(best > 1)
    if not len(inside):
        return new
    run = np.cumsum(np.diff(inside, prepend=-2) > 1)
    ranked = np.lexsort((-best[inside], run))
    start = inside[ranked[np.unique(run[ranked], return_index=True)[1]]]
    start = start[best[start] * NEW_SHOCK_SIGMA.mean() ** 2 > as_outlier[start]]
    new[strength[:, start].argmax(axis=0), start] = True
    return new


def _outliers(significance: Floats, variance: Floats) -> Floats:
    tails = np.array([np.mean(significance > 4), np.mean(significance < -4)])
    crossing = np.sqrt(2 * np.log(np.maximum(CONTAMINATION / (tails + 1e-9), 1)))
    above, below = np.clip(crossing, *OUTLIER_SIGMA_RANGE)
    distance = np.maximum(significance / above, -significance / below).astype(float)
    outliers, far = np.zeros(len(distance)), distance > 1
    # The inflation is capped, so that the covariance stays well conditioned.
    inflation = np.minimum(distance[far] ** OUTLIER_POWER, 1e3 * distance[far] ** 2)
    outliers[far] = variance[far] * (inflation - 1)
    return outliers


def _running_mean(values: Floats, window: int) -> Floats:
    return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, window), window)


def _scatter(stretch: Stretch, squared: Floats, telling: Bools) -> Floats:
    """The running variance over its mean, without the changes that chance explains."""
    quoted = stretch.quoted_variance
    if telling.sum() < 2:
        return quoted
    squared = (squared / quoted)[telling]
    clipped = np.minimum(squared, 20 * median(squared)) + 1e-12  # This clips at 3 sigma.
    clipped /= clipped.mean()
    change = np.log(np.maximum(_running_mean(clipped, LOCAL_WINDOW), 0.01))
    by_chance = np.var(clipped) / (1.5 * LOCAL_WINDOW)
    real = max(1 - by_chance / max(np.var(change), 1e-12), 0.0)
    change = np.interp(stretch.time, stretch.time[telling], change)
    scatter = quoted * np.exp(real * change)
    return scatter * np.mean(1 / scatter)


def _activity_window(stretch: Stretch) -> int:
    return max(LOCAL_WINDOW, round(ACTIVITY_DAYS / stretch.spacing))


def _activity(stretch: Stretch, noise: NoiseModel, weighted: Floats, leverage: Floats) -> Floats:
    """The running power of the fast oscillators, over its typical value."""
    spectrum, amplitude = noise.spectrum, np.sqrt(noise.activity)
    if not spectrum.fast.any():
        return noise.activity
    fast = spectrum.only(spectrum.fast)
    seen = amplitude * predict_oscillators(fast, stretch.time, weighted * amplitude, stretch.time)
    window = _activity_window(stretch)
    power = np.maximum(_running_mean(seen**2 / (1 - leverage), window), 1e-300)
    # White noise hides some of the oscillators, so a quiet spell is never taken at face value.
    activity = np.minimum((power / median(power) + 0.5) / 1.5, MAX_ACTIVITY)
    return activity * np.mean(1 / activity)
