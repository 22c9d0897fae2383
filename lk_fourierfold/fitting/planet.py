"""Fit a planet's transit, or its whole orbit, from no start at all."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from ..core.arrays import Floats
from ..exceptions import warn
from ..measure.orbit import Orbit
from .first_look import first_look
from .fit import FitResult, NamedArray
from .misfit import Misfit, Priors, best_fit
from .parameters import DERIVED, PHASE_CURVE, RIDGE, TRANSIT, Parameters
from .posterior import Target
from .ridge import STEP, Point, Ridge

# The point that is quoted has at least this part of the best one's probability.
LIKELY = 0.3
# A fit is poor if its chi-square for each degree of freedom is over this, and far beyond chance.
POOR, POOR_SIGMA = 4.0, 6.0


def fit_planet(
    orbit: Orbit, fixed: Mapping[str, float] | None, priors: Priors | None, whole_orbit: bool
) -> FitResult:
    """See `FourierFoldedLightCurve.fit_transit` and `fit_phase_curve`."""
    names = TRANSIT + PHASE_CURVE * whole_orbit
    fixed, priors = _checked(dict(fixed or {}), dict(priors or {}), names)
    relative = in_relative_flux(orbit)
    guess, others = first_look(relative, whole_orbit)
    parameters = Parameters(relative.solution.period, guess, fixed, whole_orbit)
    if not parameters.coordinates:
        raise ValueError("`fixed` leaves nothing to fit. Use `chi2` to judge a known model.")
    misfit, best = best_fit(relative, parameters, others, priors)
    if not best.settled:
        warn("The fit did not settle. Give some parameters as `fixed`, or give them `priors`.")
    fit = as_result(orbit, misfit, best)
    if fit.chi2 > max(POOR * fit.dof, fit.dof + POOR_SIGMA * np.sqrt(2 * max(fit.dof, 1))):
        warn(
            f"A planet fits this curve poorly: the chi-square is {fit.chi2:.0f} for {fit.dof} "
            "degrees of freedom, and the errors leave that out. Look at `plot()`, and at the "
            "fold's `check()`."
        )
    return fit


def in_relative_flux(orbit: Orbit) -> Orbit:
    """Unbiased, and with its baseline."""
    if not orbit.scale.knows_brightness:
        raise ValueError(
            "This flux is centred on zero, so a depth cannot be made a radius. Add the star's "
            "level back before the fold."
        )
    return replace(orbit, solution=orbit.solution.relative().without_edges(), denoised=None)


def as_result(orbit: Orbit, misfit: Misfit, best: Point, walk: bool = True) -> FitResult:
    """Without a ``walk`` along the ridge, the values are the best, and the errors a parabola's."""
    parameters, ridge, order = misfit.parameters, misfit.ridge, list(misfit.parameters.coordinates)
    points = ridge.walk(best, order.index(RIDGE)) if walk and RIDGE in order else [best]
    centre, covariance = _summed(points, parameters, ridge)
    values = parameters.named(centre.position)
    chi2, n_data, harmonics = misfit.chi2(centre), misfit.n_data, misfit.harmonics(values)
    arrays = np.array(list(values.values())), np.sqrt(np.diag(covariance)), covariance
    named = [NamedArray.of(each, parameters.names) for each in arrays]
    scores = chi2, n_data - len(order), float(chi2 + len(order) * np.log(n_data))
    start = centre.position, best.covariance, (ridge.lower, ridge.upper)
    target = Target(misfit.log_probability, *start, parameters.named)
    shown = replace(orbit, solution=orbit.solution.with_baseline(), denoised=None)
    model = shown.solution.gain * misfit.with_others(harmonics)
    return FitResult(parameters.names, named[0], named[1], named[2], *scores, shown, model, target)


def _summed(points: list[Point], parameters: Parameters, ridge: Ridge) -> tuple[Point, Floats]:
    """The central point, and the covariance of the quoted values about its own."""
    evidence = np.array([each.log_evidence for each in points])
    weight = np.exp(evidence - evidence.max())
    weight /= weight.sum()
    durations = np.array([parameters.named(each.position)["duration"] for each in points])
    centre = points[int(np.searchsorted(np.cumsum(weight), 0.5))]
    if np.ptp(durations):
        # The duration has the longest tail along the ridge. Points of no weight cannot be central.
        likely = weight > LIKELY * weight.max()
        centre = points[np.argmin(np.where(likely, np.abs(durations - weight @ durations), np.inf))]

    def quoted(position: Floats) -> Floats:
        return np.array(list(parameters.named(position).values()))

    turns = np.where(np.array(parameters.names) == "offset", 360.0, 0.0)
    covariance = np.zeros((len(turns), len(turns)))
    for share, point in zip(weight, points, strict=True):
        values, steps = quoted(point.position), STEP * ridge.scale
        steps = np.where(point.position + steps > ridge.upper, -steps, steps)
        changes = np.array([quoted(point.position + step) - values for step in np.diag(steps)])
        changes = np.vstack([changes, values - quoted(centre.position)])
        changes -= turns * np.rint(changes / 360)
        slopes = changes[:-1].T / steps
        covariance += share * (slopes @ point.covariance @ slopes.T + np.outer(*[changes[-1]] * 2))
    return centre, covariance


def _checked(
    fixed: dict[str, float], priors: dict[str, tuple[float, float]], names: tuple[str, ...]
) -> tuple[dict[str, float], Priors]:
    for argument, given in (("fixed", fixed), ("priors", priors)):
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"`{argument}` names {unknown[0]!r}, which is not one of {names}.")
    if derived := [name for name in fixed if name in DERIVED]:
        raise ValueError(
            f"{derived[0]} follows from other parameters. Give it a narrow prior instead."
        )
    if len(set(fixed) & {"duration", "a_over_r", "density"}) > 1:
        raise ValueError("Fix only one of duration, a_over_r and density. The others take priors.")
    if both := set(fixed) & set(priors):
        raise ValueError(f"{min(both)} is both in `fixed` and in `priors`. Leave one out.")
    for name, value in fixed.items():
        least = 0 if name in ("radius_ratio", "a_over_r", "duration", "density") else -np.inf
        if not (isinstance(value, Real) and least < value < np.inf):
            kind = "positive" if least == 0 else "finite"
            raise ValueError(f"`fixed` has {name} = {value!r}. Give a plain, {kind} number.")
    for name, pair in priors.items():
        numbers = np.iterable(pair) and len(pair) == 2 and all(isinstance(x, Real) for x in pair)
        if not (numbers and np.isfinite(pair).all() and pair[1] > 0):
            raise ValueError(
                f"`priors` has {name} = {pair!r}. Give (mean, sigma) as plain numbers, with a "
                "positive sigma. Times are in days, and the density in g/cm^3."
            )
    return {name: float(value) for name, value in fixed.items()}, priors
