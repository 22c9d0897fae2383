"""What each quantity and column is called in a paper, and in which unit it is printed."""

from typing import NamedTuple

import astropy.units as u

PPM = u.def_unit("ppm", 1e-6 * u.one)
DENSITY, DRIFT = u.g / u.cm**3, u.ms / u.yr
# The units whose own LaTeX would not be the usual one.
LATEX_UNITS = {
    u.deg: "deg", u.au: "au", u.R_earth: r"$R_\oplus$", u.R_jup: r"$R_\mathrm{J}$",
    u.R_sun: r"$R_\odot$", u.M_sun: r"$M_\odot$", DENSITY: "g cm$^{-3}$", DRIFT: "ms yr$^{-1}$",
    u.percent: r"\%",
}  # fmt: skip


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
