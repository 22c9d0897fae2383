"""Each segment's own view of a solution. Only plots and inspection need it, so it is made late."""

from dataclasses import dataclass

import numpy as np

from . import samsing
from .series import MIN_ORBITS, Segment, Window, inner_window, outer_window, split_segments
from .solution import CadenceFit, Solution
from .stretch import Complexes, Floats
from .weighting import Weighting


@dataclass(frozen=True, eq=False)
class SegmentView:
    """In the flux of the solution. Coefficients are ``a - ib``.

    Attributes
    ----------
    window : Window
        From the first mid-transit to the last, or around the data if that is under two orbits.
    time, flux : (n,) array
        The cadences; times are days since mid-transit.
    exposure : float
    series, noise : (K,) array
        The Fourier series over the window for bins 1 to K, and its part that is not signal.
    harmonics, errors : (M,) array
        What this segment alone gives; NaN for what it does not measure.
    """

    window: Window
    time: Floats
    flux: Floats
    exposure: float
    series: Complexes
    noise: Complexes
    harmonics: Complexes
    errors: Floats


def view_segments(solution: Solution, fit: CadenceFit) -> list[SegmentView]:
    """One view a segment, in order of time."""
    return [_view(solution, segment, len(fit.pull)) for segment in split_segments(fit)]


def _view(solution: Solution, segment: Segment, n_cadences: int) -> SegmentView:
    stretches, gain = segment.fit.stretches, solution.gain
    window = inner_window(stretches, solution.period)
    long_enough = window.n_orbits >= MIN_ORBITS
    if not long_enough:
        window = outer_window(stretches, solution.period)
    series = segment.residual_series(window)
    if solution.method == "optimal":
        own, errors = _own_least_squares(segment)
    elif long_enough:
        own, errors = samsing.segment_harmonics(segment, window, series, n_cadences)
    else:
        own, errors = np.empty(0, complex), np.empty(0)

    bins = window.n_orbits * np.arange(1, segment.n_resolved + 1) - 1
    joint, noise = segment.fit.harmonics[: segment.n_resolved], series.copy()
    series[bins] += segment.response * joint
    if len(own):
        noise[bins] -= segment.response * (own - joint)
    if solution.symmetric:
        own = own.real + 0j
    return SegmentView(
        window,
        segment.design.time,
        solution.offset + gain * segment.design.flux,
        stretches[0].exposure,
        gain * series,
        gain * noise,
        *samsing.with_unmeasured(gain * own, abs(gain) * errors, len(solution.harmonics)),
    )


def _own_least_squares(segment: Segment) -> tuple[Complexes, Floats]:
    """One Newton step from the joint solution towards the segment's own, and its errors."""
    fit, design, count = segment.fit, segment.design, segment.n_resolved
    information = np.zeros(count)
    for stretch, noise, response in zip(fit.stretches, fit.noises, design.responses, strict=True):
        of_mean = Weighting(stretch, noise).information(design.frequency[:count])
        information += response[:count] ** 2 * of_mean / 2
    return fit.harmonics[:count] + design.project(fit.pull)[:count] / information, information**-0.5
