"""Surveys, and light curves of several bands or instruments."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.time import Time

from benchmarks.sparse import SHAPES, survey, trial
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, refine_period
from lk_fourierfold.data.prepare.cadences import is_sparse
from lk_fourierfold.exceptions import FourierFoldWarning

T0, PERIOD = 2458000.0, 0.6143
SINE, RR_LYRAE = SHAPES["sine"], SHAPES["RR Lyrae"]


def curve(time, flux, **columns):
    return lk.LightCurve(
        {"time": Time(T0 + time, format="jd", scale="tdb"), "flux": flux, **columns}
    )


def miss(folded, shape, period=PERIOD):
    return np.std(folded.flux.value - shape(folded.time.value / period))


def beside_least_squares(seed):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 3000, 80))
    mag = SINE(time / PERIOD) + rng.normal(0, 0.01, 80)
    folded = curve(time, mag * u.mag).fourier_fold(PERIOD, T0)
    table = folded.harmonics
    angles = 2 * np.pi * np.outer(time / PERIOD, table["m"])
    design = np.column_stack([np.cos(angles), np.sin(angles), np.ones(80)])
    exact, squares = np.linalg.lstsq(design, mag, rcond=None)[:2]
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (80 - len(exact)))
    values, own_errors = (
        np.r_[table["a" + end].value, table["b" + end].value] for end in ("", "_err")
    )
    return np.abs(values - exact[:-1]).max(), np.abs(own_errors / errors[:-1] - 1).max()


def test_in_white_noise_it_is_least_squares_with_the_errors_of_least_squares():
    # Now and then chance mimics slow noise, which changes the weights.
    values, errors = np.transpose([beside_least_squares(seed) for seed in range(7)])
    assert np.median(values) < 2e-4
    assert np.median(errors) < 0.15


@pytest.mark.filterwarnings("ignore:.*never observed")
@pytest.mark.parametrize(
    ("shape", "n_points", "n_trials"),
    [("sine", 60, 100), ("RR Lyrae", 60, 50), ("eclipses", 600, 20)],
)
def test_the_errors_hold_among_outliers_and_slow_noise(shape, n_points, n_trials):
    """The fewer harmonics a curve has, the more its share within the errors scatters."""
    rng = np.random.default_rng(5)
    found = [trial(SHAPES[shape], n_points, rng, slow=0.03, outliers=0.02) for _ in range(n_trials)]
    _, _, inside, own, four_harmonics = np.transpose(found)
    assert 0.55 < inside.mean() < 0.85
    assert np.median(own / four_harmonics) < 0.7


def test_a_narrow_eclipse_is_neither_outliers_nor_smoothed_away():
    def eclipse(x):
        return 0.08 * (np.abs((x + 0.5) % 1 - 0.5) < 0.008)

    lc = survey(eclipse, 3.21, 2000, np.random.default_rng(1))
    # A series cannot follow a box's edges, so the window is twice as wide.
    depth = lc.fourier_fold(3.21, T0).depth(0 * u.d, 0.032 * u.cycle)
    assert depth.value.value == pytest.approx(0.04, rel=0.2)


def test_a_window_that_the_harmonics_cannot_resolve_warns():
    lc = survey(SINE, PERIOD, 600, np.random.default_rng(1))
    with pytest.warns(FourierFoldWarning, match="n_harmonics=40"):
        lc.fourier_fold(PERIOD, T0).depth(0 * u.d, 0.05 * u.cycle)
    lc.fourier_fold(PERIOD, T0, n_harmonics=40).depth(0 * u.d, 0.05 * u.cycle)


def test_phases_that_fall_by_day_are_missing_and_spoil_no_others():
    lc = survey(RR_LYRAE, 0.5, 400, np.random.default_rng(2))
    with pytest.warns(FourierFoldWarning, match="never observed"):
        folded = lc.fourier_fold(0.5, T0)
    error = folded.flux.value - 15 - RR_LYRAE(folded.time.value / 0.5)
    assert 0.3 < np.isnan(error).mean() < 0.5
    assert np.nanmedian(np.abs(error)) < 0.01


def test_what_is_sparse():
    rng, kepler = np.random.default_rng(0), np.arange(5000) * 0.0204
    nights = np.arange(300.0) + rng.uniform(-0.1, 0.1, 300)
    assert is_sparse(nights) and is_sparse(np.add.outer(nights, [0, 0.0014, 0.0028]).ravel())
    assert not is_sparse(kepler[rng.random(5000) < 0.3])
    assert not is_sparse(np.arange(300.0))
    assert not is_sparse(np.add.outer(nights, np.arange(50) * 0.004).ravel())


def test_the_period_can_be_refined_but_no_transit_timed():
    lc = survey(RR_LYRAE, PERIOD, 100, np.random.default_rng(3))
    refined = refine_period(lc, PERIOD + 2e-5)
    assert abs(refined.value.value - PERIOD) < min(4 * refined.error.value, 3e-6)
    with pytest.raises(ValueError, match="sparse"):
        lc.fourier_fold(PERIOD, T0).timing()
    with pytest.raises(ValueError, match="steady cadence"):
        lc.fourier_fold(PERIOD, T0, method="samsing")


def two_bands(ratio):
    rng = np.random.default_rng(4)
    time, red = np.repeat(np.sort(rng.uniform(0, 3000, 150)), 2), np.arange(300) % 2 == 1
    mag = np.where(red, 14, 16) + SINE(time / PERIOD) * np.where(red, ratio, 1)
    mag += rng.normal(0, np.where(red, 0.003, 0.05))
    return curve(time, mag * u.mag, band=np.where(red, "r", "g"))


def test_each_band_has_its_own_level_and_noise(tmp_path):
    folded = two_bands(1).fourier_fold(PERIOD, T0)
    assert miss(folded, SINE) < 0.001
    assert (folded.flux.unit, len(folded.residuals())) == (u.mag, 300)
    folded.to_fits(tmp_path / "saved.fits")
    parts = FourierFoldedLightCurve.read(tmp_path / "saved.fits").split("band")
    assert 10 < np.median(parts["g"].flux_err / parts["r"].flux_err) < 25


def test_amplitudes_that_differ_warn():
    with pytest.warns(FourierFoldWarning, match="in g and .* in r: its amplitude depends"):
        two_bands(0.5).fourier_fold(PERIOD, T0)


def test_one_file_given_twice_counts_once():
    lc = survey(SINE, PERIOD, 100, np.random.default_rng(0))
    assert len(fourier_fold([lc, lc], PERIOD, T0).residuals()) == 100


def eclipsed(time, noise, seed=0, depth=0.3):
    shape = 1 - depth * np.clip((0.12 - np.abs((time + 1.5) % 3 - 1.5)) / 0.05, 0, 1)
    return shape + np.random.default_rng(seed).normal(0, noise, len(time))


@pytest.mark.parametrize("joined", [False, True])
def test_a_night_inside_an_eclipse_is_not_levelled_by_its_median(joined):
    mission, night = np.arange(0, 25, 0.005), 60 + np.arange(-0.08, 0.13, 0.002)
    curves = [
        curve(time, level * eclipsed(time, noise), instrument=np.full(len(time), name))
        for time, level, noise, name in ((mission, 1, 3e-3, "space"), (night, 500, 3e-4, "ground"))
    ]
    folded = fourier_fold(curves[0].append(curves[1]) if joined else curves, 3, T0)
    assert folded.depth(0 * u.d, 0.1 * u.d, 1 * u.d).value.value == pytest.approx(0.286, abs=0.003)
    assert abs(np.median(folded.residuals().flux.value[-len(night) :])) < 0.01 * 0.3


def test_a_survey_beside_a_mission():
    mission, visits = (
        np.arange(0, 25, 0.01),
        np.sort(np.random.default_rng(1).uniform(-900, 900, 500)),
    )
    curves = [
        curve(time, eclipsed(time, 2e-3, k, 0.02)) for k, time in enumerate((mission, visits))
    ]
    both, alone = (fourier_fold(data, 3, T0) for data in (curves, curves[:1]))
    pulls = (both.flux.value - eclipsed(both.time.value, 0, 0, 0.02)) / both.flux_err.value
    assert len(both.residuals()) == 3000
    assert np.std(pulls) == pytest.approx(1, abs=0.2)
    assert np.median(both.flux_err) < np.median(alone.flux_err)


@pytest.mark.parametrize(
    ("frame", "period", "refused"),
    [("GEOCENTRIC", 0.3, True), ("GEOCENTRIC", 30, False), ("HELIOCENTRIC", 0.3, False)],
)
def test_unlike_clocks_are_refused_where_they_could_smear(frame, period, refused):
    curves = [survey(RR_LYRAE, period, 200, np.random.default_rng(k)) for k in range(2)]
    curves[0].meta.update(TIMEREF="SOLARSYSTEM")
    curves[1].meta.update(TIMEREF=frame, TIMESYS="TDB")
    if refused:
        with pytest.raises(ValueError, match=r"times in BJD and JD.*`coord`"):
            fourier_fold(curves, period, T0)
    else:
        (row,) = [c for c in fourier_fold(curves, period, T0).check() if "time" in c["name"]]
        assert 0 < row["value"] < 0.01
