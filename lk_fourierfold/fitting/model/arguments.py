"""Check `fixed` and `priors`, and share them out among the planets and the star."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ...exceptions import warn
from .setup import (
    ECCENTRIC,
    OF_PLANET,
    OF_STAR,
    PHASE_CURVE,
    SIZES,
    TRANSIT,
    Asked,
    Band,
    Given,
    Priors,
)

# These parameters follow from several others, so they can have a prior but no fixed value.
DERIVED = ("depth", "night_side")
# A fixed value of these parameters must be positive.
POSITIVE = ("radius_ratio", *SIZES, "period")
#: A fit's period, or its prior's mean, must be within this fraction of the period that was given.
SAME_PERIOD = 0.01
# How a message about a bad value reminds the user of the units.
UNITS = "Times are in days, depths are parts of the star's flux, and the density is in g/cm^3."


def checked(fixed: Mapping[str, float] | None, priors: Priors | None) -> Given:
    """Check that the values are plain numbers. The parameters' names are checked later."""
    for argument, value in (("fixed", fixed), ("priors", priors)):
        if value is not None and not isinstance(value, Mapping):
            raise TypeError(f"`{argument}` must be a dict by the parameters' names, not {value!r}.")
    fixed, priors = fixed or {}, priors or {}
    if both := set(fixed) & set(priors):
        raise ValueError(f"{min(both)} is both in `fixed` and in `priors`. Leave one out.")
    for name, number in fixed.items():
        least = 0 if str(name).rpartition(".")[2].startswith(POSITIVE) else -np.inf
        if not (isinstance(number, Real) and least < number < np.inf):
            kind = "positive" if least == 0 else "finite"
            raise ValueError(f"`fixed` has {name} = {number!r}. Give a plain, {kind} number.")
    for name, pair in priors.items():
        numbers = np.iterable(pair) and len(pair) == 2 and all(isinstance(x, Real) for x in pair)
        if not (numbers and np.isfinite(pair).all() and pair[1] > 0):
            raise ValueError(
                f"`priors` has {name} = {pair!r}. Give (mean, sigma) as plain numbers, with a "
                f"positive sigma. {UNITS}"
            )
    return Given(
        {name: float(value) for name, value in fixed.items()},
        {name: (float(mean), float(sigma)) for name, (mean, sigma) in priors.items()},
    )


def shared_out(
    given: Given, planets: Collection[str], bands: Sequence[Band]
) -> tuple[dict[str, Given], Given]:
    """Divide the values among the planets and the star. A lone planet's names need no prefix."""
    of_star = _with_bands(OF_STAR, bands)
    own, star = {name: Given() for name in planets}, Given()
    for argument in ("fixed", "priors"):
        for key, value in getattr(given, argument).items():
            planet, _, name = str(key).rpartition(".")
            if not planet and len(own) == 1:
                planet = next(iter(own))
            if name in of_star and (planet in own or not planet):
                getattr(star, argument)[name] = value
            elif planet in own:
                getattr(own[planet], argument)[name] = value
            else:
                raise ValueError(
                    f"`{argument}` names {key!r}, which is not one of a planet's parameters, as "
                    f"'{next(iter(own))}.impact' is. The star's density belongs in `star`."
                )
    for name in (each for each in of_star if each.startswith("dilution")):
        if not 0 <= (star.value(name) or 0) < 1:
            raise ValueError(f"{name} is {star.value(name)}. Give a fraction from 0 to under 1.")
    return own, star


def warn_of_second_dilution(of_star: Given, corrections: Collection[str]) -> None:
    """Warn if the user gives the model a dilution, and the flux was corrected for one already."""
    names = [name for name in (*of_star.fixed, *of_star.priors) if name.startswith("dilution")]
    if "dilution" in corrections and any(map(of_star.value, names)):
        warn(
            "The flux is already corrected for the header's CROWDSAP, and the fit's dilution comes "
            "on top of that. If it stands for the same stars, switch that off with `dilution`=0."
        )


