"""What is measured on a fold's harmonics: depths, symmetry, dips and the baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from numbers import Real

import astropy.units as u
import numpy as np
from astropy.table import QTable
from scipy import stats

from ..core.arrays import Bools, Complexes, Floats
from ..core.inputs import Phase
from ..core.printing import with_error
from ..core.progress import steps
from ..core.stretch import all_sparse
from ..core.transforms import HarmonicBasis, inner
from ..exceptions import warn
from ..folding.covariance import Baseline, bridge
from ..folding.fold import Fold
from ..folding.solution import MAX_MISSING, FittedSolution, Solution, ripple_variance
from ..noise.dips.maps import Transit
from ..transits.features import blind
from ..transits.features.blind import (
    MASKING_FAP,
    MIN_HARMONICS,
    FalseAlarms,
    Mask,
    MaskedFeature,
    default_boxes,
    search_blindly,
)
from ..transits.features.boxes import (
    WIDTH_STEP,
    Box,
    cells_within,
    distance,
    high_pass,
    local_part,
    long_holes,
    window_inverse,
    window_probes,
    window_shapes,
)
from ..transits.features.recurrence import TAIL_DOF, recurrence
from ..transits.features.transit import fit_dip
from .tables.table import ResultTable

# Harmonics needed to resolve a window, for each time that it fits into the orbit. A box's spectrum
# has its first zero at one over its width, and most of its depth below that.
HARMONICS_PER_WINDOW = 1.0

# A measured noise level holds to about 3.5% (`benchmarks.null`), as if from so many samples.
ERRORS_DOF = 400

# The widest box that a user may ask for, in orbits.
WIDEST_ON_REQUEST = 1 / 4
# A depth is the mean of a feature's shape at so many points in its box.
N_POINTS = 64

# The stiffest spline halves waves of this many durations. It adds the least noise to a depth.
STIFFEST = 8
# The softest spline halves waves of this many durations. It follows spots.
SOFTEST = 1.5
# However long the duration, the cutoff may reach this harmonic, to take a phase curve out whole.
PHASE_CURVE_CUTOFF = 4
# A window takes in up to this many more cells a side, if the transit's edge rings in them.
RINGING_CELLS = 3
# The orders of the filter. 4 is a cubic spline and suits red noise; 8 suits a strong phase curve.
ORDERS = (4, 8)
# Polynomials for each window. With these, under 1e-4 of a transit's depth leaks into the baseline.
WINDOW_SHAPES = 16


@dataclass(frozen=True)
class Depth:
    """How far a window lies below its flanks.

    Attributes
    ----------
    value, error : Quantity
        In the unit of the flux. Positive for a dip, in magnitudes too.
    """

    value: u.Quantity
    error: u.Quantity
    _is_relative: bool = False

    def __str__(self) -> str:
        scale, unit = (1e6, "ppm") if self._is_relative else (1, self.value.unit)
        return f"{with_error(scale * self.value.value, scale * self.error.value)} {unit}".rstrip()

    def __repr__(self) -> str:
        return f"<Depth {self}>"


def depth_in(fold: Fold, phase: Phase, duration: Phase, baseline: Phase | None) -> Depth:
    """See `FourierFoldedLightCurve.depth`."""
    solution = fold.solution
    centre = (fold.one_phase(phase, "phase") - fold.axis.epoch) % solution.period
    width = fold.one_length(duration, "duration")
    room = (solution.period - width) / 2
    flank = min(width, room) if baseline is None else fold.one_length(baseline, "baseline")
    if flank > room * (1 + 1e-9):
        raise ValueError(
            f"The window and its two flanks are longer than the orbit. Use a `baseline` of at "
            f"most {fold.axis.quantity(room):.4g}."
        )
    if not solution.observed(np.array(centre), width):
        raise ValueError(
            f"Over {MAX_MISSING:.0%} of the window at phase {phase} was never observed, so it has "
            "no depth. Choose a window in which the flux is not NaN."
        )
    needed = int(np.ceil(HARMONICS_PER_WINDOW * solution.period / width))
    sparse = isinstance(solution, FittedSolution) and all_sparse(solution.fit.stretches)
    if sparse and len(solution.harmonics) < needed:
        warn(
            f"This curve of sparse data has {len(solution.harmonics)} harmonics, so it smooths "
            f"over a feature as short as the window. For one, fold with n_harmonics={2 * needed}."
        )
    start, stop = centre - width / 2, centre + width / 2
    inside, inside_length = _integral(solution, start, stop)
    before, before_length = _integral(solution, start - flank, start)
    after, after_length = _integral(solution, stop, stop + flank)
    if before_length + after_length <= 1e-6 * flank:
        raise ValueError(
            f"The flanks of the window at phase {phase} were never observed. "
            "Use a wider `baseline`."
        )
    response = (before + after) / (before_length + after_length) - inside / inside_length
    response = solution.projected(response)
    value = fold.brighter * np.sum(response * solution.bridged).real
    error = np.sqrt(solution.filtered_variance(response, np.zeros(1))[0])
    unit = fold.scale.difference_unit
    return Depth(value * unit, error * unit, fold.scale.is_relative)


def _integral(solution: Solution, start: float, stop: float) -> tuple[Complexes, float]:
    """Each harmonic's integral over what was observed between two phases, and that length."""
    holes = solution.covariance.holes
    cell = solution.period / len(holes)
    index = np.arange(round(start / cell), round(stop / cell) + 1)
    edges = np.clip((np.append(index, index[-1] + 1) - 0.5) * cell, start, stop)
    seen = ~holes[index % len(holes)]
    steps = -np.diff(seen.astype(float), prepend=0, append=0)
    basis = HarmonicBasis(edges, solution.period, len(solution.harmonics))
    integral = basis.project(steps).conj() / (2j * np.pi * solution.frequency)
    return integral, float(np.diff(edges) @ seen)


