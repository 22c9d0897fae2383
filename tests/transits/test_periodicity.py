import re

import independent
import lightkurve as lk
import numpy as np
import pytest
import real_data
from hypothesis import given
from hypothesis import strategies as st
from straying import DURATION, PERIOD, T0, planet, star, transits

from lk_fourierfold import fourier_fold
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.transits.timing import schedules
from lk_fourierfold.transits.timing.following import Folded, follow, ready_to_time

# Any warning of ours that a test does not expect is an error, so a bare fold asserts silence.
MINUTES = {"s": 1 / 60, "min": 1, "h": 60, "d": 1440}


def warning(*arguments, **options):
    with pytest.warns(FourierFoldWarning) as caught:
        fourier_fold(*arguments, **options)
    (message,) = [str(w.message) for w in caught if "not periodic enough" in str(w.message)]
    return message


def minutes(message, after):
    number, unit = re.search(after + r" ([\d.]+) (\w+)", message).groups()
    return float(number) * MINUTES[unit]


@pytest.mark.parametrize("method", ["optimal", "samsing"])
@pytest.mark.parametrize("durations", [0.06, -1, 8])
def test_a_wrong_period_is_measured(durations, method):
    error = durations * DURATION / 23
    message = warning(planet(depth=1e-2), PERIOD + error, T0, method=method)
    assert minutes(message, "drift by") == pytest.approx(abs(error) * 23 * 1440, rel=0.1)
    assert float(re.search(r"be ([\d.]+) days", message)[1]) == pytest.approx(PERIOD, abs=2e-5)
    assert ("`refine_period`" if method == "samsing" else "The fold follows them") in message


def test_the_drift_of_a_planet_too_weak_to_see_singly():
    message = warning(planet(1, 4, depth=2e-4), PERIOD + 0.7 * DURATION / 94, T0)
    assert minutes(message, "drift by") == pytest.approx(0.7 * DURATION * 1440, rel=0.25)


@pytest.mark.parametrize("depth", [2e-3, 3e-2])
@pytest.mark.parametrize("durations", [0.05, 0.3])
def test_jitter_is_measured(durations, depth):
    offsets = np.random.default_rng(0).standard_normal(60) * durations * DURATION
    message = warning(planet(2, 2, depth=depth, offset=lambda n: offsets[n]), PERIOD, T0)
    assert minutes(message, "RMS of") == pytest.approx(offsets[:48].std() * 1440, rel=0.15)
    assert "timing()" in message


def test_slow_variations_too_weak_for_single_transits_are_warned_of():
    """The transits swing by ten minutes, twice in 69 orbits."""
    time, period, t0 = independent.dates(200.0, 30.0), independent.PERIOD, independent.T0
    orbit, warned = np.rint((time - t0) / period), 0
    for seed in range(8):
        late = 0.0067 * np.sin(2 * np.pi * orbit / 35 + seed)
        signal = independent.transits(time - late, 0.0204, minutes=30)
        spots = independent.rotation(time, 1e-3, 11.0, seed)
        curve = independent.observe(time, signal + spots, 1e-4, seed)
        warned += "times vary" in "".join(independent.heard(fourier_fold, curve, period, t0)[1])
    assert warned >= 6


@pytest.mark.parametrize(
    "options",
    [
        {"depth": 3e-2, "offset": lambda epoch: 0.015 * DURATION * epoch / 23},
        {"depth": 3e-2, "offset": lambda epoch: 0.02 * DURATION * np.sin(epoch)},
        {"offset": lambda epoch: 0.5 * DURATION * (epoch == 9)},
        {"scale": lambda epoch: 1 + np.sin(epoch**2)},
    ],
    ids=["small drift", "small variations", "one odd transit", "depth alone"],
)
def test_quiet_for(options):
    fourier_fold(planet(**options), PERIOD, T0)


