"""FITS files, paths and the limits on files."""

import bz2
import gzip
import tracemalloc

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from lk_fourierfold.core import options as limits
from lk_fourierfold.data.files.reading import read
from lk_fourierfold.exceptions import FourierFoldWarning

DAYS = 100 + np.arange(500) / 50
FLUX = np.random.default_rng(0).normal(1, 1e-3, 500)
KEPLER = {"TELESCOP": "Kepler", "ORIGIN": "NASA/Ames", "CREATOR": "FluxExporter2PipelineModule"}


def write_fits(path, columns=None, primary=(), header=()):
    table = fits.table_to_hdu(Table(columns or {"TIME": DAYS, "FLUX": FLUX}))
    table.header.update(header)
    first = fits.PrimaryHDU()
    first.header.update(primary)
    fits.HDUList([first, table, fits.ImageHDU(np.ones((3, 3)))]).writeto(path)
    return path


@pytest.mark.parametrize("star", ["hat-p-7", "wasp-12", "epic211121743"])
@pytest.mark.parametrize("options", [{}, {"flux_column": "sap_flux", "quality_bitmask": "hardest"}])
def test_mission_files_match_lightkurve(star, options):
    path = real_data.files(star)[0]
    lc = read(path, **{key: value.upper() for key, value in options.items()})
    expected = lk.read(str(path), **options)
    assert type(lc) is type(expected)
    assert (lc.meta["LABEL"], lc.time.format) == (expected.meta["LABEL"], expected.time.format)
    for name in ("time", "flux", "flux_err"):
        assert_array_equal(lc[name].value, expected[name].value)


@pytest.fixture
def kepler(tmp_path):
    columns = {"TIME": DAYS, "SAP_FLUX": 2 * FLUX, "SAP_FLUX_ERR": FLUX / 9, "PDCSAP_FLUX": FLUX}
    columns["SAP_QUALITY"] = np.where(np.arange(500) < 7, 128, 0)
    return write_fits(tmp_path / "kplr.fits", columns, KEPLER)


def test_mission_options(kepler):
    lc = read(kepler, flux_column=1, quality_bitmask="128")
    assert_array_equal(lc.flux.value, 2 * FLUX[7:])
    assert_array_equal(lc.flux_err.value, FLUX[7:] / 9)
    with pytest.raises(ValueError, match=r"kplr\.fits: flux_column='raw'.*sap_flux.*pdcsap_flux"):
        read(kepler, flux_column="raw")
    with pytest.raises(ValueError, match="own time column"):
        read(kepler, time_column="sap_flux")


def test_flux_column_wins_over_a_column_called_flux(tmp_path):
    columns = {"TIME": DAYS, "FLUX": FLUX, "FLUX_ERR": FLUX / 9, "RAW": 2 * FLUX}
    lc = read(write_fits(tmp_path / "a.fits", columns, KEPLER), flux_column="raw")
    assert_array_equal(lc.flux.value, 2 * FLUX)
    assert np.isnan(lc.flux_err).all()


def test_a_list_mixes_kinds_and_says_which_option_was_idle(kepler, tmp_path):
    (tmp_path / "b.csv").write_text("1.5,1.0\n2.5,1.1\n")
    with pytest.warns(FourierFoldWarning, match=r"time_format has no effect on kplr\.fits"):
        curves = read([kepler, str(tmp_path / "b.csv")], time_format="btjd")
    assert isinstance(curves, lk.LightCurveCollection)
    assert [lc.time.format for lc in curves] == ["bkjd", "btjd"]
    with pytest.warns(FourierFoldWarning, match=r"quality_bitmask has no effect on b\.csv"):
        assert len(read(tmp_path.glob("*.csv"), quality_bitmask="hard")) == 1


def test_packed_fits_under_any_name(kepler, tmp_path):
    (tmp_path / "download").write_bytes(gzip.compress(kepler.read_bytes()))
    assert_array_equal(read(tmp_path / "download").flux.value, FLUX)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("size", [100, 2880, 3000, 5760, 12000, -5000, -2850])
def test_truncated_fits_is_never_half_read(kepler, size, packed):
    content = kepler.read_bytes()[:size]
    kepler.write_bytes(gzip.compress(content) if packed else content)
    with pytest.raises(ValueError, match=r"^[^\n]*kplr\.fits: .*truncated[^\n]*$"):
        read(kepler)


