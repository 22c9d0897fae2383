"""What the NASA Exoplanet Archive lists of a planet or a candidate, and of its star."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Any
from urllib.parse import quote

import numpy as np
import requests

from ..core.inputs import MISSION_ZEROS
from ..physics.host import Star
from .mast import TIMEOUT, ask

#: The flags of a value that is only a limit, in the column that has "lim" after the value's name.
UPPER_LIMIT, LOWER_LIMIT = 1, -1
# The relative errors given to a star's values that have none, which a fit would take for exact.
UNSTATED_PARTS = {"radius": 0.1, "mass": 0.1, "density": 0.3, "teff": 0.03, "logg": 0.05}
# An orbit counts as eccentric above this eccentricity, which changes the density that a circular
# fit finds by up to a third.
ECCENTRIC = 0.1

#: A value and its error, which is 0 if none is stated.
Measured = tuple[float, float]

#: The Archive's name, for messages.
ARCHIVE = "the NASA Exoplanet Archive"
# A period or epoch with no stated error is given an error of this many units of its last digit.
UNSTATED_ERROR = 5
# The verdicts of TESS's follow-up group and of Kepler's team for a signal that is no planet.
REJECTED = ("FP", "FA", "FALSE POSITIVE")

#: A star's number in a mission's catalogue, such as "KIC 10666592".
_IDENTIFIER = re.compile(r"(TIC|KIC|EPIC) 0*(\d+)")
#: A candidate's name, such as "TOI-216.01", "KOI-2.01" or "K00002.01".
_CANDIDATE = re.compile(r"(TOI|KOI|K(?=0\d{4}))[ -]?(\d+\.\d\d)", re.IGNORECASE)


def is_mere_limit(key: str, flag: float) -> bool:
    """Whether a value with this limit flag must be left out.

    A lower limit of the eccentricity is kept, as it only has to tell an orbit that is no circle.
    """
    return flag == UPPER_LIMIT or (flag == LOWER_LIMIT and key != "eccentricity")


def usable_star(listed: Mapping[str, Measured]) -> dict[str, Measured]:
    """The values that a fit would accept, each with an error. Some are listed with absurd ones."""
    star: dict[str, Measured] = {}
    for key, (value, error) in listed.items():
        with suppress(ValueError):
            star |= Star.of({key: (value, error or UNSTATED_PARTS[key] * value)}).given
    return star


def as_settings(eccentricity: float) -> dict[str, bool]:
    """Ask for an eccentric orbit if one is listed, which a weak transit cannot show by itself."""
    return {"eccentric": True} if eccentricity > ECCENTRIC else {}


@dataclass(frozen=True)
class ArchiveTable:
    """The columns of one of the Archive's tables."""

    table: str
    name: str
    identifier: str  #: The star's number in ``catalogue``.
    catalogue: str
    status: str  #: The column that says whether a planet transits, or gives a candidate's verdict.
    measured: dict[str, str]  #: The column of each value. Each has an upper and a lower error too.
    error: str = "err"  #: What comes between such a column's name and the error's 1 or 2.
    zero: float = 0.0  #: The BJD from which its epochs count.


#: The columns that the tables of confirmed planets and of TOIs share.
_SHARED = {"period": "pl_orbper", "t0": "pl_tranmid", "radius": "st_rad", "teff": "st_teff"}
#: The columns of a KOI's ephemeris.
_KEPLER = {"period": "koi_period", "t0": "koi_time0bk", "hours": "koi_duration"}
#: The tables of confirmed planets, of TESS's candidates, and of Kepler's.
CONFIRMED = ArchiveTable(
    table="pscomppars",
    name="pl_name",
    identifier="tic_id",
    catalogue="TIC",
    status="tran_flag",
    measured=_SHARED | {"hours": "pl_trandur", "mass": "st_mass", "eccentricity": "pl_orbeccen"},
)
TOI = ArchiveTable(
    table="toi",
    name="toi",
    identifier="tid",
    catalogue="TIC",
    status="tfopwg_disp",
    measured=_SHARED | {"hours": "pl_trandurh", "logg": "st_logg"},
)
KOI = ArchiveTable(
    table="cumulative",
    name="kepoi_name",
    identifier="kepid",
    catalogue="KIC",
    status="koi_disposition",
    measured=_KEPLER | {"radius": "koi_srad", "mass": "koi_smass", "teff": "koi_steff"},
    error="_err",
    zero=MISSION_ZEROS["bkjd"],
)


@dataclass(frozen=True)
class Listing:
    """One row, in days and with a full BJD. What the row lacks is None."""

    name: str
    identifiers: tuple[str, ...]  #: The star's catalogue numbers, such as "KIC 10666592".
    transits: bool
    rejected: bool
    period: Measured | None
    t0: Measured | None
    duration: float | None
    star: dict[str, Measured]
    eccentricity: float  #: Its value or a lower limit; 0 if neither is listed.
    position: dict[str, float] | None  #: The star's ``ra`` and ``dec``, in degrees (ICRS).


def with_rounding(value: float, error: float) -> Measured:
    """The value, and its error widened by the rounding of its last digit.

    The Archive rounds many periods by more than their stated errors.
    """
    last_digit = 10.0 ** min(int(Decimal(f"{value:.14g}").as_tuple().exponent), -1)
    return value, math.hypot(error or UNSTATED_ERROR * last_digit, last_digit / 2)


