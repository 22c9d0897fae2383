"""The dip that best recurs at one period, even if its times vary or it came only once."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, robust_sigma
from ...core.compiled import compiled
from ...core.durations import solar_transit
from ...core.schedule import Schedule
from .scores import TRIALS_PER_WIDTH, DipScores

# The significance of a dip over all orbits. Noise reaches it in one search of a few hundred, and
# then costs a few hours of data.
# At half this, the depths' errors in systems grow by 7% (`benchmarks.constants`).
SIGNIFICANT = 5.0
# The narrowest dip that is tried, in transit durations of a Sun-like star.
NARROWEST = 0.1
# The widest dip that is tried, in the same unit.
WIDEST = 6.0
# No dip is tried that is wider than this part of its orbit.
WIDEST_IN_ORBITS = 0.15
# Events of single orbits can outrank the dip that recurs, so this many phases are examined.
N_CANDIDATES = 3
# The significance at which a dip is seen in a single orbit.
SEEN = 4.0
# A dip recurs if it is missing from no more than this part of the orbits that would show it.
MOST_MISSING = 0.3
# Transits of one planet are alike in depth to this factor, under a poor model of the noise.
ALIKE = 2.5
# A dip is about as clear at one time as at another if it has this part of its score there.
AS_CLEAR = 0.8
# The furthest that a transit strays from one orbit to the next, in orbits. Kepler-90 g's largest
# step is 0.005, and Kepler-9 c's 0.004.
FURTHEST_STEP = 0.012


@dataclass(frozen=True, eq=False)
class Clock:
    """A period, and the transit times that it follows, if any."""

    period: float
    schedule: Schedule | None

    def straighten(self, time: Floats) -> Floats:
        return self.schedule.straighten(time) if self.schedule else time

    def dates(self, straight: Floats) -> Floats:
        """The inverse of `straighten`."""
        time = straight
        for _ in range(3 if self.schedule else 0):
            time = time + straight - self.straighten(time)
        return time

    @property
    def widths(self) -> tuple[float, float]:
        """The narrowest and the widest dip that is tried, in days."""
        usual = solar_transit(self.period)
        return NARROWEST * usual, min(WIDEST * usual, WIDEST_IN_ORBITS * self.period)


@dataclass(frozen=True, eq=False)
class RecurringDip:
    """A dip with a centre in each orbit, observed or not. Times are real days."""

    centres: Floats
    reach: float  #: The half-width of the window that holds all of a dip.
    observed: Bools
    evidence: float  #: Summed over the orbits, so the period that explains most dips has most.

    @property
    def shows_singly(self) -> bool:
        """Whether one orbit's dip stands out at all. A fainter one is just more white noise."""
        return self.evidence > SEEN / 2 * self.observed.sum()

    def lag(self, time: Floats) -> Floats:
        """Days from the nearest centre."""
        between = (self.centres[1:] + self.centres[:-1]) / 2
        return time - self.centres[np.searchsorted(between, time)]

    def covers(self, time: Floats, margin: float = 0.0) -> Bools:
        return np.abs(self.lag(time)) < self.reach + margin


def recurring_dip(
    maps: Sequence[DipScores], clock: Clock, rivals: Collection[RecurringDip]
) -> RecurringDip | None:
    """The most significant dip that is not missing from the orbits that would show it.

    A transit that is not where it was expected is never taken for one of the ``rivals``' dips.
    """
    for scores, phase in _candidates(maps, clock):
        ends = clock.straighten(scores.time[[0, -1]])
        first, last = np.rint((ends - phase) / clock.period)
        expected = clock.dates(phase + clock.period * np.arange(first, last + 1))
        centres = expected
        if missing := _missing(scores, expected):
            sharp, start, shift = _clearest_transit(maps, scores, expected)
            followed = _follow(sharp, expected + shift, start, clock.period, rivals)
            if _missing(sharp, followed) < missing:
                scores, centres = sharp, followed
        index = scores.nearest(centres)
        seen = index[index >= 0]
        evidence = scores.evidence[seen].sum()
        # The evidence is summed anew, with one box an orbit, so the threshold is a little lower.
        significant = evidence > (SIGNIFICANT - 1) * np.sqrt(len(seen))
        if significant and _missing(scores, centres) <= MOST_MISSING:
            return RecurringDip(centres, scores.width / 2, index >= 0, evidence)
    return None


def _candidates(maps: Sequence[DipScores], clock: Clock) -> Iterator[tuple[DipScores, float]]:
    """The scores of the best widths, each with its phase in days, for a dip on schedule."""
    low, high = clock.widths
    folds = [_PhaseScores.of(scores, clock) for scores in maps if low <= scores.width <= high]
    for _ in range(N_CANDIDATES if folds else 0):
        best = max(folds, key=lambda fold: fold.significance.max() / fold.scatter)
        if best.significance.max() / best.scatter < SIGNIFICANT:
            return
        phase = best.phases[best.significance.argmax()]
        # A deep dip raises the scatter at its own width, so the choice of width ignores that.
        heights = []
        for fold in folds:
            lag = (fold.phases - phase + clock.period / 2) % clock.period - clock.period / 2
            near = np.abs(lag) < (best.scores.width + fold.scores.width) / 2
            heights.append(fold.significance * near)
            fold.significance[np.abs(lag) < best.scores.width + fold.scores.width] = 0
        k = int(np.argmax([each.max() for each in heights]))
        yield folds[k].scores, folds[k].phases[heights[k].argmax()]


