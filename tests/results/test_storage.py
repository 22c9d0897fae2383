import dataclasses
import datetime
import gzip
import json
import os
import pickle
import pickletools
import re
import warnings
from functools import cache, partial
from pathlib import Path

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from saved.record import about_the_fold

from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, models, simulate, stack
from lk_fourierfold.core import options as limits
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.results.storage.atomic import atomic_write
from lk_fourierfold.results.storage.schema import SCHEMA, to_tables
from lk_fourierfold.results.storage.values import read_array, write_array

PERIOD, T0 = 1.713, 132.2
TRANSIT = partial(models.transit, period=PERIOD, radius_ratio=0.08, a_over_r=6, u1=0.4, u2=0.2)
read = FourierFoldedLightCurve.read


@cache
def star():
    lc = simulate.light_curve(TRANSIT, PERIOD, T0, n_quarters=1, seed=3)[:1400]
    lc["drift"] = np.cos(lc.time.value * 5)
    return lc


def fold(lc=None, t0=T0, **options):
    return fourier_fold(star() if lc is None else lc, PERIOD, t0, **options)


@cache
def plain():
    return fold()


def in_unit(flux):
    return fold(
        lk.LightCurve(time=star().time, flux=flux, flux_err=np.full(1400, 1e-4) * flux.unit)
    )


def on_time(scale, format):
    time = getattr(star().time, scale).copy(format)
    return fold(lk.LightCurve(time=time, flux=star().flux), Time(T0, format="bkjd"))


def with_holes():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FourierFoldWarning)
        result = fold(exclude=np.abs((star().time.value - T0) / PERIOD % 1 - 0.4) < 0.1)
    assert np.isnan(result.flux).any()
    return result


def with_larger_errors():
    result = plain().copy()
    result.flux_err *= 2
    return result._from_fold(result._fold, result.meta)


def magnitudes():
    return 12 - 2.5 * np.log10(star().flux.value)


def survey():
    lc = star()[np.sort(np.random.default_rng(0).choice(1400, 200, replace=False))]
    lc.time += np.sort(np.random.default_rng(1).integers(0, 2000, 200)) * PERIOD * u.day
    lc["band"] = np.tile(["g", "r"], 100)
    return fold(lc)


def from_the_ground(**header):
    time = Time(star().time.jd, format="jd", scale="utc")
    lc = lk.LightCurve(time=time, flux=star().flux, meta={"TIMEREF": "HELIOCENTRIC", **header})
    return fold(lc, T0 + 2454833)


