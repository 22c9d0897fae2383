"""Find the transit among the harmonics, and describe it without their noise.

Any feature is built of the curves here, as a solution's harmonics show them. Its body is a
`Transit`, with a negative depth if it is a brightening.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from ...core.arrays import Complexes, Floats
from ...core.schedule import solar_transit
from ...core.transforms import evaluate, fast_count
from ...folding.solution import FittedSolution, Solution
from ...noise.dips.maps import INGRESS, ROUNDNESS, Transit
from .boxes import (
    PHASE_CURVE_HARMONICS,
    SIGNIFICANT_DIP,
    WIDEST_FEATURE,
    Dip,
    distance,
    strongest_dip,
    transit_boxes,
)

# A ring's or a cloud's wings are copies of the feature, so many times as wide.
WINGS = (1.15, 1.3, 1.45, 1.7, 2.2)
# A feature's details are rows of bumps with these spacings, in units of its width.
SPACINGS = 2.0 ** np.arange(1, -5, -1)
# A free window holds the polynomials up to this degree.
WINDOW_DEGREE = 4

# The prior's standard deviation for the logarithm of the ingress. It holds a weak transit to a
# plausible shape, since a sharp one would feign precision.
INGRESS_SPREAD = 0.7
# The prior's standard deviation for the roundness.
ROUNDNESS_SPREAD = 0.3
# The same for the centre, in widths, and for the logarithm of the width, if a fit is held near its
# guess.
HELD_SPREADS = (0.1, 0.5)
# The shortest ingress that is fitted, over the width.
SHORTEST_INGRESS = 0.01
#: The significance that a dip needs at phase 0, where only its width is searched. Noise reaches it
#: there as rarely as it reaches `SIGNIFICANT_DIP` anywhere.
SIGNIFICANT_AT_T0 = 4.5
# A transit is fitted on so many lobes of its spectrum, which resolve its edges.
FITTED_LOBES = 40
# The fit ends once a step lowers the chi-square by less than this.
SETTLED_CHI2 = 0.1
# A dip has a transit's shape if the fit leaves under this part of its chi-square. The dip of a
# heartbeat star leaves 0.05 (`benchmarks.stress`).
MOST_MISFIT = 0.02
# A transit lasts under this part of its orbit.
LONGEST_TRANSIT = 0.2
# It is resolved if the number of harmonics times its duration in orbits is over this.
LEAST_HARMONICS = 1.5
# The flux before and after a transit differs by under this part of its depth.
UNEVEN = 0.08
# A window moves onto a transit that is off by this part of its width. Less may be noise.
OFF_CENTRE = 0.1


def _as_shown(spectra: Complexes | Floats, solution: Solution, centre: float = 0.0) -> Complexes:
    """Move curves by some days, smear them by the exposure, and mirror them if the solution is."""
    turn = np.exp(-2j * np.pi * solution.frequency * centre) if centre else 1 + 0j
    return solution.projected(spectra * (solution.response * turn))


def harmonics_of(shape: Transit, solution: Solution) -> Complexes:
    return _as_shown(shape.harmonics(solution.period, len(solution.harmonics), 0.0), solution)


def changes(shape: Transit, solution: Solution) -> Complexes:
    """The derivatives by the centre in widths, ln(width), ln(ingress), roundness and ln(depth)."""
    by = shape.derivatives(solution.period, len(solution.harmonics), 0.0)
    # The ingress grows with the width.
    rows = [shape.width * by[0], by[1] + by[2], by[2], by[3], shape.depth * by[4]]
    return _as_shown(np.array(rows), solution)


def wings(shape: Transit, solution: Solution) -> list[Complexes]:
    """Wider copies of unit depth, each as a set of one curve."""
    wide = (
        replace(shape, width=k * shape.width, ingress=k * shape.ingress, depth=1) for k in WINGS
    )
    fitting = (each for each in wide if each.duration < 0.8 * solution.period)
    return [harmonics_of(each, solution)[None] for each in fitting]


def details(shape: Transit, solution: Solution) -> list[Complexes]:
    """Sets of bumps of unit height that share a variance: even and odd ones for each spacing."""
    m, sets = np.arange(1, len(solution.harmonics) + 1), []
    for spacing in shape.width / solution.period * SPACINGS:
        if not 0.35 / len(m) < spacing < 0.1:
            continue
        reach = 0.6 * shape.duration / solution.period + spacing
        offsets = np.arange(0, 1.25 * reach, spacing)
        # The variance falls off smoothly, so that no wing is cut at an edge.
        bumps = np.outer(np.exp(-((offsets / reach) ** 6)), 2 * spacing * np.sinc(m * spacing) ** 3)
        turns = 2 * np.pi * np.outer(offsets, m)
        even, odd = 2 * bumps * np.cos(turns), 2j * bumps[1:] * np.sin(turns[1:])
        even[0] /= np.sqrt(2)
        sets += [_as_shown(each, solution, shape.centre) for each in (even, odd)]
    return sets


def window(centre: float, width: float, solution: Solution) -> Complexes:
    """Legendre's polynomials over a window, in days, as many as it resolves."""
    waves = solution.frequency * width
    degree = np.arange(min(WINDOW_DEGREE, int(2 * waves[-1])) + 1)[:, None]
    spectra = (-1j) ** degree * special.spherical_jn(degree, np.pi * waves)
    return _as_shown(2 * width / solution.period * spectra, solution, centre)


