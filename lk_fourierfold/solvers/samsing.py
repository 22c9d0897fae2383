"""The estimator of Samsing (2015): each harmonic's bin less the mean of its two neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .covariance import Covariance
from .design import Design
from .series import (
    MIN_ORBITS,
    Window,
    inner_window,
    members_of_segments,
    residual_series,
    resolved_harmonics,
)
from .solution import CadenceFit
from .stretch import Complexes, Floats
from .whittle import fit_spectrum


def segment_harmonics(
    fit: CadenceFit, design: Design, members: Sequence[int], window: Window, series: Complexes
) -> tuple[Complexes, Floats]:
    """One segment's harmonics and their errors, from the series of its residuals.

    The rule is linear and leaves a periodic signal as it is, so it needs only be applied to the
    residuals. Harmonics that the segment does not resolve are NaN.
    """
    padded = np.append(0, series)
    ruled = padded[1:-1] - (padded[:-2] + padded[2:]) / 2  # equation 8, at bins 1, 2, ...
    count = resolved_harmonics(design, members)
    response = design.responses[members[0]][:count]
    harmonics = np.full(fit.counts[0], np.nan + 1j * np.nan)
    errors = np.full(fit.counts[0], np.nan)
    at_harmonics = ruled[window.n_orbits - 1 :: window.n_orbits][:count]
    harmonics[:count] = fit.harmonics[:count] + at_harmonics / response

    # At every other bin the same rule gives pure noise, which measures its error.
    guide = fit.noises[members[0]].spectrum
    n_bins = max(min(int(window.length / guide.spacing / 2), len(ruled)), 2)
    taken = min(2 * fit.counts[0] / len(design.time), 0.7)  # by the fitted harmonics
    to_cadence = window.length / guide.spacing / 4 / (1 - taken)
    power = to_cadence * np.abs(ruled[:n_bins]) ** 2 + 1e-3 * guide.white
    weight = np.append(1e-6, np.full(n_bins - 1, 0.5))  # bin 1 holds the level; the rest overlap
    spectrum = fit_spectrum(np.arange(1, n_bins + 1) / window.length, power, weight, guide, True)
    errors[:count] = np.sqrt(
        spectrum.power(design.frequency[:count]) / to_cadence / 2 / (1 - taken)
    )
    errors[:count] /= response
    return harmonics, errors


def estimate(
    fit: CadenceFit, design: Design, least_squares: Covariance, combine: str
) -> tuple[Complexes, Covariance]:
    """The median or mean over the segments that hold enough orbits, and its covariance."""
    residuals = design.flux - design.synthesize(fit.harmonics)
    results = []
    for members in members_of_segments(fit.stretches):
        window = inner_window([fit.stretches[i] for i in members], fit.periods[0])
        if window.n_orbits >= MIN_ORBITS:
            series = residual_series(fit, design, residuals, members, window)
            results.append(segment_harmonics(fit, design, members, window, series))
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
