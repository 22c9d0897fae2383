"""The files of follow-up observers, and the kinds of fault that they brought to light."""

import io

import archive_files as made
import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from archive_files import BAD, ERROR, FLUX, JD, MAG, SECOND, marked, rows
from astropy.table import Table
from independent import heard
from numpy.testing import assert_allclose, assert_array_equal
from test_producers import RESAVED, load  # noqa: F401

from benchmarks.planets import census_folder
from lk_fourierfold import fourier_fold, read
from lk_fourierfold.exceptions import FourierFoldWarning

# ruff: noqa: F811
AIRMASS = np.round(1 + np.arange(made.N) / 50, 2)
TRUE_IF_BAD = marked("true", "false")
GAIA = JD - 2455197.5 + 3000
REPORT = (
    "#TYPE=EXOPLANET\n#DELIM=,\n#DATE_TYPE=HJD_UTC\n#STAR_NAME=A star\n#FILTER=R\n"
    "#DETREND_PARAMETERS=AIRMASS, Sky level\n#MEASUREMENT_TYPE={}\n"
    "#PRIORS=Period=3,a=9,u1=0,u2=0,e=0\n"
)
#: Each has its text, and then the dates, fluxes, unit, time scale and bad rows that it holds.
FILES = {
    "AstroImageJ": (
        " \tLabel\tJ.D.-2400000\tJD_UTC\tBJD_TDB\tAIRMASS\trel_flux_T1\trel_flux_C2\t"
        "rel_flux_err_T1\trel_flux_err_C2\trel_flux_SNR_T1\tX(FITS)_T1\n"
        + rows("{}\ta.fit\t{:.5f}\t{:.5f}\t{:.5f}\t{}\t{}\t0.5\t{}\t0.001\t500\t91.5",
               np.arange(made.N) + 1, JD - 2400000.003, JD - 0.003, JD, AIRMASS, FLUX, ERROR),
        JD, FLUX, u.one, "tdb", False,
    ),
    "AAVSO": (
        "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comments,Airmass,"
        "Validation Flag,Cmag,HJD,Star Name,Credit\n"
        + rows("{:.5f},{},{},,V,{},thin cloud,{},{},12.1,{},A STAR,", JD, MAG, ERROR,
               np.where(SECOND, "AAA", "BBB"), AIRMASS, marked("T", "Z"),
               np.where(SECOND, (JD + 0.002).astype(str), "")),
        JD, MAG, u.mag, "utc", True,
    ),
    "AAVSO exoplanet report": (
        REPORT.format("Rnflux") + "#DATE,DIFF,ERR,DETREND_1,DETREND_2\n"
        + rows("{:.5f},{},{},{},1.5", JD, FLUX, ERROR, AIRMASS),
        JD, FLUX, u.one, "utc", False,
    ),
    "AAVSO exoplanet report, in magnitudes and with no names": (
        REPORT.format("Dmag") + rows("{:.5f},{},{},{},1.5", JD, MAG, ERROR, AIRMASS),
        JD, MAG, u.mag, "utc", False,
    ),
    "ATLAS": (
        "###MJD m dm uJy duJy F err chi/N Obs\n"
        + rows("{:.5f} {} 0.1 {} {} {} {} 1.1 01a59101o0618o", JD - 2400000.5, MAG, FLUX, ERROR,
               np.where(SECOND, "o", "c"), marked(4, 0)),
        JD, FLUX, u.uJy, "utc", True,
    ),
    "Gaia": (
        "source_id,band,time,mag,flux,flux_error,rejected_by_photometry,rejected_by_variability\n"
        + rows("7,G,{:.5f},{},{},{},false,{}", GAIA, MAG, FLUX, ERROR, TRUE_IF_BAD),
        JD + 3000, FLUX, u.electron / u.s, "tcb", True,
    ),
}  # fmt: skip


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("producer", FILES)
def test_each_needs_no_options(load, producer, way):
    text, dates, fluxes, unit, scale, marks = FILES[producer]
    lc, kept = load(RESAVED[way](text)), ~(BAD & marks)
    assert (lc.meta["PRODUCER"], lc.time.scale) == (producer.split(",")[0], scale)
    assert_allclose(lc.time.jd, dates[kept], rtol=0, atol=1e-8)
    assert_array_equal(lc.flux.to_value(unit), fluxes[kept])
    assert_array_equal(lc.flux_err.to_value(unit), ERROR[kept])
    if producer[:2] in ("As", "AA"):
        assert_array_equal(lc["airmass"], AIRMASS[kept])
    if producer == "ATLAS":
        assert_array_equal(np.char.lower(lc["band"]), np.where(SECOND, "o", "c")[kept])
    if "report" in producer:
        assert (lc.meta["BAND"], lc.meta["TIMEREF"]) == ("R", "HELIOCENTRIC")
        assert lc.meta["LABEL"].lower() == "a star" and lc["sky_level"][0] == 1.5
    assert len(load(RESAVED[way](text), quality_bitmask="none")) == made.N


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (" \ttime\tflux\tflux_err\tnote", "7\t{}\t{}\t{}\t"),
        ("time\tflux\tflux_err\t ", "{}\t{}\t{}\t7"),
        ("time\tflux\tflux_err", "{}\t{}\t{}\t7"),
        ("time\tflux\tflux_err", "7\t{}\t{}\t{}"),
    ],
)
def test_a_column_with_no_name_shifts_no_other(load, header, row):
    lc = load(f"{header}\n" + rows(row, JD, FLUX, ERROR))
    assert_array_equal([lc.time.jd, lc.flux.value, lc.flux_err.value], [JD, FLUX, ERROR])


