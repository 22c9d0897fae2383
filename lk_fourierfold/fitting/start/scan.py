"""Where a fit starts from the cadences alone: at the dips near the given ephemerides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats, robust_sigma
from ...core.durations import solar_transit
from ...core.schedule import Ephemeris
from ...core.stretch import Stretch
from ...inference.basis import Spline
from ...inference.cadences import Cadences, products
from ...inference.noise import first_noise
from ...noise.model import NoiseModel, without_events, without_weight
from ...solver.siblings.scores import DipScores, dip_scores
from ..model.setup import Guess
from .first_look import ALIKE, TIMED

# The usual error of a catalogue's transit time, in durations of a Sun-like star's transit.
USUAL_ERROR = 0.25
# How far to each side a dip is sought, in the same unit. The first noise model is learned from the
# cadences beyond half of this.
FURTHEST = 2.5
# A second search, for the long transit of a giant star, reaches this many times as far.
GIANT = 3.0
# A dip calls for that search if it is this many times as long as a Sun-like star's transit.
LONG = 1.5
# Its result is kept if it finds a dip this many times as significant.
CLEARER = 2.0
# The wider search must leave this fraction of a stretch's cadences to learn the noise from.
LEAST_LEFT = 0.45
# The number of spline knots across the range that is searched.
N_KNOTS = 100
# The widths of dip that are tried, in steps between knots.
WIDTHS = 2 * 1.3 ** np.arange(14)
# The most steps between knots by which a dip may drift from the middle of the data to their end.
MAX_DRIFT = 24
# An eclipse is sought at this many phases within each of its widths.
STEPS = 3
# The sigma of the log-normal prior on a dip's width, whose median is 2/3 of a Sun-like transit.
WIDTH_SPREAD = 1.0
# The significance, in sigma, that an eclipse needs away from phase 0.5, as many phases are tried.
ANYWHERE = 6.5
# The depth, in relative flux, at which a fit starts if no dip shows.
FAINTEST = 1e-5

#: An ephemeris of recurring events, and the days to each side of them that are covered.
Window = tuple[Ephemeris, float]


@dataclass(frozen=True)
class StartingDip:
    """A dip that was found. Times are in days, with ``centre`` and ``drift`` as in `Guess`."""

    centre: float
    drift: float
    width: float
    depth: float
    significance: float
    odds: float  #: The log odds by which it is ranked among the dips that were tried.

    def on(self, given: Ephemeris) -> Ephemeris:
        return replace(given, period=given.period + self.drift, epoch=given.epoch + self.centre)


def starts(
    stretches: Sequence[Stretch], ephemerides: Sequence[Ephemeris]
) -> tuple[Cadences, list[Guess]]:
    """Return the cadences with a first noise model, and a guess for each planet."""
    data, dips = _search(stretches, ephemerides, reach := FURTHEST)
    if any(map(_may_be_a_giants, dips, ephemerides)):
        # If the star is a giant, the noise was learned inside its transits and has absorbed them.
        wider, far = _search(stretches, ephemerides, GIANT * FURTHEST)
        both = zip(far, dips, strict=True)
        if any(new.significance > CLEARER * max(old.significance, TIMED) for new, old in both):
            data, dips, reach = wider, far, GIANT * FURTHEST
    known: list[Window] = []
    for k in sorted(range(len(dips)), key=lambda k: -dips[k].significance):
        # A strong planet's transits mislead a weak one's search, so search again without them.
        if known:
            dips[k] = _likeliest_dip(_without(data, known), ephemerides[k], reach)
        known.append((dips[k].on(ephemerides[k]), 0.8 * dips[k].width))
    beside = _without(replace(data, noises=list(map(_calm, stretches, data.noises))), known)
    steady = [each for each in beside.weightings if not each.stretch.sparse]
    widths = [each.width for each in dips]
    maps = dip_scores(steady, min(widths) / ALIKE, max(widths) * ALIKE) if steady else []
    return data, [_guess(beside, maps, *each) for each in zip(ephemerides, dips, strict=True)]


def _may_be_a_giants(dip: StartingDip, given: Ephemeris) -> bool:
    """Whether it is weak, long, or beside the given time, as one edge of a long transit is."""
    long = dip.width > LONG * solar_transit(given.period)
    return dip.significance < TIMED or long or abs(dip.centre) > dip.width / 2


def drifting_transit(data: Cadences, given: Ephemeris) -> Guess | None:
    """Return a guess for a transit that is far clearer at a period beside the given one."""
    moving = _likeliest_dip(data, given, FURTHEST)
    if not moving.drift or moving.significance < TIMED:
        return None
    # A glitch is as clear at any period, so only the gain from the drift counts as evidence.
    still = _likeliest_dip(data, given, FURTHEST, drifts=False)
    gain = moving.significance**2 - still.significance**2
    return _guess(data, [], given, moving) if gain > TIMED**2 else None


def _search(
    stretches: Sequence[Stretch], ephemerides: Sequence[Ephemeris], reach: float
) -> tuple[Cadences, list[StartingDip]]:
    """Learn the noise outside the expected transits, and then find each planet's dip."""

    def expected(stretch: Stretch, reach: float) -> Bools:
        days = [min(reach / 2 * solar_transit(e.period), 0.2 * e.period) for e in ephemerides]
        inside = _within(stretch, list(zip(ephemerides, days, strict=True)))
        enough = np.mean(~inside) > LEAST_LEFT or reach == FURTHEST
        return inside if enough else expected(stretch, FURTHEST)

    data = first_noise(stretches, [expected(each, reach) for each in stretches])
    return data, [_likeliest_dip(data, each, reach) for each in ephemerides]


