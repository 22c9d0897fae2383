"""Values and our own objects as plain JSON, with their arrays set aside. Reading runs no code."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.io.misc import yaml
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from ...core import options
from ...folding.fold import Fold
from .migrations import RECORDS, Record, sparse_array
from .schema import from_tables, to_tables

# The types that are saved as a list, by the name of their kind in the file.
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}
# An array of so many bytes is worth a search for an earlier copy.
LARGE = 10_000
_TIMES = {"Time": Time, "TimeDelta": TimeDelta}


@dataclass(frozen=True)
class Kind:
    """How one class is saved. A later release may add a part at the end, with a default."""

    of: type
    #: The attributes that are saved, with blanks between them; or a function that gives the parts.
    saved: str | Callable[[Any], list[Any]]
    maker: Callable[..., Any] | None = None  #: What takes the parts, if the class itself does not.

    def parts(self, value: object) -> list[Any]:
        if callable(self.saved):
            return self.saved(value)
        return [getattr(value, name) for name in self.saved.split()]

    def made(self, *parts: Any) -> Any:
        return (self.maker or self.of)(*parts)


#: The kinds that a file may hold, by name.
Kinds = Mapping[str, Kind]

FOLD = Kind(Fold, lambda fold: [to_tables(fold), fold.unit, fold.t0], from_tables)


def encode(value: object, arrays: bytearray, kinds: Kinds | None = None) -> Any:
    """Turn a value into plain JSON, and append its arrays to ``arrays``.

    A type that JSON lacks becomes an object with one key, which names its kind. Of our own
    classes, it takes the ``kinds``.
    """
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else {"float": str(value)}
    if isinstance(value, list):
        return [encode(item, arrays, kinds) for item in value]
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return {"array": write_array(value, arrays)}
    own = [[name, *k.parts(value)] for name, k in (kinds or {}).items() if type(value) is k.of]
    kind, parts = ("record", own[0]) if own else _take_apart(value)
    return {kind: encode(parts, arrays, kinds)}


def decode(node: Any, buffer: np.ndarray, kinds: Kinds | None = None) -> Any:
    """The inverse of `encode`."""
    if isinstance(node, list):
        return [decode(item, buffer, kinds) for item in node]
    if not isinstance(node, dict):
        return node
    ((kind, parts),) = node.items()
    if kind == "array":
        return read_array(parts, buffer)
    if kind in RECORDS:
        return Record(**{name: decode(part, buffer) for name, part in parts.items()})
    parts = decode(parts, buffer, kinds)
    return (
        kinds[parts[0]].made(*parts[1:])
        if kinds and kind == "record"
        else _put_together(kind, parts)
    )


def _take_apart(value: Any) -> tuple[str, Any]:
    if isinstance(value, dict):
        return "dict", [list(item) for item in value.items()]
    for kind, collection in _COLLECTIONS.items():
        if isinstance(value, collection):
            return kind, list(value)  # type: ignore[call-overload]
    if isinstance(value, np.generic):
        return "scalar", np.asarray(value)
    if isinstance(value, Time | TimeDelta):
        jd = [np.asarray(getattr(part, "unmasked", part)) for part in (value.jd1, value.jd2)]
        shown = [value.format, value.precision, value.in_subfmt, value.out_subfmt]
        mask = np.array(value.mask) if value.masked else None
        place = getattr(value, "location", None)
        kind = "Time" if isinstance(value, Time) else "TimeDelta"
        return kind, [*jd, mask, value.scale, place, *shown]
    if isinstance(value, Masked):
        return "Masked", [value.unmasked, np.array(value.mask)]
    if isinstance(value, Column):
        return "Column", [value.data, value.unit]
    if isinstance(value, np.ma.MaskedArray):
        return "MaskedArray", [np.asarray(value.data), np.ma.getmaskarray(value)]
    if type(value) in (u.Quantity, u.Magnitude):
        return "Quantity", [np.asarray(value.value), value.unit]
    if type(value) is np.ndarray:
        return "objects", [list(value.ravel()), list(value.shape)]
    if isinstance(value, u.UnitBase | u.FunctionUnitBase):
        return _unit_parts(value)
    if isinstance(value, PurePath):
        return "path", str(value)
    if isinstance(value, fits.card.Undefined):
        return "undefined", None
    try:  # Coordinates, dates and the like, as ECSV keeps them.
        text = yaml.dump(value)
        yaml.load(text)
    except Exception as error:
        raise TypeError(f"a {type(value).__name__} cannot be saved") from error
    return "yaml", text


def _unit_parts(unit: u.UnitBase) -> tuple[str, Any]:
    """A unit's kind and its parts. As text, its scale would be rounded and a user's units lost."""
    if isinstance(unit, u.CompositeUnit):
        return "unit product", [unit.scale, unit.bases, [float(power) for power in unit.powers]]
    if isinstance(unit, u.MagUnit):
        return "magnitude unit", [unit.physical_unit, unit.function_unit]
    if type(unit) is u.Unit and u.Unit(unit.name, parse_strict="silent") != unit:
        return "defined unit", [unit.name, unit.represents]
    return "unit", unit.to_string()


def _put_together(kind: str, parts: Any) -> Any:
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](parts)
    if kind in _TIMES:
        return _time(_TIMES[kind], *parts)
    match kind:
        case "float":
            return float(parts)
        case "dict":
            return dict(parts)
        case "scalar":
            return parts[()]
        case "Masked":
            return Masked(*parts)
        case "Column":
            return (MaskedColumn if np.ma.isMA(parts[0]) else Column)(parts[0], unit=parts[1])
        case "MaskedArray":
            return np.ma.MaskedArray(*parts)
        case "Quantity":
            return u.Quantity(*parts, dtype=parts[0].dtype, subok=True)
        case "objects":
            return np.fromiter(parts[0], object).reshape(parts[1])
        case "unit":
            return u.Unit(parts, parse_strict="silent")
        case "unit product":
            return u.CompositeUnit(*parts)
        case "magnitude unit":
            return u.MagUnit(*parts)
        case "defined unit":
            return u.def_unit(*parts)
        case "path":
            return Path(parts)
        case "undefined":
            return fits.card.UNDEFINED
        case "yaml":
            return yaml.load(parts)
    raise ValueError(f"it holds an unknown kind of entry, {kind!r}")


def _time(kind: Any, jd1: Any, jd2: Any, mask: Any, scale: Any, place: Any, *shown: Any) -> Any:
    where = {} if place is None else {"location": place}
    time = kind(jd1 if mask is None else Masked(jd1, mask), jd2, format="jd", scale=scale, **where)
    time.format, time.precision, time.in_subfmt, time.out_subfmt = shown
    return time


def write_array(array: np.ndarray, buffer: bytearray) -> dict[str, Any]:
    """Append an array to the buffer, and return the note by which `read_array` finds it."""
    content = array.tobytes()
    # The planets of a system share their cadences and their likelihood, which are saved once.
    if len(content) < LARGE or (offset := buffer.find(content)) < 0:
        offset = len(buffer)
        buffer += content
    return {"dtype": dtype_to_descr(array.dtype), "shape": list(array.shape), "offset": offset}


def read_array(note: dict[str, Any], buffer: np.ndarray) -> np.ndarray:
    """Copy an array out of the buffer. This is safe, as NumPy refuses to read Python objects."""
    dtype, shape, offset = descr_to_dtype(note["dtype"]), note["shape"], note["offset"]
    size = math.prod(shape)
    if size * dtype.itemsize > options.MAX_FILE_BYTES:
        raise ValueError(f"an array is over the limit of {options.MAX_FILE_BYTES:,} bytes")
    if size * dtype.itemsize == 0:
        return np.empty(shape, dtype)
    if "exceptions" in note:
        return sparse_array(note, dtype, buffer)
    return np.frombuffer(buffer, dtype, size, offset).reshape(shape).copy()
