"""Read FITS files: those of the missions through lightkurve, any other as a plain table."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import lightkurve as lk
import numpy as np
from astropy.io import fits
from astropy.table import Column, Table, vstack
from astropy.time import Time
from astropy.utils.exceptions import AstropyWarning
from lightkurve.io.detect import detect_filetype

from ...core.arrays import plain_values
from ...exceptions import warn
from .columns import FULL, ColumnKey, column_names, find_column, role
from .header import KEYWORDS, position
from .producers import MISSION_FLAGS
from .rows import flagged, keep, rows_of
from .times import ZERO_POINTS, true_times
from .unpack import check_rows, one_line, read_start, unpacked_size

#: The products that lightkurve reads, and whether its reader takes a flux column and a bitmask.
_TAKES_OPTIONS = {
    **dict.fromkeys(("KeplerLightCurve", "TessLightCurve", "QLP", "ELEANOR", "PATHOS"), True),
    **dict.fromkeys(("CDIPS", "TASOC", "EVEREST", "TGLC"), True),
    **dict.fromkeys(("K2SFF", "KEPSEISMIC"), False),
}

#: The FITS keywords for the date from which times count, each with its own zero point as a JD.
_REFERENCE_KEYWORDS = {"BJDREF": 0.0, "MJDREF": ZERO_POINTS["mjd"], "JDREF": 0.0}
#: The names of tables that hold one more reduction of a light curve, and not one more band.
_REDUCTION = re.compile(r"ap(er|\d|\b)|sap|pdc|psf|raw|cor|detr|bin|model|flat", re.IGNORECASE)
#: The first header must end within this many bytes, which are 12,500 cards.
MAX_HEADER_BYTES = 1_000_000


def mission_product(path: Path) -> str | None:
    """Check that the file is whole and holds a light curve; give lightkurve's name for its kind."""
    if b"END".ljust(80) not in read_start(path, MAX_HEADER_BYTES):  # astropy would search it all.
        raise ValueError("is truncated or damaged: its FITS header has no end; fetch it again")
    size = unpacked_size(path)
    with _opened(path) as hdus:
        if "FFOLDVER" in hdus[0].header:
            raise ValueError("is a saved result; open it with FourierFoldedLightCurve.read")
        for hdu in hdus:
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
                check_rows(hdu.header["NAXIS2"])
            place = hdu.fileinfo()
            if place["datLoc"] + hdu.size > size:
                raise ValueError(f"is truncated at {size:,} bytes; fetch it again")
        end = place["datLoc"] + place["datSpan"]
        if end < size:
            place["file"].seek(end)
            if b"XTENSION".startswith(place["file"].read(8)):
                raise ValueError(f"is truncated or damaged after byte {end:,}; fetch it again")
        _tables(hdus)
        try:
            product = detect_filetype(hdus)
        except AttributeError:  # lightkurve expects a table in the first extension.
            return None
    if product == "Folded":
        raise ValueError("is already folded; give the light curve that it was made from")
    if product and product.endswith("TargetPixelFile"):
        raise ValueError(
            "is a target pixel file; choose an aperture and make a light curve first, "
            "with lightkurve.read(path).to_lightcurve()"
        )
    return product if product in _TAKES_OPTIONS else None


