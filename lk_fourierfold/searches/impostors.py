"""What else gives a transit wings, shoulders or unlike sides. Each is an `Extension`."""

import numpy as np
from scipy import fft

from ..core.arrays import Floats
from ..fitting.model.extensions import ECCENTRIC_ORBIT, GRAVITY_DARKENING, Extension, Values
from ..inference.priors import Uniform
from .transit import FittedShape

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
# The variance of the transit times may exceed the measured one by this many of its errors.
TIMING_SIGMA = 3.0
# With no single transits to measure, the times may scatter by this fraction of the duration.
UNSEEN_TIMING = 0.05

# The impostor's name, which a failed check of the timing also gives as its cause.
TIMING = "timing variations or a wrong period"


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
        room = max(np.sum(scores**2 - weights) / total, 0) + TIMING_SIGMA * np.sqrt(2 / total)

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
