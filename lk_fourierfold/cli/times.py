"""Transit times as the command takes them: "measure", "none", or a file."""

import os
import re
from pathlib import Path

from ..core.options import MEASURE, NONE
from . import values

#: The name of a column of mid-transit times starts like this.
_TIME = re.compile(r"time|t0|tc|t_?mid|mid|transit_?time|b[kt]?jd", re.IGNORECASE)
#: A column whose name contains this holds errors, not times.
_ERROR = re.compile(r"err|sig|unc", re.IGNORECASE)


def transit_times(text: str, base: Path = Path()) -> str | bool | list[float]:
    """Parse ``measure``, ``none``, ``FILE``, or ``FILE:PLANET`` for only that planet's rows."""
    if text.lower() in (MEASURE, NONE):
        return text.lower() == MEASURE and MEASURE
    from ..files.text.tables import read_table  # This import is slow, and seldom needed.

    name, planet = text, ""
    if ":" in text and not os.path.exists(base / os.path.expanduser(text)):
        name, planet = text.rsplit(":", 1)
    try:
        table = read_table(base / os.path.expanduser(name), marked_rows=False)
    except OSError as error:
        raise ValueError(str(error)) from None
    if planet:
        table = table[(table.astype(str) == planet).any(axis=1)]
        if table.empty:
            raise ValueError(f"{name}: has no row that names {planet!r}")
    names = [c for c in table.columns if _TIME.match(str(c)) and not _ERROR.search(str(c))]
    names = list(table.columns) if len(table.columns) == 1 else names
    if len(names) != 1:
        raise ValueError(
            f"{name}: cannot tell which of {', '.join(map(str, table.columns))} holds the "
            "mid-transit times; give that column alone, or name it time"
        )
    if table[names[0]].dtype.kind != "f":
        raise ValueError(f"{name}: the column {names[0]} holds text; give the times as numbers")
    # A saved table of `timing()` has the predicted time, and the offset from it.
    times = table[names[0]] + table.get("offset", 0)
    return [float(each) for each in times.dropna()]


def other_period(
    text: str, unit: str = "d", decimal: str = ".", base: Path = Path()
) -> float | tuple[float, str | bool | list[float]]:
    """Parse ``PERIOD`` or ``PERIOD:TIMES``, where ``TIMES`` is as for `transit_times`."""
    period, _, times = text.partition(":")
    days = values.days(period, unit, decimal)
    return (days, transit_times(times, base)) if times else days
