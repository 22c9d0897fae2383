"""From a planet's name and the command's flags to a target."""

from argparse import Namespace

from ..archives.listed_values import as_settings
from ..archives.listings import ARCHIVE
from ..archives.planet import NamedPlanet, find
from ..archives.products import Wanted
from ..core.options import FITS, READ_OPTIONS, SEARCHES, STAR_OPTIONS
from ..core.progress import with_progress
from ..report.values import Summary
from .target import Target

# Any two of these determine the others, so the archive's values are added only until two are known.
_SIZES = ("radius", "mass", "logg", "density")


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
