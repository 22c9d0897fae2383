"""What is reported of a fold, as plain values for JSON and the page, and as lines of text."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import astropy.units as u
from astropy.table import Row

from ..core.clock import BJD, UNDATED
from ..core.printing import printable, readable_time, with_error
from ..exceptions import warn
from ..folding.fold import Fold
from ..transits.features.boxes import distance
from ..transits.features.finder import the_transit
from ..transits.features.transit import meant_transit, window_centre
from . import measures
from .checks import table as checks
from .parts import odd_even, segment_names, split

Summary = dict[str, Any]

# The furthest that a stale `t0` lies from its transit, in durations. The fits seek as far.
STALE_T0_REACH = 2.0
# What the summary calls a kind of date, where that is not its name in lower case.
_T0_FORMATS = {BJD: "jd_tdb", UNDATED: "as_in_file"}
#: The most features that the text lists, to keep it short. The JSON has all of them.
MAX_FEATURES_SHOWN = 5
#: The label of each further part of a summary that brings its own text.
BLOCKS = {
    "search_rings": "Ring", "search_oblateness": "Oblate", "search_trojans": "Trojans",
    "ephemeris": "Ephemeris",
}  # fmt: skip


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
    near = centre * bool(meant and abs(centre) < STALE_T0_REACH * meant.transit.duration)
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
        depth = measures.depth_in(fold, *window, None)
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
            depth = measures.depth_in(fold, *window, None)
            return *window, depth.value, depth.error
    return None


def _orbits(fold: Fold, phase: u.Quantity) -> float:
    """Return the orbits from `t0` to a phase on the fold's axis."""
    return fold.phase_of(phase).item() / fold.solution.period


def _dips(fold: Fold) -> Iterable[Row]:
    try:
        return measures.find_dips(fold, None, 0.01)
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

    def depth(measured: measures.Depth) -> Summary:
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
                row |= depth(
                    measures.depth_in(part, phase * u.day, transit["duration"] * u.day, None)
                )
            found["parts"].append(row)
    return found


def failed_checks(summary: Summary) -> list[str]:
    """Return the failed checks' names, each once. A target that was not folded has none."""
    return list(dict.fromkeys(c["name"] for c in summary.get("checks", ()) if not c["passed"]))


def by_planet(summary: Summary) -> Iterator[tuple[str, Summary]]:
    """Yield the most complete fit of each planet. One that was fitted alone has no name."""
    alone = summary.get("fit_phase_curve") or summary.get("fit_transit")
    yield from (summary.get("fit_system") or ({"": alone} if alone else {})).items()


def as_text(summary: Summary) -> str:
    """Return the summary as text, with a line for each fact."""
    if "signals" in summary:
        return _of_search(summary)
    source, failed = summary.get("source"), failed_checks(summary)
    lines = [("Target", summary["name"]), *(_source(source, summary["period"]) if source else ())]
    lines += of_fold(summary) if (is_folded := "n_harmonics" in summary) else []
    lines += [("Corrected", text) for text in summary["corrections"].values()]
    for planet, fit in by_planet(summary):
        lines += _block("Fit", [f"{planet}: " * bool(planet) + fit["text"][0], *fit["text"][1:]])
    for key, label in BLOCKS.items():
        lines += _block(label, summary[key]["text"]) if summary.get(key) else []
    tally = f"failed: {', '.join(failed)}" if failed else f"all {len(summary['checks'])} passed"
    remedies = [check["remedy"] for check in summary["checks"] if not check["passed"]]
    lines += [("Checks", tally)] * is_folded
    lines += [("Warning", message) for message in dict.fromkeys([*summary["warnings"], *remedies])]
    return _joined(lines, summary)


def _of_search(summary: Summary) -> str:
    """The signals, and then each candidate's own summary."""
    lines = [("Target", summary["name"]), *_block("Found", summary["text"])]
    lines += [("Corrected", text) for text in summary["corrections"].values()]
    lines += [("Warning", message) for message in summary["warnings"]]
    return "\n\n".join([_joined(lines, summary), *map(as_text, summary["candidates"].values())])


def _block(label: str, text: Sequence[str]) -> list[tuple[str, str]]:
    return [(label * (k == 0), line) for k, line in enumerate(text)]


