"""Add features to a model for as long as they are significant and recur in all the orbits."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Complexes
from ..harmonics.covariance import bridge
from ..solver.solution import FittedSolution, Solution
from .candidates import Candidate, candidates, strongest
from .model import MANY_ORBITS, Feature, Model
from .prior import STRONG, needed_score
from .repetition import BY_CHANCE_TO_ERASE, REPEATS, Repetition, may_be_a_glitch
from .shapes import Outline, Shapes
from .smooth import scores
from .windows import cells_within, distance

# The search ends at so many features, and the smooth part takes what is left.
MAX_FEATURES = 12
# It also ends once so many candidates have failed.
MAX_FAILURES = 3
# A candidate is tried once it has this part of the score that it needs, since the smooth part still
# holds some of its signal.
WORTH_TRYING = 0.8
# An event of one orbit, such as a flare, can get into the fold if it lasts under so many days.
LONGEST_EVENT = 0.15
# Such an event must also last under this part of the orbit.
WIDEST_EVENT = 0.02
# A brightening that may be a flare must be significant as the best of so many trials.
FLARE_TRIALS = 1e6


def add_features(solution: Solution) -> Model:
    """Try the most promising candidate, keep it if it passes, and look again at what is left."""
    model, failed = Model.without_features(solution), list[Outline]()
    repetition = Repetition(solution) if isinstance(solution, FittedSolution) else None
    while len(model.features) < MAX_FEATURES and len(failed) < MAX_FAILURES:
        best = _next_candidate(model, failed)
        if best is None:
            break
        trial = Trial.of(model, best)
        if not trial.observed:
            failed.append(best.outline)
        elif trial.score > best.needed and trial.repeats(repetition):
            model = trial.model.with_last_refitted().with_new_variance()
        elif trial.score > best.needed and _may_be_an_event(model, trial.model.features[-1]):
            model = trial.model.with_last_hidden()
        else:
            failed.append(best.outline)
            model = model.with_doubt_of(trial.model)
    return model


def _next_candidate(model: Model, failed: list[Outline]) -> Candidate | None:
    def untried(candidate: Candidate) -> bool:
        return all(distance(candidate.outline.centre, f.centre) > f.reach for f in failed)

    solution, rest = model.solution, model.rest
    known = np.zeros(model.noise.n_cells, bool)
    for outline in [*failed, *(feature.outline for feature in model.features)]:
        known |= cells_within(len(known), outline.centre, outline.reach, solution.symmetric)
    strong = None if known.all() else strongest(solution, bridge(rest, known))
    if strong and not known[round(strong.outline.centre * len(known)) % len(known)]:
        return strong
    transit = next((each.outline for each in model.dips), None)
    found = filter(untried, candidates(solution, rest, model.noise, transit, model.dof))
    worthy = [each for each in found if each.score > WORTH_TRYING * each.needed]
    return max(worthy, key=lambda candidate: candidate.promise, default=None)


def _may_be_an_event(model: Model, feature: Feature) -> bool:
    longest = min(LONGEST_EVENT / model.solution.period, WIDEST_EVENT)
    return model.visits < MANY_ORBITS and feature.outline.width < longest


@dataclass(frozen=True, eq=False)
class Trial:
    """A model with one more feature.

    The score is that of the outline as proposed, because fitting the outline would add trials.
    """

    model: Model
    candidate: Candidate
    body: Complexes
    data: Complexes  #: What the other features leave.
    score: float

    @classmethod
    def of(cls, model: Model, candidate: Candidate) -> "Trial":
        model = model.with_feature(candidate.outline, candidate.score).with_new_variance()
        body, noise = Shapes(model.solution).body(candidate.outline)[0], model.noise
        data = model.rest + model.posterior.part(model.features[-1].groups)
        white = noise.whiten(body)
        score = abs(white @ noise.whiten(data)) / (np.linalg.norm(white) + 1e-300)
        # The noise may be higher at the feature's harmonics than their errors say.
        weight = np.abs(body / noise.sigma) ** 2 + 1e-300
        weight /= weight.sum()
        level = weight @ np.abs(scores(model.rest, noise)) ** 2 / (2 - model.solution.symmetric)
        score /= np.sqrt(max(level - np.linalg.norm(weight), 1))
        return cls(model, candidate, body, data, float(score))

    @property
    def observed(self) -> bool:
        """Whether the data cover most of the feature. If not, it may be just a hole's edge."""
        holes, outline = self.model.noise.holes, self.model.features[-1].outline
        inside = cells_within(len(holes), outline.centre, outline.width / 2, False)
        return bool(holes[inside].sum() <= inside.sum() / 2)

    def repeats(self, repetition: Repetition | None) -> bool:
        """Whether the feature recurs in every orbit, and is not an event of a few."""
        covariance, outline = self.model.solution.covariance, self.candidate.outline
        probe = self.body / self.model.noise.sigma**2
        scatter = np.linalg.norm((covariance.modes[: covariance.n_scatter] @ probe.conj()).real)
        if self._may_be_a_flare() or abs(np.vdot(probe, self.data).real) < REPEATS * scatter:
            return False
        if repetition is None:
            return True
        doubt, n_orbits = repetition.disagreement(probe, outline.centre, BY_CHANCE_TO_ERASE)
        if may_be_a_glitch(outline, self.model.solution.period, n_orbits):
            return False
        # The doubt is relative to the noise without the smooth part. A strong candidate was scored
        # against that same noise, so its score may be used.
        strong = self.candidate.score if self.candidate.score > STRONG else 0.0
        return max(self.score, strong) > self.candidate.needed * doubt

    def _may_be_a_flare(self) -> bool:
        """Whether the new feature is a brief brightening that may be a flare.

        If one flare got into the fold, weaker ones did too, and not all of them can be recognized.
        """
        model = self.model
        flares = [f for f in model.features if f.height > 0 and _may_be_an_event(model, f)]
        return model.features[-1] in flares and (
            not all(each.shown for each in flares)
            or self.score < needed_score(model.dof, FLARE_TRIALS, np.inf)
        )
