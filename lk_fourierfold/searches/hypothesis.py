"""A round planet with some extensions, such as a ring or its impostors, and its fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import fft

from ..core.arrays import Floats
from ..fitting.inference.least_squares import descend_all
from ..fitting.inference.misfit import Misfit
from ..fitting.inference.priors import Angle, Normal, Prior, Uniform
from ..fitting.model.extensions import ECCENTRIC_ORBIT, GRAVITY_DARKENING, Extension, Values, oblate
from ..fitting.model.parameters import Parameters
from ..fitting.steps.optimum import Optimum
from ..physics.bodies import Ringed, Scene
from .evidence import FittedShape

#: The inner radius of Saturn's rings over their outer radius.
SATURN = 0.65
#: The most flattening that a planet is likely to have: half as much again as Saturn's, which is
#: the largest that is known.
LIKELY_FLATTENING = 0.15
#: A fluid planet that turns as fast as it can is flattened by a third (Roche's model).
BREAK_UP = 1 / 3

# The range of a spot's place along the chord, in half durations from mid-transit.
SPOT_PLACES = (-0.8, 0.8)
# The range of a spot's Gaussian sigma along the chord, in half durations.
SPOT_WIDTHS = (0.06, 0.35)
# The range of a spot's contrast, which is negative for a bright spot.
SPOT_CONTRASTS = (-0.1, 0.5)
# A spot must beat other impostors by this chi-square to be named first. It stays in one place only
# if the star turns in step with the orbit, so gravity darkening is the likelier cause.
SPOT_DOUBT = 6.0
# The shortest exposure, in days, that counts as Kepler's long cadence.
LONG_CADENCE = 0.02
# The most that the pipeline's cleaning takes from a cadence, as a fraction of the transit's depth.
MOST_CLEANED = 0.1
# With no single transits to measure, the times may scatter by this fraction of the duration.
UNSEEN_TIMING = 0.05

# The impostor's name, which a failed check of the timing also gives as its cause.
TIMING = "timing variations or a wrong period"

# The weight of a flat prior's residual in a fit. It is enough to keep a coordinate off its bounds,
# and too little to favour one hypothesis over another.
FLAT_PRIOR_WEIGHT = 0.15
# A coordinate with a flat prior starts within this many sigmas of its middle, where it can move.
START_WITHIN_SIGMA = 2.0
# A fit ends once its steps gain less than this in chi-square.
CHI2_TOLERANCE = 0.03
# That tolerance grows by this fraction of the fit's excess over the best chi-square.
SETTLED_PART = 0.02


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


def spot(shape: FittedShape) -> Extension:
    """A spot that the planet crosses at the same place in each transit, or in most of them."""

    def crossed(flux: Floats, lags: Floats, v: Values) -> Floats:
        distance = (2 * lags / shape.duration - v["spot"]) / v["spot_width"]
        return flux * (1 - v["contrast"] * np.exp(-(distance**2) / 2))

    ranges = {"spot": SPOT_PLACES, "spot_width": SPOT_WIDTHS, "contrast": SPOT_CONTRASTS}
    starts = [{"spot": x, "contrast": 0.01} for x in np.linspace(-0.7, 0.7, 6)]
    priors = {name: Uniform(*each) for name, each in ranges.items()}
    return Extension("spot crossings", priors, in_flux=crossed, starts=starts, doubt=SPOT_DOUBT)


def timing(shape: FittedShape) -> Extension:
    """A transit that is smeared by as much timing scatter as the single transits allow."""
    step = _step(shape)
    slope = np.gradient(shape.knots.reference, step)
    (scores,), (weights,) = shape.evidence.by_orbit(slope[None], 0 * slope)
    room = (UNSEEN_TIMING * shape.duration) ** 2
    if total := np.sum(weights**2):
        room = max(np.sum(scores**2 - weights) / total, 0) + 3 * np.sqrt(2 / total)

    def smeared(flux: Floats, lags: Floats, v: Values) -> Floats:
        frequency = fft.rfftfreq(flux.shape[1], step)
        kept = np.exp(-2 * (np.pi * frequency) ** 2 * v["timing_variance"])
        return fft.irfft(fft.rfft(flux) * kept, flux.shape[1])

    return Extension(TIMING, {"timing_variance": Uniform(0, room)}, in_flux=smeared)


def cleaning(shape: FittedShape) -> Extension:
    """A dip before ingress, where Kepler's pipeline can mistake a cadence for a cosmic ray.

    The pipeline lowers the last cadence before a steep ingress, which gives the transit a wing. The
    quality flag 128 shows this: for Kepler-18 c and d and for HAT-P-7 b it is set there 4 to 12
    times as often as elsewhere.
    """
    exposure, depth = shape.evidence.longest_exposure, -shape.knots.reference.min()
    width = max(exposure / 4, _step(shape))

    def cleaned(flux: Floats, lags: Floats, v: Values) -> Floats:
        distance = (lags + shape.duration / 2 + v["cleaned_at"] * exposure) / width
        return flux - v["cleaned"] * depth * np.exp(-(distance**2) / 2)

    priors = {"cleaned": Uniform(0, MOST_CLEANED), "cleaned_at": Uniform(0, 1)}
    return Extension("the pipeline's cleaning of cosmic rays", priors, in_flux=cleaned)


def _step(shape: FittedShape) -> float:
    """The days between two knots."""
    return float(np.diff(shape.knots.pieces[0].lags[:2])[0])


def beside_the_planet(shape: FittedShape) -> list[Extension]:
    """Return the impostors that can go with a planet of any shape, except `ATMOSPHERE`."""
    extensions = [GRAVITY_DARKENING, ECCENTRIC_ORBIT, spot(shape), timing(shape)]
    return extensions + [cleaning(shape)] * (shape.evidence.longest_exposure > LONG_CADENCE)


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A case of the planet's own fit, which is tried from many starts at once.

    Values are keyed by the names of their coordinates.
    """

    shape: FittedShape
    extensions: tuple[Extension, ...] = ()

    def plus(self, *extensions: Extension) -> "Hypothesis":
        return Hypothesis(self.shape, self.extensions + extensions)

    @cached_property
    def parameters(self) -> Parameters:
        """Even a round planet is an outline, so that the error of its nodes favours no body."""
        plain = self.shape.plain.parameters
        setup = replace(plain.planets[0].plus(*self.extensions), n_nodes=self.shape.n_nodes)
        return plain.with_planet(setup)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return {name: prior for (_, name), prior in self.parameters.priors.items()}

    def changes(self, positions: Floats) -> Floats:
        """Return the flux at the knots less the fitted round planet's, a row for each position."""
        return self.shape.knots.changes(self.parameters, positions)

    def position(self, values: Mapping[str, float]) -> Floats:
        """Return the position of these ``values``. A missing one is in the middle of its prior."""
        pairs = self.priors.items()
        return np.array([p.standard(values[name]) if name in values else 0.0 for name, p in pairs])

    def fit_each(
        self, starts: Floats, held: Sequence[str] = (), floor: float | None = None
    ) -> tuple[Floats, Floats]:
        """Fit from each start, with the ``held`` coordinates fixed. Return positions and chi2.

        A fit that is far above ``floor``, or by default far above the best one, is not polished.
        """
        free = ~np.isin(list(self.priors), held)
        bounded, flat = (
            np.array([isinstance(each, kind) for each in self.priors.values()])
            for kind in (Uniform, Uniform | Angle)
        )
        starts = np.where(
            bounded & free, starts.clip(-START_WITHIN_SIGMA, START_WITHIN_SIGMA), starts
        )
        weights, lowest = np.where(flat, FLAT_PRIOR_WEIGHT, 1.0) * free, [np.inf]
        of_priors = len(self.shape.knots.data) + np.arange(len(free))

        def residuals(positions: Floats) -> Floats:
            found = self._misfit.residuals(positions)
            found[:, of_priors] *= weights
            return found

        def settled(chi2: Floats) -> Floats:
            lowest[0] = min(lowest[0], chi2.min()) if floor is None else floor
            return CHI2_TOLERANCE + SETTLED_PART * np.maximum(chi2 - lowest[0], 0)

        return descend_all(residuals, starts, np.flatnonzero(free), settled)

    def fit(self, near: Sequence[Mapping[str, float]]) -> "Solved":
        """Fit from each set of values in ``near``, with each start of the last extension."""
        own = self.extensions[-1].starts if self.extensions else ({},)
        starts = [self.position({**values, **start}) for values, start in product(near, own)]
        positions, chi2 = self.fit_each(np.array(starts))
        return Solved(self, positions[np.argsort(chi2)], float(chi2.min()))

    @cached_property
    def _misfit(self) -> Misfit:
        return self.shape.knots.misfit(self.parameters)


