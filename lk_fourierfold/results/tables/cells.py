"""What each quantity is called, and a table's rows as the numbers that belong in one cell."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

PPM = u.def_unit("ppm", 1e-6 * u.one)
DENSITY, DRIFT = u.g / u.cm**3, u.ms / u.yr
# The units whose own LaTeX would not be the usual one.
LATEX_UNITS = {
    u.deg: "deg", u.au: "au", u.R_earth: r"$R_\oplus$", u.R_jup: r"$R_\mathrm{J}$",
    u.R_sun: r"$R_\odot$", u.M_sun: r"$M_\odot$", DENSITY: "g cm$^{-3}$", DRIFT: "ms yr$^{-1}$",
    u.percent: r"\%",
}  # fmt: skip

#: The columns that hold sentences, which are printed beneath a table.
PROSE = ("reasons", "remedy")
#: The columns that go with ``value`` in a table of quantities.
ERRORS, LIMITS = ("error", "minus", "plus"), ("lower_limit", "upper_limit")


class Label(NamedTuple):
    words: str
    symbol: str = ""  #: In TeX's mathematics.
    unit: u.UnitBase = u.one  #: That of the value.
    shown: u.UnitBase | None = None  #: The one to print it in, if that is another.
    note: str = ""  #: What the value assumes.


_BLACK = "and both bodies are black bodies."
#: In the order of a paper's table. A key with a dot is for one kind of table alone.
LABELS = {
    "name": Label("Name"),
    "epoch": Label("Epoch"),
    "phase": Label("Phase"),
    "period": Label("Period", "P", u.day),
    "mid_transit": Label("Mid-transit time", "T_0", u.day),
    "period_derivative": Label("Period derivative", r"\dot{P}", DRIFT),
    "times.offset": Label("Observed less computed", "O-C", u.day, u.s),
    "times.depth": Label("Relative depth"),
    "times.time": Label("Computed time", "", u.day),
    "signals.t0": Label("Mid-transit time", "T_0", u.day),
    "t0": Label("Offset from the given epoch", r"\Delta T_0", u.day, u.min),
    "depth": Label("Transit depth", r"\delta", u.one, PPM),
    "duration": Label("Transit duration", "T_{14}", u.day, u.h),
    "radius_ratio": Label("Radius ratio", r"R_p/R_\star"),
    "a_over_r": Label("Scaled semi-major axis", r"a/R_\star"),
    "impact": Label("Impact parameter", "b"),
    "inclination": Label("Inclination", "i", u.deg),
    "eccentricity": Label("Eccentricity", "e"),
    "omega": Label("Argument of periastron", r"\omega", u.deg),
    "radius": Label("Radius", "R_p", u.R_earth),
    "radius_jupiter": Label("Radius", "R_p", u.R_jup),
    "semi_major_axis": Label("Semi-major axis", "a", u.au),
    "insolation": Label("Insolation", r"S/S_\oplus"),
    "equilibrium_temperature": Label(
        "Equilibrium temperature", r"T_\mathrm{eq}", u.K,
        note="For a Bond albedo of 0, and heat that is spread evenly.",
    ),
    "eclipse_depth": Label("Eclipse depth", r"\delta_\mathrm{ecl}", u.one, PPM),
    "eclipse_duration": Label("Eclipse duration", r"T_{14,\mathrm{ecl}}", u.day, u.h),
    "eclipse_offset": Label("Eclipse's delay", r"\Delta T_\mathrm{ecl}", u.day, u.min),
    "amplitude": Label("Phase curve's semi-amplitude", "A_p", u.one, PPM),
    "offset": Label("Phase curve's offset", r"\Delta\phi", u.deg),
    "night_side": Label("Night-side flux", r"F_\mathrm{night}", u.one, PPM),
    "ellipsoidal": Label("Ellipsoidal amplitude", r"A_\mathrm{ell}", u.one, PPM),
    "beaming": Label("Beaming amplitude", r"A_\mathrm{beam}", u.one, PPM),
    "albedo": Label(
        "Geometric albedo, at most", "A_g",
        note="The geometric one, if all of the eclipse is reflected light: an upper limit.",
    ),
    "net_albedo": Label(
        "Geometric albedo, net", r"A_{g,\mathrm{net}}",
        note="The geometric one, less the glow of a black day side that absorbs all light. Its "
        "heat may be spread evenly, not at all, or anything between.",
    ),
    "day_temperature": Label(
        "Day-side temperature", r"T_\mathrm{day}", u.K,
        note=f"If all of the eclipse is thermal light, {_BLACK}",
    ),
    "night_temperature": Label(
        "Night-side temperature", r"T_\mathrm{night}", u.K,
        note=f"If the star adds nothing to the phase curve but its tide, {_BLACK}",
    ),
    "inner": Label("Ring's inner radius", r"r_\mathrm{in}/R_p"),
    "outer": Label("Ring's outer radius", r"r_\mathrm{out}/R_p"),
    "silhouette.inclination": Label("Ring's inclination", r"i_\mathrm{ring}", u.deg),
    "flattening": Label("Flattening", "f"),
    "tilt": Label("Tilt", r"\theta", u.deg),
    "opacity": Label("Ring's opacity", r"\alpha"),
    "density": Label("Stellar density", r"\rho_\star", DENSITY),
    "u1": Label("Limb darkening", "u_1"),
    "u2": Label("Limb darkening", "u_2"),
    "dilution": Label("Dilution", "D"),
    "star_radius": Label("Assumed stellar radius", r"R_\star", u.R_sun),
    "star_mass": Label("Assumed stellar mass", r"M_\star", u.M_sun),
    "star_density": Label("Assumed stellar density", r"\rho_\mathrm{prior}", DENSITY),
    "star_teff": Label("Assumed effective temperature", r"T_\mathrm{eff}", u.K),
    "star_logg": Label("Assumed surface gravity (cgs)", r"\log g"),
    "point": Label("Point"),
    "trojans.value": Label("Depth", "", u.one, PPM),
    "trojans.upper_limit": Label("Depth under", "", u.one, PPM),
    "radius_limit": Label("Radius under", "", u.km),
    "delta_bic": Label("Evidence", r"\Delta\mathrm{BIC}"),
    "rings.upper_limit": Label("Outer radius under", r"r_\mathrm{out}/R_p"),
    "oblateness.upper_limit": Label("Flattening under", "f"),
    "ruled_out": Label("At", "", u.one, u.percent),
    "snr": Label("S/N"),
    "n_transits": Label("Transits"),
    "false_alarm_probability": Label("FAP"),
    **{name: Label(name.title()) for name in ("band", "candidate", "verdict", "impostor", "shape")},
}  # fmt: skip


def split(name: str, kind: str = "") -> tuple[str, str]:
    """A name's key in `LABELS`, or "" if it has none; and what follows that, such as its band."""
    words = name.split("_")
    for count in range(len(words), 0, -1):
        start = "_".join(words[:count])
        if key := next((each for each in (f"{kind}.{start}", start) if each in LABELS), ""):
            return key, "_".join(words[count:])
    return "", ""


