"""Fits and searches as parts of a summary, and as cells of a catalogue's table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from astropy.table import Table
from matplotlib.figure import Figure

from ..fitting.output.fit import FitResult
from ..results.summary import Summary, by_planet
from ..results.tables.cells import LIMITS, PPM, label_of, plain_rows, remarks
from ..results.tables.text import as_lines
from ..searches.limits import Search, population_limit
from ..searches.planets.result import PlanetSearch
from ..searches.planets.vetting import CANDIDATE, WEAK
from ..searches.silhouettes import OblatenessSearch, RingSearch, SilhouetteSearch
from ..searches.trojans import TrojanSearch
from ..show.searches import plot_occurrence

#: Each search's class, the start of its columns, its body's name, and the format of a size.
BODIES: dict[str, tuple[type[Search], str, str, str]] = {
    "search_rings": (RingSearch, "ring", "rings", "{:g} radii"),
    "search_oblateness": (OblatenessSearch, "oblateness", "flattening", "{:g}"),
    "search_trojans": (TrojanSearch, "trojan", "trojans", "{:g} ppm"),
}
# The attributes of a `TrojanSearch`, in the order of its table's rows.
POINTS = ("leading", "trailing")
# The values of a search's row that get a column in a catalogue's table.
SEARCH_COLUMNS = (
    "candidate", "delta_bic", "value", "error", "upper_limit", "radius_limit", "reasons",
    "impostor",
)  # fmt: skip

#: The names of a signal's columns in a catalogue's table.
SIGNAL_COLUMNS = ("verdict", "snr", "false_alarm_probability", "reasons")


def of_table(table: Table) -> dict[str, Any]:
    """Return a table of quantities as plain values, for JSON. What was not measured is None."""
    rows = {row["parameter"]: row for row in plain_rows(table)}
    return {
        "quantities": {
            name: {key: row.get(key, "") for key in ("value", "error", "unit")}
            for name, row in rows.items()
        },
        **{f"{k}s": {n: row[k] for n, row in rows.items() if row.get(k)} for k in LIMITS},
        "text": as_lines(table),
    }


def of_fit(fit: FitResult) -> dict[str, Any]:
    found = of_table(fit.to_table())
    own = {name: found["quantities"].pop(name) for name in fit.names}
    return {
        **{
            f"{key}s": {name: each[key] for name, each in own.items()} for key in ("value", "error")
        },
        **found,
        "chi2": fit.chi2,
        "dof": fit.dof,
        "corrections": fit.corrections,
        "text": [f"chi2 = {fit.chi2:.1f} for {fit.dof} degrees of freedom", *found["text"]],
    }


def fit_cells(summary: Summary) -> dict[str, Any]:
    """Return a fit's cells in a catalogue's table. Depths and amplitudes are in ppm."""
    cells: dict[str, Any] = {}
    for _, fit in by_planet(summary):
        pairs = {name: (x, fit["errors"][name]) for name, x in fit["values"].items()}
        pairs |= {name: (each["value"], each["error"]) for name, each in fit["quantities"].items()}
        for name, (value, error) in pairs.items():
            own = {"": None if error is None else value, "_err": error}
            own |= {f"_{k}": fit[f"{k}s"][name] for k in LIMITS if name in fit.get(f"{k}s", ())}
            factor = 1e6 if label_of(name).shown is PPM else 1
            cells |= {f"fit_{name}{end}": x and factor * x for end, x in own.items()}
    return {name: each for name, each in cells.items() if not name.startswith("fit_star_")}


def of_search(search: Search) -> dict[str, Any]:
    """Return a search as plain values, with None for a number that is not finite."""
    table = search.to_table()
    rows = [
        row | {"reasons": list(filter(None, row["reasons"].split(" | ")))}
        for row in plain_rows(table)
    ]
    if isinstance(search, SilhouetteSearch):
        found = rows[0] | {"impostor": search.impostor, "fit": of_fit(search.fit)}
    else:
        found = dict(zip(POINTS, rows, strict=True))
    return found | {
        "assumptions": search.assumptions,
        "limits": [
            {"size": x, "completeness": search._completeness(x), "log_ratio": search._log_ratio(x)}
            for x in search._listed
        ],
        "log_ratios": search._log_ratio(search._drawn).tolist(),
        "text": [search._verdict, *as_lines(table), *remarks(table)],
    }


def search_cells(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return the searches' cells in a catalogue's table. Depths are in ppm."""
    cells = {}
    for key, (kind, start, _, _) in BODIES.items():
        found = summary.get(key) or {}
        for prefix, row in (
            {f"{start}_{p}": found[p] for p in POINTS if p in found} or {start: found}
        ).items():
            for name in (each for each in SEARCH_COLUMNS if each in row):
                value: Any = " | ".join(row[name]) if name == "reasons" else row[name]
                is_size = value and name in ("value", "error", "upper_limit")
                cells[f"{prefix}_{name}"] = kind._size[2] * value if is_size else value
    return cells


