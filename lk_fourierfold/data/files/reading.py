"""Read light curves from files: whole, or only the columns that a fold needs."""

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.time import Time
from astropy.utils.exceptions import AstropyWarning
from lightkurve.units import ppm, ppt
from numpy.typing import NDArray

from ...core.arrays import is_whole
from ...core.inputs import FilePath
from ...core.progress import steps, with_progress
from ...exceptions import warn
from .columns import ColumnKey
from .fits_files import mission_product, read_fits_table, read_mission
from .from_table import Options, check_columns, light_curve
from .header import from_coord
from .tables import first_rows, read_measurements
from .times import check_time_format, convert_or_record, zero_point
from .unpack import check_rows, is_fits, local_file, shown

_QUALITY_MASKS = ("none", "default", "hard", "hardest")

#: For each mission: the program that writes its files, its time format, and its flags.
_PIPELINES = {
    "Kepler": ("FluxExporter2", "bkjd", "SAP_QUALITY", lk.KeplerQualityFlags),
    "TESS": ("LightCurveExporter", "btjd", "QUALITY", lk.TessQualityFlags),
}
#: The columns that tell where the star lay on the detector, which the flux may follow.
_POSITIONS = ("POS_CORR1", "POS_CORR2", "MOM_CENTR1", "MOM_CENTR2")
#: The NumPy dtype of each FITS column format that these files use.
_FORMATS = {"D": ">f8", "E": ">f4", "J": ">i4"}
#: The largest file that is read here, in bytes. A TESS sector at 20 s takes 12 MB.
MAX_BYTES = 50_000_000
#: The bytes in a FITS block. An intact file is a whole number of blocks.
BLOCK = 2880


@with_progress()
def read(
    paths: FilePath | Iterable[FilePath],
    *,
    time_column: ColumnKey | None = None,
    flux_column: ColumnKey | None = None,
    flux_err_column: ColumnKey | None = None,
    time_format: str | None = None,
    flux_unit: str | u.UnitBase | None = None,
    quality_bitmask: str | int = "default",
    band: str | None = None,
    coord: SkyCoord | None = None,
) -> lk.LightCurve | lk.LightCurveCollection:
    """Read light curves from FITS files or text tables, packed or not.

    Parameters
    ----------
    paths : str, path-like, or a sequence of them
        Local files. Their kind and their producer are told from their content.
    time_column, flux_column, flux_err_column : str or int, optional
        A column's name in any case, or its number from 0. Needed only where the file leaves
        it open.
    time_format : str, optional
        What a table's times are: ``"jd"``, ``"bjd"``, ``"hjd"``, ``"mjd"``, ``"bmjd"``,
        ``"hmjd"``, ``"rjd"`` (JD − 2400000), ``"bkjd"``, ``"btjd"``, ``"iso"``, ``"unix"``, or an
        offset such as ``"bjd-2450000"``. A scale may follow, as in ``"hjd_utc"``. By default, the
        producer, the column's name or its values decide.
    flux_unit : str or astropy.units.Unit, optional
        The unit of a table's flux, such as ``"mag"`` or ``"ppm"``, in place of what it says.
    quality_bitmask : {"default", "none", "hard", "hardest"} or int
        Which flagged cadences to leave out, as in `lightkurve.read`. ``"none"`` also keeps
        sentinels and upper limits. ``meta["DROPPED"]`` counts the rows left out, by the reason.
    band : str, optional
        The one band or instrument to keep. By default all are, with a column ``band``.
    coord : astropy.coordinates.SkyCoord, optional
        The star's position, where no header gives it. It overrules the header's, and is kept in
        ``meta["RA"]`` and ``meta["DEC"]``, in degrees (ICRS). With it, geocentric and heliocentric
        times are converted to BJD_TDB at once.

    Returns
    -------
    lightkurve.LightCurve or lightkurve.LightCurveCollection
        A light curve for one path; a collection for a sequence, even of one.

    Raises
    ------
    FileNotFoundError
        If a file is missing.
    ValueError
        If a file is truncated, too large or no light curve, or its columns cannot be told.
    """
    columns = (time_column, flux_column, flux_err_column)
    for key in columns:
        if not (is_whole(key) or isinstance(key, str | None)):
            raise TypeError(f"A column is given by its name or its number, not by {key!r}")
    if not (is_whole(band) or isinstance(band, str | None)):
        raise TypeError(f"band is one name, such as 'V', not {band!r}")
    band = None if band is None else str(band).strip()
    options = Options(
        columns=columns,
        time_format=_time_format(time_format),
        flux_unit=_unit(flux_unit),
        quality_bitmask=_bitmask(quality_bitmask),
        band=band,
        position=from_coord(coord),
    )
    if isinstance(paths, str | os.PathLike):
        return _with_band([_read_one(paths, options)], options.band)[0]

    is_sequence = isinstance(paths, Iterable) and not hasattr(paths, "read")
    listed = list(paths) if is_sequence else [paths]
    for path in listed:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"read takes a path or a sequence of paths, not {type(path).__name__}")
    if not listed:
        raise ValueError("There are no files to read: the sequence of paths is empty")
    curves, n_rows = [], 0
    for path in steps(listed, "Reading"):
        curves.append(_read_one(path, options, n_rows))  # type: ignore[arg-type]
        n_rows += len(curves[-1])
    return lk.LightCurveCollection(_with_band(curves, options.band))


