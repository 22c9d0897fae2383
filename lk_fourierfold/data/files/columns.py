"""Tell which columns of a table hold the time, the flux and its error."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...core.arrays import robust_sigma
from ...exceptions import warn

#: A column's name in any case, or its number from 0.
ColumnKey = str | int

#: A table of up to this many unnamed columns is taken to be time, flux and error, in that order. A
#: wider one is taken so only if its values show it.
MAX_POSITIONAL_COLUMNS = 3

#: A column is passed over if it has under this fraction as many values as a rival for its role.
FULL = 0.5

#: The largest ratio of a column of errors to the flux's scatter. An error bar is at most about the
#: scatter, while a second column of flux is hundreds of times that.
MAX_ERROR_TO_SCATTER = 10

#: This fraction of a column of errors must be positive. The rest may be sentinels.
MOSTLY_POSITIVE = 0.8

#: The most columns that a message lists, so that it stays one readable line.
MAX_LISTED = 40

#: The words in a column's name that mark it as a time, a flux, a magnitude or an error.
_TIME = re.compile(r"\b([a-z]{0,2}jd|times?|t|date|datetime|timestamp|utc|days?|unix)\b")
FLUX = re.compile(r"flux|mag(nitude)?s?\b|^f$|\b(counts|brightness|intensity|fcor|fraw)\b")
_ERROR = re.compile(
    r"err(or)?s?\b|\b(sig|sigma|unc|uncert|uncertainty|std|stddev|dy|df)\b|^e "
    r"|(^[de]|\berr(or)?|\bsig(ma)?|\bunc)(?=flux|mag)|(?:(?<=flux)|(?<=mag))(sig(ma)?|unc|std)\b"
)
#: The words that mark a column as something else, such as a background or a model.
_SIDE_PRODUCT = re.compile(
    r"\b(bkg|bg|sky|background|model|flags?|quality|exp|exposure|limit|lim|phase)\b|^time corr$"
    r"|^[flnqru] (m?mag|flux)$|zero ?point|\bzp\b"
)
#: Names of time columns, the best first. Times that are not barycentric are up to 8 minutes off.
_TIME_PREFERENCE = (r"\bbjd tdb\b", r"\bb[ktm]?jd\b", "^time$", r"\bhjd\b", r"jd\b", r"\btime\b")
#: Names of flux columns, the best first.
_FLUX_PREFERENCE = ("^flux$", "^pdcsap flux$", "^mag(nitude)?$")


def column_names(given: Sequence[str]) -> list[str]:
    """Make names lower-case and distinct. All columns that share a name get their number added."""
    names = [" ".join(name.lower().split()) or f"col{k}" for k, name in enumerate(given)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}_{k}" for k, name in enumerate(names)]


def find_column(names: Sequence[str], key: ColumnKey, option: str) -> str:
    """The one of the lower-case `names` that the user means by `key`."""
    wanted = " ".join(str(key).lower().split())
    if isinstance(key, str):
        for spelling in (str, _bare):
            matches = [name for name in names if spelling(name) == wanted]
            if len(matches) == 1:
                return matches[0]
    if wanted.isdecimal() and int(wanted) < len(names):
        return names[int(wanted)]
    raise ValueError(f"{option}={key!r} is none of its columns: {_listed(names, names)}")


def choose_columns(
    table: Table, time: ColumnKey | None, flux: ColumnKey | None, error: ColumnKey | None
) -> tuple[str, str, str | None]:
    """The names of the time, flux and error columns: those asked for, or else the evident ones."""
    names = table.colnames
    keys = {"time_column": time, "flux_column": flux, "flux_err_column": error}
    asked = [None if key is None else find_column(names, key, opt) for opt, key in keys.items()]
    taken = [name for name in asked if name]
    if len(set(taken)) < len(taken):
        raise ValueError("time_column, flux_column and flux_err_column must be different columns")
    if len(names) < 2:
        raise ValueError("is not a light curve: it needs a column of times and one of fluxes")
    if all(re.fullmatch(r"col\d+|time", name) for name in names) and is_time_flux_error(table):
        evident = names[:3]
        if all(own in (None, name) for own, name in zip(asked, evident, strict=True)):
            return evident[0], evident[1], evident[2]
    free = [name for name in names if name not in taken]
    time_name = asked[0] or _time_column(table, free)
    free = [name for name in free if name != time_name]
    flux_name = asked[1] or _flux_column(table, free, time_name)
    free = [name for name in free if name != flux_name]
    return time_name, flux_name, asked[2] or _error_column(table, free, flux_name)


def is_time_flux_error(table: Table) -> bool:
    """Whether a wide table of numbers begins with time, flux and error.

    The first column must mostly rise or mostly fall, and the third be like the second's scatter.
    """
    names = table.colnames
    if len(names) <= MAX_POSITIONAL_COLUMNS or not all(map(is_numeric, table.itercols())):
        return False
    columns = np.array([as_floats(table, name) for name in names[:3]])
    time, flux, error = columns[:, np.isfinite(columns).all(axis=0)]
    if len(time) < 5 or np.all(time % 1 == 0) or np.mean(error > 0) < MOSTLY_POSITIVE:
        return False
    scatter, rising = robust_sigma(np.diff(flux)) / np.sqrt(2), np.mean(np.diff(time) > 0)
    alike = scatter / MAX_ERROR_TO_SCATTER < np.median(error) < scatter * MAX_ERROR_TO_SCATTER
    return bool(alike and not 0.1 < rising < 0.9)


def fullest(table: Table, names: list[str]) -> list[str]:
    """Drop the names of columns that are far emptier than another.

    A zero counts as empty, since some programs write it for no value.
    """
    if len(names) < 2:
        return names
    counts = [
        np.count_nonzero(np.nan_to_num(as_floats(table, name)))
        if is_numeric(table[name])
        else np.count_nonzero(np.asarray(table[name]).astype(str) != "")
        for name in names
    ]
    return [name for name, n in zip(names, counts, strict=True) if n >= FULL * max(counts)]


def is_numeric(column: object) -> bool:
    """Whether a column has one number a row."""
    if not isinstance(column, np.ndarray):
        return False
    return column.dtype.kind in "iufb" and column.ndim == 1


def as_floats(table: Table, name: str) -> np.ndarray:
    """A column that has to hold numbers, with NaN where it is masked."""
    column = table[name]
    if not is_numeric(column):
        cell = (column.info.meta or {}).get("not_a_number")
        fault = f"holds {cell[:40]!r}, which is not a number" if cell else "is not one number a row"
        raise ValueError(f"column {name!r} {fault}; mend it, or choose another column")
    return np.where(np.ma.getmaskarray(column), np.nan, np.asarray(column, dtype=float))


def plain_name(name: str) -> str:
    """A column name's words and numbers, without its unit: "mag 2 err" for "MAG2_ERR (mag)"."""
    return words(_bare(name))


