"""The search for a ring."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..fitting.model.extensions import RING
from ..fitting.output.fit import FitResult
from ..measure.fold import Fold
from ..plotting.searches import Bins
from .bodies import OPAQUE_RING, SATURN, SPINNING
from .contest import Contest
from .limits import Limits
from .silhouette import SilhouetteSearch
from .trials import Trials, assumed

#: The outer radii of the trial rings, in planet radii. `upper_limit` leaves out the last.
OUTER = np.array([1.0, 1.2, 1.45, 1.7, 2.0, 2.3, 2.7, 3.4, 5.0, 8.0, 12.0])
#: The ring's inclination, in degrees, for which `upper_limit` holds.
LIMIT_INCLINATION = 60.0
# The trial orientations, in degrees, cover the sphere evenly as a Fibonacci lattice: the cosine of
# the inclination rises in even steps, and the tilt by the golden section of half a turn.
N_ORIENTATIONS = 40
INCLINATIONS = np.degrees(np.arccos((np.arange(N_ORIENTATIONS) + 0.5) / N_ORIENTATIONS))
TILTS = 180 * ((np.arange(N_ORIENTATIONS) + 0.5) * (5**0.5 - 1) / 2 % 1) - 90


@dataclass(frozen=True, eq=False, repr=False)
class RingSearch(SilhouetteSearch):
    """Whether a transit needs a ring, and which rings it rules out.

    Attributes
    ----------
    fit, ringless : FitResult
        The best fits with and without one. The first adds ``inner``, ``outer``, ``inclination``,
        ``tilt`` and ``opacity``, as in `~lk_fourierfold.models.ringed_planet`.
    delta_bic : float
        The ringless fit's BIC minus the ringed one's.
    candidate : bool
        Whether the data prefer the ring, and no known impostor could explain it.
    reasons : list of str
        Why it is no candidate. Each starts with the name of its cause.
    upper_limit : float
        On the outer radius, in planet radii, at one inclination. It is infinite if the data allow
        a ring of 8 radii, and NaN for a candidate.
    assumptions : str
        The level of that limit, the rings for which it holds, and what was taken of the star.
    impostor : str or None
        The name of the one that fits best; None if a plain planet is enough.
    """

    fit: FitResult
    ringless: FitResult
    delta_bic: float
    candidate: bool
    reasons: list[str]
    upper_limit: float
    assumptions: str
    impostor: str | None = None
    _limits: Limits | None = field(default=None)
    _bins: Bins | None = field(default=None)

    _size = "a ring's outer radius in planet radii", "Outer radius [planet radii]", 1.0
    _labels = "No ring", "Best ring"
    _kind, _drawn = "rings", np.geomspace(1.1, OUTER[-1], 25)
    _listed = 1.5, 2.0, 3.0

    @property
    def _null(self) -> FitResult:
        return self.ringless

    def completeness(self, outer: ArrayLike) -> Any:
        """Return the part of all orientations at which these data rule a ring out, at 95%.

        The ring is opaque. An orientation counts only if two rings are both ruled out: one that
        begins at the planet's surface, and one that begins at 0.65 of its outer radius, as
        Saturn's does.

        Parameters
        ----------
        outer : float or array
            Its outer radius, from 1 to 12 planet radii.

        Returns
        -------
        float or array
        """
        return self._completeness(outer)

    def plot_limits(self, ax: Axes | None = None) -> Axes:
        """Draw the `completeness` against the outer radius, also for three ranges of inclination.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        groups: dict[str, Any] = {"All orientations": slice(None)}
        for low, high in ((0, 45), (45, 75), (75, 90)):
            groups[f"Inclined by {low}° to {high}°"] = np.digitize(INCLINATIONS, [low, high]) == 1
        return self._plot_completeness(groups, ax, log=True)


def ring_contest(fold: Fold, star: Mapping[str, Any] | None) -> Contest:
    return Contest.of(fold, star, RING, *SPINNING)


def ring_trials(contest: Contest) -> Trials:
    return Trials(contest, OPAQUE_RING, "outer", OUTER, [{"gap": 0.0}, {"gap": 1.0}])


def search_rings(fold: Fold, star: Mapping[str, Any] | None) -> RingSearch:
    """See `FourierFoldedLightCurve.search_rings`."""
    return concluded(ring_contest(fold, star))


def concluded(contest: Contest) -> RingSearch:
    reasons, trials = list(contest.reasons()), ring_trials(contest)
    pairs = zip(INCLINATIONS, TILTS, strict=True)
    limits = trials.limits([{"inclination": i, "tilt": tilt} for i, tilt in pairs])
    saturn = {"inclination": LIMIT_INCLINATION, "gap": 1.0}
    limit = replace(trials, sizes=OUTER[:-1]).upper_limit(saturn) if reasons else np.nan
    assumptions = (
        f"95%, for an opaque ring that is inclined by {LIMIT_INCLINATION:.0f} degrees, at any "
        f"tilt, and whose inner radius is {SATURN} of its outer one or else the planet's; "
        f"{assumed(contest)}"
    )
    fit, null = contest.results
    verdict = contest.delta_bic, not reasons, reasons, limit, assumptions, contest.impostor
    return RingSearch(fit, null, *verdict, limits, contest.binned())
