"""What another period costs the target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.durations import solar_transit
from ...core.stretch import Stretch, cadence_days, signal_times
from ..solution import CadenceFit
from .search import Claim, covered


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
