"""What the command reports of a result: as plain values for JSON, and as text."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import astropy.units as u
from astropy.table import Row

from ..core.printing import with_error
from ..exceptions import warn
from ..measure.depth import Depth
from ..result.lightcurve import FourierFoldedLightCurve
from . import fits
from .messages import in_command_terms, printable

Summary = dict[str, Any]

#: More would not fit a short summary; the JSON has all.
MAX_FEATURES_SHOWN = 5


def summarize(
    folded: FourierFoldedLightCurve,
    *,
    duration: float | None,
    period_error: u.Quantity | None,
    has_epoch: bool,
    has_dates: bool,
) -> Summary:
    """Times are in days, phases in orbits, and depths in ``depth_unit``."""
    orbit = folded._orbit
    solution, (fit, t0) = orbit.solution, orbit.dated_fit("A summary")
    scale, unit = orbit.scale.shown(relative=True)

    def measured(
        phase: u.Quantity, width: u.Quantity, depth: u.Quantity, error: u.Quantity
    ) -> Summary:
        return {
            # As in the picture, so that an eclipse is not on the seam.
            "phase": float(phase.to_value(u.day) / solution.period + 0.25) % 1 - 0.25,
            "duration": float(width.to_value(u.day)),
            "depth": _finite(depth.value * scale),
            "depth_err": _finite(error.value * scale),
        }

    features: list[Summary] = [
        measured(dip["phase"], dip["duration"], dip["depth"], dip["error"])
        | {"false_alarm_probability": _finite(dip["false_alarm_probability"])}
        for dip in _dips(folded)
    ]
    at_t0 = [
        feature
        for feature in features
        if abs(feature["phase"]) * solution.period <= feature["duration"] / 2 or not has_epoch
    ]
    found = next((feature for feature in at_t0 if (feature["depth"] or 0) > 0), None)
    transit = None
    if duration is not None:
        depth = folded.depth(0 * u.day, duration * u.day)
        transit = measured(0 * u.day, duration * u.day, depth.value, depth.error)
    elif found:
        transit = {key: value for key, value in found.items() if key != "false_alarm_probability"}
    elif has_epoch:
        warn("No significant dip was found at `t0`. Give `duration` to measure there anyway.")
    return {
        "name": str(folded.meta["LABEL"]),
        "n_cadences": len(fit.all_times),
        "n_segments": len({stretch.segment for stretch in fit.stretches}),
        "n_harmonics": len(solution.harmonics),
        "method": solution.method,
        "period": solution.period,
        "period_err": None if period_error is None else _finite(period_error.to_value(u.day)),
        "t0": float(t0.jd),
        "t0_format": f"jd_{t0.scale}" if has_dates else "as_in_file",
        "depth_unit": unit or "flux units",
        "checks": [
            {
                "name": str(name),
                "value": _finite(value),
                "passed": bool(passed),
                "remedy": in_command_terms(str(remedy)),
            }
            for name, value, passed, remedy in folded.check()
        ],
        "transit": transit,
        "features": [feature for feature in features if feature is not found],
    }


def _dips(folded: FourierFoldedLightCurve) -> Iterable[Row]:
    try:
        return folded.find_dips()
    except ValueError as error:  # A fold of few harmonics is still worth having.
        warn(f"No dips were sought. {error}")
        return []


def _finite(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None


def of_parts(
    folded: FourierFoldedLightCurve, summary: Summary, odd_even: bool | None, split: str | None
) -> Summary:
    """The depths in the window of the summary's transit. What cannot be measured is None."""
    transit, scale = summary["transit"], folded._orbit.scale.shown(relative=True)[0]
    found: Summary = {"odd_even": None, "parts": None}

    def depth(measured: Depth) -> Summary:
        value, error = (_finite(each.value * scale) for each in (measured.value, measured.error))
        return {"depth": value, "depth_err": error}

    if (odd_even or split) and not transit:
        warn("No transit was found to compare between the parts. Give `duration`.")
        return found
    if odd_even:
        try:
            both = folded.odd_even(None if transit["phase"] else transit["duration"] * u.day)
            sides = {"odd": depth(both.odd), "even": depth(both.even)}
            found["odd_even"] = sides | {"significance": _finite(both.significance)}
        except ValueError as error:
            warn(str(error))
    if split:
        found["parts"] = []
        for label, part in folded.split(split).items():
            row = {"label": str(label), "depth": None, "depth_err": None}
            with suppress(ValueError):  # it holds no transit
                row |= depth(part.depth(transit["phase"] * u.cycle, transit["duration"] * u.day))
            found["parts"].append(row)
    return found


