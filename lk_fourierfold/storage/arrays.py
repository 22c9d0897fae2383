"""Arrays of any plain type, bit for bit, end to end in one run of bytes."""

from math import prod
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from .. import limits

#: A sparse entry takes an index and a value, and the fill takes its own line of the contents.
MAX_SPARSE_SHARE = 0.4
MIN_SPARSE_SIZE = 32


class ArrayWriter:
    """Collects arrays, and gives for each the note by which `read_array` finds it."""

    def __init__(self) -> None:
        self.buffer = bytearray()

    def add(self, array: np.ndarray) -> dict[str, Any]:
        note = {"dtype": dtype_to_descr(array.dtype), "shape": list(array.shape)}
        flat = array.ravel()
        if array.dtype == float and array.size >= MIN_SPARSE_SIZE:
            bits = flat.view(np.uint64)  # As bits, NaN equals itself and -0 differs from 0.
            fill = np.partition(bits, len(bits) // 2)[len(bits) // 2, None]
            index = np.flatnonzero(bits != fill)
            if len(index) < MAX_SPARSE_SHARE * len(bits):
                values = np.append(fill, bits[index])
                offset = self._append(values, index.astype("<i8"))
                return {**note, "offset": offset, "exceptions": len(index)}
        return {**note, "offset": self._append(flat)}

    def _append(self, *arrays: np.ndarray) -> int:
        offset = len(self.buffer)
        for array in arrays:
            self.buffer += array.tobytes()
        return offset


def read_array(note: dict[str, Any], buffer: np.ndarray) -> np.ndarray:
    """An array that owns its memory. NumPy refuses to read Python objects from a buffer."""
    dtype, shape, offset = descr_to_dtype(note["dtype"]), note["shape"], note["offset"]
    size = prod(shape)
    if size * dtype.itemsize > limits.MAX_FILE_BYTES:
        raise ValueError(f"an array is over the limit of {limits.MAX_FILE_BYTES:,} bytes")
    if size * dtype.itemsize == 0:
        return np.empty(shape, dtype)
    if "exceptions" not in note:
        return np.frombuffer(buffer, dtype, size, offset).reshape(shape).copy()
    values = np.frombuffer(buffer, dtype, 1 + note["exceptions"], offset)
    array = np.full(size, values[0], dtype)
    array[np.frombuffer(buffer, "<i8", note["exceptions"], offset + values.nbytes)] = values[1:]
    return array.reshape(shape)
