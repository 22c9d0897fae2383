"""The table of `find_dips`: each feature of the blind search, measured with the others masked."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from astropy.table import QTable

from ..core.arrays import Floats
from ..core.progress import steps
from ..core.types import Phase
from ..features.blind import (
    MIN_HARMONICS,
    SIGNIFICANT,
    FalseAlarms,
    Mask,
    MaskedFeature,
    default_boxes,
    search_blindly,
)
from ..features.boxes import Box, local_part
from ..features.prior import TAIL_DOF
from ..features.recurrence import recurrence
from ..features.transit import fit_dip
from ..features.windows import distance
from ..noise.dips.shape import Transit
from ..solver.solution import FittedSolution, Solution
from ..tables.table import ResultTable
from .fold import Fold

# The widest box that a user may ask for, in orbits.
WIDEST_ON_REQUEST = 1 / 4
# A feature is measured again, with the others masked, at this many of the nearest widths.
NEAR_WIDTHS = 5
# A depth is the mean of a feature's shape at so many points in its box.
N_POINTS = 64


def search(fold: Fold, durations: Phase | Sequence[Phase] | None, max_false_alarm: float) -> QTable:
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
    features = search_blindly(boxes, trials, max(max_false_alarm, SIGNIFICANT))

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
    nearest = np.argsort(np.abs(np.log(widths / feature.width)))[:NEAR_WIDTHS]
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
