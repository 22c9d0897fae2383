"""Transit times as the command takes them: "measure", "none", or a file."""

import math
import os
from pathlib import Path

from ..core.options import MEASURE, NONE
from . import values


def transit_times(text: str, base: Path = Path()) -> str | bool | list[float]:
    """Parse ``measure``, ``none``, ``FILE``, or ``FILE:PLANET`` for only that planet's rows."""
    if text.lower() in (MEASURE, NONE):
        return text.lower() == MEASURE and MEASURE
    # These imports are slow, and seldom needed.
    from ..files.columns import as_floats
    from ..files.mid_times import of_one_planet, read_mid_times, time_column

    try:
        table = read_mid_times(base / os.path.expanduser(text))
    except OSError as error:
        raise ValueError(str(error)) from None
    try:
        times = as_floats(table := of_one_planet(table), name := time_column(table))
    except ValueError as error:
        raise ValueError(f"{text}: {error}") from None
    if name == "time" and "offset" in table.colnames:  # So `timing()` of 0.3.0 was saved.
        times = times + as_floats(table, "offset")
    return [float(each) for each in times if math.isfinite(each)]


def other_period(
    text: str, unit: str = "d", decimal: str = ".", base: Path = Path()
) -> float | tuple[float, str | bool | list[float]]:
    """Parse ``PERIOD`` or ``PERIOD:TIMES``, where ``TIMES`` is as for `transit_times`."""
    period, _, times = text.partition(":")
    days = values.days(period, unit, decimal)
    return (days, transit_times(times, base)) if times else days
