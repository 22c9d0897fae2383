"""Sample a fit's posterior briefly, and sum it up as values and errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.progress import steps
from ...inference.priors import Uniform
from ...inference.sampler import Walkers, autocorrelation_time
from ..model.parameters import difference
from ..model.quantities import physical
from ..model.setup import Setup
from .data import OnCadences
from .optimum import Optimum

# The number of walkers in the chain.
N_WALKERS = 64
# The chain grows by these numbers of steps, until it holds enough independent samples.
STAGES = (40, 60, 100, 100)
# With this many independent samples, values are good to 0.05 of their errors, and errors to 8%.
ENOUGH = 600
# A warning is given if the chain ends with fewer independent samples than this.
TOO_FEW = 130
# The quoted position aims to keep each parameter within this fraction of its error from its median.
NEAR_MEDIAN = 0.05
# The chain is thinned to about this many samples at most.
MAX_SAMPLES = 6000
# A relative error under this comes from rounding, and is quoted as 0.
ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Summary:
    """A sampled posterior. ``best`` is at the quoted values; ``epoch`` is day 0's Julian date."""

    best: Optimum
    walkers: Walkers
    samples: Floats
    n_independent: float
    epoch: float

    @classmethod
    def of(cls, best: Optimum, epoch: float) -> "Summary":
        # Seeded, so that a fit is repeatable.
        rng, misfit = np.random.default_rng(0), best.misfit
        walkers = Walkers.warmed_up(
            misfit, best.position, misfit.covariance(best.position), N_WALKERS, rng
        )
        chains = []
        for n_steps in steps(STAGES, "Sampling"):
            chains.append(walkers.run(n_steps, rng))
            walkers = walkers.adapted(chains[-1])
            # A first stage that did not suffice was still warming up, and would bias the medians.
            # It is dropped before the count, which must be of the samples that are kept.
            chain = np.concatenate(chains[1:] or chains)
            if (count := len(chain) * N_WALKERS / autocorrelation_time(chain)) > ENOUGH:
                break
        samples = chain[:: 1 + len(chain) * N_WALKERS // MAX_SAMPLES].reshape(-1, chain.shape[2])
        return cls(_at_median(best, samples), walkers, samples, count, epoch)

    def values(
        self, index: int, positions: Floats, rng: np.random.Generator | None = None
    ) -> dict[str, Floats]:
        """Return all quantities of one planet. With ``rng``, the star's values are drawn too."""
        parameters, star = self.best.parameters, self.best.parameters.star
        # The star is drawn first, so that all planets can get the same draws.
        drawn = star.draws((len(positions),), rng) if rng else star.means
        setup = parameters.planets[index]
        values = parameters.quoted(
            index, self._widened(index, positions, rng) if rng else positions
        )
        for name, middle in self._middles[index].items():
            values[name] = middle + np.asarray(difference(name, values[name], middle))
        orbit = self._timed_orbits[index]
        days = setup.ephemeris.epoch + values["t0"] + orbit * values["period"]
        if (schedule := setup.ephemeris.schedule) and not setup.mean_period:
            days = days + schedule.offset_at(np.rint(days / schedule.period))
        values["mid_transit"] = self.epoch + days
        values |= physical(setup, values, star, drawn)
        lost = {key for n in setup.unmeasured for key in (n, *(b.key(n) for b in setup.bands))}
        values |= {name: np.nan * values[name] for name in lost & set(values)}
        # A dilution of exactly 0 was neither given nor fitted, so it is not quoted.
        return {k: each for k, each in values.items() if each.any() or not k.startswith("dilution")}

    def estimates(self, index: int) -> tuple[dict[str, float], dict[str, float], Floats]:
        """Return one planet's values and errors, and the covariance of those in ``setup.names``."""
        values = {k: float(x[0]) for k, x in self.values(index, self.best.position[None]).items()}
        samples = self.values(index, self.samples, np.random.default_rng(0))
        errors = {name: error_about(samples[name] - value) for name, value in values.items()}
        # A parameter that follows from fixed ones can still vary by rounding.
        errors = {name: x * (x > ROUNDING * abs(values[name])) for name, x in errors.items()}
        names = self.best.parameters.planets[index].names
        sizes = np.array([errors[name] for name in names])
        # A long tail must not decide the correlations alone.
        scores = np.array([(samples[n] - values[n]) / (errors[n] or np.inf) for n in names]).clip(
            -4, 4
        )
        scatter = np.cov(scores)
        spread = np.sqrt(np.diag(scatter)) + 1e-300
        return values, errors, scatter * np.outer(*[sizes / spread] * 2)

    def _widened(self, index: int, positions: Floats, rng: np.random.Generator) -> Floats:
        """Add to samples the error that unlike transits give their mean depth, epoch and period."""
        data, parameters, count = self.best.data, self.best.parameters, len(positions)
        if not isinstance(data, OnCadences):
            return positions
        changes, positions = {}, positions.copy()
        if scalings := data.scalings[index]:
            changes["area"] = rng.normal(0, np.sqrt(scalings.mean_variance), count)
        of_line = [shifts.line_covariance] if (shifts := data.shifts[index]) else []
        if of_line := of_line + _of_mean_period(parameters.planets[index]):
            draws = rng.multivariate_normal([0, 0], np.sum(of_line, axis=0), count, "ignore")
            changes |= {"t0": draws[:, 0], "period": draws[:, 1]}
        for k, ((owner, name), prior) in enumerate(parameters.priors.items()):
            if owner == parameters.planets[index].name and name in changes:
                assert not isinstance(prior, Uniform)
                positions[:, k] += changes[name] / prior.sigma
        return positions

    @cached_property
    def _middles(self) -> list[dict[str, float]]:
        """For each planet, the quoted angles, about which their samples are unwrapped."""
        middles = []
        for index, setup in enumerate(self.best.parameters.planets):
            values = self.best.parameters.quoted(index, self.best.position[None])
            own = {name: float(x[0]) for name, x in values.items() if name.startswith("offset")}
            if setup.eccentric:
                omega = float(values["omega"][0])
                own["omega"] = omega if "omega" in setup.given else omega % 360
            middles.append(own)
        return middles

    @cached_property
    def _timed_orbits(self) -> list[float]:
        """For each planet, the orbit whose time is least correlated with the period."""
        orbits = []
        for index in range(len(self.best.parameters.planets)):
            positions = self._widened(index, self.samples, np.random.default_rng(0))
            values = self.best.parameters.quoted(index, positions)
            (_, both), (_, own) = np.cov(values["t0"], values["period"])
            orbits.append(float(np.rint(-both / own)) if np.ptp(values["period"]) else 0.0)
        return orbits


def _of_mean_period(setup: Setup) -> list[Floats]:
    """The covariance that a schedule's scatter adds to the epoch and period of its line, if any."""
    ephemeris = setup.ephemeris
    if not (setup.mean_period and (schedule := ephemeris.schedule)):
        return []
    line = np.vander(schedule.epoch - (ephemeris.epoch - schedule.zero) / ephemeris.period, 2, True)
    return [np.sum(schedule.offset**2) / (len(line) - 2) * np.linalg.inv(line.T @ line)]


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
