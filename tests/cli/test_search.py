"""The command searches a star that has no period."""

import csv
import json

import pytest
from astropy.table import Table
from independent import PERIOD, dates
from planets import TRUE, observed, planet

from lk_fourierfold import FourierFoldedLightCurve
from lk_fourierfold.cli import main

SECOND = planet(period=5.3, t0=2002.0, radius_ratio=0.04, a_over_r=13.0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time = dates(minutes=30)
    for name, planets in {"two": (TRUE, SECOND), "one": (TRUE,), "none": ()}.items():
        lc = observed(*planets, time=time)
        Table({"bjd": lc.time.jd, "flux": lc.flux.value}).write(f"{name}.csv")
    return tmp_path


def test_each_candidate_is_folded_fitted_and_reported(folder, capsys):
    (folder / "out-b.fits").write_text("mine")
    assert main(["two.csv", "--json", "--output", "out.fits", "--star-radius", "1"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert [e["verdict"] for e in summary["signals"]] == ["candidate"] * 2 + ["not significant"]
    for each in summary["candidates"].values():
        true = min((TRUE, SECOND), key=lambda e: abs(e.period - each["period"]))
        fit = each["fit_transit"]
        assert abs(fit["values"]["depth"] - true.depth) < 3.5 * fit["errors"]["depth"]
        assert "radius" in fit["quantities"] and (folder / each["report"]).stat().st_size
        assert FourierFoldedLightCurve.read(each["output"]).period.value == each["period"]
    assert (folder / "out-b.fits").read_text() == "mine" and (folder / summary["plot"]).exists()
    assert Table.read("out.fits")["t0"][0] == summary["signals"][0]["t0"]


def test_the_text_says_that_nothing_was_found(folder, capsys):
    assert main(["none.csv", "--no-plot", "--search-periods", "12h", "5"]) == 0
    assert "No candidate" in capsys.readouterr().out and not list(folder.glob("*.png"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--t0", "2001.3"], "--t0 needs --period"),
        (["--period", "3", "--search-periods", "1", "5"], "--search-periods is for a search"),
        (["--search-periods", "5", "1"], "--search-periods runs from 5 to 1"),
    ],
)
def test_flags_that_do_not_suit_a_search(flags, message, capsys):
    assert main(["one.csv", *flags]) and message in capsys.readouterr().err


def run_catalogue(folder, text, *flags):
    (folder / "stars.csv").write_text(text)
    status = main(["--catalogue", "stars.csv", "--output", "out", "--no-plot", *flags])
    with open(folder / "out" / "summary.csv") as table:
        return status, {row["name"]: row for row in csv.DictReader(table)}


def test_a_row_with_no_period_is_searched(folder, capsys):
    text = f"name,files,period,t0,st_rad\n=a,one.csv,,,1\nb,one.csv,{PERIOD},2459001.3,\n"
    text += "c,none.csv,NA,,\nd,one.csv,,,4\n"
    status, rows = run_catalogue(folder, text, "--workers", "1")
    assert status == 0 and list(rows) == ["'=a b", "b", "c signal 1", "d signal 1"]
    assert [each["verdict"] for each in rows.values()] == [
        "candidate",
        "",
        "not significant",
        "binary",
    ]
    assert float(rows["'=a b"]["fit_period"]) == pytest.approx(PERIOD, abs=1e-3)
    assert "1 candidates, of 1 of 3 stars" in capsys.readouterr().out
    (folder / "out" / rows["'=a b"]["output"]).unlink()
    assert run_catalogue(folder, text, "--workers", "1")[1] == rows
    assert "1 folded, 3 up to date" in capsys.readouterr().out


def test_a_users_file_in_a_candidates_place_fails_only_that_star(folder):
    (folder / "out").mkdir()
    (folder / "out" / "a@b.fits").write_text("mine")
    status, rows = run_catalogue(folder, "name,files\na,one.csv\nz,none.csv\n", "--workers", "1")
    assert status == 3 and "exists already" in rows["a"]["error"] and "z signal 1" in rows
    assert (folder / "out" / "a@b.fits").read_text() == "mine"


def test_stars_are_searched_on_dask(folder):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        flags = "--scheduler", cluster.scheduler_address
        status, rows = run_catalogue(folder, "name,files\na,one.csv\n", *flags)
    assert status == 0 and rows["a b"]["verdict"] == "candidate"
