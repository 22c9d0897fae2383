import json
import os
import subprocess
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import real_data
from astropy.table import Table

from lk_fourierfold import FourierFoldedLightCurve, __version__, fourier_fold
from lk_fourierfold.cli import main, single
from lk_fourierfold.cli.arguments import parse, parser
from lk_fourierfold.cli.messages import in_command_terms

PERIOD, T0, DEPTH, DURATION = 2.317, 133.0, 2000e-6, 0.16
EPHEMERIS = ["--period", PERIOD, "--t0", T0]
QUICK = ["star.csv", *EPHEMERIS, "--no-plot"]


def write_star(path, *, period=PERIOD, eclipse=0.0, level=1.0, name=None, header="bkjd,flux"):
    """Box-shaped dips in white noise, so that the true mean depth is known."""
    time = 131.5 + 0.0204 * np.arange(1500)
    exposed = time[:, None] + 0.0204 * np.linspace(-0.45, 0.45, 10)
    phase = np.abs((exposed - T0 + period / 2) % period - period / 2)
    dips = DEPTH * (phase < DURATION / 2) + eclipse * (period / 2 - phase < DURATION / 2)
    flux = 1 - dips.mean(axis=1) + 2e-4 * np.random.default_rng(0).standard_normal(len(time))
    flux = 10 - 2.5 * np.log10(flux) if "mag" in header else level * flux
    header = f"object: {name}\n{header}" if name else header
    np.savetxt(path, np.column_stack([time, flux]), delimiter=",", header=header, encoding="utf-8")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds star.csv; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    write_star("star.csv")

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


def summary_of(run, *arguments):
    status, out, err = run(*arguments, "--json")
    assert status == 0, err
    return json.loads(out, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "flags", [["--report", "STAR-fourierfold.png"], ["--plot", "star-report.png", "--report"]]
)
def test_a_default_picture_never_replaces_the_other(flags, run, monkeypatch):
    for name in ("save_report", "save_picture"):
        monkeypatch.setattr(single, name, lambda *_: None)
    found = summary_of(run, "star.csv", *EPHEMERIS, *flags, "--overwrite")
    assert found["plot"].lower() != found["report"].lower()


def test_one_band_of_a_file(run):
    lines = Path("star.csv").read_text().splitlines()[1:]
    table = [f"{line},{'VI'[k >= 1000]}" for k, line in enumerate(lines)]
    Path("star.csv").write_text("\n".join(["bkjd,flux,filter", *table, ""]))
    assert summary_of(run, *QUICK, "--band", "V")["n_cadences"] == 1000
    assert [part["label"] for part in summary_of(run, *QUICK, "--split", "band")["parts"]] == [
        "V",
        "I",
    ][::-1]
    assert "--band 'g' is none of its bands" in run(*QUICK, "--band", "g")[2]


def test_a_plain_run_reports_and_draws_and_can_be_repeated(run):
    write_star("star.csv", eclipse=500e-6)
    Path("star-fourierfold.png").write_text("mine")
    status, out, err = run("star.csv", *EPHEMERIS)
    assert (status, err) == (0, "")
    lines = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert lines["Target"] == "star"
    assert lines["Cadences"] == "1,500"
    assert lines["Epoch"] == "2454966.000000 (BJD)"
    assert 1700 < float(lines["Transit"].split()[0]) < 2100
    assert float(lines["Dip"].split()[-1]) == pytest.approx(0.5, abs=0.01)
    assert Path(lines["Picture"]).read_bytes().startswith(b"\x89PNG")
    assert Path("star-fourierfold.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("star", "unit", "expected"),
    [({}, "ppm", 2000), ({"level": 5e4}, "ppm", 2000), ({"header": "bkjd,mag"}, "mmag", 2.174)],
)
def test_the_depth_is_relative_whatever_the_level(run, star, unit, expected):
    write_star("star.csv", **star)
    summary = summary_of(run, *QUICK, "--duration", f"{DURATION * 24}h")
    # The exposure carries 1/8 of a cadence of the dip past each edge, and into the flanks.
    spilt = 0.0204 / 4 / DURATION
    transit = summary["transit"]
    assert summary["depth_unit"] == unit
    assert abs(transit["depth"] - expected * (1 - 1.5 * spilt)) < 3 * transit["depth_err"]
    assert 0.005 < transit["depth_err"] / expected < 0.02


