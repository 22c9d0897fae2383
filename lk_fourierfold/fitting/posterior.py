"""Sample a fit's posterior with emcee."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from astropy.table import Table

from ..core.arrays import Floats, is_whole
from ..core.printing import with_error
from ..core.progress import progress_bar
from ..exceptions import warn
from ..plotting.corner import plot_corner
from ..plotting.style import Panels

# Walkers for each coordinate, and the fewest.
WALKERS, MIN_WALKERS = 4, 16
# A chain has converged once it is this many times its autocorrelation time long, as emcee advises.
CONVERGED = 50
# So many of those times are cut from its start. It is judged after every so many steps.
BURN_IN, CHECK_EVERY = 5, 250
# The chain is thinned to about so many samples at most.
MAX_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class Target:
    """A posterior, with a position near its peak and a rough covariance."""

    log_probability: Callable[[Floats], float]
    position: Floats
    covariance: Floats
    bounds: tuple[Floats, Floats]
    named: Callable[[Floats], Mapping[str, float]]  #: What is quoted at a position.


@dataclass(frozen=True, eq=False)
class Posterior:
    """Samples of a fit's parameters.

    Attributes
    ----------
    samples : Table
        A column for each parameter, derived ones too.
    converged : bool
        Whether the chain is at least 50 times as long as its autocorrelation time.
    n_steps : int
    autocorrelation_time : float
        The longest of any parameter, in steps.
    """

    samples: Table
    converged: bool
    n_steps: int
    autocorrelation_time: float

    def to_table(self) -> Table:
        """Return each parameter's median, and how far the 16th and 84th percentiles lie from it.

        Returns
        -------
        Table
            With ``parameter``, ``value``, ``minus`` and ``plus``. Its ``write`` makes LaTeX or CSV.
        """
        low, median, high = np.percentile(
            list(self.samples.columns.values()), [15.87, 50, 84.13], axis=1
        )
        columns = self.samples.colnames, median, median - low, high - median
        return rounded(Table(columns, names=("parameter", "value", "minus", "plus")))

    def plot_corner(self, names: list[str] | None = None) -> Panels:
        """Plot each parameter against each other.

        Parameters
        ----------
        names : list of str, optional
            By default, all that vary.

        Returns
        -------
        (n, n) array of Axes
        """
        varying = [name for name in self.samples.colnames if np.ptp(self.samples[name]) > 0]
        if unknown := [name for name in names or () if name not in varying]:
            raise ValueError(f"{unknown[0]!r} is none of the parameters that vary: {varying}.")
        return plot_corner({name: np.asarray(self.samples[name]) for name in names or varying})

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        rows = [
            f"  {name:<14} = {with_error(value, (a + b) / 2)}"
            for name, value, a, b in self.to_table()
        ]
        return "\n".join([f"Posterior: {len(self.samples)} samples, {state}", *rows])

    def _repr_html_(self) -> str:
        return f"<p>{repr(self).splitlines()[0]}</p>{self.to_table()._repr_html_()}"


def rounded(table: Table) -> Table:
    """Shown and written to the digits that a paper needs. The numbers keep all theirs."""
    for name in table.colnames[1:]:
        table[name].info.format = ".6g" if name == "value" else ".2g"
    return table


def sample(target: Target, max_steps: int, seed: int | None, progress: bool) -> Posterior:
    """See `FitResult.sample`."""
    try:
        import emcee
    except ImportError:
        raise ImportError("`sample` needs emcee: pip install 'lk-fourierfold[sampling]'") from None
    if not is_whole(max_steps) or max_steps < 10:
        raise ValueError(f"`max_steps` must be a whole number from 10, not {max_steps!r}.")
    if not np.isfinite(target.covariance).all():
        raise ValueError(
            "Some errors of this fit are infinite. Fix those parameters, and fit again."
        )
    (lower, upper), rng = target.bounds, np.random.default_rng(seed)

    def log_probability(position: Floats) -> float:
        inside = np.all((lower <= position) & (position <= upper))
        value = target.log_probability(position) if inside else -np.inf
        return value if np.isfinite(value) else -np.inf

    # The walkers start close together, and are reflected into the bounds.
    size, count = np.sqrt(np.diag(target.covariance)), len(target.position)
    draws = rng.multivariate_normal(
        np.zeros(count), target.covariance / np.outer(size, size), max(WALKERS * count, MIN_WALKERS)
    )
    start = target.position + 0.2 * size * draws
    start = np.where(
        start < lower, 2 * lower - start, np.where(start > upper, 2 * upper - start, start)
    )
    moves = [(emcee.moves.DEMove(), 0.9), (emcee.moves.DEMove(gamma0=1.0), 0.1)]
    sampler = emcee.EnsembleSampler(*start.shape, log_probability, moves=moves)
    state = emcee.State(start, random_state=np.random.RandomState(rng.integers(2**32)).get_state())
    with progress_bar(max_steps, "step", progress) as bar:
        for _ in sampler.sample(state, iterations=max_steps):
            bar.update()
            if (
                sampler.iteration % CHECK_EVERY == 0
                and sampler.iteration > CONVERGED * sampler.get_autocorr_time(tol=0).max()
            ):
                break
    steps, time = sampler.iteration, float(sampler.get_autocorr_time(tol=0).max())
    if not (converged := steps > CONVERGED * time):
        warn(
            f"The chain has not converged: its {steps} steps are only {steps / time:.0f} times its "
            f"autocorrelation time. Raise `max_steps`, or give the fit `priors`."
        )
    skipped = int(np.fmin(BURN_IN * time, steps / 2))
    chain = sampler.get_chain(
        discard=skipped, thin=1 + steps * len(start) // MAX_SAMPLES, flat=True
    )
    return Posterior(Table([dict(target.named(each)) for each in chain]), converged, steps, time)
