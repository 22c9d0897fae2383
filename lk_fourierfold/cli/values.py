"""Values as they are typed after a flag or into a catalogue's cell."""

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.options import MEASURE, NONE, WIDEST_LIBRATION
from ..data.files.layout import to_number

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord

#: Days in each unit of time.
DAYS_IN = {
    **dict.fromkeys(("d", "day", "days"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1 / 24),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 1440),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 86400),
}
#: The units other than degrees that a table may state for a position.
_ANGLE_UNITS = {"rad": "rad"} | dict.fromkeys(
    ("h", "hr", "hour", "hours", "hourangle"), "hourangle"
)


def number(text: str, decimal: str = ".") -> float:
    """A finite number, with the given decimal mark."""
    value = to_number(text.strip(), decimal)
    # Refuse "2,204", which is likelier a period with a decimal comma than one of six years.
    other = "," if decimal == "." else "."
    if not math.isfinite(value) or (text.count(other) == 1 and decimal not in text):
        mark = "point" if decimal == "." else "comma"
        raise ValueError(f"{text!r} is not a number with a decimal {mark}")
    return value


def days(text: str, unit: str | None = "d", decimal: str = ".") -> float:
    """A length of time such as ``3.9h``. A bare number is in ``unit``, or refused without one."""
    digits = text.strip()
    if (written := re.search(r"[a-z]+$", digits.lower())) and written[0] in DAYS_IN:
        digits, unit = digits[: written.start()].strip(), written[0]
    value = number(digits, decimal)
    if value <= 0:
        raise ValueError(f"{text!r} must be positive")
    if unit is None:
        raise ValueError(f"{text!r} could be hours or days; write {digits}h or {digits}d")
    return value * DAYS_IN[unit]


def column(text: str) -> str | int:
    """A column's name, or its number from 0."""
    return int(text) if text.isdecimal() else text


def harmonics(text: str) -> str | int:
    """A number of harmonics, or the name of a rule for it."""
    if text.isdecimal():
        return int(text)
    if text not in ("auto", "nyquist"):
        raise ValueError(f"{text!r} is not auto, nyquist or a whole number")
    return text


def count(text: str) -> int:
    """A whole number from 1."""
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"{text!r} is not a whole number from 1")
    return int(text)


def libration(text: str) -> float:
    """The amplitude of a trojan's libration, in degrees."""
    if not 0 <= (degrees := number(text)) <= WIDEST_LIBRATION:
        raise ValueError(f"{text!r} is not from 0 to {WIDEST_LIBRATION:.0f} degrees")
    return degrees


def dilution(text: str, decimal: str = ".") -> str | list[float]:
    """``header``, a fraction, or one for each file with ``;`` or ``/`` between them."""
    if text == "header":
        return text
    return [number(part.strip(), decimal) for part in re.split("[;/]", text)]


def position(
    ra: str, dec: str, units: tuple[str, str] = ("", ""), decimal: str = "."
) -> "SkyCoord":
    """A star's position, from degrees, from the ``units`` of a table, or from three parts each."""
    from astropy.coordinates import Angle, SkyCoord  # This import is slow, and seldom needed.

    def angle(text: str, stated: str, sexagesimal: str) -> Angle:
        # Two parts are refused, as a spreadsheet saves 21:14:56.88 as the time 14:56.9.
        if len(re.findall(r"\d[\d.,]*", text)) == 3:
            return Angle(text.replace(",", "."), sexagesimal)
        return Angle(number(text, decimal), _ANGLE_UNITS.get(stated, "deg"))

    with suppress(ValueError):
        if 0 <= (longitude := angle(ra, units[0], "hourangle")).deg <= 360:
            return SkyCoord(longitude, angle(dec, units[1], "deg"))
    raise ValueError(
        f"{ra!r}, {dec!r} is no position; give degrees, or three parts each, as in 21:14:56.88 "
        "and -55:52:18.7"
    )


def coord(words: Sequence[str]) -> "SkyCoord":
    """A star's position from the words after a flag, of which the first half is the RA."""
    parts = " ".join(words).replace(",", " ").split()
    return position(" ".join(parts[: len(parts) // 2]), " ".join(parts[len(parts) // 2 :]))


def measured(text: str, decimal: str = ".") -> list[float]:
    """A number, or one with its error as in ``1.02+-0.03``: the mean and the sigma."""
    mean, *sigma = (number(part, decimal) for part in re.split(r"\+/?-|±", text, maxsplit=1))
    return [mean, sigma[0] if sigma else 0.0]


def date(text: str) -> float | str:
    """A Julian date, or a calendar date in the form that astropy reads."""
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None).isoformat()
    except ValueError:
        return number(text)


def transit_times(text: str, base: Path = Path()) -> str | bool | list[float]:
    """Parse ``measure``, ``none``, ``FILE``, or ``FILE:PLANET`` for only that planet's rows."""
    if text.lower() in (MEASURE, NONE):
        return text.lower() == MEASURE and MEASURE
    # These imports are slow, and seldom needed.
    from ..data.files.columns import as_floats
    from ..data.files.mid_times import of_one_planet, read_mid_times, time_column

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
    length = days(period, unit, decimal)
    return (length, transit_times(times, base)) if times else length
