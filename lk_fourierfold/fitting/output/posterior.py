"""A fit's posterior, and the table that it shares with the fit."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.table import Table

from ...core.arrays import Floats, is_whole
from ...core.clock import BJD, UNDATED
from ...core.progress import progress_bar
from ...core.stretch import wavelength
from ...exceptions import warn
from ...results.tables.cells import LABELS, label_of, split
from ...results.tables.table import ResultTable
from ...results.tables.text import Reported
from ...show.fits import plot_corner
from ...show.style import Panels
from ..inference.sampler import SHORTER_STEPS, Walkers, autocorrelation_time
from ..model.setup import TRANSIT
from ..steps.summary import PlanetSampling

# A chain has converged once it is this many autocorrelation times long, as emcee's manual advises.
CONVERGED = 50
# The chain is first judged after this many steps, and next when it should have converged.
FIRST_CHECK = 150
# If the autocorrelation time is over this many steps, the proposals are learned anew, and the chain
# starts again with shorter steps.
SLOW_MIXING_STEPS = 25.0


def quantity_table(
    columns: Mapping[str, Any], clock: str, comments: Sequence[str] = ()
) -> ResultTable:
    """Build the table. If it has all parameters of a transit, it is one of planets.

    ``clock`` says what kind of date a mid-transit time is.
    """
    table, names = ResultTable(dict(columns)), [e.rpartition(".")[2] for e in columns["parameter"]]
    comments = [*comments]
    if set(names) >= set(TRANSIT):
        table.meta.update(kind="silhouette" if "tilt" in names else "planets", clock=clock)
        units = [str(label_of(name).unit) for name in names]
        table.add_column(units, 3 + ("plus" in columns), "unit")
        table = _by_band(table)
        comments += _on_temperatures(names)
    comments += [f"Times are in {clock}, and are not barycentric."] * (clock not in (BJD, UNDATED))
    table.meta.update({"comments": comments} if comments else {})
    return table


def _by_band(table: ResultTable) -> ResultTable:
    """Put each quantity's bands in order of wavelength, and leave out those that only repeat it.

    A name with no band is that of the main band, which a column ``band`` then names.
    """
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for k, name in enumerate(table["parameter"]):
        planet, _, name = name.rpartition(".")
        key, band = split(name)
        groups.setdefault((planet, key or name), {})[band] = k
    rows: list[tuple[str, int]] = []
    for (_, key), own in groups.items():
        if "" in own:
            plain, values = own.pop(""), table["value"]
            same = [b for b, k in own.items() if np.array_equal(values[k], values[plain], True)]
            own = {band: k for band, k in own.items() if band not in same}
            own[same[0] if len(same) == 1 or (same and own) else ""] = plain
            # Each band's radius is listed in the Earth's, which is enough.
            own = {band: k for band, k in own.items() if k == plain or key != "radius_jupiter"}
        rows += sorted(own.items(), key=lambda each: wavelength(each[0]))
    table = table[[k for _, k in rows]]
    if any(band for band, _ in rows):
        table["band"] = [band for band, _ in rows]
    return table


def _on_temperatures(names: Sequence[str]) -> Iterator[str]:
    """What an eclipse's quantities assume, and why any is missing."""
    parts = dict.fromkeys(map(split, names))
    eclipses = [band for key, band in parts if key == "eclipse_depth"]
    for key in dict.fromkeys(key for key, _ in parts if eclipses and key):
        yield from [f"{key}: {LABELS[key].note}"] * bool(LABELS[key].note)
    lacking = [band for band in eclipses if ("day_temperature", band) not in parts]
    if lacking and "equilibrium_temperature" not in names:
        yield "The day side has no temperature, as `star` gives no teff."
    elif lacking:
        which = " or ".join(filter(None, lacking)) or "this band"
        yield (
            f"The day side has no temperature in {which}, whose response is not known. If it is "
            'that of Kepler, TESS or CHEOPS, say so in the light curve\'s meta["BAND"].'
        )


