"""What `denoised` keeps and erases at the limit of detection, in noise from outside the package."""

import astropy.units as u
import numpy as np
import pytest
import real_data
from independent import PERIOD, T0, dates, heard, observe, transits

from benchmarks import every_star
from lk_fourierfold import fourier_fold

NOISE = 2e-4


def test_a_weak_eclipse_is_found_at_any_phase_of_an_eccentric_orbit():
    """Among four orbits, 7.7 standard deviations seldom suffice for a dip of unknown duration."""
    time, kept = dates(13.0), []
    transit = transits(time)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        eclipse = transits(time, t0=T0 + rng.uniform(0.25, 0.4) * PERIOD)
        eclipse *= 7.7 * NOISE / np.linalg.norm(eclipse)
        # The noise neither deepens nor fills the eclipse, so that every case is near the limit.
        noise = rng.normal(0, NOISE, len(time))
        noise -= eclipse * (eclipse @ noise) / (eclipse @ eclipse)
        lc = observe(time, transit + eclipse + noise, 0)
        shown = fourier_fold(lc, PERIOD, T0).denoised().evaluate(lc.time).value
        kept.append(np.polyfit(eclipse[transit == 0], shown[transit == 0], 1)[0])
    assert np.sum(np.abs(np.array(kept) - 1) < 0.2) > 5


def test_a_weak_phase_curve_is_kept_if_it_has_the_signs_of_reflection_and_tides():
    """Two harmonics of 2.6 errors each would not count with any other signs."""
    real_data.folder()
    time, flux = np.hstack(every_star.noise("kepler-106")[2:4])
    time, kept = time - time[0] + T0, []
    for seed in range(5):
        period = np.random.default_rng(seed).uniform(2, 5)
        own = heard(fourier_fold, observe(time, flux - 1, 0), period, T0)[0].harmonics[:2]
        waves = np.cos(2 * np.pi * np.outer(time - T0, [1, 2]) / period)
        planet = -2.6 * waves @ own["a_err"].value
        # The star's own two cosines are taken out, so that every case is near the limit.
        lc = observe(time, flux - 1 - waves @ own["a"].value + planet, 0)
        shown = heard(fourier_fold, lc, period, T0)[0].denoised().evaluate(lc.time).value
        kept.append(np.polyfit(planet, shown, 1)[0])
    assert abs(np.median(kept) - 1) < 0.15


def test_a_brief_dip_is_a_glitch_if_seen_once_and_a_feature_if_it_recurs():
    time, period, depth = dates(25.0), 11.3, 2e-3
    transit = transits(time, period=period)

    def depth_shown(phase, seen, seed):
        dip = np.abs((time - T0) % period - phase) < 0.012
        lc = observe(time, transit - depth * dip, NOISE, seed)[seen]
        curve = heard(fourier_fold, lc, period, T0)[0].denoised()
        return np.nanmedian(curve.flux.value) - curve.evaluate(phase * u.day).value

    for seed in range(2):
        phase = np.random.default_rng(seed).uniform(3, 9)
        in_second_orbit = np.abs(time - T0 - period - phase) < 0.4
        assert abs(depth_shown(phase, ~in_second_orbit, seed)) < 0.1 * depth
        assert depth_shown(phase, time > 0, seed) > 0.7 * depth


@pytest.mark.parametrize(
    ("star", "seed"), [("au-mic", 1), ("ds-tuc", 2), ("k2-233", 3), ("kic10002792", 1)]
)
def test_the_jumps_and_flares_of_three_orbits_are_no_features(star, seed):
    real_data.folder()
    time, flux = every_star.noise(star)[0]
    time, rng = time - time[0] + T0, np.random.default_rng(seed)
    period = np.ptp(time) / rng.uniform(2.5, 3.5)
    t0 = T0 + rng.uniform(0, period / 2)
    transit = transits(time, 0.07, period, t0, 1440 * np.median(np.diff(time)))
    curve = heard(fourier_fold, observe(time, flux - 1 + transit, 0), period, t0)[0].denoised()
    miss = curve.evaluate(observe(time, 0 * time).time).value - transit
    assert np.nanmax(np.abs(miss - np.nanmedian(miss))[transit == 0]) < 0.1 * np.ptp(transit)
