"""Each check fails for its own cause, and for no other."""

import json
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import real_data
from varying import PERIOD, T0, dip, failed, observed, orbit, times

from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, stack
from lk_fourierfold.citizen import about
from lk_fourierfold.cli import main
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.folding import gls
from lk_fourierfold.folding.fold import Check
from lk_fourierfold.results.checks.table import Orbits
from lk_fourierfold.transits.timing.following import Folded

TIME = times()
NUMBER, PLANET = orbit(TIME), 1 - 4e-3 * dip(TIME)


def fold(flux, time=TIME, **options):
    """The result, whose warnings must all be failed checks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        folded = observed(time, flux).fourier_fold(PERIOD, T0, **options)
    assert {str(each.message) for each in caught} <= set(folded.check()["remedy"])
    return folded, [str(each.message) for each in caught]


def test_a_steady_planet_passes_all():
    folded, said = fold(PLANET)
    table = folded.check()
    assert table.colnames == ["name", "value", "passed", "remedy"]
    assert table["passed"].all() and not said and not any(table["remedy"])
    manual = (Path(__file__).parents[2] / "docs/checks.md").read_text("utf-8")
    assert [name for name in table["name"] if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("flux", "name", "words", "warns"),
    [
        (1 - np.where(NUMBER % 2, 3e-3, 4e-3) * dip(TIME), "odd and even", "5.742 days", True),
        (1 - np.where(NUMBER < 9, 3e-3, 4e-3) * dip(TIME), "halves", "differ by 2", False),
        (1 - 4e-3 * dip(TIME, PERIOD / 2), "other period", "every 1.4355 days", True),
        (PLANET - 1e-3 * dip(TIME + 0.2, PERIOD / 7, 0.05), "other period", "every 0.410143", True),
        (PLANET + 3e-3 * np.sin(2 * np.pi * TIME / 0.955), "stellar line", "about 0.955", True),
    ],
    ids=["odd and even", "halves", "twice", "sibling", "line"],
)
def test_one_cause_draws_one_warning(flux, name, words, warns):
    folded, said = fold(flux)
    assert words in failed(folded)[name]
    assert said == [failed(folded)[name]] * warns


def test_a_binary_with_two_eclipses_has_no_other_period():
    for phase in (0.5, 3 / 7):
        assert not failed(fold(PLANET - 2e-3 * dip(TIME - phase * PERIOD))[0])


def test_a_planet_at_a_multiple_of_the_period_is_named():
    time = times(200, 30)
    flux = 1 - 2e-3 * dip(time) - 5e-3 * dip(time - 1.0, 6 * PERIOD)
    assert f"every {6 * PERIOD:.6g} days" in failed(fold(flux, time)[0])["event phases"]


def test_a_signal_that_is_absent_for_weeks():
    folded, said = fold(1 - 4e-3 * dip(TIME) * (np.abs(NUMBER - 8) > 3))
    assert "7 of 18" in failed(folded)["filled gaps"] and len(said) == 1


def test_few_orbits_fail_but_warn_only_on_a_flare_star():
    time = times(8, 2)
    folded, said = fold(1 - 4e-3 * dip(time), time)
    assert set(failed(folded)) == {"orbits"} and not said
    lag = time[:, None] - np.random.default_rng(0).choice(time, 40)
    flares = 4e-3 * np.sum(np.exp(-np.abs(lag) / 0.015) * (lag >= 0), axis=1)
    assert "The star flares" in fold(1 - 4e-3 * dip(time) + flares, time)[1][0]


def test_a_drift_fails_only_the_timing_of_a_strict_fold():
    folded, (said,) = fold(1 - 4e-3 * dip(TIME, PERIOD * 1.001), transit_times=False)
    assert "refine_period" in said and "timing" in failed(folded)


def test_a_solver_that_is_stopped_early(monkeypatch):
    monkeypatch.setattr(gls, "MAX_ITERATIONS", 0)
    assert "convergence" in failed(fold(1 - 3e-4 * dip(TIME))[0])


def test_a_curve_that_a_plain_fold_contradicts():
    solution = fold(PLANET)[0]._fold.solution
    bent = replace(solution, fit=replace(solution.fit, harmonics=0.8 * solution.fit.harmonics))
    assert "at phase" in Orbits(bent, Folded(solution).changes).plain_fold().remedy


def test_checks_survive_saving_scaling_and_stacking(tmp_path):
    folded = fold(1 - np.where(NUMBER % 2, 3e-3, 4e-3) * dip(TIME))[0]
    folded.to_fits(tmp_path / "saved.fits")
    for other in (FourierFoldedLightCurve.read(tmp_path / "saved.fits"), folded * -3, folded[:5]):
        assert failed(other) == failed(folded)
        np.testing.assert_allclose(other.check()["value"], folded.check()["value"], atol=1e-6)
    assert "twice the period" in " ".join(str(pickle.loads(pickle.dumps(folded)).check()).split())
    assert list(pickle.loads(pickle.dumps(folded.check()))["name"]) == list(folded.check()["name"])
    assert list(stack([folded, fold(PLANET)[0]]).check()["name"]) == ["coverage"]


def test_a_file_from_before_the_checks():
    table = FourierFoldedLightCurve.read(
        Path(__file__).parents[1] / "saved/0.1.0/holes.fits"
    ).check()
    assert list(table["name"][~table["passed"]]) == ["coverage"] and "timing" in table["name"]


def test_the_command_reports_what_failed(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flux = observed(TIME, 1 - np.where(NUMBER < 9, 3e-3, 4e-3) * dip(TIME)).flux.value
    np.savetxt("star.csv", np.transpose([TIME, flux]), delimiter=",")
    Path("targets.csv").write_text(f"name,files,period,t0\nstar,star.csv,{PERIOD},{T0}\n")
    flags = ["star.csv", "--period", str(PERIOD), "--t0", str(T0), "--no-plot"]
    assert main(flags) == 0 and "failed: halves" in capsys.readouterr().out
    assert main([*flags, "--json"]) == 0
    checks = json.loads(capsys.readouterr().out)["checks"]
    assert [check["name"] for check in checks if not check["passed"]] == ["halves"]
    assert main(["--catalogue", "targets.csv", "--output", "out", "--no-plot"]) == 0
    assert ",halves," in Path("out/summary.csv").read_text()


@pytest.mark.parametrize(
    ("folder", "signal"),
    [
        ("hat-p-7", "HAT-P-7 b"),
        ("wasp-12", "WASP-12 b"),
        ("kepler-48", "Kepler-48 c"),
        ("tres-2", "TrES-2 b"),
    ],
)
def test_ordinary_planets_pass(folder, signal):
    assert not failed(fourier_fold(real_data.collection(folder), *real_data.ephemeris(signal)))


def test_real_rivals_are_named():
    with pytest.warns(FourierFoldWarning, match=r"about 12\.\d+ days .* harmonic 7"):
        fourier_fold(real_data.collection("koi-3278"), *real_data.ephemeris("KOI-3278 occultation"))
    with pytest.warns(FourierFoldWarning, match=r"every 7\.64"):
        fourier_fold(real_data.collection("kepler-18"), 6 * 7.6416, other_periods=[14.8589])


def test_a_notebook_shows_the_checks_that_failed():
    folded, _ = fold(PLANET)
    assert "checks of the fold passed" in folded._repr_html_() and "<table" in folded._repr_html_()
    failed = replace(folded._fold, checks=(Check("coverage", 0.5, "Half is <missing>."),))
    assert "<b>coverage:</b> Half is &lt;missing&gt;." in about(failed)
    folded.flux = folded.flux**2 + folded.time.value
    assert "harmonics" not in folded._repr_html_()
