"""What a header's keywords say of the star: its name and its position."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import astropy.units as u
from astropy.coordinates import Angle, SkyCoord

from ...core.clock import Position

#: The key in a table's ``meta`` for its header. As on a FITS card, " / " starts a value's comment.
KEYWORDS = "KEYWORDS"

#: A keyword in a line of text: "#FILTER=V", "\RA = 97.6 / [deg]", "Aperture: 2, Filter: V".
_KEYWORD = re.compile(
    r"(?:^|[;,]| (?=\w+: ))\W{0,9}(\w[\w -]{0,30}?) *[=:](.*?)(?=[;,] *\w+ *[=:]| \w+: |$)"
)
#: The keywords that name the star, the best first.
_NAMES: tuple[str, ...] = (
    "OBJECT",
    "OBJNAME",
    "TARGNAME",
    "STARNAME",
    "OBJECTNAME",
    "TARGETNAME",
    "TARGET",
)


_NAMES += ("OBJECTID", "TARGETID", "STARID", "DESIG")
#: The keywords of a position, the best first, each pair with the unit of its RA if that is fixed.
_POSITIONS = {
    ("RAOBJ2K", "DECOBJ2K"): "hourangle",  # AstroImageJ, whose RA_OBJ is of the date.
    ("RA_OBJ", "DEC_OBJ"): "deg",
    ("RA_TARG", "DEC_TARG"): "deg",
    ("CEN_RA", "CEN_DEC"): "deg",  # eleanor
    ("OBJCTRA", "OBJCTDEC"): "",
    ("RA", "DEC"): "",
    ("RA", "DECL"): "",
}
_SEXAGESIMAL = re.compile(r"(?<![\w.])([-+]?\d{1,3})([:hd ]) ?(\d\d?)[:m ] ?(\d\d?(?:\.\d*)?)")


def keywords_in(text: str) -> dict[str, str]:
    """The keywords in the lines of a text, in upper case. The first of a name counts."""
    lines = [line for line in text.split("\n") if "=" in line or ": " in line]
    pairs = [pair for line in lines for pair in _KEYWORD.findall(line[:1000].replace('"', ""))]
    return {key.upper().replace(" ", "_"): value.strip(" \t,;|") for key, value in reversed(pairs)}


def star_name(keywords: Mapping[str, str]) -> str | None:
    names = {key.replace("_", ""): _value(card) for key, card in keywords.items()}
    return next(filter(None, map(names.get, _NAMES)), None)


def position(keywords: Mapping[str, Any]) -> dict[str, float]:
    """The star's ``RA`` and ``DEC``, or nothing if the header leaves them open."""
    # Later years are the epoch of the proper motion, which some pipelines put in this keyword.
    is_b1950 = re.match(r"B?1950", _value(str(keywords.get("EQUINOX"))))
    for (ra, dec), unit in _POSITIONS.items():
        try:
            angles = _angle(str(keywords[ra]), unit, True), _angle(str(keywords[dec]), "deg", False)
            if 0 <= angles[0].deg <= 360 and abs(angles[1].deg) <= 90:
                if is_b1950:
                    icrs = SkyCoord(*angles, frame="fk4").icrs
                    angles = icrs.ra, icrs.dec
                return {"RA": float(angles[0].deg), "DEC": float(angles[1].deg)}
        except (KeyError, ValueError):
            continue
    return {}


def _value(card: str) -> str:
    return card.split(" / ")[0].strip("'\" ")


def _angle(card: str, usual: str, is_ra: bool) -> Angle:
    """An angle in the unit that its card states or its size implies, or else the ``usual`` one."""
    value = _value(card).replace("−", "-")
    if parts := _SEXAGESIMAL.search(value):
        in_hours = is_ra and parts[2] != "d" and int(parts[1]) < 24
        return Angle(":".join(parts.group(1, 3, 4)), u.hourangle if in_hours else u.deg)
    number = float(value.partition(" ")[0])
    if re.search(r"\brad(ians?)?\b", card, re.I):
        return Angle(number, u.rad)
    if not is_ra or number > 24 or re.search(r"\bdeg", card, re.I):
        return Angle(number, u.deg)
    if re.search(r"\b(h|hrs?|hours?|hourangle)\b", card, re.I):
        return Angle(number, u.hourangle)
    if not usual:
        raise ValueError("It may be in hours or in degrees.")
    return Angle(number, usual)


def from_coord(coord: SkyCoord | None) -> Position | None:
    """Check and convert the argument ``coord``."""
    if coord is None:
        return None
    if not (isinstance(coord, SkyCoord) and coord.isscalar):
        raise TypeError(
            "`coord` is the position of one star, such as SkyCoord(97.637, 29.672, unit='deg'), "
            f"not {'several' if isinstance(coord, SkyCoord) else type(coord).__name__}."
        )
    icrs = coord.icrs.spherical
    return float(icrs.lon.deg), float(icrs.lat.deg)


def from_header(meta: Mapping[str, Any]) -> Position | None:
    """The position in a light curve's ``meta``, if it has one in degrees."""
    for keys in (("RA", "DEC"), ("RA_OBJ", "DEC_OBJ")):
        ra, dec = (meta.get(key) for key in keys)
        if isinstance(ra, Real) and isinstance(dec, Real):
            position = float(ra), float(dec)
            # Pipelines write two zeros for a position that they do not know.
            if any(position) and 0 <= position[0] <= 360 and abs(position[1]) <= 90:
                return position
    return None
