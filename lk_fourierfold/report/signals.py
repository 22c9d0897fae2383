"""A search for planets, as a summary and as rows of a catalogue's table."""

from ..discovery.result import PlanetSearch
from ..discovery.vetting import CANDIDATE, WEAK
from ..tables.cells import plain_rows, remarks
from ..tables.text import as_lines
from .values import Summary

#: The names of a signal's columns in a catalogue's table.
COLUMNS = ("verdict", "snr", "false_alarm_probability", "reasons")


def described(search: PlanetSearch) -> Summary:
    """Return the search's part of a summary. Times are in days, and depths in ppm."""
    table = search.to_table()
    table.meta.pop("comments", None)  # The summary lists the corrections itself.
    return {
        "signals": [row | {"depth": 1e6 * row["depth"]} for row in plain_rows(table)],
        "text": [search._tally, *as_lines(table), *remarks(table)],
    }


def n_candidates(summary: Summary) -> int:
    return sum(each["verdict"] == CANDIDATE for each in summary.get("signals", ()))


def as_rows(summary: Summary) -> list[Summary]:
    """A searched star's rows in a catalogue's table: its significant signals, or else its best."""
    shown = [each for each in summary["signals"] if each["verdict"] != WEAK] or summary["signals"]
    rows = []
    for each in shown:
        folded = summary["candidates"].get(each["name"], {})
        own = {key: each[key] for key in ("period", "t0", "duration", "depth")}
        row = summary | own | {"name": f"{summary['name']} {each['name']}", "depth_unit": "ppm"}
        warnings = [*summary["warnings"], *folded.get("warnings", ())]
        rows.append(row | folded | {key: each[key] for key in COLUMNS} | {"warnings": warnings})
    return rows or [summary]
