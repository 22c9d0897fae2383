"""The header and the tables for people without this package. `load` needs none of them."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.time import Time, TimeDelta

from ..inputs.values import plain_values
from ..orbit import Orbit
from ..version import __version__

#: What one header card holds of a text, between its quotes.
CARD_LENGTH = 68
#: FITS numbers a table's columns with three digits.
MAX_COLUMNS = 999


def primary_header(orbit: Orbit, meta: Mapping[str, Any]) -> fits.Header:
    """The target, the ephemeris and the settings."""
    solution, header = orbit.solution, fits.Header()
    # With "folded" in it, lightkurve.read would take the file for a plain folded light curve.
    header["CREATOR"] = f"lk-fourierfold {__version__}"
    if name := meta.get("LABEL") or meta.get("OBJECT"):
        header["OBJECT"] = card_text(name)
    header["PERIOD"] = solution.period, "[d]"
    if orbit.t0 is not None:
        whole, fraction = divmod(float(orbit.t0.jd1), 1)
        carry, fraction = divmod(fraction + float(orbit.t0.jd2), 1)
        header["T0_JDI"] = int(whole + carry), "[d] Julian date of mid-transit: whole part"
        header["T0_JDF"] = fraction, "[d] and fraction"
        header["TIMESYS"] = orbit.t0.scale.upper(), "time scale of that date"
    header["EPOCHPH"] = orbit.axis.epoch, "[d] phase at which ROWS has mid-transit"
    header["MEANFLUX"] = solution.mean, "the constant of the Fourier series"
    header["FLUXUNIT"] = card_text(orbit.unit)
    header["EXPTIME"] = solution.exposure, "[d] exposure that smears the signal"
    header["METHOD"] = solution.method
    header["SYMMETRY"] = bool(solution.symmetric), "whether only the cosines were kept"
    header["FLATBASE"] = solution.covariance.baseline is not None, "after remove_baseline"
    return header


def card_text(value: Any) -> str:
    """The nearest text that a header card can hold: short, printable ASCII."""
    letters = unicodedata.normalize("NFKD", str(value))
    text = re.sub("[^ -~]", "?", "".join(c for c in letters if not unicodedata.combining(c)))
    text = text[:CARD_LENGTH]
    while len(text) + text.count("'") > CARD_LENGTH:  # A quote is written twice.
        text = text[:-1]
    return text


def table_hdu(name: str, columns: Mapping[str, Any]) -> fits.BinTableHDU:
    """The columns that hold one real number a row, under names that FITS allows."""
    kept: dict[str, fits.Column] = {}
    for title, column in columns.items():
        if isinstance(column, TimeDelta):
            column = column.to(u.day)
        if isinstance(column, Time) or not isinstance(column, np.ndarray):
            continue
        title = re.sub(r"\W", "_", card_text(title)).upper()
        if column.ndim != 1 or column.dtype.kind not in "fiub" or not title or title in kept:
            continue
        values, unit = plain_values(column), _fits_unit(getattr(column, "unit", None))
        whole = column.dtype.kind == "i" and np.isfinite(values).all()
        kept[title] = fits.Column(title, "K" if whole else "D", unit, array=values)
    return fits.BinTableHDU.from_columns(list(kept.values())[:MAX_COLUMNS], name=name)


def _fits_unit(unit: Any) -> str | None:
    if unit is None:
        return None
    try:
        return unit.to_string("fits") or None
    except (ValueError, TypeError):  # FITS has no electrons; Kepler's own files name them anyway.
        return card_text(unit)
