"""Read a catalogue: a table with a target in each row."""

import os
import re
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy.coordinates import SkyCoord

from ..core.inputs import JULIAN_DATES
from ..core.options import FITS, NONE, READ_OPTIONS, SEARCHES, STAR_OPTIONS
from ..core.schedule import solar_transit
from ..data.files.layout import is_missing
from ..data.files.tables import read_measurements, read_table
from ..data.files.times import zero_point
from ..data.listings import as_settings, is_mere_limit, usable_star
from ..exceptions import held_back, warn
from . import values
from .paths import find_files
from .target import Star, Target
from .values import other_period, transit_times

#: The columns that may name a target. A row takes the first that it fills, as ExoFOP leaves
#: "Planet Name" empty for most candidates.
LABELS = (
    *("name", "target name", "planet name", "pl name", "kepoi name"),
    *("planet", "target", "object", "id", "toi", "ctoi", "tid", "tic id"),
)
#: The names that each other column may have, the preferred first. Some are the NASA Exoplanet
#: Archive's or ExoFOP's.
NAMES = {
    "files": ("files", "file", "filename", "file name", "paths", "path", "folder"),
    "period": ("period", "orbital period", "p", "pl orbper", "koi period"),
    "t0": ("t0", "epoch", "epoch time", "tc", "pl tranmid", "koi time0bk", "transit epoch"),
    "duration": ("duration", "t14", "pl trandur", "koi duration", "pl trandurh"),
    "ra": ("ra deg", "ra", "raj2000", "ra j2000", "rastr"),
    "dec": ("dec deg", "dec", "dej2000", "decj2000", "dec j2000", "decstr"),
    **{
        key: (key.replace("_", " "),)
        for key in (
            "other_periods",
            "transit_times",
            "regressors",
            "dilution",
            *sorted(READ_OPTIONS),
        )
    },
}
#: The names of the columns for the star, which only fits and searches read. The first is the
#: flag's, and the others are the archives'.
STAR_NAMES = {
    "star_radius": ("star radius", "st rad", "koi srad", "stellar radius"),
    "star_mass": ("star mass", "st mass", "koi smass", "stellar mass"),
    "star_density": ("star density", "st dens"),
    "teff": ("teff", "st teff", "koi steff", "stellar eff temp"),
    "logg": ("logg", "st logg", "koi slogg", "stellar log g"),
}
#: The columns without which a row cannot be folded.
REQUIRED = ("files", "period", "t0")
#: The columns that hold lengths of time.
LENGTHS = ("period", "duration", "other_periods")

#: What follows the name of a value in that of its error.
_ERROR_ENDS = (" err", " error", "err1", " err1")
#: The units that may follow the name of a column for the star.
_STAR_UNITS = (
    *("k", "cgs", "dex", "cm s^2", "g cm3"),
    *("rsun", "r sun", "solrad", "msun", "m sun", "solmass"),
)
#: The units of the Archive's columns that are not in days or full BJDs.
_IMPLIED_UNITS = {"koi time0bk": "bkjd", "pl trandur": "h", "pl trandurh": "h", "koi duration": "h"}
#: What may follow an epoch's name: "BJD_TDB", "BTJD", "BJD - 2457000". Not "BJD err".
_DATES = re.compile(r"(b|h|m|r|bm|bk|bt)?jd( ?tdb)?( ?[-−–]? ?2[\d,.]+)?")

#: Many a CTOI was uploaded with days in the column for hours, which makes its transit 24 times too
#: short. So a duration under this part of a Sun-like star's is not believed. TRAPPIST-1 b has 0.29.
SHORTEST_CTOI = 0.25

#: A row's text, by header.
Cells = Mapping[str, str]


@dataclass(frozen=True)
class Column:
    """One column, and the header of its limit flags, which the Archive's tables have."""

    header: str
    name: str  #: Which of its possible names it has.
    unit: str  #: Empty if the table gives none.
    limit: str | None


@dataclass(frozen=True)
class Columns:
    """The columns that a catalogue's rows are read from."""

    labels: list[str]  #: The headers of those that may name a target, the preferred first.
    values: dict[str, Column]  #: By the keys of `NAMES` and `STAR_NAMES`, and "eccentricity".
    errors: dict[str, Column]  #: Those of the star's values that have a column for their errors.
    of_ctois: bool  #: Whether this is ExoFOP's list of the community's candidates.


