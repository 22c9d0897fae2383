"""What goes with each cadence: the user's arrays and regressors, and the star's position."""

import re
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column
from lightkurve import LightCurve
from lightkurve.correctors import DesignMatrix

from ...core.arrays import Bools, Floats, Ints, median, plain_values
from ...core.inputs import PerCadence, Regressors, SeveralDays, listed, positive_days
from ...folding.pointing import COORDINATES, POINTING
from .cadences import is_sparse

#: The pairs of columns that may hold the position, the best first. POS_CORR comes from many stars,
#: so the target's transit cannot move it.
PAIRS = (
    ("pos_corr1", "pos_corr2"), ("centroid_col", "centroid_row"), ("mom_centr1", "mom_centr2"),
    ("psf_centr1", "psf_centr2"), ("sap_x", "sap_y"), ("x", "y"), ("xpos", "ypos"),
    ("x_centroid", "y_centroid"), ("centroid_x", "centroid_y"), ("xcen", "ycen"),
    ("xoff", "yoff"), ("x_off", "y_off"), ("xic", "yic"),
)  # fmt: skip
# A pair of columns is usable if it has values for this fraction of the cadences with a flux.
LEAST_COVERAGE = 0.9
# The flux follows the position if that explains this fraction of its fast variations. PDCSAP flux
# of Kepler and TESS mostly has under 0.1, and K2's raw flux over 0.6.
LEAST_EXPLAINED = 0.2
# A star that fades beside a neighbour moves their common centroid, by under this many pixels for a
# change of 1 in relative flux. A position that moves so little may be the effect, not the cause.
BLENDED_SHIFT = 1.5
# Short cadences are averaged over this many days, so that white noise does not hide the roll.
AVERAGED = 0.02
# The dependence on the position is taken to be steady over this many averages.
STEADY = 300
# This percentage of the largest variations is left out, for they are flares and transits' edges.
CLIPPED_PERCENT = 2.0

#: Regressors by name, each with a value for every cadence. Design matrices may repeat a name.
Trends = list[tuple[str, Floats]]

# A column with no unit is an angle if its name has one of these words.
ANGLE_NAMES = re.compile(r"(?<![a-z])(roll|azimuth|phi(?![a-z]))|angle", re.IGNORECASE)
# The harmonics of an angle that goes all the way round.
ANGLE_HARMONICS = 5


def _for_each_curve(
    values: PerCadence, curves: Sequence[LightCurve], name: str
) -> list[np.ndarray]:
    """One array for each light curve, from a list of such arrays or from one for all end to end."""
    lengths = [len(curve) for curve in curves]
    if isinstance(values, list | tuple) and len(values) == len(curves) and np.ndim(values[0]):
        parts = [_unmasked(part) for part in values]
    else:
        whole = _unmasked(values)
        if whole.ndim != 1 or len(whole) != sum(lengths):
            raise ValueError(
                f"`{name}` has the shape {whole.shape}, but there are {sum(lengths)} cadences. "
                "Give one value a cadence, NaNs included, or one array for each light curve."
            )
        parts = np.split(whole, np.cumsum(lengths)[:-1])
    for index, (part, length) in enumerate(zip(parts, lengths, strict=True)):
        if part.shape != (length,):
            raise ValueError(
                f"`{name}` has the shape {part.shape} for light curve {index}, which has {length} "
                "cadences. Give one value a cadence, NaNs included."
            )
    return parts


def _unmasked(values: PerCadence) -> np.ndarray:
    return np.asarray(getattr(values, "unmasked", values))


def column_named(curve: LightCurve, name: str) -> Column | None:
    """The column of this name, in any case, if the light curve has one."""
    names = {column.lower(): column for column in curve.colnames}
    found = name if name in curve.colnames else names.get(name.lower())
    return None if found is None else curve[found]


def _labels(curve: LightCurve, name: str) -> Column:
    if (column := column_named(curve, name)) is None:
        raise ValueError(
            f"`segments` names the column {name!r}, which the light curve does not have. "
            f"It has: {', '.join(curve.colnames)}."
        )
    return column


def excluded(exclude: PerCadence | None, curves: Sequence[LightCurve]) -> list[Bools]:
    """For each light curve, the cadences to leave out."""
    if exclude is None:
        return [np.zeros(len(curve), bool) for curve in curves]
    parts = _for_each_curve(exclude, curves, "exclude")
    if any(part.dtype != bool and not np.isin(part, (0, 1)).all() for part in parts):
        raise TypeError("`exclude` must be True or False for each cadence, not indices or flags.")
    return [part.astype(bool) for part in parts]


