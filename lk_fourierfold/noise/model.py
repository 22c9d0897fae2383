"""The model of one stretch's noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Floats, fade_in, robust_sigma
from ..core.stretch import Stretch
from .spectrum import BROAD, NoiseSpectrum

#: The number of kinds of shock, which are the rows of `NoiseModel.shocks`.
N_SHOCK_KINDS = 4
#: The rows of the instrument's shocks: a jump, and a ramp.
INSTRUMENTAL = slice(0, 2)
#: The rows of the flares: a slow kind, and a fast one.
FLARES = slice(2, 4)
#: The rounding error of a relative flux in double precision.
ROUNDING = 1e-14
# An outlier counts as far out over this range of the logarithm of the factor on its variance.
FAR = (0.4, 1.0)


def shock_decay_rates(spacing: float) -> Floats:
    """Rates, in 1/day, at which the kinds of shock fade.

    A jump stays. Kepler and TESS settle within about a day of a gap. Flares last from twenty
    minutes to a few hours.
    """
    days = np.maximum([np.inf, 0.7, 0.07, 0.015], np.array([0, 20, 6, 2]) * spacing)
    return 1 / days


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A stationary spectrum, slow changes in its strength, and rare events."""

    spectrum: NoiseSpectrum
    scatter: Floats  #: The factor on the variance of the white noise, at each cadence.
    activity: Floats  #: The factor on the variance of the fast oscillators, at each cadence.
    outliers: Floats  #: The extra variance of single cadences.
    #: The variance of a shock of each kind (row) that starts at each cadence: mostly zero. A jump
    #: at the first cadence is the stretch's free offset.
    shocks: Floats

    @property
    def usual(self) -> Floats:
        """The uncorrelated variance of each cadence, were it no outlier."""
        return self.spectrum.white * self.scatter

    @property
    def white(self) -> Floats:
        """The uncorrelated variance of each cadence."""
        return self.usual + self.outliers


@dataclass(frozen=True, eq=False)
class OrbitNoise:
    """How single orbits may differ from the mean one, as further noise at a stretch's cadences."""

    #: Each column is a shape that is multiplied by a random factor of unit variance.
    shapes: Floats
    #: The orbital period in days. A factor holds through a transit, and is new in the next orbit.
    period: float
    leftover: Floats  #: The variance of each cadence that the shapes do not account for.

    @staticmethod
    def spectrum_at(period: float) -> NoiseSpectrum:
        """Return the spectrum of a shape's random factor.

        The factor's correlation is 0.99 over 1/20 of an orbit, and 0.02 over a whole orbit.
        """
        return NoiseSpectrum(period, 0.0, *np.array([[0.5 / period], [BROAD], [1.0]]))

    @property
    def factor(self) -> NoiseSpectrum:
        return self.spectrum_at(self.period)


def first_guess(stretch: Stretch, residuals: Floats) -> NoiseModel:
    """A cautious model: all the variance is slow noise, and every long gap hides a jump.

    The ``residuals`` may be those of some cadences only.
    """
    n_cadences = len(stretch.time)
    variance = max(float(np.var(residuals)), ROUNDING**2)
    scatter = robust_sigma(np.diff(residuals)) / np.sqrt(2)
    # The time scale is a few days, like that of spots.
    knee = np.array([min(0.3, 0.05 / stretch.spacing)])
    white = max(scatter**2, 1e-6 * variance)
    spectrum = NoiseSpectrum(stretch.spacing, white, knee, np.array([BROAD]), np.array([variance]))
    shocks = np.zeros((N_SHOCK_KINDS, n_cadences))
    shocks[INSTRUMENTAL, stretch.after_long_gap] = variance
    shocks[INSTRUMENTAL, 0] = 100 * variance + np.mean(residuals) ** 2, variance
    return NoiseModel(
        spectrum, stretch.quoted_variance, np.ones(n_cadences), np.zeros(n_cadences), shocks
    )


def without_events(stretch: Stretch, noise: NoiseModel, where: Bools) -> NoiseModel:
    """Return the noise model without its events ``where`` a transit may have caused them.

    Jumps and ramps after gaps stay, and so do lone outliers.
    """
    shocks = noise.shocks * ~where
    after_gap = stretch.gaps > 3 * stretch.spacing
    after_gap[0] = True
    shocks[INSTRUMENTAL, after_gap] = noise.shocks[INSTRUMENTAL, after_gap]
    # An outlier is in a run as far as it and a neighbour both lose much of their weight.
    white = noise.spectrum.white
    loss = np.log1p(noise.outliers / white)
    in_run = ndimage.grey_opening(fade_in(loss, *FAR), 2, mode="constant") * where
    outliers = np.where(in_run > 0, white * np.expm1(loss * (1 - in_run)), noise.outliers)
    return replace(noise, shocks=shocks, outliers=outliers)


def without_weight(noise: NoiseModel, where: Bools) -> NoiseModel:
    """Make the cadences ``where`` so noisy that they count for nothing, but are still predicted."""
    if not where.any():
        return noise
    total = noise.spectrum.white + noise.spectrum.variance.sum()
    return replace(
        noise,
        outliers=np.where(where, max(1e8 * noise.spectrum.white, 1e4 * total), noise.outliers),
    )


def at_all_cadences(stretch: Stretch, noise: NoiseModel, kept: Bools) -> NoiseModel:
    """Extend the noise model of the ``kept`` cadences to all cadences of the stretch."""
    scatter, activity = (
        np.interp(stretch.time, stretch.time[kept], each)
        for each in (noise.scatter, noise.activity)
    )
    events = np.zeros((1 + len(noise.shocks), len(kept)))
    events[:, kept] = np.vstack([noise.outliers, noise.shocks])
    shocks = events[1:]
    # The stretch's free offset starts at its first cadence.
    shocks[INSTRUMENTAL.start, kept.argmax()] = 0
    shocks[INSTRUMENTAL.start, 0] = noise.shocks[INSTRUMENTAL.start, 0]
    return NoiseModel(noise.spectrum, scatter, activity, events[0], shocks)
