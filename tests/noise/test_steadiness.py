"""A small change of the data makes a small change of the noise model, and of the results."""

import astropy.units as u
import numpy as np
import pytest
from synthetic import PERIOD, T0, curve, lopsided, noise, phase_of, times

from benchmarks import steadiness
from lk_fourierfold.noise.model import BROAD, NoiseSpectrum
from lk_fourierfold.noise.spectra import fit_spectrum

SPACING = 0.02
FREQUENCY = np.arange(1, 2001) * 0.5 / SPACING / 2000
RED = NoiseSpectrum(SPACING, 1.0, np.array([0.5]), np.array([BROAD]), np.array([3.0]))


def fitted_power(power):
    return fit_spectrum(FREQUENCY, power, np.full(len(power), 0.5), RED).power(FREQUENCY)


def test_a_spectrum_without_scatter_is_recovered():
    np.testing.assert_allclose(fitted_power(RED.power(FREQUENCY)), RED.power(FREQUENCY), rtol=0.1)


def test_a_line_grows_from_nothing_with_its_peak():
    peak = np.sinc((np.arange(len(FREQUENCY)) - 700.2) / 2) ** 2
    heights = np.geomspace(2, 60, 50)
    found = np.array([fitted_power(RED.power(FREQUENCY) + each * peak)[700] for each in heights])
    assert found[0] < 1.1 and found[-1] > 40
    # A line that came in all at once would raise the power tenfold.
    assert np.diff(np.log(found)).max() < np.log(3)


def test_a_flare_fades_in_with_its_height():
    time = times(20, gaps=False)
    quiet = 1 + lopsided(phase_of(time)) + noise(time, 0, red=1e-4)
    flare = np.exp(-np.abs(time - time[500]) / 0.12) * (time >= time[500])

    def taken_up(height):
        folded = curve(time, quiet + height * flare).fourier_fold(PERIOD, T0)
        (model,) = folded._fold.solution.fit.noises
        return np.log1p(model.shocks[:, 495:505].sum() / model.spectrum.white)

    found = np.array([taken_up(each) for each in np.linspace(1e-4, 5e-4, 21)])
    assert found[0] == 0 and found[-1] > 2
    assert np.abs(np.diff(found)).max() < 0.4 * found[-1]


def test_a_spotted_flare_star_keeps_its_depth_without_its_first_cadences():
    rng, time = np.random.default_rng(1), times(25, cadence=0.01)
    flux = 1 + lopsided(phase_of(time)) + noise(time, 1)
    flux += 5e-3 * np.sin(2 * np.pi * time / 1.9) * (1 + 0.3 * np.sin(time / 5))
    for start, height in zip(rng.choice(time, 30), 2e-4 / rng.random(30), strict=True):
        flux += height * np.exp(-np.abs(time - start) / 0.04) * (time >= start)
    found = [
        curve(time[k:], flux[k:]).fourier_fold(PERIOD, T0).depth(0 * u.h, 3 * u.h)
        for k in (0, 1, 3, 5)
    ]
    depths, errors = np.transpose([(each.value.value, each.error.value) for each in found])
    assert np.ptp(depths) < 0.2 * errors.mean() and np.ptp(errors) < 0.15 * errors.mean()


@pytest.mark.parametrize("name", ["DS Tuc A b", "HIP 67522 b"])
def test_a_young_planet_keeps_its_depth_and_time_without_a_few_cadences(name):
    moves, changes = steadiness.ranges(steadiness.target(name), steadiness.by_fold, n_random=1)
    assert moves.max() < 0.2 and changes[:2].max() < 0.15
