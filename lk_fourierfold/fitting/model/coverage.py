"""Which of a planet's events the data hold, and the curves that are left free beside them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...core.schedule import Ephemeris
from ...core.stretch import Stretch
from ...physics.host import Star
from ...physics.orbit import KeplerOrbit, a_over_r_of
from ...transits.features.boxes import PHASE_CURVE_HARMONICS
from ..inference.basis import FreeCurves
from .parameters import WAVE_WIDTH
from .setup import SIZES, Band, Setup

# The depth of the deepest usual eclipse, as a fraction of the transit's depth.
ECLIPSE_DEPTH = 0.1
# An eclipse's series ends at a frequency of this many cycles in its duration.
ECLIPSE_LOBES = 12


def centred(ephemeris: Ephemeris, stretches: Sequence[Stretch], reach: float) -> Ephemeris:
    """Move the epoch to the middle of the events that have data within ``reach`` days."""
    orbits, lags = ephemeris.place(np.concatenate([each.time for each in stretches]))
    seen = np.unique(orbits[np.abs(lags) < reach])
    middle = np.rint((seen if len(seen) else orbits).mean())
    return replace(ephemeris, epoch=ephemeris.epoch + middle * ephemeris.period)


def covered(setup: Setup, stretches: Sequence[Stretch], bands: Sequence[Band], star: Star) -> Setup:
    """Add to a setup the bands that saw its transit and eclipse. Raise if the data are too few."""
    guess, found = setup.guess, setup.guessed
    transits = _orbits(found, guess.duration / 2, stretches, bands)
    if not transits:
        setup = _without_transits(setup, star)
    eclipse = found.later(found.period / 2 + (guess.eclipse_offset or 0))
    eclipses = _orbits(eclipse, setup.guess.duration / 2, stretches, bands)
    if not (transits or eclipses):
        raise ValueError(f"The data hold neither a transit of {setup.title} nor its eclipse.")
    orbits = np.unique(np.concatenate([[], *transits.values()]))
    has_period = len(orbits) and (setup.mean_period or not found.schedule)
    setup = setup.seen_in(list(transits), list(eclipses))
    return replace(setup, orbit_spread=float(orbits.std()) if has_period else 0.0)


def _orbits(
    events: Ephemeris, reach: float, stretches: Sequence[Stretch], bands: Sequence[Band]
) -> dict[Band, np.ndarray]:
    """For each band that saw the events, return the orbit number of each cadence inside them."""
    seen = {}
    for band in bands:
        places = [(*events.place(s.time), s.exposure) for s in stretches if s.band == band.name]
        orbits = np.concatenate([n[np.abs(lag) < reach + days / 2] for n, lag, days in places])
        if len(orbits) >= 3:
            seen[band] = orbits
    return seen


def _without_transits(setup: Setup, star: Star) -> Setup:
    """Set up the fit of an eclipse alone, for which the user must give the transit's geometry."""
    value, period = setup.given.value, setup.ephemeris.period
    radius, impact, density = value("radius_ratio"), value("impact"), value("density")
    if not any(name in setup.given for name in SIZES) and star.density:
        setup, density = replace(setup, tied=True), star.density[0]
    size = value("a_over_r") or (density and float(a_over_r_of(density, period)))
    if not (setup.phase_curve and radius and impact is not None and (size or value("duration"))):
        raise ValueError(
            f"The data hold no transit of {setup.title}. Check its period and `t0`. For an eclipse "
            "alone, fit the phase curve, and give radius_ratio, impact and one of a_over_r, "
            "duration and density in `fixed` or `priors`."
        )
    duration = value("duration") or float(
        KeplerOrbit(period, size or 1, impact).duration(1 + radius)
    )
    offset = setup.guess.eclipse_offset
    guess = replace(
        setup.guess, centre=0.0, drift=0.0, duration=duration, depth=min(radius**2, 0.9)
    )
    offset = None if offset is None else offset + setup.guess.centre
    return replace(setup, guess=replace(guess, eclipse_offset=offset, eclipse_stretch=1.0))


def beside(setups: Iterable[Setup]) -> list[FreeCurves]:
    """Return an eclipse and a phase curve for each planet whose own light is not fitted."""
    dark = (each for each in setups if not each.phase_curve)
    return [curves(setup) for setup in dark for curves in (eclipse, phase_curve)]


def phase_curve(setup: Setup) -> FreeCurves:
    cosines = np.eye(PHASE_CURVE_HARMONICS)
    waves = np.vstack([cosines, 1j * cosines])
    return FreeCurves(setup.guessed, waves, WAVE_WIDTH * setup.guess.depth)


def eclipse(setup: Setup) -> FreeCurves:
    """Return a box-shaped eclipse of free depth: where one was seen, or else at phase 0.5."""
    guess, period = setup.guess, setup.ephemeris.period
    width = guess.duration * guess.eclipse_stretch / period
    m = np.arange(1, int(ECLIPSE_LOBES / width) + 2)
    box = 2 * width * np.sinc(m * width) * np.sinc(m * width / ECLIPSE_LOBES)
    box = box * np.exp(-2j * np.pi * m * (0.5 + (guess.eclipse_offset or 0) / period))
    return FreeCurves(setup.guessed, box[None], ECLIPSE_DEPTH * guess.depth + guess.eclipse_depth)
