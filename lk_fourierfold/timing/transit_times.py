"""Measure every transit's time and depth: fold, compare each with the fold, realign, and repeat.

Each measurement is one linear step from the likeliest values, to which `shrink` draws weak transits
and leaves strong ones. So errors stay Gaussian even where a single transit cannot be seen, and
noise is never aligned into the template.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..core.schedule import Schedule
from ..core.stretch import Stretch, all_sparse, cadence_days
from ..features.finder import the_transit
from ..features.transit import find_transits, fit_dip
from ..harmonics.sampling import resolution
from ..noise.dips.shape import Transit
from ..noise.model import without_events
from ..noise.weighting import Weighting
from ..solver.estimators import ESTIMATORS
from ..solver.settings import Settings
from ..solver.solution import CadenceFit, FittedSolution
from ..solver.solve import solve
from .departure import fit_trend, shrink
from .tracking import follow

# The most folds in one measurement, which bounds its cost.
MAX_FOLDS = 5
# The most steps of alignment after each fold.
MAX_STEPS = 15
# The steps end once one moves the transits by less than this part of their errors.
STEPS_SETTLED = 0.1
# The folds end once all the steps after one move the transits by less than this part of the errors.
FOLDS_SETTLED = 0.5
# Without noise the errors vanish; moving by this part of the width or depth is then no matter.
NEGLIGIBLE = 1e-4
# The longest step, in widths, over which a transit's response is still roughly linear.
LONGEST_STEP = 0.25
# A transit is measured only if this part of its duration was observed.
MIN_COVERAGE = 1 / 3
# Its time and depth must also be told apart: this is their largest squared correlation.
MAX_CORRELATION = 0.9
# A transit shallower than this relative depth gets the timing error of one this deep.
FAINTEST = 0.1
# A transit is spoilt, as by a flare or another planet, if noise gives its misfit this rarely.
SPOILT_BY_CHANCE = 1e-3
# What spoils a transit is smooth, with about so many degrees of freedom. As much misfit as is left
# in each of them may have gone into the offset or the depth.
SPOILER_DOF = 4
# A transit is unseen if it is under so many errors deep.
UNSEEN = 2.0
# An unseen transit did not happen if it is also so many errors short of the typical depth.
MISSING = 4.0


@dataclass(frozen=True)
class TransitTimes:
    """The time and depth of each observed transit. Offsets are days after ``epoch`` periods."""

    epoch: Ints
    offset: Floats
    offset_err: Floats
    depth: Floats
    depth_err: Floats
    transit: Transit

    @property
    def came(self) -> Bools:
        """Whether each transit happened. A missing one has a measured depth, but no time."""
        return self.depth >= np.minimum(UNSEEN * self.depth_err, 1 - MISSING * self.depth_err)


@dataclass(frozen=True)
class _Alignment:
    """The likeliest offsets and depths, for some epochs and by interpolation for the rest."""

    epoch: Ints
    offset: Floats
    depth: Floats

    def at(self, epoch: Ints) -> tuple[Floats, Floats]:
        return np.interp(epoch, self.epoch, self.offset), np.interp(epoch, self.epoch, self.depth)

    def straighten(self, stretch: Stretch, period: float) -> Stretch:
        return replace(
            stretch, time=Schedule(period, self.epoch, self.offset).straighten(stretch.time)
        )


def without_signals(fit: CadenceFit, target: bool) -> tuple[Floats, Floats]:
    """The flux less the other periods' signals (and the target's), and the regressors' trends."""
    design, removed = fit.design(), fit.harmonics.copy()
    removed[design.parts[0]] *= target
    pairs = zip(fit.stretches, fit.trends(), strict=True)
    trends = np.concatenate([stretch.regressors @ sizes for stretch, (sizes, _) in pairs])
    return design.flux - design.synthesize(removed), trends


def measure(solution: FittedSolution, negligible: float = NEGLIGIBLE) -> TransitTimes | None:
    """Time the strongest dip of the target's period. None if there is no significant one.

    Changes by the ``negligible`` part of the transit's width or depth are not pursued. If the
    fit follows transit times, the offsets are from those.
    """
    fit = solution.fit
    if all_sparse(fit.stretches):
        raise ValueError(
            "These data are sparse, so no single transit can be timed. To compare seasons, use "
            "`split`; to improve the period, `refine_period`."
        )
    period = fit.periods[0]
    flux, trends = without_signals(fit, target=False)
    stretches = [each.straightened() for each in _with_flux(fit.stretches, flux)]
    alignment = _Alignment(np.zeros(1, int), np.zeros(1), np.ones(1))
    if _is_plain(solution, fit):
        found = _transit_to_time(solution)
        fold = _AlignedFold(fit, found, alignment, np.zeros(len(flux))) if found else None
    else:
        fold = _AlignedFold.of(stretches, period, alignment, None)
    if track := follow(stretches, flux - trends, period, fold.transit if fold else None):
        alignment = _Alignment(*track, np.ones(len(track[0])))
        fold = _AlignedFold.of(stretches, period, alignment, None)
    for _ in range(MAX_FOLDS - 1):
        if fold is None:
            return None
        alignment, moved = fold.align(negligible)
        if moved < FOLDS_SETTLED:
            break
        fold = _AlignedFold.of(stretches, period, alignment, fold.transit)
    return fold.result(alignment) if fold else None


