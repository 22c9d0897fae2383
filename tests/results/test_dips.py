from dataclasses import replace
from functools import partial

import astropy.units as u
import independent
import known_noise as known
import numpy as np
import pytest
import real_data
from scatter import assert_unit_scatter, rate_margin

from benchmarks import every_star, null
from lk_fourierfold import fourier_fold, models, simulate
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.transits.features import blind


def system(phase):
    """A transit, a dip 300 times weaker, a pulse, and a phase curve far stronger than those."""
    curve = 1e-3 * np.cos(2 * np.pi * phase / 3 + 0.3) + 3e-4 * np.cos(4 * np.pi * phase / 3)
    weak = known.dip(phase, 3e-5, 0.5, 0.12) + known.dip(phase, -6e-5, -1.0, 0.08)
    return known.dip(phase, 1e-2) + weak + curve / 3


@pytest.mark.parametrize("symmetric", [False, True])
def test_false_alarm_probability_is_calibrated(symmetric):
    solution = known.result(noise=known.covariance(60), symmetric=symmetric)._fold.solution
    filters = blind.default_boxes(solution)
    trials, found = blind.FalseAlarms(filters), []
    for noise in known.draw(solution.covariance, np.random.default_rng(0), 1000):
        drawn = replace(solution, harmonics=noise.real + 0j if symmetric else noise)
        mask = blind.Mask(drawn, np.zeros(121, bool))
        found.append(trials.false_alarm(max(abs(mask.scores(f)[0]).max() for f in filters)))
    # The probability is an upper bound, so false alarms may be fewer.
    assert 0.1 < np.mean(np.less(found, 0.2)) < 0.2 + rate_margin(0.2, len(found))
    assert np.mean(np.less(found, 0.01)) < 0.01 + rate_margin(0.01, len(found))


@pytest.mark.parametrize("hole", [None, (0.3, 0.45)])
def test_weak_features_beside_a_deep_transit(hole):
    """The errors are stated but not added, as they would move the weak dip's depth by 20%."""
    table = known.result(system, known.covariance(hole=hole)).find_dips()
    table.sort("phase")
    assert table["phase"].to_value(u.day) == pytest.approx([-1.0, 0, 0.5], abs=0.02)
    assert table["depth"].value == pytest.approx([-6e-5, 1e-2, 3e-5], rel=0.25)
    assert table["duration"].to_value(u.day) == pytest.approx([0.08, 0.15, 0.12], rel=0.35)


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_box_is_measured_exactly_and_with_the_scatter_as_its_error(symmetric):
    def signal(phase):
        return known.dip(phase, 1e-2) - 1e-4 * (np.abs(np.abs(phase) - 0.75) < 0.1)

    exact = known.result(signal, symmetric=symmetric).find_dips([0.2 * u.day])
    assert len(exact) == 3 - symmetric
    row = exact[np.argmax(exact["phase"])]
    assert row["depth"].value == pytest.approx(1e-4, rel=0.03)
    tables = [known.result(signal, None, k, symmetric).find_dips(0.2 * u.day) for k in range(32)]
    # One table in a hundred also has a false alarm.
    depths = [t["depth"][np.argmin(np.abs(t["phase"] - row["phase"]))].value for t in tables]
    assert_unit_scatter((depths - np.mean(depths)) / row["error"].value, len(depths) - 1)


@pytest.mark.parametrize("n_harmonics", ["auto", "nyquist", 30])
@pytest.mark.parametrize("impact", [0.2, 1.0])
@pytest.mark.filterwarnings("ignore:.*harmonics")
def test_a_ringing_ringed_transit_is_one_feature(n_harmonics, impact):
    shape = {"period": 3.1, "radius_ratio": 0.12, "a_over_r": 9, "impact": impact}
    shape |= {"u1": 0.4, "u2": 0.2}

    def signal(x):
        return models.transit(x, **shape) + models.ring(x, **shape, strength=0.1, width=2)

    lc = simulate.light_curve(signal, 3.1, 132, n_quarters=2, seed=1)
    folded = fourier_fold(lc, 3.1, 132, n_harmonics=n_harmonics)
    assert len(folded.find_dips()) == 1


def test_narrow_durations_do_not_split_the_transit():
    table = known.result(partial(known.dip, depth=1e-2, width=0.3), seed=1).find_dips(45 * u.min)
    assert len(table) == 1 and table["depth"][0] > 0


def test_magnitudes_axes_and_a_removed_baseline():
    folded = known.result(system, seed=1)
    plain = folded.find_dips()
    other = known.on_axis(known.in_magnitudes(folded), 0.6, 3.0, True).find_dips()
    assert other["phase"].to_value(u.one) == pytest.approx((plain["phase"].value + 0.6) % 3 / 3)
    assert other["depth"].to_value(u.mag) == pytest.approx(1.0857 * plain["depth"].value)
    flat = folded.remove_baseline(0.25 * u.day).find_dips()
    assert flat["depth"].value == pytest.approx(plain["depth"].value)


def test_the_threshold():
    folded = known.result(noise=known.covariance(25), seed=1)
    assert len(folded.find_dips()) == 0
    listed = folded.find_dips(max_false_alarm=1)["false_alarm_probability"]
    assert len(listed) > 1 and listed[0] > 0.01 and np.all(np.diff(listed) >= 0)