def failed_checks(summary: Summary) -> list[str]:
    """Their names, each once. A target that was not folded has none."""
    return list(dict.fromkeys(c["name"] for c in summary.get("checks", ()) if not c["passed"]))


def as_text(summary: Summary) -> str:
    """A line for each fact."""
    period = f"{summary['period']:.12g}"
    if summary["period_err"]:
        period += f" +/- {summary['period_err']:.2g}"
    dates = summary["t0_format"].replace("jd_tdb", "BJD").replace("jd_utc", "JD, UTC")
    lines = [
        ("Target", summary["name"]),
        *(_source(source) if (source := summary.get("source")) else ()),
        ("Cadences", f"{summary['n_cadences']:,}"),
        ("Segments", summary["n_segments"]),
        ("Harmonics", f"{summary['n_harmonics']} ({summary['method']})"),
        ("Period", f"{period} d"),
        ("Epoch", f"{summary['t0']:.6f} ({dates.replace('_', ' ')})"),
    ]
    transit, features, unit = summary["transit"], summary["features"], summary["depth_unit"]
    lines.append(("Transit", _feature(transit, unit) if transit else "none found"))
    for feature in features[:MAX_FEATURES_SHOWN]:
        brighter = (feature["depth"] or 0) < 0
        lines.append(
            ("Bump" if brighter else "Dip", _feature(feature, unit, -1 if brighter else 1))
        )
    if len(features) > MAX_FEATURES_SHOWN:
        lines.append(("", f"and {len(features) - MAX_FEATURES_SHOWN} more, which --json lists"))
    parts = {each["label"]: each for each in summary.get("parts") or ()}
    if both := summary.get("odd_even"):
        lines.append(("Odd-even", f"{both['significance']:.1f} sigma apart"))
        parts = {name: both[name] for name in ("odd", "even")} | parts
    for label, each in parts.items():
        size = (
            "no transit"
            if each["depth"] is None
            else f"{_with_error(each['depth'], each['depth_err'])} {unit}"
        )
        lines.append(("Part", f"{label}: {size}"))
    lines += fits.as_lines(summary)
    failed = failed_checks(summary)
    tally = f"failed: {', '.join(failed)}" if failed else f"all {len(summary['checks'])} passed"
    remedies = [check["remedy"] for check in summary["checks"] if not check["passed"]]
    lines.append(("Checks", tally))
    lines += [("Warning", message) for message in dict.fromkeys([*summary["warnings"], *remedies])]
    files = (("Result", summary["output"]), ("Picture", summary["plot"]))
    lines += [(label, path) for label, path in files if path]
    return "\n".join(f"{label:<11}{printable(str(text))}" for label, text in lines)


def _source(source: Summary) -> list[tuple[str, str]]:
    """What was chosen for a planet that was given by name."""
    kind = " ".join(source["products"][0].split()[:2])
    numbers = ", ".join(each.removeprefix(kind).strip() for each in source["products"])
    seconds = " and ".join(f"{each:.0f}" for each in source["exposures"])
    lines = [("Data", f"{kind} {numbers}; by {source['author']}, at {seconds} s, from MAST")]
    if source["from_archive"]:
        taken = ", ".join(source["from_archive"])
        lines.append(("Ephemeris", f"{taken} from the NASA Exoplanet Archive"))
    if source["siblings"]:
        lines.append(("Siblings", f"{', '.join(source['siblings'])}, taken out by their periods"))
    return lines


def _feature(feature: Summary, unit: str, sign: int = 1) -> str:
    size = "never observed"
    if feature["depth"] is not None and feature["depth_err"] is not None:
        size = f"{_with_error(sign * feature['depth'], feature['depth_err'])} {unit}"
    phase = round(feature["phase"], 3) + 0.0  # No "-0.000".
    return f"{size} over {24 * feature['duration']:.3g} h, at phase {phase:.3f}"


def _with_error(value: float, error: float) -> str:
    """In ASCII, which every terminal and log can show."""
    return with_error(value, error).replace("±", "+/-")
