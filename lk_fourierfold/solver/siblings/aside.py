"""Keep the cadences in other planets' transits out of the fit, and describe them afterwards."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.stretch import MIN_CADENCES, Stretch, numbered_anew
from ...harmonics.design import Design
from ...noise.model import at_all_cadences, without_weight
from ...noise.weighting import Weighting
from ..solution import CadenceFit, SetAside
from .search import Claim, covered

# A dip's mean shape is a broken line, with a knot for so many cadences.
CADENCES_PER_KNOT = 6
# The most knots in that line.
MAX_KNOTS = 60


def _rows_aside(stretches: Sequence[Stretch], claims: Sequence[Claim]) -> list[Bools]:
    """The cadences to set aside in each stretch: all of them, if it would keep too few."""
    aside = [covered([c for c in claims if c.set_aside], stretch) for stretch in stretches]
    return [rows | (np.sum(~rows) < MIN_CADENCES) for rows in aside]


def remaining(stretches: Sequence[Stretch], claims: Sequence[Claim]) -> list[Stretch]:
    """The stretches without the cadences set aside, and with their segments numbered anew."""
    if not claims:
        return list(stretches)
    aside = _rows_aside(stretches, claims)
    kept = [s.only(~rows) for s, rows in zip(stretches, aside, strict=True) if not rows.all()]
    if not kept:
        raise ValueError(
            "All the data lie in transits of `other_periods`. Check those, or leave them out."
        )
    return numbered_anew(kept)


def described(
    stretches: Sequence[Stretch], claims: Sequence[Claim], fit: CadenceFit
) -> SetAside | None:
    """Split the flux that was set aside into signals, trend and white noise.

    ``fit`` is the fit to the remaining cadences.
    """
    aside = _rows_aside(stretches, claims)
    if not (inside := np.concatenate(aside)).any():
        return None
    design = Design(stretches, fit.periods, fit.counts, fit.exposure)
    signal = design.synthesize(fit.harmonics)
    left = design.flux - signal
    left[~inside] -= fit.deviation
    fitted, trends = iter(fit.noises), []
    for stretch, rows, own in zip(stretches, design.rows, aside, strict=True):
        if own.all():  # Nothing else tells its level, and a transit only lowers the flux.
            trends.append(np.full(len(own), np.quantile(left[rows], 0.9)))
            continue
        noise = without_weight(at_all_cadences(stretch, next(fitted), ~own), own)
        if own.any():
            trends.append(
                (left[rows] - noise.white * Weighting(stretch, noise).apply(left[rows]))[own]
            )
    time, error = (
        np.concatenate([getattr(each, name) for each in stretches])[inside]
        for name in ("time", "flux_err")
    )
    trend = np.concatenate(trends)
    dips = _mean_dips(time, left[inside] - trend, [c for c in claims if c.set_aside])
    return SetAside(time, design.flux[inside], error, signal[inside] + dips, trend)


def _mean_dips(time: Floats, flux: Floats, claims: Sequence[Claim]) -> Floats:
    """The sum of each dip's mean shape. Two sweeps share out the cadences where dips overlap."""
    shapes = np.zeros((len(claims), len(time)))
    for k, dip in [*enumerate(claims)] * 2:
        if (rows := np.flatnonzero(dip.covers(time))).size:
            left = flux[rows] - shapes[:, rows].sum(axis=0) + shapes[k, rows]
            shapes[k, rows] = _broken_line((dip.lag(time[rows]) / dip.reach + 1) / 2, left)
    return shapes.sum(axis=0)


def _broken_line(x: Floats, y: Floats) -> Floats:
    """The least-squares line with evenly spaced knots from 0 to 1, at each ``x``."""
    n_knots = int(np.clip(len(x) // CADENCES_PER_KNOT, 2, MAX_KNOTS))
    knot = np.minimum((x * (n_knots - 1)).astype(int), n_knots - 2)
    right = x * (n_knots - 1) - knot

    def sums(of_left: Floats, of_right: Floats) -> Floats:
        return np.bincount(knot, of_left, n_knots) + np.bincount(knot + 1, of_right, n_knots)

    beside = np.diag(np.bincount(knot, right * (1 - right), n_knots - 1), 1)
    normal = np.diag(sums((1 - right) ** 2, right**2)) + beside + beside.T
    heights = np.linalg.lstsq(normal, sums((1 - right) * y, right * y), rcond=None)[0]
    return heights[knot] * (1 - right) + heights[knot + 1] * right
