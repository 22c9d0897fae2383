"""Put trial bodies into a transit's model, fit all else again, and see which the data allow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.progress import steps
from ..fitting.model.extensions import TILTS, Extension
from .contest import Contest
from .hypothesis import Hypothesis
from .limits import Limits
from .transit import allowed_eccentricity

#: A body is ruled out if it raises the chi-square by this: 95%, two-sided, for one parameter.
RULED_OUT = 3.84


@dataclass(frozen=True, eq=False)
class Trials:
    """Bodies of one kind, whose coordinate ``size`` takes each of the ``sizes`` in turn."""

    contest: Contest
    body: Extension
    size: str
    sizes: Floats  #: The first size stands for no body at all.
    #: Values of the body's other coordinates. A case is ruled out only if all its variants are.
    variants: Sequence[Mapping[str, float]] = ({},)

    def rises(self, cases: Sequence[Mapping[str, float]], free: Sequence[str] = ()) -> Floats:
        """Return the chi-square less the null's, by size and case. Only ``free`` values move."""
        contest, null = self.contest, self.contest.star_as_it_is
        held = [self.size, *(name for name in cases[0] if name not in free)]
        chi2 = self._fitted(null.hypothesis, [{**null.values, **e} for e in cases], held, True)
        if contest.is_suspect:
            # The impostors have then taken the body's shape, so fit again without them.
            starts = [{**contest.alternative.values, **each} for each in cases]
            chi2 = np.fmin(chi2, self._fitted(contest.null.hypothesis, starts, held, False))
        # A fit that failed rules nothing out.
        rises = np.where(np.isfinite(chi2), chi2 - self._without_body, 0.0)
        return np.vstack([np.zeros(len(cases)), rises]) / contest.scatter

    def limits(self, cases: Sequence[Mapping[str, float]]) -> Limits:
        """Judge each body against the best fit of the same case with a smaller body, or none."""
        rises = self.rises([{**case, **each} for case in cases for each in self.variants])
        rises = rises.reshape(len(self.sizes), len(cases), -1).min(axis=2)
        tension = np.sqrt((rises - np.minimum.accumulate(rises)) / RULED_OUT)
        return Limits.of(self.sizes, tension, rises, self.contest.is_suspect)

    def upper_limit(self, held: Mapping[str, float]) -> float:
        """Return the largest size that the data allow at any tilt; inf if they allow the last."""
        rises = self.rises([{**held, "tilt": tilt} for tilt in TILTS], ["tilt"])
        rises = rises.min(axis=1, keepdims=True)
        tension = np.sqrt((rises - rises.min()) / RULED_OUT)
        return Limits.of(self.sizes, tension, rises, False).largest(0)

    @cached_property
    def _without_body(self) -> float:
        """The chi-square that a trial's fit reaches with no body.

        A trial starts a little off the null's best fit. On a weak transit it may not find the way
        back, and that loss would rule out even a body that cannot be seen.
        """
        null = self.contest.star_as_it_is
        held = [name for each in null.hypothesis.extensions for name in each.held]
        again = null.hypothesis.fit_each(null.positions[:1], held, null.chi2)[1]
        return float(np.fmax(again[0], null.chi2))

    def _fitted(
        self, base: Hypothesis, starts: Sequence[Mapping[str, float]], held: list[str], follow: bool
    ) -> Floats:
        """Return chi-squares by size and start. With ``follow``, each size starts from the last."""
        hypothesis, floor = base.plus(self.body), self.contest.star_as_it_is.chi2
        held = held + [name for each in hypothesis.extensions for name in each.held]
        positions, found = np.array([hypothesis.position(each) for each in starts]), []
        column = list(hypothesis.priors).index(self.size)
        for size in steps(self.sizes[1:], "Setting limits"):
            positions[:, column] = hypothesis.priors[self.size].standard(size)
            ended, chi2 = hypothesis.fit_each(positions, held, floor)
            positions = ended if follow else positions
            found.append(chi2)
        return np.array(found)


def assumed(contest: Contest) -> str:
    """Return what the limits assume of the star, as the end of a sentence."""
    parameters, star = contest.shape.plain.parameters, contest.shape.star
    said = ["the limb darkening is free"]
    if "q1" not in "".join(name for _, name in parameters.priors):
        said = [f"the limb darkening is about that of {star.teff:.0f} K"]
    if star.density:
        said.append(
            f"the star's density is {star.density[0]:.3g} g/cm^3, with {star.density[1]:.0%} of "
            f"doubt, and e sin(omega) is 0 +/- {allowed_eccentricity(contest.fold.solution.period)}"
        )
    if contest.star_as_it_is is not contest.null:
        said.append(f"the fits allow for {contest.star_as_it_is.name}")
    return "; ".join(said)
