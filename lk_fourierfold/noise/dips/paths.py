"""Paths through the map of dips, with one dip in each orbit: straight ones, and smooth ones."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...core.arrays import Bools, Floats, Ints, compiled, fade_in, median, robust_sigma
from ...core.schedule import Ephemeris, Schedule, solar_transit
from .maps import DipMap

# On a straight path, a dip's significance counts in full up to this size, and beyond it only as its
# logarithm. One deep event then cannot outweigh a faint dip that comes in every orbit.
LINEAR_UP_TO = 4.0
# Under so many orbits to each side of the middle, it matters how each one's time is rounded.
FEW_ORBITS = 4
# Paths whose last dips lie within so many steps of the map are one peak of the significance.
OWN_PEAK = 1.2
# Other peaks widen a period's error as their probability rises through this range.
RIVALS = (0.01, 0.05)
# A single dip's noise has the tails of Student's t with so many degrees of freedom.
TAIL_DOF = 8.0
#: One planet's dips scatter by this part of their depth, as the map's widths and times are coarse.
DEPTH_SCATTER = 0.25
# The usual width of a transit, in central transits of a Sun-like star.
USUAL_WIDTH = 2 / 3
# The standard deviation of the logarithm of a transit's width about that.
WIDTH_SPREAD = 1.0
# The mean steps of a smooth path that are tried, in widths an orbit. Kepler-9 b takes steps of 0.3,
# and Kepler-90 g one of 2.
PACES = (0.04, 0.2, 1.0)
# A dip is not on a smooth path if it is this many times as deep as the others.
FOREIGN = 3.0
# The probability of a jump to anywhere. It only keeps the numbers from underflowing.
LEAST_PROBABILITY = 1e-100
# A dip counts as observed if it has this part of the usual information.
OBSERVED = 0.05
# The peak of the significance ends at this part of its height. One edge of a dip reaches a half.
PEAK_FLOOR = 0.75
# The significance that noise reaches at some width and time near a path.
CHANCE_SIGMA = 3.0
# A dip stands out of the other phases if it has this contrast. A sine's minimum reaches 1.
LEAST_CONTRAST = 2.5
#: An eclipse has the width of its transit to within this factor.
ECLIPSE_WIDTH_RATIO = 3.0


@dataclass(frozen=True, eq=False)
class Path:
    """Dips of one width, each ``offset`` days after the ``given`` event of its ``orbit``.

    Only orbits with data within the reach of the search are listed.
    """

    given: Ephemeris
    width: float
    orbit: Ints
    offset: Floats
    score: Floats
    information: Floats  #: 0 for a dip that was not observed.
    #: The logarithm of the odds of a planet on this path against noise, with all trials counted.
    odds: float
    #: A straight path's significance, over its scatter among all the times that were tried. A
    #: pulsation stands out of the noise at all phases, and a dip at only one.
    contrast: float = np.inf
    #: The error in days that other alignments of the dips, which fit nearly as well, give a
    #: straight path's period.
    period_doubt: float = 0.0

    @cached_property
    def line(self) -> Ephemeris:
        """The ephemeris that a straight path keeps."""
        if not len(self.orbit):
            return self.given
        drift = (self.offset[-1] - self.offset[0]) / max(np.ptp(self.orbit), 1)
        moved = self.given.later(self.offset[0] - drift * self.orbit[0])
        return replace(moved, period=moved.period + drift)

    @cached_property
    def followed(self) -> Ephemeris:
        """The ephemeris whose events wander as the path does."""
        given = self.given
        offset = self.offset + (given.wander.offset_at(self.orbit) if given.wander else 0)
        return replace(given, wander=Schedule(given.period, self.orbit, offset))

    @property
    def dates(self) -> Floats:
        return self.given.dates(self.orbit) + self.offset

    @property
    def wanders(self) -> bool:
        """Whether the dips leave the `line` through the first and the last."""
        return bool(np.ptp(self.dates - self.line.dates(self.orbit)) > 1e-3 * self.width)

    @property
    def stands_out(self) -> bool:
        """Whether the dips tower over the other phases, as a pulsation's troughs do not."""
        return self.contrast > LEAST_CONTRAST

    @property
    def depth(self) -> float:
        """The dips' mean depth over their width, in relative flux."""
        return float(self.score.sum() / (self.information.sum() + 1e-300))

    @property
    def usual_depth(self) -> float:
        """Their depth, which one far deeper event does not set."""
        precision = np.sqrt(self.information)
        return self.single_significance * float(precision.sum() / (self.information.sum() + 1e-300))

    @property
    def significance(self) -> float:
        """The depth over its error."""
        return float(self.score.sum() / np.sqrt(self.information.sum() + 1e-300))

    @property
    def observed(self) -> Bools:
        """The orbits that hold a fair part of their dip."""
        return self.information > OBSERVED * np.average(self.information, weights=self.information)

    @property
    def single_significance(self) -> float:
        """The significance of a usual dip by itself."""
        return max(float(_usual_significance(self.score, self.information)), 0.0)


