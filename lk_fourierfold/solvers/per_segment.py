"""Each segment's own view of a solution. Only plots and inspection need it, so it is made late."""

from dataclasses import dataclass

import numpy as np

from . import samsing
from .series import (
    MIN_ORBITS,
    Window,
    inner_window,
    members_of_segments,
    outer_window,
    residual_series,
    resolved_harmonics,
)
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
    design, gain, n_kept = fit.design(), solution.gain, len(solution.harmonics)
    target = design.parts[0]
    only_target = np.zeros_like(fit.harmonics)
    only_target[target] = fit.harmonics[target]
    residuals = design.flux - design.synthesize(only_target)
    views = []
    for members in members_of_segments(fit.stretches):
        stretches = [fit.stretches[i] for i in members]
        window = inner_window(stretches, solution.period)
        long_enough = window.n_orbits >= MIN_ORBITS
        if not long_enough:
            window = outer_window(stretches, solution.period)
        series = residual_series(fit, design, residuals, members, window)
        count = resolved_harmonics(design, members)
        harmonics, errors = np.full(target.stop, np.nan + 1j * np.nan), np.full(target.stop, np.nan)
        if solution.method == "optimal":
            # One Newton step from the joint solution towards this segment's own.
            pull = np.zeros(len(design.time))
            information = np.zeros(count)
            for i in members:
                pull[design.rows[i]] = fit.pull[design.rows[i]]
                of_mean = Weighting(fit.stretches[i], fit.noises[i]).information(design.frequency)
                information += (design.responses[i] ** 2 * of_mean / 2)[:count]
            harmonics[:count] = fit.harmonics[:count] + design.project(pull)[:count] / information
            errors[:count] = information**-0.5
        elif long_enough:
            harmonics, errors = samsing.segment_harmonics(fit, design, members, window, series)

        bins = window.n_orbits * np.arange(1, count + 1) - 1
        response = design.responses[members[0]][:count]
        series[bins] += response * fit.harmonics[:count]
        noise = series.copy()
        own = np.where(np.isnan(errors[:count]), fit.harmonics[:count], harmonics[:count])
        noise[bins] -= response * own
        harmonics = harmonics[:n_kept]
        views.append(
            SegmentView(
                window,
                np.concatenate([stretch.time for stretch in stretches]),
                solution.offset + gain * np.concatenate([stretch.flux for stretch in stretches]),
                stretches[0].exposure,
                gain * series,
                gain * noise,
                gain * (harmonics.real + 0j if solution.symmetric else harmonics),
                abs(gain) * errors[:n_kept],
            )
        )
    return views
