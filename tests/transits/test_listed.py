"""A catalogue's ephemeris, brought up to date with injected and with real transits."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import stale
from benchmarks.planets import planet
from lk_fourierfold import models, simulate
from lk_fourierfold.data.listings import with_rounding
from lk_fourierfold.transits.by_name import ListedEphemeris, updated

PERIOD, T0, DURATION, ZERO = 3.2, 133.0, 0.12, 2454833.0
TRANSIT = partial(models.transit, period=PERIOD, a_over_r=9, u1=0.4, u2=0.25)


def star(signal):
    return [simulate.light_curve(signal, PERIOD, T0, n_quarters=1, seed=1)]


STRONG = star(partial(TRANSIT, radius_ratio=0.05))


def misses(update):
    """The most days by which it misses a true transit in the data."""
    true = ZERO + T0 + PERIOD * np.array([0, 27])
    return np.abs((true - update.t0 + 1) % update.period - 1).max()


@given(st.floats(-3, 3), st.floats(-6, -3), st.integers(-800, 800))
def test_whatever_the_errors_allow_is_found(pull, log_error, orbit):
    error, t0 = 10**log_error, ZERO + T0 + orbit * PERIOD
    update = updated(STRONG, ListedEphemeris(PERIOD + pull * error, t0, error, 1e-3, DURATION))
    assert update.seen and not update.doubt and misses(update) < 0.002
    assert round((update.t0 - t0) / PERIOD) % 2 == 0 or abs(pull * error * orbit) > 1


def test_what_fits_is_left_as_it_is():
    update = updated(STRONG, ListedEphemeris(PERIOD, ZERO - 507.0, 1e-5, 1e-3, DURATION))
    assert (update.period, update.t0, update.seen, update.shift) == (PERIOD, ZERO - 507, True, 0)


@pytest.mark.parametrize("kept", ["period", "t0"])
def test_a_given_value_is_kept(kept):
    listed = ListedEphemeris(PERIOD + 5e-5, ZERO + T0 - 1000 * PERIOD, 5e-5, 1e-3, DURATION)
    update = updated(STRONG, listed, keep=[kept])
    assert getattr(update, kept) == getattr(listed, kept) and misses(update) < 0.002


def test_a_wrong_epoch_that_is_given_does_not_bend_the_period():
    listed = ListedEphemeris(PERIOD + 5e-4, ZERO + T0 + 0.03, 5e-4, 1e-3, DURATION)
    assert updated(STRONG, listed, keep=["t0"]).period == pytest.approx(PERIOD, abs=5e-5)


def test_a_deeper_dip_elsewhere_does_not_draw_it():
    def binary(lag):
        return TRANSIT(lag, radius_ratio=0.03) + TRANSIT(lag - 0.6, radius_ratio=0.1)

    update = updated(star(binary), ListedEphemeris(PERIOD, ZERO + T0 + 0.05, 1e-5, 0.03, DURATION))
    assert misses(update) < 0.005
    nothing = updated(star(binary), ListedEphemeris(PERIOD, ZERO + T0 + 1.2, 1e-5, 0.03, DURATION))
    assert (nothing.seen, nothing.t0) == (False, ZERO + T0 + 1.2) and "drifted" in nothing.doubt


def test_a_transit_beyond_the_errors_is_followed_with_a_warning():
    update = updated(STRONG, ListedEphemeris(PERIOD, ZERO + T0 + 0.1, 1e-6, 1e-4, DURATION))
    assert misses(update) < 0.002 and "2.4 h from the listed" in update.doubt


def test_a_single_transit_moves_the_epoch_and_leaves_the_period():
    lag = STRONG[0].time.value - T0
    lone = STRONG[0][(np.abs((lag + 1) % PERIOD - 1) > 0.4) | (np.abs(lag - 5 * PERIOD) < 1)]
    update = updated([lone], ListedEphemeris(PERIOD, ZERO + T0 + 0.07, 1e-4, 0.03, DURATION))
    assert update.period == PERIOD and misses(update) < 0.003


@pytest.mark.parametrize("name", ["AU Mic b", "DS Tuc A b"])
def test_spots_and_flares_are_no_transit(name):
    curves = planet(name).light_curves()
    for period in (1.7, 3.9, 6.1):
        listed = ListedEphemeris(period, 2457000.0, 5e-4, 1e-3, 0.1)
        assert not updated(curves, listed, [planet(name).period]).seen


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("AU Mic b", "same"),
        ("TOI-451 b", "same"),
        ("pi Men c", "same"),
        ("TOI-451 c", "wrong, warned"),
    ],
)
def test_real_planets_are_never_silently_wrong(name, verdict):
    assert stale.outcomes(planet(name), [-1.0])[0][0].startswith(verdict)


@pytest.mark.parametrize(
    ("value", "stated", "error"),
    [(2.20474, 1e-8, 5e-6), (2.20474, 0, 5e-5), (2454592.80154, 5e-4, 5e-4), (10.0, 0, 0.5)],
)
def test_digits_count_as_an_error(value, stated, error):
    assert with_rounding(value, stated) == (value, pytest.approx(error, rel=0.01))
