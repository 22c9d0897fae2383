"""The mean of many planets' folds."""

from collections.abc import Iterable

import astropy.units as u
import numpy as np

from .core.arrays import Complexes, Floats
from .core.axes import PhaseAxis
from .core.transforms import from_grid, to_grid
from .folding.covariance import Covariance, runs
from .folding.fold import Fold
from .folding.solution import MAX_MISSING, Solution, Stack
from .lightcurve import FourierFoldedLightCurve
from .transits.features.boxes import long_holes

# Planets are weighted by their noise for a dip this wide, in orbits: about a trojan swarm's.
REFERENCE_WIDTH = 0.07
# Correlated errors beyond the strongest this many are counted as independent, to bound the cost.
MAX_MODES = 64


def stack(results: Iterable[FourierFoldedLightCurve]) -> FourierFoldedLightCurve:
    """Average many planets' orbits, in relative flux, with their transits at phase 0.

    Each planet has one weight, the inverse of its variance for a dip 0.07 orbits wide. The stack
    is then a plain weighted mean of the curves. Weights that changed from harmonic to harmonic
    would spread the differences between the transits over the whole orbit.

    Parameters
    ----------
    results : iterable of FourierFoldedLightCurve
        Each folded with its ``t0``, and before any `remove_baseline`. They may have different
        numbers of harmonics.

    Returns
    -------
    FourierFoldedLightCurve
        On a normalized phase axis, with each planet's weight in ``meta["WEIGHTS"]``. Give phases
        and durations as angles, not as times; a model gets its phase in orbits. A phase is NaN if
        planets with over a fifth of the weight never observed it.

    Examples
    --------
    >>> from lk_fourierfold import fourier_fold, simulate, stack
    >>> curves = {p: simulate.light_curve(lambda x: 0 * x, p, 132, seed=p) for p in (2, 3)}
    >>> stack(fourier_fold(lc, period, 132) for period, lc in curves.items()).meta["LABEL"]
    'Stack of 2'
    """
    members = _members(results)
    count = max(len(member.harmonics) for member in members)
    weights = np.array([1 / _reference_variance(member) for member in members])
    weights /= weights.sum()

    harmonics, ripple = np.zeros((2, count), complex)
    smearing = np.zeros(count)
    for weight, member in zip(weights, members, strict=True):
        own = slice(len(member.harmonics))
        harmonics[own] += weight * member.bridged
        ripple[own] += weight * member.ripple
        smearing[own] += weight * member.response
    covariance = _covariance(members, weights, count)
    if covariance.holes.all():
        raise ValueError("These results share no phases. Leave out those with the most NaN.")
    mean, exposure = (weights @ [(member.mean, member.exposure) for member in members]).tolist()
    solution = Stack(
        period=1.0,
        mean=mean,
        harmonics=harmonics,
        covariance=covariance,
        ripple=ripple,
        exposure=exposure,
        method="stack",
        combine="mean",
        symmetric=members[0].symmetric,
        offset=1.0,
        smearing=smearing,
    )
    fold = Fold(solution, u.one, None, PhaseAxis(1.0, 0.0, 0.5, normalized=True))
    meta = {"LABEL": f"Stack of {len(members)}", "WEIGHTS": weights.tolist()}
    return FourierFoldedLightCurve._from_fold(fold, meta)


def _members(results: Iterable[FourierFoldedLightCurve]) -> list[Solution]:
    if isinstance(results, FourierFoldedLightCurve) or not isinstance(results, Iterable):
        raise TypeError(f"`results` must be a list of results, not one {type(results).__name__}.")
    members: list[Solution] = []
    seen: dict[bytes, int] = {}
    for index, result in enumerate(results):
        if isinstance(result, BaseException):
            raise ValueError(
                f"Result {index} is a failed target ({type(result).__name__}: {result}). "
                "Leave those out: [r for r in results if not isinstance(r, Exception)]."
            )
        if not isinstance(result, FourierFoldedLightCurve):
            raise TypeError(
                f"Result {index} is a {type(result).__name__}: stack what `fourier_fold` returns."
            )
        members.append(_relative(result._fold, index))
        first = seen.setdefault(members[-1].harmonics.tobytes(), index)
        if first != index:
            raise ValueError(
                f"Results {first} and {index} are the same, which would shrink the errors. "
                "Give each once."
            )
    if not members:
        raise ValueError("`results` is empty: give at least one result.")
    if len({member.symmetric for member in members}) > 1:
        raise ValueError("Only some results are `symmetric`. Fold them all the same way.")
    return members


