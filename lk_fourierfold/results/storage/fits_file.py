"""The file's layout, and the checks that it is ours, whole and not too new."""

import json
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote, unquote

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Column, Table
from astropy.time import TimeDelta
from astropy.utils.exceptions import AstropyWarning

from ...core import options
from ...core.arrays import plain_values
from ...core.axes import phase_in_days
from ...core.clock import keywords
from ...core.inputs import FilePath
from ...data.files.unpack import is_fits, local_file, one_line, unpacked_size
from ...folding.fold import Fold
from ...version import __version__
from ..listings import harmonics
from .atomic import atomic_write, check_destination
from .migrations import migrate
from .schema import SCHEMA, Columns, Tables, from_tables, to_tables
from .values import Kinds, decode, encode

#: The most characters of text that one header card holds between its quotes.
CARD_LENGTH = 68
#: The units of the schema's columns. The others are in the flux's unit, in relative flux, or have
#: no unit.
UNITS = {"FREQUENCY": "d-1"} | dict.fromkeys(["PERIOD", "TIME", "EXPOSURE", "SPACING"], "d")
#: The most columns in a FITS table, which numbers them with three digits.
MAX_COLUMNS = 999

#: The version of the file format. Raise it whenever an older release could not read a new file.
FORMAT_VERSION = 2
#: The attributes of each column's ``info`` that are saved with it.
COLUMN_NOTES = ("description", "format", "meta")
#: The class of a file that names none.
FOLD_CLASS = "FourierFoldedLightCurve"

Loaded = TypeVar("Loaded")


def primary_header(fold: Fold, meta: Mapping[str, Any]) -> fits.Header:
    """The target, the ephemeris and the settings."""
    solution, header = fold.solution, fits.Header()
    # lightkurve.read recognizes the word "folded", and then needs these keywords and the period.
    header["CREATOR"] = f"lk-fourierfold {__version__}: a folded light curve"
    header["ORIGIN"] = "lk-fourierfold"
    epoch = "" if fold.t0 is None else fold.t0.value
    header["EPOCH"] = epoch if isinstance(epoch, float) else card_text(epoch)
    header["PHEPOCH"] = fold.axis.quantity(fold.axis.epoch).value
    header["PHNORM"] = fold.axis.normalized
    if name := meta.get("LABEL") or meta.get("OBJECT"):
        header["OBJECT"] = card_text(name)
    header["PERIOD"] = solution.period, "[d]"
    if fold.t0 is not None:
        whole, fraction = divmod(float(fold.t0.jd1), 1)
        carry, fraction = divmod(fraction + float(fold.t0.jd2), 1)
        header["T0_JDI"] = int(whole + carry), "[d] Julian date of mid-transit: whole part"
        header["T0_JDF"] = fraction, "[d] and fraction"
        header["TIMESYS"] = fold.t0.scale.upper(), "time scale of that date"
        if timeref := keywords(fold.clock.name, fold.t0.scale).get("TIMEREF"):
            header["TIMEREF"] = timeref, "where the light's arrival is timed"
    header["EPOCHPH"] = fold.axis.epoch, "[d] phase at which ROWS has mid-transit"
    header["MEANFLUX"] = solution.mean, "the constant of the Fourier series"
    header["FLUXUNIT"] = card_text(fold.unit)
    header["EXPTIME"] = solution.exposure, "[d] exposure that smears the signal"
    header["METHOD"] = solution.method
    header["SYMMETRY"] = bool(solution.symmetric), "whether only the cosines were kept"
    header["FLATBASE"] = solution.covariance.baseline is not None, "after remove_baseline"
    header["DENOISED"] = fold.denoised is not None, "whether the rows are the denoised curve"
    return header


def fit_header() -> fits.Header:
    return fits.Header(
        {"CREATOR": f"lk-fourierfold {__version__}: a fit", "ORIGIN": "lk-fourierfold"}
    )


def fit_hdu(rows: Table) -> fits.BinTableHDU:
    """A fit's table. Its text is reduced to ASCII, and ``CONTENTS`` has the exact names."""
    columns = {
        name.upper(): list(map(card_text, column)) if column.dtype.kind == "U" else np.array(column)
        for name, column in rows.columns.items()
    }
    return fits.BinTableHDU(Table(columns), name="ROWS")


def card_text(value: object) -> str:
    """The nearest text that a header card can hold: short, printable ASCII."""
    letters = unicodedata.normalize("NFKD", str(value))
    text = re.sub("[^ -~]", "?", "".join(c for c in letters if not unicodedata.combining(c)))
    text = text[:CARD_LENGTH]
    while len(text) + text.count("'") > CARD_LENGTH:  # A quote is written twice.
        text = text[:-1]
    return text


