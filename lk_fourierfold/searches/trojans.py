"""The search for trojans at a planet's two Lagrange points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.options import WIDEST_LIBRATION
from ..fitting.entry import planet_of, start_of
from ..fitting.inference.cadences import Cadences
from ..fitting.model import coverage
from ..fitting.steps.data import OnCadences
from ..fitting.steps.filtered import allowing_for_filter
from ..fitting.steps.optimum import Optimum
from ..fitting.steps.solve import absent
from ..fitting.system import System
from ..folding.fold import Fold
from ..physics.host import Star
from ..results.checks.filtered import PIPELINE_SCALE, cutoff_of
from ..show.searches import Bins, plot_lagrange_points
from ..show.style import Panels
from .contest import OTHER_PLANETS, failed_checks
from .evidence import cleared
from .limits import LEVEL, Limits, Search
from .swarms import POINTS, Curves, Libration, Swarms

#: The widest libration that is tried by default, in degrees to each side.
USUAL_LIBRATION = 30.0
# The librations that are tried by default: single bodies, the first at rest, and then swarms.
LIBRATIONS = (
    *(Libration(float(each)) for each in np.arange(0, USUAL_LIBRATION + 1, 2.5)),
    *(Libration(float(each), is_swarm=True) for each in np.arange(5, USUAL_LIBRATION + 1, 5)),
)
# The titles of the two points, in the order of `POINTS`.
NAMES = ("Leading point (L4)", "Trailing point (L5)")
# A one-sided limit lies this many errors above the value, or above 0 if that is larger.
LIMIT_SIGMA = float(special.ndtri(LEVEL))


@dataclass(frozen=True, eq=False)
class LagrangePoint:
    """The dip at one point. Depths are in relative flux, at the dip's deepest phase.

    Attributes
    ----------
    value, error : float
        The depth of the ``shape``. The error is infinite if the data never saw this phase.
    upper_limit : float
        At 95%, for every libration that was tried. So it can be several errors above the value.
    candidate : bool
        Whether the dip is significant, and no known impostor could explain it.
    reasons : list of str
        Why it is no candidate. Each starts with the name of its cause.
    shape : str
        In words: a body at rest or the given libration, unless another clearly fits better.
    radius_limit : Quantity or None
        At 95%, the radius in kilometres of one body that makes that ``shape``, or that has the
        area of a swarm which does. It needs the star's radius.
    """

    value: float
    error: float
    upper_limit: float
    candidate: bool
    reasons: list[str]
    shape: str
    radius_limit: u.Quantity | None


@dataclass(frozen=True, eq=False, repr=False)
class TrojanSearch(Search):
    """Whether anything dims the star a sixth of an orbit before or after the transit.

    Attributes
    ----------
    leading, trailing : LagrangePoint
        L4, which transits before the planet, and L5.
    assumptions : str
        The level of the limits, and the trojans for which they hold.
    """

    leading: LagrangePoint
    trailing: LagrangePoint
    assumptions: str
    _limits: Limits | None
    _bins: list[Bins]
    _period: float
    _is_stack: bool

    _size = "a central depth in relative flux, such as 50e-6", "Central depth [ppm]", 1e6
    _kind, _drawn = "trojans", np.geomspace(10e-6, 0.01, 25)
    _listed = 30e-6, 100e-6, 300e-6, 1000e-6

    @property
    def candidate(self) -> bool:
        """Whether either point is one."""
        return self.leading.candidate or self.trailing.candidate

    def completeness(self, depth: ArrayLike) -> Any:
        """Return the part of the two points at which these data rule a dip out, at 95%.

        Parameters
        ----------
        depth : float, array or Quantity
            Its central depth, in relative flux. It may have any libration that was tried.

        Returns
        -------
        float or array
            0, 0.5 or 1.
        """
        return self._completeness(depth)

    def plot(self, ax: Panels | None = None) -> Panels:
        """Draw the flux about both points, with the fitted dip and the deepest one allowed.

        The star's variations are taken out. Unless the point is a candidate, both lines have lost
        to that what such a dip would have lost, and so can be shallower than the quoted depths.

        Parameters
        ----------
        ax : sequence of 2 Axes, optional

        Returns
        -------
        array of 2 Axes
        """
        views = dict(zip(NAMES, self._bins, strict=True))
        return plot_lagrange_points(views, self._period, ("Best fit", "95% limit"), ax)

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "point": name,
                "candidate": each.candidate,
                "value": each.value,
                "error": each.error,
                "upper_limit": each.upper_limit if each.upper_limit < 1 else np.inf,
                "radius_limit": np.nan * u.km if each.radius_limit is None else each.radius_limit,
                "shape": each.shape,
                "reasons": " | ".join(each.reasons),
            }
            for name, each in (("L4", self.leading), ("L5", self.trailing))
        ]


def search_trojans(
    fold: Fold, star: Mapping[str, Any] | None, libration: float | u.Quantity | None
) -> TrojanSearch:
    """See `FourierFoldedLightCurve.search_trojans`."""
    librations, known = _librations(libration), Star.of(star)
    # A stack has no one star, but its limit can still be put in kilometres for a typical one.
    data, parameters = start_of(planet := planet_of(fold, None if fold.is_stack else star))
    if isinstance(planet, System) and planet.noises:
        # A fit may learn its noise anew beside the transits, and so takes a trojan for noise. The
        # fold has learned it without anything that repeats.
        data = OnCadences(Cadences(planet.stretches, planet.noises), data.free, planet.cutoff)
    # A free eclipse could lie on a trojan's dip. The planet's own curves have one at phase 0.5.
    data = replace(data, free=[coverage.phase_curve(parameters.planets[0])])
    # The transit only lends its shape to the trojans, so one step of its fit is enough.
    best = Optimum.first(allowing_for_filter(data, parameters.planets), parameters)
    if missing := absent(best):
        raise ValueError(missing[""])
    curves, (curve,) = Curves(best.planet(0), cutoff_of(fold.checks)), best.curves
    centres = [each * curves.period for each in POINTS]
    reach = max(each.degrees for each in librations) / 360 * curves.period + curves.duration
    swarms = Swarms(cleared(best.data, curve.ephemeris, centres, reach), curve, curves, librations)

    limits = np.maximum(swarms.values, 0) + LIMIT_SIGMA * swarms.errors
    density = np.nan if fold.is_stack else best.planet(0).orbit.density
    radius = known.radius(known.means, np.array(density))
    points = [_point(fold, swarms, side, limits[side], radius) for side in range(len(POINTS))]
    bins = [
        swarms.binned(side, limits[side, swarms.chosen[side]], point.candidate)
        for side, point in enumerate(points)
    ]
    assumptions = _assumed(librations, curves)
    leading, trailing = points
    return TrojanSearch(
        leading=leading,
        trailing=trailing,
        assumptions=assumptions,
        _limits=_limits(swarms),
        _bins=bins,
        _period=curves.period,
        _is_stack=fold.is_stack,
    )


def _librations(libration: float | u.Quantity | None) -> tuple[Libration, ...]:
    if libration is None:
        return LIBRATIONS
    degrees = libration
    if isinstance(libration, u.Quantity) and libration.unit.is_equivalent(u.deg):
        degrees = libration.to_value(u.deg)
    if not isinstance(degrees, Real) or isinstance(degrees, bool):
        raise TypeError(
            f"`libration` must be one angle, or a number of degrees: not {libration!r}."
        )
    if not 0 <= (degrees := float(degrees)) <= WIDEST_LIBRATION:
        raise ValueError(
            f"`libration` is {libration}: give the swing to each side of the Lagrange point, from "
            f"0 to {WIDEST_LIBRATION:.0f} degrees."
        )
    return (Libration(degrees, is_swarm=True), Libration(degrees)) if degrees else (Libration(0),)


def _assumed(librations: tuple[Libration, ...], curves: Curves) -> str:
    tried = " or ".join(map(str, librations))
    if librations == LIBRATIONS:
        tried = f"a body or a swarm that librates by up to {USUAL_LIBRATION:.0f} degrees"
    said = f"95%, for {tried}, on the planet's own chord across the star"
    widest = 360 * (PIPELINE_SCALE - curves.duration) / (2 * curves.period)
    if max(each.degrees for each in librations) > widest:
        said += (
            f"; beyond {max(widest, 0):.0f} degrees a dip lasts over {PIPELINE_SCALE:.0f} days, "
            "so a limit then needs flux that keeps such slow changes, which PDCSAP does not"
        )
    return said


def _point(fold: Fold, swarms: Swarms, side: int, limits: Any, radius: Any) -> LagrangePoint:
    """Build one point's result. ``limits`` are by libration; ``radius`` is the star's, in R_sun."""
    k = swarms.chosen[side]
    value, error, libration = swarms.values[side, k], swarms.errors[side, k], swarms.librations[k]
    if swarms.significant[side]:
        reasons = [*swarms.doubts(side), *failed_checks(fold, OTHER_PLANETS)]
    elif np.isinf(error):
        reasons = ["no data: this phase was never observed"]
    else:
        reasons = [swarms.explained_by(side) or "no evidence: the orbit fits as well with no dip"]
    size = None
    if radius is not None and np.isfinite(radius):
        size = (np.sqrt(limits[k] * swarms.curves.dip(libration)[1]) * radius * u.R_sun).to(u.km)
    return LagrangePoint(
        value=float(value) if np.isfinite(error) else np.nan,
        error=float(error),
        upper_limit=float(limits.max()),
        candidate=not reasons,
        reasons=reasons,
        shape=str(libration),
        radius_limit=size,
    )


def _limits(swarms: Swarms) -> Limits:
    """Build the limits. A depth is allowed at a point if any libration allows it."""
    values, errors = swarms.values, swarms.errors
    depths = np.append(0, np.geomspace(min(errors.min(), 1) / 10, 1, 400))[:, None, None]
    tension = np.min((depths - np.maximum(values, 0)) / (LIMIT_SIGMA * errors), axis=2)
    rises = np.min(((depths - values) / errors) ** 2 - (values / errors) ** 2, axis=2)
    return Limits.of(depths.ravel(), tension, rises, bool(swarms.significant.any()))
