"""From stretches to a solution, by either method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.stretch import Stretch, all_sparse
from ..harmonics.covariance import Covariance
from ..harmonics.sampling import Resolution, group_by_exposure, visits_per_phase
from ..noise.filters import filter_cutoff
from ..noise.periodogram import Periodogram
from . import samsing
from .errors import target_covariance
from .lines import Line
from .siblings.harm import Harm, harm
from .siblings.joint import fit_jointly
from .solution import CadenceFit, Solution, ripple_band
from .sparse.fit import fit_sparse

# A harmonic that keeps less of its information than this is lost to another period.
UNRESOLVED = 0.2


@dataclass(frozen=True)
class Settings:
    """Checked arguments. ``n_harmonics`` is None for all that the sampling resolves."""

    period: float
    method: str = "optimal"
    n_harmonics: int | None = None
    symmetric: bool = False
    combine: str = "median"
    other_periods: tuple[float, ...] = ()


@dataclass(frozen=True)
class Diagnosis:
    """What the solver met on its way, for the checks."""

    resolved: Resolution
    harms: list[Harm]  #: One for each other period.
    lines: list[Line]
    last_step: float  #: In units of the errors.
    cutoff: float = 0.0  #: The frequency below which a filter had emptied the flux, if one had.


def solve(
    stretches: Sequence[Stretch], settings: Settings, resolved: Resolution
) -> tuple[Solution, Diagnosis]:
    """Recover the orbit, in relative flux.

    All resolved harmonics are solved for, even if fewer are kept: the rest of a transit would
    otherwise pass for noise.
    """
    periods = (settings.period, *settings.other_periods)
    if all_sparse(stretches):
        fit, covariance = fit_sparse(stretches, periods, settings.n_harmonics or 1, resolved)
        design, harmonics = fit.design(), fit.harmonics[: fit.counts[0]]
        weight = np.concatenate([1 / noise.white for noise in fit.noises])
        mean = np.average(design.flux - design.synthesize(fit.harmonics), weights=weight)
        solution = _solution(fit, settings, mean, harmonics, covariance, settings.n_harmonics)
        return solution, Diagnosis(resolved, [], [], 0.0)

    n_kept = settings.n_harmonics or resolved.auto
    count, robust = max(n_kept, resolved.auto), settings.method == "optimal"
    joint = fit_jointly(stretches, periods, count, resolved.exposure, robust)
    fit, settled, periodograms = joint.fit, joint.settled, joint.periodograms
    design, fitted = settled.equations.design, settled.harmonics

    kept_by_each = [joint.information_kept(k) for k in range(1, len(periods))]
    kept = np.prod([np.ones(count), *kept_by_each], axis=0)
    if settings.n_harmonics is None:
        # A harmonic beyond Nyquist that aliases onto another planet's is not resolved after all.
        lost = np.flatnonzero(kept[resolved.nyquist :] < UNRESOLVED) + resolved.nyquist
        n_kept = max(int(lost.min(initial=n_kept)), 1)

    harmonics = fitted[:count]
    excesses = [p.excess(own) for p, own in zip(periodograms, settled.residuals, strict=True)]
    covariance, lines = target_covariance(settled, periodograms, excesses, kept)
    line_share = np.zeros(count)
    for line in lines:
        line_share[line.harmonic - 1] = (line.hidden / covariance.sigma[line.harmonic - 1]) ** 2 / 2
    if settings.method == "samsing":
        harmonics, covariance = samsing.estimate(fit, covariance, settings.combine)
    mean = np.mean(design.flux - design.synthesize(np.append(harmonics, fitted[count:])))
    solution = _solution(fit, settings, mean, harmonics, covariance, n_kept)
    harms = [
        harm(stretches, fit, joint.claims, k, own[:n_kept], covariance.sigma[:n_kept])
        for k, own in enumerate(kept_by_each, start=1)
    ]
    diagnosis = Diagnosis(
        resolved, harms, lines, settled.last_step, _cutoff(fit, periodograms, excesses)
    )
    return replace(solution, line_share=line_share[:n_kept]), diagnosis


def _cutoff(
    fit: CadenceFit, periodograms: Sequence[Periodogram], excesses: Sequence[tuple[Floats, Floats]]
) -> float:
    """The highest of any exposure's, since a filter's window is often counted in cadences."""
    spectra = [
        (each.frequency, excess * noise.spectrum.power(each.frequency), count)
        for each, noise, (excess, count) in zip(periodograms, fit.noises, excesses, strict=True)
    ]
    groups = (
        [spectra[k] for k in members if not fit.stretches[k].sparse]
        for members in group_by_exposure(fit.stretches)
    )
    fitted = 1 / visits_per_phase(fit.stretches, fit.periods[0])
    return max((filter_cutoff(group, fitted) for group in groups if group), default=0.0)


def _solution(
    fit: CadenceFit,
    settings: Settings,
    mean: float,
    harmonics: Complexes,
    covariance: Covariance,
    n_kept: int | None,
) -> Solution:
    """Cut and mirrored as the settings ask."""
    n_kept = n_kept or len(harmonics)
    if n_kept < len(harmonics):
        # Cutting the series spreads whatever fills the holes, so a straight line should.
        harmonics = covariance.bridge_holes(harmonics)[:n_kept]
        covariance = covariance.truncated(n_kept)
    if settings.symmetric:
        harmonics, covariance = harmonics.real + 0j, covariance.mirrored()
        if covariance.holes.all():
            raise ValueError(
                "No phase was observed on both sides of `t0`, so none can be averaged with its "
                "mirror image. Leave `symmetric` off."
            )
    # One who asks for a number of harmonics wants the errors of just that series.
    ripple = (
        covariance.bridge_holes(harmonics) * ripple_band(n_kept) * (settings.n_harmonics is None)
    )
    curve = float(mean), harmonics, covariance, ripple, fit.exposure
    chosen = settings.method, settings.combine, settings.symmetric
    return Solution(settings.period, *curve, *chosen, fit)
