"""Periodic curves that are left free beside a planet, so that they cannot mislead its fit."""

from collections.abc import Iterable

import numpy as np

from ...features.boxes import PHASE_CURVE_HARMONICS
from ...inference.basis import FreeCurves
from .coordinates import WAVE_WIDTH
from .setup import Setup

# The depth of the deepest usual eclipse, as a fraction of the transit's depth.
ECLIPSE_DEPTH = 0.1
# An eclipse's series ends at a frequency of this many cycles in its duration.
ECLIPSE_LOBES = 12


def beside(setups: Iterable[Setup]) -> list[FreeCurves]:
    """Return an eclipse and a phase curve for each planet whose own light is not fitted."""
    dark = (each for each in setups if not each.phase_curve)
    return [curves(setup) for setup in dark for curves in (eclipse, phase_curve)]


def phase_curve(setup: Setup) -> FreeCurves:
    cosines = np.eye(PHASE_CURVE_HARMONICS)
    waves = np.vstack([cosines, 1j * cosines])
    return FreeCurves(setup.guessed, waves, WAVE_WIDTH * setup.guess.depth)


def eclipse(setup: Setup) -> FreeCurves:
    """Return a box-shaped eclipse of free depth: where one was seen, or else at phase 0.5."""
    guess, period = setup.guess, setup.ephemeris.period
    width = guess.duration * guess.eclipse_stretch / period
    m = np.arange(1, int(ECLIPSE_LOBES / width) + 2)
    box = 2 * width * np.sinc(m * width) * np.sinc(m * width / ECLIPSE_LOBES)
    box = box * np.exp(-2j * np.pi * m * (0.5 + (guess.eclipse_offset or 0) / period))
    return FreeCurves(setup.guessed, box[None], ECLIPSE_DEPTH * guess.depth + guess.eclipse_depth)
