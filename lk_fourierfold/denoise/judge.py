"""Add features to a model for as long as they prove significant, and in all the orbits."""

from dataclasses import dataclass

import numpy as np

from ..measure.dips import REPEATS
from ..measure.repetition import Repetition
from ..measure.windows import distance
from ..solver.solution import Solution
from .model import Model
from .prior import STRONG, needed_score
from .search import Candidate, candidates, strongest
from .shapes import Outline, Shapes
from .smooth import scores

# Past so many features, or so many candidates that fail, the smooth part takes what is left.
MAX_FEATURES, MAX_FAILURES = 12, 3
# A candidate is tried from this part of the score that it needs: the smooth part holds some of it.
WORTH_TRYING = 0.8
# Away from phase 0, a feature must have been seen in so many orbits.
LEAST_ORBITS = 1.5
# Days: a shorter brightening may be a flare. It counts as so many trials.
LONGEST_FLARE, FLARE_TRIALS = 0.15, 1e6


def learn(solution: Solution, brighter: int, window: float | None) -> Model:
    """``window`` is a width in orbits that is left free at phase 0."""
    model, failed = Model.without_features(solution, brighter), list[Outline]()
    repetition = Repetition(solution) if solution.fit else None
    while len(model.features) < MAX_FEATURES and len(failed) < MAX_FAILURES:
        best = _next_candidate(model, failed)
        if best is None:
            break
        trial = Trial.of(model, best)
        if trial.score < best.needed:
            failed.append(best.outline)
        elif trial.repeats(repetition):
            model = trial.model.refitted(-1).with_new_variance()
        else:
            model = trial.model.with_last_hidden()
    for index, feature in enumerate(model.features[:-1]):
        model = model.refitted(index) if feature.shown else model
    model = (model.with_window(window) if window else model).with_new_variance(final=True)
    model.posterior.learn([group for feature in model.features for group in feature.groups])
    return model


def _next_candidate(model: Model, failed: list[Outline]) -> Candidate | None:
    def untried(candidate: Candidate) -> bool:
        return all(distance(candidate.outline.centre, f.centre) > f.reach for f in failed)

    solution, rest, brighter = model.solution, model.rest, model.brighter
    if (strong := strongest(solution, rest)) and untried(strong):
        return strong
    transit = next((f.outline for f in model.features if f.shown and brighter * f.height < 0), None)
    found = filter(untried, candidates(solution, rest, model.noise, transit, brighter, model.dof))
    worthy = [each for each in found if each.score > WORTH_TRYING * each.needed]
    return max(worthy, key=lambda candidate: candidate.promise, default=None)


@dataclass(frozen=True, eq=False)
class Trial:
    """A model with one more feature. It is scored as proposed, so its fit adds no trials."""

    model: Model
    candidate: Candidate
    body: np.ndarray
    data: np.ndarray  #: What the other features leave.
    score: float

    @classmethod
    def of(cls, model: Model, candidate: Candidate) -> "Trial":
        model = model.with_feature(candidate.outline, candidate.score).with_new_variance()
        body = Shapes(model.solution).body(candidate.outline)[0]
        data = model.rest + model.posterior.part(model.features[-1].groups)
        white = model.noise.whiten(body)
        score = abs(white @ model.noise.whiten(data)) / (np.linalg.norm(white) + 1e-300)
        # The noise may be higher at the feature's harmonics than their errors say.
        weight = np.abs(body / model.noise.sigma) ** 2 + 1e-300
        weight /= weight.sum()
        level = (
            weight @ np.abs(scores(model.rest, model.noise)) ** 2 / (2 - model.solution.symmetric)
        )
        score /= np.sqrt(max(level - np.linalg.norm(weight), 1))
        return cls(model, candidate, body, data, float(score))

    def repeats(self, repetition: Repetition | None) -> bool:
        """Whether the feature is the orbit's, and no event of a few orbits."""
        if repetition and self._may_be_a_flare():
            return False
        covariance, sigma = self.model.solution.covariance, self.model.noise.sigma
        probe, outline = self.body / sigma**2, self.candidate.outline
        scatter = np.linalg.norm((covariance.modes[: covariance.n_scatter] @ probe.conj()).real)
        if abs(np.vdot(probe, self.data).real) < REPEATS * scatter:
            return False
        if repetition is None:
            return True
        doubt, n_orbits = repetition.disagreement(probe, outline.centre)
        if distance(outline.centre, 0) > outline.reach and n_orbits < LEAST_ORBITS:
            return False
        noise_part = np.sum(np.abs(probe * covariance.sigma) ** 2) / np.sum(
            np.abs(probe * sigma) ** 2
        )
        return bool(self.score > self.candidate.needed * np.sqrt(1 + noise_part * (doubt**2 - 1)))

    def _may_be_a_flare(self) -> bool:
        """Where one has passed the solver, weaker ones have too, and not all will show it."""
        model = self.model
        *earlier, new = (
            model.brighter * each.height > 0
            and each.outline.width * model.solution.period < LONGEST_FLARE
            for each in model.features
        )
        seen = any(brief and not f.shown for brief, f in zip(earlier, model.features, strict=False))
        return new and (seen or self.score < needed_score(model.dof, FLARE_TRIALS, 2 * STRONG))
