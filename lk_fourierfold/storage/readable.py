"""The header and the tables, as lightkurve and any other reader of FITS take them."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Column, Table
from astropy.time import TimeDelta

from ..core.arrays import plain_values
from ..core.clock import keywords
from ..core.phase import phase_in_days
from ..measure.fold import Fold
from ..measure.tables import harmonics
from ..version import __version__
from .schema import Columns, Tables

#: The most characters of text that one header card holds between its quotes.
CARD_LENGTH = 68
#: The units of the schema's columns. The others are in the flux's unit, in relative flux, or have
#: no unit.
UNITS = {"FREQUENCY": "d-1"} | dict.fromkeys(["PERIOD", "TIME", "EXPOSURE", "SPACING"], "d")
#: The most columns in a FITS table, which numbers them with three digits.
MAX_COLUMNS = 999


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
