"""From a fitted model to all that is quoted of it: values, errors and physical quantities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import astropy.units as u
import numpy as np

from ...core.arrays import Floats
from ...physics.host import (
    PASSBANDS,
    Star,
    brightness_temperature,
    contrast_of,
    heated_to,
    insolation,
)
from ...physics.orbit import KeplerOrbit
from ...results.tables.cells import Number
from ..inference.priors import Uniform
from ..inference.sampler import Walkers, briefly_sampled
from ..model.parameters import Key, Parameters, difference
from ..model.setup import ANGLES, Band, Setup
from .data import OnCadences
from .knots import Knots
from .optimum import Optimum

#: The range of the factor by which heat is redistributed, as `heated_to` takes it.
REDISTRIBUTION = (1 / 4, 2 / 3)
#: The flux that each temperature rests on.
GLOWS = {"day_temperature": "eclipse_depth", "night_temperature": "night_side"}

# The radius, in the Earth's, from which a planet is a giant.
GIANT = 6.0

# A warning is given if the chain ends with fewer independent samples than this.
TOO_FEW = 130
# The quoted position aims to keep each parameter within this fraction of its error from its median.
NEAR_MEDIAN = 0.05
# A relative error under this comes from rounding, and is quoted as 0.
ROUNDING = 1e-14
# So many draws, so many times wider than the posterior, show what a system's models can change.
N_DRAWS, DRAWS_WIDER = 200, 2.0
# A planet may graze if at least this part of its samples do.
GRAZING_SHARE = 0.3
# Its radius then has only a lower limit, if the upper error at two sigma is this many times the
# lower one at one sigma. For a Gaussian that ratio is 2.
LOPSIDED_RATIO = 6.0
# A temperature has only an upper limit if its flux is negative in this part of the samples.
DARK = 0.01


def physical(
    setup: Setup, v: Mapping[str, Floats], star: Star, rng: np.random.Generator | None
) -> dict[str, Floats]:
    """Return physical quantities from the planet's parameters ``v``, and the star's values.

    With ``rng``, what is only assumed is drawn too.
    """
    shape, found = v["a_over_r"].shape, {}
    drawn = star.draws(shape, rng) if rng else star.means
    if (radius := star.radius(drawn, v["density"])) is not None:
        for name in (each for each in v if each.startswith("radius_ratio")):
            found[name.replace("_ratio", "", 1)] = v[name] * radius * u.R_sun.to(u.R_earth)
            found[name.replace("ratio", "jupiter", 1)] = v[name] * radius * u.R_sun.to(u.R_jup)
        found["semi_major_axis"] = v["a_over_r"] * radius * u.R_sun.to(u.au)
    if star.teff:
        found["insolation"] = insolation(drawn["teff"], v["a_over_r"], v.get("eccentricity", 0.0))
        found["equilibrium_temperature"] = heated_to(drawn["teff"], v["a_over_r"], 1 / 4)
    spread = rng.uniform(*REDISTRIBUTION, shape) if rng else sum(REDISTRIBUTION) / 2
    for band in setup.light_bands:
        own = _of_eclipse(v, band, drawn.get("teff"), spread)
        found |= own if band == setup.light_bands[0] else {}
        found |= {band.key(name): each for name, each in own.items() if len(setup.bands) > 1}
    return found | {f"star_{name}": each * np.ones(shape) for name, each in drawn.items()}


def _of_eclipse(
    v: Mapping[str, Floats], band: Band, teff: Floats | None, redistribution: Floats | float
) -> dict[str, Floats]:
    orbit = KeplerOrbit(1.0, 1.0, 0.0, v.get("eccentricity", 0.0), v.get("omega", 90.0))
    distance, area = v["a_over_r"] * orbit.distance(np.pi), _in(band, v, "radius_ratio") ** 2
    found = {"albedo": _in(band, v, "eclipse_depth") / area * distance**2}
    if teff is None or band.mission not in PASSBANDS:
        return found
    glow = contrast_of(heated_to(teff, distance, redistribution), teff, band.mission)
    found["net_albedo"] = found["albedo"] - glow * distance**2
    for name, light in GLOWS.items():
        contrast = _in(band, v, light) / area
        # A flux that the noise made negative limits the temperature as a flux of 0 would.
        contrast = contrast - min(float(np.median(contrast)), 0.0)
        found[name] = brightness_temperature(contrast, teff, band.mission)
    return found


def _in(band: Band, v: Mapping[str, Floats], name: str) -> Floats:
    return v.get(band.key(name), v[name])


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The planets' priors and likelihood. The sequences have an entry for each planet."""

    knots: Knots
    parameters: Parameters
    coordinates: dict[Key, float]  #: Those of the quoted values.
    epoch: float  #: The Julian date of day 0.
    #: What unlike transits add to the covariance of the mean depth's logarithm, epoch and period.
    scatters: Sequence[Floats]
    timed_orbits: Sequence[float]  #: The orbit whose time is quoted.

    def values(
        self, index: int, positions: Floats, rng: np.random.Generator | None = None
    ) -> dict[str, Floats]:
        """Return all quantities of one planet. With ``rng``, the star's values are drawn too."""
        parameters, star = self.parameters, self.parameters.star
        # The star has its own generator, so that all planets can get the same draws.
        of_star = rng and np.random.default_rng(rng.integers(2**32))
        setup = parameters.planets[index]
        values = parameters.quoted(index, self.widened(index, positions, rng) if rng else positions)
        for name, middle in self._middles[index].items():
            values[name] = middle + np.asarray(difference(name, values[name], middle))
        days = setup.ephemeris.epoch + values["t0"] + self.timed_orbits[index] * values["period"]
        if (schedule := setup.ephemeris.schedule) and not setup.mean_period:
            days = days + schedule.offset_at(np.rint(days / schedule.period))
        values["mid_transit"] = self.epoch + days
        values |= physical(setup, values, star, of_star)
        lost = {key for n in setup.unmeasured for key in (n, *(b.key(n) for b in setup.bands))}
        values |= {name: np.nan * values[name] for name in lost & set(values)}
        # A dilution of exactly 0 was neither given nor fitted, so it is not quoted.
        return {k: each for k, each in values.items() if each.any() or not k.startswith("dilution")}

    def quoted_names(self, index: int) -> tuple[str, ...]:
        """Only a giant is given in Jupiters too."""
        values = self.values(index, self.position[None])
        is_giant = "radius" in values and values["radius"][0] > GIANT
        return tuple(name for name in values if is_giant or not name.startswith("radius_jupiter"))

    def widened(self, index: int, positions: Floats, rng: np.random.Generator) -> Floats:
        """Add to samples the error that unlike transits give their mean depth, epoch and period."""
        if not self.scatters[index].any():
            return positions
        draws = rng.multivariate_normal(np.zeros(3), self.scatters[index], len(positions), "ignore")
        changes, positions = dict(zip(("area", "t0", "period"), draws.T, strict=True)), +positions
        for k, ((owner, name), prior) in enumerate(self.parameters.priors.items()):
            if owner == self.parameters.planets[index].name and name in changes:
                assert not isinstance(prior, Uniform)
                positions[:, k] += changes[name] / prior.sigma
        return positions

    @cached_property
    def position(self) -> Floats:
        return self.parameters.position(self.coordinates)

    @cached_property
    def _middles(self) -> list[dict[str, float]]:
        """For each planet, the quoted angles, about which their samples are unwrapped."""
        middles = []
        for index, setup in enumerate(self.parameters.planets):
            values = self.parameters.quoted(index, self.position[None])
            own = {n: float(x[0]) for n, x in values.items() if n.startswith(tuple(ANGLES))}
            if "omega" in own and "omega" not in setup.given:
                own["omega"] %= 360
            if "tilt" in own:
                own["tilt"] = float(difference("tilt", own["tilt"], 0.0))
            middles.append(own)
        return middles