def test_another_star_of_astroimagej_gets_its_own_errors(load):
    lc = load(FILES["AstroImageJ"][0], flux_column="rel_flux_C2")
    assert (lc.flux[0], lc.flux_err[0]) == (0.5, 0.001)


@pytest.mark.parametrize("form", ["csv", "votable", "fits"])
def test_gaias_bands_side_by_side(load, form):
    table = Table({"source_id": [7] * made.N, "rejected_by_photometry": np.arange(made.N) == 1})
    for k, (band, of) in enumerate([("g", "g_transit"), ("bp", "bp"), ("rp", "rp")]):
        time = np.ma.masked_where((np.arange(made.N) == 2) & (k == 1), GAIA + k / 1e3)
        table[f"{of}_time" if k == 0 else f"{of}_obs_time"] = time
        table[f"{of}_flux"], table[f"{of}_flux_error"] = FLUX * (k + 1), ERROR
        table[f"variability_flag_{band}_reject"] = BAD & (k == 2)
    table.write(stream := (io.StringIO if form == "csv" else io.BytesIO)(), format=form)
    lc, red = load(stream.getvalue()), load(stream.getvalue(), band="RP")
    assert [np.sum(lc["band"] == band) for band in ("G", "BP", "RP")] == [39, 38, 36]
    assert_allclose(red.flux.value, 3 * FLUX[~BAD & (np.arange(made.N) != 1)])
    # TCB runs ahead of TDB by 1.55e-8, from 1977 on.
    assert 86400 * (red.time.jd - red.time.tdb.jd)[0] == pytest.approx(17.4, abs=0.5)


def night(*columns):
    return rows(" ".join(["{:.6f}"] * len(columns)), *columns)


TIME = 7457.5 + np.arange(made.N) / 700
NOISY = np.random.default_rng(1).normal(1, 0.02, made.N)


def test_a_night_with_no_header_keeps_its_trends(load):
    text = night(TIME, NOISY, ERROR, AIRMASS, MAG)
    lc = load(text, "night.dat")
    assert_allclose(
        np.transpose([lc.flux, lc.flux_err, lc["col3"]]).T, [NOISY, ERROR, AIRMASS], 1e-5
    )
    assert lc.meta["TIME_ZERO_UNKNOWN"]
    assert load(text, "lc1bjd.dat").time.jd[0] == pytest.approx(2457457.5, abs=1e-8, rel=0)
    assert load(night(TIME - 5000, NOISY, ERROR, MAG), "bjd.dat").meta["TIME_ZERO_UNKNOWN"]


@pytest.mark.parametrize(
    "columns",
    [
        (TIME, TIME % 1, NOISY, ERROR),
        (TIME, NOISY, AIRMASS, ERROR),
        (np.arange(made.N), TIME, NOISY, ERROR),
        (NOISY, MAG, ERROR, TIME),
    ],
)
def test_a_wide_table_in_another_order_is_refused(load, columns):
    with pytest.raises(ValueError, match="cannot tell"):
        load(night(*columns))


def test_a_wide_table_with_labels_is_no_plain_night(load):
    with pytest.raises(ValueError, match="cannot tell"):
        load(rows("{} {} {} 1.5 {}", TIME, NOISY, ERROR, np.where(SECOND, "o", "c")))


@pytest.mark.parametrize("empty", ["", "nan", "0"])
def test_an_empty_column_never_beats_a_full_one(load, empty):
    text = "bjd,jd,flux,mag,mag_err,band,filter\n"
    lc = load(text + rows(f"{empty},{{}},{empty},{{}},{{}},{empty},V", JD, MAG, ERROR))
    assert_array_equal([lc.time.jd, lc.flux.value, lc.flux_err.value], [JD, MAG, ERROR])
    assert lc.meta["BAND"] == "V"
    aij = FILES["AstroImageJ"][0].replace("BJD_TDB", "other").replace("X(FITS)_T1", "BJD_TDB")
    assert load(aij.replace("91.5", empty or "NaN")).time.scale == "utc"


def test_a_column_of_text_is_never_the_flux(load):
    lc = load(
        "time,F,flux type,value\n" + rows("{},{},psf,{}", JD, np.where(SECOND, "o", "c"), MAG)
    )
    assert_array_equal(lc.flux.value, MAG)
    assert set(lc["band"]) == {"o", "c"}


