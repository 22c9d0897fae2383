"""The searches for a ring and for a flattened planet."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from textwrap import fill
from typing import Any, ClassVar

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..fitting.model.extensions import OBLATE, RING
from ..fitting.output.fit import FitResult
from ..folding.fold import Fold
from ..show.searches import Bins, harmonic_bins, plot_silhouette
from ..show.style import Panels
from .contest import N_BINS, PLOT_DURATIONS, WINNING_CHI2, Contest, Trials, assumed
from .hypothesis import OPAQUE_RING, SATURN, SPINNING
from .limits import Limits, Search

#: The outer radii of the trial rings, in planet radii. `upper_limit` leaves out the last.
OUTER = np.array([1.0, 1.2, 1.45, 1.7, 2.0, 2.3, 2.7, 3.4, 5.0, 8.0, 12.0])
#: The ring's inclination, in degrees, for which `upper_limit` holds.
LIMIT_INCLINATION = 60.0
# The trial orientations, in degrees, cover the sphere evenly as a Fibonacci lattice: the cosine of
# the inclination rises in even steps, and the tilt by the golden section of half a turn.
N_ORIENTATIONS = 40
INCLINATIONS = np.degrees(np.arccos((np.arange(N_ORIENTATIONS) + 0.5) / N_ORIENTATIONS))
RING_TILTS = 180 * ((np.arange(N_ORIENTATIONS) + 0.5) * (5**0.5 - 1) / 2 % 1) - 90

#: The flattenings of the trial planets.
FLATTENINGS = np.array([0.0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5])
#: The tilts of the trial planets, in degrees.
TILTS = (np.arange(24) + 0.5) * 7.5 - 90


class SilhouetteSearch(Search):
    """The base of those results, which draws the transit."""

    #: The legend's labels of the fits without and with the body.
    _labels: ClassVar[tuple[str, str]]

    fit: FitResult
    delta_bic: float
    candidate: bool
    reasons: list[str]
    upper_limit: float
    impostor: str | None
    _bins: Bins | None

    @property
    def _null(self) -> FitResult:
        raise NotImplementedError

    @property
    def _is_stack(self) -> bool:
        return self.fit._on_fold[0].is_stack

    def _rows(self) -> list[dict[str, Any]]:
        sizes = self._listed if self._limits else ()
        row = {"candidate": self.candidate, "delta_bic": self.delta_bic}
        row |= {"upper_limit": self.upper_limit}
        row |= {f"ruled_out_{each:g}": self._completeness(each) for each in sizes}
        return [row | {"impostor": self.impostor or "", "reasons": " | ".join(self.reasons)}]

    def _sections(self) -> Iterator[tuple[str, Table]]:
        yield from super()._sections()
        yield from self.fit._sections() if self.candidate else ()

    def plot(self, ax: Panels | None = None) -> Panels:
        """Draw the transit with both fits and any impostor, and below it what a plain one leaves.

        Parameters
        ----------
        ax : sequence of 2 Axes, optional

        Returns
        -------
        array of 2 Axes
        """
        labels = *self._labels, fill(str(self.impostor).capitalize(), 26)
        return plot_silhouette(self._bins or self._bins_of_fold(), labels, ax)

    def _bins_of_fold(self) -> Bins:
        """Bin the fits' harmonics, for a search that was pickled without its bins."""
        (fold, bare), null = self._null._on_fold, self._null.values
        models = [each / fold.solution.gain for each in (bare, self.fit._on_fold[1])]
        window = null["t0"], PLOT_DURATIONS * null["duration"], N_BINS
        return harmonic_bins(fold.solution.relative(), models, *window)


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
    return ring_verdict(ring_contest(fold, star))


def ring_verdict(contest: Contest) -> RingSearch:
    reasons, trials = list(contest.reasons()), ring_trials(contest)
    pairs = zip(INCLINATIONS, RING_TILTS, strict=True)
    limits = trials.limits([{"inclination": i, "tilt": tilt} for i, tilt in pairs])
    saturn = {"inclination": LIMIT_INCLINATION, "gap": 1.0}
    limit = replace(trials, sizes=OUTER[:-1]).upper_limit(saturn) if reasons else np.nan
    assumptions = (
        f"95%, for an opaque ring that is inclined by {LIMIT_INCLINATION:.0f} degrees, at any "
        f"tilt, and whose inner radius is {SATURN} of its outer one or else the planet's; "
        f"{assumed(contest)}"
    )
    fit, null = contest.results
    return RingSearch(
        fit=fit,
        ringless=null,
        delta_bic=contest.delta_bic,
        candidate=not reasons,
        reasons=reasons,
        upper_limit=limit,
        assumptions=assumptions,
        impostor=contest.impostor,
        _limits=limits,
        _bins=contest.binned(),
    )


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
    return oblateness_verdict(oblateness_contest(fold, star))


def reasons(contest: Contest) -> Iterator[str]:
    """Yield the reasons why the planet is no candidate."""
    yield from contest.reasons()
    if contest.has_evidence:
        # A small ring can pass for any oblate planet, so it counts only if it fits better.
        ring, own = contest.null.plus(RING).chi2, contest.alternative.chi2
        if own - ring > WINNING_CHI2 * contest.scatter:
            yield f"a ring: that gives a chi-square of {ring:.0f}, against {own:.0f}"


def oblateness_verdict(contest: Contest) -> OblatenessSearch:
    against = list(reasons(contest))
    trials = Trials(contest, OBLATE, "flattening", FLATTENINGS)
    limits = trials.limits([{"tilt": tilt} for tilt in TILTS])
    limit = trials.upper_limit({}) if against else np.nan
    assumptions = f"95%, for the outline on the sky, at any tilt; {assumed(contest)}"
    fit, null = contest.results
    return OblatenessSearch(
        fit=fit,
        spherical=null,
        delta_bic=contest.delta_bic,
        candidate=not against,
        reasons=against,
        upper_limit=limit,
        assumptions=assumptions,
        impostor=contest.impostor,
        _limits=limits,
        _bins=contest.binned(),
    )
