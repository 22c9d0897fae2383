"""The test of a silhouette: fit the transit without it, with it, and with each impostor."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.progress import steps
from ..fitting.model.extensions import ATMOSPHERE, Extension, is_significant
from ..fitting.output.fit import FitResult
from ..fitting.output.on_fold import with_fold
from ..fitting.output.results import Origin, planet_result
from ..fitting.planet import planet_of
from ..fitting.steps.summary import Summary
from ..measure.fold import Fold
from ..plotting.searches import Bins
from . import impostors
from .hypothesis import Hypothesis, Solved, named_coordinates
from .transit import FittedShape
from .verdict import MARGIN, SMALL_MARGIN, failed_checks

# The difference in BIC from which a body is preferred: "positive" in Kass & Raftery (1995).
PREFERRED = 2.0
# A fit is bad if its chi-square is this many standard deviations too high.
BAD_SIGMA = 5.0
# The excess must also be this fraction of the degrees of freedom.
BAD_PART = 0.25
# The fits also start from these impact parameters, as fractions of the grazing one. A transit can
# be central with a dark limb or grazing with a bright one, and a ring makes it look central.
GRAZING = (0.15, 0.6, 0.85)
# The most times that the noise is learned again, from the residuals of the fit with the body.
ROUNDS = 2
# The picture reaches this many durations to each side of mid-transit.
SHOWN = 0.9
# The most bins in the picture.
N_BINS = 61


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
        for _ in range(ROUNDS):
            shape, best = contest.shape, contest.with_body
            n_orbits = len(shape.evidence.orbits)
            if not (n_orbits and contest.bare.chi2 - best.chi2 > max(n_orbits, 2 * MARGIN)):
                break
            contest = replace(contest, shape=shape.relearned(best.change))
            if not contest.shape.evidence.data.differ(0):
                break
        return contest

    @cached_property
    def bare(self) -> Solved:
        """The fit of a round planet with quadratic limb darkening, as `fit_transit` has it."""
        start = named_coordinates(self.shape.plain)
        return Hypothesis(self.shape).fit([start, *(start | {"grazing": x} for x in GRAZING)])

    @cached_property
    def with_body(self) -> Solved:
        return self.bare.plus(self.body, self.bare.values | {"grazing": GRAZING[0]})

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
        extensions = [*impostors.beside_the_planet(self.shape), *self.rivals]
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
        helps = self.null.chi2 - self.alternative.chi2 > MARGIN * self.scatter
        beaten = self.alternative.chi2 - self.star_as_it_is.chi2 > MARGIN * self.scatter
        return self.has_evidence and helps and not beaten

    @cached_property
    def explanations(self) -> list[Solved]:
        """The impostors that the data ask for, or that the body does not beat by its margin."""
        asked = [each for each in self.impostors if self._is_asked(each, self.null)]
        if not self.has_evidence:
            return asked
        if self._lead(self.null) < MARGIN:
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
        changes, reach = np.array([each.change for each in fits]), SHOWN * self.shape.duration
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
        if dof > 0 and chi2 / self.scatter - dof > max(
            BAD_SIGMA * np.sqrt(2 * dof), BAD_PART * dof
        ):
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
    return SMALL_MARGIN if impostor.hypothesis.extensions[-1].is_unlikely else MARGIN