@dataclass(frozen=True, eq=False)
class PlanetSampling:
    """How to sample some ``names`` of one ``planet`` or, for None, all values of all planets."""

    model: FittedModel
    planet: int | None = None
    names: tuple[str, ...] = ()

    def walkers(self, rng: np.random.Generator) -> Walkers:
        """Return walkers that are warmed up. A converged chain is long, so half are enough."""
        misfit = self.model.knots.misfit(self.model.parameters)
        walkers = briefly_sampled(misfit, self.model.position, rng).walkers
        return walkers.at(walkers.positions[::2])

    def named(self, positions: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        if self.planet is not None:
            values = self.model.values(self.planet, positions, rng)
            return {name: values[name] for name in self.names}
        seed = rng.integers(2**32)  # All planets get the same draws of their star.
        return {
            f"{setup.name}.{name}": values[name]
            for k, setup in enumerate(self.model.parameters.planets)
            for values in [self.model.values(k, positions, np.random.default_rng(seed))]
            for name in self.model.quoted_names(k)
        }


@dataclass(frozen=True, eq=False)
class Estimates:
    """One planet's quantities by name, and the covariance of those in its setup's ``names``."""

    numbers: dict[str, Number]
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Summary:
    """A sampled posterior. ``best`` is at the quoted values."""

    best: Optimum
    model: FittedModel
    samples: Floats
    n_independent: float

    @classmethod
    def of(cls, best: Optimum, epoch: float, at_median: bool = True) -> "Summary":
        """Sample about the likeliest values. ``epoch`` is the Julian date of day 0."""
        rng = np.random.default_rng(0)  # Seeded, so that a fit is repeatable.
        best = _compressed(best, rng) if len(best.parameters.planets) > 1 else best
        chain = briefly_sampled(best.misfit, best.position, rng)
        best = _at_median(best, chain.samples).relevelled() if at_median else best
        planets = range(len(best.parameters.planets))
        model = FittedModel(
            knots=best.expansion.knots,
            parameters=best.parameters,
            coordinates=best.parameters.coordinates(best.position),
            epoch=epoch,
            scatters=[_scatter(best, index) for index in planets],
            timed_orbits=(),
        )
        timed = [_timed_orbit(model, index, chain.samples) for index in planets]
        return cls(best, replace(model, timed_orbits=timed), chain.samples, chain.n_independent)

    def estimates(self, index: int) -> Estimates:
        quoted = self.model.values(index, self.best.position[None])
        values = {name: float(each[0]) for name, each in quoted.items()}
        samples = self.model.values(index, self.samples, np.random.default_rng(0))
        errors = {name: error_about(samples[name] - value) for name, value in values.items()}
        # A parameter that follows from fixed ones can still vary by rounding.
        errors = {name: x * (x > ROUNDING * abs(values[name])) for name, x in errors.items()}
        names = self.best.parameters.planets[index].names
        sizes = np.array([errors[name] for name in names])
        scores = np.array([(samples[n] - values[n]) / (errors[n] or np.inf) for n in names])
        # A long tail must not decide the correlations alone.
        scatter = np.cov(scores.clip(-4, 4))
        spread = np.sqrt(np.diag(scatter)) + 1e-300
        lower, upper = _lower_limits(samples), _upper_limits(samples)
        errors |= dict.fromkeys([*lower, *upper], np.inf)
        errors |= {f"star_{name}": x for name, (_, x) in self.best.parameters.star.given.items()}
        numbers = {
            n: Number(values[n], (errors[n],), lower.get(n, np.nan), upper.get(n, np.nan))
            for n in self.model.quoted_names(index)
        }
        return Estimates(numbers, scatter * np.outer(*[sizes / spread] * 2))


def _compressed(best: Optimum, rng: np.random.Generator) -> Optimum:
    """Spare a system's chain the work that would grow as the square of its planets' number."""
    covariance = DRAWS_WIDER**2 * best.misfit.covariance(best.position)
    draws = rng.multivariate_normal(best.position, covariance, N_DRAWS, "ignore")
    # The posterior may have further peaks anywhere along a planet's ridge.
    ridges = [each.ridge for each in best.misfit.groups if each.ridge is not None]
    draws[::2, ridges] = rng.normal(size=(N_DRAWS // 2, len(ridges)))
    knots = best.expansion.knots.compressed(best.parameters, draws)
    return replace(best, expansion=replace(best.expansion, knots=knots))


def _lower_limits(samples: dict[str, Floats]) -> dict[str, float]:
    """A larger planet that grazes more gives the same dip, so only the prior ends that tail."""
    radius, impact = samples["radius_ratio"], samples["impact"]
    low, median, high = np.quantile(radius, [0.159, 0.5, 0.977])
    if np.mean(impact > 1 - radius) < GRAZING_SHARE or high - median <= LOPSIDED_RATIO * (
        median - low
    ):
        return {}
    # The light of a companion that shines grows with its radius.
    names = [name for name in samples if name.startswith(("radius", "impact", "eclipse_depth"))]
    limits = {name: float(np.quantile(samples[name], 0.05)) for name in names}
    return {name: limit for name, limit in limits.items() if limit > 0}


def _upper_limits(samples: dict[str, Floats]) -> dict[str, float]:
    """A side whose light may be 0 may have any low temperature."""
    dark = (n for n in samples if n.startswith(tuple(GLOWS)) and np.mean(samples[n] == 0) > DARK)
    return {name: float(np.quantile(samples[name], 0.95)) for name in dark}


def _scatter(best: Optimum, index: int) -> Floats:
    """See `FittedModel.scatters`."""
    covariance, setup = np.zeros((3, 3)), best.parameters.planets[index]
    if isinstance(data := best.data, OnCadences) and data.scalings:
        if scalings := data.scalings[index]:
            covariance[0, 0] = scalings.mean_variance
        if shifts := data.shifts[index]:
            covariance[1:, 1:] = shifts.line_covariance
    ephemeris = setup.ephemeris
    if setup.mean_period and (schedule := ephemeris.schedule):
        orbit = schedule.epoch - (ephemeris.epoch - schedule.zero) / ephemeris.period
        line = np.vander(orbit, 2, increasing=True)
        variance = np.sum(schedule.offset**2) / (len(line) - 2)
        covariance[1:, 1:] += variance * np.linalg.inv(line.T @ line)
    return covariance


def _timed_orbit(model: FittedModel, index: int, samples: Floats) -> float:
    """The orbit whose time is least correlated with the period."""
    values = model.parameters.quoted(index, model.widened(index, samples, np.random.default_rng(0)))
    (_, both), (_, own) = np.cov(values["t0"], values["period"])
    return float(np.rint(-both / own)) if np.ptp(values["period"]) else 0.0


def error_about(differences: Floats) -> float:
    """Return the least sigma for which 1 sigma holds 68% of the samples, and 2 sigma hold 95%."""
    if not np.ptp(differences):
        return 0.0
    one, two = np.quantile(np.abs(differences), [0.6827, 0.9545])
    return float(max(one, two / 2))


def _at_median(best: Optimum, samples: Floats) -> Optimum:
    """Move to the position whose parameters are nearest their medians, and that fits the data.

    The medians themselves describe no one planet: the median radius need not give the median depth.
    """
    parameters, start = best.parameters, np.median(samples, axis=0)
    aims: list[dict[str, tuple[float, float]]] = []
    for index, setup in enumerate(parameters.planets):
        values, first = parameters.quoted(index, samples), parameters.quoted(index, start[None])
        aims.append({})
        # The density only repeats `a_over_r`. Counted twice, that would outvote the impact.
        for name in (each for each in setup.names if each != "density"):
            changes = np.asarray(difference(name, values[name], first[name]))
            middle = float(np.median(changes))
            if (error := error_about(changes - middle)) > ROUNDING * abs(first[name][0]):
                aims[-1][name] = first[name][0] + middle, NEAR_MEDIAN * error

    def from_medians(positions: Floats) -> Floats:
        pulls = [
            difference(name, values[name], middle) / width
            for index, own in enumerate(aims)
            for values in [parameters.quoted(index, positions)]
            for name, (middle, width) in own.items()
        ]
        return np.array(pulls).reshape(-1, len(positions)).T

    whole = best.misfit.with_residuals(from_medians)
    return replace(best, position=whole.best(start, settled=1.0))
