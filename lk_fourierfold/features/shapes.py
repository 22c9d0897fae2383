"""The curves of which a feature is built, as a solution's harmonics show them.

A feature's body is a `Transit`, with a negative depth if it is a brightening.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ..core.arrays import Complexes, Floats
from ..noise.dips.shape import Transit
from ..solver.solution import Solution

# A ring's or a cloud's wings are copies of the feature, so many times as wide.
WINGS = (1.15, 1.3, 1.45, 1.7, 2.2)
# A feature's details are rows of bumps with these spacings, in units of its width.
SPACINGS = 2.0 ** np.arange(1, -5, -1)
# A free window holds the polynomials up to this degree.
WINDOW_DEGREE = 4


def _as_shown(spectra: Complexes | Floats, solution: Solution, centre: float = 0.0) -> Complexes:
    """Move curves by some days, smear them by the exposure, and mirror them if the solution is."""
    turn = np.exp(-2j * np.pi * solution.frequency * centre) if centre else 1 + 0j
    shown = spectra * (solution.response * turn)
    return shown.real + 0j if solution.symmetric else shown


def harmonics_of(shape: Transit, solution: Solution) -> Complexes:
    return _as_shown(shape.harmonics(solution.period, len(solution.harmonics), 0.0), solution)


def changes(shape: Transit, solution: Solution) -> Complexes:
    """The derivatives by the centre in widths, ln(width), ln(ingress), roundness and ln(depth)."""
    by = shape.derivatives(solution.period, len(solution.harmonics), 0.0)
    # The ingress grows with the width.
    rows = [shape.width * by[0], by[1] + by[2], by[2], by[3], shape.depth * by[4]]
    return _as_shown(np.array(rows), solution)


def wings(shape: Transit, solution: Solution) -> list[Complexes]:
    """Wider copies of unit depth, each as a set of one curve."""
    wide = (
        replace(shape, width=k * shape.width, ingress=k * shape.ingress, depth=1) for k in WINGS
    )
    fitting = (each for each in wide if each.duration < 0.8 * solution.period)
    return [harmonics_of(each, solution)[None] for each in fitting]


def details(shape: Transit, solution: Solution) -> list[Complexes]:
    """Sets of bumps of unit height that share a variance: even and odd ones for each spacing."""
    m, sets = np.arange(1, len(solution.harmonics) + 1), []
    for spacing in shape.width / solution.period * SPACINGS:
        if not 0.35 / len(m) < spacing < 0.1:
            continue
        reach = 0.6 * shape.duration / solution.period + spacing
        offsets = np.arange(0, 1.25 * reach, spacing)
        # The variance falls off smoothly, so that no wing is cut at an edge.
        bumps = np.outer(np.exp(-((offsets / reach) ** 6)), 2 * spacing * np.sinc(m * spacing) ** 3)
        turns = 2 * np.pi * np.outer(offsets, m)
        even, odd = 2 * bumps * np.cos(turns), 2j * bumps[1:] * np.sin(turns[1:])
        even[0] /= np.sqrt(2)
        sets += [_as_shown(each, solution, shape.centre) for each in (even, odd)]
    return sets


def window(centre: float, width: float, solution: Solution) -> Complexes:
    """Legendre's polynomials over a window, in days, as many as it resolves."""
    waves = solution.frequency * width
    degree = np.arange(min(WINDOW_DEGREE, int(2 * waves[-1])) + 1)[:, None]
    spectra = (-1j) ** degree * special.spherical_jn(degree, np.pi * waves)
    return _as_shown(2 * width / solution.period * spectra, solution, centre)
