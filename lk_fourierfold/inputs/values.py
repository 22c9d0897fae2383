"""Strip whatever wraps an array of numbers."""

from typing import Any

import numpy as np

from ..solvers.stretch import Floats


def plain_values(values: Any) -> Floats:
    """A new array of native doubles, without a unit, and with NaN for masked entries."""
    plain = np.array(getattr(values, "unmasked", values), dtype=float)
    mask = getattr(values, "mask", None)
    if mask is not None and not callable(mask):
        plain[np.asarray(mask, bool)] = np.nan
    return plain
