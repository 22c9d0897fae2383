"""The hardest planets of the census, against the classical fit and against masks."""

import astropy.units as u
import numpy as np
import pytest
import real_data
import wotan
from independent import heard

from benchmarks import census, every_star, published, systems
from benchmarks.classical import classical_depth
from benchmarks.planets import census_folder, planet
from lk_fourierfold import fit_system, fourier_fold
from lk_fourierfold.folding import deviations, solve

#: Each one's name, and words from the warnings that are true of it.
PLANETS = {
    "AU Mic b": ["The star flares"],
    "HD 109833 c": ["The fold follows them"],
    "HD 189733 b": [],
    "KOI-351 e": [],
    "Kepler-51 b": [],
    "Kepler-51 c": ["The fold follows them"],
    "LHS 1140 c": [],
    "TOI-1130 b": [],
    "TOI-1130 c": [],
    "TOI-451 b": [],
    "TOI-451 c": ["never observed"],
    "WASP-77 A b": [],
}


@pytest.mark.parametrize("name", PLANETS)
def test_a_real_planet_has_its_classical_depth(name):
    target = planet(name)
    ours, classical = census.with_periods(target), classical_depth(target)
    masked = census.with_masks(target) if target.siblings else None
    assert not ours.refusal and not ours.disagrees(*classical)
    assert not ours.disagrees(target.listed_depth, target.listed_error)
    assert [w for w in ours.warnings if not any(words in w for words in PLANETS[name])] == []
    assert masked is None or ours.error < 1.1 * max(masked.error, classical[1])


def test_a_flare_on_the_egress_does_not_cut_the_transit_short():
    """AU Mic b's first transit has one, and the egress of its second was not observed."""
    target = planet("AU Mic b")
    fit = fit_system(target.light_curves(), {"b": (target.period, target.t0)})["b"]
    # Plavchan et al. (2020) give 3.50 +- 0.08 hours. An egress on the flare gives 3.25.
    assert 24 * fit.values["duration"] == pytest.approx(3.5, abs=0.1)


def test_toi_519_b_has_a_depth_in_each_band_and_no_step_in_its_noisy_ingress():
    target = planet("TOI-519 b")
    files = sorted((census_folder() / target.folder).iterdir())
    fit = fit_system(files, {"b": (target.period, target.t0)})["b"]
    assert list(fit.corrections) == ["chromatic"]
    assert fit.values["depth"] == pytest.approx(target.listed_depth, rel=0.03)
    flat = fit.detrended()
    model = fit.evaluate(flat.time, band="z_s")
    middle = (flat["band"] == "z_s") & (model < 0.92)
    assert abs(np.mean(flat.flux[middle] - model[middle])) < 0.002  # One radius misses by 0.025.


def test_an_unlikely_line_draws_no_warning_of_aliases():
    assert census.with_periods(planet("K2-141 c")).warnings == ()


@pytest.mark.parametrize("name", ["HAT-P-32 b", "Kepler-48 d", "pi Men c"])
def test_our_classical_fit_agrees_with_the_one_that_is_listed(name):
    target = planet(name)
    depth, error = classical_depth(target)
    assert abs(depth - target.listed_depth) < target.listed_error
    assert error == pytest.approx(target.listed_error, rel=0.5)


def test_the_benchmark_counts(capsys, tmp_path):
    planet("TOI-451 d")  # Skips without the census.
    census.main(["--planets", "TOI-451 b", "TOI-451 d", "--csv", str(tmp_path / "census.csv")])
    printed = capsys.readouterr().out
    assert "| Planets | 2 | 3 |" in printed and "| Refused | 0 | 0 |" in printed
    last = (tmp_path / "census.csv").read_text().splitlines()[-1]
    assert last.startswith("TOI-451 d,,,") and last.endswith(",Under two orbits")


@pytest.mark.parametrize("n_cut", [0, 150, 400])
def test_a_flare_stars_errors_do_not_hang_on_where_its_data_start(n_cut):
    """Its flares would make the error of AU Mic b's depth up to six times as large, by chance."""
    sectors = [each[n_cut:] for each in real_data.collection("au-mic")]
    folded = heard(fourier_fold, sectors, *real_data.ephemeris("AU Mic b"))[0]
    assert folded.normalize().depth(0 * u.h, 3 * u.h).error.value < 6e-4
    assert heard(folded.fit_transit)[0].errors["depth"] < 3.2e-4


@pytest.mark.parametrize("main_feature", [0.1, 0.25])
def test_flares_of_several_orbits_do_not_pass_for_a_varying_transit(main_feature, monkeypatch):
    """However many of their traces count as features, which would double the depth's error."""
    monkeypatch.setattr(deviations, "MAIN_FEATURE", main_feature)
    target = planet("AU Mic b")
    folded = heard(fourier_fold, target.light_curves(), target.period, target.t0)[0]
    assert folded.normalize().depth(0 * u.day, target.duration * u.day).error.value < 5.5e-4


@pytest.mark.parametrize("fewer", [0, 1, 7, 18])
def test_a_weak_transit_of_two_orbits_is_fitted_wherever_the_cells_fall(fewer, monkeypatch):
    """The swings beside single missing cadences once passed for the transit, or hid it."""
    target = planet("TOI-139 b")
    monkeypatch.setattr(solve, "fast_count", lambda count: count - fewer)
    found = census.fold_and_fit(target)
    assert not found.refusal and not found.disagrees(*classical_depth(target))


def test_three_transits_that_nearly_differ_have_the_error_of_their_scatter():
    """KOI-351 h's differ by almost 4 sigma. Their mean is uncertain by about 100 ppm, not 44."""
    assert (
        census.with_periods(planet("KOI-351 h")).error
        > 0.8 * classical_depth(planet("KOI-351 h"))[1]
    )