def test_a_dip_elsewhere_is_not_called_the_transit(run):
    summary = summary_of(run, "star.csv", "--period", PERIOD, "--t0", T0 + 0.4, "--no-plot")
    assert summary["transit"] is None
    assert summary["features"][0]["phase"] == pytest.approx(-0.4 / PERIOD, abs=0.01)
    assert "--duration" in summary["warnings"][-1]


def test_too_few_harmonics_for_a_search_still_give_a_result(run):
    summary = summary_of(run, *QUICK, "--n-harmonics", 2)
    assert summary["n_harmonics"] == 2 and "No dips were sought" in summary["warnings"][0]


def test_without_an_epoch_the_transit_is_the_strongest_dip(run):
    summary = summary_of(run, "star.csv", "--period", f"{PERIOD * 24}h", "--no-plot")
    assert summary["transit"]["phase"] == pytest.approx((T0 - 131.5) / PERIOD, abs=0.01)


def test_times_with_no_known_zero_are_not_called_bjd(run):
    write_star("star.csv", header="time,flux")
    summary = summary_of(run, *QUICK)
    assert (summary["t0"], summary["t0_format"]) == (T0, "as_in_file")


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "CSV"])
def test_the_saved_rows_are_the_librarys(run, suffix):
    write_star("star.csv", name="=Étoile $1/b")
    flags = ["--method", "samsing", "--n-harmonics", 30, "--symmetric"]
    assert run(*QUICK, *flags, "--output", f"out.{suffix}")[0] == 0
    expected = fourier_fold(
        "star.csv", PERIOD, T0, method="samsing", n_harmonics=30, symmetric=True
    )
    if suffix == "fits":
        saved = FourierFoldedLightCurve.read("out.fits")
    else:
        saved = Table.read(f"out.{suffix}", format=f"ascii.{suffix.lower()}")
        np.testing.assert_allclose(saved["phase"], expected.time.to_value(u.day))
    np.testing.assert_allclose(np.array(saved["flux"]), expected.flux.value, rtol=1e-12)
    np.testing.assert_allclose(np.array(saved["flux_err"]), expected.flux_err.value, rtol=1e-9)
    assert suffix == "CSV" or saved.meta["LABEL"] == "=Étoile $1/b"


def test_other_periods_and_regressors_reach_the_fold(run):
    time, flux = np.loadtxt("star.csv", delimiter=",").T
    trend = np.random.default_rng(1).standard_normal(len(time))
    rows = np.column_stack([time, flux + 1e-3 * trend, trend])
    np.savetxt("star.csv", rows, delimiter=",", header="bkjd,flux,x")
    assert run(*QUICK, "--regressors", "x", "--other-periods", 5.03, "--output", "a.fits")[0] == 0
    expected = fourier_fold("star.csv", PERIOD, T0, regressors=["x"], other_periods=[5.03])
    np.testing.assert_allclose(FourierFoldedLightCurve.read("a.fits").flux, expected.flux, 1e-12)


def test_refine_mends_the_period(run):
    summary = summary_of(run, *QUICK, "--period", PERIOD + 0.003, "--refine")
    assert abs(summary["period"] - PERIOD) < 4 * summary["period_err"] < 0.002


