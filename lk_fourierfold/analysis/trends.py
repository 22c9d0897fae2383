"""The coefficients of the regressors."""

import numpy as np
from astropy.table import QTable

from ..inputs.ephemeris import time_after
from ..orbit import Orbit
from ..solvers.weighting import Weighting


def coefficients(orbit: Orbit) -> QTable:
    """One row for each regressor in each stretch. The errors take the signal as known."""
    fit, t0 = orbit.dated_fit("`regressors`")
    design, gain = fit.design(), orbit.solution.gain
    residuals = design.flux - design.synthesize(fit.harmonics)
    rows = []
    for stretch, noise, part in zip(fit.stretches, fit.noises, design.rows, strict=True):
        if stretch.regressor_names:
            fitted = Weighting(stretch, noise).fit_regressors(residuals[part])
            for name, value, error in zip(stretch.regressor_names, *fitted, strict=True):
                rows.append((stretch.segment, stretch.time[0], name, value, error))
    segment, start, names, values, errors = zip(*rows, strict=True) if rows else [()] * 5
    return QTable(
        {
            "segment": np.array(segment, int),
            "start": time_after(t0, np.array(start, float)),
            "name": np.array(names, str),
            "coefficient": gain * np.array(values) * orbit.difference_unit,
            "error": abs(gain) * np.array(errors) * orbit.difference_unit,
        }
    )
