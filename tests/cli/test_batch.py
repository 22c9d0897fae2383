import io
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
from astropy.time import Time
from threadpoolctl import threadpool_info

from lk_fourierfold import FourierFoldedLightCurve, fourier_fold, fourier_fold_many, simulate
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.many import attempt, run_jobs

T0 = 133.0
UTC_T0 = Time(2454833 + T0, format="jd", scale="utc")  # fourier_fold warns of it.


def star(period, seed=0):
    def dip(phase):
        return -2e-3 * np.exp(-0.5 * (phase / 0.05) ** 2)

    return simulate.light_curve(dip, period, T0, n_quarters=1, seed=seed)[:1500]


class Fatal(Sequence):
    """Light curves that kill the worker which looks at them: always, or until a file exists."""

    def __init__(self, curves, marker=None):
        self.curves, self.marker, self.caller = curves, marker, os.getpid()

    def __len__(self):
        return len(self.curves)

    def __getitem__(self, index):
        if os.getpid() != self.caller and not (self.marker and self.marker.exists()):
            if self.marker:
                self.marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return self.curves[index]


def assert_same(result, expected):
    assert isinstance(result, FourierFoldedLightCurve), result
    for name in ("a", "b", "a_err"):
        np.testing.assert_allclose(result.harmonics[name], expected.harmonics[name], atol=1e-13)
    np.testing.assert_allclose(result.flux, expected.flux, rtol=1e-12)
    np.testing.assert_allclose(result.residuals().flux, expected.residuals().flux, atol=1e-12)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as executor:
        yield executor


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lc = star(2.3)
    columns = np.column_stack([lc.time.value, lc.flux.value])
    np.savetxt("star.csv", columns, delimiter=",", header="bkjd,flux")
    return "star.csv"


def check_good_bad_and_fatal_targets(table, **where):
    first, second = star(1.7, seed=1), star(3.1, seed=2)
    targets = [
        (first, 1.7, T0),
        (Fatal([first]), 1.7, T0),
        (first, -1, T0),
        ("missing.fits", 2.0, T0),
        (table, 2.3, T0),
        (second, 3.1, UTC_T0, {"method": "samsing"}),
    ]
    with pytest.warns(FourierFoldWarning, match=r"Target 5\b.*UTC") as caught:
        results = fourier_fold_many(targets, **where)
    assert [w.filename for w in caught if w.category is FourierFoldWarning] == [__file__]
    assert_same(results[0], fourier_fold(first, 1.7, T0))
    assert isinstance(results[1], RuntimeError) and "worker died" in str(results[1])
    assert isinstance(results[2], ValueError) and "positive" in str(results[2])
    assert isinstance(results[3], FileNotFoundError)
    assert_same(results[4], fourier_fold(table, 2.3, T0))
    with pytest.warns(FourierFoldWarning):
        assert_same(results[5], fourier_fold(second, 3.1, UTC_T0, method="samsing"))


def test_local_processes_match_one_by_one_though_a_worker_dies(table):
    check_good_bad_and_fatal_targets(table, workers=1)


