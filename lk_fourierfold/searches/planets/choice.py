"""From a scan's peaks to one path: at the true period, and along transits that wander."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from ...core.arrays import Floats
from ...core.schedule import Ephemeris
from ...noise.dips.maps import DipMap, Transit
from ...noise.dips.paths import (
    ECLIPSE_WIDTH_RATIO,
    Path,
    evidence,
    sharpened,
    smooth_path,
    straight_path,
)
from ...transits.timing.following import likelier
from .grid import SHORTEST_PERIOD
from .scan import CLIP_SIGMA, NUDGES, Scan

#: Log odds that need no comparison with the brightenings' to be worth a fit.
STRONG_ODDS = 12.0
#: A dip is deep if it has this significance by itself, under a noise model that was only guessed.
DEEP = 8.0
# A period is ruled out if the transits that it adds raise the chi-square by this.
ALIAS_CHI2 = 9.0
# No orbit is shorter than so many widths of its transit.
LEAST_WIDTHS = 3.0
# Transits are followed if there are so many, each of about this significance or more.
FEWEST_FOLLOWED, SHOWS_SINGLY = 4, 2.0
# They are first sought within so many central transits, lest another planet's be taken for them.
WANDERING_REACH = 12.0
# A listed planet is sought within so many central transits of its ephemeris.
LISTED_REACH = 3.0
# So many independent widths and times are tried about one ephemeris.
NEARBY = 10
# The log odds that an eclipse needs. Noise reaches them in under one search of a thousand.
ECLIPSE_ODDS = 8.0


def best_path(scan: Scan) -> Path | None:
    """The likeliest periodic dips; None if no period could be tried."""
    if not (peaks := scan.peaks()):
        return None
    best = _settled(scan, max(peaks, key=lambda each: each.odds))
    pairs = _pairs(scan) if best.odds < STRONG_ODDS else ()
    best = _longest(scan, max([best, *pairs], key=lambda each: each.odds))
    # A straight path holds only some of a wandering planet's transits, so its odds may be poor.
    rival = _followed(scan, peaks[0]) if best.odds < STRONG_ODDS else None
    return rival if rival and rival.odds > best.odds else best


def prepared_for_fit(scan: Scan, path: Path, is_fixed: bool) -> Path:
    """A path that meets its dips as well as any map allows, and follows them if they wander.

    Unless its period ``is_fixed``, it may turn into an alias.
    """
    if path.wanders or path.given.wander or path.given.schedule:
        return path
    if path.single_significance > SHOWS_SINGLY:
        # The noise model takes a very deep dip for many events, and leaves only pieces of it.
        line, plain = path.line, scan.cautious
        reach = min(2 * path.width + float(scan.grid.central(line.period)), line.period / 2)
        deep = straight_path(_fitting(plain, line.period), line, reach)
        if deep and deep.single_significance > max(path.single_significance, DEEP):
            deep = plain.path(deep.line, deep.width)
            if len(path.orbit) > 1 and not is_fixed:
                deep = _longest(plain, _settled(plain, deep))
            scan, path = plain, replace(deep, odds=max(deep.odds, path.odds))
    path = _followed(scan, path) or path
    # A periodogram clips its dips, and so says little of a deep one's width.
    return sharpened(path, _fitting(scan, path.given.period))


def _fitting(scan: Scan, period: float) -> list[DipMap]:
    """The maps whose dips fit into an orbit, or else the narrowest."""
    maps = [each.map for each in scan.by_width]
    return [each for each in maps if LEAST_WIDTHS * each.width < period] or maps[:1]


def near(scan: Scan, listed: Ephemeris) -> Path | None:
    """The transits of a planet whose ephemeris may be stale; None if the data hold none."""
    central = float(scan.grid.central(listed.period))
    reach = min(LISTED_REACH * central, listed.period / 4)
    drift = central / max(scan.grid.span / listed.period, 1) * (not listed.schedule)
    errors = central / 4, drift / 4 or np.inf
    return straight_path(_fitting(scan, listed.period), listed, reach, drift, errors)


def at_period(scan: Scan, given: Ephemeris) -> Path | None:
    """The likeliest transits of one period: near its epoch, or else at any phase."""
    found = []
    for path in (near(scan, given), straight_path(_fitting(scan, given.period), given)):
        if path:
            dips, trials = scan.at_width(path.width), given.period / path.width
            is_near = np.abs(path.offset).mean() < path.width
            odds = dips.odds(path.dates, path.score, path.information)
            found.append(replace(path, odds=odds - np.log(NEARBY * (1 if is_near else trials))))
    return max(found, key=lambda each: each.odds, default=None)


def eclipse(scan: Scan, transit: Ephemeris, width: float) -> Path | None:
    """A second dip of about this width in each orbit, in a scan that lacks the transits."""
    period, found = transit.period, []
    for dips in scan.by_width[scan.by_width.index(scan.at_width(width)) % 2 :: 2]:
        if (
            not width / ECLIPSE_WIDTH_RATIO
            < dips.map.width
            < min(width * ECLIPSE_WIDTH_RATIO, period / LEAST_WIDTHS)
        ):
            continue
        # Most orbits are circles, whose eclipse comes half an orbit on, and is as wide.
        unusual = np.log(dips.map.width / width) ** 2
        for reach in (width / 4, period / 2 - 1.5 * width):
            path = straight_path([dips.clipped], transit.later(period / 2), max(reach, 0))
            if path and path.significance > CLIP_SIGMA and path.observed.sum() > 1:
                path = scan.weighed(dips, path)
                odds = dips.odds(path.dates, path.score, path.information)
                found.append(replace(path, odds=odds - np.log1p(4 * reach / width) - unusual))
    best = max(found, key=lambda each: each.odds, default=None)
    return best if best and best.odds > ECLIPSE_ODDS else None


def allowed_periods(scan: Scan, dates: Floats, shape: Transit) -> list[float]:
    """For two transits, the periods whose other ones would not have shown, likeliest first."""
    dips, apart, allowed = scan.at_width(shape.width).map, float(np.ptp(dates)), []
    shortest = max(min(scan.grid.periods[0], apart), LEAST_WIDTHS * dips.width)
    for count in range(1, max(int(apart / shortest), 1) + 1):
        trial = Ephemeris(apart / count, min(dates))
        orbit = np.arange(*(trial.place(dips.time[[0, -1]])[0] + [0, 1]))
        others = trial.dates(np.setdiff1d(orbit, [0, count]))
        score, information = dips.at(np.add.outer(dips.width * NUDGES / 2, others))
        # This is the chi-square that transits would add there, at the best of their rough times.
        if np.sum(shape.depth * np.min(shape.depth * information - 2 * score, axis=0)) < ALIAS_CHI2:
            allowed.append(trial.period)
    return sorted(allowed, key=lambda each: -float(scan.grid.log_prior(each, shape.width)))


def _pairs(scan: Scan) -> Iterator[Path]:
    """The paths through two of the clearest dips, whose sharp edges a periodogram may miss."""
    clear = [each for each in islice(scan.singles(), 4) if each.significance > CLIP_SIGMA]
    return filter(None, (_through(scan, *both) for both in combinations(clear, 2)))


def _through(scan: Scan, one: Path, other: Path) -> Path | None:
    """The likeliest path through two dips; None if its period is not among those searched."""
    period, (shortest, longest) = abs(one.given.epoch - other.given.epoch), scan.grid.periods
    if period < LEAST_WIDTHS * one.width:
        return None
    path = _settled(scan, scan.path(Ephemeris(period, one.given.epoch), one.width))
    return _longest(scan, path) if shortest <= path.given.period <= longest else None


def _longest(scan: Scan, path: Path) -> Path:
    """Three transits or more have the longest period that fits, as visits may be timed for them."""
    seen = path.orbit[path.observed] if path.information.any() else path.orbit[:0]
    if len(seen) < 3 or (times := np.gcd.reduce(np.diff(seen))) == 1:
        return path
    return scan.path(Ephemeris(times * path.line.period, path.line.dates(seen)[0]), path.width)


def _settled(scan: Scan, path: Path) -> Path:
    """The likeliest of a path's aliases, and of theirs in turn."""
    while (alias := max(_aliases(scan, path), key=lambda e: e.odds, default=path)).odds > path.odds:
        path = alias
    return path


