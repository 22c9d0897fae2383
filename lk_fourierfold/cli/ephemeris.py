"""A planet's transit times and its coming transits, as the command writes them."""

from argparse import Namespace

from astropy.time import Time

from ..ephemerides.entry import fit_ephemeris
from ..exceptions import warn
from ..fitting.output.fit import FitResult
from ..report.fits import of_table
from ..report.values import Summary
from ..result.lightcurve import FourierFoldedLightCurve
from .outputs import save_table

# By default, transits are predicted for so many days from now, or for so many orbits if longer.
DAYS, ORBITS = 30.0, 3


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
