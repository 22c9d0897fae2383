"""One quantity, with its error and what it assumes."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from .cells import Number
from .labels import label_of
from .text import as_text

EPOCH = "In {}, at the transit whose time is least correlated with the period."
GRAZES = "The planet grazes its star, and a larger one that grazes more would fit as well."


@dataclass(frozen=True)
class Estimate:
    """One quantity of a fit or of an ephemeris.

    Attributes
    ----------
    value, error : Quantity
        The error is 0 for a value that was not fitted, and infinite beside a limit.
    note : str
        What the value assumes, if anything.
    lower_limit, upper_limit : Quantity or None
        At 95%, if the data set only that one. The value is then one of many that fit.
    """

    value: u.Quantity
    error: u.Quantity
    note: str = ""
    lower_limit: u.Quantity | None = None
    upper_limit: u.Quantity | None = None

    @classmethod
    def named(cls, name: str, number: Number, clock: str) -> "Estimate":
        label = label_of(name)
        lower, upper = (x * label.unit if np.isfinite(x) else None for x in number[2:])
        note = EPOCH.format(clock) if name == "mid_transit" else label.note
        return cls(
            value=number.value * label.unit,
            error=number.errors[0] * label.unit,
            note=note if lower is None else GRAZES,
            lower_limit=lower,
            upper_limit=upper,
        )

    @property
    def _number(self) -> Number:
        lower, upper = (
            np.nan if x is None else x.value for x in (self.lower_limit, self.upper_limit)
        )
        return Number(self.value.value, (self.error.value,), lower, upper)

    def __repr__(self) -> str:
        return f"{as_text(self._number)} {self.value.unit}".strip()
