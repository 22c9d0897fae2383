"""Follow the transits: find and time them, fold again where they are, and repeat."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.schedule import Ephemeris, Schedule, solar_transit
from ...core.stretch import Stretch, all_sparse
from ...core.transforms import to_grid
from ...folding.design import Resolution, resolution, significant_part
from ...folding.estimators import ESTIMATORS
from ...folding.settings import Series, Settings
from ...folding.solution import CadenceFit, FittedSolution
from ...folding.solve import as_asked, solve
from ...noise.dips.maps import DipMap, Transit, dip_maps, near, trial_widths
from ...noise.dips.orbits import SingleOrbits
from ...noise.dips.paths import Path, coincide, evidence, smooth_path, straight_path
from ..features.boxes import WIDEST_TRANSIT, distance
from ..features.finder import the_transit
from ..features.transit import FittedTransit, find_transits
from .transit_times import LONGEST_STEP, TransitTimes, believed, in_fold, on_path

# An orbit with less than this part of the usual weight was hardly observed.
LEAST_WEIGHT = 0.2
# A cadence lies in the signal if that, or its slope, has this part of its largest size there.
SIGNAL_FLOOR = 0.2

# The widths that are tried, in transits of a Sun-like star. A dip in the fold extends them.
WIDTHS = (0.3, 1.3)
# The transits are first sought within so many Sun-like transits of `t0`, so that another planet's
# are not taken for them.
FIRST_REACH = 5.0
# The most that a straight path drifts from the middle of the data to their end, in the same unit.
FURTHEST_DRIFT = 4.0
# The noise exceeds its learned model by at most this factor. Any further scatter of a map is that
# of deep transits, which would handicap their own width against a narrower one.
MOST_SCATTER = 2.0
# The log-odds by which a path must beat noise.
CONVINCING = 7.0
# Those by which it must beat transits that keep the period. Its measured times must then agree.
LIKELIER = 2.0
# The furthest that a transit usually moves in one orbit, in widths. Anything faster cannot be told
# from another planet near a resonance.
FASTEST_DRIFT = 2.0
# A path must hold a dip in this part of the orbits that would show one. A planet of twice the
# period has one in half.
LEAST_SHARE_OF_DIPS = 0.7
# An orbit shows a dip, or lacks it, once that is this much likelier in the logarithm.
ORBIT_ODDS = 1.0
# Periodic dips are another body's if they have this significance while the path is elsewhere.
STILL_THERE = 4.0

# The folds end once the next would move the transits by less than this part of their errors.
STEP_TOLERANCE = 0.5
#: They also end once it would move them by less than this part of their width.
ALIGNED = 0.005


class OrbitChanges:
    """One linear step for each orbit from the fold. It holds only for small shifts.

    The first row of each array is for the scaling, and the second for the shift. Both are in parts
    of the signal: a shift of 1 changes the flux by as much as a doubling does.
    """

    def __init__(self, solution: FittedSolution, dips: list[FittedTransit]) -> None:
        fit, count, noise = solution.fit, len(solution.harmonics), solution.relative().covariance
        design, sigma = fit.design(), noise.sigma * np.sqrt(noise.cell_variance.mean())
        # A transit's slope is best known from its shape, as the noise would blur its edges.
        if dips and dips[0].fits:
            signal = dips[0].transit.harmonics(solution.period, count, solution.exposure)
        else:
            signal = significant_part(noise.bridge_holes(fit.harmonics[:count]), sigma)
        curve = to_grid(signal, 2 * count + 1)
        level, self.amplitude = np.median(curve), float(np.ptp(curve))
        cycles = design.time / solution.period - np.abs(curve - level).argmax() / len(curve)
        #: The orbits' numbers, and each cadence's index among them.
        self.number, self.orbit = np.unique(np.rint(cycles).astype(int), return_inverse=True)
        series = signal * np.array([np.ones(count), 1j * np.arange(1, count + 1)])
        series[1] *= np.linalg.norm(signal) / max(float(np.linalg.norm(series[1])), 1e-300)
        padded = np.pad(series, [(0, 0), (0, fit.counts[0] - count)])
        #: The flux that a change of 1 adds at each cadence.
        self.shapes = np.array([design.synthesize(each) for each in padded]) - [[level], [0]]
        #: Each orbit's changes, and their weights, which are 0 if it was hardly observed.
        self.sizes, self.weights = np.zeros((2, 2, len(self.number)))
        if not self.amplitude:
            return
        # Every fold pays for this, so the covariance is not factored again. White noise stands in
        # for it, at the level that gives each shape the information that the harmonics have on it.
        usual, sizes = fit.usual_variance, np.abs(self.shapes)
        total = np.sum(noise.of_noise().whiten(series) ** 2, axis=1)
        weighted = self.shapes / usual * (total / (self.shapes**2 @ (1 / usual)))[:, None]
        # At long cadence a late ingress is a lone outlier, so it gets its weight back.
        inside = np.any(sizes > SIGNAL_FLOOR * sizes.max(axis=1, keepdims=True), axis=0)
        white = fit.white_residuals
        outlying = (white - usual * fit.weighted) * inside * (np.abs(white) < self.amplitude)
        orbits = SingleOrbits.of(self.shapes, fit.weighted, self.orbit, weighted)
        score = orbits.score + SingleOrbits.of(weighted, fit.deviation + outlying, self.orbit).score
        self.weights = orbits.information * orbits.observed(LEAST_WEIGHT)
        np.divide(score, self.weights, out=self.sizes, where=self.weights > 0)

    def measured(self, row: int) -> tuple[Ints, Floats, Floats]:
        """The numbers of the orbits that were observed, their changes, and the errors of those."""
        seen = self.weights[row] > 0
        return self.number[seen], self.sizes[row, seen], self.weights[row, seen] ** -0.5


def track(fit: CadenceFit, folded: FittedTransit | None) -> Path | None:
    """The path of transits that drift or wander. None if they keep the period, or do not show.

    ``folded`` is the fold's dip, which may be all that is left of them.
    """
    period = fit.periods[0]
    usual, ephemeris = solar_transit(period), Ephemeris(period, 0.0, fit.stretches[0].schedule())
    narrowest, widest = np.multiply(WIDTHS, usual)
    if folded:
        # Straying widens a dip. A brief one of an odd shape is a glitch, and would be slow to seek.
        narrowest = min(narrowest, folded.transit.width) if folded.fits else narrowest
        widest = max(widest, folded.transit.width)
    widths = trial_widths(narrowest, min(widest, WIDEST_TRANSIT * period))
    weightings = [each for each in fit.for_map(fit.of_others) if not each.stretch.sparse]

    def within(reach: float) -> tuple[Path | None, Path | None]:
        where = near(ephemeris, reach + usual)
        maps = list(map(_trusted, dip_maps(weightings, widths, own_scatter=True, where=where)))
        periodic = straight_path(maps, ephemeris, reach)
        if periodic and not (periodic.odds > CONVINCING and _in_most_orbits(periodic)):
            periodic = None
        return periodic, _straying(maps, ephemeris, reach, periodic) if maps else None

    periodic, path = within(reach := min(FIRST_REACH * usual, period / 2))
    stays_near = np.abs(path.offset).max() < reach / 2 if path else periodic
    if stays_near or reach == period / 2:
        return path
    anywhere = within(period / 2)[1]
    return anywhere if not path or (anywhere and coincide(path, anywhere)) else path


def _trusted(dips: DipMap) -> DipMap:
    factor = max(dips.scatter / MOST_SCATTER, 1) ** 2
    return replace(dips, score=factor * dips.score, information=factor * dips.information)


def _straying(
    maps: Sequence[DipMap], ephemeris: Ephemeris, reach: float, periodic: Path | None
) -> Path | None:
    half = max(np.ptp(maps[0].time) / ephemeris.period, 1) / 2
    drift = FURTHEST_DRIFT * solar_transit(ephemeris.period) / half
    paths = straight_path(maps, ephemeris, reach, drift), smooth_path(maps, ephemeris, reach)
    return likelier(paths, periodic)


def likelier(paths: Iterable[Path | None], periodic: Path | None) -> Path | None:
    """The best path that is likelier than the ``periodic`` one, and is the same body's."""
    least = periodic.odds + LIKELIER if periodic else CONVINCING
    plausible = (
        path
        for path in paths
        if path and path.odds > least and _in_most_orbits(path) and _slow(path)
        if not (periodic and _beside(path, periodic))
    )
    return max(plausible, key=lambda path: path.odds, default=None)


