"""Simulated light curves, to try the method where the truth is known."""

from collections.abc import Callable
from numbers import Integral, Real

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta
from lightkurve import LightCurve
from numpy.typing import ArrayLike

from .core.arrays import Bools, Floats
from .core.inputs import Days, Epoch
from .core.options import MAX_CADENCES
from .noise.model import BROAD, NoiseSpectrum
from .noise.weighting import draw_noise

__all__ = ["light_curve"]

# Kepler's calendar, in days: the start of its first full quarter (BKJD), a quarter of its orbit,
# and its long cadence.
_START = 131.5
_QUARTER = 93.0
_LONG_CADENCE = 0.02043361

# Typical days lost to a monthly downlink, to the roll that ends a quarter, and to a safe mode.
_DOWNLINK = 0.9
_ROLL = 1.5
_SAFE_MODE = 6.0

#: Single cadences lost to momentum dumps and cosmic rays: roughly what quality flags remove.
_DROPPED_FRACTION = 0.02

#: Spots are two oscillators, at the rotation's frequency and at twice that (as in Foreman-Mackey's
#: `celerite2.terms.RotationTerm`). These quality factors let them last a few rotations.
_SPOT_QUALITIES = np.array([6.5, 3.5])
#: The variance of the second over that of the first.
_SPOT_OVERTONE = 0.3

#: Granulation and supergranulation: a share of the spots' amplitude, over some hours (in days).
_GRANULATION_SHARE = 0.03
_GRANULATION_TIME = 0.5

#: The signal is sampled this often within an exposure, in days: a minute, far less than an ingress.
_SIGNAL_STEP = 1 / 1440


