"""Solve, see whether the transits keep the period, and follow them if they do not."""

from dataclasses import dataclass, field, replace

import numpy as np
from astropy.time import Time

from ..core.check import Check
from ..core.options import MEASURE
from ..core.stretch import all_sparse
from ..features.transit import meant_transit
from ..harmonics.sampling import Resolution
from ..solver.estimators import ESTIMATORS
from ..solver.settings import Settings
from ..solver.solve import as_asked
from ..timing.following import Folding, FreshFold
from ..timing.periodicity import Straying, straying
from ..timing.schedules import measured
from .epoch import misses_by, where
from .rivals import repeats

#: The name of the correction.
FOLLOWED = "transit_times"
#: The check of transits that keep the fold's times.
PERIODIC = Check("timing", 0.0)


@dataclass(frozen=True, eq=False)
class Solved:
    """A fold, and what was found of its transits' times."""

    folded: FreshFold
    timing: Check = PERIODIC
    #: What was done without being asked for, as in `Fold.corrections`, and the warning about it.
    corrections: dict[str, str] = field(default_factory=dict)
    warning: str = ""
    straying: str = ""  #: What the transits do that were followed, as the end of a sentence.


def solve_following(folding: Folding, asked: object, resolved: Resolution | None = None) -> Solved:
    """Solve along the transits. ``asked`` is the user's `transit_times`."""
    if isinstance(asked, str) and asked == MEASURE:
        return Solved(measured(folding))
    able = ESTIMATORS[folding.settings.method].joint
    start = folding.as_given(resolved, hasty=able and asked is None)
    if all_sparse(folding.stretches):
        return Solved(start)
    try:
        found = straying(start, folding if able else None)
    except ValueError:  # Data that are too scanty to be timed must not cost the fold.
        return Solved(folding.finished(start), Check("timing", np.nan))
    if not (found and asked is None and able and (followed := _adopted(found, folding))):
        return Solved(folding.finished(start), found.check() if found else PERIODIC)
    sentence = f"The {found.description}, and the fold follows them.{found.period_found}"
    warning = (
        f"The signal is not periodic enough: its {found.description}. The fold follows them."
        f"{found.period_found} See `timing()`. `transit_times`=False keeps the strict period."
    )
    return Solved(followed, PERIODIC, {FOLLOWED: sentence}, warning, found.description)


def _adopted(found: Straying, folding: Folding) -> FreshFold | None:
    """The fold along the dips that stray; None if they may be spots, or another planet's."""
    followed, schedule = found.followed, found.followed.schedule
    assert schedule
    is_transit = meant_transit(solution := followed.solution, followed.dips) is not None
    if found.is_far_off or (found.may_be_spots and not is_transit) or repeats(solution).remedy:
        return None
    # `t0` may stand for an eclipse, or for no dip at all. A dip that never comes near it then
    # keeps the phase that it has in the orbit nearest to `t0`.
    nearest = np.clip(0, schedule.offset.min(), schedule.offset.max())
    if abs(nearest) > (schedule.period / 4 if is_transit else found.times.transit.duration):
        phase = schedule.offset_at(np.zeros(1))
        return folding.along(replace(schedule, offset=schedule.offset - phase))
    return followed


def stale_by(folded: FreshFold, settings: Settings) -> float:
    """The days by which the transit follows `t0`, if mirroring about `t0` would blur it; or 0."""
    solution = as_asked(folded.series, settings)
    offset, notable = misses_by(solution, meant_transit(solution, folded.dips))
    return offset * notable


def with_epoch_moved(solved: Solved, offset: float, t0: Time) -> Solved:
    """Record that this is the fold about a `t0` that was moved by ``offset`` days."""
    sentence = (
        f"{where(offset)}, so `t0` was moved to {t0.jd:.6f}, about which the curve is mirrored."
    )
    corrections = {FOLLOWED: sentence.replace("`", "")} | solved.corrections
    return replace(solved, corrections=corrections, warning=solved.warning or sentence)
