"""Find the dips of `other_periods`, and set their cadences aside."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.schedule import Ephemeris, solar_transit
from ..core.stretch import MIN_CADENCES, Stretch, cadence_days, numbered_anew, signal_times
from ..noise.dips.maps import DipMap, cautious_noise, dip_maps, trial_widths
from ..noise.dips.paths import ECLIPSE_WIDTH_RATIO, Path, sharpened, smooth_path, straight_path
from ..noise.model import at_all_cadences, without_weight
from ..noise.weighting import Weighting
from .design import Design
from .solution import CadenceFit, SetAside

# The most rounds. Each finds one dip a period: a transit, an eclipse, then what those had hidden.
MAX_ROUNDS = 4
# The log odds that a path needs. A false one costs only a few hours of data in each orbit.
LEAST_ODDS = 3.0
# The significance from which a dip shows in a single orbit. A fainter one is just more white noise.
SHOWS_SINGLY = 2.0
# The significance from which single dips are followed wherever they wander.
FOLLOWING_SIGMA = 3.0
# A straight path is about as clear as a wandering one if it has this part of its significance.
AS_CLEAR = 0.8
# The narrowest and the widest dip that is tried, in transit durations of a Sun-like star.
WIDTHS = (0.1, 6.0)
# No dip is tried that is wider than this part of its orbit.
WIDEST_IN_ORBITS = 0.15
# Nor is one that is briefer than so many exposures.
BRIEFEST = 1.6
# Only dips in this range of widths may wander, in transit durations of a Sun-like star.
WANDERING = (0.2, 1.5)
# Their mean step from one orbit to the next, in orbits. Kepler-9 c's largest is 0.004.
PACE = 0.003
# A window reaches this many widths to each side of a dip that hardly shows.
WINDOW_REACH = 0.5
# It reaches this many more for each factor e in the dip's significance, as the wings then show too.
WING_REACH = 0.12
# A period's dips are fitted as harmonics, and not set aside, if they cover over this part of its
# orbit. That costs the target less.
WIDEST_WINDOWS = 0.2
# Only dips that were observed in at least so many orbits count towards that.
MANY_ORBITS = 20
# The factor on the target's log odds, by which it wins dips that both periods explain alike.
TARGET_FIRST = 1.1
# A path waits for the next round if over this part of its dips touch those of likelier paths.
MOST_SHARED = 0.25


@dataclass(frozen=True, eq=False)
class Claim:
    """A recurring dip, and the index of the period that it belongs to. The target's is 0."""

    signal: int
    path: Path
    set_aside: bool  #: Whether its cadences are kept out of the target's fit.

    @property
    def seen(self) -> Floats:
        """The times of the dips that were observed."""
        return self.path.dates[self.path.observed]

    @property
    def shows_singly(self) -> bool:
        return self.path.single_significance > SHOWS_SINGLY

    @property
    def reach(self) -> float:
        """The half-width in days of the window that holds all of a dip."""
        return self.path.width * (
            WINDOW_REACH + WING_REACH * np.log1p(self.path.single_significance)
        )

    def lag(self, time: Floats) -> Floats:
        """Days from the nearest dip's centre."""
        return self.path.followed.place(time)[1]

    def covers(self, time: Floats, margin: float = 0.0) -> Bools:
        return self.path.followed.within(self.reach + margin, time)

    def part_beside(self, others: Sequence["Claim"]) -> float:
        """The part of its observed windows that touch any of theirs."""
        seen = self.seen
        return float(np.any([each.covers(seen, self.reach) for each in others], axis=0).mean())


def in_raw_flux(stretches: Sequence[Stretch], periods: Sequence[float]) -> list[Claim]:
    """Find the dips before any fit, which among few orbits would take them for the target's."""
    claims: list[Claim] = []
    for _ in range(MAX_ROUNDS):
        # The noise is guessed from the cadences that no dip has claimed.
        masks = ((each, covered(claims, each)) for each in stretches if not each.sparse)
        weightings = (Weighting(s, without_weight(cautious_noise(s, own), own)) for s, own in masks)
        proposed = _proposals(stretches, weightings, periods, range(len(periods)), claims)
        claims += (won := _winners(proposed))
        if len(won) == len(proposed) and not any(each.shows_singly for each in won):
            break
    return _unless_wide(claims, periods[0])


