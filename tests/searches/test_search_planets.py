"""`search_planets` on batman's planets, in noise that owes nothing to the package."""

import pickle

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from independent import PERIOD, T0, dates, heard, observe, rotation
from planets import BJD, TRUE, assert_true, observed, planet

from lk_fourierfold import fit_system, search_planets

SMALL = planet(radius_ratio=0.015)


def at(period, t0=T0, radius_ratio=0.03, **others):
    return planet(
        period=period, t0=t0, a_over_r=4.2 * period ** (2 / 3), radius_ratio=radius_ratio, **others
    )


def rows(lc, verdict="candidate", **options):
    table = search_planets(lc, **options).to_table()
    return table[table["verdict"] == verdict]


def assert_is(row, true, n_orbits=9):
    assert abs(row["period"].value - true.period) * n_orbits < true.duration / 2
    late = (row["t0"].jd - BJD - true.t0 + true.period / 2) % true.period - true.period / 2
    assert abs(late) < true.duration / 5
    assert row["depth"] == pytest.approx(true.depth, rel=0.06 + 4 / row["snr"])
    assert row["duration"].value == pytest.approx(true.duration, rel=0.1 + 5 / row["snr"])


def test_the_table_has_the_planet_and_then_what_fell_short():
    search = search_planets(observed(SMALL, star=rotation(dates(), 5e-3, 4.0, 1)))
    table = search.to_table()
    assert table.colnames == [
        *("name", "period", "t0", "duration", "depth", "snr", "n_transits"),
        *("false_alarm_probability", "verdict", "reasons"),
    ]
    assert list(table["verdict"]) == ["candidate", "not significant"]
    assert table["false_alarm_probability"][0] < 1e-3 < 0.01 < table["false_alarm_probability"][1]
    assert_is(table[0], SMALL)
    assert table["n_transits"][0] == 9 and list(search.planets) == ["b"]
    assert "Pixels are not vetted" in repr(search)


def test_the_significance_is_that_of_a_matched_filter():
    time = dates()
    expected = np.linalg.norm(SMALL.flux(time, 1 / 144) - 1) / 2e-4
    (row,) = rows(observed(SMALL))
    assert abs(row["snr"] - expected) < 3.5 + 0.05 * expected


@settings(max_examples=6)
@given(st.floats(0.4, 8), st.floats(0, 0.85), st.floats(0.025, 0.12), st.integers(0, 100))
def test_any_clear_planet_is_found_once(period, impact, radius_ratio, seed):
    true = at(period, 2000.3, radius_ratio, impact=impact)
    (row,) = rows(observed(true, seed=seed, star=rotation(dates(), 2e-3, 6.0, seed)))
    assert_is(row, true, 13 / period)


def test_all_planets_are_found_and_go_straight_into_a_fit():
    true = [at(1.83), at(3.71, 2002.0, 0.1), at(7.9, 2003.1, 0.025)]
    lc = observed(*true)
    before = lc.copy()
    planets = search_planets(lc).planets
    assert np.all(lc.flux == before.flux) and lc.meta == before.meta
    system = fit_system(lc, planets)
    names = sorted(planets, key=lambda name: planets[name][0])
    assert sorted(names) == ["b", "c", "d"]
    for name, each in zip(names, true, strict=True):
        assert_true(system[name], each, ("period", "depth"))


def test_known_planets_are_taken_out_and_keep_their_letters():
    other = at(5.3, 2002.0, 0.02)
    (row,) = rows(observed(TRUE, other), known={"Star b": (PERIOD + 1e-3, T0 + 0.02)})
    assert row["name"] == "c"
    assert_is(row, other, 4)


@pytest.mark.parametrize("seed", range(3))
def test_spots_flares_and_jumps_are_no_planet(seed):
    rng, time = np.random.default_rng(seed), dates()
    since = time[:, None] - rng.choice(time, 14)
    events = np.exp(-np.abs(since) / rng.uniform(0.01, 0.3, 14)) * (since >= 0)
    sizes = rng.uniform(1e-3, 6e-3, 14) * np.where(np.arange(14) < 9, 1, -1)
    lc = observe(time, rotation(time, 1e-2, 3.1, seed) + events @ sizes, seed=seed)
    assert not len(rows(lc))


def test_false_alarm_probabilities_are_true_in_white_noise():
    time = dates(15, 30)
    chances = [
        search_planets(observe(time, 0, seed=seed)).to_table()["false_alarm_probability"].min()
        for seed in range(40)
    ]
    # These are 3.5 standard errors of a fair count.
    assert abs(np.sum(np.less(chances, 0.5)) - 20) <= 11 and np.sum(np.less(chances, 0.05)) <= 6


def test_a_single_transit_has_no_period():
    true = at(80.0, 2008.0, 0.05)
    search = search_planets(observed(true))
    row = search.to_table()[0]
    assert (row["verdict"], row["n_transits"]) == ("candidate", 1) and np.isnan(row["period"])
    assert abs(row["t0"].jd - BJD - 2008.0) < 0.005 and "single transit" in row["reasons"]
    assert not search.planets


