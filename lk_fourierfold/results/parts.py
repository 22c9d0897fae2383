"""The folds of some of the cadences, such as odd and even orbits."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Complexes, Floats
from ..core.inputs import Labels, Phase
from ..core.stretch import MIN_CADENCES, Stretch, all_sparse, numbered_anew
from ..folding.covariance import Covariance
from ..folding.design import Design, overlap_correction, resolution
from ..folding.errors import stretch_information
from ..folding.fold import Fold
from ..folding.gls import FINAL_TOLERANCE, NormalEquations
from ..folding.solution import CadenceFit, FittedSolution, Solution, ripple_band
from ..folding.sparse import solve_sparse
from ..folding.varying import OrbitVariation, with_effects
from ..noise.model import NoiseModel, shock_decay_rates, without_events, without_weight
from ..noise.weighting import Weighting, fading_sums
from ..transits.features.boxes import distance
from ..transits.features.finder import the_transit
from ..transits.features.transit import meant_transit, window_centre
from . import measures

# The star's variations are seen in the residuals, rather than only expected, where they have this
# many times the power of the white noise (`benchmarks.pulls`).
SEEN_POWER = 30.0
# All of a transit lies within so many durations of its middle.
TRANSIT_MARGIN = 0.6

# More parts than this are labels of a mistaken kind, such as times.
MAX_PARTS = 1000


@dataclass(frozen=True, eq=False)
class Part:
    """A subset's solution, and what is needed to compare it with another's."""

    solution: FittedSolution
    #: The harmonics that the star's variations put into this part, but not into the whole.
    leak: Complexes
    #: The errors without the leak, and without the variations that all parts share.
    independent: Covariance


class Subsets:
    """Solves subsets of a solution's cadences, taking its other periods and trends as known."""

    def __init__(self, solution: FittedSolution) -> None:
        fit = solution.fit
        self._whole, self._fit, self._design = solution.with_baseline(), fit, fit.design()
        self._harmonics = fit.harmonics[: fit.counts[0]]
        self._signal = self._design.synthesize(self._harmonics)
        trends = [
            s.regressors @ sizes for s, (sizes, _) in zip(fit.stretches, fit.trends(), strict=True)
        ]
        others = self._design.synthesize(fit.harmonics) - self._signal
        self._flux = self._design.flux - others - np.concatenate(trends)

    @cached_property
    def _equations(self) -> NormalEquations:
        """The normal equations of all the cadences."""
        count = len(self._whole.harmonics)
        return NormalEquations(*self._problem(np.ones(len(self._flux), bool), count))

    @cached_property
    def _whole_variance(self) -> Floats:
        return (self._whole.covariance.sigma / self._whole.gain) ** 2

    @cached_property
    def _factor(self) -> Floats:
        """The whole's variances over the noise model's, to be applied to each part.

        The whole's errors were checked against its residuals, of which a part may have too few.
        """
        return self._whole_variance / _variance(self._equations)

    @cached_property
    def _without_variations(self) -> Floats:
        """The flux less what the residuals show of the star's strong variations."""
        fit, known = self._fit, self._signal + self._fit.deviation
        left, in_transit = self._flux - known, np.zeros(len(known), bool)
        # The parts may really differ in the transit, so it has no say in those variations.
        if transit := the_transit(self._whole):
            lag = distance((self._design.time - transit.centre) / fit.periods[0], 0)
            in_transit = lag * fit.periods[0] < TRANSIT_MARGIN * transit.duration + fit.exposure / 2
        for stretch, noise, rows in zip(fit.stretches, fit.noises, self._design.rows, strict=True):
            own = in_transit[rows] & ~in_transit[rows].all()
            noisier = without_weight(without_events(stretch, noise, own), own)
            noisier = replace(noisier, outliers=noisier.outliers + (SEEN_POWER - 1) * noise.usual)
            plain = replace(stretch, regressors=stretch.regressors[:, :0])
            left[rows] = noisier.white * Weighting(plain, noisier).apply(left[rows])
        return known + left

    @cached_property
    def _seen_share(self) -> Floats:
        """The part of each harmonic's variance that comes from the star's strong variations."""
        equations = self._equations
        cases = zip(equations.design.responses, equations.noises, strict=True)
        white = sum(response**2 * np.sum(1 / noise.white) / 2 for response, noise in cases)
        red = np.maximum(white / equations.information - 1, 0)
        return (red / (red + SEEN_POWER)) ** 2

    def _step_without_variations(self, equations: NormalEquations, chosen: Bools) -> Complexes:
        """How far these cadences would draw the harmonics from the whole's, on a quiet star."""
        members = self._members(chosen, self._without_variations - self._signal)
        weighted = equations.weigh(np.concatenate([stretch.flux for stretch, _ in members]))
        return equations.invert(equations.design.project(weighted), FINAL_TOLERANCE)[0]

    @cached_property
    def _variations_in_whole(self) -> Complexes:
        """The star's variations in the whole's harmonics, as far as the residuals show them.

        They hardly show, because the fit has absorbed them.
        """
        everything = np.ones(len(self._flux), bool)
        return -self._step_without_variations(self._equations, everything)

    def _members(self, chosen: Bools, flux: Floats) -> list[tuple[Stretch, NoiseModel]]:
        members = []
        for stretch, noise, rows in zip(
            self._fit.stretches, self._fit.noises, self._design.rows, strict=True
        ):
            if (own := chosen[rows]).sum() >= MIN_CADENCES:
                part = replace(
                    stretch.only(own),
                    flux=flux[rows][own],
                    regressors=np.empty((own.sum(), 0)),
                    regressor_names=(),
                    schedules=stretch.schedules[:1],
                )
                members.append((part, _noise_of(stretch, noise, own)))
        return members

    def _problem(self, chosen: Bools, count: int) -> tuple[Design, list[NoiseModel], Floats]:
        stretches, noises = zip(*self._members(chosen, self._flux), strict=True)
        design = Design(numbered_anew(stretches), [self._whole.period], [count], self._fit.exposure)
        return design, list(noises), np.zeros(count)

    def resolved(self, chosen: Bools) -> int:
        """How many harmonics these cadences tell apart; 0 if they are too few."""
        stretches = [stretch for stretch, _ in self._members(chosen, self._flux)]
        auto = resolution(stretches, self._whole.period).auto if stretches else 0
        return min(auto, len(self._whole.harmonics))

    def solve(self, chosen: Bools, count: int) -> Part:
        """Solve the chosen cadences for ``count`` harmonics, under the whole's noise model."""
        whole, (design, noises, prior) = self._whole, self._problem(chosen, count)
        if all_sparse(design.stretches):
            harmonics, weighted, errors = solve_sparse(design, noises)
            leak, independent = 0 * harmonics, errors
        else:
            equations = NormalEquations(design, noises, prior)
            harmonics, weighted, errors = self._solve_steady(equations)
            quiet = self._step_without_variations(equations, chosen)
            leak = harmonics - self._harmonics[:count] - quiet - self._variations_in_whole[:count]
            errors, independent = self._with_leak(errors, leak)
        fit = CadenceFit(
            stretches=tuple(design.stretches),
            noises=tuple(noises),
            periods=(whole.period,),
            counts=(count,),
            harmonics=harmonics,
            weighted=weighted,
            exposure=design.exposure,
            deviation=np.zeros(len(weighted)),
        )
        if whole.symmetric:
            harmonics, errors = harmonics.real + 0j, errors.mirrored()
            leak, independent = leak.real + 0j, independent.mirrored()
        part = replace(
            whole,
            mean=float(np.mean(design.flux - design.synthesize(harmonics))),
            harmonics=harmonics,
            covariance=errors,
            ripple=errors.bridge_holes(harmonics) * ripple_band(count) * whole.ripple.any(),
            method="optimal",
            fit=fit,
            gain=1.0,
            offset=0.0,
            line_share=None,
        )
        gain = whole.gain
        return Part(part.rescaled(gain, whole.offset), gain * leak, independent.scaled(gain))

    def _with_leak(self, errors: Covariance, leak: Complexes) -> tuple[Covariance, Covariance]:
        """A part's errors, and those that it shares with no other part.

        A spotted star varies at a few frequencies, and one of them may well repeat with every
        other orbit. No spectrum says how much of it a part gets, but the residuals do. So the leak
        itself is a mode of the errors, in place of what the spectrum expects of it.
        """
        variance, share = errors.sigma**2, self._seen_share[: len(leak)]
        unseen = variance * (1 - share)
        shared = share * np.minimum(self._whole_variance[: len(leak)], variance)
        total = replace(
            errors, sigma=np.sqrt(unseen + shared), modes=np.vstack([errors.modes, leak])
        )
        return total, replace(errors, sigma=np.sqrt(unseen))

    def _solve_steady(self, equations: NormalEquations) -> tuple[Complexes, Floats, Covariance]:
        """Solve a part that is not sparse, for its harmonics, weighted residuals and errors.

        The whole's harmonics beyond the part's are subtracted first, or they would alias.
        """
        design, count = equations.design, len(equations.prior)
        all_of_them = Design(
            design.stretches, design.periods, self._fit.counts[:1], design.exposure
        )
        left = design.flux - all_of_them.synthesize(self._harmonics)
        step, weighted_step = equations.invert(
            design.project(weighted := equations.weigh(left)), FINAL_TOLERANCE
        )
        harmonics, weighted = self._harmonics[:count] + step, weighted - weighted_step

        left = design.flux - design.synthesize(harmonics)
        variation = OrbitVariation.none(design)
        template = variation.template.updated(equations, harmonics, weighted)
        residuals = equations.residuals(harmonics, weighted)
        variation = with_effects(replace(variation, template=template), residuals, left)
        modes = variation.scatter_modes(deviation=np.zeros(len(weighted)))
        sigma = np.sqrt(self._factor[:count] * _variance(equations))
        errors = replace(equations.covariance, sigma=sigma, modes=modes, n_scatter=len(modes))
        return harmonics, weighted, errors


