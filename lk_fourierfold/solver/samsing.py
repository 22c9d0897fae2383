"""The estimator of Samsing (2015): each harmonic's bin less the mean of its two neighbours."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from ..noise.whittle import fit_spectrum
from .series import MIN_ORBITS, Segment, Window, inner_window, split_segments
from .solution import CadenceFit


def segment_harmonics(
    segment: Segment, window: Window, series: Complexes, n_cadences: int
) -> tuple[Complexes, Floats]:
    """One segment's resolved harmonics and their errors, from the series of its residuals.

    The rule is linear and leaves a periodic signal as it is, so it needs only be applied to the
    residuals. ``n_cadences`` counts those of all segments.
    """
    fit, count = segment.fit, segment.n_resolved
    padded = np.append(0, series)
    ruled = padded[1:-1] - (padded[:-2] + padded[2:]) / 2  # equation 8, at bins 1, 2, ...
    at_harmonics = ruled[window.n_orbits - 1 :: window.n_orbits][:count]
    harmonics = fit.harmonics[:count] + at_harmonics / segment.response

    # At every other bin the same rule gives pure noise, which measures its error.
    guide = fit.noises[0].spectrum
    n_nodes = window.length / guide.spacing
    n_bins = max(min(int(n_nodes / 2), len(ruled)), 2)
    left = max(1 - 2 * fit.counts[0] / n_cadences, 0.3)  # by the fitted harmonics
    power = n_nodes / 4 * np.abs(ruled[:n_bins]) ** 2 / left + 1e-3 * guide.white
    weight = np.append(1e-6, np.full(n_bins - 1, 0.5))  # bin 1 holds the level; the rest overlap
    frequency = np.arange(1, n_bins + 1) / window.length
    spectrum = fit_spectrum(frequency, power, weight, guide, lines=frequency)
    variance = 2 * spectrum.power(segment.design.frequency[:count]) / n_nodes
    return harmonics, np.sqrt(variance) / segment.response


def with_unmeasured(harmonics: Complexes, errors: Floats, count: int) -> tuple[Complexes, Floats]:
    """Exactly ``count`` of each, with NaN for those that a segment lacks."""
    missing = np.full(max(count - len(errors), 0), np.nan)
    return np.append(harmonics, missing * (1 + 1j))[:count], np.append(errors, missing)[:count]


def estimate(
    fit: CadenceFit, least_squares: Covariance, combine: str
) -> tuple[Complexes, Covariance]:
    """The median or mean over the segments that hold enough orbits, and its covariance."""
    results = []
    for segment in split_segments(fit):
        window = inner_window(segment.fit.stretches, fit.periods[0])
        if window.n_orbits >= MIN_ORBITS:
            own = segment_harmonics(segment, window, segment.residual_series(window), len(fit.pull))
            results.append(with_unmeasured(*own, fit.counts[0]))
    values, errors = (np.array(column) for column in zip(*results, strict=True))
    measured = np.isfinite(errors).any(axis=0)
    values, errors = values[:, measured], errors[:, measured]
    count = np.isfinite(errors).sum(axis=0)

    harmonics, sigma = fit.harmonics.copy(), least_squares.sigma.copy()
    average = np.nanmedian if combine == "median" else np.nanmean
    harmonics[measured] = average(values.real, axis=0) + 1j * average(values.imag, axis=0)
    error = np.sqrt(np.nansum(errors**2, axis=0)) / count
    if combine == "median":
        of_median = np.sqrt(count * _median_inefficiency(count)) / np.nansum(1 / errors, axis=0)
        error = np.where(count > 2, of_median, error)
    # Gaps were filled from the least-squares fit, whose error no estimate can beat.
    sigma[measured] = np.maximum(error, sigma[measured])
    return harmonics, replace(least_squares, sigma=sigma)


def _median_inefficiency(count: np.ndarray) -> Floats:
    """The variance of the median of Gaussian values over that of their mean, to 1% from three."""
    return np.where(count % 2, np.pi / 2 - 0.674 / count, np.pi / 2 * count / (count + 1.27))
