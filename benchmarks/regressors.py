"""Centroid regressors on K2's raw flux, beside lightkurve's self flat-fielding and a fold."""

import warnings

import lightkurve as lk
import numpy as np
from scipy.stats import gmean

import lk_fourierfold
from benchmarks import stars
from benchmarks.injection import PERIODS, Errors, Injection, duration, epoch, errors, inject
from benchmarks.peers import MASK_DURATIONS, clip


def raw_flux() -> lk.LightCurveCollection:
    """EPIC 211121743's SAP flux, normalized, with its centroids."""
    lc = lk.read(str(stars.files("epic211121743")[0]), flux_column="sap_flux")
    return lk.LightCurveCollection([lc.remove_nans().remove_nans("centroid_col").normalize()])


def polynomial(lc: lk.LightCurve, degree: int) -> lk.DesignMatrix:
    """All products of the two centroids up to a degree."""
    x, y = (np.asarray(lc[name].value, float) for name in ("centroid_col", "centroid_row"))
    x, y = x - x.mean(), y - y.mean()
    powers = [(i, n - i) for n in range(1, degree + 1) for i in range(n + 1)]
    return lk.DesignMatrix({f"x{i}y{j}": x**i * y**j for i, j in powers})


def ours(injection: Injection, degree: int) -> Errors:
    """With a polynomial in the centroids, or for degree 0 with no regressors."""
    lc = injection.light_curves[0]
    regressors = polynomial(lc, degree) if degree else None
    folded = lk_fourierfold.fourier_fold(lc, injection.period, injection.t0, regressors=regressors)
    return errors(injection, folded.evaluate(lc.time).value)


def self_flat_field(injection: Injection, restore_trend: bool) -> Errors:
    """`SFFCorrector` with the transits masked, then clipped and folded like the other peers."""
    mask = np.abs(injection.phase) < MASK_DURATIONS * duration(injection.period)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        corrector = injection.light_curves[0].to_corrector("sff")
        corrected = corrector.correct(cadence_mask=~mask, restore_trend=restore_trend)
    flux = np.asarray(corrected.flux.value, float)
    return errors(injection, clip(flux, injection.phase, injection.period))


METHODS = {
    "fourier_fold, no regressors": lambda case: ours(case, 0),
    "fourier_fold, the two centroids": lambda case: ours(case, 1),
    "fourier_fold, cubic in them": lambda case: ours(case, 3),
    "SFFCorrector, fold": lambda case: self_flat_field(case, False),
    "SFFCorrector with its trend, fold": lambda case: self_flat_field(case, True),
}


def main() -> None:
    noise = raw_flux()
    cases = [inject(noise, p, epoch(noise, p, seed)) for p in PERIODS for seed in range(3)]
    print(f"{'':<36}{'orbit ppm':>10}{'transit ppm':>13}")
    for name, method in METHODS.items():
        orbit, transit = gmean([method(case) for case in cases])
        print(f"{name:<36}{orbit:10.1f}{transit:13.1f}", flush=True)


if __name__ == "__main__":
    main()