@dataclass(frozen=True)
class Symmetry:
    """The sines' chi-square.

    Attributes
    ----------
    chi2 : float
    dof : int
    probability : float
        That a symmetric signal gives a chi-square at least this large.
    """

    chi2: float
    dof: int
    probability: float

    def __repr__(self) -> str:
        return (
            f"<Symmetry chi2 = {self.chi2:.1f} for {self.dof} degrees of freedom, "
            f"probability {self.probability:.2g}>"
        )


def symmetry_of(fold: Fold) -> Symmetry:
    """See `FourierFoldedLightCurve.symmetry`."""
    solution = fold.solution
    if solution.symmetric:
        raise ValueError("This curve has no sines to test. Fold without `symmetric=True`.")
    # A phase tells of symmetry only if its mirror image was observed too.
    modes = solution.covariance.modes
    covariance = replace(solution.covariance.mirrored(), modes=1j * modes.imag)
    dof = 0 if covariance.holes.all() else covariance.rank // 2
    if dof < 1:
        raise ValueError("No phase was observed on both sides of mid-transit. Fold more data.")
    sines = 1j * solution.with_baseline().harmonics.imag
    chi2 = float(np.sum(covariance.whiten(sines) ** 2))
    chance = (
        stats.f.sf(chi2 / dof, dof, ERRORS_DOF)
        if isinstance(solution, FittedSolution)
        else stats.chi2.sf(chi2, dof)
    )
    return Symmetry(chi2, dof, float(chance))


def find_dips(
    fold: Fold, durations: Phase | Sequence[Phase] | None, max_false_alarm: float
) -> QTable:
    """See `FourierFoldedLightCurve.find_dips`."""
    if not (isinstance(max_false_alarm, Real) and 0 < float(max_false_alarm) <= 1):
        raise ValueError(
            f"`max_false_alarm` is {max_false_alarm!r}: give a probability above 0, such as 0.01."
        )
    solution = fold.solution.relative()
    if len(solution.harmonics) < MIN_HARMONICS:
        raise ValueError(
            f"A search needs at least {MIN_HARMONICS} harmonics, and this curve has "
            f"{len(solution.harmonics)}. Fold with more."
        )
    boxes = wanted = default_boxes(solution)
    if durations is not None:
        wanted = [Box(solution, width, local=True) for width in _checked_widths(fold, durations)]
        boxes = boxes + wanted  # the transit must be masked whatever its width
    trials = FalseAlarms(wanted)
    features = search_blindly(boxes, trials, max(max_false_alarm, MASKING_FAP))

    rows = []
    for feature in steps(features, "Measuring the dips"):
        others = [other.cells for other in features if other is not feature]
        masked = np.logical_or.reduce([np.zeros_like(feature.cells), *others]) & ~feature.cells
        if row := _measure(feature, wanted, Mask(solution, masked)):
            rows.append(row)
    rows = sorted(row for row in rows if trials.false_alarm(row[0]) <= max_false_alarm)[::-1]
    significance, phase, width, depth, error = np.reshape(rows, (-1, 5)).T
    axis, unit, gain = fold.axis, fold.scale.difference_unit, abs(fold.solution.gain)
    table = ResultTable(
        {
            "phase": axis.quantity(axis.position(phase * axis.period)),
            "duration": axis.quantity(width * axis.period),
            "depth": depth * gain * unit,
            "error": error * gain * unit,
            "false_alarm_probability": np.array([trials.false_alarm(z) for z in significance]),
        }
    )
    for name, digits in zip(table.colnames, (6, 3, 4, 2, 2), strict=True):
        table[name].info.format = f".{digits}g"
    return table