def label_of(name: str) -> Label:
    return LABELS.get(split(name)[0], Label(name))


def with_subscript(symbol: str, subscript: str) -> str:
    """The symbol of a quantity in one band, which is in TeX's mathematics too."""
    if not (symbol and subscript):
        return symbol
    base, _, own = (f"({symbol})", "", "") if "/" in symbol else symbol.partition("_")
    own = own[1:-1] if own.startswith("{") else own
    return f"{base}_{{{own}{',' * bool(own)}\\mathrm{{{subscript}}}}}"


class Number(NamedTuple):
    value: float
    errors: tuple[float, ...] = ()  #: None, one, or a lower and an upper one.
    lower_limit: float = np.nan
    upper_limit: float = np.nan

    def times(self, factor: float) -> "Number":
        errors = tuple(factor * each for each in self.errors)
        return Number(
            factor * self.value, errors, factor * self.lower_limit, factor * self.upper_limit
        )


class Field(NamedTuple):
    """A column of a table of records, with its errors, in the unit that it is printed in."""

    name: str
    key: str  #: In `LABELS`, or "".
    unit: u.UnitBase
    is_date: bool
    cells: list[Number | str]


def has_quantities(table: Table) -> bool:
    """Whether each row is a quantity. Otherwise it is a record, such as a transit or a signal."""
    return {"parameter", "value"} <= set(table.colnames)


