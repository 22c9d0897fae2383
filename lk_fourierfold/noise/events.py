"""Learn the noise that is not stationary: outliers, jumps, ramps, flares and changing scatter.

All of it is read from the residuals. Where orbits differ, the residuals hold signal too, which the
solver has set apart beforehand. A *shock* is a sudden step that stays or fades: a jump, a ramp or a
flare. Rows of the arrays below are the kinds of event: outliers, then the shocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from ..core.arrays import Bools, Floats, Ints, fade_in, median, robust_sigma
from ..core.stretch import Stretch
from .model import FLARES, JUMP, SHOCKS, NoiseModel, alias, shock_decay_rates
from .weighting import Residuals, fading_sums, predict_oscillators

# A peak counts as a flare only if it lasts less than this many days.
FLARE_DAYS = 0.04
# The peak must also be this many times the flux's usual change in that time. White noise alone
# reaches 4.
FLARE_SIGMA = 5.0

# A spike lies this many standard deviations of the white noise from the running median.
SPIKE_SIGMA = 50.0
# The length of that running median, in cadences.
NEIGHBOURS = 5

# The number of bins over the orbit at the coarsest trial. Each further trial doubles it.
FEWEST_BINS = 8
# A quantile of the bins' rates of events. When the usual rate is estimated, no bin counts for more
# than twice this quantile, plus one event.
QUIET_PART = 0.75
# A bin is judged against this many times the usual rate, as real events are not quite independent.
RATE_MARGIN = 1.5

# The limits, in standard deviations, on the significance at which a cadence starts to lose weight.
OUTLIER_SIGMA_RANGE = (1.8, 3.0)
# This fraction sets that significance. If a fraction f of the cadences lies beyond 4 sigma on one
# side, outliers outnumber Gaussian noise from sqrt(2 ln(CONTAMINATION / f)) sigma on.
CONTAMINATION = 0.13
# An outlier's variance grows as this power of its distance, so that its weighted residual falls.
OUTLIER_POWER = 3
# The significance that starts a shock of each kind.
NEW_SHOCK_SIGMA = np.array([each.sigma for each in SHOCKS])
# A new shock fades in over these multiples of that significance.
NEW_SHOCK = (0.95, 1.15)
# It also fades in as its significance rises through these fractions of its strongest rival's.
RIVAL = (0.9, 1.0)
# A shock that is in the model fades out over this range of significance, in standard deviations.
KEPT_SHOCK_SIGMA = (2.0, 3.0)
# Another pass pays if the last found this many new shocks per cadence (`benchmarks.accuracy`, on AU
# Mic).
NEW_SHOCK_RATE = 4e-4
# An event's echoes count in full from this significance on.
FULL_ECHO_SIGMA = 3.5
# The largest echo of a dip in the other orbits, as a fraction of the dip. Three orbits give this.
DIP_ECHO = 0.5
#: The ratio of a shock's variance to its squared size. It is above 1, so that what the model leaves
#: of the shock biases the signal less.
SHOCK_MARGIN = 1.5
# The number of cadences over which scatter and activity are measured, which gives them to 10%.
LOCAL_WINDOW = 140
# The shortest window for the activity, in days. Activity must change more slowly than the
# oscillators that it scales.
ACTIVITY_DAYS = 0.3
# The largest activity, as a factor on the typical variance. Without this cap, one great flare would
# take all weight from the days around it.
MAX_ACTIVITY = 30.0
# The activity is this power of what is measured. Activity raises the measured power in turn, so at
# 1 the contrast would grow in every pass, until the quiet spells had no fast noise left to scale.
ACTIVITY_POWER = 0.6
# The largest fraction by which shocks lower the fit's `responsiveness`, as measured on a flare star
# and on nightly offsets.
# At half this, `benchmarks.null` is worse.
MAX_SHOCK_YIELD = 0.3
# The edges of the bands over which a matched filter is summed, in cycles per cadence.
BANDS = np.geomspace(1e-6, 0.5, 80)


def in_flares(stretch: Stretch) -> Bools:
    """Mark the cadences around peaks that tower over both sides, as no part of a transit does."""
    flux, width = stretch.flux, max(round(FLARE_DAYS / stretch.spacing), 5)
    if len(flux) < 3 * width:
        return np.zeros(len(flux), bool)
    usual = robust_sigma(flux[width:] - flux[:-width])
    peaks = ndimage.white_tophat(flux, width) > FLARE_SIGMA * usual
    return ndimage.maximum_filter1d(peaks, width)


def sure_flares(stretch: Stretch, noise: NoiseModel, depth: float) -> Bools:
    """Mark the flares that cannot be a transit's egress: they tower, or rise by over its depth."""
    return in_flares(stretch) | (noise.shocks[FLARES] > SHOCK_MARGIN * depth**2).any(axis=0)


