"""The covariance of the target's harmonics: the noise model's, checked against the residuals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Complexes, Floats
from ..noise.events import responsiveness
from ..noise.model import alias
from ..noise.spectra import Periodogram
from .alternate import Settled
from .covariance import Covariance
from .design import overlap_correction
from .gls import FINAL_TOLERANCE, NormalEquations
from .neighbours import Line, Neighbours, lines_on_harmonics

# A trend gets an exact solve if its overlap with the harmonics, a fraction, is above this.
LARGE_OVERLAP = 0.3
# The noise at a harmonic is measured within this factor of the harmonic's frequency.
BAND_RATIO = 1.3
# In that measurement the noise model counts as this many independent frequencies, and so prevails
# where the band holds few.
TRUST_IN_MODEL = 5.0
# The number of harmonics whose information is computed exactly if nearly all of a stretch is gaps.
# Data with nightly gaps get about 30, which reach past the slow noise's aliases. Kepler's get none.
MAX_EXACT = 50


def target_covariance(
    settled: Settled, periodograms: Sequence[Periodogram], kept: Floats
) -> tuple[Covariance, list[Line]]:
    """Return the covariance of the target's harmonics, and the star's lines that lie on them.

    The covariance allows for the learned weights, those lines, the regressors and the differences
    between orbits.

    ``periodograms`` are those of the residuals, and ``kept`` is the fraction of each harmonic's
    information that the other periods leave.
    """
    equations, design, neighbours = settled.equations, settled.equations.design, Neighbours(settled)
    scatter, slope = _sandwich(settled, periodograms)
    factors = neighbours.factors(scatter)
    variance = factors * scatter / slope**2 / kept
    variance *= overlap_correction(
        design.time, equations.cadence_weight, design.periods[0], len(variance)
    )
    lines = lines_on_harmonics(settled, neighbours, periodograms, variance, factors)
    for line in lines:
        variance[line.harmonic - 1] += line.hidden**2 / 2
    between = settled.scatter_modes
    modes = np.concatenate([between, _regressor_modes(equations)])
    covariance = replace(equations.covariance, sigma=np.sqrt(variance), modes=modes)
    return replace(covariance, n_scatter=len(between)), lines


def _sandwich(settled: Settled, periodograms: Sequence[Periodogram]) -> tuple[Floats, Floats]:
    """Return the two parts of each coefficient's robust variance, which is scatter / slope^2.

    The scatter is the variance of the weighted residuals' projection on the harmonic, and the slope
    is how fast that projection changes with the coefficient. The scatter is measured afresh, so the
    errors hold even where the weights were not the best.
    """
    equations = settled.equations
    design, target = equations.design, equations.design.parts[0]
    frequency = design.frequency[target]
    scatter, slope = np.zeros(len(frequency)), np.zeros(len(frequency))
    for index, seen in enumerate(periodograms):
        noise, rows = equations.noises[index], design.rows[index]
        information = stretch_information(equations, index)
        centre = alias(frequency, noise.spectrum.spacing)
        low, high = np.searchsorted(seen.frequency, [centre / BAND_RATIO, centre * BAND_RATIO])
        ratio = seen.power / seen.expected
        sums = np.pad(np.cumsum([ratio * seen.count, seen.count], axis=1), [(0, 0), (1, 0)])
        observed, expected = sums[:, high] - sums[:, low] + TRUST_IN_MODEL
        # A noise level measured from so few frequencies is itself uncertain, as in Student's t.
        scatter += information * observed / expected * (1 + 2 / expected)
        weight = equations.cadence_weight[rows]
        slope += information * responsiveness(seen.residuals, weight, frequency)
    return scatter, slope


def stretch_information(equations: NormalEquations, index: int) -> Floats:
    """One stretch's information, made exact where its gaps alias slow noise onto the harmonics."""
    design, stretch = equations.design, equations.design.stretches[index]
    information = equations.stretch_information[index][design.parts[0]].copy()
    missing = stretch.gaps.sum() / stretch.span
    for k in range(min(int(MAX_EXACT * missing**2), len(information))):
        exact = equations.weightings[index].exact_information(design.frequency[k])
        information[k] = design.responses[index][k] ** 2 * exact / 2
    return information


def _regressor_modes(equations: NormalEquations) -> Complexes:
    """Return the modes along which the errors of the trends' coefficients move the harmonics."""
    design, target = equations.design, equations.design.parts[0]
    couplings = []
    for weighting, rows in zip(equations.weightings, design.rows, strict=True):
        for weighted_trend in weighting.weighted_trends().T:
            weighted = np.zeros(len(design.time))
            weighted[rows] = weighted_trend
            couplings.append(design.project(weighted)[target])
    if not couplings:
        return equations.covariance.modes
    coupling = np.array(couplings)
    shifts = equations.covariance.apply(coupling)
    overlap, rotation = np.linalg.eigh((coupling @ shifts.conj().T).real)
    coupling, modes = rotation.T @ coupling, rotation.T @ shifts
    modes /= np.sqrt(1 - np.minimum(overlap, LARGE_OVERLAP))[:, None]
    for k in np.flatnonzero(overlap > LARGE_OVERLAP):
        vector = np.zeros(len(design.frequency), complex)
        vector[target] = coupling[k]
        shift = equations.invert(vector, FINAL_TOLERANCE / 10)[0][target]
        modes[k] = shift / np.sqrt(1 + np.vdot(coupling[k], shift).real)
    return modes
