"""The file's layout, and the checks that it is ours, whole and not too new."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from .. import limits
from ..atomic import atomic_write, check_destination
from ..inputs.unpack import is_fits, local_file, one_line, unpacked_size
from ..orbit import Orbit
from .arrays import ArrayWriter
from .contents import decode, encode
from .readable import primary_header, table_hdu

#: Raise it whenever an older release could not read a new file.
FORMAT_VERSION = 1
EXTENSIONS = ("ROWS", "HARMONICS", "CONTENTS", "ARRAYS")
COLUMN_NOTES = ("description", "format", "meta")


def save(
    table: Any, orbit: Orbit, path: str | os.PathLike[str] | None, overwrite: bool
) -> fits.HDUList | None:
    """Write the rows and their orbit; without a path, return what would be written."""
    if path is None:
        return _to_hdus(table, orbit)
    check_destination(path, overwrite)
    hdus = _to_hdus(table, orbit)
    with atomic_write(path, overwrite) as draft:
        hdus.writeto(draft, checksum=True)
    return None


def load(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[Any, Any], Orbit]:
    """Return the columns, the meta and the orbit that were saved."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"`path` must be a file name, not {type(path).__name__}.")
    with local_file(path) as found:
        if not is_fits(found):
            raise ValueError("is not a FITS file; only what `to_fits` wrote can be restored")
        size = unpacked_size(found)
        try:
            return _from_contents(*_checked_contents(found, size))
        except (_Refusal, MemoryError):
            raise
        except Exception as error:  # What a damaged header raises in astropy has no one class.
            raise _damaged(one_line(error)[:80]) from error


class _Refusal(ValueError):
    """Worded for the user already."""


def _damaged(cause: str) -> _Refusal:
    return _Refusal(f"is truncated or damaged ({cause}); copy or save it again")


def _to_hdus(table: Any, orbit: Orbit) -> fits.HDUList:
    arrays = ArrayWriter()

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
        "orbit": encode(orbit, arrays),
    }
    text = json.dumps(contents, allow_nan=False, separators=(",", ":")).encode("ascii")
    primary = fits.PrimaryHDU()
    primary.header["FFOLDVER"] = FORMAT_VERSION, "version of the lk-fourierfold file format"
    primary.header.extend(primary_header(orbit, table.meta))
    hdus = fits.HDUList(
        [
            primary,
            table_hdu("ROWS", table.columns),
            table_hdu("HARMONICS", orbit.harmonics().columns),
            fits.ImageHDU(np.frombuffer(text, np.uint8), name="CONTENTS"),
            fits.ImageHDU(np.frombuffer(arrays.buffer, np.uint8), name="ARRAYS"),
        ]
    )
    for hdu in hdus:
        hdu.add_checksum()
    if sum(hdu.filebytes() for hdu in hdus) > limits.MAX_FILE_BYTES:
        raise ValueError(
            f"The file would be over the limit of {limits.MAX_FILE_BYTES:,} bytes, and could not "
            "be read back. Fold fewer cadences, or save the rows alone with `write`."
        )
    return hdus


def _checked_contents(path: Path, size: int) -> tuple[dict[str, Any], np.ndarray]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)  # Damage is an error here instead.
        with path.open("rb") as file, fits.open(file, memmap=False) as hdus:
            _check_version(hdus[0].header.get("FFOLDVER"))
            # Not the primary header: people add notes to it, and nothing else is read from it.
            for name in EXTENSIONS:
                if name not in hdus or hdus[name].fileinfo()["datLoc"] + hdus[name].size > size:
                    raise _damaged(f"{name} is missing or cut short")
                # 0 is a failure; 2 means that a tool took the checksum out.
                if 0 in (hdus[name].verify_datasum(), hdus[name].verify_checksum()):
                    raise _damaged(f"the checksum of {name} is wrong")
            return json.loads(hdus["CONTENTS"].data.tobytes()), hdus["ARRAYS"].data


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
    contents: dict[str, Any], buffer: np.ndarray
) -> tuple[dict[str, Any], dict[Any, Any], Orbit]:
    columns = {}
    for name, column, *notes in decode(contents["columns"], buffer):
        for note, value in zip(COLUMN_NOTES, notes, strict=True):
            if value is not None:
                setattr(column.info, note, value)
        columns[name] = column
    return columns, dict(decode(contents["meta"], buffer)), decode(contents["orbit"], buffer)
