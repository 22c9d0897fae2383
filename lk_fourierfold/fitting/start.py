"""Where a fit starts: on the straight paths through the map of dips, near the given ephemerides."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.schedule import Ephemeris, solar_transit
from ..core.stretch import Stretch
from ..core.transforms import fast_count
from ..folding.design import observed_days
from ..folding.solution import Solution
from ..noise.dips.maps import (
    INGRESS,
    TRIALS_PER_WIDTH,
    Transit,
    cautious_noise,
    dip_maps,
    near,
    trial_widths,
    without_dips,
)
from ..noise.dips.orbits import variation
from ..noise.dips.paths import ECLIPSE_WIDTH_RATIO, Path, sharpened, straight_path
from ..noise.events import excess_and_limit, sure_flares
from ..noise.model import LONG_FLARE, NoiseModel, without_events, without_weight
from ..transits.features.boxes import PHASE_CURVE_HARMONICS
from ..transits.features.finder import find_features
from ..transits.features.model import Feature
from ..transits.timing.transit_times import REAL, UNLIKE_DEPTHS
from .inference.cadences import LEAST_BESIDE, Cadences, first_noise, relearned
from .model.setup import LUMINOUS, Guess, Setup

# The most times that the true period goes into the given one, or the given one into the true one.
MOST_TIMES = 8
# Dips are there, or are missing, from so many standard deviations.
SURE_SIGMA = 6.0
# Two sets of dips are alike if their depths agree within so many standard deviations,
ALIKE_SIGMA = 3.0
# or within this part. The eclipses of a binary seldom do.
ALIKE_PART = 0.05
# The dips are compared at so many times within their width, so that the map's steps do not matter.
TRIALS = 24

# The features need this many harmonics for each Sun-like transit that fits into the orbit.
FINE = 20
# Up to this many harmonics are always kept, since they cost little.
CHEAP_HARMONICS = 3000

# The usual error of a catalogue's transit time, in durations of a Sun-like star's transit.
USUAL_ERROR = 0.25
# How far to each side a transit is sought, in the same unit.
SEARCH_REACH = 4.0
# How far it may drift from the middle of the data to their end, in the same unit.
FURTHEST_DRIFT = 2.0
# The first noise model is learned from the cadences beyond this, in the same unit.
EXPECTED = 1.25
# The narrowest and the widest transit, of a white dwarf and of a giant, in the same unit.
WIDTHS = (0.04, 8.0)
# On a young star little but a transit's edges shows. Among fewer orbits than this, a dip that is
# to beat the spots must meet both edges, and so the trials are finer.
FEW_ORBITS = 10
# The longest step between those trial times, in durations of a Sun-like star's transit.
FINE_STEP = 0.05
# The most such times within one width, which resolve its ingress.
MOST_TRIALS = 16
# The ratio between those trial widths.
FINE_RATIO = 1.2
# Neither a transit nor its distance from the ephemeris is over this part of the orbit.
MOST_OF_ORBIT = 0.25
# A dip's duration from contact to contact, over its width.
DURATION = 1.2
# Its cadences surely lie within this many widths of its centre.
DIP_REACH = 0.75
#: An eclipse's time is fitted if its significance is above this, in sigma.
TIMED = 6.0
# The log odds from which a dip is believed. Noise reaches them in under one search of fifty.
LEAST_ODDS = 4.0
# Widths compete by their log odds, so that a spot off the ephemeris counts for little. Those hardly
# tell one edge of a deep dip from all of it, so each sigma of significance adds this much.
ODDS_PER_SIGMA = 0.5
# A transit of this depth may well be a binary's.
BINARY_DEPTH = 0.03
# A second dip may be a transit too if it has the transit's depth to within this factor.
TWIN_RATIO = 2.0
# The dip at `t0` is itself taken for the eclipse if the second dip is this many times as deep.
FAR_DEEPER = 4.0
# With at least so many stretches, the start first tries three of them (`benchmarks.posterior`).
MANY_STRETCHES = 8
# Those suffice if the transit has this significance in them, in sigma, and if an eclipse of the
# depth `LUMINOUS` would have half of it.
PLAIN_SIGMA = 40.0


def longer_period(transit: Path) -> Ephemeris | None:
    """The true ephemeris, if transits come only in every n-th orbit of the given one."""
    seen = transit.observed if transit.information.any() else np.zeros(0, bool)
    orbit, found = transit.orbit[seen], np.array([transit.score, transit.information])[:, seen]
    for n in range(2, MOST_TIMES + 1):
        for first in np.unique(orbit % n):
            if _only(orbit % n == first, *found):
                moved = transit.line.later(first * transit.line.period)
                return replace(moved, period=n * moved.period)
    return None


def _only(own: Bools, score: Floats, information: Floats) -> bool:
    """Whether each of these orbits has the dip, and no other does. One dip has no period."""
    if min(own.sum(), (~own).sum()) < 2:
        return False
    (depth, error), (rest, rest_error) = (_mean(score[n], information[n]) for n in (own, ~own))
    slack = ALIKE_SIGMA / np.sqrt(information) + depth / 3
    each = np.abs(score / information - depth * own) < slack
    empty = abs(rest) < ALIKE_SIGMA * rest_error + ALIKE_PART * depth
    return bool(
        depth - rest > SURE_SIGMA * np.hypot(error, rest_error) and empty and each.mean() > 0.9
    )


def shorter_period(data: Cadences, transit: Path) -> Ephemeris | None:
    """The true ephemeris, if like transits come several times in each given orbit."""
    line, width = transit.line, transit.width
    for n in range(min(MOST_TIMES, int(line.period / width / 3)), 1, -1):
        trial = replace(line, period=line.period / n)
        where = near(trial, width / 4)
        for dips in dip_maps(
            data.weightings, [width], own_scatter=False, where=where, trials_per_width=TRIALS
        ):
            orbit = np.unique(trial.place(dips.time)[0])
            score, information = dips.at(trial.dates(orbit))
            depth, error = np.transpose(
                [_mean(score[own], information[own]) for own in orbit % n == np.c_[:n]]
            )
            allowed = ALIKE_SIGMA * np.hypot(error, error[0]) + ALIKE_PART * depth[0]
            # A gap may hide the dips at one of the phases, but not at all of them.
            there = depth[1:] > SURE_SIGMA * error[1:]
            if there.mean() > 0.5 and np.all(np.abs(depth - depth[0]) < allowed):
                return trial
    return None


def _mean(score: Floats, information: Floats) -> tuple[float, float]:
    """The depth of some dips, and its error."""
    total = information.sum() + 1e-300
    return score.sum() / total, total**-0.5


def guess_on_harmonics(solution: Solution) -> Guess | None:
    """Return a guess from the solution's features; None if it has no dip."""
    period = solution.period
    enough = fast_count(max(int(FINE * period / solar_transit(period)), CHEAP_HARMONICS))
    model = find_features(solution.truncated(enough), merge=True)
    if not model.dips:
        return None

    def significance(dip: Feature) -> float:
        return dip.shape.depth * float(np.linalg.norm(model.noise.whiten(dip.groups[0].curves[0])))

    dips = [each.shape for each in model.dips]
    at_zero = [each for each in dips if model.covers(each, 0.0)]
    transit = max(at_zero or dips, key=lambda each: each.depth * np.sqrt(each.width))
    guess = Guess(transit.centre, transit.duration, min(transit.depth, 0.9))
    apart = [f for f in model.dips if not model.covers(transit, f.shape.centre)]
    alike = [
        f
        for f in apart
        if 1 / ECLIPSE_WIDTH_RATIO < f.shape.width / transit.width < ECLIPSE_WIDTH_RATIO
    ]
    if second := max(alike, key=significance, default=None):
        late = (second.shape.centre - transit.centre) % period - period / 2
        if significance(second) > TIMED or abs(late) > transit.duration / 2:
            stretch, depth = second.shape.width / transit.width, second.shape.depth
            return replace(guess, eclipse_offset=late, eclipse_stretch=stretch, eclipse_depth=depth)
    return guess


