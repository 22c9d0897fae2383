"""Fit the one planet of a fold, with the ephemeris and the options that the fold was given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..checks.filtered import filter_of
from ..checks.sampling import FEW_VISITS
from ..core.arrays import Complexes, Floats
from ..core.durations import solar_transit
from ..core.schedule import Ephemeris
from ..core.stretch import all_sparse
from ..exceptions import warn
from ..inference.basis import FreeCurves
from ..inference.cadences import Cadences
from ..measure.fold import Fold
from ..solver.solution import CadenceFit, FittedSolution
from .model import arguments, nuisance
from .model.bands import Band, bands_of
from .model.coverage import centred, covered
from .model.parameters import Parameters
from .model.setup import Asked, Priors, Setup
from .model.star import Star
from .output.fit import FitResult
from .output.results import fitted_cadences, planet_result
from .start.first_look import first_look
from .start.scan import starts
from .steps.data import Data, OnCadences, OnHarmonics
from .steps.extensions import corrections
from .steps.filtered import filtered
from .steps.likelihood import BesideCurves, Comparison, in_relative_flux
from .steps.optimum import Optimum
from .steps.solve import conclude, fit_data

# How each message about a stack's missing density begins.
NO_DENSITY = "A stack has no one period, so it gives no density"


@dataclass(frozen=True, eq=False)
class FoldedPlanet:
    """A fold's planet, ready to be fitted."""

    fold: Fold
    relative: Fold  #: The same fold, in relative flux.
    data: Data
    parameters: Parameters
    features: Complexes  #: The curves of the orbit's other features, as rows of harmonics.

    def fitted(self, final: bool = True) -> Optimum:
        """Fit the planet and the noise, before the user's priors apply. See `fit_data`."""
        cutoff, spared = filter_of(self.fold.checks)
        best = fit_data(self.data, self.parameters, {""} if spared else set(), final)
        # A fold that found a filter has warned of it.
        for message in () if cutoff else filtered(best):
            warn(message)
        return best

    @cached_property
    def comparison(self) -> BesideCurves:
        """Compares a model with the fold's harmonics, with the same free curves as the fit."""
        if self.parameters.planets[0].phase_curve:
            return BesideCurves(self.relative, self.features)
        solution = self.relative.solution
        lowest = nuisance.lowest_harmonics(len(solution.harmonics))
        lowest = lowest.real + 0j if solution.symmetric else lowest
        return BesideCurves(self.relative, np.vstack([lowest, self.features]))

    def harmonics(self, flux: Callable[[Floats], Floats], ephemeris: Ephemeris) -> Complexes:
        """Return the harmonics that this fold would give for a model on ``ephemeris``.

        ``flux`` is the model, as a function of days from mid-transit.
        """
        period, orbits = self.fold.solution.period, np.zeros(1)
        if isinstance(self.data, OnCadences):
            time = np.concatenate([each.time for each in self.data.cadences.stretches])
            numbers, lags = ephemeris.place(time)
            orbits = np.unique(numbers[np.abs(lags) <= np.quantile(np.abs(lags), 0.02)])
        # The fold used the given period, which smears a transit that drifts. Smear the model too.
        own = (
            self.data.cadences.stretches[0].schedule()
            if isinstance(self.data, OnCadences)
            else None
        )
        late = Ephemeris(period, 0.0, own).place(ephemeris.dates(orbits))[1]
        stretch = ephemeris.period / period
        return self.comparison.of_relative(lambda phase: flux(phase * stretch), late)

    def shown(self, harmonics: Complexes) -> tuple[Fold, Complexes]:
        """Return the fold, and the model's harmonics plus the free curves, in the fold's unit."""
        solution = self.fold.solution.with_baseline()
        model = solution.gain * self.comparison.with_others(harmonics)
        return replace(self.fold, solution=solution, denoised=None), model


