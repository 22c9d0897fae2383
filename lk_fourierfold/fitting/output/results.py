"""From fitted planets to what the user gets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from astropy.time import Time

from ...core.arrays import Complexes, Floats
from ...core.clock import Clock
from ...core.schedule import Ephemeris
from ...exceptions import warn
from ...folding.fold import Fold
from ...noise.dips.maps import INGRESS, Transit
from ...results.checks.filtered import cutoff_of
from ...results.tables.text import Estimate
from ..model.curve import FittedCadences
from ..model.parameters import silhouette
from ..steps.data import BesideCurves, OnCadences, in_relative_flux
from ..steps.filtered import filtered
from ..steps.judge import complaints
from ..steps.optimum import Optimum
from ..steps.solve import conclude
from ..steps.summary import TOO_FEW, PlanetSampling, Summary
from ..system import Fitted
from .fit import FitResult, NamedArray
from .times import FittedTimes


def with_fold(result: FitResult, fold: Fold, best: Optimum, comparable: bool) -> FitResult:
    """Give a result its fold, and the model's harmonics with the free curves added.

    If it is to be ``comparable`` with any other fit of this fold, its BIC is against those.
    """
    count = len(fold.solution.harmonics)
    free = np.vstack([np.empty((0, count)), *(each.about_zero(count) for each in best.data.free)])
    comparison = BesideCurves(in_relative_flux(fold), free)
    model = _harmonics(comparison, best)
    if comparable:
        chi2, n_free = np.sum(comparison.beside(model) ** 2), len(best.parameters.priors)
        result = replace(result, bic=float(chi2 + n_free * np.log(max(comparison.n_data, 1))))
    solution = fold.solution.with_baseline()
    corrections = {**fold.corrections, **result.corrections, **best.parameters.corrections}
    return replace(
        result,
        _fold=replace(fold, solution=solution, denoised=None, corrections=corrections),
        _harmonics=solution.gain * comparison.with_others(model),
    )


def _harmonics(comparison: BesideCurves, best: Optimum) -> Complexes:
    """The harmonics that the fold would give for the fitted planet."""
    (setup,), (curve,), period = best.parameters.planets, best.curves, comparison.solution.period
    ephemeris, folded, orbits = curve.ephemeris, Ephemeris(period, 0.0), np.zeros(1)
    if isinstance(best.data, OnCadences):
        stretches = best.data.cadences.stretches
        numbers, lags = ephemeris.place(np.concatenate([each.time for each in stretches]))
        orbits = np.unique(numbers[np.abs(lags) <= np.quantile(np.abs(lags), 0.02)])
        folded = replace(folded, schedule=stretches[0].schedule())
    band = curve.shining[0] if curve.shining else next(iter(curve.bands))

    def flux(phase: Floats) -> Floats:
        lag = phase * ephemeris.period / period
        if setup.n_nodes:
            return silhouette(setup, dict(curve.bands[band])).transit(lag, setup.n_nodes)[0]
        return replace(curve, ephemeris=Ephemeris(ephemeris.period, 0.0)).flux(lag, band, 0.0)

    # The fold used the given period, which smears a transit that drifts. Smear the model too.
    return comparison.of_relative(flux, folded.place(ephemeris.dates(orbits))[1])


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
