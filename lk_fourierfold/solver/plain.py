"""The plain fold as a Fourier series: least squares in which every observed day counts alike."""

from functools import cached_property

import numpy as np

from ..core.arrays import Complexes, Floats, long_dot, median
from ..core.stretch import cadence_days
from ..harmonics.covariance import Covariance
from ..harmonics.design import Design
from ..harmonics.sampling import cell_weights
from ..harmonics.transforms import inner

# The most bins of phase in which a solution is compared with the plain fold.
PLAIN_BINS = 100
# A solution is bent if a plain fold differs from it by this fraction of the signal's amplitude.
BENT = 0.03
# The difference must also exceed this many of the plain fold's errors (`benchmarks.stress`).
BENT_SIGMA = 3.5


class PlainFold:
    """The plain fold at the target's period, which uses no model of the noise."""

    def __init__(self, design: Design) -> None:
        self.design = design
        weight = cadence_days(design.stretches)
        #: Each cadence's share of the observed days.
        self.weight = weight / weight.sum()

    @cached_property
    def _inverse(self) -> Covariance:
        """An approximation to the inverse of the normal matrix."""
        design, count = self.design, self.design.parts[0].stop
        cells = cell_weights(design.time, self.weight, design.periods[0], count)
        return Covariance(np.full(count, np.sqrt(2)), cells, design.holes, np.empty((0, count)))

    @staticmethod
    def share_of_variance(design: Design) -> float:
        """The part of the flux's variance that the means in the cells of phase explain."""
        cell, flux = design.cell, design.flux - design.flux.mean()
        explained = np.sum(np.bincount(cell, flux) ** 2 / np.maximum(np.bincount(cell), 1))
        return float(explained / max(long_dot(flux, flux), 1e-300))

    def harmonics(self, values: Floats, n_steps: int = 4) -> Complexes:
        """Return the harmonics of the values' mean over the orbits.

        They are found by ``n_steps`` steps of descent, of which the first does nearly all the work.
        """
        design, harmonics = self.design, np.zeros(len(self._inverse.sigma), complex)
        for _ in range(n_steps):
            values = values - long_dot(self.weight, values)
            gradient = design.project(self.weight * values)[design.parts[0]]
            direction = self._inverse.apply(gradient)
            change = design.synthesize(direction)
            change -= long_dot(self.weight, change)
            length = inner(gradient, direction) / max(long_dot(self.weight, change**2), 1e-300)
            harmonics, values = harmonics + length * direction, values - length * change
        return harmonics


def plain_if_bent(
    design: Design, flux: Floats, harmonics: Complexes, amplitude: float
) -> Complexes | None:
    """The harmonics of a plain fold, if those given miss it by much; otherwise None."""
    residuals = flux - design.synthesize(harmonics)
    _, miss, error = plain_misfit(design, residuals)
    if not np.any(miss > np.maximum(BENT * amplitude, BENT_SIGMA * error)):
        return None
    plain = harmonics.copy()
    plain[design.parts[0]] += PlainFold(design).harmonics(levelled(design, residuals))
    return plain


def levelled(design: Design, residuals: Floats) -> Floats:
    """Subtract from the residuals of each stretch their median."""
    return np.concatenate([residuals[rows] - median(residuals[rows]) for rows in design.rows])


def plain_misfit(design: Design, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each bin's phase in orbits, the size of its mean residual, and that mean's error.

    Only bins that were observed at least twice are returned. An outlier raises a bin's error as
    much as its mean, which makes their ratio robust.
    """
    n_bins = min(PLAIN_BINS, len(design.holes))
    place = np.rint(design.time / design.periods[0] * n_bins).astype(int)
    starts = np.flatnonzero(np.diff(place, prepend=place[0] - 1))
    means = np.add.reduceat(levelled(design, residuals), starts) / np.diff(
        starts, append=len(place)
    )
    index = place[starts] % n_bins
    visits = np.bincount(index, None, n_bins)
    if not len(seen := np.flatnonzero(visits > 1)):
        return np.empty(0), np.empty(0), np.empty(0)
    mean = np.bincount(index, means, n_bins) / np.maximum(visits, 1)
    variance = np.bincount(index, (means - mean[index]) ** 2, n_bins)[seen] / (visits[seen] - 1)
    error = np.sqrt(np.maximum(variance, np.median(variance)) / visits[seen])
    return seen / n_bins, np.abs(mean[seen] - np.median(mean[seen])), error
