from functools import partial

import astropy.units as u
import known_noise as known
import numpy as np
import pytest
import real_data
from astropy.time import TimeDelta
from hypothesis import given
from hypothesis import strategies as st
from scatter import assert_calibrated

from lk_fourierfold import fourier_fold
from lk_fourierfold.core.printing import with_error

DIP = partial(known.dip, depth=1e-3, centre=0.7)


def mean(folded, start, stop):
    phase = start + (stop - start) * (np.arange(4000) + 0.5) / 4000
    return folded.evaluate(phase * u.day).value.mean()


@given(st.floats(-4, 4), st.floats(0.01, 0.9), st.floats(0.01, 1))
def test_depth_is_the_flanks_minus_the_window(centre, width, flank):
    folded = known.result(DIP, seed=1)
    start, stop = centre - width / 2, centre + width / 2
    flanks = (mean(folded, start - flank, start) + mean(folded, stop, stop + flank)) / 2
    depth = folded.depth(centre * u.day, width * u.day, flank * u.day)
    assert depth.value.value == pytest.approx(flanks - mean(folded, start, stop), abs=1e-9)


@pytest.mark.parametrize("symmetric", [False, True])
def test_error_is_the_scatter(symmetric):
    noise = known.covariance(40, n_modes=2)
    folds = [known.result(noise=noise, seed=seed, symmetric=symmetric) for seed in range(160)]
    for phase in (0, 0.04, 0.3):
        depths = [each.depth(phase * u.cycle, 0.1 * u.cycle) for each in folds]
        assert_calibrated([float(each.value / each.error) for each in depths])


def test_units_and_axes_do_not_change_it():
    folded = known.result(DIP)
    depth = folded.depth(0.7 * u.day, 0.1 * u.day)
    assert 5e-4 < depth.value < 1e-3
    same = [
        folded.depth(84 * u.deg, 2.4 * u.hour),
        folded.depth(TimeDelta(3.7 * u.day), u.Quantity(0.1 / 3)),
        known.on_axis(folded, 0.6, 3.0, True).depth(1.3 / 3 * u.one, 0.1 * u.day),
    ]
    assert [float(each.value / depth.value) for each in same] == pytest.approx([1, 1, 1])
    doubled = (folded * 2).depth(0.7 * u.day, 0.1 * u.day)
    assert float(doubled.value / depth.value) == pytest.approx(2)
    assert float(doubled.error / depth.error) == pytest.approx(2)
    fainter = known.in_magnitudes(folded).depth(0.7 * u.day, 0.1 * u.day)
    assert fainter.value.to_value(u.mag) == pytest.approx(1.0857 * depth.value.value)


def test_printing():
    folded = known.result(DIP)
    counts = known.converted(folded, 5e4, 0, u.electron / u.s)
    assert str(folded.depth(0.7 * u.day, 0.1 * u.day)).endswith(" ppm")
    assert repr(counts.depth(0.7 * u.day, 0.1 * u.day)).endswith(" electron / s>")
    assert with_error(70.123, 1.46) == "70.1 ± 1.5"
    assert with_error(12345.6, 234) == "12350 ± 230"
    assert with_error(7.123e-5, 1.5e-7) == "(7.123 ± 0.015)e-5"
    assert with_error(2.0, np.inf) == "2 ± inf"


def test_holes():
    folded = known.result(DIP, known.covariance(hole=(0.3, 0.5)))
    whole = known.result(DIP).depth(0.7 * u.day, 0.3 * u.day)
    partly = folded.depth(0.7 * u.day, 0.3 * u.day)
    assert partly.value.value == pytest.approx(whole.value.value, abs=1e-6)
    with pytest.raises(ValueError, match=r"window .* never observed"):
        folded.depth(0.4 * u.cycle, 0.1 * u.day)
    island = known.result(noise=known.covariance(hole=(0.1, 2)))
    with pytest.raises(ValueError, match=r"flanks .* never observed"):
        island.depth(0.05 * u.cycle, 0.11 * u.cycle)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((0.5, 1 * u.h), TypeError, "needs a unit"),
        ((0 * u.d, 0 * u.h), ValueError, "positive"),
        ((0 * u.d, 3 * u.d), ValueError, "shorter than the orbit"),
        ((np.nan * u.d, 1 * u.h), ValueError, "finite"),
        (([0, 1] * u.d, 1 * u.h), ValueError, "one value"),
        ((0 * u.d, 1 * u.d, 1.1 * u.d), ValueError, "at most 1 d"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        known.result().depth(*arguments)


def test_hat_p_7_eclipse():
    folded = fourier_fold(real_data.collection("hat-p-7"), *real_data.ephemeris("HAT-P-7 b"))
    depth = folded.depth(0.5 * u.cycle, 0.07 * u.cycle)
    assert 60e-6 < depth.value < 75e-6 and depth.error < 3e-6