def _calm(stretch: Stretch, noise: NoiseModel) -> NoiseModel:
    """Drop the jumps, flares and activity by which the first noise model hides a deep eclipse."""
    everywhere = np.ones(len(stretch.time))
    return replace(without_events(stretch, noise, everywhere > 0), activity=everywhere)


def _within(stretch: Stretch, windows: Sequence[Window]) -> Bools:
    inside = np.zeros(len(stretch.time), bool)
    for ephemeris, reach in windows:
        inside |= np.abs(ephemeris.place(stretch.time)[1]) < reach + stretch.exposure / 2
    return inside


def _without(data: Cadences, windows: Sequence[Window]) -> Cadences:
    pairs = zip(data.stretches, data.noises, strict=True)
    return replace(data, noises=[without_weight(noise, _within(s, windows)) for s, noise in pairs])


def _likeliest_dip(
    data: Cadences, given: Ephemeris, reach: float, drifts: bool = True
) -> StartingDip:
    """Find the likeliest dip over all widths, times and drifts. A drift shifts whole stretches."""
    usual = solar_transit(given.period)
    spline = Spline(given, "", min(reach * usual, 0.3 * given.period), N_KNOTS, np.zeros(1))
    lags, widths = spline.lags, spline.step * WIDTHS[:, None]
    across = np.abs(np.subtract.outer(lags, lags)) / widths[..., None]
    shapes = -np.clip(2.5 * (1.2 - 2 * across), 0, 1) * (1 - np.minimum(across, 0.6) ** 2)
    sums, orbits = [], []
    for weighting in data.weightings:
        stretch, own = weighting.stretch, replace(spline, band=weighting.stretch.band)
        if len(rows := own.rows(stretch)):
            found = products(weighting, [own], stretch.flux[:, None])
            information = np.sum(shapes @ found[:-1, :-1] * shapes, axis=-1)
            sums.append([shapes @ found[:-1, -1], information])
            orbits.append(given.place(stretch.time[rows])[0].mean())
    best = StartingDip(0.0, 0.0, min(0.7 * usual, 0.15 * given.period), FAINTEST, 0.0, -np.inf)
    if not sums:
        return best
    last, most = (
        max(np.abs(orbits).max(), 1),
        MAX_DRIFT * (drifts and len(sums) > 1 and not given.schedule),
    )
    padded = np.pad(sums, [(0, 0), (0, 0), (0, 0), (MAX_DRIFT, MAX_DRIFT)])
    for drift in range(-most, most + 1):
        firsts = MAX_DRIFT + np.rint(drift * np.array(orbits) / last).astype(int)
        shifted = [own[..., k : k + N_KNOTS] for own, k in zip(padded, firsts, strict=True)]
        score, information = np.sum(shifted, axis=0)
        significance = np.maximum(score, 0) / np.sqrt(np.maximum(information, 1.0))
        moved = (lags**2 + (drift * spline.step) ** 2) / (USUAL_ERROR * usual) ** 2
        odds = significance**2 / 2 - 2 * np.log1p(moved)
        odds -= (np.log(1.5 * widths / usual) / WIDTH_SPREAD) ** 2 / 2
        at = np.unravel_index(odds.argmax(), odds.shape)
        if odds[at] > best.odds and significance[at]:
            place = float(lags[at[1]]), drift * spline.step / last, widths[at[0], 0]
            best = StartingDip(*place, score[at] / information[at], significance[at], odds[at])
    return best