def _variance(equations: NormalEquations) -> Floats:
    design = equations.design
    information = sum(stretch_information(equations, k) for k in range(len(design.stretches)))
    overlap = overlap_correction(
        design.time, equations.cadence_weight, design.periods[0], design.parts[0].stop
    )
    return overlap / information


def _noise_of(stretch: Stretch, noise: NoiseModel, chosen: Bools) -> NoiseModel:
    """The noise model of the chosen cadences.

    A shock that starts at a cadence that is left out starts at the next chosen one, somewhat faded.
    """
    shocks, steps = [], np.diff(stretch.time[chosen], prepend=-np.inf).clip(max=stretch.span)
    for rate, drive in zip(shock_decay_rates(stretch.spacing), noise.shocks, strict=True):
        lingering = fading_sums(stretch.time, np.array([2 * rate]), drive)[0, chosen]
        new = lingering - np.append(0, lingering[:-1]) * np.exp(-2 * rate * steps)
        began = np.diff(np.cumsum(drive > 0)[chosen], prepend=0) > 0
        shocks.append(np.maximum(new, 0) * began)
    return NoiseModel(
        spectrum=noise.spectrum,
        scatter=noise.scatter[chosen],
        activity=noise.activity[chosen],
        outliers=noise.outliers[chosen],
        shocks=np.array(shocks),
    )