@contextmanager
def dask_cluster(folder, **options):
    """One worker, reachable from this machine alone."""
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    # By default, the cluster retires a worker that is away 15 s after any one of its deaths.
    patience = {"distributed.deploy.lost-worker-timeout": "1 hour"}
    with (
        pytest.importorskip("dask").config.set(patience),
        distributed.LocalCluster(
            n_workers=1,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            # Without this, an older Dask's worker serves its HTTP routes on every interface.
            worker_dashboard_address="127.0.0.1:0",
            local_directory=folder,
            # At a worker's first death, Dask then gives up on all that it held, the innocent too.
            scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
    ):
        family = [psutil.Process(), *psutil.Process().children()]
        sockets = [each for process in family for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        yield cluster


def test_a_lost_scheduler_fails_what_is_left_and_does_not_hang(tmp_path):
    with dask_cluster(tmp_path, processes=False) as cluster, cluster.get_client() as client:
        # No worker has this resource, so the futures stay pending, as a dead scheduler's do.
        executor = client.get_executor(resources={"none": 1})
        threading.Timer(0.3, client.close).start()
        results = fourier_fold_many([("a.fits", 1.0, 0.0), ("b.fits", 1.0, 0.0)], executor)
    assert [type(result) for result in results] == [ConnectionError] * 2


def test_a_dask_cluster_matches_one_by_one_though_a_worker_dies(tmp_path, request):
    with dask_cluster(tmp_path, threads_per_worker=2) as cluster, cluster.get_client() as client:
        table = request.getfixturevalue("table")  # Now the worker is in another folder.
        check_good_bad_and_fatal_targets(table, executor=client.get_executor())


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_killed_worker_loses_nothing_in_the_callers_own_pool(tmp_path):
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    lc = star(1.7)
    targets = [(Fatal([lc], tmp_path / "killed"), 1.7, T0), (lc, 1.7, T0)]
    with ProcessPoolExecutor(1, mp_context=get_context("fork")) as executor:
        with pytest.warns(FourierFoldWarning, match="broke the executor"):
            results = fourier_fold_many(targets, executor)
        with pytest.raises(BrokenExecutor):
            executor.submit(int)
    for result in results:
        assert_same(result, fourier_fold(lc, 1.7, T0))


def test_a_script_needs_no_main_guard_and_its_log_gets_no_bar(table, tmp_path):
    (tmp_path / "script.py").write_text(
        "from lk_fourierfold import fourier_fold_many\n"
        "print('started')\n"
        f"print(*(type(r).__name__ for r in fourier_fold_many([({table!r}, 2.3, {T0})])))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout.split() == ["started", "FourierFoldedLightCurve"]
    assert "target" not in done.stderr


def test_each_warning_stays_with_its_target_on_threads(threads):
    lc = star(1.7)
    with pytest.warns(FourierFoldWarning) as caught:
        fourier_fold_many([(lc, 1.7, t0) for t0 in (T0, UTC_T0, T0, UTC_T0, T0)], threads)
    assert [str(w.message).split()[1].strip(":") for w in caught] == ["1", "3"]


def test_a_warning_that_is_made_an_error_fails_only_its_target(threads):
    lc = star(1.7)
    with warnings.catch_warnings():
        warnings.simplefilter("error", FourierFoldWarning)
        bad, good = fourier_fold_many([(lc, 1.7, UTC_T0), (lc, 1.7, T0)], threads)
    assert isinstance(bad, FourierFoldWarning)
    assert isinstance(good, FourierFoldedLightCurve)


def test_options_reach_read_and_the_fold_and_a_targets_own_win(table, threads, tmp_path):
    targets = iter([(table, 2.3), (tmp_path.glob("*.csv"), 2.3, T0, {"n_harmonics": 7})])
    results = fourier_fold_many(targets, threads, n_harmonics=5, flux_unit="mag")
    assert [len(result.harmonics) for result in results] == [5, 7]
    assert results[0].flux.unit == "mag"


def test_a_malformed_target_fails_alone(threads):
    lc = star(1.7)
    bad = ["a.fits", 3, (lc,), (lc, 1.7, T0, {"colour": 1}), (lc, 1.7, {"flux_unit": "mag"})]
    *errors, good = fourier_fold_many([*bad, (lc, 1.7, T0)], threads)
    assert [type(error) for error in errors] == [TypeError] * len(bad)
    assert isinstance(good, FourierFoldedLightCurve)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"targets": "a.fits"}, "list of"),
        ({"metod": "samsing"}, "`metod`"),
        ({"executor": 4}, "get_executor"),
        ({"workers": 0}, "from 1"),
        ({"workers": 2, "executor": ThreadPoolExecutor()}, "or `executor`"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fourier_fold_many(**{"targets": [("a.fits", 1.0, 0.0)], **arguments})


def test_no_targets_give_no_results():
    assert fourier_fold_many([]) == []


def test_an_exception_that_cannot_be_unpickled_still_arrives():
    class Local(Exception):
        pass

    def fail():
        raise Local("the cause")

    assert str(attempt(fail).value) == "Local: the cause"


def test_a_job_runs_on_one_thread():
    assert {library["num_threads"] for library in attempt(threadpool_info).value} == {1}


def test_jobs_are_handed_out_only_as_results_are_taken(threads):
    started = []
    finished = run_jobs({k: partial(started.append, k) for k in range(50)}, threads, max_queued=4)
    next(finished)
    finished.close()
    threads.shutdown()
    assert 1 <= len(started) <= 4


@pytest.mark.parametrize(
    ("terminal", "module", "progress", "shown"),
    [
        (True, "io", True, True),
        (False, "ipykernel.iostream", True, True),
        (True, "io", False, False),
        (False, "io", True, False),
    ],
)
def test_the_bar_is_for_terminals_and_notebooks(
    terminal, module, progress, shown, threads, monkeypatch
):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal, "__module__": module})()
    monkeypatch.setattr(sys, "stderr", stream)
    fourier_fold_many([("missing.fits", 1.0, 0.0)], threads, progress=progress)
    assert ("1/1" in stream.getvalue()) == shown
