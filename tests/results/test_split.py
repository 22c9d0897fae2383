"""`split`, `odd_even` and their plots."""

from functools import cache, partial

import astropy.units as u
import numpy as np
import pytest
from scatter import assert_unit_scatter

from benchmarks import systems
from lk_fourierfold import fourier_fold, simulate, stack

PERIOD, T0, WINDOW = 2.613, 132.4, (0 * u.h, 2 * u.h)
noise = partial(simulate.light_curve, np.zeros_like, 3, 132, n_quarters=2)


def fold(size, seed=1, **options):
    curves = systems.planet([noise(seed=seed)], PERIOD, T0, size, np.zeros_like)
    return systems.fold(curves, PERIOD, T0, **options)


@cache
def alternating():
    return fold(lambda orbit: 1 + 0.3 * (orbit % 2))


@cache
def steady():
    return fold(np.ones_like)


def ratio(part):
    return float(part.depth(*WINDOW).value / steady().depth(*WINDOW).value)


def test_odd_and_even_keep_their_depths_and_the_orbit_of_t0_is_even():
    parts, found = alternating().split("odd_even"), alternating().odd_even(WINDOW[1])
    assert [ratio(parts[name]) for name in ("even", "odd")] == pytest.approx([1, 1.3], abs=0.025)
    assert found.odd.value == parts["odd"].depth(*WINDOW).value
    assert found.difference.value == found.odd.value - found.even.value
    assert found.significance > 15 and "sigma" in repr(found)
    assert alternating().odd_even().significance > 15


def test_the_pulls_of_no_difference_are_of_unit_size():
    found = [fold(np.ones_like, seed).odd_even().significance for seed in range(40)]
    assert_unit_scatter(found)


def test_one_part_is_the_whole():
    (part,) = steady().split(np.zeros(len(steady().residuals()))).values()
    np.testing.assert_allclose(part.flux, steady().flux, atol=0.05 * steady().flux_err.value.min())
    np.testing.assert_allclose(part.flux_err, steady().flux_err, rtol=0.01)


def test_every_kind_of_label():
    folded = fold(lambda orbit: 1 + 0.5 * (orbit >= 35.5))
    late = (folded.residuals().time.value - T0) / PERIOD > 35.5
    orbits = np.arange(np.ptp(np.rint((folded.residuals().time.value - T0) / PERIOD)) + 1)
    for by in ("segment", late, orbits > 35, {n: n > 35 for n in range(10, 60)}):
        parts = folded.split(by)
        assert [ratio(parts[key]) for key in (0, 1)] == pytest.approx([1, 1.5], abs=0.04)


def test_a_part_is_a_full_result_in_the_wholes_unit():
    part = (alternating() * 1e3).split("odd_even")["odd"]
    assert ratio(part) == pytest.approx(1300, rel=0.02)
    assert len(part.residuals()) == pytest.approx(len(alternating().residuals()) / 2, rel=0.1)
    assert np.isfinite(part.denoised().bin(bins=9).flux).all() and len(part.check())


def test_single_orbits_can_be_parts():
    parts = alternating().split({4: "four", 5: "five"})
    assert [ratio(parts[name]) for name in ("four", "five")] == pytest.approx([1, 1.3], abs=0.12)


@pytest.mark.parametrize(
    ("by", "message"),
    [("odd", "must be"), ([0, 1, 0], "a label for each"), ({999: "a"}, "too few cadences")],
)
def test_bad_labels(by, message):
    with pytest.raises(ValueError, match=message):
        steady().split(by)


def test_what_cannot_be_compared():
    with pytest.raises(ValueError, match="No transit is significant"):
        fourier_fold(noise(seed=1), PERIOD, T0).odd_even()
    with pytest.raises(ValueError, match="needs the cadences"):
        stack([steady(), alternating()]).split("segment")


def test_the_plots_show_each_depth():
    lines = {line.get_label(): line.get_ydata().min() for line in alternating().plot_split().lines}
    assert lines["odd"] / lines["even"] == pytest.approx(1.3, abs=0.05)
    image = alternating().plot_river().collections[0].get_array()
    middle = image.shape[1] // 2
    floor = image[:, middle - 1 : middle + 2].mean(axis=1)
    assert floor[1::2].mean() / floor[::2].mean() == pytest.approx(1.3, abs=0.05)
