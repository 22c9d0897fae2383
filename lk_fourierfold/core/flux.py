"""The scale between the user's flux and the change in relative flux, in which all is solved."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

# Two levels that differ by less than this part are one, as before and after `normalize`.
SAME_LEVEL = 0.1


@dataclass(frozen=True)
class FluxScale:
    """The flux, in ``unit``, is ``offset + gain *`` the change in relative flux."""

    unit: u.UnitBase
    gain: float
    offset: float

    @property
    def in_magnitudes(self) -> bool:
        return isinstance(self.unit, u.MagUnit) or self.unit.is_equivalent(u.mag)

    @property
    def whole(self) -> float:
        """What a unit such as ppm or percent calls the whole star; NaN for any other unit."""
        return u.one.to(self.unit) if self.unit.is_equivalent(u.one) else np.nan

    @property
    def knows_brightness(self) -> bool:
        """Whether the gain is the star's brightness. If not, changes have a scale of their own."""
        levels = [self.offset, self.whole]
        return self.in_magnitudes or bool(np.isclose(self.gain, levels, SAME_LEVEL, 0).any())

    @property
    def difference_unit(self) -> u.UnitBase:
        """Of an amplitude or an error: a difference of AB magnitudes is in plain magnitudes."""
        return u.mag if isinstance(self.unit, u.MagUnit) else self.unit

    @property
    def is_relative(self) -> bool:
        """Whether differences of flux are, as they stand, parts of the star's brightness."""
        return self.unit == u.one and abs(self.gain - 1) < SAME_LEVEL

    def shown(self, relative: bool = False) -> tuple[float, str]:
        """The factor on a difference of flux that suits a reader, and the unit that it gives.

        A flux with a unit keeps it, unless ``relative`` asks for ppm wherever those are known.
        """
        if self.in_magnitudes:
            return self.difference_unit.to(u.mmag), "mmag"
        if relative and self.knows_brightness:
            return 1e6 / self.gain, "ppm"
        return (1e6, "ppm") if self.is_relative else (1.0, str(self.unit))