def _with_band(curves: list[lk.LightCurve], band: str | None) -> list[lk.LightCurve]:
    """Refuse ``band`` if no file names its bands, and warn if only some files do."""
    without = [
        shown(lc.meta["FILENAME"])
        for lc in curves
        if not ("band" in lc.colnames or "BAND" in lc.meta)
    ]
    if band is not None and len(without) == len(curves):
        raise ValueError(f"{without[0]}: names no bands or instruments; drop band={band!r}")
    if band is not None and without:
        warn(f"band has no effect on {', '.join(without)}, which name none.")
    return curves


def _read_one(path: FilePath, options: Options, rows_before: int = 0) -> lk.LightCurve:
    with local_file(path) as found:
        if not is_fits(found):
            if start := first_rows(found):
                check_columns(start, options, found.name)
            lc = light_curve(read_measurements(found), options, found.name)
        elif product := mission_product(found):
            lc = _from_mission(found, product, options)
        else:
            lc = light_curve(read_fits_table(found, options.band), options, found.name)
        check_rows(len(lc), rows_before)
    stem = Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", found.name, flags=re.IGNORECASE)).stem
    names = (lc.meta.get("LABEL"), lc.meta.get("OBJECT"))
    lc.meta["LABEL"] = next((name for name in names if isinstance(name, str) and name), stem)
    lc.meta["FILENAME"] = os.fspath(path)
    if options.position:
        lc.meta["RA"], lc.meta["DEC"] = options.position
    convert_or_record(lc, options.position)
    return lc


def _from_mission(path: Path, product: str, options: Options) -> lk.LightCurve:
    """Read a mission's file. Options meant for tables do not override its own format or unit."""
    lc = read_mission(path, product, *options.columns, options.quality_bitmask)
    if options.time_format and zero_point(options.time_format) != zero_point(lc.time.format):
        warn(f"time_format has no effect on {path.name}, which has its own: {lc.time.format}.")
    if options.flux_unit is not None and lc.flux.unit == u.dimensionless_unscaled:
        lc["flux"] = lc.flux.value * options.flux_unit
        lc["flux_err"] = lc.flux_err.value * options.flux_unit
    elif options.flux_unit not in (None, lc.flux.unit):
        warn(f"flux_unit has no effect on {path.name}, which has its own: {lc.flux.unit}.")
    return lc


def _time_format(time_format: str | None) -> str | None:
    if time_format is None:
        return None
    if not isinstance(time_format, str):
        raise TypeError(f"time_format is a name such as 'bkjd', not {time_format!r}")
    check_time_format(time_format)
    return time_format.lower().strip()


