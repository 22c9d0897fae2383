"""What is known of each planet before its fit, and the names of its parameters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ...core.schedule import Ephemeris
from ...core.stretch import Stretch, mission_of
from .extensions import COLOURS, ECCENTRIC_ORBIT, EXTENSIONS, OWN_LIGHT, Extension

# The most bands. The least observed are merged, since each band costs a model in each step.
MAX_BANDS = 8
# The mission that a time format stands for, if the only band has no name.
TIME_FORMATS = {"bkjd": "kepler", "btjd": "tess"}

Priors = Mapping[str, tuple[float, float]]

# The names of the parameters of a transit, of a phase curve, and of an eccentric orbit.
TRANSIT = ("radius_ratio", "a_over_r", "impact", "u1", "u2", "t0", "depth", "duration", "density")
PHASE_CURVE, ECCENTRIC = OWN_LIGHT.quoted, ECCENTRIC_ORBIT.quoted
#: The parameters of a phase curve's first harmonic, and of its second.
WAVES = (("amplitude", "offset", "night_side", "night_temperature"), ("ellipsoidal",))
#: Each of these parameters sets the orbit's size.
SIZES = ("duration", "a_over_r", "density")
#: The star's parameters that have a value in each band.
OF_STAR = ("u1", "u2", "dilution")
#: A planet's parameters that have a value in each band.
OF_PLANET = ("radius_ratio", "depth", "eclipse_depth", "amplitude", "offset", "night_side")
#: The parameters that are angles, and the degrees at which each wraps.
ANGLES = {"omega": 360, "offset": 360, "tilt": 180}
#: A companion's light is fitted if its eclipse is this deep. Less moves a radius by under 0.1%.
LUMINOUS = 0.002


@dataclass(frozen=True)
class Band:
    name: str  #: The name that its stretches carry.
    label: str  #: The suffix of its own parameters, as "tess" is in "u1_tess".
    mission: str | None

    def key(self, parameter: str) -> str:
        """Return the name of a parameter in this band, such as "u1_tess"."""
        return f"{parameter}_{self.label}"


def bands_of(stretches: Sequence[Stretch], time_format: str) -> tuple[list[Stretch], list[Band]]:
    """Return the stretches, with any excess bands merged, and the bands, most observed first."""
    names = _by_size(stretches)
    if len(names) > MAX_BANDS:
        lesser = names[MAX_BANDS - 1 :]
        stretches = [replace(s, band="others") if s.band in lesser else s for s in stretches]
        names = _by_size(stretches)
    bands: list[Band] = []
    for name in names:
        words = re.findall(r"[^\W_]+", name)
        mission = mission_of(name) or (None if name or names[1:] else TIME_FORMATS.get(time_format))
        label = "_".join(words) or "unnamed"
        taken = any(label == each.label for each in bands)
        bands.append(Band(name, f"{label}_{len(bands)}" if taken else label, mission))
    return list(stretches), bands


def _by_size(stretches: Sequence[Stretch]) -> list[str]:
    """Sort the bands by days observed. Their cadences would overrate a band of short exposures."""
    days: dict[str, float] = {}
    for each in stretches:
        step = each.exposure if each.sparse else each.spacing
        days[each.band] = days.get(each.band, 0.0) + len(each.time) * max(step, 1e-3)
    return sorted(days, key=lambda name: -days[name])


@dataclass(frozen=True)
class Guess:
    """Where a fit starts. Times are in days, and ``centre`` counts from the given ephemeris."""

    centre: float
    duration: float
    depth: float
    eclipse_offset: float | None = None  #: Days after phase 0.5; None if no eclipse can be timed.
    eclipse_stretch: float = 1.0  #: The eclipse's duration over the transit's.
    eclipse_depth: float = 0.0
    drift: float = 0.0  #: Days by which the period is longer than the given one.
    #: The ephemeris that the transits keep, if its period is a multiple or a part of the given one.
    true_ephemeris: Ephemeris | None = None
    is_believed: bool = True  #: Whether the dip is one that a fold's other measurements would find.


@dataclass(frozen=True)
class Asked:
    """The user's choice of each extension of a planet's model. None leaves it to the data."""

    eclipse: bool | None = False  #: Whether its own light is fitted.
    eccentric: bool | None = False
    chromatic: bool | None = False


@dataclass(frozen=True)
class Given:
    """The user's fixed values and priors, for one planet or for the star."""

    fixed: dict[str, float] = field(default_factory=dict)
    priors: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.fixed or name in self.priors

    def value(self, name: str) -> float | None:
        """Return a parameter's fixed value, or else its prior's mean, or else None."""
        return self.fixed.get(name, self.priors[name][0] if name in self.priors else None)

    def fixed_in(self, band: Band, names: tuple[str, ...]) -> dict[str, float]:
        """Return the values fixed in a band. A band's own name overrides the plain name."""
        keys = [(name, key) for name in names for key in (name, band.key(name))]
        return {name: self.fixed[key] for name, key in keys if key in self.fixed}