def segment_labels(segments: PerCadence | None, curves: Sequence[LightCurve]) -> list[Ints]:
    """For each light curve, the number of each cadence's segment; 0 where the user names none."""
    if segments is None or (isinstance(segments, str) and segments == "auto"):
        return [np.zeros(len(curve), int) for curve in curves]
    if isinstance(segments, str):
        segments = [_labels(curve, segments) for curve in curves]
    parts = _for_each_curve(segments, curves, "segments")
    labels = np.concatenate(parts)
    numbers = np.unique(
        labels.astype(str) if labels.dtype == object else labels, return_inverse=True
    )
    return np.split(numbers[1], np.cumsum([len(part) for part in parts])[:-1])


def exposures(exposure_time: SeveralDays | None, n_curves: int) -> list[float]:
    """Each light curve's exposure time in days, or NaN if the user gives none."""
    if exposure_time is None:
        return [np.nan] * n_curves
    values = listed(exposure_time, n_curves)
    if len(values) != n_curves:
        raise ValueError(
            f"`exposure_time` has {len(values)} values for {n_curves} light curves. "
            "Give one for all, or one for each."
        )
    return [positive_days(value, "exposure_time", allow_zero=True) for value in values]


def positions(curve: LightCurve) -> Floats | None:
    """The star's column and row in pixels at each cadence, or None if they are not known."""
    names = {name.lower(): name for name in curve.colnames}
    for pair in PAIRS:
        columns = [curve[names[name]] for name in pair if name in names]
        if len(columns) == 2 and all(_holds_numbers(column) for column in columns):
            used = np.isfinite(plain_values(curve.flux))
            found = np.array([plain_values(column) for column in columns])
            known = found.compress(used & np.isfinite(found).all(axis=0), axis=1)
            is_stuck = known.size and not np.ptp(known, axis=1).any()
            if known.shape[1] >= LEAST_COVERAGE * used.sum() and not is_stuck:
                return found.T
    return None


def _holds_numbers(column: object) -> bool:
    return isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "fiu"


