"""Warnings about what a solution cannot tell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..exceptions import warn
from ..harmonics.sampling import Resolution
from ..solver.solution import Solution
from ..solver.solve import Confusion

# Less of the orbit than this may be missing without a word: the NaN rows say it.
NOTABLE_HOLES = 0.02
# Errors that grow by less than these factors are not worth a warning.
NOTABLE_RIPPLE, NOTABLE_CONFUSION, NOTABLE_REGRESSORS = 3.0, 1.25, 3.0


def warn_about_limits(
    solution: Solution, resolved: Resolution, confusions: Sequence[Confusion]
) -> None:
    """Say where the sampling, another period or a regressor limits the result."""
    covariance = solution.covariance
    if (missing := covariance.holes.mean()) > NOTABLE_HOLES:
        warn(
            f"{missing:.0%} of the orbit was never observed. Those phases are NaN, and single "
            "harmonics are poorly known: measure the curve with `depth` or `fit`."
        )
    if resolved.auto < 0.8 * resolved.unsmeared and _ripple_growth(solution) > NOTABLE_RIPPLE:
        warn(
            f"The signal is sharper than the {resolved.auto} harmonics that the sampling resolves, "
            "as the orbits are few or the period is near a multiple of the cadence. The curve "
            "rings beside its sharp edges, and `flux_err` includes that. More orbits would mend it."
        )
    for other in confusions:
        if other.shared_harmonic or other.error_growth > NOTABLE_CONFUSION:
            which = f"harmonic {other.shared_harmonic}" if other.shared_harmonic else "harmonics"
            warn(
                f"The periods {solution.period:.6g} and {other.period:.6g} days are so nearly "
                f"commensurate that these data cannot tell {which} of the first from the second's, "
                f"and the errors grow by a factor of {other.error_growth:.3g}. If the other planet "
                "transits, `exclude` its transits instead."
            )
    growth = np.hypot(1, np.linalg.norm(covariance.modes / covariance.sigma, axis=1)).max(initial=1)
    if growth > NOTABLE_REGRESSORS:
        warn(
            "The regressors repeat with the orbit, so they can mimic the signal: errors grow by up "
            f"to a factor of {growth:.3g}. Leave out any that the planet itself changes."
        )


def _ripple_growth(solution: Solution) -> float:
    """The largest factor by which unresolved harmonics raise the error of the curve."""
    n_cells = solution.covariance.n_cells
    phase = np.arange(n_cells)[~solution.covariance.holes] * solution.period / n_cells
    without = replace(solution, ripple=0 * solution.ripple)
    return float(np.nanmax(solution.curve_error(phase) / without.curve_error(phase)))