def test_globs_and_folders_are_expanded_and_no_file_counts_twice(run):
    header, *rows = Path("star.csv").read_text().splitlines(keepends=True)
    Path("in [1]").mkdir()
    Path("in [1]/a.csv").write_text("".join([header, *rows[:700]]))
    Path("in [1]/b.csv").write_text("".join([header, *rows[700:]]))
    Path("in [1]/README.txt").write_text("Two halves.")
    for files in (["in*/?.csv"], ["in [1]", "in [1]/a.csv"]):
        summary = summary_of(run, *files, *QUICK[1:])
        assert (summary["n_cadences"], summary["warnings"]) == (1500, [])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "give FILES"),
        (["star.csv", "--t0", "3"], 2, "--t0 needs --period"),
        ([*QUICK, "--period", "0"], 2, "must be positive"),
        ([*QUICK, "--period", "nan"], 2, "not a number"),
        ([*QUICK, "--period", "2,317"], 2, "decimal point"),
        ([*QUICK, "--duration", "3"], 2, "3h or 3d"),
        ([*QUICK, "--n-harmonics", "many"], 2, "whole number"),
        ([*QUICK, "--plot", "a.png"], 2, "not allowed"),
        ([*QUICK, "--output", ""], 2, "empty"),
        ([*QUICK, "--workers", "2"], 2, "needs --catalogue"),
        ([*QUICK, "--demo"], 2, "cannot go with --demo"),
        (["star.csv", "--period", "2", "--symmetric"], 2, "needs --t0"),
        (["--catalog", "t.csv"], 2, "needs --output"),
        (["--catalogue", "t.csv", "--output", "o", "--t0", "0"], 2, "--t0 cannot go"),
        (["no\nsuch.fits", *EPHEMERIS], 1, "no such file"),
        (["*.fits", *EPHEMERIS], 1, "no file matches"),
        ([*QUICK, "--period", "100"], 1, "two orbits"),
        ([*QUICK, "--period", "1e-9"], 1, "--period is 1e-09"),
        ([*QUICK, "--n-harmonics", 10**9], 1, "--n-harmonics is"),
        ([*QUICK, "--flux-column", "7"], 1, "--flux-column 7"),
        ([*QUICK, "--time-format", "days"], 1, "--time-format 'days'"),
        ([*QUICK, "--method", "samsing", "--other-periods", "5"], 1, "Use --method 'optimal'"),
    ],
)
def test_an_error_is_one_line(run, arguments, status, message):
    found, out, err = run(*arguments)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert message in err
    assert os.listdir() == ["star.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--output", "mine.fits"], "--overwrite"),
        (["--plot", "mine.png"], "--overwrite"),
        (["--output", "./star.csv", "--overwrite"], "one of the light curves"),
        (["--output", "out.xlsx"], ".fits, .ecsv, .csv"),
        (["--plot", "picture"], ".png"),
        (["--output", "nowhere/out.fits"], "folder does not exist"),
    ],
)
def test_conflicts_are_found_before_the_work(run, monkeypatch, arguments, message):
    monkeypatch.setattr(single, "_work", lambda *_: pytest.fail("the work began"))
    Path("mine.fits").write_text("mine")
    Path("mine.png").write_text("mine")
    status, _, err = run("star.csv", *EPHEMERIS, *arguments)
    assert status == 1 and message in err


def test_overwrite_replaces(run):
    Path("out.csv").write_text("mine")
    assert run(*QUICK, "--output", "out.csv", "--overwrite")[0] == 0
    assert Path("out.csv").read_text().startswith("phase,flux,flux_err")


def test_a_file_or_column_named_like_an_argument_keeps_its_name():
    message = "time_format.csv: column 'flux_unit' in a/n_harmonics; set flux_column."
    assert in_command_terms(message) == message.replace("flux_column", "--flux-column")


def test_version(run):
    assert run("--version") == (0, f"fourierfold {__version__}\n", "")


def test_the_demo_takes_a_free_name(run):
    Path("fourierfold-demo.png").write_text("mine")
    status, out, _ = run("--demo")
    assert status == 0 and "simulated" in out.lower() and "fourierfold-demo-2.png" in out
    assert Path("fourierfold-demo-2.png").read_bytes().startswith(b"\x89PNG")
    assert Path("fourierfold-demo.png").read_text() == "mine"


