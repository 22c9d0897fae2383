"""From the summary of a posterior to what the user gets."""

from collections.abc import Callable, Mapping

import numpy as np
from astropy.time import Time

from ...core.arrays import Complexes, Floats
from ...core.clock import Clock
from ...measure.fold import Fold
from ..model.curve import FittedCadences
from ..model.quantities import Estimate
from ..steps import extensions
from ..steps.data import OnCadences
from ..steps.summary import Summary
from .fit import FitResult, NamedArray
from .posterior import SamplingProblem

#: A chi-square, and the number of measurements that it sums over.
Score = tuple[float, int]


def fitted_cadences(
    summary: Summary, epoch: Time, clock: Clock, corrections: Mapping[str, str]
) -> FittedCadences | None:
    best, data = summary.best, summary.best.data
    if not isinstance(data, OnCadences):
        return None
    model = data.with_free(best.curves, best.expansion.quadratic.free_sizes(best.change))
    stretches = data.cadences.stretches
    kinds = list(dict.fromkeys((each.band, each.exposure) for each in stretches))
    kind = [np.full(len(s.time), kinds.index((s.band, s.exposure))) for s in stretches]
    time, errors = (
        np.concatenate([getattr(s, n) for s in stretches]) for n in ("time", "flux_err")
    )
    order = np.argsort(time, kind="stable")
    left = np.concatenate(data.deviating(data.cadences.white_residuals(data.deviating(model))))
    pairs = zip(best.parameters.planets, best.curves, strict=True)
    return FittedCadences(
        epoch=epoch,
        time=time[order],
        left=left[order],
        flux_err=errors[order],
        kind=np.concatenate(kind)[order],
        kinds=kinds,
        planets={setup.name: curve.plain() for setup, curve in pairs},
        clock=clock,
        corrections={**corrections, **extensions.corrections(best.parameters)},
    )


def local_score(summary: Summary, index: int) -> Score:
    """Score a planet against a curve of any shape in its transits, eclipses and phase curves."""
    best = summary.best
    pieces = [k for k, each in enumerate(best.expansion.pieces) if each.planet == index]
    scores = [best.expansion.quadratic.local_misfit(k, best.change) for k in pieces]
    return sum(chi2 for chi2, _ in scores), sum(count for _, count in scores)


def planet_result(
    summary: Summary,
    index: int,
    score: Score,
    cadences: FittedCadences | None,
    clock: Clock,
    fold: tuple[Fold, Complexes] | None = None,
    unknown: tuple[str, ...] = (),
) -> FitResult:
    """Build one planet's `FitResult`.

    ``fold`` holds the fold and the model's harmonics, for plots. The ``unknown`` names get NaN.
    """
    parameters = summary.best.parameters
    setup, (values, errors, covariance) = parameters.planets[index], summary.estimates(index)
    for name in unknown:
        values[name] = errors[name] = np.nan
    covariance[np.isin(setup.names, unknown)] = covariance[:, np.isin(setup.names, unknown)] = (
        np.nan
    )
    arrays = *(np.array([each[n] for n in setup.names]) for each in (values, errors)), covariance
    named = [NamedArray.of(each, setup.names) for each in arrays]
    n_free = sum(owner in (None, setup.name) for owner, _ in parameters.priors)
    chi2, count = score
    scores = chi2, count - n_free, float(chi2 + n_free * np.log(max(count, 1)))
    clock.check_epoch(errors["mid_transit"])
    quantities = {n: Estimate.named(n, values[n], errors[n], clock.name) for n in values}
    # A fold's fit with no `star` lists only its parameters, in its table and in its samples.
    listed = tuple(values) if parameters.star.given or not fold else setup.names

    def sampled(positions: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        found = summary.values(index, positions, rng)
        return {name: found[name] * (np.nan if name in unknown else 1) for name in listed}

    orbit, harmonics = fold or (None, None)
    own = cadences and cadences.only(setup.name)
    values_of, errors_of, covariance_of = named
    extra = quantities, listed, own, target(summary, sampled)
    fields = setup.names, values_of, errors_of, covariance_of, *scores, orbit, harmonics, *extra
    return FitResult(*fields)


def target(
    summary: Summary, named: Callable[[Floats, np.random.Generator], dict[str, Floats]]
) -> SamplingProblem:
    """Go on from the summary's warm walkers. A converged chain is long, so half are enough."""
    return SamplingProblem(lambda rng: summary.walkers.at(summary.walkers.positions[::2]), named)