def test_a_brief_dip_about_a_dropped_cadence_is_no_transit():
    time, brief = dates(27, 30), at(80.0, 2008.0, 0.06, impact=0.9)
    shape = np.interp(time, 2008 + np.array([-2.2, -1, 1, 2.2]) / 48, [0, -2.5e-3, -2.5e-3, 0])
    kept = np.abs(time - 2008) > 0.01
    (row,) = rows(observe(time[kept], shape[kept], 1e-4), "false alarm")
    assert "missing cadences" in row["reasons"]
    # A true transit outlasts the same gap.
    assert len(rows(observe(time[kept], brief.flux(time[kept], 1 / 48) - 1, 1e-4))) == 1


def test_two_transits_get_the_periods_that_the_gaps_allow():
    # The gap in the middle hides any transit half way between the two.
    (row,) = rows(observed(at(18.0, 2004.5, 0.05)))
    assert row["n_transits"] == 2
    allowed = row["reasons"].split("periods of ")[1].removesuffix(" days").split(", ")
    assert list(map(float, allowed)) == pytest.approx([9.0, 18.0], abs=0.01)


@pytest.mark.parametrize("late", np.linspace(0, 0.03, 6))
def test_a_deep_single_transit_shows_wherever_it_lies_among_the_trials(late):
    true = at(50.0, 2008.0 + late, 0.09, impact=20 * late)
    (row,) = rows(observed(true, star=rotation(dates(), 2e-3, 5.0, 0)))
    assert row["depth"] == pytest.approx(true.depth, rel=0.1)


def test_single_transits_of_two_planets_are_not_paired():
    found = rows(observed(at(40.0, 2004.0, 0.05), at(70.0, 2020.0, 0.05)))
    assert list(found["n_transits"]) == [1, 1]


def test_wandering_transits_are_one_planet():
    time, true = dates(90, 30), at(6.1, radius_ratio=0.035)
    late = 0.2 * np.sin(2 * np.pi * np.rint((time - T0) / 6.1) / 7.5)
    (row,) = rows(observe(time, true.flux(time - late, 1 / 48) - 1))
    assert row["period"].value == pytest.approx(6.1, abs=0.02) and "wander" in row["reasons"]
    assert row["depth"] == pytest.approx(true.depth, rel=0.15)


def test_sectors_years_apart_give_one_period():
    true = at(4.4321, radius_ratio=0.025)
    curves = [observed(true, time=dates(start=s), seed=s) for s in (2000, 2740, 3470)]
    (row,) = rows(curves)
    assert_is(row, true, 200)


def test_visits_that_were_timed_for_the_transits_keep_their_period():
    time = dates(40, 2)
    time = time[np.abs((time - T0 + PERIOD / 2) % PERIOD - PERIOD / 2) < 0.25]
    (row,) = rows(observed(TRUE, time=time))
    assert_is(row, TRUE)


def test_a_period_of_hours_is_not_taken_for_the_stars_pulsation():
    true, time = planet(period=0.29, a_over_r=2.4, radius_ratio=0.025), dates(75, 29.4)
    (row,) = rows(observed(true, time=time, noise=5e-5))
    assert_is(row, true, 130)


def test_times_in_utc_give_an_epoch_that_a_fit_takes_as_it_is():
    star, lc = SkyCoord(20, 8, unit="deg"), observed(TRUE)
    utc = lk.LightCurve(time=Time(lc.time.jd, format="jd", scale="utc"), flux=lc.flux)
    search = search_planets(utc, coord=star)
    assert "barycentric" in search.corrections
    fit = fit_system(utc, search.planets, coord=star)["b"]
    period, t0 = search.planets["b"]
    late = (fit.quantities["mid_transit"].value.value - t0.jd + period / 2) % period - period / 2
    assert abs(late) < 30 / 86400


def test_a_range_of_periods_is_kept_to():
    lc = observed(at(1.31), at(7.7, 2002.0))
    found = rows(lc, periods=(1 * u.day, 48 * u.hour))
    assert found["period"][0].value == pytest.approx(1.31, abs=1e-3)
    assert not np.any(found["period"].value > 2)


BINARIES = {
    "its eclipse at phase 0.500": (planet(light=1.5e-3), {}),
    "its eclipse at phase 0.6": (planet(light=2e-3, eccentricity=0.2, omega=0.0), {}),
    "odd and even": (planet(radius_ratio=0.3, light=0.08), {}),
    "too large for a planet": (planet(radius_ratio=0.14), {"star": {"radius": 2.5}}),
    "too long for this star": (planet(a_over_r=4.0), {"star": {"density": (10, 0.5)}}),
}


@pytest.mark.parametrize("reason", BINARIES)
def test_a_binary_is_called_so_and_found_once(reason):
    true, options = BINARIES[reason]
    table = search_planets(observed(true), **options).to_table()
    assert list(table["verdict"]) == ["binary", "not significant"]
    assert reason in table["reasons"][0]
    assert table["period"][0].value == pytest.approx(PERIOD, abs=2e-3)


