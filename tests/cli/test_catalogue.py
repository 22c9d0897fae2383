import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_batch import dask_cluster
from test_cli import PERIOD, T0, write_star

from lk_fourierfold import FourierFoldedLightCurve, fourier_fold
from lk_fourierfold.cli import catalogue, folder, main
from lk_fourierfold.many import attempt

CATALOGUE = ["--catalogue", "in/table.csv", "--output", "out"]
KINDS = ("output", "plot", "report")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """Its worker is a thread of this process, which saves each test the start of another."""
    with dask_cluster(tmp_path_factory.mktemp("dask"), processes=False) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    write_star("in/a.csv")
    write_star("in/b.csv", period=3.11)
    write_table(["a", "a.csv", PERIOD, T0], ["b", "b.csv", 3.11, T0])


@pytest.fixture
def run(scheduler, capsys):
    def run(*flags, plot=False):
        status = main([*CATALOGUE, "--scheduler", scheduler, *flags, *["--no-plot"] * (not plot)])
        out, err = capsys.readouterr()
        return status, out or err

    return run


def write_table(*rows):
    with open("in/table.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["name", "files", "period", "t0"], *rows])


def summary():
    with open("out/summary.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_good_and_bad_targets(run):
    Path("in/cut.fits").write_bytes(b"SIMPLE  =")
    write_table(
        ["=Étoile $1/b", "a.csv", PERIOD, T0],
        ["cut", "cut.fits", PERIOD, T0],
        ["../x", "b.csv", 3.11, T0 + 1],
        ["long", "a.csv", 100, T0],
        ["blank", "a.csv", PERIOD, ""],
    )
    status, out = run("--json", plot=True)
    rows = summary()
    assert status == 3
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "failed", "failed"]
    assert [each["status"] for each in json.loads(out)] == [row["status"] for row in rows]
    assert "cut.fits" in rows[1]["error"] and "two orbits" in rows[3]["error"]
    assert "No significant dip" in rows[2]["warnings"] and not rows[0]["warnings"]
    assert rows[0]["name"] == "'=Étoile $1/b"
    assert 1700 < float(rows[0]["depth"]) < 2100 and 10 < float(rows[0]["depth_err"]) < 40
    assert sorted(os.listdir()) == ["in", "out"]
    assert sorted(os.listdir("out")) == [
        *(".fourierfold", "summary.csv", "x.fits", "x.png", "Étoile_1_b.fits", "Étoile_1_b.png")
    ]
    saved = FourierFoldedLightCurve.read(Path("out", rows[0]["output"]))
    assert saved.meta["LABEL"] == "=Étoile $1/b"
    np.testing.assert_allclose(saved.flux, fourier_fold("in/a.csv", PERIOD, T0).flux, rtol=1e-12)


def test_a_second_command_on_the_same_folder_is_refused(run):
    with folder.Folder("out", overwrite=False).opened([]):
        status, message = run()
    assert status == 1 and "another fourierfold is writing there" in message
    assert not Path("out/summary.csv").exists()
    assert run()[0] == 0


def test_only_what_changed_is_redone(run):
    assert "2 folded, 0 up to date" in run()[1]
    first = summary()
    assert "0 folded, 2 up to date" in run()[1]
    assert summary() == first
    write_star("in/a.csv", eclipse=1e-3)
    assert "1 folded, 1 up to date" in run()[1]
    assert [row["n_features"] for row in summary()] == ["1", "0"]
    write_table(["b", "b.csv", 3.1101, T0], ["a", "a.csv", PERIOD, T0])
    assert "1 folded, 1 up to date" in run()[1]
    os.remove("out/a.fits")
    assert "1 folded, 1 up to date" in run()[1]
    assert "2 folded, 0 up to date" in run("--n-harmonics", "40")[1]
    assert len(FourierFoldedLightCurve.read("out/a.fits").harmonics) == 40


def test_an_input_that_is_away_costs_no_result(run):
    run()
    os.rename("in/a.csv", "away.csv")
    assert run()[0] == 3
    assert summary()[0]["output"] == ""
    os.rename("away.csv", "in/a.csv")
    assert "0 folded, 2 up to date" in run()[1]


@pytest.mark.parametrize("name", ["b.fits", "summary.csv"])
@pytest.mark.parametrize("edited", [False, True])
def test_a_users_file_is_kept_unless_asked(run, name, edited):
    run() if edited else os.mkdir("out")
    Path("out", name).write_text("mine")
    before = sorted(os.listdir("out"))
    status, message = run()
    assert status == 1 and name in message and "--overwrite" in message
    assert Path("out", name).read_text() == "mine" and sorted(os.listdir("out")) == before
    assert run("--overwrite")[0] == 0
    assert Path("out", name).read_bytes() != b"mine"


def test_an_input_is_never_overwritten(run):
    os.rename("in/a.csv", "in/a.fits")
    write_table(["a", "a.fits", PERIOD, T0])
    status, message = run("--output", "in", "--overwrite")
    assert status == 1 and "both an input and an output" in message


@pytest.mark.parametrize("writes", range(3))
def test_a_run_stopped_between_any_two_writes_is_mended(tmp_path, monkeypatch, writes):
    out, files = folder.Folder("out", overwrite=False), {".fits": b"new", ".png": b"picture"}
    with out.opened([]):
        out.store("a", {".fits": b"old", ".png": b"old picture"}, "old", "summary")
    allowed, write = iter(range(writes)), folder.atomic_write
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(folder, "atomic_write", lambda *a, **k: (next(allowed), write(*a, **k))[1])
        out.store("a", files, "new", "summary")
    assert not out.finished("a", "old", files) and not out.finished("a", "new", files)
    Path("out/.draft-1").mkdir()
    Path("out/.draft-1/a.png").write_text("half")
    with out.opened(["a.fits", "a.png"]):
        out.store("a", files, "new", "summary")
    assert out.finished("a", "new", files) == "summary"
    assert sorted(os.listdir("out")) == [".fourierfold", "a.fits", "a.png"]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
def test_a_second_run_goes_on_where_the_first_was_stopped(run, stop):
    psutil = pytest.importorskip("psutil")
    names = [f"planet{k}" for k in range(12)]
    write_table(*([name, "a.csv", PERIOD, T0] for name in names))
    words = [sys.executable, "-m", "lk_fourierfold", *CATALOGUE, "--no-plot", "--workers", "1"]
    with subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would hand down that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while not Path("out/planet1.fits").exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT) if stop == "Ctrl-C" else process.kill()
        try:
            err = process.communicate(timeout=60)[1]  # It ends once no worker holds the pipe.
        finally:
            for child in children:
                with suppress(psutil.NoSuchProcess):
                    child.kill()
    if stop == "Ctrl-C":
        assert process.returncode == 130 and "Traceback" not in err
        assert (summary()[0]["status"], summary()[-1]["status"]) == ("ok", "pending")
    done = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.fits")}
    assert 2 <= len(done) < len(names)

    status, out = run()
    assert status == 0 and f"{len(names) - len(done)} folded, {len(done)} up to date" in out
    assert done == {path: path.stat().st_mtime_ns for path in done}
    assert set(os.listdir("out")) == {".fourierfold", "summary.csv", *(f"{n}.fits" for n in names)}
    expected = fourier_fold("in/a.csv", PERIOD, T0).flux
    for name in names:
        saved = FourierFoldedLightCurve.read(f"out/{name}.fits")
        np.testing.assert_allclose(saved.flux, expected, rtol=1e-12)


