"""Random signals of any shape and size, which may change from orbit to orbit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lk_fourierfold import models

#: From the phase, and the width of the main feature, both in orbits; about 1 from top to bottom.
Shape = Callable[[np.ndarray, float], np.ndarray]

#: Samples in an exposure.
SUBSAMPLES = 7


def _wrapped(phase: np.ndarray) -> np.ndarray:
    return phase - np.rint(phase)


def _transit(phase: np.ndarray, width: float) -> np.ndarray:
    planet = {"radius_ratio": 0.1, "a_over_r": 1.06 / np.sin(np.pi * width), "impact": 0.3}
    return models.transit(phase, period=1, u1=0.4, u2=0.2, **planet) / 0.012


def _grazing(phase: np.ndarray, width: float) -> np.ndarray:
    return -np.clip(1 - 2 * np.abs(_wrapped(phase)) / width, 0, 1)


def _binary(phase: np.ndarray, width: float) -> np.ndarray:
    eclipses = 0.9 * _grazing(phase, width) + 0.4 * _transit(phase - 0.43, width)
    return eclipses - 0.05 * np.cos(4 * np.pi * phase)


def _heartbeat(phase: np.ndarray, width: float) -> np.ndarray:
    x = _wrapped(phase) / width
    return 0.7 * (x - 0.5) * np.exp(-(x**2)) + 0.04 * np.sin(14 * np.pi * phase)


def _sawtooth(phase: np.ndarray, width: float) -> np.ndarray:
    return np.interp(phase % 1, [0, 0.1 + width, 1], [-0.5, 0.5, -0.5])


def _comet(phase: np.ndarray, width: float) -> np.ndarray:
    x = _wrapped(phase) / width
    return -np.where(x < 0, np.exp(-((4 * x) ** 2)), np.exp(-2 * np.abs(x)))


def _wave(phase: np.ndarray, width: float) -> np.ndarray:
    return 0.45 * np.cos(2 * np.pi * phase) + 0.1 * np.sin(4 * np.pi * phase)


SHAPES: dict[str, Shape] = {
    "transit": _transit,
    "grazing": _grazing,
    "binary": _binary,
    "heartbeat": _heartbeat,
    "sawtooth": _sawtooth,
    "evaporating": _comet,
    "wave": _wave,
}
CHANGES = (
    "steady", "random depth", "alternating", "wandering", "spots multiply", "random times",
    "wrong period", "random widths",
)  # fmt: skip


@dataclass(frozen=True)
class Signal:
    """``strength`` runs from 0 to 1, for the mildest change to the wildest."""

    shape: str
    change: str
    size: float
    period: float
    t0: float
    width: float
    strength: float
    seed: int

    def flux(self, time: np.ndarray, exposure: np.ndarray, star: np.ndarray) -> np.ndarray:
        """The change in relative flux, on a star of that relative brightness."""
        offsets = (np.arange(SUBSAMPLES) + 0.5) / SUBSAMPLES - 0.5
        cycles = (time[:, None] + exposure[:, None] * offsets - self.t0) / self.period
        number, rng = np.rint(cycles).astype(int), np.random.default_rng(self.seed)
        orbits = np.arange(number.min() - 1, number.max() + 2)

        def each_orbit(values: np.ndarray) -> np.ndarray:
            """Constant around each mid-transit, and without a step between two."""
            knots = (orbits[:, None] + np.array([-0.3, 0.3])).ravel()
            return np.interp(cycles, knots, np.repeat(values, 2))

        random, age = each_orbit(rng.uniform(-1, 1, len(orbits))), cycles / np.ptp(cycles)
        depth, phase, strength = np.ones(cycles.shape), cycles, self.strength
        match self.change:
            case "random depth":
                depth += strength * random
            case "alternating":
                depth -= 0.7 * strength * each_orbit(orbits % 2)
            case "wandering":
                depth += (
                    0.5 * strength * np.sin(2 * np.pi * (rng.uniform(0.5, 3) * age + rng.random()))
                )
            case "spots multiply":
                depth *= star[:, None]
            case "random times":
                phase = cycles - 0.5 * strength * self.width * random
            case "wrong period":
                phase = cycles - strength * self.width * (age - age.mean())
            case "random widths":
                lag = _wrapped(cycles)
                phase = cycles + 0.3 * strength * random * lag * np.exp(-((lag / 0.15) ** 2))
        return self.size * np.mean(depth * SHAPES[self.shape](phase, self.width), axis=1)


def random_signal(rng: np.random.Generator, period: float, start: float, cadence: float) -> Signal:
    """From 0.01 to 50% in size. A third are steady."""
    narrowest = min(max(0.01, 3 * cadence / period), 0.15)
    return Signal(
        shape=str(rng.choice(list(SHAPES))),
        change="steady" if rng.random() < 1 / 3 else str(rng.choice(CHANGES[1:])),
        size=float(np.exp(rng.uniform(np.log(1e-4), np.log(0.5)))),
        period=period,
        t0=start + period * rng.random(),
        width=float(np.exp(rng.uniform(np.log(narrowest), np.log(0.15)))),
        strength=rng.uniform(0.2, 1) ** 2,
        seed=int(rng.integers(2**31)),
    )
