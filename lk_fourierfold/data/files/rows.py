"""Which rows of a table hold a measurement, and from which band and instrument."""

import re
from collections.abc import Collection, Mapping

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...core.arrays import Bools, Floats, robust_sigma
from ...exceptions import warn
from .columns import fullest, is_numeric, plain_name
from .producers import Rule, WithBits, find, nonzero, other_than

#: What archives write for "no value": runs of nines, and ASAS-3's 29.999.
SENTINELS = np.array(
    [29.999, *(10.0**n - 10.0**-k for n in range(1, 7) for k in range(5) if n > 1 or k > 1)]
)
#: A magnitude beyond plus or minus this is a sentinel: nothing observable is so faint or bright.
MOST_MAGNITUDES = 50

#: The plain names of columns of quality flags.
_FLAG = re.compile(r"(q|qual|quality|data|cat|dq)? ?flags?|(data |sap )?quality|qual|dq|bad|status")
#: The plain names of columns that mark upper limits.
_LIMIT = re.compile(
    r"(is )?(upper ?lim(it)?|uplim|ul)( flag)?|is ?limit|lim(it)? ?flag|l m?mag|l flux"
    r"|fainter ?than"
)
#: The words that mark a good row in a column of text flags.
_GOOD = ("G", "GOOD", "OK")

#: The most bands or instruments. A column with more distinct values is numbering the images.
MAX_LABELS = 200
#: Objects that are more than this many degrees (3 arcseconds) apart are different stars.
SAME_STAR = 3 / 3600

#: The plain names of columns that give the band, and of those that give the instrument.
_NAMES = {
    "band": re.compile(
        r"(phot |pass|wave)?(band|filter)( ?(code|name|id|pass))?|f|filt|flt|fltr|fid"
    ),
    "instrument": re.compile(
        r"inst(r|rument)?|tel(escope)?|obs(ervatory)?|data ?set|facility|site|cam(era)?|mission"
    ),
}
#: The words in the name of a column that may tell bands or instruments apart.
_MAYBE_BAND = re.compile(
    r"band|filt|\bflt|colou?r|wavelength|\b(channel|inst\w*|tel\w*|observer|survey|source|setup)$"
)
#: The plain names of columns that give the star.
_STAR = re.compile(r"(star|object|target)( name| id)?|name")


def flagged(table: Table, rules: Mapping[str, Rule] | None, bitmask: str | int) -> dict[str, Bools]:
    """Map each reason to the rows that it rejects.

    Without ``rules``, any column whose name suggests flags is used. A number for ``bitmask`` says
    which bits of numeric flags count.
    """
    if rules is None:
        named = [name for name in table.colnames if _FLAG.fullmatch(plain_name(name))]
        chosen = {name: _evident_rule(name, cells(table, name), bitmask) for name in named}
    else:
        chosen = {name: rule for key, rule in rules.items() if (name := find(table, key))}
    bad = {}
    for name, rule in chosen.items():
        flags = cells(table, name)
        if isinstance(rule, WithBits) and not is_numeric(flags):
            raise ValueError(f"column {name!r} holds text where flags belong; mend it")
        if isinstance(rule, WithBits) and isinstance(bitmask, int):
            rule = WithBits(bitmask)
        if rule:
            bad[f"flagged in {name}"] = rule(flags)
    return bad


def cells(table: Table, name: str) -> np.ndarray:
    """A column as plain numbers or stripped text, with 0 or "" where it is empty."""
    column = table[name]
    values = np.asarray(getattr(column, "unmasked", column))
    if is_numeric(values):
        return np.where(np.ma.getmaskarray(column), 0, np.nan_to_num(values))
    text, masked = np.char.strip(values.astype(str)), np.ma.getmaskarray(column)
    return np.where(masked, "", text) if masked.any() else text


def _evident_rule(name: str, flags: np.ndarray, bitmask: str | int) -> Rule | None:
    if flags.ndim > 1 or np.all(flags == flags[0]):
        return None
    if is_numeric(flags):
        if np.mean(flags == 0) > 0.5 or isinstance(bitmask, int):
            return nonzero
    elif np.isin(np.char.upper(flags), _GOOD).any() or np.mean(flags == "") > 0.5:
        return other_than(*_GOOD, "")
    if bitmask != "none":
        warn(
            f"Cannot tell which values of the column {name!r} mark bad rows, so all were kept. "
            "Remove those rows yourself; quality_bitmask='none' silences this."
        )
    return None


def upper_limits(table: Table, flux: str) -> Bools:
    """The rows that are upper limits, as marked in the flux's cell (">13.7") or in a column."""
    limits = np.zeros(len(table), bool) | (table[flux].info.meta or {}).get("is_limit", False)
    for name in table.colnames:
        if _LIMIT.fullmatch(plain_name(name)):
            marks = cells(table, name)
            if not is_numeric(marks):
                limits |= np.isin(np.char.lower(marks), ("<", ">", "true", "t", "yes", "y"))
            elif np.isin(marks, (0, 1)).all():  # Other numbers are each image's depth.
                limits |= marks == 1
    return limits


