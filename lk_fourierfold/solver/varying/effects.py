"""How much the orbits scale and shift the signal: the variances of two random effects."""

import numpy as np

from ...core.arrays import Floats, Ints, fade_in
from ...noise.dips.orbits import SingleOrbits, scores_at_other_phases

# The fewest control phases at which an effect is also tried. Only the noise and its events can
# mimic it there.
N_CONTROLS = 16
# Few orbits get more control phases, up to this many controls in all, which fix their scatter to
# 5%. A mere sample of them would be another one as soon as a cadence is dropped.
N_ORBIT_CONTROLS = 1024
# A new effect must stand this many of the controls' standard deviations above the controls.
NEW_SIGMA = 4.0
#: From this many of them, an effect is suspected. The fits then count a growing part of it.
SUSPECT_SIGMA = 3.0
# The degrees of freedom of the Student's t distribution by which each orbit's evidence is weighed.
TAIL_DOF = 4.0
# The standard deviation of one orbit's evidence under Gaussian noise. The orbits add in quadrature.
SPREAD = 0.23


class Effect:
    """One effect (a scaling or a shift), as each orbit shows it under the present noise model."""

    def __init__(self, whitened: Floats, orbit: Ints) -> None:
        self._whitened, self._orbit = whitened, orbit
        orbits = SingleOrbits.of(whitened[None], whitened, orbit)
        self._used = orbits.observed()[0]
        self._information = orbits.information[0, self._used]

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self._orbit, values, len(self._used))[self._used]

    def discover(self, residuals: Floats, least: float = NEW_SIGMA) -> tuple[float, float]:
        """Measure an effect that the model lacks.

        Return its variance, and the ratio of that to the variance of one orbit's measurement. Both
        are 0 unless the effect is significant by ``least`` standard deviations. Over the next one,
        they rise evenly to their full values.

        The ``residuals`` are whitened, so that those at any other phase can serve as a control.
        """
        information, n_orbits = self._information, len(self._information)
        if n_orbits < 2:
            return 0.0, 0.0
        count = max(N_CONTROLS, min(N_ORBIT_CONTROLS, len(residuals)) // n_orbits)
        sums = scores_at_other_phases(self._whitened, residuals, self._orbit, n_orbits, count)
        sums = sums[:, self._used]
        squared = sums**2 / information
        noise = max(float(np.median(squared[1:])) / 0.455, 1e-12)  # the median of a chi-square
        evidence, *controls = np.log1p(squared / noise / TAIL_DOF).sum(axis=1)
        usual, high = np.quantile(controls, [0.5, 0.84])
        significance = (evidence - usual) / max(high - usual, SPREAD * np.sqrt(n_orbits))
        if significance < least:
            return 0.0, 0.0
        variance = _excess_variance(sums[0] / information, noise / information)
        variance *= float(fade_in(significance, least, least + 1))
        return variance, variance * float(np.median(information)) / noise

    def update(self, shape: Floats, factor: Floats, present: float) -> tuple[float, float]:
        """Measure anew an effect that the model has, and return the same pair as `discover`.

        ``factor`` is the effect's likeliest size at each cadence under the ``present`` variance.
        The noise shrinks that factor, which MacKay's update of a variance undoes.
        """
        if (n_orbits := len(self._information)) < 2:
            return 0.0, 0.0
        values = self._sums(shape**2 * factor) / np.maximum(self._sums(shape**2), 1e-300)
        resolved = np.minimum(present * self._information, 0.999)
        variance = np.sum(values**2) / resolved.sum() * n_orbits / (n_orbits - 1)
        return float(variance), float(np.median(resolved / (1 - resolved)) * variance / present)


def _excess_variance(values: Floats, error: Floats) -> float:
    """The likeliest variance of residuals from a mean, beyond their own variances ``error``."""
    squared = values**2 * len(values) / (len(values) - 1)
    variance = float(np.median(squared))
    for _ in range(12):
        variance = max(np.average(squared - error, weights=(error + variance) ** -2.0), 0.0)
    return variance
