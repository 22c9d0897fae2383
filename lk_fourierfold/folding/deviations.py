"""The ways in which an orbit may differ from the mean one: in size, in time, or at some phases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Complexes, Floats, Ints, fade_in
from ..core.schedule import solar_transit
from ..core.transforms import to_grid
from ..noise.dips.orbits import SingleOrbits, scores_at_other_phases
from ..noise.events import EventScores, PhaseBins
from ..noise.weighting import Residuals
from .covariance import bridge, runs
from .design import Design, significant_part
from .gls import NormalEquations

# The fewest control phases at which an effect is also tried. Only the noise and its events can
# mimic it there.
N_CONTROLS = 16
# Few orbits get more control phases, up to this many controls in all, which fix their scatter to
# 5%. A mere sample of them would be another one as soon as a cadence is dropped.
N_ORBIT_CONTROLS = 1024
# A new effect must stand this many of the controls' standard deviations above the controls.
NEW_SIGMA = 4.0
#: From this many of them, an effect is suspected. The fits then count a growing part of it.
SUSPECT_SIGMA = 3.0
# The degrees of freedom of the Student's t distribution by which each orbit's evidence is weighed.
TAIL_DOF = 4.0
# The standard deviation of one orbit's evidence under Gaussian noise. The orbits add in quadrature.
EVIDENCE_SCATTER = 0.23

#: The largest variation of the signal, as a multiple of the signal. A transit that comes in every
#: other orbit has 1. Anything larger is an event in a single orbit.
MOST_VARIATION = 1.5
#: A variation under this fraction of the signal is slight, like those from Kepler's changing
#: dilution.
SLIGHT = 0.015
# An event in a single orbit must also exceed this many standard deviations of the white noise.
SPIKE_SIGMA = 8.0
# Such an event leaves a trace in the folded curve over this many cells to each side.
SPIKE_CELLS = 6
#: If the data hold at most so many orbits, flares and bad spells leave traces in the folded curve,
#: which would then seem to vary wildly.
FEW_ORBITS = 30
# With so few orbits, the template keeps only features that have this fraction of the strongest
# one's chi-square (`benchmarks.census`).
MAIN_FEATURE = 0.33

# An outlier or a flare counts as an event from this many standard deviations on.
EVENT_SIGMA = 3.0
# Events crowd at a phase if the probability of so many by chance is below this. The value is low
# enough to allow for all the trials of phase and width.
CROWD_FAP = 1e-6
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
CROWD_MARGIN = 0.2
# The number of independent values, across a crowd, in the smooth residuals that the effects leave.
# Those are modelled as white noise, whose variance is inflated by the cadences per such value.
LEFTOVER_DOF = 4
# The smallest factor by which that variance is inflated.
LEAST_INFLATION = 3.0


class Effect:
    """One effect (a scaling or a shift), as each orbit shows it under the present noise model."""

    def __init__(self, whitened: Floats, orbit: Ints) -> None:
        self._whitened, self._orbit = whitened, orbit
        orbits = SingleOrbits.of(whitened[None], whitened, orbit)
        self._used = orbits.observed()[0]
        self._information = orbits.information[0, self._used]

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self._orbit, values, len(self._used))[self._used]

    def discover(self, residuals: Floats, least: float = NEW_SIGMA) -> tuple[float, float]:
        """Measure an effect that the model lacks.

        Return its variance, and the ratio of that to the variance of one orbit's measurement. Both
        are 0 unless the effect is significant by ``least`` standard deviations. Over the next one,
        they rise evenly to their full values.

        The ``residuals`` are whitened, so that those at any other phase can serve as a control.
        """
        information, n_orbits = self._information, len(self._information)
        if n_orbits < 2:
            return 0.0, 0.0
        count = max(N_CONTROLS, min(N_ORBIT_CONTROLS, len(residuals)) // n_orbits)
        sums = scores_at_other_phases(self._whitened, residuals, self._orbit, n_orbits, count)
        sums = sums[:, self._used]
        squared = sums**2 / information
        noise = max(float(np.median(squared[1:])) / 0.455, 1e-12)  # the median of a chi-square
        evidence, *controls = np.log1p(squared / noise / TAIL_DOF).sum(axis=1)
        usual, high = np.quantile(controls, [0.5, 0.84])
        significance = (evidence - usual) / max(high - usual, EVIDENCE_SCATTER * np.sqrt(n_orbits))
        if significance < least:
            return 0.0, 0.0
        variance = _excess_variance(sums[0] / information, noise / information)
        variance *= float(fade_in(significance, least, least + 1))
        return variance, variance * float(np.median(information)) / noise

    def update(self, shape: Floats, factor: Floats, present: float) -> tuple[float, float]:
        """Measure anew an effect that the model has, and return the same pair as `discover`.

        ``factor`` is the effect's likeliest size at each cadence under the ``present`` variance.
        The noise shrinks that factor, which MacKay's update of a variance undoes.
        """
        if (n_orbits := len(self._information)) < 2:
            return 0.0, 0.0
        values = self._sums(shape**2 * factor) / np.maximum(self._sums(shape**2), 1e-300)
        resolved = np.minimum(present * self._information, 0.999)
        variance = np.sum(values**2) / resolved.sum() * n_orbits / (n_orbits - 1)
        return float(variance), float(np.median(resolved / (1 - resolved)) * variance / present)


def _excess_variance(values: Floats, error: Floats) -> float:
    """The likeliest variance of residuals from a mean, beyond their own variances ``error``."""
    squared = values**2 * len(values) / (len(values) - 1)
    variance = float(np.median(squared))
    for _ in range(12):
        variance = max(np.average(squared - error, weights=(error + variance) ** -2.0), 0.0)
    return variance


@dataclass(frozen=True, eq=False)
class Template:
    """The signal and its slope. Adding some of the first scales it, and of the second shifts it."""

    series: Complexes  #: The harmonics of the signal and of its slope, as two rows.
    shapes: Floats  #: The signal and its slope at the cadences, as two columns.
    #: The number of each cadence's orbit, from 0. An orbit is centred on its main feature.
    orbit: Ints

    @classmethod
    def empty(cls, design: Design) -> "Template":
        cycles = design.time / design.periods[0]
        series = np.zeros((2, design.parts[0].stop), complex)
        orbit = np.rint(cycles - np.rint(cycles.min())).astype(int)
        return cls(series, np.zeros((len(cycles), 2)), orbit)

    @property
    def amplitude(self) -> float:
        return float(np.ptp(self.shapes[:, 0]))

    @property
    def few_orbits(self) -> bool:
        return bool(np.count_nonzero(np.bincount(self.orbit)) <= FEW_ORBITS)

    def updated(
        self, equations: NormalEquations, harmonics: Complexes, weighted: Floats
    ) -> "Template":
        """The template of these harmonics, whose weighted residuals are ``weighted``."""
        design, covariance = equations.design, equations.covariance
        period, target = design.periods[0], design.parts[0]
        sigma = covariance.sigma * np.sqrt(covariance.cell_variance.mean())
        whole = covariance.bridge_holes(harmonics[target])
        signal = significant_part(whole, sigma, whole + self._steps_of_sets(equations, weighted))
        signal = _without_traces(signal, equations, weighted)
        if self.few_orbits:
            signal = _main_features(signal, sigma, period)

        series = np.array([signal, 2j * np.pi * design.frequency[target] * signal])
        curve = to_grid(signal, covariance.n_cells)
        level = np.median(curve[~design.holes])
        shapes = np.column_stack([design.synthesize(signal) - level, design.synthesize(series[1])])
        main_phase = np.abs(curve - level).argmax() / len(curve)
        orbit = np.rint(design.time / period - main_phase).astype(int)
        return Template(series, shapes, orbit - orbit.min())

    def _steps_of_sets(self, equations: NormalEquations, weighted: Floats) -> Complexes:
        """Deal the orbits into three sets, and find how far each (row) would move the harmonics."""
        design, target = equations.design, equations.design.parts[0]
        sets = ((np.cumsum(np.bincount(self.orbit) > 0) - 1) % 3)[self.orbit]
        steps = [
            equations.covariance.apply(design.project(weighted * (sets == k))[target])
            for k in range(sets.max())
        ]
        # At the solution the steps add up to zero, which gives the last set's step.
        steps.append(-sum(steps, np.zeros(target.stop, complex)))
        return len(steps) * np.array(steps)


def _without_traces(signal: Complexes, equations: NormalEquations, weighted: Floats) -> Complexes:
    """Bridge the phases of residuals that are larger than any variation of the signal can be."""
    n_cells = equations.covariance.n_cells
    white = np.concatenate([noise.usual for noise in equations.noises])
    largest = MOST_VARIATION * np.ptp(to_grid(signal, n_cells))
    spikes = np.abs(weighted) * white > np.maximum(largest, SPIKE_SIGMA * np.sqrt(white))
    if not (signal.any() and spikes.any()):
        return signal
    traces = np.bincount(equations.design.cell[spikes], minlength=n_cells) > 0
    traces = ndimage.maximum_filter1d(traces, 2 * SPIKE_CELLS + 1, mode="wrap")
    return 0 * signal if traces.all() else bridge(signal, traces)


def _main_features(signal: Complexes, sigma: Floats, period: float) -> Complexes:
    """Bridge the phases that are far from the signal's strongest features."""
    n_cells = 2 * len(signal) + 1
    reach = int(np.clip(2 * solar_transit(period) / period * n_cells, 3, n_cells))
    chi2 = ndimage.uniform_filter1d(to_grid(signal / sigma, n_cells) ** 2, reach, mode="wrap")
    main = ndimage.maximum_filter1d(chi2 > MAIN_FEATURE * chi2.max(), reach, mode="wrap")
    return bridge(signal, ~main) if main.any() else signal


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
        candidates = self.crowded | (chance < CROWD_FAP) & (np.mean(self.variance > 0) < MOST_FREE)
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
            crowded[run], margin = True, 1 + int(CROWD_MARGIN * len(run))
            cells = np.arange(run[0] - margin, run[0] + len(run) + margin) % n_cells
            per_orbit = count[cells].sum() / len(np.unique(template.orbit[np.isin(cell, cells)]))
            excess = (total - usual)[cells].sum() / count[cells].sum()
            inflation = max(per_orbit / LEFTOVER_DOF, LEAST_INFLATION)
            variance[cells] = np.maximum(variance[cells], excess * inflation)
        return FreePhases(self.bins, crowded, variance)
