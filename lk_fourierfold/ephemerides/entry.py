"""`fit_ephemeris`."""

from collections.abc import Sequence

import numpy as np
from astropy.table import Table

from ..core.arrays import Floats, Ints
from ..core.ephemeris import positive_days
from ..core.types import Days, FilePath
from ..exceptions import warn
from .numbering import numbered
from .regression import regress
from .result import EphemerisFit
from .times import Times, gathered

# A constant period draws a warning if a changing one lowers the BIC by this.
CLEARLY_CHANGES = 25.0
# A season ends at a gap of so many days, or after so many.
SEASON_GAP, LONGEST_SEASON = 20.0, 100.0


def fit_ephemeris(
    times: Table | FilePath | Sequence[Table | FilePath],
    period: Days | None = None,
    *,
    decay: bool = False,
) -> EphemerisFit:
    """Fit a period and an epoch to mid-transit times, so as to predict transits.

    The orbits are counted here. The fit allows for errors that are too small, and for wrong times.

    Parameters
    ----------
    times : Table, DataFrame or path, or a list of them
        Such as that of ``timing()``, or a journal's. It needs ``mid_transit`` and
        ``mid_transit_err``, or columns that plainly mean those. Bare numbers are BJD and days.
        ``"FILE:PLANET"`` takes the rows that name one planet.
    period : float or Quantity, optional
        A rough one, with which to count the orbits. Few or distant times need it.
    decay : bool
        Whether the period changes at a steady rate.

    Returns
    -------
    EphemerisFit
        With ``quantities``, ``to_table()``, ``plot()`` and ``predict(start, stop)``.

    Raises
    ------
    ValueError, TypeError
        If a table cannot be read, if the times keep no period, or if several counts fit them.

    Examples
    --------
    >>> from astropy.table import Table
    >>> from lk_fourierfold import fit_ephemeris
    >>> dates = [2459000.5001, 2459003.5, 2459300.5099]
    >>> times = Table({"mid_transit": dates, "mid_transit_err": [2e-4] * 3})
    >>> print(f"{fit_ephemeris(times, 3.0001).quantities['period'].value:.4f}")
    3.0001 d
    """
    if not isinstance(decay, bool | np.bool_):
        raise TypeError(f"`decay` must be True or False, not {decay!r}.")
    guess, found = None if period is None else positive_days(period, "period"), gathered(times)
    orbit, (epoch, days) = numbered(found.date, found.error, guess or found.period)
    n_transits, (error, n_shared) = len(np.unique(orbit)), _shared_out(found, orbit)
    if decay and n_transits < 3:
        raise ValueError("A decay needs the times of three transits or more. Leave out `decay`.")
    late, season = found.date - epoch - orbit * days, _seasons(found.date)
    # The epoch is least correlated with the period at the mean orbit, as the fit weighs them.
    (_, both), (_, own) = regress(orbit, late, error, 1, season).covariance
    middle = round(-both / own)
    line = regress(orbit - middle, late, error, 1, season)
    parabola = regress(orbit - middle, late, error, 2, season) if n_transits > 2 else None
    shared = f"{n_shared} transit(s) are in several tables, and count as one measurement each."
    result = EphemerisFit(
        _zero=epoch + middle * days,
        _period=days,
        _orbit=orbit - middle,
        _late=late,
        _error=found.error,
        _line=line,
        _parabola=parabola,
        _decays=bool(decay),
        _clock=found.clock,
        _notes=found.notes + [shared] * bool(n_shared),
    )
    if not decay and result.delta_bic > CLEARLY_CHANGES:
        warn(
            f"The period is not constant: a steady change lowers the BIC by {result.delta_bic:.0f}."
            " So `predict` will be off. Look at `plot()`, and for a decay give `decay=True`."
        )
    return result


def _seasons(date: Floats) -> Ints:
    starts = np.diff(date, prepend=-np.inf) > SEASON_GAP
    part = (date - date[starts][np.cumsum(starts) - 1]) // LONGEST_SEASON
    return np.cumsum(starts | (np.diff(part, prepend=0) != 0)) - 1


def _shared_out(times: Times, orbit: Ints) -> tuple[Floats, int]:
    """Errors under which a transit that several tables hold has the weight of the best of them.

    A paper's time and the user's own often come from the same light curve.
    """
    transit = np.unique(orbit, return_inverse=True)[1]
    weights = np.zeros((transit.max() + 1, times.table.max() + 1))
    np.add.at(weights, (transit, times.table), times.error**-2)
    excess = weights.sum(axis=1) / weights.max(axis=1)
    return times.error * np.sqrt(excess[transit]), int(np.sum(excess > 1))