def starts(
    stretches: Sequence[Stretch],
    ephemerides: Sequence[Ephemeris],
    held: Sequence[bool],
    noises: Sequence[NoiseModel] | None = None,
    anywhere: bool = False,
) -> tuple[Cadences, list[Guess]]:
    """Return the cadences with a first noise model, and a guess for each planet.

    The periods that are ``held`` get no drift. ``noises`` are a fold's, if there is one. With
    ``anywhere``, a lone planet that has no dip near its ephemeris is sought at all phases.
    """
    if noises:
        data = Cadences(stretches, noises)
        for part in [_ends_and_middle(data), data][len(stretches) < MANY_STRETCHES :]:
            open_to_dips = _without_waves(part, ephemerides[0])
            dips = [_transit(open_to_dips, ephemerides[0], held[0])]
            if dips[0].significance > PLAIN_SIGMA * max(1, dips[0].depth / LUMINOUS / 2):
                break
    # A fold takes the differences between unlike dips for signal, so its noise says too little.
    # And a binary's dips distort the waves so much that its eclipse would be lost among them.
    if not noises or _uneven(dips[0]) or dips[0].depth > BINARY_DEPTH:
        data, dips = _with_first_noise(stretches, ephemerides, held)
        # That noise model has hidden any deep eclipse.
        open_to_dips = replace(data, noises=list(map(without_dips, stretches, data.noises)))
    beside = _without(open_to_dips, dips)
    eclipses = [_eclipse(beside, each) for each in dips]
    if len(dips) == 1 and (second := eclipses[0]) and second.odds > dips[0].odds:
        # What was found may be only an echo of the clearer dip.
        dips = [_transit(_without(open_to_dips, [second]), ephemerides[0], held[0])]
    (dip, *_), (second, *_) = dips, eclipses
    is_lesser = not _believed(dip) or (second and second.depth > FAR_DEEPER * dip.depth)
    if anywhere and is_lesser and (far := _elsewhere(open_to_dips, dip)):
        moved, (guess,) = starts(stretches, [far.line], held, noises)
        guess = replace(guess, centre=guess.centre + far.line.epoch - far.given.epoch)
        # If `t0` lies on that dip's eclipse, the first guess stays, and the fit refuses it.
        if not _has_eclipse_at_t0(guess, far.line.period):
            return moved, [guess]
    return data, list(map(partial(_guess, open_to_dips), dips, eclipses))