def in_residuals(fit: CadenceFit, known: Sequence[Claim]) -> list[Claim]:
    """Find the dips that the star's variations or the target's own signal had hidden.

    Residuals hold echoes of what the fit took, so only their strongest dips are believed.
    """
    if not (unclaimed := set(range(1, len(fit.periods))) - {claim.signal for claim in known}):
        return []
    weightings = (e for e in fit.for_map(fit.harmonics - fit.of_others) if not e.stretch.sparse)
    proposed = _proposals(fit.stretches, weightings, fit.periods, [0, *sorted(unclaimed)], [])
    return _unless_wide(_winners(proposed), fit.periods[0])


def _proposals(
    stretches: Sequence[Stretch],
    weightings: Iterable[Weighting],
    periods: Sequence[float],
    signals: Sequence[int],
    claims: Sequence[Claim],
) -> list[Claim]:
    """One further dip for each of the ``signals``, which are indices of ``periods``."""
    narrowest, widest = np.transpose([_range(periods[k]) for k in signals])
    # Any dip that is briefer than about an exposure looks the same.
    resolved = BRIEFEST * min(each.exposure for each in stretches)
    widths = trial_widths(max(narrowest.min(), resolved), max(widest.max(), resolved))
    maps, proposed = dip_maps(weightings, widths, own_scatter=True), []
    for k in signals:
        given = Ephemeris(periods[k], 0.0, stretches[0].schedule(k))
        earlier = [each for each in claims if each.signal == k]
        if (claim := _proposal(k, given, maps, earlier)) and _plausible(claim, claims):
            proposed.append(claim)
    return proposed


def _range(period: float) -> tuple[float, float]:
    """The narrowest and the widest dip that is tried, in days."""
    narrowest, widest = np.multiply(WIDTHS, solar_transit(period))
    return narrowest, min(widest, WIDEST_IN_ORBITS * period)


def _between(maps: Sequence[DipMap], narrowest: float, widest: float) -> list[DipMap]:
    """The maps in this range of widths, or else the narrowest one."""
    return [each for each in maps if narrowest <= each.width <= widest] or list(maps[:1])


def _proposal(
    signal: int, given: Ephemeris, maps: Sequence[DipMap], earlier: Sequence[Claim]
) -> Claim | None:
    """The dips that best recur at one period, even if their times vary or only one came."""
    maps = _between(maps, *_range(given.period))
    # An eclipse lasts about as long as its transit, and wanders with it.
    if known := next((each for each in earlier if len(each.seen) > 2), None):
        alike = _between(
            maps, known.path.width / ECLIPSE_WIDTH_RATIO, known.path.width * ECLIPSE_WIDTH_RATIO
        )
        return _claim(signal, straight_path(alike, known.path.followed), maps)
    straight = _claim(signal, straight_path(maps, given), maps)
    brief = _between(maps, *np.multiply(WANDERING, solar_transit(given.period)))
    path = smooth_path(brief, given, pace=PACE * given.period)
    if (
        not path
        or path.single_significance < FOLLOWING_SIGMA
        or (straight and path.odds < straight.path.odds)
    ):
        return straight
    wandering = _claim(signal, path, maps)
    if not (straight and wandering) or straight.path.significance < AS_CLEAR * path.significance:
        return wandering
    # A narrow path can also gain by hopping about within a deep transit that keeps its time.
    held = straight.covers(wandering.seen, -wandering.path.width / 2).all()
    return straight if held else wandering


def _claim(signal: int, path: Path | None, maps: Sequence[DipMap]) -> Claim | None:
    if not (path and path.odds > LEAST_ODDS and path.stands_out):
        return None
    return Claim(signal, sharpened(path, maps), set_aside=signal > 0)


