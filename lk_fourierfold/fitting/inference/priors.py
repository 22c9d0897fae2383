"""Priors, each as a map from a standard normal number to a value.

So the optimizer and the sampler both work in a space with no bounds, in which every model has the
same prior, and a step of 1 is a large one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Floats


@dataclass(frozen=True)
class Normal:
    mean: float
    sigma: float

    def value(self, x: Floats) -> Floats:
        return self.mean + self.sigma * x

    def standard(self, value: float) -> float:
        return (value - self.mean) / self.sigma


class Angle(Normal):
    """A prior on an angle in degrees. A Gaussian wrapped at twice its sigma is flat to 2%."""

    def __init__(self, period: float) -> None:
        super().__init__(0.0, period / 2)


@dataclass(frozen=True)
class LogNormal:
    median: float
    sigma: float  #: The standard deviation of the natural logarithm.

    def value(self, x: Floats) -> Floats:
        return self.median * np.exp(np.clip(self.sigma * x, -20, 20))

    def standard(self, value: float) -> float:
        return float(np.log(value / self.median) / self.sigma)


@dataclass(frozen=True)
class Uniform:
    lower: float
    upper: float

    def value(self, x: Floats) -> Floats:
        return self.lower + (self.upper - self.lower) * special.ndtr(np.clip(x, -7, 7))

    def standard(self, value: float) -> float:
        part = (value - self.lower) / (self.upper - self.lower)
        return float(special.ndtri(np.clip(part, 1e-6, 1 - 1e-6)))


Prior = Normal | LogNormal | Uniform
