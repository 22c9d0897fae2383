"""Fits and ephemerides, as parts of a summary."""

from collections.abc import Iterator, Mapping
from typing import Any

from astropy.table import Table

from ..fitting.output.fit import FitResult
from ..tables.cells import LIMITS, plain_rows
from ..tables.labels import PPM, label_of
from ..tables.text import as_lines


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


def described(fit: FitResult) -> dict[str, Any]:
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


def by_planet(summary: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Yield the most complete fit of each planet. One that was fitted alone has no name."""
    alone = summary.get("fit_phase_curve") or summary.get("fit_transit")
    yield from (summary.get("fit_system") or ({"": alone} if alone else {})).items()


def as_cells(summary: Mapping[str, Any]) -> dict[str, Any]:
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