def _transit_to_time(solution: FittedSolution, last: Transit | None = None) -> Transit | None:
    """The fold's transit, or the ``last`` fold's fitted anew. None if it is not significant."""
    if last:
        fitted = fit_dip(solution, replace(last, centre=0.0))
        return fitted.transit if fitted.significant else None
    if found := the_transit(solution):
        return found
    # Transits that stray far do not recur at any one phase, so there the strongest dip must serve.
    return next((each.transit for each in find_transits(solution.relative())), None)


def _is_plain(solution: FittedSolution, fit: CadenceFit) -> bool:
    """Whether the solution is the very fold that the measurement would start with."""
    whole = len(solution.harmonics) == fit.counts[0] and not solution.symmetric
    return whole and ESTIMATORS[solution.method].robust and not fit.stretches[0].schedule()


def _with_flux(stretches: Sequence[Stretch], flux: Floats) -> list[Stretch]:
    parts = np.split(flux, np.cumsum([len(stretch.time) for stretch in stretches])[:-1])
    return [replace(stretch, flux=part) for stretch, part in zip(stretches, parts, strict=True)]


def profiles(stretches: Sequence[Stretch], transit: Transit, lag: Floats) -> tuple[Floats, Floats]:
    """`Transit.profile` for all cadences, each with its own exposure."""
    lengths = [len(stretch.time) for stretch in stretches]
    # Estimated exposures differ in their last digits, which is not worth a table each.
    exposures = [float(f"{stretch.exposure:.3g}") for stretch in stretches]
    exposure, flux, delay = np.repeat(exposures, lengths), np.zeros(len(lag)), np.zeros(len(lag))
    for value in set(exposures):
        rows = (exposure == value) & (np.abs(lag) < transit.duration + value)
        flux[rows], delay[rows] = transit.profile(lag[rows], value)
    return flux, delay