def test_the_manual_has_every_flag():
    manual = (Path(__file__).parents[2] / "docs/command.md").read_text(encoding="utf-8")
    flags = {flag for action in parser()._actions for flag in action.option_strings}
    assert {flag for flag in flags if f"`{flag}" not in manual} <= {"-h"}


def test_an_ascii_terminal_and_a_backend_with_no_display(run):
    write_star("star.csv", name="../Étoile $1")
    command = [sys.executable, "-m", "lk_fourierfold", "star.csv", *map(str, EPHEMERIS)]
    env = os.environ | {"PYTHONIOENCODING": "ascii", "MPLBACKEND": "TkAgg", "DISPLAY": ""}
    done = subprocess.run(command, capture_output=True, env=env)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"../\xc9toile $1" in done.stdout
    assert sorted(os.listdir()) == ["star.csv", "Étoile_1-fourierfold.png"]


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe otherwise")
def test_a_closed_pipe_is_no_error(run, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert run(*QUICK) == (0, "", "")


@pytest.mark.parametrize(
    ("star", "planet", "flags", "unit", "low", "high"),
    [
        ("k2-3", "K2-3 b", ["--time-format", "bkjd"], "ppm", 900, 1500),
        ("pi-men", "pi Men c", [], "ppm", 200, 350),
        ("hats-8", "HATS-8 b", ["--time-column", 1, "--flux-column", 33], "mmag", 5, 11),
    ],
)
def test_real_text_files_show_their_transits(run, star, planet, flags, unit, low, high):
    period, t0 = real_data.ephemeris(planet)
    summary = summary_of(
        run, *real_data.files(star), "--period", period, "--t0", t0, "--no-plot", *flags
    )
    assert summary["depth_unit"] == unit
    assert max(low, 5 * summary["transit"]["depth_err"]) < summary["transit"]["depth"] < high


def test_the_denoised_curve_is_saved_on_request_and_the_summary_stays(run):
    plain = summary_of(run, *QUICK, "--output", "plain.fits")
    summary = summary_of(run, *QUICK, "--output", "denoised.fits", "--denoised")
    assert summary["transit"] == plain["transit"]
    unbiased, denoised = map(FourierFoldedLightCurve.read, ("plain.fits", "denoised.fits"))
    np.testing.assert_array_equal(denoised.flux, unbiased.denoised().flux)
    with pytest.raises(SystemExit):
        parse([*map(str, QUICK), "--denoised"])


def test_times_dilution_and_parts(run):
    rows = [
        f"{name},{T0 + n * PERIOD + late}"
        for n in range(-1, 14)
        for name, late in (("b", 0), ("c", 1))
    ]
    Path("times.csv").write_text("\n".join(["planet,time_bkjd", *rows]))
    flags = [
        "--transit-times",
        "times.csv:b",
        "--dilution",
        0.5,
        "--odd-even",
        "--split",
        "segment",
    ]
    summary = summary_of(run, *QUICK, *flags, "--duration", "3h")
    plain = summary_of(run, *QUICK, "--duration", "3h")["transit"]["depth"]
    for found in (summary["transit"], summary["odd_even"]["odd"], *summary["parts"]):
        assert found["depth"] == pytest.approx(2 * plain, rel=0.05)
    assert "sigma apart" in run(*QUICK, *flags)[1]
    status, _, err = run(*QUICK, "--transit-times", "times.csv")
    assert status == 2 and "names 2 planets" in err and "FILE:PLANET" in err
    Path("times.txt").write_text("\n".join(row.partition(",")[2] for row in rows))
    status, _, err = run(*QUICK, "--transit-times", "times.txt")
    assert status == 1 and "--transit-times do not fit" in err


def test_a_catalogue_takes_them_too(run):
    np.savetxt("times.txt", T0 + PERIOD * np.arange(-1, 14))
    header, row = "files,period,t0,transit_times,dilution,other_periods", f"star.csv,{PERIOD},{T0}"
    Path("table.csv").write_text(f"{header}\n{row},times.txt,0.5,\n{row},measure,,0.9:measure\n")
    found = summary_of(
        run,
        "--catalogue",
        "table.csv",
        "--output",
        "out",
        "--no-plot",
        "--odd-even",
        "--workers",
        1,
    )
    assert found[0]["transit"]["depth"] == pytest.approx(2 * found[1]["transit"]["depth"], rel=0.05)
    assert Table.read("out/summary.csv")["odd_even_significance"][0] < 3


def test_fits_reach_the_text_the_json_and_the_table(run):
    write_star("star.csv", eclipse=500e-6)
    assert "radius_ratio = 0.04" in run(*QUICK, "--fit-transit")[1]
    Path("table.csv").write_text(f"files,period,t0\nstar.csv,{PERIOD},{T0}\nstar.csv,1.7,{T0}\n")
    flags = ["--output", "out", "--no-plot", "--workers", 1, "--fit-phase-curve", "--search-rings"]
    planet, nothing = summary_of(run, "--catalogue", "table.csv", *flags)
    assert planet["fit_phase_curve"]["values"]["eclipse_depth"] == pytest.approx(5e-4, rel=0.2)
    assert not planet["search_rings"]["candidate"] and planet["fit_transit"] is None
    assert nothing["search_rings"] is None and "none to fit" in "".join(nothing["warnings"])
    assert Table.read("out/summary.csv")["fit_depth"][0] == pytest.approx(1e6 * DEPTH, rel=0.06)


def test_searches_reach_the_text_the_json_and_the_table(run):
    flags = ["--search-oblateness", "--search-trojans", "--libration", 0]
    out = run(*QUICK, *flags, "--star-radius", 1)[1]
    assert "Oblate" in out and "L5" in out and "radius_limit [km]" in out
    write_star("other.csv", period=3.1)
    rows = f"files,period,t0,st_rad\nstar.csv,{PERIOD},{T0},1\nother.csv,3.1,{T0},2\n"
    Path("table.csv").write_text(rows)
    catalogue = ["--catalogue", "table.csv", "--output", "out", "--no-plot", "--workers", 1, *flags]
    found = summary_of(run, *catalogue)
    assert found[0]["search_rings"] is None and not found[0]["search_oblateness"]["candidate"]
    table, point = Table.read("out/summary.csv"), found[0]["search_trojans"]["leading"]
    assert table["trojan_leading_upper_limit"][0] == pytest.approx(1e6 * point["upper_limit"])
    assert 1e-5 < point["upper_limit"] < 1e-4 and point["shape"] == "a body at rest"
    assert 1.3 < np.divide(*table["trojan_leading_radius_limit"][::-1]) < 3
    # Two planets that both rule a trojan out leave 1 - sqrt(0.05) of all planets to have one.
    assert "77.6% at 1000 ppm" in "".join(run(*catalogue)[1:])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--libration", "5"], "needs --search-trojans"),
        (["--search-trojans", "--libration", "60"], "from 0 to 45 degrees"),
        (["--search-rings", "--eccentric"], "needs --fit-transit"),
    ],
)
def test_flags_of_searches_that_would_do_nothing_are_refused(flags, words, capsys):
    with pytest.raises(SystemExit):
        parse([*map(str, QUICK), *flags])
    assert words in capsys.readouterr().err