def covered(claims: Sequence[Claim], stretch: Stretch) -> Bools:
    """The cadences whose exposures reach into any of the dips."""
    inside = np.zeros(len(stretch.time), bool)
    for claim in claims:
        inside |= claim.covers(stretch.time, stretch.exposure / 2)
    return inside


def _plausible(claim: Claim, known: Sequence[Claim]) -> bool:
    """Whether a dip may be this period's. One seen once or twice could be any period's.

    So a further dip must be seen three times, or more often than the period's earlier ones. The
    target's first dip, if it was seen only once, must lie at phase 0.
    """
    n_seen = len(claim.seen)
    # A dip that always comes beside one of the other side's, the target's or the siblings', may be
    # that dip's wing. The residuals will tell.
    opposed = [each for each in known if (each.signal == 0) != (claim.signal == 0)]
    if n_seen > 2 and claim.part_beside(opposed) > 0.5:
        return False
    if earlier := [len(each.seen) for each in known if each.signal == claim.signal]:
        return n_seen > min(max(earlier), 2)
    return n_seen > 1 or claim.signal > 0 or np.abs(claim.path.offset).min() < 2 * claim.reach


def _winners(proposed: Sequence[Claim]) -> list[Claim]:
    """Where two periods propose the same dips, the one with the better odds gets them."""
    won: list[Claim] = []
    for claim in sorted(proposed, key=lambda c: -c.path.odds * (1 if c.signal else TARGET_FIRST)):
        # A path that wanders may have left its own dip for another period's, in a single orbit.
        wanders = np.ptp(claim.path.offset) > 0
        if claim.part_beside(won) <= MOST_SHARED * (not wanders):
            won.append(claim)
    return won


def _unless_wide(claims: Sequence[Claim], target: float) -> list[Claim]:
    smooth = {
        c.signal for c in claims if _wide([e for e in claims if e.signal == c.signal], target)
    }
    return [replace(each, set_aside=False) if each.signal in smooth else each for each in claims]


def _wide(claims: Sequence[Claim], target: float) -> bool:
    """Whether one period's dips are better left to its harmonics.

    They are not if that period divides the target's, whose own harmonics would then take them.
    """
    many = [each for each in claims if len(each.seen) >= MANY_ORBITS]
    if sum(2 * each.reach / each.path.given.period for each in many) < WIDEST_WINDOWS:
        return False
    ratio = target / many[0].path.given.period
    cycles_drifted = abs(ratio - round(ratio)) * np.ptp(many[0].seen) / target
    return bool(cycles_drifted > 0.5)


@dataclass(frozen=True)
class Harm:
    """The factors by which another period makes the target's errors grow."""

    period: float
    #: The factor for the target's transit, where the other's transits fall on it.
    by_overlap: float
    #: The factor for the whole curve, where the two periods share frequencies.
    by_harmonics: float


def harm(
    stretches: Sequence[Stretch],
    fit: CadenceFit,
    claims: Sequence[Claim],
    index: int,
    kept: Floats,
    sigma: Floats,
) -> Harm:
    """What the period of this ``index`` costs the target.

    ``kept`` is the part of their information that it leaves the target's harmonics. Their errors
    ``sigma`` already include that loss.
    """
    period, own = fit.periods[0], [c for c in claims if c.signal == index and c.set_aside]
    hidden = np.concatenate([covered(own, stretch) for stretch in stretches])
    if found := [claim for claim in claims if claim.signal == 0]:
        lag = np.concatenate([found[0].lag(stretch.time) for stretch in stretches])
        in_transit = np.abs(lag) < found[0].reach / 2
    else:
        cycles = signal_times(stretches) / period
        in_transit = np.abs(cycles - np.rint(cycles)) * period < solar_transit(period) / 2
    days = cadence_days(stretches)
    lost = days[in_transit & hidden].sum() / max(days[in_transit].sum(), 1e-300)
    by_overlap = np.inf if lost > 0.99 else (1 - lost) ** -0.5
    by_harmonics = np.sqrt(np.sum(sigma**2) / np.sum(sigma**2 * kept))
    return Harm(fit.periods[index], float(by_overlap), float(by_harmonics))


