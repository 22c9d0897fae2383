"""What the data say of any change to a fitted planet's light curve, in microseconds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import is_

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.schedule import Ephemeris
from ..core.stretch import Stretch
from ..fitting.inference.basis import Basis, Quadratic, Spline
from ..fitting.inference.cadences import Cadences, without_crowds
from ..fitting.model.curve import PlanetCurve, event
from ..fitting.model.extensions import COLOURS
from ..fitting.model.parameters import Parameters
from ..fitting.model.setup import Guess
from ..fitting.steps.data import FitData, OnCadences, OnHarmonics
from ..fitting.steps.knots import KNOT_POWER, KNOTS, Expansion, Knots
from ..fitting.steps.optimum import Optimum
from ..noise.dips.orbits import SingleOrbits
from ..physics.host import Star
from ..physics.planet import TRANSIT
from ..show.cadences import bin_means
from ..show.searches import Bins, harmonic_bins

#: A picture's middle and its reach to each side, both in days, and the most bins in it.
Window = tuple[float, float, int]

# The knots reach as far as the transit of a body of this many planet radii.
LARGEST_BODY = 8.0
# The least and the most that the knots reach, in durations from mid-transit.
KNOT_REACH = (0.8, 1.5)
# The knots are this many times as dense as a plain fit's, since a ring has more contacts.
FINER = 1.3
# The nodes around an ellipse for a transit of significance `NODES_AT`. The model's error falls as
# the cube of their number, which is scaled to keep that error under 0.1 sigma.
NODES = 24
# That significance, in sigma.
NODES_AT = 800.0
#: The RMS of e sin(omega) that is allowed for short periods, and for long ones. The published
#: orbits of the census have 0.05 and 0.08, and some of those were only assumed to be circular.
ECCENTRICITY = (0.05, 0.1)
#: The longest period, in days, that counts as short.
SHORT_PERIOD = 5.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """The likelihood of any *change* to a fitted planet: a size for each curve of the ``bases``."""

    data: FitData
    planet: PlanetCurve
    bases: Sequence[Basis]

    @cached_property
    def quadratic(self) -> Quadratic:
        """The chi-square of any change."""
        return self.data.quadratic(self.bases, [self.planet])

    @property
    def longest_exposure(self) -> float:
        if isinstance(self.data, OnCadences):
            return max(each.exposure for each in self.data.cadences.stretches)
        return self.data.comparison.solution.exposure

    @cached_property
    def orbits(self) -> Floats:
        """The numbers of the orbits that hold any cadence."""
        if not isinstance(self.data, OnCadences):
            return np.empty(0)
        time = np.concatenate([each.time for each in self.data.cadences.stretches])
        return np.unique(self.planet.ephemeris.place(time)[0])

    def observed(self, n_cells: int) -> Bools:
        """Return whether each of ``n_cells`` even phases, from mid-transit on, holds any data."""
        ephemeris = self.planet.ephemeris
        if isinstance(self.data, OnHarmonics):
            lags = np.arange(n_cells) / n_cells * ephemeris.period
            return self.data.comparison.solution.observed(ephemeris.epoch + lags)
        time = np.concatenate([each.time for each in self.data.cadences.stretches])
        cells = np.rint(ephemeris.since(time) / ephemeris.period * n_cells).astype(int)
        return np.bincount(cells % n_cells, minlength=n_cells) > 0

    def by_orbit(self, directions: Floats, fitted: Floats) -> tuple[Floats, Floats]:
        """Return two whitened products for each change in ``directions`` (row) and orbit (column).

        The first is the change's product with the residuals of the ``fitted`` change, and the
        second is its product with itself. Their ratio is the size that the orbit asks for.
        Harmonics have no single orbits, and so give no columns.
        """
        if not isinstance(data := self.data, OnCadences):
            return np.empty((len(directions), 0)), np.empty((len(directions), 0))
        cadences, ephemeris = data.cadences, self.planet.ephemeris
        numbers = [ephemeris.place(each.time)[0] for each in cadences.stretches]
        sums = np.zeros((2, len(directions), len(self.orbits)))
        changes, lefts = np.vstack([fitted, directions]), cadences.left_by(self._rest(fitted))
        for weighting, left, own in zip(cadences.weightings, lefts, numbers, strict=True):
            columns = self._at(weighting.stretch, changes)
            columns[:, 0] = left - columns[:, 0]
            left, *shapes = weighting.whiten(columns).T
            held, orbit = np.unique(own, return_inverse=True)
            found = SingleOrbits.of(np.array(shapes), left, orbit)
            sums[..., np.searchsorted(self.orbits, held)] += found.score, found.information
        return sums[0], sums[1]

    def relearned(self, fitted: Floats, duration: float) -> "Evidence":
        """Learn the noise, and the single transits' times and depths, with ``fitted`` removed."""
        data, splines = self.data, [each for each in self.bases if isinstance(each, Spline)]
        assert isinstance(data, OnCadences)
        added = [self._at(each, fitted[None])[:, 0] for each in data.cadences.stretches]
        learned = _with_flux(data, [-each for each in added]).learned(
            [self.planet], [duration], self.quadratic.free_sizes(fitted), splines
        )
        data = replace(_with_flux(learned, added), traces=data.traces)
        (planet,) = data.followed([self.planet])
        return Evidence(data, planet, [replace(e, ephemeris=planet.ephemeris) for e in splines])

    def binned(
        self, changes: Floats, fitted: Floats, window: Window, flattened: bool = False
    ) -> Bins:
        """Bin the data and the ``changes``, less the star's variations as found beside ``fitted``.

        Removing those variations would also remove a part of any other change. ``flattened`` takes
        that part out of each change, so that it looks as it would in these bins if it were real.
        """
        centre, reach, n = window
        if isinstance(self.data, OnHarmonics):
            return self._binned_harmonics(self.data, changes, fitted, centre, reach, n)
        cadences, parts = self.data.cadences, []
        added = [self._at(each, np.vstack([fitted, changes])) for each in cadences.stretches]
        model = [rest + own[:, 0] for rest, own in zip(self._rest(fitted), added, strict=True)]
        flat = cadences.white_residuals(model)
        for weighting, own, left in zip(cadences.weightings, added, flat, strict=True):
            s, noise = weighting.stretch, weighting.noise
            if flattened:
                own = own[:, :1] + weighting.apply(own - own[:, :1]) * noise.white[:, None]
            own += self.planet.flux(s.time, s.band, s.exposure)[:, None]
            own[:, 0] += left
            lag = self.planet.ephemeris.later(centre).place(s.time)[1]
            parts.append(np.column_stack([lag, 1 / noise.white, own])[np.abs(lag) < reach])
        lag, weight, flux, *curves = np.concatenate(parts).T
        edges = np.linspace(-reach, reach, int(np.clip(len(lag) // 4, 5, n)) + 1)
        x, *means = (bin_means(lag, each, weight, edges)[0] for each in (lag, flux, *curves))
        seen, error = np.isfinite(x), bin_means(lag, flux - curves[0], weight, edges)[1]
        return Bins(centre + x[seen], means[0][seen], error[seen], np.array(means[1:])[:, seen])

    def _binned_harmonics(
        self, data: OnHarmonics, changes: Floats, fitted: Floats, centre: float, *bins: float
    ) -> Bins:
        solution, epoch = data.comparison.solution, self.planet.ephemeris.epoch
        count = len(solution.harmonics)
        rows = np.vstack([each.harmonics(count) for each in self.bases]) * solution.response
        free = np.vstack([each.about_zero(count) for each in data.free])
        left = solution.harmonics - self.quadratic.free_sizes(fitted) @ free
        planet = data.comparison.of_relative(lambda phase: self.planet.flux(phase, "", 0.0))
        found = harmonic_bins(
            replace(solution, harmonics=left), planet + changes @ rows, epoch + centre, *bins
        )
        return replace(found, lag=found.lag - epoch)

    def _rest(self, fitted: Floats) -> list[Floats]:
        """Return all of the model except the change itself, at each stretch's cadences."""
        assert isinstance(self.data, OnCadences)
        sizes = self.quadratic.free_sizes(fitted)
        return self.data.deviating(self.data.with_free([self.planet], sizes))

    def _at(self, stretch: Stretch, changes: Floats) -> Floats:
        """Return the flux of each row of ``changes``, as a column over the stretch's cadences."""
        flux = np.zeros((len(stretch.time), len(changes)))
        for basis, part in zip(self.bases, self.quadratic.parts, strict=True):
            if len(rows := basis.rows(stretch)):
                columns = basis.columns(stretch.time[rows], stretch.exposure)
                flux[rows] += columns @ changes[:, part].T
        return flux


def scatter_of(scores: Floats, information: Floats) -> Floats:
    """For each row from `Evidence.by_orbit`, return the orbits' variance over the noise model's.

    Spots, flares and other planets make this ratio large. It is never taken to be under 1.
    """
    total = information.sum(axis=1, keepdims=True) + 1e-300
    about_mean = scores - information / total * scores.sum(axis=1, keepdims=True)
    expected = np.sum(information * (1 - information / total), axis=1)
    # One orbit that holds nearly all the information has nothing to be compared with.
    ratio = np.sum(about_mean**2, axis=1) / np.maximum(expected, 0.1 * total[:, 0])
    return np.maximum(ratio, 1.0)


def cleared(data: FitData, ephemeris: Ephemeris, centres: Sequence[float], reach: float) -> FitData:
    """Drop noise events that crowd within ``reach`` days of these days after mid-transit.

    A librating dip looks like such events.
    """
    if not isinstance(data, OnCadences):
        return data
    stretches, points = data.cadences.stretches, [ephemeris.later(each) for each in centres]
    inside = [np.any([each.within(reach, s.time) for each in points], axis=0) for s in stretches]
    noises = without_crowds(stretches, list(data.cadences.noises), inside)
    if all(map(is_, noises, data.cadences.noises)):
        return data
    return replace(data, cadences=Cadences(stretches, noises))


def _with_flux(data: OnCadences, added: Sequence[Floats]) -> OnCadences:
    pairs = zip(data.cadences.stretches, added, strict=True)
    stretches = [replace(each, flux=each.flux + own) for each, own in pairs]
    return replace(data, cadences=replace(data.cadences, stretches=stretches))


@dataclass(frozen=True, eq=False)
class FittedShape:
    """A fitted transit. ``plain`` is the round planet, with the period held at its best."""

    evidence: Evidence
    plain: Optimum
    star: Star  #: As the user gave it.
    duration: float
    n_nodes: int

    @classmethod
    def of(cls, best: Optimum) -> "FittedShape":
        (setup,), (curve,), planet = best.parameters.planets, best.curves, best.planet(0)
        period, duration = curve.ephemeris.period, event(planet, TRANSIT)[1]
        significance, centre = best.significance[0, TRANSIT], curve.ephemeris.epoch
        widest = float(planet.orbit.duration(1 + LARGEST_BODY * planet.radius_ratio)) / 2
        reach = min(duration * np.clip(widest / duration, *KNOT_REACH), period / 4)
        density = FINER * KNOTS * significance**KNOT_POWER / duration
        count = int(np.clip(2 * reach * density, 60, 160))
        splines = [Spline(curve.ephemeris, e.name, reach, count, np.zeros(1)) for e in setup.bands]
        evidence = Evidence(best.data, curve, splines)

        depth, star = -float(planet.transit(np.zeros(1))[0]), best.parameters.star
        setup = replace(
            setup.plus(COLOURS),  # Each band has its own radius, as each may have its own dilution.
            ephemeris=replace(setup.ephemeris, period=period),
            guess=Guess(centre - setup.ephemeris.epoch, duration, depth),
            orbit_spread=0.0,
            tied=True,
        )
        parameters = replace(best.parameters, planets=(setup,), star=_loosened(star, period))
        plain = _plain(evidence, parameters, best.under(parameters).position)
        n_nodes = max(int(NODES * np.cbrt(significance / NODES_AT)), 20)
        return cls(evidence, plain, star, duration, n_nodes)

    @property
    def knots(self) -> Knots:
        return self.plain.expansion.knots

    def relearned(self, fitted: Floats) -> "FittedShape":
        """The shape under the noise that a ``fitted`` change leaves."""
        evidence = self.evidence.relearned(fitted, self.duration)
        plain = _plain(evidence, self.plain.parameters, self.plain.position)
        return replace(self, evidence=evidence, plain=plain)

    def scatter(self, directions: Floats, fitted: Floats) -> Floats:
        """Return the single transits' variance along each change, over the noise model's."""
        return scatter_of(*self.evidence.by_orbit(directions, fitted))


def allowed_eccentricity(period: float) -> float:
    """The RMS of e sin(omega) that is allowed when the star's density constrains the orbit."""
    return ECCENTRICITY[period > SHORT_PERIOD]


def _loosened(star: Star, period: float) -> Star:
    """The density that a transit asks for goes as the cube of the planet's speed."""
    if not star.density:
        return star
    mean, error = star.density
    doubt = float(np.hypot(error, 3 * allowed_eccentricity(period)))
    return Star(star.given | {"density": (mean, mean * doubt)})


def _plain(evidence: Evidence, parameters: Parameters, position: Floats) -> Optimum:
    data, parts = evidence.data, [(0, TRANSIT, band) for band in parameters.planets[0].bands]
    expansion = Expansion.of(evidence.quadratic, parts, parameters, position, data.logarithmic)
    return Optimum(data, expansion, parameters, position)