def _bare(name: str) -> str:
    """A column's name without the unit in brackets."""
    return re.sub(r"\s*[(\[\uff08].*", "", name)


def words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.lower().replace("j.d.", "jd")))


def role(table: Table, name: str) -> str:
    """What a column holds, going by its name and then by its description; "" if neither says."""
    if isinstance(table[name], Time):
        return "time"
    if name == "f" and not _holds_numbers(table, name):
        return "other"  # A column "f" of text is the filter.
    if name[0] in "de" and name[1:] in table.colnames and not _TIME.search(name):
        return "error"
    if name in ("dmag", "dflux") and name[1:] not in table.colnames:
        return "flux"  # Differential photometry, not an error.
    for text in (_bare(name), name, table[name].info.description or ""):
        roles = {"other": _SIDE_PRODUCT, "error": _ERROR, "flux": FLUX, "time": _TIME}
        for found, pattern in roles.items():
            if pattern.search(words(text)):
                return found
    return ""


def _preferred(candidates: list[str], preferences: Sequence[str]) -> list[str]:
    for pattern in preferences:
        if best := [name for name in candidates if re.search(pattern, plain_name(name))]:
            return best
    return candidates


def _listed(names: Sequence[str], shown: Sequence[str]) -> str:
    entries = [f"{names.index(name)} ({name[:30]})" for name in shown[:MAX_LISTED]]
    return ", ".join(entries) + (", ..." if len(shown) > MAX_LISTED else "")


def _undecided(table: Table, what: str, candidates: list[str]) -> ValueError:
    return ValueError(
        f"cannot tell which column is the {what}; "
        f"set {what}_column to one of {_listed(table.colnames, candidates or table.colnames)}"
    )


def _time_column(table: Table, free: list[str]) -> str:
    named = fullest(table, [name for name in free if role(table, name) == "time"])
    named = _preferred(named, _TIME_PREFERENCE)
    if len(named) == 1:
        return named[0]
    first, *others = table.colnames
    if not named and first in free and not role(table, first):
        # If a later column only rises, it may be the time, and the first a row number or a flux.
        rivals = [name for name in others if name in free and _rises(table, name)]
        doubtful = rivals and is_numeric(table[first])
        if doubtful and _rises(table, first):
            doubtful = len(others) > 1 and table[first].dtype.kind in "iu"
        # Whole numbers under a name such as "frame" or "id" count something else than days.
        doubtful = doubtful or (table[first].dtype.kind in "iu" and first != "col0")
        numbers = [name for name in others if is_numeric(table[name])]
        if len(numbers) < MAX_POSITIONAL_COLUMNS and not doubtful:
            return first
    raise _undecided(table, "time", named or free)


