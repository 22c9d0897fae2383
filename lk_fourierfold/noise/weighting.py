"""Multiplication by the inverse covariance of a stretch's noise, in linear time.

A shock is a Markov process whose variance steps up and fades, so its covariance is semi-separable
like an oscillator's, though it is not stationary.

`Windows` serves columns that are zero outside a few windows, such as a planet's transits. Such a
column still drives the recursions of `recursions.solve` through every cadence. But across each gap
their state changes linearly, by two small matrices that serve all columns. So a column costs only
the cadences in the windows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints, compiled
from ..core.stretch import Stretch
from . import recursions
from .model import FLARES, SMEARING, NoiseModel, NoiseSpectrum, OrbitNoise, alias, shock_decay_rates

# A state that has faded to this part of its size is forgotten, before it turns denormal and slow.
FORGOTTEN = 1e-20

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


class Windows:
    """The sorted ``rows`` of a Cholesky factor. The arguments are those of `recursions.match`."""

    def __init__(self, decay: Floats, left: Floats, right: Floats, weight: Floats, rows: Ints):
        #: Window k has the entries of ``rows`` from ``bounds[k]`` to ``bounds[k + 1]``.
        self._bounds = np.flatnonzero(np.diff(rows, prepend=-2, append=len(weight) + 2) > 1)
        self._factor = decay[rows], left[rows], right[rows], weight[rows]
        n_terms, firsts = left.shape[1], rows[self._bounds[1:] - 1] + 1
        ends = np.append(rows[self._bounds[1:-1]], len(weight))
        #: For the gap after each window: what it does to the state; and its cadences' whitened
        #: power, as a quadratic form in that state.
        self._carry = np.tile(np.eye(n_terms), (len(firsts), 1, 1))
        self._power = np.zeros_like(self._carry)
        _gaps(decay, left, right, weight, firsts, ends, self._carry, self._power, np.empty(n_terms))

    def apply(self, columns: Floats) -> Floats:
        """Multiply columns at the rows by the inverse covariance there. They are overwritten."""
        states = np.zeros((len(self._carry) + 2, self._carry.shape[1], columns.shape[1]))
        decay, left, right, weight = self._factor
        _forwards(decay, left, right, self._bounds, self._carry, columns, states)
        columns *= weight[:, None]
        states[1:-1] = -self._power @ states[1:-1]
        _backwards(decay, left, right, self._bounds, self._carry, columns, states)
        return columns


@compiled
def _gaps(
    decay: Floats,
    left: Floats,
    right: Floats,
    weight: Floats,
    firsts: Ints,
    ends: Ints,
    carries: Floats,
    powers: Floats,
    seen: Floats,
) -> None:
    n_terms = len(seen)
    for gap in range(len(firsts)):
        carry, power = carries[gap], powers[gap]
        for n in range(firsts[gap], ends[gap]):
            size = 0.0
            for k in range(n_terms):
                seen[k] = 0.0
            for j in range(n_terms):
                fade, read = decay[n, j], left[n, j]
                for k in range(n_terms):
                    value = fade * carry[j, k]
                    carry[j, k] = value = value if abs(value) > FORGOTTEN else 0.0
                    seen[k] += read * value
                    size += abs(value)
            if size == 0:
                break
            for j in range(n_terms):
                drive, own = right[n, j], weight[n] * seen[j]
                for k in range(n_terms):
                    carry[j, k] -= drive * seen[k]
                    power[j, k] += own * seen[k]


@compiled
def _forwards(
    decay: Floats,
    left: Floats,
    right: Floats,
    bounds: Ints,
    carries: Floats,
    columns: Floats,
    states: Floats,
) -> None:
    """Divide by the factor. Row w + 1 of ``states`` keeps the state at the end of window w."""
    n_terms, count = states.shape[1:]
    for window in range(len(carries)):
        before, state = states[window], states[window + 1]
        for j in range(n_terms if window else 0):
            for i in range(n_terms):
                share = carries[window - 1, j, i]
                for k in range(count):
                    state[j, k] += share * before[i, k]
        for n in range(bounds[window], bounds[window + 1]):
            row = columns[n]
            for j in range(n_terms):
                fade, read = decay[n, j], left[n, j]
                for k in range(count):
                    state[j, k] = faded = fade * state[j, k]
                    row[k] -= read * faded
            for j in range(n_terms):
                drive = right[n, j]
                for k in range(count):
                    state[j, k] += drive * row[k]


@compiled
def _backwards(
    decay: Floats,
    left: Floats,
    right: Floats,
    bounds: Ints,
    carries: Floats,
    columns: Floats,
    states: Floats,
) -> None:
    """Divide by its transpose. Row w + 1 of ``states`` has what the gap after window w adds."""
    n_terms, count = states.shape[1:]
    for window in range(len(carries) - 1, -1, -1):
        state, after = states[window + 1], states[window + 2]
        for j in range(n_terms):
            for i in range(n_terms):
                share = carries[window, i, j]
                for k in range(count):
                    state[j, k] += share * after[i, k]
        for n in range(bounds[window + 1] - 1, bounds[window] - 1, -1):
            row = columns[n]
            for j in range(n_terms):
                read = right[n, j]
                for k in range(count):
                    row[k] -= read * state[j, k]
            for j in range(n_terms):
                fade, drive = decay[n, j], left[n, j]
                for k in range(count):
                    state[j, k] = fade * (state[j, k] + drive * row[k])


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


@dataclass(frozen=True, eq=False)
class Residuals:
    """One stretch's weighted residuals, with a record of what the fit has taken out of them."""

    weighting: Weighting
    weighted: Floats  #: The residuals times the inverse covariance.
    telling: Bools  #: False where the orbits are too few, or differ too much, to measure the noise.
    cell: Ints  #: Each cadence's cell of phase.
    leverage: Floats  #: Each cadence's share of the fit's weight in its cell.
    frequency: Floats  #: The frequencies of all fitted harmonics, in 1/day.
    amplitude: Floats  #: The fitted amplitude of each harmonic.
    share: Floats  #: This stretch's share of the information on each harmonic.
