"""Fit a model's parameters in Fourier space."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes

from ..core.arrays import Complexes, Floats
from ..core.printing import with_error
from ..exceptions import warn
from ..measure.orbit import Orbit
from ..plotting import fit as plots
from .least_squares import Problem
from .likelihood import Comparison, Model
from .posterior import Posterior, Target, rounded, sample

Limits = Sequence[float | None] | None
Bounds = Mapping[str, Limits] | Iterable[Limits]


class NamedArray(np.ndarray):
    """An array that also takes names as indices. What is computed from it is a plain array."""

    _names: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Floats, names: tuple[str, ...]) -> "NamedArray":
        array = np.array(values).view(cls)
        array._names = names
        return array

    def keys(self) -> tuple[str, ...]:
        """So that ``dict(values)`` and ``model(phase, **values)`` work."""
        return self._names

    def __getitem__(self, key: Any) -> Any:
        def position(each: Any) -> Any:
            if isinstance(each, str) and each not in self._names:
                raise KeyError(f"No parameter is called {each!r}: choose from {self._names}.")
            return self._names.index(each) if isinstance(each, str) else each

        return np.asarray(self)[
            tuple(map(position, key)) if isinstance(key, tuple) else position(key)
        ]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __deepcopy__(self, memo: Any) -> "NamedArray":
        return self.of(self, self._names)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


@dataclass(frozen=True, eq=False)
class FitResult:
    """The best parameters of a model.

    Attributes
    ----------
    names : tuple of str
        The keys of ``p0``, or the names of the model's arguments.
    values, errors : array
        In the order of ``p0``. They also take a name: ``values["depth"]``. An error is infinite if
        the data cannot tell the parameter from others.
    covariance : (n, n) array
        It takes a pair of names too.
    chi2 : float
    dof : int
        The measured cosines and sines, less the parameters.
    bic : float
        ``chi2 + n ln(measurements)``. Of two models of one curve, the lower wins.
    """

    names: tuple[str, ...]
    values: NamedArray
    errors: NamedArray
    covariance: NamedArray
    chi2: float
    dof: int
    bic: float
    _orbit: Orbit = field(repr=False)
    _harmonics: Complexes = field(repr=False)
    #: It holds the model, which may be a lambda, so a pickle leaves it out.
    _target: Target | None = field(default=None, repr=False)

    def to_table(self) -> Table:
        """Return the parameters as a table.

        Returns
        -------
        Table
            With ``parameter``, ``value`` and ``error``. Its ``write`` makes LaTeX or CSV.
        """
        columns = self.names, np.asarray(self.values), np.asarray(self.errors)
        return rounded(Table(columns, names=("parameter", "value", "error")))

    def _repr_html_(self) -> str:
        return f"<p>{repr(self).splitlines()[0]}</p>{self.to_table()._repr_html_()}"

    def sample(
        self, max_steps: int = 10_000, *, seed: int | None = None, progress: bool = True
    ) -> Posterior:
        """Sample the posterior with emcee, until the chain has converged.

        Parameters
        ----------
        max_steps : int
            If the chain has not converged by then, a warning says so.
        seed : int, optional
            For a repeatable result.
        progress : bool
            Whether to show a progress bar in a terminal or a notebook.

        Returns
        -------
        Posterior
        """
        if self._target is None:
            raise ValueError(
                "A fit that was pickled has lost its model. Fit again, and sample that."
            )
        return sample(self._target, max_steps, seed, progress)

    def __repr__(self) -> str:
        width = max(map(len, self.names))
        lines = [
            f"  {name:<{width}} = {with_error(value, error)}"
            for name, value, error in zip(self.names, self.values, self.errors, strict=True)
        ]
        summary = f"chi2 = {self.chi2:.1f} for {self.dof} degrees of freedom, BIC = {self.bic:.1f}"
        return "\n".join([f"FitResult: {summary}", *lines])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fit over the curve.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        return plots.plot_curve(self._orbit, self._harmonics, ax)

    def plot_spectrum(self, ax: Axes | None = None) -> Axes:
        """Draw the fit over the harmonics.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        return plots.plot_harmonics(self._orbit, self._harmonics, ax)


def fit(
    orbit: Orbit, model: Model, p0: Sequence[float] | Mapping[str, float], bounds: Bounds | None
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
    comparison = Comparison(orbit)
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
    target = Target(
        lambda position: -float(np.sum(problem.residuals(position) ** 2)) / 2,
        values,
        covariance,
        (lower, upper),
        lambda position: dict(zip(names, position, strict=True)),
    )
    scores = misfit, dof, float(bic)
    return FitResult(names, named[0], named[1], named[2], *scores, orbit, best, target)


def _numbers(values: object, name: str) -> Floats:
    """A unit would be dropped on the way to the model, so it is refused."""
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