def _measure(
    feature: MaskedFeature, boxes: Sequence[Box], mask: Mask
) -> tuple[float, float, float, float, float] | None:
    """The significance, phase, width, depth and error of the best box, with the others masked."""
    solution, widths = boxes[0].solution, np.array([box.width for box in boxes])
    nearest = np.argsort(np.abs(np.log(widths / feature.width)))[:5]
    score, significance = max(_score(boxes[k], feature, mask) for k in nearest)
    if score <= 0:
        return None
    shape, gain = _fitted_shape(feature, replace(solution, harmonics=mask.harmonics))
    orbits = recurrence(solution, shape, solution.bridged - mask.harmonics, score)
    if not orbits or gain <= 0:
        return None
    significance = min(significance, max(score / orbits.doubt, orbits.surely))
    if isinstance(solution, FittedSolution):  # the Gaussian equivalent of Student's t
        significance = np.sqrt((TAIL_DOF - 0.5) * np.log1p(significance**2 / TAIL_DOF))
    lags = np.outer(widths * solution.period, (np.arange(N_POINTS) + 0.5) / N_POINTS - 0.5)
    depths = -shape.profile(lags, 0.0)[0].mean(axis=1)
    phase = shape.centre / solution.period
    if solution.symmetric and distance(2 * phase, 0) * solution.period > shape.width:
        depths /= 2  # The other half lies at the mirror image.
    best = np.argmax(depths**2 * widths)
    error = abs(depths[best]) * orbits.doubt / np.sqrt(gain)
    return significance, phase, widths[best], depths[best], error


def _score(box: Box, feature: MaskedFeature, mask: Mask) -> tuple[float, float]:
    """The best score of a box on a feature, and its significance once ringing counts as noise."""
    scores, significance = mask.scores(box)
    reach = max(feature.width - box.width, feature.width / 2, box.phase[1]) / 2
    scores *= feature.sign * (distance(box.phase, feature.phase) <= reach)
    return float(scores.max()), float(significance[scores.argmax()])


def _fitted_shape(feature: MaskedFeature, solution: Solution) -> tuple[Transit, float]:
    """The feature as a transit of either sign, on any smooth variation; and its chi-square.

    A box's own height would not do. No feature is quite a box, and under red noise the fit would
    heed only its edges.
    """
    noise, period = solution.covariance, solution.period
    box = Box(solution, feature.width, local=True)
    depth = abs(box.dip_at(feature.phase, box.dips(solution.harmonics)).depth) + 1e-300
    shape = Transit.usual(feature.phase * period, feature.width * period, -feature.sign * depth)
    # Under red noise the best box may lie on just a part of the feature, so the fit starts twice.
    for _ in range(2):
        slow = np.maximum(local_part(len(noise.sigma), shape.width / period), 1e-8)
        local = replace(solution, covariance=replace(noise, sigma=noise.sigma / np.sqrt(slow)))
        fitted = fit_dip(local, shape, held=True)
        shape = fitted.transit
    return shape, fitted.gain


def _checked_widths(fold: Fold, durations: Phase | Sequence[Phase]) -> Floats:
    if isinstance(durations, list | tuple) and durations:
        days = np.concatenate([fold.finite_days(each, "durations").ravel() for each in durations])
    else:
        days = fold.finite_days(durations, "durations")
    period = fold.solution.period
    widths, narrowest = np.unique(days) / period, 1 / fold.solution.covariance.n_cells
    if len(widths) == 0 or widths[0] < narrowest or widths[-1] > WIDEST_ON_REQUEST * (1 + 1e-9):
        low, high = fold.axis.quantity(np.array([narrowest, WIDEST_ON_REQUEST]) * period)
        raise ValueError(
            f"`durations` must lie between the curve's resolution, {low:.3g}, and a quarter of "
            f"the orbit, {high:.3g}, but are {durations}."
        )
    return widths


