"""Count the orbits between mid-transit times, and fit a polynomial through them.

A time is Gaussian with the variance (scale * error)^2 + scatter^2, or else wrong, and then follows
a wide Cauchy law (compare Hogg, Bovy & Lang 2010). The scale and the scatter are summed out on a
grid. A lone early time may bend the fit or be wrong, so each such reading is weighed too.
The times of one season, which often come from one paper, may also share an offset.

Each whole number of orbits between an early and a late time gives a period. The counts compete by
their evidence, in which a longer period gains, as it has fewer transits that a time could match.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints, robust_sigma

# The factors on the quoted errors that are tried, and the number of scatters.
SCALES = np.array([1.0, 1.15, 1.33, 1.55, 1.8, 2.1, 2.5, 3.1, 4.0, 6.0])
# The prior probability that the errors need no factor, and likewise that there is no scatter.
AS_QUOTED = 0.7
# The width of the wrong times' law, in errors.
WRONG_WIDTH = 8.0
# The prior on their share is worth so many wrong times among so many. Beyond the last share,
# they are a scatter.
PRIOR_WRONG, PRIOR_COUNT, MOST_WRONG = 0.3, 10.0, 0.2
# So many of the times that pull hardest are each also tried as wrong.
N_SUSPECTS = 4
# So many sizes of the seasons' offsets are tried. They count from this Bayes factor on, or few
# seasons, which cannot show them, would get errors that the prior alone has set.
N_OFFSETS, OFFSETS_SHOW = 7, 3.0
# The most rounds of weighing the times, and the change of a time's weight at which they end.
ROUNDS, WEIGHT_TOLERANCE = 40, 0.01

# A count is refused if all others together have this probability.
AMBIGUOUS = 0.01
# The shortest period, in days, that is tried unless one is given; and the part of a given period by
# which the true one may differ.
SHORTEST_PERIOD, RANGE = 0.1, 0.1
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
MOST_PHASE_SCATTER = 0.1


@dataclass(frozen=True, eq=False)
class Regression:
    """Coefficients of increasing powers. All values are means over the noise's unknowns."""

    coefficients: Floats
    covariance: Floats
    scale: float
    scatter: float
    of_seasons: float  #: The scatter of the offsets that each season's times share.
    wrong: Floats  #: Each time's probability of being so.
    log_likelihood: float
    log_evidence: float  #: With the coefficients summed out too, under a flat prior.

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """The polynomial and its error."""
        powers = np.vander(x, len(self.coefficients), increasing=True)
        variance = np.einsum("ni,ij,nj->n", powers, self.covariance, powers)
        return powers @ self.coefficients, np.sqrt(variance)


def regress(
    x: Floats, y: Floats, error: Floats, degree: int, season: Ints | None = None
) -> Regression:
    """Fit values that already lie about 0. ``season`` numbers each one's from 0, in order."""
    plain = _with_offsets(x, y, error, degree, np.zeros(len(x), int), 0.0)
    if season is None or not degree < season[-1] < len(x) - 1:
        return plain
    sizes = np.geomspace(np.quantile(error, 0.1), _largest(y, error), N_OFFSETS)
    shared = _mean([_with_offsets(x, y, error, degree, season, each) for each in sizes])
    return shared if shared.log_evidence - plain.log_evidence > np.log(OFFSETS_SHOW) else plain


def _mean(fits: Sequence[Regression]) -> Regression:
    """The mean over equally likely models."""
    rows = {
        each.name: np.array([getattr(f, each.name) for f in fits]) for each in fields(Regression)
    }
    chance = special.softmax(rows["log_evidence"])
    mean: dict[str, Any] = {name: np.tensordot(chance, each, 1) for name, each in rows.items()}
    apart = rows["coefficients"] - mean["coefficients"]
    mean["covariance"] += (apart.T * chance) @ apart
    for name in ("log_likelihood", "log_evidence"):
        mean[name] = special.logsumexp(rows[name], b=1 / len(fits))
    return Regression(**{name: each[()] for name, each in mean.items()})


