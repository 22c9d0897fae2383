"""The estimator of Samsing (2015): each harmonic's bin less the mean of its two neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.stretch import Stretch, all_sparse
from ..harmonics.covariance import Covariance
from ..noise.whittle import fit_spectrum
from .series import MIN_ORBITS, Segment, Window, inner_window, members_of_segments, split_segments
from .solution import CadenceFit


def check_windows(stretches: Sequence[Stretch], period: float) -> str:
    """Check that segments span three mid-transit times, as the paper's method needs.

    Raise if none does, and return a warning if only some do.
    """
    if all_sparse(stretches):
        raise ValueError(
            "method='samsing' needs a steady cadence, "
            "and these data are sparse. Use method='optimal'."
        )
    orbits = [
        inner_window([stretches[i] for i in members], period).n_orbits
        for members in members_of_segments(stretches)
    ]
    if max(orbits) < MIN_ORBITS:
        raise ValueError(
            "method='samsing' needs a segment that spans three mid-transit times, but the longest "
            f"holds {max(orbits)} whole orbit(s). Use method='optimal', or longer segments."
        )
    if n_short := sum(n < MIN_ORBITS for n in orbits):
        return (
            f"method='samsing' leaves out {n_short} of {len(orbits)} segments, which span fewer "
            "than three mid-transit times. method='optimal' uses them."
        )
    return ""


def segment_harmonics(
    segment: Segment, series: Complexes, n_cadences: int
) -> tuple[Complexes, Floats]:
    """One segment's resolved harmonics and their errors, from the series of its residuals.

    ``n_cadences`` counts those of all segments.
    """
    window = inner_window(segment.fit.stretches, segment.fit.periods[0])
    if window.n_orbits < MIN_ORBITS:
        return np.empty(0, complex), np.empty(0)
    fit, count, ruled = segment.fit, segment.n_resolved, _ruled(series)
    # At all bins but the harmonics', the neighbour rule gives pure noise, which measures its error.
    guide = fit.noises[0].spectrum
    n_nodes = window.length / guide.spacing
    n_bins = max(min(int(n_nodes / 2), len(ruled)), 2)
    # The fraction of the noise that the fitted harmonics leave.
    left = max(1 - 2 * fit.counts[0] / n_cadences, 0.3)
    power = n_nodes / 4 * np.abs(ruled[:n_bins]) ** 2 / left + 1e-3 * guide.white
    # Bin 1 holds the mean level, so it gets no weight. The other bins overlap, so each counts half.
    weight = np.append(1e-6, np.full(n_bins - 1, 0.5))
    frequency = np.arange(1, n_bins + 1) / window.length
    spectrum = fit_spectrum(frequency, power, weight, guide)
    variance = 2 * spectrum.power(segment.design.frequency[:count]) / n_nodes
    return _corrected(segment, window, ruled), np.sqrt(variance) / segment.response


def with_unmeasured(harmonics: Complexes, errors: Floats, count: int) -> tuple[Complexes, Floats]:
    """Cut or pad the harmonics and errors to ``count``, with NaN for those that a segment lacks."""
    return _padded(harmonics, count), _padded(errors + 0j, count).real


def _padded(values: Complexes, count: int) -> Complexes:
    return np.append(values, np.full(max(count - len(values), 0), np.nan * (1 + 1j)))[:count]


def estimate(
    fit: CadenceFit, least_squares: Covariance, combine: str
) -> tuple[Complexes, Covariance]:
    """Combine the harmonics of the segments that hold enough orbits, and give their covariance.

    Any unbiased estimate is the least-squares one plus noise that is independent of it (Gauss and
    Markov). Here that noise is known, for it is the difference of the two estimates. So it counts
    as one more mode of the covariance.
    """
    results = []
    for segment in split_segments(fit):
        window = inner_window(segment.fit.stretches, fit.periods[0])
        if window.n_orbits >= MIN_ORBITS:
            own = _corrected(segment, window, _ruled(segment.residual_series(window)))
            results.append(_padded(own, fit.counts[0]))
    values, best = np.array(results), fit.harmonics[: fit.counts[0]]
    harmonics, measured = best.copy(), np.isfinite(values).any(axis=0)
    average, values = np.nanmedian if combine == "median" else np.nanmean, values[:, measured]
    harmonics[measured] = average(values.real, axis=0) + 1j * average(values.imag, axis=0)
    return harmonics, replace(
        least_squares, modes=np.vstack([least_squares.modes, harmonics - best])
    )


def _ruled(series: Complexes) -> Complexes:
    """Apply the neighbour rule (the paper's equation 8) at bins 1, 2, ..."""
    padded = np.append(0, series)
    return padded[1:-1] - (padded[:-2] + padded[2:]) / 2


def _corrected(segment: Segment, window: Window, ruled: Complexes) -> Complexes:
    """Return a segment's harmonics: the joint ones plus the neighbour rule on its residuals.

    The rule is linear and leaves a periodic signal as it is, so only the residuals need it.
    """
    count = segment.n_resolved
    at_harmonics = ruled[window.n_orbits - 1 :: window.n_orbits][:count]
    return segment.fit.harmonics[:count] + at_harmonics / segment.response