def test_an_orbit_full_of_structure_is_warned_of():
    with pytest.warns(FourierFoldWarning, match="more structure"):
        known.result(lambda x: 1e-3 * np.cos(2 * np.pi * x * 4)).find_dips()


def test_bad_arguments():
    folded = known.result()
    for durations in (1 * u.s, 2 * u.day, [] * u.day, -1 * u.h):
        with pytest.raises(ValueError, match="must lie between"):
            folded.find_dips(durations)
    with pytest.raises(TypeError, match="needs a unit"):
        folded.find_dips([0.1, 0.2])
    for probability in (0, 5, np.nan, "1%"):
        with pytest.raises(ValueError, match="give a probability"):
            folded.find_dips(max_false_alarm=probability)
    with pytest.raises(ValueError, match="at least 4 harmonics"):
        known.result(noise=known.covariance(3)).find_dips()


@pytest.mark.parametrize("orbits", [[0, 1, 2, 3], [1]])
def test_among_few_orbits_a_dip_is_listed_only_if_it_recurs(orbits):
    time, t0, period = independent.dates(13.0), independent.T0, independent.PERIOD
    second = independent.transits(time, 0.04, t0=t0 + 0.9)
    second *= np.isin(np.rint((time - t0 - 0.9) / period), orbits)
    lc = independent.observe(time, independent.transits(time) + second)
    assert len(fourier_fold(lc, period, t0).find_dips()) == 1 + (len(orbits) > 1)


def test_an_outlier_that_the_papers_method_keeps_is_no_dip():
    lc = simulate.light_curve(lambda x: known.dip(x, 3e-3), 3.0, 132, n_quarters=1, seed=1)
    lc.flux.value[[1000, 2030, 2500]] += np.array([0.02, -0.01, 0.005])
    folded = fourier_fold(lc, 3.0, 132, method="samsing")
    assert np.ptp(folded.flux[np.abs(folded.time.value) > 0.2]) > 4e-4
    (transit,) = folded.find_dips()
    assert abs(transit["phase"]) < 10 * u.min


@pytest.mark.filterwarnings("ignore:A variation with a period of about 12")
@pytest.mark.parametrize(
    ("star", "signal", "phase", "depth"),
    [("hat-p-7", "HAT-P-7 b", 0.5, 70e-6), ("koi-3278", "KOI-3278 occultation", 0.49, -1e-3)],
)
def test_real_features_are_found_unprompted(star, signal, phase, depth):
    period, t0 = real_data.ephemeris(signal)
    _, second = fourier_fold(real_data.collection(star), period, t0).find_dips()
    assert second["phase"].value / period % 1 == pytest.approx(phase, abs=0.005)
    assert second["depth"].value == pytest.approx(depth, rel=0.15)


def share_of_depth(star, part, seed, **planet):
    """The depth found for an injected planet, over its true mean depth in the box that is given."""
    real_data.folder()
    time, flux = every_star.noise(star)[part]
    time, period = time - time[0] + independent.T0, independent.PERIOD
    t0 = independent.T0 + np.random.default_rng(seed).uniform(0, period)
    signal = independent.transits(time, t0=t0, minutes=1440 * np.median(np.diff(time)), **planet)
    lc = independent.observe(time, flux - 1 + signal, 0)
    table = independent.heard(lambda: fourier_fold(lc, period, t0).find_dips())[0]
    dip = table[np.argmax(table["depth"])]
    box = (dip["phase"] + np.linspace(-0.5, 0.5, 200) * dip["duration"]).to_value(u.day)
    return dip["depth"].value / -independent.transits(t0 + box, t0=t0, minutes=0, **planet).mean()


def test_a_round_transit_on_a_spotted_star_has_its_mean_depth_and_not_that_of_its_edges():
    for seed in range(3):
        share = share_of_depth("kic10002792", 1, seed, ratio=0.2, a=4)
        assert share == pytest.approx(1, abs=0.06)


def test_a_grazing_transit_on_a_young_star_is_not_made_shallow_by_its_wings():
    grazing = {"ratio": 0.15, "a": 4, "impact": 1.0}
    # The errors are 2%. At these epochs, the edges alone give half of the depth.
    shares = [share_of_depth("hip-67522", 0, seed, **grazing) for seed in (4, 9, 13)]
    assert shares == pytest.approx([1] * 3, abs=0.08)


@pytest.mark.parametrize("impact", [0.0, 0.8, 1.0])
def test_the_depth_on_a_quiet_star_is_the_mean_in_the_box(impact):
    time, planet = independent.dates(27.0), {"ratio": 0.1, "impact": impact}
    lc = independent.observe(time, independent.transits(time, **planet), 1e-4)
    (dip,) = fourier_fold(lc, independent.PERIOD, independent.T0).find_dips()
    box = (dip["phase"] + np.linspace(-0.5, 0.5, 200) * dip["duration"]).to_value(u.day)
    true = -independent.transits(independent.T0 + box, minutes=0, **planet).mean()
    assert dip["depth"].value == pytest.approx(true, rel=0.015)


def test_real_noise_with_no_planet():
    real_data.folder()
    scores = null.figures([null.trial("kepler-106", seed) for seed in range(10)])
    assert scores["all"] == pytest.approx(1, abs=0.1)
    assert scores["lowest three"] == pytest.approx(1, abs=0.3)
    assert scores["dips"] <= 0.1
