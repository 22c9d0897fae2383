"""Whether something of another period lies on the harmonics."""

from collections.abc import Sequence

import finufft
import numpy as np
from scipy import special

from ..core.check import Check
from ..harmonics.transforms import to_grid
from ..noise.spectrum import alias
from ..solver.lines import Line
from ..solver.solution import CadenceFit, Solution

# A stellar line matters from this part of the curve's amplitude.
NOTABLE_LINE = 0.1
# A line that the data can tell apart from the harmonic matters only from this part.
NOTABLE_RESOLVED = 0.5
# A line is sought within so many independent frequencies of the harmonic.
REACH = 3
# Among fewer orbits every line is near a harmonic, and the errors allow for that.
ORBITS_TO_RESOLVE = 8
# The most repeats within one orbit that are sought.
MAX_REPEATS = 100
# The curve repeats if that is significant by so many standard deviations.
REPEATS_SIGMA = 5.5
# No harmonic counts for more than so many standard deviations, so it takes five to show a repeat.
CLIP = 3.0
# The scatter of log(1 + power) between neighbouring harmonics of noise.
NOISE_CONTRAST = 0.6
# A harmonic of the repeat must exceed those between by this, in units of that scatter.
LEAST_EXCESS = 0.4
# It is compared with up to so many harmonics on either side.
MAX_BETWEEN = 10
# The odd harmonics are empty if noise gives their power more often than this.
EMPTY = 1e-3


def stellar_line(solution: Solution, fit: CadenceFit, lines: Sequence[Line]) -> Check:
    """The part of the curve's amplitude that may be a line of the star's."""
    covariance = solution.covariance
    size = np.minimum(np.abs(solution.harmonics), 2 * covariance.sigma)  # the rest is the signal's
    lines = [line for line in lines if line.likely and line.harmonic <= len(size)]
    if lines and fit.visits < ORBITS_TO_RESOLVE:
        lines = [line for line in lines if line.hidden > covariance.sigma[line.harmonic - 1]]
    if not lines:
        return Check("stellar line", 0.0)
    line = max(lines, key=lambda line: size[line.harmonic - 1])
    amplitude = np.ptp(to_grid(solution.bridged, covariance.n_cells)) / 2
    share = size[line.harmonic - 1] / max(amplitude, 1e-300)
    if share <= NOTABLE_LINE:
        return Check("stellar line", share)
    offset, period = _locate(fit, line)
    remedy = (
        f"A variation with a period of about {period:.5g} days lies on or beside harmonic "
        f"{line.harmonic}. If it is the star's or another planet's, that wave in the curve is "
        "not the orbit's: the errors allow for it, and `depth` and `remove_baseline` look past a "
        "slow one. If it is the signal, the period is off: use `refine_period`."
    )
    return Check.of("stellar line", share, abs(offset) < 1 or share > NOTABLE_RESOLVED, remedy)


def _locate(fit: CadenceFit, line: Line) -> tuple[float, float]:
    """A line's distance from the harmonic in independent frequencies, and its period."""
    design = fit.design()
    residuals = design.flux - design.synthesize(fit.harmonics)
    frequency = line.harmonic / fit.periods[0]
    for rows in design.rows:
        residuals[rows] -= residuals[rows].mean()
    days = sum(stretch.spacing * len(stretch.time) for stretch in fit.stretches)
    offsets = np.arange(-REACH, REACH, 0.05) + 0.025
    # The fit of a wave at each offset, together with the harmonic.
    beat = residuals * np.exp(-2j * np.pi * frequency * design.time)
    strengths = np.array([beat - beat.mean(), np.ones(len(beat))])
    wave, overlap = finufft.nufft1d3(
        design.time, strengths, 2 * np.pi * offsets / days, isign=-1, eps=1e-6, nthreads=1
    )
    offset = offsets[
        np.argmax(np.abs(wave) ** 2 / (1 + 1e-6 - np.abs(overlap / len(residuals)) ** 2))
    ]
    offset = line.offset if abs(offset) < 0.5 else offset
    frequency = max(frequency + offset / days, 0.5 * frequency)
    # A line beyond Nyquist is likelier the alias of something slower.
    longest = max(fit.stretches, key=lambda stretch: stretch.span)
    aliased = longest.sharpness >= longest.spacing and line.harmonic > 1
    return offset, 1 / (
        float(alias(np.array(frequency), longest.spacing)) if aliased else frequency
    )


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