def _joined(lines: Sequence[tuple[str, str]], summary: Summary) -> str:
    """The lines as text, and after them the files that were written."""
    files = {"Result": "output", "Picture": "plot", "Report": "report"}
    files |= {"Times": "timing", "Predicted": "predict"}
    lines = [*lines, *((label, summary[key]) for label, key in files.items() if summary.get(key))]
    # Every terminal and log can show ASCII.
    return "\n".join(f"{label:<11}{printable(str(text))}" for label, text in lines).replace(
        "±", "+/-"
    )


def of_fold(summary: Summary) -> list[tuple[str, str]]:
    """Return the labelled lines that say what was folded, and what was found in it."""
    period = f"{summary['period']:.12g}"
    if summary["period_err"]:
        period += f" +/- {summary['period_err']:.2g}"
    named = summary["t0_format"]
    dates = {"jd_tdb": "BJD", "as_in_file": "as in file"}.get(
        named, named.upper().replace("_", ", ")
    )
    lines = [
        ("Cadences", f"{summary['n_cadences']:,}"),
        ("Segments", summary["n_segments"]),
        ("Harmonics", f"{summary['n_harmonics']} ({summary['method']})"),
        ("Period", f"{period} d"),
        ("Epoch", f"{summary['t0']:.6f} ({dates})"),
    ]
    transit, features, unit = summary["transit"], summary["features"], summary["depth_unit"]
    lines.append(("Transit", _feature(transit, unit) if transit else "none found"))
    for feature in features[:MAX_FEATURES_SHOWN]:
        brighter = (feature["depth"] or 0) < 0
        lines.append(
            ("Bump" if brighter else "Dip", _feature(feature, unit, -1 if brighter else 1))
        )
    if len(features) > MAX_FEATURES_SHOWN:
        lines.append(("", f"and {len(features) - MAX_FEATURES_SHOWN} more"))
    parts = {each["name"]: each for each in summary.get("parts") or ()}
    if both := summary.get("odd_even"):
        lines.append(("Odd-even", f"{both['significance']:.1f} sigma apart"))
        parts = {name: both[name] for name in ("odd", "even")} | parts
    for label, each in parts.items():
        size = (
            "no transit"
            if each["depth"] is None
            else f"{with_error(each['depth'], each['depth_err'])} {unit}"
        )
        lines.append(("Part", f"{label}: {size}"))
    return lines


def _source(source: Summary, period: float) -> list[tuple[str, str]]:
    """Return the lines that say which data and values were chosen for a planet given by name."""
    lines = []
    for own in source["pipelines"]:
        kind = " ".join(own["products"][0].split()[:2])
        numbers = ", ".join(each.removeprefix(kind).strip() for each in own["products"])
        seconds = " and ".join(f"{each:.0f}" for each in own["exposures"])
        made = f"of {own['identifiers'][0]}, by {own['author']}, at {seconds} s"
        lines.append(("Data", f"{kind} {numbers}; {made}, from MAST"))
    if source["from_archive"]:
        taken = ", ".join(source["from_archive"])
        lines.append(("Ephemeris", f"{taken} from the NASA Exoplanet Archive"))
    if source["listed"]:
        lines.append(("Refined", _refinement(source["listed"], period)))
    if source["siblings"]:
        lines.append(("Siblings", f"{', '.join(source['siblings'])}, taken out by their periods"))
    if source["star"]:
        values = (f"{key} {x:g}{f' +/- {e:g}' * (e > 0)}" for key, (x, e) in source["star"].items())
        lines.append(("Star", f"{', '.join(values)}, from the NASA Exoplanet Archive"))
    return lines


def _refinement(listed: Summary, period: float) -> str:
    if not listed["seen"]:
        return "no: the transit is too weak in these data"
    if not listed["shift"]:
        return "no need: the listed values fit these data"
    change, side = period - listed["period"], "later" if listed["shift"] > 0 else "earlier"
    moved = f"transits come up to {readable_time(abs(listed['shift']))} {side} than listed"
    return moved + f"; the period changed by {change:+.2g} d" * bool(change)


def _feature(feature: Summary, unit: str, sign: int = 1) -> str:
    size = "never observed"
    if feature["depth"] is not None and feature["depth_err"] is not None:
        size = f"{with_error(sign * feature['depth'], feature['depth_err'])} {unit}"
    phase = round(feature["phase"], 3) + 0.0  # Adding 0 avoids "-0.000".
    return f"{size} over {24 * feature['duration']:.3g} h, at phase {phase:.3f}"