def excess_and_limit(stretch: Stretch, neighbours: int = NEIGHBOURS) -> tuple[Floats, float]:
    """Each cadence's flux less the running median, and the size from which that is a spike."""
    steps = np.diff(stretch.flux)
    limit = float(SPIKE_SIGMA * robust_sigma(steps) / np.sqrt(2))
    if stretch.sparse or not np.abs(steps).max() > limit > 0:
        return np.zeros(len(stretch.flux)), limit
    return stretch.flux - ndimage.median_filter(stretch.flux, neighbours, mode="mirror"), limit


class PhaseBins:
    """Bins of phase of all widths, and how many orbits visit each.

    Flares and jumps fall evenly over the orbit, so many events at one phase mean that the signal
    varies.
    """

    def __init__(self, time: Floats, period: float, n_cells: int) -> None:
        self._time, self._period, self._n_cells = time, period, n_cells
        self._visits: dict[int, Ints] = {}

    def crowding(self, events: Bools) -> Floats:
        """For each cell, the chance that so many orbits have an event about there.

        The chance is the smallest over bins of all widths, and is not corrected for the number of
        trials.
        """
        chance, n_bins = np.ones(self._n_cells), FEWEST_BINS
        centres, at = np.arange(self._n_cells) / self._n_cells, np.sort(self._time[events])
        while len(at) and n_bins <= min(self._n_cells, 2048):
            if n_bins not in self._visits:
                self._visits[n_bins] = self._orbits_in_bins(self._time, n_bins)
            visits, hits = self._visits[n_bins], self._orbits_in_bins(at, n_bins)
            rate = hits[visits > 0] / visits[visits > 0]
            capped = np.minimum(hits, 1 + 2 * np.quantile(rate, QUIET_PART) * visits)
            usual = capped.sum() / visits.sum()
            tail, hit = np.ones(n_bins), hits > 0
            tail[hit] = special.bdtrc(hits[hit] - 1, visits[hit], min(RATE_MARGIN * usual, 1))
            chance = np.minimum(chance, tail[np.rint(centres * n_bins).astype(int) % n_bins])
            n_bins *= 2
        return chance

    def _orbits_in_bins(self, time: Floats, n_bins: int) -> Ints:
        """Count how often the times, taken in their order, enter each bin."""
        place = np.rint(time * (n_bins / self._period))
        entered = np.append(place[0], place[1:][place[1:] != place[:-1]])
        return np.bincount(entered.astype(int) % n_bins, None, n_bins)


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
        beyond = np.abs(self.own) > sigma
        return beyond[0] | beyond[1:][FLARES].any(axis=0)


def score_events(residuals: Sequence[Residuals], n_cells: int) -> list[EventScores]:
    """Score the evidence for events in each stretch."""
    weighed = [_weigh(each) for each in residuals]
    echoes = np.zeros((2, 1 + len(SHOCKS), n_cells))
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


def presence(noise: NoiseModel) -> Floats:
    """The part of an event of each kind that the model takes up at each cadence: mostly 0 or 1."""
    events = np.vstack([noise.outliers, noise.shocks])
    at = np.flatnonzero(events.any(axis=0))
    events[:, at] /= events[:, at] + size_variance(noise, at)
    return events


def shocks_turning_up(before: Sequence[NoiseModel], after: Sequence[NoiseModel]) -> float:
    """The new flares and jumps of a pass, over the number that calls for another pass.

    Small ones show once the large are out.
    """
    n_new = 0.0
    for old, new in zip(before, after, strict=True):
        if len(at := np.flatnonzero((new.shocks > old.shocks).any(axis=0))):
            unit = size_variance(new, at)[1:]
            gained = unit / (unit + old.shocks[:, at]) - unit / (unit + new.shocks[:, at])
            n_new += gained.clip(0).sum()
    return n_new / (NEW_SHOCK_RATE * sum(len(each.scatter) for each in after) + 1)


