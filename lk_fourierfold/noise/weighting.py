"""Multiplication by the inverse covariance of a stretch's noise, in linear time.

A shock is a Markov process whose variance steps up and fades, so its covariance is semi-separable
like an oscillator's, though it is not stationary.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.stretch import Stretch
from . import recursions
from .model import FLARES, NoiseModel, OrbitNoise, shock_decay_rates
from .spectrum import SMEARING, NoiseSpectrum, alias
from .windows import Windows

# Singular values below this, relative to the largest, mark collinear regressors. It lies above
# the rounding of single precision, in which the missions store their columns.
COLLINEAR = 1e-6
# The fraction by which the covariance's diagonal is raised. It keeps the covariance positive
# against rounding, where the data have next to no white noise.
JITTER = 1e-13
# The strength of the noise that a flare keeps driving, relative to the flare's own variance. Real
# flares stray from an exponential by most of their height.
FLARE_IRREGULARITY = 0.7
# The ratio between successive frequencies (rungs) at which the information is computed exactly.
LADDER_RATIO = 4.0
# The number of lowest rungs that hold too few cycles for a cosine to stand for the sine too.
N_SLOW_RUNGS = 2


def fading_sums(time: Floats, rates: Floats, values: Floats, backwards: bool = False) -> Floats:
    """For each rate (row), the sum of each value and all earlier ones (or later ones), as faded."""
    drives = np.repeat(values[:, None], len(rates), axis=1)
    return recursions.faded_sums(recursions.decays(time, rates), drives, backwards).T


def _factors(
    time: Floats, groups: Sequence[tuple[NoiseSpectrum, Floats]], n_spare: int = 0
) -> tuple[Floats, Floats, Floats]:
    """The decay rates of some oscillators, and the two low-rank factors of their covariance.

    Each group is a spectrum, and a factor on its amplitude at each cadence. The last ``n_spare``
    columns are left for the caller to fill.
    """
    n_terms = 2 * sum(len(spectrum.variance) for spectrum, _ in groups) + n_spare
    left, right = np.empty((len(time), n_terms)), np.empty((len(time), n_terms))
    rates, first = np.empty(n_terms), 0
    for spectrum, scale in groups:
        damping = np.pi * spectrum.frequency / spectrum.quality
        ringing = np.sqrt(4 * spectrum.quality**2 - 1)
        if len(damping):
            waves = recursions.waves(time, damping * ringing)
            real, imag = np.array([spectrum.variance, -spectrum.variance / ringing])
            recursions.fill_oscillators(
                waves, real, imag, np.ascontiguousarray(scale), left, right, first
            )
        rates[first : (first := first + 2 * len(damping))] = np.repeat(damping, 2)
    return rates, left, right


def predict_oscillators(
    spectrum: NoiseSpectrum, time: Floats, weighted: Floats, at: Floats
) -> Floats:
    """Predict the oscillators at the sorted times ``at``, from the weighted residuals.

    The prediction is their conditional mean.
    """
    if at is not time:  # The new times are treated as cadences whose weighted residuals are zero.
        merged = np.append(time, at)
        order, mean = np.argsort(merged, kind="stable"), np.empty(len(merged))
        merged = merged[order]
        mean[order] = predict_oscillators(
            spectrum, merged, np.pad(weighted, (0, len(at)))[order], merged
        )
        return mean[len(time) :]
    rates, left, right = _factors(time - time[0], [(spectrum, np.ones(len(time)))])
    return recursions.multiply(recursions.decays(time, rates), left, right, weighted)


def draw_noise(spectrum: NoiseSpectrum, time: Floats, normal: Floats) -> Floats:
    """Turn standard normal numbers, one for each of the sorted times, into noise of a spectrum."""
    rates, left, right = _factors(time - time[0], [(spectrum, np.ones(len(time)))])
    decays = recursions.decays(time, rates)
    variance = recursions.factor(decays, np.full(len(time), spectrum.white), left, right, 0.0)
    steps = np.sqrt(variance) * normal
    earlier = recursions.faded_sums(decays, right * steps[:, None], backwards=False)
    return steps + np.einsum("nj,nj->n", left, earlier - right * steps[:, None])


def _lingering_shocks(stretch: Stretch, noise: NoiseModel) -> tuple[Floats, Floats]:
    """The decay rate of each kind of shock that occurs, and its variance at every cadence."""
    rates = shock_decay_rates(stretch.spacing)
    irregularity = np.zeros(len(rates))
    irregularity[FLARES] = FLARE_IRREGULARITY * rates[FLARES] * stretch.spacing
    used = noise.shocks.any(axis=1)
    decays = recursions.decays(stretch.time, rates[used])
    shocks = np.ascontiguousarray(noise.shocks[used].T)
    if irregularity[used].any():
        # While a flare lasts, it drives more noise.
        lasting = recursions.faded_sums(decays, shocks.copy(), backwards=False)
        shocks += irregularity[used] * lasting
    variance = recursions.faded_sums(decays**2, shocks, backwards=False)
    # Denormal numbers, which the fading would leave, slow the solves down manyfold.
    return rates[used], np.maximum(variance, 1e-12 * noise.spectrum.white)


class Weighting:
    """The inverse covariance of the noise, blind to whatever the regressors can explain."""

    def __init__(
        self, stretch: Stretch, noise: NoiseModel, variation: OrbitNoise | None = None
    ) -> None:
        self.stretch, self.noise, self._spectrum = stretch, noise, noise.spectrum
        time, spectrum, white = self._time, noise.spectrum, noise.white
        groups = [
            (spectrum.only(~spectrum.fast), np.ones(len(white))),
            (spectrum.only(spectrum.fast), np.sqrt(noise.activity)),
        ]
        if variation is not None:
            groups += [(variation.factor, shape) for shape in variation.shapes.T]
            white = white + variation.leftover
        shock_rates, lingering = _lingering_shocks(stretch, noise)
        rates, left, right = _factors(time, groups, len(shock_rates))
        last = slice(len(rates) - len(shock_rates), None)
        rates[last], left[:, last], right[:, last] = shock_rates, 1, lingering
        decays = recursions.decays(time, rates)
        variance = recursions.factor(decays, white, left, right, JITTER)
        self._cholesky = decays, left, right
        #: One over the error with which each cadence is predicted from those before it.
        self.precision: Floats = 1 / np.sqrt(variance)
        self._trends, self._trend_amplitudes = self._orthonormalize(stretch.regressors)

    @property
    def _time(self) -> Floats:
        """Days since the first cadence. They are not stored, as that would take 2% more memory."""
        return self.stretch.time - self.stretch.time[0]

    def whiten(self, columns: Floats) -> Floats:
        """Turn (n, k) columns of noise into independent numbers of unit variance."""
        whitened = self._decorrelate(columns)
        if self._trends.size:
            whitened -= self._trends @ (self._trends.T @ whitened)
        return whitened

    def apply(self, values: Floats) -> Floats:
        """Multiply by the inverse covariance. This turns residuals into the weighted residuals."""
        columns = np.array(values, float).reshape(len(values), -1)
        if self._trends.size:
            return self._finish(self.whiten(columns)).reshape(values.shape)
        solved = recursions.solve(*self._cholesky, columns, backwards=False)
        solved *= np.square(self.precision[:, None])
        return recursions.solve(*self._cholesky, solved, backwards=True).reshape(values.shape)

    def within(self, rows: Ints) -> Windows:
        """The inverse covariance between these cadences, before `weighted_trends` are taken out."""
        return Windows(*self._cholesky, self.precision**2, rows)

    def match(self, profiles: Floats, reaches: Floats, kind: Ints, centres: Floats) -> Floats:
        """Return s' C^-1 y and s' C^-1 s, as two rows, for many brief signals s and the flux y.

        Signal n is row ``kind[n]`` of the ``profiles``, whose points are evenly spaced over that
        row's reach in days to each side of ``centres[n]``.
        """
        time, starts = self.stretch.time, centres - reaches[kind]
        bounds = np.searchsorted(time, [starts, centres + reaches[kind]])
        probes = np.column_stack([self.apply(self.stretch.flux), self.weighted_trends()])
        density = (profiles.shape[1] - 1) / (2 * reaches)
        signals = recursions.BriefSignals(time, profiles, density, kind, starts, bounds)
        products, power = recursions.match(*self._cholesky, self.precision**2, signals, probes)
        information = power - np.sum(products[:, 1:] ** 2, axis=1)
        return np.array([products[:, 0], information * (information > COLLINEAR * power)])

    def information(self, frequency: Floats) -> Floats:
        """One over the variance with which the mean of a wave of each frequency is measured."""
        return self.effective_cadences(frequency) / self.resolved_power(frequency)

    def effective_cadences(self, frequency: Floats) -> Floats:
        """The number of cadences, less what gaps, shocks and the free offset take.

        It changes slowly with frequency, so it is computed exactly at a few and interpolated.
        """
        rungs, count = self._ladder
        position = np.log(np.maximum(alias(frequency, self.stretch.spacing), 1e-12))
        # A wave that is slower than the lowest rung shows only its slope.
        below = 2 * np.minimum(position - rungs[0], 0)
        return np.exp(np.interp(position, rungs, count) + below)

    def exact_information(self, frequency: float) -> float:
        """Compute `information` without interpolation, at the cost of a pass over the cadences."""
        wave = recursions.waves(self._time, np.array([2 * np.pi * frequency]))
        return float(np.sum(self._decorrelate(wave) ** 2))

    def fit_regressors(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Return the regressors' coefficients and their errors.

        If regressors are collinear, the solution with the smallest coefficients is returned.
        """
        scores = self._trends.T @ self._decorrelate(residuals[:, None])[:, 0]
        return self._trend_amplitudes @ scores, np.linalg.norm(self._trend_amplitudes, axis=1)

    def weighted_trends(self) -> Floats:
        """For each independent trend, the weights that measure it with unit variance."""
        return self._finish(self._trends.copy()) if self._trends.size else self._trends

    @cached_property
    def _ladder(self) -> tuple[Floats, Floats]:
        lowest, highest = 0.5 / self.stretch.span, 0.4 / self.stretch.spacing
        n_rungs = max(int(np.ceil(np.log(highest / lowest) / np.log(LADDER_RATIO))) + 1, 2)
        rungs = lowest * (highest / lowest) ** (np.arange(n_rungs) / (n_rungs - 1))
        # Over many cycles a sine carries as much as a cosine, so only slow waves need both.
        waves = recursions.waves(self._time, 2 * np.pi * rungs)
        columns = waves.take(np.r_[1 : 2 * N_SLOW_RUNGS : 2, 0 : 2 * n_rungs : 2], axis=1)
        columns = recursions.solve(*self._cholesky, columns, backwards=False)
        power = self.precision**2 @ np.square(columns, out=columns)
        sines, cosines = power[:N_SLOW_RUNGS], power[N_SLOW_RUNGS:]
        exact = cosines + np.append(sines, cosines[len(sines) :])
        return np.log(rungs), np.log(exact * self.resolved_power(rungs))

    def resolved_power(self, frequency: Floats) -> Floats:
        """The noise power as a stretch of this length sees it: a narrow line is smeared."""
        if not self._spectrum.lines.any():
            return self._spectrum.power(frequency)
        shifts = np.array([-SMEARING, SMEARING]) / self.stretch.span
        return 1 / np.mean(
            [1 / self._spectrum.power(frequency + shift) for shift in shifts], axis=0
        )

    def _orthonormalize(self, regressors: Floats) -> tuple[Floats, Floats]:
        if regressors.shape[1] == 0:
            return regressors, np.empty((0, 0))
        whitened = self._decorrelate(regressors)
        length = np.linalg.norm(whitened, axis=0)
        length[length == 0] = np.inf
        # This is several times faster than an SVD. The Cholesky step mends the rounding errors of
        # the eigendecomposition.
        power, axes = np.linalg.eigh(whitened.T @ whitened / np.outer(length, length))
        independent = power > COLLINEAR**2 * power[-1]
        amplitudes = axes[:, independent] / np.sqrt(power[independent]) / length[:, None]
        basis = whitened @ amplitudes
        mend = np.linalg.inv(np.linalg.cholesky(basis.T @ basis)).T
        return basis @ mend, amplitudes @ mend

    def _decorrelate(self, columns: Floats) -> Floats:
        solved = recursions.solve(*self._cholesky, np.array(columns, float), backwards=False)
        solved *= self.precision[:, None]
        return solved

    def _finish(self, whitened: Floats) -> Floats:
        """The second half of `apply`. It overwrites its argument."""
        whitened *= self.precision[:, None]
        return recursions.solve(*self._cholesky, whitened, backwards=True)
