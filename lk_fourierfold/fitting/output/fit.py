"""What every fit returns."""

from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from lightkurve import LightCurve
from matplotlib.axes import Axes

from ...core.arrays import Complexes, Floats
from ...core.clock import BJD
from ...core.printing import with_error
from ...core.types import Days
from ...denoise import flat
from ...measure.fold import Fold
from ...plotting import fit as plots
from ...plotting.cadences import plot_view
from ...plotting.style import Panels
from ...solver.solution import FittedSolution
from ..model.curve import FittedCadences, days_of
from ..model.quantities import Estimate
from .pictures import harmonic_view, planet_view, with_model
from .posterior import Posterior, SamplingProblem, sample
from .table import FitTable, as_html, notes


class NamedArray(np.ndarray):
    """An array that also takes names as indices. What is computed from it is a plain array."""

    _names: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Floats, names: tuple[str, ...]) -> "NamedArray":
        array = np.array(values).view(cls)
        array._names = names
        return array

    def keys(self) -> tuple[str, ...]:
        """Return the names, so that ``dict(values)`` and ``model(phase, **values)`` work."""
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
    """The parameters of a model. A planet's are near the medians of their posterior.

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
        Against the fold's harmonics. For a planet of a system, it is what a curve of any shape
        would gain over the model in the transit, and in any eclipse and phase curve. In a
        search for a ring or for oblateness it is the same, in the transit alone.
    dof : int
        Those measurements, less the parameters.
    bic : float
        ``chi2 + n ln(measurements)``. Of two models of one fold, the lower wins.
    """

    names: tuple[str, ...]
    values: NamedArray
    errors: NamedArray
    covariance: NamedArray
    chi2: float
    dof: int
    bic: float
    #: The fold and the model's harmonics. A planet of a system has neither.
    _fold: Fold | None = field(repr=False)
    _harmonics: Complexes | None = field(repr=False)
    _quantities: dict[str, Estimate] | None = field(default=None, repr=False)
    _listed: tuple[str, ...] = field(default=(), repr=False)  #: The names in its table.
    _cadences: FittedCadences | None = field(default=None, repr=False)
    #: What `sample` needs. It holds the model, which may be a lambda, so a pickle leaves it out.
    _target: SamplingProblem | None = field(default=None, repr=False)

    @property
    def quantities(self) -> dict[str, Estimate]:
        """All that the fit gives, by name. Each has a ``value`` and an ``error``, with units.

        A planet has its parameters, ``period``, ``mid_transit`` and ``inclination``, each band's
        own values, and what follows from ``star``. Each one's ``note`` says what it assumes.
        """
        rows = zip(self.names, self.values, self.errors, strict=True)
        return dict(self._quantities or {n: Estimate(x * u.one, dx * u.one) for n, x, dx in rows})

    @property
    def corrections(self) -> dict[str, str]:
        """What was done to the data without being asked for, with one sentence for each."""
        data = self._cadences or self._fold
        return dict(data.corrections) if data else {}

    @property
    def _clock(self) -> str:
        """What kind of date ``mid_transit`` is."""
        data = self._cadences or self._fold
        return data.clock.name if data else BJD

    def to_table(self) -> Table:
        """Return the parameters as a table.

        Returns
        -------
        Table
            With ``parameter``, ``value`` and ``error``. A fit with a ``star``, or of a system,
            lists all its `quantities`, and their ``unit``. Its ``write`` makes LaTeX with symbols,
            units and the digits that suit each error, or CSV and ECSV with all digits.
        """
        names, quantities = self._listed or self.names, self.quantities
        columns = {
            "parameter": names,
            "value": [quantities[name].value.value for name in names],
            "error": [quantities[name].error.value for name in names],
        }
        if len(names) > len(self.names):
            columns["unit"] = [str(quantities[name].value.unit) for name in names]
        return FitTable.of(columns, self._clock)

    def detrended(self) -> LightCurve:
        """Return the cadences without the star's variations. A planet's lack the other planets too.

        Returns
        -------
        LightCurve
            A planet's is in relative flux, and any other in the fold's unit. The trend bends a
            little toward the model, so do not measure on it.
        """
        if self._cadences:
            return self._cadences.detrended()
        return flat.detrended(with_model(*self._on_fold))

    def evaluate(
        self, time: Any, *, band: str | None = None, exposure_time: Days | None = None
    ) -> u.Quantity:
        """Return the model at dates.

        Parameters
        ----------
        time : Time or array
            Numbers are on the light curve's own axis, or full BJDs. A Time in a light curve's own
            scale, such as UTC, is made barycentric as that was.
        band : str, optional
        exposure_time : float or Quantity, optional
            For a planet. By default, a date has the band and the exposure of the nearest cadence.

        Returns
        -------
        Quantity
            A planet's relative flux, which is 1 for the star alone. Any other model is in the
            fold's unit, and on its level.
        """
        if self._cadences:
            return self._cadences.evaluate(time, band, exposure_time)
        if band is not None or exposure_time is not None:
            raise ValueError("Only a planet's own fit takes `band` and `exposure_time`.")
        fold = with_model(*self._on_fold)
        fit, epoch = fold.dated_fit("`evaluate`")
        flux = fold.shown.curve(fit.by_schedule(days_of(time, epoch, fold.clock)))
        return u.Quantity(flux, fold.unit, subok=True)

    @property
    def _on_fold(self) -> tuple[Fold, Complexes]:
        if self._fold is None or self._harmonics is None:
            raise ValueError("A planet of a system has no harmonics. Use `fourier_fold` for those.")
        return self._fold, self._harmonics

    def _repr_html_(self) -> str:
        return as_html(
            repr(self).splitlines()[0], self.to_table(), notes(self.corrections, self._clock)
        )

    def sample(
        self, max_steps: int = 10_000, *, seed: int | None = None, progress: bool = True
    ) -> Posterior:
        """Sample the posterior, until the chain has converged.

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
        return sample(self._target, max_steps, seed, progress, self._clock)

    def __repr__(self) -> str:
        return "\n".join([self._as_text(), *notes(self.corrections, self._clock)])

    def _as_text(self) -> str:
        table = self.to_table()
        width = max(map(len, table["parameter"]))
        lines = [
            " ".join([f"  {name:<{width}} = {with_error(value, error)}", *unit]).rstrip()
            for name, value, error, *unit in table.iterrows()
        ]
        summary = f"chi2 = {self.chi2:.1f} for {self.dof} degrees of freedom, BIC = {self.bic:.1f}"
        return "\n".join([f"FitResult: {summary}", *lines])

    def plot(self, ax: Axes | Panels | None = None) -> Axes:
        """Draw the flat cadences, their bins and the model, above the residuals.

        A transit is drawn in hours and ppm. A phase curve is drawn over the whole orbit, at the
        scale of the eclipse. Any other model is drawn on the fold's own axis.

        Parameters
        ----------
        ax : Axes or a pair of them, optional
            The second gets the residuals.

        Returns
        -------
        Axes
            That of the model.
        """
        if self._cadences:
            # The user who did not ask for the companion's light expects the transit.
            (name,), with_light = self._cadences.planets, "eclipse" not in self.corrections
            return plot_view(planet_view(self._cadences, name, with_light), ax)
        if isinstance(self._on_fold[0].solution, FittedSolution):
            return plot_view(harmonic_view(*self._on_fold), ax)
        return plots.plot_curve(*self._on_fold, None if ax is None else np.ravel(np.array(ax))[0])

    def plot_spectrum(self, ax: Axes | None = None) -> Axes:
        """Draw the fit over the harmonics.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        return plots.plot_harmonics(*self._on_fold, ax)
