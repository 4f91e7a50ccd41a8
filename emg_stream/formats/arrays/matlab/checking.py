"""Checking a MATLAB file up to version 7 before scipy reads it.

scipy trusts every type and count in the file: a wrong one crashes the process or takes all memory. It also
unpacks without a bound, so the unpacking is done here.
"""

import io
import math
import struct
import zlib
from typing import BinaryIO

from emg_stream.formats import limits
from emg_stream.formats.library import damaged
from emg_stream.formats.table import matlab_4_order

KIND = "MATLAB"
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_NUMBERS = range(6, 16)
_COMPLEX = 0x800
_BLOCK = 2**18

_Element = tuple[int, int, int]
"""The type, and the position and length of the content."""


def checked(file: BinaryIO, size: int) -> BinaryIO:
    """Return the file if it is sound, or an unpacked copy of it if it is compressed."""
    header = file.read(_HEADER)
    if matlab_4_order(header):
        _check_version_4(file, size)
    else:
        order = "<" if header[126:] == b"IM" else ">"
        variables = _Walk(file, order).elements(_HEADER, size, padded=False)
        if any(kind == _COMPRESSED for kind, _, _ in variables):
            file = _unpacked(file, header, variables, size)
        walk = _Walk(file, order)
        for variable in walk.elements(_HEADER, file.seek(0, io.SEEK_END), padded=False):
            walk.check_matrix(variable, 0)
    file.seek(0)
    return file


def _check_version_4(file: BinaryIO, size: int) -> None:
    position = 0
    for _ in range(limits.ENTRIES):
        file.seek(position)
        header = file.read(84)
        if not (order := matlab_4_order(header)):
            break
        kind, rows, columns, imaginary, name_length = struct.unpack_from(f"{order}5i", header)
        if min(rows, columns) < 0 or kind % 10 > 1 or max(rows, columns) > size:
            break
        position += 20 + name_length + rows * columns * (8, 4, 4, 2, 2, 1)[kind // 10 % 10] * (1 + imaginary)
        if position == size:
            return
    raise damaged(KIND, "a variable is cut short, damaged or sparse")


def _unpacked(file: BinaryIO, header: bytes, variables: list[_Element], size: int) -> BinaryIO:
    copy = io.BytesIO()
    copy.write(header)
    for kind, start, length in variables:
        if kind != _COMPRESSED:
            file.seek(start - 8)
            copy.write(file.read(length + 8))
            continue
        file.seek(start)
        inflater = zlib.decompressobj()
        for done in range(0, length, _BLOCK):
            rest = file.read(min(_BLOCK, length - done))
            while not inflater.eof and (part := inflater.decompress(rest, 4 * _BLOCK)):
                copy.write(part)
                limits.check_unpacked(copy.tell(), size, 8 * limits.SAMPLES)
                rest = inflater.unconsumed_tail
    return copy


class _Walk:
    def __init__(self, file: BinaryIO, order: str) -> None:
        self._file, self._order, self._entries = file, order, 0

    def elements(self, start: int, end: int, padded: bool = True) -> list[_Element]:
        found = []
        while start < end:
            self._file.seek(start)
            kind, length = struct.unpack(f"{self._order}II", self._file.read(8).ljust(8, b"\xff"))
            # Up to four bytes are stored inside the tag, with their number in the upper half of the type.
            small = padded and 0 < kind >> 16 <= 4 and kind & 0xFFFF in _PLAIN_TYPES
            found.append((kind & 0xFFFF, start + 4, kind >> 16) if small else (kind, start + 8, length))
            if start + 8 + (0 if small else length) > end:
                raise damaged(KIND, "a variable is cut short")
            start += 8 if small else 8 + length + (-length % 8 if padded else 0)
            limits.check(len(found), limits.ENTRIES, "variables, fields and cells")
        return found

    def check_matrix(self, element: _Element, depth: int) -> None:
        kind, start, length = element
        self._entries += 1
        limits.check(self._entries, limits.ENTRIES, "variables, fields and cells")
        limits.check(depth, limits.NESTING, "levels of structs and cells")
        # scipy reads on from where a matrix's last part ends, whatever length the matrix states.
        _expect(kind == _MATRIX and (not depth or length % 8 == 0))
        if not length:
            return
        flags, *parts = self.elements(start, start + length)
        _expect(flags[2] == 8)
        plain, matrices = self._expected(self._integers(flags)[0], parts)
        _expect(len(parts) == plain + matrices and all(part[0] in _PLAIN_TYPES for part in parts[:plain]))
        for part in parts[plain:]:
            self.check_matrix(part, depth + 1)

    def _expected(self, flags: int, parts: list[_Element]) -> tuple[int, int]:
        """Return how many plain parts must follow a matrix's flags, and how many matrices after those."""
        kind, imaginary = flags & 0xFF, bool(flags & _COMPLEX)
        if kind == _OPAQUE:
            return 3, 1
        shape = self._integers(parts[0])
        _expect(len(shape) >= 2 and min(shape) >= 0)
        count = math.prod(shape)
        if kind in _NUMBERS:
            return 3 + imaginary, 0
        if kind == _SPARSE:
            return 5 + imaginary, 0
        if kind == _CHAR:
            _expect(max(count, *shape) <= max(parts[2][2], 1024))
            return 3, 0
        self._entries += count if kind != _CELL else 0
        if kind in (_STRUCT, _OBJECT):
            plain = 4 if kind == _STRUCT else 5
            (name_length,) = self._integers(parts[plain - 2])
            _expect(name_length > 0)
            limits.check(self._entries, limits.ENTRIES, "variables, fields and cells")
            return plain, count * (parts[plain - 1][2] // name_length)
        _expect(kind in (_CELL, _FUNCTION))
        return 2, count if kind == _CELL else 1

    def _integers(self, element: _Element) -> tuple[int, ...]:
        _, start, length = element
        _expect(0 < length <= 128 and length % 4 == 0)
        self._file.seek(start)
        return struct.unpack(f"{self._order}{length // 4}i", self._file.read(length))


def _expect(sound: bool) -> None:
    if not sound:
        raise damaged(KIND, "a variable's parts do not fit its type")
