"""Numbers with errors, and progress, for people to read."""

import sys
import warnings
from typing import Any

import numpy as np


def with_error(value: float, error: float) -> str:
    """Both rounded to two significant digits of the error."""
    if not (0 < error < np.inf and np.isfinite(value)):
        return f"{value:.6g} ± {error:.2g}"
    decimals = 1 - int(np.floor(np.log10(error)))
    if -4 < decimals < 7:
        shown = max(decimals, 0)
        return f"{round(value, decimals):.{shown}f} ± {round(error, decimals):.{shown}f}"
    exponent = int(np.floor(np.log10(max(abs(value), error))))
    shown, scale = min(decimals + exponent, 16), 10.0**exponent
    return f"({value / scale:.{shown}f} ± {error / scale:.{shown}f})e{exponent}"


def progress_bar(total: int, unit: str, wanted: bool) -> Any:
    """A tqdm bar, which shows only in a terminal or a notebook."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A notebook with no widgets gets the plain bar.
        from tqdm.auto import tqdm

    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(total=total, unit=unit, disable=not (wanted and watched and total))