def _in_most_orbits(path: Path) -> bool:
    own = evidence(path.score, path.information, path.depth)
    shown, lacking = np.sum(own > ORBIT_ODDS), np.sum(own < -ORBIT_ODDS)
    return bool(
        np.count_nonzero(path.information) > 1 and shown >= LEAST_SHARE_OF_DIPS * (shown + lacking)
    )


def _slow(path: Path) -> bool:
    return bool(
        np.median(np.abs(np.diff(path.offset)) / np.diff(path.orbit)) < FASTEST_DRIFT * path.width
    )


def _beside(path: Path, periodic: Path) -> bool:
    """Whether the periodic dips come even in the orbits in which the path is far from them."""
    period = path.given.period
    apart = np.interp(periodic.orbit, path.orbit, path.offset) - periodic.offset
    away = period * distance(apart / period, 0) > path.width + periodic.width
    score, information = periodic.score[away].sum(), periodic.information[away].sum()
    return bool(score > max(STILL_THERE * np.sqrt(information), periodic.depth * information / 2))


@dataclass(frozen=True, eq=False)
class Folded:
    """One fold along some transit times, and what is found in it. Each thing is sought once."""

    #: It is neither mirrored nor cut short, which would blur its transit.
    solution: FittedSolution

    @property
    def schedule(self) -> Schedule | None:
        return self.solution.fit.stretches[0].schedule()

    @cached_property
    def dips(self) -> list[FittedTransit]:
        return find_transits(self.solution.relative())

    @cached_property
    def changes(self) -> OrbitChanges:
        return OrbitChanges(self.solution, self.dips)

    @cached_property
    def path(self) -> Path | None:
        """The path of transits that stray too far for this fold to show them."""
        return track(self.solution.fit, self.dips[0] if self.dips else None)

    def timed(self, taken: Floats | float = 0.0) -> TransitTimes | None:
        """Time the strongest dip, as `in_fold` does."""
        return in_fold(self.solution.fit, self.dips[0].transit, taken) if self.dips else None


