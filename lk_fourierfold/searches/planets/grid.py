"""The periods and the durations that a search tries, and the prior over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.inputs import Days, listed, positive_days
from ...core.options import MAX_TRIALS, MIN_SEARCHED_PERIOD
from ...core.schedule import solar_transit
from ...core.stretch import Stretch
from ...data.prepare.settings import check_span
from ...folding.design import observed_days
from ...noise.dips.maps import TRIALS_PER_WIDTH, WIDTH_RATIO, trial_widths
from ...noise.dips.periods import longest_folded
from ...physics.host import SOLAR_DENSITY
from .remainder import BIN_DAYS

#: The shortest period in days, by default.
SHORTEST_PERIOD = 0.2
# The narrowest and the widest transit, over a central one on a circle: of a Sun-like star if the
# density is unknown, which spans late M dwarfs to subgiants; and of a star whose density is known.
WIDTHS_IF_UNKNOWN = (0.24, 2.8)
WIDTHS_IF_KNOWN = (0.3, 1.6)
# The usual width in the same unit, and the standard deviation of its logarithm in those two cases.
USUAL_WIDTH = 0.7
SPREAD_IF_UNKNOWN, SPREAD_IF_KNOWN = 0.55, 0.45
# No transit is wider than this part of its orbit.
WIDEST_IN_ORBITS = 0.2
# Any dip that is briefer than so many exposures looks about the same.
BRIEFEST = 1.2
# A single dip can be told from a few bad cadences if it is so many exposures wide.
RESOLVED = 3.0


@dataclass(frozen=True)
class Grid:
    """All times are in days."""

    periods: tuple[float, float]
    span: float
    exposure: float
    density: float | None  #: The star's, in g/cm^3.
    has_singles: bool = True  #: Whether single transits are sought too.

    @classmethod
    def of(
        cls, stretches: Sequence[Stretch], periods: Sequence[Days] | None, density: float | None
    ) -> "Grid":
        """Check the user's ``periods``, and refuse at once a search that would take too long."""
        span, exposure = check_span(stretches), min(each.exposure for each in stretches)
        shortest, longest = (SHORTEST_PERIOD, span) if periods is None else _checked(periods)
        if shortest >= span:
            raise ValueError(
                f"The data span {span:.3g} days, so they hold no two transits at a period of "
                f"{shortest:.3g} days or more. Add data, or give shorter `periods`."
            )
        grid = cls((shortest, min(longest, span)), span, max(exposure, BIN_DAYS), density)
        if (count := grid._n_trials(observed_days(stretches))) > MAX_TRIALS:
            raise ValueError(
                f"Periods of {shortest:.3g} to {grid.periods[1]:.4g} days over {span:.0f} days of "
                f"data need {count:.0e} trials, over the limit of {MAX_TRIALS:.0e}. Give fewer "
                "`periods`, or search the seasons apart."
            )
        return grid

    def _n_trials(self, observed: float) -> float:
        low, high = np.transpose([self.periods_of(each) for each in self.widths[::2]])
        folded = np.maximum(np.minimum(high, longest_folded(observed, self.span)) - low, 0)
        return float(np.sum(self.span * folded * (TRIALS_PER_WIDTH / self.widths[::2]) ** 2))

    @property
    def never(self) -> float:
        """A period that stands for none, as its next transit lies far beyond the data."""
        return 10 * self.span + 10

    def central(self, period: Floats | float) -> Floats:
        """The duration of a central transit on a circle."""
        scale = np.cbrt(SOLAR_DENSITY / (self.density or SOLAR_DENSITY))
        return scale * solar_transit(period)  # type: ignore[arg-type]

    @property
    def _range(self) -> tuple[float, float]:
        return WIDTHS_IF_KNOWN if self.density else WIDTHS_IF_UNKNOWN

    @cached_property
    def widths(self) -> Floats:
        """Those of periodic transits, and of single ones whose period is up to three spans."""
        longest = 3 * self.span if self.has_singles else self.periods[1]
        narrowest, widest = self.central(np.array([self.periods[0], longest])) * self._range
        narrowest = min(narrowest, WIDEST_IN_ORBITS * self.periods[0])
        narrowest = max(narrowest, BRIEFEST * self.exposure)
        widest = max(min(widest, self.span / 4), narrowest)
        return trial_widths(narrowest, widest, np.sqrt(WIDTH_RATIO))

    def periods_of(self, width: float) -> tuple[float, float]:
        """The shortest and the longest period at which one of every second width is folded."""
        longest, shortest = (width / np.multiply(self._range, self.central(1.0))) ** 3
        # The narrowest stands for all that the exposures smear out.
        shortest = max(shortest * (width > self.widths[0]), width / WIDEST_IN_ORBITS)
        return max(shortest, self.periods[0]), min(longest, self.periods[1])

    def is_single(self, width: float) -> bool:
        """Whether a single transit can have this width, as its period is long."""
        return bool(
            width
            > max(self._range[0] * float(self.central(self.span / 4)), RESOLVED * self.exposure)
        )

    def log_prior(self, period: Floats | float, width: float) -> Floats:
        """The log probability of one trial. The phase and the period's logarithm are uniform."""
        usual = np.hypot(USUAL_WIDTH * self.central(period), self.exposure)
        spread = SPREAD_IF_KNOWN if self.density else SPREAD_IF_UNKNOWN
        unusual = np.log(np.hypot(width, self.exposure) / usual) / spread
        return -np.log(self.span * period / width**2) - unusual**2 / 2


def _checked(periods: Sequence[Days]) -> tuple[float, float]:
    if isinstance(periods, str) or len(pair := listed(periods)) != 2:
        raise ValueError(
            "`periods` must be the shortest and the longest period, as in (0.5, 30). The steps "
            "between them follow from the data."
        )
    shortest, longest = (
        np.inf if isinstance(each, float) and each == np.inf else positive_days(each, "periods")
        for each in pair
    )
    if not MIN_SEARCHED_PERIOD <= shortest < longest:
        raise ValueError(
            f"`periods` runs from {shortest:.4g} to {longest:.4g} days. It must rise, from at "
            f"least the limit of {MIN_SEARCHED_PERIOD} days. A bare number is days."
        )
    return shortest, longest
