"""What is saved of a `Fold`: plain tables by name, which do not depend on any class's fields.

docs/file-format.md defines each name. The names are the file format, so they never change. A table
or a column may be added, if it is optional: files without it must keep their meaning.
"""

from dataclasses import astuple, replace
from functools import partial

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...core.arrays import Complexes, Floats
from ...core.axes import PhaseAxis
from ...core.clock import Clock
from ...core.schedule import Schedule
from ...core.stretch import Stretch
from ...folding.covariance import Baseline, Covariance
from ...folding.fold import Check, Denoised, Fold
from ...folding.solution import CadenceFit, FittedSolution, SetAside, Solution, Stack
from ...noise.model import SHOCKS, NoiseModel, NoiseSpectrum

Columns = dict[str, np.ndarray]
Tables = dict[str, Columns]

# Each table's columns, in order.
SCHEMA = {
    "ORBIT": "PERIOD MEAN_FLUX EXPOSURE METHOD COMBINE SYMMETRIC GAIN OFFSET "
    "EPOCH_PHASE WRAP_PHASE NORMALIZED",
    "HARMONICS": "A B NOISE RINGING_A RINGING_B MODES_A MODES_B SMEARING LINE_SHARE",
    "COVERAGE": "WEIGHT OBSERVED",
    "BASELINE": "KEPT SHAPES_A SHAPES_B PROBES_A PROBES_B REMOVED_A REMOVED_B",
    "DENOISED": "A B NOISE MODES_A MODES_B",
    "SIGNALS": "PERIOD N_HARMONICS",
    "TRANSIT_TIMES": "SIGNAL EPOCH OFFSET",
    "FITTED": "A B",
    "STRETCHES": "SEGMENT N_CADENCES EXPOSURE SPACING WHITE_VARIANCE",
    "SOURCES": "SOURCE BAND SPARSE",
    "CADENCES": "TIME FLUX FLUX_ERR WEIGHTED_RESIDUAL SCATTER ACTIVITY",
    "OSCILLATORS": "STRETCH FREQUENCY QUALITY VARIANCE",
    "EVENTS": "CADENCE KIND VARIANCE",
    "REGRESSORS": "STRETCH NAME",
    "REGRESSOR_VALUES": "VALUE",
    "DEVIATIONS": "FLUX",
    "SET_ASIDE": "TIME FLUX FLUX_ERR SIGNAL TREND",
    "SCATTER": "N_MODES",
    "EDITS": "ERRORS",
    "SOURCE_NAMES": "NAME",
    "CHECKS": "NAME VALUE REMEDY",
    "CORRECTIONS": "NAME TEXT",
    "CLOCK": "KINDS DOUBT CONVERTED RA DEC",
}
# The values of the column KIND in EVENTS: the outliers, then each row of a noise model's shocks.
EVENT_KINDS = ("outlier", *(each.name for each in SHOCKS))


def columns(table: str, *values: object) -> Tables:
    """A table from its columns in the schema's order. One that is None or empty is left out."""
    pairs = zip(SCHEMA[table].split(), values, strict=True)
    kept = {name: np.atleast_1d(np.asarray(v)) for name, v in pairs if v is not None and np.size(v)}  # type: ignore[arg-type]
    return {table: kept} if kept else {}


def a_and_b(harmonics: Complexes) -> tuple[Floats, Floats]:
    """The cosine and the sine coefficients, with a row for each harmonic."""
    return harmonics.real.T, -harmonics.imag.T


def to_tables(fold: Fold) -> Tables:
    """The tables of a `Fold`, without its unit and its epoch, which are not plain numbers."""
    solution, axis, errors = fold.solution, fold.axis, fold.solution.covariance
    settings = solution.exposure, solution.method, solution.combine, solution.symmetric
    axes = solution.gain, solution.offset, axis.epoch, axis.wrap, axis.normalized
    tables = columns("ORBIT", solution.period, solution.mean, *settings, *axes)
    noise = errors.sigma, *a_and_b(solution.ripple), *a_and_b(errors.modes)
    smearing = solution.response if isinstance(solution, Stack) else None
    line_share = solution.line_share if isinstance(solution, FittedSolution) else None
    tables |= columns("HARMONICS", *a_and_b(solution.harmonics), *noise, smearing, line_share)
    tables |= columns("COVERAGE", errors.weight, ~errors.holes)
    tables |= columns("SCATTER", errors.n_scatter or None)
    tables |= columns("EDITS", fold.errors_edited or None)
    tables |= columns("SOURCE_NAMES", fold.sources)
    tables |= columns("CORRECTIONS", list(fold.corrections), list(fold.corrections.values()))
    tables |= _clock_to_tables(fold.clock)
    if fold.checks:
        tables |= columns(
            "CHECKS", *zip(*((c.name, c.value, c.remedy) for c in fold.checks), strict=True)
        )
    if baseline := errors.baseline:
        windows = *a_and_b(baseline.shapes), *a_and_b(baseline.probes)
        tables |= columns("BASELINE", baseline.kept, *windows, *a_and_b(baseline.removed))
    if denoised := fold.denoised:
        doubt = denoised.sigma, *a_and_b(denoised.modes)
        tables |= columns("DENOISED", *a_and_b(denoised.harmonics), *doubt)
    return tables | (_fit_to_tables(solution.fit) if isinstance(solution, FittedSolution) else {})


