"""Convert a `Fold` that was saved in format version 1 to the schema.

That version saves the fields of classes. The names below belong to the format, and never change.
"""

from typing import Any

import numpy as np

from ...folding.fold import Fold
from .schema import Tables, a_and_b, columns, from_tables

# The classes whose fields version 1 saves.
RECORDS = (
    "Orbit", "PhaseAxis", "Solution", "Covariance", "Baseline", "CadenceFit", "Stretch",
    "NoiseModel", "NoiseSpectrum",
)  # fmt: skip
# Version 1 knows a kind of event only by its row.
EVENT_KINDS = ("outlier", "jump", "ramp", "long flare", "short flare")


class Record:
    """The saved fields of one of `RECORDS`. A file may lack those that have a default here."""

    baseline = smearing = None

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a record has no field {name!r}")


def migrate(fold: Record) -> Fold:
    """Build a `Fold` from its record in version 1."""
    old, axis, errors = fold.solution, fold.axis, fold.solution.covariance
    settings = old.exposure, old.method, old.combine, old.symmetric, old.gain, old.offset
    phases = axis.epoch, axis.wrap, axis.normalized
    tables = columns("ORBIT", old.period, old.mean, *settings, *phases)
    noise = errors.sigma, *a_and_b(old.ripple), *a_and_b(errors.modes)
    tables |= columns("HARMONICS", *a_and_b(old.harmonics), *noise, old.smearing, None)
    tables |= columns("COVERAGE", errors.weight, ~errors.holes)
    if flat := errors.baseline:
        windows = *a_and_b(flat.shapes), *a_and_b(flat.probes)
        tables |= columns("BASELINE", flat.kept, *windows, *a_and_b(flat.removed))
    return from_tables(tables | (_cadences(old.fit) if old.fit else {}), fold.unit, fold.t0)


def _cadences(fit: Record) -> Tables:
    def each(records: list[Record], names: str) -> list[np.ndarray]:
        return [np.hstack([getattr(r, name) for r in records]) for name in names.split()]

    def owners(lengths: list[int]) -> np.ndarray:
        return np.repeat(np.arange(len(lengths)), lengths)

    stretches, spectra = fit.stretches, [noise.spectrum for noise in fit.noises]
    segment, exposure = each(stretches, "segment exposure")
    lengths = [len(s.time) for s in stretches]
    data, changes = each(stretches, "time flux flux_err"), each(fit.noises, "scatter activity")
    term_of = owners([len(spectrum.quality) for spectrum in spectra])
    events = np.vstack(each(fit.noises, "outliers shocks"))
    kind, cadence = np.nonzero(events)
    names = [stretch.regressor_names for stretch in stretches]
    return {
        **columns("SIGNALS", fit.periods, fit.counts),
        **columns("FITTED", *a_and_b(fit.harmonics)),
        **columns("STRETCHES", segment, lengths, exposure, *each(spectra, "spacing white")),
        **columns("CADENCES", *data, fit.pull, *changes),
        **columns("OSCILLATORS", term_of, *each(spectra, "frequency quality variance")),
        **columns("EVENTS", cadence, np.array(EVENT_KINDS)[kind], events[kind, cadence]),
        **columns("REGRESSORS", owners(list(map(len, names))), sum(names, ())),
        **columns("REGRESSOR_VALUES", np.hstack([s.regressors.T.ravel() for s in stretches])),
    }


def sparse_array(note: dict[str, Any], dtype: np.dtype, buffer: np.ndarray) -> np.ndarray:
    """Read an array saved as its commonest value, its other values, and their flat indices."""
    count, offset = note["exceptions"], note["offset"]
    values = np.frombuffer(buffer, dtype, 1 + count, offset)
    array = np.full(note["shape"], values[0], dtype)
    array.flat[np.frombuffer(buffer, "<i8", count, offset + values.nbytes)] = values[1:]
    return array
