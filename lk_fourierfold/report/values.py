"""What is reported of a fold, as plain values. JSON, the text and the page are made from these."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import astropy.units as u
from astropy.table import Row

from ..checks import table as checks
from ..core.clock import BJD, UNDATED
from ..exceptions import warn
from ..features.finder import the_transit
from ..features.transit import meant_transit, window_centre
from ..features.windows import distance
from ..measure import depth as depths
from ..measure import dips
from ..measure.fold import Fold
from ..parts.names import segment_names
from ..parts.odd_even import odd_even
from ..parts.split import split

Summary = dict[str, Any]

# The furthest that a stale `t0` lies from its transit, in durations. The fits seek as far.
FURTHEST = 2.0
# What the summary calls a kind of date, where that is not its name in lower case.
_T0_FORMATS = {BJD: "jd_tdb", UNDATED: "as_in_file"}


def summarize(
    fold: Fold,
    name: str,
    *,
    duration: float | None = None,
    period_error: u.Quantity | None = None,
    has_epoch: bool = True,
) -> Summary:
    """Summarize a fold. Times are in days, phases in orbits, and depths in ``depth_unit``."""
    solution, (fit, t0) = fold.solution, fold.dated_fit("A summary")
    scale, unit = fold.scale.shown(relative=True)

    def measured(
        phase: u.Quantity, width: u.Quantity, depth: u.Quantity, error: u.Quantity
    ) -> Summary:
        return {
            # From -0.25 to 0.75, as in the picture, so that an eclipse is not at an end.
            "phase": (_orbits(fold, phase) + 0.25) % 1 - 0.25,
            "duration": fold.one_phase(width, "duration"),
            "depth": finite(depth.value * scale),
            "depth_err": finite(error.value * scale),
        }

    features: list[Summary] = [
        measured(dip["phase"], dip["duration"], dip["depth"], dip["error"])
        | {"false_alarm_probability": finite(dip["false_alarm_probability"])}
        for dip in _dips(fold)
    ]
    meant = meant_transit(solution)
    centre = window_centre(meant.transit if meant else None, solution)
    # Without a `duration` of the user's, a dip far from `t0` is not called the transit.
    near = centre * bool(meant and abs(centre) < FURTHEST * meant.transit.duration)
    at_t0 = [
        feature
        for feature in features
        if distance(feature["phase"], near / solution.period) * solution.period
        <= feature["duration"] / 2
        or not has_epoch
    ]
    found = next((feature for feature in at_t0 if (feature["depth"] or 0) > 0), None)
    transit = None
    if duration is not None:
        window = (fold.axis.epoch + centre) * u.day, duration * u.day
        depth = depths.measure(fold, *window, None)
        transit = measured(*window, depth.value, depth.error)
    elif found:
        transit = {key: value for key, value in found.items() if key != "false_alarm_probability"}
    elif weak := _weak_transit(fold):
        transit = measured(*weak)
    elif has_epoch:
        warn("No significant dip was found at `t0`. Give `duration` to measure there anyway.")
    return {
        "name": name,
        "n_cadences": len(fit.all_times),
        "n_segments": len({stretch.segment for stretch in fit.stretches}),
        "n_harmonics": len(solution.harmonics),
        "method": solution.method,
        "period": solution.period,
        "period_err": None if period_error is None else finite(period_error.to_value(u.day)),
        "t0": float(t0.jd),
        "t0_format": _T0_FORMATS.get(fold.clock.name, fold.clock.name.lower()),
        "corrections": dict(fold.corrections),
        "depth_unit": unit or "flux units",
        "checks": [
            {"name": str(key), "value": finite(x), "passed": bool(passed), "remedy": str(remedy)}
            for key, x, passed, remedy in checks.table(fold)
        ],
        "transit": transit,
        "features": [feature for feature in features if feature is not found],
    }


def _weak_transit(fold: Fold) -> tuple[u.Quantity, ...] | None:
    """Return the phase, width, depth and error of a transit at `t0` that a blind search misses."""
    found = the_transit(fold.solution)
    if found and abs(found.centre) < found.width:
        window = (found.centre + fold.axis.epoch) * u.day, found.width * u.day
        with suppress(ValueError):  # The window was not observed, or fills the orbit.
            depth = depths.measure(fold, *window, None)
            return *window, depth.value, depth.error
    return None


def _orbits(fold: Fold, phase: u.Quantity) -> float:
    """Return the orbits from `t0` to a phase on the fold's axis."""
    return fold.phase_of(phase).item() / fold.solution.period


def _dips(fold: Fold) -> Iterable[Row]:
    try:
        return dips.search(fold, None, 0.01)
    except ValueError as error:  # A fold of few harmonics is still worth having.
        warn(f"No dips were sought. {error}")
        return []


def finite(value: float) -> float | None:
    """Return a float, or None if it is not finite, since JSON has no NaN."""
    return float(value) if math.isfinite(value) else None


def of_parts(fold: Fold, summary: Summary, by_parity: bool | None, by: str | None) -> Summary:
    """Measure each part's depth in the window of the summary's transit; None where that fails."""
    transit, scale = summary["transit"], fold.scale.shown(relative=True)[0]
    found: Summary = {"odd_even": None, "parts": None}

    def depth(measured: depths.Depth) -> Summary:
        value, error = (finite(each.value * scale) for each in (measured.value, measured.error))
        return {"depth": value, "depth_err": error}

    if (by_parity or by) and not transit:
        warn("No transit was found to compare between the parts. Give `duration`.")
        return found
    if by_parity:
        try:
            both = odd_even(fold, transit["duration"] * u.day)
            sides = {"odd": depth(both.odd), "even": depth(both.even)}
            found["odd_even"] = sides | {"significance": finite(both.significance)}
        except ValueError as error:
            warn(str(error))
    if by:
        found["parts"], names = [], segment_names(fold) if by == "segment" else {}
        phase = transit["phase"] * fold.solution.period + fold.axis.epoch
        for key, part in split(fold, by).items():
            name = names.get(key, str(key))  # type: ignore[call-overload]
            row = {"label": str(key), "name": name, "depth": None, "depth_err": None}
            with suppress(ValueError):  # This part holds no transit.
                row |= depth(depths.measure(part, phase * u.day, transit["duration"] * u.day, None))
            found["parts"].append(row)
    return found


def failed_checks(summary: Summary) -> list[str]:
    """Return the failed checks' names, each once. A target that was not folded has none."""
    return list(dict.fromkeys(c["name"] for c in summary.get("checks", ()) if not c["passed"]))
