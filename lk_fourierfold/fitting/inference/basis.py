"""Linear bases over an orbit, and the chi-square of a model that they interpolate.

That chi-square has a cost that does not grow with the data. With B the splines and C the noise's
covariance, the data enter only as B' C^-1 B and B' C^-1 r. The residuals r are those of an exact
model, so the splines interpolate only the changes from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import fft, linalg

from ...core.arrays import Complexes, Floats, Ints, compiled
from ...core.schedule import Ephemeris
from ...core.stretch import Stretch
from ...core.transforms import evaluate, to_grid
from ...folding.solution import Solution

# A template is interpolated linearly, with this many points in a cycle of its highest harmonic.
CELLS_PER_HARMONIC = 4

# A combination of knots with under this fraction of the best one's information is not measured.
UNMEASURED = 1e-9


@dataclass(frozen=True, eq=False)
class Spline:
    """A curve about each event in one band, by cubic convolution between even knots (Keys 1981).

    It has one set of knots for each of a few ``orbits``, and is a polynomial in the orbit's
    number. So it follows an event that drifts, as under a changed period.
    """

    ephemeris: Ephemeris
    band: str
    reach: float  #: Days to each side. Half a period makes the curve wrap around.
    n_knots: int
    orbits: Floats

    @property
    def wraps(self) -> bool:
        return self.reach >= self.ephemeris.period / 2

    @property
    def step(self) -> float:
        return 2 * self.reach / self.n_knots

    @property
    def lags(self) -> Floats:
        """The days from the event to each knot of one set."""
        return (np.arange(self.n_knots) + 0.5) * self.step - self.reach

    @property
    def size(self) -> int:
        return self.n_knots * len(self.orbits)

    def rows(self, stretch: Stretch) -> Ints:
        """Return the indices of the cadences whose exposures overlap the spline."""
        if stretch.band != self.band:
            return np.empty(0, int)
        lag = self.ephemeris.place(stretch.time)[1]
        return np.flatnonzero(np.abs(lag) <= self.reach + stretch.exposure / 2)

    def columns(self, time: Floats, exposure: float) -> Floats:
        """Return the design matrix: what each knot (column) adds to each exposure (row)."""
        orbit, lag = self.ephemeris.place(time)
        count = min(1 + int(2 * exposure / self.step), 200)
        columns = np.zeros((len(time), self.n_knots))
        offsets = ((np.arange(count) + 0.5) / count - 0.5) * exposure / self.step
        _add_kernels((lag + self.reach) / self.step - 0.5, offsets, self.wraps, columns)
        shares = [
            np.prod([(orbit - other) / (own - other) for other in self.orbits if other != own], 0)
            for own in self.orbits
        ]
        return np.hstack([columns * np.reshape(share, (-1, 1)) for share in shares])

    def through(self, orbits: Floats, count: int) -> "Spline":
        """Return the spline with up to ``count`` sets of knots, for cadences in these orbits.

        The sets lie at the nodes of Gaussian quadrature, which best follows a drift's smearing.
        """
        if not len(orbits):
            return self
        count, spread = min(count, len(np.unique(orbits))), orbits.std() or 1.0
        x = (orbits - orbits.mean()) / spread
        nodes = (
            np.roots([1, *-np.polyfit(x, x**count, count - 1)]).real if count > 1 else np.zeros(1)
        )
        return replace(self, orbits=orbits.mean() + spread * nodes)

    def harmonics(self, count: int) -> Complexes:
        """Return the harmonics of each knot's curve about phase 0, for a spline with no drift."""
        period = self.ephemeris.period
        frequency = np.arange(1, count + 1) / period
        x = frequency * self.step
        transform = np.sinc(x) ** 3 * (3 * np.sinc(x) - 2 * np.cos(np.pi * x))
        turns = np.exp(-2j * np.pi * np.outer(self.ephemeris.epoch + self.lags, frequency))
        return 2 * self.step / period * transform * turns


@dataclass(frozen=True, eq=False)
class Templates:
    """Periodic curves of known shapes and unknown sizes, which are alike in all bands."""

    ephemeris: Ephemeris
    series: Complexes  #: Their harmonics about the epoch, one curve a row.
    _tables: dict[float, Floats] = field(default_factory=dict, init=False)

    @property
    def size(self) -> int:
        return len(self.series)

    def rows(self, stretch: Stretch) -> Ints:
        return np.arange(len(stretch.time))

    def columns(self, time: Floats, exposure: float) -> Floats:
        """Return the design matrix: what each curve (column) adds to each exposure (row)."""
        table = self._table(exposure)
        cell, part = np.divmod(self.ephemeris.since(time) / self.ephemeris.period * len(table), 1)
        before, after = (table[(cell.astype(int) + k) % len(table)] for k in (0, 1))
        return before + part[:, None] * (after - before)

    def harmonics(self, count: int) -> Complexes:
        """Return the first ``count`` harmonics of each curve, about phase 0."""
        return FreeCurves(self.ephemeris, self.series, 1.0).about_zero(count)

    def _table(self, exposure: float) -> Floats:
        """Tabulate the smeared curves at even phases, one a column, once for each exposure."""
        if (rounded := float(f"{exposure:.3g}")) not in self._tables:
            harmonic = np.arange(1, self.series.shape[1] + 1)
            smeared = self.series * np.sinc(harmonic * exposure / self.ephemeris.period)
            n_cells = fft.next_fast_len(CELLS_PER_HARMONIC * len(harmonic), real=True)
            self._tables[rounded] = np.ascontiguousarray(to_grid(smeared, n_cells).T)
        return self._tables[rounded]


