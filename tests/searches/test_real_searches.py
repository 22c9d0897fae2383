"""`search_planets` on real stars."""

import numpy as np
import pytest
import real_data
from independent import heard

from benchmarks import every_star
from benchmarks.discovery import binaries, injections, known, nulls
from benchmarks.discovery.real_stars import is_at
from lk_fourierfold import read, search_planets


def table_of(data, **options):
    return heard(search_planets, data, **options)[0].to_table()


PLANETS = {
    "trappist-1": "bcdefg",  # Transits of one or two cadences, among wild outliers.
    "wasp-47": "bde",  # K2's roll, and a small planet beside a deep one.
    "ds-tuc": "b",  # A young star's flares, which its egresses pass for.
    "hip-67522": "b",
    "kepler-30": "bcd",  # The transits of b stray by a day.
    "wasp-189": "b",  # CHEOPS's gaps, and an eclipse.
    "hd-189733": "b",  # Only the hours about each transit.
    "hd-332231": "b",  # Two deep transits, each of which passes for two jumps.
    "toi-519": "b",  # A transit of 14%.
}


@pytest.mark.parametrize("star", PLANETS)
def test_real_planets_are_candidates_and_nothing_else_is(star):
    real_data.folder()
    table = table_of(known.light_curves(star))
    table = table[table["verdict"] == "candidate"]
    found = [each.name[-1] for each in known.listed(star) for row in table if is_at(row, each)]
    assert set(found) >= set(PLANETS[star]) and len(found) == len(table)


@pytest.mark.parametrize("star", ["epic210359769", "epic210419589"])
def test_raw_k2_flux_is_corrected_and_holds_no_planet(star):
    search = heard(search_planets, known.raw_k2(star))[0]
    assert "pointing" in search.corrections and "candidate" not in search.to_table()["verdict"]


def test_an_eccentric_binary_is_no_wandering_planet():
    (row, _) = table_of(known.light_curves("koi-6252"))
    assert row["verdict"] == "binary" and row["period"].value == pytest.approx(8.4604, abs=1e-3)


@pytest.mark.parametrize("seed", [1, 12, 27, 46, 47, 76, 1002, 1022, 1057])
def test_eclipses_so_deep_that_the_noise_model_hides_them(seed):
    real_data.folder()
    verdicts = table_of(binaries.injected(seed)[0])["verdict"]
    assert verdicts[0] == "binary" and "candidate" not in verdicts


def test_kepler_9s_planets_wander_by_days_and_are_each_found_once():
    real_data.folder()
    table = table_of(every_star.as_observed("kepler-9"), periods=(1, 50))
    periods = table["period"][table["verdict"] != "not significant"].value
    assert np.sort(periods) == pytest.approx([1.593, 19.245, 38.95], rel=1e-3)


def test_three_clear_transits_of_a_flare_star_are_significant():
    real_data.folder()
    assert list(table_of(every_star.as_observed("k2-233"))["verdict"][:3]) == ["candidate"] * 3


def test_k2_3_d_has_its_period_among_those_allowed():
    table = table_of(read(real_data.files("k2-3"), time_format="bkjd"))
    assert np.round(table["period"][:2].value, 1).tolist() == [10.1, 24.6]
    assert "44.55" in table["reasons"][2]


@pytest.mark.parametrize("seed", [5305, 5395, 5155])
def test_a_fast_rotators_own_period_does_not_mask_its_planet(seed):
    real_data.folder()
    case = injections.injected(seed)
    table = table_of(case.light_curve(), periods=injections.SEARCHED)
    (row,) = table[table["verdict"] == "candidate"]
    assert row["period"].value == pytest.approx(case.planet.period, rel=0.005)


def test_a_lone_dark_cadence_and_a_flare_do_not_make_a_transit_together():
    real_data.folder()
    assert "candidate" not in table_of(nulls._quarters("kic4377638")[1])["verdict"]
