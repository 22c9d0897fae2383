"""Errors on stars whose spectra are full of lines."""

import numpy as np
import pytest
import real_data
from scatter import SIGMAS
from synthetic import curve, times

from benchmarks import null, stars, stress
from lk_fourierfold import fourier_fold, simulate

pytestmark = pytest.mark.filterwarnings("ignore:A variation with a period")


def scores(folded):
    table = folded.harmonics
    return np.array([table["a"] / table["a_err"], table["b"] / table["b_err"]])


def test_a_pulsator_with_more_modes_than_the_noise_model_holds():
    rng, time = np.random.default_rng(0), times(270)
    modes = zip(rng.uniform(5, 20, 60), 1e-4 * 10 ** rng.uniform(0, 2, 60), strict=True)
    flux = sum(size * np.sin(2 * np.pi * (f * time + rng.random())) for f, size in modes)
    lc = curve(time, 1 + flux + 5e-5 * rng.standard_normal(len(time)))
    z = np.hstack([scores(lc.fourier_fold(period, 132)) for period in rng.uniform(2, 4, 8)])
    # The errors are on the safe side: six such stars give 0.82 +- 0.06.
    assert z.std() == pytest.approx(0.82, abs=SIGMAS * 0.06)
    assert np.abs(z).max() < 6


@pytest.mark.parametrize("harmonic", [1, 2, 9])
@pytest.mark.parametrize("beats", [0.1, 0.3])
def test_a_line_nearer_to_a_harmonic_than_the_data_resolve(harmonic, beats):
    time, period = times(90), 1.9
    line = 3e-3 * np.sin(2 * np.pi * (harmonic / period + beats / 90) * time)
    lc = curve(time, 1 + line + 1e-4 * np.random.default_rng(1).standard_normal(len(time)))
    assert np.abs(scores(lc.fourier_fold(period, 132))).max() < 4.5


@pytest.mark.parametrize("star", ["kic11754974", "kic8975515", "au-mic", "kic11618103"])
def test_real_stars_with_no_signal(star):
    real_data.folder()
    found = null.figures([null.trial(star, seed) for seed in range(4)])
    assert found["largest"] < 6
    assert found["all"] == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("first", range(0, 66, 11))
def test_random_signals_on_every_star(first):
    real_data.folder()
    verdicts = [stress.judge(seed) for seed in range(first, first + 11)]
    silent = [v for v in verdicts if v.refusal or (v.wrong and not v.warnings)]
    # A known limit: case 1 fills a third of its orbit and jitters by half its width, which the
    # noise model takes for noise. It is further off than a plain fold, but within its errors.
    assert [str(v) for v in silent if v.refusal or v.seed != 1 or v.errors > 1] == []
    assert sum(v.wrong for v in verdicts) <= 1


def test_harmonics_of_two_dips_on_a_red_slope_are_not_taken_for_lines():
    def two_dips(x):
        return -3e-3 * (np.exp(-((x / 0.2) ** 2)) + np.exp(-(((x - 6) / 0.2) ** 2)))

    lc = simulate.light_curve(two_dips, 25.0, 132, n_quarters=1, gaps=False, seed=1)
    assert np.abs(scores(lc.fourier_fold(25.0, 132))[0, 11]) > 5


def test_a_return_to_the_plain_fold_brings_its_errors():
    real_data.folder()
    # The star turns once in this period, and its spots change too much for the noise model.
    assert null.figures([null.trial("ds-tuc", 212)])["all"] < 1.2


@pytest.mark.filterwarnings("ignore:.*never observed")
def test_phases_seen_once_do_not_shrink_the_errors():
    time = 132 + np.arange(17000) / 720
    time = time[np.abs(time - 144) > 2]  # so a third of the orbit is seen only once
    lc = curve(time, 1 + 5e-4 * np.random.default_rng(0).standard_normal(len(time)))
    assert scores(lc.fourier_fold(11.5, 132)).std() == pytest.approx(1, abs=0.12)


@pytest.mark.filterwarnings("ignore:The solution had not converged")
def test_spots_that_keep_step_with_many_orbits_widen_the_error():
    """KOI-3278 turns in 12.5 days, and its second harmonic once passed for a 12-sigma signal."""
    real_data.files("koi-3278")
    curves = stars.noise("koi-3278")[8:]
    folds = (fourier_fold(curves, period) for period in np.linspace(6.1, 6.4, 7))
    pulls = [np.hypot(*scores(each)[:, 0]) for each in folds]
    assert max(pulls) < 5