@pytest.mark.filterwarnings("ignore:The star flares")
def test_a_long_gap_does_not_make_few_orbits_count_as_many():
    target = planet("AU Mic b")
    (lc,), period, errors = target.light_curves(), target.period, []
    orbit = np.rint((lc.time.jd - target.t0) / period)
    for n_skipped in (0, 80):
        early, late = lc[orbit < np.median(orbit)].copy(), lc[orbit >= np.median(orbit)].copy()
        late.time = late.time + n_skipped * period * u.day
        folded = fourier_fold([early, late], period, target.t0).normalize()
        errors.append(folded.depth(0 * u.day, target.duration * u.day).error.value)
    assert errors[1] < 1.15 * errors[0]


@pytest.mark.parametrize(
    "name", ["AU Mic b", "HD 109833 b", "LHS 1140 b", "TOI-139 b", "WASP-77 A b"]
)
def test_a_real_system_has_its_classical_depths(name):
    for each, ours in census.fit_together([planet(name), *planet(name).siblings]).items():
        classical = classical_depth(each)
        assert not (ours.refusal or ours.warnings or ours.disagrees(*classical))
        assert ours.error < 1.5 * classical[1]


def test_wasp_17_b_on_a_stale_ephemeris():
    sector_38 = planet("WASP-17 b").light_curves()[1]
    (said,) = heard(fourier_fold, sector_38, 3.73543, 2454592.80154)[1]
    assert "102 min after `t0`" in said


def test_one_orbits_traces_do_not_draw_the_fit_from_the_transit():
    """This filter leaves DS Tuc's spots in the curve, and they seem to vary with the transit."""
    lc = real_data.collection("ds-tuc").stitch().remove_nans()
    lc.flux = wotan.flatten(lc.time.value, np.array(lc.flux.value, float), window_length=0.42)
    fit = heard(fourier_fold, lc, *real_data.ephemeris("DS Tuc A b"))[0].fit_transit()
    assert fit.values["depth"] == pytest.approx(3.8e-3, rel=0.2)


def test_kepler_9_c_is_followed_past_the_transits_of_b():
    """They are as deep, near 2:1, and c strays by days."""
    times = systems.kepler_9_times()
    period, t0 = real_data.ephemeris("Kepler-9 b")
    folded = heard(fourier_fold, real_data.collection("kepler-9"), period, t0, other_periods=38.9)[
        0
    ]
    used = t0 + folded._fold.solution.fit.real_time
    observed = folded.residuals().time.jd

    def seen(dates, name):
        return np.array([np.abs(dates - each).min() < 0.02 for each in times[name]])

    assert seen(used, "c").sum() < 0.1 * seen(observed, "c").sum()
    assert seen(used, "b").sum() >= seen(observed, "b").sum() - 3


def test_a_glitch_does_not_take_the_place_of_a_siblings_two_transits():
    """K2-3 d transits 12.9 and 57.4 days after the first of b, and a glitch follows the gap."""
    period, t0 = real_data.ephemeris("K2-3 b")
    folded = fourier_fold(
        every_star.as_observed("k2-3"), period, t0, other_periods=[24.646, 44.556]
    )
    aside = folded._fold.solution.fit.aside
    deep = aside.time[aside.flux - aside.trend < -4e-4]
    assert np.abs(deep - 12.85).min() < 0.2 and np.abs(deep - 57.4).min() < 0.2


def test_a_smeared_transit_that_the_denoised_curve_misses_is_still_fitted():
    """Kepler-9 d is 240 ppm deep, and drifts by its own duration at this period."""
    data, siblings = real_data.collection("kepler-9"), [19.27, 38.9]
    folded = heard(fourier_fold, data, 1.592851, 2454965.7415, other_periods=siblings)[0]
    assert 100e-6 < heard(folded.fit_transit)[0].values["depth"] < 240e-6


def test_kepler_75_b_has_its_stars_density_on_its_published_orbit():
    """The star has 0.91 solar masses and 0.89 solar radii."""
    circular, eccentric = (published.kepler_75(each)["b"] for each in (False, True))
    assert abs(eccentric.values["density"] - 1.82) < 2 * eccentric.errors["density"] < 0.8
    assert circular.values["density"] > 5


def test_kelt_20_b_has_its_published_eclipses_in_two_bands():
    """Singh et al. (2024) give 131 ppm for TESS, and 82 for CHEOPS."""
    quantities = published.kelt_20()["b"].quantities
    for band, depth in (("TESS", 131e-6), ("CHEOPS", 82e-6)):
        found = quantities[f"eclipse_depth_{band}"]
        assert abs(found.value - depth) < 2 * found.error < 40e-6


def test_a_flare_beside_a_weak_transit_is_not_the_end_of_a_giants():
    eph = {name: real_data.ephemeris(f"TOI-451 {name}") for name in "bcd"}
    fit = fit_system(real_data.collection("toi-451"), eph)["c"]
    assert fit.values["duration"] == pytest.approx(3.06 / 24, rel=0.3)


def test_the_spots_of_three_orbits_are_not_timed_as_transits():
    target = planet("AU Mic b")
    others = [each.period for each in target.siblings]
    fold = heard(
        fourier_fold, target.light_curves(), target.period, target.t0, other_periods=others
    )
    alone = heard(fourier_fold, target.light_curves(), target.period, target.t0)
    for folded, _ in (fold, alone):  # The fits find the transits 10 minutes late.
        assert abs(folded.timing()["offset"].to_value("h")).max() < 0.25