@dataclass(frozen=True, eq=False)
class River:
    """A map cut into orbits (rows), as in a river diagram. Columns are lags from an ephemeris."""

    width: float
    orbit: Ints
    lags: Floats  #: Evenly spaced days, which include 0.
    score: Floats
    information: Floats

    @classmethod
    def of(cls, dips: DipMap, ephemeris: Ephemeris, lags: Floats) -> "River":
        """Keep the orbits that have data at any of the ``lags``."""
        nearest = ephemeris.place(dips.time)[0].astype(int)
        nearest = nearest[np.diff(nearest, prepend=nearest[0] - 1) != 0]
        turns = int(np.abs(lags).max() / ephemeris.period + 0.5)
        orbit = np.unique(np.add.outer(nearest, np.arange(-turns, turns + 1)))
        score, information = dips.at(np.add.outer(ephemeris.dates(orbit), lags))
        seen = information.any(axis=1)
        return cls(dips.width, orbit[seen], lags, score[seen], information[seen])

    @property
    def significance(self) -> Floats:
        return self.score / np.sqrt(self.information + 1e-300)


def evidence(score: Floats, information: Floats, depth: float) -> Floats:
    """The log-likelihood ratio of each dip's having about this depth, against its being noise.

    The tails are heavy. So a far deeper event counts for little, and one missing transit does not
    rule a planet out.
    """
    precision = np.sqrt(information)
    seen, expected = score / (precision + 1e-300), depth * precision
    variance = 1 + (DEPTH_SCATTER * expected) ** 2
    ratio = (TAIL_DOF + seen**2) / (TAIL_DOF + (seen - expected) ** 2 / variance)
    return ((TAIL_DOF + 1) * np.log(ratio) - np.log(variance)) / 2


def _compressed(significance: Floats) -> Floats:
    return LINEAR_UP_TO * np.arcsinh(significance / LINEAR_UP_TO)


def _usual_significance(score: Floats, information: Floats) -> Floats:
    """A mean over the orbits (first axis) that one deep event does not set."""
    precision = np.sqrt(information + 1e-300)
    mean = np.average(_compressed(score / precision), axis=0, weights=precision)
    return LINEAR_UP_TO * np.sinh(mean / LINEAR_UP_TO)


def _width_prior(width: float, period: float) -> float:
    return -((np.log(width / (USUAL_WIDTH * solar_transit(period))) / WIDTH_SPREAD) ** 2) / 2


def straight_path(
    maps: Iterable[DipMap],
    ephemeris: Ephemeris,
    reach: float = np.inf,
    drift: float = 0.0,
    errors: tuple[float, float] = (np.inf, np.inf),
) -> Path | None:
    """The likeliest strictly periodic dips; None if the maps hold no dip within reach.

    In the middle of the data they lie within ``reach`` days of the ephemeris, by default at any
    phase. Their period differs from its by up to ``drift`` days. ``errors`` are the ephemeris's in
    those two respects, and act as a prior with heavy tails.
    """
    found = [_straight(each, ephemeris, reach, drift, errors) for each in maps]
    return max(filter(None, found), key=lambda each: each[0], default=(0, None))[1]


