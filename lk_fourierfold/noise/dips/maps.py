"""The map of dips: how well a dip of each width fits at each time, whatever its period.

With y the flux, C the noise's covariance and s a dip of unit depth at the time t, the map holds the
score S(t) = s' C^-1 y and the information I(t) = s' C^-1 s. Any set of dips then has the depth
sum(S) / sum(I), and the significance sum(S) / sqrt(sum(I)).

The dip has the quick shape of a small planet on a limb-darkened star: a box and a half ellipse,
smoothed by the ingress. It finds dips, and says how they respond to a shift or a change of depth.
Single transits are compared with the fold itself, so an odd shape costs precision and biases
nothing.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage, special

from ...core.arrays import Bools, Complexes, Floats, Ints, median, robust_sigma
from ...core.schedule import Ephemeris
from ...core.stretch import MIN_CADENCES, Stretch
from ...core.transforms import to_grid
from ..events import excess_and_limit, in_flares
from ..model import FLARES, NoiseModel, first_guess, without_events, without_weight
from ..weighting import Weighting

#: A transit's usual ingress, over its width.
INGRESS = 0.15
#: The half ellipse's usual share of the transit's shape.
ROUNDNESS = 0.4
# The profile is tabulated on so many points, which puts several in the shortest ingress.
TABLE_SIZE = 2048

#: A dip is tried at this many times within its own width. Halfway between two, it loses 7% of its
#: significance.
TRIALS_PER_WIDTH = 4
# The ratio of one trial width to the last. Halfway between two, a dip loses 6% of its significance.
WIDTH_RATIO = 1.5
# The profile of a dip is interpolated between so many points.
N_POINTS = 128
# A stretch's own scatter of the significance is pooled with so many widths' worth of the scatter
# in all stretches.
POOLED_WIDTHS = 5.0
# Only dips with this part of the usual information count towards that scatter.
WELL_OBSERVED = 0.3
# The star's own variations are taken to lie within so many of their standard deviations.
USUAL_SIGMAS = 5.0


@dataclass(frozen=True)
class Transit:
    """A transit, in days. ``width`` is from mid-ingress to mid-egress; ``depth`` is the mean."""

    centre: float
    width: float
    ingress: float
    roundness: float
    depth: float

    @classmethod
    def usual(cls, centre: float, width: float, depth: float) -> "Transit":
        """A transit with the usual ingress and limb darkening."""
        return cls(centre, width, INGRESS * width, ROUNDNESS, depth)

    @property
    def duration(self) -> float:
        """The days from first to last contact."""
        return self.width + self.ingress

    def transform(self, frequency: Floats, exposure: float) -> Floats:
        """The Fourier transform about the centre, at positive frequencies."""
        angle = np.pi * frequency * self.width
        box, ellipse = np.sin(angle) / angle, 2 * special.j1(angle) / angle
        smoothing = np.sinc(frequency * self.ingress) * np.sinc(frequency * exposure)
        return -self.depth * self.width * (box + self.roundness * (ellipse - box)) * smoothing

    def harmonics(self, period: float, count: int, exposure: float) -> Complexes:
        frequency = np.arange(1, count + 1) / period
        turn = np.exp(-2j * np.pi * frequency * self.centre)
        return 2 / period * self.transform(frequency, exposure) * turn

    def derivatives(self, period: float, count: int, exposure: float) -> Complexes:
        """Derivatives of `harmonics` by centre, ln(width), ln(ingress), roundness and depth."""
        frequency = np.arange(1, count + 1) / period
        angle, edge = np.pi * frequency * self.width, np.pi * frequency * self.ingress
        box, ellipse, ingress = (
            np.sin(angle) / angle,
            2 * special.j1(angle) / angle,
            np.sin(edge) / edge,
        )
        shape = box + self.roundness * (ellipse - box)
        wider = (1 - self.roundness) * np.cos(angle) + self.roundness * (
            2 * special.j0(angle) - ellipse
        )
        rows = np.array(
            [
                -2j * np.pi * frequency * shape * ingress * self.depth,
                wider * ingress * self.depth,
                shape * (np.cos(edge) - ingress) * self.depth,
                (ellipse - box) * ingress * self.depth,
                shape * ingress,
            ]
        )
        turn = np.exp(-2j * np.pi * frequency * self.centre)
        return rows * (-2 * self.width / period * np.sinc(frequency * exposure) * turn)

    def profile(self, lag: Floats, exposure: float) -> tuple[Floats, Floats]:
        """The flux at days from the centre, and its derivative by the transit's delay."""
        length = 1.1 * (self.duration + exposure)
        frequency = np.arange(1, TABLE_SIZE // 2) / length
        series = 2 / length * self.transform(frequency, exposure)
        flux = np.fft.fftshift(to_grid(series, TABLE_SIZE))
        flux -= flux[0]
        grid = (np.arange(TABLE_SIZE) / TABLE_SIZE - 0.5) * length
        delay = -np.gradient(flux, grid[1] - grid[0])
        return np.interp(lag, grid, flux, 0, 0), np.interp(lag, grid, delay, 0, 0)


@dataclass(frozen=True, eq=False)
class DipMap:
    """Dips of one width in days, at the times ``cell * step``. Unobserved cells are left out."""

    width: float
    step: float
    cell: Ints  #: In increasing order.
    score: Floats
    information: Floats
    #: The factor by which the noise was found to exceed its model, which the two above allow for.
    scatter: float = 1.0

    @property
    def time(self) -> Floats:
        return self.cell * self.step

    def at(self, time: Floats) -> tuple[Floats, Floats]:
        """The score and the information at any times, by interpolation. Both are 0 in gaps."""
        (cells, *series), position = self._with_gaps, time / self.step
        score, information = (np.interp(position, cells, each) for each in series)
        return score, information

    @cached_property
    def significance(self) -> Floats:
        return self.score / np.sqrt(self.information + 1e-300)

    def peaks(self, sign: int = 1) -> Ints:
        """The indices of distinct dips, or with -1 of brightenings. The clearest comes first."""
        size = sign * self.significance
        highest = ndimage.maximum_filter1d(size, 2 * round(self.width / self.step) + 1)
        found = np.flatnonzero((size == highest) & (size > 0))
        return found[np.argsort(-size[found])]

    @cached_property
    def _with_gaps(self) -> Floats:
        """A cell of zeros on each side of a gap keeps the interpolation from bridging it."""
        starts = np.append(True, self.cell[1:] - self.cell[:-1] > 1)
        place, ends = np.arange(len(starts)) + 2 * np.cumsum(starts) - 1, np.roll(starts, -1)
        rows = np.zeros((3, place[-1] + 2))
        rows[0, place], rows[1, place], rows[2, place] = self.cell, self.score, self.information
        rows[0, place[starts] - 1] = self.cell[starts] - 1
        rows[0, place[ends] + 1] = self.cell[ends] + 1
        return rows


def trial_widths(narrowest: float, widest: float, ratio: float = WIDTH_RATIO) -> Floats:
    """The widths of a fixed series that span this range of days, so that maps can be shared."""
    first, last = np.rint(np.log([min(narrowest, widest), widest]) / np.log(ratio))
    return ratio ** np.arange(first, last + 1)


def near(ephemeris: Ephemeris, days: float) -> Callable[[Floats, float], Bools]:
    """For `dip_maps`: the times within so many days of an ephemeris, at any width."""
    return lambda time, _: ephemeris.within(days, time)


def cautious_noise(stretch: Stretch, known: Bools) -> NoiseModel:
    """A noise model for a first map, guessed from the cadences outside any ``known`` dips.

    It has learned no events, and so hides no dip. Only plain flares and spikes lose their weight.
    """
    excess, limit = excess_and_limit(stretch)
    wild = in_flares(stretch) | (np.abs(excess) > limit)
    quiet = ~(known | wild)
    flux = stretch.flux[quiet] if quiet.sum() >= MIN_CADENCES else stretch.flux
    # Deep dips would pass for slow noise, under which only a dip's edges show.
    level = median(flux)
    usual = USUAL_SIGMAS * robust_sigma(flux - level)
    return without_weight(first_guess(stretch, flux.clip(level - usual, level + usual)), wild)


def without_dips(stretch: Stretch, noise: NoiseModel) -> NoiseModel:
    """The noise model for a map, without what it may have learned from unknown transits.

    A model takes those for jumps, runs of outliers and activity, and so hides them. Flares, lone
    outliers, spikes and the jumps at gaps stay.
    """
    everywhere = np.ones(len(stretch.time))
    calm = without_events(stretch, noise, everywhere > 0)
    calm.shocks[FLARES] = noise.shocks[FLARES]
    excess, limit = excess_and_limit(stretch)
    outliers = np.where(np.abs(excess) > limit, noise.outliers, calm.outliers)
    return NoiseModel(calm.spectrum, calm.scatter, everywhere, outliers, calm.shocks)


def dip_maps(
    weightings: Iterable[Weighting],
    widths: Sequence[float] | Floats,
    *,
    own_scatter: bool,
    where: Callable[[Floats, float], Bools] | None = None,
    trials_per_width: float | Floats = TRIALS_PER_WIDTH,
) -> list[DipMap]:
    """Map the flux of the weightings' stretches. A width that is nowhere observed gets no map.

    With ``own_scatter``, each map's significance is scaled to a scatter of 1. That suits a noise
    model that may be far off, but not data that hold little besides a transit. ``where`` tells
    which times are wanted for a width, if not all are.
    """
    steps = np.divide(widths, trials_per_width)
    by_stretch = [_of_stretch(each, widths, steps, where) for each in weightings]
    by_width = ([part for part in parts if len(part.cell)] for parts in zip(*by_stretch))  # noqa: B905
    return [_joined(_scaled(parts) if own_scatter else parts) for parts in by_width if parts]


def _of_stretch(
    weighting: Weighting,
    widths: Sequence[float] | Floats,
    steps: Floats,
    where: Callable[[Floats, float], Bools] | None,
) -> list[DipMap]:
    time, exposure = weighting.stretch.time, weighting.stretch.exposure
    cells, reaches, profiles = [], [], []
    for width, step in zip(widths, steps, strict=True):
        reach, profile = _profile(width, round(exposure, 6))
        cell = _cells_near(time / step, reach / step)
        cells.append(cell[where(cell * step, width)] if where else cell)
        reaches.append(reach)
        profiles.append(profile)
    counts = [len(each) for each in cells]
    kind = np.repeat(np.arange(len(counts)), counts)
    centres = np.concatenate(cells) * steps[kind]
    found = weighting.match(np.array(profiles), np.array(reaches), kind, centres)
    parts = zip(widths, steps, cells, np.split(found, np.cumsum(counts)[:-1], axis=1), strict=True)
    return [
        DipMap(width, step, cell[seen], score[seen], information[seen])
        for width, step, cell, (score, information) in parts
        for seen in [information > 0]
    ]


@lru_cache(maxsize=256)
def _profile(width: float, exposure: float) -> tuple[float, Floats]:
    """How far a dip of unit depth reaches to each side, and its flux over that range."""
    shape = Transit.usual(0.0, width, 1.0)
    reach = (shape.duration + exposure) / 2
    return reach, shape.profile(np.linspace(-reach, reach, N_POINTS), exposure)[0]


def _cells_near(position: Floats, reach: float) -> Ints:
    """The whole numbers within reach of the sorted positions. A survey's gaps then cost nothing."""
    gaps = np.flatnonzero(np.diff(position, prepend=-np.inf, append=np.inf) > 2 * reach + 1)
    first = np.floor(position[gaps[:-1]] - reach).astype(int)
    counts = np.floor(position[gaps[1:] - 1] + reach).astype(int) - first + 1
    return np.arange(counts.sum()) + np.repeat(first + counts - np.cumsum(counts), counts)


def _scaled(parts: Sequence[DipMap]) -> list[DipMap]:
    """Scale each stretch's map, as if its noise were what its significances show."""

    def scatter(significance: Floats, expected: float) -> float:
        n_widths = len(significance) * parts[0].step / parts[0].width
        total = n_widths * robust_sigma(significance) + POOLED_WIDTHS * expected
        return float(total / (n_widths + POOLED_WIDTHS))

    samples = [
        (each.score / np.sqrt(each.information))[
            each.information > WELL_OBSERVED * median(each.information)
        ]
        for each in parts
    ]
    overall = scatter(np.concatenate(samples), 1.0)
    variances = (scatter(sample, overall) ** 2 for sample in samples)
    return [
        replace(
            each,
            score=each.score / variance,
            information=each.information / variance,
            scatter=overall,
        )
        for each, variance in zip(parts, variances, strict=True)
    ]


def _joined(parts: Sequence[DipMap]) -> DipMap:
    """One map of all stretches. Where they overlap, as a night's colours do, their dips add."""
    if len(parts) == 1:
        return parts[0]
    cell = np.concatenate([each.cell for each in parts])
    order = np.argsort(cell, kind="stable")  # This sort is quick on runs that are in order.
    starts = np.flatnonzero(np.diff(cell[order], prepend=cell.min() - 1))
    score = np.add.reduceat(np.concatenate([each.score for each in parts])[order], starts)
    information = np.concatenate([each.information for each in parts])[order]
    cell, information = cell[order[starts]], np.add.reduceat(information, starts)
    return DipMap(parts[0].width, parts[0].step, cell, score, information, parts[0].scatter)
