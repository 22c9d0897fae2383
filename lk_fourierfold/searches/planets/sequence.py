"""Find one signal after another, and take each out before the next is sought."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.schedule import Ephemeris
from ...noise.dips.paths import Path
from ...physics.host import Star
from . import choice
from .chances import DETECTION_FAP, FalseAlarms
from .choice import STRONG_ODDS
from .hunt import Finding, Hunt
from .scan import Scan
from .signal import Signal
from .vetting import FALSE_ALARM, LEAST_SNR, WEAK, Verdict, of_bodies

#: The most signals that are taken out. Kepler-90 has eight planets.
MOST_SIGNALS = 20
# The search ends after so many periodic false alarms.
MOST_FALSE = 4
# A peak is taken out if its log odds beat the brightenings' and these. A signal's own echoes make
# its false-alarm probability look too high, until it is out.
REMOVAL_ODDS = 5.0
# For that reason, a single dip with these log odds is always taken out. It has about 10 sigma.
CLEAR_SINGLE_ODDS = 48.0
# Dips of this significance, in sigma, so spoil a learned noise model that its periodogram misleads.
VERY_DEEP = 25.0
# A signal under this significance, or a single dip that is not very deep, hardly changes the other
# peaks of a periodogram. Those are then weighed anew, which spares a fold of every period.
FAINT_SIGMA = 9.0
# Lines in the noise's spectrum can hide the transits of a period up to this many days.
LONGEST_HIDDEN = 1.5
# The fractions of a planet's period at which the remains of its phase curve show.
HARMONICS = (1, 2, 3, 4)


def find_all(hunt: Hunt, known: Mapping[str, Ephemeris]) -> tuple[list[Finding], Hunt]:
    """The significant signals and then the best one that fell short, and what they leave."""
    earlier: list[Finding] = []
    for listed in known.values():
        if path := choice.near(hunt.scan, listed):
            finding, hunt = hunt.without(path, is_fixed=True, may_double=False)
            earlier.append(finding)
    found: list[Finding] = []
    n_false = 0
    for finding, left in _findings(hunt):
        found = [each for each in found if not _is_one_of(each.signal, finding)]
        twins = [k for k, each in enumerate(found) if _is_eclipse(finding, each)]
        if twins:
            found[twins[0]] = _joined(found[twins[0]], finding, hunt.star)
        elif not any(_is_remnant(finding.signal, each) for each in (*earlier, *found)):
            found.append(finding)
        hunt = left
        n_false += finding.verdict.name == FALSE_ALARM and finding.odds > 0
        if n_false == MOST_FALSE:
            break
    return _ranked(found, hunt.false_alarms), hunt


def _findings(hunt: Hunt) -> Iterator[tuple[Finding, Hunt]]:
    """Each signal with what it leaves. The last is the best one that is not worth taking out."""
    may_be_deep, may_be_in_lines, was_single = True, True, False
    for _ in range(MOST_SIGNALS):
        own = hunt
        # Single dips come once no period is left, and need no new periodogram between them.
        path = _single(hunt.scan) if was_single else None
        if not path and may_be_deep:
            hunt, path = _beneath_events(hunt) or (hunt, None)
            may_be_deep = bool(path)
        if not path:
            path, is_promising = _next(hunt)
            if may_be_in_lines and (brief := _beneath_lines(hunt, path)):
                (hunt, path), may_be_in_lines = brief, False
            elif not (path and is_promising):
                yield from [(hunt.measured(path), hunt)] if path else ()
                return
        finding, left = hunt.without(path, is_fixed=False, may_double=True)
        if hunt is not own and finding.verdict.name == FALSE_ALARM:
            # The learned noise was right to hold it. Taking it out would mask true transits.
            left, may_be_deep = own, False
        was_single = len(path.orbit) == 1
        if finding.snr < (VERY_DEEP if was_single else FAINT_SIGMA) and hunt is own:
            left = replace(left, scan=left.scan.with_peaks_of(own.scan))
        yield finding, (hunt := left)


def _next(hunt: Hunt) -> tuple[Path | None, bool]:
    """The best path, periodic or else single, and whether it is worth taking out."""
    if periodic := choice.best_path(hunt.scan):
        if periodic.odds > STRONG_ODDS:
            return periodic, True
        noise = hunt.false_alarms.periodic
        if noise.probability(periodic.odds) < DETECTION_FAP:
            return periodic, True
    single = _single(hunt.scan)
    if periodic and periodic.odds > REMOVAL_ODDS:
        # A clear dip on the path must not be taken out alone, or the period would be lost.
        holds = single and periodic.followed.within(single.width, single.dates).all()
        if holds or (not single and periodic.odds > noise.highest):
            return periodic, True
    return single or periodic or next(hunt.scan.singles(), None), bool(single)


def _single(scan: Scan) -> Path | None:
    """The clearest single dip, if it is worth taking out."""
    if not (single := next(scan.singles(), None)):
        return None
    chance = FalseAlarms.of_singles(scan).probability(single.odds)
    return single if single.odds > CLEAR_SINGLE_ODDS or chance < DETECTION_FAP else None


def _beneath_lines(hunt: Hunt, best: Path | None) -> tuple[Hunt, Path] | None:
    """A stronger signal of a short period, whose few harmonics the noise model took for lines."""
    grid, remainder = hunt.scan.grid, hunt.scan.remainder.without_lines(1 / LONGEST_HIDDEN)
    periods = grid.periods[0], min(grid.periods[1], LONGEST_HIDDEN)
    if not remainder or periods[0] >= periods[1]:
        return None
    scan = Scan.of(remainder, replace(grid, periods=periods, has_singles=False))
    least = max(best.odds, STRONG_ODDS) if best and len(best.orbit) > 1 else STRONG_ODDS
    if not ((path := choice.best_path(scan)) and path.odds > least):
        return None
    return replace(hunt, scan=replace(scan, grid=grid)), path


def _beneath_events(hunt: Hunt) -> tuple[Hunt, Path] | None:
    """A period of dips so deep that the noise model took them for events."""
    if not any(each.map.significance.max() > choice.DEEP for each in hunt.scan.by_width):
        return None
    scan = hunt.scan.cautious
    if not any(each.n_beyond(VERY_DEEP) > 1 for each in scan.by_width):
        return None
    path = choice.best_path(scan)
    is_real = path and path.odds > REMOVAL_ODDS and path.single_significance > VERY_DEEP / 2
    return (replace(hunt, scan=scan), path) if path and is_real else None


def _drift(signal: Signal, period: float) -> float:
    """The durations by which a signal's dips leave another period; infinite if they have none."""
    dates = signal.transits.date
    days = np.ptp(dates) * abs(signal.period / period - 1) if len(dates) > 2 else np.inf
    return float(days / signal.shape.duration)


