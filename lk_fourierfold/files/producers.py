"""What each archive or pipeline means by its columns. docs/files.md gives the sources."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..core.arrays import Bools
from .columns import as_floats, is_numeric, plain_name

#: Which rows of a column are bad.
Rule = Callable[[np.ndarray], Bools]


def nonzero(flags: np.ndarray) -> Bools:
    return flags != 0


def other_than(*good: str | int) -> Rule:
    return lambda cells: (
        ~np.isin(np.char.upper(cells) if cells.dtype.kind == "U" else cells, np.array(good))
    )


def with_bits(mask: int) -> Rule:
    return lambda flags: np.nan_to_num(flags).astype(np.int64) & mask != 0


@dataclass(frozen=True)
class Producer:
    """Columns are named by patterns for their `plain_name`. The first that is there counts."""

    name: str
    #: It is known by having all these columns, or by a test of a table that has no header,
    columns: tuple[str, ...] = ()
    shape: Callable[[Table], bool] | None = None
    #: or else by the name of a file that has no header.
    file_name: str = ""
    names: tuple[str, ...] = ()  #: Of the first columns, if there is no header.
    times: Mapping[str, str] = field(default_factory=dict)  #: Each with its format and scale.
    fluxes: Mapping[str, str] = field(default_factory=dict)  #: Each with its error.
    units: Mapping[str, u.UnitBase] = field(default_factory=dict)
    #: Columns with the rule for their bad rows. None leaves that to the general rules.
    flags: Mapping[str, Rule] | None = None
    #: For bands that stand side by side: the time, flux and error of each.
    bands: Mapping[str, tuple[str, str, str]] = field(default_factory=dict)
    #: Each row's instrument, or None if the archive has put them on one level.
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


def _wasp_camera(table: Table) -> np.ndarray | None:
    # An image's name begins with the three digits of its camera.
    names = [name for name in table.colnames if plain_name(name) == "imageid"]
    digits = np.asarray(table[names[0]]).astype(str).astype("U3") if names else np.array([""])
    return digits.astype(int) if np.char.isdigit(digits).all() else None


_PLAIN = ("time", "mag", "mag err")
_MACHO_DUMP = {4: "date", 9: "rmag", 10: "rerr", 24: "bmag", 25: "berr"}
_MACHO_DUMP |= {1: "field", 2: "tile", 3: "seqn"}

PRODUCERS = (
    Producer(
        "ZTF",
        columns=("catflags", "magerr"),
        times={"hjd": "hjd utc", "hmjd": "hmjd utc", "mjd": "mjd utc"},
        fluxes={"mag": "magerr"},
        flags={"catflags": nonzero},
    ),
    Producer(
        "ASAS-SN",
        columns=("h?jd", "mag", "mag err(or)?", "flux", "flux err(or)?", "camera|fwhm"),
        times={"h?jd": "hjd utc"},
        fluxes={"mag": "mag err(or)?"},
        units={"flux|flux err(or)?": u.mJy},
        flags={"quality": other_than("G")},
        instrument=lambda table: None,
    ),
    Producer(
        "ASAS-3",
        columns=("hjd", r"mag \d", r"mer \d", "grade"),
        times={"hjd": "hjd-2450000 utc"},
        # Each file has its best aperture first.
        fluxes={r"mag \d": r"mer \d"},
        units={r"(mag|mer) \d": u.mag},
        flags={"grade": other_than("A", "B")},
    ),
    Producer(
        "SuperWASP",
        columns=("tmid", "tamflux 2"),
        times={"hjd": "hjd utc", "tmid": "hjd-2453005.5 utc"},
        fluxes={"tammag 2": "tammag 2 err", "tamflux 2": "tamflux 2 err"},
        units={"tmid": u.s, "(tam)?mag 2( err)?": u.mag, "(tam)?flux 2( err)?": u.one},
        flags={},  # FLAG marks the rows that were corrected.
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
        bands={band: ("date|mjd", f"{band}mag", f"{band}err") for band in "rb"},
        star=("field", "tile", "seqn"),
    ),
    Producer(
        "SDSS",
        shape=_is_sdss,
        names=("ra", "dec", *(band + part for band in "ugriz" for part in ("mjd", "mag", "err"))),
        times={"time": "mjd tai"},
        bands={band: (f"{band}mjd", f"{band}mag", f"{band}err") for band in "ugriz"},
    ),
    Producer(
        "BRITE",
        columns=("hjd", "flux", "xcen", "ycen", "ccdt"),
        times={"hjd": "hjd utc"},
        flags={"flag": other_than(1)},
    ),
    Producer(
        "CHEOPS",
        columns=("bjd time", "flux", "fluxerr", "roll|roll angle"),
        times={"bjd time": "bjd tt"},
        fluxes={"flux": "fluxerr"},
        units={"flux(err)?": u.electron},
        flags={"status": nonzero, "event": nonzero, "flag": nonzero},
    ),
    Producer("juliet", shape=_is_juliet, names=("time", "col1", "err", "instrument"),
             fluxes={"col 1": "err"}),
    Producer(
        "lightkurve",
        columns=("time", "flux", "cadenceno", "quality"),
        # Its tables do not name the mission, so only the bits count that both missions reject.
        flags={"quality": with_bits(0b101111)},
    ),
)  # fmt: skip

#: By lightkurve's name for a FITS product: the rows that its reader keeps, though they are bad.
MISSION_FLAGS: Mapping[str, Mapping[str, Rule]] = {
    "K2SFF": {"moving": nonzero},
    "TGLC": {"tess flags": nonzero, "tglc flags": nonzero},
    # Bad cadences and gaps, which it interpolates. Its outliers stay, as they may be transits.
    "EVEREST": {"quality": with_bits(2**22 | 2**23)},
}


def find(table: Table, pattern: str) -> str | None:
    """The first column whose plain name fits."""
    return next((name for name in table.colnames if re.fullmatch(pattern, plain_name(name))), None)


def has_header(table: Table) -> bool:
    return table.colnames != [f"col{k}" for k in range(len(table.columns))]


def identify(table: Table, file_name: str) -> Producer:
    """By the content, or else by the name. An unknown producer has no name."""
    if has_header(table):
        plain = {plain_name(name) for name in table.colnames}
        known = [
            each
            for each in PRODUCERS
            if each.columns and all(any(re.fullmatch(c, p) for p in plain) for c in each.columns)
        ]
    else:
        known = [each for each in PRODUCERS if each.shape and each.shape(table)]
        known += [
            each
            for each in PRODUCERS
            if each.file_name and re.match(each.file_name, file_name, re.IGNORECASE)
            if len(table.columns) >= len(each.names)
        ]
    return known[0] if known else Producer("")