def test_errors_are_never_dropped_in_silence(load):
    assert load("time,counts,dcounts\n" + rows("{},{},{}", JD, FLUX, ERROR)).flux_err[0] == ERROR[0]
    text = "time,raw_flux,raw_err,dtr_flux,dtr_err\n" + rows("{},1,1,{},{}", JD, FLUX, ERROR)
    assert load(text, flux_column="dtr_flux").flux_err[0] == ERROR[0]
    with pytest.warns(FourierFoldWarning, match="'stat err'.*flux_err_column"):
        load("time,flux,stat err,sys err\n" + rows("{},{},{},0.1", JD, FLUX, ERROR))


@pytest.mark.parametrize(
    "names",
    ["FLUX,ERRFLUX", "Flux,SigFlux", "mag,errormag", "flux,fluxunc", "flux_white,err_white"],
)
def test_errors_under_any_usual_name(load, names):
    lc = load(f"BJD,{names}\n" + rows("{},{},{}", JD, FLUX, ERROR))
    assert_array_equal([lc.flux.value, lc.flux_err.value], [FLUX, ERROR])


def test_bands_are_never_dropped_in_silence(load):
    def table(name, labels, step):
        return f"time,mag,{name}\n" + rows("{},{},{}", JD, MAG + step * SECOND, labels)

    for name, first, second in [("colour", "blue", "red"), ("filter", 0.66, 0.55)]:
        text = table(name, np.where(SECOND, second, first), 1)
        assert_array_equal(load(text)["band"] == str(second), SECOND)
        assert len(load(text, band=str(second))) == SECOND.sum()
    with pytest.warns(FourierFoldWarning, match="'state'"):
        assert "band" not in load(table("state", np.where(SECOND, "in", "out"), 1)).colnames
    assert len(load(table("weather", np.where(SECOND, "fair", "foul"), 0))) == made.N


def test_a_round_flux_is_no_sentinel(load):
    assert len(load("time,flux\n" + rows("{},{}", JD, marked(3000, 10000)))) == made.N


def test_tglc_gives_flux_that_keeps_a_slow_wave(tmp_path):
    path = real_data.files("formats/tglc")[0]
    lc, theirs = read(path), lk.read(path)
    assert lc.meta["FLUX_ORIGIN"] == "psf_flux" and float(
        np.median(lc.flux.value)
    ) == pytest.approx(1, 1e-3)
    assert_allclose(lc.flux.value / lc["psf_flux"].value, 1 / np.median(lc["psf_flux"].value), 1e-3)
    for curve, warned in ((lc, False), (theirs, True)):
        said = heard(fourier_fold, curve, 1.265232, 2458491.8771)[1]
        assert any("flux_column='psf_flux'" in each for each in said) == warned
    columns, *headers = made.FITS["TGLC"][0]
    columns = columns | {"psf_flux": FLUX * np.nan, "aperture_flux": MAG}
    edge = read(made.write_fits(tmp_path / "edge.fits", columns, *headers))
    assert edge.meta["FLUX_ORIGIN"] == "aperture_flux"


def test_tasocs_own_mask_is_applied(tmp_path):
    quality = made.flags(2) + 256 * SECOND
    columns = {"TIME": JD - 2457000, "FLUX_CORR": FLUX, "QUALITY": quality}
    path = made.write_fits(tmp_path / "star.fits", columns, {"ORIGIN": "TASOC/Aarhus"})
    assert_allclose(read(path).flux.value, FLUX[~BAD], rtol=1e-6)
    assert len(read(path, quality_bitmask="none")) == made.N
    assert len(read(path, quality_bitmask=256)) == made.N / 2


def test_qlps_own_flags_take_out_its_wild_cadences():
    (path,) = (census_folder() / "toi-1130").glob("hlsp_qlp*")
    assert np.nanstd(read(path).flux.value) < 0.002 < 0.01 < np.nanstd(lk.read(path).flux.value)


@pytest.mark.parametrize(
    ("folder", "count", "first"),
    [
        ("atlas", 147, 2459102.019211),
        ("euler", 259, 2456776.486157),
        ("exotic", 264, 2459770.336892),
    ],
)
def test_real_files(folder, count, first):
    lc = read(real_data.files(f"formats/{folder}"))[0]
    assert len(lc) == count and lc.time.jd[0] == pytest.approx(first, abs=1e-6, rel=0)
    assert np.all(lc.flux_err.value > 0)
    if folder == "atlas":
        assert (np.sum(lc["band"] == "o"), lc.flux[0]) == (120, -7 * u.uJy)


def test_real_nights_give_their_planets():
    reports = read(real_data.files("formats/exotic"))
    folded = heard(fourier_fold, reports, 1.212884, 2459770.51948, regressors=["airmass"])[0]
    # The first report's own fit has 0.114 +/- 0.0023.
    assert folded.fit_transit().values["radius_ratio"] == pytest.approx(0.114, abs=0.006)