def fit_planet(
    fold: Fold,
    fixed: Mapping[str, float] | None,
    priors: Priors | None,
    star: Mapping[str, Any] | None,
    choices: Asked,
) -> FitResult:
    """See `FourierFoldedLightCurve.fit_transit` and `fit_phase_curve`."""
    planet = folded_planet(fold, star, fixed, priors, choices, mean_period=True)
    summary = conclude(planet.fitted(), fold.t0.jd if fold.t0 else np.nan)
    fitted = fitted_cadences(summary, fold.t0, fold.clock, fold.corrections) if fold.t0 else None
    curve = summary.best.curves[0]
    band = curve.shining[0] if curve.shining else next(iter(curve.bands))
    centred_curve = replace(curve, ephemeris=Ephemeris(curve.ephemeris.period, 0.0))
    model = planet.harmonics(lambda lag: centred_curve.flux(lag, band, 0.0), curve.ephemeris)
    # The score is against the fold itself, so that it can be compared with any other fit's.
    score = float(np.sum(planet.comparison.beside(model) ** 2)), planet.comparison.n_data
    if fold.is_stack:
        warn(f"{NO_DENSITY}. Its other values are a mean, and a planet's only if all are alike.")
    unknown = ("density", "period", "mid_transit") * (fold.is_stack)
    shown, harmonics = planet.shown(model)
    shown = replace(shown, corrections={**fold.corrections, **corrections(summary.best.parameters)})
    return planet_result(summary, 0, score, fitted, fold.clock, (shown, harmonics), unknown)


def folded_planet(
    fold: Fold,
    star: Mapping[str, Any] | None,
    fixed: Mapping[str, float] | None = None,
    priors: Priors | None = None,
    choices: Asked | None = None,
    mean_period: bool = False,
) -> FoldedPlanet:
    """Check the user's arguments, and find where the fit starts.

    Without ``choices``, the model has no extension. With ``mean_period``, transits that follow a
    schedule have their period fitted.
    """
    given, known, relative = (
        arguments.checked(fixed, priors),
        Star.of(star),
        in_relative_flux(fold),
    )
    solution, period = fold.solution, fold.solution.period
    fit = solution.fit if isinstance(solution, FittedSolution) and not fold.errors_edited else None
    cadences, bands = _cadences(fold, fit) if fit else (None, [Band("", "unnamed", None)])
    own, of_star = arguments.shared_out(given, [""], bands)
    arguments.warn_of_second_dilution(of_star, fold.corrections)
    asked = arguments.checked_choices(choices, own[""]) if choices else Asked()
    arguments.check_planet(own[""], period, bands, asked)
    if fold.is_stack and (known.given or "density" in given):
        raise ValueError(f"{NO_DENSITY}, and has no one star. Leave out `star` and the density.")

    folded = Ephemeris(period, 0.0, fit.stretches[0].schedule() if fit else None)
    may_drift = not {"period", "t0"} & set(own[""].fixed)
    mean_period &= folded.has_line
    listed = folded.about_line() if mean_period else folded
    ephemeris = centred(listed, cadences.stretches, solar_transit(period)) if cadences else listed
    guess, others, events = first_look(relative.solution, cadences, ephemeris, asked, may_drift)
    if cadences and not guess.drift:  # A drift counts from the epoch that it was found on.
        dip = centred(listed.later(guess.centre), cadences.stretches, guess.duration)
        ephemeris = dip.later(-guess.centre)
    setup = replace(Setup.of("", ephemeris, own[""], asked, guess), mean_period=mean_period)
    # Cadences have a noise model for the events of single orbits, and harmonics do not.
    features = np.vstack([others, events])
    curves = others if cadences else features
    # A feature's curves have a height of 1, so a prior of width 1 leaves their sizes free.
    free = [FreeCurves(folded, curves, 1.0)] if len(curves) else []
    free += [] if setup.phase_curve else [nuisance.phase_curve(setup)]
    data: Data = OnHarmonics(Comparison(relative), free)
    if cadences:
        setup = covered(setup, cadences.stretches, bands, known)
        # Among so few orbits, a fold has taken much of the noise for signal, and misjudged it.
        if solution.visits < FEW_VISITS and not all_sparse(cadences.stretches):
            cadences = starts(cadences.stretches, [setup.guessed])[0]
        data = OnCadences(cadences, free, filter_of(fold.checks)[0])
    else:
        stretched = setup.phase_curve and guess.eclipse_offset is not None and not setup.eccentric
        lit = tuple(bands) * setup.phase_curve
        setup = replace(setup, transit_bands=tuple(bands), light_bands=lit, stretched=stretched)
    return FoldedPlanet(fold, relative, data, Parameters((setup,), known, of_star), features)


def _cadences(fold: Fold, fit: CadenceFit) -> tuple[Cadences, list[Band]]:
    """Return the fold's cadences in relative flux, without other periods, and their bands."""
    stretches = fit.less(fit.of_others)
    if fold.scale.in_magnitudes:
        stretches = [replace(each, flux=np.expm1(each.flux)) for each in stretches]
    stretches, bands = bands_of(stretches, fold.t0.format if fold.t0 else "")
    return Cadences(stretches, fit.noises), bands
