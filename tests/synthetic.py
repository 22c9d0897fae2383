"""Light curves whose signal and noise are known, made without the package."""

import astropy.units as u
import lightkurve as lk
import numpy as np
from astropy.time import Time
from scipy.signal import lfilter

CADENCE = 0.0204336
PERIOD, T0 = 2.613, 132.4


def phase_of(time, period=PERIOD, t0=T0):
    return (time - t0 + period / 2) % period - period / 2


def lopsided(phase, period=PERIOD):
    """A smooth dip with a slow egress, on a shifted phase curve."""
    dip = np.exp(-0.5 * (phase / 0.04) ** 2) + 0.3 * np.exp(-0.5 * ((phase - 0.1) / 0.06) ** 2)
    return -3e-3 * dip + 1e-4 * np.sin(2 * np.pi * phase / period + 0.7)


def times(days=60, cadence=CADENCE, gaps=True, start=131.5):
    time = start + np.arange(0, days, cadence)
    if gaps:
        time = time[((time - start) % 23.3 < 22.1) & (np.arange(len(time)) % 97 != 50)]
    return time


def noise(time, seed, white=1e-4, red=5e-4, days=2.0):
    """White noise plus a twice-smoothed random walk, which runs on through the gaps."""
    rng = np.random.default_rng(seed)
    step = days / 100
    grid = np.arange(time.min() - 8 * days, time.max() + 2 * step, step)
    walk = lfilter([1], np.poly([0.99, 0.99]), rng.standard_normal(len(grid)))
    return red * np.interp(time, grid, walk) / 500 + white * rng.standard_normal(len(time))


def curve(time, flux, flux_err=1e-4, time_format="bkjd", **columns):
    flux = u.Quantity(flux)
    return lk.LightCurve(
        {
            "time": Time(time, format=time_format, scale="tdb"),
            "flux": flux,
            "flux_err": np.broadcast_to(flux_err, flux.shape) * flux.unit,
            **columns,
        }
    )


def planet(seed=0, time=None, period=PERIOD, **noise_options):
    time = times() if time is None else time
    signal = lopsided(phase_of(time, period), period)
    return curve(time, 1 + signal + noise(time, seed, **noise_options))


def true_harmonics(model, period, count):
    """The coefficients a and b, by a direct sum."""
    phase = (np.arange(8192) / 8192 - 0.5) * period
    angle = 2 * np.pi * np.outer(np.arange(1, count + 1), phase) / period
    flux = model(phase)
    return 2 * np.cos(angle) @ flux / len(phase), 2 * np.sin(angle) @ flux / len(phase)


def deviations(folded, model=lopsided, period=PERIOD):
    """Measured minus true coefficients over their errors: rows of cosines and of sines."""
    table = folded.harmonics
    a, b = true_harmonics(model, period, len(table))
    return np.array(
        [
            (table["a"].value - a) / table["a_err"].value,
            (table["b"].value - b) / table["b_err"].value,
        ]
    )


def difference(one, other):
    """The largest difference between two results' harmonics, in units of the errors."""
    x, y = one.harmonics, other.harmonics
    assert len(x) == len(y)
    return max(np.max(np.abs((x[c] - y[c]) / x[c + "_err"]).to_value("")) for c in "ab")


def window_depth(folded, centre, half, inner, outer):
    """Mean of the rows on the flanks minus that in the window, in ppm; lengths in orbits."""
    cycles = folded.time.value / folded.period.value
    distance = np.abs((cycles - centre + 0.5) % 1 - 0.5)
    flux = np.asarray(folded.flux.value) / np.nanmedian(np.asarray(folded.flux.value))
    flanks = (distance > inner) & (distance < outer)
    return 1e6 * (np.nanmean(flux[flanks]) - np.nanmean(flux[distance < half]))
