"""What a filter such as `flatten` took from the signal before the fold, and errors that say so."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.printing import readable_time
from ...folding.design import exposure_response, significant_part
from ...folding.fold import Check
from ...folding.solution import CadenceFit, FittedSolution
from ...noise.dips.maps import Transit
from ...transits.features.transit import find_transits

#: A filter is harmless if it takes under this part of the first harmonic.
HARMLESS = 0.1
#: `flatten` cuts the flux at gaps of over so many cadences.
FLATTEN_BREAK = 5
#: A transit was harmed if it lost this part of its depth.
NOTABLE_LOSS = 0.02
# A transit's edges give its slow harmonics only to about this part.
SHAPE_DOUBT = 0.08
# The largest usual size of a phase curve's two harmonics, over the transit's depth.
PHASE_CURVE = np.array([0.05, 0.015])
# With no signal left to go by, an emptied harmonic gets this many times the white noise's error.
LEAST_GROWTH = 5.0
# The missions' own pipelines remove variations slower than so many days, so such data are ordinary.
PIPELINE_SCALE = 10.0


def allow_for_filter(solution: FittedSolution, cutoff: float) -> tuple[FittedSolution, Check]:
    """Widen the errors for a filter that halved waves of the frequency ``cutoff`` (0 for none).

    The solution is in relative flux. The check's value is the filter's time scale in days.
    """
    if not cutoff:
        return solution, Check("filter", 0.0)
    # The response of Savitzky and Golay's quadratic filter, which is `flatten`'s.
    lost = 1 / (1 + (solution.frequency / cutoff) ** 4)
    if lost[0] < HARMLESS:
        return solution, Check("filter", 1 / cutoff)
    # The filter took the slow noise from the residuals, but that made no harmonic better known.
    white = _white_errors(solution.fit, solution.frequency)
    sigma = np.maximum(solution.covariance.sigma, white * (solution.frequency < 2 * cutoff))
    left = np.abs(significant_part(solution.bridged, sigma)).max()
    unknown = lost * np.maximum(2 * left, LEAST_GROWTH * white)
    loose = _with_errors(solution, np.hypot(sigma, unknown))

    said = (
        f"The flux was filtered, as by `flatten`: variations slower than about "
        f"{readable_time(1 / cutoff)} are gone"
    )
    remedy = "Fold the flux from before the filter."
    if not (found := find_transits(loose)):
        said += f", and with them any signal in the first {max(np.sum(lost > 0.5), 1)} harmonics."
        return loose, Check.of(
            "filter", 1 / cutoff, cutoff * PIPELINE_SCALE > 1, f"{said} {remedy}"
        )
    transit = found[0].transit
    loss, error = _depth_lost(solution, transit, lost, sigma)
    if loss > max(NOTABLE_LOSS, 3 * error):
        said += f", and with them any phase curve, and about {loss:.0%} of the transit's depth."
        return loose, Check("filter", 1 / cutoff, f"{said} {remedy}")
    # A filter that clips can leave a transit of another shape, which says nothing of the loss.
    if loss > max(NOTABLE_LOSS, error) or not found[0].fits:
        said += ", and with them any phase curve, and perhaps some of the transit's depth."
        return loose, Check("filter", 1 / cutoff, f"{said} {remedy}")
    unknown = np.zeros(len(sigma))
    unknown[:2] = lost[:2] * np.maximum(PHASE_CURVE * transit.depth, LEAST_GROWTH * white[:2])
    said += ". The transit was spared, but the phase curve is lost, and an eclipse is too shallow."
    spared = Check.of(
        "filter", 1 / cutoff, cutoff * PIPELINE_SCALE > 1, f"{said} For those, {remedy.lower()}"
    )
    return _with_errors(solution, np.hypot(sigma, unknown)), spared


def cutoff_of(checks: Sequence[Check]) -> float:
    """The cutoff that a fold found, or 0."""
    return next((1 / each.value for each in checks if each.name == "filter" and each.value), 0.0)


def _with_errors(solution: FittedSolution, sigma: Floats) -> FittedSolution:
    return replace(solution, covariance=replace(solution.covariance, sigma=sigma))


def _white_errors(fit: CadenceFit, frequency: Floats) -> Floats:
    """Each harmonic's error, if the noise at its frequency were as low as at the highest."""
    information = sum(
        exposure_response(frequency, stretch.exposure, fit.exposure) ** 2
        * np.sum(noise.spectrum.white / noise.white)
        / noise.spectrum.power(np.array([0.25, 0.5]) / stretch.spacing).min()
        for stretch, noise in zip(fit.stretches, fit.noises, strict=True)
    )
    return np.sqrt(2 / information)


def _depth_lost(
    solution: FittedSolution, transit: Transit, lost: Floats, sigma: Floats
) -> tuple[float, float]:
    """The part of its depth by which the slow harmonics fall short of the transit; and its error.

    The ``transit`` comes from the fast harmonics, which no filter touches.
    """
    model = transit.harmonics(solution.period, len(lost), solution.exposure)
    covariance = replace(solution.covariance.of_noise(), sigma=sigma)
    at_risk, short = covariance.whiten(np.array([lost * model, model - solution.harmonics]))
    taken, error = at_risk @ short / (at_risk @ at_risk), 1 / np.linalg.norm(at_risk)
    at_centre = transit.transform(solution.frequency, solution.exposure)
    share = float(lost @ at_centre / at_centre.sum())
    return share * min(taken, 1.0), share * float(np.hypot(error, SHAPE_DOUBT))
