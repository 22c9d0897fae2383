"""What a model may have beyond a dark, round planet on a circle, as the rows of one table.

A fit switches some on by their evidence. A search tries others, as its body or as impostors.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ...physics.bodies import Oblate, Ringed, Scene, Spin
from ...physics.orbit import Column
from ...physics.star import USUAL_DEPARTURES
from ..inference.priors import Angle, Normal, Prior, Uniform

#: Parameters by name. Each is a number, or a column with a row for each position.
Values = dict[str, Column]

# The probability that noise alone asks for an extension. For one parameter that is 3.5 sigma.
EXTENSION_FAP = 5e-4
# A real star may depart from the quadratic law by this many times the scatter among the model
# atmospheres. Measured limb-darkening coefficients differ from the models' by about as much.
MODEL_DOUBT = 2.0
# The most centrifugal force at a star's equator, over its gravity: 70% of the speed of break-up.
FASTEST_SPIN = 0.5
# The range of the gravity-darkening exponent. Claret & Bloemen (2011) have 0.14 to 0.78 for dwarfs
# in Kepler's band.
#: The range of a ring's outer radius that is fitted, in planet radii.
OUTER_RADII = (1.05, 8.0)
#: The tilts from which the fits of a silhouette start, in degrees.
TILTS = (-45.0, 0.0, 45.0, 90.0)


@dataclass(frozen=True, eq=False)
class Extension:
    """One way in which a planet or its star is not ideal, with its parameters and their effect.

    The first four rows below change the planet's own coordinates, so `coordinates` has their
    priors.
    """

    name: str  #: How a search names it. Saved fits hold this text too.
    priors: Mapping[str, Prior] = field(default_factory=dict)
    in_scene: Callable[[Scene, Values], Scene] | None = None
    #: Changes a light curve. It takes the flux, its even lags in days from mid-transit, and values.
    in_flux: Callable[[Floats, Floats, Values], Floats] | None = None
    quoted: tuple[str, ...] = ()  #: What it adds to the names of a fit.
    #: If a fit may add it by itself: its key in `corrections` and in `Asked`, and the sentence.
    correction: tuple[str, str] | None = None
    starts: Sequence[Mapping[str, float]] = ({},)  #: A search tries its fit from each of these.
    held: tuple[str, ...] = ()  #: The coordinates that keep their best values under trial bodies.
    doubt: float = 0.0  #: The chi-square by which it must beat other impostors to be named first.
    is_unlikely: bool = False  #: If so, a body needs only a small lead over this impostor.


def is_significant(chi2: float, n_parameters: int = 1) -> bool:
    """The one rule of evidence, for what so many more parameters take from the chi-square."""
    return bool(n_parameters and chi2 > special.chdtri(n_parameters, EXTENSION_FAP))


OWN_LIGHT = Extension(
    "the planet's own light",
    quoted=(
        "eclipse_depth", "eclipse_offset", "amplitude", "offset", "night_side", "ellipsoidal",
        "beaming",
    ),
    correction=("eclipse", "The eclipse shows that {} shines, so its light was fitted too."),
)  # fmt: skip
ECCENTRIC_ORBIT = Extension(
    "an eccentric orbit",
    quoted=("eccentricity", "omega"),
    correction=(
        "eccentric",
        "No circle fits the eclipse of {} or the star's density, so its eccentricity was fitted.",
    ),
)
BLEND = Extension(
    "another star's light",
    correction=(
        "eccentric",
        "Another star's light would do as well for {}, so the errors allow for a dilution too.",
    ),
)
COLOURS = Extension(
    "a radius for each band",
    correction=(
        "chromatic",
        "The depth of {} differs between the bands, so each has its own radius ratio.",
    ),
)

#: A real star's departures from the quadratic law.
ATMOSPHERE = Extension(
    "an imperfect limb-darkening law",
    priors={
        f"departure_{k}": Normal(mean, MODEL_DOUBT * sigma)
        for k, (mean, sigma) in enumerate(USUAL_DEPARTURES)
    },
    in_scene=lambda scene, v: replace(scene, departures=(v["departure_0"], v["departure_1"])),
)

_SPIN: dict[str, Prior] = {
    "rate_squared": Uniform(0, FASTEST_SPIN),
    "exponent": Uniform(lower=0.1, upper=0.9),
    "toward": Uniform(0, 1),
    "obliquity": Angle(360),
}
GRAVITY_DARKENING = Extension(
    "gravity darkening",
    priors=_SPIN,
    in_scene=lambda scene, v: replace(scene, spin=Spin(**{name: v[name] for name in _SPIN})),
    starts=[
        {"rate_squared": 0.03, "toward": toward, "obliquity": obliquity}
        for toward, obliquity in product((0.2, 0.8), (-140, -60, 40, 120))
    ],
    # A star near its break-up is so flat that it would undo the silhouette of any ring.
    held=("rate_squared",),
)


def _with_ring(scene: Scene, v: Values) -> Scene:
    outer = np.exp(v["log_outer"])
    inner = 1 + v["gap"] * (outer - 1)
    return replace(scene, body=Ringed(inner, outer, v["inclination"], v["tilt"], v["opacity"]))


#: A ring's ``gap`` is the empty fraction of the way from the planet to its rim.
RING = Extension(
    "a ring",
    priors={
        "log_outer": Uniform(*np.log(OUTER_RADII)),
        "gap": Uniform(0, 0.95),
        "inclination": Uniform(0, 89.5),
        "tilt": Angle(180),
        "opacity": Uniform(0.05, 1),
    },
    in_scene=_with_ring,
    quoted=("inner", "outer", "inclination", "tilt", "opacity"),
    starts=[
        {"log_outer": np.log(outer), "opacity": 0.8, "inclination": inclination, "tilt": tilt}
        for (outer, inclination), tilt in product([(1.7, 45), (2.0, 72), (3.5, 65)], TILTS)
    ],
)


def oblate(flattest: float) -> Extension:
    return Extension(
        "an oblate planet",
        priors={"flattening": Uniform(0, flattest), "tilt": Angle(180)},
        in_scene=lambda scene, v: replace(scene, body=Oblate(v["flattening"], v["tilt"])),
        quoted=("flattening", "tilt"),
        starts=[{"flattening": min(0.15, flattest / 2), "tilt": tilt} for tilt in TILTS],
    )


#: It may be a little flatter than any planet that a search sets limits on.
OBLATE = oblate(0.6)

#: The table, by name. A fit quotes the parameters of its extensions in this order.
EXTENSIONS = {
    each.name: each
    for each in (
        OWN_LIGHT, ECCENTRIC_ORBIT, BLEND, COLOURS, ATMOSPHERE, GRAVITY_DARKENING, RING, OBLATE
    )
}  # fmt: skip
