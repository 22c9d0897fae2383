"""A fit's table as a paper prints it: symbols, units, and digits that suit the error."""

import unicodedata
from collections.abc import Sequence

import numpy as np
from astropy.table import Table

# The names of two units, as the table prints them.
PPM = "ppm"
DEGREES = "deg"
#: For a planet's quantity: its words, its symbol, its unit, and the factor that gives that unit.
KNOWN: dict[str, tuple[str, str, str, float]] = {
    "period": ("Period", "P", "d", 1),
    "mid_transit": ("Mid-transit time", "T_0", "", 1),
    "t0": ("Offset from the given epoch", r"\Delta T_0", "min", 1440),
    "depth": ("Transit depth", r"\delta", PPM, 1e6),
    "duration": ("Transit duration", "T_{14}", "h", 24),
    "radius_ratio": ("Radius ratio", r"R_p/R_\star", "", 1),
    "a_over_r": ("Scaled semi-major axis", r"a/R_\star", "", 1),
    "impact": ("Impact parameter", "b", "", 1),
    "inclination": ("Inclination", "i", DEGREES, 1),
    "eccentricity": ("Eccentricity", "e", "", 1),
    "omega": ("Argument of periastron", r"\omega", DEGREES, 1),
    "radius": ("Radius", "R_p", r"$R_\oplus$", 1),
    "semi_major_axis": ("Semi-major axis", "a", "au", 1),
    "equilibrium_temperature": ("Equilibrium temperature", r"T_\mathrm{eq}", "K", 1),
    "eclipse_depth": ("Eclipse depth", r"\delta_\mathrm{ecl}", PPM, 1e6),
    "eclipse_duration": ("Eclipse duration", r"T_{14,\mathrm{ecl}}", "h", 24),
    "eclipse_offset": ("Eclipse's delay", r"\Delta T_\mathrm{ecl}", "min", 1440),
    "amplitude": ("Phase curve's semi-amplitude", "A_p", PPM, 1e6),
    "offset": ("Phase curve's offset", r"\Delta\phi", DEGREES, 1),
    "night_side": ("Night-side flux", r"F_\mathrm{night}", PPM, 1e6),
    "ellipsoidal": ("Ellipsoidal amplitude", r"A_\mathrm{ell}", PPM, 1e6),
    "beaming": ("Beaming amplitude", r"A_\mathrm{beam}", PPM, 1e6),
    "albedo": ("Geometric albedo", "A_g", "", 1),
    "day_temperature": ("Day-side temperature", r"T_\mathrm{day}", "K", 1),
    "inner": ("Ring's inner radius", r"r_\mathrm{in}", "$R_p$", 1),
    "outer": ("Ring's outer radius", r"r_\mathrm{out}", "$R_p$", 1),
    "ring_inclination": ("Ring's inclination", r"i_\mathrm{ring}", DEGREES, 1),
    "tilt": ("Ring's tilt", r"\theta", DEGREES, 1),
    "opacity": ("Ring's opacity", r"\alpha", "", 1),
    "density": ("Stellar density", r"\rho_\star", r"g cm$^{-3}$", 1),
    "u1": ("Limb darkening", "u_1", "", 1),
    "u2": ("Limb darkening", "u_2", "", 1),
    "dilution": ("Dilution", "D", "", 1),
}
# A bracket or a star at the start of a row would be read as part of the last row's ending.
ESCAPES = {c: "\\" + c for c in "&%$#_{}"} | {c: f"{{{c}}}" for c in "[*"}
ESCAPES |= {c: f"${c}$" for c in "<>|"} | {"\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}"}
# These Greek letters have no command, as they look like Latin ones.
LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # noqa: RUF001


def _meaning(name: str) -> tuple[str, str]:
    """Split a quantity's name into its key in `KNOWN`, or "" if it has none, and its band."""
    key = max((k for k in KNOWN if name == k or name.startswith(f"{k}_")), key=len, default="")
    return key, name[len(key) + 1 :] if key else ""


