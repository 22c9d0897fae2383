"""Plain arrays, and how to strip whatever wraps one."""

from numbers import Integral
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names are for the reader: numpy's stubs cannot follow a dtype through mixed arithmetic.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Bools = NDArray[np.bool_]
Ints = NDArray[np.integer]


def plain_values(values: ArrayLike) -> Floats:
    """A new array of native doubles, without a unit, and with NaN for masked entries."""
    plain = np.array(getattr(values, "unmasked", values), dtype=float)
    mask = getattr(values, "mask", None)
    if mask is not None and not callable(mask):
        plain[np.asarray(mask, bool)] = np.nan
    return plain


def is_whole(value: object) -> TypeGuard[int]:
    """Whether it is an integer of Python's or NumPy's, and no truth value."""
    return isinstance(value, Integral) and not isinstance(value, bool)