def test_the_stars_values_reach_a_fit_from_flags_and_from_columns(run):
    write_star("star.csv")
    flags = ["--fit-transit", "--eccentric", "--star-radius", "2+-0.2", "--teff", 6000]
    fit = summary_of(run, *QUICK, *flags)["fit_transit"]
    radius, ratio = fit["quantities"]["radius"], fit["values"]["radius_ratio"]
    assert (
        radius["value"] == pytest.approx(218.2 * ratio, rel=1e-3) and radius["unit"] == "earthRad"
    )
    assert radius["error"] > 0.09 * radius["value"] and "omega" in fit["values"]
    header = "files,period,t0,st_rad,st_raderr1,Teff (K)"
    Path("table.csv").write_text(f"{header}\nstar.csv,{PERIOD},{T0},2,0.2,6000\n")
    run("--catalogue", "table.csv", "--output", "out", "--no-plot", "--workers", 1, "--fit-transit")
    (row,) = Table.read("out/summary.csv")
    assert row["fit_radius_err"] == pytest.approx(radius["error"], rel=0.2)
    assert row["fit_equilibrium_temperature"] > 500
    assert "--teff needs --fit-transit" in run(*QUICK, "--teff", 6000)[2]


def test_a_report(run):
    status, out, _ = run(*QUICK, "--report", "page.pdf", "--fit-transit", "--teff", 5700)
    assert status == 0 and "Report     page.pdf" in out
    assert Path("page.pdf").read_bytes().startswith(b"%PDF")
    assert "exists" in run(*QUICK, "--report", "page.pdf")[2]
    assert "must end in" in run(*QUICK, "--report", "page.txt")[2]
    assert "--plot" in run("star.csv", *EPHEMERIS, "--report", "a.png", "--plot", "./a.png")[2]
    assert Path(summary_of(run, *QUICK, "--report")["report"]).name == "star-report.png"


