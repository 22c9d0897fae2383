"""Known planets, measured from the rows alone."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from synthetic import window_depth

import lk_fourierfold


def fold(star, signal, **options):
    return real_data.collection(star).fourier_fold(*real_data.ephemeris(signal), **options)


@pytest.fixture(scope="module")
def hat_p_7():
    return fold("hat-p-7", "HAT-P-7 b")


def test_hat_p_7_eclipse(hat_p_7):
    assert len(hat_p_7.segments) == 18
    assert 67 < window_depth(hat_p_7, 0.5, 0.026, 0.042, 0.08) < 77
    paper = fold("hat-p-7", "HAT-P-7 b", method="samsing")
    assert 64 < window_depth(paper, 0.5, 0.026, 0.042, 0.08) < 80


def test_hat_p_7_does_not_ring(hat_p_7):
    cycles = np.linspace(0.05, 0.15, 400)
    ppm = 1e6 * hat_p_7.evaluate(cycles * u.cycle).value
    assert np.std(ppm - np.polynomial.Polynomial.fit(cycles, ppm, 2)(cycles)) < 10


def test_hat_p_7_stitched_agrees_with_the_collection(hat_p_7):
    lc = real_data.collection("hat-p-7").stitch()
    stitched = lc.fourier_fold(*real_data.ephemeris("HAT-P-7 b"))
    z = ((stitched.flux - hat_p_7.flux) / hat_p_7.flux_err).value
    assert np.sqrt(np.mean(z**2)) < 0.3
    assert np.abs(z).max() < 1


def test_wasp_12_eclipse():
    assert 350 < window_depth(fold("wasp-12", "WASP-12 b"), 0.5, 0.04, 0.065, 0.12) < 700


@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_tres_2_depth_is_that_of_a_plain_fold(method):
    lc = real_data.collection("tres-2")[0].remove_nans()
    period, t0 = real_data.ephemeris("TrES-2 b")
    folded = lc.fourier_fold(period, t0, method=method)
    assert folded.flux.unit == lc.flux.unit
    ours, plain = (
        window_depth(f, 0, 0.004, 0.02, 0.05) for f in (folded, lc.fold(period, t0 - 2454833))
    )
    assert ours == pytest.approx(plain, rel=0.03)


def test_kic_12557548_leaves_more_slowly_than_it_enters():
    folded = fold("kic12557548", "Kepler-1520 b")
    cycles = np.linspace(-0.3, 0.3, 601)
    dip = np.median(folded.flux.value) - folded.evaluate(cycles * u.cycle).value
    deep = cycles[dip > 0.15 * dip.max()]
    core = cycles[dip > 0.7 * dip.max()]
    assert deep.max() - core.max() > 1.2 * (core.min() - deep.min())


@pytest.mark.filterwarnings("ignore:A variation with a period of about 12")
@pytest.mark.parametrize("method", ["optimal", "samsing"])
def test_koi_3278_occultation_and_lensing_pulse(method):
    folded = fold("koi-3278", "KOI-3278 occultation", method=method)
    assert all(segment.n_orbits >= 2 for segment in folded.segments)
    widths = np.array([2, 3.2, 6]) / 24 / 88.18
    assert 800 < window_depth(folded, 0, *widths) < 1400
    pulse = [-window_depth(folded, centre, *widths) for centre in np.arange(0.48, 0.5, 2e-4)]
    assert 800 < max(pulse) < 1400


def test_stitched_sap_flux_with_quarters_at_different_levels():
    collection = real_data.collection("kepler-106", "sap_flux")
    ephemeris = real_data.ephemeris("Kepler-106 c")
    raw = collection.stitch(corrector_func=None).fourier_fold(*ephemeris)
    assert raw.flux.unit == u.electron / u.s
    widths = np.array([1.2, 2.5, 8]) / 24 / ephemeris[0]
    expected = window_depth(collection.fourier_fold(*ephemeris), 0, *widths)
    assert 400 < expected < 560
    assert window_depth(raw, 0, *widths) == pytest.approx(expected, abs=8)


def test_short_and_long_cadence_of_the_same_dates_count_once():
    long, short = real_data.collection("kepler-18")[:5], real_data.collection("kepler-18-sc")[0]
    ephemeris = real_data.ephemeris("Kepler-18 b")
    alone = long.fourier_fold(*ephemeris)
    both = lk.LightCurveCollection([*long, short])
    start, stop = short.time.value[[0, -1]]
    for data in (both, both.stitch()):
        folded = data.fourier_fold(*ephemeris)
        used = folded.residuals().time.value
        during = np.count_nonzero((used >= start) & (used <= stop))
        assert 0 <= during - np.isfinite(short.flux.unmasked).sum() < 30
        a, b = (f.depth(0 * u.day, 1.5 * u.hour) for f in (folded, alone))
        assert 0.85 < a.error / b.error < 1.1
        assert abs(a.value - b.value) < 0.15 * b.value


def test_hats_8_from_the_ground_in_magnitudes():
    lc = lk_fourierfold.read(real_data.files("hats-8")[0], time_column=1, flux_column=33)
    folded = lc.fourier_fold(*real_data.ephemeris("HATS-8 b"))
    (transit,) = folded.find_dips(max_false_alarm=1e-3)
    assert abs(transit["phase"]) < 30 * u.min
    assert 6e-3 < transit["depth"].to_value(u.mag) < 10e-3
    binned = folded.bin(bins=100)
    away = np.abs(binned.time.value) > 0.15
    z = ((binned.flux - np.median(binned.flux)) / binned.flux_err).value[away]
    assert 0.7 < z.std() < 1.3


@pytest.mark.remote_data
def test_the_papers_own_star():
    found = lk.search_lightcurve("KIC 10264660", author="Kepler", cadence="long")
    folded = found.download_all().fourier_fold(6.790120801, 138.088199)
    assert 1500 < window_depth(folded, 0, 0.008, 0.025, 0.05) < 3000
