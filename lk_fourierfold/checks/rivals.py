"""Whether something of another period lies on the harmonics."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..core.check import Check
from ..harmonics.sampling import visits_per_phase
from ..harmonics.transforms import to_grid
from ..solver.lines import Line
from ..solver.solution import CadenceFit, Solution

# A line matters from this part of the curve's amplitude.
NOTABLE_LINE = 0.1
# Among fewer orbits every line is near a harmonic, and the errors allow for that.
ORBITS_TO_RESOLVE = 8
# The most repeats in one orbit that are sought, and the significance that shows them. No harmonic
# counts for more than the last number, so it takes five.
MAX_REPEATS, REPEATS_SIGMA, CLIP = 100, 5.5, 3.0
# The scatter of log(1 + power) between neighbouring harmonics of noise.
NOISE_CONTRAST = 0.6
# Each must stand this far above the harmonics up to so many to either side.
LEAST_EXCESS, MAX_BETWEEN = 0.4, 10
# The odd harmonics are empty if noise gives their power more often than this.
EMPTY = 1e-3


def stellar_line(solution: Solution, fit: CadenceFit, lines: Sequence[Line]) -> Check:
    """The part of the curve's amplitude that may be a line of the star's."""
    covariance = solution.covariance
    size = np.minimum(np.abs(solution.harmonics), 2 * covariance.sigma)  # the rest is the signal's
    lines = [line for line in lines if line.harmonic <= len(size)]
    if lines and visits_per_phase(fit.stretches, solution.period) < ORBITS_TO_RESOLVE:
        lines = [line for line in lines if line.hidden > covariance.sigma[line.harmonic - 1]]
    if not lines:
        return Check("stellar line", 0.0)
    line = max(lines, key=lambda line: size[line.harmonic - 1])
    amplitude = np.ptp(to_grid(solution.bridged, covariance.n_cells)) / 2
    share = size[line.harmonic - 1] / max(amplitude, 1e-300)
    remedy = (
        f"A variation with a period of about {line.period:.6g} days lies on harmonic "
        f"{line.harmonic}. If it is the star's rotation or pulsation, that wave in the curve is "
        "not the orbit's: the errors allow for it, and `depth` and `remove_baseline` look past a "
        "slow one. If it is the signal, the period is off: use `refine_period`."
    )
    return Check.of("stellar line", share, share > NOTABLE_LINE, remedy)


def repeats(solution: Solution) -> Check:
    """The significance with which the curve repeats within one orbit."""
    errors = solution.covariance.of_noise().harmonic_errors()
    power = np.abs(solution.bridged) ** 2 / (
        errors[0] ** 2 + errors[1] ** 2 * (not solution.symmetric)
    )
    level, best, count = np.log1p(power) / NOISE_CONTRAST, 0.0, 1
    # A binary's two eclipses favour the even harmonics too, but its odd ones are not empty.
    odd = power[: 2 * MAX_REPEATS : 2]
    first = 2 if special.gammaincc(len(odd), odd.sum()) > EMPTY else 3
    for k in range(first, min(MAX_REPEATS, len(power) // 5) + 1):
        comb = np.arange(k - 1, len(power) - k // 2, k)
        # Two eclipses can favour every k-th harmonic over its neighbours, but not over all between.
        between = np.arange(1, min(k // 2, MAX_BETWEEN) + 1)[:, None]
        excess = (
            sum(np.clip(level[comb] - level[comb + way * between], -CLIP, CLIP) for way in (-1, 1))
            / 2
        )
        sums = np.cumsum(excess - LEAST_EXCESS, axis=1) / np.sqrt(np.arange(1, len(comb) + 1))
        significance = sums.max(axis=1).min()
        best, count = max((best, count), (significance, k))
    remedy = (
        f"Features of the curve recur {count} times an orbit, every {solution.period / count:.6g} "
        "days. If they are another planet's, give its period in `other_periods`, or `exclude` its "
        "transits. If they are the signal, fold at that period."
    )
    return Check.of("other period", best, best > REPEATS_SIGMA, remedy)