def _clock_to_tables(clock: Clock) -> Tables:
    if clock == Clock():
        return {}
    ra, dec = clock.position or (None, None)
    return columns("CLOCK", " ".join(clock.kinds), clock.doubt, clock.converted or None, ra, dec)


def _clock_from_tables(tables: Tables, t0: Time | None) -> Clock:
    if "CLOCK" not in tables:
        return Clock() if t0 is None else Clock.of_epoch(t0)
    row = {name: column.item() for name, column in tables["CLOCK"].items()}
    return Clock(
        kinds=tuple(row["KINDS"].split()),
        doubt=row["DOUBT"],
        converted=row.get("CONVERTED", ""),
        position=(row["RA"], row["DEC"]) if "RA" in row else None,
    )


def _fit_to_tables(fit: CadenceFit) -> Tables:
    stretches, cadences, oscillators, regressors = [], [], [], []
    for k, (each, noise) in enumerate(zip(fit.stretches, fit.noises, strict=True)):
        spectrum = noise.spectrum
        stretches.append(
            (each.segment, len(each.time), each.exposure, spectrum.spacing, spectrum.white)
        )
        cadences.append((each.time, each.flux, each.flux_err, noise.scatter, noise.activity))
        terms = spectrum.frequency, spectrum.quality, spectrum.variance
        oscillators.append((np.full(len(spectrum.quality), k), *terms))
        regressors += [(k, name) for name in each.regressor_names]
    time, flux, error, scatter, activity = np.hstack(cadences)
    events = np.hstack([np.vstack([noise.outliers, noise.shocks]) for noise in fit.noises])
    kind, cadence = np.nonzero(events)
    schedules = enumerate(fit.stretches[0].schedules)
    timed = [(np.full(len(s.epoch), k), s.epoch, s.offset) for k, s in schedules if s]
    sources = [(each.source, each.band, each.sparse) for each in fit.stretches]
    return {
        **(columns("SOURCES", *zip(*sources, strict=True)) if any(map(any, sources)) else {}),
        **columns("SIGNALS", fit.periods, fit.counts),
        **(columns("TRANSIT_TIMES", *map(np.hstack, zip(*timed, strict=True))) if timed else {}),
        **columns("FITTED", *a_and_b(fit.harmonics)),
        **columns("STRETCHES", *zip(*stretches, strict=True)),
        **columns("CADENCES", time, flux, error, fit.weighted, scatter, activity),
        **columns("DEVIATIONS", fit.deviation if fit.deviation.any() else None),
        **(columns("SET_ASIDE", *astuple(fit.aside)) if fit.aside else {}),
        **columns("OSCILLATORS", *map(np.hstack, zip(*oscillators, strict=True))),
        **columns("EVENTS", cadence, np.array(EVENT_KINDS)[kind], events[kind, cadence]),
        **(columns("REGRESSORS", *zip(*regressors, strict=True)) if regressors else {}),
        **columns("REGRESSOR_VALUES", np.hstack([s.regressors.T.ravel() for s in fit.stretches])),
    }