@dataclass(frozen=True, eq=False)
class _PhaseScores:
    """One width's scores, summed over the orbits."""

    scores: DipScores
    phases: Floats  #: The phases that were observed, in days.
    significance: Floats
    #: The scatter of the significance over the orbit. A pulsation stands out of the noise at all
    #: phases, and a dip at only one.
    scatter: float

    @classmethod
    def of(cls, scores: DipScores, clock: Clock) -> "_PhaseScores":
        time = clock.straighten(scores.time)
        # A longer period would not repeat either, and only need more memory.
        length = min(clock.period, time[-1] - time[0] + 2 * scores.width)
        n_bins = int(length / max(scores.width / TRIALS_PER_WIDTH, scores.step.min())) + 1
        sums = np.zeros((2, n_bins))
        _add_by_phase(time, scores.step, scores.evidence, length / n_bins, sums)
        seen = np.flatnonzero(sums[0])
        significance = sums[1, seen] / np.sqrt(sums[0, seen])
        scatter = max(float(robust_sigma(significance[:: 1 + len(seen) // 1000])), 1.0)
        return cls(scores, time[0] + (seen + 0.5) * length / n_bins, significance, scatter)


@compiled
def _add_by_phase(time: Floats, step: Floats, values: Floats, width: float, sums: Floats) -> None:
    """For each bin of this width in days, the number of orbits and the sum of their values."""
    n_bins = sums.shape[1]
    for n in range(len(time)):
        cycles = (time[n] - time[0]) / (width * n_bins)
        k, share = int((cycles - np.floor(cycles)) * n_bins), min(step[n] / width, 1.0)
        sums[0, min(k, n_bins - 1)] += share
        sums[1, min(k, n_bins - 1)] += share * values[n]


def _missing(scores: DipScores, centres: Floats) -> float:
    """The part of the orbits that lack the dip, among those that would show it."""
    index = scores.nearest(centres)
    score, precision = scores.score[index[index >= 0]], scores.precision[index[index >= 0]]
    if not len(score):
        return 1.0
    # Another planet's transit may have deepened a few, and those alone must not make a dip.
    depth = score / precision
    depth = np.minimum(depth, np.quantile(depth, 0.75, method="higher"))
    expected = precision * np.average(depth, weights=precision**2)
    if expected @ precision < SIGNIFICANT / 2 * np.linalg.norm(precision):
        return 1.0
    would_show = expected > SEEN / 2
    lacking = would_show & (score < expected / ALIKE) & (score < expected - SEEN / 2)
    # Where only a few orbits would show a faint dip, one of them may lack it by chance.
    return np.count_nonzero(lacking) / max(np.sum(would_show), np.sum(expected > 0.5) / 2, 1)


def _clearest_transit(
    maps: Sequence[DipScores], folded: DipScores, expected: Floats
) -> tuple[DipScores, int, float]:
    """The clearest transit's scores at its own best width, its orbit, and its delay in days.

    Where the times vary, the width that is best for all orbits together is too wide for each.
    """
    index = folded.nearest(expected)
    orbit = int(np.argmax(np.where(index >= 0, folded.score[index], -np.inf)))
    best, found = -np.inf, (folded, orbit, 0.0)
    for scores in maps:
        ends = expected[orbit] + np.array([-0.5, 0.5]) * folded.width
        low, high = np.searchsorted(scores.time, ends)
        if low < high and scores.width <= folded.width:
            k = low + scores.score[low:high].argmax()
            if scores.score[k] > best:
                best, found = scores.score[k], (scores, orbit, scores.time[k] - expected[orbit])
    return found


def _follow(
    scores: DipScores, expected: Floats, start: int, period: float, rivals: Collection[RecurringDip]
) -> Floats:
    """Each transit's centre, sought near the one before, from orbit ``start`` both ways."""
    centres = expected.copy()
    ratio = (
        scores.score
        / scores.precision
        / (scores.score / scores.precision)[scores.nearest(expected)[start]]
    )
    alike = np.flatnonzero((scores.score > SEEN) & (ratio > 1 / ALIKE) & (ratio < ALIKE))
    times, heights = scores.time[alike], scores.score[alike]
    unclaimed = heights * ~np.any([each.covers(times) for each in rivals], axis=0)
    for orbits in (range(start, len(expected)), range(start, -1, -1)):
        offset, last_seen = 0.0, start
        for orbit in orbits:
            centres[orbit] = expected[orbit] + offset
            far = min(FURTHEST_STEP * abs(orbit - last_seen), 0.1) * period
            for reach, rank in ((scores.width, heights), (scores.width + far, unclaimed)):
                low, high = np.searchsorted(times, centres[orbit] + np.array([-reach, reach]))
                if not rank[low:high].any():
                    continue
                best, (there,) = low + rank[low:high].argmax(), scores.nearest(centres[[orbit]])
                # Noise must not move a dip that is about as clear where it was expected.
                if there < 0 or scores.score[there] < AS_CLEAR * heights[best]:
                    centres[orbit] = times[best]
                offset, last_seen = centres[orbit] - expected[orbit], orbit
                break
    return centres
