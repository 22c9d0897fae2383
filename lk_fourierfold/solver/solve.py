"""From stretches to a solution, by either method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Complexes, Floats
from ..core.stretch import Stretch, all_sparse
from ..harmonics.covariance import Covariance
from ..harmonics.design import Design
from ..harmonics.sampling import Resolution, resolution
from ..noise.periodogram import Periodogram
from . import companions, samsing
from .errors import target_covariance
from .lines import Line
from .optimal import fit_harmonics
from .solution import CadenceFit, Solution, ripple_band
from .sparse.fit import fit_sparse

# Of the first few harmonics, this much squared overlap marks two periods as commensurate.
LOW_ORDER, COMMENSURATE_OVERLAP = 3, 0.5
# A harmonic that keeps less of its information than this is lost to another period.
UNRESOLVED = 0.2
# Enough to outline a transit, where sparse cadences put Nyquist far lower.
MIN_OTHER_HARMONICS = 20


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
class Confusion:
    """How far another period can be told from the target's."""

    period: float
    #: The first of the target's low harmonics that it shares, or None.
    shared_harmonic: int | None
    #: The factor by which it raises the errors, as a root mean square over the harmonics.
    error_growth: float


@dataclass(frozen=True)
class Diagnosis:
    """What the solver met on its way, for the checks."""

    resolved: Resolution
    confusions: list[Confusion]
    lines: list[Line]
    last_step: float  #: In units of the errors.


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
    counts = (max(n_kept, resolved.auto), *(_count_other(stretches, p) for p in periods[1:]))
    design = Design(stretches, periods, counts, resolved.exposure)
    periodograms = [Periodogram(stretch) for stretch in stretches]
    settled = fit_harmonics(design, periodograms, robust=settings.method == "optimal")
    equations, fitted = settled.equations, settled.harmonics
    models = tuple(stretches), tuple(equations.noises), periods, counts
    fit = CadenceFit(*models, fitted, settled.pull, design.exposure, settled.variation.deviation)

    confusions = [companions.confusion(equations, index) for index in range(1, len(periods))]
    kept = np.prod([np.ones(counts[0]), *(kept for _, kept in confusions)], axis=0)
    if settings.n_harmonics is None:
        # A harmonic beyond Nyquist that aliases onto another planet's is not resolved after all.
        lost = np.flatnonzero(kept[resolved.nyquist :] < UNRESOLVED) + resolved.nyquist
        n_kept = max(int(lost.min(initial=n_kept)), 1)

    harmonics = fitted[: counts[0]]
    covariance, lines = target_covariance(settled, periodograms, kept)
    line_share = np.zeros(counts[0])
    for line in lines:
        line_share[line.harmonic - 1] = (line.hidden / covariance.sigma[line.harmonic - 1]) ** 2 / 2
    if settings.method == "samsing":
        harmonics, covariance = samsing.estimate(fit, covariance, settings.combine)
    mean = np.mean(design.flux - design.synthesize(np.append(harmonics, fitted[counts[0] :])))
    solution = _solution(fit, settings, mean, harmonics, covariance, n_kept)
    pairs = zip(periods[1:], confusions, strict=True)
    confused = [_summarize(period, overlap, kept[:n_kept]) for period, (overlap, kept) in pairs]
    diagnosis = Diagnosis(resolved, confused, lines, settled.last_step)
    return replace(solution, line_share=line_share[:n_kept]), diagnosis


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


def _count_other(stretches: Sequence[Stretch], period: float) -> int:
    """Another period stops at Nyquist, where what it leaves is far below the noise of a fold."""
    resolved = resolution(stretches, period)
    return max(resolved.nyquist, min(resolved.auto, MIN_OTHER_HARMONICS), 1)


def _summarize(period: float, overlap: Floats, kept: Floats) -> Confusion:
    shared = np.flatnonzero(overlap[:LOW_ORDER] > COMMENSURATE_OVERLAP) + 1
    growth = float(np.sqrt(np.mean(1 / kept)))
    return Confusion(period, int(shared[0]) if len(shared) else None, growth)
