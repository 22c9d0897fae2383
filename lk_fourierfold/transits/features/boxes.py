"""The matched filter for a box, by which every dip among harmonics is found.

`Box.dips` is quick, and its significances are rough. `blind.py` makes them exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ...core.arrays import Bools, Complexes, Floats
from ...core.transforms import from_grid, to_grid
from ...folding.covariance import Covariance, runs
from ...folding.solution import Solution, ripple_band, ripple_variance

# Only this many of the longest holes become windows, to bound the cost. The rest are bridged.
MAX_LONG_HOLES = 8
# A combination of shapes is not fitted if the filter passes under this part of the power that it
# passes of the best one.
UNSEEN = 1e-10

#: The widest transit, in orbits: that of a planet at 1.4 stellar radii.
WIDEST_TRANSIT = 0.25
#: The widest feature that is sought, in orbits. Much wider ones cannot be told from a phase curve.
WIDEST_FEATURE = 1 / 8
#: Noise reaches this significance at some phase and width in under one curve of 10,000.
SIGNIFICANT_DIP = 6.0
#: The ratio between trial widths. A box half a step off keeps 94% of its signal-to-noise ratio.
WIDTH_STEP = 1.3
# A filter for dips rings beside a brightening, by up to half of its significance.
SIDELOBE = 0.6
# A local box ignores slow waves, and halves those that are this many of its widths long. That costs
# it a fifth of its signal-to-noise ratio in white noise.
SMOOTH_WIDTHS = 6
# The weight of still longer waves goes as this power of their frequency.
SMOOTH_ORDER = 6
# Reflection, beaming and tides live in the first two harmonics, and can be of any strength.
PHASE_CURVE_HARMONICS = 2
# A box's spectrum is cut after so many lobes, which hold 97% of its power.
LOBES = 3
# Trial phases for each harmonic used: twelve to a width.
PHASES_PER_HARMONIC = 4


def high_pass(frequency: Floats, cutoff: float, order: int) -> Floats:
    """The part of each harmonic that a smoothing spline with this cutoff leaves behind."""
    power = (frequency / cutoff) ** order
    return power / (1 + power)


def distance(cycles: Floats | float, centre: float) -> Floats:
    """The distance between phases in orbits, the shorter way round."""
    return np.abs((apart := np.asarray(cycles) - centre) - np.rint(apart))


def cells_within(n_cells: int, centre: float, half_width: float) -> Bools:
    """The cells near a phase in orbits."""
    return distance(np.arange(n_cells) / n_cells, centre) <= half_width


def long_holes(holes: Bools, min_cells: float) -> Bools:
    """The holes that are too long for a straight line to stand in for the curve."""
    long = np.zeros(len(holes), bool)
    for run in sorted(runs(holes), key=len)[-MAX_LONG_HOLES:]:
        long[run] = len(run) >= min_cells
    return long


def window_shapes(windows: Bools, holes: Bools, n_shapes: int) -> Complexes:
    """Harmonics of the first polynomials in each window, and of zero outside it.

    To a smooth filter, these few stand for all that a window can hold. A window takes in the holes
    that it touches, as their bridges start from inside it.
    """
    n_harmonics, shapes = len(windows) // 2, []
    for run in runs(windows | holes):
        if windows[run].any():
            degree = min(n_shapes, len(run)) - 1
            polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(run)), degree)
            cells = np.zeros((degree + 1, len(windows)))
            cells[:, run] = np.linalg.qr(polynomials)[0].T
            shapes.append(from_grid(cells, n_harmonics) * np.sqrt(len(windows) / 2))
    return np.concatenate(shapes) if shapes else np.empty((0, n_harmonics), complex)


def window_inverse(shapes: Complexes, weight: Floats) -> tuple[Floats, float]:
    """The inverse normal matrix of a fit of the shapes, and the log-determinant of that fit."""
    scaled = (shapes * np.sqrt(weight)).view(float)
    size, directions = np.linalg.eigh(scaled @ scaled.T)
    seen = size > UNSEEN * size.max(initial=0)
    inverse = (directions[:, seen] / size[seen]) @ directions[:, seen].T
    return inverse, float(np.log(size[seen]).sum())


def window_probes(shapes: Complexes, weight: Floats, inverse: Floats) -> Complexes:
    """Rows that give each shape's least-squares amplitude."""
    return (inverse @ (shapes * weight).view(float)).view(complex)


@dataclass(frozen=True)
class Dip:
    """A box, with its centre and width in days. A significance of 0 sigma is no dip at all."""

    centre: float
    width: float
    depth: float = 0.0
    significance: float = 0.0


def local_part(count: int, width: float) -> Floats:
    """The weight of each harmonic, if any smooth variation may lie under a width in orbits."""
    m = np.arange(1, count + 1)
    return high_pass(m, 1 / (SMOOTH_WIDTHS * width), SMOOTH_ORDER) * (m > PHASE_CURVE_HARMONICS)