def from_tables(tables: Tables, unit: u.UnitBase, t0: Time | None) -> Fold:
    """The inverse of `to_tables`."""
    orbit = {name: column.item() for name, column in tables["ORBIT"].items()}
    series, cells, baseline = tables["HARMONICS"], tables["COVERAGE"], None
    if removal := tables.get("BASELINE"):
        baseline = Baseline(
            kept=removal["KEPT"],
            shapes=_complex(removal, "SHAPES_"),
            probes=_complex(removal, "PROBES_"),
            removed=_complex(removal, "REMOVED_")[0],
        )
    modes = _complex(series, "MODES_")
    errors = Covariance(series["NOISE"], cells["WEIGHT"], ~cells["OBSERVED"], modes, baseline)
    errors = replace(errors, n_scatter=int(_read(tables, "SCATTER")[0].sum()))
    solution = Solution(
        period=orbit["PERIOD"],
        mean=orbit["MEAN_FLUX"],
        harmonics=_complex(series)[0],
        covariance=errors,
        ripple=_complex(series, "RINGING_")[0],
        exposure=orbit["EXPOSURE"],
        method=orbit["METHOD"],
        combine=orbit["COMBINE"],
        symmetric=orbit["SYMMETRIC"],
        gain=orbit["GAIN"],
        offset=orbit["OFFSET"],
    )
    if "CADENCES" in tables:
        fit = _fit_from_tables(tables, orbit["EXPOSURE"])
        solution = FittedSolution(**vars(solution), fit=fit, line_share=series.get("LINE_SHARE"))
    elif "SMEARING" in series:
        solution = Stack(**vars(solution), smearing=series["SMEARING"])
    checks = zip(*(column.tolist() for column in _read(tables, "CHECKS")), strict=True)
    shrunk, made = tables.get("DENOISED"), tuple(Check(*row) for row in checks)
    denoised = shrunk and Denoised(_complex(shrunk)[0], shrunk["NOISE"], _complex(shrunk, "MODES_"))
    corrections = zip(*(column.tolist() for column in _read(tables, "CORRECTIONS")), strict=True)
    return Fold(
        solution=solution,
        unit=unit,
        t0=t0,
        axis=PhaseAxis(
            period=orbit["PERIOD"],
            epoch=orbit["EPOCH_PHASE"],
            wrap=orbit["WRAP_PHASE"],
            normalized=orbit["NORMALIZED"],
        ),
        checks=made,
        denoised=denoised or None,
        errors_edited="EDITS" in tables,
        sources=tuple(_read(tables, "SOURCE_NAMES")[0].tolist()),
        clock=_clock_from_tables(tables, t0),
        corrections=dict(corrections),
    )


def _read(tables: Tables, table: str) -> list[np.ndarray]:
    """A table's columns in the schema's order. One that was left out is empty."""
    return [tables.get(table, {}).get(name, np.empty(0)) for name in SCHEMA[table].split()]


def _complex(table: Columns, prefix: str = "") -> Complexes:
    """The complex harmonics a - ib, from the columns A and B with this prefix.

    The result has a row for each number in a table cell, and no row if the columns were left out.
    """
    count = len(next(iter(table.values())))
    a, b = (table.get(prefix + name, np.empty(0)).reshape(count, -1).T for name in "AB")
    return np.ascontiguousarray(np.stack([a, -b], axis=-1)).view(complex)[..., 0]


def _fit_from_tables(tables: Tables, exposure: float) -> CadenceFit:
    read = partial(_read, tables)
    time, flux, error, weighted, scatter, activity = read("CADENCES")
    (cadence, kinds, variance), events = read("EVENTS"), np.zeros((len(EVENT_KINDS), len(time)))
    events[[EVENT_KINDS.index(kind) for kind in kinds], cadence] = variance
    (term_of, *terms), (name_of, names) = read("OSCILLATORS"), read("REGRESSORS")
    stretches, noises, start, (values,) = [], [], 0, read("REGRESSOR_VALUES")
    periods, counts = (tuple(column.tolist()) for column in read("SIGNALS"))
    signal, epoch, offset = read("TRANSIT_TIMES")
    schedules = tuple(
        Schedule(period, epoch[signal == k], offset[signal == k]) if k in signal else None
        for k, period in enumerate(periods if len(signal) else ())
    )
    sources = list(zip(*(column.tolist() for column in read("SOURCES")), strict=True))
    described = zip(*(column.tolist() for column in read("STRETCHES")), strict=True)
    for k, (segment, count, own_exposure, spacing, white) in enumerate(described):
        rows, own = slice(start, start := start + count), tuple(names[name_of == k].tolist())
        trends, values = np.split(values, [count * len(own)])
        stretch = Stretch(
            time=time[rows],
            flux=flux[rows],
            flux_err=error[rows],
            exposure=own_exposure,
            regressors=trends.reshape(-1, count).T.copy(),
            regressor_names=own,
            segment=segment,
            schedules=schedules,
        )
        if sources:
            source, band, sparse = sources[k]
            stretch = replace(stretch, source=source, band=band, nominal_spacing=spacing * sparse)
        stretches.append(stretch)
        spectrum = NoiseSpectrum(spacing, white, *(column[term_of == k] for column in terms))
        noises.append(
            NoiseModel(
                spectrum=spectrum,
                scatter=scatter[rows],
                activity=activity[rows],
                outliers=events[0, rows],
                shocks=events[1:, rows],
            )
        )
    fitted = _complex(tables["FITTED"])[0]
    deviation = tables.get("DEVIATIONS", {}).get("FLUX", np.zeros(len(weighted)))
    aside = SetAside(*read("SET_ASIDE")) if "SET_ASIDE" in tables else None
    return CadenceFit(
        tuple(stretches),
        tuple(noises),
        periods,
        counts,
        fitted,
        weighted,
        exposure,
        deviation,
        aside,
    )
