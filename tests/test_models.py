from functools import partial

import astropy.units as u
import numpy as np
import pytest
from astropy.time import TimeDelta
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lk_fourierfold import models

PERIOD = 3.0
ORBIT = {"period": PERIOD, "radius_ratio": 0.1, "a_over_r": 8.0, "impact": 0.3}
PLANET = {**ORBIT, "u1": 0.4, "u2": 0.25}
PHASE = np.linspace(-PERIOD / 2, PERIOD / 2, 6001)
MODELS = {
    "transit": partial(models.transit, **PLANET),
    "ring": partial(models.ring, **PLANET, strength=0.1, width=1.4),
    "eclipse": partial(models.eclipse, **ORBIT, depth=1e-4, reflection=3e-5, beaming=1e-5),
    "trojans": partial(models.trojans, period=PERIOD, leading=1e-4, trailing=2e-4, width=0.4),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def sky_position(phase, a_over_r, impact):
    angle, inclination = 2 * np.pi * phase / PERIOD, np.arccos(impact / a_over_r)
    return a_over_r * np.sin(angle), a_over_r * np.cos(angle) * np.cos(inclination)


def disc(n=700):
    """The centres of the pixels of a unit disc."""
    x, y = np.meshgrid(*2 * [(np.arange(n) + 0.5) * 2 / n - 1])
    inside = np.hypot(x, y) < 1
    return x[inside], y[inside]


def intensity(x, y, u1, u2):
    r2 = x**2 + y**2
    mu = np.sqrt(np.clip(1 - r2, 0, None))
    return (r2 < 1) * (1 - u1 * (1 - mu) - u2 * (1 - mu) ** 2)


@pytest.mark.parametrize(
    ("radius", "impact", "u1", "u2"),
    [(0.1, 0.0, 0.4, 0.25), (0.03, 0.7, 0.6, -0.1), (0.2, 1.05, 0.3, 0.3), (0.1, 0.3, 0, 0)],
)
def test_transit_equals_an_integral_over_the_disc(radius, impact, u1, u2):
    phase = np.linspace(-0.075, 0.07, 24)
    x, y = disc()
    star = intensity(x, y, u1, u2).mean()
    expected = [
        -(radius**2) * intensity(px + radius * x, py + radius * y, u1, u2).mean() / star
        for px, py in zip(*sky_position(phase, 8.0, impact), strict=True)
    ]
    found = MODELS["transit"](phase, radius_ratio=radius, impact=impact, u1=u1, u2=u2)
    assert_allclose(found, expected, atol=2e-4 * radius**2)
    assert found.min() < -0.1 * radius**2


def test_transit_is_zero_outside_its_contacts_and_behind_the_star():
    contact = PERIOD / (2 * np.pi) * np.arcsin(np.sqrt((1.1**2 - 0.3**2) / (8**2 - 0.3**2)))
    assert np.array_equal(MODELS["transit"](PHASE) != 0, np.abs(PHASE) < contact)


@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(-30, 30))
def test_transit_is_finite_and_even_wherever_an_optimizer_goes(radius, impact, a_over_r):
    found = MODELS["transit"](PHASE, radius_ratio=radius, impact=impact, a_over_r=a_over_r)
    mirrored = MODELS["transit"](PHASE, radius_ratio=-radius, impact=-impact, a_over_r=-a_over_r)
    assert np.all((found > -1 - 1e-9) & (found < 1e-9))
    assert np.array_equal(found, mirrored)


def test_transit_is_smooth_through_zero_radius():
    radii = np.linspace(-1e-3, 1e-3, 5)
    depths = [MODELS["transit"](0.0, radius_ratio=radius, impact=0) for radius in radii]
    assert_allclose(depths, -(radii**2) / (1 - 0.4 / 3 - 0.25 / 6), rtol=1e-5)


@pytest.mark.parametrize(("strength", "width"), [(0.1, 1.4), (-0.2, 2.0), (0.3, 0.4)])
def test_ring_scales_depth_and_duration(strength, width):
    transit = MODELS["transit"](PHASE)
    ring = MODELS["ring"](PHASE, strength=strength, width=width)
    assert (ring / strength).min() == pytest.approx(transit.min())
    assert np.count_nonzero(ring) == pytest.approx(width * np.count_nonzero(transit), abs=3)


@pytest.mark.parametrize("impact", [0.3, 1.0])
def test_eclipse_follows_the_hidden_share_of_the_planet(impact):
    phase = PERIOD / 2 + np.linspace(-0.07, 0.07, 29)
    x, y = disc()
    hidden = [
        np.mean(np.hypot(px + 0.1 * x, py + 0.1 * y) < 1)
        for px, py in zip(*sky_position(phase, 8.0, impact), strict=True)
    ]
    eclipse = partial(models.eclipse, **{**ORBIT, "impact": impact}, depth=1.0)
    assert_allclose(-eclipse(phase), hidden, atol=3e-4)
    assert eclipse(0.0) == 0


@pytest.mark.parametrize(
    ("term", "at_each_quarter_orbit"),
    [("reflection", [-1, 0, 1, 0]), ("ellipsoidal", [-1, 1, -1, 1]), ("beaming", [0, 1, 0, -1])],
)
def test_phase_curve_signs(term, at_each_quarter_orbit):
    found = models.eclipse(np.arange(4) * PERIOD / 4, **ORBIT, depth=0, **{term: 1.0})
    assert_allclose(found, at_each_quarter_orbit, atol=1e-12)


@pytest.mark.parametrize(("swarm", "centre"), [("leading", -0.5), ("trailing", 0.5)])
def test_trojans_have_their_place_depth_and_width(swarm, centre):
    dip = -models.trojans(PHASE, period=PERIOD, width=0.05, **{swarm: 1e-4})
    assert dip.max() == pytest.approx(1e-4)
    assert np.average(PHASE, weights=dip) == pytest.approx(centre)
    assert np.average((PHASE - centre) ** 2, weights=dip) == pytest.approx(0.05**2)


@every_model
@given(orbits=st.integers(-500, 500), t0=st.floats(-2, 2))
def test_models_are_periodic_and_shift_with_t0(model, orbits, t0):
    assert_allclose(model(PHASE + orbits * PERIOD + t0, t0=t0), model(PHASE), atol=1e-9)


@every_model
def test_models_keep_shapes_and_nans(model):
    assert np.shape(model(0.01)) == ()
    assert model([]).shape == (0,)
    assert_allclose(model(PHASE[1:].reshape(60, 100)).ravel(), model(PHASE[1:]))
    assert np.isnan(model([np.nan, 0.0])).tolist() == [True, False]


@every_model
def test_units_are_converted_not_dropped(model):
    assert_allclose(model(PHASE * 24 * u.hour, period=72 * u.hour), model(PHASE), atol=1e-12)
    assert_allclose(model(TimeDelta(PHASE * u.day)), model(PHASE), atol=1e-12)
    with pytest.raises(ValueError, match="in days"):
        model(0.5 * u.cycle)


@every_model
@pytest.mark.parametrize("period", [0, -1, np.nan, np.inf])
def test_nonsense_periods_are_refused(model, period):
    with pytest.raises(ValueError, match="period"):
        model(PHASE, period=period)


@pytest.mark.parametrize(
    ("name", "size"), [("ring", "width"), ("trojans", "width"), ("eclipse", "radius_ratio")]
)
def test_a_size_that_divides_may_not_be_zero(name, size):
    with pytest.raises(ValueError, match=size):
        MODELS[name](PHASE, **{size: 0})