@dataclass(frozen=True, eq=False)
class Setup:
    """What is known of one planet before its fit. The planet of a fold has an empty ``name``."""

    name: str
    ephemeris: Ephemeris  #: As given, but with its epoch in the middle of the data.
    given: Given
    asked: Asked
    guess: Guess
    extensions: tuple[Extension, ...] = ()
    transit_bands: tuple[Band, ...] = ()  #: The bands that saw its transit.
    light_bands: tuple[Band, ...] = ()  #: The bands in which its own light is fitted.
    orbit_spread: float = 0.0  #: The spread of its transits' numbers; 0 if they give no period.
    #: Whether the ephemeris is the line through its schedule, and is fitted in spite of that.
    mean_period: bool = False
    lost_waves: int = 0  #: How many harmonics of its phase curve a filter took from the flux.
    tied: bool = False  #: Whether its orbit follows the star's density.
    stretched: bool = False  #: Whether a circular orbit's eclipse has its own duration.
    stacked: bool = False  #: Whether it is the mean of many planets, and so has no dates.
    #: If not 0, its transit is that of an outline with about so many nodes, as in a search.
    n_nodes: int = 0

    @classmethod
    def of(cls, name: str, ephemeris: Ephemeris, given: Given, asked: Asked, guess: Guess) -> Self:
        """Start with the extensions that were asked for, and those that the data may need."""
        shines = guess.eclipse_depth > LUMINOUS if asked.eclipse is None else asked.eclipse
        on = {OWN_LIGHT: shines, ECCENTRIC_ORBIT: asked.eccentric}
        on[COLOURS] = asked.chromatic is not False
        return cls(name, ephemeris, given, asked, guess, tuple(each for each in on if on[each]))

    def plus(self, *extensions: Extension) -> Self:
        return replace(self, extensions=tuple(dict.fromkeys(self.extensions + extensions)))

    def less(self, extension: Extension) -> Self:
        return replace(self, extensions=tuple(e for e in self.extensions if e is not extension))

    def seen_in(self, transits: Sequence[Band], eclipses: Sequence[Band]) -> Self:
        """The setup for data that hold its transit and its eclipse in these bands."""
        timed = self.guess.eclipse_offset is not None and "eclipse_offset" not in self.given.fixed
        return replace(
            self if len(transits) > 1 else self.less(COLOURS),
            transit_bands=tuple(transits),
            light_bands=tuple(eclipses or transits[:1]) * self.phase_curve,
            stretched=self.phase_curve and timed and not self.eccentric,
        )

    @property
    def eccentric(self) -> bool:
        return ECCENTRIC_ORBIT in self.extensions

    @property
    def phase_curve(self) -> bool:
        return OWN_LIGHT in self.extensions

    @property
    def true_ephemeris(self) -> Ephemeris | None:
        """The ephemeris to fit instead, if any. A binary that was asked for may have twin dips."""
        if not (true := self.guess.true_ephemeris) or "period" in self.given:
            return None
        twins = self.asked.eclipse and round(self.ephemeris.period / true.period) == 2
        return None if twins else true

    @property
    def guessed(self) -> Ephemeris:
        """The ephemeris at which the fit starts."""
        moved = self.ephemeris.later(self.guess.centre)
        return replace(moved, period=moved.period + self.guess.drift)

    @property
    def names(self) -> tuple[str, ...]:
        own = (each.quoted for each in EXTENSIONS.values() if each in self.extensions)
        return sum(own, TRANSIT)

    @property
    def unmeasured(self) -> tuple[str, ...]:
        """The parameters of which the data say nothing, in any band."""
        timed = self.guess.eclipse_offset is not None or self.eccentric
        names = ["eclipse_offset"] * (self.phase_curve and not timed)
        names += [name for wave in WAVES[: self.lost_waves] for name in wave]
        names += ["density", "period", "mid_transit"] * self.stacked
        return tuple(name for name in names if name not in self.given)

    @property
    def bands(self) -> tuple[Band, ...]:
        """All bands of the planet. A transit parameter with no suffix belongs to the first."""
        return tuple(dict.fromkeys(self.transit_bands + self.light_bands))

    @property
    def title(self) -> str:
        """How a message names the planet."""
        return f"planet {self.name}" if self.name else "the planet"
