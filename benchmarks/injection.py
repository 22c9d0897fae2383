"""The scoreboard's signal, its injection into real noise, and the errors of a reconstruction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import lightkurve as lk
import numpy as np
from scipy.optimize import brentq

from benchmarks.stars import phase_of
from lk_fourierfold import models

Signal = Callable[[np.ndarray], np.ndarray]

#: Days. Hot Jupiters' periods; the last is that of the star in Samsing (2015).
PERIODS = (1.713, 2.613, 3.917, 6.79)

#: At mid-transit, without the ring.
TRANSIT_DEPTH = 3000e-6
IMPACT = 0.3

#: About the Sun's, in Kepler's band.
LIMB_DARKENING = {"u1": 0.4, "u2": 0.25}

RING = {"strength": 0.1, "width": 1.4}
ECLIPSE = {"depth": 60e-6, "reflection": 30e-6, "ellipsoidal": 15e-6, "beaming": 5e-6}
TROJAN_DEPTH = 30e-6
TROJAN_WIDTH_ORBITS = 0.025

#: Samples in an exposure. In Kepler's long cadence they are a minute apart, and ingress takes six.
SUBSAMPLES = 31

#: Days: Kepler's long cadence.
BIN_WIDTH = 0.0204

#: The transit error is measured this many durations to each side of mid-transit.
TRANSIT_WINDOW = 2


class Errors(NamedTuple):
    """The RMS of result minus truth, in ppm."""

    orbit: float
    transit: float


@dataclass(frozen=True)
class Injection:
    """Noise plus a known signal. Arrays hold the cadences of all the light curves, in order."""

    light_curves: lk.LightCurveCollection
    period: float
    t0: float
    phase: np.ndarray
    truth: np.ndarray


def a_over_r(period: float) -> float:
    """Kepler's third law, for a star of the Sun's density."""
    return 4.2 * period ** (2 / 3)


def duration(period: float) -> float:
    """The days that the planet's centre takes to cross the star's diameter."""
    return period / (np.pi * a_over_r(period))


@cache
def geometry(period: float) -> dict[str, float]:
    """The arguments that the transit, ring and eclipse models share."""
    orbit = {"period": period, "a_over_r": a_over_r(period), "impact": IMPACT}

    def excess(ratio: float) -> float:
        centre = models.transit(0.0, radius_ratio=ratio, **orbit, **LIMB_DARKENING)
        return -float(centre) - TRANSIT_DEPTH

    return {**orbit, "radius_ratio": brentq(excess, 0, 0.5)}


def signal(phase: np.ndarray, period: float) -> np.ndarray:
    """A ringed planet's transit, eclipse and phase curve, and a trailing trojan swarm."""
    shape = geometry(period)
    trojan_width = TROJAN_WIDTH_ORBITS * period
    return (
        models.transit(phase, **shape, **LIMB_DARKENING)
        + models.ring(phase, **shape, **LIMB_DARKENING, **RING)
        + models.eclipse(phase, **shape, **ECLIPSE)
        + models.trojans(phase, period=period, trailing=TROJAN_DEPTH, width=trojan_width)
    )


def exposed(model: Signal, phase: np.ndarray, exposure: float) -> np.ndarray:
    """A model's mean over exposures, in days, centred on each phase."""
    offsets = ((np.arange(SUBSAMPLES) + 0.5) / SUBSAMPLES - 0.5) * exposure
    return model(phase[:, None] + offsets).mean(axis=1)


def epoch(noise: lk.LightCurveCollection, period: float, seed: int) -> float:
    """A repeatable, random mid-transit time in the first orbit."""
    rng = np.random.default_rng([seed, round(period * 1000)])
    return float(noise[0].time.value[0] + rng.uniform(0, period))


def inject(
    noise: lk.LightCurveCollection, period: float, t0: float, model: Signal | None = None
) -> Injection:
    """Add a model (by default `signal`) to a copy of the noise.

    It is added, not multiplied in, so that the truth is exactly periodic.
    """
    model = model or partial(signal, period=period)
    light_curves, phases, truths = [], [], []
    for lc in noise:
        time = lc.time.value
        phases.append(phase_of(time, period, t0))
        truths.append(exposed(model, phases[-1], np.median(np.diff(time))))
        light_curves.append(lc + truths[-1])
    return Injection(
        lk.LightCurveCollection(light_curves),
        period,
        t0,
        np.concatenate(phases),
        np.concatenate(truths),
    )


def errors(injection: Injection, result: np.ndarray) -> Errors:
    """Score a method's relative flux at each cadence; NaN marks a cadence that it dropped.

    Result and truth are binned over the same cadences, so no method pays for where they fall in a
    bin. The orbit error has the mean taken off, and the transit error a straight line.
    """
    period = injection.period
    kept = ~np.isnan(result)
    edges = np.linspace(-period / 2, period / 2, round(period / BIN_WIDTH) + 1)
    counts, _ = np.histogram(injection.phase[kept], edges)
    sums, _ = np.histogram(injection.phase[kept], edges, weights=(result - injection.truth)[kept])
    filled = counts > 0
    centres = (edges[:-1] + edges[1:])[filled] / 2
    ppm = 1e6 * sums[filled] / counts[filled]

    near = np.abs(centres) < TRANSIT_WINDOW * duration(period)
    line = np.polynomial.Polynomial.fit(centres[near], ppm[near], 1)
    return Errors(float(np.std(ppm)), float(np.std(ppm[near] - line(centres[near]))))