@dataclass(frozen=True, eq=False)
class FreshFold(Folded):
    """Such a fold fresh from the solver, whose ``series`` can be cut or mirrored as is asked."""

    series: Series


@dataclass(frozen=True, eq=False)
class Folding:
    """Data and settings, to be folded along any transit times."""

    stretches: Sequence[Stretch]
    settings: Settings

    @classmethod
    def of(cls, fit: CadenceFit) -> "Folding":
        """A fit's cadences without the other periods' signals, with the default settings."""
        own = [replace(each, schedules=each.schedules[:1]) for each in fit.less(fit.of_others)]
        return cls(own, Settings(fit.periods[0]))

    def as_given(self, resolved: Resolution | None = None, hasty: bool = False) -> FreshFold:
        """Fold along the times that the stretches have. See `Settings.hasty`."""
        settings = self.settings
        resolved = resolved or resolution(self.stretches, settings.period)
        series = solve(self.stretches, replace(settings, hasty=hasty), resolved)
        uncut = replace(series, n_kept=len(series.harmonics)) if settings.n_harmonics else series
        whole = as_asked(uncut, replace(settings, symmetric=False, n_harmonics=None))
        return FreshFold(whole, series)

    def finished(self, start: FreshFold) -> FreshFold:
        """The fold as given, which is made anew if haste had cut it short."""
        return self.as_given() if start.series.diagnosis.unfinished else start

    def along(self, schedule: Schedule) -> FreshFold:
        schedules = schedule, *self.stretches[0].schedules[1:]
        stretches = [replace(each, schedules=schedules) for each in self.stretches]
        return Folding(stretches, self.settings).as_given()


