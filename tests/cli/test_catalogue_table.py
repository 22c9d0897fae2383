import cProfile
import io
import os
from pathlib import Path

import astropy.units as u
import pytest
from astropy.table import QTable
from astropy.time import Time
from hypothesis import example, given
from hypothesis import strategies as st

from lk_fourierfold.cli.paths import distinct_stems
from lk_fourierfold.cli.table import read_catalogue


@pytest.fixture
def rows(tmp_path):
    (tmp_path / "lc").mkdir()
    for name in ("a.fits", "b.fits", "notes.txt"):
        (tmp_path / "lc" / name).touch()

    def rows(text, encoding="utf-8", **settings):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        return read_catalogue(str(tmp_path / "table.csv"), settings)

    return rows


@pytest.mark.parametrize(
    "text",
    [
        "name,files,period,t0\n007,lc,2.5,2455000.25\n",
        "My planets\n\nName;File;Period (d);Epoch (BJD)\n007;lc/*.fits;2,5;2455000,25\n",
        "# target  path  P  t0_bkjd\n007  lc\\*.fits  60h  167.25\n",
        "id\tfolder\tperiod_h\tperiod_err\tT0 [BJD - 2450000]\n007\tlc\t60\t0.1\t5000.25\n",
        "name,files,period,t0_bjd_tdb,t0_bjd_err\n007,lc/a.fits; lc/b.fits,2.5,2455000.25,0.1\n",
        "name,files,period,t0 (MJD)\n007,lc/a.fits|lc,2.5,54999.75\n",
        "name,files,period\uff08h\uff09,t0\n007,lc,60,2455000.25\n",
        "name,files,period,t0\n,,h,BKJD\n007,lc,60,167.25\n",
        "name,files,period,period_min,period_max,t0\n007,lc,2.5,2.4,2.6,2455000.25\n",
        "kepoi_name,files,koi_period,koi_time0bk\n007,lc,2.5,167.25\n",
    ],
)
def test_spellings_of_one_target(rows, tmp_path, text):
    [row] = rows(text, encoding="utf-16")
    assert row.name == "007"
    assert row.target.files == [tmp_path / "lc/a.fits", tmp_path / "lc/b.fits"]
    assert (row.target.period, row.target.t0) == (2.5, 2455000.25)


def test_the_units_of_an_astropy_table_count(rows):
    text = io.StringIO()
    columns = {"files": ["lc"], "period": [60] * u.h, "duration": [90] * u.min}
    QTable({**columns, "t0": Time([167.25], format="bkjd")}).write(text, format="ascii.ecsv")
    [row] = rows(text.getvalue())
    assert (row.target.period, row.target.t0) == (2.5, 2455000.25)
    assert row.target.settings == {"duration": 0.0625}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,lc,soon,1,", "column 'period': 'soon' is not a number"),
        ("x,lc,-2,1,", "positive"),
        ('x,lc,"2,204",1,', "decimal point"),
        ("x,lc,2.5,,", "'t0' has no value"),
        ("x,,2.5,1,", "'files' has no value"),
        ("x,lc/a.fits;gone.fits,2.5,1,", "gone.fits: no such file"),
        ("x,lc,2.5,1,3", "hours or days"),
    ],
)
def test_a_bad_row_fails_alone(rows, row, message):
    good = "y,lc,2.5,1.5,3h\n"
    bad, *others = rows(f"name,files,period,t0,duration\n{row}\n{good * 2}")
    assert message in str(bad.target)
    assert [other.target.settings for other in others] == [{"duration": 0.125}] * 2


def test_a_row_may_name_its_band(rows):
    (row,) = rows("files,period,t0,band\nlc,2.5,1.5,zg\n")
    assert row.target.settings == {"band": "zg"}


def test_a_row_may_switch_the_regressors_off(rows):
    table = "files,period,t0,regressors\nlc,2.5,1.5,none\nlc,2.5,1.5,None\n"
    off, empty = rows(table, regressors=["pointing"])
    assert (off.target.settings["regressors"], empty.target.settings["regressors"]) == (
        [],
        ["pointing"],
    )


def test_a_rows_settings_win_over_the_flags(rows):
    header = "files,period,t0,Duration (hours),other_periods,flux_column\n"
    own, plain = rows(f"{header}lc,2.5,1.5,6,7.5 36h,33\nlc,2.5,1.5,,,\n", flux_column="sap_flux")
    assert own.target.settings == {"duration": 0.25, "other_periods": [7.5, 1.5], "flux_column": 33}
    assert (plain.name, plain.target.settings) == ("row 2", {"flux_column": "sap_flux"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,files,period\nx,lc,2.5\n", "no column t0"),
        ("files,period_d,period_h,t0\nlc,2.5,60,1\n", "could each be the period"),
    ],
)
def test_a_table_that_cannot_be_told_is_refused(rows, text, message):
    with pytest.raises(ValueError, match=message):
        rows(text)


@given(st.lists(st.text() | st.sampled_from(["a", "A", "a-2", "Summary"]), max_size=8))
@example(["../x", "x", "X", "/etc/x", "", ".", "..", "-rf", "NUL", "é" * 300, "e\u0301", "é"])
def test_any_names_get_safe_distinct_files(names):
    stems = distinct_stems(names, reserved=["summary"])
    assert len({"summary", *(stem.casefold() for stem in stems)}) == len(names) + 1
    for stem in stems:
        assert Path(stem).name == stem and stem[0] not in ".-=" and stem.upper() != "NUL"
        assert len(os.fsencode(stem)) < 200 and not set(stem) & set('<>:"/\\|?*$ \0')


@pytest.mark.parametrize("pair", [("\u0131", "I"), ("ß", "SS"), ("\u212b", "a\u030a"), ("σ", "ς")])
def test_names_that_some_file_system_confuses_are_numbered(pair):
    assert distinct_stems(pair)[1].endswith("-2")


def test_many_rows_of_one_name_take_linear_work():
    def calls(rows):
        with cProfile.Profile() as profile:
            stems = distinct_stems(["a", "A"] * (rows // 2))
        assert stems[-1] == f"A-{rows}"
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(1000) < 11 * calls(100)


def test_a_repeated_name_does_not_take_another_targets():
    assert distinct_stems(["Kepler", "kepler", "Kepler-2"]) == ["Kepler", "kepler-3", "Kepler-2"]
