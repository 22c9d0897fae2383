"""One light curve's usable cadences, and whether they are a mission's or a survey's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.stretch import (
    EVEN_STEPS,
    MIN_CADENCES,
    VISIT,
    Stretch,
    all_sparse,
    cadence_spacing,
    numbered_anew,
)
from ...exceptions import warn
from ...folding.design import MIN_VISITS, covered_days, visits_per_phase

# Visits are scattered only if the median gap between them is this many times their length.
GAP_TO_VISIT = 3.0
# The median gap must also last this many days. Random times with a mean step of half an hour reach
# neither limit.
LEAST_GAP = 0.045
# A gap fits an even grid if it is within this fraction of a step of a whole number of steps.
ON_GRID = 0.02
# Only a gap of fewer steps than this can fit the grid.
FEW_STEPS = 20
# If this fraction of the gaps fits the grid, the cadence is steady, with some cadences missing.
MOST = 0.8
# The quantile of the time steps that is taken for the grid's step: at least this fraction of them
# must be single steps.
SINGLE_STEPS = 0.1
# Steady cadences set the resolution if they alone cover this fraction of the orbit.
ENOUGH_COVERAGE = 0.5
# A phase is a stray if it was observed at most this fraction as often as mid-transit was.
STRAY_VISITS = 0.25

# Up to this many cadences at each end count as faulty time stamps, if their distance from the other
# cadences exceeds the span of those.
MAX_WILD_STAMPS = 10
# A survey's visits may lie this many years before or after the rest without counting as faulty.
SURVEY_YEARS = 30
# A flux is a fill value if it is this many times further from the median than the 1st percentile is
# from the 99th, and also far exceeds the star's brightness. It would drown the other fluxes in
# rounding errors.
WILD_FLUX = 1e3


def is_sparse(time: Floats) -> bool:
    """Whether sorted times are short, scattered visits, and not a steady cadence with gaps."""
    steps = np.diff(time)
    breaks = np.flatnonzero(steps > VISIT)
    if len(breaks) < 4:
        return False
    gaps = steps[breaks]
    length = np.median(time[np.append(breaks, -1)] - time[np.append(0, breaks + 1)])
    if length > VISIT or np.median(gaps) < max(GAP_TO_VISIT * length, LEAST_GAP):
        return False
    in_steps = gaps / np.quantile(steps[steps > 0], SINGLE_STEPS, method="lower")
    on_grid = (np.abs(in_steps - np.rint(in_steps)) < ON_GRID) & (in_steps < FEW_STEPS)
    return bool(on_grid.mean() < MOST)


def with_one_kind_of_sampling(stretches: Sequence[Stretch], period: float) -> list[Stretch]:
    """Give sparse stretches the spacing of the steady ones, so that both can be solved together.

    If the steady stretches cover too little of the orbit, all stretches are treated as sparse.
    """
    steady = [each for each in stretches if not each.sparse]
    if len(steady) == len(stretches):
        return steady
    if (
        steady
        and covered_days(steady, period) > ENOUGH_COVERAGE * period
        and visits_per_phase(steady, period) >= MIN_VISITS
    ):
        main = max(steady, key=lambda each: len(each.time) * each.spacing)
        return [
            replace(each, nominal_spacing=main.spacing, exposure=each.exposure or main.exposure)
            if each.sparse
            else each
            for each in stretches
        ]
    return [replace(each, nominal_spacing=mean_spacing(each.time)) for each in stretches]


def at_repeated_phases(stretches: list[Stretch], period: float) -> list[Stretch]:
    """Keep only the phases about the transit and the eclipse, if the others were seldom observed.

    Sectors that lie far apart are like that, and so are files that hold the hours around the
    transits of several planets. A phase that was observed once cannot tell signal from noise.
    """
    if all_sparse(stretches):
        return stretches
    # Each phase bin spans a few cadences, so that the space between cadences leaves no bin empty.
    n_bins = max(int(period / (3 * max(each.spacing for each in stretches))), 1)
    places = [np.rint(each.signal_time() / period * n_bins).astype(int) for each in stretches]
    passed = [own[np.diff(own, prepend=own[0] - 1) > 0] for own in places]
    # Stretches may overlap in time, and their visits then count once.
    merged = np.sort(np.concatenate(passed), kind="stable")
    distinct = merged[np.diff(merged, prepend=merged[0] - 1) > 0]
    seen, visits = np.unique(distinct % n_bins, return_counts=True)
    stray = STRAY_VISITS * visits[0] * (seen[0] == 0)
    mostly_strays = len(seen) < n_bins / 2 and np.median(visits) < stray
    if not mostly_strays and visits.mean() >= MIN_VISITS:
        return stretches
    transit = _run_about(0, seen[visits > max(stray, 1)], n_bins)
    if not np.isin([-1 % n_bins, 1], transit).all():
        return stretches
    repeated = np.append(transit, _run_about(n_bins // 2, seen[visits > 1], n_bins))
    kept = [
        s.only(np.isin(own % n_bins, repeated)) for s, own in zip(stretches, places, strict=True)
    ]
    return numbered_anew([each for each in kept if len(each.time) >= MIN_CADENCES]) or stretches


def _run_about(centre: int, bins: Ints, n_bins: int) -> Ints:
    """The unbroken run of ``bins`` around ``centre``, which is empty if ``bins`` lacks that bin."""
    lag = np.sort((bins - centre + n_bins // 2) % n_bins - n_bins // 2)
    run = lag - np.arange(len(lag))
    return (lag[np.isin(run, run[lag == 0])] + centre) % n_bins


def mean_spacing(time: Floats) -> float:
    return float(np.ptp(time) / (len(time) - 1))


@dataclass(frozen=True, eq=False)
class CadenceColumns:
    """The per-cadence columns of a light curve, and the values that all its cadences share.

    ``time`` is days since mid-transit, ``flux`` the change in relative flux, ``label`` the user's
    segment, and ``exposure`` is NaN unless the user gave it.
    """

    time: Floats
    flux: Floats
    flux_err: Floats
    label: Ints
    regressors: Floats
    regressor_names: tuple[str, ...]
    exposure: float
    band: str  #: The name of the band, or else of the instrument or the telescope.
    source: int
    sparse: bool = False

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Bools | Ints) -> "CadenceColumns":
        columns = ("time", "flux", "flux_err", "label", "regressors")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})


def in_order(cadences: CadenceColumns) -> CadenceColumns:
    """Sort by time, drop what is not finite or wild, and average rows of the same time."""
    cadences = cadences[np.isfinite(cadences.time) & np.isfinite(cadences.flux)]
    if len(cadences) == 0:
        return cadences
    if np.any(np.diff(cadences.time) <= 0):
        cadences = cadences[np.lexsort((cadences.flux, cadences.time))]
    cadences = replace(cadences, sparse=is_sparse(cadences.time))
    wild = _wild_stamps(cadences.time, cadences.sparse) | _wild_flux(cadences.flux)
    if wild.any():
        warn(
            f"Left out {wild.sum()} cadence(s) whose time or flux lies wildly far from the rest, "
            "as a fill value does. Remove them from the light curve to silence this."
        )
        cadences = cadences[~wild]
    return _merge_repeats(cadences)


def _wild_stamps(time: Floats, sparse: bool) -> Bools:
    n_edge = min(MAX_WILD_STAMPS, len(time) // 20)
    start, stop = time[n_edge], time[-1 - n_edge]
    reach = max(stop - start, SURVEY_YEARS * 365 if sparse else 30.0)
    return (time < start - reach) | (time > stop + reach)


def _wild_flux(flux: Floats) -> Bools:
    low, high = np.percentile(flux, [1, 99])
    return np.abs(flux) > max(WILD_FLUX * (high - low), 10.0) if high > low else np.abs(flux) > 1e6


def _merge_repeats(cadences: CadenceColumns) -> CadenceColumns:
    # Times within a millisecond count as equal, as one time in two formats differs by rounding.
    starts = np.flatnonzero(np.diff(cadences.time, prepend=-np.inf) > 1e-8)
    if len(starts) == len(cadences):
        return cadences
    if np.count_nonzero(np.diff(cadences.flux)) > 4 * len(starts):
        warn(
            f"{len(cadences)} cadences share only {len(starts)} distinct times, and were averaged. "
            "The times were probably rounded, as by single precision: load them in full."
        )
    count = np.diff(starts, append=len(cadences))
    merged = cadences[starts]
    return replace(merged, flux=np.add.reduceat(cadences.flux, starts) / count)


def on_one_grid(cadences: CadenceColumns) -> CadenceColumns:
    """From evenly spaced cadences, drop those of a second series that was stitched over them."""
    if len(cadences) < 20 or cadences.sparse:
        return cadences
    steps = np.diff(cadences.time)
    spacing = np.quantile(steps, 0.75)
    if np.mean(np.abs(steps / spacing - 1) < 0.1) < EVEN_STEPS:
        return cadences  # The sampling is uneven, so close cadences are real.
    cadences = cadences[np.append(True, steps > 0.1 * spacing)]
    between = cadences.time[2:] - cadences.time[:-2] < 1.1 * spacing
    lone = between & ~np.append(between[1:], False) & ~np.append(False, between[:-1])
    return cadences[~np.pad(lone, 1)]


def without_overlaps(stretches: Sequence[CadenceColumns]) -> list[CadenceColumns]:
    """Where one telescope's dates come twice, keep the shorter cadence, or else the quieter."""

    def merit(stretch: CadenceColumns) -> tuple[float, float]:
        return round(np.log2(cadence_spacing(stretch.time))), float(
            np.median(np.abs(np.diff(stretch.flux)))
        )

    kept: list[CadenceColumns] = []
    for stretch in sorted(stretches, key=merit):
        for better in kept:
            elsewhere = better.band and stretch.band and better.band != stretch.band
            if len(stretch) < 2 or elsewhere:
                continue
            if better.time[0] > stretch.time[-1] or stretch.time[0] > better.time[-1]:
                continue
            if better.sparse or stretch.sparse:
                stretch = stretch[~_copied(stretch, better)]
            else:
                stretch = stretch[~_covered(stretch.time, better.time)]
        if len(stretch) >= 2:
            kept.append(stretch)
    return sorted(kept, key=lambda stretch: stretch.time[0])


def _copied(cadences: CadenceColumns, of: CadenceColumns) -> Bools:
    """Which cadences are copies of those in ``of``.

    A survey may observe two bands at once, so the fluxes must agree as well as the times.
    """
    _, own, other = np.intersect1d(cadences.time.round(7), of.time.round(7), return_indices=True)
    same = len(own) > 2 and np.ptp(cadences.flux[own] - of.flux[other]) < 0.01 * np.ptp(of.flux)
    return np.isin(np.arange(len(cadences)), own) & same


def _covered(time: Floats, by: Floats) -> Bools:
    """Whether each time lies within about half a step of one of the times in ``by``."""
    after = np.clip(np.searchsorted(by, time), 1, len(by) - 1)
    distance = np.minimum(np.abs(by[after] - time), np.abs(by[after - 1] - time))
    return distance < 0.51 * cadence_spacing(by)