@dataclass(frozen=True, eq=False)
class SamplingProblem:
    """How to sample a model of the user's own. A planet has a `PlanetSampling`."""

    walkers: Callable[[np.random.Generator], Walkers]  #: Returns walkers that are warmed up.
    #: Returns the quoted values at some positions, and draws any random numbers that they need.
    named: Callable[[Floats, np.random.Generator], Mapping[str, Floats]]


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Reported):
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
            With ``parameter``, ``value``, ``minus`` and ``plus``. It is written as a fit's is.
        """
        low, median, high = np.percentile(
            list(self.samples.columns.values()), [15.87, 50, 84.13], axis=1
        )
        columns = {"value": median, "minus": median - low, "plus": high - median}
        return quantity_table(
            {"parameter": self.samples.colnames, **columns}, self.samples.meta.get("clock", BJD)
        )

    def plot_corner(self, names: list[str] | None = None) -> Panels:
        """Plot each parameter against each other.

        Parameters
        ----------
        names : list of str, optional
            By default, the rows of `to_table` that vary, but for what was assumed of the star. In
            a system, a name with no planet stands for all planets' values, or for the star's.

        Returns
        -------
        (n, n) array of Axes
        """
        table = self.to_table()
        varying = [name for name in self.samples.colnames if np.ptp(self.samples[name]) > 0]
        if names is None:
            listed = (name for name in table["parameter"] if name in varying)
            chosen = [n for n in listed if not re.search(r"(^|\.)(star_|radius_jupiter)", n)]
        else:
            names = [names] if isinstance(names, str) else names
            chosen = [each for name in names for each in _meant(name, varying)]
        # The planets of a system each list their star's values.
        distinct = {np.asarray(self.samples[name]).tobytes(): name for name in chosen[::-1]}
        samples = {n: np.asarray(self.samples[n]) for n in chosen if n in distinct.values()}
        return plot_corner(samples, table.meta.get("kind", ""))

    def _sections(self) -> Iterator[tuple[str, Table]]:
        state = "converged" if self.converged else "NOT converged"
        yield f"Posterior: {len(self.samples)} samples, {state}", self.to_table()


def _meant(name: str, varying: list[str]) -> list[str]:
    """The columns that a name means. One planet's posterior takes "b.impact" for "impact"."""
    plain = name.rpartition(".")[2]
    own = [name] * (name in varying) or [each for each in varying if each.endswith(f".{name}")]
    if not (own := own or [plain] * (plain in varying)):
        raise ValueError(f"{name!r} is none of the parameters that vary: {varying}.")
    return own


def sample(
    target: SamplingProblem | PlanetSampling | None,
    max_steps: int,
    seed: int | None,
    progress: bool,
    clock: str,
) -> Posterior:
    """See `FitResult.sample`. ``clock`` says what kind of date a mid-transit time is."""
    if target is None:
        raise ValueError(
            "This fit has lost its model: a function of your own is not saved, and releases up to "
            "0.3.0 saved none. Fit again, and sample that."
        )
    if not is_whole(max_steps) or max_steps < 10:
        raise ValueError(f"`max_steps` must be a whole number from 10, not {max_steps!r}.")
    rng = np.random.default_rng(seed)
    walkers = target.walkers(rng)
    with progress_bar(max_steps, "step", progress) as bar:
        chain = walkers.run(min(FIRST_CHECK, max_steps), rng, bar.update)
        if autocorrelation_time(chain) > SLOW_MIXING_STEPS and max_steps > 10 * FIRST_CHECK:
            walkers = replace(walkers, lengths=SHORTER_STEPS)
            chain = walkers.adapted(chain).run(3 * FIRST_CHECK, rng, bar.update)
            walkers = walkers.adapted(chain)
            chain = walkers.run(FIRST_CHECK, rng, bar.update)
        while len(chain) <= CONVERGED * (time := autocorrelation_time(chain)):
            if not (more := min(int(1.1 * CONVERGED * time) + 1, max_steps) - len(chain)):
                break
            chain = np.concatenate([chain, walkers.at(chain[-1]).run(more, rng, bar.update)])
    steps = len(chain)
    if not (converged := steps > CONVERGED * time):
        warn(
            f"The chain has not converged: its {steps} steps are only {steps / time:.0f} times its "
            f"autocorrelation time. Raise `max_steps`, or give the fit `priors`."
        )
    samples = chain[:: 1 + chain[..., 0].size // 20_000].reshape(-1, chain.shape[2])
    table = Table(dict(target.named(samples, rng)), meta={"clock": clock})
    return Posterior(table, converged, steps, time)
