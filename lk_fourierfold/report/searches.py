"""Searches, as parts of a summary; and the limits of a whole catalogue."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from ..plotting.searches import plot_occurrence
from ..searches.limits import Search, population_limit
from ..searches.oblateness import OblatenessSearch
from ..searches.rings import RingSearch
from ..searches.silhouette import SilhouetteSearch
from ..searches.trojans import TrojanSearch
from ..tables.cells import plain_rows, remarks
from ..tables.text import as_lines
from . import fits

#: Each search's class, the start of its columns, its body's name, and the format of a size.
SEARCHES: dict[str, tuple[type[Search], str, str, str]] = {
    "search_rings": (RingSearch, "ring", "rings", "{:g} radii"),
    "search_oblateness": (OblatenessSearch, "oblateness", "flattening", "{:g}"),
    "search_trojans": (TrojanSearch, "trojan", "trojans", "{:g} ppm"),
}
# The attributes of a `TrojanSearch`, in the order of its table's rows.
POINTS = ("leading", "trailing")
# The values of a search's row that get a column in a catalogue's table.
_COLUMNS = (
    "candidate", "delta_bic", "value", "error", "upper_limit", "radius_limit", "reasons",
    "impostor",
)  # fmt: skip


def described(search: Search) -> dict[str, Any]:
    """Return a search as plain values, with None for a number that is not finite."""
    table = search.to_table()
    rows = [
        row | {"reasons": list(filter(None, row["reasons"].split(" | ")))}
        for row in plain_rows(table)
    ]
    if isinstance(search, SilhouetteSearch):
        found = rows[0] | {"impostor": search.impostor, "fit": fits.described(search.fit)}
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


def as_cells(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return the searches' cells in a catalogue's table. Depths are in ppm."""
    cells = {}
    for key, (kind, start, _, _) in SEARCHES.items():
        found = summary.get(key) or {}
        for prefix, row in (
            {f"{start}_{p}": found[p] for p in POINTS if p in found} or {start: found}
        ).items():
            for name in (each for each in _COLUMNS if each in row):
                value: Any = " | ".join(row[name]) if name == "reasons" else row[name]
                is_size = value and name in ("value", "error", "upper_limit")
                cells[f"{prefix}_{name}"] = kind._size[2] * value if is_size else value
    return cells


def of_population(summaries: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    """Yield a line with the `occurrence` of each body that a catalogue was searched for."""
    for key, found in _searched(summaries).items():
        kind, _, body, size = SEARCHES[key]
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
        for kind, _, body, _ in [SEARCHES[key]]
    }
    return plot_occurrence(curves) if curves else None


def _searched(summaries: Sequence[Mapping[str, Any]]) -> dict[str, list[Mapping[str, Any]]]:
    """Each kind of search's results, those of a searched star's candidates among them."""
    planets = [own for e in summaries for own in (e, *e.get("candidates", {}).values())]
    found = {
        key: [e[key] for e in planets if "log_ratios" in (e.get(key) or ())] for key in SEARCHES
    }
    return {key: each for key, each in found.items() if each}
