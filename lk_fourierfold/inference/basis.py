"""Linear bases over an orbit: splines that interpolate a model, templates, and free curves."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft

from ..core.arrays import Complexes, Floats, Ints
from ..core.compiled import compiled
from ..core.schedule import Ephemeris
from ..core.stretch import Stretch
from ..harmonics.transforms import evaluate, to_grid

# The most samples of a spline within one exposure.
MAX_SAMPLES = 200
# A template is interpolated linearly, with this many points in a cycle of its highest harmonic.
CELLS_PER_HARMONIC = 4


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
        count = min(1 + int(2 * exposure / self.step), MAX_SAMPLES)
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
