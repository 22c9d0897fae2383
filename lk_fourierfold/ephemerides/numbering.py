"""Count the orbits between mid-transit times, or refuse if several counts fit.

Each whole number of orbits between an early and a late time gives a period. The counts compete by
their evidence, in which a longer period gains, as it has fewer transits that a time could match.
"""

from decimal import Decimal

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from .regression import regress

# A count is refused if all others together have this probability.
AMBIGUOUS = 0.01
# The shortest period, in days, that is tried unless one is given; and the part of a given period by
# which the true one may differ.
SHORTEST, RANGE = 0.1, 0.1
# A given period is taken to be good to this part of itself, or else to three of its last digits.
# These are the odds of its being worse, and of its being better than its digits show.
USUAL_ERROR, WORSE, EXACT = 1e-4, 0.01, 0.1
# Times within so many days of each other are taken for one transit.
SAME_TRANSIT = 0.04
# The counts are first ranked on so many times, from so many pairs, in case one's time is wrong.
N_RANKED, N_PAIRS = 48, 3
# The most counts that are then weighed in full, and the log odds by which they may trail the best.
N_WEIGHED, TRAILING = 12, 15.0
# Three quarters of the times must lie within this part of an orbit of their line.
FURTHEST = 0.1


def numbered(date: Floats, error: Floats, period: float | None) -> tuple[Ints, Floats]:
    """The sorted times' orbits, and the date of orbit 0 and the period on a rough line."""
    starts = np.flatnonzero(
        np.diff(date, prepend=-np.inf) > (period / 2 if period else SAME_TRANSIT)
    )
    if len(starts) < 2:
        raise ValueError("The times are all of one transit, so they give no period. Add others.")
    lines = np.vstack(
        [_lines(date[starts], k, period) for k in range(min(N_PAIRS, len(starts) // 2))]
    )
    if not len(lines):
        raise ValueError(_no_period(period))
    some = np.random.default_rng(0).permutation(starts)[:N_RANKED]
    ranks = _rough_odds(lines, date[some], error[some]) + _log_prior(
        lines[:, 1], period, 0.01 * lines[:, 1] ** 2 / np.ptp(date)
    )
    counts: dict[int, tuple[float, Ints, Floats]] = {}
    for k in np.argsort(-ranks)[: N_PAIRS * N_WEIGHED]:
        orbit = np.rint((date - lines[k, 0]) / lines[k, 1]).astype(int)
        middle = int(np.median(orbit[starts]))
        key = int(np.abs(orbit - np.median(orbit)).sum())
        if ranks[k] > ranks.max() - TRAILING and key not in counts and len(counts) < N_WEIGHED:
            counts[key] = _weighed(date, error, orbit - middle, lines[k], middle, period)
    (best, orbit, line), *others = sorted(counts.values(), key=lambda each: -each[0])
    if np.quantile(np.abs(date - line[0] - orbit * line[1]), 0.75) > FURTHEST * line[1]:
        raise ValueError(_no_period(period))
    # Counts that differ only in a wrong time's orbit have one period.
    others = [e for e in others if abs(e[2][1] / line[1] - 1) * np.ptp(orbit) > 0.5]
    if others and special.logsumexp([each[0] for each in others]) - best > np.log(AMBIGUOUS):
        raise ValueError(
            f"The count of the orbits is ambiguous: periods of {line[1]:.9g} and "
            f"{others[0][2][1]:.9g} days both fit the times. Give "
            f"{'a more exact' if period else 'the'} `period`, or add times in between."
        )
    return orbit, line


def _lines(date: Floats, skipped: int, period: float | None) -> Floats:
    """Rows of an epoch and a period: all that go through an early time and a late one."""
    first, apart = date[skipped], date[-1 - skipped] - date[skipped]
    shortest, longest = (
        ((1 - RANGE) * period, (1 + RANGE) * period) if period else (SHORTEST, apart)
    )
    count = np.arange(max(np.ceil(apart / longest), 1), apart // shortest + 1)
    return np.column_stack([np.full(len(count), first), apart / count])


def _rough_odds(lines: Floats, date: Floats, error: Floats) -> Floats:
    """The log odds of each line against random phases, at the best of a few scatters."""
    epoch, period = lines.T[:, :, None]
    late = (date - epoch + period / 2) % period - period / 2
    # Each line meets two times exactly, which says nothing in its favour.
    late = np.sort(np.abs(late), axis=1)[:, 2:]
    widths = (np.hypot(2 * np.median(error), part * period) for part in (0, 0.002, 0.02))
    odds = [np.log(period * w / np.pi / (w**2 + late**2)).sum(axis=1) for w in widths]
    return np.max(odds, axis=0) + np.log(period[:, 0])


def _log_prior(found: Floats, period: float | None, error: Floats) -> Floats:
    """The log density of the period's logarithm. A given period's own error is of any order."""
    if not period:
        return np.zeros(len(found))
    last_digit = 10.0 ** int(Decimal(repr(period)).as_tuple().exponent)
    errors = period * np.geomspace(1e-8, RANGE, 22)
    weights = np.where(errors <= max(USUAL_ERROR * period, 3 * last_digit), 1, WORSE)
    weights = weights * np.where(errors < last_digit / 10, EXACT, 1)
    variance = np.add.outer(error**2, errors**2)
    gaussians = -((found - period)[:, None] ** 2 / variance + np.log(variance)) / 2
    return special.logsumexp(gaussians, axis=1, b=weights)


def _weighed(
    date: Floats, error: Floats, orbit: Ints, line: Floats, middle: int, period: float | None
) -> tuple[float, Ints, Floats]:
    """A count's log odds, the count, and its best line."""
    line = line + np.array([middle * line[1], 0])
    fit = regress(orbit, date - line[0] - orbit * line[1], error, 1)
    line, n_transits = line + fit.coefficients, len(np.unique(orbit))
    prior = _log_prior(line[1:], period, np.sqrt(fit.covariance[1, 1:]))[0]
    return fit.log_evidence + (n_transits - 2) * np.log(line[1]) + prior, orbit, line


def _no_period(period: float | None) -> str:
    near = f" within {RANGE:.0%} of {period:.8g} days" if period else ""
    return (
        f"The times keep no one period{near}. Check that they are one planet's transits, that all "
        "count from the same zero, and any `period`."
    )
