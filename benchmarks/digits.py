"""Measured numbers, with the digits that the manual gives them."""

import numpy as np


def _as_precise_as(value: float, other: float) -> str:
    """Down to the second digit of the other number, and with commas from five digits on."""
    decimals = 1 - int(f"{other:.1e}".partition("e")[2])
    rounded = round(float(value), decimals)
    return f"{rounded:{',' if abs(rounded) >= 1e4 else ''}.{max(decimals, 0)}f}"


def two_digits(value: float) -> str:
    return _as_precise_as(value, value)


def with_error(value: float, error: float, scale: float = 1.0) -> str:
    """Both times ``scale``, with two digits of the error."""
    return f"{_as_precise_as(scale * value, scale * error)} ± {two_digits(scale * error)}"


def mean_and_spread(pulls: np.ndarray) -> str:
    return f"{np.nanmean(pulls):+.2f} / {np.nanstd(pulls):.2f}"
