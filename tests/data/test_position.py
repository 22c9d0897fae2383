"""The star's position, as each kind of header states it."""

import archive_files as made
import astropy.units as u
import pytest
from archive_files import FLUX, JD, rows
from astropy.coordinates import SkyCoord
from astropy.table import Table
from test_producers import load  # noqa: F401

from lk_fourierfold import read

# ruff: noqa: F811
#: 01h 30m 36s, -00d 30m 18s: a right ascension that could be hours, and a sign that is easily lost.
STAR = pytest.approx((22.65, -0.505), abs=1e-5)
TABLE = "jd,flux\n" + rows("{},{}", JD, FLUX)
B1950 = SkyCoord(22.65, -0.505, unit="deg").fk4


def place(lc):
    return lc.meta.get("RA"), lc.meta.get("DEC")


@pytest.mark.parametrize(
    "cards",
    [
        {"RA_OBJ": 22.65, "DEC_OBJ": -0.505, "RA": 50.0, "DEC": 1.0},
        {"RA_TARG": 22.65, "DEC_TARG": -0.505},
        {"OBJCTRA": "01 30 36.0", "OBJCTDEC": "-00 30 18"},
        {"RA": "01:30:36", "DEC": "-00:30:18.0"},
        {"RA": (22.65, "[deg] target"), "DEC": -0.505},
        {"RA": (1.51, "in hours"), "DEC": -0.505},
        {"RAOBJ2K": 1.51, "DECOBJ2K": -0.505, "RA_OBJ": 1.53, "DEC_OBJ": -0.4},
        {"RA_OBJ": B1950.ra.deg, "DEC_OBJ": B1950.dec.deg, "EQUINOX": 1950.0},
    ],
)
def test_fits_cards(tmp_path, cards):
    path = made.write_fits(tmp_path / "a.fits", {"JD": JD, "FLUX": FLUX}, cards)
    assert place(read(path)) == STAR


@pytest.mark.parametrize(
    "text",
    [
        "#RA=01:30:36\n#DEC=-00:30:18\n" + TABLE,
        "# jd flux\n# RA = 01:30:36\n# DEC = -0.505\n" + rows("{} {}", JD, FLUX),
        "# RA: 01h30m36s, Dec: -0d30m18s\n" + TABLE,
        "# ra = 22.65 deg; decl = -0.505\n" + TABLE,
        "#ra= 1.51 01:30:36.0\n#dec= -0.505 -00:30:18.0\n" + TABLE,
        "\\RA = '22.65 degrees'\n\\DEC = '-0.505'\n"
        + made.ipac(["jd", "flux"], ["real"] * 2)
        + rows(" {:19} {:19} ", JD, FLUX),
        "JD_UTC,rel_flux_T1,RAOBJ2K,DECOBJ2K\n" + rows("{},{},1.51,-0.505", JD, FLUX),
        "MJD,uJy,duJy,F,RA,Dec\n" + rows("{},{},1,o,22.65,-0.505", JD - 2400000.5, FLUX),
    ],
)
def test_text(load, text):
    assert place(load(text)) == STAR


@pytest.mark.parametrize(
    ("ra", "expected"),
    [(22.65 * u.deg, STAR), ("01:30:36", STAR), (97.5, (97.5, -0.505)), (22.65, (None, None))],
)
def test_ecsv(tmp_path, ra, expected):
    Table({"jd": JD, "flux": FLUX}, meta={"RA": ra, "DEC": -0.505}).write(tmp_path / "a.ecsv")
    assert place(read(tmp_path / "a.ecsv")) == expected


@pytest.mark.parametrize(
    ("ra", "dec"), [("22.65", "-0.5"), ("n/a", "n/a"), ("400", "1"), ("50", "95"), ("50", "")]
)
def test_an_ambiguous_or_impossible_position_is_left_out(load, ra, dec):
    assert place(load(f"#RA={ra}\n#DEC={dec}\n{TABLE}")) == (None, None)
