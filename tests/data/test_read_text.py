"""Text tables: each form gives the numbers that were written, or a line that names the cause."""

import bz2
import gzip
import lzma
import zipfile

import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
import pytest
import real_data
from astropy.table import Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lk_fourierfold.cli.values import transit_times
from lk_fourierfold.data.files.reading import read
from lk_fourierfold.data.files.tables import read_table
from lk_fourierfold.exceptions import FourierFoldWarning

RNG = np.random.default_rng(0)
TIME = np.round(2458325.3 + 0.0204 * np.arange(20), 6)
FLUX = np.round(RNG.normal(1, 1e-3, 20), 6)
ERROR = np.round(RNG.uniform(1e-3, 2e-3, 20), 6)


def rows(*columns, sep=","):
    columns = columns or (TIME, FLUX, ERROR)
    return "".join(sep.join(f"{x:.6f}" for x in row) + "\n" for row in zip(*columns, strict=True))


HEADER = "time,flux,flux_err\n"
CLEAN = HEADER + rows()


@pytest.fixture
def load(tmp_path):
    def write_and_read(content, reader=read, **options):
        path = tmp_path / "star.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path, **options)

    return write_and_read


def assert_clean(lc):
    assert (lc.time.format, lc.time.scale) == ("jd", "tdb")
    assert_array_equal(lc.time.value, TIME)
    assert_array_equal(lc.flux.value, FLUX)
    assert_array_equal(lc.flux_err.value, ERROR)


