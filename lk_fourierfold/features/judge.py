"""Add features to a model for as long as they are significant and recur in all the orbits."""

from dataclasses import replace

import numpy as np

from ..noise.dips.shape import Transit
from .candidates import Candidate, next_candidate
from .model import Model
from .recurrence import LONGEST_FLARE, MANY_ORBITS, recurrence
from .shapes import harmonics_of
from .smooth import scores
from .windows import cells_within

# The search ends at so many features, and the smooth part takes what is left.
MAX_FEATURES = 12
# It also ends once so many candidates have failed.
MAX_FAILURES = 3


def add_features(model: Model) -> Model:
    """Try the most promising candidate, keep it if it passes, and look again at what is left."""
    failed: list[Transit] = []
    while len(model.features) < MAX_FEATURES and len(failed) < MAX_FAILURES:
        if not (best := next_candidate(model, failed)):
            break
        trial = model.with_feature(best.shape, best.score).with_new_variance()
        if not _observed(trial):
            failed.append(best.shape)
            continue
        score = _score(trial, best)
        if score > best.needed and _recurs(trial, best):
            model = trial.with_last_refitted().with_new_variance()
        elif score > best.needed and model.solution.visits < MANY_ORBITS:
            model = trial.with_last_hidden()
        else:
            failed.append(best.shape)
            model = model.with_doubt_of(trial)
    return model


def _score(trial: Model, candidate: Candidate) -> float:
    """The score of the last feature's shape as proposed, since fitting it would add trials."""
    solution, noise, rest = trial.solution, trial.noise, trial.rest
    body = harmonics_of(candidate.shape, solution)
    white, data = noise.whiten(np.array([body, rest + trial.harmonics(trial.features[-1:])]))
    # The noise may be higher at the feature's harmonics than their errors say.
    weight = np.abs(body / noise.sigma) ** 2 + 1e-300
    weight /= weight.sum()
    level = weight @ np.abs(scores(rest, noise)) ** 2 / (2 - solution.symmetric)
    error = np.linalg.norm(white) * np.sqrt(max(level - np.linalg.norm(weight), 1))
    return float(white @ data / (error + 1e-300))


def _observed(trial: Model) -> bool:
    """Whether the data cover most of the last feature. If not, it may be just a hole's edge."""
    holes, shape, period = trial.noise.holes, trial.features[-1].shape, trial.solution.period
    inside = cells_within(len(holes), shape.centre / period, shape.width / 2 / period, False)
    return bool(holes[inside].sum() <= inside.sum() / 2)


def _recurs(trial: Model, candidate: Candidate) -> bool:
    *others, new = trial.features
    # If one flare got into the fold, weaker ones did too, and two of them may meet at one phase.
    flares = [f for f in trial.features if f.shape.depth < 0 and f.shape.width < LONGEST_FLARE]
    if new in flares and not all(each.shown for each in flares):
        return False
    hidden = trial.harmonics(each for each in others if not each.shown)
    shown = trial.harmonics(each for each in others if each.shown)
    solution = replace(trial.solution, harmonics=trial.solution.bridged - hidden)
    return bool(recurrence(solution, new.shape, shown, candidate.needed))
