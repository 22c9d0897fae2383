"""A catalogue's summary table: a row for each target, or for each signal of a searched one."""

import csv
import io
import math
from collections.abc import Iterable
from itertools import chain

from ...core.escapes import inert
from ...report import fits, searches, signals
from ...report.values import Summary, failed_checks

#: The columns that every table has.
COLUMNS = (
    "name", "status", "depth", "depth_err", "depth_unit", "duration", "n_features", "period", "t0",
    "t0_format", "n_cadences", "n_segments", "n_harmonics", "output", "warnings", "error",
    "failed_checks", "corrections",
)  # fmt: skip
#: Those that follow if any target has a value for them, before those of the fits and the searches.
OPTIONAL = ("plot", "report", "period_err", "odd_even_significance", *signals.COLUMNS)


def as_csv(summaries: Iterable[Summary]) -> bytes:
    """The summary table as CSV in UTF-8. A cell is empty where a target has no such value."""
    by_target = (signals.as_rows(each) if "signals" in each else [each] for each in summaries)
    rows = list(map(_cells, chain.from_iterable(by_target)))
    names = dict.fromkeys(chain(COLUMNS, *rows))
    writer = csv.DictWriter(text := io.StringIO(), list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: inert(cell) for name, cell in each.items()} for each in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cells(summary: Summary) -> Summary:
    row = summary | (summary.get("transit") or {})
    row["warnings"] = " | ".join(summary["warnings"])
    row["corrections"] = " | ".join(summary.get("corrections", ()))
    row["failed_checks"] = " | ".join(failed_checks(summary))
    row["odd_even_significance"] = (summary.get("odd_even") or {}).get("significance")
    row["n_features"] = len(summary["features"]) if "features" in summary else None
    if row.get("depth_unit") == "mmag":
        left = 10 ** (-0.4e-3 * (row.get("depth") or 0))
        row["depth"] = row.get("depth") and 1e6 * (1 - left)
        row["depth_err"] = row.get("depth_err") and 400 * math.log(10) * left * row["depth_err"]
        row["depth_unit"] = "ppm"
    own = {name: row[name] for name in (*COLUMNS, *OPTIONAL) if row.get(name) is not None}
    return own | fits.as_cells(summary) | searches.as_cells(summary)
