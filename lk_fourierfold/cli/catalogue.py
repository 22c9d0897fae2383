"""The command for a catalogue: plan, run what is not yet done, and sum up."""

import csv
import hashlib
import io
import json
import math
import os
import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

import matplotlib.pyplot as plt
from astropy.coordinates import SkyCoord

from ..core.options import SEARCHES
from ..core.printing import inert, printable
from ..exceptions import warn
from ..many import attempt, run_jobs
from ..results.summary import Summary, failed_checks
from ..searches.planets.vetting import PIXELS
from ..version import __version__
from .folder import Folder
from .messages import Status, describe, in_command_terms, tell
from .outputs import (
    PICTURE_FORMATS,
    save_figure,
    save_limits,
    save_picture,
    save_report,
    save_result,
    save_signals,
)
from .paths import caseless, distinct_stems, identity, numbered
from .summary import (
    SIGNAL_COLUMNS,
    fit_cells,
    n_candidates,
    of_population,
    population_picture,
    search_cells,
    signal_rows,
)
from .table import Row, read_catalogue
from .target import Star, Target

#: The columns that every table has.
COLUMNS = (
    "name", "status", "depth", "depth_err", "depth_unit", "duration", "n_features", "period", "t0",
    "t0_format", "n_cadences", "n_segments", "n_harmonics", "output", "warnings", "error",
    "failed_checks", "corrections",
)  # fmt: skip
#: Those that follow if any target has a value for them, before those of the fits and the searches.
OPTIONAL = ("plot", "report", "period_err", "odd_even_significance", *SIGNAL_COLUMNS)

#: The stem of the summary table's file name.
SUMMARY = "summary"

#: The fewest jobs to queue on a cluster, which may still be starting. A large cluster gets two for
#: each thread.
MIN_QUEUED = 64

#: The most failures that are printed, so that the rest stays in view. The summary table has all.
MAX_FAILURES_SHOWN = 10

#: The ending of each file that a target gets, by its key in the summary.
Outputs = dict[str, str | None]

#: What parts a star's stem from the names of its search's files. No stem holds it.
MARK = "@"
#: The files of a searched star, beside its picture and its candidates' files.
OF_SEARCH: Outputs = {"output": f"{MARK}signals.ecsv", "report": None}

_in_catalogue_terms = partial(in_command_terms, columns=("period", "t0"))


def as_csv(summaries: Iterable[Summary]) -> bytes:
    """The summary table as CSV in UTF-8. A cell is empty where a target has no such value."""
    by_target = (signal_rows(each) if "signals" in each else [each] for each in summaries)
    rows = list(map(_cells, chain.from_iterable(by_target)))
    names = dict.fromkeys(chain(COLUMNS, *rows))
    writer = csv.DictWriter(text := io.StringIO(), list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: inert(cell) for name, cell in each.items()} for each in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cells(summary: Summary) -> Summary:
    row = summary | (summary.get("transit") or {})
    row["warnings"] = " | ".join(summary["warnings"])
    row["corrections"] = " | ".join(summary.get("corrections", ()))
    row["failed_checks"] = " | ".join(failed_checks(summary))
    row["odd_even_significance"] = (summary.get("odd_even") or {}).get("significance")
    row["n_features"] = len(summary["features"]) if "features" in summary else None
    if row.get("depth_unit") == "mmag":
        left = 10 ** (-0.4e-3 * (row.get("depth") or 0))
        row["depth"] = row.get("depth") and 1e6 * (1 - left)
        row["depth_err"] = row.get("depth_err") and 400 * math.log(10) * left * row["depth_err"]
        row["depth_unit"] = "ppm"
    own = {name: row[name] for name in (*COLUMNS, *OPTIONAL) if row.get(name) is not None}
    return own | fit_cells(summary) | search_cells(summary)


def run(args: Namespace) -> tuple[str, Status]:
    """Bring the output folder up to date with the catalogue, and return the report to print."""
    rows = _read(args)
    folder = Folder(args.output, bool(args.overwrite))
    with folder.held():  # A new folder is locked later, once it has been made.
        return _update(folder, rows, args)


