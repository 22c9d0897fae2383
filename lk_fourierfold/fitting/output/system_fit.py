"""What `fit_system` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io.fits import HDUList
from astropy.table import Table, vstack
from lightkurve import LightCurve

from ...core.inputs import Days, FilePath
from ...results.storage import fits_file
from ...results.storage.values import Kind
from ...results.tables.cells import LIMITS
from ...results.tables.text import Reported
from ...show.cadences import plot_views
from ...show.style import Panels
from ..model.curve import FittedCadences
from ..steps.summary import FittedModel, PlanetSampling
from .fit import KINDS as OF_PLANET
from .fit import FitResult
from .pictures import planet_view, planet_views
from .posterior import Posterior, sample


@dataclass(frozen=True, eq=False, repr=False)
class SystemFit(Reported, Mapping[str, FitResult]):
    """The planets of one star. It is a mapping from each one's name to its `FitResult`.

    Attributes
    ----------
    left_out : dict of str
        For each planet that could not be fitted, the reason.
    """

    _planets: dict[str, FitResult]
    left_out: dict[str, str]
    _cadences: FittedCadences
    _target: PlanetSampling | None = None

    @classmethod
    def of(
        cls, planets: dict[str, FitResult], left_out: dict[str, str], model: FittedModel
    ) -> "SystemFit":
        own = [each._cadences for each in planets.values() if each._cadences]
        curves = {name: curve for each in own for name, curve in each.planets.items()}
        return cls(planets, left_out, replace(own[0], planets=curves), PlanetSampling(model))

    def __getitem__(self, name: str) -> FitResult:
        if name not in self._planets:
            raise KeyError(self.left_out.get(name, f"{name!r} is none of {list(self._planets)}."))
        return self._planets[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._planets)

    def __len__(self) -> int:
        return len(self._planets)

    @property
    def corrections(self) -> dict[str, str]:
        """What was done to the data without being asked for, with one sentence for each."""
        return dict(self._cadences.corrections)

    def to_table(self) -> Table:
        """Return all quantities of all planets.

        Returns
        -------
        Table
            With ``parameter``, as in ``b.impact``, ``value``, ``error`` and ``unit``. Its LaTeX has
            a column for each planet.
        """
        tables = {planet: fit.to_table() for planet, fit in self.items()}
        table = vstack(list(tables.values()))
        for name in {*LIMITS, "band"} & set(table.colnames):
            table[name] = np.ma.filled(table[name], "" if name == "band" else np.nan)
        table["parameter"] = [
            f"{p}.{name}" for p, own in tables.items() for name in own["parameter"]
        ]
        return table

    def to_fits(self, path: FilePath | None = None, overwrite: bool = False) -> HDUList | None:
        """Save the whole fit, for `read`.

        Parameters
        ----------
        path, overwrite
            As for `FitResult.to_fits`.

        Returns
        -------
        HDUList or None
        """
        return fits_file.save_record(self, KINDS, self.to_table(), path, overwrite)

    @classmethod
    def read(cls, path: FilePath) -> "SystemFit":
        """Restore what `to_fits` wrote.

        Parameters
        ----------
        path : str or Path

        Returns
        -------
        SystemFit
            It can be plotted and sampled again.
        """
        return fits_file.load_record(path, KINDS, SystemFit)

    def sample(
        self, max_steps: int = 10_000, *, seed: int | None = None, progress: bool = True
    ) -> Posterior:
        """Sample the posterior of all planets, until the chain has converged.

        Parameters
        ----------
        max_steps, seed, progress
            As for `FitResult.sample`.

        Returns
        -------
        Posterior
            Its columns are named as in `to_table`.
        """
        return sample(self._target, max_steps, seed, progress, self._cadences.clock.name)

    def detrended(self) -> LightCurve:
        """Return the cadences without the star's variations, and with all planets.

        Returns
        -------
        LightCurve
            In relative flux. The trend bends a little toward the model, so do not measure on it.
        """
        return self._cadences.detrended()

    def evaluate(
        self, time: Any, *, band: str | None = None, exposure_time: Days | None = None
    ) -> u.Quantity:
        """Return the model of all planets at dates.

        Parameters
        ----------
        time, band, exposure_time
            As for `FitResult.evaluate`.

        Returns
        -------
        Quantity
        """
        return self._cadences.evaluate(time, band, exposure_time)

    def plot(self, ax: Panels | None = None) -> Panels:
        """Draw each planet's transit: the flat cadences, their bins, the model and the residuals.

        Parameters
        ----------
        ax : sequence of Axes, optional
            One for each planet. They get all its bands, and no residuals.

        Returns
        -------
        array of Axes
            One for each planet, or in a new figure for each of its bands or nights.
        """
        if ax is None:
            views = (planet_views(self._cadences, name, False) for name in self)
            return plot_views(list(chain.from_iterable(views)), None)
        return plot_views([planet_view(self._cadences, name, False) for name in self], ax)

    def _sections(self) -> Iterator[tuple[str, Table]]:
        for name, fit in self.items():
            yield from ((f"Planet {name}, {score}", table) for score, table in fit._sections())
        yield from ((reason, Table()) for reason in self.left_out.values())


#: All that a saved system may hold.
KINDS = OF_PLANET | {"system": Kind(SystemFit, "_planets left_out _cadences _target")}