def refuse_eclipse_at_t0(setup: Setup) -> None:
    """Raise if another dip is so much deeper than the one at `t0` that it must be the transit."""
    if setup.guess.eclipse_depth > FAR_DEEPER * setup.guess.depth:
        days = setup.guess.centre + setup.ephemeris.period / 2 + (setup.guess.eclipse_offset or 0)
        raise ValueError(
            f"`t0` of {setup.title} seems to lie at the eclipse, or beside any dip: a far deeper "
            f"one comes {days:.5g} days later. Add that to `t0`."
        )


def _with_first_noise(
    stretches: Sequence[Stretch], ephemerides: Sequence[Ephemeris], held: Sequence[bool]
) -> tuple[Cadences, list[Path]]:
    """Learn a noise model and find the transits, which any model that is learned on them hides.

    So it is learned neither where one is expected, nor where one shows under a cautious guess.
    """
    noises = [cautious_noise(s, np.zeros(len(s.time), bool)) for s in stretches]
    data, spikes = Cadences(stretches, noises), _spikes(stretches, ephemerides)
    dips = list(map(partial(_transit, data), ephemerides, held))
    # A binary's eclipses would pass for slow noise, under which only a piece of a dip shows.
    deep = (_eclipse(_without(data, dips), each) for each in dips if each.depth > BINARY_DEPTH)
    seen = [*dips, *filter(None, deep)]
    doubtful = [_doubtful(each, ephemerides, seen) for each in stretches]
    data = first_noise(stretches, list(map(np.logical_or, doubtful, spikes)))
    calm = _masked(_calm(data, doubtful, max(each.depth for each in dips)), spikes)
    # A strong planet's transits would mislead a weak one's search, so it comes first.
    order = sorted(range(len(dips)), key=lambda k: -dips[k].odds)
    for n, k in enumerate(order):
        own = _without(calm, [dips[j] for j in order[:n]])
        dips[k] = _not_ending_in_flare(own, _transit(own, ephemerides[k], held[k]))
    # A flare beside a transit needs its event, or the fit would take it for the egress.
    inside = [_covered(each, dips, DURATION / 2) for each in stretches]
    learned = relearned(calm, [_flux(each, dips) for each in stretches], inside, passes=1)[0].noises
    noises = [
        replace(old, shocks=np.maximum(old.shocks, new.shocks))
        for old, new in zip(calm.noises, learned, strict=True)
    ]
    data = _calm(replace(data, noises=noises), inside, max(each.depth for each in dips))
    return _masked(data, spikes), dips


