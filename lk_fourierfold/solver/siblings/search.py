"""Share out the dips among the periods. The target competes too, so that its own are left to it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.durations import solar_transit
from ...core.schedule import Ephemeris
from ...core.stretch import Stretch
from ...noise.dips.maps import DipMap, cautious_noise, dip_maps, trial_widths
from ...noise.dips.paths import ALIKE, Path, sharpened, smooth_path, straight_path
from ...noise.model import without_weight
from ...noise.weighting import Weighting
from ..solution import CadenceFit

# The most rounds. Each finds one dip a period: a transit, an eclipse, then what those had hidden.
MAX_ROUNDS = 4
# The log odds that a path needs. A false one costs only a few hours of data in each orbit.
LEAST_ODDS = 3.0
# The significance from which a dip shows in a single orbit. A fainter one is just more white noise.
SHOWS_SINGLY = 2.0
# The significance from which single dips are followed wherever they wander.
FOLLOWED = 3.0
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
MARGIN = 0.5
# It reaches this many more for each factor e in the dip's significance, as the wings then show too.
WINGS = 0.12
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
        return self.path.width * (MARGIN + WINGS * np.log1p(self.path.single_significance))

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
        alike = _between(maps, known.path.width / ALIKE, known.path.width * ALIKE)
        return _claim(signal, straight_path(alike, known.path.followed), maps)
    straight = _claim(signal, straight_path(maps, given), maps)
    brief = _between(maps, *np.multiply(WANDERING, solar_transit(given.period)))
    path = smooth_path(brief, given, pace=PACE * given.period)
    if (
        not path
        or path.single_significance < FOLLOWED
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
