"""The one path of every fit to cadences: find the planets, put their ephemerides right, and fit."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.schedule import Ephemeris, Schedule, solar_transit
from ..core.stretch import Stretch, all_sparse
from ..exceptions import held_back, warn
from ..folding.design import visits_per_phase
from ..folding.pointing import with_pointing, without_signal
from ..noise.model import NoiseModel
from ..physics.host import Star
from ..results.checks.following import FOLLOWED, solve_following
from ..results.checks.sampling import FEW_VISITS
from ..transits.timing.schedules import folding_about, from_zero
from .model import coverage
from .model.coverage import centred, covered
from .model.parameters import Parameters
from .model.setup import Asked, Band, Given, Guess, Setup
from .nights import without_steps
from .start import refuse_eclipse_at_t0, starts
from .steps.data import OnCadences
from .steps.judge import nightly_dips, unlike_transits
from .steps.optimum import Optimum
from .steps.solve import absent, fit_data, no_transit

# A night's dip is taken for the nearest transit if it is within this part of an orbit. Further off,
# the count of the orbits is in doubt.
NIGHT_PHASE_REACH = 0.125


@dataclass(frozen=True, eq=False)
class Wanted:
    """What the user says of one planet."""

    ephemeris: Ephemeris
    given: Given
    asked: Asked
    may_wander: bool = False  #: Whether its transits may be followed without being asked for.


@dataclass(frozen=True, eq=False)
class Start:
    """The data under a first noise model, and the planets that can be fitted."""

    data: OnCadences
    parameters: Parameters
    left_out: dict[str, str]  #: Why each of the others cannot.


@dataclass(frozen=True, eq=False)
class Fitted:
    """The planets and the noise, before the user's priors apply."""

    best: Optimum | None  #: None if all were left out.
    left_out: dict[str, str]  #: Why each planet that is not in ``best`` is not.
    corrections: dict[str, str]
    warnings: list[str]

    def required(self) -> Optimum:
        if not self.best:
            raise ValueError(" ".join(self.left_out.values()))
        return self.best


