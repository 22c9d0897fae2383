"""Results made straight from harmonics and a covariance, so that their statistics are exact."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.time import Time

from lk_fourierfold import FourierFoldedLightCurve
from lk_fourierfold.core.axes import PhaseAxis
from lk_fourierfold.core.transforms import from_grid
from lk_fourierfold.folding.covariance import Covariance
from lk_fourierfold.folding.fold import Fold
from lk_fourierfold.folding.solution import Solution

PERIOD, EXPOSURE = 3.0, 0.01


def covariance(count=120, white=1e-6, red=3.0, uneven=0.4, hole=None, n_modes=0):
    """Noise that is `red` times the white at the fourth harmonic. A hole is a range in orbits."""
    m, cycles = np.arange(1, count + 1), np.arange(2 * count + 1) / (2 * count + 1)
    holes = np.zeros(len(cycles), bool) if hole is None else (cycles > hole[0]) & (cycles < hole[1])
    modes = np.random.default_rng(0).standard_normal((n_modes, count, 2)) @ [1, 1j]
    weight = 1 + uneven * np.sin(2 * np.pi * cycles + 0.5)
    return Covariance(white * np.hypot(1, red * (4 / m) ** 2), weight, holes, 3 * white * modes / m)


def harmonics_of(signal, count, period=PERIOD, exposure=EXPOSURE):
    phase = np.fft.fftfreq(2**13 if period < 10 else 2**17, 1 / period)
    series = np.fft.rfft(signal(phase) + 0 * phase)[1 : count + 1] * 2 / len(phase)
    return series * np.sinc(np.arange(1, count + 1) * exposure / period)


def result(signal=lambda phase: 0, noise=None, seed=None, symmetric=False, period=PERIOD):
    """Without a seed, the errors are stated but not added."""
    noise = covariance() if noise is None else noise
    noise = noise.mirrored() if symmetric else noise
    harmonics = harmonics_of(signal, len(noise.sigma), period)
    if seed is not None:
        harmonics = harmonics + draw(noise, np.random.default_rng(seed), 1)[0]
    if noise.holes.any():  # what a solver leaves in a hole is arbitrary
        junk = np.fft.rfft(0.01 * noise.holes)[1:] * 2 / noise.n_cells
        harmonics = harmonics + junk
    harmonics = harmonics.real + 0j if symmetric else harmonics
    solution = Solution(
        period, 1.0, harmonics, noise, 0 * harmonics, EXPOSURE, "optimal", "mean", symmetric
    )
    axis = PhaseAxis(period, 0.0, period / 2, False)
    fold = Fold(replace(solution, offset=1.0), u.one, Time(2455000.0, format="jd"), axis)
    return FourierFoldedLightCurve._from_fold(fold, {})


def converted(folded, gain, offset, unit):
    return folded._from_fold(folded._fold.rescaled(gain, offset, unit), {})


def in_magnitudes(folded):
    return converted(folded, -1.0857, 13.0, u.mag)


def on_axis(folded, epoch, wrap, normalized):
    axis = PhaseAxis(folded._fold.axis.period, epoch, wrap, normalized)
    return folded._from_fold(replace(folded._fold, axis=axis), {})


def dip(phase, depth, centre=0.0, width=0.15, period=PERIOD):
    """Flat-bottomed, with edges so smooth that the harmonics here resolve them."""
    offset = (phase - centre + period / 2) % period - period / 2
    return -depth * np.exp(-np.minimum(np.square(np.square(2 * offset / width)), 100))


def draw(noise, rng, size):
    """Random errors of the harmonics, one set a row."""
    cells = rng.standard_normal((size, noise.n_cells))
    cells *= np.sqrt(noise.cell_variance * noise.n_cells / 2)
    extra = rng.standard_normal((size, len(noise.modes))) @ noise.modes
    errors = noise.sigma * from_grid(cells, len(noise.sigma)) + extra
    return errors if noise.baseline is None else noise.baseline.apply(errors)
