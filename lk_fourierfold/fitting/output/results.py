"""From fitted planets to what the user gets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from astropy.time import Time

from ...checks.filtered import cutoff_of
from ...core.clock import Clock
from ...core.schedule import Ephemeris
from ...exceptions import warn
from ...measure.fold import Fold
from ...noise.dips.shape import INGRESS, Transit
from ...tables.estimate import Estimate
from ..model.curve import FittedCadences
from ..steps.data import OnCadences
from ..steps.filtered import filtered
from ..steps.fitted_model import PlanetSampling
from ..steps.judge import complaints
from ..steps.optimum import Optimum
from ..steps.solve import conclude
from ..steps.summary import TOO_FEW, Summary
from ..steps.times import FittedTimes
from ..system import Fitted
from .fit import FitResult
from .named_array import NamedArray


@dataclass(frozen=True, eq=False)
class Origin:
    """What is known of the light curves, beside their cadences."""

    t0: Time | None  #: The date of day 0. A stack has none.
    clock: Clock
    corrections: Mapping[str, str]
    sources: tuple[str, ...]  #: As in `Fold.sources`.
    listed: Mapping[str, Ephemeris]  #: Each planet's, as the user gave it.
    filter_named: bool = False  #: Whether a fold has warned of a filter already.

    @classmethod
    def of_fold(cls, fold: Fold) -> "Origin":
        listed, is_filtered = {"": Ephemeris(fold.solution.period, 0.0)}, cutoff_of(fold.checks) > 0
        return cls(fold.t0, fold.clock, fold.corrections, fold.sources, listed, is_filtered)

    @property
    def epoch(self) -> float:
        return self.t0.jd if self.t0 else np.nan


def results(fitted: Fitted, origin: Origin) -> tuple[Summary, list[FitResult]]:
    """Add what the user knows, sample, and warn. Return a result for each planet."""
    best = fitted.required()
    for message in (*fitted.warnings, *(() if origin.filter_named else filtered(best))):
        warn(message)
    for reason in fitted.left_out.values():
        warn(f"{reason} The other planets were fitted without it.")
    summary = Summary.of(conclude(best), origin.epoch)
    for message in complaints(summary.best, origin.sources, origin.epoch):
        warn(message)
    if summary.n_independent < TOO_FEW:
        warn(
            "The posterior is hard to sample, so these errors are rough. Use `sample()`, or give "
            "`priors`."
        )
    cadences = _cadences(summary, origin, fitted.corrections)
    found = []
    for index, setup in enumerate(best.parameters.planets):
        result = planet_result(summary, index, origin.clock)
        origin.clock.check_epoch(result.quantities["mid_transit"].error.value)
        times = _times(summary.best, index, result, origin.listed[setup.name])
        found.append(
            replace(result, _cadences=cadences and cadences.only(setup.name), _times=times)
        )
    return summary, found


def _times(best: Optimum, index: int, result: FitResult, listed: Ephemeris) -> FittedTimes | None:
    if not isinstance(best.data, OnCadences):
        return None
    duration, depth = result.values["duration"], result.values["depth"]
    return FittedTimes(
        cadences=replace(best.data.cadences),  # This copy lacks the large, cached weightings.
        model=best.with_free,
        curve=best.curves[index],
        rough=Transit.usual(0.0, duration / (1 + INGRESS), depth),
        duration_error=result.errors["duration"] / duration,
        listed=listed,
    )


def planet_result(summary: Summary, index: int, clock: Clock) -> FitResult:
    """Build one planet's result, without its cadences or its fold."""
    parameters, found = summary.best.parameters, summary.estimates(index)
    setup, (chi2, dof, bic) = parameters.planets[index], summary.best.score(index)
    # A search quotes only its parameters.
    quoted = setup.names if setup.n_nodes else tuple(found.numbers)
    own = [found.numbers[name] for name in setup.names]
    return FitResult(
        names=setup.names,
        values=NamedArray.of(np.array([each.value for each in own]), setup.names),
        errors=NamedArray.of(np.array([each.errors[0] for each in own]), setup.names),
        covariance=NamedArray.of(found.covariance, setup.names),
        chi2=chi2,
        dof=dof,
        bic=bic,
        _quantities={n: Estimate.named(n, found.numbers[n], clock.name) for n in quoted},
        _target=PlanetSampling(summary.model, index, quoted),
    )


def _cadences(
    summary: Summary, origin: Origin, corrections: Mapping[str, str]
) -> FittedCadences | None:
    best, data = summary.best, summary.best.data
    if not isinstance(data, OnCadences):
        return None
    model, stretches = data.deviating(best.with_free), data.cadences.stretches
    kinds = list(dict.fromkeys((each.band, each.exposure) for each in stretches))
    counts = [len(each.time) for each in stretches]
    time = np.concatenate([each.time for each in stretches])
    order = np.argsort(time, kind="stable")
    pairs = zip(best.parameters.planets, best.curves, strict=True)
    return FittedCadences(
        epoch=origin.t0,
        time=time[order],
        left=np.concatenate(data.deviating(data.cadences.white_residuals(model)))[order],
        flux_err=np.concatenate([each.flux_err for each in stretches])[order],
        kind=np.repeat([kinds.index((s.band, s.exposure)) for s in stretches], counts)[order],
        kinds=kinds,
        planets={setup.name: curve.plain() for setup, curve in pairs},
        clock=origin.clock,
        corrections={**origin.corrections, **corrections, **best.parameters.corrections},
        source=np.repeat([each.source for each in stretches], counts)[order],
        source_names=origin.sources,
    )