def test_a_hot_jupiters_eclipse_leaves_it_a_candidate():
    (row,) = rows(observed(planet(period=1.1, a_over_r=3.6, radius_ratio=0.11, light=4e-4)))
    assert "suits a planet" in row["reasons"]


def test_a_pulsation_and_k2s_thrusters_are_no_planets():
    time = dates(75, 29.4244, start=100)
    sawtooth = 0.02 * ((time / 0.57) % 1)
    assert not len(rows(observe(time, sawtooth)))
    firing = -4e-4 * (np.rint((time - 100) * 1440 / 29.4244) % 12 == 3)
    (row,) = rows(observe(time, firing), "false alarm")
    assert "thrusters" in row["reasons"]


def test_completeness_is_the_part_of_planets_that_a_search_finds():
    time, rng = dates(27, 30), np.random.default_rng(0)
    empty = search_planets(observe(time, 0))
    chances = empty.completeness([[3.0], [300.0]] * u.day, [0, 1.2e-4, 2.2e-4, 1e-2])
    assert chances.shape == (2, 4) and np.all(np.diff(chances) >= 0)
    assert chances[0, 0] < 0.02 and chances[0, 3] > 0.99 and 0.05 < chances[1, 3] < 0.1
    found = []
    for _ in range(30):
        true = at(3.0, 2000 + 3 * rng.random(), 0.01, impact=rng.uniform(0, 0.95))
        change = (true.flux(time, 1 / 48) - 1) * 2.2e-4 / true.depth
        found.append(len(rows(observe(time, change))))
    assert 0.15 < chances[0, 2] < 0.85
    assert abs(np.mean(found) - empty.completeness(3.0, 220 * u.Unit(1e-6))) < 3.5 * 0.5 / 30**0.5


def test_a_result_can_be_pickled_and_drawn():
    lc = observed(TRUE)
    lc.meta["LABEL"] = r"$\frac{ star"
    search = pickle.loads(pickle.dumps(search_planets(lc)))
    figure = search.plot()
    figure.canvas.draw()
    titles = [each.get_suptitle() for each in figure.subfigs]
    assert titles[0].startswith(r"$\frac{ star: 1 candidate") and "b: candidate" in titles[1]
    assert len(figure.axes) == 5


ODD_DATA = {
    "no noise": lambda: observed(TRUE, noise=0.0),
    "magnitudes": lambda: lk.LightCurve(
        time=observed(TRUE).time, flux=(12 - 2.5 * np.log10(observed(TRUE).flux.value)) * u.mag
    ),
    "a survey": lambda: observe(
        time := np.sort(np.random.default_rng(0).uniform(2000, 2700, 1500)),
        TRUE.flux(time, 0) - 1,
        1e-3,
    ),
    "nights": lambda: observed(TRUE, time=dates(90)[dates(90) % 1 < 0.35], noise=1e-3),
    "two cadences": lambda: [
        observed(TRUE, time=dates(minutes=30)),
        observed(TRUE, time=dates(minutes=2, start=2030)),
    ],
}


@pytest.mark.parametrize("kind", ODD_DATA)
def test_it_takes_what_a_fold_takes(kind):
    table = heard(search_planets, ODD_DATA[kind]())[0].to_table()
    (row,) = table[table["verdict"] == "candidate"]
    assert row["period"].value == pytest.approx(PERIOD, abs=1e-3)
    assert row["depth"] == pytest.approx(TRUE.depth, rel=0.15)


@pytest.mark.parametrize("days", [0.25, 1.0])
def test_very_little_data_gives_no_candidate(days):
    time = 2000 + np.arange(0, days, 1 / 144)
    search = search_planets(observe(time, 0))
    assert not search.planets and "No candidate" in repr(search)
    search.plot().canvas.draw()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": (0.01, 5)}, "limit of 0.05 days"),
        ({"periods": (5, 2)}, "must rise"),
        ({"periods": np.linspace(1, 5, 100)}, "the shortest and the longest"),
        ({"periods": 3.0}, "the shortest and the longest"),
        ({"periods": (40, 80)}, "hold no two transits"),
        ({"known": {"b": (3.0, None)}}, "has no `t0`"),
        ({"known": [(3.0, T0)]}, "`known` must be a dict"),
        ({"star": {"size": 1}}, "`star` names 'size'"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        search_planets(observed(TRUE), **options)


def test_too_many_trials_are_refused_before_the_search(monkeypatch):
    monkeypatch.setattr("lk_fourierfold.searches.planets.result.Hunt", None)
    curves = [observe(dates(start=start), 0) for start in (-13000, 2000)]
    with pytest.raises(ValueError, match=r"over the limit of 1e\+11.*fewer `periods`"):
        heard(search_planets, curves, star={"density": 1e4})


def test_completeness_refuses_a_depth_in_ppm():
    with pytest.raises(ValueError, match="For 500 ppm"):
        search_planets(observed(TRUE)).completeness(3.0, 500)
