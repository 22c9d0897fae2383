"""What each archive or pipeline means by its columns. docs/files.md gives the sources."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...core.arrays import Bools
from .columns import as_floats, fullest, is_numeric, is_time_flux_error, plain_name
from .header import KEYWORDS

#: A function that takes a column and marks its bad rows.
Rule = Callable[[np.ndarray], Bools]


def other_than(*good: str | int) -> Rule:
    return lambda cells: (
        ~np.isin(np.char.upper(cells) if cells.dtype.kind == "U" else cells, np.array(good))
    )


def is_true(cells: np.ndarray) -> Bools:
    return other_than("FALSE", "F", "0", "")(cells) if cells.dtype.kind == "U" else cells != 0


@dataclass(frozen=True)
class WithBits:
    """A rule that rejects the rows whose flags have any bit of ``mask``; by default, any bit.

    A number for ``quality_bitmask`` replaces the mask.
    """

    mask: int = -1

    def __call__(self, flags: np.ndarray) -> Bools:
        return flags != 0 if self.mask < 0 else flags.astype(np.int64) & self.mask != 0


nonzero = WithBits()


@dataclass(frozen=True)
class Producer:
    """How to recognize and read the tables of one archive or pipeline.

    Columns are given as regular expressions for their plain names, which are in lower case with
    blanks between the words and numbers: "mag 2 err" for "MAG2_ERR (mag)". The first that matches
    is used. This one would read the columns ``t_bjd``, ``fnorm``, ``fnorm_sig`` and ``ok``::

        Producer(
            "Example",
            columns=("t bjd", "fnorm", "fnorm sig", "ok"),
            times={"t bjd": "bjd tdb"},
            fluxes={"fnorm": "fnorm sig"},
            units={"fnorm( sig)?": u.one},
            bad_if={"ok": other_than(1)},
        )
    """

    name: str
    #: A table that names its columns is recognized by having all of these, whatever its keywords.
    columns: tuple[str, ...] = ()
    #: Only a table that does not is recognized by this test, and by the pattern ``file_name``.
    shape: Callable[[Table], bool] | None = None
    file_name: str = ""
    names: tuple[str, ...] = ()  #: The names to give the first columns, if there is no header.
    #: The time columns, each with its format and scale.
    times: Mapping[str, str] = field(default_factory=dict)
    #: The flux columns, each with its column of errors.
    fluxes: Mapping[str, str] = field(default_factory=dict)
    #: Each column's unit, in place of the file's. A flux needs one, unless the file or its name
    #: tells it from a magnitude.
    units: Mapping[str, u.UnitBase] = field(default_factory=dict)
    #: The columns of flags, each with a rule that marks the bad rows. With None, `rows.flagged`
    #: looks for flags by their names.
    bad_if: Mapping[str, Rule] | None = None
    #: For a table with separate columns for each band: each band's columns, by their new names.
    bands: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: Gives each row's instrument, or None if the archive has put all instruments on one level.
    instrument: Callable[[Table], np.ndarray | None] | None = None
    star: tuple[str, ...] = ()  #: Columns that tell one star from another.


def _is_sdss(table: Table) -> bool:
    if len(table.columns) != 17 or not all(map(is_numeric, table.itercols())):
        return False
    latest = np.nanmax([as_floats(table, name) for name in table.colnames[2::3]], axis=1)
    return bool(np.all((latest < 0) | (latest > 51_000) & (latest < 56_000)) and latest.max() > 0)


def _is_macho(table: Table) -> bool:
    return len(table.columns) == 39 and np.isnan(as_floats(table, "col0")).all()


def _is_juliet(table: Table) -> bool:
    return [is_numeric(column) for column in table.itercols()][:4] == [True, True, True, False]


def _is_report(table: Table) -> bool:
    return table.meta.get(KEYWORDS, {}).get("TYPE", "").upper() == "EXOPLANET"


def _is_night_since_2012(table: Table) -> bool:
    """Whether a table of time, flux and error has dates that count from BJD 2450000.

    Such dates pass 6000 in 2012. They cannot be TESS's, which do not reach 6000 before 2031.
    """
    return is_time_flux_error(table) and 6000 < np.nanmedian(table["col0"]) < 20_000


def _wasp_camera(table: Table) -> np.ndarray | None:
    # An image's name begins with the three digits of its camera.
    names = [name for name in table.colnames if plain_name(name) == "imageid"]
    digits = np.asarray(table[names[0]]).astype(str).astype("U3") if names else np.array([""])
    return digits.astype(int) if np.char.isdigit(digits).all() else None


#: The names of the columns in a survey's file that has no header.
_PLAIN = ("time", "mag", "mag_err")
#: The zero point and the scale of Gaia's times.
_GAIA_TIME = "bjd-2455197.5 tcb"
_GAIA_FLAGS = {"rejected by photometry": is_true, "rejected by variability": is_true}
#: The columns of each band, in a Gaia table that has all three bands in each row.
_GAIA_BANDS = {
    band.upper(): {
        "time": f"{band} (transit|obs) time",
        "flux": f"{band} (transit )?flux",
        "flux_error": f"{band} (transit )?flux error",
        "rejected_by_photometry": "rejected by photometry",
        "rejected_by_variability": f"variability flag {band} reject",
    }
    for band in ("g", "bp", "rp")
}
#: The names of the useful columns of MACHO's 39-column files, by their number from 0.
_MACHO_DUMP = {4: "date", 9: "rmag", 10: "rerr", 24: "bmag", 25: "berr"}
_MACHO_DUMP |= {1: "field", 2: "tile", 3: "seqn"}

PRODUCERS = (
    Producer(
        "AAVSO exoplanet report",
        columns=("date", "diff", "err"),
        shape=_is_report,
        names=("date", "diff", "err"),
        fluxes={"diff": "err"},
    ),
    Producer(
        "AAVSO",
        columns=("jd", "mag(nitude)?", "uncert(ainty)?", "band", "observer( code)?|by"),
        times={"jd": "jd utc"},  # Few observers fill the column HJD.
        fluxes={"mag(nitude)?": "uncert(ainty)?"},
        bad_if={"validation flag|val": other_than("V", "G", "P", "Z", "U", "")},
        instrument=lambda table: None,
    ),
    Producer(
        "AstroImageJ",
        columns=(r"rel flux t \d+( \w+)?",),
        times={"bjd tdb": "", "hjd utc": "", "jd utc": "", "jd 2400000": "jd-2400000 utc"},
        fluxes={r"rel flux t 1": "", r"rel flux t \d+": "", r"rel flux t \d+ \w+": ""},
    ),
    Producer(
        "Muniwin",
        columns=("jd( ?hel)?|hjd", "v c( 1)?", "s 1"),
        times={"jd ?hel|hjd": "hjd utc", "jd": "jd utc"},
        fluxes={"v c( 1)?": "s 1"},
        units={r"[vc]( \d+)?( c( \d+)?)?|s \d+": u.mag},
    ),
    Producer(
        "ATLAS",
        columns=("mjd", "ujy", "dujy", "f"),
        times={"mjd": "mjd utc"},
        fluxes={"ujy": "dujy"},  # Its magnitudes mean nothing where the flux is near zero.
        units={"d?ujy": u.uJy, "d?m": u.mag, "ra|dec": u.deg},
        bad_if={"err": nonzero},
    ),
    Producer(
        "Gaia",
        columns=("band", "time", "rejected by (photometry|variability)"),
        times={"time": _GAIA_TIME},
        units={".*flux( error)?": u.electron / u.s},
        bad_if=_GAIA_FLAGS,
        star=("source id",),
    ),
    Producer(
        "Gaia",
        columns=("g transit time", "g transit flux"),
        times={"time": _GAIA_TIME},
        units={".*flux( error)?": u.electron / u.s},
        bad_if=_GAIA_FLAGS,
        bands=_GAIA_BANDS,
        star=("source id",),
    ),
    Producer(
        "ZTF",
        columns=("catflags", "magerr"),
        times={"hjd": "hjd utc", "hmjd": "hmjd utc", "mjd": "mjd utc"},
        fluxes={"mag": "magerr"},
        units={"ra|dec": u.deg},
        bad_if={"catflags": nonzero},
    ),
    Producer(
        "ASAS-SN",
        columns=("h?jd", "mag", "mag err(or)?", "flux", "flux err(or)?", "camera|fwhm"),
        times={"h?jd": "hjd utc"},
        fluxes={"mag": "mag err(or)?"},
        units={"flux|flux err(or)?": u.mJy},
        bad_if={"quality": other_than("G")},
        instrument=lambda table: None,
    ),
    Producer(
        "ASAS-3",
        columns=("hjd", r"mag \d", r"mer \d", "grade"),
        times={"hjd": "hjd-2450000 utc"},
        # Each file has its best aperture first.
        fluxes={r"mag \d": r"mer \d"},
        units={r"(mag|mer) \d": u.mag},
        bad_if={"grade": other_than("A", "B")},
    ),
    Producer(
        "SuperWASP",
        columns=("tmid", "tamflux 2"),
        times={"hjd": "hjd utc", "tmid": "hjd-2453005.5 utc"},
        fluxes={"tammag 2": "tammag 2 err", "tamflux 2": "tamflux 2 err"},
        units={"tmid": u.s, "(tam)?mag 2( err)?": u.mag, "(tam)?flux 2( err)?": u.one},
        bad_if={},  # FLAG marks the rows that were corrected.
        instrument=_wasp_camera,
    ),
    Producer(
        "OGLE",
        file_name=r"ogle[-_]|(blg|lmc|smc|gd|mbr)\d+\.\d+[._]",
        names=_PLAIN,
        times={"time": "hjd-2450000 utc"},
    ),
    Producer(
        "MACHO",
        file_name=r"(lc_|macho[-_])?\d+\.\d+\.\d+\.[brv]\b|macho",
        names=_PLAIN,
        times={"time": "mjd utc"},
    ),
    Producer(
        "MACHO",
        columns=("date|mjd", "rmag", "rerr", "bmag", "berr"),
        shape=_is_macho,
        names=tuple(_MACHO_DUMP.get(k, f"col{k}") for k in range(26)),
        times={"time": "mjd utc"},
        bands={b: {"time": "date|mjd", "mag": f"{b}mag", "mag_err": f"{b}err"} for b in "rb"},
        star=("field", "tile", "seqn"),
    ),
    Producer(
        "SDSS",
        shape=_is_sdss,
        names=("ra", "dec", *(band + part for band in "ugriz" for part in ("mjd", "mag", "err"))),
        times={"time": "mjd tai"},
        units={"ra|dec": u.deg},
        bands={b: {"time": f"{b}mjd", "mag": f"{b}mag", "mag_err": f"{b}err"} for b in "ugriz"},
    ),
    Producer(
        "BRITE",
        columns=("hjd", "flux", "xcen", "ycen", "ccdt"),
        times={"hjd": "hjd utc"},
        bad_if={"flag": other_than(1)},
    ),
    Producer(
        "CHEOPS",
        columns=("bjd time", "flux", "fluxerr", "roll|roll angle"),
        times={"bjd time": "bjd tt"},
        fluxes={"flux": "fluxerr"},
        units={"flux(err)?": u.electron},
        bad_if={"status": nonzero, "event": nonzero, "flag": nonzero},
    ),
    Producer("juliet", shape=_is_juliet, names=("time", "col1", "err", "instrument"),
             fluxes={"col 1": "err"}),
    Producer("a night of BJDs", shape=_is_night_since_2012, file_name=".*bjd", names=("time",),
             times={"time": "bjd-2450000"}),
    Producer(
        "lightkurve",
        columns=("time", "flux", "cadenceno", "quality"),
        # Its tables do not name the mission, so use only the bits that Kepler and TESS both reject.
        bad_if={"quality": WithBits(0b101111)},
    ),
)  # fmt: skip

#: The rules for bad rows that lightkurve's reader keeps, by lightkurve's name for the product.
MISSION_FLAGS: Mapping[str, Mapping[str, Rule]] = {
    "K2SFF": {"moving": nonzero},
    "TGLC": {"tess flags": nonzero, "tglc flags": nonzero},
    # EVEREST interpolates the cadences with bit 24. Bit 23 also marks the outliers of the raw
    # flux, which deep transits are.
    "EVEREST": {"quality": WithBits(2**23)},
    # eleanor uses no cadence with any flag, be it TESS's or its own for pointing and background.
    "ELEANOR": {"quality": nonzero},
    # TASOC's default mask: bad data, and cadences that were excluded by hand.
    "TASOC": {"quality": WithBits(1 | 2)},
    # QLP's flags for points of low precision, which moved to a higher bit in sector 56.
    "QLP": {"quality": WithBits(2**12 | 2**29 | 2**30)},
}


def find(table: Table, pattern: str) -> str | None:
    """The first column whose plain name matches the pattern, or None."""
    return next((name for name in table.colnames if re.fullmatch(pattern, plain_name(name))), None)


def first_full(table: Table, patterns: Iterable[str]) -> tuple[str, str] | None:
    """The first pattern that matches a column which is not far emptier than the other matches.

    Returns the pattern and the column's name, or None.
    """
    found = {name: key for key in patterns if (name := find(table, key))}
    return next(((found[name], name) for name in fullest(table, list(found))), None)


def has_header(table: Table) -> bool:
    return table.colnames != [f"col{k}" for k in range(len(table.columns))]


def identify(table: Table, file_name: str) -> Producer:
    """Recognize a table's producer by content or file name. An unknown producer is named ""."""
    if has_header(table):
        plain = {plain_name(name) for name in table.colnames}
        known = [
            each
            for each in PRODUCERS
            if each.columns and all(any(re.fullmatch(c, p) for p in plain) for c in each.columns)
        ]
    else:
        known = [
            each
            for each in sorted(PRODUCERS, key=lambda each: bool(each.file_name))
            if (each.shape or each.file_name) and len(table.columns) >= len(each.names)
            if re.match(each.file_name, file_name, re.I) and (not each.shape or each.shape(table))
        ]
    return known[0] if known else Producer("")