def check_planet(given: Given, period: float, bands: Sequence[Band], asked: Asked) -> None:
    """Refuse names that the planet lacks, and values that no planet of this period has."""
    plain = TRANSIT + PHASE_CURVE * bool(asked.eclipse) + ECCENTRIC + ("period",)
    names = plain + _with_bands([name for name in OF_PLANET if name in plain], bands)
    names = tuple(dict.fromkeys(names))
    for argument in ("fixed", "priors"):
        if unknown := [name for name in getattr(given, argument) if name not in names]:
            raise ValueError(f"`{argument}` names {unknown[0]!r}, which is not one of {names}.")
    derived = _with_bands(DERIVED, bands) + ("eclipse_offset",) * bool(asked.eccentric)
    if follows := [name for name in given.fixed if name in derived]:
        raise ValueError(
            f"{follows[0]} follows from other parameters. Give it a narrow prior instead."
        )
    if len(set(given.fixed) & set(SIZES)) > 1:
        raise ValueError("Fix only one of duration, a_over_r and density. The others take priors.")
    half = period / 2
    ranges = {
        "t0": (-half, half, "It is days from the given `t0`, and no date."),
        "eclipse_offset": (-half, half, "It is days after phase 0.5, and no date."),
        "duration": (0, half, "It is in days."),
        "depth": (0, 1, "It is a part of the star's flux, and not in ppm or percent."),
        "eccentricity": (0, 0.9999, "A bound orbit has 0 to under 1."),
        "a_over_r": (1, np.inf, "It is in the star's radii, and not in au."),
        "period": (period * (1 - SAME_PERIOD), period * (1 + SAME_PERIOD), "It is in days."),
    }
    sizes = ("eclipse_depth", "amplitude", "night_side", "ellipsoidal", "beaming")
    ranges |= dict.fromkeys(sizes, (-1, 1, ranges["depth"][2]))
    for name, (low, high, remedy) in ranges.items():
        if (value := given.value(name)) is not None and not low <= value <= high:
            raise ValueError(
                f"`{name}` is given as {value:.10g}, which an orbit of {period:.8g} days cannot "
                f"have. {remedy}"
            )
    radius, impact = (given.fixed.get(name) for name in ("radius_ratio", "impact"))
    if radius and impact and abs(impact) >= 1 + radius:
        raise ValueError(f"With the fixed impact of {impact:g}, this planet would not transit.")


def chosen(names: Any, planets: Collection[str], argument: str) -> dict[str, bool | None]:
    """What an argument says of each planet. Those that a list leaves out are left to the data."""
    if names is None or isinstance(names, bool | np.bool_):
        return dict.fromkeys(planets, None if names is None else bool(names))
    if not np.iterable(names):
        raise TypeError(f"`{argument}` must be True, or the names of planets, not {names!r}.")
    names = [names] if isinstance(names, str) else list(names)
    if unknown := [name for name in names if name not in planets]:
        raise ValueError(f"`{argument}` names {unknown[0]!r}, which is none of {list(planets)}.")
    return {name: (name in names or None) if names else False for name in planets}


def checked_choices(asked: Asked, given: Given) -> Asked:
    """Check the user's choices for one planet. A given eccentricity or omega asks for its fit."""
    hints = {"eccentric": " A known eccentricity belongs in `fixed` or `priors`.", "chromatic": ""}
    for name, hint in hints.items():
        if not isinstance(value := getattr(asked, name), bool | np.bool_ | None):
            raise TypeError(f"`{name}` must be True, False or None, not {value!r}.{hint}")
        asked = replace(asked, **{name: None if value is None else bool(value)})
    return replace(asked, eccentric=True) if any(name in given for name in ECCENTRIC) else asked


def _with_bands(names: Sequence[str], bands: Sequence[Band]) -> tuple[str, ...]:
    return (*names, *(band.key(name) for name in names for band in bands if len(bands) > 1))
