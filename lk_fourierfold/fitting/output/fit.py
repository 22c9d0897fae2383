"""What every fit returns, and what is saved of it. The names of its saved parts are a format."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.io.fits import HDUList
from astropy.table import QTable, Table
from lightkurve import LightCurve
from matplotlib.axes import Axes

from ...core.arrays import Complexes, Floats
from ...core.clock import BJD, Clock
from ...core.inputs import Days, FilePath
from ...core.schedule import Ephemeris, Schedule
from ...folding.fold import Fold
from ...folding.solution import FittedSolution
from ...physics.host import Star
from ...results.listings import as_table
from ...results.storage import fits_file
from ...results.storage.values import FOLD, Kind
from ...results.tables.text import Estimate, Reported
from ...show import fits
from ...show.cadences import plot_view, plot_views
from ...show.style import Panels
from ...transits import denoise
from ..model.curve import FittedCadences, days_of
from ..model.extensions import EXTENSIONS, Extension
from ..model.parameters import Parameters
from ..model.setup import Asked, Band, Given, Guess, Setup
from ..steps.knots import Knots, Piece
from ..steps.summary import FittedModel, PlanetSampling
from .pictures import flat_fold, harmonic_view, planet_view, planet_views, with_model
from .posterior import Posterior, SamplingProblem, quantity_table, sample
from .times import FittedTimes


class NamedArray(np.ndarray):
    """An array that also takes names as indices. What is computed from it is a plain array."""

    _names: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Floats, names: tuple[str, ...]) -> "NamedArray":
        array = np.array(values).view(cls)
        array._names = names
        return array

    @property
    def _plain(self) -> Floats:
        return np.asarray(self)

    def keys(self) -> tuple[str, ...]:
        """Return the names, so that ``dict(values)`` and ``model(phase, **values)`` work."""
        return self._names

    def __getitem__(self, key: Any) -> Any:
        def position(each: Any) -> Any:
            if isinstance(each, str) and each not in self._names:
                raise KeyError(f"No parameter is called {each!r}: choose from {self._names}.")
            return self._names.index(each) if isinstance(each, str) else each

        return self._plain[tuple(map(position, key)) if isinstance(key, tuple) else position(key)]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __deepcopy__(self, memo: Any) -> "NamedArray":
        return self.of(self, self._names)

    def __repr__(self) -> str:
        return repr(self._plain)


PARTS = {
    "fold": FOLD,
    "named array": Kind(NamedArray, "_plain _names", NamedArray.of),
    "estimate": Kind(Estimate, "value error note lower_limit upper_limit"),
    "clock": Kind(Clock, "kinds doubt converted position"),
    "fitted cadences": Kind(
        FittedCadences,
        "epoch time left flux_err kind kinds planets clock corrections source source_names",
    ),
    "sampling": Kind(PlanetSampling, "model planet names"),
    "model": Kind(FittedModel, "knots parameters coordinates epoch scatters timed_orbits"),
    "knots": Kind(Knots, "pieces reference factor data logarithmic"),
    "piece": Kind(Piece, "planet part band lags orbits period level"),
    "parameters": Kind(Parameters, "planets star of_star constrained"),
    "setup": Kind(
        Setup,
        "name ephemeris given asked guess extensions transit_bands light_bands orbit_spread "
        "mean_period lost_waves tied stretched stacked n_nodes",
    ),
    "extension": Kind(Extension, "name", EXTENSIONS.__getitem__),
    "given": Kind(Given, "fixed priors"),
    "asked": Kind(Asked, "eclipse eccentric chromatic"),
    "guess": Kind(
        Guess, "centre duration depth eclipse_offset eclipse_stretch eclipse_depth drift"
    ),
    "star": Kind(Star, "given"),
    "band": Kind(Band, "name label mission"),
    "ephemeris": Kind(Ephemeris, "period epoch schedule wander"),
    "schedule": Kind(Schedule, "period epoch offset zero"),
}


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Reported):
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
        For a planet, what a curve of any shape would gain over the model, in the transit and in any
        fitted eclipse and phase curve. For a model of your own, it is against the fold's harmonics.
    dof : int
        Those measurements, less the parameters.
    bic : float
        ``chi2 + n ln(measurements)``. Of two models of one fold, the lower wins: for that, the BIC
        of `fit_transit` and `fit_phase_curve` is against the fold's harmonics too.
    """

    names: tuple[str, ...]
    values: NamedArray
    errors: NamedArray
    covariance: NamedArray
    chi2: float
    dof: int
    bic: float
    #: The fold and the model's harmonics. A planet of a system has neither.
    _fold: Fold | None = None
    _harmonics: Complexes | None = None
    _quantities: dict[str, Estimate] | None = None
    _cadences: FittedCadences | None = None
    #: What `sample` needs.
    _target: SamplingProblem | PlanetSampling | None = None
    #: The columns of `timing`, or what they are made from.
    _times: FittedTimes | dict[str, Any] | None = None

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
    def transits(self) -> Table:
        """A planet's transits that were fitted, with a row for each light curve that holds one.

        The columns are ``mid_transit`` (the model's), ``light_curve`` (counted from 0), ``band``
        and ``n_cadences``. A light curve that is not listed holds no transit.
        """
        if not self._cadences:
            raise ValueError("Only a planet's fit to cadences lists its transits.")
        return self._cadences.transits()

    def timing(self) -> QTable:
        """Measure the time and the depth of each of a planet's transits, against its fitted shape.

        Returns
        -------
        QTable
            As from `FourierFoldedLightCurve.timing`, and so for `fit_ephemeris`. The epochs and
            the offsets count from the ephemeris that the fit was given.
        """
        if not self._cadences or self._times is None:
            raise ValueError(
                "Only a planet's fit to cadences has times, and releases up to 0.3.0 saved none. "
                "Use `fit_transit` or `fit_system`, or the fold's own `timing()`."
            )
        if not (columns := self._timed):
            raise ValueError("No transit can be timed, as under a third of each was observed.")
        return as_table(columns, self._cadences.epoch, self._clock)

    @property
    def _timed(self) -> dict[str, Any] | None:
        return self._times.columns if isinstance(self._times, FittedTimes) else self._times

    def __copy__(self) -> Self:
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Unlike a pickle, a copy keeps a model of the user's own."""
        parts: dict[str, Any] = {k: x for k, x in vars(self).items() if k != "_target"}
        return replace(self, **deepcopy(parts, memo))

    def to_fits(self, path: FilePath | None = None, overwrite: bool = False) -> HDUList | None:
        """Save the whole fit, for `read`.

        Parameters
        ----------
        path : str or Path, optional
            Without one, nothing is written.
        overwrite : bool
            Whether an existing file may be replaced.

        Returns
        -------
        HDUList or None
            What would be written, if there is no path.
        """
        return fits_file.save_record(self, KINDS, self.to_table(), path, overwrite)

    @classmethod
    def read(cls, path: FilePath) -> "FitResult":
        """Restore what `to_fits` wrote.

        Parameters
        ----------
        path : str or Path

        Returns
        -------
        FitResult
            It can be plotted, and sampled again unless its model is a function of your own.
        """
        return fits_file.load_record(path, KINDS, FitResult)

    @property
    def _clock(self) -> str:
        """What kind of date ``mid_transit`` is."""
        data = self._cadences or self._fold
        return data.clock.name if data else BJD

    def to_table(self) -> Table:
        """Return all `quantities` as a table.

        Returns
        -------
        Table
            With ``parameter``, ``value`` and ``error``, and for a planet the ``unit``. Its
            ``write`` makes LaTeX with symbols, units and the digits that suit each error, or CSV
            and ECSV with all digits.
        """
        quantities = self.quantities
        value, errors, lower, upper = zip(*(e._number for e in quantities.values()), strict=True)
        limits = {"lower_limit": lower, "upper_limit": upper}
        columns = {"parameter": list(quantities), "value": value, "error": np.ravel(errors)}
        columns |= {name: each for name, each in limits.items() if np.isfinite(each).any()}
        comments = [self._cadences.used()] if self._cadences else []
        comments += [f"Corrected, {name}: {text}" for name, text in self.corrections.items()]
        return quantity_table(columns, self._clock, list(filter(None, comments)))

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
        return denoise.detrended(with_model(*self._on_fold))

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
        assert self._fold and self._harmonics is not None
        return self._fold, self._harmonics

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

    def _sections(self) -> Iterator[tuple[str, Table]]:
        score = f"chi2 = {self.chi2:.1f} for {self.dof} degrees of freedom, BIC = {self.bic:.1f}"
        yield f"FitResult: {score}", self.to_table()

    def plot(self, ax: Axes | Panels | None = None) -> Axes:
        """Draw the flat cadences, their bins and the model, above the residuals.

        A transit is drawn in hours and ppm. A phase curve is drawn over the whole orbit, at the
        scale of the eclipse. Each band or night has its own panel. Any other model is drawn
        on the fold's own axis.

        Parameters
        ----------
        ax : Axes or a pair of them, optional
            The first gets all bands, and the second the residuals.

        Returns
        -------
        Axes
            That of the model, in the first panel.
        """
        if self._cadences:
            # The user who did not ask for the companion's light expects the transit.
            (name,), with_light = self._cadences.planets, "eclipse" not in self.corrections
            if ax is None:
                return plot_views(planet_views(self._cadences, name, with_light), None)[0]
            return plot_view(planet_view(self._cadences, name, with_light), ax)
        if isinstance(self._on_fold[0].solution, FittedSolution):
            return plot_view(harmonic_view(*self._on_fold), ax)
        return fits.plot_curve(*self._on_fold, None if ax is None else np.ravel(np.array(ax))[0])

    def plot_spectrum(self, ax: Axes | None = None) -> Axes:
        """Draw the fit over the harmonics. A planet of a system folds `detrended` for them.

        Parameters
        ----------
        ax : Axes, optional

        Returns
        -------
        Axes
        """
        if self._cadences and not self._fold:
            return fits.plot_harmonics(*flat_fold(self._cadences), ax)
        return fits.plot_harmonics(*self._on_fold, ax)


def _parts(fit: FitResult) -> list[Any]:
    parts = [getattr(fit, each.name) for each in fields(fit)]
    # A model of the user's own is code, which is never saved.
    target = fit._target if isinstance(fit._target, PlanetSampling) else None
    return [*parts[:10], (), fit._cadences, target, fit._timed]


def _from_parts(*parts: Any) -> FitResult:
    """The eleventh part is unused: in 0.3.0 it chose the rows of the table."""
    return FitResult(*parts[:10], *parts[11:])


#: All that a saved fit may hold.
KINDS = PARTS | {"fit": Kind(FitResult, _parts, _from_parts)}
