"""Fits, as parts of a summary."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..core.printing import with_error
from ..fitting.model.setup import ECCENTRIC, PHASE_CURVE, TRANSIT
from ..fitting.output.fit import FitResult
from .values import finite

# The derived quantities that get a column in a catalogue's table, beside the parameters.
_QUANTITIES = (
    "period", "mid_transit", "inclination", "radius", "semi_major_axis", "equilibrium_temperature",
    "day_temperature", "albedo",
)  # fmt: skip
# All names that get a column there.
_FITTED = TRANSIT + PHASE_CURVE + ECCENTRIC + _QUANTITIES
#: The names of a fit's columns in a catalogue's table.
COLUMNS = tuple(f"fit_{name}{part}" for name in _FITTED for part in ("", "_err"))


def described(fit: FitResult) -> dict[str, Any]:
    """Return a fit as plain values, for JSON. What was not measured is None."""
    quantities = fit.quantities
    limits = {n: float(q.lower_limit.value) for n, q in quantities.items() if q.lower_limit}
    return {
        "values": {name: finite(fit.values[name]) for name in fit.names},
        "errors": {name: finite(fit.errors[name]) for name in fit.names},
        "quantities": {
            name: {
                "value": finite(q.value.value),
                "error": finite(q.error.value),
                "unit": str(q.value.unit),
            }
            for name, q in quantities.items()
            if name not in fit.names
        },
        "lower_limits": limits,
        "chi2": fit.chi2,
        "dof": fit.dof,
        "corrections": fit.corrections,
    }


def _rows(fit: Mapping[str, Any]) -> Iterator[tuple[str, float | None, float | None, str]]:
    """Yield the name, value, error and unit of each quantity of a fit from `described`."""
    yield from ((name, value, fit["errors"][name], "") for name, value in fit["values"].items())
    yield from (
        (n, q["value"], q["error"], q["unit"]) for n, q in fit.get("quantities", {}).items()
    )


def as_lines(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each line. A phase curve's fit replaces the transit's."""
    alone = summary.get("fit_phase_curve") or summary.get("fit_transit")
    for planet, fit in (summary.get("fit_system") or ({"": alone} if alone else {})).items():
        score = f"chi2 = {fit['chi2']:.1f} for {fit['dof']} degrees of freedom"
        yield "Fit", f"{planet}: {score}" if planet else score
        for name, value, error, unit in _rows(fit):
            if value is not None:
                limit = fit.get("lower_limits", {}).get(name, np.nan)
                text = with_error(value, np.inf if error is None else error, limit)
                yield "", f"{name} = {text} {unit}".replace("±", "+/-").rstrip()


def as_cells(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return a fit's cells in a catalogue's table, by the names in `COLUMNS`."""
    cells: dict[str, Any] = {}
    if fit := summary.get("fit_phase_curve") or summary.get("fit_transit"):
        for name, value, error, _ in _rows(fit):
            if name in _FITTED and error is not None:
                cells |= {f"fit_{name}": value, f"fit_{name}_err": error}
    return cells