def _aliases(scan: Scan, path: Path) -> Iterator[Path]:
    line, width = path.line, path.width
    for n in (2, 3, 5):
        if line.period / n > max(
            LEAST_WIDTHS * path.width, min(scan.grid.periods[0], SHORTEST_PERIOD)
        ):
            yield scan.path(replace(line, period=line.period / n), width)
        for first in range(n if path.observed.sum() > n else 0):
            longer = scan.path(Ephemeris(n * line.period, line.epoch + first * line.period), width)
            if longer.information.any() and longer.observed.sum() > 1:
                yield longer


def _followed(scan: Scan, path: Path) -> Path | None:
    """A path that wanders about this one, if that is clearly likelier."""
    clear = path.score > 2 * SHOWS_SINGLY * np.sqrt(path.information)
    if path.observed.sum() < FEWEST_FOLLOWED or not (
        path.single_significance > SHOWS_SINGLY or clear.sum() >= FEWEST_FOLLOWED
    ):
        return None
    line, width = path.line, sharpened(path, _fitting(scan, path.given.period)).width
    # A straight path smears wandering transits, and so overrates their width.
    maps = [each.map for each in scan.by_width if 0.3 < each.map.width / width < 1.2][::-2]
    reach = min(WANDERING_REACH * float(scan.grid.central(line.period)), line.period / 2)
    periodic = straight_path(maps, line, width)
    if not (found := likelier([smooth_path(maps, line, reach)], periodic)):
        return None
    if np.abs(found.offset).max() > reach / 3:
        # A straight path is a tangent to transits that stray so far, and they may leave its reach.
        further = likelier([smooth_path(maps, line)], periodic)
        found = further if further and further.odds > found.odds else found
    # The path's own odds say what its freedom costs.
    cost = evidence(found.score, found.information, found.depth).sum() - found.odds
    found = scan.weighed(scan.at_width(found.width), found)
    return replace(found, odds=max(found.odds - max(cost, 0), path.odds + 1e-6))
