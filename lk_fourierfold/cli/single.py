"""The command for one star, and the demo."""

import json
import os
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from pathlib import Path

from .. import demo
from ..batch.jobs import attempt
from ..exceptions import TooFewOrbits, held_back
from ..report.text import as_text
from ..report.values import Summary
from ..storage.atomic import check_destination
from .by_name import as_target, find_planet
from .ephemeris import save_times
from .messages import Status, in_command_terms
from .outputs import (
    PICTURE_FORMATS,
    RESULT_FORMATS,
    TABLE_FORMATS,
    format_of,
    save_figure,
    save_fit,
    save_picture,
    save_report,
    save_result,
    save_signals,
)
from .paths import caseless, find_files, identity, numbered, safe_stem
from .search import Star
from .target import Target


def run(args: Namespace) -> tuple[str, Status]:
    """Fold or search one star's files, or fold a named planet, and return the summary to print."""
    files = [] if args.name else find_files(args.files)
    _check_output("--output", args.output, RESULT_FORMATS, args.overwrite, files)
    inputs = [*files, *map(Path, args.published or ())]
    for flag, path in (("--timing", args.timing), ("--predict", args.predict)):
        _check_output(flag, path, TABLE_FORMATS, args.overwrite, inputs)
    for one, other in combinations(filter(None, (args.output, args.timing, args.predict)), 2):
        if _same_file(one, other):
            raise ValueError(f"{other}: is named for two tables; choose another name for one")
    if isinstance(args.report, str):
        _check_output("--report", args.report, PICTURE_FORMATS, args.overwrite, files)
        if args.plot and _same_file(args.report, args.plot):
            raise ValueError(f"--report {args.report}: is the file of --plot; choose another name")
    if not args.no_plot:
        _check_picture(args, files)
    if args.period is None and not args.name:
        summary = _search(Star(None, files, args.settings), args)
        return json.dumps(summary, indent=2) if args.json else as_text(summary), Status.OK
    with held_back() as said:
        planet = find_planet(args) if args.name else None
    target, source = Target(None, files, args.period, args.t0, args.settings), None
    if planet:
        target, source = as_target(planet, args)
    outcome = attempt(partial(_work, target, args))
    if planet and isinstance(outcome.value, TooFewOrbits):
        said.append(
            "The data hold too few orbits for a fold, so the planet was only fitted. It has no "
            "checks, searches or report."
        )
        target, source = as_target(planet, args, unfolded=True)
        outcome = attempt(partial(_fit_unfolded, target, args))
    if isinstance(outcome.value, Exception):
        raise outcome.value
    warnings = [in_command_terms(each) for each in (*said, *outcome.warnings)]
    summary = outcome.value | {"source": source, "warnings": warnings}
    return json.dumps(summary, indent=2) if args.json else as_text(summary), Status.OK


def run_demo(args: Namespace) -> tuple[str, Status]:
    """Run the demo, and return its report."""
    _check_picture(args)
    path = args.plot or _default_picture(Path(demo.DEFAULT_NAME).stem, args.overwrite)
    return demo.run(path, bool(args.overwrite)), Status.OK


def _work(target: Target, args: Namespace) -> Summary:
    found = target.fold()
    folded, summary, fit = found.folded, found.summary, found.fit
    overwrite, picture = bool(args.overwrite), None
    saved, drawn = target.views(folded, not args.no_plot or bool(args.report))
    if args.output:
        save_result(saved, args.output, overwrite)
    stem, report = safe_stem(summary["name"]), args.report
    if report:
        if report is True:
            report = _default_picture(f"{stem}-report", overwrite, beside=args.plot)
        save_report(drawn, summary, fit, report, overwrite)
    if not args.no_plot:
        picture = args.plot or _default_picture(f"{stem}-fourierfold", overwrite, beside=report)
        save_picture(drawn, picture, overwrite)
    summary |= save_times(fit or folded, summary["period"], args)
    return summary | {"output": args.output, "plot": picture, "report": report}


def _search(star: Star, args: Namespace) -> Summary:
    (search, summary), overwrite, picture = star.search(), bool(args.overwrite), None
    stem = safe_stem(summary["name"])
    if args.output:
        save_signals(search, args.output, overwrite)
    if not args.no_plot:
        picture = args.plot or _default_picture(f"{stem}-search", overwrite)
        save_figure(search.plot(), picture, overwrite)

    def beside(path: str, name: str) -> str:
        """A free name for a candidate's file. It is never a light curve's or another output's."""
        root, ending = os.path.splitext(path)
        kept = [*star.files, *filter(None, (args.output, picture))]
        free = (f"{each}{ending}" for each in numbered(f"{root}-{name}"))
        free = (each for each in free if not any(_same_file(each, str(k)) for k in kept))
        return next(e for e in free if overwrite or not os.path.lexists(os.path.expanduser(e)))

    def paths(name: str) -> dict[str, str | None]:
        folder = os.path.dirname(args.plot or "")
        report = (
            args.report
            if isinstance(args.report, str)
            else os.path.join(folder, f"{stem}-report.png")
        )
        return {
            "output": args.output and beside(args.output, name),
            "report": beside(report, name) if args.report or not args.no_plot else None,
        }

    summary = star.follow_up(search, summary, paths, overwrite)
    return summary | {"output": args.output, "plot": picture, "report": None}


def _fit_unfolded(target: Target, args: Namespace) -> Summary:
    (system, summary), overwrite, picture = target.fit_unfolded(), bool(args.overwrite), None
    if args.output:
        save_fit(system, args.output, overwrite)
    if not args.no_plot:
        picture = args.plot or _default_picture(f"{safe_stem(summary['name'])}-fit", overwrite)
        save_figure(system.plot()[0].figure, picture, overwrite)
    summary |= save_times(system[str(target.name)], target.period, args)
    return summary | {"output": args.output, "plot": picture, "report": None}


def _default_picture(stem: str, overwrite: bool, beside: str | None = None) -> str:
    """The first free name for a picture. The user did not choose it, so a clash is no error.

    ``beside`` is the run's other picture, which not even ``overwrite`` may replace.
    """
    names = (f"{each}.png" for each in numbered(stem))
    free = (name for name in names if overwrite or not os.path.lexists(name))
    return next(name for name in free if not (beside and _same_file(name, beside)))


def _same_file(path: str, other: str) -> bool:
    """Whether any file system would take two paths for one file, which need not exist yet."""
    first, second = (caseless(os.path.realpath(os.path.expanduser(each))) for each in (path, other))
    return first == second


def _check_picture(args: Namespace, inputs: Sequence[Path] = ()) -> None:
    _check_output("--plot", args.plot, PICTURE_FORMATS, args.overwrite, inputs)
    if not args.plot and not os.access(os.curdir, os.W_OK):
        raise PermissionError("The current folder is read-only: give --plot PATH for the picture.")


def _check_output(
    flag: str, path: str | None, formats: Sequence[str], overwrite: bool, inputs: Sequence[Path]
) -> None:
    if path is None:
        return
    if format_of(path) not in formats:
        raise ValueError(f"{flag} {path}: the name must end in one of .{', .'.join(formats)}")
    if identity(path) in map(identity, inputs):
        raise ValueError(f"{flag} {path}: is one of the light curves or times; choose another name")
    if not os.access(check_destination(path, overwrite).parent, os.W_OK):
        raise PermissionError(f"{flag} {path}: its folder is read-only; choose another")