@pytest.mark.parametrize(
    ("primary", "cause"),
    [
        ({"FFOLDVER": 1}, r"FourierFoldedLightCurve\.read"),
        ({**KEPLER, "CREATOR": "TargetPixelExporterPipelineModule"}, "to_lightcurve"),
        ({**KEPLER, "CREATOR": "lightkurve.FoldedLightCurve.to_fits()"}, "already folded"),
    ],
)
def test_other_products_get_their_remedy(tmp_path, primary, cause):
    with pytest.raises(ValueError, match=rf"a\.fits: .*{cause}"):
        read(write_fits(tmp_path / "a.fits", primary=primary))


@pytest.mark.parametrize(
    ("time", "header", "zero", "scale"),
    [
        (DAYS + 2457000, {}, 2457000, "tdb"),
        (DAYS, {"BJDREFI": 2454833, "BJDREFF": 0.0}, 2454833, "tdb"),
        (DAYS * 86400 * u.s, {"MJDREF": 50814.0, "TIMESYS": "TT"}, 2450814.5, "tt"),
        (DAYS * 86400, {"MJDREFI": 50814, "MJDREFF": 0.25, "TIMEUNIT": "s"}, 2450814.75, "tdb"),
        (DAYS, {"JDREF": 2450000, "TIMEZERO": 2.0}, 2450002, "tdb"),
        (DAYS, {}, 0, "tdb"),
    ],
)
def test_plain_fits_table(tmp_path, time, header, zero, scale):
    columns = {"Mag": FLUX.astype(">f4"), "Time": time, "MAG_ERR": FLUX / 9, "X": DAYS}
    lc = read(write_fits(tmp_path / "a.fits", columns, {"OBJECT": "Vega"}, header))
    assert_allclose(lc.time.jd, DAYS + zero, rtol=0, atol=1e-8)
    assert (lc.time.scale, lc.flux.unit, lc.meta["LABEL"]) == (scale, u.mag, "Vega")
    assert lc.meta.get("TIME_ZERO_UNKNOWN", False) == (zero == 0)
    assert_allclose(np.c_[lc.flux.value, lc.flux_err.value, lc["x"]], np.c_[FLUX, FLUX / 9, DAYS])


@pytest.mark.parametrize("format", ["jd", "mjd", "bkjd", "btjd"])
@pytest.mark.parametrize("writer", ["to_fits", "kepler", "astropy"])
def test_fits_that_lightkurve_saved(tmp_path, format, writer):
    time = Time(Time(DAYS + 2457000, format="jd", scale="tdb"), format=format)
    saved = lk.LightCurve(time=time, flux=FLUX * u.electron / u.s)
    if writer == "astropy":
        saved.write(tmp_path / "a.fits")
    else:
        saved.to_fits(tmp_path / "a.fits", **({"TELESCOP": "KEPLER"} if writer == "kepler" else {}))
    lc = read(tmp_path / "a.fits")
    assert_allclose(lc.time.tdb.jd, time.jd, rtol=0, atol=1e-8)
    assert_allclose(lc.flux, saved.flux, rtol=1e-7)


def write_tables(path, tables):
    hdus = [fits.BinTableHDU(Table(columns), name=name) for name, columns in tables.items()]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path)
    return path


def test_a_table_for_each_colour_gives_all_bands(tmp_path):
    tables = {"SETUP": {"gain": [1.5, 2.0]}}
    tables |= {name: {"BJD": DAYS[k:], "FLUX": FLUX[k:] + k} for k, name in enumerate("GRI")}
    path = write_tables(tmp_path / "a.fits", tables | {"AUX": {"BJD": DAYS, "SKY": FLUX}})
    for k, band in enumerate("GRI"):
        assert_array_equal(read(path).flux.value[read(path)["band"] == band], FLUX[k:] + k)
        assert_array_equal(read(path, band=band.lower()).flux.value, FLUX[k:] + k)
    fits.setval(path, "FILTER", value="z_s", extname="I")
    assert set(read(path)["band"]) == {"G", "R", "z_s"}
    with pytest.raises(ValueError, match="none of its bands"):
        read(path, band="V")


def test_tables_that_cannot_be_joined_are_chosen_by_band(tmp_path):
    first = {"TIME": DAYS, "FLUX": FLUX}
    twice = write_tables(tmp_path / "a.fits", {"PDC": first, "SAP": first | {"FLUX": 2 * FLUX}})
    with pytest.warns(FourierFoldWarning, match="Only the first table.*PDC.*SAP"):
        assert_array_equal(read(twice).flux.value, FLUX)
    assert_array_equal(read(twice, band="sap").flux.value, 2 * FLUX)
    unlike = write_tables(tmp_path / "b.fits", {"G": first, "R": {"TIME": DAYS, "MAG": FLUX}})
    with pytest.raises(ValueError, match="unlike times or fluxes; set band"):
        read(unlike)
    assert read(unlike, band="R").flux.unit == u.mag