class _AlignedFold:
    """The cadences, straightened by an alignment and folded, with the transit found in them."""

    def __init__(
        self, fit: CadenceFit, transit: Transit, alignment: _Alignment, evened: Floats
    ) -> None:
        design, period = fit.design(), fit.periods[0]
        self.fit, self.transit, self.rows = fit, transit, design.rows
        number = np.rint((design.time - transit.centre) / period).astype(int)
        self.lag = design.time - transit.centre - number * period
        self.epoch, self.index = np.unique(number, return_inverse=True)
        offset, depth = alignment.at(self.epoch)
        self.start = _Alignment(self.epoch, offset + transit.centre, depth)
        template = profiles(fit.stretches, transit, self.lag)[0]
        #: Each transit as it was observed, but with the template in place of the folded shape.
        self.flux = design.flux + evened - design.synthesize(fit.harmonics) + template
        self.spacing = cadence_days(fit.stretches)

    @classmethod
    def of(
        cls,
        stretches: Sequence[Stretch],
        period: float,
        alignment: _Alignment,
        transit: Transit | None,
    ) -> "_AlignedFold | None":
        """Fold the aligned cadences, or return None if no transit is found.

        Given the last fold's ``transit``, depths are evened out too, or their changes would pass
        for noise.
        """
        straight = [alignment.straighten(stretch, period) for stretch in stretches]
        time = np.concatenate([stretch.time for stretch in straight])
        evened = np.zeros(len(time))
        if transit is not None:
            number = np.rint(time / period)
            template = profiles(straight, transit, time - number * period)[0]
            typical = np.median(alignment.depth)
            evened = (alignment.at(number)[1] - typical) * template
            alignment = replace(alignment, depth=alignment.depth / max(typical, FAINTEST))
            straight = _with_flux(straight, np.concatenate([s.flux for s in straight]) - evened)
        solution, _ = solve(straight, Settings(period), resolution(straight, period))
        found = _transit_to_time(solution, transit)
        if found is None:
            return None
        return cls(solution.fit, found, alignment, evened)

    def weightings(self, calm: bool) -> list[Weighting]:
        """Each stretch's weighting. If ``calm``, noise events near the transits are ignored.

        Until the transits are aligned, such events are likely the transits' own misfit.
        """
        near = (np.abs(self.lag) < 1.5 * self.transit.duration) & calm
        cases = zip(self.fit.stretches, self.fit.noises, self.rows, strict=True)
        return [Weighting(s, without_events(s, noise, near[rows])) for s, noise, rows in cases]

    def align(self, negligible: float) -> tuple[_Alignment, float]:
        """The best alignment with this template, and how many errors it is from the fold's."""
        weightings, alignment, moved = self.weightings(calm=True), self.start, 0.0
        for _ in range(MAX_STEPS):
            times = self.compare(alignment, weightings)
            if times is None:
                break
            before, reach = alignment, LONGEST_STEP * self.transit.width
            offset = shrink(times.epoch, times.offset, times.offset_err, 1)
            last = before.at(times.epoch)[0]
            depth = shrink(times.epoch, times.depth, times.depth_err, 0)
            alignment = _Alignment(times.epoch, np.clip(offset, last - reach, last + reach), depth)
            moved = _distance(alignment, self.start, times, negligible)
            if _distance(alignment, before, times, negligible) < STEPS_SETTLED:
                break
        return alignment, moved

    def result(self, alignment: _Alignment) -> TransitTimes | None:
        """The measurements under the full noise model, with wider errors where a fit is bad."""
        times = self.compare(alignment, self.weightings(calm=False))
        if times is None:
            return None
        depth, lag, shape, _ = self._model(alignment)
        residual = (self.flux - depth[self.index] * shape)[:, None]
        pairs = zip(self.weightings(calm=True), self.rows, strict=True)
        whitened = np.concatenate([each.whiten(residual[rows])[:, 0] for each, rows in pairs])
        near, measured = np.abs(lag) < self.transit.duration, np.isin(self.epoch, times.epoch)
        chi2 = np.bincount(self.index, near * whitened**2)[measured]
        usual = special.chdtri(np.bincount(self.index, near)[measured], SPOILT_BY_CHANCE)
        factor = np.sqrt(1 + np.maximum(chi2 - usual, 0) / SPOILER_DOF)
        depth_err = factor * times.depth_err
        typical = fit_trend(times.epoch, times.depth, depth_err, 0).coefficient
        if not typical > 0:
            return None
        times = replace(times, offset_err=factor * times.offset_err)
        return replace(times, depth=times.depth / typical, depth_err=depth_err / typical)

    def _model(self, alignment: _Alignment) -> tuple[Floats, Floats, Floats, Floats]:
        """Each transit's depth; and each cadence's lag from mid-transit, and `profiles` there."""
        offset, depth = alignment.at(self.epoch)
        lag = self.lag - (offset - self.start.offset)[self.index]
        return depth, lag, *profiles(self.fit.stretches, self.transit, lag)

    def compare(self, alignment: _Alignment, weightings: list[Weighting]) -> TransitTimes | None:
        """One step of least squares from the alignment, for each transit's depth and offset."""
        depth, lag, shape, delay = self._model(alignment)

        def weigh(values: Floats) -> Floats:
            pairs = zip(weightings, self.rows, strict=True)
            return np.concatenate([weighting.apply(values[rows]) for weighting, rows in pairs])

        def total(values: Floats) -> Floats:
            return np.bincount(self.index, values)

        # Transits are too far apart to share their noise, so one solve serves them all.
        residual, of_delay = weigh(self.flux - depth[self.index] * shape), weigh(delay)
        deep, late = total(shape * weigh(shape)), total(delay * of_delay)
        mixed = total(shape * of_delay)
        covered = total(self.spacing * (np.abs(lag) < self.transit.duration / 2))
        good = (covered > MIN_COVERAGE * self.transit.duration) & (deep > 0)
        good &= mixed**2 < MAX_CORRELATION * deep * late
        if not good.any():
            return None
        normal = np.moveaxis(np.array([[deep, mixed], [mixed, late]]), -1, 0)[good]
        scores = np.column_stack([total(shape * residual), total(delay * residual)])[good]
        covariance = np.linalg.inv(normal)
        step = np.einsum("kij,kj->ik", covariance, scores)
        strength = np.maximum(depth[good], FAINTEST)
        offset = alignment.at(self.epoch[good])[0] + step[1] / strength
        depth_err, shift_err = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)).T
        measured = offset, shift_err / strength, depth[good] + step[0], depth_err
        return TransitTimes(self.epoch[good], *measured, self.transit)


def _distance(one: _Alignment, other: _Alignment, times: TransitTimes, negligible: float) -> float:
    """How far two alignments lie apart: the RMS in errors, of offsets or depths if larger."""
    change = np.subtract(one.at(times.epoch), other.at(times.epoch))
    error = [times.offset_err + negligible * times.transit.width, times.depth_err + negligible]
    return float(np.sqrt(np.mean((change / error) ** 2, axis=1)).max())
