"""Catalogues with the columns of the Exoplanet Archive's tables and of ExoFOP's lists."""

import io

import astropy.units as u
import pytest
from astropy.table import QTable
from hypothesis import given
from hypothesis import strategies as st

from lk_fourierfold.cli.table import read_catalogue
from lk_fourierfold.cli.target import _star_of_search

#: One made-up candidate in each table. The headers are the real ones, less some that nothing reads.
TOI_TABLE = """\
# This file was produced by the NASA Exoplanet Archive  http://exoplanetarchive.ipac.caltech.edu
#
# COLUMN toi:            TESS Object of Interest
# COLUMN pl_trandurh:    Planet Transit Duration Value [hours]
#
toi,toipfx,tid,ctoi_alias,tfopwg_disp,rastr,ra,decstr,dec,pl_tranmid,pl_tranmiderr1,pl_tranmidlim,\
pl_orbper,pl_orbpererr1,pl_orbperlim,pl_trandurh,pl_trandurherr1,pl_trandurhlim,st_teff,\
st_tefferr1,st_tefflim,st_logg,st_loggerr1,st_rad,st_raderr1,st_raderr2,st_radlim,rowupdate,files
101.10,101,2316,2316.10,PC,21h15m00s,318.75,-00d30m36s,-0.51,2458326.5,0.001,0,\
2.5,0.0001,0,3.0,0.1,0,5600,,0,4.4,2.004,0.9,0.04,-0.04,0,2021-10-29 12:59:15,a.fits
"""
_STAR = (
    "Stellar Eff Temp (K),Stellar Eff Temp (K) err,Stellar log(g) (cm/s^2),"
    "Stellar log(g) (cm/s^2) err,Stellar Radius (R_Sun),Stellar Radius (R_Sun) err"
)
TOI_LIST = f"""\
TIC ID,TOI,Previous CTOI,Planet Name,Source,RA,Dec,PM RA (mas/yr),Epoch (BJD),Epoch (BJD) err,\
Period (days),Period (days) err,Duration (hours),Duration (hours) err,Planet Radius (R_Earth),\
{_STAR},Stellar Mass (M_Sun),Stellar Mass (M_Sun) err,Sectors,Comments,files
2316,101.10,,,spoc,21:15:00.00,-00:30:36,12.6,2458326.5,0.001,2.5,0.0001,3.0,0.1,13.2,\
5600,,4.4,2.004,0.9,0.04,,,"1,27",V-shaped; maybe #2 of a pair,a.fits
"""
CTOI_LIST = f"""\
TIC ID,CTOI,Promoted to TOI,Candidate Name,RA,Dec,Transit Epoch (BJD),Transit Epoch (BJD) err,\
Period (days),Period (days) Error,Duration (hrs),Duration (hrs) Error,Time of Periastron (BJD),\
{_STAR},CTOI lastmod,files
2316,2316.10,101.10,,318.75,-0.51,2458326.5,0.001,2.5,0.0001,3.0,0.1,2458327.1,\
5600,,4.4,2.004,0.9,0.04,2020-08-10 07:20:18,a.fits
"""


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    (folder / "a.fits").touch()

    def row(text=None, settings=(), **cells):
        cells = {"files": "a.fits", "pl_orbper": 2.5, "pl_tranmid": 2458326.5} | cells
        text = text or f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n"
        (folder / "table.csv").write_text(text)
        [found] = read_catalogue(str(folder / "table.csv"), dict.fromkeys(settings, True))
        return found

    return row


def degrees(row):
    coord = row.target.settings["coord"]
    return coord.ra.deg, coord.dec.deg


@pytest.mark.parametrize(
    ("text", "name"),
    [(TOI_TABLE, "101.10"), (TOI_LIST, "101.10"), (CTOI_LIST, "2316.10")],
    ids=["archive", "exofop", "community"],
)
def test_a_downloaded_table_needs_only_its_files(row, text, name):
    found = row(text, ["fit_transit"])
    assert (found.name, found.warnings) == (name, ())
    assert (found.target.period, found.target.t0) == (2.5, 2458326.5)
    assert degrees(found) == pytest.approx((318.75, -0.51))
    # The temperature gets an error of 3%, and the gravity, with its error of 2 dex, is left out.
    star = {"star_radius": [0.9, 0.04], "teff": [5600, 168]}
    rest = {"duration": 0.125, "fit_transit": True, "coord": None}
    assert found.target.settings | {"coord": None} == star | rest


