"""The test of a silhouette against its impostors, and the trial bodies that limit it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.progress import steps
from ..fitting.entry import planet_of
from ..fitting.model.extensions import ATMOSPHERE, TILTS, Extension, is_significant
from ..fitting.output.fit import FitResult
from ..fitting.output.results import Origin, planet_result, with_fold
from ..fitting.steps.summary import Summary
from ..folding.fold import Fold
from ..show.searches import Bins
from . import hypothesis
from .evidence import FittedShape, allowed_eccentricity
from .hypothesis import TIMING, Hypothesis, Solved, named_coordinates
from .limits import Limits

#: A body must beat each impostor by this chi-square, once the orbits' scatter is allowed for.
#: With one parameter more than the impostor, that is about 4 standard deviations.
WINNING_CHI2 = 15.0
#: The margin over an impostor that nature is not known to make. By Akaike's criterion it is 2 for
#: each of the three parameters that a ring has more than an oblate planet.
SMALL_MARGIN = 6.0
# The cause that a reason names if another planet could make the signal.
OTHER_PLANETS = "other planets"
# The checks of a fold that speak against any body, and the cause that each points to.
CHECKS = {
    "timing": TIMING,
    "odd and even": "a changing depth",
    "other period": OTHER_PLANETS,
    "commensurate": OTHER_PLANETS,
}

# The difference in BIC from which a body is preferred: "positive" in Kass & Raftery (1995).
PREFERRED = 2.0
# The fits also start from these impact parameters, as fractions of the grazing one. A transit can
# be central with a dark limb or grazing with a bright one, and a ring makes it look central.
START_IMPACTS = (0.15, 0.6, 0.85)
# The picture reaches this many durations to each side of mid-transit.
PLOT_DURATIONS = 0.9
# The most bins in the picture.
N_BINS = 61

#: A body is ruled out if it raises the chi-square by this: 95%, two-sided, for one parameter.
LIMIT_CHI2 = 3.84


def failed_checks(fold: Fold, *causes: str) -> Iterator[str]:
    """Yield a reason for each failed check; with ``causes``, only for those that point to one."""
    for check in fold.checks:
        if check.remedy and check.name in CHECKS and (not causes or CHECKS[check.name] in causes):
            yield f"{CHECKS[check.name]}: the check '{check.name}' fails"


@dataclass(frozen=True, eq=False)
class Contest:
    """The fits of one transit. ``body`` is sought, and ``rivals`` are silhouettes that mimic it."""

    fold: Fold
    shape: FittedShape
    body: Extension
    rivals: Sequence[Extension] = ()

    @classmethod
    def of(cls, fold: Fold, star: Mapping[str, Any] | None, *bodies: Extension) -> "Contest":
        """Set up the fits for a fold. The ``bodies`` are the one sought and then its rivals."""
        shape = FittedShape.of(planet_of(fold, star).fitted().required())
        contest = cls(fold, shape, bodies[0], bodies[1:])
        # If the body shows in single transits, the round planet's fit has taken it for noise and
        # for shifts in time. That would distort the mean shape, so the noise is learned again.
        for _ in range(2):
            shape, best = contest.shape, contest.with_body
            n_orbits = len(shape.evidence.orbits)
            if not (n_orbits and contest.bare.chi2 - best.chi2 > max(n_orbits, 2 * WINNING_CHI2)):
                break
            contest = replace(contest, shape=shape.relearned(best.change))
            if not contest.shape.evidence.data.differ(0):
                break
        return contest

    @cached_property
    def bare(self) -> Solved:
        """The fit of a round planet with quadratic limb darkening, as `fit_transit` has it."""
        start = named_coordinates(self.shape.plain)
        return Hypothesis(self.shape).fit([start, *(start | {"grazing": x} for x in START_IMPACTS)])

    @cached_property
    def with_body(self) -> Solved:
        return self.bare.plus(self.body, self.bare.values | {"grazing": START_IMPACTS[0]})

    @cached_property
    def results(self) -> tuple[FitResult, FitResult]:
        """The fits with the body and without it, as the user gets them."""
        return self._result(self.with_body), self._result(self.bare)

    @property
    def delta_bic(self) -> float:
        return self.bare.best.score(0)[2] - self.with_body.best.score(0)[2]

    @cached_property
    def null(self) -> Solved:
        """The fit of a round planet with a real star's limb darkening, as all later fits have."""
        return self.bare.plus(ATMOSPHERE)

    @cached_property
    def alternative(self) -> Solved:
        return self.with_body.plus(ATMOSPHERE)

    @cached_property
    def impostors(self) -> list[Solved]:
        """The fit of each impostor, the best one first."""
        extensions = [*hypothesis.beside_the_planet(self.shape), *self.rivals]
        fits = [self.null.plus(each) for each in steps(extensions, "Fitting impostors")]
        return sorted(fits, key=lambda each: each.score)

    @cached_property
    def scatter(self) -> float:
        """The factor by which the single transits scatter more than their noise explains.

        It is the mean over the shapes at which the body's fits ended.
        """
        fit = self.with_body
        directions = fit.hypothesis.changes(fit.positions) - self.bare.change
        return float(np.mean(self.shape.scatter(np.nan_to_num(directions), fit.change)))

    @cached_property
    def star_as_it_is(self) -> Solved:
        """The null of the limits: a round planet, with each impostor that the data ask for."""
        best = self.null
        for each in self.impostors:
            extension = each.hypothesis.extensions[-1]
            if extension not in self.rivals and self._is_asked(each, self.null):
                more = each if best is self.null else best.plus(extension)
                best = more if self._is_asked(more, best) else best
        return best

    @property
    def has_evidence(self) -> bool:
        return self.delta_bic >= PREFERRED

    @property
    def is_suspect(self) -> bool:
        """Whether `occurrence` must count it: the body helps, and no impostor clearly beats it."""
        helps = self.null.chi2 - self.alternative.chi2 > WINNING_CHI2 * self.scatter
        beaten = self.alternative.chi2 - self.star_as_it_is.chi2 > WINNING_CHI2 * self.scatter
        return self.has_evidence and helps and not beaten

    @cached_property
    def explanations(self) -> list[Solved]:
        """The impostors that the data ask for, or that the body does not beat by its margin."""
        asked = [each for each in self.impostors if self._is_asked(each, self.null)]
        if not self.has_evidence:
            return asked
        if self._lead(self.null) < WINNING_CHI2:
            return [*asked, self.null]
        found = [each for each in self.impostors if self._lead(each) < _margin(each)]
        # Several impostors together can take almost any shape, so they must beat the body outright.
        several = self.star_as_it_is
        if len(several.hypothesis.extensions) > 2 and several.score < self.alternative.score:
            found.append(several)
        return sorted(found, key=lambda each: each.score)

    @property
    def impostor(self) -> str | None:
        """The best impostor's name; None if the transit needs neither an impostor nor the body."""
        fits = self.explanations or self.impostors * self.has_evidence
        return fits[0].name if fits else None

    def reasons(self) -> Iterator[str]:
        """Yield the reasons why the body is no candidate."""
        fold, best = self.fold, self.alternative
        if fold.is_stack:
            yield "a stack: the mean of unlike transits has wings too, so search each planet"
            return
        if not self.has_evidence:
            yield f"no evidence: the transit fits about as well without {self.body.name}"
        named = set()
        for each in self.explanations:
            if each.name in named:
                continue
            named.add(each.name)
            yield (
                f"{each.name}: that gives a chi-square of {each.chi2:.0f}, against "
                f"{best.chi2:.0f} for {self.body.name} and {self.bare.chi2:.0f} for neither"
            )
        yield from failed_checks(fold)
        if self.has_evidence and not self.explanations:
            yield from self._doubts()

    def binned(self) -> Bins:
        """Bin the transit, both fits and any impostor's. The best fit decides what is noise."""
        fits = [self.bare, self.with_body, *self.explanations[:1]]
        best = min(fits, key=lambda each: each.score)
        changes, reach = (
            np.array([each.change for each in fits]),
            PLOT_DURATIONS * self.shape.duration,
        )
        return self.shape.evidence.binned(changes, best.change, (0, reach, N_BINS))

    def _doubts(self) -> Iterator[str]:
        """Yield the reasons that remain against a body that has beaten all impostors."""
        best = self.alternative
        directions = best.change - np.array([each.change for each in self.impostors])
        scatter: Floats = self.shape.scatter(directions, best.change)
        leads = np.array([each.chi2 - best.chi2 for each in self.impostors]) / scatter
        leads /= [_margin(each) for each in self.impostors]
        if leads.min() < 1:
            yield (
                f"spot crossings or other events: what {self.body.name} explains differs from one "
                f"transit to the next, by {np.sqrt(scatter[leads.argmin()]):.1f} times the noise"
            )
        chi2, dof, _ = best.best.score(0)
        if dof > 0 and chi2 / self.scatter - dof > max(5 * np.sqrt(2 * dof), 0.25 * dof):
            yield f"a bad fit: with {self.body.name} the chi-square is {chi2:.0f}, not {dof}"

    def _lead(self, impostor: Solved) -> float:
        """Return the chi-square by which the body beats an impostor, over the `scatter`."""
        return (impostor.chi2 - self.alternative.chi2) / self.scatter

    def _is_asked(self, more: Solved, less: Solved) -> bool:
        freedom = len(more.hypothesis.priors) - len(less.hypothesis.priors)
        return is_significant((less.chi2 - more.chi2) / self.scatter, freedom)

    def _result(self, solved: Solved) -> FitResult:
        summary = Summary.of(solved.best, Origin.of_fold(self.fold).epoch, at_median=False)
        result = planet_result(summary, 0, self.fold.clock)
        return with_fold(result, self.fold, solved.best, comparable=False)