def find_columns(units: Mapping[str, str], with_star: bool) -> Columns:
    """Tell the columns from their headers, each given with the unit that the table states."""
    wanted = NAMES | (STAR_NAMES | {"eccentricity": ("pl orbeccen",)} if with_star else {})
    found = {key: column for key in wanted if (column := _find(key, wanted[key], units))}
    # A table with neither a period nor an epoch is one of stars to search.
    needed = REQUIRED if "period" in found or "t0" in found else REQUIRED[:1]
    if missing := [key for key in needed if key not in found]:
        raise ValueError(
            f"has no column {' or '.join(missing)}; its header must name files, and either both "
            f"period and t0 or neither, but has {', '.join(units)}"
        )
    errors = {}
    for key in STAR_NAMES.keys() & found:
        # ExoFOP puts the unit before the ending: "Stellar Radius (R_Sun) err".
        names = (*STAR_NAMES[key], _words(found[key].header))
        if column := _find(key, tuple(n + end for n in names for end in _ERROR_ENDS), units):
            errors[key] = column
    labels = {name: column.header for name in LABELS if (column := _find("name", (name,), units))}
    return Columns(list(labels.values()), found, errors, of_ctois="ctoi" in labels)


def _words(label: str) -> str:
    plain = unicodedata.normalize("NFKC", label).lower()  # Some keyboards type wide brackets.
    return " ".join(re.sub(r"[_()\[\]/]|(?<=[a-z])-(?=[a-z])", " ", plain).split())


def _find(key: str, names: tuple[str, ...], units: Mapping[str, str]) -> Column | None:
    headers = {_words(header): header for header in units}
    for name in names:
        found = []
        for words, header in headers.items():
            unit, stated = words.removeprefix(name).strip(), _words(units[header])
            is_bound = unit == "min" and f"{name} max" in headers
            if f"{words} ".startswith(f"{name} ") and _is_unit(key, unit) and not is_bound:
                stated = stated if key in ("ra", "dec") or _is_unit(key, stated) else ""
                unit = unit or _IMPLIED_UNITS.get(name) or stated
                found.append(Column(header, name, unit, limit=headers.get(f"{name}lim")))
        if len(found) > 1:
            both = " and ".join(repr(column.header) for column in found)
            raise ValueError(f"{both} could each be the {key}; keep one of them")
        if found:
            return found[0]
    return None


def _is_unit(key: str, unit: str) -> bool:
    if key == "t0":
        return not unit or values.DAYS_IN.get(unit) == 1 or bool(_DATES.fullmatch(unit))
    if key in STAR_NAMES:
        return not unit or unit in _STAR_UNITS
    return not unit or (key in LENGTHS and unit in values.DAYS_IN)


@dataclass(frozen=True)
class Row:
    """A row's name, its target or what is wrong with it, and which of its values were not used."""

    name: str
    target: Target | Star | Exception
    warnings: tuple[str, ...] = ()


def read_catalogue(path: str, settings: dict[str, Any]) -> list[Row]:
    """Read each row as a target. ``settings`` apply wherever a row gives no value of its own."""
    # Read the table once for its headers, and again to get every cell as text.
    table = read_table(path, text_columns=list(read_table(path).columns))
    units = dict.fromkeys(table.columns, "") | _stated_units(path)
    records = table.to_dict("records")
    try:
        columns = find_columns(units, with_star=bool({*FITS, *SEARCHES} & set(settings)))
        searched = [_lacks_period(cells, columns) for cells in records]
        # A search always has a use for the star's values.
        of_stars = find_columns(units, with_star=True) if any(searched) else columns
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    base, rows = Path(os.path.expanduser(path)).absolute().parent, []
    for number, (cells, is_searched) in enumerate(zip(records, searched, strict=True), start=1):
        name, used = _name(cells, columns) or f"row {number}", of_stars if is_searched else columns
        try:
            with held_back() as said:
                own = _parse(cells, used, table.attrs["decimal"], base, settings)
            files, period, t0 = (own.pop(key, None) for key in REQUIRED)
            own = settings | own
            target = Star(name, files, own) if is_searched else Target(name, files, period, t0, own)
            rows.append(Row(name, target, tuple(said)))
        except (ValueError, OSError) as error:
            rows.append(Row(name, error.with_traceback(None)))
    return rows


def _lacks_period(cells: Cells, columns: Columns) -> bool:
    return "period" not in columns.values or is_missing(cells[columns.values["period"].header])


def _stated_units(path: str) -> dict[str, str]:
    """Map each header to the unit that a row of units or an ECSV header gives it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            table = read_measurements(Path(os.path.expanduser(path)).absolute())
    except ValueError:  # That reader is stricter than a catalogue needs to be.
        return {}
    infos = [column.info for column in table.itercols()]
    return {info.name: str(info.unit or info.description or "") for info in infos}


def _name(cells: Cells, columns: Columns) -> str:
    """The row's first name. One like "NA" stands only if the row has no other."""
    names = [cells[header] for header in columns.labels if cells[header]]
    return min(names, key=is_missing, default="")


