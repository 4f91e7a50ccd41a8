"""The header and the parameter section of a C3D file, from any of its three kinds of processor."""

import math
import struct
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emg_stream.formats.header_fields import field_text
from emg_stream.formats.library import damaged

BLOCK = 512
_INTEL, _DEC, _MIPS = 84, 85, 86
_TEXT, _BYTE, _INTEGER, _FLOAT = -1, 1, 2, 4
_MOST_BYTES = 2**22
"""The section's own count of blocks is one byte and overflows, so this much is read instead."""


class Parameters:
    """Values by "GROUP:NAME". A damaged entry ends the section, and `whole` is then False."""

    def __init__(self, file: BinaryIO) -> None:
        self.header = file.read(BLOCK)
        start = (self.header[0] - 1) * BLOCK
        file.seek(start)
        section = file.read(_MOST_BYTES)
        if len(self.header) < BLOCK or section[3:4] not in (b"T", b"U", b"V"):
            raise damaged("C3D", "no parameter section")
        self._processor = section[3]
        self.order = ">" if self._processor == _MIPS else "<"
        self.words: list[int] = [0, *np.frombuffer(self.header, f"{self.order}u2").tolist()]
        """The header's words, numbered from 1 as in the specification."""
        if (before_data := (self.words[9] - 1) * BLOCK - start) > 0:
            section = section[:before_data]
        self._groups: dict[int, str] = {}
        entries: list[tuple[int, str, Any]] = []
        try:
            self._walk(section, entries)
            self.whole = True
        except (struct.error, ValueError):
            self.whole = False
        self._values = {f"{self._groups.get(group)}:{name}": value for group, name, value in entries}

    def floats(self, raw: bytes) -> NDArray[np.float32]:
        if self._processor != _DEC:
            return np.frombuffer(raw, f"{self.order}f4")
        # A DEC float has its two halves in the other order, and an exponent that is 2 higher.
        return np.frombuffer(raw, "<u2").reshape(-1, 2)[:, ::-1].copy().view("<f4").ravel() / np.float32(4)

    def header_floats(self, word: int, count: int = 1) -> list[float]:
        return self.floats(self.header[2 * word - 2 :][: 4 * count]).tolist()

    def array(self, key: str) -> NDArray[Any]:
        """Return numbers in their stored type and shape, the first dimension last, or an empty array."""
        value = self._values.get(key)
        return value if isinstance(value, np.ndarray) else np.empty(0)

    def numbers(self, key: str, unsigned: bool = False) -> list[float]:
        arrays = [self.array(part).ravel() for part in self._parts(key)]
        return [
            float(value % 2**16 if unsigned and array.dtype.kind == "i" else value)
            for array in arrays
            for value in array.tolist()
        ]

    def number(self, key: str) -> float | None:
        """Return a count or a rate. Neither is ever negative, so an integer is unsigned."""
        return next((value for value in self.numbers(key, unsigned=True) if 0 <= value < math.inf), None)

    def texts(self, key: str) -> list[str]:
        parts = (self._values[part] for part in self._parts(key))
        return [text for part in parts if isinstance(part, list) for text in part]

    def _parts(self, key: str) -> list[str]:
        """A parameter holds at most 255 entries, so LABELS continues in LABELS2, LABELS3 and so on."""
        return [part for part in (key, *(f"{key}{n}" for n in range(2, 18))) if part in self._values]

    def _walk(self, section: bytes, entries: list[tuple[int, str, Any]]) -> None:
        at = 4
        while at + 2 <= len(section):
            length, group = struct.unpack_from("bb", section, at)
            if not length or not group:
                return
            link = at + 2 + abs(length)
            name = section[at + 2 : link].decode("latin-1").strip().upper()
            (step,) = struct.unpack_from(f"{self.order}H", section, link)
            if not name.isprintable():
                raise ValueError("not a name")
            if group < 0:
                self._groups[-group] = name
            else:
                entries.append((group, name, self._value(section, link + 2)))
            if not step:
                return
            at = link + step

    def _value(self, section: bytes, at: int) -> Any:
        kind, rank = struct.unpack_from("bB", section, at)
        shape = struct.unpack_from(f"{rank}B", section, at + 2)
        size = abs(kind) * math.prod(shape)
        raw = section[at + 2 + rank : at + 2 + rank + size]
        if kind not in (_TEXT, _BYTE, _INTEGER, _FLOAT) or rank > 7 or len(raw) < size:
            raise ValueError("not a parameter")
        if kind == _TEXT:
            width = shape[0] if shape else 1
            return [field_text(raw[n : n + width]) for n in range(0, size, width or 1)]
        if kind == _FLOAT:
            return self.floats(raw).reshape(shape[::-1])
        return np.frombuffer(raw, "u1" if kind == _BYTE else f"{self.order}i2").reshape(shape[::-1])