def follows_position(time: Floats, flux: Floats, position: Floats) -> bool:
    """Whether the pointing causes much of a light curve's noise. ``flux`` is relative.

    A cubic in the position is fitted to second differences, which a star's own slow variations
    hardly reach.
    """
    x, y = position.T
    rows = np.flatnonzero(np.isfinite(time + flux + x + y))
    rows = rows[np.argsort(time[rows], kind="stable")]
    if len(rows) < 100 or is_sparse(time[rows]):
        return False
    spacing = max(float(median(np.diff(time[rows]))), 1e-9)
    count = max(min(round(AVERAGED / spacing), len(rows) // STEADY), 1)
    rows = rows[: len(rows) // count * count]

    x, y = (each[rows] - median(each[rows]) for each in (x, y))
    xx, yy = x * x, y * y
    series = np.array([x, y, xx, x * y, yy, xx * x, xx * y, x * yy, yy * y, flux[rows]])
    bends = np.diff(series.reshape(len(series), -1, count) @ np.full(count, 1 / count), 2)
    tame = np.abs(bends[-1]) <= np.percentile(np.abs(bends[-1]), 100 - CLIPPED_PERCENT)
    n_parts = max(int(tame.sum()) // STEADY, 1)
    parts = np.array_split(bends.compress(tame, axis=1), n_parts, axis=1)
    products = np.array([part @ part.T for part in parts])
    if not (total := products[:, -1, -1].sum()):
        return False

    # The terms are scaled alike, and a slight ridge lets them be collinear.
    terms, with_flux = products[:, :-1, :-1], products[:, :-1, -1:]
    length = np.sqrt(np.einsum("pii->pi", terms))[..., None] + 1e-150
    normal = terms / length / length.transpose(0, 2, 1) + 1e-10 * np.eye(length.shape[1])
    left = total - np.sum(with_flux / length * np.linalg.solve(normal, with_flux / length))
    # Each term fits some noise by chance: two cadences' worth, since neighbours' are correlated.
    by_chance = 2 * length.size / tame.sum()
    explained = 1 - left / total / (1 - by_chance)
    motion = np.sum(length[:, :2] ** 2)
    return bool(explained > LEAST_EXPLAINED and explained * motion > BLENDED_SHIFT**2 * total)


def switched_off(regressors: Regressors | None) -> bool:
    """Whether the argument is an empty list, which asks for none, not even the pointing."""
    return isinstance(regressors, list | tuple) and not regressors


def regressor_columns(regressors: Regressors | None, curves: Sequence[LightCurve]) -> list[Trends]:
    """Each light curve's regressors. A name counts for those light curves that have it."""
    if regressors is None:
        return [[] for _ in curves]
    items: list[Any] = list(regressors) if isinstance(regressors, list | tuple) else [regressors]
    found = [_named(item, curves) for item in items if isinstance(item, str)]
    if matrices := [item for item in items if not isinstance(item, str)]:
        found.append(_from_matrices(matrices, curves))
    return [[trend for each in found for trend in each[k]] for k in range(len(curves))]


def _named(name: str, curves: Sequence[LightCurve]) -> list[Trends]:
    if name.lower() == "flux":
        raise ValueError("The flux cannot be its own regressor: it would remove the signal.")
    found = [_of_one_curve(name, curve) for curve in curves]
    if any(found):
        return found
    columns = ", ".join(dict.fromkeys(column for curve in curves for column in curve.colnames))
    if name == POINTING:
        raise ValueError(
            '`regressors`="pointing" needs the position, in one of these pairs of columns: '
            f"{', '.join(' and '.join(pair) for pair in PAIRS)}. No light curve has one with "
            f"values. The columns are: {columns}."
        )
    raise ValueError(
        f"`regressors` names the column {name!r}, which no light curve has. The columns are: "
        f"{columns}."
    )


def _of_one_curve(name: str, curve: LightCurve) -> Trends:
    if (column := column_named(curve, name)) is None:
        position = positions(curve) if name == POINTING else None
        return [] if position is None else list(zip(COORDINATES, position.T, strict=True))
    try:
        values = plain_values(getattr(column, "jd", column))
    except (TypeError, ValueError):
        raise TypeError(f"The regressor {name!r} must hold numbers.") from None
    turns = _in_turns(name, values, getattr(column, "unit", None))
    return _periodic(name, turns) if turns is not None and _comes_round(turns) else [(name, values)]


def _in_turns(name: str, values: Floats, unit: u.UnitBase | None) -> Floats | None:
    """An angle's values in whole turns, or None for a column that is no angle."""
    if isinstance(unit, u.UnitBase) and unit.is_equivalent(u.deg):
        return values * unit.to(u.cycle)
    if not (ANGLE_NAMES.search(name) and np.isfinite(values).any()):
        return None
    in_radians = np.nanmax(np.abs(values)) < 2.01 * np.pi
    return values / (2 * np.pi if in_radians else 360)


def _comes_round(turns: Floats) -> bool:
    """Whether an angle wraps or repeats. One that only drifts, as in a night, is a plain trend."""
    known = turns[np.isfinite(turns)]
    steps = np.abs(np.diff(known))
    return bool(steps.max(initial=0) > 0.5 or (steps.sum() > 1 and np.ptp(known) > 0.25))


def _periodic(name: str, turns: Floats) -> Trends:
    """A Fourier series in an angle, with as many harmonics as the arc that it covers can tell."""
    around = np.sort(turns[np.isfinite(turns)] % 1)
    arc = 1 - np.diff(around, append=around[0] + 1).max()
    trends = []
    for order in range(1, max(round(ANGLE_HARMONICS * arc), 1) + 1):
        label, angle = f"{order} {name}" if order > 1 else name, 2 * np.pi * order * turns
        trends += [(f"sin({label})", np.sin(angle)), (f"cos({label})", np.cos(angle))]
    return trends


def _from_matrices(matrices: Sequence[Any], curves: Sequence[LightCurve]) -> list[Trends]:
    if not all(matrix is None or hasattr(matrix, "X") for matrix in matrices):
        raise TypeError(
            "`regressors` must be column names, or a lightkurve DesignMatrix for each light curve. "
            "Wrap an array as DesignMatrix(array)."
        )
    if len(matrices) != len(curves):
        raise ValueError(
            f"`regressors` holds {len(matrices)} design matrices for {len(curves)} light curves. "
            "Give one or None for each, joining several with DesignMatrixCollection."
        )
    pairs = zip(matrices, curves, strict=True)
    return [[] if matrix is None else _from_matrix(matrix, curve) for matrix, curve in pairs]


def _from_matrix(matrix: DesignMatrix, curve: LightCurve) -> Trends:
    values = plain_values(matrix.X.toarray() if hasattr(matrix.X, "toarray") else matrix.X)
    if len(values) != len(curve):
        raise ValueError(
            f"A design matrix has {len(values)} rows for a light curve of {len(curve)} cadences. "
            "Give it one row a cadence, NaNs included."
        )
    parts = getattr(matrix, "matrices", [matrix])
    names = [
        column if isinstance(column, str) else f"{part.name}_{column}"
        for part in parts
        for column in (part.columns if part.columns is not None else range(part.shape[1]))
    ]
    return list(zip(names, values.T, strict=True))