def _not_ending_in_flare(data: Cadences, dip: Path) -> Path:
    """If a single dip holds a second rise, take as its egress the one that is less like a flare."""
    if not (_believed(dip) and dip.observed.sum() == 1):
        return dip

    def egress(path: Path) -> Ephemeris:
        return path.line.later(path.width / 2)

    def beside_flare(path: Path) -> tuple[float, Path]:
        """The best dip if this one's egress is a flare, and the log-likelihood of both."""
        noises = []
        for stretch, noise in zip(data.stretches, data.noises, strict=True):
            rising, shocks = (
                _within(stretch, egress(path), INGRESS * path.width),
                noise.shocks.copy(),
            )
            shocks[LONG_FLARE, rising] += path.depth**2 / max(rising.sum(), 1)
            noises.append(replace(noise, shocks=shocks))
        flaring = replace(data, noises=noises)
        found = _transit(flaring, dip.given, held=True)
        white = flaring.whitened([each.flux for each in data.stretches])
        spread = sum(np.log(each.precision).sum() for each in flaring.weightings)
        return (found.significance**2 - white @ white) / 2 + spread, found

    likelihood, other = beside_flare(dip)
    if not (_believed(other) and egress(other).epoch < egress(dip).epoch - dip.width / 4):
        return dip
    rival, again = beside_flare(other)
    return other if likelihood + other.odds > rival + again.odds else dip


def _ends_and_middle(data: Cadences) -> Cadences:
    some = (0, len(data.stretches) // 2, -1)
    return Cadences([data.stretches[k] for k in some], [data.noises[k] for k in some])


def _without_waves(data: Cadences, given: Ephemeris) -> Cadences:
    """A fold's noise model lacks the phase curve, whose troughs would then pass for dips."""
    stretches, harmonics = list(data.stretches), np.arange(1, PHASE_CURVE_HARMONICS + 1)
    for k, (each, weighting) in enumerate(zip(data.stretches, data.weightings, strict=True)):
        # Single nights have levels of their own, and so say little of a phase curve.
        if each.span > given.period:
            angle = 2 * np.pi * np.outer(given.since(each.time) / given.period, harmonics)
            waves = np.hstack([np.cos(angle), np.sin(angle)])
            beside = ~given.within(_expected(given), each.time)
            white = weighting.whiten(np.column_stack([waves, each.flux]))[beside]
            sizes = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=1e-3)[0]
            stretches[k] = replace(each, flux=each.flux - waves @ sizes)
    return replace(data, stretches=stretches)


def _has_eclipse_at_t0(guess: Guess, period: float) -> bool:
    if guess.eclipse_offset is None:
        return False
    days = math.remainder(guess.centre + period / 2 + guess.eclipse_offset, period)
    return abs(days) <= guess.duration


def _elsewhere(data: Cadences, expected: Path) -> Path | None:
    """The dip that recurs at any phase of the expected one's orbit, if there is one."""
    given, far = expected.given, _dip(data, expected.given)
    # Visits that hold only the eclipse leave no data at `t0`, and no dip far from phase 0.5.
    unseen = not any(_within(s, given, expected.width / 4).any() for s in data.stretches)
    is_eclipse = unseen and abs(far.line.epoch - given.epoch) > 0.3 * given.period
    return far if _recurs(far) and not is_eclipse else None


