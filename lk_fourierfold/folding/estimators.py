"""The estimator of Samsing (2015), and all that differs between it and the default one.

That estimator takes the Fourier series of each segment over its window of whole orbits. The paper's
appendix fits the series to uneven data, but with real gaps the fit is singular. Here it is
regularized by the noise spectrum, with the harmonics left free. That is the same as filling the
gaps with the periodic signal plus the conditional mean of the noise.

So both of the `ESTIMATORS` start from least squares under a learned noise model. The paper's needs
that fit to fill the gaps, and for its errors.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Complexes, Floats, Ints
from ..core.options import most_frequencies
from ..core.stretch import Stretch, all_sparse
from ..core.transforms import HarmonicBasis
from ..noise.spectra import fit_spectrum
from ..noise.weighting import predict_oscillators
from .covariance import Covariance
from .design import below_nyquist
from .solution import CadenceFit, Solution

#: The fewest whole orbits in a window. With one, the bins beside a harmonic are harmonics too.
MIN_ORBITS = 2


@dataclass(frozen=True)
class Window:
    """``n_orbits`` whole orbits from the mid-transit ``start``, in days (the paper's N0, tau_i)."""

    start: float
    n_orbits: int
    period: float

    @property
    def length(self) -> float:
        return self.n_orbits * self.period

    def contains(self, time: Floats) -> np.ndarray:
        slack = 1e-9 * self.period  # a cadence on both edges must count once
        return (time >= self.start - slack) & (time < self.start + self.length - slack)


def inner_window(stretches: Sequence[Stretch], period: float) -> Window:
    """Return the window from the first mid-transit to the last (equation 5). It may be empty."""
    first = np.ceil(min(s.time[0] - s.spacing / 2 for s in stretches) / period)
    last = np.floor(max(s.time[-1] + s.spacing / 2 for s in stretches) / period)
    return Window(float(first * period), max(int(last - first), 0), period)


def outer_window(stretches: Sequence[Stretch], period: float) -> Window:
    """Return the window from the mid-transit before the data to the one after them."""
    first = np.floor(min(stretch.time[0] for stretch in stretches) / period)
    last = np.floor(max(stretch.time[-1] for stretch in stretches) / period) + 1
    return Window(float(first * period), int(last - first), period)


def members_of_segments(stretches: Sequence[Stretch]) -> list[list[int]]:
    """The indices of each segment's stretches."""
    members: dict[int, list[int]] = {}
    for index, stretch in enumerate(stretches):
        members.setdefault(stretch.segment, []).append(index)
    return [members[segment] for segment in sorted(members)]


class Segment:
    """One segment's part of a fit: its own stretches, with the harmonics fitted to all segments."""

    def __init__(self, fit: CadenceFit, observed: float) -> None:
        self.fit, self.design, self._observed = fit, fit.design(), observed
        self.time = fit.real_time
        responses = np.array(self.design.responses)[:, self.design.parts[0]]
        #: The number of harmonics that the segment measures. If its exposure is longer than the
        #: other segments', the higher harmonics are smeared out.
        self.n_resolved = int(np.argmax(np.append(responses.min(axis=0) < 0.5, True)))
        self.response = responses[0, : self.n_resolved]

    def residual_series(self, window: Window) -> Complexes:
        """The Fourier series of the data less the target's fitted signal.

        Bin n, at index n - 1, has the frequency n / window.length. The bins reach just past the
        last harmonic, and at least to the Nyquist frequency.
        """
        spacing = min(stretch.spacing for stretch in self.fit.stretches)
        n_nodes = window.length / spacing
        n_bins = max(self.n_resolved * window.n_orbits + 1, int(n_nodes / 2) + 1)
        if n_bins > (most := most_frequencies(len(self.time))):
            raise ValueError(
                f"A segment's window of {window.length:.0f} days has {n_bins:.3g} frequencies, "
                f"above the limit of {most:,}. Cut it with `segments`, or bin the data."
            )
        # On even data the nodes are the cadences, and this is a plain Fourier transform.
        first, time = self.time[0], self.time
        steps = np.floor((window.start - first) / spacing) + np.arange(n_nodes + 2)
        nodes = first + spacing * steps
        nodes = nodes[window.contains(nodes)]
        white = self.fit.white_residuals
        red = self._filled(self.design.flux - self._signal_above(0) - white, nodes)

        inside = window.contains(time)
        time = np.append(nodes, time[inside]) - window.start
        basis = HarmonicBasis(time, window.length, n_bins)
        # The neighbour rule weighs the window by 1 - cos. White noise is known only where observed.
        taper = 1 - np.cos(2 * np.pi * time / window.length)
        red_weight = taper[: len(nodes)].sum()
        white_weight = max(taper[len(nodes) :].sum(), 1.0) / self._observed
        values = np.append((red - red.mean()) / red_weight, white[inside] / white_weight)
        series = 2 * basis.project(values)

        # Up to Nyquist the series is the paper's, into which any higher harmonics alias.
        nyquist = below_nyquist(window.period, spacing)
        if nyquist < self.fit.counts[0]:
            beyond = self._signal_above(nyquist)[inside] / white_weight
            n_aliased = nyquist * window.n_orbits + 1
            aliases = basis.project(np.append(np.zeros(len(nodes)), beyond))
            series[:n_aliased] += 2 * aliases[:n_aliased]
        return series

    def _signal_above(self, harmonic: int) -> Floats:
        chosen, harmonics = slice(harmonic, self.fit.counts[0]), np.zeros_like(self.fit.harmonics)
        harmonics[chosen] = self.fit.harmonics[chosen]
        return self.design.synthesize(harmonics)

    def _filled(self, red: Floats, nodes: Floats) -> Floats:
        """Predict the correlated noise at the nodes, blending the stretches' forecasts in gaps."""
        fit, total, weight = self.fit, np.zeros(len(nodes)), np.zeros(len(nodes))
        ends = np.sort([stretch.time[end] for stretch in fit.stretches for end in (0, -1)])
        for stretch, noise, rows in zip(fit.stretches, fit.noises, self.design.rows, strict=True):
            time, weighted = stretch.time, fit.weighted[rows]
            before = ends[ends < time[0]].max(initial=min(nodes[0], time[0]) - 1)
            after = ends[ends > time[-1]].min(initial=max(nodes[-1], time[-1]) + 1)
            near = slice(*np.searchsorted(nodes, [before, after], side="right"))
            share = np.interp(nodes[near], [before, time[0], time[-1], after], [0, 1, 1, 0])
            shocks = red[rows] - predict_oscillators(noise.spectrum, time, weighted, time)
            forecast = predict_oscillators(noise.spectrum, time, weighted, nodes[near])
            total[near] += share * (forecast + np.interp(nodes[near], time, shocks))
            weight[near] += share
        return total / np.maximum(weight, 1e-300)


def split_segments(fit: CadenceFit) -> Iterator[Segment]:
    """Yield each segment's part of the fit, in order of time."""
    design = fit.design()
    for members in members_of_segments(fit.stretches):
        own = replace(
            fit,
            stretches=tuple(fit.stretches[i] for i in members),
            noises=tuple(fit.noises[i] for i in members),
            weighted=np.concatenate([fit.weighted[design.rows[i]] for i in members]),
            deviation=np.concatenate([fit.deviation[design.rows[i]] for i in members]),
        )
        yield Segment(own, observed=1 - design.holes.mean())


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


@dataclass(frozen=True)
class Estimator:
    """The behaviour that one value of `method` selects."""

    #: Whether a cadence may lose weight for its value, as an outlier or a flare does.
    robust: bool
    #: Whether the method takes `other_periods`, `regressors` and `transit_times`.
    joint: bool
    #: Raises if the method cannot fold these stretches at this period. Returns a warning, or "".
    check: Callable[[Sequence[Stretch], float], str]
    #: Takes the least-squares fit, its covariance and `combine`, and returns the method's harmonics
    #: and their covariance.
    estimate: Callable[[CadenceFit, Covariance, str], tuple[Complexes, Covariance]]
    #: How many modes `estimate` appends to the covariance.
    n_own_modes: int
    #: Returns one segment's own harmonics and errors, given the Fourier series of its residuals and
    #: the number of cadences in all segments.
    of_segment: Callable[[Segment, Complexes, int], tuple[Complexes, Floats]]


def _least_squares(
    fit: CadenceFit, covariance: Covariance, combine: str
) -> tuple[Complexes, Covariance]:
    return fit.harmonics[: fit.counts[0]], covariance


def _least_squares_of_segment(
    segment: Segment, series: Complexes, n_cadences: int
) -> tuple[Complexes, Floats]:
    """Take one Newton step from the joint solution towards the segment's own."""
    fit, design, count = segment.fit, segment.design, segment.n_resolved
    information = np.zeros(count)
    for (weighting, _), response in zip(fit.weightings(), design.responses, strict=True):
        information += response[:count] ** 2 * weighting.information(design.frequency[:count]) / 2
    step = design.project(fit.weighted)[:count] / information
    return fit.harmonics[:count] + step, information**-0.5


ESTIMATORS = {
    "optimal": Estimator(
        robust=True,
        joint=True,
        check=lambda stretches, period: "",
        estimate=_least_squares,
        n_own_modes=0,
        of_segment=_least_squares_of_segment,
    ),
    "samsing": Estimator(
        robust=False,
        joint=False,
        check=check_windows,
        estimate=estimate,
        n_own_modes=1,
        of_segment=segment_harmonics,
    ),
}


@dataclass(frozen=True, eq=False)
class SegmentView:
    """One segment's data and harmonics, in the solution's flux. Coefficients are ``a - ib``."""

    index: int  #: The segment's number, as `segments` counts them.
    #: The window runs from the first mid-transit to the last. If that is under two orbits, it
    #: encloses all the data instead.
    window: Window
    time: Floats  #: The cadences' times, in days since mid-transit.
    flux: Floats
    exposure: float
    series: Complexes  #: The Fourier series over the window, from bin 1 on.
    noise: Complexes  #: The part of that series that is not signal.
    #: The harmonics from this segment alone; NaN for those that it does not measure.
    harmonics: Complexes
    errors: Floats

    @property
    def frequency(self) -> Floats:
        return np.arange(1, len(self.series) + 1) / self.window.length

    @property
    def signal_bins(self) -> Ints:
        """Indices of the harmonics in the series."""
        n_orbits = self.window.n_orbits
        return np.arange(n_orbits - 1, len(self.series), n_orbits)[: len(self.harmonics)]


def view_segments(solution: Solution, fit: CadenceFit) -> list[SegmentView]:
    """Return one view for each segment, in order of time."""
    return [
        _view(solution, k, each, len(fit.weighted)) for k, each in enumerate(split_segments(fit))
    ]


def _view(solution: Solution, index: int, segment: Segment, n_cadences: int) -> SegmentView:
    stretches, gain = segment.fit.stretches, solution.gain
    window = inner_window(stretches, solution.period)
    if window.n_orbits < MIN_ORBITS:
        window = outer_window(stretches, solution.period)
    series = segment.residual_series(window)
    own, errors = ESTIMATORS[solution.method].of_segment(segment, series, n_cadences)

    bins = window.n_orbits * np.arange(1, segment.n_resolved + 1) - 1
    joint, noise = segment.fit.harmonics[: segment.n_resolved], series.copy()
    series[bins] += segment.response * joint
    if len(own):
        noise[bins] -= segment.response * (own - joint)
    own = solution.projected(own)
    harmonics, errors = with_unmeasured(gain * own, abs(gain) * errors, len(solution.harmonics))
    return SegmentView(
        index=index,
        window=window,
        time=segment.time,
        flux=solution.offset + gain * segment.design.flux,
        exposure=stretches[0].exposure,
        series=gain * series,
        noise=gain * noise,
        harmonics=harmonics,
        errors=errors,
    )
