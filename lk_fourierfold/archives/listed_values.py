"""Which of an archive's values can be used, whether they come by name or in a catalogue."""

from collections.abc import Mapping
from contextlib import suppress

from ..fitting.model.star import Star

#: The flags of a value that is only a limit, in the column that has "lim" after the value's name.
UPPER_LIMIT, LOWER_LIMIT = 1, -1
# The relative errors given to a star's values that have none, which a fit would take for exact.
UNSTATED_PARTS = {"radius": 0.1, "mass": 0.1, "density": 0.3, "teff": 0.03, "logg": 0.05}
# An orbit counts as eccentric above this eccentricity, which changes the density that a circular
# fit finds by up to a third.
ECCENTRIC = 0.1

#: A value and its error, which is 0 if none is stated.
Measured = tuple[float, float]


def is_mere_limit(key: str, flag: float) -> bool:
    """Whether a value with this limit flag must be left out.

    A lower limit of the eccentricity is kept, as it only has to tell an orbit that is no circle.
    """
    return flag == UPPER_LIMIT or (flag == LOWER_LIMIT and key != "eccentricity")


def usable_star(listed: Mapping[str, Measured]) -> dict[str, Measured]:
    """The values that a fit would accept, each with an error. Some are listed with absurd ones."""
    star: dict[str, Measured] = {}
    for key, (value, error) in listed.items():
        with suppress(ValueError):
            star |= Star.of({key: (value, error or UNSTATED_PARTS[key] * value)}).given
    return star


def as_settings(eccentricity: float) -> dict[str, bool]:
    """Ask for an eccentric orbit if one is listed, which a weak transit cannot show by itself."""
    return {"eccentric": True} if eccentricity > ECCENTRIC else {}
