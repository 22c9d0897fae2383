"""Which checks there are, and when each runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..core.check import Check
from ..core.stretch import all_sparse
from ..features.transit import meant_transit
from ..harmonics.sampling import resolution
from ..measure.fold import Fold
from ..parts.odd_even import odd_even
from ..solver.settings import Diagnosis
from ..solver.solution import FittedSolution
from ..tables.table import ResultTable
from ..timing.following import Folded
from ..timing.periodicity import straying
from . import epoch, rivals, sampling
from .agreement import Orbits, odd_even_check
from .following import PERIODIC
from .sources import bands

# The solver had not converged if its last step was over so many errors. Such a step adds a tenth to
# the errors, if the next is half as long.
UNSETTLED = 1.0


def with_each_fold(
    solution: FittedSolution,
    diagnosis: Diagnosis,
    folded: Folded,
    timing: Check,
    about_input: Sequence[str],
    t0: Time | None,
) -> tuple[Check, ...]:
    """Run the checks that come with every fold, whose failures become warnings.

    ``folded`` and ``timing`` are as `solve_following` found them. ``about_input`` is what the
    reading and preparing of the data had to say, and ``t0`` is None unless the user gave one.
    """
    fit = solution.fit
    inputs = [Check("input", 1.0, message) for message in about_input] or [Check("input", 0.0)]
    # A filter widens the errors after the fold's dips were found.
    dips = None if diagnosis.cutoff or all_sparse(fit.stretches) else folded.dips
    transit = None if t0 is None else meant_transit(solution, dips)
    placed = [] if t0 is None else [epoch.at_t0(solution, transit, t0)]
    coverage = sampling.coverage(solution, transit)
    if all_sparse(fit.stretches):  # The other checks look at single orbits, which these lack.
        return *inputs, coverage, *placed, rivals.repeats(solution), *bands(solution, fit)
    orbits, repeats = Orbits(solution, folded.changes), rivals.repeats(solution)
    absence, line = orbits.absence(), rivals.stellar_line(solution, fit, diagnosis.lines)
    beats = any(each.likely for each in diagnosis.lines) and not sampling.orbits(fit).remedy
    sharpness = sampling.sharpness(solution, diagnosis.resolved, beats)
    # These faults would pass for varying transit times, so their remedies say that the timing was
    # not checked.
    absence, repeats = _without_timing(absence), _without_timing(repeats)
    if repeats.remedy or absence.remedy:
        timing = Check("timing", np.nan)
    # One cause can fail several checks, and only the first names it rightly.
    if timing.remedy or repeats.remedy or sharpness.remedy:
        line = Check(line.name, line.value)
    if timing.remedy and transit:
        strays = timing.value * transit.transit.duration
        placed = [Check(c.name, c.value) if abs(c.value) < strays else c for c in placed]
    unsettled = (
        f"The solution had not converged: its last step was {diagnosis.last_step:.2g} errors. "
        "Compare it with a plain fold, and `exclude` any dates on which the data are wild."
    )
    return (
        *inputs,
        coverage,
        *placed,
        sharpness,
        *(sampling.commensurate(solution.period, other) for other in diagnosis.harms),
        sampling.regressors(solution),
        sampling.flares(fit),
        Check.of("convergence", diagnosis.last_step, diagnosis.last_step > UNSETTLED, unsettled),
        orbits.plain_fold(),
        absence,
        repeats,
        line,
        timing,
        orbits.odd_and_even(),
        *bands(solution, fit),
    )


def _without_timing(check: Check) -> Check:
    note = " Until then, the timing of the transits cannot be checked."
    return replace(check, remedy=check.remedy + note) if check.remedy else check


def _by_depths(fold: Fold, quick: Check) -> Check:
    """Judge odd and even orbits by two folds, which see a depth better than the quick test."""
    if quick.remedy:
        return quick
    try:
        found = odd_even(fold, None)
    except ValueError:  # there is no transit, or none of one kind
        return quick
    size = float(abs(2 * found.difference.value / (found.odd.value + found.even.value)))
    return odd_even_check(
        max(found.significance, quick.value),
        size * (found.significance > quick.value),
        fold.solution.period,
    )


def table(fold: Fold) -> QTable:
    """See `FourierFoldedLightCurve.check`."""
    solution, checks = fold.solution.with_baseline(), fold.checks
    if isinstance(solution, FittedSolution) and not all_sparse(solution.fit.stretches):
        fit, folded = solution.fit, Folded(solution)
        if not checks:  # an old file: it does not tell how the solver fared
            diagnosis = Diagnosis(resolution(fit.stretches, solution.period))
            unknown = ("input", "convergence", "stellar line")
            timing = strays.check() if (strays := straying(folded)) else PERIODIC
            found = with_each_fold(solution, diagnosis, folded, timing, [], None)
            checks = tuple(c for c in found if c.name not in unknown)
        orbits = Orbits(solution, folded.changes)
        checks = tuple(_by_depths(fold, c) if c.name == "odd and even" else c for c in checks)
        checks += (orbits.halves(), orbits.event_phases(), sampling.orbits(fit))
    rows = [
        (c.name, c.value, not c.remedy, c.remedy)
        for c in checks or [sampling.coverage(solution, None)]
    ]
    result = ResultTable(rows=rows, names=("name", "value", "passed", "remedy"))
    result["value"].info.format = ".3g"
    return result