@pytest.mark.parametrize(
    ("cells", "name"),
    [
        ({"Planet Name": "WASP-46 b", "TOI": "101.01"}, "WASP-46 b"),
        ({"Planet Name": "NA", "TOI": "101.01"}, "101.01"),
        ({"TIC ID": "0231", "TOI": ""}, "0231"),
        ({"name": "NA"}, "NA"),
        ({"tid": ""}, "row 1"),
    ],
)
def test_a_row_takes_the_first_name_that_it_has(row, cells, name):
    assert row(**cells).name == name


def test_days_in_a_ctois_hours_are_not_taken_for_the_window(row):
    found = row(CTOI_LIST.replace(",3.0,", ",0.125,"))
    assert "duration" not in found.target.settings and "seems to be days" in found.warnings[0]
    assert row(pl_trandurh=0.375).target.settings == {"duration": 1 / 64}


def test_a_limit_is_no_value(row):
    cells = {"pl_trandur": 3, "pl_trandurlim": 1, "st_mass": 1, "st_masslim": -1, "st_radlim": ""}
    found = row(None, ["fit_transit"], st_rad=2, **cells)
    assert found.target.settings == {"fit_transit": True, "star_radius": [2, 0.2]}
    assert "'pl_orbper' has only a limit" in str(row(pl_orbperlim=-1).target)


@pytest.mark.parametrize(("limit", "eccentric"), [(0, True), (1, None)])
def test_an_orbit_that_is_listed_as_eccentric_is_fitted_so(row, limit, eccentric):
    found = row(None, ["fit_transit"], pl_orbeccen=0.5, pl_orbeccenlim=limit, st_rad=1, st_mass=1)
    assert found.target.settings.get("eccentric") is eccentric
    assert "star_mass" in found.target.settings
    # A search knows only circles, so it does without the density.
    assert ("mass" in _star_of_search(found.target.settings)) == (not eccentric)


def test_a_users_own_values_of_the_star_stay_as_given(row):
    found = row(None, ["fit_transit"], star_radius=1.1, logg=4.4, logg_err=2)
    assert found.target.settings == {"fit_transit": True, "star_radius": [1.1, 0], "logg": [4.4, 2]}


@given(
    st.tuples(st.integers(0, 23), st.integers(0, 59), st.integers(0, 59)),
    st.tuples(st.integers(0, 89), st.integers(0, 59), st.integers(0, 59)),
    st.sampled_from("+-"),
    st.sampled_from([("{}:{}:{}.0",) * 2, ("{} {} {}",) * 2, ("{}h{}m{}s", "{}d{}m{}s")]),
)
def test_sexagesimal_positions(row, ra, dec, sign, forms):
    found = row(ra=forms[0].format(*ra), dec=sign + forms[1].format(*dec))
    hours, size = (a + b / 60 + c / 3600 for a, b, c in (ra, dec))
    assert degrees(found) == pytest.approx((15 * hours, float(f"{sign}1") * size))


@pytest.mark.parametrize("unit", [u.deg, u.hourangle, u.rad])
def test_a_positions_stated_unit_counts(row, unit):
    columns = {"files": ["a.fits"], "period": [2.5], "t0": [1.5], "dec": [-20] * u.deg}
    QTable(columns | {"ra": ([45] * u.deg).to(unit)}).write(
        text := io.StringIO(), format="ascii.ecsv"
    )
    assert degrees(row(text.getvalue())) == pytest.approx((45, -20))


@pytest.mark.parametrize(
    ("ra", "dec"), [("14:56.9", "-55:52:18"), ("25:00:00", "1"), (400, 1), (10, 95), ("east", 1)]
)
def test_a_garbled_position_is_left_out_with_a_warning(row, ra, dec):
    found = row(ra=ra, dec=dec)
    assert found.target.settings == {} and f"'{ra}', '{dec}' is no position" in found.warnings[0]