def _parse(
    cells: Cells, columns: Columns, decimal: str, base: Path, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """The row's files, ephemeris and settings."""
    parsed = _filled(cells, columns.values, decimal, base)
    needed = REQUIRED[:1] if _lacks_period(cells, columns) else REQUIRED
    if missing := [columns.values[key] for key in needed if key not in parsed]:
        fault = "no value" if is_missing(cells[missing[0].header]) else "only a limit"
        raise ValueError(f"column {missing[0].header!r} has {fault} in this row")

    ra, dec = parsed.pop("ra", None), parsed.pop("dec", None)
    if ra and dec and (coord := _coord(ra, dec, columns, decimal)):
        parsed["coord"] = coord

    too_short = SHORTEST_CTOI * solar_transit(parsed.get("period", 0.0))
    if columns.of_ctois and parsed.get("duration", too_short) < too_short:
        header = columns.values["duration"].header
        warn(f"Column {header!r} is not used here: {cells[header]} seems to be days, not hours.")
        del parsed["duration"]

    eccentricity = parsed.pop("eccentricity", 0.0)
    star = {key: parsed.pop(key) for key in STAR_NAMES if key in parsed}
    errors = _filled(cells, columns.errors, decimal, base)
    orbit = {} if "eccentric" in settings else as_settings(eccentricity)
    return parsed | orbit | _star(star, errors, columns)


def _filled(
    cells: Cells, columns: Mapping[str, Column], decimal: str, base: Path
) -> dict[str, Any]:
    """The value of each of these columns that has one in this row."""
    parsed: dict[str, Any] = {}
    for key, column in columns.items():
        cell = cells[column.header]
        if (key, cell) == ("regressors", NONE):
            parsed[key] = []
            continue
        if not cell or (is_missing(cell) and key not in ("files", "quality_bitmask")):
            continue
        if key == "files":
            whole = os.path.exists(base / cell)
            parsed[key] = find_files([cell] if whole else _listed(cell, "[;|]") or [cell], base)
            continue
        flag = cells[column.limit] if column.limit else ""
        try:
            if is_missing(flag) or not is_mere_limit(key, values.number(flag, decimal)):
                parsed[key] = _value(key, cell, column.unit, decimal, base)
        except ValueError as error:
            raise ValueError(f"column {column.header!r}: {error}") from None
    return parsed


def _star(
    star: Mapping[str, list[float]], errors: Mapping[str, list[float]], columns: Columns
) -> dict[str, list[float]]:
    """The star's settings. An archive's values are treated as those of a planet given by name."""
    own, listed = {}, {}
    for key, (mean, sigma) in star.items():
        sigma = abs(errors[key][0]) or sigma if key in errors else sigma
        if columns.values[key].name == STAR_NAMES[key][0]:
            own[key] = [mean, sigma]
        else:
            listed[STAR_OPTIONS[key]] = mean, sigma
    listed = usable_star(listed)
    return own | {flag: list(listed[key]) for flag, key in STAR_OPTIONS.items() if key in listed}


def _coord(ra: str, dec: str, columns: Columns, decimal: str) -> SkyCoord | None:
    """The star's position. Most light curves need none, so one that is garbled fails no row."""
    units = columns.values["ra"].unit, columns.values["dec"].unit
    try:
        return values.position(ra, dec, units, decimal)
    except ValueError as error:
        warn(f"The row's position is not used: {error}.")
        return None


def _value(key: str, cell: str, unit: str, decimal: str, base: Path) -> Any:
    if key == "t0":
        t0 = values.number(cell, decimal)
        zero = zero_point(re.sub(r"(?<=[a-z]) ?(?=2)", "-", unit)) or 0.0
        return t0 if t0 > JULIAN_DATES[0] else t0 + zero
    if key == "other_periods":
        parts = _listed(cell, r"[;|]|,?\s+(?=\d)")
        return [other_period(part, unit or "d", decimal, base) for part in parts]
    if key == "transit_times":
        return transit_times(cell, base)
    if key == "regressors":
        return _listed(cell, r"[;|,\s]")
    if key in STAR_NAMES:
        return values.measured(cell, decimal)
    if key == "eccentricity":
        return values.number(cell, decimal)
    if key == "dilution":
        return values.dilution(cell, decimal)
    if key in LENGTHS:
        return values.days(cell, unit or ("d" if key == "period" else None), decimal)
    return values.column(cell) if key.endswith("_column") else cell


def _listed(cell: str, separator: str) -> list[str]:
    return [part.strip() for part in re.split(separator, cell) if part.strip()]
