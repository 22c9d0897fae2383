"""Numbers with errors, for people to read."""

import numpy as np


def with_error(value: float, error: float, lower_limit: float = np.nan) -> str:
    """The text "value ± error", rounded to two significant digits of the error; or the limit."""
    if np.isfinite(lower_limit):
        return f"over {lower_limit:.3g}"
    if not (0 < error < np.inf and np.isfinite(value)):
        return f"{value:.{6 if error else 12}g} ± {error:.2g}"
    decimals = 1 - int(np.floor(np.log10(error)))
    # A period or a date has many digits but no leading zeros, so an exponent would not shorten it.
    if -4 < decimals < 7 or (0 < decimals < 16 and abs(value) >= 0.1):
        shown = max(decimals, 0)
        return f"{round(value, decimals) + 0.0:.{shown}f} ± {round(error, decimals):.{shown}f}"
    exponent = int(np.floor(np.log10(max(abs(value), error))))
    shown, scale = min(decimals + exponent, 16), 10.0**exponent
    return f"({value / scale:.{shown}f} ± {error / scale:.{shown}f})e{exponent}"


def readable_time(days: float) -> str:
    """A length of time, in the unit that suits it."""
    for unit, length in (("d", 1), ("h", 1 / 24), ("min", 1 / 1440)):
        if days >= 2 * length:
            return f"{days / length:.3g} {unit}"
    return f"{days * 86400:.3g} s"
