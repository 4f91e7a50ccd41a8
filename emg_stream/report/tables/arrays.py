"""Arrow arrays, made from their buffers.

`pyarrow.array` imports pandas wherever that is installed, which would add a tenth to the time of a report.
"""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa


def numbers(values: np.ndarray) -> pa.Array:
    """Return floats or whole numbers as they are, with null for what is not finite."""
    values, kind = np.ascontiguousarray(values), pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [_bits(np.isfinite(values)), pa.py_buffer(values)])


def texts(values: Sequence[str | None]) -> pa.Array:
    encoded = [(value or "").encode(errors="replace") for value in values]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [
        _bits([value is not None for value in values]),
        pa.py_buffer(offsets),
        pa.py_buffer(b"".join(encoded)),
    ]
    return pa.Array.from_buffers(pa.string(), len(values), buffers)


def column(cells: Sequence[Any], text: bool = False) -> pa.Array:
    """Return a column of text, truth values or numbers. With no cell to tell by, `text` decides."""
    known = [cell for cell in cells if cell is not None]
    if any(isinstance(cell, str) for cell in known) or (text and not known):
        return texts([None if cell is None else str(cell) for cell in cells])
    array = numbers(np.array(cells, dtype=np.float64))
    if known and all(isinstance(cell, bool | np.bool_) for cell in known):
        return array.cast(pa.bool_())
    return array.cast(pa.int64()) if known and all(isinstance(cell, Integral) for cell in known) else array


def _bits(marks: Any) -> pa.Buffer:
    return pa.py_buffer(np.packbits(np.asarray(marks, dtype=bool), bitorder="little"))
