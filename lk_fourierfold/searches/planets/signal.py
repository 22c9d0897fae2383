"""Fit the quick shape to a path's dips, measure each by itself, and take them out."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import optimize

from ...core.arrays import Bools, Floats, Ints, robust_sigma
from ...core.schedule import Ephemeris, Schedule
from ...fitting.inference.cadences import Cadences
from ...noise.dips.maps import INGRESS, ROUNDNESS, Transit
from ...noise.dips.orbits import SingleOrbits, shrink
from ...noise.dips.paths import CHANCE_SIGMA, Path
from ...noise.model import without_weight
from .remainder import BETTER, DISPLACES, WHOLE, Glitches, Remainder

#: A dip's window reaches this many durations to each side of its centre.
WINDOW_REACH = 0.65
# The standard deviations of the priors on a fit's coordinates: its first and last dips' shifts in
# widths, the logarithms of its width and its ingress, and its roundness.
SPREADS = np.array([0.3, 0.3, 0.5, 0.7, 0.25])
# The shortest ingress, in widths. The longest is 1, which makes a V.
SHORTEST_INGRESS = 0.03
# No dip is wider than this part of its orbit.
WIDEST_DIP = 0.3
# Nor is one narrower than this part of an exposure, below which only its area shows.
BRIEFEST = 0.7
# A transit counts as observed if it has this part of the usual information.
OBSERVED = 0.15
# A transit holds something else if its residuals have this many times the chi-square of the usual
# ones and of the dip together.
WILD_CHI2_RATIO = 4.0
# Two transits of one planet may differ by these parts of their depth and of their width.
DOUBTS = (0.07, 0.02)
# Transits keep their period if they stray by under this part of their width, in RMS.
LEAST_WANDER = 0.03
# Its shape is judged in so many parts of two durations.
N_PARTS = 10


@dataclass(frozen=True, eq=False)
class Transits:
    """The observed transits, each measured by itself."""

    orbit: Ints
    date: Floats
    size: Floats  #: Its depth over the mean one.
    error: Floats
    glitch: Floats  #: The chi-square that a glitch of any other shape gains there.
    is_whole: Bools  #: Whether both its edges were observed.

    @property
    def significance(self) -> Floats:
        return self.size / self.error

    @property
    def is_glitch(self) -> Bools:
        """Where a clear glitch fits better. Among several transits, a tie goes to the planet."""
        margin = BETTER if len(self.orbit) > 1 else -BETTER
        return self.glitch > np.maximum(self.significance**2 + margin, DISPLACES**2)

    @property
    def usual(self) -> float:
        """The median size of the better observed half."""
        return float(np.median(self.size[self.error <= np.median(self.error)]))


@dataclass(frozen=True, eq=False)
class Signal:
    """Dips of one shape, in the cadences of ``data``. A single one has a period beyond the data."""

    data: Cadences
    ephemeris: Ephemeris
    shape: Transit

    @classmethod
    def on(cls, path: Path, remainder: Remainder) -> "Signal":
        """A path's dips in the usual shape, before any fit."""
        shape = Transit.usual(0.0, path.width, max(path.usual_depth, 1e-9))
        return cls(remainder.cadences, path.followed if path.wanders else path.line, shape)

    def refined(self, remainder: Remainder) -> tuple["Signal", Remainder]:
        """Fit the dips under the noise beside them. Also return what they leave of the flux."""
        signal = self
        for count in range(3):
            first = signal
            learned = remainder.learned_beside(signal.windows, signal.by_stretch(signal.model))
            signal = replace(signal, data=learned.cadences)._without_wild()
            signal = (signal if count else signal._resized()).fitted()
            signal = signal._retimed().fitted() if signal.ephemeris.wander else signal
            moved = np.ptp([first.ephemeris.epoch, signal.ephemeris.epoch])
            fits = signal.shape.duration / 2 + moved < WINDOW_REACH * first.shape.duration
            if fits and signal.shape.width > first.shape.width / 1.5:
                break
        doubts = [signal.depth**2 * each for each in signal.windows]
        return signal, learned.less(signal.by_stretch(signal.model + signal._phase_curve()), doubts)

    @property
    def period(self) -> float:
        return self.ephemeris.period

    @property
    def depth(self) -> float:
        """At mid-transit, in relative flux."""
        return -float(self.shape.profile(np.zeros(1), 0.0)[0][0])

    @property
    def exposure(self) -> float:
        """That of most cadences."""
        return float(np.median(self._exposures))

    @cached_property
    def snr(self) -> float:
        """The depth over its error."""
        return float(self._white[:, 0] @ self._white[:, 1] / self._norm)

    @property
    def windows(self) -> list[Bools]:
        """For each stretch, the cadences in the dips and just beside them."""
        reach = WINDOW_REACH * self.shape.duration + self._exposures / 2
        return self.by_stretch(np.abs(self.place[1]) < reach)

    @cached_property
    def place(self) -> tuple[Floats, Floats]:
        """Each cadence's orbit, and its days from mid-transit."""
        return self.ephemeris.place(np.concatenate([each.time for each in self.data.stretches]))

    @cached_property
    def model(self) -> Floats:
        return self._profile(self.shape, self.place[1])[0]

    def by_stretch(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([len(each.time) for each in self.data.stretches])[:-1])

    @cached_property
    def transits(self) -> Transits:
        orbit, single = self._single_orbits(self.model[None])
        # A night from a large telescope must not make a mission's transits count as unobserved.
        has_dip = np.isin(orbit, self.place[0][self.model < self.model.min() / 10])
        usual = np.median(single.information[0, has_dip]) if has_dip.any() else np.inf
        seen = single.information[0] > OBSERVED * usual
        information, dates = single.information[0, seen], self.ephemeris.dates(orbit[seen])
        glitches, duration = Glitches.of(self.data.weightings), self.shape.duration
        return Transits(
            orbit=orbit[seen],
            date=dates,
            size=1 + single.score[0, seen] / information,
            error=information**-0.5,
            glitch=glitches.near(dates, WINDOW_REACH * duration + glitches.spacing / 2),
            is_whole=glitches.coverage(dates, 1.5 * duration) > WHOLE,
        )

    def of_parity(self, parity: int) -> "Signal":
        """The dips of the even (0) or the odd orbits alone, at twice the period."""
        own, is_other = self.transits, self.by_stretch(self.place[0] % 2 != parity)
        others = map(np.logical_and, self.windows, is_other)
        data = replace(self.data, noises=list(map(without_weight, self.data.noises, others)))
        rows = own.orbit % 2 == parity
        number = (own.orbit[rows] - parity) // 2
        first = self.ephemeris.dates(np.array([parity]))[0]
        period, first = (
            np.polyfit(number, own.date[rows], 1) if rows.sum() > 1 else (2 * self.period, first)
        )
        return Signal(data, Ephemeris(period, first), self.shape).fitted()

    def unlike(self) -> float:
        """The chi-square of the difference between two transits, in depth and in width."""
        wider = replace(self.shape, width=1.01 * self.shape.width)
        dip, delay = self._profile(self.shape, self.place[1])
        shapes = np.array([dip, (self._profile(wider, self.place[1])[0] - dip) / 0.01, delay])
        orbit, single = self._single_orbits(shapes)
        both = np.isin(orbit, self.transits.orbit)
        # Weak priors keep a transit that lacks an edge from leaving its size open.
        priors = np.diag([1.0, 1.0, self.shape.width**-2])
        covariance = np.linalg.inv(np.moveaxis(single.products, -1, 0)[both] + priors)
        sizes = np.einsum("nij,jn->in", covariance, single.score[:, both])[:2]
        variance = np.diag(covariance.sum(axis=0))[:2] + np.square(DOUBTS)
        return float(np.sum(np.diff(sizes)[:, 0] ** 2 / variance))

    def misfit(self) -> tuple[float, int]:
        """The chi-square that a dip of any shape would gain over this one, and its freedom."""
        part = np.floor((self.place[1] / self.shape.duration + 1) * N_PARTS / 2)
        white = self._whitened(part[:, None] == np.arange(N_PARTS))
        left = self._white[:, 1] - self._white[:, 0]
        # A misfit repeats in each transit, and a few wild cadences do not.
        near = left[(part >= 0) & (part < N_PARTS)]
        far = 2 * CHANCE_SIGMA * max(np.quantile(np.abs(near), 0.8) if len(near) else 0, 1)
        left = left * (np.abs(left) < far)
        sizes, _, rank, _ = np.linalg.lstsq(white.T @ white, white.T @ left, rcond=1e-9)
        return float(sizes @ white.T @ left), int(rank)

    def unrest(self, date: float) -> float:
        """The scatter of the cadences about one dip, over that of their stretch."""
        ratios = [1.0]
        for stretch, model in zip(self.data.stretches, self.by_stretch(self.model), strict=True):
            steps = np.diff(stretch.flux - model, 2)
            near = steps[np.abs(stretch.time[1:-1] - date) < 1.5 * self.shape.duration]
            # A fault of the model may be a small part of a deep dip.
            usual = np.hypot(robust_sigma(steps), 0.02 * self.depth)
            ratios += [float(robust_sigma(near) / usual)] if len(near) > 3 else []
        return max(ratios)

    def snr_beside_waves(self) -> float:
        """The significance that is left if the star may also vary smoothly with the period."""
        return self._snr_beside(self._waves(), self.model)

    def _waves(self) -> Floats:
        angle = 2 * np.pi * np.outer(self.place[1] / self.period, [1, 2])
        return np.hstack([np.cos(angle), np.sin(angle)])

    def _phase_curve(self) -> Floats | float:
        """The smooth part of the orbit, if it is clear. It would be found as another signal."""
        if min(each.span for each in self.data.stretches) < 3 * self.period:
            return 0.0
        white, left = self._whitened(waves := self._waves()), self._white[:, 1] - self._white[:, 0]
        sizes = np.linalg.lstsq(white, left, rcond=1e-6)[0]
        return waves @ sizes * (np.linalg.norm(white @ sizes) > 2 * CHANCE_SIGMA)

    def snr_of_weaker_edge(self, orbit: int) -> float:
        """The significance that is left of one dip if a jump may stand for either of its edges."""
        own = self.model * (self.place[0] == orbit)
        lag = self.place[1] + (self.place[0] - orbit) * self.period
        jumps = (np.where(side * lag > 0, own.min(), own) for side in (-1, 1))
        return min(self._snr_beside(np.column_stack([e, self.model - own]), own) for e in jumps)

    def snr_away_from_gaps(self, orbit: int) -> float:
        """The significance that is left of one dip without the cadences that border on a gap."""
        own = self.model * (self.place[0] == orbit)
        after_gap = np.concatenate([each.gaps > 0 for each in self.data.stretches])
        rows = np.flatnonzero((after_gap | np.roll(after_gap, -1)) & (own < 0))
        borders = np.arange(len(own))[:, None] == rows
        return self._snr_beside(np.column_stack([borders, self.model - own]), own)

    def holds_shock(self, orbit: int) -> bool:
        """Whether one dip fits only beside a jump or a flare in it that is as large as itself."""
        shocks = np.hstack([each.shocks for each in self.data.noises])
        inside = (self.place[0] == orbit) & (self.model < -self.depth / 2)
        return bool(np.any(shocks[:, inside] >= self.depth**2))

    def _snr_beside(self, columns: Floats, model: Floats) -> float:
        free, dip = self._whitened(columns), self._whitened(model[:, None])[:, 0]
        dip = dip - free @ np.linalg.lstsq(free, dip, rcond=1e-6)[0]
        return float(dip @ self._white[:, 1] / (np.linalg.norm(dip) + 1e-300))

    @cached_property
    def _white(self) -> Floats:
        """The model and the flux (columns), whitened."""
        flux = np.concatenate([each.flux for each in self.data.stretches])
        return self._whitened(np.column_stack([self.model, flux]))

    @property
    def _norm(self) -> float:
        return float(np.linalg.norm(self._white[:, 0])) + 1e-300

    def _whitened(self, columns: Floats) -> Floats:
        pairs = zip(self.data.weightings, self.by_stretch(columns), strict=True)
        return np.vstack([weighting.whiten(own) for weighting, own in pairs])

    def _weighted(self, columns: Floats) -> Floats:
        pairs = zip(self.data.weightings, self.by_stretch(columns), strict=True)
        return np.vstack([weighting.apply(own) for weighting, own in pairs])

    @cached_property
    def _exposures(self) -> Floats:
        """Each cadence's. Those that differ only by rounding are made equal."""
        counts = [len(each.time) for each in self.data.stretches]
        return np.repeat([float(f"{each.exposure:.2g}") for each in self.data.stretches], counts)

    def _profile(self, shape: Transit, lag: Floats) -> Floats:
        """The flux at each cadence, and (second row) its derivative by the dip's delay."""
        found = np.zeros((2, len(lag)))
        near = np.flatnonzero(np.abs(lag) < shape.duration + self._exposures)
        for exposure in np.unique(self._exposures[near]):
            rows = near[self._exposures[near] == exposure]
            found[:, rows] = shape.profile(lag[rows], exposure)
        return found

    def _single_orbits(self, shapes: Floats) -> tuple[Ints, SingleOrbits]:
        """The orbits that have cadences, and the regression of each one's residuals on shapes."""
        orbit, index = np.unique(self.place[0].astype(int), return_inverse=True)
        left = np.concatenate([each.flux for each in self.data.stretches]) - self.model
        weighted = self._weighted(np.column_stack([*shapes, left])).T
        return orbit, SingleOrbits.of(shapes, weighted[-1], index, weighted[:-1])

    def _without_wild(self) -> "Signal":
        """Take the weight from the transits in which something far larger happened."""
        near = np.flatnonzero(np.abs(self.place[1]) < 2 * self.shape.duration + self._exposures)
        index, (model, flux) = (
            np.unique(self.place[0][near], return_inverse=True)[1],
            self._white[near].T,
        )
        left, own = np.bincount(index, (flux - model) ** 2), np.bincount(index, model**2)
        if (
            len(left) < 3
            or not (wild := left > WILD_CHI2_RATIO * (np.median(left) + own + 10)).any()
        ):
            return self
        rows = np.zeros(len(self.model), bool)
        rows[near] = wild[index]
        noises = list(map(without_weight, self.data.noises, self.by_stretch(rows)))
        return replace(self, data=replace(self.data, noises=noises))

    def _resized(self) -> "Signal":
        """The best of this dip and of wider and narrower ones that share its centre or an edge.

        Under red noise a dip may have met only one edge, from where no fit finds the other.
        """
        trials, width, lag = [], self.shape.width, self.place[1]
        for factor in (0.55, 0.75, 1.0, 1.35, 1.8):
            if (
                factor != 1
                and not BRIEFEST * self.exposure < factor * width < WIDEST_DIP * self.period
            ):
                continue
            shape = Transit.usual(0.0, factor * width, self.shape.depth)
            trials += [(shape, x) for x in np.unique(np.r_[-1, 0, 1] * (factor - 1) * width / 2)]
        dips = np.column_stack([self._profile(shape, lag - shift)[0] for shape, shift in trials])
        white = self._whitened(dips)
        best = np.argmax(self._white[:, 1] @ white / (np.linalg.norm(white, axis=0) + 1e-300))
        shape, shift = trials[best]
        return replace(self, ephemeris=self.ephemeris.later(shift), shape=shape)

    def _retimed(self) -> "Signal":
        """Move each wandering transit from its cell of the map to its measured time."""
        orbit, single = self._single_orbits(self._profile(self.shape, self.place[1])[1:])
        seen, wander = single.observed(OBSERVED)[0], self.ephemeris.wander
        if not wander or seen.sum() < 3:
            return self
        (late,), (error,) = single.sizes(seen)
        offset = wander.offset_at(orbit[seen]) + late.clip(*self.shape.width * np.r_[-0.3, 0.3])
        offset = shrink(orbit[seen], offset, error, 1)
        # The mean drift belongs to the period.
        drift, shift = np.polyfit(orbit[seen], offset, 1)
        period, epoch = self.period + drift, self.ephemeris.epoch + shift
        rest = offset - shift - drift * orbit[seen]
        is_real = np.std(rest) > LEAST_WANDER * self.shape.width
        wander = Schedule(period, orbit[seen], rest, epoch) if is_real else None
        return replace(self, ephemeris=Ephemeris(period, epoch, self.ephemeris.schedule, wander))

    def fitted(self) -> "Signal":
        """Fit the ephemeris and the shape by least squares. The depth is solved for."""
        orbit, lag, first = *self.place, self.shape
        inside = orbit[np.abs(lag) < first.duration / 2 + self._exposures]
        if not len(inside):
            return self
        # The period is fitted unless the transits follow a schedule.
        n_orbits = np.ptp(inside) * (not (self.ephemeris.wander or self.ephemeris.schedule))
        later = (orbit - inside.min()) / n_orbits if n_orbits else 0 * orbit
        flux = self._white[:, 1]
        # A central transit's ingress is the radius ratio of its width, and a usual one's is longer.
        ingress = np.clip(2 * np.sqrt(first.depth), SHORTEST_INGRESS, 1)
        usual = np.array([0, 0, 0, np.log(ingress / INGRESS), 0])

        def shape(x: Floats) -> Transit:
            width = first.width * np.exp(x[2])
            return Transit(0.0, width, width * INGRESS * np.exp(x[3]), ROUNDNESS + x[4], 1.0)

        def dips(x: Floats) -> Floats:
            return self._profile(shape(x), lag - first.width * (x[0] + (x[1] - x[0]) * later))

        def residuals(x: Floats) -> Floats:
            white = self._whitened(dips(x)[:1].T)[:, 0]
            return np.append(flux - white * _size(white, flux), (x - usual) / SPREADS)

        def jacobian(x: Floats) -> Floats:
            dip, delay = dips(x)
            changes = [(dips(x + 1e-3 * axis)[0] - dip) / 1e-3 for axis in np.eye(5)[2:]]
            shifts = first.width * delay * np.array([1 - later, later])
            white = self._whitened(np.column_stack([dip, *shifts, *changes]))
            dip, slopes = white[:, 0], white[:, 1:]
            slopes = slopes - np.outer(dip, dip @ slopes / (dip @ dip + 1e-300))
            return np.vstack([-_size(dip, flux) * slopes, np.diag(1 / SPREADS)])

        widest = max(min(np.log(WIDEST_DIP * self.period / first.width), 1.0), 1e-3)
        narrowest = np.clip(np.log(BRIEFEST * self.exposure / first.width + 1e-9), -1.0, 0.0)
        lower = [-1, -1, narrowest, np.log(SHORTEST_INGRESS / INGRESS), -ROUNDNESS]
        upper = [1, 1, widest, -np.log(INGRESS), 1 - ROUNDNESS]
        start = [
            0,
            0,
            0,
            np.log(first.ingress / first.width / INGRESS),
            first.roundness - ROUNDNESS,
        ]
        fit = partial(optimize.least_squares, x_scale=SPREADS, ftol=0.3 / len(flux), max_nfev=15)
        x = fit(residuals, np.clip(start, lower, upper), jacobian, (lower, upper)).x
        depth = _size(self._whitened(dips(x)[:1].T)[:, 0], flux)
        drift = first.width * (x[1] - x[0]) / n_orbits if n_orbits else 0.0
        ephemeris = self.ephemeris.later(first.width * x[0] - drift * inside.min())
        return Signal(
            self.data,
            replace(ephemeris, period=self.period + drift),
            replace(shape(x), depth=max(depth, 1e-9)),
        )


def _size(dip: Floats, flux: Floats) -> float:
    return max(float(dip @ flux / (dip @ dip + 1e-300)), 0.0)