def _straight(
    dips: DipMap, ephemeris: Ephemeris, reach: float, drift: float, errors: tuple[float, float]
) -> tuple[float, Path] | None:
    """The best path of one width, and the log-posterior by which it is ranked."""
    first, last = ephemeris.place(dips.time[[0, -1]])[0]
    middle, half = (first + last) / 2, max(last - first, 1) / 2
    n_lags = int(min(reach, ephemeris.period / 2) / dips.step + 0.5)
    n_drifts = int(drift * half / dips.step + 0.5)
    margin = np.arange(-n_lags - n_drifts - 1, n_lags + n_drifts + 2)
    river = River.of(dips, ephemeris, dips.step * margin)
    # From one trial period to the next, the last dip moves by one step. Among few orbits it moves
    # by half a step, or two dips could never lie an odd number of steps apart.
    finer = 1 + (half < FEW_ORBITS)
    slopes = np.arange(-finer * n_drifts, finer * n_drifts + 1) / (finer * half)
    lags, shifts = np.arange(-n_lags, n_lags + 1), np.outer(slopes, river.orbit - middle)
    shifts = np.floor(shifts + 0.5).clip(-n_drifts, n_drifts).astype(int)
    compressed = _compressed(river.significance)
    score, information = np.zeros((2, len(slopes), len(lags)))
    _add_slanted(compressed * np.sqrt(river.information), shifts + n_drifts + 1, score)
    _add_slanted(river.information, shifts + n_drifts + 1, information)
    if not (score > 0).any():
        return None

    # The prior is Student's t with two degrees of freedom. Of paths that fit alike, as they do for
    # a single transit, the one with the given period wins by a hair.
    moved = np.add.outer((slopes * dips.step / errors[1]) ** 2, (lags * dips.step / errors[0]) ** 2)
    prior = -2 * np.log1p(moved) - 1e-6 * np.abs(slopes[:, None] * half)
    prior += _width_prior(dips.width, ephemeris.period)
    rank = np.where(score > 0, score**2 / (2 * information + 1e-300) + prior, -np.inf)
    slope, lag = np.unravel_index(rank.argmax(), rank.shape)
    rows, columns = np.arange(len(river.orbit)), shifts[slope] + n_drifts + 1 + lag
    along = river.score[rows, columns], river.information[rows, columns]
    depth = score[slope, lag] / information[slope, lag]
    likelihood = max(evidence(*along, d).sum() for d in (depth, along[0].sum() / along[1].sum()))
    trials = np.log(np.exp(prior - prior.max()).sum())
    offset = dips.step * (lags[lag] + slopes[slope] * (river.orbit - middle))
    odds = float(likelihood + prior[slope, lag] - trials)
    whole, seen = np.zeros((1, len(lags))), information[slope] > 0
    _add_slanted(river.score, shifts[[slope]] + n_drifts + 1, whole)
    significance = whole[0] / np.sqrt(information[slope] + 1e-300)
    significance -= median(significance[seen])
    contrast = float(significance[lag] / max(robust_sigma(significance[seen]), 1.0))
    # Rivals turn about the best observed dips. A path that leaves those is another signal's.
    pivot = np.searchsorted(weight := np.cumsum(along[1]), weight[-1] / 2)
    place = np.add.outer(shifts[:, pivot], lags)
    rivals = np.where(np.abs(place - place[slope, lag]) < dips.width / dips.step, rank, -np.inf)
    doubt = dips.step / half * _rivals(np.abs(slopes - slopes[slope]) * half, rivals)
    path = Path(
        given=ephemeris,
        width=dips.width,
        orbit=river.orbit,
        offset=offset,
        score=along[0],
        information=along[1],
        odds=odds,
        contrast=contrast,
        period_doubt=doubt,
    )
    return float(rank[slope, lag]), path


