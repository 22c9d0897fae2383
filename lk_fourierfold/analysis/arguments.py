"""Phases and durations, as the measurements take them."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta

from ..inputs.phase import phase_in_days
from ..orbit import Orbit
from ..solvers.stretch import Floats


def in_days(orbit: Orbit, value: Any, name: str) -> Floats:
    """Finite phases or lengths in days; on a stack, whose period counts as one day, in orbits."""
    is_time = isinstance(value, TimeDelta) or (
        isinstance(value, u.Quantity) and value.unit.is_equivalent(u.day)
    )
    if is_time and orbit.t0 is None:
        raise ValueError(
            f"`{name}` is a time, but a stack has no one period. Use u.cycle or u.deg."
        )
    days = phase_in_days(value, orbit.axis.period, name)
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
