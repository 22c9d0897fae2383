"""Fit a model of the user's own to the harmonics."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np

from ..core.arrays import Complexes, Floats
from ..exceptions import warn
from ..folding.fold import Fold
from .inference.least_squares import Problem
from .inference.misfit import Group, Misfit
from .inference.sampler import Walkers
from .output.fit import FitResult, NamedArray
from .output.posterior import SamplingProblem
from .steps.data import Comparison, Model

# The sampler's walkers for each parameter. Each step calls the model once for each walker.
WALKERS = 6

Limits = Sequence[float | None] | None
Bounds = Mapping[str, Limits] | Iterable[Limits]


def fit(
    fold: Fold, model: Model, p0: Sequence[float] | Mapping[str, float], bounds: Bounds | None
) -> FitResult:
    """See `FourierFoldedLightCurve.fit`."""
    if not callable(model):
        raise TypeError(f"`model` is a {type(model).__name__}: give model(phase, *parameters).")
    by_name = isinstance(p0, Mapping)
    start = _numbers(list(p0.values()) if isinstance(p0, Mapping) else p0, "p0")
    if start.ndim != 1 or len(start) == 0 or not np.isfinite(start).all():
        raise ValueError(f"`p0` must be a list or a dict of finite numbers, not {p0!r}.")
    names = tuple(p0) if isinstance(p0, Mapping) else _argument_names(model, len(start))
    lower, upper = _limits(bounds, names, start)
    comparison = Comparison(fold)
    if len(start) >= comparison.n_data:
        raise ValueError(
            f"{len(start)} parameters are too many for {comparison.n_data} cosines and sines. "
            "Fold with more harmonics."
        )

    def harmonics(values: Floats) -> Complexes:
        if by_name:
            keywords = dict(zip(names, values, strict=True))
            return comparison.harmonics(lambda phase: model(phase, **keywords))
        return comparison.harmonics(lambda phase: model(phase, *values))

    first = harmonics(start)
    if np.isnan(first).any():
        raise ValueError("The model is NaN or infinite at `p0`. Start from other values.")
    comparison.warn_if_relative(first)
    problem = Problem(lambda values: comparison.residuals(harmonics(values)), lower, upper)
    values, covariance, settled = problem.solve(start)
    errors, best = np.sqrt(np.diag(covariance)), harmonics(values)
    if not settled:
        warn("The fit did not settle. Start it again from its values, or free fewer parameters.")
    if unknown := [name for name, error in zip(names, errors, strict=True) if np.isinf(error)]:
        warn(
            f"The curve does not constrain {', '.join(unknown)} near the fitted values, so the "
            "errors are infinite. Fix one, or start from other values."
        )
    misfit = float(np.sum(comparison.residuals(best) ** 2))
    named = [NamedArray.of(each, names) for each in (values, errors, covariance)]
    dof, bic = comparison.n_data - len(start), misfit + len(start) * np.log(comparison.n_data)
    target = bounded_target(problem, values, covariance, names)
    return FitResult(
        names=names,
        values=named[0],
        errors=named[1],
        covariance=named[2],
        chi2=misfit,
        dof=dof,
        bic=float(bic),
        _fold=fold,
        _harmonics=best,
        _target=target,
    )


def bounded_target(
    problem: Problem,
    best: Floats,
    covariance: Floats,
    names: tuple[str, ...],
) -> SamplingProblem:
    """Set up the sampling of a fit, with a flat prior between its bounds."""

    def warmed_up(rng: np.random.Generator) -> Walkers:
        if not np.isfinite(covariance).all():
            raise ValueError(
                "Some errors of this fit are infinite. Fix those parameters, and fit again."
            )
        outside = np.nan * problem.residuals(best)

        def residuals(positions: Floats) -> Floats:
            inside = np.all((problem.lower <= positions) & (positions <= problem.upper), axis=1)
            pairs = zip(positions, inside, strict=True)
            return np.array([problem.residuals(x) if allowed else outside for x, allowed in pairs])

        misfit = Misfit([residuals], [Group(leading=tuple(range(len(best))))])
        count = max(WALKERS * len(best), 24)
        return Walkers.warmed_up(misfit, best, covariance, count, rng)

    def named(positions: Floats, _: np.random.Generator) -> dict[str, Floats]:
        return dict(zip(names, np.transpose(positions), strict=True))

    return SamplingProblem(warmed_up, named)


def _numbers(values: object, name: str) -> Floats:
    """Convert to a float array. Units are refused, since they would not reach the model."""
    entries = values if isinstance(values, list | tuple) else [values]
    if any(isinstance(each, u.Quantity) and each.unit != u.one for each in entries):
        raise TypeError(f"`{name}` takes plain numbers, in the units that the model expects.")
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        raise TypeError(f"`{name}` must hold numbers, not {values!r}.") from None


def _argument_names(model: Model, count: int) -> tuple[str, ...]:
    try:
        arguments = list(inspect.signature(model).parameters.values())[1:]
    except (TypeError, ValueError):  # compiled functions have no signature
        arguments = []
    names = [each.name for each in arguments if each.kind <= each.POSITIONAL_OR_KEYWORD]
    return tuple(names[k] if k < len(names) else f"p{k}" for k in range(count))


def _limits(bounds: Any, names: tuple[str, ...], start: Floats) -> tuple[Floats, Floats]:
    if bounds is not None and not isinstance(bounds, Mapping):
        if not np.iterable(bounds) or len(bounds := list(bounds)) != len(names):
            raise ValueError(
                f"`bounds` needs a (lower, upper) pair for each of {names}, or a dict."
            )
        bounds = dict(zip(names, bounds, strict=True))
    lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    for name, pair in (bounds or {}).items():
        if name not in names:
            raise ValueError(f"`bounds` names {name!r}, which is not one of {names}.")
        if pair is None:
            continue
        if not np.iterable(pair) or len(pair := list(pair)) != 2:
            raise ValueError(f"The bounds of {name} must be (lower, upper), not {pair!r}.")
        low, high = pair
        k = names.index(name)
        pair = [-np.inf if low is None else low, np.inf if high is None else high]
        lower[k], upper[k] = _numbers(pair, "bounds")
        if not (lower[k] <= start[k] <= upper[k] and lower[k] < upper[k]):
            raise ValueError(
                f"The bounds of {name}, {low} to {high}, must be a range that holds its first "
                f"guess, {start[k]:g}."
            )
    return lower, upper
