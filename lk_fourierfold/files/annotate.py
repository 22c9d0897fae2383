"""Make a producer's table say for itself what the producer's documents say of it."""

import re

import astropy.units as u
import numpy as np
from astropy.table import Table

from .columns import ColumnKey, as_floats, plain_name
from .producers import Producer, find, has_header

Keys = tuple[ColumnKey | None, ColumnKey | None, ColumnKey | None]


def annotate(table: Table, producer: Producer, asked: Keys) -> tuple[Table, Keys]:
    """The table with its names, units and time formats; and its time, flux and error columns.

    Those that the user ``asked`` for prevail. None leaves a column to the general rules.
    """
    if producer.names and not has_header(table):
        table.rename_columns(table.colnames[: len(producer.names)], producer.names)
    _check_one_star(table, producer)
    if producer.bands and asked[1] is None:
        table, asked = _one_band_a_row(table, producer), (None, None, None)
    for name in table.colnames:
        for pattern, unit in producer.units.items():
            if re.fullmatch(pattern, plain_name(name)):
                table[name].unit = unit
    times = [(find(table, pattern), label) for pattern, label in producer.times.items()]
    for name, label in times:
        if name:
            table[name].description = label
    if producer.instrument and (instrument := producer.instrument(table)) is not None:
        table["instrument"] = instrument

    time, flux, error = asked
    if time is None:
        time = next((name for name, _ in times if name), None)
    if flux is None:
        pairs = [(find(table, own), find(table, its)) for own, its in producer.fluxes.items()]
        flux, own_error = next((pair for pair in pairs if pair[0]), (None, None))
        error = own_error if error is None else error
    return table, (time, flux, error)


def _check_one_star(table: Table, producer: Producer) -> None:
    names = [name for pattern in producer.star if (name := find(table, pattern))]
    if any(len(np.unique(table[name])) > 1 for name in names):
        raise ValueError(
            f"holds several stars, told apart by {', '.join(names)}; save the rows of one"
        )


def _one_band_a_row(table: Table, producer: Producer) -> Table:
    blocks = [
        [as_floats(table, str(find(table, pattern))) for pattern in patterns]
        for patterns in producer.bands.values()
    ]
    time, mag, error = np.hstack(blocks)
    band = np.repeat(list(producer.bands), len(table))
    # A band that was not observed has a sentinel for its time too.
    rows = np.argsort(time, kind="stable")
    columns = np.where(time > 0, time, np.nan), mag * u.mag, error * u.mag, band
    return Table(columns, names=("time", "mag", "mag_err", "band"), meta=table.meta)[rows]