@dataclass(frozen=True, eq=False)
class Solved:
    """Where the fits of a hypothesis ended, the best one first."""

    hypothesis: Hypothesis
    positions: Floats
    chi2: float  #: That of the best fit, with its priors.

    @property
    def name(self) -> str:
        """The extensions' names. The first, which all fits share, is named only if alone."""
        extensions = self.hypothesis.extensions
        return " and ".join(each.name for each in extensions[1:] or extensions)

    @property
    def score(self) -> float:
        """Akaike's information criterion, plus the extensions' ``doubt``. Lower is better."""
        doubts = sum(each.doubt for each in self.hypothesis.extensions)
        return self.chi2 + 2 * len(self.hypothesis.priors) + doubts

    @cached_property
    def best(self) -> Optimum:
        plain = self.hypothesis.shape.plain
        return replace(plain, parameters=self.hypothesis.parameters, position=self.positions[0])

    @property
    def values(self) -> dict[str, float]:
        return named_coordinates(self.best)

    @property
    def change(self) -> Floats:
        return self.best.change

    def plus(self, extension: Extension, *others: Mapping[str, float]) -> "Solved":
        """Fit with one more extension, starting from this fit's values and from the ``others``."""
        return self.hypothesis.plus(extension).fit([self.values, *others])


def named_coordinates(best: Optimum) -> dict[str, float]:
    return {name: x for (_, name), x in best.parameters.coordinates(best.position).items()}
