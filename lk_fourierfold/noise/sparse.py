"""The noise of a sparse stretch. It has no usable periodogram, so the likelihood decides."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.stretch import VISIT, Stretch
from .model import BROAD, ROUNDING, SHOCKS, NoiseModel, NoiseSpectrum
from .weighting import Weighting

# The trial variances of a floor under the errors, in units of a typical quoted variance.
FLOORS = (0.0, 0.5, 3.0, 100.0)
# The trial variances of a slow variation, in units of the white noise's variance. The best is then
# refined, in both variance and frequency, by factors of about two.
STRENGTHS = (0.1, 1.0, 10.0, 100.0)
# The ratio from one trial time scale of the slow variation to the next.
SCALE_STEP = 5.0
# The gain in log-likelihood needed to keep an oscillator, which is the best of about thirty trials.
MIN_GAIN = 3.0
# At most this many cadences, the first, choose the shape of the model, which bounds the cost.
MAX_SAMPLE = 5000


def white_noise(stretch: Stretch, residuals: Floats, outliers: Floats) -> NoiseModel:
    """Return a model of white noise about a free level.

    It has the residuals' variance, shared among the cadences as their quoted variances are.
    """
    n, quoted = len(residuals), stretch.quoted_variance
    variance = max(np.var(residuals[outliers <= np.median(outliers)]), ROUNDING**2)
    spectrum = NoiseSpectrum(stretch.spacing, variance * np.mean(1 / quoted), *np.empty((3, 0)))
    shocks = np.zeros((len(SHOCKS), n))
    shocks[0, 0] = 1e4 * variance + 100 * np.mean(residuals) ** 2
    return NoiseModel(spectrum, quoted, np.ones(n), outliers, shocks)


def learn_noise(
    stretch: Stretch, residuals: Floats, outliers: Floats, n_fitted: float
) -> NoiseModel:
    """Choose the error floor and the slow variations that make the residuals likeliest.

    ``outliers`` is the extra variance of each cadence, and ``n_fitted`` is this stretch's share of
    the number of fitted coefficients.
    """
    plain = white_noise(stretch, residuals, outliers)
    good = np.flatnonzero(outliers == 0)
    sample = _part(stretch, good[:MAX_SAMPLE])
    values = residuals[good[:MAX_SAMPLE]]

    def best(models: Iterable[tuple[float, NoiseSpectrum]]) -> tuple[float, float, NoiseSpectrum]:
        rated = [(_likelihood(sample, values, plain, *each)[0], *each) for each in models]
        return max(rated, key=lambda each: each[0])

    score, floor, spectrum = best((each, plain.spectrum) for each in FLOORS)
    shortest = 3 * min(VISIT, float(np.median(np.diff(stretch.time))))
    n_scales = 1 + max(int(np.log(stretch.span / shortest) / np.log(SCALE_STEP)), 1)
    frequencies = np.geomspace(1 / stretch.span, 1 / shortest, n_scales)
    for _ in range(2):
        *_, wider = best((floor, _with(spectrum, f, s)) for f in frequencies for s in STRENGTHS)
        frequency, strength = wider.frequency[-1], wider.variance[-1] / wider.white
        *_, wider = best(
            (floor, _with(spectrum, frequency * f, strength * s))
            for f in (0.5, 1, 2)
            for s in (0.4, 1, 2.5)
        )
        found = best((each, wider) for each in FLOORS)
        if found[0] < score + MIN_GAIN:
            break
        score, floor, spectrum = found

    # The scale allows for the noise that the fit absorbed, and for the uncertainty of a noise level
    # that is measured from few points.
    dof = max(len(good) - 1 - n_fitted - stretch.regressors.shape[1], 3.0)
    chi2 = _likelihood(_part(stretch, good), residuals[good], plain, floor, spectrum)[1]
    scale = max(chi2 / (dof - 2), 1e-12)
    spectrum = replace(spectrum, white=scale * spectrum.white, variance=scale * spectrum.variance)
    return replace(plain, spectrum=spectrum, scatter=_floored(stretch.quoted_variance, floor))


def _with(spectrum: NoiseSpectrum, frequency: float, strength: float) -> NoiseSpectrum:
    terms = np.array([spectrum.frequency, spectrum.quality, spectrum.variance])
    terms = np.column_stack([terms, [frequency, BROAD, strength * spectrum.white]])
    return NoiseSpectrum(spectrum.spacing, spectrum.white, *terms)


def _floored(quoted: Floats, floor: float) -> Floats:
    return (quoted + floor) / (1 + floor)


def _part(stretch: Stretch, rows: np.ndarray) -> Stretch:
    columns = ("time", "flux", "flux_err", "regressors")
    return replace(stretch, **{name: getattr(stretch, name)[rows] for name in columns})


def _likelihood(
    stretch: Stretch, residuals: Floats, plain: NoiseModel, floor: float, spectrum: NoiseSpectrum
) -> tuple[float, float]:
    """Return the log-likelihood at the best overall scale, and the chi-square at the given one."""
    n = len(residuals)
    scatter, shocks = _floored(stretch.quoted_variance, floor), plain.shocks[:, :n]
    weighting = Weighting(stretch, NoiseModel(spectrum, scatter, np.ones(n), np.zeros(n), shocks))
    chi2 = float(np.sum(weighting.whiten(residuals[:, None]) ** 2)) + 1e-300
    return float(np.log(weighting.precision).sum() - n / 2 * np.log(chi2)), chi2
