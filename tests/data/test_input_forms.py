"""Light curves as astronomers have them give the same curve as the clean one."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from hypothesis import given
from hypothesis import strategies as st
from synthetic import (
    CADENCE,
    PERIOD,
    T0,
    curve,
    deviations,
    difference,
    lopsided,
    noise,
    phase_of,
    planet,
    times,
)

from lk_fourierfold import fourier_fold
from lk_fourierfold.exceptions import FourierFoldWarning

BJD = T0 + 2454833
TIME = times(40)
FLUX = planet(time=TIME).flux.value
METHODS = st.sampled_from(["optimal", "samsing"])


@pytest.fixture(scope="module")
def lc():
    return curve(TIME, FLUX)


@pytest.fixture(scope="module")
def clean(lc):
    return {name: lc.fourier_fold(PERIOD, T0, method=name) for name in ("optimal", "samsing")}


def in_format(lc, name):
    time = lc.time.copy()
    time.format = name
    return lk.LightCurve(time=time, flux=lc.flux, flux_err=lc.flux_err)


@given(st.integers(0, 10**6), METHODS)
def test_row_order_does_not_matter(lc, clean, seed, method):
    shuffled = lc[np.random.default_rng(seed).permutation(len(lc))]
    assert difference(shuffled.fourier_fold(PERIOD, T0, method=method), clean[method]) < 1e-6


@given(st.floats(-15, 12), METHODS)
def test_flux_scale_does_not_matter(lc, clean, exponent, method):
    folded = (lc * 10**exponent).fourier_fold(PERIOD, T0, method=method)
    assert difference(folded / 10**exponent, clean[method]) < 1e-3


@given(
    st.sampled_from(["jd", "mjd", "btjd", "isot", "unix", "decimalyear"]), st.booleans(), METHODS
)
def test_time_format_does_not_matter(lc, clean, name, as_time, method):
    t0 = Time(T0, format="bkjd") if as_time else BJD
    assert (
        difference(in_format(lc, name).fourier_fold(PERIOD, t0, method=method), clean[method])
        < 1e-3
    )


@given(st.integers(-900, 900), METHODS)
def test_whole_periods_of_t0_do_not_matter(lc, clean, n_orbits, method):
    folded = lc.fourier_fold(PERIOD, T0 + n_orbits * PERIOD, method=method)
    assert difference(folded, clean[method]) < 1e-3


@pytest.mark.parametrize(
    ("period", "t0"),
    [
        (PERIOD * 24 * u.hour, T0 * u.day),
        (TimeDelta(PERIOD * u.day), np.float64(BJD)),
        (Masked(PERIOD * u.day), Time([T0], format="bkjd")),
        (np.array([PERIOD]), Time(Time(T0, format="bkjd").utc.isot)),
        (PERIOD, Time(BJD - 2400000.5, format="mjd", scale="tdb").tai),
    ],
)
def test_forms_of_the_ephemeris(lc, clean, period, t0):
    assert difference(lc.fourier_fold(period, epoch_time=t0), clean["optimal"]) < 1e-3


def test_an_ephemeris_from_bls(lc):
    search = lc.to_periodogram("bls", period=np.array([2.5, PERIOD, 2.7]), duration=0.1)
    folded = lc.fourier_fold(search.period_at_max_power, search.transit_time_at_max_power)
    assert abs(folded.time.value[np.argmin(folded.flux)]) < 0.03


def test_a_short_date_against_julian_dates_is_recognised_aloud(lc, clean):
    with pytest.warns(FourierFoldWarning, match="read as bkjd"):
        assert difference(in_format(lc, "jd").fourier_fold(PERIOD, T0), clean["optimal"]) < 1e-3
    with pytest.raises(ValueError, match="Cannot tell which date"):
        in_format(lc, "jd").fourier_fold(PERIOD, T0 + 200 * PERIOD)


def test_an_epoch_on_the_axis_of_a_file_with_an_offset(lc, clean):
    shifted = in_format(lc, "jd")
    shifted.meta["TIME_OFFSET"] = 2450000.0
    assert difference(shifted.fourier_fold(PERIOD, BJD - 2450000), clean["optimal"]) < 1e-3


def test_a_bjd_against_an_unknown_zero_is_refused():
    with pytest.raises(ValueError, match="time_format"):
        curve(TIME, FLUX, time_format="jd").fourier_fold(PERIOD, BJD)


def test_a_julian_date_in_utc_warns(lc):
    with pytest.warns(FourierFoldWarning, match="UTC") as caught:
        lc.fourier_fold(PERIOD, Time(BJD, format="jd"))
    assert caught[0].filename == __file__


def test_rows_that_are_repeated_masked_or_not_finite(clean):
    junk = TIME[100:108] + 0.3 * CADENCE
    time = np.concatenate([TIME, TIME[::2], junk])
    flux = np.concatenate([FLUX, FLUX[::2], [np.nan, np.inf, -np.inf, 5, 5, 5, 1, 1]])
    n = np.arange(len(time))[::-1]
    lc = lk.LightCurve(
        time=Time(np.ma.array(time, mask=n < 2), format="bkjd"),
        flux=Masked(flux * u.one, (n >= 2) & (n < 5)),
    )
    assert difference(lc.fourier_fold(PERIOD, T0), clean["optimal"]) < 1e-3


@pytest.mark.parametrize(
    ("time", "flux"), [(0 - 2454833, 1.0), (1e7, 1.0), (150.001, 1e30), (150.001, -999)]
)
def test_a_wild_row_is_left_out_aloud(clean, time, flux):
    lc = curve(np.append(TIME, time), np.append(FLUX, flux))
    with pytest.warns(FourierFoldWarning, match="Left out 1 cadence"):
        assert difference(lc.fourier_fold(PERIOD, T0), clean["optimal"]) < 0.01


def test_big_endian_single_precision(clean):
    lc = lk.LightCurve(time=Time(TIME.astype(">f8"), format="bkjd"), flux=FLUX.astype(">f4"))
    assert difference(lc.fourier_fold(PERIOD, T0), clean["optimal"]) < 0.02


@pytest.mark.parametrize(
    "error", [np.nan, 1.0, 0.0, np.where(np.arange(len(TIME)) == 9, 0, 1e-4), np.inf, -1.0]
)
def test_errors_come_from_the_data(clean, error):
    folded = curve(TIME, FLUX, error).fourier_fold(PERIOD, T0)
    assert difference(folded, clean["optimal"]) < 1e-3
    np.testing.assert_allclose(folded.flux_err, clean["optimal"].flux_err, rtol=1e-3)


FLUX_FORMS = {
    "electrons": (lambda f: f * 5e4 * u.electron / u.s, 5e4),
    "percent": (lambda f: f * 100 * u.percent, 100),
    "ppm about zero": (lambda f: (f - 1) * 1e6 * u.Unit("ppm"), 1e6),
    "ppm above zero": (lambda f: (f - 0.99) * 1e6 * u.Unit("ppm"), 1e6),
    "about zero": (lambda f: (f - f.mean()) * u.one, 1),
    "magnitudes": (lambda f: (12 - 2.5 * np.log10(f)) * u.mag, -2.5 / np.log(10)),
    "millimagnitudes": (lambda f: -2500 * np.log10(f) * u.mmag, -2500 / np.log(10)),
}


@pytest.mark.parametrize("name", FLUX_FORMS)
def test_one_light_curve_keeps_its_unit_and_level(clean, name):
    convert, gain = FLUX_FORMS[name]
    flux = convert(FLUX)
    folded, expected = curve(TIME, flux).fourier_fold(PERIOD, T0), clean["optimal"]
    assert folded.flux.unit == flux.unit
    assert np.mean(folded.flux.value) == pytest.approx(flux.value.mean(), abs=2e-5 * abs(gain))
    # Magnitudes are not linear in flux: over this transit they depart by a tenth of an error.
    miss = folded.harmonics["a"].value / gain - expected.harmonics["a"].value
    assert np.max(np.abs(miss) / expected.harmonics["a_err"].value) < (0.2 if gain < 0 else 0.1)
    assert folded.depth(0 * u.day, 2 * u.hour).value > 0
    assert folded.plot().yaxis_inverted() == (gain < 0)


@pytest.mark.parametrize("name", FLUX_FORMS)
def test_several_become_relative_flux(lc, name):
    later = planet(1, TIME + 50)
    converted = curve(TIME, FLUX_FORMS[name][0](FLUX))
    folded = fourier_fold([later, converted], PERIOD, T0)
    assert folded.flux.unit == u.one
    assert difference(folded, fourier_fold([lc, later], PERIOD, T0)) < 0.2


def test_flux_of_unknown_level_is_not_mixed_with_relative_flux(lc):
    counts = [curve(TIME + 19 * PERIOD * k, (FLUX - 1) * 5e4 * u.electron) for k in (1, 2)]
    with pytest.raises(ValueError, match="relative flux is unknown"):
        fourier_fold([lc, counts[0]], PERIOD, T0)
    assert fourier_fold(counts, PERIOD, T0).flux.unit == u.electron


@pytest.mark.parametrize("gap", [0, 1.5])
def test_quarters_at_different_levels_in_one_light_curve(gap):
    time = np.concatenate([times(30, start=131.5 + k * (30 + gap)) for k in range(3)])
    level = np.repeat([4e4, 5.2e4, 3.1e4], len(time) // 3)
    folded = curve(time, planet(time=time).flux.value * level * u.electron).fourier_fold(PERIOD, T0)
    z = deviations(folded / np.mean(folded.flux.value) * (1 + lopsided(folded.time.value).mean()))
    assert np.abs(z[:, :10]).max() < 3.5
    assert z.std() < 1.15


def test_exclude(lc):
    bad = (TIME > 140) & (TIME < 143)
    spoilt = curve(TIME, FLUX + 1e-3 * bad * np.sin(9 * TIME))
    expected = lc[~bad].fourier_fold(PERIOD, T0)
    assert difference(spoilt.fourier_fold(PERIOD, T0, exclude=bad), expected) < 0.01
    halves = [spoilt[:900], spoilt[900:]]
    one, other = (
        fourier_fold(halves, PERIOD, T0, exclude=e) for e in (bad, [bad[:900], bad[900:]])
    )
    assert difference(one, other) == 0
    assert len(one.residuals()) == np.count_nonzero(~bad)


def test_segments_by_choice():
    time = times(300)
    lc = curve(time, planet(time=time).flux, half=np.where(time < 250, "a", "b"))
    choices = ["auto", None, "half", (time // 100).astype(int)]
    results = [lc.fourier_fold(PERIOD, T0, segments=choice) for choice in choices]
    assert [len(result.segments) for result in results] == [3, 1, 2, 4]
    for result in results:
        assert sum(segment.n_cadences for segment in result.segments) == len(time)
        assert deviations(result).std() == pytest.approx(1, abs=0.13)


def test_an_empty_light_curve_in_a_collection_is_skipped(lc):
    assert len(fourier_fold([lc * np.nan, lc, lc[:0]], PERIOD, T0).residuals()) == len(lc)


def test_kepler_with_tess(lc):
    tess = in_format(planet(1, times(25, 1 / 720, start=4000.0)), "btjd")
    folded = fourier_fold([tess, lc], PERIOD, BJD, exposure_time=0)
    assert folded.epoch_time.format == "bkjd"
    assert deviations(folded).std() == pytest.approx(1, abs=0.07)
    with pytest.warns(FourierFoldWarning, match="read as bkjd"):
        assert difference(fourier_fold([tess, lc], PERIOD, T0, exposure_time=0), folded) < 1e-3


def sharp(phase):
    return -5e-3 * np.exp(-((phase / 0.03) ** 4))


def exposed(time, cadence, seed, white, period=PERIOD):
    offsets = (np.arange(15) - 7) / 15 * cadence
    signal = sharp(phase_of(time[:, None] + offsets, period)).mean(axis=1)
    return curve(time, 1 + signal + noise(time, seed, white, red=1e-4))


@pytest.mark.parametrize("method", ["optimal", "samsing"])
@pytest.mark.parametrize("stitched", [False, True])
def test_each_exposure_smears_the_signal_in_its_own_way(method, stitched):
    long = exposed(times(80), CADENCE, 0, 3e-5)
    short = exposed(times(22, CADENCE / 10, start=215), CADENCE / 10, 1, 3e-4)
    data = lk.LightCurveCollection([long, short])
    folded = (data.stitch() if stitched else data).fourier_fold(PERIOD, T0, method=method)
    exposures = [segment.exposure_time.value for segment in folded.segments]
    np.testing.assert_allclose(exposures, [CADENCE, CADENCE / 10], rtol=1e-3)
    z = deviations(folded, sharp)
    assert z[:, :80].std() < 1.25
    assert z.std() == pytest.approx(1, abs=0.1)


def test_a_few_days_of_short_cadence_do_not_set_the_resolution():
    long = exposed(times(90), CADENCE, 0, 1e-4, period=9.1)
    short = exposed(times(3, CADENCE / 10, start=225), CADENCE / 10, 1, 3e-4, period=9.1)
    folded, alone = (fourier_fold(data, 9.1, T0) for data in ([long, short], long))
    assert len(folded.harmonics) == pytest.approx(len(alone.harmonics), rel=0.2)
    assert np.max(folded.flux_err) < 2 * np.max(alone.flux_err)


@pytest.mark.parametrize("stitched", [False, True])
@pytest.mark.parametrize("shift", [0, 3e-5])
def test_two_pipelines_count_once(lc, clean, stitched, shift):
    other = curve(TIME + shift, FLUX + noise(TIME, 9, 2e-5, 0))
    data = lk.LightCurveCollection([other, lc])
    folded = (data.stitch() if stitched else data).fourier_fold(PERIOD, T0)
    assert len(folded.residuals()) == len(lc)
    assert np.median(folded.flux_err / clean["optimal"].flux_err).value == pytest.approx(
        1, abs=0.06
    )
