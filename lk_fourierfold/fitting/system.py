"""Fit the planets of one star: find them, put their ephemerides right, and leave out the absent."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ..checks.following import solve_following
from ..core.durations import solar_transit
from ..core.schedule import Ephemeris
from ..core.stretch import Stretch
from ..exceptions import held_back, warn
from ..inference.cadences import Cadences
from ..solver.pointing.shifts import without_signal
from ..solver.pointing.trends import with_pointing
from ..timing.schedules import folding_about, from_zero
from .model import nuisance
from .model.bands import Band
from .model.coverage import centred, covered
from .model.parameters import Parameters
from .model.setup import Asked, Given, Guess, Setup
from .model.star import Star
from .start import scan
from .start.first_look import refuse_eclipse_at_t0
from .steps.data import OnCadences
from .steps.judge import unlike_transits
from .steps.optimum import Optimum
from .steps.solve import absent, fit_data


@dataclass(frozen=True, eq=False)
class Wanted:
    """What the user says of one planet."""

    ephemeris: Ephemeris
    given: Given
    asked: Asked
    may_wander: bool  #: Whether its transits may be followed without being asked for.


@dataclass(frozen=True, eq=False)
class Start:
    """A first noise model; and each planet's ephemeris from the middle of the data, and guess."""

    cadences: Cadences
    ephemerides: list[Ephemeris]
    guesses: list[Guess]


@dataclass(frozen=True, eq=False)
class Fitted:
    """The planets and the noise, before the user's priors apply. The dicts are by planet."""

    best: Optimum | None  #: None if all were left out.
    left_out: dict[str, str]  #: Why each planet that is not in ``best`` is not.
    followed: dict[str, str]  #: What the transits do that were followed.
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class System:
    """A star's cadences, and the planets to fit. ``raw`` has positions in place of their trends."""

    raw: Sequence[Stretch]
    stretches: Sequence[Stretch]
    bands: Sequence[Band]
    star: Star
    of_star: Given
    planets: Mapping[str, Wanted]
    followed: dict[str, str] = field(default_factory=dict)

    def fitted(self) -> Fitted:
        """Fit the planets, at their true periods and along any transits that wander."""
        system, start = self, self._start()
        if (corrected := system._at_true_periods(start.guesses)) is not system:
            system, start = corrected, corrected._start()
        pairs = zip(system.planets, start.guesses, strict=True)
        system = system._following([name for name, guess in pairs if guess.uneven])
        found = system._fit(system._start() if system.followed else start)
        # Smaller shifts show only beside a fitted shape, and larger ones hide the planet.
        unlike = unlike_transits(found.best) if found.best else {}
        system = system._following([*unlike, *found.left_out])
        return found if system.followed == found.followed else system._fit(system._start())

    def _with(self, name: str, planet: Wanted) -> "System":
        return replace(self, planets={**self.planets, name: planet})

    def _following(self, names: Sequence[str]) -> "System":
        """Give these planets the schedules that their folds would follow, if there are any."""
        system = self
        for name in (each for each in names if self.planets[each].may_wander):
            own = replace(self.planets[name], may_wander=False)
            period, epoch = own.ephemeris.period, own.ephemeris.epoch
            others = [e.ephemeris.period for key, e in self.planets.items() if key != name]
            with suppress(ValueError), held_back():  # The data may be too few for a fold.
                solved = solve_following(folding_about(self.stretches, period, epoch, others), None)
                if schedule := solved.folded.schedule:
                    own = replace(own, ephemeris=Ephemeris(period, 0, from_zero(schedule, epoch)))
                    said = f"For planet {name}, the {solved.straying}, and the fit follows them."
                    system = replace(system, followed=system.followed | {name: said})
            system = system._with(name, own)
        return system

    def _start(self) -> Start:
        listed = (each.ephemeris for each in self.planets.values())
        lines = (each.about_line() if each.has_line else each for each in listed)
        ephemerides = [centred(e, self.stretches, solar_transit(e.period)) for e in lines]
        cadences, guesses = scan.starts(self.stretches, ephemerides)
        return Start(cadences, ephemerides, guesses)

    def _fit(self, start: Start) -> Fitted:
        setups, left_out = [], {}
        for name, on, guess in zip(self.planets, start.ephemerides, start.guesses, strict=True):
            try:
                setups.append(self._setup(name, on, guess))
            except ValueError as refusal:
                left_out[name] = str(refusal)
        parameters = Parameters(tuple(setups), self.star, self.of_star)
        with held_back() as said:  # A fit that is made anew must not warn.
            best = self._fit_present(OnCadences(start.cadences, ()), parameters, left_out)
        return Fitted(best, left_out, self.followed, said)

    def _at_true_periods(self, guesses: Sequence[Guess]) -> "System":
        system = self
        for (name, own), guess in zip(self.planets.items(), guesses, strict=True):
            period = own.ephemeris.period
            if "period" not in own.given and (true := own.asked.overrules(guess, period)):
                warn(
                    f"The transits of planet {name} come every {true.period:.8g} days, and not "
                    f"every {period:.8g}. That period was fitted."
                )
                system = system._with(name, replace(own, ephemeris=true))
        return system

    def _setup(self, name: str, ephemeris: Ephemeris, guess: Guess) -> Setup:
        own = self.planets[name]
        setup = Setup.of(name, ephemeris, own.given, own.asked, guess)
        setup = replace(setup, mean_period=own.ephemeris.has_line)
        setup = covered(setup, self.stretches, self.bands, self.star)
        if setup.transit_bands:
            days = ephemeris.period / 2 + (guess.eclipse_offset or 0)
            refuse_eclipse_at_t0(guess.depth, guess.eclipse_depth, days, setup.title)
        return setup

    def _fit_present(
        self, data: OnCadences, parameters: Parameters, left_out: dict[str, str]
    ) -> Optimum | None:
        """Fit the planets. Those that show no transit move to ``left_out``, with the reason."""
        if not parameters.planets:
            return None
        dark = [each for each in parameters.planets if not each.phase_curve]
        free = [curves(e) for e in dark for curves in (nuisance.phase_curve, nuisance.eclipse)]
        data = replace(data, free=free)
        best = fit_data(data, parameters)
        if cleaned := without_signal(self.raw, data.model(best.curves)):
            cadences = replace(data.cadences, stretches=list(map(with_pointing, cleaned)))
            best = fit_data(data := replace(data, cadences=cadences), parameters)
        if not (missing := absent(best)):
            return best
        for setup in (parameters.planets[k] for k in missing):
            left_out[setup.name] = (
                f"No transit of {setup.title} is significant near its ephemeris. Check its period "
                "and `t0`, or give a prior on its radius_ratio."
            )
        kept = tuple(each for each in parameters.planets if each.name not in left_out)
        return self._fit_present(data, replace(parameters, planets=kept), left_out)