def _margin(impostor: Solved) -> float:
    return SMALL_MARGIN if impostor.hypothesis.extensions[-1].is_unlikely else WINNING_CHI2


@dataclass(frozen=True, eq=False)
class Trials:
    """Bodies of one kind, whose coordinate ``size`` takes each of the ``sizes`` in turn."""

    contest: Contest
    body: Extension
    size: str
    sizes: Floats  #: The first size stands for no body at all.
    #: Values of the body's other coordinates. A case is ruled out only if all its variants are.
    variants: Sequence[Mapping[str, float]] = ({},)

    def rises(self, cases: Sequence[Mapping[str, float]], free: Sequence[str] = ()) -> Floats:
        """Return the chi-square less the null's, by size and case. Only ``free`` values move."""
        contest, null = self.contest, self.contest.star_as_it_is
        held = [self.size, *(name for name in cases[0] if name not in free)]
        chi2 = self._fitted(null.hypothesis, [{**null.values, **e} for e in cases], held, True)
        if contest.is_suspect:
            # The impostors have then taken the body's shape, so fit again without them.
            starts = [{**contest.alternative.values, **each} for each in cases]
            chi2 = np.fmin(chi2, self._fitted(contest.null.hypothesis, starts, held, False))
        # A fit that failed rules nothing out.
        rises = np.where(np.isfinite(chi2), chi2 - self._without_body, 0.0)
        return np.vstack([np.zeros(len(cases)), rises]) / contest.scatter

    def limits(self, cases: Sequence[Mapping[str, float]]) -> Limits:
        """Judge each body against the best fit of the same case with a smaller body, or none."""
        rises = self.rises([{**case, **each} for case in cases for each in self.variants])
        rises = rises.reshape(len(self.sizes), len(cases), -1).min(axis=2)
        tension = np.sqrt((rises - np.minimum.accumulate(rises)) / LIMIT_CHI2)
        return Limits.of(self.sizes, tension, rises, self.contest.is_suspect)

    def upper_limit(self, held: Mapping[str, float]) -> float:
        """Return the largest size that the data allow at any tilt; inf if they allow the last."""
        rises = self.rises([{**held, "tilt": tilt} for tilt in TILTS], ["tilt"])
        rises = rises.min(axis=1, keepdims=True)
        tension = np.sqrt((rises - rises.min()) / LIMIT_CHI2)
        return Limits.of(self.sizes, tension, rises, False).largest(0)

    @cached_property
    def _without_body(self) -> float:
        """The chi-square that a trial's fit reaches with no body.

        A trial starts a little off the null's best fit. On a weak transit it may not find the way
        back, and that loss would rule out even a body that cannot be seen.
        """
        null = self.contest.star_as_it_is
        held = [name for each in null.hypothesis.extensions for name in each.held]
        again = null.hypothesis.fit_each(null.positions[:1], held, null.chi2)[1]
        return float(np.fmax(again[0], null.chi2))

    def _fitted(
        self, base: Hypothesis, starts: Sequence[Mapping[str, float]], held: list[str], follow: bool
    ) -> Floats:
        """Return chi-squares by size and start. With ``follow``, each size starts from the last."""
        hypothesis, floor = base.plus(self.body), self.contest.star_as_it_is.chi2
        held = held + [name for each in hypothesis.extensions for name in each.held]
        positions, found = np.array([hypothesis.position(each) for each in starts]), []
        column = list(hypothesis.priors).index(self.size)
        for size in steps(self.sizes[1:], "Setting limits"):
            positions[:, column] = hypothesis.priors[self.size].standard(size)
            ended, chi2 = hypothesis.fit_each(positions, held, floor)
            positions = ended if follow else positions
            found.append(chi2)
        return np.array(found)


def assumed(contest: Contest) -> str:
    """Return what the limits assume of the star, as the end of a sentence."""
    parameters, star = contest.shape.plain.parameters, contest.shape.star
    said = ["the limb darkening is free"]
    if "q1" not in "".join(name for _, name in parameters.priors):
        said = [f"the limb darkening is about that of {star.teff:.0f} K"]
    if star.density:
        said.append(
            f"the star's density is {star.density[0]:.3g} g/cm^3, with {star.density[1]:.0%} of "
            f"doubt, and e sin(omega) is 0 +/- {allowed_eccentricity(contest.fold.solution.period)}"
        )
    if contest.star_as_it_is is not contest.null:
        said.append(f"the fits allow for {contest.star_as_it_is.name}")
    return "; ".join(said)
