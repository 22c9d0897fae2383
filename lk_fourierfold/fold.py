"""`fourier_fold` prepares the data, solves for the harmonics, checks them and wraps the result."""

from astropy.coordinates import SkyCoord

from . import pickles  # noqa: F401 (it says how results are pickled)
from .core.axes import PhaseAxis
from .core.inputs import (
    Data,
    Days,
    Dilution,
    Epoch,
    OtherPeriods,
    PerCadence,
    Regressors,
    SeveralDays,
    TransitTimes,
    positive_days,
    time_after,
)
from .core.progress import with_progress
from .data.prepare.entry import Prepared, photometry, prepare_fold
from .data.prepare.regressors import switched_off
from .data.prepare.settings import check_choice, check_harmonics, count_harmonics, other_signals
from .exceptions import held_back, warn
from .folding.estimators import ESTIMATORS
from .folding.fold import Fold
from .folding.settings import Settings
from .folding.solve import as_asked
from .lightcurve import FourierFoldedLightCurve
from .results.checks.filtered import allow_for_filter
from .results.checks.following import Solved, solve_following, stale_by, with_epoch_moved
from .results.checks.sampling import clocks
from .results.checks.table import with_each_fold
from .transits.timing.following import Folding
from .transits.timing.schedules import with_schedules