def listing_of(name: str) -> tuple[Listing, list[Listing]]:
    """The planet's row, and those of its star's other transiting planets."""
    candidate, outage = _Candidate.named(name), None
    try:
        resolved, family, aliases = _confirmed(candidate.name if candidate else name)
    except OSError as error:  # A candidate's own table needs no alias service.
        resolved, family, aliases, outage = name, [], [], error
    if candidate and not family:
        resolved, family = candidate.name, candidate.family()
    own = next((each for each in family if each.name == resolved), None)
    if own is None:
        raise outage or ValueError(
            f"{name}: is no file, no confirmed planet, and no TOI or KOI in {ARCHIVE}; check the "
            "name, or fold files of your own with `period` and `t0`"
        )
    numbers = [f"{m[1]} {m[2]}" for each in aliases if (m := _IDENTIFIER.fullmatch(each))]
    siblings = [each for each in family if each is not own and each.transits and not each.rejected]
    own = replace(own, identifiers=tuple(dict.fromkeys([*own.identifiers, *numbers])))
    return own, [each for each in siblings if each.period]


def _confirmed(name: str) -> tuple[str, list[Listing], list[str]]:
    """The Archive's own name for a confirmed planet, its star's planets, and that star's names."""
    resolved, stars = _aliases(name)
    if not (rows := _query(CONFIRMED, "pl_name={}", resolved)):
        return name, [], []
    host = _text(rows[0]["hostname"])
    family = [_listing(row, CONFIRMED) for row in _query(CONFIRMED, "hostname={}", host)]
    return resolved, family, [host, *stars.get(host, ())]


def _aliases(name: str) -> tuple[str, dict[str, list[str]]]:
    """The Archive's own name for the planet, and the names of each star in its system."""
    from astroquery.ipac.nexsci.nasa_exoplanet_archive import conf

    # astroquery's `query_aliases` has no answer for a name like TOI-216.01, and cannot single out
    # the host among several stars.
    def request() -> tuple[str, dict[str, list[str]]]:
        answer = requests.get(conf.url_aliaslookup + quote(name), timeout=TIMEOUT).json()
        stars = answer.get("system", {}).get("objects", {}).get("stellar_set", {}).get("stars", {})
        aliases = {star: each["alias_set"]["aliases"] for star, each in stars.items()}
        return answer["manifest"].get("resolved_name") or name, aliases

    return ask(ARCHIVE, request)


@dataclass(frozen=True)
class _Candidate:
    """A TOI or a KOI."""

    prefix: str
    number: float  #: Its star's, with its own after the point.

    @classmethod
    def named(cls, name: str) -> "_Candidate | None":
        match = _CANDIDATE.fullmatch(name)
        return match and cls("TOI" if match[1].upper() == "TOI" else "KOI", float(match[2]))

    @property
    def name(self) -> str:
        """The usual spelling."""
        return f"{self.prefix}-{self.number:.2f}"

    def family(self) -> list[Listing]:
        """All candidates of its star."""
        star = int(self.number)
        layout, where = {
            "TOI": (TOI, f"toipfx={star}"),
            "KOI": (KOI, f"kepoi_name like 'K{star:05}.%'"),
        }[self.prefix]
        return [
            replace(each, name=_Candidate(self.prefix, float(each.name.lstrip("K"))).name)
            for each in (_listing(row, layout) for row in _query(layout, where))
        ]


def _query(layout: ArchiveTable, where: str, text: str = "") -> list[Mapping[str, Any]]:
    from astroquery.ipac.nexsci.nasa_exoplanet_archive import NasaExoplanetArchive

    where = where.format("'" + text.replace("'", "''") + "'")
    request = partial(NasaExoplanetArchive.query_criteria, table=layout.table, where=where)
    return [dict(row) for row in ask(ARCHIVE, request)]


def _listing(row: Mapping[str, Any], layout: ArchiveTable) -> Listing:
    values = {}
    for key, column in layout.measured.items():
        value, *errors = (
            _number(row[column + end]) for end in ("", f"{layout.error}1", f"{layout.error}2")
        )
        # An empty cell is NaN, and a single transit has a period of 0. KOIs have no limit flags.
        if value > 0 and not is_mere_limit(key, _number(row.get(f"{column}lim", 0.0))):
            values[key] = value, max((abs(x) for x in errors if math.isfinite(x)), default=0.0)
    period, t0, hours = (values.pop(key, None) for key in ("period", "t0", "hours"))
    eccentricity = values.pop("eccentricity", (0.0, 0.0))[0]
    position = {axis: _number(row[axis]) for axis in ("ra", "dec")}
    number, status = re.search(r"\d+", _text(row[layout.identifier])), _text(row[layout.status])
    return Listing(
        name=_text(row[layout.name]),
        identifiers=(f"{layout.catalogue} {int(number[0])}",) if number else (),
        transits=layout is not CONFIRMED or _number(row[layout.status]) == 1,
        rejected=status in REJECTED,
        period=period and with_rounding(*period),
        t0=t0 and (t0[0] + layout.zero, with_rounding(*t0)[1]),
        duration=hours[0] / 24 if hours else None,
        star=usable_star(values),
        eccentricity=eccentricity,
        position=position if all(map(math.isfinite, position.values())) else None,
    )


def _number(cell: Any) -> float:
    return float(np.ma.filled(np.ma.asarray(getattr(cell, "value", cell), float), np.nan))


def _text(cell: Any) -> str:
    return str(getattr(cell, "value", cell)).strip()