def test_a_scheduler_that_has_stopped_gives_one_line(capsys):
    dask = pytest.importorskip("dask")
    with socket.socket() as unheard, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unheard.bind(("127.0.0.1", 0))
        status = main([*CATALOGUE, "--scheduler", f"127.0.0.1:{unheard.getsockname()[1]}"])
    err = capsys.readouterr().err
    assert status == 1 and err.count("\n") == 1 and "cannot connect" in err
    assert not Path("out").exists()


def test_each_target_gets_a_report(run):
    assert run("--report")[0] == 0 and "2 up to date" in run("--report")[1]
    assert {path.name for path in Path("out").glob("*.png")} == {"a.report.png", "b.report.png"}
    assert "a.report.png" in Path("out/summary.csv").read_text()
    assert "only a format" in run("--report", "pages")[1]


@pytest.fixture
def labelled(monkeypatch):
    """Each file holds only its target's name and its kind, which is quick and shows whose it is."""

    def files(target, outputs):
        return {}, {end: f"{target.name} {key}".encode() for key, end in outputs.items() if end}

    def run_jobs(jobs, *_, **__):
        for key, job in jobs.items():
            yield key, attempt(job)

    def run(names, *flags):
        write_table(*([name, "a.csv", PERIOD, T0] for name in names))
        assert main([*CATALOGUE, *flags]) == 0
        paths = {(row["name"], key): row[key] for row in summary() for key in KINDS if row.get(key)}
        for (name, key), path in paths.items():
            assert Path("out", path).read_text() == f"{name} {key}"
        return list(paths.values())

    monkeypatch.setattr(catalogue, "_make_files", files)
    monkeypatch.setattr(catalogue, "run_jobs", run_jobs)
    return run


