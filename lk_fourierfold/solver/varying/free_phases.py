"""Find phases at which events crowd. The orbits differ there, so each one's flux is left free."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...harmonics.covariance import runs
from ...harmonics.design import Design
from ...noise.clusters import PhaseBins
from ...noise.events import EventScores
from ...noise.residuals import Residuals
from .template import SLIGHT, Template

# An outlier or a flare counts as an event from this many standard deviations on.
EVENT_SIGMA = 3.0
# Events crowd at a phase if the probability of so many by chance is below this. The value is low
# enough to allow for all the trials of phase and width.
CROWDED = 1e-6
# A crowd is freed only if its residuals have this many times the noise's variance. A weaker one
# cannot bend the signal.
WORTH_FREEING = 2.0
# This ratio of variances applies instead if the residuals are slight beside the signal. Freeing
# those would make HAT-P-7 b's fold five times as slow (`benchmarks.speed`).
WORTH_FREEING_IF_SLIGHT = 10.0
# No more phases are freed once this fraction of the orbit is free, as the noise is learned from the
# rest.
MOST_FREE = 0.4
# The free phases reach past a crowd by this fraction of its length, plus one cell.
MARGIN = 0.2
# The number of independent values, across a crowd, in the smooth residuals that the effects leave.
# Those are modelled as white noise, whose variance is inflated by the cadences per such value.
LEFTOVER_DOF = 4
# The smallest factor by which that variance is inflated.
LEAST_INFLATION = 3.0


@dataclass(frozen=True, eq=False)
class FreePhases:
    """The phases that are left free. Both arrays have an entry for each cell of the orbit."""

    bins: PhaseBins
    crowded: Bools  #: Whether events have crowded in the cell, in any pass.
    #: The variance of the extra white noise that frees the cell. It is 0 for most cells.
    variance: Floats

    @classmethod
    def none(cls, design: Design) -> "FreePhases":
        n_cells = len(design.holes)
        bins = PhaseBins(design.time, design.periods[0], n_cells)
        return cls(bins, np.zeros(n_cells, bool), np.zeros(n_cells))

    def grown(
        self,
        design: Design,
        template: Template,
        residuals: Sequence[Residuals],
        scores: Sequence[EventScores],
    ) -> "FreePhases":
        """Add the phases at which events now crowd, and measure all the variances anew."""
        cell, n_cells = design.cell, len(self.variance)
        events = np.concatenate([each.outlier_or_flare(EVENT_SIGMA) for each in scores])
        noise = np.concatenate([each.variance[0] for each in scores])
        chance = self.bins.crowding(events)
        candidates = self.crowded | (chance < CROWDED) & (np.mean(self.variance > 0) < MOST_FREE)
        if not candidates.any() or candidates.all():
            return self

        weighted = np.concatenate([each.weighted for each in residuals])
        outliers = np.concatenate([each.weighting.noise.outliers for each in residuals])
        # This is each cadence's offset from what the others predict, whatever weight it has now.
        left = weighted * (noise + outliers + self.variance[cell])
        count, total, usual = (np.bincount(cell, each, n_cells) for each in (None, left**2, noise))
        crowded, variance = self.crowded.copy(), np.zeros(n_cells)
        for run in runs(candidates):
            slight = total[run].sum() < count[run].sum() * (SLIGHT * template.amplitude) ** 2
            least = (WORTH_FREEING_IF_SLIGHT if slight else WORTH_FREEING) * usual[run].sum()
            if not crowded[run].any() and total[run].sum() <= least:
                continue
            crowded[run], margin = True, 1 + int(MARGIN * len(run))
            cells = np.arange(run[0] - margin, run[0] + len(run) + margin) % n_cells
            per_orbit = count[cells].sum() / len(np.unique(template.orbit[np.isin(cell, cells)]))
            excess = (total - usual)[cells].sum() / count[cells].sum()
            inflation = max(per_orbit / LEFTOVER_DOF, LEAST_INFLATION)
            variance[cells] = np.maximum(variance[cells], excess * inflation)
        return FreePhases(self.bins, crowded, variance)
