"""Sample a fit's posterior briefly, and sum it up as values and errors."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...inference.sampler import briefly_sampled
from ...tables.cells import Number
from ..model.parameters import difference
from ..model.quantities import GLOWS
from .data import OnCadences
from .fitted_model import FittedModel
from .optimum import Optimum

# A warning is given if the chain ends with fewer independent samples than this.
TOO_FEW = 130
# The quoted position aims to keep each parameter within this fraction of its error from its median.
NEAR_MEDIAN = 0.05
# A relative error under this comes from rounding, and is quoted as 0.
ROUNDING = 1e-14
# So many draws, so many times wider than the posterior, show what a system's models can change.
N_DRAWS, DRAWS_WIDER = 200, 2.0
# A planet may graze if at least this part of its samples do.
GRAZING = 0.3
# Its radius then has only a lower limit, if the upper error at two sigma is this many times the
# lower one at one sigma. For a Gaussian that ratio is 2.
LOPSIDED = 6.0
# A temperature has only an upper limit if its flux is negative in this part of the samples.
DARK = 0.01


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
    if np.mean(impact > 1 - radius) < GRAZING or high - median <= LOPSIDED * (median - low):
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