def segment_names(fold: Fold) -> dict[int, str]:
    """Name each segment by its sectors, quarters or campaigns, with dates if that is not unique."""
    fit, t0 = fold.dated_fit("A segment")
    known, epoch = dict(enumerate(fold.sources)), fold.clock.date_axis(t0, fit.real_time.min())[0]
    names, dates = {}, {}
    for segment in sorted({each.segment for each in fit.stretches}):
        own = [each for each in fit.stretches if each.segment == segment]
        sources = list(dict.fromkeys(known.get(each.source, "") for each in own))
        names[segment] = " to ".join(sources[:: max(len(sources) - 1, 1)]) if all(sources) else ""
        first, last = min(each.time[0] for each in own), max(each.time[-1] for each in own)
        dates[segment] = f"days {epoch + first:.0f} to {epoch + last:.0f}"
    every = list(names.values())
    return {
        k: name if name and every.count(name) == 1 else f"{name}, {dates[k]}".lstrip(", ")
        for k, name in names.items()
    }


@dataclass(frozen=True)
class OddEven:
    """The transit's depth in odd and in even orbits.

    Attributes
    ----------
    odd, even, difference : Depth
        Each with ``value`` and ``error``. The orbit of ``t0`` is even, and the difference is odd
        minus even.
    significance : float
        The size of the difference, over its error.
    """

    odd: measures.Depth
    even: measures.Depth
    difference: measures.Depth
    significance: float

    def __repr__(self) -> str:
        return f"<OddEven odd {self.odd}, even {self.even}: {self.significance:.1f} sigma apart>"


def split(fold: Fold, by: Labels) -> dict[Hashable, Fold]:
    """See `FourierFoldedLightCurve.split`."""
    return {name: as_fold(fold, part.solution) for name, part in solve_parts(fold, by).items()}


def as_fold(whole: Fold, solution: Solution) -> Fold:
    """A part's solution as a fold, with the whole's unit, epoch and axis."""
    return replace(whole, solution=solution, checks=(), denoised=None)


