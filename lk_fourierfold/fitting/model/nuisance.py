"""Periodic curves that are left free beside a planet, so that they cannot mislead its fit."""

import numpy as np

from ...core.arrays import Complexes
from ...features.boxes import PHASE_CURVE_HARMONICS
from ...inference.basis import FreeCurves
from .coordinates import WAVE_WIDTH
from .setup import Setup

# The depth of the deepest usual eclipse, as a fraction of the transit's depth.
ECLIPSE_DEPTH = 0.1
# An eclipse's series ends at a frequency of this many cycles in its duration.
ECLIPSE_LOBES = 12


def lowest_harmonics(count: int = PHASE_CURVE_HARMONICS) -> Complexes:
    """Return the cosines and sines of a phase curve, each as a row of ``count`` harmonics."""
    lowest = np.eye(PHASE_CURVE_HARMONICS, count)
    return np.vstack([lowest, 1j * lowest])


def phase_curve(setup: Setup) -> FreeCurves:
    return FreeCurves(setup.guessed, lowest_harmonics(), WAVE_WIDTH * setup.guess.depth)


def eclipse(setup: Setup) -> FreeCurves:
    """Return a box-shaped eclipse of free depth at phase 0.5, where a circular orbit has it."""
    width = setup.guess.duration / setup.ephemeris.period
    m = np.arange(1, int(ECLIPSE_LOBES / width) + 2)
    box = 2 * width * np.sinc(m * width) * np.sinc(m * width / ECLIPSE_LOBES) * (-1.0) ** m
    return FreeCurves(setup.guessed, box[None] + 0j, ECLIPSE_DEPTH * setup.guess.depth)