def of_population(summaries: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    """Yield a line with the `occurrence` of each body that a catalogue was searched for."""
    for key, found in _searched(summaries).items():
        kind, _, body, size = BODIES[key]
        limits = population_limit([[each["log_ratio"] for each in own["limits"]] for own in found])
        bounds = (f"under {each:.1%}" if each < 1 else "no limit" for each in limits)
        sizes = (size.format(kind._size[2] * each) for each in kind._listed)
        said = map(" at ".join, zip(bounds, sizes, strict=True))
        text = f"{', '.join(said)} (95%)" if limits.min() < 1 else "the data constrain nothing"
        yield "Occurrence", f"{body}, in {len(found)} planets: {text}"


def population_picture(summaries: Sequence[Mapping[str, Any]]) -> Figure | None:
    """Draw each body's `occurrence` against its size; None if there was no search."""
    curves = {
        f"{body.capitalize()}, in {len(found)} planets": (
            kind._size[2] * kind._drawn,
            population_limit([each["log_ratios"] for each in found]),
            kind._size[1],
        )
        for key, found in _searched(summaries).items()
        for kind, _, body, _ in [BODIES[key]]
    }
    return plot_occurrence(curves) if curves else None


def _searched(summaries: Sequence[Mapping[str, Any]]) -> dict[str, list[Mapping[str, Any]]]:
    """Each kind of search's results, those of a searched star's candidates among them."""
    planets = [own for e in summaries for own in (e, *e.get("candidates", {}).values())]
    found = {key: [e[key] for e in planets if "log_ratios" in (e.get(key) or ())] for key in BODIES}
    return {key: each for key, each in found.items() if each}


def of_signals(search: PlanetSearch) -> Summary:
    """Return the search's part of a summary. Times are in days, and depths in ppm."""
    table = search.to_table()
    table.meta.pop("comments", None)  # The summary lists the corrections itself.
    return {
        "signals": [row | {"depth": 1e6 * row["depth"]} for row in plain_rows(table)],
        "text": [search._tally, *as_lines(table), *remarks(table)],
    }


def n_candidates(summary: Summary) -> int:
    return sum(each["verdict"] == CANDIDATE for each in summary.get("signals", ()))


def signal_rows(summary: Summary) -> list[Summary]:
    """A searched star's rows in a catalogue's table: its significant signals, or else its best."""
    shown = [each for each in summary["signals"] if each["verdict"] != WEAK] or summary["signals"]
    rows = []
    for each in shown:
        folded = summary["candidates"].get(each["name"], {})
        own = {key: each[key] for key in ("period", "t0", "duration", "depth")}
        row = summary | own | {"name": f"{summary['name']} {each['name']}", "depth_unit": "ppm"}
        warnings = [*summary["warnings"], *folded.get("warnings", ())]
        rows.append(
            row | folded | {key: each[key] for key in SIGNAL_COLUMNS} | {"warnings": warnings}
        )
    return rows or [summary]