def read_mission(
    path: Path,
    product: str,
    time_column: ColumnKey | None,
    flux_column: ColumnKey | None,
    flux_err_column: ColumnKey | None,
    quality_bitmask: str | int,
) -> lk.LightCurve:
    """A light curve as `lightkurve.read` gives it, with the columns that were asked for."""
    with _opened(path) as hdus:
        columns = _tables(hdus)[0].columns
        place = position(_keywords(_tables(hdus)[0].header, hdus[0].header))
        names, time_unit = column_names(columns.names), str(columns[0].unit).lower()
    keys = {"time": time_column, "flux": flux_column, "flux_err": flux_err_column}
    time, flux, error = (
        None if key is None else find_column(names, key, f"{kind}_column")
        for kind, key in keys.items()
    )
    options: dict[str, str | int] = {}
    if quality_bitmask != "default":
        options["quality_bitmask"] = quality_bitmask
    if options and product in ("KEPSEISMIC", "CDIPS"):
        warn(f"quality_bitmask has no effect on {path.name}, a {product} file.")
    if flux:
        options["flux_column"] = flux
    try:
        with warnings.catch_warnings():
            # CDIPS gives units to its columns of text.
            warnings.filterwarnings("ignore", "column .* has a unit but is kept")
            lc = lk.read(str(path), **(options if _TAKES_OPTIONS[product] else {}))
            for column in lc.itercols():
                if getattr(column, "dtype", np.dtype(float)).kind in "SU":
                    column.unit = None
    except lk.LightkurveError as failure:
        if isinstance(failure.__cause__, KeyboardInterrupt):  # lightkurve wraps even Ctrl-C.
            raise KeyboardInterrupt from None
        cause = one_line(failure.__cause__ or failure)
        raise ValueError(f"lightkurve cannot read it as {product} ({cause})") from failure

    if time != "time" and time in lc.colnames:
        raise ValueError(f"is a mission file with its own time column, not {time!r}")
    if flux and flux in lc.colnames and flux != "flux":
        # lightkurve ignores the choice where the file has a column that is called FLUX.
        lc["flux"] = lc[flux]
        lc.meta["FLUX_ORIGIN"] = flux
        if not error and f"{flux}_err" in lc.colnames:
            error = f"{flux}_err"
        elif "flux" in names:
            lc["flux_err"] = lc["flux"] * np.nan
    if error:
        lc["flux_err"] = lc[error]
    if product == "TGLC" and not flux:
        _use_unfiltered(lc)
    if not len(lc):
        raise ValueError(f"has no cadences that pass quality_bitmask={quality_bitmask!r}")

    # lightkurve assumes the mission's format, even in a file that it saved in another.
    if time_unit in ("jd", "mjd", "bkjd", "btjd") and time_unit != lc.time.format:
        lc.time = Time(lc.time.value, format=time_unit, scale=lc.time.scale)
    times, meta = true_times(lc)
    if times is not lc.time:
        lc.time = times
    if meta:
        lc.time.format = "jd"
    lc.meta.update(meta | place, PRODUCER=lc.meta.get("AUTHOR") or product)
    if product == "KEPSEISMIC":
        _mark_inpainted(lc, path)
    return _good_rows(lc, product, quality_bitmask)


def _good_rows(lc: lk.LightCurve, product: str, bitmask: str | int) -> lk.LightCurve:
    """Drop the bad rows that lightkurve kept, and count all dropped rows in ``meta["DROPPED"]``."""
    passed = np.asarray(lc.meta.get("QUALITY_MASK", []), bool)
    dropped = {} if passed.all() else {"flagged in quality": int(np.sum(~passed))}
    if product in MISSION_FLAGS and bitmask not in ("none", 0):
        kept, more = keep(flagged(lc, MISSION_FLAGS[product], bitmask), len(lc))
        lc, dropped = lc[kept], dict(Counter(dropped) + Counter(more))
    lc.meta["DROPPED"] = dropped
    return lc


def _use_unfiltered(lc: lk.LightCurve) -> None:
    """Replace TGLC's default flux, which went through a one-day filter, by an unfiltered one.

    A star near an edge has no PSF flux, so the aperture flux is the second choice.
    """
    for name in (each for each in ("psf_flux", "aperture_flux") if each in lc.colnames):
        values = plain_values(lc[name])
        if np.mean(values > 0) > FULL:
            lc["flux"], lc.meta["FLUX_ORIGIN"] = values / np.nanmedian(values) * lc.flux.unit, name
            return


def _mark_inpainted(lc: lk.LightCurve, path: Path) -> None:
    """Add the column ``inpainted``, from KEPSEISMIC's last extension, where 1 means observed."""
    with _opened(path) as hdus:
        if isinstance(hdus[-1], fits.ImageHDU) and hdus[-1].shape == (len(lc),):
            lc["inpainted"] = hdus[-1].data != 1


