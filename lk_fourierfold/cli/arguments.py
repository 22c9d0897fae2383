"""The command's flags, and which go together."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from ..core.options import (
    FITS,
    FOLD_OPTIONS,
    NONE,
    PERIOD_OPTIONS,
    READ_OPTIONS,
    SEARCHES,
    STAR_OPTIONS,
)
from ..version import __version__
from . import values
from .messages import Status, tell
from .paths import planet_name

#: Flags that say how a target is read, folded and measured.
SETTINGS = (
    READ_OPTIONS | FOLD_OPTIONS | {"duration", "refine", "denoised", "odd_even", "split", *FITS}
) | {*SEARCHES, *STAR_OPTIONS, "eccentric", "chromatic", "libration", "search_periods"}

#: Flags that choose among what the archives have of a planet.
BY_NAME = {"mission", "author", "exptime", "sectors", "no_siblings", "fit_system"}

USAGE = """\
%(prog)s "PLANET b" [options]
       %(prog)s FILES... [options]
       %(prog)s FILES... --period P --t0 T [options]
       %(prog)s --catalogue TABLE --output FOLDER [options]
       %(prog)s --demo"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        tell(f"error: {message} (see --help)")
        self.exit(Status.USAGE)


def _typed(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """Wrap a converter so that argparse shows its ValueError's message, and not a generic one."""

    def converted(text: str) -> Any:
        try:
            return convert(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return converted


def _name(text: str) -> str:
    if not text:  # An unset shell variable must not pass for a flag that was left out.
        raise argparse.ArgumentTypeError("it is empty")
    return text


def parser() -> argparse.ArgumentParser:
    """The command's parser. A flag that is left out is None, so the library's default applies."""
    whole = _Parser(
        prog="fourierfold",
        usage=USAGE,
        description="Recover a planet's whole orbit from its light curve (Samsing 2015).",
        allow_abbrev=False,  # A new flag could break a script that abbreviates another.
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    days, column = _typed(values.days), _typed(values.column)

    add = whole.add_argument
    add("files", nargs="*", metavar="FILES",
        help="one star's light curves (files, globs, folders), or a planet's name")  # fmt: skip
    add("--demo", **switch, help="run on a simulated planet; needs no files and no network")
    add("--version", action="version", version=f"%(prog)s {__version__}")

    add = whole.add_argument_group("the signal").add_argument
    add("--period", type=days, metavar="P",
        help="in days, or with a unit, as in 52.9h (default: search for planets)")  # fmt: skip
    add("--search-periods", type=days, nargs=2, metavar=("MIN", "MAX"),
        help="the periods of that search (default: 0.2 days to the data's span)")  # fmt: skip
    add("--t0", type=_typed(values.number), metavar="T",
        help="a mid-transit time, in BJD or on the light curve's own axis")  # fmt: skip
    add("--duration", type=_typed(partial(values.days, unit=None)), metavar="D",
        help="the window for the depth, as in 3.9h (default: from a search for dips)")  # fmt: skip
    add("--odd-even", **switch, help="compare the depths of odd and even transits")
    add(
        "--split",
        choices=("odd_even", "segment", "band"),
        help="report the depth in each such part",
    )
    add("--refine", **switch, help="improve the period and the epoch before the fold")

    add = whole.add_argument_group("a planet by name").add_argument
    add("--mission", type=str.lower, choices=("kepler", "k2", "tess", "all"),
        help="default: the one with the most days of data")  # fmt: skip
    add("--author", type=_name, help="the pipeline, such as QLP (default: each sector's best)")
    add("--exptime", type=_typed(values.number), metavar="SECONDS",
        help="the cadence (default: the longest in each sector)")  # fmt: skip
    add("--sectors", type=int, nargs="+", action="extend", metavar="N",
        help="sectors, quarters or campaigns (default: all)")  # fmt: skip
    add("--no-siblings", **switch, help="do not solve for the star's other transiting planets")

    add = whole.add_argument_group("the method").add_argument
    add("--method", choices=("optimal", "samsing"), help="default: optimal")
    add("--n-harmonics", type=_typed(values.harmonics), metavar="N",
        help="auto (default), nyquist or a number")  # fmt: skip
    add("--symmetric", **switch, help="keep only the cosines")
    add("--other-periods", type=_typed(values.other_period), nargs="+", action="extend",
        metavar="P", help="other planets to take out; each P or P:TIMES")  # fmt: skip
    add("--regressors", nargs="+", action="extend", metavar="COLUMN",
        help="known trends to solve for jointly: columns, pointing, or none "
        "(default: pointing, where the flux follows it)")  # fmt: skip
    add("--transit-times", type=_typed(values.transit_times), metavar="TIMES",
        help="fold along these: measure, FILE or FILE:PLANET; none is a strict period")  # fmt: skip
    add("--dilution", type=_typed(values.dilution), metavar="FRACTION",
        help="of the flux that is other stars': a number, one for each file with / between them, "
        "'header', or 0 for no correction (default: the header's, for SAP flux)")  # fmt: skip

    add = whole.add_argument_group("fits").add_argument
    add("--fit-transit", **switch, help="fit a planet's transit")
    add("--fit-phase-curve", **switch, help="fit its transit, eclipse and phase curve")
    add("--fit-system", **switch, help="fit a named planet together with its siblings")
    add("--eccentric", action=argparse.BooleanOptionalAction,
        help="fit the planet's eccentricity (default: as the data ask)")  # fmt: skip
    add("--chromatic", action=argparse.BooleanOptionalAction,
        help="fit a radius for each band (default: as the data ask)")  # fmt: skip

    add = whole.add_argument_group("searches, each of which also sets a limit").add_argument
    add("--search-rings", **switch, help="look for a ring")
    add("--search-oblateness", **switch, help="look for a flattened planet")
    add("--search-trojans", **switch, help="look for dips at the two Lagrange points")
    add("--libration", type=_typed(values.libration), metavar="DEGREES",
        help="the trojans' swing to each side (default: all up to 30)")  # fmt: skip

    add = whole.add_argument_group("transit times; each table as .csv, .ecsv or .tex").add_argument
    add("--timing", type=_name, metavar="PATH", help="save the time of each transit")
    add("--predict", type=_name, metavar="PATH", help="fit an ephemeris, and save coming transits")
    add("--between", type=_typed(values.date), nargs=2, metavar=("START", "STOP"),
        help="their dates, as 2027-03-01 or in BJD (default: the next 30 days)")  # fmt: skip
    add("--published", nargs="+", action="extend", metavar="TIMES",
        help="further times for that ephemeris; each FILE or FILE:PLANET")  # fmt: skip
    add("--decay", **switch, help="let its period change")

    add = whole.add_argument_group(
        "the star, for fits and searches; each as 1.02 or 1.02+-0.03"
    ).add_argument
    measured: dict[str, Any] = {"type": _typed(values.measured), "metavar": "X"}
    add("--star-radius", **measured, help="in the Sun's")
    add("--star-mass", **measured, help="in the Sun's")
    add("--star-density", **measured, help="in g/cm^3")
    add("--teff", **measured, help="in K")
    add("--logg", **measured, help="in cgs")

    add = whole.add_argument_group("reading").add_argument
    add("--coord", nargs="+", metavar=("RA", "DEC"),
        help='the star\'s position, to make times barycentric: 97.637 29.672, in degrees, or '
        '"06:30:32.8 +29:40:20" (default: from a header)')  # fmt: skip
    add("--time-column", type=column, metavar="COLUMN", help="a name, or a number from 0")
    add("--flux-column", type=column, metavar="COLUMN", help="such as sap_flux")
    add("--flux-err-column", type=column, metavar="COLUMN", help="the errors of the flux")
    add("--time-format", metavar="FORMAT", help="of a table: bjd, bkjd, btjd, mjd, bjd-2450000...")
    add("--flux-unit", metavar="UNIT", help="of a table, such as mag or ppm")
    add("--band", type=_name, help="the one band or instrument to fold (default: all)")
    add("--quality-bitmask", metavar="MASK", help="none, default, hard, hardest or a number")

    group = whole.add_argument_group("output")
    add, picture = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--output", type=_name, metavar="PATH",
        help="save the result as .fits, .ecsv or .csv; for a catalogue, a folder")  # fmt: skip
    add("--denoised", **switch, help="save the denoised curve, and not the unbiased one")
    picture("--plot", type=_name, metavar="PATH",
            help="the picture: .png, .pdf, .svg... (default: NAME-fourierfold.png)")  # fmt: skip
    picture("--no-plot", **switch, help="draw no picture")
    add("--report", type=_name, nargs="?", const=True, metavar="PATH",
        help="also draw a page to judge the planet by (default: NAME-report.png); "
        "for a catalogue, only its format, such as pdf")  # fmt: skip
    add("--json", **switch, help="print the summary as JSON")
    add("--overwrite", **switch, help="replace files that exist")

    group = whole.add_argument_group("catalogues")
    add, where = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--catalogue", "--catalog", type=_name, metavar="TABLE",
        help="a table of name, files, period and t0; no period means a search")  # fmt: skip
    where("--workers", type=_typed(values.count), metavar="N",
          help="local processes (default: one for each core)")  # fmt: skip
    where("--scheduler", type=_name, metavar="ADDRESS", help="run on this Dask scheduler")
    return whole


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse the flags, and refuse those that do not go together.

    The result also has ``name``, a planet's or None, and ``settings``, the given flags of
    `SETTINGS`.
    """
    whole = parser()
    args = whole.parse_intermixed_args(argv)
    try:
        args.coord = args.coord and values.coord(args.coord)
    except ValueError as error:
        whole.error(f"argument --coord: {error}")
    given = {key: value for key, value in vars(args).items() if value not in (None, [])}
    if args.regressors == [NONE]:
        given["regressors"] = []

    def refuse(keys: set[str], reason: str) -> None:
        for key in sorted(keys & set(given)):
            whole.error(f"{'FILES' if key == 'files' else '--' + key.replace('_', '-')} {reason}")

    args.name = planet_name(args.files)
    if not args.name:
        refuse(BY_NAME, 'needs a planet\'s name, such as "HAT-P-7 b"')
    is_search = bool(args.files) and args.period is None and not args.name
    if is_search:
        refuse({"t0", *PERIOD_OPTIONS}, "needs --period; without it, the files are searched")
    elif not args.catalogue:
        refuse({"search_periods"}, "is for a search: give FILES, and no --period")
    if not (args.fit_transit or args.fit_phase_curve or args.fit_system or is_search):
        refuse({"eccentric", "chromatic"}, "needs --fit-transit, --fit-phase-curve or --fit-system")
        if not (set(SEARCHES) & set(given) or args.catalogue):
            refuse(set(STAR_OPTIONS), "needs --fit-transit, another fit, or a search")
    if is_search or args.catalogue:
        refuse({"timing", "predict"}, "is for one planet: give its name, or FILES and --period")
    if not args.predict:
        refuse({"between", "published", "decay"}, "needs --predict")
    if not args.search_trojans:
        refuse({"libration"}, "needs --search-trojans")
    if args.fit_system:
        refuse({"other_periods"}, "cannot go with --fit-system, which takes the archive's siblings")
    if args.demo:
        refuse(set(given) - {"demo", "plot", "overwrite"}, "cannot go with --demo")
    elif args.catalogue:
        refuse({"files", "period", "t0"}, "cannot go with --catalogue, whose table gives that")
        refuse({"plot"}, "cannot go with --catalogue, which draws a picture for each target")
        if not args.output:
            whole.error("--catalogue needs --output FOLDER")
    else:
        refuse({"workers", "scheduler"}, "needs --catalogue")
        if not args.files:
            swallowed = args.regressors or args.other_periods or isinstance(args.report, str)
            whole.error(
                "give FILES first" if swallowed else "give FILES, a name, --catalogue or --demo"
            )
        if not args.output:
            refuse({"denoised"}, "needs --output; the picture is always denoised")
        if args.t0 is None and not (args.transit_times or args.name or is_search):
            refuse({"duration", "symmetric"}, "needs --t0")
    args.settings = {key: value for key, value in given.items() if key in SETTINGS}
    return args