def without_baseline(fold: Fold, duration: Phase) -> Fold:
    """See `FourierFoldedLightCurve.remove_baseline`."""
    solution = fold.solution.with_baseline()
    width = fold.one_length(duration, "duration") / solution.period
    holes = solution.covariance.holes
    windows = _protected(solution, width)
    if windows[~holes].mean() > 0.85:
        raise ValueError(
            f"With a `duration` of {duration}, too little of the orbit is left to set a baseline. "
            "Use a shorter one."
        )
    shapes = window_shapes(
        windows | long_holes(holes, width * len(holes) / 4), holes, WINDOW_SHAPES
    )
    outside = bridge(solution.harmonics, windows | holes)
    kept = _best_spline(outside, shapes, solution.covariance.sigma, width)
    probes = solution.projected(window_probes(shapes, kept, window_inverse(shapes, kept)[0]))
    shapes = (1 - kept) * solution.projected(shapes)
    baseline = Baseline(kept, shapes, probes, np.zeros_like(outside))
    removed = solution.bridged - baseline.apply(solution.bridged)
    covariance = replace(solution.covariance, baseline=replace(baseline, removed=removed))
    solution = replace(solution, harmonics=solution.harmonics - removed, covariance=covariance)
    return replace(fold, solution=solution)


def _protected(solution: Solution, width: float) -> Bools:
    """The cells of the transit at phase 0, and of significant features at most as wide."""
    n_cells = solution.covariance.n_cells
    blur = solution.exposure / solution.period / 2 + 0.5 / n_cells
    windows = solution.with_images(cells_within(n_cells, 0, width / 2 + blur))
    wider = cells_within(n_cells, 0, width / 2 + blur + RINGING_CELLS / n_cells)
    edge, whole = np.flatnonzero(wider & ~windows), np.ones(len(solution.harmonics))
    noise = solution.covariance.curve_variance(whole, edge / n_cells)
    rings = ripple_variance(solution.ripple, solution.covariance, whole, edge / n_cells) > noise
    if rings.any():
        reach = distance(edge[rings] / n_cells, 0).max() + 0.5 / n_cells
        windows = solution.with_images(cells_within(n_cells, 0, reach))
    if len(solution.harmonics) < blind.MIN_HARMONICS:
        return windows
    boxes = blind.default_boxes(solution)
    longest = WIDTH_STEP * max(width, boxes[0].width)
    for feature in blind.search_blindly(boxes, blind.FalseAlarms(boxes), blind.MASKING_FAP):
        off_centre = distance(feature.phase, 0)
        if off_centre + feature.width / 2 <= width / 2 + blur:
            continue
        if off_centre < feature.width / 2 and feature.width > longest:
            warn(
                f"The feature at phase 0 lasts about {feature.width / width:.1f} times `duration`, "
                "so the baseline cuts into it. Give at least the transit's whole duration."
            )
        elif feature.width <= longest:
            windows |= feature.cells
    return windows


def _best_spline(outside: Complexes, shapes: Complexes, sigma: Floats, width: float) -> Floats:
    """The high-pass filter under which the curve outside the windows is likeliest.

    A spline is the best estimate of a random curve under white noise, so it has a likelihood.
    """
    m = np.arange(1, len(sigma) + 1)
    # The white level is that of waves from one duration long to a quarter of it.
    first = min(int(1 / width), len(sigma) // 2)
    white = np.median(sigma[first : 4 * first + 1]) ** 2

    def cost(kept: Floats) -> float:
        inverse, log_determinant = window_inverse(shapes, kept)
        filled = outside - inverse @ (shapes @ (kept * outside).conj()).real @ shapes
        return inner(filled, kept * filled) / white - 2 * np.log(kept).sum() + log_determinant

    highest = max(1 / (SOFTEST * width), PHASE_CURVE_CUTOFF)
    cutoffs = np.geomspace(1 / (STIFFEST * width), highest, 8)
    return min((high_pass(m, *spline) for spline in product(cutoffs, ORDERS)), key=cost)
