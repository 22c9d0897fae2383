"""A summary as lines of text, each with a label."""

from collections.abc import Sequence

from ..core.escapes import printable
from ..core.printing import readable_time, with_error
from . import fits
from .values import Summary, failed_checks

#: The most features that the text lists, to keep it short. The JSON has all of them.
MAX_FEATURES_SHOWN = 5
#: The label of each further part of a summary that brings its own text.
BLOCKS = {
    "search_rings": "Ring", "search_oblateness": "Oblate", "search_trojans": "Trojans",
    "ephemeris": "Ephemeris",
}  # fmt: skip


def as_text(summary: Summary) -> str:
    """Return the summary as text, with a line for each fact."""
    if "signals" in summary:
        return _of_search(summary)
    source, failed = summary.get("source"), failed_checks(summary)
    lines = [("Target", summary["name"]), *(_source(source, summary["period"]) if source else ())]
    lines += of_fold(summary) if (is_folded := "n_harmonics" in summary) else []
    lines += [("Corrected", text) for text in summary["corrections"].values()]
    for planet, fit in fits.by_planet(summary):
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
