"""Which bodies a search has ruled out, and what that says of a population."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import astropy.units as u
import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import special
from scipy.integrate import cumulative_trapezoid

from ..core.arrays import Floats
from ..results.tables.table import ResultTable
from ..results.tables.text import Reported
from ..show.searches import plot_completeness

#: The confidence level of every limit.
LEVEL = 0.95
# The natural logarithm of a likelihood ratio is clipped at this, which is as good as infinite.
LOG_RATIO_CLIP = 200.0
# The prior on an occurrence rate ends where all but this fraction of the planets have the body.
NEARLY_ALL = 1e-3


@dataclass(frozen=True, eq=False)
class Limits:
    """Trial bodies that were put into the model: a row for each size, and a column for each case.

    The cases are equally likely: a ring's orientations, or the two Lagrange points.
    """

    sizes: Floats  #: The first size stands for no body at all.
    #: How far the data are from each body, over the distance that rules it out. So 1 is the limit.
    tension: Floats
    #: For each size, the log of its bodies' mean likelihood over the likelihood of no body.
    log_ratio: Floats

    @classmethod
    def of(cls, sizes: Floats, tension: Floats, rise: Floats, suspect: bool) -> "Limits":
        """Build the limits. ``rise`` is each body's chi-square less the null's.

        A ``suspect`` planet counts as one that has a body of every size.
        """
        log_ratio = special.logsumexp(-rise / 2, axis=1) - np.log(rise.shape[1])
        log_ratio = np.where(suspect & (sizes > sizes[0]), LOG_RATIO_CLIP, log_ratio)
        return cls(sizes, tension, log_ratio.clip(-LOG_RATIO_CLIP, LOG_RATIO_CLIP))

    def ruled_out(self, sizes: Floats) -> Floats:
        """Return whether each size is ruled out, with a first axis for the cases."""
        return np.array([np.interp(sizes, self.sizes, each) >= 1 for each in self.tension.T])

    def largest(self, case: int) -> float:
        """Return the size beyond which all are ruled out; inf if the largest one is allowed."""
        tension = self.tension[:, case]
        last = np.flatnonzero(tension < 1)[-1]
        if last == len(tension) - 1:
            return np.inf
        return float(np.interp(1, tension[last : last + 2], self.sizes[last : last + 2]))


class Search(Reported):
    """The base of all searches' results, with their completeness and their likelihood ratio."""

    #: What a size means, for a message; the label of its axis; and the factor to that axis's unit.
    _size: ClassVar[tuple[str, str, float]]
    #: The sizes whose limits are printed, and those that are drawn for a population.
    _listed: ClassVar[tuple[float, ...]]
    _drawn: ClassVar[Floats]
    _kind: ClassVar[str]  #: That of its table.

    assumptions: str
    _limits: Limits | None

    def to_table(self) -> Table:
        """Return the verdict and the limits, in one row or in one for each Lagrange point.

        Returns
        -------
        Table
            Its columns are the attributes. For a ring or a flattening, such a one as
            ``ruled_out_2`` holds the `completeness` at that size. It is written as a fit's is.
        """
        table, said = ResultTable(self._rows()), [f"The limits are at {self.assumptions}."]
        if any(name.startswith("ruled_out") for name in table.colnames):
            said.append("At each size, this percentage of all orientations is ruled out.")
        table.meta.update(kind=self._kind, comments=said)
        return table

    def _rows(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    @property
    def _verdict(self) -> str:
        return f"{'a' if any(each['candidate'] for each in self._rows()) else 'no'} candidate"

    def _sections(self) -> Iterator[tuple[str, Table]]:
        yield f"{type(self).__name__}: {self._verdict}", self.to_table()

    def _completeness(self, size: ArrayLike) -> Any:
        part = self._known_limits.ruled_out(self._checked(size)).mean(axis=0)
        return part if part.ndim else float(part)

    def _log_ratio(self, size: ArrayLike) -> Any:
        limits = self._known_limits
        return np.interp(self._checked(size), limits.sizes, limits.log_ratio)

    def _plot_completeness(self, groups: dict[str, Any], ax: Axes | None, log: bool) -> Axes:
        """Plot the completeness against the size, with a line for each named group of cases."""
        limits, (_, label, factor) = self._known_limits, self._size
        first, last = limits.sizes[[int(log and not limits.sizes[0]), -1]]
        sizes = (np.geomspace if log else np.linspace)(first, last, 600)
        ruled_out = limits.ruled_out(sizes)
        lines = {name: ruled_out[cases].mean(axis=0) for name, cases in groups.items()}
        return plot_completeness(factor * sizes, lines, label, log, ax)

    @property
    def _known_limits(self) -> Limits:
        if self._limits is None:
            raise ValueError("This search was saved with no completeness. Search the fold again.")
        return self._limits

    def _checked(self, size: ArrayLike) -> Floats:
        (first, last), meaning = self._known_limits.sizes[[0, -1]], self._size[0]
        try:
            sizes = np.asarray(u.Quantity(size, u.one).value, float)
        except (TypeError, u.UnitsError):
            raise TypeError(f"The size is {size!r}, but must be {meaning}.") from None
        if not np.all((first <= sizes) & (sizes <= last)):
            raise ValueError(f"The size is {size!r}: give {meaning}, from {first:g} to {last:g}.")
        return sizes


def occurrence(searches: Iterable[Search], size: ArrayLike) -> Any:
    """Return the 95% upper limit on the part of planets that have a body of this size.

    Each planet counts by how well its data rule such bodies out, as its ``completeness`` does. A
    planet whose data say nothing changes nothing, and a candidate counts as one that has the body.

    Parameters
    ----------
    searches : iterable
        One for each planet, all from `~FourierFoldedLightCurve.search_rings`, or all from
        `~FourierFoldedLightCurve.search_trojans` or `~FourierFoldedLightCurve.search_oblateness`.
    size : float or array
        As for their ``completeness``: a ring's outer radius in planet radii, a trojan's central
        depth in relative flux, or a flattening.

    Returns
    -------
    float or array
        It is about 3 / n if each of n searches rules the body out, and 1 where the data constrain
        nothing.
    """
    if isinstance(searches, Search) or not isinstance(searches, Iterable):
        raise TypeError(f"`searches` must be a list of them, not one {type(searches).__name__}.")
    if not (searches := list(searches)):
        raise ValueError("`searches` is empty: give one for each planet.")
    for index, each in enumerate(searches):
        if not isinstance(each, Search):
            raise TypeError(
                f"Search {index} is a {type(each).__name__}: give what `search_rings`, "
                "`search_trojans` or `search_oblateness` returns, and leave out those that failed."
            )
        if type(each) is not type(searches[0]):
            raise ValueError(f"Searches 0 and {index} are for different bodies: give one kind.")
        if getattr(each, "_is_stack", False):
            raise ValueError(f"Search {index} is of a stack. Give each planet's own search.")
    return population_limit([each._log_ratio(size) for each in searches])


def population_limit(log_ratios: ArrayLike) -> Any:
    """Return the upper limit on the fraction f of planets (first axis) that have the body.

    Each planet's likelihood is 1 - f + f times its ratio. The prior is flat in -ln(1 - f). Where
    every search is decisive, that gives the exact limit of Clopper and Pearson for a binomial.
    """
    ratios = np.exp(log_ratios)
    rate = np.append(0, np.geomspace(1e-3 / len(ratios), -np.log(NEARLY_ALL), 3000))
    part = -np.expm1(-rate)
    log_likelihood = sum(np.log(1 - part + np.multiply.outer(each, part)) for each in ratios)
    below = cumulative_trapezoid(special.softmax(log_likelihood, axis=-1), rate, initial=0)
    limit = np.apply_along_axis(lambda each: np.interp(LEVEL * each[-1], each, part), -1, below)
    # Nearer to 1, a limit only shows where the prior ends.
    limit = np.where(limit < 1 - 10 * NEARLY_ALL, limit, 1.0)
    return limit if limit.ndim else float(limit)
