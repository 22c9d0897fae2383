"""Learn from the residuals how much the orbits differ."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Complexes, Floats, long_dot
from ...core.durations import solar_transit
from ...noise.events import EventScores, score_events
from ...noise.model import FLARES
from ...noise.residuals import Residuals
from .effects import Effect
from .template import MOST_VARIATION, SLIGHT
from .variation import OrbitVariation, VaryingNoise

# An effect is modelled as noise once its variance is this many times that of one orbit's
# measurement. A smaller effect causes no false events.
MODELLED = 2.0
# A slight effect needs this ratio of variances instead, as it bends nothing and slows the fold.
MODELLED_IF_SLIGHT = 30.0
# A modelled effect stays so down to this ratio, as the first passes know too little of the noise.
STILL_MODELLED = 0.3
# If a variance grows by this factor, the residuals are weighted anew before anything else is
# judged.
GROWTH = 4.0
# The most times that the residuals are weighted anew in one pass.
MAX_GROWTHS = 5
# Flares are frequent if one comes within this many transit durations. AU Mic b has one an orbit.
FLARE_INTERVAL = 50.0


def learn_variation(
    varying: VaryingNoise, harmonics: Complexes, left: Floats, weighted: Floats
) -> tuple[OrbitVariation, list[Residuals], list[EventScores]]:
    """Learn anew how the orbits differ.

    Return the new variation, the residuals with that variation counted as noise, and the scores of
    the events in those residuals.

    ``left`` is the flux less the harmonics' signal. ``weighted`` is the inverse covariance of the
    equations times what the last deviation leaves of ``left``.
    """
    variation, equations = varying.variation, varying.equations
    n_cells, residuals = equations.covariance.n_cells, varying.residuals(harmonics, left, weighted)
    template = variation.template.updated(equations, harmonics, weighted)
    # Residuals that were weighted under the old template must be measured against that one.
    if not variation.active:
        variation = replace(variation, template=template)
    scores = None
    for _ in range(MAX_GROWTHS):
        before, variation = variation, with_effects(variation, residuals, left)
        if not _has_grown(variation, before):
            scores = score_events(residuals, n_cells)
            free = variation.free.grown(equations.design, variation.template, residuals, scores)
            before, variation = variation, replace(variation, free=free)
            if not _has_grown(variation, before):
                break
        residuals = VaryingNoise.of(variation, equations).residuals(harmonics, left, weighted)
        scores = None
    variation = replace(variation, template=template)
    return variation, residuals, scores or score_events(residuals, n_cells)


def _has_grown(new: OrbitVariation, old: OrbitVariation) -> bool:
    effects = new.variance * new.modelled > GROWTH * old.variance * old.modelled
    return bool(effects.any() or np.any(new.free.variance > GROWTH * old.free.variance))


def with_effects(
    variation: OrbitVariation, residuals: Sequence[Residuals], left: Floats
) -> OrbitVariation:
    """Measure anew how much the orbits scale and shift the signal."""
    design, template = variation.design, variation.template
    if not template.series.any():
        return replace(variation, variance=np.zeros(2), modelled=np.zeros(2, bool))
    columns = np.array([*template.shapes.T, left])
    for each, rows in zip(residuals, design.rows, strict=True):
        columns[:, rows] = each.weighting.whiten(columns[:, rows].T).T
    *shapes, whitened = columns

    variance, strength = np.zeros((2, 2))
    sizes = np.array([long_dot(shape, shape) for shape in shapes])
    for k, shape in enumerate(shapes):
        effect = Effect(shape, template.orbit)
        if variation.modelled[k]:
            factor = variation.factor(k, [each.weighted for each in residuals])
            found = effect.update(template.shapes[:, k], factor, variation.variance[k])
        else:
            found = effect.discover(whitened)
            if found[0] * sizes[k] > MOST_VARIATION**2 * sizes[0]:
                continue
        height = np.sqrt(found[0]) * np.abs(template.shapes[:, k]).max()
        if not template.few_orbits or height >= _flare_height(residuals, design.periods[0]):
            variance[k], strength[k] = found
    needed = np.where(variance * sizes > SLIGHT**2 * sizes[0], MODELLED, MODELLED_IF_SLIGHT)
    modelled = strength > np.where(variation.modelled, STILL_MODELLED, needed)
    return replace(variation, variance=variance, modelled=modelled)


def _flare_height(residuals: Sequence[Residuals], period: float) -> float:
    """The height that the star's flares often reach, or 0 if they are rare.

    Frequent flares of different orbits meet at one phase, and pass for a feature that varies. So
    with few orbits, a change of the signal below this height cannot be believed.
    """
    weightings = [each.weighting for each in residuals]
    days = sum(len(each.stretch.time) * each.stretch.spacing for each in weightings)
    shocks = np.concatenate([each.noise.shocks[FLARES].ravel() for each in weightings])
    flares = np.sort(shocks[shocks > 0])[::-1]
    rank = int(days / (FLARE_INTERVAL * solar_transit(period)))
    return float(np.sqrt(flares[rank])) if rank < len(flares) else 0.0