def sentinels(values: Floats, unit: u.UnitBase) -> Bools:
    """Mark the values that mean "no value".

    A run of nines counts only if it is far from the other values, as 99.99 percent is a real flux.
    """
    size = np.abs(values)
    found = size > MOST_MAGNITUDES if unit == u.mag else np.zeros(len(values), bool)
    suspect = np.flatnonzero(size > 0.999 * SENTINELS.min())
    nines = np.zeros(len(values), bool)
    nines[suspect] = np.isin(size[suspect].astype(np.float32), SENTINELS.astype(np.float32))
    nines[suspect] &= size[suspect] % 10 != 0  # In single precision, 9999.9999 is 10000.
    rest = values[~nines & ~found & np.isfinite(values)] if nines.any() else values[:0]
    if len(rest):
        low, high = np.percentile(rest, [1, 99])
        found |= nines & ((values < 2 * low - high) | (values > 2 * high - low))
    return found


def keep(bad: Mapping[str, Bools], n_rows: int) -> tuple[Bools, dict[str, int]]:
    """The rows to keep, and the count of rows dropped for each reason. No row is counted twice."""
    kept, dropped = np.ones(n_rows, bool), {}
    for reason, rows in bad.items():
        if count := int(np.count_nonzero(rows & kept)):
            dropped[reason] = count
        kept &= ~rows
    if not kept.any():
        reasons = ", ".join(f"{reason}: {count}" for reason, count in dropped.items())
        raise ValueError(f"has no good row ({reasons}); quality_bitmask='none' keeps bad ones")
    return kept, dropped


def labels(
    table: Table, taken: Collection[str | None], by_instrument: bool
) -> dict[str, np.ndarray]:
    """Each row's ``band`` and ``instrument``. Without bands, the instruments serve as bands too."""
    free = [name for name in table.colnames if name not in taken]
    found = {}
    for role, pattern in _NAMES.items():
        named = [name for name in free if pattern.fullmatch(plain_name(name))]
        if role == "band":  # In a table with no header, a column of text is taken for the band.
            named += [n for n in free if re.fullmatch(r"col\d+", n) and not is_numeric(table[n])]
            # A numeric "f" is a flux, and HAT's numbers in "flt" are no bands.
            named = [n for n in named if n not in ("f", "flt") or not is_numeric(table[n])]
        for name in fullest(table, named) if role == "band" or by_instrument else []:
            values = cells(table, name)
            if is_numeric(values) and np.all(values % 1 == 0):
                values = values.astype(np.int64)
            sample = values[:: 1 + len(values) // (100 * MAX_LABELS)]
            few = len(np.unique(sample)) <= min(MAX_LABELS, max(len(table) / 2, 5))
            if values.ndim == 1 and values.dtype.kind != "f" and few:
                found[role] = values
                break
    return {"band": found["instrument"], **found} if "instrument" in found else found


def bands_by_level(
    table: Table, used: Collection[str | None], fluxes: Floats, file_name: str
) -> dict[str, np.ndarray]:
    """Each row's ``band``, from a column that may name bands, if the flux's level follows it.

    Any other column of labels only draws a warning, since it may as well mark the transits.
    """
    rows = np.flatnonzero(np.isfinite(fluxes))[:: 1 + len(table) // (100 * MAX_LABELS)]
    for name in table.colnames:
        column = table[name]
        if name in used or not isinstance(column, np.ndarray) or column.ndim > 1:
            continue
        is_band = _MAYBE_BAND.search(plain_name(name))
        if not (is_band or column.dtype.kind in "US"):
            continue
        distinct, label = np.unique(cells(table, name)[rows], return_inverse=True)
        if 1 < len(distinct) <= min(MAX_LABELS, len(rows) / 4):
            levels = np.array([np.median(fluxes[rows][label == k]) for k in range(len(distinct))])
            if np.std(levels[label]) > robust_sigma(fluxes[rows] - levels[label]):
                if is_band:
                    return {"band": cells(table, name).astype(str)}
                warn(
                    f"In {file_name} the level of the flux depends on the column {name!r}. If that "
                    "tells bands or instruments apart, call it 'band' and give it names."
                )
    return {}


def rows_of(band: str, known: dict[str, np.ndarray]) -> Bools:
    """The rows of the band or instrument that the user names. "g" will do for ZTF's "zg"."""
    names = {str(name): column == name for column in known.values() for name in np.unique(column)}
    for fits in (str.__eq__, _same_letters, lambda name, band: _same_letters(name, "z" + band)):
        if len(matches := [name for name in names if fits(name, band)]) == 1:
            return names[matches[0]]
    raise ValueError(f"band={band!r} is none of its bands: {', '.join(map(repr, names))}")


def _same_letters(one: str, other: str) -> bool:
    return one.lower() == other.lower()


def warn_of_several_stars(table: Table, file_name: str) -> None:
    """Warn if a file seems to hold several stars, as a cone search or a journal's table can."""
    plain = {plain_name(name): name for name in table.colnames}
    several = [
        name
        for key, name in plain.items()
        if _STAR.fullmatch(key)
        and 1 < len({plain_name(str(star)) for star in set(cells(table, name))}) < len(table) / 2
    ]
    if "oid" in plain and all(
        key in plain and is_numeric(table[plain[key]]) for key in ("ra", "dec")
    ):
        star = np.unique(cells(table, plain["oid"]), return_inverse=True)[1]
        ra, dec = (np.radians(cells(table, plain[key])) for key in ("ra", "dec"))
        direction = np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)
        centres = [np.bincount(star, each) / np.bincount(star) for each in direction]
        if np.linalg.norm(np.ptp(centres, axis=1)) > np.radians(SAME_STAR):
            several.append(plain["oid"])
    if several:
        warn(
            f"{file_name} seems to hold several stars, told apart by the column {several[0]!r}. "
            "Keep the rows of one before the fold."
        )
