"""Judge a fit: against each light curve, and by whether its numbers can be taken as they stand.

The fit's own noise is learned from its residuals, and single transits may differ from the mean. In
a night, either can take up much of a wrong model. So the last judgement compares each light curve
with the model, with nothing free between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.printing import readable_time
from ...core.stretch import Stretch
from ...noise.dips.maps import cautious_noise, dip_maps
from ...noise.dips.paths import OBSERVED
from ...noise.weighting import Weighting
from ...physics.planet import ECLIPSE, PHASE_CURVE, TRANSIT
from ..inference.cadences import first_noise
from ..inference.priors import Uniform
from ..model.curve import event, source_title
from ..model.setup import ECCENTRIC
from ..nights import NIGHT
from .data import OnCadences
from .optimum import Optimum

# One light curve is fitted poorly only if this part of the transit is off. Spots and apertures of
# different sectors change a depth by less.
MISSED_PART = 0.1
# The transit is compared in so many parts of its duration.
N_PARTS = 6
# The significance, in sigma, from which a night's dip is named.
UNUSED_DIP_SIGMA = 7.0
# It may be a planet's transit if it has that depth to within this factor.
LIKE = 1.5
# The most light curves that a message names.
MOST_NAMED = 5

# A misfit matters if it is this fraction of the signal, in RMS, since no real star follows a
# quadratic limb-darkening law much better.
POOR_PART = 0.02
# The data must reach this many durations beyond a contact, or the depth is not known.
BASELINE = 0.2
# An eclipse whose depth is within this fraction of the transit's may be the transit itself.
TWIN_MISMATCH = 0.2
# A coordinate is on its bound if the posterior's median is this far out in the prior, in sigma.
ON_BOUND = 3.0
# By the start of a coordinate's name: what a warning calls it, and the remedy if it is on a bound.
BOUNDS = {
    "q": (
        "limb darkening (u1 and u2)",
        "The transit's shape is not a usual star's: give `teff` in `star`, or fix both.",
    ),
    "grazing": ("impact parameter", "Give a prior on the radius ratio, or check `dilution`."),
    "eccentricity": ("eccentricity", "Check what was given for it, and for omega."),
}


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
    return bool(chi2 - dof > max(6 * (np.sqrt(2 * dof) + 1), notable))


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
        if (
            significance[peak] > UNUSED_DIP_SIGMA
            and own > depth / 2
            and s.time[0] < date < s.time[-1]
        ):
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


def complaints(best: Optimum, names: Sequence[str], epoch: float) -> Iterator[str]:
    """Yield the warnings about a fit, at the posterior's median.

    ``names`` are those of the light curves, and ``epoch`` is the Julian date of day 0.
    """
    # Transits that differ also cause misfits and pressed bounds, whose remedies would be wrong.
    faults = list(unlike_transits(best).values()) or [*misfits(best), *dict.fromkeys(_bounds(best))]
    if faults := [*faults, *missed_light_curves(best, names)]:
        yield " ".join(faults)
    yield from unused_dips(best, names, epoch)
    for index, setup in enumerate(best.parameters.planets):
        if not _has_baseline(best, index):
            yield (
                f"The data hardly reach beyond the transit of {setup.title}, so its depth is not "
                "known. Add data from before or after it, or give a prior on radius_ratio."
            )
        twin = abs(setup.guess.eclipse_depth / setup.guess.depth - 1) < TWIN_MISMATCH
        if twin and abs(setup.guess.eclipse_offset or 0) < setup.guess.duration / 2:
            yield (
                f"Half an orbit after the transit of {setup.title} comes a dip about as deep. Its "
                "period may be half of the given one, or it may be a binary star."
            )
        if _lost_its_eclipse(best, index):
            yield (
                f"The fit of {setup.title} has left a dip {setup.guess.eclipse_offset:.4g} days "
                "after phase 0.5, which may be its eclipse. Give that as a prior on eclipse_offset."
            )
        placed = all(name in setup.given for name in ECCENTRIC) or "eclipse_offset" in setup.given
        if (
            setup.eccentric
            and setup.phase_curve
            and setup.guess.eclipse_offset is None
            and not placed
        ):
            yield (
                f"No eclipse of {setup.title} could be timed, and on an eccentric orbit it may lie "
                "anywhere, so its depth means little. Give the eccentricity and omega as `priors`."
            )


def _lost_its_eclipse(best: Optimum, index: int) -> bool:
    """Whether the fit moved the eclipse off a dip that was seen at the start, of its own accord."""
    setup = best.parameters.planets[index]
    placed = any(name in setup.given for name in (*ECCENTRIC, "eclipse_offset", "eclipse_depth"))
    if placed or not setup.phase_curve or (seen := setup.guess.eclipse_offset) is None:
        return False
    centre, duration = event(best.planet(index), ECLIPSE)
    return abs(centre - setup.ephemeris.period / 2 - seen) > duration


def _has_baseline(best: Optimum, index: int) -> bool:
    """Whether a stretch holds flux both in and out of transit, as its free level requires."""
    setup, duration = best.parameters.planets[index], event(best.planet(index), TRANSIT)[1]
    if not isinstance(best.data, OnCadences) or "radius_ratio" in setup.given:
        return True
    stretches, ephemeris = best.data.cadences.stretches, best.curves[index].ephemeris
    distances = (np.abs(ephemeris.place(each.time)[1]) / duration for each in stretches)
    return any(each.min() < 0.5 < each.max() - BASELINE for each in distances)


def unlike_transits(best: Optimum) -> dict[str, str]:
    """A message for each planet, by name, whose single transits differ much in time or depth."""
    if not isinstance(data := best.data, OnCadences):
        return {}
    said = {}
    for index, (depths, shifts) in enumerate(zip(data.scalings, data.shifts, strict=True)):
        setup = best.parameters.planets[index]
        if shifts and shifts.sigma > 0.1 * event(best.planet(index), TRANSIT)[1]:
            said[setup.name] = (
                f"The transits of {setup.title} stray by {readable_time(shifts.sigma)} from any "
                "period. Those that stray furthest may have been missed: give `transit_times`."
            )
        elif depths and depths.significant and depths.sigma > 0.25:
            said[setup.name] = (
                f"The transits of {setup.title} differ by {depths.sigma:.0%} in depth, and the fit "
                "gives their mean. Check the period and each light curve's dilution, or give "
                "`transit_times`."
            )
    return said


def misfits(best: Optimum) -> Iterator[str]:
    """A message for each planet whose transit or eclipse the model does not describe."""
    said = set()
    for k, piece in enumerate(best.expansion.knots.pieces):
        if piece.part == PHASE_CURVE or piece.planet in said:
            continue
        chi2, dof = best.expansion.quadratic.local_misfit(k, best.change)
        notable = (POOR_PART * best.significance[piece.planet, piece.part]) ** 2
        if is_poor(chi2, dof, notable):
            said.add(piece.planet)
            yield (
                f"A planet fits this curve poorly: about the {piece.part} of "
                f"{best.parameters.planets[piece.planet].title}, the chi-square is {chi2:.0f} for "
                f"{dof} degrees of freedom, and the errors leave that out. Look at `plot()`, and "
                "check what was fixed."
            )


def _bounds(best: Optimum) -> Iterator[str]:
    parameters, median = best.parameters, best.position
    for ((owner, name), prior), x in zip(parameters.priors.items(), median, strict=True):
        # Central transits and circular orbits are common, so those lower bounds are no fault.
        pressed = abs(x) > ON_BOUND if name.startswith("q") else x > ON_BOUND
        for start, (what, remedy) in BOUNDS.items():
            if isinstance(prior, Uniform) and pressed and name.startswith(start):
                whose = f" of planet {owner}" if owner else ""
                yield f"The {what}{whose} ended on a bound, so its error is too small. {remedy}"
    for index, setup in enumerate(parameters.planets):
        if np.any(parameters.pulls(index, parameters.by_band(index, median[None]))["contact"] > 0):
            yield (
                f"a_over_r of {setup.title} ended on its bound, where the orbit touches the star. "
                "This dip is too long for a transit: check the period."
            )