def _rises(table: Table, name: str) -> bool:
    return is_numeric(table[name]) and bool(np.all(np.diff(as_floats(table, name)) > 0))


def _flux_column(table: Table, free: list[str], time: str) -> str:
    named = [name for name in free if role(table, name) == "flux"]
    # Text under a plain name such as "flux" is a fault, and is chosen only to be reported.
    plain = [name for name in named if re.search("|".join(_FLUX_PREFERENCE), plain_name(name))]
    named = _preferred(fullest(table, _unlabelled(table, named)) or plain, _FLUX_PREFERENCE)
    if len(named) == 1:
        return named[0]
    unknown = fullest(table, _unlabelled(table, [name for name in free if not role(table, name)]))
    if not named and unknown and table.colnames.index(time) < table.colnames.index(unknown[0]):
        if len(unknown) == 1:
            return unknown[0]
        if len(unknown) == 2 == len(_unlabelled(table, free)) and _could_be_error(table, *unknown):
            return unknown[0]
    raise _undecided(table, "flux", named or unknown or free)


def _holds_numbers(table: Table, name: str) -> bool:
    """Whether a column is mostly numbers. A few faulty cells pass here, to be reported later."""
    return is_numeric(table[name]) or bool((table[name].info.meta or {}).get("mostly_numbers"))


def _unlabelled(table: Table, names: list[str]) -> list[str]:
    """Drop the names of columns of text, such as one that names the band."""
    return [name for name in names if _holds_numbers(table, name)]


def _could_be_error(table: Table, flux: str, error: str) -> bool:
    if not is_numeric(table[error]):
        return False
    fluxes, errors = (x[np.isfinite(x)] for x in (as_floats(table, flux), as_floats(table, error)))
    # Empty or constant errors are a placeholder.
    if not errors.size or not fluxes.size or np.ptp(errors) == 0:
        return True
    positive = np.mean(errors >= 0) > MOSTLY_POSITIVE
    return positive and 0 < np.median(errors) < MAX_ERROR_TO_SCATTER * fluxes.std()


def _error_column(table: Table, free: list[str], flux: str) -> str | None:
    def stem(name: str) -> str:
        bare = name[1:] if name[0] in "de" and name[1:] in table.colnames else name
        return _ERROR.sub("", plain_name(bare)).replace(" ", "")

    names = table.colnames
    errors = [name for name in free if role(table, name) == "error"]
    # The errors of "raw_flux" are "raw_flux_err", or else "raw_err".
    for wanted in (stem(flux), re.sub("(?<=.)(flux|mag)$", "", stem(flux))):
        if own := fullest(table, [name for name in errors if stem(name) == wanted]):
            if len(own) > 1:
                raise _undecided(table, "flux_err", own)
            return own[0]
    # Otherwise take an error that is named for no other column, if it follows the flux or if there
    # is no other flux.
    claimed = {stem(name) for name in set(names) - set(errors)}
    errors = [name for name in errors if stem(name) not in claimed]
    loose = [
        name
        for name in errors
        if stem(name) in ("", "f", "m", "y", "phot")
        or FLUX.search(words(f"{stem(name)} {table[name].info.description or ''}"))
    ]
    following = names[names.index(flux) + 1 :][:1]
    if following and following[0] in loose:
        return following[0]
    other_fluxes = sum(role(table, name) == "flux" for name in free)
    if len(loose) == 1 and not other_fluxes:
        return loose[0]
    # A third column with a name of its own, such as airmass, is not an error, unless no name tells
    # anything: those are the words of a title.
    is_title = not any(role(table, name) for name in names[:2])
    is_unnamed = is_title or re.fullmatch(r"col\d+", "".join(following))
    if (
        following
        and _unlabelled(table, free) == following
        and is_unnamed
        and _could_be_error(table, flux, following[0])
    ):
        return following[0]
    unused = [name for name in _unlabelled(table, errors) if stem(name) not in ("x", "ra", "dec")]
    # The only errors are the flux's if they are named for a part of its name, or for their kind.
    if len(unused) == 1 and not other_fluxes:
        own_words = set(_ERROR.sub("", plain_name(unused[0])).split())
        if own_words <= {*plain_name(flux).split(), "stat", "tot", "total", "photon", "rel"}:
            return unused[0]
    if len(unused) > other_fluxes:
        warn(
            f"The column {flux!r} was read with no errors. If {unused[0]!r} or another column "
            "holds them, set flux_err_column."
        )
    return None
