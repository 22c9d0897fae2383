"""The dips that trojans would make, and their linear fit at each Lagrange point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, special

from ..core.arrays import Bools, Complexes, Floats
from ..core.transforms import from_grid, to_grid
from ..fitting.inference.basis import Templates
from ..fitting.model.curve import PlanetCurve, event
from ..fitting.steps.data import FitData
from ..fitting.steps.filtered import SHARPER, lost_to_filter
from ..physics.orbit import KeplerOrbit
from ..physics.planet import TRANSIT, Planet
from ..show.searches import Bins
from ..transits.features.boxes import PHASE_CURVE_HARMONICS
from .contest import OTHER_PLANETS, WINNING_CHI2
from .evidence import Evidence, scatter_of

#: The phases, in orbits from the transit, of the leading Lagrange point, L4, and the trailing, L5.
POINTS = (-1 / 6, 1 / 6)
#: The star's rotation may add harmonics up to this one. Spots make hardly any beyond the fourth,
#: but a star may turn twice in an orbit.
LAST_WAVE = 8
# A trojan crosses the star on the planet's own chord, but at most at this impact parameter.
FURTHEST_CHORD = 0.9
# A trojan's radius in stellar radii. It sets only the length of the ingress, as the depth is free.
SMALL = 0.02
# The curves have this many harmonics for each transit duration that fits into the orbit.
PER_DURATION = 10
# The transit's shape is left free, as a sum of bumps within this many durations of its middle.
BUMP_REACH = 0.6

# The sigma of the prior on any size, in relative flux. It only keeps an unmeasured size finite.
ANY_SIZE = 1.0
# A dip is measured only if the data hold a phase at which it has this fraction of its depth.
# Elsewhere its series only rings, which would give a meaningless depth and error.
SEEN = 0.3
# The prior sigmas that are tried for the rotation's waves, in errors of the best measured wave.
WAVE_SIZES = np.append(1e-3, np.geomspace(0.3, 1e4, 40))
# Any libration but the first must gain this much more chi-square. It is 2 ln 12, since about a
# dozen independent librations are tried.
LIBRATION_CHI2 = 5.0
# A resonant sibling transits at the same phase in every n-th orbit. This is the largest n tried.
RESONANCE = 5
# A dip is doubted if the same shape at another phase has this fraction of its significance.
RIVAL_RATIO = 0.6
# The step between those control phases, in orbits.
CONTROL_STEP = 1 / 24
# The most bins in the picture.
N_BINS = 35


@dataclass(frozen=True)
class Libration:
    """One body that swings by ``degrees`` to each side of its Lagrange point, or a swarm.

    A swarm's dip is a Gaussian, whose standard deviation is half of ``degrees``.
    """

    degrees: float
    is_swarm: bool = False

    def __str__(self) -> str:
        if not self.degrees:
            return "a body at rest"
        kind = "a swarm" if self.is_swarm else "a body"
        return f"{kind} that librates by {self.degrees:g} degrees"

    def response(self, harmonic: Floats) -> Floats:
        """Return the fraction of each harmonic of a dip that survives a mean over librations."""
        angle = harmonic * np.radians(self.degrees)
        return np.exp(-(angle**2) / 8) if self.is_swarm else special.j0(angle)


@dataclass(frozen=True, eq=False)
class Curves:
    """The curves that a search for trojans fits. Each is a row of harmonics about mid-transit."""

    planet: Planet
    cutoff: float  #: The frequency below which a filter emptied the flux, or 0.

    @property
    def period(self) -> float:
        return float(self.planet.orbit.period)

    @cached_property
    def duration(self) -> float:
        return event(self.planet, TRANSIT)[1]

    @cached_property
    def small_body(self) -> Planet:
        """A trojan at rest, modelled as a small planet on a circular orbit."""
        own = self.planet
        orbit = KeplerOrbit(self.period, own.orbit.a_over_r, min(own.orbit.impact, FURTHEST_CHORD))
        return Planet(orbit, SMALL, own.u1, own.u2)

    @cached_property
    def harmonic(self) -> Floats:
        durations = self.period / self.duration
        return np.arange(1.0, max(int(PER_DURATION * durations), 128) + 1)

    def dip(self, libration: Libration) -> tuple[Complexes, float]:
        """Return a dip of depth 1 at phase 0, and the area that makes it, over the star's disc."""
        flux, n_cells = self._at_rest, len(self._lags)
        series = from_grid(flux, len(self.harmonic)) * libration.response(self.harmonic)
        # A body at rest takes its depth from the flux, since the series rings at its contacts.
        depth = -(to_grid(series, n_cells).min() + flux.mean() if libration.degrees else flux[0])
        if self.cutoff:
            series *= 1 - lost_to_filter(self.harmonic / self.period, SHARPER * self.cutoff)
        return series / depth, float(SMALL**2 / depth)

    def moved(self, series: Complexes, orbits: float | Floats) -> Complexes:
        """Return the series delayed by a number of ``orbits``, or by each of several."""
        return series * np.exp(-2j * np.pi * np.multiply.outer(orbits, self.harmonic))

    def of_planet(self) -> Complexes:
        """Return curves that free the transit's shape, and an eclipse at about phase 0.5."""
        reach = min(BUMP_REACH * self.duration / self.period, POINTS[1] / 2)
        centres, step = np.linspace(-reach, reach, 12, retstep=True)
        bump = 2 * step * np.sinc(self.harmonic * step) ** 3
        transit, eclipse = (
            from_grid(each(self._lags), len(self.harmonic))
            for each in (self.planet.transit, self.planet.hidden)
        )
        slope = 1j * self.harmonic * step
        both = transit / np.abs(self.planet.transit(np.zeros(1))), eclipse
        return np.vstack([self.moved(bump, centres), *both, *(slope * each for each in both)])

    def waves(self) -> Complexes:
        """Return the rotation's harmonics beyond the phase curve's. They fall as 1 / m^2."""
        rows = np.eye(LAST_WAVE, len(self.harmonic))[PHASE_CURVE_HARMONICS:] / self.harmonic**2
        return np.vstack([rows, 1j * rows])

    @cached_property
    def _lags(self) -> Floats:
        return fft.fftfreq(fft.next_fast_len(8 * len(self.harmonic), real=True), 1 / self.period)

    @cached_property
    def _at_rest(self) -> Floats:
        return self.small_body.transit(self._lags)


