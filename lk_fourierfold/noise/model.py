"""The model of one stretch's noise: a stationary spectrum, and events."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Floats, compiled, fade_in, robust_sigma
from ..core.stretch import Stretch

#: The quality factor of the broadest oscillator, whose power is flat below its frequency and falls
#: as f^-4 above.
BROAD = 2**-0.5
#: The quality factor of a bump. Bumps let a spectrum fall faster than f^-4, as it does above a
#: spotted star's rotation. Anything narrower is a line.
BUMP = 2.5
#: Above this frequency, in 1/day, noise is flaring or pointing jitter, and comes and goes.
FAST = 1.0
#: A stretch's finite length smears a line over this many independent frequencies to each side.
SMEARING = 0.3

#: The rounding error of a relative flux in double precision.
ROUNDING = 1e-14
# An outlier counts as far out over this range of the logarithm of the factor on its variance.
FAR = (0.4, 1.0)


class Shock(NamedTuple):
    """A kind of sudden step in the flux, which starts at one cadence and fades exponentially."""

    name: str  #: Saved files know a kind by this.
    days: float  #: Its e-folding time.
    fewest_cadences: int  #: It lasts at least so many, so that long cadences tell the kinds apart.
    #: The significance that starts one, which chance rarely reaches in a quarter. Of rival kinds,
    #: the one that exceeds its own by most wins.
    sigma: float


# The instrument's kinds go either way, and come after gaps too.
_OF_INSTRUMENT = (
    Shock("jump", days=np.inf, fewest_cadences=0, sigma=5.0),
    # Kepler and TESS settle within about a day of a gap.
    Shock("ramp", days=0.7, fewest_cadences=20, sigma=5.0),
)
# The star's kinds only brighten it.
_OF_STAR = (
    Shock("long flare", days=0.07, fewest_cadences=6, sigma=4.0),
    Shock("short flare", days=0.015, fewest_cadences=2, sigma=4.0),
)
#: The kinds of shock, which are the rows of `NoiseModel.shocks`.
SHOCKS = _OF_INSTRUMENT + _OF_STAR
#: The rows of each group.
INSTRUMENTAL, FLARES = slice(0, len(_OF_INSTRUMENT)), slice(len(_OF_INSTRUMENT), len(SHOCKS))
#: The rows of two kinds that other code sets.
JUMP, LONG_FLARE = ([each.name for each in SHOCKS].index(name) for name in ("jump", "long flare"))


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """The spectrum of white noise plus oscillators. White noise of variance v has the power v."""

    spacing: float  #: Days between cadences.
    white: float  #: The variance of a typical cadence's white noise.
    frequency: Floats  #: The frequency of each oscillator, in 1/day.
    quality: Floats  #: The quality factor of each oscillator.
    variance: Floats  #: The variance of each oscillator.

    @property
    def lines(self) -> Bools:
        return self.quality > BUMP

    @property
    def fast(self) -> Bools:
        return (self.frequency > FAST) & ~self.lines

    def power(self, frequency: Floats) -> Floats:
        """The power at each frequency, aliases included."""
        power = np.full(len(frequency), float(self.white))
        terms = np.array([self.frequency, self.quality, self.variance], float)
        _add_power(np.ascontiguousarray(frequency, float), terms, self.spacing, power[None], 0)
        return power

    def only(self, terms: Bools, white: bool = True) -> "NoiseSpectrum":
        """The spectrum of some of the oscillators."""
        return NoiseSpectrum(
            spacing=self.spacing,
            white=self.white * white,
            frequency=self.frequency[terms],
            quality=self.quality[terms],
            variance=self.variance[terms],
        )


def alias(frequency: Floats, spacing: float) -> Floats:
    """The frequency, below Nyquist, that evenly spaced cadences cannot tell from this one."""
    cycles = frequency * spacing
    return np.abs(cycles - np.rint(cycles)) / spacing


def unit_power(frequency: Floats, centre: Floats, quality: Floats, spacing: float) -> Floats:
    """The spectra of oscillators of unit variance, one a column."""
    power = np.zeros((len(centre), len(frequency)))
    _add_power(frequency, np.array([centre, quality, np.ones(len(centre))]), spacing, power, 1)
    return power.T


@compiled
def _add_power(
    frequency: Floats, terms: Floats, spacing: float, power: Floats, stride: int
) -> None:
    """Add oscillator j, with its first image beyond Nyquist, to the row ``stride * j``.

    The rows of ``terms`` are the oscillators' frequencies, quality factors and variances.
    """
    for j in range(terms.shape[1]):
        row, per_cycle, quality = stride * j, 1 / (terms[0, j] * spacing), terms[1, j]
        height, damping = terms[2, j] * per_cycle / (np.pi * quality), 1 / (quality * quality)
        for k in range(len(frequency)):
            cycles = abs(frequency[k] * spacing - np.rint(frequency[k] * spacing))
            near, far = cycles * per_cycle, (1 - cycles) * per_cycle
            near, far = near * near, far * far
            own = (1 - near) * (1 - near) + near * damping
            image = (1 - far) * (1 - far) + far * damping
            power[row, k] += height * (own + image) / (own * image)


def shock_decay_rates(spacing: float) -> Floats:
    """Rates, in 1/day, at which the kinds of shock fade."""
    return 1 / np.array([max(each.days, each.fewest_cadences * spacing) for each in SHOCKS])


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
    shocks = np.zeros((len(SHOCKS), n_cadences))
    shocks[INSTRUMENTAL, stretch.after_long_gap] = variance
    shocks[INSTRUMENTAL, 0] = variance
    shocks[JUMP, 0] = 100 * variance + np.mean(residuals) ** 2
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
    shocks[JUMP, kept.argmax()] = 0
    shocks[JUMP, 0] = noise.shocks[JUMP, 0]
    return NoiseModel(noise.spectrum, scatter, activity, events[0], shocks)
