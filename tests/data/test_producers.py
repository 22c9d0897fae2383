"""Files as archives serve them: small ones in each format, and real ones."""

import re
import warnings

import archive_files as made
import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
import pytest
import real_data
from archive_files import BAD, ERROR, FLUX, JD, MAG, SECOND, rows
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lk_fourierfold import fourier_fold, read
from lk_fourierfold.data.files import producers
from lk_fourierfold.exceptions import FourierFoldWarning


@pytest.fixture
def load(tmp_path):
    def write_and_read(content, name="star.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, **options)

    return write_and_read


def assert_magnitudes(lc, kept):
    assert_allclose(lc.time.jd, JD[kept], rtol=0, atol=1e-8)
    assert_array_equal(lc.flux.to_value(u.mag), MAG[kept])
    assert_array_equal(lc.flux_err.to_value(u.mag), ERROR[kept])


RESAVED = {
    "as served": str.encode,
    "on Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "with empty rows": lambda text: text.replace("\n", "\n\n").encode("utf-8-sig"),
    "with a title": lambda text: ("Photometry of my star\n\n" + text).encode(),
    "in capitals": lambda text: text.upper().encode() if "Byte" not in text else text.encode(),
    "with semicolons": lambda text: text.replace(",", ";").encode(),
}


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("producer", made.TEXT)
def test_text_of_each_producer(load, producer, way):
    name, text, marks = made.TEXT[producer]
    lc = load(RESAVED[way](text), name)
    assert_magnitudes(lc, ~(BAD & marks))
    assert sum(lc.meta["DROPPED"].values()) == marks * BAD.sum()
    if producer not in ("journal", "any other"):
        assert (lc.meta["PRODUCER"], lc.time.scale) == (producer.split(",")[0], "utc")
    assert lc.meta["TIMEREF"] == ("GEOCENTRIC" if producer == "MACHO" else "HELIOCENTRIC")


@pytest.mark.parametrize("producer", made.TEXT)
def test_no_mask_keeps_every_row(load, producer):
    name, text, _ = made.TEXT[producer]
    lc = load(text, name, quality_bitmask="none")
    assert (len(lc), lc.meta["DROPPED"]) == (made.N, {})


@pytest.mark.parametrize("producer", made.FITS)
def test_fits_of_each_producer(tmp_path, producer):
    content, marks = made.FITS[producer]
    lc, kept = read(made.write_fits(tmp_path / "star.fits", *content)), ~(BAD & marks)
    assert_allclose(lc.time.jd, JD[kept], rtol=0, atol=1e-8)
    assert_allclose(lc.flux.value, FLUX[kept], rtol=1e-6)
    assert (lc.meta["PRODUCER"], sum(lc.meta["DROPPED"].values())) == (producer, np.sum(~kept))
    if marks:
        assert len(read(tmp_path / "star.fits", quality_bitmask="none")) == made.N


@pytest.mark.parametrize("producer", ["CDIPS", "KEPSEISMIC"])
def test_what_lightkurve_misdates_folds_alike(tmp_path, producer):
    path = str(made.write_fits(tmp_path / "star.fits", *made.FITS[producer][0]))
    theirs, ours = lk.read(path), read(path)
    before = theirs.time.copy()
    folds = [lc[3:].fourier_fold(2 * np.pi / 5, 2453500.0) for lc in (theirs, ours)]
    assert_allclose(folds[0].flux.value, folds[1].flux.value, rtol=1e-6)
    truth = 10 ** (6 - 0.4 * (14 + 0.2 * np.sin(5 * (2453500 + folds[0].time.value))))
    assert_allclose(folds[0].flux.value, truth, rtol=0.01)
    assert np.all(theirs.time == before)


def test_inpainted_cadences_are_left_out(tmp_path):
    columns, primary, *rest = made.FITS["KEPSEISMIC"][0]
    lc = read(made.write_fits(tmp_path / "a.fits", columns, primary | {"INPTHRES": 20}, *rest))
    assert_array_equal(lc["inpainted"], BAD)
    assert len(lc.fourier_fold(2 * np.pi / 5).residuals()) == np.sum(~BAD)
    lc.remove_column("inpainted")  # lightkurve's own reader makes no such column.
    with pytest.warns(FourierFoldWarning, match="made-up flux"):
        lc.fourier_fold(2 * np.pi / 5)


def test_bands_side_by_side(load):
    sdss, macho = load(made.SDSS), load(made.MACHO_DUMP)
    assert [np.sum(sdss["band"] == band) for band in "ugriz"] == [37, 40, 40, 40, 40]
    assert_magnitudes(load(made.SDSS, band="r"), slice(None))
    assert_allclose(macho.flux.value[macho["band"] == "b"], MAG[~BAD] - 19)
    assert_allclose(macho.time.jd[macho["band"] == "r"], JD, rtol=0, atol=1e-8)
    with pytest.raises(ValueError, match="several stars"):
        load(made.MACHO_DUMP + made.MACHO_DUMP.replace(";614;", ";615;"))


def test_brite_keeps_the_rows_whose_flag_is_one(load):
    lc = load(made.BRITE)
    assert_array_equal(np.c_[lc.time.jd, lc.flux.value], np.c_[JD, FLUX][~BAD])


def test_juliet(load):
    lc = load(made.JULIET)
    assert_array_equal(lc["band"] == "LCO", SECOND)
    assert (lc.flux.unit, lc.flux_err.value[0]) == (u.one, 0.001)


@pytest.mark.parametrize("band", ["zr", "ZR", "r"])
def test_one_band(load, band):
    lc = load(made.TEXT["ZTF"][1], band=band)
    assert_magnitudes(lc, SECOND & ~BAD)
    assert lc.meta["BAND"] == "zr"
    assert len(lc.bin(100)) > 1


def test_a_band_that_is_not_there(load, tmp_path):
    with pytest.raises(ValueError, match="none of its bands: 'zg', 'zr'"):
        load(made.TEXT["ZTF"][1], band="V")
    with pytest.raises(ValueError, match="names no bands"):
        load(made.TEXT["any other"][1], "other.csv", band="V")
    with pytest.warns(FourierFoldWarning, match=r"band has no effect on .*other\.csv"):
        read([tmp_path / "star.csv", tmp_path / "other.csv"], band="zg")


def test_bands_that_differ_only_in_case(load):
    text = "hjd,mag,err,filter\n" + rows("{},{},{},{}", JD, MAG, ERROR, np.where(SECOND, "R", "r"))
    assert_magnitudes(load(text, band="R"), SECOND)


@pytest.mark.parametrize("sentinel", [99.99, 99.999, -99, 29.999, -999.0, 9999])
def test_sentinels_of_any_table(load, sentinel):
    text = rows("{},{},{}", JD, made.marked(sentinel, MAG), ERROR)
    assert_magnitudes(load("hjd,mag,err\n" + text), ~BAD)
    assert load("time,flux,err\n" + text).meta["DROPPED"] == {"sentinel": 3}


def test_a_flux_of_99_99_percent_is_no_sentinel(load):
    assert len(load("time,flux\n" + rows("{},{}", JD, made.marked(99.99, 86 + MAG)))) == made.N


def test_flags_whose_meaning_is_unclear_drop_nothing(load):
    text = "hjd,mag,err,quality\n" + rows("{},{},{},{}", JD, MAG, ERROR, made.marked(0, 1))
    with pytest.warns(FourierFoldWarning, match="which values of the column 'quality'"):
        assert len(load(text)) == made.N


def test_a_number_picks_the_bits(load):
    text = "hjd,mag,err,flags\n" + rows("{},{},{},{}", JD, MAG, ERROR, made.marked(4, SECOND))
    assert_magnitudes(load(text, quality_bitmask=4), ~BAD)


@pytest.mark.parametrize(
    "text",
    [
        "hjd,mag\n" + rows("{},{},{}", JD, MAG, ERROR),
        "# HJD mag\n" + rows("{} {} {}", JD, MAG, ERROR),
        "hjd mag err\n" + rows("{} {} {} 1.2 east", JD, MAG, ERROR),
        '"hjd" "mag" "err"\n' + rows('"{}" {} {} {}', np.arange(1, made.N + 1), JD, MAG, ERROR),
    ],
)
def test_a_header_with_too_few_names(load, text):
    assert_magnitudes(load(text), slice(None))


def test_several_stars_in_one_file(load):
    where = rows("{},{},{},{},{},20.0", 1 + SECOND, JD, MAG, ERROR, 10 + 0.01 * SECOND)
    with pytest.warns(FourierFoldWarning, match="several stars"):
        load("oid,hjd,mag,magerr,ra,dec\n" + where)


@pytest.mark.parametrize("way", RESAVED)
def test_an_ipac_table_whose_last_columns_are_empty(load, way):
    header = made.ipac(["hjd", "mag", "mag_err", "flux", "flux_err"], ["real"] * 5)
    text = header + rows(" {:19} {:19} {:19}", JD, MAG, ERROR)
    assert_magnitudes(load(RESAVED[way](text)), slice(None))


def test_an_ipac_table_loses_no_digit_under_a_bar(load):
    text = made.ipac(["hjd", "mag", "err"], ["real"] * 3) + rows(
        " {:19} {:<19} {:19} ", JD, MAG, ERROR
    )
    shifted = text + f" {JD[-1]:18} {MAG[-1]:<19} {ERROR[-1]:19} \n"
    assert_magnitudes(load(shifted), np.r_[: made.N, -1])


@pytest.mark.parametrize("settings", ["Aperture: 2, Filter: V", "JD: heliocentric Filter: V"])
@pytest.mark.parametrize(("names", "more"), [("", ""), (" V-K s2", " 0.5 0.1")])
def test_muniwin(load, settings, names, more):
    lc = load(f"JD V-C s1{names}\n{settings}\n" + rows("{} {} {}" + more, JD, MAG, ERROR))
    assert_magnitudes(lc, slice(None))
    assert (lc.meta["PRODUCER"], lc.meta["BAND"], lc.time.scale) == ("Muniwin", "V", "utc")
    assert lc.meta["TIMEREF"] == ("HELIOCENTRIC" if "helio" in settings else "GEOCENTRIC")


def test_an_ipac_table_with_blank_cells(load):
    header = made.ipac(["hjd", "note", "mag", "err"], ["double", "char", "float", "float"])
    text = rows(" {:19} {:>19} {:19} {:19} ", JD, made.marked("thin cloud", ""), MAG, ERROR)
    assert_magnitudes(load(header + text), slice(None))


@pytest.mark.parametrize(
    ("name", "option", "frame", "scale"),
    [
        ("BJD_TDB", None, "SOLARSYSTEM", "TDB"),
        ("HJD_UTC", None, "HELIOCENTRIC", "UTC"),
        ("JD (TT)", None, "GEOCENTRIC", "TT"),
        ("HJD", "jd", "HELIOCENTRIC", None),
        ("time", "hjd_utc", "HELIOCENTRIC", "UTC"),
        ("JD_UTC", "bjd", "SOLARSYSTEM", None),
        ("time", None, None, None),
    ],
)
def test_times_are_recorded_as_what_they_are(load, name, option, frame, scale):
    lc = load(f"{name},flux\n" + rows("{},{}", JD, FLUX), time_format=option)
    assert (lc.meta.get("TIMEREF"), lc.meta.get("TIMESYS")) == (frame, scale)
    assert lc.time.scale == (scale or "tdb").lower()


@settings(max_examples=250)
@given(
    data=st.data(), kind=st.sampled_from([*made.TEXT, "SDSS", "MACHO_DUMP", "BRITE", *made.FITS])
)
def test_a_garbled_file_gives_a_result_or_one_line(tmp_path_factory, data, kind):
    path = tmp_path_factory.mktemp("garbled") / made.TEXT.get(kind, ["star"])[0]
    if kind in made.TEXT or kind not in made.FITS:
        content = (made.TEXT[kind][1] if kind in made.TEXT else getattr(made, kind)).encode()
    else:
        content = made.write_fits(path, *made.FITS[kind][0]).read_bytes()
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        lost = data.draw(st.sampled_from([0, 1, 5, 60, len(content)]))
        junk = data.draw(st.text('019.,-e x>|"#\n', max_size=5)).encode()
        content = content[:at] + junk + content[at + lost :]
    path.write_bytes(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            assert len(read(path))
    except ValueError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)


@pytest.mark.parametrize("kind", ["csv", "journal", "fits"])
def test_an_interrupt_is_not_a_bad_file(tmp_path, monkeypatch, kind):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    def as_pandas_does(*args, **kwargs):
        raise pd.errors.ParserError("C error: Calling read(nbytes) on source failed.")

    path = tmp_path / "star"
    if kind == "fits":
        made.write_fits(path, *made.FITS["TGLC"][0])
    else:
        path.write_text(made.TEXT["journal" if kind == "journal" else "ZTF"][1])
    monkeypatch.setattr("pandas.read_csv", as_pandas_does)
    monkeypatch.setattr("astropy.table.Table.read", interrupt)
    with pytest.raises(KeyboardInterrupt):
        read(path)


def test_a_column_whose_type_changes_far_down_a_large_table(load):
    text = "hjd;mag\n" + "2458000,5;14,25\n" * 600_000 + "2458001,5;>15,5\n"
    lc = load(text)
    assert lc.meta["DROPPED"] == {"upper limit": 1}
    assert np.all(lc.flux == 14.25 * u.mag)


def test_too_many_columns(load):
    with pytest.raises(ValueError, match="over the limit of 2,000"):
        load(rows("{}" + " 1" * 3000, JD))


def real(folder, **options):
    return read(real_data.files(f"formats/{folder}")[0], **options)


@pytest.mark.parametrize(
    ("folder", "band", "count", "median", "first"),
    [
        ("asas3", None, 197, 11.805, 2451932.87384),
        ("asassn", "V", 1159, 13.635, 2456590.00725),
        ("asassn", "g", 1560, 14.215, None),
        ("cdips", None, 985, None, 2458468.286616),
        ("cheops", None, 664, None, 2459406.675007),
        ("juliet", "K2", 2232, None, 2457582.590631),
        ("k2sff", None, 1015, None, 2457503.79407),
        ("kepseismic", None, 71962, None, 2454953.539735),
        ("mrt", "OGLE", 14423, None, 2455260.87976),
        ("mrt", "KMTC04", 803, None, None),
        ("superwasp", None, 1675, 13.881, 2453901.662523),
        ("tglc", None, 1048, None, 2458491.952826),
        ("ztf", "zg", 1309, 15.586, None),
        ("ztf", None, 2884, None, 2458254.981728),
    ],
)
def test_real_files(folder, band, count, median, first):
    lc = real(folder, band=band)
    assert len(lc) == count
    assert median is None or np.median(lc.flux.to_value(u.mag)) == pytest.approx(median, abs=1e-3)
    assert first is None or lc.time.jd.min() == pytest.approx(first, abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("folder", "band", "period", "amplitude"),
    [
        ("asas3", None, 0.53703312, 0.47),
        ("ogle", None, 4.0478533, 0.26),
        *(
            ("sdss", *each)
            for each in zip("ugriz", [0.6143183] * 5, (0.68, 0.75, 0.54, 0.43, 0.42), strict=True)
        ),
        ("ztf", "zg", 0.16269667, 0.032),
        ("ztf", "zr", 0.16269667, 0.079),
    ],
)
def test_real_variables_have_the_amplitude_of_a_plain_fit(folder, band, period, amplitude):
    folded = real(folder, band=band).fourier_fold(period)
    assert np.ptp(folded.flux.to_value(u.mag)) == pytest.approx(amplitude, rel=0.1)


def test_k2_140_with_its_night_from_the_ground():
    both, alone = (fourier_fold(real("juliet", band=b), 6.5693, 2457588.2838) for b in (None, "K2"))
    assert both.flux.min().value == pytest.approx(alone.flux.min().value, abs=2e-4)
    assert abs(np.median(both.residuals().flux.value[-98:])) < 1e-3


def test_the_search_of_beta_pictoris_ends():
    folded = real("brite", flux_unit="mmag").fourier_fold(5, 1100)
    assert len(folded.find_dips()) == 0


def test_the_example_of_a_new_producer_reads_its_file(tmp_path, monkeypatch):
    example = producers.Producer.__doc__.split("::")[1].strip()
    monkeypatch.setattr(producers, "PRODUCERS", (eval(example, vars(producers)),))
    time, ok = 2459000 + np.arange(300) / 48, np.arange(300) % 10 != 0
    rows = np.c_[time, np.random.default_rng(0).normal(0.95, 1e-3, 300), np.full(300, 1e-3), ok]
    np.savetxt(tmp_path / "a.txt", rows, header="t_bjd fnorm fnorm_sig ok")
    lc = read(tmp_path / "a.txt")
    assert (lc.meta["PRODUCER"], lc.time.scale, lc.flux.unit) == ("Example", "tdb", u.one)
    np.testing.assert_allclose(lc.flux.value, rows[ok, 1])


@pytest.mark.parametrize("producer", producers.PRODUCERS, ids=lambda each: each.name)
def test_a_producers_patterns_can_match_a_plain_name(producer):
    """One with a capital or an underscore never would, and a flag would silently go unused."""
    patterns = [*producer.columns, *producer.times, *producer.fluxes, *producer.fluxes.values()]
    patterns += [*producer.units, *(producer.bad_if or ()), *producer.star]
    assert not [each for each in patterns if re.search(r"(?<!\\)[A-Z_]", each)]