@dataclass(frozen=True)
class FittedTransit:
    """A transit, with the chi-squares that say how well it fits."""

    transit: Transit
    gain: float  #: The chi-square that it gains over no transit at all.
    misfit: float  #: The chi-square left in and beside the transit, beyond that of the noise.
    misfit_noise: float  #: Three standard deviations of the misfit, for a transit that fits.
    shift: float  #: The chi-square of its difference from the same transit at phase 0.

    @property
    def at_zero(self) -> bool:
        return abs(self.transit.centre) < self.transit.width / 2

    @property
    def fits(self) -> bool:
        """Whether the dip has about a transit's shape, as far as the noise lets one tell."""
        return self.misfit < MOST_MISFIT * self.gain + self.misfit_noise

    @property
    def significant(self) -> bool:
        return self.gain > (SIGNIFICANT_AT_T0 if self.at_zero else SIGNIFICANT_DIP) ** 2


def usual_shape(dip: Dip) -> Transit:
    return Transit.usual(dip.centre, dip.width, dip.depth)


def find_transits(solution: Solution) -> list[FittedTransit]:
    """The most significant dip, and the one at phase 0 if that is another; the stronger first."""
    solution, period = solution.without_edges(), solution.period
    boxes, rest = transit_boxes(solution, local=False), solution.bridged
    dip = strongest_dip(boxes, rest, SIGNIFICANT_DIP)
    found = [fit_dip(solution, usual_shape(dip))] if dip else []
    if found and found[0].at_zero and found[0].fits:
        return [each for each in found if each.significant]
    # A dip near phase 0 may be only a part of the transit, as under red noise little but the edges
    # of a box count. Any other is a second one, and the transit may then be a little off.
    near, starts, rivals = min(solar_transit(period), WIDEST_FEATURE * period), [], found
    if found and abs(found[0].transit.centre) > max(near, found[0].transit.duration):
        # Its harmonics would spill over the whole orbit, once the phase curve is left free.
        rest, rivals = rest - harmonics_of(found[0].transit, solution), []
        starts.append(strongest_dip(boxes, rest, SIGNIFICANT_DIP, near / period))
    # The scan is rough where the data are uneven, so the fit decides what is significant.
    starts.append(strongest_dip(boxes, rest, SIGNIFICANT_AT_T0 - 1, reach=0))
    fits = (fit_dip(replace(solution, harmonics=rest), usual_shape(e)) for e in starts if e)
    best = sorted([*rivals, *fits], key=lambda each: each.gain)[-1:]
    found = best if rivals else found + best
    return sorted((each for each in found if each.significant), key=lambda each: -each.gain)