@with_progress()
def fourier_fold(
    data: Data,
    period: Days,
    t0: Epoch | None = None,
    *,
    epoch_time: Epoch | None = None,
    method: str = "optimal",
    n_harmonics: int | str = "auto",
    symmetric: bool = False,
    combine: str = "median",
    segments: PerCadence | None = "auto",
    exclude: PerCadence | None = None,
    exposure_time: SeveralDays | None = None,
    other_periods: OtherPeriods | None = None,
    regressors: Regressors | None = None,
    transit_times: TransitTimes | None = None,
    dilution: Dilution | None = None,
    epoch_phase: Days = 0,
    wrap_phase: Days | None = None,
    normalize_phase: bool = False,
    coord: SkyCoord | None = None,
) -> FourierFoldedLightCurve:
    """Recover the whole orbit of a periodic signal, with no mask, window or model.

    The signal lives only at the harmonics of the period. All other frequencies show what the noise
    does there, and it is taken out (Samsing 2015). Do not flatten the light curve first.

    Parameters
    ----------
    data : LightCurve or TimeSeries, collection or list of them, or one or more paths
        One light curve keeps its flux unit and level. Several are each brought to relative flux.
        A column ``band``, ``filter`` or ``instrument`` gives each its own level and noise.
        Cadences that are NaN or masked are skipped, and dates that come twice count once.
    period : float or Quantity
        In days, if it has no unit.
    t0 : float or Time, optional
        A mid-transit time. A number is in the light curve's time format, or a full BJD. By
        default it is the first cadence.
    epoch_time : float or Time, optional
        The name that `~lightkurve.LightCurve.fold` has for ``t0``.
    method : {"optimal", "samsing"}
        Least squares under a noise model learned from the data, or the paper's neighbour rule.
    n_harmonics : "auto", "nyquist" or int
        All that the sampling resolves, the paper's limit, or a number. Of a survey's sparse data,
        "auto" takes those that stand out of the noise.
    symmetric : bool
        Keep only the cosines. This needs ``t0``, which is moved onto the transit if it is off.
    combine : {"median", "mean"}
        How ``"samsing"`` combines the segments.
    segments : "auto", None, str or array
        ``"auto"`` makes segments of about a quarter, and longer ones for long orbits. None makes
        one. Or give a column's name, or a label for each cadence.
    exclude : array of bool, optional
        True for cadences to leave out; for several light curves, one array end to end, or a list.
        Do not exclude the transits: nothing here needs protecting.
    exposure_time : float or Quantity, optional
        In days, if it has no unit; one for all light curves, or one for each. By default it is
        the spacing of the cadences, or nil if they are sparse.
    other_periods : list of float or Quantity, optional
        Other periodic signals to take out, such as planets, even if they transit only once. An
        entry may be a pair: a period, and its ``transit_times``. Only for ``"optimal"``.
    regressors : str, list of str, or DesignMatrix, optional
        Known trends to solve for jointly: names of columns that any of the light curves have, or
        a `~lightkurve.correctors.DesignMatrix` or None for each. ``"pointing"`` is a flexible
        function of the star's position, for K2's roll and for jitter. A light curve with no
        regressors gets it if its flux follows the position; ``[]`` switches that off. Only for
        ``"optimal"``.
    transit_times : array, Time, Table, "measure" or False, optional
        By default the fold follows transits that drift or wander notably, and warns of that. False
        keeps the strict period, as ``"samsing"`` does. Or fold along these mid-transit times, which
        are read as ``t0`` is; along the table of `~FourierFoldedLightCurve.timing`; or along the
        measured times, however little they stray. A transit without a given time is left out.
    dilution : float, list of float or "header", optional
        The fraction of the flux that is other stars', for all light curves or for each.
        By default it is 1 - ``CROWDSAP`` for SAP flux, and 0 for any other. ``"header"`` does the
        same, but refuses flux of which the header does not tell. 0 switches the correction off.
    epoch_phase, wrap_phase, normalize_phase
        As in `~lightkurve.LightCurve.fold`.
    coord : SkyCoord, optional
        The star's position, with which geocentric and heliocentric times are made barycentric. By
        default it comes from the header of any of the light curves.

    Returns
    -------
    FourierFoldedLightCurve
        The orbit on an even grid of phases. Phases that were never observed are NaN. Its
        ``corrections`` say what was done to the data without being asked for.

    Raises
    ------
    ValueError, TypeError
        For a bad argument, if the data hold fewer than two orbits, or if their clocks disagree and
        ``coord`` is needed.

    Examples
    --------
    >>> import numpy as np
    >>> from lk_fourierfold import fourier_fold, simulate
    >>> lc = simulate.light_curve(lambda phase: np.cos(2 * np.pi * phase) / 1e3, 1, 132, seed=1)
    >>> folded = fourier_fold(lc, period=1.0, t0=132.0)
    >>> round(float(folded.harmonics["a"][0]), 4)
    0.001
    """
    period = positive_days(period, "period")
    if t0 is not None and epoch_time is not None:
        raise TypeError("`t0` and `epoch_time` are the same argument. Give only one.")
    t0 = epoch_time if t0 is None else t0
    has_times = transit_times is not None and transit_times is not False
    if symmetric and t0 is None and not has_times:
        raise ValueError("`symmetric` mirrors the curve about mid-transit, so it needs `t0`.")
    check_choice(method, "method", tuple(ESTIMATORS))
    check_choice(combine, "combine", ("median", "mean"))
    check_harmonics(n_harmonics)
    others = other_signals(other_periods, period)
    joint = {
        "other_periods": bool(others),
        "regressors": regressors is not None and not switched_off(regressors),
        "transit_times": has_times,
    }
    asked = [name for name, given in joint.items() if given]
    if asked and not ESTIMATORS[method].joint:
        raise ValueError(f"method={method!r} cannot solve for `{asked[0]}`. Use method='optimal'.")
    axis = PhaseAxis.from_arguments(period, epoch_phase, wrap_phase, normalize_phase)

    with held_back() as about_input:
        observed = photometry(
            data,
            segments=segments,
            exclude=exclude,
            exposure_time=exposure_time,
            regressors=regressors,
            dilution=dilution,
            coord=coord,
        )

    def solved_about(epoch: Epoch | None) -> tuple[Prepared, Solved, Settings, list[str]]:
        with held_back() as said:
            signals = {period: transit_times, **others}
            prepared = prepare_fold(observed, signals, epoch, joint=ESTIMATORS[method].joint)
            if limited := ESTIMATORS[method].check(prepared.stretches, period):
                warn(limited)
            stretches = with_schedules(prepared.stretches, (period, *others), prepared.times)
        count, resolved = count_harmonics(n_harmonics, stretches, period)
        settings = Settings(
            period, method, count, bool(symmetric), combine, tuple(others), prepared.proportional
        )
        solved = solve_following(Folding(stretches, settings), transit_times, resolved)
        return prepared, solved, settings, said

    prepared, solved, settings, said = solved_about(t0)
    if symmetric and transit_times is None and (offset := stale_by(solved.folded, settings)):
        prepared, solved, settings, said = solved_about(time_after(prepared.t0, offset))
        solved = with_epoch_moved(solved, offset, prepared.t0)
    series = solved.folded.series
    solution, diagnosis = as_asked(series, settings), series.diagnosis
    solution, filtered = allow_for_filter(solution, diagnosis.cutoff)
    epoch = None if t0 is None else prepared.t0
    checks = with_each_fold(
        solution, diagnosis, solved.folded, solved.timing, about_input + said, epoch
    )
    checks += (filtered, *clocks(solution, prepared.clock))
    for message in filter(None, (*(each.remedy for each in checks), solved.warning)):
        warn(message)

    scale = prepared.scale
    solution = solution.rescaled(scale.gain, scale.offset)
    fold = Fold(
        solution=solution,
        unit=scale.unit,
        t0=prepared.t0,
        axis=axis,
        checks=checks,
        sources=prepared.sources,
        clock=prepared.clock,
        corrections=prepared.corrections | solved.corrections,
    )
    return FourierFoldedLightCurve._from_fold(fold, prepared.meta)
