"""From any table to a light curve."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
from astropy.table import Table, vstack
from lightkurve.units import ppm, ppt

from ...core.arrays import Floats, robust_sigma
from ...core.clock import Position
from ...exceptions import warn
from . import rows
from .columns import FLUX, ColumnKey, as_floats, choose_columns, is_numeric, plain_name, role, words
from .header import KEYWORDS, position, star_name
from .producers import Producer, find, first_full, has_header, identify
from .times import read_times

# The time, flux and error columns. None stands for one that is not yet chosen.
Keys = tuple[ColumnKey | None, ColumnKey | None, ColumnKey | None]

#: How a column's name or description may spell each unit of flux.
_SPELLINGS = {
    r"\b(mmag|millimag\w*)\b": u.mmag,
    r"\bppm\b": ppm,
    r"\bppt\b": ppt,
    r"%|\bpercent\b": u.percent,
    r"\be(-|lectrons?)? ?/ ?s(ec)?\b": u.electron / u.s,
}
#: The range of apparent magnitudes that are monitored. Percent and counts lie above it.
MAGNITUDES = (3.0, 25.0)
#: The level of normalized flux is within this of 1.
NEAR_ONE = 0.02
#: Values that scatter about zero by more than this cannot be fractions of the star's flux.
NOT_RELATIVE = 0.5


def annotate(table: Table, producer: Producer, asked: Keys) -> tuple[Table, Keys]:
    """Label the table, and return it with its time, flux and error columns.

    The columns that the user ``asked`` for prevail. One that stays None is left to
    `choose_columns`.
    """
    if producer.names and not has_header(table):
        table.rename_columns(table.colnames[: len(producer.names)], producer.names)
    _check_one_star(table, producer)
    for name in table.colnames:
        for pattern, unit in producer.units.items():
            if re.fullmatch(pattern, plain_name(name)):
                table[name].unit = unit
    keywords = table.meta.pop(KEYWORDS, {})
    _note_star(table, keywords)
    _apply_keywords(table, producer, keywords)
    if producer.bands and asked[1] is None:
        table, asked = _one_band_a_row(table, producer), (None, None, None)
    for pattern, label in producer.times.items():
        if own := find(table, pattern):
            table[own].description = label
    if producer.instrument and (instrument := producer.instrument(table)) is not None:
        table["instrument"] = instrument

    time, flux, error = asked
    if time is None and (found := first_full(table, producer.times)):
        time = found[1]
    if flux is None and (found := first_full(table, producer.fluxes)):
        flux = found[1]
        error = find(table, producer.fluxes[found[0]]) if error is None else error
    return table, (time, flux, error)


def _check_one_star(table: Table, producer: Producer) -> None:
    names = [name for pattern in producer.star if (name := find(table, pattern))]
    if any(len(np.unique(table[name])) > 1 for name in names):
        raise ValueError(
            f"holds several stars, told apart by {', '.join(names)}; save the rows of one"
        )


def _note_star(table: Table, keywords: Mapping[str, str]) -> None:
    """Put the star's name and position in ``meta``, from the header or else from the columns."""
    stated = {**keywords, **{str(key).upper(): value for key, value in table.meta.items()}}
    in_columns = {}
    for name in table.colnames:
        if plain_name(name) in ("ra", "dec", "raobj 2 k", "decobj 2 k") and is_numeric(table[name]):
            first = next(filter(np.isfinite, as_floats(table, name)), np.nan)
            key = plain_name(name).replace(" ", "").upper()
            in_columns[key] = f"{first} / {name} {table[name].unit} {table[name].info.description}"
    table.meta = {key: value for key, value in table.meta.items() if key not in ("RA", "DEC")}
    table.meta.update(position(stated) or position(in_columns))
    if star := star_name(keywords):
        table.meta.setdefault("OBJECT", star)


def _apply_keywords(table: Table, producer: Producer, keywords: Mapping[str, str]) -> None:
    """Apply the keywords of an AAVSO report and of Muniwin, whose columns do not say enough."""
    is_report = keywords.get("TYPE", "").upper() in ("EXOPLANET", "EXTENDED", "VISUAL")
    if keywords.get("FILTER") and (is_report or producer.name == "Muniwin"):
        table.setdefault("filter", keywords["FILTER"])
    if producer.name == "Muniwin" and keywords.get("JD", "").lower() == "heliocentric":
        table.meta["TIMEREF"] = "HELIOCENTRIC"
    time, flux = find(table, "date"), find(table, "diff|mag")
    if not (time and flux and is_report):
        return
    table[time].description = keywords.get("DATE_TYPE") or keywords.get("DATE")
    table[flux].description = keywords.get("MEASUREMENT_TYPE")
    trends = filter(None, re.split(" *[,;\t] *", keywords.get("DETREND_PARAMETERS", "").lower()))
    for column, name in zip(table.colnames[3:], trends, strict=False):
        table.setdefault(re.sub(r"\W+", "_", name), table[column])


