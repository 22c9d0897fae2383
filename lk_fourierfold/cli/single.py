"""The command for one star, and the demo."""

import json
import os
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from pathlib import Path

from astropy.time import Time

from .. import demo
from ..core.options import FITS, READ_OPTIONS, SEARCHES, STAR_OPTIONS
from ..core.progress import with_progress
from ..data.listings import ARCHIVE, as_settings
from ..data.mast import Wanted
from ..exceptions import TooFewOrbits, held_back, warn
from ..fitting.ephemeris import fit_ephemeris
from ..fitting.output.fit import FitResult
from ..lightcurve import FourierFoldedLightCurve
from ..many import attempt
from ..results.storage.atomic import check_destination
from ..results.summary import Summary, as_text
from ..transits.by_name import NamedPlanet, find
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
    save_table,
)
from .paths import caseless, find_files, identity, numbered, safe_stem
from .summary import of_table
from .target import Star, Target

# Any two of these determine the others, so the archive's values are added only until two are known.
_SIZES = ("radius", "mass", "logg", "density")

# By default, transits are predicted for so many days from now, or for so many orbits if longer.
DAYS, ORBITS = 30.0, 3


@with_progress()
def find_planet(args: Namespace) -> NamedPlanet:
    wanted = Wanted(args.mission, args.author, args.exptime, args.sectors)
    reading = {key: value for key, value in args.settings.items() if key in READ_OPTIONS}
    # A fold along transit times needs no better ephemeris.
    return find(args.name, args.period, args.t0, wanted, reading, not args.transit_times)


def as_target(
    planet: NamedPlanet, args: Namespace, unfolded: bool = False
) -> tuple[Target, Summary]:
    """The named planet as a target, and a summary of the choices. Flags override the archive.

    One that stays ``unfolded`` is fitted with its siblings, whatever the flags are.
    """
    siblings = {} if args.no_siblings or args.other_periods else planet.siblings
    fitted = unfolded or any(getattr(args, name) for name in (*FITS, *SEARCHES, "fit_system"))
    star = _listed_star(planet, args) if fitted else {}
    found = {flag: star.get(key) for flag, key in STAR_OPTIONS.items()}
    found["duration"] = planet.duration is not None and planet.duration.value
    found["other_periods"] = [period for period, _ in siblings.values()]
    found["coord"] = planet.coord
    found |= as_settings(planet.source["eccentricity"])
    settings = {key: value for key, value in found.items() if value} | args.settings
    if unfolded:
        settings["fit_system"] = {name: own for name, own in siblings.items() if own[1] is not None}
    elif args.fit_system:
        if untimed := [name for name, (_, t0) in siblings.items() if t0 is None]:
            raise ValueError(
                f"{untimed[0]}: {ARCHIVE} has no transit time, which --fit-system needs; use "
                "--fit-transit, or --no-siblings"
            )
        settings["fit_system"] = siblings
    taken = [key for key in planet.source["from_archive"] if getattr(args, key) is None]
    source = planet.source | {"from_archive": taken, "siblings": list(siblings), "star": star}
    return Target(planet.name, planet.files, planet.period, planet.t0, settings), source


def _listed_star(planet: NamedPlanet, args: Namespace) -> Summary:
    """The archive's values for the star, where a fit or search needs more than the flags give."""
    listed = planet.star
    given = [key for flag, key in STAR_OPTIONS.items() if flag in args.settings]
    sizes = [key for key in dict.fromkeys([*given, *_SIZES]) if key in _SIZES]
    enough = [key for key in sizes if key in given or key in listed][:2]
    return {key: listed[key] for key in (*enough, "teff") if key in listed and key not in given}


def save_times(
    timed: FitResult | FourierFoldedLightCurve, period: float, args: Namespace
) -> Summary:
    """Write what --timing and --predict ask for, and return its part of the summary.

    Times that give no ephemeris are still worth having, so that failure is only a warning.
    """
    found: Summary = {"timing": None, "predict": None, "ephemeris": None}
    if not (args.timing or args.predict):
        return found
    try:
        times = timed.timing()
        if args.timing:
            save_table(times, args.timing, bool(args.overwrite))
            found["timing"] = args.timing
        if args.predict:
            tables = [times, *(args.published or ())]
            ephemeris = fit_ephemeris(tables, period, decay=bool(args.decay))
            now = Time.now().jd
            coming = ephemeris.predict(*args.between or (now, now + max(DAYS, ORBITS * period)))
            save_table(coming, args.predict, bool(args.overwrite))
            described = of_table(ephemeris.to_table()) | {"text": repr(ephemeris).splitlines()}
            found |= {"predict": args.predict, "ephemeris": described}
    except ValueError as error:
        undone = "predicted" if found["timing"] or not args.timing else "timed"
        warn(f"No transits were {undone}. {error}")
    return found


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