def _rivals(steps: Floats, log_posterior: Floats) -> float:
    """The root mean square of the ``steps`` by which other periods (rows) move the last dip.

    The peak's own width is left to a fit, which resolves it better.
    """
    chance = np.exp(log_posterior - log_posterior.max()).sum(axis=1)
    chance *= (steps > OWN_PEAK) / chance.sum()
    return float(np.sqrt(chance @ steps**2) * fade_in(chance.sum(), *RIVALS))


@compiled
def _add_slanted(values: Floats, starts: Ints, sums: Floats) -> None:
    """Add up the rows of ``values`` for each row of ``starts``, which says where they begin."""
    for k in range(len(starts)):
        for row in range(len(values)):
            start = np.uintp(starts[k, row])
            for column in range(sums.shape[1]):
                sums[k, column] += values[row, start + np.uintp(column)]


def sharpened(path: Path, maps: Iterable[DipMap]) -> Path:
    """The path with its width and its times between those that the maps have tried.

    They are the centroid of the significance's peak, which moves little if the data change little.
    The width errs on the long side, by about a tenth.
    """
    maps, dates = list(maps), path.dates
    widths = np.array([each.width for each in maps])
    shifts = np.outer(np.maximum(widths, path.width), np.linspace(-0.6, 0.6, 13))
    found = [each.at(np.add.outer(dates, own)) for each, own in zip(maps, shifts, strict=True)]
    score, information = np.moveaxis(np.array(found), 0, 2)
    precision = np.sqrt(information + 1e-300)
    n_dips = np.sum(precision, axis=0) ** 2 / np.sum(precision**2, axis=0)
    significance = _usual_significance(score, information) * np.sqrt(n_dips)
    # Widths compete under one covariance, or a narrow dip would win on a deep one's steepest part.
    # The maps' own scatter says only how much of that significance may be noise.
    sure = (significance - CHANCE_SIGMA) * np.array([[each.scatter] for each in maps])
    if not (weight := np.maximum(sure - PEAK_FLOOR * sure.max(), 0)).any():
        return path
    # Under red noise, all narrower dips fit on one edge. So a wider one that fits as well wins.
    weight *= widths[:, None] ** 2
    width = np.exp(np.average(np.log(widths), weights=weight.sum(axis=1)))
    shift = np.average(shifts, weights=weight)
    return replace(path, width=float(width), offset=path.offset + shift)


def smooth_path(
    maps: Iterable[DipMap], ephemeris: Ephemeris, reach: float = np.inf, pace: float | None = None
) -> Path | None:
    """The likeliest dips that wander, within ``reach`` days of the ephemeris or at any phase.

    The path is a random walk with exponential steps, as a hidden Markov model. Its odds sum over
    all such walks, so noise gains nothing from the freedom that it is given. ``pace`` is the mean
    step in days an orbit. By default several are tried.
    """
    found = [path for each in maps if (path := _smooth(each, ephemeris, reach, pace))]
    if not (best := max(found, key=lambda path: path.odds, default=None)) or best.odds <= 0:
        return best
    # The odds hardly feel the width, as their tails are heavy. The significance does.
    alike = [each for each in found if each.odds > best.odds / 2 and coincide(each, best)]
    return replace(max(alike, key=lambda path: path.significance), odds=best.odds)


def coincide(one: Path, other: Path) -> bool:
    """Whether most dips of one path are dips of the other."""
    apart = np.abs(one.offset - np.interp(one.orbit, other.orbit, other.offset))
    return bool(median(apart) < other.width / 2)