def solve_parts(fold: Fold, by: Labels) -> dict[Hashable, Part]:
    """Solve the cadences of each label on their own."""
    solution = fold.fitted("`split`")
    names, index = labelled(solution.fit, by)
    subsets = Subsets(solution)
    counts = [subsets.resolved(index == k) for k in range(len(names))]
    if not all(counts):
        raise ValueError(
            f"The part {names[counts.index(0)]!r} has too few cadences to fold. Join it to another."
        )
    if isinstance(by, str) and by == "odd_even":
        counts = [min(counts)] * len(counts)  # so that a sharp edge rings alike in both
    return {
        name: subsets.solve(index == k, count)
        for k, (name, count) in enumerate(zip(names, counts, strict=True))
    }


def labelled(fit: CadenceFit, by: Labels) -> tuple[list[Hashable], np.ndarray]:
    """The distinct labels, and each cadence's index among them; -1 if it has none."""
    time = fit.signal_time
    # An orbit starts a quarter before its transit, so that neither that nor the eclipse is cut.
    number = np.floor(time / fit.periods[0] + 0.25).astype(int)
    if isinstance(by, str):
        if by not in ("odd_even", "segment", "band"):
            raise ValueError(
                f"`by` is {by!r}, but must be 'odd_even', 'segment', 'band' or labels."
            )
        if by == "odd_even":
            labels = np.array(["even", "odd"])[number % 2]
        else:
            labels = np.concatenate([np.full(len(s.time), getattr(s, by)) for s in fit.stretches])
    elif isinstance(by, Mapping):
        names = list(dict.fromkeys(by.values()))
        orbits, inverse = np.unique(number, return_inverse=True)
        return names, np.array([names.index(by[n]) if n in by else -1 for n in orbits])[inverse]
    else:
        labels = _one_a_cadence(np.asarray(getattr(by, "value", by)), number, time, fit)
    distinct, index = np.unique(
        labels.astype(str) if labels.dtype == object else labels, return_inverse=True
    )
    if len(distinct) > MAX_PARTS:
        raise ValueError(f"`by` has {len(distinct)} distinct labels. Use at most {MAX_PARTS}.")
    return distinct.tolist(), index


def _one_a_cadence(
    labels: np.ndarray, number: np.ndarray, time: np.ndarray, fit: CadenceFit
) -> np.ndarray:
    if labels.shape == fit.all_times.shape:
        return labels[np.argsort(np.argsort(fit.all_times, kind="stable"))][: len(time)]
    nearest = np.rint(time / fit.periods[0]).astype(int)
    if labels.shape == (np.ptp(nearest) + 1,):
        return labels[number.clip(nearest.min(), nearest.max()) - nearest.min()]
    raise ValueError(
        f"`by` has the shape {labels.shape}. Give a label for each of {len(fit.all_times)} "
        f"cadences of `residuals()`, for each of the {np.ptp(nearest) + 1} orbits from "
        f"{nearest.min()} to {nearest.max()}, or a dict from the number of an orbit to its label."
    )


def odd_even(fold: Fold, duration: Phase | None) -> OddEven:
    """See `FourierFoldedLightCurve.odd_even`."""
    axis = fold.axis
    if duration is not None:
        transit = meant.transit if (meant := meant_transit(fold.solution)) else None
    elif transit := the_transit(fold.solution):
        duration = axis.quantity(transit.width)
    else:
        raise ValueError(
            "No transit is significant in this fold. Give `duration`, to compare a window at "
            "phase 0."
        )
    centre = window_centre(transit, fold.solution)
    fold.one_length(duration, "duration")
    parts = solve_parts(fold, "odd_even")

    def measure(solution: Solution) -> measures.Depth:
        phase = axis.quantity(centre + axis.epoch)
        return measures.depth_in(as_fold(fold, solution), phase, duration, None)

    found, leaks = [], []
    for name in ("odd", "even"):
        try:
            part = parts[name]
            found.append(measure(part.solution))
        except (KeyError, ValueError):
            raise ValueError(
                f"No {name} transit was observed in full, so there is nothing to compare."
            ) from None
        # The leak's depth is what the star put into the window. Its error holds all other noise.
        leaks.append(
            measure(replace(part.solution, harmonics=part.leak, covariance=part.independent))
        )
    odd, even = found
    error = np.hypot(np.hypot(leaks[0].error, leaks[1].error), leaks[0].value - leaks[1].value)
    difference = replace(odd, value=odd.value - even.value, error=error)
    return OddEven(odd, even, difference, float(abs(difference.value / difference.error)))
