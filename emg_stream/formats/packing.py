"""Opening a file that may be packed with gzip, bzip2, xz or zip."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from emg_stream.formats import limits
from emg_stream.formats.library import reading
from emg_stream.model.errors import InputError

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    # The digit is the level of compression. The block's signature follows, since text may begin with "BZh".
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
ZIP = b"PK\x03\x04"


class Content:
    """The bytes of a file, unpacked on the way."""

    def __init__(self, raw: Any, stream: Any, size: int, progress: Callable[[float], None]) -> None:
        self._raw, self._stream, self._size, self._progress = raw, stream, size, progress
        self._unpacked = 0
        self.packed = stream is not raw
        self.start: bytes = stream.read(512)
        """The first bytes, by which a format is known."""
        stream.seek(0)

    def chunks(self) -> Iterator[bytes]:
        while chunk := self._stream.read(limits.LINE_BYTES):
            self._unpacked += len(chunk)
            if self.packed:
                limits.check_unpacked(self._unpacked, self._size)
            self._progress(min(self._raw.tell() / self._size, 1.0))
            yield chunk


@contextmanager
def open_content(path: Path, progress: Callable[[float], None]) -> Iterator[Content]:
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("it is a folder or a device. Name a recording.")
    if not size:
        raise InputError("it is empty. Export it again.")
    limits.check(size, limits.FILE_BYTES, "bytes")
    with ExitStack() as stack:
        raw = stack.enter_context(path.open("rb"))
        stream: Any = raw
        magic = raw.read(10)
        raw.seek(0)
        if unpack := next((unpack for mark, unpack in _UNPACKERS.items() if magic.startswith(mark)), None):
            stream = stack.enter_context(unpack(raw))
        elif magic.startswith(ZIP):
            with reading("zip or Excel"):
                archive = stack.enter_context(zipfile.ZipFile(raw))
                if member := _only_member(archive):
                    limits.check_unpacked(archive.getinfo(member).file_size, size)
                    stream = stack.enter_context(archive.open(member))
                else:
                    raw.seek(0)
        yield Content(raw, stream, size, progress)


def _only_member(archive: zipfile.ZipFile) -> str | None:
    """Return the one file in an archive, or None for a workbook or NumPy's .npz."""
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if any(name.lower() == "xl/workbook.xml" for name in names):
        return None
    if names and all(name.endswith(".npy") for name in names) and archive.namelist()[0] == names[0]:
        return None
    if len(names) != 1:
        raise InputError(
            f"it is an archive of {len(names)} files. Unpack it, or save a sheet as .xlsx or CSV."
        )
    return names[0]