@dataclass(frozen=True, eq=False)
class System:
    """A star's cadences, and the planets to fit. ``raw`` has positions in place of their trends."""

    raw: Sequence[Stretch]
    stretches: Sequence[Stretch]
    bands: Sequence[Band]
    star: Star
    of_star: Given
    planets: Mapping[str, Wanted]
    noises: Sequence[NoiseModel] | None = None  #: What a fold of the one planet has learned.
    cutoff: float = 0.0  #: The frequency in 1/day below which that fold found the flux filtered.
    #: Whether the user holds that fold. Its period then stays, and its `t0` need not be a transit.
    is_folded: bool = False
    corrections: dict[str, str] = field(default_factory=dict)

    def levelled(self) -> "System":
        """The system without any sudden steps in its nights."""
        raw, counts = zip(*map(without_steps, self.raw), strict=True)
        if not any(counts):
            return self
        said = f"The flux of a night takes {sum(counts)} sudden step(s), which were fitted too."
        stretches, corrections = list(map(with_pointing, raw)), self.corrections | {"step": said}
        return replace(self, raw=raw, stretches=stretches, noises=None, corrections=corrections)

    def fitted(self) -> Fitted:
        """Fit the planets, at their true periods and along any transits that wander."""
        system, start = self, self.start()
        if (corrected := system._at_true_periods(start.parameters.planets)) is not system:
            system, start = corrected, corrected.start()
        found = system._fit(start)
        # Small shifts show only beside a fitted shape, and large ones hide the planet.
        unlike = [*(unlike_transits(found.best) if found.best else {}), *found.left_out]
        followed = system._following(unlike)
        if followed is system and found.best:
            followed = system._to_nightly_dips(found.best, unlike)
        return found if followed is system else followed._fit(followed.start())

    def start(self) -> Start:
        listed = (each.ephemeris for each in self.planets.values())
        lines = (each.about_line() if each.has_line else each for each in listed)
        ephemerides = [centred(e, self.stretches, solar_transit(e.period)) for e in lines]
        held = [bool({"period", "t0"} & set(each.given.fixed)) for each in self.planets.values()]
        # A start on a fold's noise is quick, but misses an eclipse that is faint or very long.
        quick = not any(each.asked.eclipse for each in self.planets.values())
        quick &= has_enough_orbits(self.stretches, ephemerides[0].period)
        noises = self.noises if quick else None
        cadences, guesses = starts(self.stretches, ephemerides, held, noises, self.is_folded)
        setups, left_out = [], {}
        for name, ephemeris, guess in zip(self.planets, ephemerides, guesses, strict=True):
            try:
                setups.append(self._setup(name, ephemeris, guess))
            except ValueError as refusal:
                left_out[name] = str(refusal)
        data = OnCadences(cadences, coverage.beside(setups), self.cutoff)
        return Start(data, Parameters(tuple(setups), self.star, self.of_star), left_out)

    def following(self, name: str, ephemeris: Ephemeris, straying: str) -> "System":
        """Record that a planet's transits are followed. ``straying`` says what they do."""
        said = f"For planet {name}, the {straying}, and the fit follows them."
        said = f"{self.corrections.get(FOLLOWED, '')} {said}".strip()
        if not (line := ephemeris.about_line()).schedule:  # A steady drift is only another period.
            return self._on(name, line)
        system = self._on(name, ephemeris)
        return replace(system, corrections=self.corrections | {FOLLOWED: said})

    def _on(self, name: str, ephemeris: Ephemeris) -> "System":
        planet = replace(self.planets[name], ephemeris=ephemeris)
        return replace(self, planets={**self.planets, name: planet})

    def _following(self, names: Sequence[str]) -> "System":
        """Give these planets the schedules that their folds would follow, if there are any."""
        system = self
        for name in (each for each in names if self.planets[each].may_wander and not self.noises):
            period, epoch = self.planets[name].ephemeris.period, self.planets[name].ephemeris.epoch
            others = [e.ephemeris.period for key, e in self.planets.items() if key != name]
            with suppress(ValueError), held_back():  # The data may be too few for a fold.
                solved = solve_following(folding_about(self.stretches, period, epoch, others), None)
                if schedule := solved.folded.schedule:
                    along = Ephemeris(period, 0, from_zero(schedule, epoch))
                    system = system.following(name, along, solved.straying)
        return system

    def _to_nightly_dips(self, best: Optimum, unlike: Sequence[str]) -> "System":
        """Move a planet's transits to the nights' own dips, if they miss some or are ``unlike``."""
        system, found = self, nightly_dips(best)
        time = np.concatenate([each.time for each in self.stretches])
        for index, (setup, curve) in enumerate(
            zip(best.parameters.planets, best.curves, strict=True)
        ):
            fitted, period = curve.ephemeris, curve.ephemeris.period
            own = [e for e in found if e.planet == index and e.is_alike]
            own = [each for each in own if abs(each.late) < NIGHT_PHASE_REACH * period]
            strays = any(setup.name in unlike or not each.is_fitted for each in own)
            if not (strays and self.planets[setup.name].may_wander):
                continue
            moved = {each.orbit: each.date for each in own}
            seen = np.unique(fitted.place(time[fitted.within(setup.guess.duration / 2, time)])[0])
            dates = dict(zip(seen.astype(int), fitted.dates(seen), strict=True)) | moved
            orbit, date = map(np.array, zip(*sorted(dates.items()), strict=True))
            schedule = Schedule(period, orbit, date - fitted.epoch - orbit * period)
            along = Ephemeris(period, 0.0, from_zero(schedule, fitted.epoch))
            straying = "single nights' transits keep no one period"
            system = system.following(setup.name, along, straying)
        return system

    def _at_true_periods(self, setups: Sequence[Setup]) -> "System":
        system = self
        for setup in setups:
            if true := setup.true_ephemeris:
                warn(
                    f"The transits of {setup.title} come every {true.period:.8g} days, and not "
                    f"every {setup.ephemeris.period:.8g}. That period was fitted."
                )
                system = replace(system._on(setup.name, true), noises=None)
        return system

    def _setup(self, name: str, ephemeris: Ephemeris, guess: Guess) -> Setup:
        own = self.planets[name]
        if not guess.drift:  # A drift counts from the epoch that it was found on.
            dip = centred(ephemeris.later(guess.centre), self.stretches, guess.duration)
            ephemeris = dip.later(-guess.centre)
        setup = Setup.of(name, ephemeris, own.given, own.asked, guess)
        setup = replace(setup, mean_period=own.ephemeris.has_line)
        setup = covered(setup, self.stretches, self.bands, self.star)
        if setup.transit_bands:
            refuse_eclipse_at_t0(setup)
            if self.is_folded and not guess.is_believed:
                raise ValueError(no_transit(name))
        if self.is_folded and (true := setup.true_ephemeris):
            twins = round(ephemeris.period / true.period) == 2
            raise ValueError(
                f"The transits come every {true.period:.8g} days, and not at the fold's period of "
                f"{ephemeris.period:.8g}. Fold at their period, with `t0` later by "
                f"{math.remainder(true.epoch, true.period):.6g} days."
                + " For a binary, use `fit_phase_curve`."
                * twins
            )
        return setup

    def _fit(self, start: Start) -> Fitted:
        """Fit the planets, and then again without those that show no transit."""
        data, parameters, left_out = start.data, start.parameters, dict(start.left_out)
        while parameters.planets:
            with held_back() as said:  # A fit that is made anew must not warn.
                best = fit_data(data, parameters)
                if cleaned := without_signal(self.raw, data.model(best.curves)):
                    cadences = replace(data.cadences, stretches=list(map(with_pointing, cleaned)))
                    best = fit_data(data := replace(data, cadences=cadences), parameters)
            if not (missing := absent(best)):
                return Fitted(best, left_out, self.corrections, said)
            left_out |= missing
            kept = tuple(each for each in parameters.planets if each.name not in left_out)
            parameters = replace(parameters, planets=kept)
            data = replace(data, free=coverage.beside(kept))
        return Fitted(None, left_out, self.corrections, [])


def has_enough_orbits(stretches: Sequence[Stretch], period: float) -> bool:
    """Whether a fold learns the noise well. Among few orbits, it takes much of that for signal."""
    return all_sparse(stretches) or visits_per_phase(stretches, period) >= FEW_VISITS
