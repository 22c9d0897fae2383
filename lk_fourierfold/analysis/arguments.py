"""Phases and durations, as the measurements take them."""

from typing import Any

import numpy as np

from ..orbit import Orbit
from ..solvers.stretch import Floats


def in_days(orbit: Orbit, value: Any, name: str) -> Floats:
    """As `Orbit.in_days`, but all must be finite."""
    days = orbit.in_days(value, name)
    if not np.isfinite(days).all():
        raise ValueError(f"`{name}` must be finite, not {value}.")
    return days


def one_value(orbit: Orbit, value: Any, name: str) -> float:
    """One phase or length, in days."""
    days = in_days(orbit, value, name)
    if days.size != 1:
        raise ValueError(f"`{name}` must be one value, not {days.size}.")
    return days.item()


def one_length(orbit: Orbit, value: Any, name: str) -> float:
    """One positive length, in days, that is shorter than the orbit."""
    days = one_value(orbit, value, name)
    if not 0 < days < orbit.axis.period:
        raise ValueError(f"`{name}` is {value}, but must be positive and shorter than the orbit.")
    return days