def flare_significance(noise: NoiseModel) -> Floats:
    """Return the size of each flare in the model, in units of the error of that size."""
    if not (found := noise.shocks[FLARES] > 0).any():
        return np.empty(0)
    variance = size_variance(noise)[1:][FLARES]
    return np.sqrt(noise.shocks[FLARES][found] / variance[found] / SHOCK_MARGIN)


def next_stride(*unsettled: float) -> float:
    """The fraction of a whole step that the next pass takes. At 0, the passes end.

    Each argument is a change in the last pass, over the most that counts as settled. Shorter steps
    damp the swings from pass to pass, and leave no jump where the number of passes changes.
    """
    return 1 - float(max(1.0, *unsettled)) ** -2


def between(old: NoiseModel, new: NoiseModel, stride: float) -> NoiseModel:
    """Go the fraction ``stride`` of the way from old events, scatter and activity to new ones."""
    if stride == 1:
        return new
    unit = size_variance(new)
    start, end = (np.log1p(np.vstack([x.outliers, x.shocks]) / unit) for x in (old, new))
    events = unit * np.expm1(start + stride * (end - start))
    scatter = old.scatter + stride * (new.scatter - old.scatter)
    activity = old.activity + stride * (new.activity - old.activity)
    return NoiseModel(new.spectrum, scatter, activity, events[0], events[1:])


def responsiveness(residuals: Residuals, weight: Floats, frequency: Floats) -> Floats:
    """Return how strongly the weighted residuals respond to the signal, relative to fixed weights.

    Weights that were learned from the residuals fall when the residuals grow, so the data constrain
    the fit less than the weights suggest. ``weight`` is each cadence's weight.
    """
    stretch, noise = residuals.weighting.stretch, residuals.weighting.noise
    # An outlier's weighted residual falls as the outlier moves further out. That does not hold for
    # one that a flare has since explained, whose variance is only fading away.
    variance = size_variance(noise)[0]
    score = np.abs(residuals.weighted) * (noise.outliers + variance) / np.sqrt(variance)
    far = (noise.outliers > 0) & (score > OUTLIER_SIGMA_RANGE[0] * robust_sigma(score))
    outliers = 1 - OUTLIER_POWER * weight[far].sum() / weight.sum()
    # A shock gives way likewise. Each takes half a cycle's worth of data, until shocks overlap.
    n_cycles = 1 + alias(frequency, stretch.spacing) * stretch.span
    per_cycle = presence(noise)[1:, 1:].max(axis=0).sum() / n_cycles
    shocks = 1 - per_cycle / (1 + per_cycle / MAX_SHOCK_YIELD)
    spectrum, activity = noise.spectrum, np.ones(len(frequency))
    if np.ptp(noise.activity) > 0 and spectrum.fast.any():
        # A wave raises the activity by its share in the window's power, and loses that weight.
        fast = spectrum.only(spectrum.fast, white=False)
        power = fast.power(frequency)
        share = ACTIVITY_POWER * power / (fast.variance.sum() * _activity_window(stretch))
        activity += share * power / spectrum.power(frequency)
    return max(outliers, 0.5) * shocks / activity


def _weigh(residuals: Residuals) -> tuple[Floats, Floats]:
    stretch, noise, weighted = (
        residuals.weighting.stretch,
        residuals.weighting.noise,
        residuals.weighted,
    )
    rates = shock_decay_rates(stretch.spacing)
    scores = np.vstack([weighted, fading_sums(stretch.time, rates, weighted, backwards=True)])
    variance = size_variance(noise)
    # An event that is in the model hardly shows in the weighted residuals. This factor gives the
    # size that it would have if it were not in the model.
    scores[0] *= noise.outliers + variance[0]
    scores[1:] *= noise.shocks + variance[1:]
    # The scores of all stretches are kept at once, so they are in single precision.
    scores = (scores / np.sqrt(variance * (1 - residuals.leverage))).astype(np.float32)
    # The model lags a pass behind the data, so significance is measured against the data.
    telling = residuals.telling | ~residuals.telling.any()
    spread = np.maximum(robust_sigma(scores.compress(telling, axis=1))[:, None], 1e-3)
    return scores / spread, variance.astype(np.float32) * spread**2


