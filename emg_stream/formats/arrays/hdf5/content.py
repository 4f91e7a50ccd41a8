"""An HDF5 file as a tree, whose long arrays are read when they are needed."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.arrays.hdf5.process import WORKER
from emg_stream.formats.arrays.tree import OBJECT, Stored, Tree, Unreadable, from_numpy
from emg_stream.formats.library import require

_ELSEWHERE = Unreadable("a link to another file", "Open that file, or copy its data into this one")
_LEAST_SECONDS = 5
_BYTES_PER_SECOND = 2e6
_LEAST_MEMORY = 2**29


def hdf5_tree(path: Path, kind: str, matlab: bool = False) -> Tree:
    require("h5py", kind)
    content = _File(path, matlab)
    return content.node(content.ask({"outline": [matlab, limits.ENTRIES, limits.NESTING]}))


class _File:
    def __init__(self, path: Path, matlab: bool) -> None:
        self._path, self._matlab, self._size, self._unpacked = path.resolve(), matlab, path.stat().st_size, 0

    def ask(self, question: dict[str, Any], into: np.ndarray | None = None) -> Any:
        work = self._size + (0 if into is None else into.nbytes)
        bounds = {"seconds": _LEAST_SECONDS + work / _BYTES_PER_SECOND, "memory": _LEAST_MEMORY + 8 * work}
        return WORKER.ask({"path": str(self._path), **bounds, **question}, into)

    def node(self, sent: Any) -> Any:
        match sent:
            case list():
                return [self.node(item) for item in sent]
            case {"fields": fields}:
                return {name: self.node(item) for name, item in fields.items()}
            case {"numbers": values}:
                return from_numpy(np.array(values, float))
            case {"array": [name, field, shape, dtype, offset]}:
                load = partial(self._load, name, field, shape, np.dtype(dtype), offset)
                return Stored(tuple(n for n in (shape[::-1] if self._matlab else shape) if n != 1), load)
            case {"object": _}:
                return OBJECT
            case {"elsewhere": _}:
                return _ELSEWHERE
        return sent

    def _load(
        self,
        name: str,
        field: str | None,
        shape: list[int],
        dtype: np.dtype,
        offset: int | None,
        most: int | None,
    ) -> np.ndarray:
        if offset is not None:
            array = np.asarray(np.memmap(self._path, dtype, "r", offset, tuple(shape)))
        else:
            stops = list(shape)
            if most is not None and shape.count(max(shape)) == 1:
                stops[shape.index(max(shape))] = min(max(most, 2), max(shape))
            limits.check(math.prod(stops), limits.SAMPLES, "samples")
            self._unpacked += math.prod(stops) * dtype.itemsize
            limits.check_unpacked(self._unpacked, self._size)
            array = np.empty(stops, dtype)
            self.ask({"array": [name, field, stops, dtype.str]}, array)
        return (array.T if self._matlab else array).squeeze()