def _rows_aside(stretches: Sequence[Stretch], claims: Sequence[Claim]) -> list[Bools]:
    """The cadences to set aside in each stretch: all of them, if it would keep too few."""
    aside = [covered([c for c in claims if c.set_aside], stretch) for stretch in stretches]
    return [rows | (np.sum(~rows) < MIN_CADENCES) for rows in aside]


def remaining(stretches: Sequence[Stretch], claims: Sequence[Claim]) -> list[Stretch]:
    """The stretches without the cadences set aside, and with their segments numbered anew."""
    if not claims:
        return list(stretches)
    aside = _rows_aside(stretches, claims)
    kept = [s.only(~rows) for s, rows in zip(stretches, aside, strict=True) if not rows.all()]
    if not kept:
        raise ValueError(
            "All the data lie in transits of `other_periods`. Check those, or leave them out."
        )
    return numbered_anew(kept)


def described(
    stretches: Sequence[Stretch], claims: Sequence[Claim], fit: CadenceFit
) -> SetAside | None:
    """Split the flux that was set aside into signals, trend and white noise.

    ``fit`` is the fit to the remaining cadences.
    """
    aside = _rows_aside(stretches, claims)
    if not (inside := np.concatenate(aside)).any():
        return None
    design = Design(stretches, fit.periods, fit.counts, fit.exposure)
    signal = design.synthesize(fit.harmonics)
    left = design.flux - signal
    left[~inside] -= fit.deviation
    fitted, trends = iter(fit.noises), []
    for stretch, rows, own in zip(stretches, design.rows, aside, strict=True):
        if own.all():  # Nothing else tells its level, and a transit only lowers the flux.
            trends.append(np.full(len(own), np.quantile(left[rows], 0.9)))
            continue
        noise = without_weight(at_all_cadences(stretch, next(fitted), ~own), own)
        if own.any():
            trends.append(
                (left[rows] - noise.white * Weighting(stretch, noise).apply(left[rows]))[own]
            )
    time, error = (
        np.concatenate([getattr(each, name) for each in stretches])[inside]
        for name in ("time", "flux_err")
    )
    trend = np.concatenate(trends)
    dips = _mean_dips(time, left[inside] - trend, [c for c in claims if c.set_aside])
    return SetAside(time, design.flux[inside], error, signal[inside] + dips, trend)


def _mean_dips(time: Floats, flux: Floats, claims: Sequence[Claim]) -> Floats:
    """The sum of each dip's mean shape. Two sweeps share out the cadences where dips overlap."""
    shapes = np.zeros((len(claims), len(time)))
    for k, dip in [*enumerate(claims)] * 2:
        if (rows := np.flatnonzero(dip.covers(time))).size:
            left = flux[rows] - shapes[:, rows].sum(axis=0) + shapes[k, rows]
            shapes[k, rows] = _broken_line((dip.lag(time[rows]) / dip.reach + 1) / 2, left)
    return shapes.sum(axis=0)


def _broken_line(x: Floats, y: Floats) -> Floats:
    """The least-squares line with evenly spaced knots from 0 to 1, at each ``x``."""
    n_knots = int(np.clip(len(x) // 6, 2, 60))
    knot = np.minimum((x * (n_knots - 1)).astype(int), n_knots - 2)
    right = x * (n_knots - 1) - knot

    def sums(of_left: Floats, of_right: Floats) -> Floats:
        return np.bincount(knot, of_left, n_knots) + np.bincount(knot + 1, of_right, n_knots)

    beside = np.diag(np.bincount(knot, right * (1 - right), n_knots - 1), 1)
    normal = np.diag(sums((1 - right) ** 2, right**2)) + beside + beside.T
    heights = np.linalg.lstsq(normal, sums((1 - right) * y, right * y), rcond=None)[0]
    return heights[knot] * (1 - right) + heights[knot + 1] * right