def _believed(dip: Path) -> bool:
    """Whether a dip counts where it was expected."""
    return dip.odds > LEAST_ODDS


def _recurs(dip: Path) -> bool:
    """Whether it counts at any phase. One event could lie anywhere, and a pulsation does."""
    return _believed(dip) and dip.observed.sum() > 1 and dip.stands_out


def _within(stretch: Stretch, ephemeris: Ephemeris, days: float) -> Bools:
    return ephemeris.within(days + stretch.exposure / 2, stretch.time)


def _expected(given: Ephemeris) -> float:
    """The days to each side of the ephemeris in which its transit is expected."""
    return min(EXPECTED * solar_transit(given.period), 0.2 * given.period)


def _doubtful(stretch: Stretch, ephemerides: Sequence[Ephemeris], dips: Sequence[Path]) -> Bools:
    """Where a transit was seen, and where one is expected unless that leaves too few cadences."""
    inside = either = _covered(stretch, [each for each in dips if each.odds > 0])
    for each in ephemerides:
        either = either | _within(stretch, each, _expected(each))
    return inside if inside.any() and np.sum(~either) < LEAST_BESIDE else either


def _covered(stretch: Stretch, dips: Sequence[Path], widths: float = DIP_REACH) -> Bools:
    inside = np.zeros(len(stretch.time), bool)
    for dip in dips:
        inside |= _within(stretch, dip.line, widths * dip.width)
    return inside


def _flux(stretch: Stretch, dips: Sequence[Path]) -> Floats:
    """The change in flux by the dips, in their quick shape."""
    flux = np.zeros(len(stretch.time))
    for dip in dips:
        shape = Transit.usual(0.0, dip.width, dip.depth)
        flux += shape.profile(dip.line.place(stretch.time)[1], stretch.exposure)[0]
    return flux


def _spikes(stretches: Sequence[Stretch], ephemerides: Sequence[Ephemeris]) -> list[Bools]:
    """The wild cadences, unless most transits of a planet have one, as deep, brief ones do."""
    time = np.concatenate([each.time for each in stretches])
    wild = np.concatenate([np.abs(x) > limit for x, limit in map(excess_and_limit, stretches)])
    for each in ephemerides if wild.any() else ():
        orbit, lag = each.place(time)
        near = np.abs(lag) < _expected(each)
        if len(np.unique(orbit[near & wild])) > len(np.unique(orbit[near])) / 2:
            wild &= ~near
    return np.split(wild, np.cumsum([len(each.time) for each in stretches])[:-1])


def _calm(data: Cadences, where: Sequence[Bools], depth: float) -> Cadences:
    """Drop all events but sure flares ``where`` a transit of this ``depth`` may be."""
    noises = []
    for stretch, noise, own in zip(data.stretches, data.noises, where, strict=True):
        sure = sure_flares(stretch, noise, depth)
        noises.append(without_events(stretch, noise, own & ~sure))
    return replace(data, noises=noises)


def _masked(data: Cadences, where: Sequence[Bools]) -> Cadences:
    return replace(data, noises=list(map(without_weight, data.noises, where)))


def _without(data: Cadences, dips: Sequence[Path]) -> Cadences:
    return _masked(data, [_covered(each, dips) for each in data.stretches])


def _no_dip(given: Ephemeris) -> Path:
    """A transit of the usual width on the ephemeris, of which nothing was seen."""
    width, none = min(0.7 * solar_transit(given.period), 0.15 * given.period), np.empty(0)
    return Path(given, width, none.astype(int), none, none, none, -np.inf)