RESULTS = {
    "heliocentric": from_the_ground,
    "corrected": lambda: from_the_ground(RA=97.6, DEC=29.7, CROWDSAP=0.9, FLUX_ORIGIN="sap_flux"),
    "optimal": plain,
    "samsing": lambda: fold(method="samsing", combine="mean", segments=np.arange(1400) // 700),
    "symmetric": lambda: fold(symmetric=True),
    "normalized axis": lambda: fold(normalize_phase=True, epoch_phase=0.25, wrap_phase=1),
    "binned": lambda: plain().bin(bins=17),
    "binned on a normalized axis": lambda: fold(normalize_phase=True).bin(bins=17),
    "sliced": lambda: plain()[5:40:3],
    "no rows": lambda: plain()[:0],
    "rescaled": lambda: plain() * -3 + 2,
    "ppm": lambda: plain().normalize("ppm"),
    "ppt": lambda: plain().normalize("ppt"),
    "percent": lambda: plain().normalize("percent"),
    "electrons": lambda: in_unit(star().flux * 4e4 * u.electron / u.s),
    "scaled unit": lambda: in_unit(star().flux.value * u.Unit(np.pi * u.Jy)),
    "own unit": lambda: in_unit(star().flux.value * u.def_unit("glow", 3 * u.Jy)),
    "mag": lambda: in_unit(magnitudes() * u.mag),
    "AB mag": lambda: in_unit(magnitudes() * u.ABmag),
    "isot": lambda: on_time("utc", "isot"),
    "mjd": lambda: on_time("tt", "mjd"),
    "btjd": lambda: on_time("tdb", "btjd"),
    "datetime": lambda: on_time("tai", "datetime"),
    "holes": with_holes,
    "companions": lambda: fold(regressors=["drift"], other_periods=[0.77]),
    "a sibling": lambda: fold(
        star() + TRANSIT(np.clip((star().time.value - 136) % 17.3 - 8, -0.5, 0.5)),
        other_periods=[17.3],
    ),
    "varying": lambda: fold(
        star()
        + TRANSIT(star().time.value - T0)
        * np.sin(np.rint((star().time.value - T0) / PERIOD) ** 2)
        / 2
    ),
    "no baseline": lambda: plain().remove_baseline(4 * u.hour),
    "transit times": lambda: fold(
        transit_times=T0 + PERIOD * np.arange(-1, 19) + 1e-4 * (-1) ** np.arange(20),
        other_periods=[0.77, (2.9, 133 + 2.9 * np.arange(-1, 12))],
    ),
    "survey in two bands": survey,
    "named sources": lambda: fold(
        [lk.LightCurve(star()[:700], meta={"QUARTER": 1}), star()[700:]], segments=None
    ),
    "edited errors": with_larger_errors,
    "a part": lambda: plain().split("odd_even")["odd"],
    "denoised": lambda: plain().denoised() * 2,
    "denoised bins without baseline": lambda: (
        plain().remove_baseline(4 * u.hour).denoised().bin(bins=17)
    ),
    "stack": lambda: stack([plain(), fold(method="samsing")]),
}


def assert_same(new, old, seen=None):
    """Of one type and equal to the bit, down through every field. Notes the fields in `seen`."""
    if isinstance(old, np.float64) and type(new) is float:
        old = float(old)
    assert type(new) is type(old)
    if isinstance(old, Table):
        assert_same(dict(new.meta), dict(old.meta))
        assert_same(dict(new.columns), dict(old.columns))
    elif dataclasses.is_dataclass(old):
        for field in dataclasses.fields(old):
            assert_same(getattr(new, field.name), getattr(old, field.name), seen)
            if seen is not None and getattr(old, field.name) is not None:
                seen.add((type(old), field.name))
    elif isinstance(old, dict):
        assert_same(list(new.items()), list(old.items()))
    elif isinstance(old, list | tuple):
        for pair in zip(new, old, strict=True):
            assert_same(*pair, seen)
    elif isinstance(old, Time | TimeDelta):
        for name in ("format", "scale", "precision", "out_subfmt", "jd1", "jd2", "mask"):
            assert np.all(getattr(new, name) == getattr(old, name))
    elif isinstance(old, np.ndarray | np.generic):
        assert (new.shape, new.dtype) == (old.shape, old.dtype)
        assert getattr(new, "unit", None) == getattr(old, "unit", None)
        assert str(getattr(new, "unit", None)) == str(getattr(old, "unit", None))
        assert np.array_equal(getattr(new, "mask", False), getattr(old, "mask", False))
        if old.dtype == object:
            assert new.tolist() == old.tolist()
        else:
            assert np.asarray(new).tobytes() == np.asarray(old).tobytes()
    elif not isinstance(old, fits.card.Undefined):
        assert new == old or (new != new and old != old)


def round_trip(result, folder):
    path = folder / "result.fits"
    result.to_fits(path, overwrite=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with fits.open(path, checksum=True) as hdus:
            hdus.verify("exception")
            assert [hdu.verify_checksum() for hdu in hdus] == [1] * len(hdus)
    return read(path)


@pytest.fixture
def saved(tmp_path):
    plain().to_fits(tmp_path / "saved.fits")
    return tmp_path / "saved.fits"


def assert_refused(path, message, kind=ValueError):
    with pytest.raises(kind, match=message) as caught:
        read(path)
    assert path.name in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize("kind", RESULTS)
def test_round_trip_is_exact(kind, tmp_path):
    result = RESULTS[kind]()
    back = round_trip(result, tmp_path)
    assert_same(back, result)
    assert_same(back._fold, result._fold)
    assert_same(back.harmonics, result.harmonics)


def test_round_trips_exercise_every_field(tmp_path):
    seen = set()
    kinds = "companions", "a sibling", "no baseline", "stack", "denoised", "transit times"
    for kind in (*kinds, "corrected"):
        result = RESULTS[kind]()
        assert_same(round_trip(result, tmp_path)._fold, result._fold, seen)
    classes = {kind for kind, _ in seen}
    assert len(classes) >= 9
    assert seen == {(kind, field.name) for kind in classes for field in dataclasses.fields(kind)}


def test_the_schema_is_what_is_written_and_what_the_manual_defines():
    written = {}
    kinds = (
        "companions",
        "no baseline",
        "stack",
        "varying",
        "denoised",
        "transit times",
        "corrected",
    )
    for kind in (*kinds, "a sibling", "survey in two bands", "named sources", "edited errors"):
        for table, columns in to_tables(RESULTS[kind]()._fold).items():
            written.setdefault(table, set()).update(columns)
    assert written == {table: set(names.split()) for table, names in SCHEMA.items()}
    manual = (Path(__file__).parents[2] / "docs/file-format.md").read_text("utf-8")
    for table, names in written.items():
        rows = [line for line in manual.splitlines() if line.startswith(f"| `{table}` |")]
        assert names <= set(re.findall(r"`(\w+)`", " ".join(rows))), table


def test_files_and_pickles_name_no_class(tmp_path):
    result = RESULTS["companions"]()
    result.to_fits(tmp_path / "result.fits")
    names = rb"Solution|Covariance|CadenceFit|NoiseModel|NoiseSpectrum|PhaseAxis|Stretch|Orbit|Fold"
    assert not re.search(names, (tmp_path / "result.fits").read_bytes())
    fit = result.fit(lambda phase, size: size * TRANSIT(phase), [1.0])
    everything = [result, fit, result.segments, result.symmetry(), result.depth(0 * u.h, 1 * u.h)]
    texts = {
        text for _, text, _ in pickletools.genops(pickle.dumps(everything)) if type(text) is str
    }
    ours = {text.removeprefix("lk_fourierfold.") for text in texts if "lk_fourierfold" in text}
    assert ours == {"pickles"}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_pickle_is_exact(kind):
    result = RESULTS[kind]()
    assert_same(pickle.loads(pickle.dumps(result))._fold.solution, result._fold.solution)


def test_any_name_of_a_regressor_is_kept(tmp_path):
    lc = star().copy()
    lc[name := " dérive %20 "] = lc["drift"]
    assert round_trip(fold(lc, regressors=[name]), tmp_path).regressors["name"][0] == name


@pytest.mark.parametrize("needed", [False, True])
def test_a_later_release_may_add_a_table_and_a_column(needed, tmp_path):
    hdus = plain().to_fits()
    contents = json.loads(hdus["CONTENTS"].data.tobytes())
    contents.update(tables=[*contents["tables"], "LATER"], needs=["LATER"] * needed)
    hdus["CONTENTS"].data = np.frombuffer(json.dumps(contents).encode(), np.uint8)
    wider = Table(hdus["COVERAGE"].data)
    wider["LATER"] = 1.0
    hdus["COVERAGE"] = fits.BinTableHDU(wider, name="COVERAGE")
    hdus.append(fits.BinTableHDU(Table({"X": [1.0]}), name="LATER"))
    hdus.writeto(path := tmp_path / "later.fits", checksum=True)
    if needed:
        assert_refused(path, "LATER; upgrade")
    else:
        assert_same(read(path)._fold, plain()._fold)


def test_what_was_read_can_be_measured_fitted_and_plotted(tmp_path):
    result = RESULTS["companions"]()
    back = round_trip(result, tmp_path)
    for use in (
        lambda f: f.depth(0 * u.day, 1 * u.hour).error,
        lambda f: f.chi2(lambda phase: 1 + TRANSIT(phase)),
        lambda f: f.detrended().flux.value,
        lambda f: f.regressors["coefficient"].value,
        lambda f: f.segments[0].spectrum["a_noise"].value,
        lambda f: f.bin(bins=9).flux_err.value,
    ):
        np.testing.assert_allclose(use(back), use(result), rtol=1e-10)
    assert back.plot_comparison().shape == (3, 3)


def test_real_result(tmp_path):
    result = fourier_fold(real_data.collection("wasp-12")[0], *real_data.ephemeris("WASP-12 b"))
    back = round_trip(result, tmp_path)
    assert_same(back, result)
    assert_same(back._fold, result._fold)


def test_the_users_columns_and_meta_are_kept(tmp_path):
    result = plain()[:4].copy()
    odd = np.array([False, True, False, True])
    result["naïve $"] = ["é", "", "=1+1", " a "]
    result["Flux"] = np.arange(4, dtype=">f4")
    result["flag"] = odd
    result["count"] = MaskedColumn([1, 2, 3, 2**62 + 1], mask=odd, description="ü", format="03d")
    result["speed"] = Masked(np.arange(4.0) * u.km / u.s, odd)
    result["pairs"] = np.arange(8).reshape(4, 2) * 1j
    result["things"] = np.array([None, "a", 1.5, (1, 2)], dtype=object)
    result["when"] = Time(np.ma.array(5e4 + np.arange(4), mask=odd), format="mjd", precision=7)
    result["count"].meta["source"] = "me"
    result.meta.update(
        nested={1: (np.float32(0.1), [None, True]), "array": {"dict": np.eye(2)}},
        numbers=[np.nan, -np.inf, 10**30, 2j, np.int16(3), np.True_, 3 * u.hour],
        others=[b"\xff", {1, 2}, Path("a/b"), datetime.date(2020, 1, 2), fits.card.UNDEFINED],
        place=SkyCoord(10 * u.deg, 20 * u.deg),
        seen=Time("2020-01-01", location=EarthLocation(1, 2)),
    )
    back = round_trip(result, tmp_path)
    assert_same(back, result)
    count = back["count"]
    assert (count.description, count.format, count.meta) == ("ü", "03d", {"source": "me"})
    assert back.meta["seen"].location == result.meta["seen"].location


def test_what_cannot_be_saved_is_named(tmp_path):
    result = plain().copy()
    result.meta["model"] = [TRANSIT]
    with pytest.raises(TypeError, match="meta entry 'model', a partial cannot be saved"):
        result.to_fits(tmp_path / "result.fits")
    assert not list(tmp_path.iterdir())


@given(name=st.text())
@example(name="Pollux β Gem / 'é' \"$x$\" \\ & ")
@example(name="=" + "'" * 500 + "é" * 5000)
@example(name="\udc80\n\0")
def test_any_name_is_kept(name, tmp_path_factory):
    result = plain().copy()
    result.meta["LABEL"] = name
    assert round_trip(result, tmp_path_factory.mktemp("name")).meta["LABEL"] == name


@given(
    hnp.arrays(
        hnp.scalar_dtypes() | st.just(float), hnp.array_shapes(min_dims=0, min_side=0, max_side=9)
    )
)
@example(np.where(np.arange(99) % 9, 0.0, -0.0))
@example(np.where(np.arange(99) % 9, np.nan, 2.0).reshape(9, 11).T)
def test_arrays_keep_their_bits(array):
    buffer = bytearray(b"abc")
    note = json.loads(json.dumps(write_array(array, buffer)))
    assert_same(read_array(note, np.frombuffer(buffer, np.uint8)), array)


def test_astropy_alone_can_rebuild_the_rows(tmp_path):
    result = fold(star() * (4e4 * u.electron / u.s), epoch_phase=0.3)
    result.meta["LABEL"] = "Étoile"
    result.to_fits(path := tmp_path / "result.fits")
    header, rows, series = fits.getheader(path), *(fits.getdata(path, n) for n in (1, 2))
    assert (header["FFOLDVER"], header["OBJECT"], header["TIMESYS"]) == (2, "Etoile", "TDB")
    assert header["T0_JDI"] - 2454833 + header["T0_JDF"] == pytest.approx(T0, abs=1e-10)
    assert u.Unit(rows.columns["FLUX"].unit) == u.electron / u.s
    angle = 2 * np.pi * np.outer(rows["TIME"] - header["EPOCHPH"], series["M"]) / header["PERIOD"]
    flux = header["MEANFLUX"] + np.cos(angle) @ series["A"] + np.sin(angle) @ series["B"]
    np.testing.assert_allclose(flux, rows["FLUX"], rtol=1e-9)
    np.testing.assert_array_equal(rows["FLUX_ERR"], result.flux_err.value)


@pytest.mark.parametrize(
    "kind", ["optimal", "normalized axis", "binned", "electrons", "mag", "isot", "holes", "stack"]
)
def test_lightkurve_opens_the_rows(kind, tmp_path):
    result = RESULTS[kind]()
    result.to_fits(tmp_path / "result.fits")
    rows = lk.read(str(tmp_path / "result.fits"))
    assert isinstance(rows, lk.FoldedLightCurve) and rows.normalize_phase == result.normalize_phase
    assert u.Quantity(rows.period, u.day) == result.period
    np.testing.assert_allclose(rows.time.value, result.time.value, atol=1e-12)
    for name in ("flux", "flux_err"):
        assert (rows[name].unit or u.one) == result[name].unit
        np.testing.assert_array_equal(np.asarray(rows[name].value), result[name].value)
    assert rows.plot().has_data()


def test_without_a_path_the_contents_are_returned(tmp_path):
    hdus = plain().to_fits()
    hdus[0].header["OBSERVER"] = "me"
    hdus.writeto(tmp_path / "result.fits")
    assert_same(read(tmp_path / "result.fits"), plain())


def test_gzip(tmp_path):
    plain().to_fits(path := tmp_path / "é $.fits.gz")
    assert gzip.decompress(path.read_bytes()).startswith(b"SIMPLE")
    assert_same(read(path), plain())


def test_a_file_of_version_1_still_means_the_same():
    """Release 0.1.0 wrote this file, of simulated data. Never write it anew: add another."""
    result = read(Path(__file__).parents[1] / "saved" / "0.1.0" / "first.fits")
    assert (len(result), result.meta["LABEL"]) == (130, "Simulated étoile $1/2$")
    assert (result.period, result.flux.unit) == (1.3 * u.day, u.electron / u.s)
    assert (result.epoch_time.format, result.epoch_time.value) == ("bkjd", 132.2)
    assert (result.flux.value[65], result.flux_err.value[65]) == (
        39720.7729911659,
        1.6571157068564457,
    )
    third, segment = result.harmonics[2], result.segments[0]
    assert (third["a"].value, third["b"].value) == (-32.71777667119217, 0.0399157133572624)
    assert (segment.n_orbits, segment.n_cadences) == (6, 450)
    depth = result.depth(0 * u.day, 1 * u.hour)
    for value, expected in (
        (third["a_err"], 0.2616796126),
        (result.evaluate(0 * u.day), 39720.77299117),
        (depth.value, 177.9997197),
        (depth.error, 1.251356509),
        (result.residuals().flux[100], -60.06463064),
        (about_the_fold(result)[100] * u.one, 40008.40279167),
        (result.detrended().time[100], 133.58422822),
        (result.regressors["coefficient"][0], 13.85097683),
    ):
        assert value.value == pytest.approx(expected, rel=1e-8)


def test_a_newer_version_is_refused(saved):
    fits.setval(saved, "FFOLDVER", value=3)
    assert_refused(saved, "version 3.*upgrade")


def test_missing_and_foreign_files(tmp_path):
    path = tmp_path / "other.fits"
    assert_refused(path, "no such file", FileNotFoundError)
    assert_refused(tmp_path, "folder")
    for content in (b"", b"time,flux\n1,2\n"):
        path.write_bytes(content)
        assert_refused(path, "not a FITS file")
    star().to_fits(path, overwrite=True)
    assert_refused(path, "not a saved result")


def test_a_truncated_file_is_refused(saved):
    whole = saved.read_bytes()
    for size in [*range(2880, len(whole), 2880), *range(100, len(whole) - 2880, 4999)]:
        saved.write_bytes(whole[:size])
        assert_refused(saved, "truncated or damaged")


def test_a_flipped_bit_never_changes_the_result(saved):
    whole, refused = saved.read_bytes(), 0
    places = range(11, len(whole), 997)
    for place in places:
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            back = read(saved)
        except ValueError as error:
            assert "damaged" in str(error) and "\n" not in str(error)
            refused += 1
        else:  # Padding, or a checksum's own keyword.
            assert_same(back._fold, plain()._fold)
    assert refused > 0.8 * len(places)


def test_the_size_limit_holds_both_ways(saved, monkeypatch):
    with pytest.raises(ValueError, match="limit"):
        read_array({"dtype": "<f8", "shape": [10**12], "offset": 0, "exceptions": 0}, np.zeros(8))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    assert_refused(saved, "limit")
    with pytest.raises(ValueError, match="could not be read back"):
        plain().to_fits()


def test_nothing_is_overwritten_unless_asked(saved):
    with pytest.raises(FileExistsError, match=r"saved\.fits: exists"):
        plain()[:3].to_fits(saved)
    assert len(read(saved)) == len(plain())
    plain()[:3].to_fits(saved, overwrite=True)
    assert len(read(saved)) == 3
    assert list(saved.parent.iterdir()) == [saved]


def test_bad_destinations(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        plain().to_fits(tmp_path / "nowhere" / "result.fits")
    with pytest.raises(ValueError, match="is a folder"):
        plain().to_fits(tmp_path, overwrite=True)
    with pytest.raises(OSError, match="cannot be written"):
        plain().to_fits(tmp_path / ("x" * 300))
    with pytest.raises(TypeError, match="file name"):
        plain().to_fits(3)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_what_was_there(tmp_path, failure):
    (old := tmp_path / "old.txt").write_text("old")
    for path in (old, tmp_path / "new.txt"):
        with pytest.raises(type(failure)), atomic_write(path, overwrite=True) as draft:
            draft.write_text("half")
            raise failure
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch, hard_links):
    def unsupported(*paths):
        raise PermissionError(1, "Operation not permitted")

    if not hard_links:
        monkeypatch.setattr(os, "link", unsupported)
    with atomic_write(tmp_path / "free.txt") as draft:
        draft.write_text("ours")
    with pytest.raises(FileExistsError), atomic_write(tmp_path / "taken.txt") as draft:
        draft.write_text("ours")
        (tmp_path / "taken.txt").write_text("theirs")
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == {"free.txt": "ours", "taken.txt": "theirs"}
