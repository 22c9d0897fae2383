"""Whether the transit is where `t0` says."""

from astropy.time import Time

from ..core.check import Check
from ..core.printing import readable_time
from ..core.types import Phase
from ..exceptions import held_back, warn
from ..features.transit import FittedTransit
from ..features.windows import distance
from ..measure import depth as depths
from ..measure.fold import Fold
from ..solver.solution import Solution

# The check fails if the transit is off by this part of its duration. That takes about a tenth from
# the depth in a window at phase 0.
NOTABLE = 0.1
# The same limit for a curve that is mirrored about phase 0. It blurs the transit's edges by a third
# of a usual ingress.
NOTABLE_IF_MIRRORED = 0.02
# A window at phase 0 misleads if its depth is short by this part of the transit's.
NOTABLE_LOSS = 0.03
# That loss must also be over so many errors.
LOSS_SIGMA = 2.0
# An offset from `t0` counts from so many standard deviations.
SIGNIFICANT = 6.0
# A transit's middle is well defined if its misfit is under this part of the offset's chi-square.
CENTRE_MISFIT = 0.3


def misses_by(solution: Solution, meant: FittedTransit | None) -> tuple[float, bool]:
    """The days by which the transit follows `t0`, or 0 if insignificant; and if that matters."""
    if not meant or meant.shift < max(
        SIGNIFICANT**2, (meant.misfit - meant.misfit_noise) / CENTRE_MISFIT
    ):
        return 0.0, False
    offset = meant.transit.centre
    if abs(offset) > solution.period / 4 and solution.covariance.holes[0]:
        return 0.0, False  # Only the eclipses were observed.
    notable = NOTABLE_IF_MIRRORED if solution.symmetric else NOTABLE
    return offset, abs(offset) > notable * meant.transit.duration


def at_t0(solution: Solution, meant: FittedTransit | None, t0: Time) -> Check:
    """Check that the transit lies at `t0`. The value is that of `misses_by`."""
    offset, notable = misses_by(solution, meant)
    if not (meant and notable):
        return Check("t0", offset)
    duration = meant.transit.duration
    harm = (
        "`symmetric` has mirrored it about the wrong time, so its shape and depth are wrong"
        if solution.symmetric
        else "Whatever is measured at phase 0 misses part of it"
    )
    remedy = f"{where(offset)}, and lasts {readable_time(duration)}. {harm}. {_better(t0, offset)}"
    return Check("t0", offset, remedy)


def warn_if_off(fold: Fold, duration: Phase, phase: Phase) -> None:
    """Warn if a window misses the transit because it lies at phase 0."""
    check = next((each for each in fold.checks if each.name == "t0"), None)
    if fold.t0 is None or check is None or not check.value:
        return
    centre = fold.one_phase(phase, "phase") - fold.axis.epoch
    if distance(centre / fold.solution.period, 0) < 1e-6 and _misleads(fold, check, duration):
        # Repeating the fold's own warning word for word lets the command print it only once.
        missed = f"{where(check.value)}, so a window at phase 0 misses part of it."
        warn(check.remedy or f"{missed} {_better(fold.t0, check.value)}")


def _misleads(fold: Fold, check: Check, duration: Phase) -> bool:
    offset = check.value
    if fold.solution.symmetric:  # Mirroring has moved the transit to phase 0.
        return bool(check.remedy)
    try:
        with held_back():
            here, there = (
                depths.measure(fold, fold.axis.quantity(fold.axis.epoch + days), duration, None)
                for days in (0.0, offset)
            )
    except ValueError:  # One of the two windows was not observed.
        return abs(offset) > NOTABLE * fold.one_length(duration, "duration")
    far = abs(offset) > 2 * NOTABLE * fold.one_length(duration, "duration")
    loss = (there.value - here.value).value
    return bool(far or loss > max(NOTABLE_LOSS * there.value.value, LOSS_SIGMA * here.error.value))


def where(offset: float) -> str:
    return (
        f"The transit comes {readable_time(abs(offset))} {'after' if offset > 0 else 'before'} `t0`"
    )


def _better(t0: Time, offset: float) -> str:
    return (
        f"For these data, fold with `t0`={t0.jd + offset:.6f}, or let `refine_period` correct "
        "both the period and the epoch."
    )
