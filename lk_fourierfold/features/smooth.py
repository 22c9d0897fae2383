"""The prior on what the features leave: a power law in the harmonic's number, with exceptions."""

import numpy as np

from ..core.arrays import Complexes, Floats
from ..harmonics.covariance import Covariance
from ..harmonics.transforms import from_grid
from ..noise.dips.shape import Transit
from ..solver.solution import FittedSolution, Solution
from .boxes import PHASE_CURVE_HARMONICS
from .prior import (
    GENEROUS,
    LOG_SIZES,
    SIGNIFICANT,
    STRONG,
    median_size,
    needed_score,
    unless_significant,
)
from .recurrence import MANY_ORBITS

# The variance of the harmonics falls as one of these powers.
SLOPES = np.array([2.0, 3, 4, 6, 9, 16])
# A power law well above the usual size must be significant as the best of so many trials, because
# the star's own noise is a power law too.
N_LAWS = 10_000
# Harmonics are pooled in bands of this relative width. The first ones each have their own.
BAND = 0.03
# The errors of a wide band are right only to this part of their variance.
LEEWAY = 0.3
# A phase curve is detected from this chi-square of the first two harmonics. Noise reaches it once
# in a thousand.
ANY_PHASE_CURVE = 18.5
# The equally rare chi-square of their cosines, where those have the signs of reflection and tides.
PLANETS_PHASE_CURVE = 11.5
# A phase curve's first harmonic may well be this many times its second.
FIRST_OVER_SECOND = 4.0
# A planet's phase curve has an amplitude of at most this part of its transit's depth.
# The tides of KELT-1 b, a brown dwarf, have 0.07.
BRIGHTEST = 0.1


def scores(harmonics: Complexes, noise: Covariance) -> Complexes:
    """The coefficients over their errors."""
    scale = np.sqrt(noise.n_cells / 2 / np.mean(~noise.holes))
    return scale * from_grid(noise.whiten(harmonics), len(harmonics))


class Bands:
    """The power of what the features leave, over that of the noise, in bands of harmonics."""

    def __init__(self, rest: Complexes, noise: Covariance, symmetric: bool, dof: float) -> None:
        self._m, self._dof = np.arange(1, len(rest) + 1), dof
        _, first, self._band = np.unique(
            np.floor(np.log(self._m) / BAND), return_index=True, return_inverse=True
        )
        seen, count = np.mean(~noise.holes), np.bincount(self._band)
        n_values, self._scores = count * (1 if symmetric else 2), scores(rest, noise)
        self._power = np.bincount(self._band, np.abs(self._scores) ** 2) / n_values
        self._power /= 1 + LEEWAY * (1 - 1 / count)
        self._information = np.mean(~noise.holes / noise.cell_variance) / seen / noise.sigma**2
        self._half_dof, self._excess = n_values * seen / 2, np.maximum(self._power - 1, 0)
        self._falls = self._m ** -SLOPES[:, None]
        laws = [np.bincount(self._band, self._information * each) for each in self._falls]
        self._laws = np.array(laws) / count
        # Beyond a phase curve the bands are many, and a lone one may be a line of the star's.
        cost = dof * np.expm1((SIGNIFICANT + 2 * np.log(first + 1)) / dof)
        cost[:PHASE_CURVE_HARMONICS] = SIGNIFICANT
        #: The log-likelihood that each band gains by a variance of its own.
        self._own = self._log_likelihood(self._excess) - cost

    def _log_likelihood(self, ratio: Floats) -> Floats:
        """Each band's log-likelihood for this ratio of signal to noise variance; 0 at ratio 0."""
        return self._half_dof * (self._power * ratio / (1 + ratio) - np.log1p(ratio))

    def _power_law(self, usual: float) -> tuple[float, int]:
        """The power law's size and the index of its slope, ignoring bands that are exceptions."""
        ratios = (usual * np.exp(LOG_SIZES[:, None, None])) ** 2 * self._laws
        table = np.maximum(self._log_likelihood(ratios), self._own).sum(axis=-1)
        table = unless_significant(table, needed_score(self._dof, N_LAWS))
        weights = np.exp(table - table.max())
        size = median_size(np.log(weights.sum(axis=1) + 1e-300))
        share = np.cumsum(weights[np.argmin(np.abs(LOG_SIZES - np.log(size)))])
        return usual * size, int(np.searchsorted(share, share[-1] / 2))

    def variance(self, usual: float, final: bool) -> Floats:
        """The prior variance of each coefficient. Bands that the law cannot explain get their own.

        In the ``final`` prior, so do all bands that the noise cannot explain. Until then, such
        bands may belong to a feature that is yet to be found, and must not hide it.
        """
        size, k = self._power_law(usual)
        excepted = self._own > (
            0 if final else self._log_likelihood(size**2 * self._laws[k]).clip(0)
        )
        slow = self._scores[:PHASE_CURVE_HARMONICS]
        has_phase_curve = (
            np.sum(np.abs(slow) ** 2) > ANY_PHASE_CURVE
            or np.sum(np.minimum(slow.real, 0) ** 2) > PLANETS_PHASE_CURVE
        )
        excepted[:PHASE_CURVE_HARMONICS] |= final and has_phase_curve
        own = GENEROUS**2 * (self._excess * excepted)[self._band] / self._information
        if final and has_phase_curve:
            # The first harmonic is the noisier, so the second is often all that shows of the two.
            own[0] = max(
                own[0], FIRST_OVER_SECOND**2 * own[:PHASE_CURVE_HARMONICS][-1] * (len(own) > 1)
            )
        return np.maximum(size**2 * self._falls[k], own)


def variance_despite_doubts(rest: Complexes, solution: Solution, transit: Transit | None) -> Floats:
    """A prior variance that keeps harmonics which the fold doubts, as they may be the star's.

    Among many orbits, chance does not put the star's lines on one harmonic after another. Nor do
    spots often have both the phase and the small size of a planet's reflection or tides.
    """
    if not isinstance(solution, FittedSolution) or solution.line_share is None:
        return np.zeros(len(rest))
    noise = solution.covariance.sigma * np.sqrt(np.maximum(1 - solution.line_share, 1e-12))
    strong = np.pad(np.abs(rest) > STRONG * noise, 1)
    kept = strong[1:-1] & (strong[:-2] | strong[2:]) & (solution.line_share > 0)
    kept &= solution.visits >= MANY_ORBITS
    if transit:
        slow = slice(PHASE_CURVE_HARMONICS)
        waves = (rest * np.exp(2j * np.pi * solution.frequency * transit.centre))[slow]
        least = np.maximum(np.abs(waves.imag), np.sqrt(ANY_PHASE_CURVE) * noise[slow])
        kept[slow] |= (-waves.real > least) & (np.abs(waves) < BRIGHTEST * transit.depth)
    return kept * (GENEROUS**2 * np.abs(rest)) ** 2