def _with_offsets(
    x: Floats, y: Floats, error: Floats, degree: int, season: Ints, size: float
) -> Regression:
    """Fit with seasons' offsets of this ``size``. The arrays' axes are start, noise and time."""
    reach, firsts = np.abs(x).max(), np.flatnonzero(np.diff(season, prepend=-1))
    design = np.vander(x / reach, degree + 1, increasing=True)
    scale, scatter, log_prior = _noises(y, error, len(x) > degree + 1, step=2 if size else 1)
    variance = np.outer(scale, error) ** 2 + scatter[:, None] ** 2
    columns = np.column_stack([design, y])
    pairs = np.einsum("ni,nj->nij", columns, columns).reshape(len(x), -1)
    weight = _starts(design, y, error)[:, None] / variance
    share = np.full((*weight.shape[:2], 1), PRIOR_WRONG / PRIOR_COUNT)
    for _ in range(ROUNDS):
        # The offsets are summed out of the normal equations, by Woodbury's identity.
        sums = np.stack([np.add.reduceat(weight * each, firsts, 2) for each in columns.T], axis=3)
        freedom = 1 + size**2 * sums[..., 0]
        normal = (weight @ pairs).reshape(*weight.shape[:2], degree + 2, -1)
        normal -= np.einsum("sgki,sgkj->sgij", sums * (size**2 / freedom)[..., None], sums)
        inverse = np.linalg.inv(normal[..., :-1, :-1])
        found = np.einsum("sgij,sgj->sgi", inverse, normal[..., :-1, -1])
        pulls = size * (sums[..., -1] - np.einsum("sgki,sgi->sgk", sums[..., :-1], found)) / freedom
        squares = (y - found @ design.T - size * pulls[..., season]) ** 2 / variance
        right = (1 - share) * np.exp(-squares / 2) / np.sqrt(2 * np.pi)
        total = right + share * WRONG_WIDTH / np.pi / (WRONG_WIDTH**2 + squares)
        wrong, before = 1 - right / total, weight
        weight = (1 - wrong + 2 * wrong / (WRONG_WIDTH**2 + squares)) / variance
        share = (wrong.sum(axis=2, keepdims=True) + PRIOR_WRONG) / (len(x) + PRIOR_COUNT)
        share = np.minimum(share, MOST_WRONG)
        if np.max(np.abs(weight - before) * variance) < WEIGHT_TOLERANCE:
            break

    # Starts that end with the same wrong times are one reading, and must count once.
    is_wrong = wrong > 0.5
    repeats = np.sum(np.all(is_wrong[:, None] == is_wrong, axis=3), axis=0)
    likelihood = np.sum(np.log(total) - np.log(variance) / 2, axis=2) + log_prior - np.log(repeats)
    likelihood -= np.sum(pulls**2 + np.log(freedom), axis=2) / 2
    evidence = likelihood + np.linalg.slogdet(inverse)[1] / 2
    chance, units = special.softmax(evidence), reach ** -np.arange(degree + 1.0)
    mean = np.einsum("sg,sgi->i", chance, found)
    # Doubt about which times are wrong takes information away (Louis 1982).
    lost = np.sum(wrong * (1 - wrong) * squares, axis=2) / np.sum(1 - wrong / 2, axis=2)
    inverse = inverse / np.maximum(1 - lost, 0.5)[..., None, None]
    spread = inverse + np.einsum("sgi,sgj->sgij", found - mean, found - mean)
    return Regression(
        coefficients=mean * units,
        covariance=np.einsum("sg,sgij->ij", chance, spread) * np.outer(units, units),
        scale=float(chance.sum(axis=0) @ scale),
        scatter=float(chance.sum(axis=0) @ scatter),
        of_seasons=size,
        wrong=np.einsum("sg,sgn->n", chance, wrong),
        log_likelihood=float(special.logsumexp(likelihood)),
        log_evidence=float(special.logsumexp(evidence) + np.log(units).sum()),
    )


def _largest(y: Floats, error: Floats) -> float:
    """The largest scatter that is worth trying."""
    # A misprint of days must not spread the grid so far that it misses the true scatter.
    usual = max(float(np.median(error)), float(np.quantile(np.abs(y), 0.75)))
    return float(np.clip(np.abs(y).max(), 3 * usual, 20 * usual))


def _noises(y: Floats, error: Floats, is_checked: bool, step: int) -> tuple[Floats, Floats, Floats]:
    """Pairs of every ``step``-th scale and scatter, with their log prior. Large ones are rare."""
    if not is_checked:
        return np.ones(1), np.zeros(1), np.zeros(1)
    scales = SCALES[::step]
    scatters = np.geomspace(np.quantile(error, 0.1) / 3, _largest(y, error), 14 // step)
    of_scale, of_scatter = (
        np.append(AS_QUOTED, (1 - AS_QUOTED) * each / each.sum())
        for each in (scales[1:] ** -2.0, 1 / (1 + (scatters / np.median(error)) ** 2))
    )
    scale, scatter = np.meshgrid(scales, np.append(0, scatters), indexing="ij")
    return scale.ravel(), scatter.ravel(), np.log(np.outer(of_scale, of_scatter)).ravel()


def _starts(design: Floats, y: Floats, error: Floats) -> Floats:
    """Rows of first weights: for all times, for those near 0, and without each suspect."""
    near = np.abs(y) < 4 * np.hypot(error, robust_sigma(y))
    leverage = np.sum(np.linalg.qr(design / error[:, None])[0] ** 2, axis=1)
    others = np.arange(len(y)) != np.argsort(-leverage)[:N_SUSPECTS, None]
    # A little weight keeps the equations solvable.
    return np.unique(np.vstack([np.ones(len(y)), near, others]), axis=0) + 1e-6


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
    if np.quantile(np.abs(date - line[0] - orbit * line[1]), 0.75) > MOST_PHASE_SCATTER * line[1]:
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
        ((1 - RANGE) * period, (1 + RANGE) * period) if period else (SHORTEST_PERIOD, apart)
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