def _one_band_a_row(table: Table, producer: Producer) -> Table:
    blocks = []
    for band, patterns in producer.bands.items():
        names = {new: old for new, pattern in patterns.items() if (old := find(table, pattern))}
        if "time" in names:
            time = as_floats(table, names["time"])
            blocks.append(Table({new: table[old] for new, old in names.items()}))
            # A band that was not observed has a sentinel for its time too.
            blocks[-1].update(
                {"time": np.where(time > 0, time, np.nan), "band": [band] * len(time)}
            )
    stacked = vstack(blocks, metadata_conflicts="silent")
    stacked.meta = table.meta
    return stacked[np.argsort(stacked["time"], kind="stable")]


def stated_unit(table: Table, name: str) -> u.UnitBase | None:
    """The unit that a column has, or that its name or description gives."""
    unit = table[name].unit
    if unit is not None and not isinstance(unit, u.UnrecognizedUnit):
        # A magnitude such as mag(AB) cannot be attached to an error, or be subtracted from.
        return u.mag if isinstance(unit, u.MagUnit) else unit
    label = f"{name} {unit or ''} {table[name].info.description or ''}".lower().replace("_", " ")
    for pattern, known in _SPELLINGS.items():
        if re.search(pattern, label):
            return known
    # A flux's description may well mention a magnitude: that of its zero point.
    said = words(name if FLUX.search(words(name)) else label)
    return u.mag if re.search(r"mag(nitude)?s?\b", said) and "flux" not in said else None


def evident_unit(days: Floats, values: Floats, file_name: str) -> u.UnitBase:
    """Tell magnitudes from flux where no name does, or refuse.

    Magnitudes that were taken for flux would turn a transit into a bump.
    """
    days, values = np.sort(days), values[np.argsort(days)]
    low, level, high = np.percentile(values, [16, 50, 84])
    scatter, sign = (high - low) / 2, _sign_of_events(days, values)
    is_night = days[-1] - days[0] < 1
    # Only from space is a star watched for days on end, and there the custom is flux.
    from_space = not is_night and 2 * len(days) * np.median(np.diff(days)) > days[-1] - days[0]
    # Flux is normalized by its mean, by its median, or by its level outside eclipses.
    off_one = np.min(np.abs(np.array([np.mean(values), level, high]) - 1))
    if low > 0 and level > MAGNITUDES[1]:
        return u.one
    if MAGNITUDES[0] < abs(level) < MAGNITUDES[1] and scatter < min(3, abs(level) / 3):
        if sign >= 0 or not (is_night or from_space):
            return u.mag
    elif scatter < level and off_one < NEAR_ONE + 2 * scatter / np.sqrt(len(values)):
        if sign <= 0 or not is_night or abs(level - 1) < scatter / 10:
            return u.one
    elif abs(level) < scatter * (2 if sign else 1):  # A long transit draws the median off zero.
        if sign <= 0 and scatter > NOT_RELATIVE:
            warn(
                f"The values in {file_name} scatter by {scatter:.3g} about zero. Give flux_unit, "
                "such as 'mmag' or 'ppm': as it is, a larger value counts as brighter."
            )
        if sign < 0 or (sign == 0 and (from_space or scatter > NOT_RELATIVE)):
            return u.one
    raise ValueError(
        f"does not say whether its values near {level:.3g} are magnitudes or fluxes; "
        "set flux_unit to 'mag' (or 'mmag') for magnitudes, or to '1' (or 'ppm') for fluxes"
    )


def _sign_of_events(days: Floats, values: Floats) -> int:
    """Give -1 if the values clearly have dips, 1 if they have bumps, and 0 for neither or both."""
    n_bins = len(values) // 5
    if n_bins < 6:
        return 0
    # The median of five cadences ignores an outlier.
    time, binned = (np.median(x[: 5 * n_bins].reshape(-1, 5), axis=1) for x in (days, values))
    if days[-1] - days[0] < 1:  # A transit may fill most of a night, whose ends are the baseline.
        up, down = binned.max() - binned[[0, -1]].max(), binned[[0, -1]].min() - binned.min()
    else:
        excess = binned - pd.Series(binned).groupby(np.floor(time)).transform("median")
        up, down = excess.max(), -excess.min()
    noise = robust_sigma(np.diff(binned)) / np.sqrt(2)
    return int(np.sign(up - down)) if max(up, down) > max(5 * noise, 2 * min(up, down)) else 0


@dataclass(frozen=True)
class Options:
    """The options of `read`, once they are checked."""

    columns: Keys
    time_format: str | None
    flux_unit: u.UnitBase | None
    quality_bitmask: str | int
    band: str | None
    position: Position | None


