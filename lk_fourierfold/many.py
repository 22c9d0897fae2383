"""`fourier_fold_many`, and the jobs that it runs on local processes or on any executor."""

import copyreg
import gc
import os
import pickle
import signal
import threading
import time
import traceback
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import astropy.units as u
import loky
from astropy.utils import minversion
from astropy.utils.masked import Masked
from threadpoolctl import threadpool_limits

from .core.arrays import is_whole
from .core.options import FOLD_OPTIONS, READ_OPTIONS
from .core.progress import progress_bar, with_progress
from .data.files.reading import read
from .exceptions import FourierFoldWarning, warn
from .fold import fourier_fold
from .lightcurve import FourierFoldedLightCurve

# Astropy before 7.1 cannot pickle a mission's masked flux, which must be sent to the workers.
if not minversion("astropy", "7.1"):
    copyreg.pickle(Masked(u.Quantity), lambda flux: (Masked, (flux.unmasked, flux.mask)))

Job = Callable[[], Any]

#: The workers' environment. The numerical libraries read it as they load, and so do not start a
#: thread for each core.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

#: The seconds between checks for Ctrl-C, and for the death of the calling process.
POLL_SECONDS = 0.5

#: The error of each job that was unfinished when the scheduler went away.
LOST = "The connection to the Dask scheduler was lost."

#: Warning filters, thread limits and pyplot belong to the whole process, so its threads take turns.
_ONE_JOB_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Outcome:
    """What a job returned or raised, and the text of its warnings."""

    value: Any
    warnings: tuple[str, ...] = ()


def attempt(job: Job) -> Outcome:
    """Run a job in this process, on one thread, and catch its error and its warnings."""
    with _ONE_JOB_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for for_developers in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", for_developers)
        try:
            value = job()
        except Exception as error:
            value = _portable(error)
    return Outcome(value, tuple(dict.fromkeys(" ".join(str(w.message).split()) for w in caught)))


def _portable(error: Exception) -> Exception:
    """A copy of the error that can be pickled.

    Its traceback is kept as text, since the frames would keep the light curves in memory.
    """
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("".join(["It was raised at:\n", *traceback.format_tb(error.__traceback__)]))
    return copy


def run_jobs(
    jobs: Mapping[int, Job],
    executor: Executor | None = None,
    workers: int | None = None,
    *,
    progress: bool = True,
    max_queued: int | None = None,
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each job's key and outcome as it ends, and keep none. Closing it stops the work.

    ``max_queued`` limits the jobs that ``executor`` holds at a time.
    """
    pool = _Pool(executor, workers, len(jobs), max_queued)
    with closing(pool), progress_bar(len(jobs), "target", progress) as bar:
        # A worker's death fails innocent jobs too, so each failed job is run once more, alone. That
        # also gives it all the memory.
        suspects = []
        for key, outcome in pool.run(jobs):
            if isinstance(outcome, Outcome):
                bar.update()
                yield key, outcome
            else:
                suspects.append(key)
        for key in sorted(suspects):
            [(_, outcome)] = pool.run({key: jobs[key]})
            bar.update()
            yield key, outcome if isinstance(outcome, Outcome) else Outcome(outcome)


class _Pool:
    """The caller's executor, or local processes that are started anew when one of them dies."""

    def __init__(
        self, executor: Executor | None, workers: int | None, n_jobs: int, max_queued: int | None
    ) -> None:
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                f"`executor` must be a concurrent.futures executor, not {type(executor).__name__}. "
                "For Dask pass client.get_executor(), and for a number of processes, `workers`."
            )
        if workers is not None:
            if executor is not None:
                raise TypeError("`workers` counts local processes: give it or `executor`.")
            if not is_whole(workers) or workers < 1:
                raise ValueError(f"`workers` is {workers!r}, but must be a whole number from 1.")
        self._given = executor
        self._max_queued = max_queued or n_jobs
        self._local: Any = None
        self._n_local = 1 if executor else min(int(workers or loky.cpu_count()), n_jobs)
        self._running: dict[Future[Outcome], int] = {}

    def run(self, jobs: Mapping[int, Job]) -> Iterator[tuple[int, Outcome | Exception]]:
        """Yield each job's key and `Outcome`, or a bare exception if the executor failed."""
        waiting = iter(jobs.items())
        done: SimpleQueue[Future[Outcome]] = SimpleQueue()
        while True:
            room = self._max_queued if self._given else self._n_local + 1
            for key, job in islice(waiting, max(room - len(self._running), 0)):
                future = self._submit(job)
                self._running[future] = key
                future.add_done_callback(done.put)
            if not self._running:
                return
            try:
                future = done.get(timeout=POLL_SECONDS)  # On Windows a plain wait ignores Ctrl-C.
            except Empty:
                if self._disconnected():
                    yield from ((key, ConnectionError(LOST)) for key in self._running.values())
                    self._running.clear()
                continue
            yield self._running.pop(future), _result(future)

    def _disconnected(self) -> bool:
        """Whether a Dask client has lost its scheduler, after which its futures never end."""
        return getattr(getattr(self._given, "_client", None), "status", None) == "closed"

    def _submit(self, job: Job) -> Future[Outcome]:
        try:
            if self._disconnected():
                raise ConnectionError(LOST)
            if self._given:
                return self._given.submit(_attempt_afresh, job, uuid.uuid4().hex)
            self._local = self._local or loky.ProcessPoolExecutor(
                self._n_local,
                env=ONE_THREAD,
                initializer=signal.signal,  # Ctrl-C is for the caller, which ends the workers.
                initargs=(signal.SIGINT, signal.SIG_IGN),
            )
            return self._local.submit(_attempt_for, job, os.getpid())
        except BrokenExecutor:
            if self._given:
                warn("A worker's death broke the executor. One local process does what is left.")
            else:
                self._local.shutdown(kill_workers=True)
            self._given = self._local = None
            return self._submit(job)
        except Exception as error:
            refused: Future[Outcome] = Future()
            refused.set_exception(error)
            return refused

    def close(self) -> None:
        if self._local:
            self._local.shutdown(kill_workers=True)
        for future in self._running:
            future.cancel()


