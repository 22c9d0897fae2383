"""A planet's parameters: those that a paper quotes, and those in which its fit is well behaved."""

from collections.abc import Mapping
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.constants import G

from .. import models
from ..core.arrays import Complexes, Floats

Values = dict[str, float]

TRANSIT = ("radius_ratio", "a_over_r", "impact", "u1", "u2", "t0", "depth", "duration", "density")
PHASE_CURVE = (
    "eclipse_depth", "eclipse_offset", "amplitude", "offset", "night_side", "ellipsoidal",
    "beaming",
)  # fmt: skip
#: These follow from several others, so they can have a prior but no fixed value.
DERIVED = ("depth", "night_side")
#: The coordinate along which a weak transit's posterior is a long, bent ridge.
RIDGE = "grazing"
# Kepler's third law: g/cm^3, for an orbit of one stellar radius and one day.
DENSITY = (3 * np.pi / (G * u.day**2)).to_value(u.g / u.cm**3)


@dataclass(frozen=True)
class Coordinate:
    """``scale`` is a large change. A ``spread`` about the start stands in for a broad prior."""

    start: float
    scale: float
    lower: float = -np.inf
    upper: float = np.inf
    spread: float = np.inf


@dataclass(frozen=True)
class Guess:
    """Times are in days. The eclipse's offset is None if none was found."""

    centre: float
    duration: float
    depth: float
    eclipse_offset: float | None


class Parameters:
    """The coordinates that are left free by the ``fixed`` values.

    The duration stands in for the orbit's size, the impact parameter is a part of its largest, the
    limb darkening is that of Kipping (2013), and the planet's light is a cosine and a sine.
    """

    def __init__(
        self, period: float, guess: Guess, fixed: Mapping[str, float], whole_orbit: bool
    ) -> None:
        self.period, self.whole_orbit, self.fixed = period, whole_orbit, dict(fixed)
        if whole_orbit:
            # A hot spot's offset and beaming are the same sine. One of them must be known.
            if "offset" not in fixed:
                self.fixed.setdefault("beaming", 0.0)
            if guess.eclipse_offset is None:
                self.fixed.setdefault("eclipse_offset", 0.0)
        self.names: tuple[str, ...] = TRANSIT + PHASE_CURVE * whole_orbit
        self.coordinates = self._free(guess)

    def _free(self, guess: Guess) -> dict[str, Coordinate]:
        days, depth, known = guess.duration, guess.depth, set(self.fixed)
        radius = np.log(min(np.sqrt(depth / 1.1), 0.9))
        longest = np.log(0.45 * self.period)
        # Each is listed with the parameters that take its place if one of them is fixed.
        choices = [
            ("log_radius", Coordinate(radius, 1, upper=0.0, spread=0.7), {"radius_ratio"}),
            (RIDGE, Coordinate(0.5, 1, 0.0, 0.999, 0.5), {"impact"}),
            (
                "log_duration",
                Coordinate(min(np.log(days), longest - 0.01), 1, upper=longest, spread=1),
                {"duration", "a_over_r", "density"},
            ),
            ("t0", Coordinate(guess.centre, days, spread=days), {"t0"}),
            ("q1", Coordinate(0.4, 1, 1e-6, 1.0, 0.3), {"u1", "u2"}),
            ("q2", Coordinate(0.35, 1, 0.0, 1.0, 0.3), {"u1", "u2"}),
        ]
        if known & {"u1", "u2"}:
            choices += [(name, Coordinate(0.3, 1, -1.0, 2.0, 0.4), {name}) for name in ("u1", "u2")]
        if self.whole_orbit:
            size = Coordinate(0.0, depth)
            choices += [
                (name, size, {name}) for name in ("eclipse_depth", "ellipsoidal", "beaming")
            ]
            choices += [(name, size, {"amplitude", "offset"}) for name in ("cosine", "sine")]
            offset = Coordinate(guess.eclipse_offset or 0.0, days, spread=days)
            choices.append(("eclipse_offset", offset, {"eclipse_offset"}))
            if known & {"amplitude", "offset"}:
                choices += [
                    ("amplitude", size, {"amplitude"}),
                    ("offset", Coordinate(0, 90, -180, 180, 100), {"offset"}),
                ]
        return {name: each for name, each, rivals in choices if not rivals & known}

    def named(self, position: Floats) -> Values:
        """All that is quoted, at a position in the coordinates."""
        v = self._completed(
            self.fixed | dict(zip(self.coordinates, position.tolist(), strict=True))
        )
        return {name: float(v[name]) for name in self.names}

    def _completed(self, v: Values) -> Values:
        radius = v.setdefault("radius_ratio", np.exp(v.get("log_radius", 0.0)))
        impact = v.setdefault("impact", v.get(RIDGE, 0.0) * (1 + radius))
        if "q1" in v:
            v["u1"], v["u2"] = 2 * np.sqrt(v["q1"]) * v["q2"], np.sqrt(v["q1"]) * (1 - 2 * v["q2"])
        chord = max((1 + radius) ** 2 - impact**2, 0.0)
        if "density" in v:
            v["a_over_r"] = np.cbrt(v["density"] * self.period**2 / DENSITY)
        if "a_over_r" in v:
            sine = np.sqrt(chord / max(v["a_over_r"] ** 2 - impact**2, chord, 1e-300))
            v["duration"] = self.period / np.pi * np.arcsin(sine)
        else:
            days = v.setdefault("duration", np.exp(v.get("log_duration", 0.0)))
            v["a_over_r"] = np.sqrt(chord / np.sin(np.pi * days / self.period) ** 2 + impact**2)
        v.setdefault("density", DENSITY * v["a_over_r"] ** 3 / self.period**2)
        v["depth"] = -float(self._transit(np.array(v["t0"]), v))
        if self.whole_orbit:
            if "cosine" in v:
                v["amplitude"] = np.hypot(v["cosine"], v["sine"])
                v["offset"] = np.degrees(np.arctan2(v["sine"], v["cosine"]))
            v["night_side"] = v["eclipse_depth"] - 2 * v["amplitude"] * np.cos(
                np.radians(v["offset"])
            )
        return v

    def smeared(self, harmonics: Complexes, values: Values) -> Complexes:
        """As the orbits' differences leave them: unchanged, for a periodic planet."""
        return harmonics

    def _transit(self, phase: Floats, v: Values) -> Floats:
        shape = {name: v[name] for name in ("radius_ratio", "a_over_r", "impact", "u1", "u2", "t0")}
        return models.transit(phase, period=self.period, **shape)

    def flux(self, phase: Floats, v: Values) -> Floats:
        """The change in relative flux."""
        flux = self._transit(phase, v)
        if not self.whole_orbit:
            return flux
        angle, offset = 2 * np.pi * (phase - v["t0"]) / self.period, np.radians(v["offset"])
        planet = v["eclipse_depth"] - v["amplitude"] * (np.cos(angle + offset) + np.cos(offset))
        orbit = {name: v[name] for name in ("radius_ratio", "a_over_r", "impact")}
        hidden = models.eclipse(
            phase, period=self.period, depth=1, t0=v["t0"] + v["eclipse_offset"], **orbit
        )
        star = v["beaming"] * np.sin(angle) - v["ellipsoidal"] * np.cos(2 * angle)
        return flux + planet * (1 + hidden) + star
