"""Reads HDF5 in a process of its own, because the library can crash or hang on a damaged file.

It answers each line of JSON on stdin with one on stdout. An array comes before that, in slabs that each
follow a line with their size. Links and storage that lead out of the file are never followed: on Windows,
such a path can be another computer's.
"""

import faulthandler
import json
import math
import sys
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

_SMALL = 64
"""An array of up to this many numbers is sent with the outline."""
_SLAB = 2**17
_LONGEST_TEXT = 2**20
_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical", "canonical empty")


class Outline:
    """Describes a file as JSON. Each dict has one key that says what kind of node it is."""

    def __init__(self, file: h5py.File, matlab: bool, entries: int, nesting: int) -> None:
        self._file, self._matlab, self._entries, self._nesting = file, matlab, entries, nesting

    def node(self, item: Any, depth: int = 0) -> Any:
        self._entries -= 1
        if self._entries < 0 or depth > self._nesting:
            raise ValueError("too many entries, or groups that hold themselves")
        kind = _text(item.attrs.get("MATLAB_class", "")) if self._matlab else ""
        if kind and kind not in ("struct", "cell", "char") and not kind.startswith(_MATLAB_NUMBERS):
            return [] if kind == "function_handle" else {"object": kind}
        if isinstance(item, h5py.Group):
            return [] if "MATLAB_sparse" in item.attrs else self._group(item, depth)
        if not isinstance(item, h5py.Dataset) or not item.size or item.attrs.get("MATLAB_empty"):
            return []
        if item.external or item.is_virtual:
            return {"elsewhere": True}
        node = self._dataset(item, kind, depth)
        attributes = self._attributes(item)
        return {"fields": {**attributes, "data": node}} if attributes else node

    def _group(self, group: h5py.Group, depth: int) -> Any:
        names = [name for name in group if not (self._matlab and name.startswith("#"))]
        if self._matlab and "MATLAB_fields" in group.attrs:
            order = {b"".join(name).decode(): at for at, name in enumerate(group.attrs["MATLAB_fields"])}
            names.sort(key=lambda name: order.get(name, len(order)))
        fields, in_array = self._attributes(group), self._matlab and depth > 0
        for name in names:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.HardLink):
                item = group[name]
                fields[name] = self.node(item, depth + 1)
                in_array = in_array and "MATLAB_class" not in item.attrs
            elif isinstance(link, h5py.ExternalLink):
                fields[name] = {"elsewhere": True}
        # MATLAB stores an array of structs as a struct of lists that have no class.
        if in_array and fields and all(isinstance(each, list) for each in fields.values()):
            return [
                {"fields": dict(zip(fields, own, strict=True))} for own in zip(*fields.values(), strict=True)
            ]
        return {"fields": fields}

    def _dataset(self, item: h5py.Dataset, kind: str, depth: int) -> Any:
        if item.dtype.names:
            if self._matlab:
                return []
            numeric = [name for name in item.dtype.names if item.dtype[name].kind in "iuf"]
            return {"fields": {name: self._numbers(item, name) for name in numeric}}
        if item.dtype.kind in "iufb" and kind != "char":
            return self._numbers(item)
        if item.size * item.dtype.itemsize > _LONGEST_TEXT:
            return []
        if kind == "char":
            rows = np.atleast_2d(item[()].T).astype("<u2")
            lines = [row.tobytes().decode("utf-16-le", "replace").strip("\0 ") for row in rows]
            return lines[0] if len(lines) == 1 else lines
        if h5py.check_ref_dtype(item.dtype) is h5py.Reference and self._matlab:
            cells = [self.node(self._file[each], depth + 1) for each in np.ravel(item[()])]
            return cells[0] if len(cells) == 1 else cells
        return _value(item[()]) if h5py.check_string_dtype(item.dtype) else []

    def _numbers(self, item: h5py.Dataset, field: str | None = None) -> Any:
        if item.size <= _SMALL:
            values = np.asarray(item[field] if field else item[()])
            return {"numbers": (values.T if self._matlab else values).astype(float).tolist()}
        dtype = item.dtype[field] if field else item.dtype
        # Only samples that lie in the file just as NumPy has them can be read without the library.
        plain = not field and not item.chunks and item.id.get_type() == h5py.h5t.py_create(dtype)
        offset = item.id.get_offset() if plain and item.id.get_storage_size() == item.nbytes else None
        return {"array": [item.name, field, item.shape, dtype.str, offset]}

    def _attributes(self, item: Any) -> dict[str, Any]:
        found = {}
        for name in () if self._matlab else item.attrs:
            # An attribute of a type that h5py does not know need not spoil the samples.
            with suppress(OSError, TypeError):
                found[name] = _value(item.attrs[name])
        return found


def _text(value: Any) -> str:
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    try:
        return bytes(value).decode().strip()
    except UnicodeDecodeError:
        return bytes(value).decode("latin-1").strip()


def _value(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind in "iuf":
        return {"numbers": array.astype(float).tolist()} if array.size <= 4096 else []
    texts = [_text(each) for each in array.ravel().tolist() if isinstance(each, str | bytes)]
    return texts[0] if len(texts) == 1 else texts


def _limit_memory(most: int) -> None:
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (most, resource.getrlimit(resource.RLIMIT_DATA)[1]))


def _send(head: dict[str, Any], content: Any = b"") -> None:
    sys.stdout.buffer.write(json.dumps(head).encode() + b"\n")
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def _answer(ask: dict[str, Any]) -> Any:
    with h5py.File(ask["path"], "r", locking=False) as file:
        if "outline" in ask:
            return Outline(file, *ask["outline"]).node(file)
        name, field, (rows, *others), dtype = ask["array"]
        source = file[name].fields(field) if field else file[name]
        # An array goes in slabs of whole chunks, so that this process need not hold a second copy of it.
        chunk = (file[name].chunks or (1,))[0]
        step = chunk * max(1, _SLAB // (chunk * math.prod(others)))
        for first in range(0, rows, step):
            slab = np.ascontiguousarray(source[first : min(first + step, rows), *map(slice, others)], dtype)
            _send({"bytes": slab.nbytes}, slab.reshape(-1).view(np.uint8))
        return None


def main() -> None:
    for line in sys.stdin.buffer:
        ask = json.loads(line)
        # This timer ends the process even while the library holds the interpreter.
        faulthandler.dump_traceback_later(ask["seconds"], exit=True)
        _limit_memory(ask["memory"])
        try:
            _send({"answer": _answer(ask)})
        except Exception as error:
            _send({"error": str(error) or type(error).__name__})
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    main()
