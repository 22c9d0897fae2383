"""Light curves that were joined, filled or converted give the clean result."""

import astropy.units as u
import numpy as np
import pytest
import real_data
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from varying import PERIOD, T0, depth, dip, failed, observed, times

from lk_fourierfold import fourier_fold
from lk_fourierfold.exceptions import FourierFoldWarning


def planet(time, **options):
    return observed(time, 1 - 4e-3 * dip(time), **options)


@pytest.mark.parametrize("gap", [0.02, 3.0])
@pytest.mark.parametrize("minutes", [30, 2])
@pytest.mark.parametrize("backwards", [False, True])
def test_appended_with_another_level(gap, minutes, backwards):
    parts = [planet(times(25, 30)) * 900, planet(times(25, minutes, 1525 + gap), seed=1) * 1500]
    first, second = parts[:: -1 if backwards else 1]
    assert depth(first.append(second).fourier_fold(PERIOD, T0)) == pytest.approx(4e-3, rel=0.03)


def test_a_pulsator_appended_with_another_level():
    def star(time):
        return observed(time, 0.7 + 0.6 * np.interp(time / 0.53 % 1, [0, 0.2, 1], [0, 1, 0]))

    folded = (star(times(25)) * 1000).append(star(times(15, start=1526)) * 1600).fourier_fold(0.53)
    assert np.ptp(folded.flux.value) / np.mean(folded.flux.value) == pytest.approx(0.6, rel=0.02)
    assert not failed(folded)


@pytest.mark.filterwarnings("ignore:The signal is sharper")
def test_a_long_eclipse_that_starts_in_a_gap_is_no_change_of_level():
    time = times(400, 60)
    phase = (time - 1520) % 80
    time, phase = time[np.abs(phase - 79.7) > 0.3], phase[np.abs(phase - 79.7) > 0.3]
    eclipse = np.interp(phase, [0, 9, 10, 79.4, 80], [0.2, 0.2, 0, 0, 0.2])
    flux = observed(time, 1 - eclipse).fourier_fold(80, 1520).evaluate([4, 40] * u.day)
    assert (flux[0] / flux[1]).value == pytest.approx(0.8, abs=0.002)


@pytest.mark.parametrize("clue", ["noise", "errors", "quality"])
@pytest.mark.parametrize("days", [12, 300])
def test_filled_gaps(clue, days):
    time = np.append(times(20), times(20, start=1520 + days))
    lc = planet(time, **({"quality": np.zeros(len(time), int)} if clue == "quality" else {}))
    if clue != "noise":  # with a unit, lightkurve fills in noise as large as the data's
        lc = lc * (1000 * u.electron / u.s)
    if clue == "errors":
        lc.flux_err *= np.random.default_rng(0).uniform(0.98, 1.02, len(lc))
    np.random.seed(days)  # noqa: NPY002 (lightkurve draws from it)
    with pytest.warns(FourierFoldWarning, match="fill_gaps"):
        folded = lc.fill_gaps().fourier_fold(PERIOD, T0)
    assert depth(folded) == pytest.approx(4e-3, rel=0.02) and list(failed(folded)) == ["input"]


def test_filled_gaps_in_real_sectors():
    lc, ephemeris = real_data.collection("wasp-12").stitch(), real_data.ephemeris("WASP-12 b")
    clean = lc.fourier_fold(*ephemeris).depth(0 * u.day, 2 * u.hour)
    with pytest.warns(FourierFoldWarning, match="fill_gaps"):
        filled = lc.fill_gaps().fourier_fold(*ephemeris).depth(0 * u.day, 2 * u.hour)
    assert abs(filled.value - clean.value) < clean.error


@pytest.mark.parametrize("rows", [slice(1500, 1700), slice(2000, 6500), slice(None, None, 7)])
def test_zeros(rows):
    lc = planet(times())
    lc.flux[rows] = 0
    with pytest.warns(FourierFoldWarning, match="flux is zero"):
        assert depth(lc.fourier_fold(PERIOD, T0)) == pytest.approx(4e-3, rel=0.02)


@pytest.mark.parametrize("last", [1.0, 1.0003])
def test_a_repeated_value_or_a_line(last):
    lc = planet(times())
    lc.flux[2000:4000] = np.linspace(1, last, 2000)
    with pytest.warns(FourierFoldWarning, match="Left out 200"):
        assert depth(lc.fourier_fold(PERIOD, T0)) == pytest.approx(4e-3, rel=0.02)


@pytest.mark.parametrize("step", [1e-4, 3e-4])
def test_rounded_values_are_real(step):
    lc = planet(times())
    lc.flux = np.round(lc.flux / step) * step
    assert len(lc.fourier_fold(PERIOD, T0).residuals()) == len(lc)


@pytest.mark.filterwarnings("ignore:A variation with a period")  # the planet's, at its own
def test_a_quieter_half_is_real():
    lc = planet(times(25)).append(observed(times(25, start=1525), np.ones(3600), 6e-5))
    lc.flux[3600:] -= 4e-4 * dip(lc.time.value[3600:])
    assert len(fourier_fold(lc, 2 * PERIOD + 0.37).residuals()) == len(lc)


@pytest.mark.parametrize("scale", ["utc", "tt"])
def test_a_bare_bjd_among_mixed_scales(scale):
    early, late = planet(times(25)), planet(times(25, start=1530))
    early.time = Time(getattr(early.time, scale).jd, format="jd", scale=scale)
    folded = fourier_fold([early, late], PERIOD, T0 + 2457000)
    assert folded.epoch_time.tdb.jd == pytest.approx(T0 + 2457000, abs=1e-9, rel=0)
    assert folded.symmetry().probability > 0.01


@pytest.mark.parametrize("name", ["flux", "PDCSAP_FLUX", "brightness", "mag"])
def test_a_time_series(name):
    lc = planet(times())
    series = TimeSeries(time=lc.time)
    series[name] = -2.5 * np.log10(lc.flux.value) if name == "mag" else lc.flux.value
    found = fourier_fold([series], PERIOD, T0).depth(0 * u.day, 3 * u.hour).value.value
    expected = lc.fourier_fold(PERIOD, T0).depth(0 * u.day, 3 * u.hour).value.value
    assert found == pytest.approx(expected * (1.0857 if name == "mag" else 1), rel=0.01)
    assert series.colnames == ["time", name]


def test_a_binned_or_unclear_time_series():
    lc = planet(times())
    series = TimeSeries(time=lc.time, data={"flux": lc.flux.value})
    binned = BinnedTimeSeries(
        time_bin_start=lc.time - 5 * u.min, time_bin_size=10 * u.min, data={"flux": lc.flux.value}
    )
    assert depth(fourier_fold(binned, PERIOD, T0)) == pytest.approx(4e-3, rel=0.03)
    with pytest.raises(ValueError, match=r"which column.*a, b"):
        fourier_fold(TimeSeries(time=lc.time, data={"a": lc.flux, "b": lc.flux}), PERIOD)
    with pytest.raises(TypeError, match="already folded"):
        fourier_fold(series.fold(PERIOD * u.day), PERIOD)