def read_fits_table(path: Path, band: str | None) -> Table:
    """The rows of all tables of times and fluxes, each with its filter or its name as its band."""
    with _opened(path) as hdus:
        named = [
            (str(hdu.header.get("FILTER") or hdu.name or number), _table(hdu, hdus[0].header))
            for number, hdu in enumerate(_tables(hdus), start=1)
        ]
    curves = [(name, table) for name, table in named if _is_light_curve(table)] or named[:1]
    names, tables = zip(*curves, strict=True)
    if len(tables) == 1:
        return tables[0]
    for name, table in curves:
        table.setdefault("band", name)
    if band is not None and (rows := rows_of(band, {"band": np.array(names)})).sum() == 1:
        return tables[rows.argmax()]
    if any(map(_REDUCTION.search, names)):
        warn(f"Only the first table of {path.name} was read. Set band to one of {names} to choose.")
        return tables[0]
    labels = [{name: _label(table[name]) for name in table.colnames} for table in tables]
    shared = [
        name for name in labels[0] if all(each.get(name) == labels[0][name] for each in labels)
    ]
    if not _is_light_curve(tables[0][shared]):
        raise ValueError(f"has tables of unlike times or fluxes; set band to one of {names}")
    return vstack([table[shared] for table in tables], metadata_conflicts="silent")


def _is_light_curve(table: Table) -> bool:
    return len(table) > 1 and {"time", "flux"} <= {role(table, name) for name in table.colnames}


def _label(column: Column) -> tuple[object, ...]:
    return column.unit, column.description, column.meta.get("zero_point"), column.shape[1:]


def _keywords(*headers: fits.Header) -> dict[str, str]:
    """The cards as text, each with its comment, which may give its unit."""
    cards = [
        card for header in headers for card in header.cards if card.value != fits.card.UNDEFINED
    ]
    return {card.keyword: f"{card.value} / {card.comment}" for card in cards}


def _table(hdu: fits.BinTableHDU | fits.TableHDU, primary: fits.Header) -> Table:
    """A table, with the header's time reference noted on its columns."""
    header = {**primary, **hdu.header}
    table = Table.read(hdu, unit_parse_strict="silent", character_as_bytes=False).copy()
    table.rename_columns(table.colnames, column_names(table.colnames))
    table.meta = {key: header[key] for key in ("TELESCOP", "MISSION") if key in header}
    table.meta[KEYWORDS] = _keywords(primary, hdu.header)
    scales = [column.coord_type for column in hdu.columns]
    for name, scale in zip(table.colnames, scales, strict=True):
        if scale and table[name].shape[1:] == (2,):  # astropy saves a time as two parts.
            table[name] = Column(np.sum(table[name], axis=1), unit=table[name].unit)
        if scale or name in ("time", "t"):
            column = table[name]
            frame = {"SOLARSYSTEM": "barycentric", "LOCAL": "geocentric"}
            where = str(header.get("TIMEREF") or header.get("TREFPOS") or "").upper()
            column.description = f"{scale or header.get('TIMESYS') or ''} {frame.get(where, where)}"
            column.unit = column.unit or header.get("TIMEUNIT")
            column.meta.update(_reference(header))
            if header.get("TIMEZERO"):
                table[name] = column + float(header["TIMEZERO"])
    return table


def _reference(header: dict) -> dict[str, float]:
    for keyword, zero in _REFERENCE_KEYWORDS.items():
        whole, fraction = header.get(f"{keyword}I"), header.get(f"{keyword}F")
        parts = [header.get(keyword)] if whole is None else [whole, fraction or 0]
        if all(isinstance(part, int | float) for part in parts):
            return {"zero_point": zero + sum(parts)}  # type: ignore[arg-type]
    return {}


def _tables(hdus: fits.HDUList) -> list[fits.BinTableHDU | fits.TableHDU]:
    if tables := [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]:
        return tables
    raise ValueError("holds no table: it is an image, or is truncated")


@contextmanager
def _opened(path: Path) -> Iterator[fits.HDUList]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)  # A truncated file raises an error instead.
        try:
            with path.open("rb") as file, fits.open(file, memmap=False) as hdus:
                yield hdus
        except (OSError, KeyError, TypeError, AttributeError, fits.VerifyError) as error:
            raise ValueError(
                f"is a truncated or damaged FITS file ({one_line(error)[:80]}); fetch it again"
            ) from error
