"""A fold's cadences with only the target's signal in them, ready to be mapped or timed."""

from dataclasses import replace

from ..core.stretch import Stretch
from ..noise.dips.maps import without_dips
from ..noise.weighting import Weighting
from ..solver.solution import CadenceFit


def own_stretches(fit: CadenceFit) -> list[Stretch]:
    """The fit's stretches, less the signals of the other periods."""
    if not fit.harmonics[fit.counts[0] :].any():
        return list(fit.stretches)
    design, others = fit.design(), fit.harmonics.copy()
    others[design.parts[0]] = 0
    flux = design.flux - design.synthesize(others)
    pairs = zip(fit.stretches, design.rows, strict=True)
    return [replace(stretch, flux=flux[rows]) for stretch, rows in pairs]


def calm_weightings(fit: CadenceFit) -> list[Weighting]:
    """Those stretches under the fit's noise, less what it learned from transits that stray."""
    pairs = zip(own_stretches(fit), fit.noises, strict=True)
    return [Weighting(stretch, without_dips(stretch, noise)) for stretch, noise in pairs]
