"""Check the arguments that choose the estimator, alone and against the sampling."""

from collections.abc import Sequence

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...core.arrays import is_whole
from ...core.inputs import SAME_ERA, OtherPeriods, TransitTimes, listed, positive_days
from ...core.options import MAX_HARMONICS, MAX_OTHER_PERIODS
from ...core.stretch import Stretch, all_sparse
from ...exceptions import TooFewOrbits
from ...folding.design import MIN_VISITS, Resolution, most_harmonics, resolution, visits_per_phase
from ...folding.estimators import MIN_ORBITS

# An orbit must last at least this many exposures for its first harmonic to be resolved.
MIN_EXPOSURES_PER_ORBIT = 2.5


def check_choice(value: str, name: str, choices: Sequence[str]) -> None:
    """Refuse all but the named options."""
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"`{name}` is {value!r}, but must be {' or '.join(map(repr, choices))}.")


def check_harmonics(n_harmonics: int | str) -> None:
    """Check `n_harmonics` as far as is possible before the data are read."""
    if isinstance(n_harmonics, str):
        check_choice(n_harmonics, "n_harmonics", ("auto", "nyquist"))
    elif not is_whole(n_harmonics):
        raise TypeError(f"`n_harmonics` must be 'auto', 'nyquist' or an integer: {n_harmonics!r}.")
    elif not 1 <= int(n_harmonics) <= MAX_HARMONICS:
        raise ValueError(
            f"`n_harmonics` is {n_harmonics}, but must be from 1 to {MAX_HARMONICS:,}. "
            "'auto' takes all that the sampling resolves."
        )


def other_signals(
    other_periods: OtherPeriods | None, period: float
) -> dict[float, TransitTimes | None]:
    """Map each other period, in days, to its transit times or None. Refuse the target's period."""
    if other_periods is None:
        return {}
    entries = [other_periods] if _has_times(other_periods) else listed(other_periods)
    pairs = [tuple(each) if _has_times(each) else (each, None) for each in entries]  # type: ignore[arg-type]
    signals = {positive_days(days, "other_periods"): times for days, times in pairs}
    if len(signals) > MAX_OTHER_PERIODS:
        raise ValueError(
            f"`other_periods` holds {len(signals)}, over the limit of {MAX_OTHER_PERIODS}. Give "
            "only the planets: the star's own periods are taken out as noise."
        )
    if np.isclose(list(signals), period, rtol=1e-9, atol=0).any():
        raise ValueError(f"`other_periods` holds the period itself, {period} days. Leave it out.")
    return signals


def _has_times(entry: object) -> bool:
    """Whether an entry of `other_periods` is a pair of one period and its transit times."""
    if not (isinstance(entry, tuple | list) and len(entry) == 2):
        return False
    several = [isinstance(e, str | list | tuple | Table | Time) or np.ndim(e) > 0 for e in entry]
    return several == [False, True] and not _has_times(entry[1])


def check_period(stretches: Sequence[Stretch], name: str, period: float) -> None:
    """Refuse a period that the exposures smear out, or that no transiting planet has."""
    if period > SAME_ERA:
        raise ValueError(
            f"`{name}` is {period:.6g} days, which is longer than any transiting planet's. Check "
            "its unit: a bare number is days."
        )
    shortest = min(stretch.sharpness for stretch in stretches)
    if period < MIN_EXPOSURES_PER_ORBIT * shortest:
        raise ValueError(
            f"`{name}` is {period:.6g} days, too short for cadences of {shortest:.3g} days to "
            "resolve. Check its unit: a bare number is days."
        )


def check_span(stretches: Sequence[Stretch]) -> float:
    """Return the days that the data span, and refuse more than any telescope has observed."""
    span = max(s.time[-1] + s.spacing for s in stretches) - min(s.time[0] for s in stretches)
    if span > SAME_ERA:
        raise ValueError(
            f"The times span {span:.4g} days, so some are faulty or not in days. Remove those "
            "cadences, or correct the time format."
        )
    return float(span)


def check_periods(stretches: Sequence[Stretch], period: float, others: Sequence[float]) -> None:
    """Refuse a period that is not resolved, or that the data do not repeat."""
    span = check_span(stretches)
    for name, value in [("period", period), *(("other_periods", other) for other in others)]:
        check_period(stretches, name, value)
    if span < MIN_ORBITS * period * (1 - 1e-9):
        raise TooFewOrbits(
            f"The data span {span:.4g} days, or {span / period:.2f} orbits of {period:.6g} days, "
            "but at least two orbits are needed. Add data, or check the period and its unit."
        )
    if not all_sparse(stretches) and (visits := visits_per_phase(stretches, period)) < MIN_VISITS:
        raise TooFewOrbits(
            f"The data cover each observed phase only {visits:.1f} times, but about two orbits are "
            "needed to tell signal from noise. Add data, or check the period."
        )
    if all_sparse(stretches) and len(others) >= max(resolution(stretches, period).auto, 1):
        raise ValueError(
            f"These sparse data are too few for {len(others)} `other_periods`. Give fewer."
        )


def count_harmonics(
    n_harmonics: int | str, stretches: Sequence[Stretch], period: float
) -> tuple[int | None, Resolution]:
    """The number of harmonics asked for (None for "auto"), and what the sampling resolves."""
    resolved = resolution(stretches, period)
    wanted = getattr(resolved, n_harmonics) if isinstance(n_harmonics, str) else n_harmonics
    if min(wanted, resolved.auto) < 1:
        raise ValueError(
            f"The cadences resolve no harmonic of {period:.6g} days. Check the period, or give "
            "`exposure_time` if the exposures are much shorter than their spacing."
        )
    if wanted > resolved.auto:
        most = max(most_harmonics(stretches, period, resolved.nyquist, wanted), resolved.auto)
        if wanted > most:
            raise ValueError(
                f"`n_harmonics` is {wanted}, but these cadences can tell only {most} apart. "
                f"Ask for fewer, or for 'auto', which takes up to {resolved.auto}."
            )
    return (None if n_harmonics == "auto" else int(wanted)), resolved
