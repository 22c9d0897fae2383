"""The search for a flattened planet."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..fitting.model.extensions import OBLATE, RING
from ..fitting.output.fit import FitResult
from ..measure.fold import Fold
from ..plotting.searches import Bins
from .contest import Contest
from .limits import Limits
from .silhouette import SilhouetteSearch
from .trials import Trials, assumed
from .verdict import MARGIN

#: The flattenings of the trial planets.
FLATTENINGS = np.array([0.0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5])
#: The tilts of the trial planets, in degrees.
TILTS = (np.arange(24) + 0.5) * 7.5 - 90


@dataclass(frozen=True, eq=False, repr=False)
class OblatenessSearch(SilhouetteSearch):
    """Whether a transit needs a flattened planet, and which flattenings it rules out.

    A flattening is that of the outline on the sky, which is at most the planet's own.

    Attributes
    ----------
    fit, spherical : FitResult
        The best fits of an oblate planet and of a round one. The first adds ``flattening`` and
        ``tilt``, as in `~lk_fourierfold.models.oblate_planet`.
    delta_bic : float
        The round planet's BIC minus the oblate one's.
    candidate : bool
        Whether the data prefer the oblate planet, and no known impostor could explain it.
    reasons : list of str
        Why it is no candidate. Each starts with the name of its cause.
    upper_limit : float
        On the flattening, at any tilt. It is infinite if the data allow 0.5, and NaN for a
        candidate.
    assumptions : str
        The level of that limit, and what was taken of the star.
    impostor : str or None
        The name of the one that fits best; None if a plain planet is enough.
    """

    fit: FitResult
    spherical: FitResult
    delta_bic: float
    candidate: bool
    reasons: list[str]
    upper_limit: float
    assumptions: str
    impostor: str | None
    _limits: Limits | None = field(default=None)
    _bins: Bins | None = field(default=None)

    _size = "a flattening", "Flattening", 1.0
    _labels = "Round planet", "Best oblate planet"
    _kind, _drawn = "oblateness", np.geomspace(FLATTENINGS[1], FLATTENINGS[-1], 25)
    _listed = 0.1, 0.2, 0.3

    @property
    def _null(self) -> FitResult:
        return self.spherical

    def completeness(self, flattening: ArrayLike) -> Any:
        """Return the part of all tilts at which these data rule a flattening out, at 95%.

        Parameters
        ----------
        flattening : float or array
            From 0 to 0.5.

        Returns
        -------
        float or array
        """
        return self._completeness(flattening)

    def plot_limits(self, ax: Axes | None = None) -> Axes:
        """Draw the `completeness` against the flattening.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        return self._plot_completeness({"All tilts": slice(None)}, ax, log=False)


def oblateness_contest(fold: Fold, star: Mapping[str, Any] | None) -> Contest:
    return Contest.of(fold, star, OBLATE)


def search_oblateness(fold: Fold, star: Mapping[str, Any] | None) -> OblatenessSearch:
    """See `FourierFoldedLightCurve.search_oblateness`."""
    return concluded(oblateness_contest(fold, star))


def reasons(contest: Contest) -> Iterator[str]:
    """Yield the reasons why the planet is no candidate."""
    yield from contest.reasons()
    if contest.has_evidence:
        # A small ring can pass for any oblate planet, so it counts only if it fits better.
        ring, own = contest.null.plus(RING).chi2, contest.alternative.chi2
        if own - ring > MARGIN * contest.scatter:
            yield f"a ring: that gives a chi-square of {ring:.0f}, against {own:.0f}"


def concluded(contest: Contest) -> OblatenessSearch:
    against = list(reasons(contest))
    trials = Trials(contest, OBLATE, "flattening", FLATTENINGS)
    limits = trials.limits([{"tilt": tilt} for tilt in TILTS])
    limit = trials.upper_limit({}) if against else np.nan
    assumptions = f"95%, for the outline on the sky, at any tilt; {assumed(contest)}"
    fit, null = contest.results
    verdict = contest.delta_bic, not against, against, limit, assumptions, contest.impostor
    return OblatenessSearch(fit, null, *verdict, limits, contest.binned())