def test_times_and_coming_transits(run):
    old = 2454833 + T0 - 500 * PERIOD
    Path("old.csv").write_text(f"Tc (BJD),error (s)\n{old},20\n{old + 90 * PERIOD},20\n")
    flags = "--timing", "t.csv", "--predict", "p.ecsv", "--between", "2030-01-01", "2030-02-01"
    summary = summary_of(run, *QUICK, *flags, "--published", "old.csv", "--fit-transit")
    assert (summary["timing"], len(Table.read("t.csv"))) == ("t.csv", 13)
    assert summary["ephemeris"]["quantities"]["period"]["error"] < 2e-6
    coming = Table.read("p.ecsv")
    late = (coming["mid_transit"].jd - old + 1) % PERIOD - 1
    assert len(coming) in (13, 14) and np.all(np.abs(late) < 3.5 * coming["mid_transit_err"])
    assert summary_of(run, *QUICK, "--transit-times", "t.csv")["transit"]
    assert "Ephemeris" in run(*QUICK, "--predict", "p.tex")[1] and "pm" in Path("p.tex").read_text()
    for flags, words in [
        (["--timing", "t.csv"], "exists"),
        (["--timing", "x.csv", "--predict", "x.csv"], "two tables"),
        (["--predict", "old.csv", "--published", "old.csv", "--overwrite"], "one of the"),
        (["--decay"], "needs --predict"),
    ]:
        status, _, err = run(*QUICK, *flags)
        assert status and words in err


def test_a_catalogues_search_draws_its_limits_and_lists_only_what_was_run(run):
    write_star("faint.csv", header="bkjd,mag")
    Path("t.csv").write_text(
        f"name,files,period,t0\na,star.csv,{PERIOD},{T0}\nm,faint.csv,{PERIOD},{T0}"
    )
    flags = "--catalogue", "t.csv", "--output", "out", "--workers", 1
    assert run(*flags)[0] == 0
    table = Table.read("out/summary.csv")
    assert not any(name.startswith(("fit", "ring", "trojan", "report")) for name in table.colnames)
    out = run(*flags, "--search-trojans", "--fit-transit")[1]
    table = Table.read("out/summary.csv")
    assert set(table["depth_unit"]) == {"ppm"} and "ring_candidate" not in table.colnames
    assert np.array([table["depth"], table["fit_depth"]]) == pytest.approx(1e6 * DEPTH, rel=0.1)
    assert 5 < table["trojan_leading_upper_limit"][0] < 300 and "99." not in out
    assert "no limit at 30 ppm" in out
    assert {"a@trojans.png", "summary.png"} < {each.name for each in Path("out").iterdir()}
    Path("out/a@trojans.png").unlink()
    assert "1 folded, 1 up to date" in run(*flags, "--search-trojans", "--fit-transit")[1]