def _relative(fold: Fold, index: int) -> Solution:
    """A stack of this one planet: in relative flux, in orbits, and without the cadences."""
    solution = fold.solution
    if solution.covariance.baseline is not None:
        raise ValueError(
            f"Result {index} has had its baseline removed. Stack first, then `remove_baseline`."
        )
    if not fold.scale.knows_brightness:
        raise ValueError(
            f"The star's brightness is unknown for result {index}, so it has no relative flux. "
            "Fold a light curve that has its level, and stack the result as it comes."
        )
    relative = solution.rescaled(1 / solution.gain, 1 - solution.offset / solution.gain)
    return Stack(
        period=1.0,
        mean=relative.mean,
        harmonics=relative.harmonics,
        covariance=relative.covariance,
        ripple=relative.ripple,
        exposure=solution.exposure / solution.period,
        method="stack",
        combine="mean",
        symmetric=solution.symmetric,
        smearing=solution.response,
    )


def _reference_variance(member: Solution) -> float:
    """The variance of a harmonic, averaged over those that a window and its flanks measure."""
    covariance, turns = member.covariance, member.frequency * REFERENCE_WIDTH
    power = (np.sinc(turns) - np.sinc(3 * turns)) ** 2
    return float(np.average(covariance.sigma**2, weights=power) * covariance.cell_variance.mean())


def _covariance(members: list[Solution], weights: Floats, count: int) -> Covariance:
    n_cells = 2 * count + 1
    variance, total = np.zeros(count), 0.0
    cell_variance, missing = np.zeros((2, n_cells))
    modes = np.empty((0, count), complex)
    for weight, member in zip(weights, members, strict=True):
        own = member.covariance
        variance[: len(own.sigma)] += (weight * own.sigma) ** 2
        nearest = np.rint(np.arange(n_cells) * own.n_cells / n_cells).astype(int) % own.n_cells
        share = (weight * np.median(own.sigma)) ** 2
        cell_variance += share * own.cell_variance[nearest]
        total += share
        missing += weight * own.holes[nearest]
        extra = weight * np.concatenate([own.modes, _bridge_modes(member)])
        modes = np.concatenate([modes, np.pad(extra, ((0, 0), (0, count - len(own.sigma))))])
        if len(modes) > MAX_MODES:
            modes = modes[np.argsort(-np.linalg.norm(modes, axis=1))]
            variance += np.sum(np.abs(modes[MAX_MODES:]) ** 2, axis=0) / 2
            modes = modes[:MAX_MODES]
    covariance = Covariance(np.sqrt(variance), total / cell_variance, missing > MAX_MISSING, modes)
    return covariance.mirrored() if members[0].symmetric else covariance


def _bridge_modes(member: Solution) -> Complexes:
    """Error modes for the straight lines across a member's holes.

    Each line carries the errors of its two ends, and any dip that they lie in.
    """
    holes, count = member.covariance.holes, len(member.harmonics)
    if not holes.any():
        return np.empty((0, count), complex)
    cells = to_grid(member.harmonics, len(holes))
    cells -= np.median(cells[~holes])
    variance = member.filtered_variance(np.ones(count), np.arange(len(holes)) / len(holes))
    ramps = []
    for run in runs(long_holes(holes, 2)):
        for end, order in ((run[0] - 1, run), ((run[-1] + 1) % len(holes), run[::-1])):
            ramps.append(np.zeros(len(holes)))
            size = np.sqrt(max(variance[end], cells[end] ** 2))
            ramps[-1][order] = size * np.linspace(1, 0, len(run) + 2)[1:-1]
    return from_grid(np.reshape(ramps, (-1, len(holes))), count)
