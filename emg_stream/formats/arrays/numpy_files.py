"""NumPy's .npy and .npz. An array of Python objects is a pickle, and is never loaded."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from emg_stream.formats import limits
from emg_stream.formats.arrays.any_layout import survey_of
from emg_stream.formats.arrays.tree import Tree, Unreadable, from_numpy
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Request, Survey

_KIND = "NumPy"
_PICKLE = Unreadable(
    "a pickle of Python objects, able to run any program",
    "If you trust it, load it in Python and save the samples as an array of numbers",
)


def read(path: Path, request: Request) -> Survey | None:
    size = path.stat().st_size
    with reading(_KIND), path.open("rb") as file:
        if file.read(2) == b"PK":
            content = _archive(file, size)
            return None if content is None else survey_of(content, "npz", request)
        file.seek(0)
        node: Any = _PICKLE
        if _holds_numbers(file, size):
            node = from_numpy(np.asarray(np.load(path, mmap_mode="r", allow_pickle=False)))
        return survey_of(node if isinstance(node, dict) else {"": node}, "npy", request)


def _archive(file: IO[bytes], size: int) -> Tree | None:
    content: Tree = {}
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            return None
        limits.check(len(members), limits.COLUMNS, "arrays")
        limits.check_unpacked(sum(member.file_size for member in members), size, 8 * limits.SAMPLES)
        for member in members:
            # NumPy writes no other packing, and zipfile would unpack the others without a bound.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise damaged(_KIND, "a kind of packing that NumPy does not write")
            with archive.open(member) as stream:
                plain = _holds_numbers(stream, member.file_size)
                stream.seek(0)
                node = from_numpy(npy.read_array(stream, allow_pickle=False)) if plain else _PICKLE
            content[member.filename.removesuffix(".npy")] = node
    return content


def _holds_numbers(file: IO[bytes], size: int) -> bool:
    """Check an array's header against the room that it has. False for Python objects."""
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return False
    if math.prod(shape) * max(dtype.itemsize, 1) > size - file.tell():
        raise damaged(_KIND, "it is cut short")
    return True
