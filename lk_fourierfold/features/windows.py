"""High-pass filters that step over windows of phase, so that what lies in those does not leak."""

import numpy as np

from ..core.arrays import Bools, Complexes, Floats
from ..harmonics.covariance import runs
from ..harmonics.transforms import from_grid

# Only this many of the longest holes become windows, to bound the cost. The rest are bridged.
MAX_LONG_HOLES = 8
# A combination of shapes is not fitted if the filter passes under this part of the power that it
# passes of the best one.
UNSEEN = 1e-10


def high_pass(frequency: Floats, cutoff: float, order: int) -> Floats:
    """The part of each harmonic that a smoothing spline with this cutoff leaves behind."""
    power = (frequency / cutoff) ** order
    return power / (1 + power)


def distance(cycles: Floats | float, centre: float) -> Floats:
    """The distance between phases in orbits, the shorter way round."""
    return np.abs((apart := np.asarray(cycles) - centre) - np.rint(apart))


def cells_within(n_cells: int, centre: float, half_width: float, mirrored: bool) -> Bools:
    """The cells near a phase in orbits, and if ``mirrored`` those near its mirror image."""
    cells = distance(np.arange(n_cells) / n_cells, centre) <= half_width
    return cells | cells[-np.arange(n_cells)] if mirrored else cells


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


def window_probes(shapes: Complexes, weight: Floats, inverse: Floats, symmetric: bool) -> Complexes:
    """Rows that give each shape's least-squares amplitude."""
    probes = (inverse @ (shapes * weight).view(float)).view(complex)
    return probes.real + 0j if symmetric else probes