def _is_one_of(single: Signal, later: Finding) -> bool:
    """Whether a single dip has turned out to be a later signal's transit or eclipse."""
    dates, own = single.transits.date, filter(None, (later.signal, later.eclipse))
    return (
        len(dates) == 1
        and later.verdict.name != FALSE_ALARM
        and any(
            each.ephemeris.within(single.shape.width / 4, dates)[0]
            and each.depth > single.depth / 2
            for each in own
        )
    )


def _is_eclipse(new: Finding, earlier: Finding) -> bool:
    """Whether two sets of dips share an orbit. The noise model can hide a very deep eclipse."""
    one, other = new.signal, earlier.signal
    apart = abs(math.remainder(one.transits.date[:1].sum() - other.ephemeris.epoch, other.period))
    return (
        FALSE_ALARM not in (new.verdict.name, earlier.verdict.name)
        and not earlier.eclipse
        and _drift(one, other.period) < 0.5
        and apart > one.shape.duration + other.shape.duration
    )


def _joined(one: Finding, other: Finding, star: Star) -> Finding:
    lesser, deeper = sorted([one, other], key=lambda each: each.signal.depth)
    verdict = of_bodies(deeper.signal, lesser.signal, star)
    return replace(deeper, eclipse=lesser.signal, verdict=verdict, odds=max(one.odds, other.odds))


def _is_remnant(signal: Signal, earlier: Finding) -> bool:
    """Whether a signal is what was left of an earlier one: its wings, or its phase curve."""
    own, parent = signal.transits, earlier.signal
    # A variable star leaves more at its period than a planet does.
    most = 1.5 if earlier.verdict.name == FALSE_ALARM else 0.5
    if signal.snr > most * parent.snr or not len(own.date):
        return False
    reach, both = 0.75 * (parent.shape.duration + signal.shape.duration), (parent, earlier.eclipse)
    beside = np.any([each.ephemeris.within(reach, own.date) for each in both if each], axis=0)
    strength, by_chance = np.maximum(own.size, 0) / own.error**2, 2 * reach / parent.period
    if strength[beside].sum() > max(0.6, 2 * by_chance) * strength.sum():
        return True
    return any(_drift(signal, parent.period / each) < 1 for each in HARMONICS)


def _ranked(found: Sequence[Finding], noise: FalseAlarms) -> list[Finding]:
    """Give each signal its probability. Of those that fall short, only the best is kept."""
    found = [
        replace(each, false_alarm_probability=float(noise.probability(each.odds, each.single_odds)))
        for each in found
    ]
    kept = [each for each in found if each.false_alarm_probability < DETECTION_FAP]
    if weak := [each for each in found if each not in kept]:
        best = min(weak, key=lambda each: each.false_alarm_probability)
        reasons = best.verdict.reasons if best.signal.snr > LEAST_SNR else ()
        kept.append(replace(best, verdict=Verdict(WEAK, reasons)))
    return kept