def table_hdus(rows: Table, fold: Fold, tables: Tables) -> list[fits.BinTableHDU]:
    """The rows, and the schema's tables, with the harmonics' frequencies and errors for readers."""
    time = phase_in_days(rows["time"], fold.axis.period, "time") * u.day
    copies = {"ROWS": {**rows.columns, "time": time}, "HARMONICS": harmonics(fold).columns}
    hdus = []
    for name in copies | tables:
        plain = _plain_columns(copies.get(name, {}))
        for title, values in tables.get(name, {}).items():
            if values.dtype.kind == "U":  # FITS holds only ASCII, and drops blanks at the end.
                values = np.array([quote(text, errors="surrogatepass") for text in values])
            plain[title] = values, plain[title][1] if title in plain else UNITS.get(title)
        described = fits.ColDefs(Table({t: v for t, (v, _) in plain.items()}).as_array())
        for title, (_, unit) in plain.items():
            described[title].unit = unit
        hdus.append(fits.BinTableHDU.from_columns(described, name=name))
    return hdus


def read_columns(hdu: fits.BinTableHDU) -> Columns:
    """Read a schema table that `table_hdus` wrote, in the machine's own byte order."""
    found = {title: np.asarray(hdu.data[title]) for title in hdu.columns.names}
    return {
        title: np.array([unquote(text.strip(), errors="surrogatepass") for text in v.astype(str)])
        if v.dtype.kind in "SUT"
        else v.astype(v.dtype.newbyteorder("="))
        for title, v in found.items()
    }


def _plain_columns(columns: Mapping[str, Column]) -> dict[str, tuple[np.ndarray, str | None]]:
    """The columns with one real number a row, and their units, under names that FITS allows."""
    kept: dict[str, tuple[np.ndarray, str | None]] = {}
    for title, column in columns.items():
        if isinstance(column, TimeDelta):
            column = column.to(u.day)
        title = re.sub(r"\W", "_", card_text(title)).upper()
        is_real = isinstance(column, np.ndarray) and column.dtype.kind in "fiub"
        if is_real and column.ndim == 1 and title and title not in kept and len(kept) < MAX_COLUMNS:
            values, unit = plain_values(column), _fits_unit(getattr(column, "unit", None))
            whole = column.dtype.kind == "i" and np.isfinite(values).all()
            kept[title] = values.astype(np.int64 if whole else float), unit
    return kept


def _fits_unit(unit: u.UnitBase | None) -> str | None:
    if unit is None:
        return None
    try:
        return unit.to_string("fits") or None
    except (ValueError, TypeError):  # FITS has no electrons; Kepler's own files name them anyway.
        return card_text(unit)


def save(table: Table, fold: Fold, path: FilePath | None, overwrite: bool) -> fits.HDUList | None:
    """Write the rows and their orbit; without a path, return what would be written."""
    return _written(partial(_of_fold, table, fold), path, overwrite)


def load(path: FilePath) -> tuple[dict[str, Any], dict[Any, Any], Fold]:
    """Return the columns, the meta and the orbit that were saved."""
    return _loaded(path, FOLD_CLASS, _from_contents)


def save_record(
    value: object, kinds: Kinds, rows: Table, path: FilePath | None, overwrite: bool
) -> fits.HDUList | None:
    """Do the same for a fit. ``rows`` is its table, for other readers of FITS."""

    def hdus() -> fits.HDUList:
        arrays, name = bytearray(), type(value).__name__
        contents = {
            "class": name,
            "needs": [name],
            "tables": [],
            "fit": encode(value, arrays, kinds),
        }
        return _with_contents(fit_header(), [fit_hdu(rows)], contents, arrays)

    return _written(hdus, path, overwrite)


def load_record(path: FilePath, kinds: Kinds, wanted: type[Loaded]) -> Loaded:
    """The inverse of `save_record`."""
    return _loaded(path, wanted.__name__, lambda own, buffer, _: decode(own["fit"], buffer, kinds))


def _written(
    hdus: Callable[[], fits.HDUList], path: FilePath | None, overwrite: bool
) -> fits.HDUList | None:
    if path is None:
        return hdus()
    check_destination(path, overwrite)
    made = hdus()
    with atomic_write(path, overwrite) as draft:
        made.writeto(draft, checksum=True)
    return None


def _loaded(path: FilePath, wanted: str, restore: Callable[..., Loaded]) -> Loaded:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"`path` must be a file name, not {type(path).__name__}.")
    with local_file(path) as found:
        if not is_fits(found):
            raise ValueError("is not a FITS file; only what `to_fits` wrote can be restored")
        size = unpacked_size(found)
        try:
            return restore(*_checked_contents(found, size, wanted))
        except (_Refusal, MemoryError):
            raise
        except Exception as error:  # Astropy raises many kinds of error for a damaged header.
            raise _damaged(one_line(error)[:80]) from error


