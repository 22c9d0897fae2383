"""One step of a search: fit a signal, take it out, and judge it. A fold's verdict is one too."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.schedule import Ephemeris
from ...core.stretch import Stretch
from ...data.prepare.settings import check_span
from ...fitting.entry import cadences_of
from ...fitting.output.fit import FitResult
from ...folding.fold import Fold
from ...noise.dips.paths import Path
from ...physics.host import Star
from . import choice
from .chances import FalseAlarms
from .grid import Grid
from .remainder import BIN_DAYS, Remainder
from .scan import CLIP_SIGMA, Scan
from .signal import Signal
from .vetting import (
    BINARY,
    CANDIDATE,
    FALSE_ALARM,
    LEAST_SNR,
    MOST_MISSING,
    WEAK,
    Verdict,
    alone,
    deeper_parity,
    judge,
    missing,
    too_large,
)

# Two dips are not of one planet if their difference has this chi-square, which chance gives once in
# 400 times.
UNLIKE_CHI2 = 12.0
# Dips are alike enough to be twins or partners if their sizes agree within this factor.
TWIN_RATIO = 2.0

# The log odds that transits need at one given period. Noise reaches them in about one fold of 100.
LEAST_ODDS = 4.0


@dataclass(frozen=True, eq=False)
class Finding:
    """A signal, the periodogram that it was found in, and its verdict if it is significant."""

    signal: Signal
    eclipse: Signal | None
    verdict: Verdict
    periodogram: tuple[Floats, Floats]
    periods: Sequence[float]  #: All that the gaps allow, if it has two transits.
    snr: float  #: The depth over its error, with any noise that the model lacks.
    odds: float  #: The log odds of periodic dips.
    single_odds: float  #: Those of dips that are clear without a period.
    false_alarm_probability: float = np.nan


@dataclass(frozen=True, eq=False)
class Hunt:
    """The scan of what is left of a star's flux."""

    scan: Scan
    star: Star
    zero: float  #: The Julian date of day 0.

    @classmethod
    def of(cls, stretches: Sequence[Stretch], grid: Grid, star: Star, zero: float) -> "Hunt":
        return cls(Scan.of(Remainder.of(stretches, grid.widths), grid), star, zero)

    @cached_property
    def false_alarms(self) -> FalseAlarms:
        return FalseAlarms.of(self.scan)

    def without(self, path: Path, *, is_fixed: bool, may_double: bool) -> tuple[Finding, "Hunt"]:
        """Take out a path's dips and any eclipse of theirs, and judge them.

        Unless the period ``is_fixed``, the dips may get another, or none. Unlike odd and even dips
        are told apart if it ``may_double``.
        """
        path = choice.prepared_for_fit(self.scan, path, is_fixed)
        signal, left = self._fitted(Signal.on(path, self.scan.remainder))
        if path.wanders and np.mean(missing(signal)) > MOST_MISSING:
            # The path only hopped between the pieces of an eccentric binary's eclipses.
            straight = self.scan.path(path.given, path.width)
            signal, left = self._fitted(Signal.on(straight, self.scan.remainder))
        if not is_fixed:
            signal, left = self._parted(signal) or self._paired(signal, left) or (signal, left)
        if may_double and (parity := deeper_parity(signal)) is not None:
            signal, other = signal.of_parity(parity), signal.of_parity(1 - parity)
            if other.snr > LEAST_SNR and other.depth > signal.depth / TWIN_RATIO:
                return self._finding(path, signal, other, left.scan), left
            signal, left = self._fitted(signal)
        eclipse, left = left._with_eclipse(signal)
        if eclipse and eclipse.depth > signal.depth and may_double:
            # The first fit was under the noise of the deeper dip, or was only a piece of it.
            signal, left = self._fitted(eclipse)
            eclipse, left = left._with_eclipse(signal)
        return self._finding(path, signal, eclipse, left.scan), left

    def _with_eclipse(self, transit: Signal) -> tuple[Signal | None, "Hunt"]:
        """Take out any second dip at the period of transits that are out already."""
        if not (path := choice.eclipse(self.scan, transit.ephemeris, transit.shape.width)):
            return None, self
        path = choice.prepared_for_fit(self.scan, path, is_fixed=True)
        eclipse, left = self._fitted(Signal.on(path, self.scan.remainder))
        apart = math.remainder(eclipse.ephemeris.epoch - transit.ephemeris.epoch, transit.period)
        is_wing = abs(apart) < transit.shape.duration and eclipse.depth < transit.depth
        return None if is_wing else eclipse, left

    def measured(self, path: Path) -> Finding:
        """Judge a path that is too faint to be taken out, or to have changed the noise model."""
        return self._finding(path, Signal.on(path, self.scan.remainder).fitted(), None, self.scan)

    def _fitted(self, start: Signal) -> tuple[Signal, "Hunt"]:
        signal, remainder = start.refined(self.scan.remainder)
        return signal, replace(self, scan=Scan.of(remainder, self.scan.grid))

    def _parted(self, signal: Signal) -> tuple[Signal, "Hunt"] | None:
        """The clearer of two dips alone, if they differ as those of two planets would."""
        own = signal.transits
        if len(own.orbit) != 2 or signal.unlike() < UNLIKE_CHI2:
            return None
        once = Ephemeris(self.scan.grid.never, own.date[own.significance.argmax()])
        return self._fitted(replace(signal, ephemeris=once))

    def _paired(self, signal: Signal, left: "Hunt") -> tuple[Signal, "Hunt"] | None:
        """A single dip with a second one that matches it. Each is clear, so they need no odds."""
        if len(signal.transits.orbit) != 1:
            return None
        (date,), shape = signal.transits.date, signal.shape
        for other in left.scan.singles():
            if other.significance < 1.5 * CLIP_SIGMA:
                break
            ratios = np.array([other.depth / shape.depth, other.width / shape.width])
            if np.abs(np.log(ratios)).max() < np.log(TWIN_RATIO):
                dates = np.array([date, other.given.epoch])
                period = choice.allowed_periods(left.scan, dates, shape)[:1]
                if period and period[0] <= self.scan.grid.periods[1]:
                    pair, rest = self._fitted(replace(signal, ephemeris=Ephemeris(period[0], date)))
                    is_one = len(pair.transits.orbit) != 2 or pair.unlike() < UNLIKE_CHI2
                    return (pair, rest) if is_one and alone(pair, rest.scan) > 0 else None
        return None

    def _finding(self, path: Path, signal: Signal, eclipse: Signal | None, left: Scan) -> Finding:
        dates, odds = signal.transits.date, path.odds
        if len(path.orbit) == 1 < len(dates):  # The dips were paired.
            odds = self.scan.path(signal.ephemeris, signal.shape.width).odds
        scatter = max(left.at_width(signal.shape.width).map.scatter, 1)
        if left is not self.scan and not path.wanders and len(dates) > 1:
            # The noise that was learned with the dips in it underrates them, and the noise beside
            # them overrates them. Over all noise models, the log odds lie halfway.
            odds = (odds + self._odds_beside(signal, scatter)) / 2
        return Finding(
            signal=signal,
            eclipse=eclipse,
            verdict=judge(signal, eclipse, left, self.star, self.zero),
            periodogram=self.scan.periodogram,
            periods=choice.allowed_periods(left, dates, signal.shape) if len(dates) == 2 else (),
            snr=signal.snr / scatter,
            odds=odds if len(dates) > 1 else -np.inf,
            single_odds=alone(signal, left),
        )

    def _odds_beside(self, signal: Signal, scatter: float) -> float:
        own, dips = signal.transits, self.scan.at_width(signal.shape.width)
        information = (scatter * own.error) ** -2
        prior = self.scan.grid.log_prior(signal.period, dips.map.width)
        return float(dips.odds(own.date, own.size * information, information) + prior)


