"""The result as a lightkurve citizen."""

import copy
import importlib
import io
import pickle

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.table import vstack
from astropy.time import TimeDelta
from synthetic import PERIOD, T0, curve, lopsided, phase_of, planet, times

import lk_fourierfold
from lk_fourierfold import FourierFoldedLightCurve


@pytest.fixture(scope="module")
def lc():
    return planet()


@pytest.fixture(scope="module", params=[False, True], ids=["days", "normalized"])
def folded(request, lc):
    return lc.fourier_fold(PERIOD, T0, normalize_phase=request.param)


def summed(result):
    """The rows' variation, by the documented formula."""
    table = result.harmonics
    cycles = result.time.value / (1 if result.normalize_phase else PERIOD)
    angle = 2 * np.pi * np.outer(cycles, table["m"])
    return np.cos(angle) @ table["a"].value + np.sin(angle) @ table["b"].value


def test_the_method_is_attached_once():
    before = set(vars(lk.LightCurve))
    importlib.reload(lk_fourierfold)
    assert set(vars(lk.LightCurve)) == before
    for owner in (lk.KeplerLightCurve, lk.TessLightCurve, lk.LightCurveCollection):
        assert owner.fourier_fold is lk_fourierfold.fourier_fold


def test_the_input_is_not_changed():
    lc = planet()[::-1]
    lc.flux[5] = np.nan
    before, exclude = lc.copy(), lc.time.value > 180
    lc.fourier_fold(PERIOD, T0, exclude=exclude).residuals()
    np.testing.assert_array_equal(lc.flux, before.flux)
    assert np.all(lc.time == before.time) and lc.meta == before.meta
    np.testing.assert_array_equal(exclude, lc.time.value > 180)


def in_place(result):
    result = result.copy()
    result.flux *= 3
    return result


def reordered(result):
    result = result.copy()
    result.sort("flux")
    return result


OPERATIONS = {
    "copy": (lambda f: f.copy(), 1),
    "shallow copy": (copy.copy, 1),
    "deepcopy": (copy.deepcopy, 1),
    "pickle": (lambda f: pickle.loads(pickle.dumps(f)), 1),
    "constructor": (FourierFoldedLightCurve, 1),
    "slice": (lambda f: f[10:90], 1),
    "mask": (lambda f: f[f.flux < 1], 1),
    "columns": (lambda f: f["time", "flux", "flux_err"], 1),
    "truncate": (lambda f: f.truncate(-0.2, 0.2), 1),
    "remove_nans": (lambda f: f.remove_nans(), 1),
    "sort": (reordered, 1),
    "times": (lambda f: 2 * f, 2),
    "over": (lambda f: f / 4, 0.25),
    "minus": (lambda f: f - 1, 1),
    "from": (lambda f: 1 - f, -1),
    "unit": (lambda f: f * (5 * u.electron), 5),
    "in place": (in_place, 3),
    "one row": (lambda f: (f * 2)[7:8], 2),
    "pickle scaled": (lambda f: pickle.loads(pickle.dumps(f * 2)), 2),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_harmonics_follow_the_rows(folded, name):
    operation, gain = OPERATIONS[name]
    original = folded.flux.value.copy()
    result = operation(folded)
    assert type(result) is FourierFoldedLightCurve and type(result.time) is type(folded.time)
    for column, factor in [("a", gain), ("b", gain), ("a_err", abs(gain))]:
        expected = factor * folded.harmonics[column].value
        np.testing.assert_allclose(result.harmonics[column].value, expected, rtol=1e-8)
    assert np.ptp(result.flux.value - summed(result)) < 1e-9
    np.testing.assert_allclose(result.evaluate(result.time).value, result.flux.value, atol=1e-9)
    assert result.harmonics["a"].unit == result.flux.unit
    np.testing.assert_array_equal(folded.flux.value, original)


def test_a_copy_has_its_own_rows(folded):
    twin = folded.copy()
    twin.flux[3] = 7
    twin.meta["LABEL"] = "twin"
    assert folded.flux[3] != 7 and "LABEL" not in folded.meta


def test_normalize(lc):
    counts = (lc * (4e4 * u.electron / u.s)).fourier_fold(PERIOD, T0)
    ppm = counts.normalize("ppm")
    factor = 1e6 / np.median(counts.flux.value)
    np.testing.assert_allclose(ppm.harmonics["a"].value, factor * counts.harmonics["a"].value)
    np.testing.assert_allclose(
        ppm.residuals().flux.value, factor * counts.residuals().flux.value, atol=1e-4
    )
    assert ppm.harmonics["a"].unit == ppm.detrended().flux.unit == ppm.flux.unit


def test_rows_changed_otherwise_have_no_harmonics(folded):
    edited = folded.copy()
    edited.flux[4] += 1e-6
    for result in (
        edited,
        1 / folded,
        folded * folded,
        folded - folded.time.value,
        vstack([folded] * 2),
    ):
        with pytest.raises(ValueError, match="no harmonics"):
            result.harmonics  # noqa: B018
        assert result.plot() is not None


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"normalize_phase": True},
        {"epoch_phase": 0.3},
        {"wrap_phase": PERIOD},
        {"epoch_phase": 6 * u.hour, "wrap_phase": 2 * u.day},
        {"normalize_phase": True, "epoch_phase": 0.25, "wrap_phase": 0.8},
    ],
)
@pytest.mark.parametrize("t0", [T0, None])
def test_it_overlays_a_plain_fold(options, t0):
    lc = planet(white=1e-6, red=0)
    ours, plain = lc.fourier_fold(PERIOD, t0, **options), lc.fold(PERIOD, t0, **options)
    assert type(ours.time) is type(plain.time)
    step = np.diff(ours.time.value)
    np.testing.assert_allclose(step, step[0], rtol=1e-6)
    np.testing.assert_allclose(
        ours.time.value[[0, -1]], plain.time.value[[0, -1]], atol=1.1 * step[0]
    )
    np.testing.assert_allclose(ours.evaluate(plain.time), plain.flux, atol=6e-6)
    np.testing.assert_allclose(ours.evaluate(ours.time), ours.flux, atol=1e-9)
    assert ours.plot().get_xlabel() == plain.plot().get_xlabel()


