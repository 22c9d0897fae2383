"""Whether measured transit times depart from an ephemeris, and which times a fold should follow."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..noise.dips.trends import Trend, shrink, variation

#: A departure is real once it is so many standard deviations.
REAL = 4.0
# Of a real departure, a drift or a variation is a part once it is so many.
PART = 3.0
# An offset that all transits share needs so many, as noise in their template shifts them all.
REAL_IF_SHARED = 10.0
# The fewest transits that can show a departure. Of two that disagree, one may just be spoilt.
MIN_TRANSITS = 3


@dataclass(frozen=True)
class Departure:
    """How transits stray from an ephemeris, in days; 0 where that is small or insignificant."""

    drift: float  #: From the first transit to the last.
    variation: float  #: The root mean square about the line.
    line: Trend

    @classmethod
    def of(
        cls, epoch: Ints, offset: Floats, error: Floats, least: float, sigma: float = REAL
    ) -> "Departure":
        """Judge the offsets. Only a departure of over ``least`` days counts."""
        line = Trend.of(epoch, offset, error, min(len(epoch) - 1, 1))
        if len(epoch) < MIN_TRANSITS:
            return cls(0.0, 0.0, line)
        slope, level = abs(line.highest) / line.error, Trend.of(epoch, offset, error, 0)
        # A drift and variations may be significant only together. Less is then asked of each.
        overall = variation(epoch, offset - level.fitted, error, 0, sigma)
        if not overall and slope < sigma:
            return cls(0.0, 0.0, line)
        sigma = min(sigma, PART) if overall else sigma
        drift = abs(line.highest) * np.ptp(epoch) * (slope > sigma)
        varies = variation(epoch, offset - line.fitted, error, 1, sigma) or overall * (not drift)
        return cls(drift * (drift > least), varies * (varies > least), line)

    @property
    def size(self) -> float:
        return float(max(self.drift, self.variation))


def believed(epoch: Ints, offset: Floats, error: Floats, least: float = 0.0) -> Floats:
    """The part of the offsets that is not noise. Transits lined up on noise would deepen.

    With ``least``, the offsets count only if they drift or vary by over so many days.
    """
    found = Departure.of(epoch, offset, error, least)
    if found.size:
        return shrink(epoch, offset, error, 1) if found.variation else found.line.fitted
    if least:
        return np.zeros(len(epoch))
    if len(epoch) < MIN_TRANSITS and abs(found.line.highest) > REAL * found.line.error:
        return found.line.fitted
    level = Trend.of(epoch, offset, error, 0)
    return level.fitted * (abs(level.highest) > REAL_IF_SHARED * level.error)
