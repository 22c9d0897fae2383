"""Fit the stretches, correct them by what that fit shows, and find the errors of the solution."""

from collections.abc import Sequence

from ..core.stretch import Stretch, all_sparse
from ..harmonics.sampling import Resolution
from .levels import relevelled
from .pointing.shifts import without_shifts
from .pointing.trends import with_pointing
from .settings import Series, Settings
from .solution import FittedSolution, ripple_band
from .sparse.fit import SparseFit
from .steady import SteadyFit


def solve(stretches: Sequence[Stretch], settings: Settings, resolved: Resolution) -> Series:
    """Fit all the harmonics that the sampling resolves.

    Three things can be learned only once the signal is roughly known: how it moves the star's
    centroid, how it moves each source's median, and which dips of other planets it had hidden. The
    first fit tells all three, and there is a second only if one of them changes the data.
    """
    kind = SparseFit if all_sparse(stretches) else SteadyFit
    used = [with_pointing(stretch) for stretch in stretches]
    fitted = kind.of(used, settings, resolved)

    cleaned = without_shifts(stretches, fitted.fit, fitted.rough_covariance)
    used = [with_pointing(stretch) for stretch in cleaned] if cleaned else used
    levelled = relevelled(used, fitted.fit, settings.proportional)
    fitted = fitted.corrected(levelled or used, changed=bool(cleaned or levelled))
    return fitted.series()


def as_asked(series: Series, settings: Settings) -> FittedSolution:
    """Cut the series to the harmonics that are kept, and mirror it if the signal is symmetric."""
    harmonics, covariance, n_kept = series.harmonics, series.covariance, series.n_kept
    if n_kept < len(harmonics):
        # Cutting the series spreads the values in unobserved phases (holes) into the observed ones,
        # so the holes are first filled with straight lines.
        harmonics = covariance.bridge_holes(harmonics)[:n_kept]
        covariance = covariance.truncated(n_kept)
    if settings.symmetric:
        harmonics, covariance = harmonics.real + 0j, covariance.mirrored()
        if covariance.holes.all():
            raise ValueError(
                "No phase was observed on both sides of `t0`, so none can be averaged with its "
                "mirror image. Leave `symmetric` off."
            )
    # A user who asks for a number of harmonics wants the errors of just that series, so the ripple
    # from the missing harmonics is then left out.
    rings = settings.n_harmonics is None
    return FittedSolution(
        period=settings.period,
        mean=series.mean,
        harmonics=harmonics,
        covariance=covariance,
        ripple=covariance.bridge_holes(harmonics) * ripple_band(n_kept) * rings,
        exposure=series.fit.exposure,
        method=settings.method,
        combine=settings.combine,
        symmetric=settings.symmetric,
        fit=series.fit,
        line_share=None if series.line_share is None else series.line_share[:n_kept],
    )