class _Refusal(ValueError):
    """An error whose message is already worded for the user."""


def _damaged(cause: str) -> _Refusal:
    return _Refusal(f"is truncated or damaged ({cause}); copy or save it again")


def _of_fold(table: Table, fold: Fold) -> fits.HDUList:
    arrays, tables = bytearray(), to_tables(fold)

    def entry(what: str, name: Any, *parts: Any) -> Any:
        try:
            return encode([name, *parts], arrays)
        except TypeError as error:
            raise TypeError(f"In {what} {name!r}, {error}. Remove it, or make it text.") from error

    contents = {
        "columns": [
            entry("the column", name, column, *(getattr(column.info, n) for n in COLUMN_NOTES))
            for name, column in table.columns.items()
        ],
        "meta": [entry("the meta entry", key, value) for key, value in table.meta.items()],
        "unit": encode(fold.unit, arrays),
        "t0": encode(fold.t0, arrays),
        "tables": list(tables),
    }
    readable = table_hdus(table, fold, tables)
    return _with_contents(primary_header(fold, table.meta), readable, contents, arrays)


def _with_contents(
    header: fits.Header, tables: list[fits.BinTableHDU], contents: dict[str, Any], arrays: bytearray
) -> fits.HDUList:
    text = json.dumps(contents, allow_nan=False, separators=(",", ":")).encode("ascii")
    primary = fits.PrimaryHDU()
    primary.header["FFOLDVER"] = FORMAT_VERSION, "version of the lk-fourierfold file format"
    primary.header.extend(header)
    hdus = fits.HDUList([primary, *tables])
    for name, content in (("CONTENTS", text), ("ARRAYS", arrays)):
        hdus.append(fits.ImageHDU(np.frombuffer(content, np.uint8), name=name))
    for hdu in hdus:
        hdu.add_checksum()
    if sum(hdu.filebytes() for hdu in hdus) > options.MAX_FILE_BYTES:
        raise ValueError(
            f"The file would be over the limit of {options.MAX_FILE_BYTES:,} bytes, and could not "
            "be read back. Fold fewer cadences, or save the rows alone with `write`."
        )
    return hdus


def _checked_contents(
    path: Path, size: int, wanted: str
) -> tuple[dict[str, Any], np.ndarray, Tables]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)  # A damaged file raises an error instead.
        with path.open("rb") as file, fits.open(file, memmap=False) as hdus:
            _check_version(hdus[0].header.get("FFOLDVER"))

            def checked(name: str) -> fits.ImageHDU | fits.BinTableHDU:
                if name not in hdus or hdus[name].fileinfo()["datLoc"] + hdus[name].size > size:
                    raise _damaged(f"{name} is missing or cut short")
                # Astropy gives 0 for a wrong checksum, and 2 if a tool removed it, which is
                # allowed.
                if 0 in (hdus[name].verify_datasum(), hdus[name].verify_checksum()):
                    raise _damaged(f"the checksum of {name} is wrong")
                return hdus[name]

            # The primary header is not checked: people add notes, and only the version is read.
            checked("ROWS")
            contents = json.loads(checked("CONTENTS").data.tobytes())
            if (held := contents.get("class", FOLD_CLASS)) != wanted:
                raise _Refusal(f"holds a {card_text(held)}; open it with that class's `read`")
            if unknown := set(contents.get("needs", ())) - {*SCHEMA, wanted}:
                raise _Refusal(f"cannot be read without its {min(unknown)}; upgrade lk-fourierfold")
            known = [name for name in contents.get("tables", ["HARMONICS"]) if name in SCHEMA]
            return contents, checked("ARRAYS").data, {n: read_columns(checked(n)) for n in known}


def _check_version(version: Any) -> None:
    if version is None:
        raise _Refusal(
            "is not a saved result of fourier_fold; open a light curve with lk_fourierfold.read"
        )
    if type(version) is not int or version < 1:
        raise _damaged(f"its format version is {version!r}")
    if version > FORMAT_VERSION:
        raise _Refusal(
            f"has format version {version}, but this release reads up to {FORMAT_VERSION}; "
            "upgrade lk-fourierfold"
        )


def _from_contents(
    contents: dict[str, Any], buffer: np.ndarray, tables: Tables
) -> tuple[dict[str, Any], dict[Any, Any], Fold]:
    columns = {}
    for name, column, *notes in decode(contents["columns"], buffer):
        for note, value in zip(COLUMN_NOTES, notes, strict=True):
            if value is not None:
                setattr(column.info, note, value)
        columns[name] = column
    if "orbit" in contents:
        fold = migrate(decode(contents["orbit"], buffer))
    else:
        fold = from_tables(tables, decode(contents["unit"], buffer), decode(contents["t0"], buffer))
    return columns, dict(decode(contents["meta"], buffer)), fold