@given(
    st.permutations(["a", "A", "a.report", "A.Report", "a.report.report", "a-2.report", "summary"])
)
def test_no_two_targets_share_a_file(labelled, names):
    shutil.rmtree("out", ignore_errors=True)
    paths = labelled(names, "--report")
    assert len({"summary.csv", *map(str.lower, paths)}) == 1 + len(KINDS) * len(names)


@pytest.mark.parametrize("names", [["a", "a.report"], ["a.report", "a"]])
def test_a_report_makes_way_for_a_new_targets_picture(labelled, names):
    assert "a.report.png" in labelled(["a"], "--report")
    assert {"a.report.png", "a.report-2.png"} < set(labelled(names, "--report"))


def test_the_report_of_a_target_that_has_left_is_kept(labelled, capsys):
    labelled(["a"], "--report")
    write_table(["a.report", "a.csv", PERIOD, T0])
    assert main(CATALOGUE) == 1 and "exists already" in capsys.readouterr().err
    assert Path("out/a.report.png").read_text() == "a report"


def test_a_new_position_is_folded_anew_and_a_garbled_one_is_reported(run):
    for ra, tally in (
        ("10", "1 folded"),
        ("10", "0 folded"),
        ("11", "1 folded"),
        ("?!", "1 folded"),
    ):
        Path("in/table.csv").write_text(f"files,period,t0,ra,dec\na.csv,{PERIOD},{T0},{ra},20\n")
        assert tally in run()[1]
    assert "0 folded" in run()[1] and summary()[0]["warnings"].count("is not used") == 1


def test_a_rows_position_makes_its_times_barycentric(run):
    dated = np.loadtxt("in/a.csv", delimiter=",") + np.array([2454833, 0])
    np.savetxt("in/utc.csv", dated, delimiter=",", header="jd_utc,flux")
    places = "06:30:32.8,+29:40:20", ","
    rows = "".join(f"utc.csv,{PERIOD},{T0 + 2454833},{place}\n" for place in places)
    Path("in/table.csv").write_text(f"files,period,t0,RA,Dec\n{rows}")
    assert run()[0] == 0
    assert [row["corrections"] for row in summary()] == ["barycentric", ""]


def test_no_name_makes_its_row_a_comment(labelled):
    names = [r"\first", "a", r"\input{x}", "//b", "#1", "#N/A", "%c", "!d", "|e", "; f"]
    labelled(names)
    assert [row["name"] for row in summary()] == names
