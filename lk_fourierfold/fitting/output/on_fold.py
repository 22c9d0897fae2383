"""A fitted planet as its fold would show it: in harmonics, for plots and for comparisons."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Complexes, Floats
from ...core.schedule import Ephemeris
from ...measure.fold import Fold
from ..model.coordinates import silhouette
from ..steps.data import OnCadences
from ..steps.likelihood import BesideCurves, in_relative_flux
from ..steps.optimum import Optimum
from .fit import FitResult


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