def _result(future: Future[Outcome]) -> Outcome | Exception:
    if future.cancelled():
        return RuntimeError("The executor cancelled this target, as it does when it is shut down.")
    try:
        return future.result()
    except Exception as error:
        if not (isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"):
            return error
        died = RuntimeError(
            "The worker died on this target, also when it ran alone. It may need more memory: "
            "bin the light curve, or fold a part."
        )
        died.__cause__ = error
        return died


def _attempt_afresh(job: Job, nonce: str) -> Outcome:
    """Run a job on the caller's executor.

    ``nonce`` makes the call unique, or Dask would reuse a cached result after the files changed.
    """
    with with_progress(shown=False):
        return attempt(job)


def _attempt_for(job: Job, parent: int) -> Outcome:
    _settle_in(parent)
    with with_progress(shown=False):  # The calling process shows the progress bar.
        return attempt(job)


@cache
def _settle_in(parent: int) -> None:
    """Set up a worker, once, to exit if its parent dies. It would otherwise wait for ever."""
    gc.freeze()  # Spare the garbage collector from going through all that the imports made.

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(POLL_SECONDS)
        os._exit(1)

    if os.name == "posix":  # Elsewhere a process keeps its dead parent's number.
        threading.Thread(target=watch, daemon=True).start()


def fourier_fold_many(
    targets: Iterable[Sequence[Any]],
    executor: Executor | None = None,
    *,
    workers: int | None = None,
    progress: bool = True,
    **options: Any,
) -> list[FourierFoldedLightCurve | Exception]:
    """Run `fourier_fold` on many targets in parallel.

    It works in notebooks, and in scripts with no ``__main__`` guard. A target whose worker dies is
    tried once more, alone. Warnings are issued at the end, each with its target's index.

    Parameters
    ----------
    targets : iterable of tuple
        Each is ``(data, period, t0)``, as for `fourier_fold`, and may end in a dict of options of
        its own. Paths are read on the workers.
    executor : concurrent.futures.Executor, optional
        Such as Dask's ``client.get_executor()``; it is left running. A process folds one target
        at a time, so more threads do not help. By default, local processes are used.
    workers : int, optional
        The number of local processes; by default one for each core.
    progress : bool
        Whether to show a progress bar in a terminal or a notebook. Logs never get one.
    **options
        Keywords of `fourier_fold`, and of `read` for paths, for all targets.

    Returns
    -------
    list
        In the order of the targets: a `FourierFoldedLightCurve`, or the exception of one that
        failed.
    """
    _check_options(options)
    if isinstance(targets, str | os.PathLike | Mapping) or not isinstance(targets, Iterable):
        raise TypeError(
            f"`targets` must be a list of (data, period, t0), not {type(targets).__name__}."
        )
    outcomes: dict[int, Outcome] = {}
    jobs: dict[int, Job] = {}
    for index, target in enumerate(targets):
        try:
            jobs[index] = _job(target, options)
        except Exception as error:
            outcomes[index] = Outcome(error)
    with closing(run_jobs(jobs, executor, workers, progress=progress)) as finished:
        outcomes.update(finished)

    results = []
    for index, outcome in sorted(outcomes.items()):
        result = outcome.value
        label = getattr(result, "meta", {}).get("LABEL")
        try:
            for message in outcome.warnings:
                warn(f"Target {index}{f' ({label})' if label else ''}: {message}")
        except FourierFoldWarning as error:  # The caller's filter turned a warning into an error.
            result = error
        results.append(result)
    return results


def _check_options(options: Mapping[str, Any]) -> None:
    if unknown := set(options) - READ_OPTIONS - FOLD_OPTIONS:
        raise TypeError(f"`{min(unknown)}` is an option of neither `fourier_fold` nor `read`.")


def _job(target: object, options: dict[str, Any]) -> Job:
    parts = list(target) if isinstance(target, Iterable) and not isinstance(target, str) else []
    if parts and isinstance(parts[-1], Mapping):
        options = {**options, **parts.pop()}
        _check_options(options)
    if len(parts) not in (2, 3):
        raise TypeError(
            "A target must be (data, period, t0), with or without a dict of options at the end, "
            f"not a {type(target).__name__} of {len(parts) or 'no'} such parts."
        )
    data, *ephemeris = parts
    several = isinstance(data, list | tuple | Iterator)
    items = [_absolute(item) for item in (data if several else [data])]
    return partial(_fold, items if several else items[0], ephemeris, options)


def _absolute(item: Any) -> Any:
    """Make a path absolute, since a cluster's workers have other working folders."""
    if isinstance(item, str | os.PathLike) and "://" not in str(item):
        return os.path.join(os.getcwd(), os.path.expanduser(item))
    return item


def _fold(data: Any, ephemeris: list[Any], options: dict[str, Any]) -> FourierFoldedLightCurve:
    reading = {key: value for key, value in options.items() if key in READ_OPTIONS}
    folding = {key: value for key, value in options.items() if key in FOLD_OPTIONS}
    if reading:
        if not all(isinstance(item, str) for item in (data if isinstance(data, list) else [data])):
            raise TypeError(f"`{min(reading)}` is for paths, but this target holds light curves.")
        data = read(data, **reading)
    return fourier_fold(data, *ephemeris, **folding)
