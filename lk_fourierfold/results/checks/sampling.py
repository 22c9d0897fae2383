"""What the sampling, other periods, regressors and unlike sources leave of the signal."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Complexes
from ...core.clock import Clock
from ...core.transforms import to_grid
from ...folding.design import Resolution, significant_part
from ...folding.estimators import ESTIMATORS
from ...folding.fold import Check
from ...folding.siblings import Harm
from ...folding.solution import CadenceFit, Solution
from ...noise.events import flare_significance
from ...transits.features.transit import FittedTransit

# Data that were cut around a transit reach at most so many durations to either side of it.
WINDOW_DURATIONS = 10.0
# They reach at most so many times as far to one side as to the other.
LOPSIDED = 2.0
# If the last harmonics hold this part of the signal, the missing ones are strong too.
NOTABLE_ALIASES = 0.03
# Of those last harmonics, only the ones that are so many errors high count.
LAST_HARMONICS_SIGMA = 5.0
#: With fewer visits to a phase, many phases have no majority of orbits to outvote an event.
FEW_VISITS = 3.5
# The significance of a flare that counts. Gaussian noise reaches it once in a billion cadences.
CLEAR_FLARE = 6.0

# Bands differ if their amplitudes do so by this part, which dilution and limb darkening can reach.
BAND_DIFFERENCE = 0.05
#: Any two parts of the data differ only from so many standard deviations on.
DIFFERENCE_SIGMA = 4.0


def coverage(solution: Solution, transit: FittedTransit | None) -> Check:
    """The part of the orbit that was never observed."""
    holes = solution.covariance.holes
    missing = holes.mean()
    cut_out = transit and transit.at_zero and _cut_around(holes, transit, solution.period)
    remedy = (
        f"{missing:.0%} of the orbit was never observed. Those phases are NaN, and single "
        "harmonics are poorly known: measure the curve with `depth` or `fit`."
    )
    return Check.of("coverage", missing, missing > 0.02 and not cut_out, remedy)


def _cut_around(holes: Bools, found: FittedTransit, period: float) -> bool:
    """Whether the data hold the whole transit, and were cut to the hours around it."""
    near, far = sorted(np.argmax(side) * period / len(holes) for side in (holes[::-1], holes))
    duration = found.transit.duration
    return bool(near > duration / 2 and far < min(LOPSIDED * near, WINDOW_DURATIONS * duration))


def sharpness(solution: Solution, resolved: Resolution, beats: bool) -> Check:
    """The largest factor by which unresolved harmonics raise the error of the curve.

    Their aliases can beat with the resolved harmonics as a star's lines do, and ``beats`` says
    whether such beating was seen. The errors then hold the aliases already.
    """
    growth, covariance, aliased = 1.0, solution.covariance, False
    if resolved.auto < 0.8 * resolved.unsmeared:
        phase = np.flatnonzero(~covariance.holes) * solution.period / covariance.n_cells
        without = replace(solution, ripple=0 * solution.ripple)
        growth = np.nanmax(solution.curve_error(phase) / without.curve_error(phase))
        clear = np.abs(solution.ripple) > LAST_HARMONICS_SIGMA * covariance.sigma.min()
        aliased = (
            beats
            and np.abs(solution.ripple[clear]).sum()
            > NOTABLE_ALIASES * np.abs(solution.bridged).sum()
        )
    remedy = (
        f"The signal is sharper than the {resolved.auto} harmonics that the sampling resolves, "
        "as the orbits are few or the period is near a multiple of the cadence. The curve "
        "rings beside its sharp edges, and `flux_err` includes that. More orbits would mend it."
    )
    return Check.of("resolution", growth, growth > 3 or aliased, remedy)


def commensurate(period: float, other: Harm) -> Check:
    """The factor by which one of `other_periods` raises the errors."""
    pair = f"The periods {period:.6g} and {other.period:.6g} days"
    if other.by_overlap > other.by_harmonics:
        remedy = (
            f"{pair} are commensurate, or nearly so over these dates: the second's transits fall "
            f"on {1 - other.by_overlap**-2:.0%} of the first's. Those cadences cannot be shared "
            "out and are not used, so the transit is less well known. Add data from other dates."
        )
    else:
        remedy = (
            f"{pair} are so nearly commensurate that these data cannot tell whose signal lies at "
            f"the frequencies that they share, and the curve's errors grow by a factor of "
            f"{other.by_harmonics:.3g}. Only a longer span of data can tell."
        )
    growth = max(other.by_overlap, other.by_harmonics)
    return Check.of("commensurate", growth, growth > 1.25, remedy)


def regressors(solution: Solution) -> Check:
    """The largest factor by which the regressors raise an error."""
    noise = solution.covariance.of_noise()
    modes = noise.modes[: len(noise.modes) - ESTIMATORS[solution.method].n_own_modes]
    growth = np.hypot(1, np.linalg.norm(modes / noise.sigma, axis=1)).max(initial=1)
    remedy = (
        "The regressors repeat with the orbit, so they can mimic the signal: errors grow by up "
        f"to a factor of {growth:.3g}. Leave out any that the planet itself changes."
    )
    return Check.of("regressors", growth, growth > 3, remedy)


def orbits(fit: CadenceFit) -> Check:
    """How often each phase was observed."""
    visits = fit.visits
    remedy = (
        f"There are too few orbits: each phase was observed only {visits:.1f} times, so an event "
        "in one can pass for signal. Add data, or see in `detrended()` that each feature repeats."
    )
    return Check.of("orbits", visits, visits < FEW_VISITS, remedy)


def flares(fit: CadenceFit) -> Check:
    """The flares in an orbit, which matter where the orbits are too few."""
    days = sum(len(stretch.time) * stretch.spacing for stretch in fit.stretches)
    count = sum(np.count_nonzero(flare_significance(each) > CLEAR_FLARE) for each in fit.noises)
    rate = count * fit.periods[0] / days
    remedy = (
        f"The star flares about {rate:.0f} times an orbit, and there are too few orbits to tell "
        "every flare from signal. Add data, or see in `detrended()` that each feature repeats."
    )
    return Check.of("flares", rate, rate > 5 and orbits(fit).remedy, remedy)


def _signal(solution: Solution) -> Complexes:
    return significant_part(solution.bridged, solution.covariance.sigma) / solution.gain


def bands(solution: Solution, fit: CadenceFit) -> tuple[Check, ...]:
    """The difference between the bands' amplitudes, over the curve's, if there are several."""
    names = sorted({stretch.band for stretch in fit.stretches})
    if len(names) < 2:
        return ()
    design, signal = fit.design(), _signal(solution)
    shape = design.synthesize(np.pad(signal, (0, fit.counts[0] - len(signal))))
    columns = np.column_stack([shape, design.flux - design.synthesize(fit.harmonics)])
    sums = np.zeros((len(names), 2))
    for weighting, rows in fit.weightings():
        whitened = weighting.whiten(columns[rows])
        sums[names.index(weighting.stretch.band)] += whitened[:, 0] @ whitened
    information = np.maximum(sums[:, 0], 1e-300)
    size, variance = 1 + sums[:, 1] / information, 1 / information
    difference = size[:, None] - size
    significance = difference / np.sqrt(variance[:, None] + variance)
    clear = (significance > DIFFERENCE_SIGMA) & (difference > BAND_DIFFERENCE)
    ranking = difference * clear if clear.any() else significance
    high, low = np.unravel_index(np.argmax(ranking), clear.shape)
    remedy = (
        f"The signal is {size[high]:.2f} times this curve's in {names[high] or 'the rest'} and "
        f"{size[low]:.2f} times in {names[low] or 'the rest'}: its amplitude depends on the band "
        "or the instrument. The curve is a weighted mean. Fold them apart, with `band`, or allow "
        "for `dilution`."
    )
    return (Check.of("bands", difference[high, low], clear.any(), remedy),)


def clocks(solution: Solution, clock: Clock) -> tuple[Check, ...]:
    """The most that times which could not be made barycentric can change the curve."""
    if not clock.doubt:
        return ()
    signal, n_cells = _signal(solution), 4 * solution.covariance.n_cells
    change = signal * np.expm1(2j * np.pi * solution.frequency * clock.doubt / 86400)
    part = np.abs(to_grid(change, n_cells)).max() / max(np.ptp(to_grid(signal, n_cells)), 1e-300)
    harm = f"That can smear this signal by {part:.0%} of its amplitude."
    return (Check("time standards", part, clock.remedy(harm) if part > 0.01 else ""),)