def test_evaluate_takes_any_phase_with_a_unit(folded, lc):
    expected = folded.evaluate(PERIOD / 6 * u.day)
    assert expected.isscalar
    hours = TimeDelta(PERIOD * 4 * u.hour)
    for phase in (60 * u.deg, u.cycle * 7 / 6, u.Quantity(1 / 6), hours, folded.epoch_time + hours):
        assert folded.evaluate(phase).value == pytest.approx(expected.value, abs=1e-10)
    assert folded.evaluate(np.zeros((2, 3)) * u.day).shape == (2, 3)
    with pytest.raises(TypeError, match="days or orbits"):
        folded.evaluate(0.5)
    with pytest.raises(ValueError, match="a time, an angle"):
        folded.evaluate(0.5 * u.m)


def test_residuals_and_detrended(folded, lc):
    residuals, detrended = folded.residuals(), folded.detrended()
    assert residuals.time.format == "bkjd"
    np.testing.assert_allclose(residuals.time.value, lc.time.value, atol=1e-9, rtol=0)
    np.testing.assert_allclose(residuals.flux, lc.flux - folded.evaluate(lc.time), atol=1e-10)
    left = detrended.flux.value - lopsided(phase_of(lc.time.value))
    assert residuals.flux.std() > 3e-4
    assert left.std() == pytest.approx(1e-4, rel=0.1)


def test_bins_are_exact_means_with_errors_that_shrink(folded):
    binned = folded.bin(bins=np.int64(20))
    assert len(binned) == 20
    fine = (np.arange(20 * 200) + 0.5) / (20 * 200) - 0.5
    means = folded.evaluate(fine * u.cycle).value.reshape(20, -1).mean(axis=1)
    np.testing.assert_allclose(binned.flux.value, means, atol=1e-8)
    assert np.all(binned.flux_err < 0.6 * np.median(folded.flux_err))
    np.testing.assert_allclose(binned.bin(bins=5).flux, folded.bin(bins=5).flux, atol=1e-10)
    by_size = folded.bin(time_bin_size=PERIOD / 20 * u.day)
    np.testing.assert_allclose((2 * by_size).harmonics["a"], 2 * binned.harmonics["a"])
    np.testing.assert_allclose(by_size.flux, binned.flux, atol=1e-10)


def test_errors_of_rows_and_bins_are_true():
    truth = curve(times(), 1 + lopsided(phase_of(times()))).fourier_fold(PERIOD, T0)
    rows, bins = [], []
    for seed in range(30):
        result = planet(seed).fourier_fold(PERIOD, T0)
        for found, exact, z in (
            (result, truth, rows),
            (result.bin(bins=16), truth.bin(bins=16), bins),
        ):
            miss = (found.flux - exact.flux).value
            z.append((miss - miss.mean()) / found.flux_err.value)
    assert np.std(rows) == pytest.approx(1, abs=0.08)
    assert np.std(bins) == pytest.approx(1, abs=0.15)


def test_bins_do_not_bring_back_rows_that_were_cut(folded):
    binned = folded[np.abs(folded.time.value) > 0.11].bin(bins=40)
    assert np.isnan(binned.flux[np.abs(binned.time.value) < 0.11]).all()
    assert np.isfinite(binned.flux[np.abs(binned.time.value) > 0.18]).all()
    part = folded[20:60].bin(bins=4)
    assert (
        folded.time.value[19]
        < part.time.value.min()
        < part.time.value.max()
        < folded.time.value[60]
    )


@pytest.mark.parametrize(
    "options",
    [{"bins": 0}, {"bins": 2.5}, {"bins": 10**12}, {"time_bin_size": -1}, {"time_bin_size": 1e-15},
     {"bins": 3, "time_bin_size": 0.1}, {"time_bin_size": [0.1, 0.2], "time_bin_start": [0, 1, 2]}],
)  # fmt: skip
def test_bad_bins_are_refused(folded, options):
    with pytest.raises(ValueError, match="bin"):
        folded.bin(**options)


def test_display_and_export(folded):
    for result in (folded, folded.bin(bins=7)):
        assert "FourierFoldedLightCurve" in repr(result) and "<table" in result._repr_html_()
        frame = result.to_pandas()
        np.testing.assert_allclose(frame.index, result.time.value)
        np.testing.assert_allclose(frame["flux"], result.flux.value)
        assert len(result.to_csv().splitlines()) == len(result) + 1
        result.write(io.StringIO(), format="ascii.ecsv")
        for draw in (result.plot, result.scatter, result.errorbar):
            assert draw().has_data()


@pytest.mark.parametrize(
    "name",
    ["append", "create_transit_mask", "cycle", "estimate_cdpp", "even_mask", "fill_gaps", "flatten",
     "fold", "fourier_fold", "odd_mask", "remove_outliers", "to_corrector",
     "to_periodogram", "to_seismology"],
)  # fmt: skip
def test_what_needs_cadences_is_refused(folded, name):
    with pytest.raises(ValueError, match=f"`{name}` has no meaning"):
        getattr(folded, name)()
