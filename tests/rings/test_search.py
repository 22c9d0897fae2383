"""`search_rings`, on rings and on what passes for one."""

from functools import partial

import known_noise as known
import numpy as np
import pytest
import real_data

from benchmarks import ring_search
from lk_fourierfold import fourier_fold, models

PLANET = {
    "period": known.PERIOD,
    "radius_ratio": 0.09,
    "a_over_r": 8.0,
    "impact": 0.3,
    "u1": 0.4,
    "u2": 0.2,
}
transit = partial(models.transit, **PLANET)
NOISE = known.covariance(white=2e-6)


def search(signal):
    return known.result(signal, NOISE, seed=1).search_rings()


def test_a_saturn_is_found_with_its_tilt():
    found = search(partial(models.ringed_planet, **PLANET, **ring_search.SATURN, tilt=35))
    assert found.candidate and not found.reasons and np.isnan(found.upper_limit)
    assert found.fit.values["tilt"] == pytest.approx(35, abs=15)
    assert found.delta_bic == found.ringless.bic - found.fit.bic > 100
    assert [ax.has_data() for ax in found.plot()] == [True, True] and "a candidate" in repr(found)


def test_a_bare_planet_gets_a_limit():
    found = search(partial(transit, radius_ratio=0.15))
    assert not found.candidate and found.reasons[0].startswith("no evidence")
    assert 1 < found.upper_limit < np.inf and "inclined by 60 degrees" in repr(found)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (lambda x: transit(x) * (1 + 0.06 * x / 0.07), "gravity darkening"),
        (
            lambda x: transit(x) * (1 - 0.1 * np.exp(-(((x - 0.035) / 0.015) ** 2))),
            "spot crossings",
        ),
    ],
)
def test_impostors_are_named(signal, cause):
    found = search(signal)
    assert not found.candidate and any(reason.startswith(cause) for reason in found.reasons)


def test_timing_variations_are_named():
    real_data.folder()
    found = ring_search.search("No ring, times that vary by 10%", 0)
    assert not found.candidate and any(
        each.startswith("timing variations") for each in found.reasons
    )


def test_hat_p_7_b_has_no_ring():
    found = fourier_fold(
        real_data.collection("hat-p-7"), *real_data.ephemeris("HAT-P-7 b")
    ).search_rings()
    assert found.delta_bic > 50 and not found.candidate