#: A set of curves whose sizes are the variables of a `Quadratic`.
Basis = Spline | Templates


@dataclass(frozen=True, eq=False)
class FreeCurves:
    """Periodic curves that are no part of the model, each with a Gaussian prior on its size."""

    ephemeris: Ephemeris
    harmonics: Complexes  #: One curve a row.
    sigma: float

    def columns(self, time: Floats) -> Floats:
        """Return each curve at these times as a column, scaled by the prior's ``sigma``."""
        days, period = self.ephemeris.since(time), self.ephemeris.period
        return self.sigma * np.column_stack([evaluate(h, period, days) for h in self.harmonics])

    def about_zero(self, count: int) -> Complexes:
        """Return ``count`` harmonics of each curve, times ``sigma``, with phase 0 at time 0."""
        missing = max(count - self.harmonics.shape[1], 0)
        turns = np.arange(1, count + 1) * self.ephemeris.epoch / self.ephemeris.period
        harmonics = np.pad(self.harmonics[:, :count], [(0, 0), (0, missing)])
        return self.sigma * harmonics * np.exp(-2j * np.pi * turns)


@compiled
def _add_kernels(position: Floats, offsets: Floats, wraps: bool, columns: Floats) -> None:
    """Add each exposure's cubic weights to ``columns``. All lengths are in steps between knots."""
    n_knots = columns.shape[1]
    for n in range(len(position)):
        for offset in offsets:
            first = int(np.floor(position[n] + offset)) - 1
            for knot in range(first, first + 4):
                x = abs(position[n] + offset - knot)
                weight = (1.5 * x - 2.5) * x * x + 1 if x < 1 else ((2.5 - x / 2) * x - 4) * x + 2
                if wraps or 0 <= knot < n_knots:
                    columns[n, knot % n_knots] += weight / len(offsets)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The chi-square as a quadratic in the knots' changes, with the free curves marginalized."""

    splines: Sequence[Basis]
    information: Floats
    gradient: Floats
    #: The free curves' likeliest sizes are the last column, less the others times the changes.
    free_response: Floats

    @classmethod
    def of(cls, splines: Sequence[Basis], products: Floats) -> "Quadratic":
        """Build it from A' C^-1 A, where A holds the knots, the free curves and the residuals."""
        size = sum(each.size for each in splines)
        free, others = slice(size, -1), np.r_[:size, -1]
        own = products[free, free] + np.eye(len(products) - size - 1)
        response = np.linalg.solve(own, products[free, others])
        left = products[:size, others] - products[:size, free] @ response
        return cls(splines, (left[:, :-1] + left[:, :-1].T) / 2, left[:, -1], response)

    @cached_property
    def parts(self) -> list[slice]:
        """The slice of all knots that belongs to each spline."""
        ends = np.cumsum([each.size for each in self.splines])
        return [slice(end - each.size, end) for end, each in zip(ends, self.splines, strict=True)]

    @cached_property
    def whitened(self) -> tuple[Floats, Floats]:
        """R and d, such that the whitened residuals for a change c of the knots are d - c R."""
        scale = np.empty(len(self.gradient))
        for part in self.parts:
            scale[part] = np.sqrt(np.diag(self.information)[part].max()) + 1e-150
        scaled = self.information / np.outer(scale, scale)
        factor, order, rank, _ = linalg.lapack.dpstrf(scaled, UNMEASURED, lower=True)
        factor, order = np.tril(factor)[:, :rank], order - 1
        gradient = (self.gradient / scale)[order[:rank]]
        data = linalg.solve_triangular(factor[:rank], gradient, lower=True)
        return factor[np.argsort(order)] * scale[:, None], data

    def free_sizes(self, change: Floats) -> Floats:
        """Return the free curves' likeliest sizes for a change, in sigmas of their priors."""
        return self.free_response[:, -1] - self.free_response[:, :-1] @ change

    def local_misfit(self, index: int, change: Floats) -> tuple[float, int]:
        """Return the chi-square that a free shape would gain in one spline, and its dof."""
        part, spline = self.parts[index], self.splines[index]
        assert isinstance(spline, Spline)
        shape = (len(spline.orbits), spline.n_knots)
        gradient = (self.gradient - self.information @ change)[part].reshape(shape).sum(axis=0)
        information = self.information[part, part].reshape(*shape, *shape).sum(axis=(0, 2))
        size, axes = np.linalg.eigh(information)
        known = size > 1e3 * UNMEASURED * size[-1]
        return float(np.sum((gradient @ axes[:, known]) ** 2 / size[known])), int(known.sum())


def harmonic_quadratic(
    solution: Solution, splines: Sequence[Basis], free: Sequence[FreeCurves], model: Complexes
) -> Quadratic:
    """Return the chi-square about the ``model``'s harmonics, for a solution in relative flux."""
    count = len(solution.harmonics)
    rows = [each.harmonics(count) * solution.response for each in splines]
    rows += [each.about_zero(count) for each in free]
    curves = np.vstack([*rows, solution.harmonics - model])
    white = solution.covariance.whiten(solution.projected(curves))
    return Quadratic.of(splines, white @ white.T)