def for_a_paper(table: Table, of_planets: bool, clock: str) -> Table:
    """Return a table of LaTeX text. With ``of_planets``, it has symbols and a column a planet.

    ``clock`` is the unit of the mid-transit time, such as "BJD".
    """
    errors = [name for name in ("error", "minus", "plus") if name in table.colnames]
    own = ("parameter", "value", "unit", "lower_limit", *errors)
    added = [name for name in table.colnames if name not in own]
    cells: dict[tuple[str, ...], dict[str, str]] = {}
    order = {}
    for row in table:
        name = str(row["parameter"])
        planet, _, name = name.rpartition(".") if of_planets else ("", "", name)
        if of_planets and name == "inclination" and "tilt" in table["parameter"]:
            name = "ring_inclination"
        key, band = _meaning(name) if of_planets else ("", "")
        words, symbol, unit, factor = KNOWN.get(key) or (as_text(name), "", "", 1)
        unit = as_text(clock) if key == "mid_transit" else unit
        words += f" ({as_text(band.replace('_', ' '))})" if band else ""
        heading = words, symbol and f"${symbol}$", unit, *(as_text(str(row[k])) for k in added)
        number = _number(factor * row["value"], [factor * row[each] for each in errors])
        if np.isfinite(limit := dict(row).get("lower_limit", np.nan)):
            number = f"$> {factor * limit:.3g}$"
        cells.setdefault(heading, {})[planet] = number
        order[heading] = list(KNOWN).index(key) if key else len(KNOWN)
    planets = list(dict.fromkeys(planet for row in cells.values() for planet in row))
    rows = [
        [
            *heading[: 3 if of_planets else 1],
            *(cells[heading].get(each, "") for each in planets),
            *heading[3:],
        ]
        for heading in sorted(cells, key=order.__getitem__)
    ]
    # The spaces keep a user's names apart from the other headings, and LaTeX ignores them.
    names = ["Parameter", *["Symbol", "Unit"] * of_planets]
    names += [f"{as_text(each)} " if each else "Value" for each in planets]
    names += [f" {as_text(each)}" for each in added]
    return Table(rows=rows or None, names=names, dtype=[str] * len(names))


def as_text(name: str) -> str:
    """Escape a name, so that LaTeX prints it as it stands."""
    return "".join(ESCAPES.get(c) or LIKE_LATIN.get(c) or _greek(c) for c in name)


def _greek(character: str) -> str:
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if len(words) != 4 or words[0] != "GREEK" or words[2] != "LETTER":
        return character if character.isprintable() else " "
    return f"$\\{words[3].lower() if words[1] == 'SMALL' else words[3].title()}$"


def _number(value: float, errors: Sequence[float]) -> str:
    """Format a value with one error, or a lower and an upper. The smaller gets two digits."""
    if not np.isfinite([value, *errors]).all():
        return "---"
    if not any(errors):
        mantissa, _, tens = f"{value + 0.0:.12g}".partition("e")
        return (
            f"${mantissa}"
            + (rf" \times 10^{{{int(tens)}}}$" if tens else "$")
            + " (fixed)" * bool(errors)
        )
    decimals = 1 - int(np.floor(np.log10(float(f"{min(filter(None, errors)):.1e}"))))
    power = int(np.floor(np.log10(max(abs(value), *errors))))
    # A power of ten is used only where plain digits would be mostly zeros.
    power *= power < -4 or decimals < -3
    value_text, *texts = (
        f"{round(each, decimals) / 10.0**power + 0.0:.{max(decimals + power, 0)}f}"
        for each in (value, *errors)
    )
    equal = len(set(texts)) == 1
    text = value_text + (rf" \pm {texts[0]}" if equal else f"^{{+{texts[1]}}}_{{-{texts[0]}}}")
    return rf"$({text}) \times 10^{{{power}}}$" if power else f"${text}$"
