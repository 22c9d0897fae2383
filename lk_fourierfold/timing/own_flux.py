"""A fold's cadences with only the target's signal in them, ready to be mapped or timed."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Complexes
from ..core.stretch import Stretch
from ..noise.dips.maps import without_dips
from ..noise.weighting import Weighting
from ..solver.solution import CadenceFit

NO_HARMONICS = np.zeros(0, complex)


def own_stretches(fit: CadenceFit, smooth: Complexes = NO_HARMONICS) -> list[Stretch]:
    """The fit's stretches, less the other periods' signals and the target's ``smooth`` part."""
    others = fit.harmonics.copy()
    others[: fit.counts[0]] = np.pad(smooth, (0, fit.counts[0] - len(smooth)))
    if not others.any():
        return list(fit.stretches)
    design = fit.design()
    flux = design.flux - design.synthesize(others)
    pairs = zip(fit.stretches, design.rows, strict=True)
    return [replace(stretch, flux=flux[rows]) for stretch, rows in pairs]


def calm_weightings(fit: CadenceFit, smooth: Complexes = NO_HARMONICS) -> list[Weighting]:
    """Those stretches under the fit's noise, less what it learned from transits that stray."""
    pairs = zip(own_stretches(fit, smooth), fit.noises, strict=True)
    return [Weighting(stretch, without_dips(stretch, noise)) for stretch, noise in pairs]