def size_variance(noise: NoiseModel, at: Ints | slice = slice(None)) -> Floats:
    """The variance of a matched filter for each kind of event ``at`` some cadences or all."""
    spectrum, scatter = noise.spectrum, noise.scatter[at]
    cycles, width = np.sqrt(BANDS[1:] * BANDS[:-1]), 2 * np.diff(BANDS)
    continuum = spectrum.only(~spectrum.lines).power(cycles / spectrum.spacing)
    fast = spectrum.only(spectrum.fast, white=False).power(cycles / spectrum.spacing)
    fade = np.append(0, np.exp(-shock_decay_rates(spectrum.spacing) * spectrum.spacing))[:, None]
    response = width / ((1 - fade) ** 2 + 4 * fade * np.sin(np.pi * cycles) ** 2 + 1e-6)
    if not spectrum.fast.any():
        return scatter / (response @ (1 / continuum))[:, None]
    balance = noise.activity / noise.scatter
    levels = balance.min() * (1.01 * balance.max() / balance.min()) ** (np.arange(8) / 7)
    table = 1 / (response @ (1 / (continuum[:, None] + fast[:, None] * (levels - 1))))
    return scatter * np.array([np.interp(balance[at], levels, row) for row in table])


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
    is_flare = kind - 1 >= FLARES.start  # The first row is the outliers'.
    most = np.where(is_flare & (significance[kind, i] < 0), DIP_ECHO, 1)
    strength = significance[kind, i] * np.minimum(leverage[i] / (1 - leverage[i]), most)
    strength *= fade_in(np.abs(significance[kind, i]), OUTLIER_SIGMA_RANGE[1], FULL_ECHO_SIGMA)
    np.maximum.at(echoes, ((strength > 0).astype(int), kind, cell[i]), np.abs(strength))


def _without_echoes(significance: Floats, echoes: Floats, cell: Ints) -> Floats:
    kind, i = _beyond(significance, OUTLIER_SIGMA_RANGE[0])
    found, own = significance[kind, i], np.zeros_like(significance)
    own[kind, i] = found - np.clip(found, -echoes[1, kind, cell[i]], echoes[0, kind, cell[i]])
    return own


def _shocks(noise: NoiseModel, significance: Floats, variance: Floats, find_new: bool) -> Floats:
    """The variance of each shock. It keeps what it has or earns more, up to its squared size."""
    size = np.abs(significance[1:])
    size[FLARES] = np.maximum(significance[1:][FLARES], 0)  # Flares only brighten.
    onsets = np.zeros(size.shape, np.float32)
    if find_new:
        # What an event in the model already explains is no evidence for a shock beside it.
        as_outlier = np.abs(significance[0]) * variance[0] / (variance[0] + noise.outliers)
        unexplained = size * variance[1:] / (variance[1:] + noise.shocks)
        strength = unexplained / NEW_SHOCK_SIGMA[:, None]
        onsets = _onsets(strength, as_outlier / NEW_SHOCK_SIGMA.mean())
    kind, i = _beyond(noise.shocks + onsets, 0)
    size, unit = size[kind, i].astype(float), variance[1:][kind, i]
    # Variances fade in their logarithm, since half of a great one would act as all of it.
    had, whole = np.log1p([noise.shocks[kind, i] / unit, SHOCK_MARGIN * size**2])
    # A shock that is well in the model may grow without beating its rivals again.
    entitled = np.maximum(onsets[kind, i], fade_in(had, 0, 2)) * find_new
    earned = entitled * fade_in(size / NEW_SHOCK_SIGMA[kind], *NEW_SHOCK) * whole
    most = fade_in(size, *KEPT_SHOCK_SIGMA) * whole
    shocks = np.zeros(noise.shocks.shape)
    shocks[kind, i] = unit * np.expm1(np.minimum(np.maximum(had, earned), most))
    # The jump at the first cadence is the stretch's free offset, which is not learned.
    shocks[JUMP, 0] = noise.shocks[JUMP, 0]
    return shocks


def _onsets(strength: Floats, as_outlier: Floats) -> Floats:
    """Weigh, from 0 to 1, the best start of each kind of shock in each run of strong cadences."""
    weights = np.zeros(strength.shape, np.float32)
    inside = np.flatnonzero(strength.max(axis=0) > NEW_SHOCK[0])
    if not len(inside):
        return weights
    is_first = np.diff(inside, prepend=-2) > 1
    run, strength = np.cumsum(is_first) - 1, strength[:, inside]
    peaks = np.maximum.reduceat(strength, np.flatnonzero(is_first), axis=1)[:, run]
    rival = np.maximum(peaks.max(axis=0), as_outlier[inside])
    weights[:, inside] = (strength == peaks) * fade_in(strength / rival, *RIVAL)
    return weights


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
    activity **= ACTIVITY_POWER
    return activity * np.mean(1 / activity)