def _smooth(dips: DipMap, ephemeris: Ephemeris, reach: float, pace: float | None) -> Path | None:
    period, around = ephemeris.period, reach >= ephemeris.period / 2
    count = max(int(min(2 * reach, period) / dips.step), 1)
    step = period / count if around else dips.step
    river = River.of(dips, ephemeris, step * (np.arange(count) - count // 2))
    if not len(rows := np.arange(len(river.orbit))):
        return None
    # Each orbit's clearest dip is the transit, if that shows singly. Otherwise it is noise of some
    # three sigma, which is about the faintest transit that can be followed.
    clearest = rows, river.significance.argmax(axis=1)
    depth = float(median(river.score[clearest] / (river.information[clearest] + 1e-300)))
    if depth <= 0:
        return None
    # A far deeper dip is another body's. Its flanks would pass for this one, so they say nothing.
    foreign = river.significance > FOREIGN * (depth * np.sqrt(river.information) + CHANCE_SIGMA)
    foreign = ndimage.maximum_filter1d(foreign, 2 * int(1.5 * dips.width / step) + 1)
    likelihood = np.exp(evidence(river.score, river.information, depth) * ~foreign)
    paces = [pace] if pace else np.multiply(PACES, dips.width)
    walks = [walk(likelihood, each / step * np.diff(river.orbit), around) for each in paces]
    odds, columns = max(walks, key=lambda each: each[0])
    odds += _width_prior(dips.width, period) - np.log(len(paces))
    # A path that leaves its row at one end reads on at the other, a whole orbit away.
    orbit, first = np.unique(river.orbit - columns // count, return_index=True)
    at = rows[first], columns[first] % count
    offset = river.lags[0] + step * columns[first]
    # The orbits are numbered so that the path is nearest to the ephemeris at its epoch.
    turns = round(offset[np.abs(orbit).argmin()] / period)
    orbit, offset = orbit + turns, offset - turns * period
    return Path(ephemeris, dips.width, orbit, offset, river.score[at], river.information[at], odds)


def walk(likelihood: Floats, steps: Floats, around: bool) -> tuple[float, Ints]:
    """The log-likelihood of a random walk down the rows, and its likeliest columns.

    ``steps`` holds the mean step from each row to the next, in columns. If the rows are rings
    (``around``), the columns are unwrapped.
    """
    belief, count = likelihood.copy(), likelihood.shape[1]
    total = _forward(belief, np.exp(-1 / steps), around, np.empty(count))
    columns = np.full(len(belief), belief[-1].argmax())
    _trace_back(np.log(belief), 1 / steps, around, columns)
    return total, columns


@compiled
def _forward(belief: Floats, fades: Floats, around: bool, spread: Floats) -> float:
    """Turn each row's likelihood into the probability of its columns, given the rows so far."""
    total, count = 0.0, belief.shape[1]
    for row in range(len(belief)):
        for k in range(count):
            spread[k] = LEAST_PROBABILITY
        if row:
            # Exponential steps are two running sums, one each way. A ring adds a first lap.
            fade, rising, falling = fades[row - 1], 0.0, 0.0
            for lap in range(1 - around, 2):
                for k in range(count):
                    rising = fade * rising + belief[row - 1, k]
                    falling *= fade
                    spread[k] += lap * rising
                    spread[count - 1 - k] += lap * falling
                    falling += belief[row - 1, count - 1 - k]
        before, after = 0.0, 0.0
        for k in range(count):
            belief[row, k] *= spread[k]
            before += spread[k]
            after += belief[row, k]
        for k in range(count):
            belief[row, k] /= after
        total += math.log(after / before)
    return total


@compiled
def _trace_back(log_belief: Floats, costs: Floats, around: bool, columns: Ints) -> None:
    """From the last row's column, choose the likeliest one of each row before it."""
    count = log_belief.shape[1]
    for row in range(len(columns) - 2, -1, -1):
        after, best = columns[row + 1], -math.inf
        first = after - count // 2 if around else 0
        for k in range(first, first + count):
            value = log_belief[row, k % count] - costs[row] * abs(k - after)
            if value > best:
                best, columns[row] = value, k
