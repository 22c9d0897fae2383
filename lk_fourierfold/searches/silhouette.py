"""What the results of the searches for rings and for oblateness share."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any, ClassVar

from astropy.table import Table

from ..fitting.output.fit import FitResult
from ..plotting.searches import Bins, harmonic_bins, plot_silhouette
from ..plotting.style import Panels
from .contest import N_BINS, SHOWN
from .limits import Search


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
        window = null["t0"], SHOWN * null["duration"], N_BINS
        return harmonic_bins(fold.solution.relative(), models, *window)
