"""Flux that was flattened before the fit. What the filter took from a planet is left free."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from ...core.arrays import Floats, median
from ...core.printing import readable_time
from ...physics.planet import TRANSIT
from ...results.checks.filtered import FLATTEN_BREAK, HARMLESS, NOTABLE_LOSS, PIPELINE_SCALE
from ...transits.features.boxes import PHASE_CURVE_HARMONICS
from ..inference.basis import FreeCurves
from ..model.coverage import ECLIPSE_DEPTH, phase_curve
from ..model.curve import event
from ..model.parameters import Parameters
from ..model.setup import Setup
from .data import FitData, OnCadences
from .optimum import Optimum

# What a filter removed is modelled as a row of bumps, this many to its time scale, 1 / cutoff.
BUMPS_PER_SCALE = 4
# The filter's shape is not known, so the cutoff of the bumps is this many times the measured one.
SHARPER = 1.3
# The prior on each bump's size is this many times the transit's own area under that bump.
LARGER = 3.0
# A transit counts as masked from the filter only if the expected loss would have had this
# significance, in sigma.
WOULD_SHOW = 6.0
# A quarter of Gaussian noise lies within so many standard deviations of its middle.
CENTRAL_QUARTER_SIGMA = 0.32
# The levels between transits were set by a filter if noise makes them so alike this rarely.
LEVELLED = 1e-3


def allowing_for_filter(
    data: FitData, planets: Collection[Setup], spared: Collection[str] = ()
) -> FitData:
    """Add free curves for what a filter removed. ``spared`` names planets with masked transits."""
    if not (isinstance(data, OnCadences) and data.cutoff):
        return data
    lost = [_taken(each, data.cutoff, each.name in spared) for each in planets]
    return replace(data, traces=[curves for own in lost for curves in own])


def without_lost_waves(parameters: Parameters, data: FitData) -> Parameters:
    """Leave out the waves of a phase curve that a filter took, which would be fitted to nothing."""
    planets, cutoff = [], data.cutoff if isinstance(data, OnCadences) else 0.0
    for each in parameters.planets:
        frequency = np.arange(1, PHASE_CURVE_HARMONICS + 1) / each.ephemeris.period
        count = int(np.sum(lost_to_filter(frequency, cutoff) > HARMLESS)) if cutoff else 0
        changed = each.phase_curve and count > each.lost_waves
        planets.append(replace(each, lost_waves=count) if changed else each)
    same = planets == list(parameters.planets)
    return parameters if same else replace(parameters, planets=tuple(planets))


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
        # `flatten` clips the depths of a transit, and then takes only a part of what it would.
        if would_show and taken < NOTABLE_LOSS * -best.planet(index).transit(np.zeros(1))[0]:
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


def refuse_eaten_transits(best: Optimum, index: int) -> None:
    """Raise if a planet's transits differ in depth because `flatten` took some of them.

    It clips a deep transit's edges, and so cuts the flux into pieces that are shorter than its
    window. It divides each piece by its median, the transit's own too. That leaves no trough in the
    spectrum, but the levels of those pieces then agree better than noise allows.
    """
    if not isinstance(best.data, OnCadences):
        return
    ephemeris, duration = best.curves[index].ephemeris, event(best.planet(index), TRANSIT)[1]
    misses = []
    for stretch, noise in zip(best.data.cadences.stretches, best.data.cadences.noises, strict=True):
        beside = stretch.only(~ephemeris.within(duration / 2, stretch.time))
        orbit = ephemeris.since(beside.time) // ephemeris.period
        is_cut = (np.diff(orbit) > 0) | (np.diff(beside.time) > FLATTEN_BREAK * stretch.spacing)
        runs = np.split(beside.flux, np.flatnonzero(is_cut) + 1)
        if len(runs) > 2:
            levels, counts = np.transpose([(median(each), len(each)) for each in runs])
            errors = np.sqrt(np.pi / 2 * noise.spectrum.white / counts)
            misses += list(np.sort(np.abs(levels - median(levels)) / errors)[1:])
    if (
        misses
        and special.bdtrc(np.sum(np.less(misses, CENTRAL_QUARTER_SIGMA)) - 1, len(misses), 0.25)
        < LEVELLED
    ):
        raise ValueError(
            "The flux was filtered, as by `flatten` with no mask, and that took much of the "
            f"transits of {best.parameters.planets[index].title}. Fit the flux from before it."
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
        -reach, reach, min(int(2 * reach * cutoff * BUMPS_PER_SCALE) + 1, 41)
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