class Box:
    """Least squares for a box of one width, at an even grid of phases. Both are in orbits.

    A ``local`` box allows for any smooth variation. Any other ignores the first ``n_free``
    harmonics. Each edge takes ``ingress`` times the width.
    """

    def __init__(
        self,
        solution: Solution,
        width: float,
        *,
        local: bool,
        n_free: int = PHASE_CURVE_HARMONICS,
        ingress: float = 0.0,
    ) -> None:
        count = min(len(solution.harmonics), int(np.ceil(LOBES / width)))
        m, sigma = np.arange(1, count + 1), solution.covariance.sigma[:count]
        self.solution, self.width, self.ingress = solution, width, ingress
        self.template = (
            np.sinc(m * width) * np.sinc(m * width * ingress) * solution.response[:count]
        )
        self.weight = (local_part(count, width) if local else m > n_free) / sigma**2
        self.weight /= self.weight @ self.template**2
        #: The noise that each harmonic adds to the filter's output.
        self.noise = self.weight * self.template * sigma
        n_phases = 2 * fft.next_fast_len(PHASES_PER_HARMONIC * count // 2, real=True)
        self.phase = np.arange(n_phases) / n_phases

    def dips(self, harmonics: Complexes) -> Floats:
        """The significance of a dip at each phase."""
        gain = self.weight * self.template / np.linalg.norm(self.noise)
        return to_grid(-gain * harmonics[: len(gain)], len(self.phase)) * self._precision

    def dip_at(self, phase: float, dips: Floats) -> Dip:
        """The box at a phase, from what `dips` gave."""
        k, period = round(phase * len(dips)) % len(dips), self.solution.period
        error = np.linalg.norm(self.noise) / (2 * self.width * max(self._precision[k], 1e-9))
        return Dip(
            ((phase + 0.5) % 1 - 0.5) * period, self.width * period, dips[k] * error, dips[k]
        )

    @cached_property
    def _precision(self) -> Floats:
        """One over the noise in and beside the box, relative to that of evenly spread data."""
        covariance = self.solution.covariance
        n_cells, seen = covariance.n_cells, 1.0 - covariance.holes
        size, cell = 1 + 2 * round(0.75 * self.width * n_cells), np.rint(self.phase * n_cells)
        observed, variance = (
            ndimage.uniform_filter1d(each, size, mode="wrap").take(cell.astype(int), mode="wrap")
            for each in (seen, seen * covariance.cell_variance)
        )
        return observed / np.sqrt(np.maximum(variance, 1e-9))

    @cached_property
    def usable(self) -> Bools:
        """The phases that were observed, and that are no mirror image of another."""
        solution = self.solution
        usable = solution.observed(self.phase * solution.period, self.width * solution.period)
        if solution.symmetric:
            # A box that overlaps its mirror image is a wider or a deeper one on the mirror.
            off_mirror = distance(2 * self.phase, 0) / 2
            usable &= (self.phase <= 0.5) & ((off_mirror == 0) | (off_mirror > self.width))
        return usable

    @cached_property
    def covariance(self) -> Covariance:
        return self.solution.covariance.of_noise().truncated(len(self.weight))

    @cached_property
    def variance(self) -> Floats:
        """The variance of the filter's output at each phase, with nothing masked."""
        response = self.template * self.weight
        return self.covariance.curve_variance(response, self.phase, self.solution.symmetric)

    @cached_property
    def ringing(self) -> Floats:
        """The variance that the missing harmonics add to the output at each phase."""
        solution, ripple = self.solution, self.solution.ripple
        if not ripple.any():  # A series cut short on request rings too.
            ripple = solution.harmonics * ripple_band(len(ripple))
        if not ripple[: len(self.weight)].any():
            return np.zeros(len(self.phase))
        response = np.pad(self.template * self.weight, (0, len(ripple) - len(self.weight)))
        return ripple_variance(ripple, solution.covariance.of_noise(), response, self.phase)


def trial_widths(narrowest: float, widest: float) -> Floats:
    """Widths from the narrowest to the widest, in ratios of `WIDTH_STEP` at most."""
    widest = max(widest, narrowest)
    count = 1 + int(np.ceil(np.log(widest / narrowest) / np.log(WIDTH_STEP)))
    return np.geomspace(narrowest, widest, count)


def transit_boxes(solution: Solution, *, local: bool) -> list[Box]:
    """A box for every width that a transit may have, and that leaves it flanks."""
    count, observed = len(solution.harmonics), 1 - solution.covariance.holes.mean()
    if count <= PHASE_CURVE_HARMONICS:
        return []
    widths = trial_widths(min(0.5 / count, WIDEST_TRANSIT), WIDEST_TRANSIT)
    return [Box(solution, width, local=local) for width in widths if width < observed / 2]


def strongest_dip(
    boxes: Sequence[Box], harmonics: Complexes, least: float, reach: float = 0.5
) -> Dip | None:
    """The best box within ``reach`` orbits of phase 0, if it is more significant than ``least``."""
    best, brightest = Dip(0.0, 0.0), 0.0
    for box in boxes:
        scores = box.dips(harmonics) * (distance(box.phase, 0) <= reach)
        k, brightest = int(scores.argmax()), max(brightest, -scores.min())
        if scores[k] > best.significance:
            best = box.dip_at(box.phase[k], scores)
    return best if best.significance > max(least, SIDELOBE * brightest) else None