@dataclass(frozen=True, eq=False)
class Swarms:
    """The linear fit of the planet's curves, the rotation's waves and each point's dips."""

    data: FitData
    planet: PlanetCurve
    curves: Curves
    librations: Sequence[Libration]

    @cached_property
    def evidence(self) -> Evidence:
        return self._with(self._dips)

    @cached_property
    def chosen(self) -> tuple[int, ...]:
        """For each point, the index of the libration that is quoted."""
        return _significant(self.values, self.errors)[1]

    @property
    def significant(self) -> Bools:
        """For each point, whether it has a dip."""
        return _significant(self.values, self.errors)[0]

    @cached_property
    def values(self) -> Floats:
        """The dip's depth, by point and libration."""
        return self._estimates[0]

    @cached_property
    def errors(self) -> Floats:
        """The depths' errors, with the orbits' scatter; infinite for a dip that the data miss."""
        scatter = scatter_of(*self._by_orbit).reshape(self.values.shape)
        return self._estimates[1] * np.sqrt(scatter)

    def doubts(self, side: int) -> Iterator[str]:
        """Yield what else could explain a significant dip at one point."""
        k = self.chosen[side]
        value, error = self.values[side, k], self.errors[side, k]
        scores, information = (each[side * len(self.librations) + k] for each in self._by_orbit)
        for turn in range(2, RESONANCE + 1):
            phase = self.evidence.orbits.astype(int) % turn
            score, weight = (np.bincount(phase, each, turn) for each in (scores, information))
            # The dip is missing from some orbits if their depth is under a third of the mean one.
            depth = value + score / np.maximum(weight, 1e-300)
            left = scores - information * (depth - value)[phase]
            scatter = scatter_of(left[None], information[None])
            if np.any((depth < value / 3) & (score**2 > WINNING_CHI2 * weight * scatter)):
                yield f"{OTHER_PLANETS}: the dip is missing from one orbit in {turn}"
                break
        phases, significance = self._elsewhere(side)
        worst = np.argmax(np.abs(significance))
        if abs(significance[worst]) > max(np.sqrt(WINNING_CHI2), RIVAL_RATIO * value / error):
            dip = significance[worst] > 0
            yield (
                f"{OTHER_PLANETS + ', or ' if dip else ''}the star's rotation: the orbit has a "
                f"like {'dip' if dip else 'bump'} of {abs(significance[worst]):.0f} sigma at "
                f"{360 * phases[worst]:.0f} degrees"
            )

    def explained_by(self, side: int) -> str | None:
        """Return why a dip is not significant, if a simpler analysis would call it so."""
        if _significant(*self._estimates)[0][side]:
            return f"{OTHER_PLANETS} or single events: a dip there differs from orbit to orbit"
        if _significant(*self._each(WAVE_SIZES[0], self._best_pair))[0][side]:
            return "the star's rotation: a dip there is one of the waves that run through the orbit"
        return None

    def binned(self, side: int, limit: float, with_dip: bool) -> Bins:
        """Bin the data and three models: no dip, the quoted dip, and a dip of depth ``limit``."""
        fitted, own = (
            self._fitted(self._wave_size, self.chosen)[0],
            self._column(side, self.chosen[side]),
        )
        changes = np.tile(fitted, (3, 1))
        changes[:, own] = 0.0, fitted[own], np.nan_to_num(limit, posinf=0.0)
        period, swing = self.curves.period, self.librations[self.chosen[side]].degrees / 360
        width = self.curves.duration / period + swing
        window = POINTS[side] * period, min(2.5 * width, 0.14) * period, N_BINS
        bins = self.evidence.binned(changes, changes[int(with_dip)], window, not with_dip)
        if not len(bins.lag):
            return bins
        # A curve's harmonics have a mean of zero, and so lift the flux beside its dip.
        lift = (bins.models - bins.models[0])[:, [0, -1]].mean(axis=1, keepdims=True)
        return replace(bins, flux=bins.flux - lift[int(with_dip)], models=bins.models - lift)

    def _with(self, dips: Complexes) -> Evidence:
        series = np.vstack([self.curves.of_planet(), self.curves.waves(), dips])
        return Evidence(self.data, self.planet, [Templates(self.planet.ephemeris, series)])

    @cached_property
    def _dips(self) -> Complexes:
        """The dips' harmonics: for each point in turn, a row for each libration."""
        dips = np.array([self.curves.dip(each)[0] for each in self.librations])
        return np.vstack([self.curves.moved(dips, point) for point in POINTS])

    @cached_property
    def _seen(self) -> Bools:
        """By point and libration, whether the data hold any phase of the dip."""
        n_cells = fft.next_fast_len(2 * len(self.curves.harmonic) + 2, real=True)
        flux = to_grid(self._dips, n_cells)
        top, bottom = flux.max(axis=1, keepdims=True), flux.min(axis=1, keepdims=True)
        inside = top - flux > SEEN * (top - bottom)
        return np.any(inside & self.evidence.observed(n_cells), axis=1).reshape(len(POINTS), -1)

    @cached_property
    def _counts(self) -> tuple[int, int]:
        """The number of the planet's curves, and that number plus the rotation's waves."""
        n_own = len(self.curves.of_planet())
        return n_own, n_own + len(self.curves.waves())

    def _column(self, side: int, libration: int) -> int:
        return self._counts[1] + side * len(self.librations) + libration

    def _solved(
        self, evidence: Evidence, wave_size: float, dips: Sequence[int]
    ) -> tuple[Floats, Floats, float]:
        """Fit with the ``dips`` of these columns. Return sizes, errors and -2 ln(likelihood)."""
        information, gradient = evidence.quadratic.information, evidence.quadratic.gradient
        (n_own, n_others), used = self._counts, np.r_[: self._counts[1], list(dips)].astype(int)
        prior = np.full(len(used), ANY_SIZE)
        best_wave = np.diag(information)[n_own:n_others].max()
        prior[n_own:n_others] = min(wave_size / np.sqrt(best_wave + 1e-300), ANY_SIZE)
        scaled = information[np.ix_(used, used)] * np.outer(prior, prior)
        strength, axes = np.linalg.eigh(scaled)
        strength = 1 + np.maximum(strength, 0)
        covariance = (prior[:, None] * axes / strength) @ (axes.T * prior)
        sizes, errors = np.zeros((2, len(gradient)))
        sizes[used], errors[used] = covariance @ gradient[used], np.sqrt(np.diag(covariance))
        return sizes, errors, float(np.sum(np.log(strength)) - sizes @ gradient)

    def _fitted(self, wave_size: float, pair: Sequence[int]) -> tuple[Floats, Floats, float]:
        """Fit with one libration at each point, whose indices are the ``pair``."""
        return self._solved(self.evidence, wave_size, [self._column(*e) for e in enumerate(pair)])

    def _each(self, wave_size: float, pair: Sequence[int]) -> Floats:
        """Return depths and errors by point and libration. The other point keeps its ``pair``."""
        found = np.empty((2, len(POINTS), len(self.librations)))
        for side, k in np.ndindex(found.shape[1:]):
            sizes, errors, _ = self._fitted(wave_size, (pair[0], k) if side else (k, pair[1]))
            found[:, side, k] = sizes[self._column(side, k)], errors[self._column(side, k)]
        found[1, ~self._seen | (found[1] > ANY_SIZE / 10)] = np.inf
        return found

    @cached_property
    def _best_pair(self) -> tuple[int, ...]:
        """The librations of the most significant dips, in a fit without the star's rotation."""
        pair: tuple[int, ...] = (0, 0)
        for _ in range(2):  # A deep dip at one point misleads the other, until it has been fitted.
            pair = _significant(*self._each(WAVE_SIZES[0], pair))[1]
        return pair

    @cached_property
    def _wave_size(self) -> float:
        """The likeliest of the `WAVE_SIZES`, in a fit with the best pair of dips."""
        return float(min(WAVE_SIZES, key=lambda size: self._fitted(size, self._best_pair)[2]))

    @cached_property
    def _estimates(self) -> Floats:
        return self._each(self._wave_size, self._best_pair)

    @cached_property
    def _by_orbit(self) -> tuple[Floats, Floats]:
        fitted = self._fitted(self._wave_size, self._best_pair)[0]
        return self.evidence.by_orbit(np.eye(len(fitted))[self._counts[1] :], fitted)

    def _elsewhere(self, side: int) -> tuple[Floats, Floats]:
        """Return control phases, clear of the planet and both points, and the dip's S/N at each."""
        librations = [self.librations[k] for k in self.chosen]
        dips = [self.curves.dip(each)[0] for each in librations]
        duration = self.curves.duration / self.curves.period
        phases = np.arange(0, 1, CONTROL_STEP)
        distance = np.abs((np.subtract.outer(phases, [0, 0.5, *POINTS]) + 0.5) % 1 - 0.5)
        phases = phases[distance.min(axis=1) > min(duration, 1.5 * CONTROL_STEP)]
        found = [self.curves.moved(*each) for each in zip(dips, POINTS, strict=True)]
        evidence = self._with(np.vstack([*found, self.curves.moved(dips[side], phases)]))
        first, scores = self._counts[1], []
        for k in range(first + 2, first + 2 + len(phases)):
            sizes, errors, _ = self._solved(evidence, self._wave_size, [first, first + 1, k])
            scores.append(sizes[k] / errors[k])
        scatter = self.errors[side, self.chosen[side]] / self._estimates[1][side, self.chosen[side]]
        return phases, np.array(scores) / scatter


def _significant(values: Floats, errors: Floats) -> tuple[Bools, tuple[int, ...]]:
    """Return for each point whether any libration is significant, and the best one's index or 0."""
    gains = np.maximum(values / errors, 0) ** 2 - LIBRATION_CHI2 * (np.arange(values.shape[1]) > 0)
    found = gains.max(axis=1) > WINNING_CHI2
    return found, tuple(np.where(found, gains.argmax(axis=1), 0).tolist())
