"""Warnings about a fit whose numbers cannot be taken as they stand."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.printing import readable_time
from ...inference.priors import Uniform
from ...system.planet import ECLIPSE, PHASE_CURVE, TRANSIT
from ..model.curve import event
from ..model.setup import ECCENTRIC
from .data import OnCadences
from .optimum import Optimum
from .plain import is_poor, missed_light_curves, unused_dips

# A misfit matters if it is this fraction of the signal, in RMS, since no real star follows a
# quadratic limb-darkening law much better.
POOR_PART = 0.02
# A warning is given if the single transits' depths scatter by this fraction of their mean.
DEPTH_VARIES = 0.25
# A warning is given if their times scatter by this fraction of the duration.
TIME_VARIES = 0.1
# The data must reach this many durations beyond a contact, or the depth is not known.
BASELINE = 0.2
# An eclipse whose depth is within this fraction of the transit's may be the transit itself.
TWIN = 0.2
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
        twin = abs(setup.guess.eclipse_depth / setup.guess.depth - 1) < TWIN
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
        if shifts and shifts.sigma > TIME_VARIES * event(best.planet(index), TRANSIT)[1]:
            said[setup.name] = (
                f"The transits of {setup.title} stray by {readable_time(shifts.sigma)} from any "
                "period. Those that stray furthest may have been missed: give `transit_times`."
            )
        elif depths and depths.significant and depths.sigma > DEPTH_VARIES:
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