def _unit(flux_unit: str | u.UnitBase | None) -> u.UnitBase | None:
    if flux_unit is None:
        return None
    spellings = {"ppm": ppm, "ppt": ppt, "e-/s": u.electron / u.s}
    try:
        return u.Unit(spellings.get(str(flux_unit), flux_unit))
    except (TypeError, ValueError):
        raise ValueError(
            f"flux_unit={flux_unit!r} is no unit; use one such as 'mag', 'ppm' or 'electron/s'"
        ) from None


def _bitmask(quality_bitmask: str | int | None) -> str | int:
    text = str(quality_bitmask).lower()
    if text.isdecimal():
        return int(text)
    if text not in _QUALITY_MASKS:
        raise ValueError(
            f"quality_bitmask={quality_bitmask!r} is unknown; "
            f"use {', '.join(_QUALITY_MASKS)} or a whole number"
        )
    return text


def read_for_fold(paths: Sequence[Path], **options: Any) -> lk.LightCurveCollection:
    """Like `read`, but keep only what a fold uses, if all are Kepler or TESS pipeline files."""
    curves = [] if options else [_lean(path) for path in steps(paths, "Reading")]
    if not curves or any(curve is None for curve in curves):
        return read(paths, **options)
    check_rows(sum(len(curve) for curve in curves if curve is not None))
    return lk.LightCurveCollection(curves)


def _lean(path: Path) -> lk.LightCurve | None:
    """Read a Kepler or TESS pipeline file. Any other or faulty file gives None, for `read`."""
    try:
        size = path.stat().st_size
        if path.suffix != ".fits" or size > MAX_BYTES or size % BLOCK:
            return None
        with path.open("rb") as file:
            if file.read(9) != b"SIMPLE  =":
                return None
            file.seek(0)
            with warnings.catch_warnings(action="error", category=AstropyWarning):
                return _from_pipeline(file, os.fspath(path))
    except Exception:
        return None


def _rows(file: BinaryIO, header: fits.Header) -> NDArray[Any]:
    """The rows of a binary table of plain numbers, without astropy's slow set-up of columns."""
    if any(key.startswith(("TSCAL", "TZERO")) for key in header):
        raise ValueError("A column is scaled.")
    numbers = range(1, header["TFIELDS"] + 1)
    row = np.dtype([(header[f"TTYPE{n}"], _FORMATS[header[f"TFORM{n}"]]) for n in numbers])
    count = header["NAXIS2"]
    return np.frombuffer(file.read(count * header["NAXIS1"]), row, count)


def _from_pipeline(file: BinaryIO, name: str) -> lk.LightCurve | None:
    primary, table = fits.Header.fromfile(file), fits.Header.fromfile(file)
    # Numbered keywords describe the columns.
    meta = {key: each[key] for each in (table, primary) for key in each if not key[-1:].isdigit()}
    program, time_format, column, flags = _PIPELINES[meta["TELESCOP"]]
    if program not in meta["CREATOR"] or meta["ORIGIN"] != "NASA/Ames":
        return None
    data = _rows(file, table)
    rows = np.isfinite(data["TIME"]) & (data[column] & flags.DEFAULT_BITMASK == 0)
    if not rows.any():
        return None
    flux, error = (
        data[key][rows].astype(np.float32) * (u.electron / u.s)
        for key in ("PDCSAP_FLUX", "PDCSAP_FLUX_ERR")
    )
    is_tess = meta["TELESCOP"] == "TESS"
    meta |= {
        "LABEL": meta["OBJECT"] or Path(name).stem,
        "MISSION": meta.get("MISSION", meta["TELESCOP"]),
        "AUTHOR": ("TESS-SPOC" if "tess-spoc" in name else "SPOC") if is_tess else "Kepler",
        "TARGETID": meta.get("TICID" if is_tess else "KEPLERID"),
        "RA": meta.get("RA_OBJ"),
        "DEC": meta.get("DEC_OBJ"),
        "FLUX_ORIGIN": "pdcsap_flux",
        "FILENAME": name,
    }
    time = Time(data["TIME"][rows], format=time_format, scale=meta["TIMESYS"].lower())
    place = {name.lower(): data[name][rows].astype(float) for name in _POSITIONS}
    columns = {"time": time, "flux": flux, "flux_err": error, **place}
    return lk.LightCurve(columns, meta=meta, copy=False)