def light_curve(
    signal: Callable[[Floats], ArrayLike],
    period: Days,
    t0: Epoch,
    *,
    n_quarters: int = 4,
    cadence: Days = _LONG_CADENCE,
    white_noise: float | u.Quantity = 100e-6,
    spot_amplitude: float | u.Quantity = 2e-3,
    rotation_period: Days = 12.0,
    gaps: bool = True,
    seed: int | np.random.Generator | None = None,
) -> LightCurve:
    """A periodic signal on a spotted star, sampled as Kepler would, and stitched.

    The flux is 1 + signal + star + white noise. One seed gives the same noise and gaps whatever the
    signal is.

    Parameters
    ----------
    signal : callable
        From an array of phases, in days from mid-transit and within half a period of it, to the
        change in relative flux, as in `lk_fourierfold.models`. It is averaged over each exposure.
    period : float or astropy.units.Quantity
        Days.
    t0 : float or astropy.time.Time
        A mid-transit time, in BKJD. The light curve starts at 131.5.
    n_quarters : int
        The length, in quarters of 93 days.
    cadence : float or astropy.units.Quantity
        The spacing of the cadences and their exposure, in days. By default Kepler's long cadence.
    white_noise : float
        The standard deviation of each cadence, in relative flux. It is also ``flux_err``.
    spot_amplitude : float
        The standard deviation of the evolving, quasi-periodic modulation, in relative flux.
        Granulation-like red noise comes with it, at 3% of this, so 0 leaves white noise alone.
    rotation_period : float or astropy.units.Quantity
        Days.
    gaps : bool
        Leave out monthly downlinks, quarterly rolls, one safe mode and 2% of the other cadences.
    seed : int or numpy.random.Generator, optional
        For a repeatable result.

    Returns
    -------
    lightkurve.LightCurve
        With a ``quarter`` column, and ``meta["SIMULATED"]`` true.

    Examples
    --------
    >>> from functools import partial
    >>> from lk_fourierfold import models
    >>> dips = partial(models.trojans, period=3.0, leading=1e-4, width=0.1)
    >>> light_curve(dips, period=3.0, t0=132.0, seed=1).meta["SIMULATED"]
    True
    """
    if not callable(signal):
        raise TypeError(f"signal is a {type(signal).__name__}: give a function of phase in days.")
    if not isinstance(n_quarters, Integral) or n_quarters < 1:
        raise ValueError(f"n_quarters is {n_quarters!r}: give a whole number, at least 1.")
    period = _positive(period, "period", u.day)
    cadence = _positive(cadence, "cadence", u.day)
    rotation_period = _positive(rotation_period, "rotation_period", u.day)
    white_noise = _positive(white_noise, "white_noise", u.one, or_zero=True)
    spot_amplitude = _positive(spot_amplitude, "spot_amplitude", u.one, or_zero=True)
    t0 = _bkjd(t0)

    rng = np.random.default_rng(seed)
    elapsed = _cadences(n_quarters, cadence)
    if gaps:
        elapsed = elapsed[_observed(elapsed, n_quarters, rng)]
    time = _START + elapsed
    noise = white_noise * rng.standard_normal(len(time))
    noise += spot_amplitude * _star(time, rotation_period, rng)
    return LightCurve(
        {"quarter": 1 + (elapsed // _QUARTER).astype(int)},
        time=Time(time, format="bkjd", scale="tdb"),
        flux=1 + _exposed(signal, time - t0, period, cadence) + noise,
        flux_err=np.full(len(time), white_noise),
        meta={"LABEL": "Simulated star", "SIMULATED": True, "NORMALIZED": True},
    )


def _positive(value: Days, name: str, unit: u.UnitBase, *, or_zero: bool = False) -> float:
    """A plain, checked number in the given unit."""
    expected = (
        f"{'zero or ' * or_zero}a positive number ({'days' if unit == u.day else 'relative'})"
    )
    number = value.to(u.day) if isinstance(value, TimeDelta) else value
    if isinstance(number, u.Quantity) and number.unit.is_equivalent(unit):
        number = number.to_value(unit)
    if not isinstance(number, Real):
        raise TypeError(f"{name} is {value!r}: give {expected}.")
    number = float(number)
    if not (0 < number < np.inf or (or_zero and number == 0)):
        raise ValueError(f"{name} is {value}: give {expected}.")
    return number


def _bkjd(t0: Epoch) -> float:
    number = t0.tdb.bkjd if isinstance(t0, Time) and t0.isscalar else t0
    if not isinstance(number, Real):
        raise TypeError(f"t0 is {t0!r}: give one Time, or a number in BKJD.")
    # fourier_fold would take such a number for a BJD, and so look for the signal elsewhere.
    if not abs(float(number)) < 1e6:
        raise ValueError(f"t0 is {t0}, which is no BKJD: subtract 2454833 from a BJD.")
    return float(number)


def _cadences(n_quarters: int, cadence: float) -> Floats:
    """Days since the start."""
    count = n_quarters * _QUARTER / cadence
    if count > MAX_CADENCES:
        raise ValueError(
            f"That is {count:.3g} cadences, over the limit of {MAX_CADENCES:,}: "
            "lower n_quarters or lengthen the cadence."
        )
    if cadence > 1:
        raise ValueError(f"cadence is {cadence:g} days: give at most 1, or a Quantity in minutes.")
    return cadence * np.arange(int(count), dtype=np.float64)


def _observed(elapsed: Floats, n_quarters: int, rng: np.random.Generator) -> Bools:
    """False for the cadences that fall in a gap."""
    quarters = _QUARTER * np.arange(n_quarters)
    # Downlinks stray by days from the calendar, which keeps the gaps from being periodic.
    downlinks = quarters[:, None] + _QUARTER * rng.uniform(
        [0.3, 0.63], [0.36, 0.69], (n_quarters, 2)
    )
    gaps = [(start, _DOWNLINK) for start in downlinks.ravel()]
    gaps += [(start + _QUARTER - _ROLL, _ROLL) for start in quarters]
    gaps.append((rng.uniform(0.1, 0.8) * n_quarters * _QUARTER, _SAFE_MODE))
    observed = rng.random(len(elapsed)) >= _DROPPED_FRACTION
    for start, length in gaps:
        observed[slice(*np.searchsorted(elapsed, [start, start + length]))] = False
    return observed


def _star(time: Floats, rotation_period: float, rng: np.random.Generator) -> Floats:
    """Spots of unit standard deviation, and their share of granulation."""
    # Damping slows an oscillator down, so its natural frequency lies a little above the rotation's.
    spots = np.array([1, 2]) / rotation_period / np.sqrt(1 - 1 / (2 * _SPOT_QUALITIES) ** 2)
    spectrum = NoiseSpectrum(
        spacing=_LONG_CADENCE,
        white=1e-10,  # Without a trace of it, so smooth a process is singular at short cadences.
        frequency=np.append(spots, 1 / _GRANULATION_TIME),
        quality=np.append(_SPOT_QUALITIES, BROAD),
        variance=np.append(
            np.array([1, _SPOT_OVERTONE]) / (1 + _SPOT_OVERTONE), _GRANULATION_SHARE**2
        ),
    )
    return draw_noise(spectrum, time, rng.standard_normal(len(time)))


def _exposed(
    signal: Callable[[Floats], ArrayLike], since_t0: Floats, period: float, exposure: float
) -> Floats:
    """The signal's mean over each exposure."""
    n_samples = int(np.ceil(exposure / _SIGNAL_STEP))
    total = np.zeros(len(since_t0))
    for offset in exposure * ((np.arange(n_samples) + 0.5) / n_samples - 0.5):
        phase = (since_t0 + offset + period / 2) % period - period / 2
        change = np.asarray(u.Quantity(signal(phase), u.one).value)
        if change.shape not in ((), phase.shape) or not np.isfinite(change).all():
            raise ValueError("signal gave NaN, inf or the wrong shape: return one number a phase.")
        total += change
    return total / n_samples