def verdict(fold: Fold, fit: FitResult | None) -> Verdict:
    """Judge the fold's transits. A ``fit`` with a star adds the planet's size."""
    (fitted, t0), period = fold.dated_fit("A verdict"), fold.solution.period
    stretches = cadences_of(fold, fitted)[0]
    exposure = max(min(each.exposure for each in stretches), min(BIN_DAYS, period / 100))
    grid = Grid((period, period), check_span(stretches), exposure, None, has_singles=False)
    hunt = Hunt.of(stretches, grid, Star({}), t0.jd)
    path = choice.at_period(hunt.scan, Ephemeris(period, 0.0, stretches[0].schedule()))
    weak = Verdict(WEAK, ("no transit stands out of the noise at this period",))
    if not (path and path.odds > LEAST_ODDS):
        return weak
    found = hunt.without(path, is_fixed=True, may_double=True)[0]
    if found.signal.snr < LEAST_SNR:
        return weak
    if found.verdict.name == CANDIDATE and found.signal.period > 1.5 * period:
        return Verdict(FALSE_ALARM, ("the transits come only in every second orbit",))
    if found.verdict.name != CANDIDATE or not (fit and "radius" in fit.quantities):
        return found.verdict
    radius = fit.quantities["radius"]
    least = radius.value - 2 * radius.error if radius.lower_limit is None else radius.lower_limit
    reasons = tuple(too_large(least.value))
    return replace(found.verdict, name=BINARY, reasons=reasons) if reasons else found.verdict
