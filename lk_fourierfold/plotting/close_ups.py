"""Where to point a close-up."""

from dataclasses import replace

import numpy as np

from ..core.durations import solar_transit
from ..features.boxes import SIGNIFICANT_DIP, Box, Dip, strongest_dip, transit_boxes
from ..features.finder import the_transit
from ..features.windows import cells_within
from ..harmonics.covariance import bridge
from ..measure.fold import Fold

#: The greatest width, in orbits, that a close-up assumes for a transit that was not found.
WIDEST = 0.1


def close_ups(fold: Fold) -> tuple[Dip, Dip]:
    """Return the transit, and the clearest other dip or brightening of about its width.

    The transit is not at the epoch if ``t0`` was wrong. If none is found, the epoch stands in for
    it. If no second feature is found, the far side of the orbit stands in for that.
    """
    solution, period = fold.solution, fold.solution.period
    covariance, harmonics = solution.covariance, fold.brighter * fold.shown.bridged
    boxes = transit_boxes(solution, local=True)
    transit = Dip(0.0, min(solar_transit(period), WIDEST * period))
    if boxes and (found := the_transit(solution)):
        box = _nearest(boxes, found.width / period)
        scores = box.dips(fold.brighter * solution.bridged)
        significance = max(box.dip_at(found.centre / period, scores).significance, 1.0)
        transit = Dip(found.centre, found.width, abs(solution.gain) * found.depth, significance)
    if abs(transit.centre) < transit.width / 4:
        transit = replace(transit, centre=0.0)
    centre, width = transit.centre / period, transit.width / period
    rest = bridge(harmonics, cells_within(covariance.n_cells, centre, 1.5 * width, False))
    alike = [_nearest(boxes, width)] if boxes else []
    others = [strongest_dip(alike, sign * rest, SIGNIFICANT_DIP) for sign in (1, -1)]
    far_side = Dip(transit.centre + period / 2, transit.width)
    second = max([far_side, *filter(None, others)], key=lambda dip: dip.significance)
    return transit, replace(
        second, centre=transit.centre + (second.centre - transit.centre) % period
    )


def _nearest(boxes: list[Box], width: float) -> Box:
    return min(boxes, key=lambda box: abs(np.log(box.width / width)))