def test_a_constant_offset_is_the_fault_of_t0_and_not_of_the_period():
    with pytest.warns(FourierFoldWarning, match="after `t0`"):
        fourier_fold(planet(offset=0.4 * DURATION), PERIOD, T0)


@given(st.integers(0, 1000), st.sampled_from([0, 1e-4, 4e-4, 1e-2]))
def test_a_periodic_signal_is_not_even_timed(seed, depth):
    solution = fourier_fold(planet(seed, depth=depth), PERIOD, T0)._fold.solution
    assert not schedules._suspect(Folded(solution))


def test_quiet_for_a_phase_curve_and_without_noise():
    curve = star()
    curve.flux += 1e-3 * np.cos(2 * np.pi * curve.time.value / PERIOD)
    fourier_fold(curve, PERIOD + 1e-3, T0)
    flat = star(n_quarters=2, white_noise=0, spot_amplitude=0)
    fourier_fold(flat, PERIOD, T0)
    fourier_fold(planet(on=flat), PERIOD, T0)


@pytest.mark.filterwarnings("ignore::lk_fourierfold.exceptions.FourierFoldWarning")
@given(st.integers(12, 200), st.floats(3.0, 5.9), st.sampled_from([0, 1e-6, 0.1]))
def test_scanty_data_do_not_break_the_measurement(n_cadences, period, noise):
    time = np.arange(n_cadences, dtype=float)
    flux = 2 - (time % period < 1) + noise * np.random.default_rng(0).standard_normal(n_cadences)
    solution = fourier_fold(lk.LightCurve(time=time, flux=flux), period)._fold.solution
    found = follow(*ready_to_time(Folded(solution)))
    assert found is None or np.isfinite(found.times.offset).all()


@pytest.mark.parametrize("period", [PERIOD / 2 + 0.03, 2 * PERIOD + 0.1, 5.3])
@pytest.mark.filterwarnings(
    "ignore:A variation with a period of about 0.1988"
)  # its tenth harmonic
def test_quiet_for_another_planet(period):
    curve = planet(3, 2, depth=5e-4)
    curve.flux += transits(curve.time.value, depth=5e-3, offset=1.0, period=period)
    fourier_fold(curve, PERIOD, T0)


@pytest.mark.parametrize("error", [5e-5, 2e-4, 1e-3])
def test_hat_p_7_with_a_wrong_period(error):
    period, t0 = real_data.ephemeris("HAT-P-7 b")
    message = warning(real_data.collection("hat-p-7"), period + error, t0)
    assert minutes(message, "drift by") == pytest.approx(error * 666 * 1440, rel=0.02)


def test_kepler_9_b():
    message = warning(real_data.collection("kepler-9"), *real_data.ephemeris("Kepler-9 b"))
    assert 4 * 60 < minutes(message, "RMS of") < 10 * 60


def test_kepler_18_b_drifts_from_the_catalogue_but_not_for_its_neighbours():
    """Plain folds of the first and the last third of the data are about 13 minutes apart."""
    curves, (period, t0) = real_data.collection("kepler-18"), real_data.ephemeris("Kepler-18 b")
    assert 12 < minutes(warning(curves, period, t0), "drift by") < 25
    fourier_fold(curves, 3.504718, t0)


@pytest.mark.filterwarnings(
    "ignore:The signal is sharper", "ignore:.*never observed", "ignore:The star flares"
)
@pytest.mark.parametrize(
    ("folder", "signal"),
    [
        ("hat-p-7", "HAT-P-7 b"),
        ("wasp-12", "WASP-12 b"),
        ("tres-2", "TrES-2 b"),
        ("kepler-106", "Kepler-106 c"),
        ("kepler-48", "Kepler-48 b"),
        ("kepler-48", "Kepler-48 c"),
        ("kic12557548", "Kepler-1520 b"),
        ("au-mic", "AU Mic b"),
        ("epic211121743", "HATS-8 b"),
    ],
)
def test_real_stars_are_quiet(folder, signal):
    fourier_fold(real_data.collection(folder), *real_data.ephemeris(signal))