def _update(folder: Folder, rows: Sequence[Row], args: Namespace) -> tuple[str, Status]:
    stems = distinct_stems((row.name for row in rows), reserved=[SUMMARY])
    outputs = _distinct_outputs(stems, _outputs(args))
    outputs = [
        OF_SEARCH | {"plot": own["plot"]} if isinstance(row.target, Star) else own
        for row, own in zip(rows, outputs, strict=True)
    ]
    # Unless pictures are unwanted, a candidate gets its page.
    page = _outputs(args)["report"] or (None if args.no_plot else ".report.png")
    suffixes = [list(filter(None, each.values())) for each in outputs]
    names = {stem + end for stem, ends in zip(stems, suffixes, strict=True) for end in ends}
    overviews = [".csv", *[".png"] * bool(set(SEARCHES) & set(args.settings) and not args.no_plot)]
    names |= {SUMMARY + end for end in overviews}
    folder.stems = set(stems)
    _protect_inputs(args.catalogue, rows, [folder.path / name for name in names])
    folder.check(SUMMARY, overviews)

    summaries, jobs, fingerprints = [], {}, {}
    for index, (row, stem) in enumerate(zip(rows, stems, strict=True)):
        if isinstance(row.target, Exception):
            summaries.append(_unfinished(row.name, row.target))
            continue
        fingerprints[index] = _fingerprint(row.target, page)
        earlier = folder.finished(stem, fingerprints[index], suffixes[index])
        summaries.append(earlier or _unfinished(row.name))
        if not earlier:
            folder.check(stem, suffixes[index])
            jobs[index] = (
                partial(_make_files, row.target, outputs[index])
                if isinstance(row.target, Target)
                else partial(_search_files, row.target, outputs[index], page, stem)
            )
    n_earlier = sum(summary["status"] == "ok" for summary in summaries)

    with _cluster(args.scheduler if jobs else None) as (executor, max_queued), folder.opened(names):
        try:
            with closing(run_jobs(jobs, executor, args.workers, max_queued=max_queued)) as finished:
                for index, outcome in finished:
                    warnings = [_in_catalogue_terms(message) for message in outcome.warnings]
                    if isinstance(outcome.value, Exception):
                        summaries[index] = _unfinished(rows[index].name, outcome.value, warnings)
                        continue
                    (measured, files), stem = outcome.value, stems[index]
                    summary = _unfinished(rows[index].name) | measured
                    summary |= {"status": "ok", "warnings": warnings}
                    summary |= {key: end and stem + end for key, end in outputs[index].items()}
                    try:  # The names of a search's files are known only now.
                        folder.check(stem, set(files) - set(suffixes[index]))
                    except FileExistsError as error:
                        summaries[index] = _unfinished(rows[index].name, error, warnings)
                        continue
                    folder.store(stem, files, fingerprints[index], summary)
                    summaries[index] = summary
        except KeyboardInterrupt:
            tell("the same command will go on from here")
            raise
        finally:
            for row, summary in zip(rows, summaries, strict=True):
                summary["warnings"] = [*row.warnings, *summary["warnings"]]
            folder.store(SUMMARY, _overviews(summaries, is_drawn=".png" in overviews))

    failed = any(summary["status"] == "failed" for summary in summaries)
    report = json.dumps(summaries, indent=2) if args.json else _report(summaries, n_earlier, folder)
    return report, Status.TARGETS_FAILED if failed else Status.OK


def _overviews(summaries: Sequence[Summary], is_drawn: bool) -> dict[str, bytes]:
    """The summary table, and any picture of the population's limits, by their endings."""
    files = {".csv": as_csv(summaries)}
    if is_drawn and (figure := population_picture(summaries)):
        figure.savefig(picture := io.BytesIO(), format="png")
        plt.close(figure)
        files[".png"] = picture.getvalue()
    return files


def _outputs(args: Namespace) -> Outputs:
    """The files that the flags ask for."""
    kind = "png" if args.report is True else args.report and args.report.lower().rpartition(".")[2]
    if kind and kind not in PICTURE_FORMATS:
        raise ValueError(
            f"--report {args.report}: each target's page goes into --output, so give only a "
            "format, such as pdf, or nothing"
        )
    report = kind and f".report.{kind}"
    return {"output": ".fits", "plot": None if args.no_plot else ".png", "report": report}


def _distinct_outputs(stems: Sequence[str], outputs: Outputs) -> list[Outputs]:
    """Number the report of a target "a" if its name would be that of the picture of "a.report".

    The stems stay as they are, so that adding --report renames no other file.
    """
    if not outputs["report"]:
        return [outputs] * len(stems)
    taken, (report, _, kind) = set(map(caseless, stems)), outputs["report"].rpartition(".")
    free = (next(r for r in numbered(report) if caseless(stem + r) not in taken) for stem in stems)
    return [outputs | {"report": f"{each}.{kind}"} for each in free]


def _read(args: Namespace) -> list[Row]:
    outcome = attempt(partial(read_catalogue, args.catalogue, args.settings))
    if isinstance(outcome.value, Exception):
        raise outcome.value
    for message in outcome.warnings:
        tell(f"warning: {message}")
    return outcome.value


def _protect_inputs(table: str, rows: Sequence[Row], outputs: Sequence[Path]) -> None:
    """Not even --overwrite may put a result in the place of what it is made from."""
    existing = {identity(path): path for path in outputs if path.exists()}
    inputs = (
        file for row in rows if not isinstance(row.target, Exception) for file in row.target.files
    )
    for path in (Path(table), *inputs) if existing else ():
        if clash := existing.get(identity(path)):
            raise ValueError(f"{clash}: is both an input and an output; give another --output")


