"""The last judgement of a fit: each light curve against the model, with nothing free between them.

The fit's own noise is learned from its residuals, and single transits may differ from the mean. In
a night, either can take up much of a wrong model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.printing import readable_time
from ...core.stretch import Stretch
from ...inference.noise import first_noise
from ...noise.dips.maps import cautious_noise, dip_maps
from ...noise.dips.paths import OBSERVED
from ...noise.weighting import Weighting
from ...system.planet import TRANSIT
from ..model.curve import event, source_title
from ..start.steps import NIGHT
from .data import OnCadences
from .optimum import Optimum

# A fit is poor if its chi-square is this many standard deviations too high.
POOR_SIGMA = 6.0
# In one light curve, its misfit must also be this part of the transit. Spots and the apertures of
# different sectors change a depth by less.
MISSED_PART = 0.1
# The transit is compared in so many parts of its duration.
N_PARTS = 6
# The significance, in sigma, from which a night's dip is named.
CLEAR = 7.0
# It may be a planet's transit if it has that depth to within this factor.
LIKE = 1.5
# The most light curves that a message names.
MOST_NAMED = 5


@dataclass(frozen=True)
class NightlyDip:
    """A night's clear dip. It is more like a transit of this ``planet`` than of any other."""

    planet: int
    source: int
    date: float  #: In days since day 0.
    orbit: int  #: That of the planet's nearest transit,
    late: float  #: and the days after it.
    depth: float
    is_alike: bool  #: Whether it has that planet's depth.
    is_fitted: bool = False  #: Whether the model has a transit or an eclipse there.


def is_poor(chi2: float, dof: int, notable: float) -> bool:
    """Whether a misfit is beyond chance, and its excess also beyond a ``notable`` chi-square."""
    return bool(chi2 - dof > max(POOR_SIGMA * (np.sqrt(2 * dof) + 1), notable))


def missed_light_curves(best: Optimum, names: Sequence[str]) -> Iterator[str]:
    """A message for each planet whose transit the model misses in some light curves."""
    if not isinstance(best.data, OnCadences):
        return
    cadences, lefts = best.data.cadences, best.data.cadences.left_by(best.with_free)
    sources = np.array([each.source for each in cadences.stretches])
    for index, (setup, curve) in enumerate(zip(best.parameters.planets, best.curves, strict=True)):
        products = np.zeros((sources.max() + 1, N_PARTS + 1, N_PARTS + 1))
        duration = event(best.planet(index), TRANSIT)[1]
        for weighting, left in zip(cadences.weightings, lefts, strict=True):
            s = weighting.stretch
            if (shape := curve.transit(s.time, s.band, s.exposure, curve.ephemeris)).any():
                place = curve.ephemeris.place(s.time)[1] / duration + 0.5
                part = np.clip(N_PARTS * place, 0, N_PARTS - 1).astype(int)
                columns = np.column_stack([shape[:, None] * np.eye(N_PARTS)[part], left])
                white = _plain(weighting, shape != 0).whiten(columns)
                products[s.source] += white.T @ white
        missed = [
            f"{source_title(source, names)}, where it is {1 + excess:.2f} times as deep"
            for source, own in enumerate(products)
            if (excess := _excess(own[:-1, :-1], own[:-1, -1])) is not None
        ]
        if missed:
            more = f"; and in {len(missed) - MOST_NAMED} more" * (len(missed) > MOST_NAMED)
            yield (
                f"The model does not describe the transit of {setup.title} in "
                f"{'; in '.join(missed[:MOST_NAMED])}{more}. Look at `plot()`, and check the "
                "trends and the dilution there."
            )


def _plain(weighting: Weighting, inside: Bools) -> Weighting:
    """A night's noise as the cadences outside its transit show it."""
    stretch = weighting.stretch
    return first_noise([stretch], [inside]).weightings[0] if _is_night(stretch) else weighting


def _excess(information: Floats, score: Floats) -> float | None:
    """The part by which a transit is deeper than the model; None if the model describes it."""
    sizes, _, dof, _ = np.linalg.lstsq(information, score, rcond=1e-9)
    poor = is_poor(float(sizes @ score), int(dof), MISSED_PART**2 * information.sum())
    return float(score.sum() / information.sum()) if poor else None


def _is_night(stretch: Stretch) -> bool:
    return stretch.span < NIGHT and not stretch.sparse


def nightly_dips(best: Optimum) -> list[NightlyDip]:
    """The clear dip of each single night that has one, wherever the model has its transits."""
    if not isinstance(best.data, OnCadences):
        return []
    found = []
    for stretch in filter(_is_night, best.data.cadences.stretches):
        weighting = Weighting(stretch, cautious_noise(stretch, np.zeros(len(stretch.time), bool)))
        dips = [dip for k in range(len(best.curves)) if (dip := _dip(best, k, weighting))]
        if dips:
            likest = max(dips, key=lambda each: (each.is_alike, -abs(each.late)))
            is_fitted = any(_is_fitted(best, stretch, each.date) for each in dips)
            found.append(replace(likest, is_fitted=is_fitted))
    return found


def _dip(best: Optimum, index: int, weighting: Weighting) -> NightlyDip | None:
    """A night's strongest dip of one planet's width, if it is clear and at least half as deep."""
    s, curve, planet = weighting.stretch, best.curves[index], best.planet(index)
    duration = event(planet, TRANSIT)[1]
    lags = np.linspace(-0.4, 0.4, 9) * duration
    depth = -float(np.mean(planet.transit(lags)))
    for dips in dip_maps([weighting], [0.85 * duration], own_scatter=False, trials_per_width=16):
        seen = dips.information > OBSERVED * dips.information.max()
        significance = seen * dips.score / np.sqrt(dips.information)
        peak = significance.argmax()
        own, date = dips.score[peak] / dips.information[peak], dips.time[peak]
        if significance[peak] > CLEAR and own > depth / 2 and s.time[0] < date < s.time[-1]:
            (orbit,), (late,) = curve.ephemeris.place(dips.time[[peak]])
            is_alike = bool(1 / LIKE < own / depth < LIKE)
            return NightlyDip(index, s.source, date, int(orbit), late, own, is_alike)
    return None


def _is_fitted(best: Optimum, stretch: Stretch, date: float) -> bool:
    """Whether any planet transits at this date, or is eclipsed by enough to matter."""
    for setup, curve in zip(best.parameters.planets, best.curves, strict=True):
        seen = setup.guess.eclipse_offset
        lags = [0.0] if seen is None else [0.0, curve.ephemeris.period / 2 + seen]
        reach = setup.guess.duration / 2 + stretch.exposure
        if any(curve.ephemeris.later(lag).within(reach, np.array([date]))[0] for lag in lags):
            return True
    return False


def unused_dips(best: Optimum, names: Sequence[str], epoch: float) -> Iterator[str]:
    """A message that names the nights whose dips were not fitted."""
    said = [
        f"{source_title(each.source, names)} has one of {1e6 * each.depth:.0f} ppm at "
        f"{epoch + each.date:.4f}"
        + (
            f", like a transit of {best.parameters.planets[each.planet].title} that is "
            f"{readable_time(abs(each.late))} {'late' if each.late > 0 else 'early'}"
        )
        * each.is_alike
        for each in nightly_dips(best)
        if not each.is_fitted
    ]
    if said:
        yield (
            f"{len(said)} night(s) hold a dip away from any fitted transit, and were not used for "
            f"it: {'; '.join(said[:MOST_NAMED])}. Give a better period or `transit_times`, or list "
            "the other planet."
        )
