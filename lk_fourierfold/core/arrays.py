"""Plain arrays: how to strip whatever wraps one, and how to compile a loop over them."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, TypeGuard, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

# These aliases only inform the reader: numpy's stubs cannot follow a dtype through arithmetic.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Bools = NDArray[np.bool_]
Ints = NDArray[np.integer]

#: The ratio of Gaussian noise's standard deviation to its median absolute value.
SIGMA_PER_MEDIAN = 1.4826

Function = TypeVar("Function", bound=Callable[..., Any])


def plain_values(values: ArrayLike) -> Floats:
    """A new array of native doubles, without a unit, and with NaN for masked entries."""
    plain = np.array(getattr(values, "unmasked", values), dtype=float)
    mask = getattr(values, "mask", None)
    if mask is not None and not callable(mask):
        plain[np.asarray(mask, bool)] = np.nan
    return plain


def is_whole(value: object) -> TypeGuard[int]:
    """Whether the value is a Python or NumPy integer. A bool does not count."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def median(values: Floats) -> Floats:
    """The median along the last axis, for values without NaN. NumPy's takes four times as long."""
    half = values.shape[-1] // 2
    parted = np.partition(values, half)
    upper = parted[..., half]
    return upper if values.shape[-1] % 2 else (upper + parted[..., :half].max(axis=-1)) / 2


def robust_sigma(residuals: Floats) -> Floats:
    """The residuals' standard deviation about zero, from a median, which outliers do not raise."""
    return SIGMA_PER_MEDIAN * median(np.abs(residuals))


def lower_quantile(values: Floats, part: float) -> Floats:
    """The quantile along the last axis, rounded down to one of the values, which have no NaN."""
    rank = int(part * (values.shape[-1] - 1))
    return np.partition(values, rank)[..., rank]


def fade_in(values: Floats | float, start: Floats | float, end: Floats | float) -> Floats:
    """A weight that goes evenly from 0 at ``start`` to 1 at ``end``, where a test would jump."""
    return np.clip((values - start) / (end - start), 0.0, 1.0)


def long_dot(left: Floats, right: Floats) -> float:
    """``left @ right``, without waking BLAS's threads, which would then keep other cores busy."""
    return float(np.einsum("i,i", left, right))


def fraction(cycles: Floats) -> Floats:
    """``cycles % 1``, in a tenth of the time."""
    return -np.floor(cycles) + cycles  # In this order, numpy reuses the first array.


def compiled(function: Function) -> Function:
    """Compile it at its first call, and keep the result on disk for all later processes.

    The first fold after installing waits for this. Each NumPy function that a loop calls, even
    `np.zeros`, is compiled too and takes longer than the loop. So the caller allocates all arrays,
    and passes contiguous ones: another layout would be compiled anew.
    """
    # Sums may be reordered, but NaN and infinity keep their meaning.
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"reassoc", "contract", "arcp"},
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
    }
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # Neither the package's folder nor the user's is writable.
        return cast(Function, numba.njit(function, **options))