def light_curve(table: Table, options: Options, file_name: str) -> lk.LightCurve:
    """Make a light curve of the good rows in the chosen band. Other numeric columns are kept."""
    if not len(table):
        raise ValueError("holds no rows of data")
    if "EPOCH_TIME" in table.meta and "PERIOD" in table.meta:
        raise ValueError("is already folded; give the light curve that it was made from")
    producer = identify(table, file_name)
    table, keys = annotate(table, producer, options.columns)
    time, flux, error = used = choose_columns(table, *keys)
    times, timed, time_meta = read_times(table, time, options.time_format)
    if len(times) > 2 and np.ptp(times.jd1) == np.ptp(times.jd2) == 0:
        raise ValueError(f"column {time!r} holds one time in all rows; set time_column to another")
    fluxes, errors, unit = _fluxes(table, flux, error, options.flux_unit)
    if unit is None and role(table, flux) != "flux":
        real = timed & np.isfinite(fluxes) & ~rows.sentinels(fluxes, u.one)
        unit = evident_unit(times.jd[real[timed]], fluxes[real], file_name) if real.any() else None
    unit = u.one if unit is None else unit

    flags = rows.flagged(table, producer.bad_if, options.quality_bitmask)
    if not flags and options.quality_bitmask not in ("default", "none", 0):
        warn(f"quality_bitmask has no effect on {file_name}, which has no flags that are known.")
    bad = {"no time": ~timed}
    if options.quality_bitmask not in ("none", 0):
        bad["upper limit"] = rows.upper_limits(table, flux)
        bad["sentinel"] = rows.sentinels(fluxes, unit)
        # An archive that has no errors may fill their whole column with a sentinel.
        if not (no_error := rows.sentinels(errors, unit)).all():
            bad["sentinel"] |= no_error
        bad |= flags
    labels = rows.labels(table, used, not producer.instrument or "instrument" in table.colnames)
    if not (labels or producer.name):
        good = np.where(np.any(list(bad.values()), axis=0), np.nan, fluxes)
        labels = rows.bands_by_level(table, used, good, file_name)
    if options.band is not None and labels:
        bad = {"other band": ~rows.rows_of(options.band, labels), **bad}
    kept, dropped = rows.keep(bad, len(table))
    rows.warn_of_several_stars(table, file_name)

    meta = {**table.meta, **time_meta, "FLUX_ORIGIN": flux, "DROPPED": dropped}
    if "TIMEREF" in table.meta and not options.time_format:
        meta["TIMEREF"] = table.meta["TIMEREF"]
    if producer.name:
        meta["PRODUCER"] = producer.name
    chosen = slice(None) if kept.all() else kept
    columns = {"flux": fluxes[chosen] << unit, "flux_err": errors[chosen] << unit}
    for name, values in labels.items():
        # lightkurve cannot bin a column of text, so a constant one goes into the meta instead.
        if np.all(values[chosen] == values[kept.argmax()]):
            meta[name.upper()] = values[kept.argmax()].item()
        else:
            columns[name] = values[chosen]
    for name in table.colnames:
        if name not in (*used, *labels) and is_numeric(table[name]):
            own = f"{name}_original" if name in ("time", *columns) else name
            columns[own] = table[name][chosen]
            (columns[own].info.meta or {}).clear()
    times = times if kept.all() else times[kept[timed]]
    return lk.LightCurve({"time": times, **columns}, meta=meta, copy=False)


def check_columns(table: Table, options: Options, file_name: str) -> None:
    """Refuse a table whose first rows already show that it is no light curve."""
    with warnings.catch_warnings(action="ignore"):  # The whole table gives the same warnings.
        table, keys = annotate(table, identify(table, file_name), options.columns)
        choose_columns(table, *keys)


def _fluxes(
    table: Table, flux: str, error: str | None, asked: u.UnitBase | None
) -> tuple[Floats, Floats, u.UnitBase | None]:
    """The fluxes, their errors, and their unit, which is None unless the user or the file says."""
    fluxes = as_floats(table, flux)
    if not np.isfinite(fluxes).any():
        raise ValueError(f"column {flux!r} holds no numbers; set flux_column to another")
    errors = as_floats(table, error) if error else np.full(len(fluxes), np.nan)
    stated = stated_unit(table, flux)
    unit = stated if asked is None else asked
    error_unit = stated_unit(table, error) if error else None
    if error_unit not in (None, stated, unit):
        if not error_unit.is_equivalent(unit or u.one):
            raise ValueError(
                f"column {error!r} is in {error_unit}, but column {flux!r} is not; "
                "set flux_unit or flux_err_column"
            )
        errors = errors * error_unit.to(unit or u.one)
    return fluxes, errors, unit