def _fingerprint(target: Target | Star, page: str | None) -> str:
    """A hash of all that a target's result depends on.

    Like make, it detects a changed file by its size and date, as reading every file would be slow.
    """
    files = [
        (os.path.realpath(path), stat and (stat.st_size, stat.st_mtime_ns))
        for path in target.files
        for stat in [path.stat() if os.path.exists(path) else None]
    ]
    signal = (target.period, target.t0) if isinstance(target, Target) else (page,)
    facts = (__version__, target.name, files, *signal, target.settings)
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=_degrees).encode()).hexdigest()


def _degrees(coord: SkyCoord) -> tuple[float, float]:
    return coord.ra.deg, coord.dec.deg


def _make_files(target: Target, outputs: Outputs) -> tuple[Summary, dict[str, bytes]]:
    """Fold a target on a worker, and return its summary and the bytes of its files by suffix.

    The worker thus needs no access to the output folder.
    """
    found = target.fold()
    saved, drawn = target.views(found.folded, bool(outputs["plot"] or outputs["report"]))
    with tempfile.TemporaryDirectory(prefix="fourierfold-") as scratch:
        paths = {key: Path(scratch, f"result{end}") for key, end in outputs.items() if end}
        save_result(saved, paths["output"], overwrite=False)
        if "plot" in paths:
            save_picture(drawn, paths["plot"], overwrite=False)
            for body, search in found.searches.items():
                save_limits(search, Path(scratch, f"result{MARK}{body}.png"))
        if "report" in paths:
            save_report(drawn, found.summary, found.fit, paths["report"], overwrite=False)
        files = {
            each.name.removeprefix("result"): each.read_bytes() for each in Path(scratch).iterdir()
        }
        return found.summary, files


def _search_files(
    star: Star, outputs: Outputs, page: str | None, stem: str
) -> tuple[Summary, dict[str, bytes]]:
    """The same for a star that is searched. Each candidate's files have its name after a mark."""
    search, summary = star.search()
    with tempfile.TemporaryDirectory(prefix="fourierfold-") as scratch:

        def paths(name: str) -> dict[str, Path | None]:
            ends = {"output": ".fits", "report": page, "limits": outputs["plot"] and "."}
            return {k: Path(scratch, f"{MARK}{name}{e}") if e else None for k, e in ends.items()}

        save_signals(search, Path(scratch, str(outputs["output"])), overwrite=False)
        if outputs["plot"]:
            save_figure(search.plot(), picture := Path(scratch, "search.png"), overwrite=False)
            picture.rename(picture.with_name(outputs["plot"]))
        summary = star.follow_up(search, summary, paths, overwrite=False)
        for each in summary["candidates"].values():
            each |= {key: each[key] and stem + Path(each[key]).name for key in ("output", "report")}
        for message in summary["warnings"]:
            warn(message)
        return summary, {each.name: each.read_bytes() for each in Path(scratch).iterdir()}


def _unfinished(name: str, error: Exception | None = None, warnings: Sequence[str] = ()) -> Summary:
    return {
        "name": name,
        "status": "pending" if error is None else "failed",
        "error": None if error is None else _in_catalogue_terms(describe(error)),
        "warnings": list(warnings),
    }


@contextmanager
def _cluster(address: str | None) -> Iterator[tuple[Executor | None, int | None]]:
    """A Dask scheduler's executor, and how many jobs keep its workers busy."""
    if address is None:
        yield None, None
        return
    try:
        from distributed import Client
    except ImportError:
        raise RuntimeError("--scheduler needs Dask: pip install 'lk-fourierfold[dask]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"--scheduler {address}: cannot connect ({describe(error)})") from error
    with client:
        n_threads = sum(client.nthreads().values())
        if not n_threads:
            tell(f"waiting for workers to join {address}")
        yield client.get_executor(), max(2 * n_threads, MIN_QUEUED)


def _report(summaries: Sequence[Summary], n_earlier: int, folder: Folder) -> str:
    counts = Counter(summary["status"] for summary in summaries)
    warned = sum(bool(summary["warnings"]) for summary in summaries)
    failures = [f"{each['name']}: {each['error']}" for each in summaries if each["error"]]
    lines = [("Failed", failure) for failure in failures[:MAX_FAILURES_SHOWN]]
    tally = f"{counts['ok'] - n_earlier} folded, {n_earlier} up to date, {counts['failed']} failed"
    lines.append(("Targets", tally + (f"; {warned} with warnings" if warned else "")))
    if searched := [each for each in summaries if "signals" in each]:
        counts_found = [n_candidates(each) for each in searched]
        hosts = f"{sum(map(bool, counts_found))} of {len(searched)} stars that were searched"
        lines.append(("Found", f"{sum(counts_found)} candidates, of {hosts}. {PIXELS}"))
    doubtful = [
        f"{each['name']}: {', '.join(names)}"
        for each in summaries
        if (names := failed_checks(each))
    ]
    lines += [("Check", f"failed for {each}") for each in doubtful[:MAX_FAILURES_SHOWN]]
    lines += of_population(summaries)
    lines.append(("Summary", str(folder.path / f"{SUMMARY}.csv")))
    return "\n".join(f"{label:<11}{printable(text)}" for label, text in lines)