def fit_dip(solution: Solution, guess: Transit, *, held: bool = False) -> FittedTransit:
    """Fit a transit by least squares, with the phase curve left free. The depth keeps its sign.

    With ``held``, weak priors keep a faint dip near the guess's centre, width and ingress.
    """
    period = solution.period
    count = fast_count(min(len(solution.harmonics), int(FITTED_LOBES * period / guess.width)))
    solution = solution.with_baseline().truncated(count)
    covariance, count = solution.covariance.of_noise(), len(solution.harmonics)
    lowest = np.eye(PHASE_CURVE_HARMONICS, count)
    phase_curve = np.linalg.qr(covariance.whiten(np.vstack([lowest, 1j * lowest])).T)[0]

    def whiten(harmonics: Complexes) -> Floats:
        whitened = covariance.whiten(harmonics)
        return whitened - whitened @ phase_curve @ phase_curve.T

    data = whiten(solution.bridged)
    usual = max(guess.ingress / guess.width, INGRESS) if held else INGRESS
    spreads = [*(HELD_SPREADS if held else (np.inf, np.inf)), INGRESS_SPREAD, ROUNDNESS_SPREAD]
    priors = np.eye(4, 5) / np.c_[spreads]

    def transit(x: Floats) -> Transit:
        width = guess.width * np.exp(x[1])
        centre, ingress = guess.centre + x[0] * guess.width, width * usual * np.exp(x[2])
        return Transit(centre, width, ingress, ROUNDNESS + x[3], guess.depth * x[4])

    def residuals(x: Floats) -> Floats:
        return np.append(data - whiten(harmonics_of(transit(x), solution)), priors @ x)

    def jacobian(x: Floats) -> Floats:
        rows = changes(replace(transit(x), depth=guess.depth), solution)
        scales = [x[4] / np.exp(x[1]), x[4], x[4], x[4], 1]
        return np.vstack([-whiten(rows).T * scales, priors])

    lower = [-1, -1, np.log(SHORTEST_INGRESS / usual), -ROUNDNESS, 0]
    upper = [1, np.log(2), 1e-9 - np.log(usual), 1 - ROUNDNESS, np.inf]
    enough = SETTLED_CHI2 / covariance.n_cells  # The chi-square is about 1 for each cell.
    best = optimize.least_squares(
        residuals, [0, 0, 0, 0, 1], jacobian, (lower, upper), ftol=enough, max_nfev=40
    )
    found, left = transit(best.x), best.fun[: len(data)]
    lag = distance(np.arange(covariance.n_cells) / covariance.n_cells, found.centre / period)
    near = (lag * period < 1.5 * found.duration) & ~covariance.holes
    centred = whiten(harmonics_of(replace(found, centre=0.0), solution))
    return FittedTransit(
        transit=found,
        gain=float(data @ data - 2 * best.cost),
        misfit=float(np.sum(left[near] ** 2) - near.sum() * solution.per_harmonic / 2),
        misfit_noise=3 * np.sqrt(2 * near.sum()),
        shift=float(np.sum((data - centred - left) ** 2)),
    )


def meant_transit(
    solution: Solution, found: list[FittedTransit] | None = None
) -> FittedTransit | None:
    """The transit that `t0` stands for, as it was before the curve was mirrored; or None.

    ``found`` is what `find_transits` gives for that curve, if it is known already.
    """
    if solution.symmetric and isinstance(solution, FittedSolution):
        harmonics = solution.gain * solution.fit.harmonics[: len(solution.harmonics)]
        solution = replace(solution, harmonics=harmonics, symmetric=False)
    solution = solution.relative()
    found = find_transits(solution) if found is None else found
    # A dip at phase 0 is the one that is meant, even if there is a deeper one elsewhere.
    meant = [each for each in found if each.at_zero] or found
    return meant[0] if meant and like_a_transit(meant[0], solution) else None


def window_centre(transit: Transit | None, solution: Solution) -> float:
    """Where a window on this transit belongs: at phase 0, unless the transit is notably off."""
    if not transit or solution.symmetric or abs(transit.centre) < OFF_CENTRE * transit.width:
        return 0.0
    return transit.centre


def like_a_transit(found: FittedTransit, solution: Solution) -> bool:
    """Whether a dip is brief, resolved, wholly observed, and of about a transit's shape."""
    transit, period = found.transit, solution.period
    ends = transit.centre + transit.duration * np.linspace(-0.5, 0.5, 9)
    resolved = len(solution.harmonics) * transit.duration / period > LEAST_HARMONICS
    brief = transit.duration < LONGEST_TRANSIT * period
    observed = solution.observed(ends, transit.duration / 8).all()
    return bool(brief and resolved and observed and found.fits and _level_flanks(transit, solution))


def _level_flanks(transit: Transit, solution: Solution) -> bool:
    """Whether the flux returns to where it was, which beside a heartbeat star's dip it does not."""
    width, lag = transit.duration / 2, 0.75 * transit.duration
    if not solution.observed(transit.centre + np.array([-lag, lag]), width).all():
        return True
    response = (
        2j * np.sin(2 * np.pi * solution.frequency * lag) * np.sinc(solution.frequency * width)
    )
    centre = np.array([transit.centre])
    step = evaluate(response * solution.bridged, solution.period, centre)[0]
    error = np.sqrt(solution.filtered_variance(response, centre)[0])
    return bool(abs(step) < UNEVEN * abs(transit.depth) + 3 * error)
