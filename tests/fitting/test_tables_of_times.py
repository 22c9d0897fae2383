"""Tables of mid-transit times, as journals, archives and people write them."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils import iers

from lk_fourierfold import fit_ephemeris
from lk_fourierfold.exceptions import FourierFoldWarning

ORBIT = np.array([-300, -211, -40, 0, 3, 77, 150, 298, 299, 401])
DATE = 2457000.123456 + 2.5 * ORBIT + 1e-4 * np.cos(ORBIT)
# Each layout's header, and its row by the orbit n, the date t and the same less 2450000, r.
LAYOUTS = {
    "plain": ("mid_transit,mid_transit_err", "{t:.6f},0.0002"),
    "archive": ("pl_name,pl_tranmid,pl_tranmiderr1,pl_tranmiderr2", "X b,{t:.6f},1e-4,-3e-4"),
    "seconds": ("Epoch\tTc (BJD_TDB)\tsigma (s)\tO-C (s)\tRef", "{n}\t{t:.6f}\t17.28\t3\tA+ 2020"),
    "minutes": ("N;T_mid [BJD-2450000];err_min", "{n};{r:.6f};0.288"),
    "two errors": ("tmid,err_min,err_max", "{t:.6f},0.0001,0.0003"),
    "no header": ("", "{n} {t:.6f} 0.0002"),
    "one cell": ("Epoch,Mid-transit time (BJD),Source", "{n},{t:.6f} ± 0.0002,TESS"),
    "brackets": ("E,T0,Source", "{n},{t:.6f}(200),TESS"),
    "dated epoch": ("epoch,uncertainty,depth,depth_err", "{t:.6f},0.0002,0.01,0.001"),
    "computed": ("n,T_calc,T_obs,e_T_obs", "{n},{r:.1f},{t:.6f},0.0002"),
    "0.3.0": ("epoch,time,offset,offset_err,depth,depth_err", "{n},{early:.6f},0.25,0.0002,1,0.1"),
}


def written(path, header, row, end=""):
    rows = (
        row.format(n=n, t=t, r=t - 2450000, early=t - 0.25)
        for n, t in zip(ORBIT, DATE, strict=True)
    )
    path.write_text("\n".join([header, *rows, end]), "utf-8")
    return path


def assert_read(source, dates=DATE, seconds=0.1, error=2e-4):
    found = fit_ephemeris(source, 2.5).times
    assert found["mid_transit"].jd == pytest.approx(dates, abs=seconds / 86400, rel=0)
    assert found["mid_transit_err"].value == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_text(layout, tmp_path):
    assert_read(written(tmp_path / "times.txt", *LAYOUTS[layout]))


def test_a_papers_latex(tmp_path):
    header = "\\begin{tabular}{lc}\nEpoch & $T_c$ (BJD$_\\mathrm{{TDB}}$) \\\\\n\\hline"
    row = "${n}$ & ${t:.6f}^{{+0.0003}}_{{-0.0001}}$ \\\\"
    assert_read(written(tmp_path / "times.tex", header, row, "\\end{tabular}"))


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.mrt", "ascii.ipac", "votable", "fits"])
def test_formats_that_state_their_units(kind, tmp_path):
    table = Table({"Tmid": DATE * u.day, "e_Tmid": np.full(10, 17.28) * u.s})
    table.write(tmp_path / "times", format=kind)
    assert_read(tmp_path / "times")


@pytest.mark.parametrize("ending", ["csv", "ecsv", "tex"])
def test_our_own_table_is_read_back(ending, tmp_path):
    table = fit_ephemeris({"mid_transit": DATE, "mid_transit_err": [2e-4] * 10}, 2.5).times
    table.write(path := tmp_path / f"times.{ending}")
    assert_read(path, seconds=0.5)


def test_objects():
    assert_read(pd.DataFrame({"T_mid": DATE, "Uncertainty (days)": 2e-4}))
    time = Time(DATE - 2457000, format="btjd")
    assert_read(QTable({"mid_transit": time, "mid_transit_err": [17.28] * 10 * u.s}))


def test_each_rows_time_system_is_converted_as_astropy_would():
    star, place = SkyCoord(97.6, 29.7, unit="deg"), EarthLocation.from_geocentric(0, 0, 0, "m")
    with iers.conf.set_temp("auto_download", False):
        here = Time(DATE, format="jd", scale="tdb", location=place)
        for _ in range(2):
            here = Time(DATE, format="jd", scale="tdb", location=place) - here.light_travel_time(
                star
            )
        solar = here + here.light_travel_time(star, "heliocentric")
    kinds = {"BJD_TDB": DATE, "BJD-UTC": Time(DATE, format="jd", scale="tdb").utc.jd}
    kinds |= {"HJD": solar.utc.jd, "HJD (TDB)": solar.jd, "JD_UTC": here.utc.jd}
    names = list(kinds) * 2
    dates = [kinds[name][k] for k, name in enumerate(names)]
    table = Table({"Tc": dates, "error": [2e-4] * 10, "System": names})
    with pytest.warns(FourierFoldWarning, match="gain 350 s"):
        found = fit_ephemeris(table, 2.5).times
    assert np.all(np.abs(found["mid_transit"].jd - DATE) < 1.5 * found["mid_transit_err"].value)
    table.meta = {"RA": 97.6, "DEC": 29.7}
    assert_read(table)


def test_a_time_system_in_the_header(tmp_path):
    path = written(tmp_path / "times.csv", "BJD_UTC,error", "{t:.6f},0.0002")
    assert_read(path, Time(DATE, format="jd", scale="utc").tdb.jd)


def test_other_planets_eclipses_and_empty_rows(tmp_path):
    others = "c,2457001.0,0.0002,tra\nb,2457001.37,0.0002,occ\nb,2457002.623,,tra\n"
    path = written(tmp_path / "times.csv", "planet,tc,err,type", "b,{t:.6f},0.0002,tra", others)
    assert_read(f"{path}:b")
    assert "1 eclipse(s)" in repr(fit_ephemeris(f"{path}:b", 2.5))
    for source, words in [(path, "names 2 planets"), (f"{path}:d", "no row that names 'd'")]:
        with pytest.raises(ValueError, match=words):
            fit_ephemeris(source, 2.5)


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("n,mid_transit", "{n},{t:.6f}", "no errors"),
        ("mid_transit,error", "{t:.6f},17", "cannot be days"),
        ("a,b,error", "{n},{t:.6f},0.0002", "cannot tell which"),
        ("tc_one,tc_two,error", "{t:.6f},{t:.6f},0.0002", "cannot tell which"),
        ("mid_transit,error", "{t:.6f},0", "positive error"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_files_name(header, row, words, tmp_path):
    with pytest.raises(ValueError, match=f"times.csv: .*{words}"):
        fit_ephemeris(written(tmp_path / "times.csv", header, row), 2.5)


def test_times_with_no_zero_point_are_not_joined_to_dates():
    full, reduced = ({"tc": each, "error": [2e-4] * 10} for each in (DATE, DATE - 2450000))
    assert_read(reduced, DATE - 2450000)
    with pytest.raises(ValueError, match="zero point"):
        fit_ephemeris([full, reduced], 2.5)
    with pytest.raises(TypeError, match="timing"):
        fit_ephemeris(DATE)
