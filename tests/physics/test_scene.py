"""Stars that are not ideal, against batman and against a count of pixels."""

import batman
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.companions import ATMOSPHERES
from benchmarks.keplerian import TruePlanet
from lk_fourierfold.physics.bodies import Scene, Spin
from lk_fourierfold.physics.planet import Planet
from lk_fourierfold.physics.star import DEPARTURES, POWERS, USUAL_DEPARTURES, darkening_law

LAGS = np.linspace(-0.08, 0.08, 41)
MU = np.sqrt((np.arange(200_000) + 0.5) / 200_000)


def test_the_departures_are_orthonormal_and_no_quadratic_law_has_them():
    shapes = DEPARTURES @ MU ** POWERS[:, None]
    np.testing.assert_allclose(shapes @ shapes.T / len(MU), np.eye(2), atol=0.02)
    np.testing.assert_allclose(shapes @ MU[:, None] ** [0, 1, 2] / len(MU), 0, atol=1e-3)


@pytest.mark.parametrize("teff", ATMOSPHERES)
def test_model_atmospheres_depart_as_the_prior_says(teff):
    law = 1 - np.array(ATMOSPHERES[teff]) @ (1 - MU ** POWERS[1:, None])
    sizes = DEPARTURES @ MU ** POWERS[:, None] @ law / len(MU)
    for size, (mean, sigma) in zip(sizes, USUAL_DEPARTURES, strict=True):
        assert abs(size - mean) < 3 * sigma


@given(st.floats(0.02, 0.2), st.floats(0, 1), st.floats(-0.01, 0.01), st.floats(-0.002, 0.002))
def test_a_real_atmosphere_agrees_with_batman(ratio, impact, first, second):
    true, law = TruePlanet(4.0, 0.0, ratio, 10.0, impact), darkening_law(0.4, 0.25, first, second)
    p = true.parameters()
    p.u, p.limb_dark = list(law[1:] / law.sum()), "nonlinear"
    expected = batman.TransitModel(p, LAGS, max_err=0.1).light_curve(p) - 1
    found = Scene(Planet.of(vars(true)), departures=(first, second)).transit(LAGS, 200)[0]
    assert np.abs(found - expected).max() < 2e-6


def roche_transit(true, rate_squared, exponent, toward, obliquity):
    """By tiles of the surface of Roche's model, with its exact shape and gravity."""
    z, angle = np.meshgrid((np.arange(900) + 0.5) / 450 - 1, np.arange(1800) * np.pi / 900)
    s, r = np.sqrt(1 - z**2), 1.0
    for _ in range(30):
        r = 1 / (1 + rate_squared / 2 * (1 - (r * s) ** 2))
    outward = np.array([np.cos(angle), np.sin(angle), 0 * z])
    radial = outward * s + np.array([0 * z, 0 * z, z])
    gravity = radial / r**2 - rate_squared * r * s * outward
    normal = gravity / np.linalg.norm(gravity, axis=0)
    across = np.sqrt(1 - toward**2)
    mu = np.maximum(normal[0] * across + normal[2] * toward, 0)
    light = mu * r**2 / np.sum(normal * radial, axis=0) * np.sum(gravity**2, 0) ** (exponent / 2)
    light *= 1 - true.u1 * (1 - mu) - true.u2 * (1 - mu) ** 2
    sky = r * (radial[1] + 1j * (radial[2] * across - radial[0] * toward))
    sky, phase = sky * np.exp(1j * np.radians(obliquity)), 2 * np.pi * LAGS / true.period
    centres = true.a_over_r * np.sin(phase) + 1j * true.impact * np.cos(phase)
    return (
        -np.array([light[np.abs(sky - c) < true.radius_ratio].sum() for c in centres]) / light.sum()
    )


@pytest.mark.parametrize(("toward", "obliquity"), [(0.0, 50), (0.6, 90), (0.8, -140)])
def test_gravity_darkening_agrees_with_the_tiles_of_roches_model(toward, obliquity):
    true, spin = TruePlanet(4.0, 0.0, 0.15, 10.0, 0.4), (0.1, 0.6, toward, obliquity)
    expected, plain = roche_transit(true, *spin), roche_transit(true, 0.0, *spin[1:])
    found = Scene(Planet.of(vars(true)), spin=Spin(*spin)).transit(LAGS, 60)[0]
    # The depth is free in any fit, so only the shapes are compared.
    errors = [expected - x * (x @ expected) / (x @ x) for x in (found, plain)]
    assert np.linalg.norm(errors[0]) < 0.15 * np.linalg.norm(errors[1])