def test_coord_overrules_the_header(tmp_path):
    path = write_fits(tmp_path / "a.fits", primary={"RA_OBJ": 1.0, "DEC_OBJ": 2.0})
    (lc,) = read([path], coord=SkyCoord(0, 90, unit="deg", frame="galactic"))
    assert (lc.meta["RA"], lc.meta["DEC"]) == pytest.approx((192.8595, 27.1283), abs=1e-4)


def test_paths_are_local(tmp_path, monkeypatch, kepler):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"^gone\.fits: no such file$"):
        read([kepler, "gone.fits"])
    with pytest.raises(FileNotFoundError, match="only local files"):
        read(kepler.as_uri())
    with pytest.raises(ValueError, match="is a folder"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("paths", "options", "error", "cause"),
    [
        ([], {}, ValueError, "no files"),
        (3, {}, TypeError, "not int"),
        ("a", {"flux_column": 1.5}, TypeError, "name or its number"),
        ("a", {"flux_unit": "bananas"}, ValueError, "flux_unit"),
        ("a", {"quality_bitmask": "soft"}, ValueError, "hardest"),
        ("a", {"coord": (97.6, 29.7)}, TypeError, r"SkyCoord\(.*not tuple"),
        ("a", {"coord": SkyCoord([1, 2], [3, 4], unit="deg")}, TypeError, "not several"),
    ],
)
def test_bad_arguments(paths, options, error, cause):
    with pytest.raises(error, match=cause):
        read(paths, **options)


def assert_refused_in_little_memory(path, cause):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=rf"{path.name}: .*{cause}"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_bomb_is_refused(tmp_path, pack):
    # Members of 4 MB: the size in a gzip trailer is that of the last one alone.
    rows = b"".join(b"%d.5,1.%0200d\n" % (k, 0) for k in range(10)) * 2000
    (tmp_path / "bomb").write_bytes(pack(b"time,flux\n") + pack(rows) * 2500)
    assert_refused_in_little_memory(tmp_path / "bomb", "limit")


PROSE = b"It rose by 3 magnitudes\nin 2 nights, and then it faded for 100 days or more\n"
#: The start of each kind of junk, and a part that is repeated.
JUNK = {
    "bytes": (b"", np.random.default_rng(0).bytes(4096)),
    "zeros": (b"time,flux\n", bytes(4096)),
    "one endless line": (b"", b"1.5,"),
    "prose": (b"", PROSE),
    "comments": (b"", b"# 1.5 2.5\n"),
    "another table": (b"id,street,number,floor\n", b"1,High Street,12,3\n2,Low Road,7,1\n"),
    "FITS header": (b"SIMPLE  =", PROSE),
    "ECSV header": (b"# %ECSV 1.0\n", PROSE),
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("kind", JUNK)
def test_junk_is_refused_from_its_start(tmp_path, kind, packed):
    start, part = JUNK[kind]
    content = start + part * (5_000_000 // len(part))
    with open(tmp_path / "junk", "wb") as file:
        file.write(gzip.compress(content, 1) if packed else content)
        # Whoever reads on into this gigabyte finds a damaged archive, or fills the memory.
        file.write(b"\x1f\x8b")
        file.truncate(1024**3)
    assert_refused_in_little_memory(tmp_path / "junk", "")


def test_file_past_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    (tmp_path / "a.csv").write_text("1.5,1.0\n" * 200)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1.5,1.0\n" * 200))
    for name in ("a.csv", "a.gz"):
        assert_refused_in_little_memory(tmp_path / name, "limit of 1,000 bytes")


@pytest.mark.parametrize("end", [b"\n", b"\r"])
def test_text_past_the_cadence_limit(tmp_path, end):
    (tmp_path / "a.gz").write_bytes(gzip.compress((b"1.5,1" + end) * 2**20) * 21)
    assert_refused_in_little_memory(tmp_path / "a.gz", "limit")


def test_fits_past_the_cadence_limit(kepler, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CADENCES", 600)
    with pytest.raises(ValueError, match="with the files before it"):
        read([kepler, kepler])
    monkeypatch.setattr(limits, "MAX_CADENCES", 499)
    assert_refused_in_little_memory(kepler, "more rows than the limit")