def values_of(column: Any) -> list[Any]:
    """A column as Python's own values. A time becomes a Julian date, and a masked cell None."""
    values = column.jd if isinstance(column, Time) else getattr(column, "value", column)
    mask = np.broadcast_to(getattr(column, "mask", False), np.shape(values))
    return list(np.ma.array(np.asarray(getattr(values, "unmasked", values)), mask=mask).tolist())


def plain_rows(table: Table) -> list[dict[str, Any]]:
    """The rows for JSON, which has None for a number that is not finite."""
    columns = (
        [None if isinstance(x, float) and not np.isfinite(x) else x for x in values_of(each)]
        for each in table.itercols()
    )
    return [dict(zip(table.colnames, row, strict=True)) for row in zip(*columns, strict=True)]


def numbers(table: Table) -> list[Number]:
    """Each row's number in a table of quantities."""
    columns = {name: values_of(table[name]) for name in table.colnames}
    errors = [_floats(columns[name]) for name in ERRORS if name in columns]
    limits = [_floats(columns.get(name, [None] * len(table))) for name in LIMITS]
    return [
        Number(value, tuple(each[k] for each in errors), limits[0][k], limits[1][k])
        for k, value in enumerate(_floats(columns["value"]))
    ]


def fields(table: Table) -> Iterator[Field]:
    """The columns of a table of records. One named ``error`` belongs to the one before it."""
    names = [name for name in table.colnames if name not in PROSE]
    owners = {
        name: before if name == "error" else name.removesuffix("_err")
        for before, name in pairwise(names)
    }
    errors = {owner: name for name, owner in owners.items() if owner != name and owner in names}
    for name in (each for each in names if each not in errors.values()):
        key, column = split(name, table.meta.get("kind", ""))[0], table[name]
        label, is_date = LABELS.get(key, Label(name)), isinstance(column, Time)
        unit = u.day if is_date else getattr(column, "unit", None) or label.unit
        shown = label.shown if label.shown and label.shown.is_equivalent(unit) else unit
        cells = values_of(column)
        if not any(isinstance(each, float) for each in cells):
            yield Field(name, key, shown, False, [_word(each) for each in cells])
            continue
        sizes = [u.Quantity(table[errors[name]], unit).value] if name in errors else []
        found = (Number(x, tuple(e[k] for e in sizes)) for k, x in enumerate(_floats(cells)))
        yield Field(name, key, shown, is_date, [each.times(unit.to(shown)) for each in found])


def remarks(table: Table) -> list[str]:
    """The sentences beneath a table: those of its rows, and then those about it all."""
    names = [each for each in ("name", "point") if each in table.colnames]
    said = [
        f"{row[names[0]]}: {sentence}" if names else sentence
        for prose in set(PROSE) & set(table.colnames)
        for row in table
        for sentence in str(row[prose] or "").split(" | ")
        if sentence
    ]
    return list(dict.fromkeys([*said, *table.meta.get("comments", ())]))


def _floats(values: list[Any]) -> list[float]:
    return [np.nan if each is None else float(each) for each in values]


def _word(value: object) -> str:
    return ("no", "yes")[value] if isinstance(value, bool) else "" if value is None else str(value)
