"""The silhouettes that set a ring's limits, and that are its impostors."""

from dataclasses import replace

import numpy as np

from ..fitting.model.extensions import Extension, Values, oblate
from ..inference.priors import Angle, Normal
from ..system.bodies import Ringed
from ..system.scene import Scene

#: The inner radius of Saturn's rings over their outer radius.
SATURN = 0.65
#: The most flattening that a planet is likely to have: half as much again as Saturn's, which is
#: the largest that is known.
LIKELY_FLATTENING = 0.15
#: A fluid planet that turns as fast as it can is flattened by a third (Roche's model).
BREAK_UP = 1 / 3


def _with_opaque_ring(scene: Scene, v: Values) -> Scene:
    inner = 1 + v["gap"] * np.maximum(SATURN * v["outer"] - 1, 0)
    return replace(scene, body=Ringed(inner, v["outer"], v["inclination"], v["tilt"]))


#: The ring that the limits are for. It begins at the planet for a ``gap`` of 0, and at Saturn's
#: ratio of radii for 1. Only its tilt is ever fitted, so the other priors never count.
OPAQUE_RING = Extension(
    "an opaque ring",
    {**dict.fromkeys(("outer", "inclination", "gap"), Normal(0, 1)), "tilt": Angle(180)},
    _with_opaque_ring,
)

#: The oblate planets that are impostors of a ring. Saturn's rings look like a flattening of 0.2 to
#: 0.3 at Kepler's long cadence, and a ring is the likelier cause of so large a value.
SPINNING = oblate(LIKELY_FLATTENING), replace(oblate(BREAK_UP), is_unlikely=True)