def _dip(
    data: Cadences,
    given: Ephemeris,
    like: float = 0.0,
    reach: float = np.inf,
    drift: float = 0.0,
    errors: tuple[float, float] = (np.inf, np.inf),
) -> Path:
    """The likeliest dip on a `straight_path`, of any transit's width or one ``like`` that given."""
    period, usual = given.period, solar_transit(given.period)
    low, high = (
        (like / ECLIPSE_WIDTH_RATIO, like * ECLIPSE_WIDTH_RATIO)
        if like
        else np.multiply(WIDTHS, usual)
    )
    exposure = min(each.exposure for each in data.stretches)
    # A dip that outlasts a night is only one edge, which any wider one has too.
    high = min(high, max(each.span for each in data.stretches) / (2 * DIP_REACH))
    bounds = max(low, exposure), min(max(high, exposure), MOST_OF_ORBIT * period)
    # An eclipse is sought all round the orbit, where fine trials would take longer than the fit.
    few = not like and observed_days(data.stretches) < FEW_ORBITS * period
    widths = trial_widths(*bounds, FINE_RATIO) if few else trial_widths(*bounds)
    maps = dip_maps(
        data.weightings,
        widths,
        own_scatter=False,
        where=near(given, reach),
        trials_per_width=np.clip(few * widths / (FINE_STEP * usual), TRIALS_PER_WIDTH, MOST_TRIALS),
    )
    paths = [path for each in maps if (path := straight_path([each], given, reach, drift, errors))]
    if not paths:
        return _no_dip(given)
    path = max(paths, key=lambda each: each.odds + ODDS_PER_SIGMA * each.significance)
    return path if few else sharpened(path, maps)


def _transit(data: Cadences, given: Ephemeris, held: bool) -> Path:
    """The likeliest dip near the ephemeris, whose usual errors act as a prior."""
    usual = solar_transit(given.period)
    reach = min(SEARCH_REACH * usual, MOST_OF_ORBIT * given.period)
    span = max(s.time[-1] for s in data.stretches) - min(s.time[0] for s in data.stretches)
    per_orbit = usual / max(span / given.period / 2, 1)
    drift = FURTHEST_DRIFT * per_orbit * (not (held or given.schedule))
    errors = USUAL_ERROR * usual, USUAL_ERROR * per_orbit
    dip = _dip(data, given, reach=reach, drift=drift, errors=errors)
    if _believed(dip) or abs(dip.line.epoch - given.epoch) < _expected(given):
        return dip
    # A flare far off can be more significant than a single transit, though it is less likely one.
    nearer = _dip(data, given, reach=_expected(given), drift=drift, errors=errors)
    return nearer if _believed(nearer) else dip


def _eclipse(data: Cadences, transit: Path) -> Path | None:
    """The likeliest dip like the transit elsewhere, if it can be timed. ``data`` lack transits."""
    period, width = transit.line.period, transit.width
    opposite, reach = transit.line.later(period / 2), max(period / 2 - 1.5 * width, width)
    dip = _dip(data, opposite, width * _believed(transit), reach, errors=(width, np.inf))
    expected = abs(dip.line.epoch - opposite.epoch) < width / 2 and _believed(dip)
    return dip if dip.significance > TIMED and (expected or _recurs(dip)) else None


def _uneven(dip: Path) -> bool:
    if not _believed(dip):
        return False
    seen = dip.observed
    depth, error = dip.score[seen] / dip.information[seen], dip.information[seen] ** -0.5
    return variation(dip.orbit[seen], depth - dip.depth, error, 0, REAL) > UNLIKE_DEPTHS * dip.depth


def _guess(data: Cadences, transit: Path, eclipse: Path | None) -> Guess:
    given, found = transit.given, transit.line
    guess = Guess(
        centre=found.epoch - given.epoch,
        duration=DURATION * transit.width,
        depth=float(np.clip(transit.depth, 1e-5, 0.9)),
        drift=found.period - given.period,
        is_believed=_believed(transit),
        true_ephemeris=None if given.schedule else longer_period(transit),
    )
    if not eclipse:
        return guess
    # Unless a second dip is about as deep, no shorter period is worth the search.
    if not given.schedule and 1 / TWIN_RATIO < eclipse.depth / guess.depth < TWIN_RATIO:
        guess = replace(guess, true_ephemeris=shorter_period(data, transit))
    return replace(
        guess,
        eclipse_offset=(eclipse.line.epoch - found.epoch) % found.period - found.period / 2,
        eclipse_stretch=eclipse.width / transit.width if _believed(transit) else 1.0,
        eclipse_depth=eclipse.depth,
    )