SWAPPED = rows(FLUX, ERROR, TIME, sep=" ")  # Misread unless the header is understood.
FORMS = {
    "no header": rows(),
    "no last line end": CLEAN.strip(),
    "commented header": "# flux flux_err time\n" + SWAPPED,
    "commented header with other spacing": "# Flux Error BJD\n" + SWAPPED.replace(" ", ","),
    "comments after the header": "# flux err time\n# made in 2024\n#\n" + SWAPPED,
    "labelled header": "% Columns: flux, err, time\n" + SWAPPED,
    "numbered columns": "# Column 1: flux\n# Column 2: flux error\n# Column 3: BJD\n" + SWAPPED,
    "FITS cards": "#NPTS    = 20 / rows\n#COLUMN_1= 'Flux' / normalized\n#COLUMN_2= 'Err'\n"
    "#COLUMN_3= 'BJD'   / date\n# \n" + SWAPPED,
    "bare FITS cards": "TTYPE1  = 'FLUX'\nTTYPE2  = 'ERR'\nTTYPE3  = 'TIME'\nEND\n" + SWAPPED,
    "settings under the header": "flux err time\nAperture: 2 px\n" + SWAPPED,
    "spreadsheet error first": "x,time,flux,err\n" + "".join(
        f"#DIV/0!,{row}" for row in rows().splitlines(keepends=True)),
    "title as wide as the table": "My light curve\nSector 1\n\nflux err time\n" + SWAPPED,
    "title as wide as a table with no header": "My light curve\n" + rows(sep=" "),
    "empty column among tabs": "flux\tsky\terr\ttime\n" + SWAPPED.replace(" ", "\t")
    .replace("\t0.00", "\t\t0.00").replace("\n", "\t\n"),
    "sentence as wide as the table": "# time is BJD\n" + rows(sep=" "),
    "digits in a note": "time\tflux\terr\tnote\n" + rows(sep="\t").replace("\n", "\t2 planes\n"),
    "title and no header": "Sector 1 photometry\n" + rows(sep=" "),
    "padded titles and rows": "Flux of a star,,\n2024,,\n,,\n" + CLEAN + ",,\n\n",
    "units in names": "Flux (rel) Flux_err Time (BJD)\n" + SWAPPED,
    "units row": HEADER + "BJD,,\n" + rows(),
    "ruled header": "flux flux_err time\n---- ---- ----\n" + SWAPPED,
    "ipac": "\\a = 1\n| FLUX | FLUX_ERR | TIME |\n| real | real | double |\n" + SWAPPED,
    "aligned with tabs": "flux\t\terr\t\ttime\n" + SWAPPED.replace(" ", "\t"),
    "doubled tabs": rows(sep="\t\t"),
    "tabs among spaces": rows(sep=" ").replace(" 0.00", "\t0.00"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "quoted decimal commas": '"' + rows(sep='";"').replace(".", ",").replace(";", ",")
    .replace("\n", '"\n"')[:-1],
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("2458325", "2.458.325"),
    "fortran exponents": CLEAN.replace("\n", "D+00\n").replace("errD+00", "err"),
    "remarks on rows": rows(sep=" ").replace("\n", " # cloudy\n", 3),
    "joined files": HEADER + rows(TIME[:5], FLUX[:5], ERROR[:5]) + HEADER
    + rows(TIME[5:], FLUX[5:], ERROR[5:]),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "markdown": "```\n" + CLEAN + "```\n",
    "pandas index": pd.DataFrame({"time": TIME, "flux": FLUX, "e_flux": ERROR}).to_csv(),
    "pandas index, tabs": pd.DataFrame({"t": TIME, "f": FLUX, "df": ERROR}).to_csv(sep="\t"),
    "pandas numbering": pd.DataFrame(np.c_[TIME, FLUX, ERROR]).to_csv(index=False),
    "row without a time": CLEAN + "nan,1,1\n,1,1\ninf,1,1\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_curve(load, form):
    assert_clean(load(FORMS[form]))


@settings(max_examples=80)
@given(
    sep=st.sampled_from([",", ", ", "\t", " ", "   ", ";", "|"]),
    comma=st.booleans(),
    header=st.sampled_from([None, "", "#", "# "]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Étoile 12, nuit 3\n\n", "# é\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_forms_combine(tmp_path_factory, sep, comma, header, case, title, end, encoding):
    body = rows(sep=sep) if header is None else rows(FLUX, TIME, ERROR, sep=sep)
    if comma and "," not in sep:
        body = body.replace(".", ",")
    if header is not None:
        body = header + case(sep.join(["flux", "time", "flux_err"])) + "\n" + body
    path = tmp_path_factory.mktemp("forms") / "star.txt"
    path.write_bytes((title + body).replace("\n", end).encode(encoding))
    assert_clean(read(path))


def test_zip_of_one_table(tmp_path):
    with zipfile.ZipFile(tmp_path / "star.csv.zip", "w") as archive:
        archive.writestr("star.csv", CLEAN)
    lc = read(str(tmp_path / "star.csv.zip"))
    assert_clean(lc)
    assert (lc.meta["LABEL"], lc.meta["FILENAME"]) == ("star", str(tmp_path / "star.csv.zip"))


REFUSED = {
    "empty": ("", "no rows"),
    "header alone": (HEADER, "no rows"),
    "prose": ("Dear colleague\nhere it is\nBest wishes\n", "not a light curve"),
    "one column": (rows(TIME), "not a light curve"),
    "web page": ("<!DOCTYPE html>\n<p>404</p>\n", "HTML"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither"),
    "cut between cells": (CLEAN[:-12], "truncated"),
    "cut in a number": (CLEAN[:-3], "truncated"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-20], "truncated"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-5], "truncated"),
    "word in a cell": (CLEAN + "2458326.0,cloudy,0.1\n", "'cloudy'"),
    "word in the first row": ("about " + rows(), "'about 2458325"),
    "word under the header": (HEADER + "soon,bright,0.1\n" + rows(), "'soon'"),
    "extra cell": (CLEAN + "2458326.0,1,0,0.1\n", "line 22 has 4 cells"),
    "extra cell far down": (CLEAN + rows() * 20 + "2458326.0,1,0,0.1\n", "line 422 has 4"),
    "endless row": (CLEAN + "2458326.0,1,0.1" + "," * 9000 + "\n" + rows(), "9003 cells"),
    "gap among blanks": (rows(sep=" ") + "2458326.0   0.001\n" + rows(sep=" "), "line 21 has 2"),
    "bare decimal commas": (CLEAN.replace(".", ","), "names 3 columns, but its rows have 6"),
    "comma or thousands": ("time\tflux\n1\t1,005\n2\t1,007\n", "decimal comma or a thousands"),
    "many unnamed columns": (rows(TIME, FLUX, FLUX, ERROR), "time_column"),
    "two unnamed fluxes": (rows(TIME, FLUX, FLUX + 0.1), r"flux_column to one of 1 .*, 2 "),
    "two named fluxes": ("t,raw_flux,cor_flux\n" + rows(), "raw_flux.*cor_flux"),
    "one name twice": ("time,flux,FLUX\n" + rows(), "flux_column"),
    "flux before time": (rows(FLUX, TIME), "time_column"),
    "row number first": (pd.DataFrame(np.c_[TIME, FLUX]).to_csv(header=False), "time_column"),
    "day-first dates": ("date,flux\n01/02/2024,1.0\n02/02/2024,1.1\n", "'01/02/2024'"),
    "clock apart": ("date,ut,flux\n2024-01-01,21:00,1.0\n2024-01-01,22:00,1.1\n", "time of day"),
    "frame numbers": ("frame,flux\n1,1.0\n2,1.1\n", "time_column"),
    "one time": (HEADER + rows(0 * TIME, FLUX, ERROR), "one time in all rows"),
    "folded": ("phase,flux\n-0.5,1.0\n0.1,1.1\n", "time_column"),
    "seconds since 1970": (rows(TIME * 700, FLUX), "time_format"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refusal_is_one_line_with_file_and_cause(load, form):
    content, cause = REFUSED[form]
    with pytest.raises(ValueError, match=rf"star\.csv: .*{cause}") as refusal:
        load(content)
    assert "\n" not in str(refusal.value)


def test_a_last_number_that_is_far_too_short_is_flagged(load):
    body = "".join(f"{k}.5,{1037280.4 + k / 8}\n" for k in range(20))
    with pytest.warns(FourierFoldWarning, match="truncated"):
        load(body + "21.5,103")


@pytest.mark.parametrize(("time", "flux", "error"), [("C", "a", "D"), (2, 0, 3), ("2", "0", "3")])
def test_columns_by_name_or_number(load, time, flux, error):
    content = "A,Flux,c,d\n" + rows(FLUX, 2 * FLUX, TIME, ERROR)
    lc = load(content, time_column=time, flux_column=flux, flux_err_column=error)
    assert_clean(lc)
    assert_allclose(lc["flux_original"], 2 * FLUX)


@pytest.mark.parametrize("key", ["sap_flux", 3, -1])
def test_unknown_column_lists_those_there_are(load, key):
    with pytest.raises(ValueError, match=r"flux_column.*0 \(time\), 1 \(flux\), 2 \(flux_err\)"):
        load(CLEAN, flux_column=key)


def test_error_follows_the_chosen_flux(load):
    header = "JD,BJD_TDB,sap_flux,pdcsap_flux,sap_flux_err,pdcsap_flux_err,Airmass\n"
    content = header + rows(TIME + 1, TIME, FLUX + 1, FLUX, ERROR + 1, ERROR, FLUX)
    assert_clean(load(content))
    lc = load(content, flux_column="SAP_FLUX")
    assert_allclose(lc.flux_err.value, ERROR + 1)
    assert_array_equal(lc["airmass"], FLUX)


@pytest.mark.parametrize("third", ["airmass", "bkg_err", "x_err"])
def test_a_named_third_column_is_not_the_error(load, third):
    assert np.isnan(load(f"time,flux,{third}\n" + rows()).flux_err).all()


@pytest.mark.parametrize(
    ("header", "options", "unit"),
    [
        ("HJD,Vmag,e_Vmag\n", {}, u.mag),
        ("# bjd magnitude error\n", {}, u.mag),
        ("mjd,mag,magerr\n", {}, u.mag),
        ("time,dmag,err\n", {}, u.mag),
        ("time,V (mag),err\n", {}, u.mag),
        ("time,V,err\nd,mmag,mmag\n", {}, u.mmag),
        ("time,Flux [ppm],Flux error [ppm]\n", {}, u.Unit(1e-6)),
        ("time,flux (e-/s),sigma\n", {}, u.electron / u.s),
        ("# V mag = 12.1\n", {}, u.one),
        ("", {"flux_unit": "mag"}, u.mag),
    ],
)
def test_flux_unit(load, header, options, unit):
    lc = load(header + rows(), **options)
    assert_clean(lc)
    assert lc.flux.unit == lc.flux_err.unit == unit


def test_error_in_another_unit_is_converted(load):
    lc = load("time,mag,err (mmag)\n" + rows(TIME, FLUX, 1000 * ERROR))
    assert_allclose(lc.flux_err.to_value(u.mag), ERROR)


@pytest.mark.parametrize(
    ("name", "option", "zero", "format"),
    [
        ("time", None, 0, "jd"),
        ("BTJD", None, 0, "jd"),
        ("MJD", None, 2400000.5, "mjd"),
        ("time_bkjd", None, 2454833, "bkjd"),
        ("BJD - 2457000", None, 2457000, "btjd"),
        ("Time (BJD_TDB-2454833)", None, 2454833, "bkjd"),
        ("HJD-2450000", None, 2450000, "jd"),
        ("J.D.-2400000", None, 2400000, "jd"),
        ("MJD-50000", None, 2450000.5, "jd"),
        ("BJD-2.45e6", None, 2450000, "jd"),
        ("rjd", None, 2400000, "jd"),
        ("time", "BTJD", 2457000, "btjd"),
        ("mjd", "rjd", 2400000, "jd"),
        ("time", "bjd-2450000", 2450000, "jd"),
    ],
)
@pytest.mark.parametrize("sep", [",", " "])
def test_time_format(load, name, option, zero, format, sep):
    lc = load(f"flux{sep}{name}\n" + rows(FLUX, TIME - zero, sep=sep), time_format=option)
    assert (lc.time.format, lc.time.scale) == (format, "tdb")
    assert_allclose(lc.time.jd, TIME, rtol=0, atol=1e-8)
    assert "TIME_ZERO_UNKNOWN" not in lc.meta
    assert lc.meta.get("TIME_OFFSET", 0) == (zero if format == "jd" else 0)


@pytest.mark.parametrize("zero", [2457000, 2400000])
@pytest.mark.parametrize("header", ["", "time,flux\n", "BJD,flux\n"])
def test_an_unknown_zero_point_is_not_guessed(load, header, zero):
    lc = load(header + rows(TIME - zero, FLUX))
    assert lc.meta["TIME_ZERO_UNKNOWN"] is True
    assert_allclose(lc.time.jd, TIME - zero, rtol=0, atol=1e-8)


def test_hours_become_days(load):
    assert_allclose(load("time (hours),flux\n6,1.0\n12,1.1\n").time.value, [0.25, 0.5])


def test_a_named_time_scale_is_kept(load):
    assert load("JD_UTC,flux,err\n" + rows()).time.scale == "utc"


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("2000-01-01T12:00:00,1.0\n2000-01-02T18:00:00.0,1.1\n", None),
        ("date flux\n2000-01-01 12:00:00 1.0\n2000-01-02 18:00 1.1\n", "iso"),
        ("UTC;flux\n2000-01-01T12:00:00Z;1,0\n2000-01-02T20:00:00+02:00;1,1\n", None),
        ("946728000,1.0\n946836000,1.1\n", "unix"),
    ],
)
def test_dates(load, content, option):
    lc = load(content, time_format=option)
    assert lc.time.scale == "utc"
    assert_allclose(lc.time.jd, [2451545.0, 2451546.25], rtol=0, atol=1e-8)


@pytest.mark.parametrize(("zero", "option"), [(0, "bkjd"), (2457000, "bjd"), (0, "iso"), (0, "x")])
def test_a_time_format_that_cannot_be_right_is_refused(load, zero, option):
    with pytest.raises(ValueError, match="time_format"):
        load(rows(TIME - zero, FLUX), time_format=option)


@pytest.mark.parametrize("serialize", ["formatted_value", "jd1_jd2"])
def test_ecsv_keeps_format_units_and_label(tmp_path, serialize):
    time = Time(TIME - 2457000, format="btjd")
    flux = np.where(np.arange(20) == 3, np.nan, FLUX)
    saved = lk.LightCurve(time=time, flux=flux * u.mag, flux_err=ERROR * u.mag, label="π Men")
    saved.time.info.serialize_method["ecsv"] = serialize
    saved.write(tmp_path / "a.ecsv")
    lc = read(tmp_path / "a.ecsv")
    assert (lc.time.format, lc.time.scale, lc.meta["LABEL"]) == ("btjd", "tdb", "π Men")
    assert_array_equal(lc.time.value, time.value)
    assert_array_equal(lc.flux, saved.flux)
    assert_array_equal(lc.flux_err, saved.flux_err)


def test_csv_of_a_kepler_light_curve(load):
    saved = real_data.collection("hat-p-7")[2][:400]
    lc = load(saved.to_csv(), time_format="bkjd")
    assert_array_equal(lc.time.value, saved.time.value)
    for name in ("flux", "flux_err", "sap_flux"):
        assert_allclose(lc[name].value, saved[name].value.filled(np.nan), rtol=1e-7)


@pytest.mark.parametrize(
    ("star", "signal", "options", "used", "hours", "depth"),
    [
        ("k2-3", "K2-3 b", {"time_format": "bkjd"}, (0, 1), 1.6, (8e-4, 1.6e-3)),
        ("pi-men", "pi Men c", {}, (0, 1), 2, (2e-4, 4e-4)),
        ("hats-8", "HATS-8 b", {"time_column": 1, "flux_column": 33}, (1, 33), 2, (6e-3, 1.1e-2)),
        ("hats-8", "HATS-8 b", {"flux_column": "ATF_002"}, (1, 33), 2, (6e-3, 1.1e-2)),
    ],
)
def test_real_tables_show_their_transits(star, signal, options, used, hours, depth):
    (path,) = real_data.files(star)
    lc = read(path, **options)
    assert_array_equal(
        np.c_[lc.time.value, lc.flux.value], np.loadtxt(path, delimiter=",", usecols=used)
    )
    period, t0 = real_data.ephemeris(signal)
    time, flux = lc.time.jd, -lc.flux.value if lc.flux.unit == u.mag else lc.flux.value
    from_transit = 24 * abs((time - t0 + period / 2) % period - period / 2)
    inside, outside = from_transit < hours / 2, (from_transit > hours) & np.isfinite(flux)
    baseline = (
        np.interp(time[inside], time[outside], flux[outside])
        if star == "k2-3"
        else (
            np.median(flux[outside])  # Only K2-3 varies by more than its transit.
        )
    )
    assert depth[0] < np.nanmedian(baseline - flux[inside]) < depth[1]


def test_hats_8_is_described_by_its_comments():
    (path,) = real_data.files("hats-8")
    with pytest.raises(ValueError, match=r"flux_column to one of 16 \(aim_000\), 19 .*atf_002"):
        read(path)
    lc = read(path, flux_column="aim_001")
    assert lc.meta["LABEL"] == "HAT-579-0051858"
    assert (lc.flux[0], lc.flux_err[0], lc["xcc"][0]) == (
        14.93328 * u.mag,
        0.02151 * u.mag,
        3240.271,
    )


CATALOGUE = [
    ["Name", "Files", "Period", "T0", "Note"],
    ["007", "a.fits;b.fits", "2.25", "121.5", ""],
    ["NA", '"c, d.fits"', "10.5", "", "x #1"],
    ["KIC 10666592 é", "e.csv", "3", "2458325.25", ""],
]


@pytest.mark.parametrize("sep", [",", "\t", ";"])
@pytest.mark.parametrize("start", ["", "# ", "Targets for 2025\n\n"])
def test_catalogue_keeps_text_as_written(load, sep, start):
    lines = [sep.join(row) for row in CATALOGUE]
    content = start + "\r\n".join(lines).replace("a.fits;b.fits", '"a.fits;b.fits"')
    if sep == ";":
        content = content.replace(".25", ",25").replace(".5", ",5")
    table = load(content.encode("utf-16"), read_table)
    assert list(table) == ["name", "files", "period", "t0", "note"]
    assert list(table["name"]) == ["007", "NA", "KIC 10666592 é"]
    assert list(table["files"]) == ["a.fits;b.fits", "c, d.fits", "e.csv"]
    assert list(table["note"]) == ["", "x #1", ""]
    assert_array_equal(table[["period", "t0"]], [[2.25, 121.5], [10.5, np.nan], [3, 2458325.25]])


@pytest.mark.parametrize(
    "body",
    [
        "1.10,a,2.5,3.5",
        "1.10,a,soon,later\n7,b,2.5,3.5\n8,c,2.5,3.5",
        "1.10,a,,\n7,b,2.5,3.5",
        "1.10,a,2.5\n7,b,2.5,3.5",
    ],
)
@pytest.mark.parametrize("start", ["", "# "])
@pytest.mark.parametrize("name", ["1.10", "KOI 12"])
def test_catalogue_loses_no_first_row(load, body, start, name):
    body = body.replace("1.10", name)
    table = load(f"{start}name,files,period,t0\n{body}\n", read_table)
    assert list(table["name"]) == [line.split(",")[0] for line in body.splitlines()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["Étoile", "Müller\u2019s star", "σ", "Δmag", "Звезда 1"])
def test_catalogue_of_text_alone_in_each_encoding(load, name, encoding):
    content = f"name,files\n{name},a.fits\n".encode(encoding, "replace")
    written = name.encode(encoding, "replace").decode(encoding)
    assert load(content, read_table).to_dict("list") == {"name": [written], "files": ["a.fits"]}


@settings(max_examples=80)
@given(
    names=st.lists(st.from_regex(r"[#%!\\/|=-]{0,2}[a1](=x)?", fullmatch=True), min_size=1),
    sep=st.sampled_from(",;\t "),
    mark=st.sampled_from(["", "#", "# "]),
)
def test_catalogue_keeps_names_that_look_like_comments(tmp_path_factory, names, sep, mark):
    lines = [sep.join([name, "a.fits", "2.5", "1.5"]) + "\n#checked\n" for name in names]
    path = tmp_path_factory.mktemp("marks") / "table.csv"
    path.write_text(mark + sep.join(["name", "files", "period", "t0"]) + "\n" + "".join(lines))
    assert list(read_table(path)["name"]) == names


def test_a_row_that_is_commented_out_is_not_skipped_in_silence(load):
    content = "name,files,period,t0\na,a.fits,2.5,1.5\n# b,b.fits,2.5,1.5\n# Soon, more.\n"
    with pytest.warns(FourierFoldWarning, match="'# b' was skipped") as said:
        assert list(load(content, read_table)["name"]) == ["a"]
    assert len(said) == 1


def test_a_transit_time_that_is_commented_out_stays_out(load):
    assert load("n,time\n1,2.5\n#2,4.9\n3,6.5\n", lambda path: transit_times(str(path))) == [
        2.5,
        6.5,
    ]


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.ipac", "votable"])
def test_catalogue_that_astropy_saved(tmp_path, form):
    period = np.ma.masked_invalid([2.204735417, np.nan])
    Table({"name": ["#1", "HAT-P-7 b"], "period": period}).write(tmp_path / "a", format=form)
    table = read_table(tmp_path / "a")
    assert_array_equal(table["period"], period.filled(np.nan))
    assert list(table["name"]) == ["#1", "HAT-P-7 b"]


def test_catalogue_past_its_limit(load, monkeypatch):
    monkeypatch.setattr("lk_fourierfold.data.files.tables.MAX_CATALOGUE_BYTES", 100)
    with pytest.raises(ValueError, match="limit of 100 bytes"):
        load(CLEAN, read_table)
