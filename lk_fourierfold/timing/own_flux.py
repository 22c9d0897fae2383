"""A fold's cadences with only the target's signal in them, ready to be mapped or timed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Complexes
from ..core.stretch import Stretch
from ..noise.dips.maps import without_dips
from ..noise.flares import in_flares
from ..noise.model import FLARES, without_events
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


def trusting(fit: CadenceFit, inside: Bools, explained: Bools) -> Iterator[Weighting]:
    """The fit's weightings, without the events that a misplaced signal may have caused.

    ``inside`` marks the cadences in the signal. Only plain flares stay there, and outliers that are
    not ``explained``. At long cadence a late ingress is a lone outlier, and holds all the timing.
    """
    ends = np.cumsum([len(each.time) for each in fit.stretches])[:-1]
    masks = np.split(np.array([inside, explained]), ends, axis=1)
    for stretch, noise, (own, small) in zip(fit.stretches, fit.noises, masks, strict=True):
        if (noise.shocks[FLARES][:, own]).any():
            own = own & ~in_flares(stretch)
        shocks = without_events(stretch, noise, own).shocks
        outliers = noise.outliers * ~(own & small)
        yield Weighting(stretch, replace(noise, shocks=shocks, outliers=outliers))