def _stacked(scores: DipScores, ephemeris: Ephemeris, lags: Floats) -> tuple[Floats, ...]:
    """Return the significance, depth and number of orbits of a dip ``lags`` days after transit."""
    first, last = ephemeris.place(scores.time[[0, -1]])[0]
    dates = ephemeris.dates(np.arange(first - 1, last + 1))
    index = scores.nearest(np.add.outer(lags, dates))
    precision = scores.precision[index] * (index >= 0)
    total = np.sum(precision**2, axis=1) + 1e-300
    evidence, score = (np.sum(precision * e[index], 1) for e in (scores.evidence, scores.score))
    return evidence / np.sqrt(total), score / total, np.sum(index >= 0, axis=1)


def _guess(
    data: Cadences, maps: Sequence[DipScores], given: Ephemeris, transit: StartingDip
) -> Guess:
    """Make a guess from the transit and any eclipse. ``data`` and ``maps`` exclude the transits."""
    depth = float(np.clip(transit.depth, FAINTEST, 0.9))
    guess = Guess(transit.centre, 1.2 * transit.width, depth, drift=transit.drift)
    if not (eclipse := _eclipse(maps, transit.on(given), transit.width)):
        return guess
    # The maps only say where to look: their depths and widths are rough.
    reach = max(FURTHEST, 1.5 * eclipse.width / solar_transit(given.period))
    there = transit.on(given).later(given.period / 2 + eclipse.centre)
    if (closer := _likeliest_dip(data, there, reach, drifts=False)).significance:
        eclipse = replace(closer, centre=eclipse.centre + closer.centre)
    stretch = eclipse.width / transit.width if transit.significance else 1.0
    found = {"eclipse_offset": eclipse.centre, "eclipse_depth": eclipse.depth}
    return replace(guess, eclipse_stretch=stretch, **found)


def _eclipse(maps: Sequence[DipScores], transit: Ephemeris, width: float) -> StartingDip | None:
    """Find the clearest dip of about the transit's ``width`` elsewhere, if it can be timed."""
    found, half = [], transit.period / 2
    for scores in (each for each in maps if 1 / ALIKE < each.width / width < ALIKE):
        count = int((half - 1.5 * max(width, scores.width)) / scores.width * STEPS)
        if count < 0:
            continue
        lags = scores.width / STEPS * np.arange(-count, count + 1)
        significance, depth, n_orbits = _stacked(scores, transit, half + lags)
        # A pulsation raises the scores at all phases, so they are divided by their scatter. A dip
        # raises the scores beside it, so that scatter leaves them out. A single event can lie at
        # any phase, so a dip away from phase 0.5 needs two orbits.
        beside = np.abs(lags - lags[significance.argmax()]) > 2 * scores.width
        seen = significance[(n_orbits > 0) & beside]
        scatter = max(float(robust_sigma(seen)), 1.0) if len(seen) > 10 * STEPS else 1.0
        elsewhere = significance / scatter * (n_orbits > 1) - ANYWHERE
        excess = np.where(np.abs(lags) < width / 2, significance - TIMED, elsewhere)
        k = excess.argmax()
        found.append(StartingDip(lags[k], 0.0, scores.width, depth[k], significance[k], excess[k]))
    return max((each for each in found if each.odds > 0), key=lambda e: e.odds, default=None)
