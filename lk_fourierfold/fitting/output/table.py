"""The table of a fit or of a posterior."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.bands import wavelength
from ...core.clock import BJD, UNDATED
from ...tables.labels import LABELS, label_of, split
from ...tables.table import ResultTable
from ..model.setup import TRANSIT


def quantity_table(
    columns: Mapping[str, Any], clock: str, comments: Sequence[str] = ()
) -> ResultTable:
    """Build the table. If it has all parameters of a transit, it is one of planets.

    ``clock`` says what kind of date a mid-transit time is.
    """
    table, names = ResultTable(dict(columns)), [e.rpartition(".")[2] for e in columns["parameter"]]
    comments = [*comments]
    if set(names) >= set(TRANSIT):
        table.meta.update(kind="silhouette" if "tilt" in names else "planets", clock=clock)
        units = [str(label_of(name).unit) for name in names]
        table.add_column(units, 3 + ("plus" in columns), "unit")
        table = _by_band(table)
        comments += _on_temperatures(names)
    comments += [f"Times are in {clock}, and are not barycentric."] * (clock not in (BJD, UNDATED))
    table.meta.update({"comments": comments} if comments else {})
    return table


def _by_band(table: ResultTable) -> ResultTable:
    """Put each quantity's bands in order of wavelength, and leave out those that only repeat it.

    A name with no band is that of the main band, which a column ``band`` then names.
    """
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for k, name in enumerate(table["parameter"]):
        planet, _, name = name.rpartition(".")
        key, band = split(name)
        groups.setdefault((planet, key or name), {})[band] = k
    rows: list[tuple[str, int]] = []
    for (_, key), own in groups.items():
        if "" in own:
            plain, values = own.pop(""), table["value"]
            same = [b for b, k in own.items() if np.array_equal(values[k], values[plain], True)]
            own = {band: k for band, k in own.items() if band not in same}
            own[same[0] if len(same) == 1 or (same and own) else ""] = plain
            # Each band's radius is listed in the Earth's, which is enough.
            own = {band: k for band, k in own.items() if k == plain or key != "radius_jupiter"}
        rows += sorted(own.items(), key=lambda each: wavelength(each[0]))
    table = table[[k for _, k in rows]]
    if any(band for band, _ in rows):
        table["band"] = [band for band, _ in rows]
    return table


def _on_temperatures(names: Sequence[str]) -> Iterator[str]:
    """What an eclipse's quantities assume, and why any is missing."""
    parts = dict.fromkeys(map(split, names))
    eclipses = [band for key, band in parts if key == "eclipse_depth"]
    for key in dict.fromkeys(key for key, _ in parts if eclipses and key):
        yield from [f"{key}: {LABELS[key].note}"] * bool(LABELS[key].note)
    lacking = [band for band in eclipses if ("day_temperature", band) not in parts]
    if lacking and "equilibrium_temperature" not in names:
        yield "The day side has no temperature, as `star` gives no teff."
    elif lacking:
        which = " or ".join(filter(None, lacking)) or "this band"
        yield (
            f"The day side has no temperature in {which}, whose response is not known. If it is "
            'that of Kepler, TESS or CHEOPS, say so in the light curve\'s meta["BAND"].'
        )
