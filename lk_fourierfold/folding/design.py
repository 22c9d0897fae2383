"""The periodic signals as a linear model of the cadences, and what those can tell of an orbit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..core.arrays import Bools, Complexes, Floats, Ints, fraction
from ..core.options import MAX_HARMONICS
from ..core.stretch import Stretch, all_sparse, cadence_days, signal_times, visit_numbers
from ..core.transforms import EXACT_NODES, ROUGH_NODES, HarmonicBasis, from_grid

# Harmonics stop at this part of the sampling frequency. Beyond it the exposure has wiped out the
# signal, and the star's slow noise aliases in.
HIGHEST_FREQUENCY = 0.9
# Beyond Nyquist, harmonics overlap unless the orbits fill in each other's phases. "auto" accepts
# this summed squared overlap, by about which the errors grow.
AUTO_OVERLAP = 0.15
# The largest summed squared overlap when the user asks for a number of harmonics.
MAX_OVERLAP = 0.6
# Each multiple of Nyquist takes this many orbits. With fewer, a gap in one leaves the rest free
# to be fitted exactly, and no outlier can be told.
VISITS_PER_NYQUIST = 4
# A phase further than this many cells from any cadence was not observed.
HOLE_DISTANCE = 0.6
# A gap in phase of over this many cells lacks a whole cadence. Each empty cell in it is a hole, as
# the series would otherwise swing freely there.
LACKS_A_CADENCE = 1.5
# Each phase must be observed this often, on average, to tell signal from noise.
MIN_VISITS = 1.5
# Short cadences set the resolution only if they cover this part of the phases that all cadences do.
FULL_COVERAGE = 0.995
# They must also hold this part of the observed days. With less, the noise of their fine detail
# would spoil every measurement.
MIN_SHARE = 0.2
# By default, sparse data get at most one harmonic for so many visits.
VISITS_PER_HARMONIC = 4
# The fewest visits for each harmonic when the user asks for a number of harmonics.
FEWEST_VISITS_PER_HARMONIC = 2.5
# The most harmonics for sparse data. Their normal equations cost the cube of this number to solve.
MAX_SPARSE_HARMONICS = 500
# A series of M harmonics carries a curve across a gap in phase of BRIDGED / M orbits (Gröchenig
# 1992, Math. Comp. 59, 181). In a wider gap its errors grow exponentially.
BRIDGED = 0.5
# Among n random phases, the widest gap is over (ln n + UNLUCKY) / n orbits in one case of 400.
UNLUCKY = 6.0

# An octave is kept at the phases where its power is over this many times the noise's. Pure noise
# passes at 0.1% of phases.
LEAST_POWER = 7.0
# The range over which a feature goes from dropped to fully kept, as the part of its height that
# most sets of orbits show.
SHARED = (0.2, 0.4)


@dataclass(frozen=True)
class Resolution:
    """Counts of harmonics: below Nyquist, resolved by the sampling, and let through by exposure."""

    nyquist: int
    auto: int
    unsmeared: int
    #: The exposure time, in days, by which the folded signal is smeared.
    exposure: float


def same_exposure(one: float, other: float) -> bool:
    """Whether two exposure times are too alike to smear the signal differently."""
    return abs(one - other) <= 0.2 * max(one, other)


def group_by_exposure(stretches: Sequence[Stretch]) -> list[list[int]]:
    """The indices of stretches that smear the signal alike, the shortest exposure first."""
    groups: list[list[int]] = []
    for i in sorted(range(len(stretches)), key=lambda i: stretches[i].exposure):
        if groups and same_exposure(stretches[i].exposure, stretches[groups[-1][0]].exposure):
            groups[-1].append(i)
        else:
            groups.append([i])
    return groups


def reference_exposure(stretches: Sequence[Stretch], period: float) -> float:
    """The exposure time of the folded signal: the shortest that has enough data."""
    classes = [stretches[members[0]].exposure for members in group_by_exposure(stretches)]
    for exposure in classes[:-1]:
        finest = _up_to(stretches, exposure)
        covers = covered_days(finest, period) > FULL_COVERAGE * covered_days(stretches, period)
        share = observed_days(finest) / observed_days(stretches)
        if covers and share >= MIN_SHARE and visits_per_phase(finest, period) >= MIN_VISITS:
            return exposure
    return classes[-1]


def _up_to(stretches: Sequence[Stretch], exposure: float) -> list[Stretch]:
    return [s for s in stretches if s.exposure < exposure or same_exposure(s.exposure, exposure)]


def below_nyquist(period: float, spacing: float) -> int:
    """The number of harmonics under the Nyquist frequency; at it, the sine is lost."""
    return int(np.ceil(period / (2 * spacing) * (1 - 1e-6))) - 1


def resolution(stretches: Sequence[Stretch], period: float) -> Resolution:
    """Count harmonics for the cadences of the reference exposure, and any shorter."""
    if all_sparse(stretches):
        exposure = max(stretch.exposure for stretch in stretches)
        most = _for_visits(stretches, period, VISITS_PER_HARMONIC, BRIDGED)
        return Resolution(most, most, most, exposure)
    exposure = reference_exposure(stretches, period)
    finest = _up_to(stretches, exposure)
    alike = [stretch for stretch in finest if same_exposure(stretch.exposure, exposure)]
    spacing = min(stretch.spacing for stretch in alike)
    sharpness = min(stretch.sharpness for stretch in alike)
    n_cadences = sum(len(stretch.time) for stretch in stretches)
    ceiling = min(MAX_HARMONICS, n_cadences // 3)
    if ceiling < period / spacing:  # Phases that were never observed need no cadences.
        ceiling = min(MAX_HARMONICS, int(ceiling * period / covered_days(stretches, period)))
    unsmeared = int(min(HIGHEST_FREQUENCY * period / sharpness, ceiling))
    nyquist = min(below_nyquist(period, spacing), ceiling)
    time = np.concatenate([stretch.signal_time() for stretch in finest])
    filled = int(nyquist * max(visits_per_phase(finest, period) / VISITS_PER_NYQUIST, 1))
    auto = _separable(time, period, nyquist, min(unsmeared, filled), AUTO_OVERLAP)
    return Resolution(nyquist, auto, unsmeared, exposure)


def most_harmonics(stretches: Sequence[Stretch], period: float, nyquist: int, wanted: int) -> int:
    """As many of the wanted harmonics as can be solved for at all."""
    if all_sparse(stretches):
        return _for_visits(stretches, period, FEWEST_VISITS_PER_HARMONIC, np.inf)
    time = signal_times(stretches)
    return _separable(time, period, nyquist, min(wanted, len(time) // 3), MAX_OVERLAP)


def _for_visits(
    stretches: Sequence[Stretch], period: float, visits_per_harmonic: float, bridged: float
) -> int:
    """The most harmonics that sparse visits support.

    The series must bridge the gaps in phase that chance leaves. Wider gaps become holes.
    """
    time = np.sort(signal_times(stretches))
    n_visits, gaps = visit_numbers(time)[-1] + 1, _phase_gaps(time, period)[1]
    by_chance = gaps[gaps < (np.log(n_visits) + UNLUCKY) / n_visits].max()
    smeared = max(stretch.exposure for stretch in stretches) / period / HIGHEST_FREQUENCY
    finest = max(by_chance / bridged, smeared, visits_per_harmonic / n_visits)
    return int(np.clip(1 / finest, smeared < 1, MAX_SPARSE_HARMONICS))


def _phase_gaps(time: Floats, period: float) -> tuple[Floats, Floats]:
    """The sorted phases in orbits, and the gap after each."""
    phase = np.sort(fraction(time / period))
    return phase, np.diff(phase, append=phase[0] + 1)


def _separable(time: Floats, period: float, nyquist: int, wanted: int, tolerance: float) -> int:
    """The most harmonics, up to ``wanted``, whose summed squared overlap is within tolerance.

    Harmonics m and n overlap by the (m + n)th harmonic of the density of cadences in phase.
    """
    if wanted <= nyquist:
        return wanted
    density = HarmonicBasis(time, period, 2 * wanted, ROUGH_NODES).project(np.ones(len(time)))
    overlap = np.abs(density / len(time)) ** 2
    overlap[:nyquist] = 0  # gaps put their power here, and fewer harmonics would not mend them
    return max(nyquist, int(np.searchsorted(np.cumsum(overlap), tolerance)) // 2)


def visits_per_phase(stretches: Sequence[Stretch], period: float) -> float:
    """How often the phases that were observed at all were observed, on average."""
    return observed_days(stretches) / covered_days(stretches, period)


def observed_days(stretches: Sequence[Stretch]) -> float:
    return sum(len(stretch.time) * stretch.spacing for stretch in stretches)


def covered_days(stretches: Sequence[Stretch], period: float) -> float:
    """The days of the orbit that lie within half a step of a cadence."""
    phase = np.concatenate([fraction(s.signal_time() / period) * period for s in stretches])
    step = cadence_days(stretches)
    if np.ptp(step) < 1e-3 * step[0]:  # A plain sort is five times as fast.
        phase = np.sort(phase)
    else:
        order = np.argsort(phase)
        phase, step = phase[order], step[order]
    reach = np.maximum(step, np.roll(step, -1))
    return float(np.minimum(np.diff(phase, append=phase[0] + period), reach).sum())


def find_holes(time: Floats, period: float, n_harmonics: int, sparse: bool = False) -> Bools:
    """Which of 2 n_harmonics + 1 equal cells, the first centred on mid-transit, hold no data."""
    n_cells = 2 * n_harmonics + 1
    (phase, gaps), centres = _phase_gaps(time, period), np.arange(n_cells) / n_cells
    before = np.searchsorted(phase, centres, side="right") - 1
    if sparse:
        holes = gaps[before] > BRIDGED / n_harmonics * (1 + 1e-9)
        holes[np.bincount(np.rint(phase * n_cells).astype(int) % n_cells).argmax()] = False
        return holes
    since, gap = fraction(centres - phase[before]) * n_cells, gaps[before] * n_cells
    return np.minimum(since, gap - since) > np.where(gap > LACKS_A_CADENCE, 0.5, HOLE_DISTANCE)


def cell_weights(time: Floats, weight: Floats, period: float, n_harmonics: int) -> Floats:
    """The weight of data in each cell, relative to the mean.

    Each cadence is spread by the square of the cell's own band-limited shape (Fejér's kernel),
    which makes this the diagonal of the normal matrix in phase.
    """
    n_cells = 2 * n_harmonics + 1
    density = HarmonicBasis(time, period, n_cells - 1, ROUGH_NODES).project(weight) / weight.sum()
    taper = 1 - np.arange(1, n_cells) / n_cells
    return 1 + 2 * n_cells * fft.ifft(np.append(0, density * taper)).real


def overlap_correction(time: Floats, weight: Floats, period: float, n_harmonics: int) -> Floats:
    """The factor on each harmonic's variance that `cell_weights` misses.

    Cells spread the overlap between harmonics over all of them, but beyond Nyquist it falls on the
    high ones alone. The factor is the true variance over the cells', to second order, and is near
    1.
    """
    density = (
        HarmonicBasis(time, period, 2 * n_harmonics, ROUGH_NODES).project(weight) / weight.sum()
    )
    overlap = np.abs(density) ** 2
    summed, m = np.append(0, np.cumsum(overlap)), np.arange(1, n_harmonics + 1)
    taper = 1 - np.arange(1, 2 * n_harmonics + 1) / (2 * n_harmonics + 1)
    return (1 + summed[n_harmonics + m] + summed[n_harmonics - m]) / (1 + 2 * overlap @ taper**2)


def exposure_response(frequency: Floats, exposure: float, reference: float) -> Floats:
    """What is left of a wave after an exposure, relative to what the reference leaves."""
    if same_exposure(exposure, reference):
        return np.ones(len(frequency))
    # Near the reference's first zero the ratio has poles, and the true signal is nil.
    response = np.zeros(len(frequency))
    passed = frequency * reference <= HIGHEST_FREQUENCY
    response[passed] = np.sinc(frequency[passed] * exposure) / np.sinc(
        frequency[passed] * reference
    )
    return response


def significant_part(
    harmonics: Complexes, sigma: Floats, parts: Complexes | None = None
) -> Complexes:
    """Shrink each octave's envelope by its noise, so that flat phases come out flat.

    The rows of ``parts`` are the harmonics of separate sets of orbits. A feature that most sets
    lack, such as a flare's trace, is dropped too.
    """
    octave, kept = np.log2(np.arange(1, len(harmonics) + 1)), np.zeros_like(harmonics)
    series = np.pad(np.vstack([harmonics, *([] if parts is None else parts)]), [(0, 0), (1, 0)])
    for centre in range(int(octave[-1]) + 2):
        top = min(2 ** (centre + 1), len(harmonics))
        # These windows add up to 1.
        window = np.cos(np.pi / 2 * np.clip(octave[:top] - centre, -1, 1)) ** 2
        least = LEAST_POWER * 2 * np.sum((window * sigma[:top]) ** 2)
        size = fft.next_fast_len(3 * top)
        wave, *others = fft.ifft(np.append(0, window) * series[:, : top + 1], size, norm="forward")
        # Only the phases that stand out are judged further. In the high octaves, those are few.
        power = wave.real**2 + wave.imag**2
        if not len(high := np.flatnonzero(power > least)):
            continue
        wave, power, shrunk = wave[high], power[high], np.zeros(size)
        gain = 1 - (least / power) ** 2
        if others:
            shared = _in_most([(each[high] * wave.conj()).real for each in others]) / power
            gain *= np.clip((shared - SHARED[0]) / (SHARED[1] - SHARED[0]), 0, 1)
        shrunk[high] = wave.real * gain
        kept[:top] += from_grid(shrunk, top)
    return kept


def _in_most(rows: list[Floats]) -> Floats:
    """The lower median of up to three rows. A sort across them would take ten times as long."""
    if len(rows) < 3:
        return np.minimum(rows[0], rows[-1])
    first, second, third = rows
    return np.clip(third, np.minimum(first, second), np.maximum(first, second))


class Design:
    """The harmonics of one or more periods at all cadences. The first period is the target's.

    Vectors of harmonics hold all periods' end to end; ``parts`` has each period's slice. They
    describe the signals as ``exposure`` smears them.
    """

    def __init__(
        self,
        stretches: Sequence[Stretch],
        periods: Sequence[float],
        counts: Sequence[int],
        exposure: float,
        nodes: int = EXACT_NODES,
    ) -> None:
        """``nodes`` is the number of spline nodes for each harmonic, as in `HarmonicBasis`."""
        self.stretches, self.periods = stretches, periods
        times = [np.concatenate([s.signal_time(k) for s in stretches]) for k in range(len(periods))]
        #: The times, shifted to follow the target's schedule. The stretches keep the real ones.
        self.time = times[0]
        self.flux = np.concatenate([stretch.flux for stretch in stretches])
        self.rows = _slices([len(stretch.time) for stretch in stretches])
        self.parts = _slices(counts)
        self.frequency = np.concatenate(
            [np.arange(1, n + 1) / period for period, n in zip(periods, counts, strict=True)]
        )
        self.holes = find_holes(self.time, periods[0], counts[0], all_sparse(stretches))
        self.exposure = exposure
        self.responses: list[Floats] = [np.empty(0)] * len(stretches)
        self._groups = []
        for members in group_by_exposure(stretches):
            whole = len(members) == len(stretches)
            rows = slice(None) if whole else np.r_[tuple(self.rows[i] for i in members)]
            own = stretches[members[0]].exposure
            response = exposure_response(self.frequency, own, self.exposure)
            bases = [
                (part, HarmonicBasis(time[rows], period, n, nodes))
                for time, period, n, part in zip(times, periods, counts, self.parts, strict=True)
                if n
            ]
            self._groups.append((rows, response, bases))
            for i in members:
                self.responses[i] = response

    @cached_property
    def cell(self) -> Ints:
        """Each cadence's cell of the target's phase."""
        n_cells = len(self.holes)
        return np.rint(fraction(self.time / self.periods[0]) * n_cells).astype(int) % n_cells

    def synthesize(self, harmonics: Complexes) -> Floats:
        """The signal at each cadence, from the harmonics of all periods or of the target alone."""
        signal = np.zeros(len(self.time))
        for rows, response, bases in self._groups:
            smeared = harmonics * response[: len(harmonics)]
            for part, basis in bases:
                if smeared[part].any():
                    signal[rows] += basis.synthesize(smeared[part])
        return signal

    def project(self, values: Floats) -> Complexes:
        """The transpose of `synthesize`."""
        sums = np.zeros(len(self.frequency), complex)
        for rows, response, bases in self._groups:
            sums += response * np.concatenate([basis.project(values[rows]) for _, basis in bases])
        return sums


def _slices(lengths: Sequence[int]) -> list[slice]:
    ends = np.cumsum(lengths)
    return [slice(int(end - n), int(end)) for end, n in zip(ends, lengths, strict=True)]