@dataclass(frozen=True, eq=False)
class Followed:
    """The transits' times; and the fold along them, if they depart from those that were given."""

    times: TransitTimes
    folded: FreshFold | None = None


def follow(start: Folded, folding: Folding, least: float = 0.0) -> Followed | None:
    """Time the strongest dip of the target's period. None if there is no significant one.

    ``start`` is the fold of ``folding`` as given. With ``least``, the transits are followed only if
    they drift or vary by that part of their duration.
    """
    fit = start.solution.fit
    if all_sparse(fit.stretches):
        raise ValueError(
            "These data are sparse, so no single transit can be timed. To compare seasons, use "
            "`split`; to improve the period, `refine_period`."
        )
    gain = start.dips[0].gain if start.dips else 0.0
    if start.path and not (start.dips and _within_a_step(start.path, start.dips[0].transit)):
        found = _aligned(on_path(fit, start.path), folding, least)
        # A path may be another signal's, or lie on the edges of a wide transit.
        if found and found.folded and found.folded.dips[0].gain > gain:
            return found
    if recurring := the_transit(start.solution, start.dips):
        return _aligned(in_fold(fit, recurring), folding, least)
    # A dip that the orbits do not bear out is a glitch, unless they are just out of line.
    found = _aligned(start.timed(), folding, least)
    return found if found and found.folded else None


def _within_a_step(path: Path, dip: Transit) -> bool:
    """Whether the path stays so near the fold's own dip that it adds nothing to that."""
    return bool(np.abs(path.offset - dip.centre).max() < LONGEST_STEP * dip.width)


def _aligned(times: TransitTimes | None, folding: Folding, least: float) -> Followed | None:
    """Fold along the times, and measure them anew, until that would change nothing."""
    given, period, folded = folding.stretches[0].schedule(), folding.settings.period, None
    for _ in range(4):
        if not times or not (schedule := _to_follow(times, given, least, period)):
            return Followed(times) if times else None
        if folded and _settled(times, schedule, folded.schedule):
            break
        times = (folded := folding.along(schedule)).timed()
    return Followed(times, folded) if times else None


def _to_follow(
    times: TransitTimes, given: Schedule | None, least: float, period: float
) -> Schedule | None:
    """The likeliest times, if they depart from the ``given`` ones or from the period."""
    if not times.came.any():
        return None
    epoch, offset, error = times.timed(given)
    if not (offset := believed(epoch, offset, error, least * times.transit.duration)).any():
        return None
    return Schedule(period, epoch, offset + (given.offset_at(epoch) if given else 0))


def _settled(times: TransitTimes, schedule: Schedule, last: Schedule | None) -> bool:
    """Whether the fold along ``last``, which gave these times, is as good as one along them."""
    moved = schedule.offset - (last.offset_at(schedule.epoch) if last else 0)
    allowed = STEP_TOLERANCE * times.offset_err[times.came] + ALIGNED * times.transit.width
    return bool(np.mean((moved / allowed) ** 2) < 1)


def ready_to_time(start: Folded) -> tuple[Folded, Folding]:
    """The arguments of `follow`, for a fold that may be mirrored, cut short or by `"samsing"`."""
    solution, fit = start.solution, start.solution.fit
    folding = Folding.of(fit)
    whole = len(solution.harmonics) == fit.counts[0] and not solution.symmetric
    # The paper's method keeps flares, which look like shifts.
    if not (all_sparse(fit.stretches) or (whole and ESTIMATORS[solution.method].robust)):
        start = folding.as_given()
    return start, folding
