"""The search's verdict heads the page of a fold."""

import pytest
from independent import PERIOD, T0, heard
from planets import TRUE, observed, planet

from lk_fourierfold import fourier_fold


def heading(lc, period=PERIOD, t0=T0, **star):
    folded = heard(fourier_fold, lc, period, t0)[0]
    fit = heard(folded.fit_transit, star=star)[0] if star else None
    (text,) = (e.get_text() for e in folded.plot_summary(fit).texts if "erdict" in e.get_text())
    return " ".join(text.split())


@pytest.mark.parametrize("t0", [T0, None])
def test_a_planet_is_a_candidate_whose_pixels_were_not_vetted(t0):
    assert heading(observed(TRUE), t0=t0).startswith("Verdict: candidate. Pixels are not vetted")


def test_a_made_up_period_is_not_significant():
    assert "not significant" in heading(observed(), 3.7)


@pytest.mark.parametrize("period", [PERIOD / 2, PERIOD / 3, 3.7])
def test_a_wrong_period_of_a_real_planet_is_no_candidate(period):
    assert "candidate" not in heading(observed(TRUE), period)


def test_a_body_of_41_earth_radii_is_remarked_on():
    said = heading(observed(planet(radius_ratio=0.15)), radius=2.5)
    assert said.startswith("Verdict: binary") and "Earth radii or more, too large" in said
