"""Flux that was flattened before the fit. What the filter took from a planet is left free."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ...checks.filtered import PIPELINE_SCALE
from ...core.arrays import Floats
from ...core.printing import readable_time
from ...features.boxes import PHASE_CURVE_HARMONICS
from ...inference.basis import FreeCurves
from ...system.planet import TRANSIT
from ..model.nuisance import ECLIPSE_DEPTH, phase_curve
from ..model.setup import Setup
from .data import Data, OnCadences
from .optimum import Optimum

# What a filter removed is modelled as a row of bumps, this many to its time scale, 1 / cutoff.
BUMPS_PER_SCALE = 4
# The most bumps about one transit or eclipse.
MAX_BUMPS = 41
# The filter's shape is not known, so the cutoff of the bumps is this many times the measured one.
SHARPER = 1.3
# The prior on each bump's size is this many times the transit's own area under that bump.
LARGER = 3.0
# A transit was masked from the filter if it lost under this fraction of the expected loss.
SPARED = 1 / 3
# That is judged only if the expected loss would have had this significance, in sigma.
WOULD_SHOW = 6.0


def allowing_for_filter(
    data: Data, planets: Collection[Setup], spared: Collection[str] = ()
) -> Data:
    """Add free curves for what a filter removed. ``spared`` names planets with masked transits."""
    if not (isinstance(data, OnCadences) and data.cutoff):
        return data
    lost = [_taken(each, data.cutoff, each.name in spared) for each in planets]
    return replace(data, traces=[curves for own in lost for curves in own])


def spared_planets(best: Optimum) -> set[str]:
    """Return the planets whose transits the filter left alone, as it does if they are masked."""
    data, spared = best.data, set[str]()
    if not (isinstance(data, OnCadences) and data.traces):
        return spared
    sizes = best.expansion.quadratic.free_sizes(best.change)[
        -sum(len(e.harmonics) for e in data.traces) :
    ]
    for index, (setup, curve) in enumerate(zip(best.parameters.planets, best.curves, strict=True)):
        frequency = np.linspace(0, 6 * data.cutoff, 200)
        transform = 2 * setup.guess.duration * np.sinc(frequency * setup.guess.duration)
        share = float(lost_to_filter(frequency, data.cutoff) @ transform * frequency[1])
        middle = curve.ephemeris.dates(np.zeros(1))
        taken = np.hstack([each.columns(middle) for each in data.traces])[0] @ sizes
        would_show = share * best.significance.get((index, TRANSIT), 0) > WOULD_SHOW
        if would_show and taken < SPARED * share * -best.planet(index).transit(np.zeros(1))[0]:
            spared.add(setup.name)
    return spared


def filtered(best: Optimum) -> Iterator[str]:
    """Yield a warning if the flux was filtered on a shorter time scale than a pipeline's."""
    data = best.data
    if isinstance(data, OnCadences) and data.traces and data.cutoff * PIPELINE_SCALE > 1:
        yield (
            "The flux was filtered, as by `flatten`. Variations slower than about "
            f"{readable_time(1 / data.cutoff)} are gone, and were not fitted, which makes the "
            "errors larger. Fit the flux from before the filter."
        )


def lost_to_filter(frequency: Floats, cutoff: float) -> Floats:
    """Return the fraction of a wave of each frequency that `flatten` removes."""
    return 1 / (1 + (frequency / cutoff) ** 4)


def _taken(setup: Setup, cutoff: float, transit_spared: bool) -> list[FreeCurves]:
    """Return free curves for what a filter removed from the planet's signal below ``cutoff``."""
    guess, period = setup.guess, setup.ephemeris.period
    frequency = np.arange(1, int(6 * cutoff * period) + 3) / period
    lost = lost_to_filter(frequency, SHARPER * cutoff)
    reach = guess.duration / 2 + 0.5 / cutoff
    lags: Floats = np.linspace(
        -reach, reach, min(int(2 * reach * cutoff * BUMPS_PER_SCALE) + 1, MAX_BUMPS)
    )
    area = min(guess.duration, lags[1] - lags[0]) * LARGER * guess.depth

    def bumps(centre: float, size: float) -> FreeCurves:
        turns = np.exp(-2j * np.pi * np.outer(centre + lags, frequency))
        return FreeCurves(setup.guessed, 2 / period * lost * turns, size)

    curves = [] if transit_spared else [bumps(0.0, area)]
    if setup.phase_curve:
        waves = phase_curve(setup)
        curves.append(replace(waves, harmonics=waves.harmonics * lost[:PHASE_CURVE_HARMONICS]))
        curves.append(bumps(period / 2 + (guess.eclipse_offset or 0), ECLIPSE_DEPTH * area))
    return curves
